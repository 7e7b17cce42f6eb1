"""Spectra of spike trains, over the segments in which the units fire steadily."""

from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._logging import logger, warn
from ...epochs._cue import plan_fixed
from ...epochs._plan import Plan
from ...spectral.fourier._compute import compute_spectra, make_recipe, spectra_of
from ...spectral.fourier._segments import Segments, check_enough
from ...spectral.fourier._spectra import Spectra
from ._trains import samples_of

NOT_FIRING = "UNITS_NOT_FIRING"
#: A ramp of force changes all rates together, which would pass for input at 1-2 Hz.
DETREND = "linear"
# A pause is longer than both; one or two missed discharges make none.
_PAUSE_SECONDS = 0.5
_PAUSE_INTERVALS = 4


def raw_spectra(
    raw: mne.io.BaseRaw,
    pools: list[list[str]],
    duration: float,
    overlap: float,
) -> Spectra:
    """Cut and transform the trains alone: Epochs would copy a whole grid of EMG."""
    plan = plan_fixed(raw, duration, overlap)
    plan.check_any_kept()
    check_enough(plan.kept.size, 2)
    drop_unsteady(plan, pools)
    starts, lengths = plan.starts[plan.kept], plan.lengths[plan.kept]
    logger.info(f"Kept {starts.size} of {plan.starts.size} segments")
    names = [name for pool in pools for name in pool]
    trains = np.array([samples_of(raw, name) for name in names])
    data = np.array([trains[:, start : start + lengths[0]] for start in starts])
    sfreq = raw.info["sfreq"]
    recipe = make_recipe(
        sfreq, int(lengths[0]), resolution=1 / duration, detrend=DETREND
    )
    segments = Segments(data, np.arange(len(names)), lengths, starts)
    return spectra_of(segments, mne.create_info(names, sfreq, "misc"), recipe)


def epochs_spectra(epochs: mne.BaseEpochs, pools: list[list[str]]) -> Spectra:
    """Transform every epoch, and warn if units start or stop together in some."""
    names = [name for pool in pools for name in pool]
    spectra = compute_spectra(epochs, picks=names, detrend=DETREND)
    starts = np.arange(len(epochs)) * len(epochs.times)
    stops = starts + np.round(spectra.durations * spectra.sfreq).astype(np.int64)
    changes = sum(_states(epochs, name, starts, stops)[1] * 1 for name in names)
    if shared := np.count_nonzero(changes >= max(2, len(names) / 3)):
        warn(
            f"Several units start or stop together in {shared} of {len(epochs)} "
            "epochs, which passes for common input below 5 Hz. Drop those epochs, or "
            "pass the Raw, of which only steady firing is used."
        )
    return spectra


def drop_unsteady(plan: Plan, pools: list[list[str]]) -> None:
    """Drop segments in which few units fire, or in which units start or stop.

    Half of each pool must fire throughout. Of such segments, those with more starts
    and stops than the median go too. That is usually any, but a unit that pauses all
    the time cannot cost more than half of the recording.
    """
    starts, stops = plan.starts, plan.starts + plan.lengths
    changes = np.zeros(len(starts), dtype=np.int64)
    for pool in pools:
        states = np.array([_states(plan.raw, name, starts, stops) for name in pool])
        firing, changing, missing = states.sum(axis=0)
        plan.drop(missing > 0, "BAD_nan")
        plan.drop(firing < max(len(pool) / 2, 2 if len(pools) == 1 else 1), NOT_FIRING)
        changes += changing
    if plan.kept.size:
        plan.drop(changes > np.median(changes[plan.kept]), NOT_FIRING)
    if plan.kept.size < 2:
        raise InputError(
            f"The units fire together throughout only {plan.kept.size} of "
            f"{len(starts)} segments. Leave out the units that fire briefly or hardly "
            "at all, or use a steady contraction."
        )


def _states(
    inst: Any, name: str, starts: NDArray[np.int64], stops: NDArray[np.int64]
) -> NDArray[np.bool_]:
    """Tell of each segment whether a unit fires throughout, in part, and has NaN."""
    signal = samples_of(inst, name)
    at = np.flatnonzero(signal > 0)
    longest = _PAUSE_SECONDS * inst.info["sfreq"]
    if at.size > 1:
        usual = min(float(np.median(np.diff(at))), longest / 2)
        longest = max(longest, _PAUSE_INTERVALS * usual)
    edges = np.r_[0, at, signal.size]
    pauses = np.flatnonzero(np.diff(edges) > longest)
    begun = np.searchsorted(edges[pauses], stops)
    paused = begun > np.searchsorted(edges[pauses + 1], starts, side="right")
    fires, missing = (
        np.searchsorted(where, stops) > np.searchsorted(where, starts)
        for where in (at, np.flatnonzero(np.isnan(signal)))
    )
    return np.array([fires & ~paused, fires & paused, missing])
