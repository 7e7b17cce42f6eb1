"""Where the error comes from (van Asseldonk's Figures 4-5), and what would help."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ...viz._segment_counts import plot_segment_counts
from ...viz._study_panels import draw_blocks, draw_components, draw_predictions
from ..page import _html
from ..page._page import Page, new_figure
from ._focus import Focus
from ._reliability import shown_outcomes
from ._shared import add_details, panels, share_legend, table_of, title
from ._words import heading

_SECTION = "Sources of error"


def add_planning(page: Page, focus: Focus) -> None:
    """Add what blocks and subsets of the segments tell."""
    if not page.shows(_SECTION):
        return
    by = [name for name in focus.by if name != "protocol"]
    whole = focus.table("within_session")
    # A few long recordings must not stand for the study.
    enough = len(whole) and (
        2 * whole["recording"].nunique() >= focus.study.summary["recording"].nunique()
    )
    add_details(
        page,
        focus,
        (_SECTION, "Variation within a session"),
        whole if enough else focus.table("blocks"),
        by,
        partial(_blocks, focus.outcomes if enough else {}),
        "Consecutive blocks of segments: a line for each recording, a colour for "
        "each subject.",
    )
    add_details(
        page,
        focus,
        (_SECTION, "Effect of the number of segments"),
        focus.table("segment_count_curve"),
        by,
        partial(_counts, focus),
        "Random disjoint subsets (dots) and the mean over recordings (lines). An "
        "outcome whose line is not level can only be compared at equal counts.",
    )
    if len(rows := focus.where_coherent(focus.table("session_variance"))):
        columns = {"n_subjects": "n", "var_within_eff": "Within sessions"}
        columns |= {"var_between_eff": "Between sessions", "p": "p"}
        page.add(
            _SECTION,
            "Variance of Z within and between sessions",
            _html.paragraph(
                "Z scores a change between two half-sessions of each subject's first "
                "two visits. Noise alone gives a variance of 1, or less at low "
                "coherence. A small p means that the two variances differ."
            ),
            table_of(focus, "session_variance", rows, columns),
        )
    if len(table := focus.where_coherent(focus.table("predictions"))):
        _add_predictions(page, focus, table, by)


def _add_predictions(
    page: Page, focus: Focus, table: pd.DataFrame, by: list[str]
) -> None:
    add_details(
        page,
        focus,
        (_SECTION, "Would more strides or visits help?"),
        table,
        by,
        partial(_predictions, focus),
        "For the debiased mean coherence. More segments reduce only noise and drift. "
        "Shaded: the 95 % interval for one visit.",
    )
    used = table.groupby(focus.by)["n_segments"].transform("max") / 4
    effort = table["n_segments"] / used * table["n_visits"]
    rows = table[(table["n_segments"] >= used) & (effort <= 2)]
    columns = {"n_segments": "Segments", "n_visits": "Visits", "icc±": "ICC (95 %)"}
    page.add(
        _SECTION,
        "Twice the segments, or twice the visits",
        table_of(focus, "predictions", rows, columns | {"srd±": "SRD (95 %)"}),
    )
    if (sizes := focus.where_coherent(focus.table("required_subjects"))).empty:
        return
    keys = focus.by
    sizes = sizes[
        sizes["n_segments"] == sizes.groupby(keys)["n_segments"].transform("min")
    ]
    kind = sizes["design"].map({"paired": "Paired", "independent": "Per group"})
    kind += sizes["change_percent"].map(", {:.0f} %".format)
    wide = sizes.assign(kind=kind).pivot_table("n_subjects", keys, "kind", sort=False)
    wide = wide.map(_html.fixed, decimals=0)
    page.add(
        _SECTION,
        "People needed",
        _html.paragraph(
            "To detect a change of this share of the debiased mean coherence, with 80 "
            "% power in a two-sided t test at 5 %: in the same people before and "
            "after, or between two groups. These are as uncertain as the SRD squared."
        ),
        table_of(focus, "required_subjects", wide.reset_index(), {c: c for c in wide}),
    )


def _blocks(outcomes: dict[str, list[str]], rows: pd.DataFrame) -> Figure:
    protocols = panels(rows, "protocol")
    figure, axes = new_figure(1, len(protocols), 3.2)
    for ax, (name, subset) in zip(axes[0], protocols, strict=True):
        outcome = outcomes.get(name, [""])[0]
        outcome = outcome if outcome in subset else "mean_debiased"
        draw_blocks(ax, subset, outcome)
        ax.set_ylabel(heading(outcome))
        title(ax, name)
    return figure


def _counts(focus: Focus, rows: pd.DataFrame) -> Figure:
    outcomes = shown_outcomes(focus, rows)
    rows = rows.drop(columns=["seed", "target"])  # these differ between the legs
    figure, axes = new_figure(1, len(outcomes), 3.4)
    for ax, value in zip(axes[0], outcomes, strict=True):
        plot_segment_counts(rows, value, hue="protocol", ax=ax, show=False)
        ax.set_ylabel(heading(value))
    share_legend(figure)
    return figure


def _predictions(focus: Focus, rows: pd.DataFrame) -> Figure:
    by, protocols = focus.by, panels(rows, "protocol")
    figure, axes = new_figure(len(protocols), 3, 2.0 + 0.8 / len(protocols))
    for (left, middle, right), (name, subset) in zip(axes, protocols, strict=True):
        parts = (
            focus.study.tables["variance_components"].merge(subset[by].head(1)).iloc[0]
        )
        draw_components(left, parts, parts["n_segments"])
        title(left, name)
        draw_predictions(middle, subset, "icc")
        draw_predictions(right, subset, "srd")
    share_legend(figure)
    return figure
