"""Intermuscular and corticomuscular coherence for MNE-Python."""

import lazy_loader as _lazy

from ._version import __version__ as __version__

# The public names are those of __init__.pyi; each loads on first use.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
