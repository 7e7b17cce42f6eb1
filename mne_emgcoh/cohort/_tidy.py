"""Checking a tidy table, and computing something for each of its groups."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._envelope_controls import CONTROLS, TWO_CONTROLS
from .._errors import InputError, listing, unknown
from .._logging import warn

Columns: TypeAlias = str | Sequence[str] | None
Row: TypeAlias = dict[str, Any]

#: The columns that say which measurement a row of a summary holds.
MEASUREMENT = (
    *("condition", "protocol", "side", "window", "seed", "target", "band"),
    *("muscles", "leg"),
)


class TooLittleError(InputError):
    """One group cannot be computed; the table's other groups still may be."""


@dataclass(frozen=True)
class Rows:
    """Some rows of a table, whose columns come as arrays.

    A study has thousands of small groups, and a DataFrame for each is slow.
    """

    table: pd.DataFrame
    positions: np.ndarray
    _arrays: dict[Any, np.ndarray] = field(default_factory=dict)  # of the whole table

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Rows":
        """Give all rows."""
        return cls(table, np.arange(len(table)))

    def __len__(self) -> int:
        return len(self.positions)

    def __contains__(self, name: str) -> bool:
        return name in self.table

    def labels(self, name: str) -> list[Any]:
        """Give a column's cells, with None for those that are empty."""
        if (key := (name, object)) not in self._arrays:
            cells = self.table[name].astype(object).to_numpy(copy=True)
            cells[pd.isna(cells)] = None
            self._arrays[key] = cells
        return list(self._arrays[key][self.positions])

    def numbers(self, name: str) -> np.ndarray:
        """Give a column as floats, with NaN for what is missing."""
        if (key := (name, float)) not in self._arrays:
            self._arrays[key] = numeric(self.table[name]).to_numpy()
        return self._arrays[key][self.positions]

    def where(self, keep: Any) -> "Rows":
        """Give the rows that a mask or their positions choose."""
        return Rows(self.table, self.positions[keep], self._arrays)


def as_list(names: Any) -> list[Any]:
    """Turn nothing, one item or several into a list."""
    if names is None:
        return []
    several = isinstance(names, Iterable) and not isinstance(names, str)
    return list(names) if several else [names]


def check_columns(table: Any, columns: Sequence[str]) -> None:
    """Refuse anything but a table with rows and each of these columns, once."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"Pass a pandas DataFrame, not {type(table).__name__}.")
    if table.empty:
        raise InputError("The table has no rows. Check how it was selected.")
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()]
        raise InputError(f"The table repeats column {listing(twice)}. Keep one.")
    for column in columns:
        if not isinstance(column, str | int) or column not in table.columns:
            raise unknown("column", column, table.columns)
    for column in columns:
        if list(columns).count(column) > 1:
            raise InputError(f"Column {column!r} is given two roles. Name it once.")


def numeric(column: pd.Series) -> pd.Series:
    """Return a column as floats, with NaN for what is missing."""
    if column.dtype == np.float64 and not np.isinf(column.to_numpy()).any():
        return column
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    bad = (numbers.isna() & column.notna()) | (numbers.dtype.kind == "c")
    if not bad.any():
        numbers = numbers.astype(float)
        bad = np.isinf(numbers)
    if bad.any():
        raise InputError(
            f"Column {column.name!r} must hold finite numbers, but has "
            f"{listing(column[bad].drop_duplicates().tolist(), 3)}. Correct those "
            "cells or leave them empty."
        )
    return numbers


def checked(table: Any, value: str, keys: list[str], by: list[str]) -> pd.DataFrame:
    """Return a copy with float values, in which the keys name each row once."""
    check_columns(table, [value, *keys, *by])
    table = table.reset_index(drop=True)
    table[value] = numeric(table[value])
    for key in keys:
        if table[key].isna().any():
            raise InputError(
                f"Column {key!r} is empty in {table[key].isna().sum()} row(s). "
                "Fill it in, or drop those rows."
            )
    refuse_repeats(table, keys, by)
    return table


def refuse_repeats(table: pd.DataFrame, keys: list[str], by: list[str]) -> None:
    """Refuse rows that the keys cannot tell apart, naming the columns that can."""
    names = [*keys, *by]
    repeated = table[table.duplicated(names, keep=False)] if names else table
    if len(repeated) < 2:
        return
    first = repeated.head(1).to_dict("records")[0]
    lacking = _distinguishing_columns(repeated, names)
    if lacking:
        remedy = (
            f"They differ in {listing(lacking)}: pass by={[*by, *lacking]!r}, or "
            "select or average those rows first."
        )
    else:
        remedy = "Remove the duplicates, or average them first."
    where = describe(names, [first[name] for name in names]) or "one measurement"
    raise InputError(f"The table has more than one row for {where}. {remedy}")


def _distinguishing_columns(rows: pd.DataFrame, names: list[str]) -> list[str]:
    """Find label columns that tell repeated rows apart, the usual ones first."""
    usual = [
        c for c in ("subject", "session", *MEASUREMENT, "half", "block") if c in rows
    ]
    others = [c for c in rows if c not in usual and rows[c].dtype.kind != "f"]
    text = rows.astype(str)
    found: list[str] = []
    distinct = len(text.drop_duplicates(names)) if names else 1
    for column in usual + others:
        with_column = len(text.drop_duplicates([*names, *found, column]))
        if with_column > distinct:
            found.append(column)
            distinct = with_column
    return found


def describe(names: Sequence[str], labels: Sequence[Any]) -> str:
    """Name a group in a message."""
    return ", ".join(f"{n}={str(x)!r}" for n, x in zip(names, labels, strict=True))


def levels(column: pd.Series) -> list[Any]:
    """Order a column's labels: as categories, by number, or as they first appear."""
    found = column.dropna().drop_duplicates()
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind in "biufM":
        return list(found.sort_values().tolist())
    labels = found.tolist()
    # Labels that differ only in their numbers, such as "v2" and "v10", are sorted.
    if len({re.sub(r"\d+", "0", str(label)) for label in labels}) == 1:
        labels.sort(key=lambda x: [int(n) for n in re.findall(r"\d+", str(x))])
    return list(labels)


def per_group(
    table: pd.DataFrame,
    by: list[str],
    value: str | None,
    compute: Callable[[Rows, list[str]], list[Row]],
) -> pd.DataFrame:
    """Stack each group's rows; a group that fails keeps one row, saying why.

    ``compute`` adds its caveats to the list it is given. They go to the ``note``
    column, and each is raised as one warning however many groups share it.
    """
    rows: list[Row] = []
    failures: list[str] = []
    noted: dict[str, list[str]] = {}
    for labels, group in _groups(table, by):
        notes: list[str] = []
        where = describe(by, labels)
        try:
            results = compute(group, notes)
            if controls_in(group) >= set(CONTROLS):
                notes.append(f"The compared rows {TWO_CONTROLS}")
        except TooLittleError as error:
            failures.append(f"{where}: {error}" if by else str(error))
            results, notes = [{}], [f"Not computed: {error}"]
        notes = list(dict.fromkeys(notes))
        for note in notes:
            noted.setdefault(note, []).append(where)
        head = dict(zip(by, labels, strict=True))
        rows += [_result_row(head, value, row, " ".join(notes)) for row in results]
    if len(failures) == len(rows):
        raise InputError(failures[0])
    for note, places in noted.items():
        more = f" and {len(places) - 1} more" if len(places) > 1 else ""
        warn(f"{note} [{places[0]}{more}]" if by else note)
    # The rows of failed groups lack columns, so the longest row gives their order.
    fullest = max(rows, key=len)
    return pd.DataFrame(rows, columns=list(fullest))


def _groups(table: pd.DataFrame, by: list[str]) -> Iterator[tuple[Any, Rows]]:
    """Go through the groups in order of appearance, with their labels."""
    every = Rows.of(table)
    if not by:
        yield (), every
        return
    numbers = table.groupby(by, sort=False, dropna=False, observed=True).ngroup()
    order = np.argsort(numbers.to_numpy(), kind="stable")
    parts = np.split(order, np.cumsum(np.bincount(numbers))[:-1])
    firsts = table[by].iloc[[part[0] for part in parts]]
    for labels, part in zip(firsts.itertuples(False, None), parts, strict=True):
        yield labels, every.where(part)


def controls_in(rows: Rows) -> set[str]:
    """Name the envelope controls of these rows, if their table records them."""
    if "envelope_control" not in rows:
        return set()
    return set(CONTROLS).intersection(rows.labels("envelope_control"))


def _result_row(head: Row, value: str | None, result: Row, note: str) -> Row:
    """Put a group's labels before its result."""
    body = {"value": value, **result, "note": note}
    for name in head.keys() & body.keys():
        # Grouping by the segment count repeats a result column without harm.
        if name != "n_segments":
            raise InputError(f"The result has its own column {name!r}. Rename yours.")
    return head | body | head


def result_keys(table: pd.DataFrame) -> list[str]:
    """Give the ``by`` columns of one of our result tables."""
    columns = list(table.columns)
    return columns[: columns.index("value")] if "value" in columns else []
