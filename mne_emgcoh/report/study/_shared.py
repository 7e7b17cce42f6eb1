"""Tables and figures of a study's report, kept to a readable size."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd
from markupsafe import Markup
from matplotlib.figure import Figure

from ...viz._style import plain
from ..page import _html
from ..page._page import Page
from ._focus import Focus
from ._words import decimals, heading, measurement_names

MOST_PANELS = 4  # protocols, sessions or conditions in one figure
_MOST_ROWS, _MOST_NOTES = 36, 4
# Columns in the unit of their row's outcome, and whole numbers. Others get 2 decimals.
_IN_UNIT = (
    *("mean", "mean_a", "mean_b", "difference", "sem", "srd"),
    *("bias", "lower", "upper"),
)
_WHOLE = ("srd_percent", "n_subjects", "df1", "df2")


def measurement(focus: Focus) -> list[str]:
    """Name the columns that tell pairs and windows apart."""
    return [c for c in focus.by if c not in ("protocol", "condition", "band")]


def names(rows: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """Name each row by these columns, with seed and target as a pair."""
    parts = [
        rows["seed"] + " – " + rows["target"] if column == "seed" else rows[column]
        for column in columns
        if column in rows and column != "target"
    ]
    if not parts:
        return [""] * len(rows)
    cells = zip(*parts, strict=True)
    return [", ".join(x for x in row if isinstance(x, str) and x) for row in cells]


def table_of(
    focus: Focus,
    name: str,
    rows: pd.DataFrame,
    columns: Mapping[str, str],
    marked: pd.Series | None = None,
) -> Markup:
    """Show the first rows by their measurement; "x±" is x with its interval."""
    shown = rows.head(_MOST_ROWS)
    cells = {"what": measurement_names(focus.study, shown)}
    labels, outcomes = {"what": "Measurement"}, []
    if "value" in shown:
        outcomes = [heading(value) for value in shown["value"]]
    if len(set(outcomes)) > 1:
        cells["value"], labels["value"] = outcomes, "Outcome"
    for column in (c for c in columns if c.removesuffix("±") in shown):
        cells[column], labels[column] = _written(shown, column), columns[column]
    marks = None if marked is None else marked.head(_MOST_ROWS)
    notes = shown["note"].dropna().unique() if "note" in shown else []
    said = [
        f"{outcomes[0]}." if len(set(outcomes)) == 1 else "",
        f"{len(shown)} of {len(rows)} rows." * (len(rows) > len(shown)),
        f"All figures are in {name}.csv." * (name in focus.study.tables),
        *[note for note in notes if note][:_MOST_NOTES],
    ]
    html = _html.table(pd.DataFrame(cells), labels, marked=marks)
    return html + _html.footnote(" ".join(filter(None, said)))


def _written(rows: pd.DataFrame, column: str) -> list[str]:
    """Write a column with fixed decimals."""
    name = column.removesuffix("±")
    if rows[name].dtype.kind != "f":
        return [_html.cell(x) for x in rows[name]]
    if name == "p" or name.startswith("p_") or name.endswith("_p"):
        return [_html.pvalue(p).replace(" ", "\N{NO-BREAK SPACE}") for p in rows[name]]
    places = [0 if name in _WHOLE else 2] * len(rows)
    if name in _IN_UNIT and "value" in rows:
        places = [decimals(value) for value in rows["value"]]
    parts = rows.reindex(columns=[name, f"{name}_low", f"{name}_high"]).to_numpy(float)
    return [
        _html.fixed_interval(*row, decimals=n)
        if column != name
        else _html.fixed(row[0], n)
        for row, n in zip(parts, places, strict=True)
    ]


def add_details(
    page: Page,
    focus: Focus,
    where: tuple[str, str],
    table: pd.DataFrame,
    by: Sequence[str],
    draw: Callable[[pd.DataFrame], Figure],
    caption: str,
) -> None:
    """Add a figure of the measurement with the strongest coherence, if any has some."""
    if not page.shows(where[0]) or (found := focus.where_coherent(table)).empty:
        return
    by = [column for column in by if column in table]
    rows = table[(table[by] == found[by].iloc[0]).all(axis=1)]
    figure = draw(rows)
    varying = [c for c in ("protocol", "condition", "leg") if c not in by]
    name = measurement_names(focus.study, rows.head(1), varying)[0]
    figure.suptitle(plain(name), fontsize=11)
    if len(found.drop_duplicates(by)) > 1:
        caption += (
            " This is the strongest coherence; --window and --band choose others."
        )
    for column in ("protocol", "condition", "session"):
        if column in rows and rows[column].nunique() > MOST_PANELS:
            caption += f" At most {MOST_PANELS} {column}s get a panel."
    page.add_figures(*where, [figure], caption)


def panels(rows: pd.DataFrame, column: str) -> list[tuple[Any, pd.DataFrame]]:
    """Split rows by a column, for as many panels as fit."""
    if column not in rows:
        return [("", rows)]
    return list(rows.groupby(column, sort=False))[:MOST_PANELS]


def title(ax: Any, *parts: Any) -> None:
    """Head a panel."""
    ax.set_title(plain(", ".join(str(part) for part in parts if part)), fontsize=9)


def share_legend(figure: Figure) -> None:
    """Replace the panels' legends with one below them, if it tells anything apart."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
        if (drawn := ax.get_legend()) is not None:
            drawn.remove()
    if len(entries) > 1:
        where: Any = {"loc": "outside lower center", "ncols": 4, "frameon": False}
        figure.legend(entries.values(), entries.keys(), fontsize=9, **where)
