"""Gait events from vertical ground reaction force."""

from collections.abc import Mapping, Sequence

import mne
import numpy as np

from ... import _annotations
from ..._channels import channel_indices, check_raw
from ..._errors import InputError, check_number, check_option, listing
from ..._logging import Verbose, logger, verbose, warn
from ..._types import FloatArray
from .._contacts import (
    is_belt,
    is_never_empty,
    period_and_duty,
    plate_names,
    read_force,
    rests_on_weight,
    sign_is_a_guess,
    to_load,
)
from .._marker_paths import Markers
from .._marks import (
    CROSSOVER,
    HEEL_STRIKE,
    SIDES,
    Events,
    channels_by_side,
    contact_events,
    with_marks,
)
from ._crossover_checks import (
    Steps,
    merge_spans,
    reject_cut_steps,
    reject_odd_shapes,
    reject_on_lone_belt,
    reject_on_split_belt,
)
from ._marker_evidence import MarkerEvidence
from ._single_belt import single_belt_events

_Plates = dict[str, Steps]
_Sides = dict[str, list[str]]
_ASK = "Give channels={'right': ..., 'left': ...}"
_SLOWEST_RUN = 1.0  # s a stride; a slower one is walking, with the foot mostly down
_OTHER = dict(zip(SIDES, SIDES[::-1], strict=True))


@verbose
def mark_gait_from_force(
    raw: mne.io.BaseRaw,
    channels: Mapping[str, str | Sequence[str]] | str | None = None,
    *,
    threshold: float = 50.0,
    first_foot: str | None = None,
    lowpass: float | None = None,
    markers: Markers = None,
    verbose: Verbose = None,
) -> mne.io.BaseRaw:
    """Find heel strikes and toe-offs from force plates or an instrumented treadmill.

    Parameters
    ----------
    raw : mne.io.Raw
        A recording with vertical force in newtons, of either sign. It is not modified.
    channels : dict | str | None
        From a side to its belt's channel, or to a list of overground plates:
        ``{"right": "Fz2", "left": "Fz1"}``. One side will do. A single name is a
        belt that bears both feet. ``None`` takes all the ``Fz`` channels and lets
        the markers, or ``first_foot``, tell the feet apart; it ignores idle plates.
    threshold : float
        Newtons above the unloaded level, whose offset and drift are followed.
    first_foot : "right" | "left" | None
        The foot of the first heel strike, on a treadmill without markers.
    lowpass : float | None
        Cut-off in Hz of a zero-phase Butterworth filter of order 2. ``None`` takes
        a running median over 20 ms instead, which does not move the edges.
    markers : dict | None
        Marker names that are not found by themselves, as in
        :func:`mark_gait_from_markers`.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    raw : mne.io.Raw
        A copy with annotations such as ``"heel_strike/right"``, which replace earlier
        marks of the same kind and side. A step that lands on both belts becomes a
        ``"BAD_crossover"`` span, and the events that it spoils are left out.

    See Also
    --------
    mend_crossovers

    Notes
    -----
    A heel strike is where the load rises above ``threshold``, and a toe-off is where it
    falls below again. The default of 50 N is that of dos Santos et al. (2020), whose
    filter is ``lowpass=15``. The rules that find cross-overs, and the steps on a single
    belt, are our own. See :doc:`/gait_events` for the rules and their accuracy.

    References
    ----------
    - dos Santos PCR, Lamoth CJC, Barbieri FA, Zijdewind I, Gobbi LTB, Hortobágyi T
      (2020). Age-specific modulation of intermuscular beta coherence during gait before
      and after experimentally induced fatigue. Scientific Reports 10, 15854.
      doi:10.1038/s41598-020-72839-1

    Examples
    --------
    >>> raw = ec.simulate_walking(5, seed=0).set_annotations(None)
    >>> raw = ec.mark_gait_from_force(raw, {"right": "Fz2", "left": "Fz1"})
    >>> raw.annotations.count()["heel_strike/right"]
    6
    """
    check_raw(raw)
    threshold = check_number("threshold", threshold, above=0)
    check_option("first_foot", first_foot, (*SIDES, None))
    if lowpass is not None:
        check_number("lowpass", lowpass, above=0, below=raw.info["sfreq"] / 2)
    sides, names = _resolve_channels(raw, channels)
    feet = MarkerEvidence.of(raw, markers)
    forces = {
        name: read_force(raw, name, lowpass) for name in {*names, *plate_names(raw)}
    }
    if gaps := [name for name in names if np.isnan(forces[name]).any()]:
        warn(f"There are gaps in {listing(gaps)}; steps within them have no events.")
    plates = {
        name: Steps(to_load(raw, forces[name], threshold), raw.info["sfreq"], threshold)
        for name in sorted(forces)
    }
    if not sides and (shared := _shared_belt(names, forces, plates, first_foot)):
        name, force = shared
        if feet is None and first_foot is None:
            raise InputError(
                f"{name!r} bears both feet, and there are no markers to tell them "
                "apart. Give first_foot='right' or 'left'."
            )
        events = single_belt_events(raw, name, force, threshold, first_foot, feet)
        return _with_crossover_marks(raw, events, [])
    for name in names if sides else ():
        if _bears_both(forces[name], plates[name]):
            raise InputError(
                f"{name!r} seems to bear both feet. For a single belt, give "
                f"channels={name!r} and first_foot='right' or 'left'."
            )
    plates = {name: plate for name, plate in plates.items() if len(plate.extents)}
    for group in sides.values() or [names]:
        if not plates.keys() & group:
            raise InputError(
                f"No step in {listing(group)} rises {threshold:g} N above the unloaded "
                "level. Name a vertical force in newtons that is stepped on in "
                "channels=, or use mark_gait_from_markers."
            )
    for name in sorted(plates.keys() & names):
        if sign_is_a_guess(forces[name], raw.info["sfreq"], threshold):
            warn(
                f"{name!r} is as flat under a foot as without one, so stance and swing "
                "may be swapped. Check the events by eye; if they are, subtract the "
                "empty plate's level from the force."
            )
    steps = _steps_by_side(raw, plates, names, sides, first_foot, feet)
    events = {}
    for side in sides or steps:
        events |= contact_events(side, steps[side].events)
    return _with_crossover_marks(
        raw, events, [span for s in steps.values() for span in s.spans]
    )


def _resolve_channels(
    raw: mne.io.BaseRaw, channels: Mapping[str, str | Sequence[str]] | str | None
) -> tuple[_Sides, list[str]]:
    """Give the user's channels by side, and all the channels to be marked from."""
    if channels is None:
        if not (names := plate_names(raw)):
            raise InputError(
                f"No vertical force among {listing(raw.ch_names)}: none is named like "
                f"Fz1. If there is one under another name, name it. {_ASK}."
            )
        return {}, names
    if isinstance(channels, str):
        channel_indices(raw.ch_names, [channels])
        return {}, [channels]
    sides = channels_by_side(raw, channels)
    names = [name for group in sides.values() for name in group]
    if len(set(names)) < len(names):
        if len(set(names)) == 1 and len(sides) == 2:
            return {}, names[:1]
        raise InputError(
            f"A plate is named twice in channels=: {listing(names)}. Give each plate "
            "to one side only."
        )
    return sides, names


def _shared_belt(
    names: list[str],
    forces: Mapping[str, FloatArray],
    plates: _Plates,
    first_foot: str | None,
) -> tuple[str, FloatArray] | None:
    """Give the name and force of the belt that bears both feet, if there is one."""
    full = [n for n in names if is_never_empty(forces[n], plates[n].sfreq)]
    used = [n for n in names if n in full or len(plates[n].extents)]
    shared = [n for n in used if _bears_both(forces[n], plates[n])]
    # Without first_foot, that weight may as well be the plate's offset.
    if len(used) == 1 and first_foot:
        (name,) = used
        shared = used if rests_on_weight(forces[name], plates[name].extents) else shared
    if not shared or len(used) > 2:
        return None
    name = shared[0]
    if len(used) == 1:
        return name, forces[name]
    if not full:
        # A runner has one foot down at a time, so the sum holds every step whole.
        logger.info(f"Both feet run on {name!r}, so {listing(used)} are summed.")
        return name, plates[used[0]].load + plates[used[1]].load
    (other,) = set(used) - {name}
    if other in full or is_belt(plates[other].extents):
        raise InputError(
            f"{name!r} is never empty, and {other!r} is loaded too, so the feet do not "
            "keep to a belt each or to one belt. Use mark_gait_from_markers."
        )
    warn(
        f"Both feet walk on {name!r}, but {other!r} is stepped on at "
        f"{listing(plates[other].extents[:, 0].round(1).tolist())} s. Check the "
        "events there by eye."
    )
    return name, forces[name]


def _bears_both(force: FloatArray, plate: Steps) -> bool:
    """Tell a single belt: never empty, or in running hit too often for one foot."""
    period, duty = period_and_duty(plate.extents)
    # One foot is as quick as a jogger's two only in a sprint, when it is mostly up.
    running = period < (0.62 if duty > 0.5 else 0.48)
    return running or is_never_empty(force, plate.sfreq)


def _steps_by_side(
    raw: mne.io.BaseRaw,
    plates: _Plates,
    names: list[str],
    sides: _Sides,
    first_foot: str | None,
    feet: MarkerEvidence | None,
) -> _Plates:
    """Give each foot's steps, without the rejected ones."""
    used = [name for name in names if name in plates]
    belts = [name for name, plate in plates.items() if is_belt(plate.extents)]
    one_each = all(len(group) == 1 for group in sides.values())
    if one_each and len(used) <= 2 and set(used) <= set(belts):
        owner = {s: g[0] for s, g in sides.items()} or _belts_by_side(
            {name: plates[name] for name in used}, first_foot, feet
        )
        if len(owner) == 1 and len(belts) == 2:  # the other belt shows the cross-overs
            owner[_OTHER[next(iter(owner))]] = (set(belts) - set(used)).pop()
        return _treadmill({side: plates[name] for side, name in owner.items()}, feet)
    if feet is None and not sides:
        raise _cannot_tell(used)
    return _overground(raw, {name: plates[name] for name in used}, sides, feet)


def _cannot_tell(names: list[str]) -> InputError:
    return InputError(
        f"Cannot tell which foot is on which of {listing(names)} without heel and "
        f"pelvis markers that show it. {_ASK}."
    )


def _usual_side(plate: Steps, feet: MarkerEvidence | None) -> str | None:
    stance_sides = (
        [side for side in feet.stance_sides(plate.extents) if side] if feet else []
    )
    return next(
        (s for s in SIDES if stance_sides.count(s) > 0.75 * len(stance_sides)), None
    )


def _belts_by_side(
    belts: _Plates, first_foot: str | None, feet: MarkerEvidence | None
) -> dict[str, str]:
    """Tell which foot walks on which belt."""
    votes = {name: _usual_side(belt, feet) for name, belt in belts.items()}
    owner = {side: name for name, side in votes.items() if side}
    if not owner and first_foot:
        first = min(belts, key=lambda name: np.fmin.reduce(belts[name].seen[:, 0]))
        owner = {first_foot: first}
    if not owner or len(owner) < sum(map(bool, votes.values())):
        raise _cannot_tell(list(belts))
    for name in belts.keys() - owner.values():
        owner[_OTHER[next(iter(owner))]] = name
    logger.info("Belts: " + ", ".join(f"{s} foot on {n}" for s, n in owner.items()))
    return owner


def _treadmill(belts: _Plates, feet: MarkerEvidence | None) -> _Plates:
    if min(len(belt.extents) for belt in belts.values()) < 4:
        warn("With under 4 steps on a belt, a cross-over may go unseen. Check by eye.")
    if len(belts) == 2:
        reject_on_split_belt(*belts.values())
    for side, belt in belts.items():
        if len(belts) == 1:
            reject_on_lone_belt(belt)
        reject_cut_steps(belt)
        period, duty = period_and_duty(belt.extents)
        if period > _SLOWEST_RUN and duty < 0.45:
            warn(
                f"The {side} foot is down {duty:.0%} of each {period:.1f} s, which is "
                "neither walking nor running. If the force has a large offset, "
                "stance and swing may be swapped: subtract the empty plate's level."
            )
        majority = _usual_side(belt, feet)
        if feet is not None and majority == side:
            feet.reject_mistimed_events(belt, side)
        elif majority:
            warn(
                f"The markers put the {majority} foot on the belt given as {side}. "
                "Check the sides in channels= and the markers' names."
            )
    return belts


def _overground(
    raw: mne.io.BaseRaw, plates: _Plates, sides: _Sides, feet: MarkerEvidence | None
) -> _Plates:
    """Gather each foot's contacts from all plates, leaving out the partial hits."""
    like = next(iter(plates.values()))
    loads = {side: np.zeros(raw.n_times) for side in sides or SIDES}
    skipped = []
    for name, plate in plates.items():
        given = next((side for side in sides if name in sides[side]), None)
        if feet is None:
            loads[str(given)] += plate.load
            continue
        corners = raw.info["chs"][raw.ch_names.index(name)]["loc"]
        stance_sides = feet.stance_sides(plate.extents)
        for extent, seen, owner in zip(
            plate.extents, plate.seen, stance_sides, strict=True
        ):
            side = given or owner
            if (
                side
                and owner in (side, None)
                and feet.is_whole(extent, seen, side, corners)
            ):
                start, stop = np.round(extent * plate.sfreq).astype(int)
                span = slice(max(start - 1, 0), stop + 1)
                loads[side][span] += plate.load[span]
            else:
                skipped.append(f"{name} at {extent[0]:.2f} s")
    if skipped:
        logger.info(f"Skipped as not one whole, known foot: {listing(skipped)}.")
    steps = {s: Steps(load, like.sfreq, like.threshold) for s, load in loads.items()}
    for foot in steps.values() if feet is None else ():
        reject_odd_shapes(foot)
    if not any(np.isfinite(foot.events).any() for foot in steps.values()):
        raise InputError(
            "No step is wholly on one plate with the expected foot. Check the sides "
            "in channels=, or use mark_gait_from_markers."
        )
    return {side: foot for side, foot in steps.items() if sides or len(foot.extents)}


def _with_crossover_marks(
    raw: mne.io.BaseRaw, events: Events, spans: list[tuple[float, float]]
) -> mne.io.BaseRaw:
    raw = with_marks(raw, events)
    marked = {side for _, side in events}
    present = set(raw.annotations.description)
    if any(f"{HEEL_STRIKE}/{side}" in present for side in set(SIDES) - marked):
        # The earlier spans still speak for the other foot's marks.
        old = _annotations.matching(raw, CROSSOVER.__eq__)
        starts = _annotations.onsets(raw)[old]
        spans = [
            *spans,
            *zip(starts, starts + raw.annotations.duration[old], strict=True),
        ]
    _annotations.remove(raw, CROSSOVER.__eq__)
    starts, stops = merge_spans(spans).clip(0, raw.n_times / raw.info["sfreq"]).T
    _annotations.annotate(raw, starts, CROSSOVER, stops - starts)
    if starts.size:
        logger.info(
            f"Marked {starts.size} span(s) of {(stops - starts).sum():.1f} s in all as "
            f"{CROSSOVER}; mend_crossovers can fill them in from markers."
        )
    return raw
