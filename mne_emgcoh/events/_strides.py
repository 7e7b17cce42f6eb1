"""Strides from gait events, with the implausible ones flagged."""

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import InputError, check_option, listing
from ._marks import HEEL_STRIKE, SIDES, TOE_OFF, gait_times, marked_sides

# A missed event doubles a stride and a false one leaves a part of at most a half.
_PLAUSIBLE = (0.7, 1.4)
_NEIGHBOURS = 21


def stride_table(raw: mne.io.BaseRaw, side: str) -> pd.DataFrame:
    """List one side's strides, heel strike to heel strike.

    Columns: ``onset`` and ``toe_off`` in seconds from the first sample (NaN unless
    the stride has exactly one toe-off), ``duration``, and ``plausible``.
    """
    check_option("side", side, SIDES)
    strikes = gait_times(raw, HEEL_STRIKE, side)
    if strikes.size < 2:
        raise _no_strides(raw, side, strikes.size)
    offs = gait_times(raw, TOE_OFF, side)
    first = np.searchsorted(offs, strikes[:-1], side="right")
    single = np.searchsorted(offs, strikes[1:]) - first == 1
    durations = np.diff(strikes)
    return pd.DataFrame(
        {
            "onset": strikes[:-1],
            "duration": durations,
            "toe_off": np.where(single, np.append(offs, np.nan)[first], np.nan),
            "plausible": _plausible(durations),
        }
    )


def _plausible(durations: NDArray[np.float64]) -> NDArray[np.bool_]:
    # Judged against the neighbours, so that a change of speed is no fault.
    rolling = pd.Series(durations).rolling(_NEIGHBOURS, center=True, min_periods=1)
    ratio = durations / rolling.quantile(0.5, interpolation="lower").to_numpy()
    return (ratio > _PLAUSIBLE[0]) & (ratio < _PLAUSIBLE[1])


def _no_strides(raw: mne.io.BaseRaw, side: str, count: int) -> InputError:
    others = [s for s in marked_sides(raw) if s != side]
    labels = sorted({str(d) for d in raw.annotations.description})
    found = "Only one heel strike" if count else "No heel strikes"
    if others:
        remedy = f"The {others[0]} side has some: use that side, or mark this one."
    else:
        remedy = (
            f"Annotations present: {listing(labels)}. Give an event table "
            "(add_events, --events), find them with mark_gait_from_force, or map "
            "your own labels with mark_gait_from_annotations."
        )
    return InputError(f"{found} for the {side} side; a stride needs two. {remedy}")
