"""Which leg each pair is on, and whose strides cut it."""

from collections.abc import Iterable, Mapping
from typing import Any

import mne
import pandas as pd

from ...._errors import InputError, listing
from ...._gait_labels import BOTH, SIDES, Reading, read_names
from ...._logging import logger, warn
from ._names import MuscleNames, describe_matches, find_name

Named = list[tuple[str, str]]
Muscles = Mapping[str, Reading]


def legs_of(names: Iterable[str], muscles: Muscles) -> list[str]:
    """Give the legs of those names that are muscles, in their order."""
    sides = (muscles[name].side for name in names if name in muscles)
    return list(dict.fromkeys(filter(None, sides)))


def leg_of(pair: tuple[str, str], muscles: Muscles, default: str) -> str:
    """Give the leg of a pair's first muscle that names one."""
    return [*legs_of(pair, muscles), default][0]


def read_muscles(info: mne.Info) -> dict[str, Reading]:
    """Read the names of all EMG channels, also of those that are bad or in no pair."""
    return read_names(muscles_of(info))


def read_channels(info: mne.Info) -> dict[str, Reading]:
    """Read every name; forces and markers have no say in the sides of muscles."""
    return read_names(info.ch_names) | read_muscles(info)


def muscles_of(info: mne.Info) -> list[str]:
    """Name the EMG channels."""
    kinds = zip(info.ch_names, info.get_channel_types(), strict=True)
    return [name for name, kind in kinds if kind == "emg"]


def spell_pairs(pairs: Any, info: mne.Info, side: str | None) -> tuple[Any, bool]:
    """Spell pairs as the recording does; a pair without a side is put on each leg.

    Also tell whether that made two pairs of one. What cannot be matched is left as it
    is, for ``resolve_pairs`` to judge.
    """
    if isinstance(pairs, str) or not isinstance(pairs, Iterable):
        return pairs, False
    entries = list(pairs)
    if entries and all(isinstance(entry, str) for entry in entries):
        entries = [tuple(entries)]
    kinds = {*info.get_channel_types(), "all", "meg", "eeg", "emg"}
    matched: dict[str, str] = {}
    channels = read_channels(info)

    def spell(end: Any) -> Any:
        if not isinstance(end, str) or end in kinds:
            return end
        found = find_name(end, channels) or end
        if found != end:
            matched[end] = found
        return found

    spelled = []
    for entry in entries:
        if isinstance(entry, tuple | list) and len(entry) == 2:
            spelled += _on_each_leg(tuple(map(spell, entry)), info, kinds, side)
        else:
            spelled.append(entry)
    if matched:
        warn(f"Channels were matched by their names: {describe_matches(matched)}.")
    return spelled, len(spelled) > len(entries)


def _on_each_leg(
    pair: tuple[Any, ...], info: mne.Info, kinds: set[str], side: str | None
) -> list[Any]:
    names = [end for end in pair if isinstance(end, str) and end not in kinds]
    bare = [name for name in names if name not in info.ch_names]
    on_leg, channels = {}, read_channels(info)
    for leg in legs_of(names, channels) or SIDES:
        found = {name: find_name(name, channels, leg) for name in bare}
        if bare and all(found.values()):
            on_leg[leg] = tuple(found[e] if e in bare else e for e in pair)
    if side in on_leg:
        return [on_leg[side]]
    if side in SIDES and on_leg:
        raise InputError(
            f"The pair {pair!r} is only on the {next(iter(on_leg))} leg, but the side "
            f"is {side}. Correct the side, or give the channels' full names."
        )
    # A bad electrode on one leg must not cost the other leg.
    bads = info["bads"]
    good = [p for p in on_leg.values() if not any(end in bads for end in p)]
    if good and len(good) < len(on_leg):
        warn(f"The pair {pair!r} has a bad channel on one leg, which is left out.")
    return good or list(on_leg.values()) or [pair]


def keep_legs(
    pairs: Named, muscles: Muscles, side: str | None, *, asked: bool
) -> Named:
    """Keep the pairs that suit a side; ``asked`` says that the user named them."""
    legs = {pair: legs_of(pair, muscles) for pair in pairs}
    if side is None or len({leg for each in legs.values() for leg in each}) < 2:
        return pairs
    kept = [p for p in pairs if side == BOTH or side in (legs[p] or [side])]
    if not asked:
        kept = [p for p in kept if len(legs[p]) < 2] or kept
    if others := [":".join(pair) for pair in pairs if pair not in kept]:
        text = f"With side={side!r}, these pairs are left out: {listing(others, 6)}."
        ends = {end for pair in pairs if pair not in kept for end in pair}
        if unsure := [n for n, each in muscles.items() if n in ends and not each.sure]:
            warn(
                f"{text} The L or R in {listing(unsure, 6)} was read as the leg. If it "
                "means something else, use rename (--rename OLD=NEW)."
            )
        elif asked:
            warn(f"{text} With side='both' (--side both), each leg has its own foot.")
        else:
            logger.info(text)
    return kept


def by_foot(pairs: Named, muscles: Muscles) -> dict[str, Named]:
    """Group pairs by the foot that cuts them: their own, or else their seed's."""
    legs = {pair: legs_of(pair, muscles) for pair in pairs}
    named = [side for side in SIDES if any(side in each for each in legs.values())]
    if not named:
        raise InputError(
            f"side='both' needs to know each muscle's leg, and {listing(muscles, 6)} "
            "do not say. Name them like TA_left and TA_right (--rename OLD=NEW), or "
            "give one side."
        )
    feet = {pair: (legs[pair] or named)[0] for pair in pairs}
    groups = {side: [p for p in pairs if feet[p] == side] for side in sorted(SIDES)}
    for side, group in groups.items():
        if neither := [":".join(pair) for pair in group if not legs[pair]]:
            warn(f"{listing(neither, 6)} names no leg, and uses the {side} strides.")
    return {side: group for side, group in groups.items() if group}


def warn_of_other_foot(pairs: Named, muscles: Muscles, foot: str) -> None:
    """Name the pairs that are not wholly on the leg whose strides cut them."""
    legs = {":".join(p): legs_of(p, muscles) for p in pairs}
    if across := [pair for pair, each in legs.items() if len(each) > 1]:
        warn(f"{listing(across, 6)} lies across the legs, and uses the {foot} strides.")
    other = SIDES[foot == SIDES[0]]
    if wrong := [pair for pair, each in legs.items() if each == [other]]:
        which = "The muscles" if len(wrong) == len(legs) else listing(wrong, 6)
        warn(
            f"{which} seem to be on the {other} leg, but the {foot} foot times the "
            "strides. Check side= (--side); 'both' cuts each leg by its own foot."
        )


def with_muscles_and_leg(
    summary: pd.DataFrame,
    types: dict[str, str],
    leg: str,
    names: MuscleNames,
    recorded: mne.Info | None = None,
) -> pd.DataFrame:
    """Add ``muscles`` and ``leg``; ``leg`` is for pairs whose names give none.

    Without the ``recorded`` channels, only the names in ``types`` are read together.
    """
    rows = list(zip(summary["seed"], summary["target"], strict=True))
    muscles = read_names(name for name, kind in types.items() if kind == "emg")
    if recorded is not None:
        muscles |= {n: each for n, each in read_muscles(recorded).items() if n in types}
    labels = {pair: names.label(pair, muscles) for pair in dict.fromkeys(rows)}
    legs = {pair: leg_of(pair, muscles, leg) for pair in labels}
    return summary.assign(
        muscles=[labels[pair] for pair in rows], leg=[legs[pair] for pair in rows]
    )
