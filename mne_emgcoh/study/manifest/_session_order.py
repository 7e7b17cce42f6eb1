"""The order of visits, which gives every difference its sign."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import pairwise, permutations
from typing import Any

from ..._errors import listing
from ..._logging import logger, warn

# Earliest first. A word counts at the start of a label, or after a digit.
_STAGES = (
    r"screen|famil|enrol",
    r"base|bl(?![a-z])|bsl",
    r"pre(?!s[se]|c|f)|before|initial|first|start|test(?![a-z])",
    r"mid|during|interim|second",
    r"post(?!ur)|after|retest|third|end(?!u)|discharge",
    r"follow|fu(?![a-z])|retention",
    r"final|last",
)
_UNKNOWN = _STAGES.index("mid|during|interim|second")
_DAYS = {
    r"min(?:ute)?s?": 1 / 1440,
    r"h(?:ou)?r?s?": 1 / 24,
    r"d(?:ay)?s?": 1.0,
    r"w(?:ee)?k?s?": 7.0,
    r"m(?:o|on|onth|th)?s?": 30.4,
    r"y(?:ea)?r?s?": 365.25,
}


def stage(label: str) -> int | None:
    """Give the place of a word such as pre, post or followup; None for others."""
    for place, words in enumerate(_STAGES):
        if re.search(rf"(?<![a-z])(?:{words})", label.casefold()):
            return place
    return None


def _by_name(label: str) -> tuple[Any, ...]:
    """Sort by the word, then by a span of time such as week6, then by numbers."""
    text, days = label.casefold(), 0.0
    words = re.sub("|".join(_STAGES), " ", text)
    for unit, length in _DAYS.items():
        found = re.search(rf"(\d+){unit}(?![a-z])|(?<![a-z]){unit}(\d+)", words)
        if found:
            days = int(found[1] or found[2]) * length
    place = stage(label)
    if place is None:
        place = _UNKNOWN
    elif place <= 2:  # pre4weeks comes before pre1week
        days = -days
    parts = re.split(r"(\d+)", text)
    return place, days, [int(p) if p.isdecimal() else p for p in parts]


def are_numbered(labels: Sequence[str]) -> bool:
    """Tell whether labels differ only in numbers, by which every table sorts them."""
    return len({re.sub(r"\d+", "0", label) for label in labels}) <= 1


def order_sessions(
    labels: Sequence[str], times: Mapping[str, Mapping[str, datetime]]
) -> list[str]:
    """Order sessions by each subject's times, else by name; say which it was."""
    by_name = sorted(set(labels), key=_by_name)
    # Only one person's times can be compared: anonymising shifts each person's dates.
    earlier = {
        subject: [(a, b) for a, b in permutations(own, 2) if own[a] < own[b]]
        for subject, own in times.items()
    }
    votes = Counter(pair for pairs in earlier.values() for pair in pairs)
    numbered = are_numbered(by_name)
    if numbered:
        order = sorted(by_name, key=lambda x: list(map(int, re.findall(r"\d+", x))))
    else:
        order = _by_votes(by_name, votes)
    if len(order) < 2:
        return order
    said = f"Sessions are in the order {listing(order)}"
    against = [
        subject
        for subject, pairs in earlier.items()
        if any(order.index(a) > order.index(b) for a, b in pairs)
    ]
    timed = all(votes[pair] for pair in pairwise(order))
    if against:
        warn(
            f"{said}, but by acq_time subject {listing(against)} had them in another. "
            "Differences follow that one order for everyone; to follow each person's "
            "own, list the recordings in a manifest with the sessions 1, 2 and so on."
        )
    elif timed or numbered:
        logger.info(f"{said}, by their {'acq_time' if timed else 'numbers'}.")
    else:
        warn(
            f"{said}, guessed from their names where no acq_time tells. A difference "
            "is the later minus the earlier. For another order, give acq_time in each "
            "subject's sessions.tsv."
        )
    return order


def _by_votes(by_name: list[str], votes: Counter[tuple[str, str]]) -> list[str]:
    """Take each time the first name that most subjects had after no other."""
    order, left = [], list(by_name)
    while left:
        order.append(
            min(left, key=lambda b: sum(votes[a, b] > votes[b, a] for a in left))
        )
        left.remove(order[-1])
    return order


def warn_of_listed_order(labels: Sequence[str]) -> None:
    """Warn if a manifest lists "post" before "pre", as sorting by name does."""
    listed = list(dict.fromkeys(labels))
    stages = [place for label in listed if (place := stage(label)) is not None]
    if stages != sorted(stages):
        warn(
            f"Sessions are in the order {listing(listed)}, as the manifest first lists "
            "them, and a difference is the later minus the earlier. If that order is "
            "wrong, move a row of the earliest session to the top."
        )
