"""The names of gait events: ours, and those that other tools write."""

import re

SIDES = ("right", "left")
HEEL_STRIKE, TOE_OFF = "heel_strike", "toe_off"
KINDS = (HEEL_STRIKE, TOE_OFF)

_LABEL = re.compile(
    r"(right|left|r|l)?"
    r"(?:((?:heel|foot)(?:strike|contact)|initialcontact|touchdown|hs|fs|ic|td)"
    r"|(?:toe|foot|lift)off|to|fo)s?(right|left|r|l)?(?:times?)?"
)


def read_label(label: str) -> tuple[str, str | None] | None:
    """Give a gait label's kind, and its side if it names one; None for others."""
    found = _LABEL.fullmatch(re.sub(r"[\W_]+", "", label.casefold()))
    if not found or (found[1] and found[3]):
        return None
    side = {"r": "right", "l": "left"}.get((found[1] or found[3] or " ")[0])
    return HEEL_STRIKE if found[2] else TOE_OFF, side
