"""Coherence of a few pairs over the gait cycle and over the recording."""

from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError
from .._logging import collect_warnings
from ..epochs._segments import ONSET
from ..spectral._pairs import channels_of
from ..spectral._sliding import sliding_coherence
from ..stats._clusters import cluster_pvalues
from ..stats._course import coherence_course
from ._checks import Findings
from ._context import few_channels
from ._pairing import Named
from ._prepare import Prepared
from ._roles import pairs_in
from ._window import SEED, WindowSpectra

MOST_PAIRS = 6
FEWEST_STRIDES = 20
_CYCLE = {"duration": 0.25, "offsets": range(0, 100, 5), "unit": "percent", "fmin": 7.0}
_CYCLE_FMAX = 60.0
_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS = 20, 3, 10


def strongest(summary: pd.DataFrame, prepared: Prepared, among: Named) -> Named:
    """Keep a few pairs: all if they are few, else the strongest of each kind."""
    if len(among) <= MOST_PAIRS:
        return among
    values = summary.get("mean_debiased_envelope", summary["mean_debiased"])
    order = pairs_in(summary.loc[values.sort_values(ascending=False).index])
    allowed = set(among)
    ranked = [pair for pair in dict.fromkeys(order) if pair in allowed]
    cortical = prepared.roles.cortical(ranked)
    others = [pair for pair in ranked if not prepared.roles.is_cortical(pair)]
    cortical = cortical[: max(MOST_PAIRS // 2, MOST_PAIRS - len(others))]
    return cortical + others[: MOST_PAIRS - len(cortical)]


def add_course(found: Findings, window: WindowSpectra, pairs: Named) -> None:
    """Add coherence in consecutive blocks, if there are segments for several."""
    n_blocks = min(len(window.chosen) // _BLOCK, _MOST_BLOCKS)
    if n_blocks < _FEWEST_BLOCKS:
        return
    metadata = window.epochs.metadata
    onsets = None if metadata is None else metadata.get(ONSET)
    if onsets is not None and not (np.diff(onsets) > 0).all():  # joined epochs
        onsets = None
    try:
        found.estimates["course"] = coherence_course(
            window.calibrated,
            pairs,
            size=len(window.chosen) // n_blocks,
            onsets=onsets,
            n_jobs=window.n_jobs,
        )
    except InputError as error:  # such as a channel that is flat throughout a block
        found.notes["course"] = f"There is no course over the recording. {error}"


def over_cycle(prepared: Prepared, pairs: Named, n_jobs: int | None) -> Findings:
    """Estimate and test coherence in windows that slide over the stride."""
    found, protocol = Findings(), prepared.protocol
    count = max(len(window.epochs) for window in prepared.windows.values())
    if count < FEWEST_STRIDES:
        found.notes["cycle"] = (
            f"Coherence over the gait cycle needs {FEWEST_STRIDES} strides, and "
            f"there are {count}."
        )
        return found
    raw: Any = prepared.signals
    if not raw.info["projs"]:  # an average reference needs all of its channels
        raw = few_channels(raw, channels_of(pairs))
    fmax = max(_CYCLE_FMAX, *(high for _, high in protocol.bands.values()))
    options: Any = _CYCLE | {"fmax": fmax, "detrend": "envelope", "n_jobs": n_jobs}
    try:
        with collect_warnings(quiet=True):  # the windows named these faults already
            con = sliding_coherence(raw, prepared.recording["side"], pairs, **options)
            pvalues = cluster_pvalues(
                raw,
                con,
                n_permutations=protocol.n_permutations,
                seed=SEED,
                n_jobs=n_jobs,
            )
    except InputError as error:  # whole strides can be spoiled where a phase is not
        found.notes["cycle"] = f"There is no coherence over the gait cycle. {error}"
    else:
        found.estimates |= {"cycle": con, "cycle_pvalues": pvalues}
    return found
