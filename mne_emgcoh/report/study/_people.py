"""The figure of a comparison: every person's value, by group, leg or visit."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ..._gait_labels import SIDES
from ...cohort._tidy import levels
from ...study.tables._legs import AFFECTED
from ...study.tables._presence import ALPHA
from ...viz._study_panels import draw_people
from ...viz._style import plain
from ..page._figures import MainFigure, new_figure
from ..page._prose import p_is
from ._focus import Focus
from ._words import heading, level, measurement_names, shortened

_MOST_PANELS, _MOST_TESTS = 3, 3


def people_figure(
    focus: Focus, name: str, factor: str, tests: pd.DataFrame
) -> MainFigure:
    """Show the people behind the first few tests, with a panel for each measurement."""
    within = "session" if "span" in tests else factor
    if within == "group":
        within = "leg" if "leg" in focus.by else ""
    keys = [c for c in (*focus.by, "value") if c != within]
    each = [rows for _, rows in tests.groupby(keys, sort=False)]
    parts, notes = [], []
    for rows in each[:_MOST_PANELS]:
        title = measurement_names(focus.study, rows.head(1), [within])[0]
        parts.append(
            _people(focus, rows, keys, factor, within).assign(measurement=title)
        )
        notes.append(_tests_in_words(rows, factor, within))
    caption = "Dots are people, and bars show the mean with its 95 % interval."
    caption += " Lines join one person's values." * bool(within)
    if within != "session" and focus.kept["session"].nunique() > 1:
        caption += " Each person's visits are averaged."
    caption += " P-values are corrected." * (len(tests) > 1)
    if len(each) > len(parts):
        caption += f" Shown are {len(parts)} of {len(each)}, any that differ first."
    data = pd.concat(parts, ignore_index=True)
    columns = ["measurement", "outcome", "subject", "group", "level", "value"]
    draw = partial(_draw, parts, notes)
    return MainFigure(name, draw, data[columns], caption, min(len(parts), 2))


def _people(
    focus: Focus, tests: pd.DataFrame, keys: list[str], factor: str, within: str
) -> pd.DataFrame:
    """Give the values that were tested: one for each person and level."""
    first, rows = tests.iloc[0], focus.kept
    legs = rows["leg"] if "leg" in focus.by else pd.Series("", rows.index)
    if factor == "group" and legs.isin(AFFECTED).any():
        # Controls enter with the mean of their legs, beside each kind of leg.
        both = "both legs" if within == "leg" else first["leg"]
        rows = rows.assign(leg=legs.mask(legs.isin(SIDES), both))
    elif factor == "leg":
        rows = rows[legs.isin([*tests["level_a"], *tests["level_b"]])]
    labels = [c for c in keys if c != "value"]
    rows = rows[(rows[labels] == first[labels]).all(axis=1)]
    # Paired tests take all groups together.
    groups = rows["group"] if factor == "group" else pd.Series("", rows.index)
    table = pd.DataFrame({"subject": rows["subject"], "group": groups, "level": ""})
    table["value"] = rows[first["value"]]
    if within:
        order = levels(rows[within])
        order = sorted(order) if within == "leg" else order
        table["level"] = pd.Categorical(rows[within], order)
    table["group"] = pd.Categorical(groups, levels(groups))
    cells = table.groupby(["group", "level", "subject"], observed=True)["value"]
    found = cells.mean().dropna().reset_index().astype({"group": str, "level": str})
    if within == "session":
        found["level"] = [level(within, x) for x in found["level"]]
    return found.assign(outcome=first["value"])


def _tests_in_words(tests: pd.DataFrame, factor: str, within: str) -> str:
    """Give a line for each of a panel's first tests."""
    several = len(tests.drop_duplicates(["level_a", "level_b"])) > 1
    lines = []
    for row in tests.head(_MOST_TESTS).to_dict("records"):
        parts = [f"{row['level_a']} vs {row['level_b']}"] * several
        if factor == "group" and within:
            parts.append(row["span"] if "span" in row else level(within, row[within]))
        star = " *" * (row["p_family"] <= ALPHA)
        label = shortened(", ".join(parts), 36) + ": " * bool(parts)
        lines.append(plain(f"{label}{p_is(row['p_family'])}{star}"))
    return "\n".join(lines)


def _draw(parts: list[pd.DataFrame], notes: list[str]) -> Figure:
    one_scale = len({rows["outcome"].iloc[0] for rows in parts}) == 1
    figure, axes = new_figure(1, len(parts), 3.5, sharey=one_scale)
    if len(parts) == 1:
        figure.set_figwidth(6)
    for i, (ax, rows, note) in enumerate(zip(axes[0], parts, notes, strict=True)):
        draw_people(ax, rows)
        title = shortened(rows["measurement"].iloc[0], 80)
        ax.set_title(plain(title).replace(", ", ",\n", len(title) > 36), fontsize=10)
        ax.set_xlabel(note, fontsize=9)
        if i == 0 or not one_scale:
            ax.set_ylabel(heading(rows["outcome"].iloc[0]))
    return figure
