"""Checking a manifest's labels, and joining the rows that are trials of one visit."""

import pandas as pd

from ..._errors import listing
from ..._gait_labels import BOTH, read_sides
from ..._logging import warn
from ...io.text._numbers import is_missing
from ._session_order import warn_of_listed_order

LABELS = ("subject", "session", "condition", "group")
_NOT_AFFECTED = ("none", "no", "neither", "control", "healthy", "-")


def read_labels(cells: pd.DataFrame, mistakes: list[str]) -> pd.DataFrame:
    """Keep labels as the text they are, so that 007 stays 007."""
    if "session" not in cells or (cells["session"] == "").all():
        cells = cells.assign(session="1")
    used = [c for c in LABELS if c in cells and (c == "subject" or any(cells[c]))]
    for column in [*used, "file"]:
        empty = cells.index[cells[column] == ""]
        if len(empty) and column != "group":
            mistakes.append(
                f"{column!r} is empty in {cells.index.name} {listing(empty.tolist())}. "
                "Fill it in, or remove the row."
            )
    for column in used:
        distinct = cells[column].drop_duplicates()
        alike = distinct[distinct.str.casefold().duplicated(keep=False)]
        if len(alike):
            mistakes.append(
                f"{column} {listing(alike)} differ only in capitals. Spell the same "
                "one alike, and give different ones different names."
            )
    if cells.index.name != "recording":  # a BIDS dataset's rows are in order already
        warn_of_listed_order(list(cells["session"]))
    table = cells[[*used, "file"]].copy()
    if "group" in table:
        table["group"], torn = _one_per_subject(table["group"], table["subject"])
        if torn:
            mistakes.append(
                f"subject {listing(torn)} is in more than one group. Give each person "
                "one group, and a name of their own."
            )
    return table


def read_affected(cells: pd.DataFrame, mistakes: list[str]) -> pd.Series | None:
    """Give each row's affected side, or "" for none; None if no cell names one."""
    if "affected" not in cells:
        return None
    text = cells["affected"]
    sides = text.map(lambda cell: read_sides(cell) or "")
    none = text.map(lambda cell: is_missing(cell) or cell.casefold() in _NOT_AFFECTED)
    if not any(sides):
        if not none.all():
            warn("The column 'affected' names no side, so it is only a covariate.")
        return None
    for line, cell in text[(sides == "") & ~none].items():
        mistakes.append(
            f"{cell!r} in {cells.index.name} {line}, column 'affected', must be "
            "'right', 'left' or 'both', or empty for a control."
        )
    sides, torn = _one_per_subject(sides, cells["subject"])
    if torn:
        mistakes.append(
            f"subject {listing(torn)} has more than one affected side. Give each "
            "person one."
        )
    return sides.fillna("").replace(BOTH, "")


def _one_per_subject(
    column: pd.Series, subjects: pd.Series
) -> tuple[pd.Series, list[str]]:
    """Spread what one row says of a person; also name those with several values."""
    each = column.where(column != "").groupby(subjects)
    return each.transform("first"), [str(s) for s, n in each.nunique().items() if n > 1]


def group_trials(
    table: pd.DataFrame, sides: list[str], trials: pd.Series, mistakes: list[str]
) -> tuple[list[list[int]], bool]:
    """Give the positions of each recording's rows, and if a visit has two sides."""
    keys = [c for c in ("subject", "session", "condition") if c in table]
    rows = table[keys].assign(side=sides, trial=trials, position=range(len(table)))
    recordings, both_sides = [], False
    for labels, visit in rows.groupby(keys, sort=False):
        legs = [leg for _, leg in visit.groupby("side", sort=False)]
        overlap = len(legs) > 1 and visit["side"].isin(["", BOTH]).any()
        alike = any(
            len(leg) > 1 and (leg["trial"].duplicated().any() or not all(leg["trial"]))
            for leg in legs
        )
        if overlap or alike:
            named = ", ".join(f"{k} {v!r}" for k, v in zip(keys, labels, strict=True))
            mistakes.append(
                f"duplicate rows ({table.index.name} {listing(visit.index.tolist())}) "
                f"for {named}. Remove one, or tell them apart by session, condition, "
                "trial or side."
            )
        both_sides |= len(legs) > 1
        recordings += [leg["position"].tolist() for leg in legs]
    return sorted(recordings), both_sides


def one_row_each(table: pd.DataFrame, recordings: list[list[int]]) -> pd.DataFrame:
    """Join each recording's rows: the mean of numbers, and every different text."""
    joined = table.iloc[[rows[0] for rows in recordings]].reset_index(drop=True)
    if len(joined) == len(table):
        return joined
    for name in table.columns.difference(LABELS):
        cells = [table[name].iloc[rows].dropna() for rows in recordings]
        if table[name].dtype.kind == "f":
            joined[name] = [each.mean() for each in cells]
        else:
            joined[name] = ["; ".join(each.unique()) or None for each in cells]
    return joined
