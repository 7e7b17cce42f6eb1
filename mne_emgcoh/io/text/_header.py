"""Finding where a table's numbers begin, and what its columns are called."""

import re
from dataclasses import dataclass

from ..core._units import is_unit, split_unit, time_scale
from ._lines import Lines
from ._numbers import (
    ONE_COLUMN,
    SPACES,
    filled,
    find_delimiter,
    is_missing,
    parse_number,
    split,
)

_TIME = re.compile(
    r"(?:(?:elapsed|rel\w*|unix|system)[ _]?)?"
    r"(?:time[ _]?stamps?|times?|t|zeit|temps|tijd|tiempo|tempo|date[ _]?time)"
    r"(?:[ _,./]*(?:in )?[(\[]?(\w+)[)\]]?)?",
    re.IGNORECASE,
)
CLOCK_TIME = re.compile(
    r"(?:\d{4}[-/]\d\d[-/]\d\d[T ])?\d\d?:\d\d(?::\d\d)?(?:[.,]\d+)?\S*"
)


@dataclass
class Header:
    """A table's layout; a name is "" where the file has none."""

    delimiter: str
    names: list[str]
    units: list[str | None]
    titles: list[str]


def time_unit(name: str, unit: str | None = None) -> str | None:
    """Give the unit of a column of times ("" if unstated); None for other columns."""
    if (found := _TIME.fullmatch(name)) and (not found[1] or time_scale(found[1])):
        return found[1] or unit or ""
    if time_scale(name):
        return name if name.islower() or len(name) > 3 else None  # "MS" is a muscle
    return unit if time_scale(unit) and name.lower() in ("", "x") else None


def read_header(source: Lines, delimiter: str | None = None) -> Header:
    """Use up title rows, names and units, and stop at the first row of numbers."""
    lines = source.peek()
    delimiter = delimiter or find_delimiter(lines)
    rows = [split(line, delimiter) for line in lines[:400]]
    start = _first_data_row(rows)
    if start is None:
        raise source.error(
            "there are no rows of numbers, so it is cut off or is not a recording. "
            "Give a table with one row for each sample."
        )
    above = [_uncommented(row, delimiter) for row in rows[:start] if any(row)]
    data = [filled(row) for row in rows[start:] if any(row) and row[0][:1] != "#"]
    data = data or [filled(rows[start])]
    if delimiter == "," and _is_one_column(source, above, data):
        delimiter, data = ONE_COLUMN, [["0"]]
    widths = sorted(map(len, data))
    names, units = _names(above, widths[len(widths) // 2])
    if not names and _counts_columns(data):
        names, start = rows[start], start + 1
    if not names:
        names = [""] * widths[len(widths) * 9 // 10]
    elif len(names) == widths[0] - 1 and _counts_rows(data):  # R names no row numbers
        names = ["", *names]
    elif len(names) < widths[-1] <= len(above[-1]) and delimiter != SPACES:
        names += [""] * (widths[-1] - len(names))
    source.skip(start)
    pairs = [split_unit(name) for name in names]
    units += [""] * len(names)
    return Header(
        delimiter,
        [name for name, _ in pairs],
        [
            in_name or row or None
            for (_, in_name), row in zip(pairs, units, strict=False)
        ],
        lines[:start],
    )


def _is_value(cell: str) -> bool:
    return parse_number(cell) is not None or bool(CLOCK_TIME.fullmatch(cell))


def _is_timed(row: list[str]) -> bool:
    return any(_TIME.fullmatch(split_unit(cell)[0]) for cell in row)


def _first_data_row(rows: list[list[str]]) -> int | None:
    """Give the first row that has numbers where the last rows have them."""
    last = [row for row in rows if any(map(_is_value, row))][-10:]
    numeric = {i for row in last[-3:] for i, cell in enumerate(row) if _is_value(cell)}

    def kinds(row: list[str]) -> list[bool]:
        cells = [row[i] for i in sorted(numeric) if i < len(row)]
        return [_is_value(cell) for cell in cells if not is_missing(cell)]

    named = False
    for i, row in enumerate(rows):
        found = kinds(row)
        # A damaged first row of numbers must not pass for names or units.
        fractions = any(_is_value(c) and re.search("[.,]", c) for c in row)
        likely = any(found) and (named or fractions or all(found[:1]))
        named = not any(found) and len(row) > 1 and _is_timed(row)
        if not found and any(row) and all(map(is_missing, row)) and last:
            return i
        if likely and 2 * sum(found) >= len(found):
            # A year or a rate in a title row is followed by the names.
            ahead = [kinds(r) for r in rows[i + 1 : i + 6] if r[:1] != ["#"]]
            names_follow = any(len(k) == len(numeric) and not any(k) for k in ahead)
            if not names_follow or sum(found) == len(numeric):
                return i
    return None


def _uncommented(row: list[str], delimiter: str) -> list[str]:
    if delimiter == SPACES and row[0] in ("#", "%") and len(row) > 1:
        return row[1:]
    return [re.sub(r"^[#%]+\s*(?=\S)", "", row[0]), *row[1:]]


def _names(above: list[list[str]], width: int) -> tuple[list[str], list[str]]:
    """Give the rows of names and units; a row with one cell is a title or remark."""
    full = [
        filled(row)
        for row in above
        if len(filled(row)) > 1 or width == 1 or time_scale(row[0])
    ]
    if not full:
        return [], []
    timed = [i for i, row in enumerate(full) if _is_timed(row)]
    at = len(full) - 1
    if timed and timed[-1] >= at - 2 and len(full[timed[-1]]) >= len(full[at]):
        at = timed[-1]
    elif at and _holds_units(full[at], full[at - 1]):
        at -= 1
    units = max(full[at + 1 :], key=lambda row: sum(map(is_unit, row)), default=[])
    return full[at], [cell.strip("()[]") for cell in units]


def _holds_units(row: list[str], above: list[str]) -> bool:
    """Tell a row of units, also if we do not know some of them."""
    known = [is_unit(cell) for cell in row if cell]
    return all(known) or (len(above) >= len(row) and 2 * sum(known) > len(known))


def _is_one_column(
    source: Lines, above: list[list[str]], data: list[list[str]]
) -> bool:
    """Tell "0,25" as one number from the two numbers 0 and 25."""
    if any(len(filled(row)) > 1 for row in above[-2:]) or _counts_rows(data):
        return False
    if not all(re.fullmatch(r"-?\d+(,\d+([eE][-+]?\d+)?)?", ",".join(r)) for r in data):
        return False
    if not above:
        raise source.error(
            f"{','.join(data[0])!r} may be two numbers, or one with a decimal comma. "
            "Add a first row that names the channels."
        )
    return True


def _counts_rows(data: list[list[str]]) -> bool:
    first = [row[0] for row in data[:5]]
    return any(first == [str(i + k) for i in range(len(first))] for k in (0, 1))


def _counts_columns(data: list[list[str]]) -> bool:
    """Tell a first row "0, 1, 2" above fractions for the names that it is."""
    cells = [[cell] for cell in data[0] if cell]
    fractions = any(re.search("[.,]", c) for row in data[1:3] for c in row[1:])
    return len(cells) > 1 and _counts_rows(cells) and fractions
