from . import datasets, viz
from ._errors import InputError
from ._version import __version__
from .analysis._analyze import analyze
from .analysis._result import Analysis, read_analysis
from .cohort._agreement import bland_altman, individual_change
from .cohort._anova import mixed_anova, posthoc_tests
from .cohort._groups import compare_conditions, compare_groups, correlate
from .cohort._norms import Norms, fit_norms, read_norms
from .cohort._reliability import reliability
from .cohort._variance_components import (
    predict_reliability,
    required_subjects,
    variance_components,
)
from .epochs._cue import burst_epochs, cue_epochs, fixed_epochs
from .epochs._cycle import cycle_epochs
from .epochs._gait import gait_epochs
from .epochs._segments import segment_epochs
from .events._bursts import burst_measures, mark_bursts
from .events._cycles import mark_cycles
from .events._imu import mark_gait_from_imu
from .events._markers import mark_gait_from_markers
from .events._marks import mark_gait_events, mark_gait_from_annotations
from .events._switches import mark_gait_from_switches
from .events.force._mark import mark_gait_from_force
from .events.force._mend_crossovers import mend_crossovers
from .io._derived_channels import add_motor_units, add_sources
from .io._event_tables import add_events
from .io._read import read_raw
from .io.binary._neo import from_neo
from .io.sync._combine import combine_raws
from .measures._centre_of_mass import com_distance
from .measures._emg_amplitude import emg_amplitude
from .measures._gait import gait_measures
from .preprocessing._emg import preprocess_emg
from .preprocessing._intensity import wavelet_intensity
from .preprocessing._line_noise import remove_line_noise
from .preprocessing._remove_heartbeat import remove_heartbeat
from .protocol._built_in import get_protocol, list_protocols
from .protocol._protocol import Protocol
from .protocol._toml import read_protocol
from .realtime.estimator._stream import StreamingCoherence
from .realtime.feedback._trial_files import read_trial
from .report._make import make_report, save_figures
from .simulation._drive import Drive
from .simulation._hold import simulate_hold
from .simulation._study import simulate_study
from .simulation._walking import simulate_walking
from .spectral._coherence import coherence, coherency, phase
from .spectral._cumulant import cumulant
from .spectral._directionality import directionality, imaginary_coherency
from .spectral._power import power_spectra
from .spectral.fourier._compute import compute_spectra
from .spectral.fourier._spectra import Spectra
from .spectral.time_frequency._course import coherence_course
from .spectral.time_frequency._sliding import sliding_coherence
from .spectral.time_frequency._wavelet import wavelet_coherence
from .stats._chance_limit import band_mean_limit
from .stats._cumulant_peak import cumulant_peak
from .stats._delay import conduction_delay
from .stats._direction_summary import directionality_summary
from .stats._interest import coherence_of_interest, isolation_test
from .stats._network import coherence_matrix, network_components
from .stats.bands._summary import band_summary
from .stats.cortex._best_channel import best_channel, spatial_filter
from .stats.cortex._scalp_map import scalp_map
from .stats.coupling._connectivity import connectivity
from .stats.intervals._per_band import band_intervals
from .stats.intervals._per_bin import confidence_interval
from .stats.people._group_pvalues import group_pvalues
from .stats.quality._table import quality_table
from .stats.records._change_z import (
    change_z,
    compound_z,
    session_variance_test,
    z_variance_test,
)
from .stats.records._chi_squared import coherence_difference, compare_coherence
from .stats.records._permutation import condition_pvalues
from .stats.records._pooled import pooled_coherence, pooled_cumulant, share_significant
from .stats.records._similarity import spectral_similarity
from .stats.records._subsets import (
    block_outcomes,
    convergence_curve,
    equalized_outcomes,
    segment_count_curve,
)
from .stats.significance._clusters import cluster_pvalues
from .stats.significance._controls import control_coherence
from .stats.significance._pvalues import coherence_pvalues
from .stats.units._unit_coherence import unit_coherence
from .study._result import Study, read_study
from .study._run_study import run_study

__all__ = [
    "Analysis",
    "Drive",
    "InputError",
    "Norms",
    "Protocol",
    "Spectra",
    "StreamingCoherence",
    "Study",
    "__version__",
    "add_events",
    "add_motor_units",
    "add_sources",
    "analyze",
    "band_intervals",
    "band_mean_limit",
    "band_summary",
    "best_channel",
    "bland_altman",
    "block_outcomes",
    "burst_epochs",
    "burst_measures",
    "change_z",
    "cluster_pvalues",
    "coherence",
    "coherence_course",
    "coherence_difference",
    "coherence_matrix",
    "coherence_of_interest",
    "coherence_pvalues",
    "coherency",
    "com_distance",
    "combine_raws",
    "compare_coherence",
    "compare_conditions",
    "compare_groups",
    "compound_z",
    "compute_spectra",
    "condition_pvalues",
    "conduction_delay",
    "confidence_interval",
    "connectivity",
    "control_coherence",
    "convergence_curve",
    "correlate",
    "cue_epochs",
    "cumulant",
    "cumulant_peak",
    "cycle_epochs",
    "datasets",
    "directionality",
    "directionality_summary",
    "emg_amplitude",
    "equalized_outcomes",
    "fit_norms",
    "fixed_epochs",
    "from_neo",
    "gait_epochs",
    "gait_measures",
    "get_protocol",
    "group_pvalues",
    "imaginary_coherency",
    "individual_change",
    "isolation_test",
    "list_protocols",
    "make_report",
    "mark_bursts",
    "mark_cycles",
    "mark_gait_events",
    "mark_gait_from_annotations",
    "mark_gait_from_force",
    "mark_gait_from_imu",
    "mark_gait_from_markers",
    "mark_gait_from_switches",
    "mend_crossovers",
    "mixed_anova",
    "network_components",
    "phase",
    "pooled_coherence",
    "pooled_cumulant",
    "posthoc_tests",
    "power_spectra",
    "predict_reliability",
    "preprocess_emg",
    "quality_table",
    "read_analysis",
    "read_norms",
    "read_protocol",
    "read_raw",
    "read_study",
    "read_trial",
    "reliability",
    "remove_heartbeat",
    "remove_line_noise",
    "required_subjects",
    "run_study",
    "save_figures",
    "scalp_map",
    "segment_count_curve",
    "segment_epochs",
    "session_variance_test",
    "share_significant",
    "simulate_hold",
    "simulate_study",
    "simulate_walking",
    "sliding_coherence",
    "spatial_filter",
    "spectral_similarity",
    "unit_coherence",
    "variance_components",
    "viz",
    "wavelet_coherence",
    "wavelet_intensity",
    "z_variance_test",
]
