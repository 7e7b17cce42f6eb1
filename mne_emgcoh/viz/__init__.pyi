from ._agreement import plot_bland_altman, plot_sessions
from ._coherence import plot_coherence
from ._cumulant import plot_cumulant
from ._directionality import plot_directionality
from ._network import plot_circle, plot_matrix
from ._norms import plot_norms
from ._phase import plot_phase
from ._power import plot_power
from ._scalp import plot_scalp_map
from ._segment_counts import plot_segment_counts
from ._signals import plot_events
from ._time_frequency import plot_time_frequency

__all__ = [
    "plot_bland_altman",
    "plot_circle",
    "plot_coherence",
    "plot_cumulant",
    "plot_directionality",
    "plot_events",
    "plot_matrix",
    "plot_norms",
    "plot_phase",
    "plot_power",
    "plot_scalp_map",
    "plot_segment_counts",
    "plot_sessions",
    "plot_time_frequency",
]
