"""Strides from gait events, with the implausible ones flagged."""

from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import _annotations
from .._errors import InputError, check_option, listing
from .._types import FloatArray
from ._marks import CROSSOVER, HEEL_STRIKE, SIDES, TOE_OFF, gait_times, marked_sides

# A missed event doubles a stride and a false one leaves a part of at most a half.
PLAUSIBLE_STRIDE = (0.7, 1.4)  # times the neighbouring strides
_NEIGHBOURS = 21  # ten on either side: a few faults do not sway it, a new pace does
_LONGEST_FLIGHT = 0.9  # s; in running, swing is longer than stance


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
    count = np.searchsorted(offs, strikes[1:]) - first
    toe_offs = np.where(count == 1, np.append(offs, np.nan)[first], np.nan)
    return pd.DataFrame(
        {
            "onset": strikes[:-1],
            "duration": np.diff(strikes),
            "toe_off": toe_offs,
            "plausible": _plausible(raw, side, strikes, toe_offs),
        }
    )


def good_strides(raw: mne.io.BaseRaw, strides: pd.DataFrame) -> NDArray[np.bool_]:
    """Tell the strides that are plausible and overlap no BAD span."""
    starts = strides.onset.to_numpy()
    bad = overlapping(raw, starts, starts + strides.duration.to_numpy())
    return strides.plausible.to_numpy() & ~bad


def overlapping(
    raw: mne.io.BaseRaw, starts: FloatArray, stops: FloatArray, label: str = "BAD"
) -> NDArray[np.bool_]:
    """Tell which spans overlap an annotation that begins with the label."""
    found = _annotations.matching(raw, lambda d: d.upper().startswith(label.upper()))
    onsets = _annotations.onsets(raw)[found]
    ends = np.sort(onsets + raw.annotations.duration[found])
    touch = 0.5 / raw.info["sfreq"]
    begun = np.searchsorted(np.sort(onsets), stops - touch)
    return begun > np.searchsorted(ends, starts + touch)


def _plausible(
    raw: mne.io.BaseRaw, side: str, strikes: FloatArray, toe_offs: FloatArray
) -> NDArray[np.bool_]:
    durations = np.diff(strikes)
    joins = _annotations.joins(raw) / raw.info["sfreq"]
    valid = np.diff(np.searchsorted(joins, strikes, side="right")) == 0
    # A swing that holds a whole stride shows a missed step even without neighbours.
    stance = toe_offs - strikes[:-1]
    valid &= ~(durations - stance > np.maximum(2 * stance, _LONGEST_FLIGHT))
    # So do two steps of the other foot, if they are spaced as a stride of this one.
    other = gait_times(raw, HEEL_STRIKE, SIDES[side == SIDES[0]])
    first, stop = np.searchsorted(other, [strikes[:-1], strikes[1:]])
    padded = np.append(other, np.nan)
    valid &= ~(
        (stop - first > 1) & (padded[stop - 1] - padded[first] > 0.45 * durations)
    )
    # Strides with a cross-over may lack an event, so they cannot set the standard.
    standard = valid & ~overlapping(raw, strikes[:-1], strikes[1:], CROSSOVER)
    ratio = durations / typical(np.where(standard, durations, np.nan), 0.5, "lower")
    return valid & (ratio > PLAUSIBLE_STRIDE[0]) & (ratio < PLAUSIBLE_STRIDE[1])


def typical(
    values: FloatArray, quantile: float = 0.5, rule: Any = "linear"
) -> FloatArray:
    """Give a quantile of each value's neighbours, so that a new pace is no fault."""
    rolling = pd.Series(values).dropna().rolling(_NEIGHBOURS, 1, center=True)
    local = rolling.quantile(quantile, interpolation=rule)
    return local.reindex(range(len(values))).ffill().bfill().to_numpy()


def _no_strides(raw: mne.io.BaseRaw, side: str, count: int) -> InputError:
    others = [s for s in marked_sides(raw) if s != side]
    labels = sorted({str(d) for d in raw.annotations.description})
    found = "Only one heel strike" if count else "No heel strikes"
    if count:
        remedy = (
            "Mark more of them: in an event table (add_events, --events), or with "
            "mark_gait_from_markers if the force plates catch too few steps."
        )
    elif others:
        # The other foot's strides would put each window in the wrong phase.
        remedy = (
            f"Only the {others[0]} foot has any. Give the {side} foot's in an event "
            f"table (add_events, --events), or check that the muscles are on the "
            f"{side} leg."
        )
    else:
        remedy = (
            f"Annotations present: {listing(labels)}. Give an event table "
            "(add_events, --events), find them with mark_gait_from_force, "
            "mark_gait_from_markers or mark_gait_from_imu, or map your own labels "
            "with mark_gait_from_annotations."
        )
    return InputError(f"{found} for the {side} side; a stride needs two. {remedy}")
