"""Finding the events and the side that a protocol needs."""

from collections.abc import Sequence

import mne
import numpy as np

from ..._errors import InputError
from ..._gait_labels import HEEL_STRIKE, read_label
from ..._logging import collect_warnings, logger, warn
from ...events._markers import mark_gait_from_markers
from ...events._marks import CROSSOVER, SIDES, gait_times, marked_sides, offsets
from ...events._strides import overlapping
from ...events.force._mark import mark_gait_from_force
from ...events.force._stepping import plates_show_steps
from ...protocol._protocol import Protocol

_SAME_STEP = 0.2  # s; a plate's and a marker's heel strike this close are one
_MOST_MISSED = 0.25  # of a foot's steps; each missed one costs two strides
_FEWEST_ON_A_BELT = 4  # heel strikes; overground plates seldom catch as many of a foot


def with_gait_events(
    raw: mne.io.BaseRaw, protocol: Protocol
) -> tuple[mne.io.BaseRaw, str]:
    """Keep marked heel strikes, or else find them; also say where they came from."""
    if marked_sides(raw):
        return raw, "annotations"
    finders = {"force": _from_force, "markers": _from_markers}
    if unsided := _unsided_strikes(raw):
        raise InputError(
            f"The events {unsided[0]!r} do not say which foot. Map them with "
            f"--labels '{unsided[0]}=heel_strike/right' (or left), or with "
            "mark_gait_from_annotations."
        )
    failures, causes = [], []
    for source in sorted(finders, key=lambda name: name != protocol.gait_events):
        try:
            marked = finders[source](raw, protocol)
        except InputError as error:
            # The remedy names that function's options, which analyze does not have.
            failures.append(f"From {source} (mark_gait_from_{source}): {error}")
            causes.append(str(error).split(". ")[0].rstrip("."))
            continue
        if failures:
            warn(
                f"Gait events come from {source}, not {protocol.gait_events}. "
                f"{causes[0]}."
            )
        logger.info(f"Found gait events from {source}")
        return marked, source
    why = " ".join(failures) if "misc" in raw else ""
    raise InputError(
        f"Protocol {protocol.name!r} needs heel strikes, and none are marked. Give "
        "an event table (add_events, --events), mark them (mark_gait_events, "
        "mark_gait_from_force, mark_gait_from_imu), or use 'hold' (with EEG, "
        f"segments='fixed') for a steady contraction. {why}".strip()
    )


def uses_zeni(protocol: Protocol) -> bool:
    """Tell the settings of zipser2022, which is published with Zeni's rule."""
    return protocol.gait_events == "markers" and not protocol.realign


def _from_markers(raw: mne.io.BaseRaw, protocol: Protocol) -> mne.io.BaseRaw:
    method = "zeni" if uses_zeni(protocol) else "contact"
    return mark_gait_from_markers(raw, method=method)


def _from_force(raw: mne.io.BaseRaw, protocol: Protocol) -> mne.io.BaseRaw:
    """Mark from the plates, unless they miss many steps that the markers show."""
    with collect_warnings(quiet=True) as notes:
        marked = mark_gait_from_force(
            raw, threshold=protocol.force_threshold, lowpass=protocol.force_lowpass
        )
    if (by_markers := _try_markers(raw)) is not None:
        _check_coverage(marked, by_markers)
    for note in notes:
        warn(note)
    return marked


def _check_coverage(by_force: mne.io.BaseRaw, by_markers: mne.io.BaseRaw) -> None:
    """Refuse plates that catch too few of either foot's steps."""
    caught = {side: gait_times(by_force, HEEL_STRIKE, side) for side in SIDES}
    seen = {side: gait_times(by_markers, HEEL_STRIKE, side) for side in SIDES}
    if any(seen[side].size < caught[side].size - 1 for side in SIDES):
        return  # the markers miss steps too
    on_a_belt = max(map(len, caught.values())) >= _FEWEST_ON_A_BELT
    for side, strikes in seen.items():
        if strikes.size < 2 or (on_a_belt and not caught[side].size):
            continue  # no stride to gain, or one belt was recorded on purpose
        found = np.abs(offsets(strikes, caught[side])) < _SAME_STEP
        if on_a_belt:  # a cross-over is seen, and mend_crossovers is its remedy
            near = strikes - _SAME_STEP, strikes + _SAME_STEP
            found |= overlapping(by_force, *near, CROSSOVER)
        if np.mean(~found) > _MOST_MISSED:
            raise InputError(
                f"The force plates catch only {found.sum()} of the {strikes.size} "
                f"{side} heel strikes that the markers show."
            )


def choose_side(
    raws: Sequence[mne.io.BaseRaw], side: str | None, legs: Sequence[str]
) -> str:
    """Settle whose strides to use, from the marks and the legs of the muscles."""
    marked = marked_feet(raws)
    if side is None and len(legs) == 1 and legs[0] in marked:
        return legs[0]
    if side is None and len(marked) > 1:
        warn(
            "Both feet have heel strikes, so the right side was assumed. Say which "
            "leg the muscles are on with side= (--side)."
        )
    return side or (marked or SIDES)[0]


def marked_feet(raws: Sequence[mne.io.BaseRaw]) -> list[str]:
    """Name the feet that have heel strikes in any trial."""
    return [s for s in SIDES if any(s in marked_sides(raw) for raw in raws)]


def shows_steps(raw: mne.io.BaseRaw, protocol: Protocol) -> bool:
    """Tell whether marks, force plates or foot markers show that this is gait."""
    if marked_sides(raw) or _unsided_strikes(raw):
        return True
    if plates_show_steps(raw, protocol.force_threshold):
        return True
    return _try_markers(raw) is not None


def _unsided_strikes(raw: mne.io.BaseRaw) -> list[str]:
    labels = sorted(set(raw.annotations.description.tolist()))
    return [label for label in labels if read_label(label) == (HEEL_STRIKE, None)]


def _try_markers(raw: mne.io.BaseRaw) -> mne.io.BaseRaw | None:
    """Give a copy with gait events from markers, or None if they give none."""
    try:
        with collect_warnings(quiet=True):
            return mark_gait_from_markers(raw, method="zeni")  # the quicker rule
    except InputError:
        return None
