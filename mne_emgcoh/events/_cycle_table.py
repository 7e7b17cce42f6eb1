"""Cycles from any annotation, with the implausible ones flagged."""

import mne
import numpy as np
import pandas as pd

from .. import _annotations
from .._errors import InputError, unknown
from .._types import FloatArray
from ._marks import SIDES, marked_sides
from ._strides import PLAUSIBLE_STRIDE, typical

_DUPLICATE = 0.05  # s; two marks this close are one event entered twice
# A movement that varies more than walking gets wider limits: so many robust standard
# deviations, but never so wide that a missed event, which doubles a cycle, would pass.
_SPREADS, _WIDEST = 3.5, 1.7
_WIDEST_WITH_END = 2.5  # there, a missed event shows as a cycle with no end


def event_times(raw: mne.io.BaseRaw, label: str) -> FloatArray:
    """Give the sorted onsets of one label, in seconds from the first sample."""
    if not isinstance(label, str):
        raise InputError(f"Give an annotation's label, such as 'cycle', not {label!r}.")
    if not len(raw.annotations):
        raise InputError(
            f"The recording has no annotations, so none is called {label!r}. Find the "
            "cycles with mark_cycles, or give an event table with add_events."
        )
    found = _annotations.matching(raw, lambda d: d == label)
    if not found.any():
        raise unknown("annotation", label, sorted(set(raw.annotations.description)))
    onsets = _annotations.onsets(raw)
    if raw.first_samp > 0:  # cropping moves the onset of a mark that it cuts through
        found &= (raw.annotations.duration == 0) | (onsets >= 0.5 / raw.info["sfreq"])
    times = np.sort(onsets[found])
    return times[np.diff(times, prepend=-np.inf) > _DUPLICATE]


def names_a_foot(raw: mne.io.BaseRaw, event: str, end: str | None) -> bool:
    """Tell ``"right"`` for a foot's strides from a label that is spelt the same."""
    if end is not None or event not in SIDES:
        return False
    return event not in raw.annotations.description or event in marked_sides(raw)


def cycle_table(raw: mne.io.BaseRaw, event: str, end: str | None) -> pd.DataFrame:
    """List the cycles: from each event to the next, or to the ``end`` that follows.

    Columns: ``onset`` in seconds from the first sample, ``duration``, ``closed`` and
    ``plausible``. A cycle with no end is not closed, and has the usual duration.
    """
    onsets = event_times(raw, event)
    if end is None:
        if onsets.size < 2:
            raise InputError(
                f"{event!r} occurs fewer than two times, and a cycle runs from one to "
                "the next. Choose a label that marks the start of every cycle."
            )
        onsets, durations = onsets[:-1], np.diff(onsets)
    else:
        durations = _closing(onsets, event_times(raw, end)) - onsets
    closed = np.isfinite(durations)
    if not closed.any():
        raise InputError(
            f"No {event!r} is followed by {end!r} before the next {event!r}. Check "
            "that event= starts each cycle and end= closes it."
        )
    durations = np.where(closed, durations, np.median(durations[closed]))
    joins = _annotations.joins(raw) / raw.info["sfreq"]
    first, last = np.searchsorted(joins, [onsets, onsets + durations], side="right")
    whole = closed & (first == last)
    widest = _WIDEST if end is None else _WIDEST_WITH_END
    plausible = _plausible(np.where(whole, durations, np.nan), widest)
    return pd.DataFrame(
        {
            "onset": onsets,
            "duration": durations,
            "closed": closed,
            "plausible": plausible,
        }
    )


def _closing(onsets: FloatArray, ends: FloatArray) -> FloatArray:
    """Give the first end after each onset; NaN if the next cycle begins before it."""
    # One cycle may end at the very moment at which the next begins.
    closing = np.append(ends, np.nan)[np.searchsorted(ends, onsets + _DUPLICATE)]
    following = np.append(onsets[1:], np.inf)
    return np.where(closing <= following + _DUPLICATE, closing, np.nan)


def _plausible(durations: FloatArray, widest: float) -> np.ndarray:
    """Tell the durations that are like their neighbours; NaN never is."""
    if np.isnan(durations).all():
        return np.zeros(durations.size, dtype=bool)
    ratio = durations / typical(durations, 0.5, "lower")
    spread = 1.4826 * np.nanmedian(np.abs(np.log(ratio)))
    limit = min(np.exp(_SPREADS * spread), widest)
    low, high = min(PLAUSIBLE_STRIDE[0], 1 / limit), max(PLAUSIBLE_STRIDE[1], limit)
    return (ratio > low) & (ratio < high)
