"""The names of sides, pairs and gait events: ours, and those that other tools write."""

import re
from collections.abc import Iterable
from typing import NamedTuple

#: What a table of events may call the column that names the foot.
SIDE_COLUMNS = ("side", "context", "foot", "leg")
SIDES = ("right", "left")
BOTH = "both"
HEEL_STRIKE, TOE_OFF = "heel_strike", "toe_off"
KINDS = (HEEL_STRIKE, TOE_OFF)

_SIDE_WORDS = {
    **dict.fromkeys(("right", "rt", "r"), "right"),
    **dict.fromkeys(("left", "lt", "l"), "left"),
}
# German and Dutch. Within a longer name, these words may mean something else.
_WHOLE_CELLS = {"rechts": "right", "re": "right", "links": "left", "li": "left"}
_SIDE = "|".join(_SIDE_WORDS)
_CELL = re.compile(r"\W*([a-z]+?)[\W_]*(?:foot|leg|limb|side)?\.?['\"\s]*")
# A word of its own; or run together, as in LeftTA and TALeft.
_WORD = re.compile(
    r"(?<![^\W\d_])(?:(?i:right|left|rt|lt)(?![^\W\d_])"
    r"|(?:[Rr]ight|[Ll]eft)(?=[A-Z]))|(?:Right|Left)(?![a-z])"
)
# Where one letter can stand for the side, best first. L3 is a vertebra.
_LEADING, _APART, _GLUED_FIRST, _GLUED_LAST = _PLACES = (
    re.compile(r"^[\W_]*([rl])(?![^\W_])", re.IGNORECASE),
    re.compile(r".*(?<![^\W\d_])([rl])(?![^\W_])", re.IGNORECASE),
    re.compile(r"^([rl])(?=[^\W\d_][^\W_])", re.IGNORECASE),
    re.compile(r".*[^\W\d_][^\W_]([rl])$", re.IGNORECASE),
)
# Lateralis, longus and rectus.
_ANATOMY = re.compile(
    r"(?:vas|gas|peron|fibul|add)[a-z]*[\W_]+l\b|fem[a-z]*[\W_]+r\b", re.IGNORECASE
)
# Only known words count as a prefix: in "Tib.Ant", the first word is the muscle.
_DEVICE = re.compile(
    r"(?:(?:s?emg|voltage|analog|sensor|noraxon|ultium|desk|receiver|delsys|trigno"
    r"|avanti|cometa|myon)(?:[\s_-]?\d+)?[\s_.:-]+)+(?=.*[^\W\d_])",
    re.IGNORECASE,
)
_NO_MUSCLE = re.compile(r"s?emg[\W_\d]*|[\W_\d]*\w?[\W_\d]*", re.IGNORECASE)
_SPARE = re.compile(
    r"(?:s?emg|e[ck]g|voltage|analog|sensor|ch|channel|sync|trigger|[\W_\d])*",
    re.IGNORECASE,
)
_SEPARATORS = " _-.:/"
_LABEL = re.compile(
    rf"({_SIDE})?"
    r"(?:((?:heel|foot)(?:strike|contact)|initialcontact|touchdown|hs|fs|ic|td)"
    rf"|(?:toe|foot|lift)off|to|fo)s?({_SIDE})?(?:times?)?"
)


def read_side(text: str) -> str | None:
    """Give the side that a whole cell or word names, such as "R" or "left foot"."""
    found = _CELL.fullmatch(text.casefold())
    return (_SIDE_WORDS | _WHOLE_CELLS).get(found[1]) if found else None


def read_sides(text: str) -> str | None:
    """Give the side that a cell names, which may be both."""
    both = text.strip().casefold() in (BOTH, "both legs", "bilateral")
    return BOTH if both else read_side(text)


def read_pair(text: str) -> tuple[str, str] | None:
    """Give the two names in "TA:MG"; a colon in a name has a backslash before it."""
    ends = [end.replace("\0", ":") for end in text.replace("\\:", "\0").split(":")]
    return (ends[0], ends[1]) if len(ends) == 2 and all(ends) else None


class Reading(NamedTuple):
    """What a channel's name says."""

    muscle: str  # without the side, and without a device's prefix
    side: str | None = None
    sure: bool = True  # not so for a lone letter with no twin on the other side

    @property
    def key(self) -> tuple[str, str | None]:
        """What two spellings of one channel share."""
        # "1_2" is not "12", so a separator between digits stays.
        muscle = re.sub(r"(?<=\d)[\s_.:/-]+(?=\d)", "|", self.muscle.casefold())
        return re.sub(r"[\s_.:/-]+", "", muscle), self.side


def side_in_name(name: str) -> str | None:
    """Give the side in a name that stands alone; ``read_names`` knows better."""
    return read_names([name])[name].side


def read_names(names: Iterable[str]) -> dict[str, Reading]:
    """Read the muscles of one recording together.

    A word for a side always counts. One letter may as well mean lateralis or rectus, so
    it counts only where the other names bear it out.
    """
    names = list(names)
    read = {name: _by_word(name) for name in names if _WORD.search(name)}
    for place in _PLACES:
        read |= _by_letter([name for name in names if name not in read], place, read)
    return {name: read.get(name) or sideless(name) for name in names}


def sideless(name: str) -> Reading:
    """Read a name as if it said nothing of the side."""
    return Reading(_muscle(name) or name)


def _muscle(text: str) -> str:
    rest = re.sub(r"([\s_.-])[\s_.-]+", r"\1", re.sub(r"\(\)|\[\]", "", text))
    rest = rest.strip(_SEPARATORS)
    prefix = _DEVICE.match(rest)
    if prefix is None:
        return rest
    # In "Sensor 2: EMG", only the prefix's number tells the channels apart.
    if re.search(r"\d", prefix[0]) and _NO_MUSCLE.fullmatch(rest[prefix.end() :]):
        return rest
    return rest[prefix.end() :]


def _by_word(name: str) -> Reading:
    sides = {_SIDE_WORDS[word.casefold()] for word in _WORD.findall(name)}
    if len(sides) > 1:
        return sideless(name)
    return Reading(_muscle(_WORD.sub("", name)) or name, sides.pop())


def _by_letter(
    names: list[str], place: re.Pattern[str], settled: dict[str, Reading]
) -> dict[str, Reading]:
    """Read those names whose L or R in one place is a side."""
    found, medial = {}, set()
    plain = {sideless(name).key for name in names}
    for name in names:
        start = prefix.end() if (prefix := _DEVICE.match(name)) else 0
        letter = place.match(name[start:])
        if letter and not re.fullmatch(r"[rl][\W_]+[rl]", name, re.IGNORECASE):
            at = start + letter.start(1)
            before, after = name[:at], name[at + 1 :]
            side = _SIDE_WORDS[letter[1].casefold()]
            found[name] = Reading(_muscle(before + after) or name, side)
            if side == "left" and sideless(f"{before}M{after}").key in plain:
                medial.add(name)
    keys = {each.key for each in (*found.values(), *settled.values())}
    twins = {
        name: each
        for name, each in found.items()
        if all((each.key[0], side) in keys for side in SIDES)
    }
    lone = [name for name in found if name not in twins and name not in medial]
    in_all = all(n in twins or n in lone or _SPARE.fullmatch(n) for n in names)
    if place in (_GLUED_FIRST, _GLUED_LAST):  # or else SOL and REC would have a side
        mostly = place is _GLUED_FIRST and 2 * len(twins) > len(names)
        borne_out = bool(twins) and (in_all or mostly)
    else:
        anatomy = place is _APART and all(map(_ANATOMY.search, lone))
        borne_out = bool(twins) or (in_all and not anatomy)
    return twins | {n: found[n]._replace(sure=False) for n in lone if borne_out}


def read_label(label: str) -> tuple[str, str | None] | None:
    """Give a gait label's kind, and its side if it names one; None for others."""
    found = _LABEL.fullmatch(re.sub(r"[\W_]+", "", label.casefold()))
    if not found or (found[1] and found[3]):
        return None
    return HEEL_STRIKE if found[2] else TOE_OFF, read_side(found[1] or found[3] or "")
