"""Which measurements of a study are coherent, and their mean and SD."""

from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ...cohort._tidy import levels
from ...study.tables._descriptives import descriptives
from ...viz._study_panels import draw_strength_grid, draw_strengths
from ...viz._style import plain
from ..page import _html
from ..page._figures import MainFigure, new_figure
from ..page._methods import OUTCOME_NAMES
from ..page._page import Page
from ..page._prose import counted
from ._focus import Finding, Focus
from ._shared import MOST_PANELS, table_of
from ._words import (
    amount,
    capital,
    heading,
    level,
    measurement_name,
    measurement_names,
    number,
    range_name,
    shortened,
    sought,
)

PRESENCE = (
    "A measurement has coherence if its recordings' own tests, combined by Fisher's "
    "method, give p ≤ 0.05 after correction over all measurements (Holm)."
)
_MOST_STRIPS, _MOST_PAIRS, _MOST_RANGES = 12, 36, 10


def first_outcomes(focus: Focus) -> pd.DataFrame:
    """Give each measurement once, under its protocol's first outcome."""
    table = focus.measurements
    first = {name: outcomes[0] for name, outcomes in focus.outcomes.items()}
    return table[table["value"] == table["protocol"].map(first)]


def coherence_finding(focus: Focus) -> Finding:
    """Say where there is coherence, and how much."""
    study, every = focus.study, first_outcomes(focus)
    found = every[every["coherent"]]
    what = sought(every)
    figure = _figure(focus, every)
    if found.empty:
        where = f"any of {len(every)} measurements"
        if len(every) == 1:
            where = measurement_name(study, every.iloc[0])
        sentence = f"No {what} was found in {where}."
        return Finding(sentence, every, figure, basis=_missed(focus) + PRESENCE)
    row = found.iloc[0]
    where = measurement_name(study, row) + focus.whose(row)
    opening = "Coherence" if what == "coherence" else f"A {what}"
    if len(every) > 1:
        strongest = found["strength"].idxmax() == found.index[0]
        link = "most strongly" if strongest else "among them"
        link = link if len(found) > 1 else "namely"
        where = f"{len(found)} of {len(every)} measurements, {link} in {where}"
    rows = focus.kept.merge(found.head(1)[focus.by])
    own = focus.leading.merge(found.head(1)[focus.by])["value"]
    sizes = " and ".join(_size(rows, outcome) for outcome in own)
    sentence = (
        f"{opening} is present in {where}. There {sizes}, and {row['n_significant']} "
        f"of {counted(len(rows), 'recording')} reach p ≤ 0.05 by themselves."
    )
    return Finding(sentence, found, figure, basis=PRESENCE)


def _size(rows: pd.DataFrame, outcome: str) -> str:
    values = rows.groupby("subject")[outcome].mean().dropna()
    text = f"the {OUTCOME_NAMES[outcome]} is {amount(values.mean(), outcome)}"
    return text + f" (SD {number(values.std(), outcome)})" * (len(values) > 1)


def _missed(focus: Focus) -> str:
    """Say how much coherence a recording could have shown."""
    rows = focus.narrowed(focus.kept)
    if "detectable" not in rows or rows["detectable"].isna().all():
        return ""
    return (
        "Weak coherence can be missed: one of these recordings alone would detect "
        f"about {rows['detectable'].median():.3f}. "
    )


def _figure(focus: Focus, every: pd.DataFrame) -> MainFigure:
    """Show each person in a few measurements, or else the means of many."""
    study, every = focus.study, every.sort_index()
    kinds = {study.protocols[name].motor_units for name in every["protocol"]}
    outcomes = ["rho" if units else "mean_debiased" for units in sorted(kinds)]
    label = " or ".join(heading(outcome) for outcome in outcomes)
    table = every.assign(measurement=measurement_names(study, every))
    if len(every) <= _MOST_STRIPS:
        rows = focus.kept.merge(table[[*focus.by, "measurement", "coherent"]])
        rows["value"] = rows[outcomes[-1]].fillna(rows[outcomes[0]])
        each = rows.groupby(["measurement", "coherent", "subject"], sort=False)
        data = each["value"].mean().reset_index()
        caption = (
            "Dots are people, and bars their mean. Blue: significant over all "
            "recordings, after correction."
        )
        return MainFigure("coherence", partial(_strips, data, label), data, caption)
    records = table.to_dict("records")
    table["range"] = [range_name(study, row) for row in records]
    table["pair"] = measurement_names(study, every, ["band"])
    data = table[["pair", "range", "strength", "p_coherent", "coherent"]]
    caption = (
        "The mean over recordings. Blue cells are significant after correction, and "
        "grey ones are not."
    )
    for axis, most in (("pair", _MOST_PAIRS), ("range", _MOST_RANGES)):
        best = data.groupby(axis)["strength"].max()
        if len(best) > most:
            data = data[data[axis].isin(best.nlargest(most).index)]
            caption += f" Shown are the strongest {most} of {len(best)} {axis}s."
    data = data.rename(columns={"strength": "mean"})
    return MainFigure("coherence", partial(_grid, data, label), data, caption)


def _strips(data: pd.DataFrame, label: str) -> Figure:
    count = data["measurement"].nunique()
    figure, axes = new_figure(height=min(1.1 + 0.35 * count, 3.8))
    draw_strengths(axes[0, 0], data, lambda name: plain(shortened(name)))
    axes[0, 0].set_xlabel(label)
    return figure


def _grid(data: pd.DataFrame, label: str) -> Figure:
    # Many pairs lie across, so that the first screen holds them.
    down, across = ("pair", "range")[:: 1 if data["pair"].nunique() <= 10 else -1]
    order = {c: list(data[c].unique()) for c in (down, across)}
    means, marks = (
        data.pivot_table(value, down, across, "first")
        .reindex(index=order[down], columns=order[across])
        .rename(index=partial(shortened, most=40), columns=partial(shortened, most=30))
        for value in ("mean", "coherent")
    )
    figure, axes = new_figure(height=min(1.6 + 0.3 * len(means), 3.8))
    draw_strength_grid(axes[0, 0], means, marks.eq(True), label)
    return figure


def _mean_and_sd(row: Any) -> str:
    mean, sd = (number(row[name], row["value"]) for name in ("mean", "sd"))
    return f"{mean} ± {sd} ({row['n']})" if row["n"] > 1 else f"{mean} (1)"


def add_descriptives(page: Page, focus: Focus) -> None:
    """Add n, mean and SD by group, leg and visit, where there is coherence."""
    if not page.shows("Verdict") or focus.kept.empty:
        return
    study = focus.study
    table = study.tables.get("descriptives")
    if table is None:  # a study of an earlier version
        table = descriptives(focus.kept, study.protocols, focus.by)
    table = focus.of_outcomes(focus.narrowed(table))
    rows = focus.where_coherent(table, pooled=True)
    text = "Mean ± SD (people), where there is coherence."
    if rows.empty:
        rows, text, page = table, "Mean ± SD (people).", page.folded()
    if rows.empty:
        return
    rows = rows.assign(cell=[_mean_and_sd(row) for row in rows.to_dict("records")])
    columns, visits = {"group": "Group"}, levels(focus.kept["session"])
    if 1 < len(visits) <= MOST_PANELS:
        keys = [c for c in rows if c not in ("session", "n", "mean", "sd", "cell")]
        wide = rows[keys].drop_duplicates()
        for i, visit in enumerate(visits):
            own = rows.loc[rows["session"] == visit, [*keys, "cell"]]
            wide = wide.merge(own.rename(columns={"cell": f"visit_{i}"}), "left")
            columns[f"visit_{i}"] = capital(level("session", visit))
        rows = wide
    else:
        columns |= {"session": "Visit"} if len(visits) > 1 else {}
        columns |= {"cell": "Mean ± SD (people)"}
    shown = table_of(focus, "descriptives", rows, columns)
    page.add("Verdict", "Mean and SD", _html.paragraph(text), shown)
