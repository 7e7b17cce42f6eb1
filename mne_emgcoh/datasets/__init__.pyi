from ._treadmill import load_treadmill_walk

__all__ = ["load_treadmill_walk"]
