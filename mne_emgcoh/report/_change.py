"""The section "Did this person change?", and its answer in a sentence."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from ..study._change import NOT_TESTED, UNKNOWN, Change, measurement_names
from ._change_figures import centile_figure, change_figure
from .page import _html
from .page._answer import Answer
from .page._figures import MainFigure
from .page._methods import OUTCOME_NAMES
from .page._page import Page
from .study._words import amount, heading, number

SECTION = "Change"
_MOST_NAMED, _MOST_WARNINGS = 2, 2
_ROWS_FIRST, _ROWS_IN_FIGURE, _MOST_FIGURES = 8, 24, 3
_REAL = ("increase", "decrease")
_WHAT = {"muscles": "Pair", "leg": "Leg", "window": "Window", "band": "Band"}
_VALUES = {"value": "Outcome", "before": "Before", "after": "After"}
_ARROWS = (
    "Each arrow is a change. One that leaves the grey bar is larger than measurement "
    "error. Without a bar, the change was not judged."
)
_CENTILES = (
    "Each arrow runs from the centile before to the centile after. Nine in ten "
    "controls lie in the grey area. A move alone does not show a real change."
)


@dataclass(frozen=True)
class ChangeAnswer(Answer):
    """The answer about one person."""

    @property
    def sentence(self) -> str:
        """All of it, for the console."""
        return str(self)


def answer(change: Change) -> ChangeAnswer:
    """Say whether the person changed, which way, and how far to trust that."""
    table = change.table
    tested = table[table["verdict"] != NOT_TESTED]
    judged = tested[tested["verdict"] != UNKNOWN]
    real = judged[judged["verdict"].isin(_REAL)]
    trust = ["Simulated data."] * change.simulated
    if tested.empty:
        parts = ["Without a study's SRD, a change cannot be told from error."]
    elif judged.empty:
        parts = ["It cannot be told whether this person changed; the warnings say why."]
    elif real.empty:
        parts = [
            "No change is larger than measurement error "
            f"({len(judged)} comparison{'s' * (len(judged) > 1)})."
        ]
    else:
        size = (real["change"] / real["threshold"]).abs()
        real = real.loc[size.sort_values(ascending=False).index]
        moves = [
            f"{name} {row.verdict}d from {number(row.before, row.value)} to "
            f"{amount(row.after, row.value)} "
            f"(threshold {number(row.threshold, row.value)})"
            for name, row in _named(real)
        ]
        parts = [
            f"The change is larger than measurement error in {len(real)} of "
            f"{len(judged)} comparisons: {_listed(moves, len(real))}."
        ]
        if len(judged) > 1:
            trust.append("By chance alone, 1 comparison in 20 does that.")
    peaks = table[table["value"] == "tremor_freq"]
    for when, other in (("before", "after"), ("after", "before")):
        if len(alone := peaks[peaks[other].isna()]):
            names = measurement_names(alone)
            where = _listed(names[:_MOST_NAMED], len(names))
            parts.insert(
                0, f"A tremor peak was found {when}, but not {other}: {where}."
            )
    if 0 < len(judged) < len(tested):
        trust.append(f"{len(tested) - len(judged)} more could not be judged.")
    placed = table.dropna(subset="centile_after")
    if len(placed):
        size = (placed["centile_after"] - placed["centile_before"]).abs()
        placed = placed.loc[size.sort_values(ascending=False).index]
        moves = [f"{name} {_move(row)}" for name, row in _named(placed)]
        parts.append(f"Among the controls, {_listed(moves, len(placed))}.")
    shown = table.loc[judged.index.union(placed.index)]
    if doubtful := int(shown["doubtful"].sum()):
        trust.append(
            f"Take care: {doubtful} of {len(shown)} results are doubtful, and the "
            "warnings say why."
        )
    sure = len(judged) == len(tested) > 0 and not doubtful
    before, after = (name or "not named" for name in change.names)
    basis = (
        f"Before: {before}. After: {after}. Protocol: {change.protocol}. A change is "
        "after minus before. Whether a rise is good or bad is a clinical question."
    )
    level = "info" if sure else "warning"
    return ChangeAnswer(" ".join(parts), " ".join(trust), level, basis)


def _named(rows: pd.DataFrame) -> Iterator[tuple[str, Any]]:
    rows = rows.head(_MOST_NAMED)
    names = [
        f"the {OUTCOME_NAMES[value]} of {name}"
        for name, value in zip(measurement_names(rows), rows["value"], strict=True)
    ]
    return zip(names, rows.itertuples(), strict=True)


def _listed(texts: list[str], total: int) -> str:
    return "; ".join(texts) + f"; and {total - len(texts)} more" * (total > len(texts))


def _centile(value: float) -> str:
    if value < 1:
        return "below centile 1"
    return "above centile 99" if value > 99 else f"centile {value:.0f}"


def _move(row: Any) -> str:
    first, second = _centile(row.centile_before), _centile(row.centile_after)
    if first == second:
        return f"stayed {'at ' * first.startswith('centile')}{first}"
    verb = "rose" if row.centile_after > row.centile_before else "fell"
    return f"{verb} from {first} to {second}"


def add_change(page: Page, change: Change) -> None:
    """Add the answer, its warnings, and the figures and tables behind it."""
    table = change.table
    for column, name in (("window", page.window), ("band", page.band)):
        if name is not None and (table[column] == name).any():
            table = table[table[column] == name]
    warnings = [_html.notice(page.reword(x), lead="Warning:") for x in change.warnings]
    if rest := warnings[_MOST_WARNINGS:]:
        warnings[_MOST_WARNINGS:] = [_html.folded(f"{len(rest)} more", *rest)]
    found, figure = answer(replace(change, table=table)), _first_figure(table)
    page.add_answer(SECTION, "Did this person change?", found, figure, *warnings)
    if page.shows(SECTION):
        _add_changes(page, table)
        _add_centiles(page, table.dropna(subset="centile_after"))


def _tested(table: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows that a study's SRD was sought for, if there are any."""
    rows = table[table["verdict"] != NOT_TESTED]
    return rows if len(rows) else table


def _first_figure(table: pd.DataFrame) -> MainFigure:
    """Show one outcome's changes, or the centiles where only these can be told."""
    rows, placed = _tested(table), table.dropna(subset="centile_after")
    if len(placed) and rows["threshold"].isna().all():
        rows, draw, caption = placed, centile_figure, _CENTILES
        size = (rows["centile_after"] - rows["centile_before"]).abs()
    else:
        draw, caption = change_figure, _ARROWS
        size = (rows["change"] / rows["threshold"]).abs()
    rows = rows.loc[size.sort_values(ascending=False, kind="stable").index]
    own = rows[rows["value"] == rows["value"].iloc[0]].head(_ROWS_FIRST).sort_index()
    if len(own) < len(rows):
        caption += f" Shown are {len(own)} of {len(rows)}."
    return MainFigure("change", partial(draw, own), own, caption)


def _written(table: pd.DataFrame) -> pd.DataFrame:
    """Write each row's numbers with the decimals of its outcome."""
    cells = {
        name: list(map(number, table[name], table["value"]))
        for name in ("before", "after", "change", "threshold")
    }
    signs = zip(table["change"], cells["change"], strict=True)
    cells["change"] = ["+" * (x > 0) + text for x, text in signs]
    counts = zip(table["n_segments_before"], table["n_segments_after"], strict=True)
    cells["segments"] = [f"{a}, {b}" for a, b in counts]
    return table.assign(**cells, value=table["value"].map(heading))


def _add_changes(page: Page, table: pd.DataFrame) -> None:
    columns = _WHAT | _VALUES | {"change": "Change", "segments": "Segments"}
    if (table["verdict"] != NOT_TESTED).any():
        columns |= {"threshold": "Threshold", "verdict": "Verdict"}
        columns |= {"srd_from": "SRD from"}
    table = _tested(table)
    note = (
        "The threshold is the study's smallest real difference (SRD), widened because "
        "the SRD is itself an estimate. One unchanged person in twenty exceeds it in "
        "any one comparison. It holds for people like the study's. Where the study "
        "has one for each condition, or for the affected and the unaffected leg, the "
        "largest is used. A change within error does not show that nothing changed."
    )
    real = table["verdict"].isin(_REAL)
    shown = _html.table(
        _written(table),
        columns | {"doubtful": "Doubtful"},
        marked=real,
        doubtful=real & table["doubtful"],
    )
    notes = [_html.footnote(note)] if "threshold" in columns else []
    page.add(SECTION, "Every change", shown, *notes)
    each = [part for _, x in table.groupby("value", sort=False) for part in _split(x)]
    if len(each) > 1 or len(table) > _ROWS_FIRST:
        figures = [change_figure(rows) for rows in each[:_MOST_FIGURES]]
        page.folded().add_figures(SECTION, "More changes as arrows", figures, _ARROWS)


def _add_centiles(page: Page, placed: pd.DataFrame) -> None:
    if placed.empty:
        return
    moves = [_move(row) for row in placed.itertuples()]
    columns = _WHAT | _VALUES | {"move": "Centile", "doubtful": "Doubtful"}
    sources = "; ".join(placed["norms_from"].unique())
    table = _html.table(_written(placed).assign(move=moves), columns)
    page.add(
        SECTION, "Every centile", _html.paragraph(f"The norms are {sources}."), table
    )
    figures = [centile_figure(rows) for rows in _split(placed)[:_MOST_FIGURES]]
    page.folded().add_figures(SECTION, "Among the controls", figures, _CENTILES)


def _split(rows: pd.DataFrame) -> list[pd.DataFrame]:
    starts = range(0, len(rows), _ROWS_IN_FIGURE)
    return [rows.iloc[i : i + _ROWS_IN_FIGURE] for i in starts]
