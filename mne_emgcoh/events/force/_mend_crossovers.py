"""Filling in, from markers, the events that cross-over steps spoil."""

import mne
import numpy as np
from numpy.typing import NDArray

from ... import _annotations
from ..._channels import check_raw
from ..._errors import InputError
from ..._logging import Verbose, logger, verbose, warn
from ..._types import FloatArray
from .._marker_paths import Markers
from .._markers import PARTS, forward_speed, marker_events, walking_body
from .._marks import (
    CROSSOVER,
    HEEL_STRIKE,
    TOE_OFF,
    Events,
    gait_times,
    marked_sides,
    offsets,
    with_marks,
)

_REACH = 0.2  # s; a marker event and a force event this close are the same one


@verbose
def mend_crossovers(
    raw: mne.io.BaseRaw, markers: Markers = None, *, verbose: Verbose = None
) -> mne.io.BaseRaw:
    """Replace cross-over steps by events from markers.

    Marker events come earlier or later than force events by a steady amount. That
    bias is measured on the clean steps, for each side and kind of event, and taken
    off, so that mended and clean strides agree.

    Parameters
    ----------
    raw : mne.io.Raw
        The result of :func:`mark_gait_from_force`. It is not modified.
    markers : dict | None
        Marker names, as in :func:`mark_gait_from_markers`.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    raw : mne.io.Raw
        A copy with the events filled in and the ``"BAD_crossover"`` spans removed.
        A span in which markers are hidden stays, with a warning.

    Notes
    -----
    The bias is the median of force time minus marker time, and is added to each marker
    event. The method is our own. See :doc:`/gait_events` for its accuracy.

    Examples
    --------
    >>> raw = ec.simulate_walking(8, markers=True, seed=0)
    >>> _ = raw.annotations.append(3.0, 0.7, "BAD_crossover")
    >>> "BAD_crossover" in ec.mend_crossovers(raw).annotations.count()
    False
    """
    check_raw(raw)
    at = np.flatnonzero(_annotations.matching(raw, CROSSOVER.__eq__))
    if not at.size:
        return raw.copy()
    starts = _annotations.onsets(raw)[at]
    spans = np.column_stack([starts, starts + raw.annotations.duration[at]])
    body = walking_body(raw, markers)
    found = marker_events(body)
    kinds = (HEEL_STRIKE, TOE_OFF)
    marks = {(k, s): gait_times(raw, k, s) for s in marked_sides(raw) for k in kinds}
    biases = _biases(marks, found, spans)
    blind = np.any([np.isnan(forward_speed(body, s, k)) for k, s in marks], axis=0)
    near = spans + np.array([-_REACH, _REACH])
    seen = np.array(
        [not blind[slice(*ends)].any() for ends in body.times.searchsorted(near)]
    )
    events = {}
    for key, times in marks.items():
        kept = times[~_within(times, spans[seen])]
        new = found[key] + biases[key]
        new = new[_within(new, near[seen]) & ~(np.abs(offsets(new, kept)) < _REACH)]
        events[key] = np.r_[kept, new[(new >= 0) & (new <= raw.times[-1])]]
    mended = raw.copy()
    mended.annotations.delete(at[seen])
    if not seen.all():
        warn(f"{(~seen).sum()} {CROSSOVER} span(s) stay, as markers are hidden there.")
    logger.info(f"Mended {seen.sum()} of {seen.size} cross-over span(s).")
    return with_marks(mended, events)


def _within(times: FloatArray, spans: FloatArray) -> NDArray[np.bool_]:
    return ((times >= spans[:, :1]) & (times <= spans[:, 1:])).sum(axis=0) > 0


def _biases(
    marks: Events, found: Events, spans: FloatArray
) -> dict[tuple[str, str], float]:
    """Give the median of force minus marker times; with few steps, of both sides."""
    if not marks:
        raise InputError("There is no clean step to go by. Use mark_gait_from_markers.")
    errors = {}
    for (kind, side), times in marks.items():
        if (kind, side) not in found:
            raise InputError(
                f"No marker gives {kind}/{side}. Name one with "
                f"markers={{'{side}_{PARTS[kind]}': ...}}."
            )
        error = offsets(times[~_within(times, spans)], found[kind, side])
        errors[kind, side] = error[np.abs(error) < _REACH]
    biases = {}
    for key in marks:
        both = np.concatenate([errors[k] for k in errors if k[0] == key[0]])
        error = errors[key] if errors[key].size > 2 else both
        if error.size < 2:
            raise InputError(
                f"Too few clean steps agree with the markers to time {'/'.join(key)}. "
                "Use mark_gait_from_markers for all steps."
            )
        biases[key] = float(np.median(error))
    return biases
