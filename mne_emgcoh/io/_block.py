"""The fast reader for a block of rows of numbers, which all text formats share."""

import io
import re
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import listing
from .._logging import warn
from . import _numbers
from ._numbers import SPACES, filled, split
from ._text import Lines


@dataclass
class Block:
    """Columns of numbers; text is NaN there, and is listed by row where it changes."""

    source: Lines
    first_line: int
    columns: list[NDArray[np.float64]]
    texts: list[list[tuple[int, str]]]
    text_ends: list[list[int]]  # rows at which a run of one text is over
    comments: list[tuple[int, str]] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)  # numbers of lines without cells
    decimal: str | None = None
    last_cells: dict[int, tuple[int, str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.columns[0])

    def line(self, row: int) -> int:
        """Give a row's line in the file."""
        line = self.first_line + int(row)
        for skipped in self.skipped:
            line += skipped <= line
        return line

    def cell(self, row: int, column: int) -> str:
        """Give a cell of a column of labels."""
        if not np.isnan(number := self.columns[column][row]):
            return f"{number:g}"
        at = bisect_right(self.texts[column], row, key=lambda change: change[0]) - 1
        first, text = self.texts[column][at] if at >= 0 else (0, "")
        return "" if any(first < end <= row for end in self.text_ends[column]) else text

    def warn_gaps(self, names: Mapping[int, str]) -> None:
        """Name those of the given columns in which cells have no value."""
        gaps = [
            f"{name} (line {self.line(int(missing.argmax()))})"
            for column, name in names.items()
            if (missing := np.isnan(self.columns[column])).any()
        ]
        if gaps:
            warn(f"Cells without a value are NaN, first in {listing(gaps, 4)}.")

    def numbers(self, column: int) -> NDArray[np.float64]:
        """Give a column that must hold no text."""
        if self.texts[column]:
            row, text = self.texts[column][0]
            ambiguous = _numbers.parse_number(text) is not None
            raise self.source.error(
                f"{text[:40]!r} in column {column + 1} "
                + (
                    "may have a decimal mark or a thousands separator. Save the "
                    "numbers without thousands separators, with one decimal mark."
                    if ambiguous
                    else "is not a number. Correct it, or leave the cell empty."
                ),
                self.line(row),
            )
        return self.columns[column]


def read_block(
    source: Lines,
    delimiter: str,
    width: int,
    *,
    until: str | None = None,
    comment: str = r"^#(?!N/A|[A-Z/0]+[!?]).*",
    ragged: bool = False,
) -> Block:
    """Read rows of ``width`` cells, up to a line that starts like ``until``.

    Rows may end early only if ``ragged``. ``comment`` is a pattern that holds a "#".
    """
    columns = [np.empty(0) for _ in range(width)]
    block = Block(
        source, source.number + 1, columns, [[] for _ in columns], [[] for _ in columns]
    )
    before = ""
    for first, text in source.pieces(until):
        if not text.endswith("\n"):
            _check_last_line(source, before + text[-50_000:], delimiter)
            text += "\n"
            source.number += 1
        before, notes = text[-50_000:], []
        if "#" in text:
            text, notes = _take_comments(text, first, comment)
        separator = delimiter
        if delimiter == SPACES:
            separator = "\t"
            text = "\n".join(["\t".join(line.split()) for line in text.split("\n")])
        if "\0" in text:
            line = first + text.count("\n", 0, text.index("\0"))
            raise source.error("the file is damaged here. Copy it again.", line)
        block.decimal = block.decimal or _decimal(text, separator)
        count = source.number - first + 1
        frame = _parse(text, separator, block.decimal, count)
        if frame is None or not _is_tidy(frame, text, separator, width):
            text, count = _tidy(block, text, first, separator, width, ragged)
            frame = _parse(text, separator, block.decimal, count)
            if frame is None and count:
                raise source.error(
                    "quotation marks do not pair up here or further down. Remove them.",
                    first,
                )
        rows = np.searchsorted(block.skipped, [n for n, _ in notes], "right")
        block.comments += [
            (max(n - block.first_line - int(gone), 0), note)
            for (n, note), gone in zip(notes, rows, strict=True)
        ]
        if frame is not None:
            _append(block, frame)
    if not len(block):
        raise source.error("there are no samples below the header. Export it again.")
    return block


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


def _check_last_line(source: Lines, tail: str, delimiter: str) -> None:
    """Look for signs of a cut in a last line that has no line break."""
    *above, last = tail.split("\n")[-50:]
    if not last.strip() or "#" in last:
        return
    cells = split(last, delimiter)
    rows = [
        split(line, delimiter) for line in above if line.strip() and "#" not in line
    ]
    column = [row[len(cells) - 1] for row in rows if len(row) >= len(cells)]
    numeric = all(_numbers.parse_number(cell) is not None for cell in column[-3:])
    if rows and (
        len(cells) < len(filled(rows[-1]))
        or last.count('"') % 2
        or (numeric and re.fullmatch(r"[-+]?|.*\d[eE][-+]?", cells[-1]))
    ):
        raise source.error(
            "the file is cut off in this line. Copy it again, or delete the line to "
            "use the part before it.",
            source.number + 1,
        )
    if numeric and _numbers.may_be_cut(cells[-1], column):
        warn(
            f"{source.name} ends without a line break, and its last value "
            f"({cells[-1]}) is shorter than others: the file may be cut off."
        )


def _take_comments(
    text: str, first: int, pattern: str
) -> tuple[str, list[tuple[int, str]]]:
    notes, line, at = [], first, 0
    for found in re.finditer(pattern, text, re.MULTILINE):
        line, at = line + text.count("\n", at, found.start()), found.start()
        notes.append((line, found[0].strip()))
    return re.sub(pattern, "", text, flags=re.MULTILINE), notes


def _decimal(text: str, delimiter: str) -> str | None:
    if delimiter == "," and '"' not in text:
        return "."
    lines = text[:20_000].split("\n")[:-1] or [text.partition("\n")[0]]
    lines += text[-20_000:].split("\n")[1:]
    return _numbers.decimal_mark(c for line in lines for c in split(line, delimiter))


def _parse(
    text: str, delimiter: str, decimal: str | None, count: int
) -> pd.DataFrame | None:
    """Give one row for each line, or None."""
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=delimiter,
            decimal=decimal or ".",
            header=None,
            skipinitialspace=True,
            keep_default_na=False,
            na_values=_numbers.MISSING,
            low_memory=False,
        )
    except (ValueError, OverflowError):
        return None
    return frame if len(frame) == count else None


def _is_tidy(frame: pd.DataFrame, text: str, delimiter: str, width: int) -> bool:
    """Tell that no row is short, too long or blank: pandas pads rows in silence."""
    count = frame.shape[1]
    if count < width or (
        count > width and frame.iloc[:, width:].notna().any(axis=None)
    ):
        return False
    if frame[0].hasnans and frame.isna().all(axis=1).any():
        return False
    if not frame[count - 1].hasnans:
        return True
    return '"' not in text and text.count(delimiter) == len(frame) * (count - 1)


def _tidy(
    block: Block, text: str, first: int, delimiter: str, width: int, ragged: bool
) -> tuple[str, int]:
    """Drop blank lines, and give all others ``width`` cells."""
    kept, blank = [], f' \t\xa0"{delimiter}'
    for number, line in enumerate(text.split("\n")[:-1], first):
        if not line.strip(blank):
            block.skipped.append(number)
            continue
        count = (
            len(split(line, delimiter)) if '"' in line else line.count(delimiter) + 1
        )
        if count > width and not any(split(line, delimiter)[width:]):
            line, count = line.rsplit(delimiter, count - width)[0], width
        if count > width or (count < width and not ragged):
            raise block.source.error(
                f"this row has {count} cells where {width} are expected. Correct or "
                "delete it; decimal commas need semicolons or tabs between cells.",
                number,
            )
        kept.append(line + delimiter * (width - count) + "\n")
    return "".join(kept), len(kept)


def _append(block: Block, frame: pd.DataFrame) -> None:
    start = len(block)
    for i, column in enumerate(block.columns):
        column.resize(start + len(frame), refcheck=False)  # grows without a copy
        if frame[i].dtype.kind in "fiub":
            column[start:] = frame[i].to_numpy()
        else:
            column[start:] = _convert(block, frame[i], start, i)
        new = column[start:]
        new[np.isinf(new)] = np.nan


def _convert(
    block: Block, cells: pd.Series, start: int, column: int
) -> NDArray[np.float64]:
    """Read a column that pandas could not, each distinct cell once."""
    codes, distinct = pd.factorize(cells)
    words = [_numbers.trim(str(cell)) for cell in distinct] + [""]
    numbers = [_numbers.parse_number(word, block.decimal or ".") for word in words]
    is_text = np.array(
        [
            n is None and not _numbers.is_missing(w)
            for n, w in zip(numbers, words, strict=True)
        ]
    )
    for row in np.flatnonzero(is_text[codes] & (np.diff(codes, prepend=-2) != 0)):
        change = (start + int(row), words[codes[row]])
        if change != block.last_cells.get(column):  # a run that spans two pieces
            block.texts[column].append(change)
    ends = np.flatnonzero(is_text[codes[:-1]] & ~is_text[codes[1:]]) + start + 1
    block.text_ends[column] += ends.tolist()
    block.last_cells[column] = (start + len(codes), words[codes[-1]])
    return np.array(numbers, dtype=float)[codes]
