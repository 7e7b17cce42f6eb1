"""Channel names that are spelled differently, but mean the same muscle."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...._errors import InputError, listing, unknown
from ...._gait_labels import Reading, read_names, sideless

#: The channels of one recording, or some of them with what their names say there.
Names = Iterable[str] | Mapping[str, Reading]


def readings_of(names: Names) -> Mapping[str, Reading]:
    """Read names together, unless that is done already."""
    return names if isinstance(names, Mapping) else read_names(names)


def muscle_in(name: str) -> str:
    """Give a channel's name without its side and without a device's prefix."""
    return read_names([name])[name].muscle


def name_key(name: str) -> tuple[str, str | None]:
    """Give what two spellings of one channel share: the muscle, and the side."""
    return read_names([name])[name].key


def find_name(name: str, known: Names, side: str | None = None) -> str | None:
    """Find a name as it is spelled among others; ``side`` is added to a bare one."""
    known = readings_of(known)
    if side is None:
        return name if name in known else _match(name, name_key(name), known)
    wanted = sideless(name).key[0], side
    return _only(name, [other for other in known if known[other].key == wanted])


def _match(
    name: str, key: tuple[str, str | None], known: Mapping[str, Reading]
) -> str | None:
    """Match by what names say in their recordings, or else by what they say alone."""
    found = [other for other in known if known[other].key == key]
    alone = name_key(name)
    return _only(name, found or [other for other in known if name_key(other) == alone])


def _only(name: str, found: list[str]) -> str | None:
    if len(found) > 1:
        raise InputError(
            f"{name!r} could be any of {listing(found)}. Give the exact name, or tell "
            "them apart with rename (--rename OLD=NEW)."
        )
    return found[0] if found else None


def respell(names: Names, known: Names) -> dict[str, str]:
    """Map each name that is not known to the known spelling of it, if there is one."""
    names, known = readings_of(names), readings_of(known)
    free = {name: each for name, each in known.items() if name not in names}
    changes = {
        name: spelling
        for name, each in names.items()
        if name not in known and (spelling := _match(name, each.key, free))
    }
    for spelling in changes.values():
        if len(same := [name for name in changes if changes[name] == spelling]) > 1:
            raise InputError(
                f"{spelling!r} could be any of {listing(same)}. Say which with "
                "rename (--rename OLD=NEW)."
            )
    return changes


def describe_matches(changes: Mapping[str, str]) -> str:
    """Word a mapping of names."""
    return ", ".join(f"{old!r} as {new!r}" for old, new in changes.items())


def rename_in_place(inst: Any, rename: Mapping[str, str]) -> None:
    """Give channels the user's names; one that has its new name is left alone."""
    changes = {}
    for old, new in rename.items():
        if found := find_name(old, inst.ch_names):
            changes[found] = new
        elif new not in inst.ch_names:
            raise unknown("channel to rename", old, inst.ch_names)
    names = [changes.get(name, name) for name in inst.ch_names]
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(
            f"rename would give two channels the name {listing(twice)}. Give each "
            "muscle a name of its own."
        )
    inst.rename_channels(changes)


class MuscleNames:
    """Names pairs without their side, in the spelling and order that came first."""

    def __init__(self) -> None:
        self._spelling: dict[str, str] = {}
        self._ends: dict[frozenset[str], tuple[str, str]] = {}

    def ends(self, pair: tuple[str, str], channels: Names) -> tuple[str, str]:
        """Name a pair's two muscles; ``channels`` are all those of its recording."""
        known = readings_of(channels)
        keys = [each.key for each in known.values()]
        read = [known.get(name) or sideless(name) for name in pair]
        seed, target = (
            self._muscle(name, each, keys)
            for name, each in zip(pair, read, strict=True)
        )
        if {each.side for each in read} == {"left", "right"}:
            return seed, f"contralateral {target}"
        if seed == target:  # such as TA and TA_left
            return pair
        return seed, target

    def label(self, pair: tuple[str, str], channels: Names) -> str:
        """Give the ``muscles`` of a summary, such as "TAp-TAd"."""
        ends = self.ends(pair, channels)
        return "-".join(self._ends.setdefault(frozenset(ends), ends))

    def _muscle(
        self, name: str, read: Reading, keys: list[tuple[str, str | None]]
    ) -> str:
        muscle, side = read.key
        # Two channels of one recording and one leg are never the same muscle.
        alike = [s for m, s in keys if m == muscle and (s == side or None in (s, side))]
        if len(alike) > 1:
            return name
        return self._spelling.setdefault(muscle, read.muscle)
