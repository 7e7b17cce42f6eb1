from ._coherence import plot_coherence
from ._cumulant import plot_cumulant
from ._phase import plot_phase
from ._power import plot_power
from ._signals import plot_events

__all__ = ["plot_coherence", "plot_cumulant", "plot_events", "plot_phase", "plot_power"]
