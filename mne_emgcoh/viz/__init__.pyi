from ._agreement import plot_bland_altman, plot_sessions
from ._coherence import plot_coherence
from ._cumulant import plot_cumulant
from ._norms import plot_norms
from ._phase import plot_phase
from ._power import plot_power
from ._segment_counts import plot_segment_counts
from ._signals import plot_events

__all__ = [
    "plot_bland_altman",
    "plot_coherence",
    "plot_cumulant",
    "plot_events",
    "plot_norms",
    "plot_phase",
    "plot_power",
    "plot_segment_counts",
    "plot_sessions",
]
