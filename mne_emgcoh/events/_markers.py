"""Gait events from the heel, toe and pelvis markers."""

import mne
import numpy as np
from scipy import signal

from .._channels import check_raw
from .._errors import InputError, check_option, listing
from .._logging import Verbose, logger, verbose, warn
from .._types import FloatArray
from ..preprocessing._spans import runs
from ._marker_contact import Foot
from ._marker_paths import Body, Markers, find_markers, read_body
from ._marks import HEEL_STRIKE, SIDES, TOE_OFF, Events, with_marks

_LEAST_SWING = 0.04  # m; a foot that turns back by less has not taken a step
_TREADMILL_RANGE = 1.5  # m; a heel that stays within this is on a treadmill
PARTS = {HEEL_STRIKE: "heel", TOE_OFF: "toe"}


@verbose
def mark_gait_from_markers(
    raw: mne.io.BaseRaw,
    markers: Markers = None,
    *,
    method: str = "contact",
    verbose: Verbose = None,
) -> mne.io.BaseRaw:
    r"""Find heel strikes and toe-offs from motion capture.

    This works for walking and running, on a treadmill and overground.

    Parameters
    ----------
    raw : mne.io.Raw
        A recording with channels such as ``RHEE_x``, ``RHEE_y`` and ``RHEE_z``.
        It is not modified.
    markers : dict | None
        Marker names for ``"right_heel"``, ``"left_heel"``, ``"right_toe"``,
        ``"left_toe"`` and ``"pelvis"`` (one or a list). Those left out are looked
        for under their common names.
    method : "contact" | "zeni"
        ``"contact"`` times each event by the foot's vertical motion, to agree with a
        force plate. ``"zeni"`` is the published rule of Zeni et al. (2008). Its heel
        strikes are 30 to 70 ms early, and in running its toe-offs are 0.1 s late.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    raw : mne.io.Raw
        A copy with annotations such as ``"heel_strike/right"``. Earlier marks of
        the same kind and side are replaced.

    Notes
    -----
    With :math:`e` the unit vector that points forward, a marker's forward velocity
    relative to the pelvis is

    .. math:: v(t) = (\dot x_\mathrm{marker}(t) - \dot x_\mathrm{pelvis}(t)) \cdot e(t).

    Zeni's heel strike is where the heel's :math:`v` falls through zero, and the toe-off
    is where the toe's rises through zero.

    ``"contact"`` is our own rule, and starts from those events. The heel strike lies in
    the next 0.15 s, midway between the end of the heel's descent and the toe's fastest
    descent. The toe-off moves back to where the toe has risen by 3 cm, if that is
    earlier. See :doc:`/gait_events` for the accuracy.

    Forward is where the feet point, so it may be any direction and may change.
    Paths are low-passed at 10 Hz. Gaps up to 0.1 s are bridged; a longer one has no
    events.

    References
    ----------
    - Zeni JA, Richards JG, Higginson JS (2008). Two simple methods for determining gait
      events during treadmill and overground walking using kinematic data. Gait &
      Posture 27, 710-714. doi:10.1016/j.gaitpost.2007.07.007

    Examples
    --------
    >>> raw = ec.simulate_walking(5, markers=True, seed=0).set_annotations(None)
    >>> ec.mark_gait_from_markers(raw).annotations.count()["heel_strike/right"]
    6
    """
    check_raw(raw)
    check_option("method", method, ("contact", "zeni"))
    body = walking_body(raw, markers)
    events = marker_events(body)
    if method == "contact":
        events = at_contact(body, events)
    if not any(events[key].size for key in events if key[0] == HEEL_STRIKE):
        raise InputError(
            "The heel markers take no step. If the person walks, name the markers "
            "that are on the heels in markers= of mark_gait_from_markers."
        )
    for kind, side in events:
        if not events[kind, side].size:
            warn(
                f"The {side} {PARTS[kind]} marker takes no step, so it gives no event."
            )
        elif _has_gaps(forward_speed(body, side, kind), events[kind, side], body.times):
            warn(f"Marker gaps may hide events of the {side} {PARTS[kind]}.")
    logger.info(f"Found {sum(map(len, events.values()))} gait events from markers.")
    return with_marks(raw, events)


def _has_gaps(speed: FloatArray, events: FloatArray, times: FloatArray) -> bool:
    gaps = runs(np.isnan(speed[(times > events[0]) & (times < events[-1])]))
    return bool((gaps[:, 1] - gaps[:, 0] > 5).any())  # a join takes up three frames


def walking_body(raw: mne.io.BaseRaw, markers: Markers) -> Body:
    """Read the markers that the method needs, or say which are lacking."""
    found = find_markers(raw, markers)
    heels = [role for role in found if role.endswith("heel")]
    if not heels:
        names = [name[:-2] for name in raw.ch_names if name.endswith("_x")]
        if not names:
            raise InputError(
                "No heel marker: the recording has no marker channels, such as "
                "RHEE_x, RHEE_y and RHEE_z. Export it with the markers."
            )
        raise InputError(
            f"No heel marker among the markers ({listing(names)}). Name them with "
            "markers={'right_heel': ..., 'right_toe': ..., 'pelvis': [...]}."
        )
    body = read_body(raw, found)
    if "pelvis" not in found:
        path = body.path(heels[0])
        if (
            np.fmax.reduce(path, axis=1) - np.fmin.reduce(path, axis=1)
            > _TREADMILL_RANGE
        ).any():
            raise InputError(
                "Walking overground needs a marker on the pelvis. Name it with "
                "markers={'pelvis': ...}."
            )
    return body


def forward_speed(body: Body, side: str, kind: str = HEEL_STRIKE) -> FloatArray:
    """Give the heel's or toe's forward velocity relative to the pelvis."""
    role = f"{side}_{PARTS[kind]}"
    if role not in body.paths:
        return np.full(body.times.size, np.nan)
    pelvis = body.velocity("pelvis") if "pelvis" in body.paths else 0.0
    return ((body.velocity(role) - pelvis) * body.forward).sum(axis=0)


def marker_events(body: Body) -> Events:
    """Give Zeni's times of every kind of event whose marker is there."""
    return {
        (kind, side): _zero_crossings(sign * forward_speed(body, side, kind), body)
        for side in SIDES
        for kind, sign in ((HEEL_STRIKE, 1), (TOE_OFF, -1))
        if f"{side}_{PARTS[kind]}" in body.paths
    }


def at_contact(body: Body, turns: Events) -> Events:
    """Move Zeni's events to where the foot meets and leaves the ground."""
    events = {}
    for (kind, side), times in turns.items():
        foot = Foot(body, side, forward_speed(body, side, TOE_OFF))
        find = foot.landing if kind == HEEL_STRIKE else foot.leaving
        moved = np.array([find(time) for time in times])
        events[kind, side] = np.sort(moved[np.isfinite(moved)])
    return events


def _zero_crossings(speed: FloatArray, body: Body) -> FloatArray:
    """Give the times at which a velocity falls through zero after a real swing."""
    times = [np.empty(0)]
    for start, stop in runs(np.isfinite(speed)):
        piece = speed[start:stop]
        at, _ = signal.find_peaks(np.cumsum(piece) / body.rate, prominence=_LEAST_SWING)
        between = piece[at] / (piece[at] - piece[at + 1])
        times.append(body.times[start + at] + between / body.rate)
    return np.concatenate(times)
