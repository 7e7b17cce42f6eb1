"""Gait events as annotations: writing ours, and reading ours and other tools'."""

import re
from collections.abc import Mapping

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _annotations
from .._channels import check_raw
from .._errors import InputError, check_option, listing, unknown

SIDES = ("right", "left")
HEEL_STRIKE, TOE_OFF = "heel_strike", "toe_off"
CROSSOVER = "BAD_crossover"

_KINDS = {
    HEEL_STRIKE: "heelstrike|footstrike|heelcontact|initialcontact|touchdown|hs",
    TOE_OFF: "toeoff|footoff|liftoff|to",
}
_SIDE = "(right|left|r|l)"
_LABELS = {
    kind: re.compile(f"{_SIDE}(?:{words})|(?:{words}){_SIDE}")
    for kind, words in _KINDS.items()
}


def parse_label(description: str) -> tuple[str, str] | None:
    """Give the kind and side of a gait label such as "Left Foot Strike" or "RHS"."""
    letters = re.sub(r"[\W_]+", "", description.casefold())
    for kind, pattern in _LABELS.items():
        if found := pattern.fullmatch(letters):
            return kind, "right" if (found[1] or found[2])[0] == "r" else "left"
    return None


def gait_times(raw: mne.io.BaseRaw, kind: str, side: str) -> NDArray[np.float64]:
    """Give the sorted times of one kind of event, from the first sample.

    Our own labels, where there are any, win over those of other tools.
    """
    found = _annotations.matching(raw, lambda d: d == f"{kind}/{side}")
    if not found.any():
        found = _annotations.matching(raw, lambda d: parse_label(d) == (kind, side))
    times = np.sort(_annotations.onsets(raw)[found])
    # An event entered twice is one event.
    return times[np.diff(times, prepend=-np.inf) > 0.5 / raw.info["sfreq"]]


def marked_sides(raw: mne.io.BaseRaw) -> list[str]:
    """Give the sides that have heel strikes."""
    return [side for side in SIDES if gait_times(raw, HEEL_STRIKE, side).size]


def replace_marks(raw: mne.io.BaseRaw, kind: str, side: str, times: ArrayLike) -> None:
    """Set one kind of event for one side, in place."""
    label = f"{kind}/{side}"
    _annotations.remove(raw, lambda d: d == label)
    _annotations.annotate(raw, times, label)


def mark_gait_events(
    raw: mne.io.BaseRaw,
    side: str,
    heel_strikes: ArrayLike,
    toe_offs: ArrayLike | None = None,
) -> mne.io.BaseRaw:
    """Annotate gait events whose times you already have.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. It is not modified.
    side : "right" | "left"
        The foot.
    heel_strikes : array-like of float
        Seconds from the first sample of ``raw``.
    toe_offs : array-like of float | None
        Likewise. ``None`` keeps any toe-offs already marked.

    Returns
    -------
    raw : mne.io.Raw
        A copy with annotations such as ``"heel_strike/right"``. Earlier marks of
        the same kind and side are replaced; all others are kept.

    Examples
    --------
    >>> raw = ec.simulate_hold(duration=5, seed=0)
    >>> ec.mark_gait_events(raw, "left", [1.0, 2.1, 3.2]).annotations.count()
    {'heel_strike/left': 3}
    """
    check_raw(raw)
    check_option("side", side, SIDES)
    raw = raw.copy()
    replace_marks(raw, HEEL_STRIKE, side, _inside(raw, heel_strikes, "heel_strikes"))
    if toe_offs is not None:
        replace_marks(raw, TOE_OFF, side, _inside(raw, toe_offs, "toe_offs"))
    return raw


def mark_gait_from_annotations(
    raw: mne.io.BaseRaw, mapping: Mapping[str, str]
) -> mne.io.BaseRaw:
    """Turn annotations with your own labels into gait events.

    Labels that name the event and the side, such as ``"Right Foot Strike"``,
    ``"LHS"`` or ``"toe off left"``, are understood without this step.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. It is not modified.
    mapping : dict
        From each of your labels to ``"heel_strike/right"``, ``"heel_strike/left"``,
        ``"toe_off/right"`` or ``"toe_off/left"``.

    Returns
    -------
    raw : mne.io.Raw
        A copy with the gait events beside your own annotations.

    Examples
    --------
    >>> raw = ec.simulate_hold(duration=5, seed=0)
    >>> _ = raw.set_annotations(mne.Annotations([1, 2], 0, "S 1"))
    >>> raw = ec.mark_gait_from_annotations(raw, {"S 1": "heel_strike/right"})
    >>> raw.annotations.count()
    {'S 1': 2, 'heel_strike/right': 2}
    """
    check_raw(raw)
    ours = {f"{kind}/{side}": (kind, side) for kind in _KINDS for side in SIDES}
    present = sorted({str(d) for d in raw.annotations.description})
    for label, event in mapping.items():
        check_option("gait event", event, ours)
        if label not in present:
            raise unknown("annotation", label, present)
    marked = raw.copy()
    for event in set(mapping.values()):
        labels = {label for label in mapping if mapping[label] == event}
        found = _annotations.matching(raw, labels.__contains__)
        replace_marks(marked, *ours[event], _annotations.onsets(raw)[found])
    return marked


def _inside(raw: mne.io.BaseRaw, times: ArrayLike, name: str) -> NDArray[np.float64]:
    try:
        seconds = np.asarray(times, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"{name} must be times in seconds, got {times!r}.") from None
    end = raw.n_times / raw.info["sfreq"]
    outside = seconds[~((seconds >= 0) & (seconds <= end))]
    if outside.size:
        raise InputError(
            f"{name} {listing(outside.tolist(), 3)} lie outside the recording "
            f"(0 to {end:g} s). Give seconds from the first sample, not samples "
            "or milliseconds."
        )
    return np.unique(seconds)
