"""A block of columns from a text file, which knows the line of each row."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._errors import listing
from ..._logging import warn
from ._lines import Lines
from ._numbers import is_missing, parse_number, trim


class Block:
    """Columns of numbers; text is NaN there, and is listed by row where it changes."""

    def __init__(self, source: Lines, width: int) -> None:
        self.source = source
        self.first_line = source.number + 1
        self.count = 0
        self.decimal: str | None = None
        self.columns: list[NDArray[np.float64]] = [np.empty(0) for _ in range(width)]
        self.texts: list[list[tuple[int, str]]] = [[] for _ in range(width)]
        self.comments: list[tuple[int, str]] = []
        self.skipped: list[int] = []  # the lines without cells
        self._text_ends: list[list[int]] = [[] for _ in range(width)]
        self._last_cells: dict[int, tuple[int, str]] = {}

    def __len__(self) -> int:
        return self.count

    def row(self, line: int) -> int:
        """Give the row in a line of the file, or the next row."""
        return line - self.first_line - bisect_left(self.skipped, line)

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
        return (
            "" if any(first < end <= row for end in self._text_ends[column]) else text
        )

    def warn_gaps(self, names: Mapping[int, str]) -> None:
        """Name those of the given columns in which cells have no value."""
        gaps = [
            f"{name} (line {self.line(int(missing.argmax()))})"
            for column, name in names.items()
            if (missing := np.isnan(self.columns[column])).any() and not missing.all()
        ]
        if gaps:
            warn(f"Cells without a value are NaN, first in {listing(gaps, 4)}.")

    def numbers(self, column: int) -> NDArray[np.float64]:
        """Give a column that must hold no text."""
        if self.texts[column]:
            row, text = self.texts[column][0]
            ambiguous = parse_number(text) is not None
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

    def append(self, frame: pd.DataFrame, expected: int) -> None:
        """Add rows; ``expected`` is a guess at the number that the file holds."""
        start, stop = self.count, self.count + len(frame)
        if stop > len(self.columns[0]):
            # Room for the whole file costs no memory until it is filled.
            room = max(expected, stop + start // 2) if start else stop
            for i, column in enumerate(self.columns):
                self.columns[i] = np.empty(room)
                self.columns[i][:start] = column[:start]
        for i, (column, (_, cells)) in enumerate(
            zip(self.columns, frame.items(), strict=False)
        ):
            new = column[start:stop]
            numeric = cells.dtype.kind in "fiub"
            new[:] = cells.to_numpy() if numeric else self._convert(cells, start, i)
            new[np.isinf(new)] = np.nan
        self.count = stop

    def _convert(
        self, cells: pd.Series, start: int, column: int
    ) -> NDArray[np.float64]:
        """Read a column that pandas could not, each distinct cell once."""
        codes, distinct = pd.factorize(cells)
        words = [trim(str(cell)) for cell in distinct] + [""]
        numbers = [parse_number(word, self.decimal or ".") for word in words]
        is_text = np.array(
            [
                n is None and not is_missing(w)
                for n, w in zip(numbers, words, strict=True)
            ]
        )
        for row in np.flatnonzero(is_text[codes] & (np.diff(codes, prepend=-2) != 0)):
            change = (start + int(row), words[codes[row]])
            if change != self._last_cells.get(column):  # a run that spans two pieces
                self.texts[column].append(change)
        ends = np.flatnonzero(is_text[codes[:-1]] & ~is_text[codes[1:]]) + start + 1
        self._text_ends[column] += ends.tolist()
        self._last_cells[column] = (start + len(codes), words[codes[-1]])
        return np.array(numbers, dtype=float)[codes]
