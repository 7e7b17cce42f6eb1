"""Units as files spell them."""

import re
import unicodedata
from typing import NamedTuple

from mne.io.constants import FIFF


class Unit(NamedTuple):
    """The factor to SI, and MNE's code for the SI unit."""

    scale: float
    code: int


UNSCALED = Unit(1.0, FIFF.FIFF_UNIT_NONE)
ELECTRIC = (FIFF.FIFF_UNIT_V, FIFF.FIFF_UNIT_A)

_PREFIXES = {"": 1.0, "k": 1e3, "c": 1e-2, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_WORDS = {"kilo": "k", "centi": "c", "milli": "m", "micro": "u", "mikro": "u"}
_BASES = (
    ("([mun]?)(?:v|volts?)", FIFF.FIFF_UNIT_V),
    ("([mun]?)(?:a|amps?|amperes?)", FIFF.FIFF_UNIT_A),
    ("(k?)(?:n|newtons?)", FIFF.FIFF_UNIT_N),
    ("([cm]?)(?:m|meters?|metres?)", FIFF.FIFF_UNIT_M),
)
_TIMES = (
    ("s|secs?|seconds?|sekunden?", 1.0),
    ("ms|msecs?|mseconds?|msekunden?", 1e-3),
    ("us|usecs?|useconds?", 1e-6),
    ("ns|nanoseconds?", 1e-9),
    ("mins?|minutes?", 60.0),
)
_FACTOR = r"(?:[kcm]?[gmnl]|s|sec|min|h|deg|°|rad|w|j|pa)(?:(?:\*\*|\^)?-?\d)?"
_OTHER = re.compile(
    r"m?g|kg|lbs?f?|deg(?:rees?)?|°|rad(?:ians?)?|%.*|n[.*· ]?m?m|[km]?pa|k?hz|w|bpm"
    r"|(?:[cm]?m|deg|°|rad)/s(?:ec)?(?:\^?2|²|/s)?|dps|[mu]t|tesla|k?ohms?|°c"
    r"|m?l/(?:s|min).*|cmh2o|mmhg|m?l|(?:m?lit(?:er|re)s?)|(?:deg(?:rees?)?_?|°)[cf]"
    r"|celsius|kelvin|arcdeg|grad|percent|rpm|m?bar|psi|gauss|local_flux|[um]?siemens"
    r"|u?mho|j|watts?|beats/min|km/h"
    # Products and quotients, such as neo's "kg*m/s**2" and Shimmer's "m/(s^2)".
    rf"|(?:1|{_FACTOR})(?:[*/·]\(?{_FACTOR}\)?)+"
)
_ARBITRARY = re.compile(
    r"a\.?u|arb.*|counts?|ad[cu]|lsb|bits?|raw|none|-+|n/a|\?*|no_?units?|unitless"
    r"|dimensionless"
)
# "(A)" is amperes, but these stand for a side or a part of a muscle.
_NOT_IN_BRACKETS = ("a", "M", "L", "l", "ML", "J")


def _fold(text: str) -> str:
    # "Âµ" and U+FFFD are what a wrong code page makes of the micro sign.
    text = re.sub("Âµ|Î¼|[µμ\ufffd]", "u", text.strip("()[] \t\0"))
    text = (
        unicodedata.normalize("NFKC", text).lower().replace(" ", "").removesuffix(".")
    )
    for word, letter in _WORDS.items():
        text = text.replace(word, letter)
    return text


def parse_unit(text: str | None) -> Unit | None:
    """Give the unit of a signal; None if it is absent, arbitrary or unknown."""
    folded = _fold(text or "")
    for pattern, code in _BASES:
        if found := re.fullmatch(pattern, folded):
            return Unit(_PREFIXES[found[1]], code)
    return UNSCALED if _OTHER.fullmatch(folded) or time_scale(folded) else None


def time_scale(text: str | None) -> float | None:
    """Give the seconds in a unit of time; None for any other text."""
    folded = _fold(text or "")
    return next((s for pattern, s in _TIMES if re.fullmatch(pattern, folded)), None)


def is_unit(text: str) -> bool:
    """Tell whether a header's text is a unit, be it an arbitrary one."""
    return parse_unit(text) is not None or bool(_ARBITRARY.fullmatch(_fold(text)))


def split_unit(header: str) -> tuple[str, str | None]:
    """Split "TA (mV)", "TA [mV]", "TA, mV" or "TA_mV" into name and unit."""
    header = header.strip().replace("（", "(").replace("）", ")")
    found = re.fullmatch(r"(.*)[(\[]([^()\[\]]+)[)\]]", header)
    in_brackets = found and is_unit(found[2]) and found[2] not in _NOT_IN_BRACKETS
    if found and in_brackets and found[1].strip():
        return found[1].strip(" _,"), found[2].strip()
    found = re.fullmatch(r"(.*\S)[ _,/]+([muµμ]V|[uµμ]A|mA|[mu]v|V)", header)
    if found:
        return re.sub(r"[ _]in$", "", found[1].strip(" _,/")), found[2]
    return header, None
