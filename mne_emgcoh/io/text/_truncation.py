"""Signs that a file holds less than was written."""

import re
from collections.abc import Sequence

from ..._logging import warn
from ._lines import Lines
from ._numbers import filled, parse_number, split


def check_declared(source: Lines, declared: float | None, found: int | None) -> None:
    """Refuse an absurd count of samples; warn if another count was ``found``."""
    if declared is None:
        return
    if not 0 <= declared <= max(100 * source.size, 10_000_000):
        raise source.error(
            f"the header declares a size of {declared:.0f}, which a file of "
            f"{source.size} bytes cannot hold. Export it again."
        )
    if found is not None and found != declared:
        warn(
            f"{source.name} holds {found} samples, but its header declares "
            f"{declared:.0f}: it was {'cut off or ' * (found < declared)}edited."
        )


def check_last_line(
    source: Lines, tail: str, delimiter: str, ragged: bool = False
) -> None:
    """Look for signs of a cut in a last line that has no line break."""
    *above, last = tail.split("\n")[-50:]
    if not last.strip() or "#" in last:
        return
    cells = split(last, delimiter)
    rows = [
        split(line, delimiter) for line in above if line.strip() and "#" not in line
    ]
    column = [row[len(cells) - 1] for row in rows if len(row) >= len(cells)]
    numeric = all(parse_number(cell) is not None for cell in column[-3:])
    is_short = bool(rows) and len(cells) < len(filled(rows[-1]))
    # In some formats rows may end early, though not within a number.
    is_whole = parse_number(cells[-1]) is not None and not may_be_cut(cells[-1], column)
    if is_short and ragged and len(cells) > 2 and is_whole:
        warn(
            f"{source.name} ends without a line break, and its last row is shorter "
            "than the one before: the file may be cut off."
        )
        return
    if rows and (
        is_short
        or last.count('"') % 2
        or (numeric and re.fullmatch(r"[-+]?|.*\d[eE][-+]?", cells[-1]))
    ):
        raise source.error(
            "the file is cut off in this line. Copy it again, or delete the line to "
            "use the part before it.",
            source.number + 1,
        )
    if numeric and may_be_cut(cells[-1], column):
        warn(
            f"{source.name} ends without a line break, and its last value "
            f"({cells[-1]}) is shorter than others: the file may be cut off."
        )


def may_be_cut(last: str, earlier: Sequence[str]) -> bool:
    """Tell whether a number has fewer digits than those above it in its column."""

    def shape(cell: str) -> tuple[int, int, int]:
        mantissa, _, exponent = cell.lower().replace(",", ".").partition("e")
        digits = re.sub(r"\D", "", mantissa).lstrip("0")
        return len(mantissa.partition(".")[2]), len(digits), len(exponent)

    above = [shape(cell) for cell in earlier if parse_number(cell) is not None]
    if not above or last in earlier[-1:]:
        return False
    decimals, digits, exponent = shape(last)
    most_decimals, most_digits, _ = map(max, zip(*above, strict=True))
    shortest_exponent = min((s[2] for s in above if s[2] or not exponent), default=0)
    complete = 0 < most_decimals <= decimals or digits >= min(most_digits, 15)
    return exponent < shortest_exponent or not (complete or exponent)
