"""What the lines above a table state about it."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ..._logging import logger
from ..core._units import parse_unit, time_scale
from ._lines import Lines
from ._numbers import parse_number

_SLOWEST = 20.0  # Hz; "2.000 Hz" has a thousands separator
_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
# A bare "frequency" or "rate" must open its cell: others are a filter's or the heart's.
_OPENS = r"(?:^\W*|[,;\t|]\W*)"
_RATE = re.compile(
    r"(?:\b(?:sampl\w*[ _]?(?:rate|freq\w*)|abtast(?:rate|frequenz)|sfreq|srate"
    r"|emg[ _]?(?:rate|freq\w*))"
    rf"|{_OPENS}(?:frequency|fs)|^\W*rate)"
    rf"(?:[\W_]+(?:in )?(k?hz))?\W+{_NUMBER}(?![.,]?\d| \d)[^\w\n]*?(k?hz|$|[,;\t|)])",
    re.IGNORECASE,
)
# Beside or below these words, a rate may be another signal's.
_OTHER_RATES = re.compile(
    r"force|kraft|plate|video|camera|kamera|marker|frame|kinemat|mocap|motion|imu\b"
    r"|\bacc(?:el|\b)|gyro|gonio|\beeg|\becg|\bstim",
    re.IGNORECASE,
)
_CHANGED_RATE = re.compile(r"(?:down|up|re)[ -]?sampl|decimat|original", re.IGNORECASE)
_OF_A_FILTER = re.compile(r"filter|notch|cut|pass|mains|\bline\b", re.IGNORECASE)
_INTERVAL = re.compile(
    rf"\bsampl\w*[ _]?(?:interval|period)\W+{_NUMBER} ?(\w+)"
    rf"|^\W*{_NUMBER} ?(\w+)/sample\b",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"^\W*(?:(?:(?:measure\w*|emg|data|signal|amplitude)[ _])?(?:units?|einheit)"
    r"|(?:all )?(?:values|data|emg|amplitudes?)(?: are| is)? in\b)"
    r"""[\s:=,;|"(\[]+([^\s,;|"]+)[\s,;|"]*$""",
    re.IGNORECASE,
)


def stated_rate(titles: Sequence[str]) -> float | None:
    """Give the rate in rows such as "Sampling rate: 2 kHz"; None if in doubt."""
    if _CHANGED_RATE.search("\n".join(titles)):
        return None
    rates = set()
    for above, title in pairwise(["", *titles]):
        before = len(rates)
        for found in _RATE.finditer(title):
            if _OF_A_FILTER.search(title) and "sampl" not in found[0].lower():
                continue
            in_khz = "khz" in f"{found[1]}{found[3]}".lower()
            if number := parse_number(found[2], None if in_khz else "."):
                rates.add(number * (1000 if in_khz else 1))
        if timed := _INTERVAL.search(title):
            step, unit = filter(None, timed.groups())
            if seconds := (parse_number(step) or 0) * (time_scale(unit) or 0):
                rates.add(round(1 / seconds, 6))
        about = title if "emg" in title.lower() else f"{above} {title}"
        if len(rates) > before and _OTHER_RATES.search(about):
            return None
    if len(rates) != 1 or not _SLOWEST <= (rate := rates.pop()) < 1e7:
        return None
    logger.info(f"A title row gives the sampling rate: {rate:g} Hz.")
    return rate


def stated_unit(titles: Sequence[str]) -> str | None:
    """Give the unit in a row such as "Unit: mV"; None if there are several."""
    found = {match[1] for title in titles if (match := _UNIT.match(title))}
    units = [unit for unit in found if parse_unit(unit) and not time_scale(unit)]
    return units[0] if len(units) == 1 else None


def stated(head: Sequence[str], key: str) -> str:
    """Give the cell after a key such as "Frames:"; ``key`` is a pattern."""
    pattern = rf'(?im)(?<!\w){key} ?[:=][ \t\xa0,;|"]*((?:\d,\d|[^\t\n,;|"])*)'
    found = re.search(pattern, "\n".join(head))
    return found[1].strip() if found else ""


def stated_number(head: Sequence[str], key: str) -> float | None:
    """Give the number after a key, without any unit that follows it."""
    return parse_number(re.split(r"[^\d.,eE+-]", stated(head, key))[0])


def find_line(source: Lines, pattern: str, what: str) -> int:
    """Give the place, among the next lines, of the first that starts like a pattern."""
    for i, line in enumerate(source.peek()[:200]):
        if re.match(rf"(?i)\W*(?:{pattern})", line):
            return i
    raise source.error(f"its header lacks {what}. Export it again.")


def valid_rate(source: Lines, rate: float | None) -> float:
    """Refuse a header without a usable sampling rate."""
    if not rate or not 1e-3 < rate < 1e7:
        raise source.error("its header has no valid sampling rate. Export it again.")
    return rate
