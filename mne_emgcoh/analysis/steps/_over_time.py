"""Coherence of a few pairs over the cycle and over the recording."""

from typing import Any

import numpy as np

from ..._channels import channel_indices
from ..._envelope_controls import control_for
from ..._errors import InputError
from ..._logging import collect_warnings
from ...epochs._segments import ONSET
from ...events._cycle_table import cycle_table
from ...spectral._pairs import channels_of
from ...spectral._views import pick_channels
from ...spectral.time_frequency._course import coherence_course
from ...spectral.time_frequency._sliding import sliding_sweep
from ...stats.significance._clusters import coherence_with_clusters
from ..prepare._prepare import Prepared
from ..prepare._side_tables import few_channels
from ..prepare._tasks import GAIT
from ..prepare.channels._pairs import Named
from ._chosen_pairs import close_up, strongest
from ._findings import Findings
from ._window_spectra import SEED, WindowSpectra

# With fewer segments than this, a map or a block would show mostly chance.
_FEWEST_SEGMENTS = 20
# A quarter of a second holds two periods of alpha, and still parts stance from swing.
_CYCLE = {
    "duration": 0.25,
    "offsets": range(0, 100, 5),
    "unit": "percent",
    "align": "center",
    "fmin": 7.0,
}
_SHARE_OF_CYCLE = 1 / 6  # a slow movement gets windows that still cover all of it
_CYCLE_FMAX = 60.0  # Hz, the top of gamma
_FEWEST_BLOCKS, _MOST_BLOCKS = 3, 10  # enough to show a trend, and few enough to read


def course(window: WindowSpectra, found: Findings) -> Findings:
    """Estimate coherence in consecutive blocks, if there are segments for several."""
    n_blocks = min(len(window.chosen) // _FEWEST_SEGMENTS, _MOST_BLOCKS)
    if n_blocks < _FEWEST_BLOCKS:
        return Findings()
    window = close_up(window, found)
    metadata = window.epochs.metadata
    onsets = None if metadata is None else metadata.get(ONSET)
    if onsets is not None and not (np.diff(onsets) > 0).all():  # joined epochs
        onsets = None
    pairs = strongest(found.summary, window.prepared.roles, window.pairs)
    spectra = window.for_tests  # each block fits the envelope of every channel anew
    picks = sorted(channel_indices(spectra.ch_names, channels_of(pairs)))
    try:
        con = coherence_course(
            pick_channels(spectra, picks, len(spectra.freqs)),
            pairs,
            size=len(window.chosen) // n_blocks,
            onsets=onsets,
            n_jobs=window.n_jobs,
        )
    except InputError as error:  # such as a channel that is flat throughout a block
        note = f"There is no course over the recording. {error}"
        return Findings(notes={"course": note})
    return Findings(estimates={"course": con})


def over_cycle(prepared: Prepared, pairs: Named, n_jobs: int | None) -> Findings:
    """Estimate and test coherence in windows that slide over the stride or cycle."""
    protocol, gait = prepared.protocol, prepared.task is GAIT
    cycle, cycles = ("gait cycle", "strides") if gait else ("cycle", "cycles")
    count = max(len(window.epochs) for window in prepared.windows.values())
    if count < _FEWEST_SEGMENTS:
        note = (
            f"Coherence over the {cycle} needs {_FEWEST_SEGMENTS} {cycles}, and "
            f"there are {count}."
        )
        return Findings(notes={"cycle": note})
    raw: Any = prepared.signals
    if not raw.info["projs"]:  # an average reference needs all of its channels
        raw = few_channels(raw, channels_of(pairs))
    fmax = max(_CYCLE_FMAX, *(high for _, high in protocol.bands.values()))
    control = control_for(protocol.detrend)
    options: Any = _CYCLE | {"fmax": fmax, "detrend": control}
    event = str(prepared.recording["side"]) if gait else protocol.cycle
    if not gait:
        usual = cycle_table(raw, event, protocol.cycle_end)["duration"].median()
        duration = max(options["duration"], _SHARE_OF_CYCLE * usual)
        options |= {"end": protocol.cycle_end, "duration": duration}
    try:
        with collect_warnings(quiet=True):  # the windows named these faults already
            con, pvalues = coherence_with_clusters(
                sliding_sweep(raw, event, pairs, None, n_jobs, **options),
                n_permutations=protocol.n_permutations,
                seed=SEED,
                n_jobs=n_jobs,
            )
    except InputError as error:  # whole strides can be spoiled where a phase is not
        note = f"There is no coherence over the {cycle}. {error}"
        return Findings(notes={"cycle": note})
    return Findings(estimates={"cycle": con, "cycle_pvalues": pvalues})
