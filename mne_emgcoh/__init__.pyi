from ._errors import InputError
from ._version import __version__
from .epochs._cue import burst_epochs, cue_epochs, fixed_epochs
from .epochs._gait import gait_epochs
from .epochs._segments import segment_epochs
from .events._amplitude import emg_amplitude
from .events._bursts import burst_measures, mark_bursts
from .events._com import com_distance
from .events._crossovers import mend_crossovers
from .events._force import mark_gait_from_force
from .events._markers import mark_gait_from_markers
from .events._marks import mark_gait_events, mark_gait_from_annotations
from .events._measures import gait_measures
from .events._switches import mark_gait_from_switches
from .io._combine import combine_raws
from .io._events import add_events
from .io._neo import from_neo
from .io._read import read_raw
from .preprocessing._emg import preprocess_emg
from .preprocessing._intensity import wavelet_intensity
from .preprocessing._line_noise import remove_line_noise
from .simulation._drive import Drive
from .simulation._hold import simulate_hold
from .simulation._study import simulate_study
from .simulation._walking import simulate_walking
from .spectral._coherence import coherence, coherency, phase
from .spectral._compute import compute_spectra
from .spectral._cumulant import cumulant
from .spectral._power import power_spectra
from .spectral._spectra import Spectra
from .stats._agreement import bland_altman, individual_change
from .stats._anova import mixed_anova, posthoc_tests
from .stats._bands import band_summary
from .stats._groups import compare_conditions, compare_groups, correlate
from .stats._norms import Norms, fit_norms, read_norms
from .stats._reliability import reliability
from .stats._variance import predict_reliability, required_subjects, variance_components
