"""Where the error comes from (van Asseldonk's Figures 4-5), and what would help."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ...study._result import Study
from ...viz._segment_counts import plot_segment_counts
from ...viz._study_panels import draw_blocks, draw_components, draw_predictions
from ..page import _html
from ..page._page import Page, new_figure
from ._reliability import first_outcomes, share_legend, shown_outcomes
from ._shared import add_slides, kept, panels, table_of, title

_SECTION = "Sources of error"


def add_planning(page: Page, study: Study) -> None:
    """Add what blocks and subsets of the segments tell."""
    by = [name for name in study.settings["by"] if name != "protocol"]
    whole = kept(study, "within_session")
    # A few long recordings must not stand for the study.
    enough = len(whole) and (
        2 * whole["recording"].nunique() >= study.summary["recording"].nunique()
    )
    add_slides(
        page,
        (_SECTION, "Variation within a session"),
        whole if enough else kept(study, "blocks"),
        by,
        partial(_blocks, first_outcomes(study) if enough else {}),
        "Consecutive blocks of segments: a line for each recording, a colour for "
        "each subject.",
    )
    add_slides(
        page,
        (_SECTION, "Effect of the number of segments"),
        kept(study, "segment_count_curve"),
        by,
        partial(_counts, study),
        "Random disjoint subsets (dots) and the mean over recordings (lines). An "
        "outcome whose line is not level can only be compared at equal counts.",
    )
    if "session_variance" in study.tables:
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
            table_of(study, "session_variance", columns),
        )
    if "predictions" in study.tables:
        _add_predictions(page, study, by)


def _add_predictions(page: Page, study: Study, by: list[str]) -> None:
    table = study.tables["predictions"]
    add_slides(
        page,
        (_SECTION, "Would more strides or visits help?"),
        table,
        by,
        partial(_predictions, study),
        "For the debiased mean coherence. More segments reduce only noise and drift. "
        "Shaded: the 95 % interval for one visit.",
    )
    used = table.groupby(study.settings["by"])["n_segments"].transform("max") / 4
    effort = table["n_segments"] / used * table["n_visits"]
    rows = table[(table["n_segments"] >= used) & (effort <= 2)]
    columns = {"n_segments": "Segments", "n_visits": "Visits", "icc±": "ICC (95 %)"}
    page.add(
        _SECTION,
        "Twice the segments, or twice the visits",
        _html.paragraph("Predicted for the debiased mean coherence."),
        table_of(study, "predictions", columns | {"srd±": "SRD (95 %)"}, rows),
    )
    if (sizes := study.tables.get("required_subjects")) is None:
        return
    keys = study.settings["by"]
    sizes = sizes[
        sizes["n_segments"] == sizes.groupby(keys)["n_segments"].transform("min")
    ]
    heading = sizes["design"].map({"paired": "Paired", "independent": "Per group"})
    heading += sizes["change_percent"].map(", {:.0f} %".format)
    wide = sizes.assign(heading=heading).pivot_table(
        "n_subjects", keys, "heading", sort=False
    )
    page.add(
        _SECTION,
        "People needed",
        _html.paragraph(
            "To detect a change of this share of the debiased mean coherence, with 80 "
            "% power in a two-sided t test at 5 %: in the same people before and "
            "after, or between two groups. These are as uncertain as the SRD squared."
        ),
        table_of(study, "required_subjects", {c: c for c in wide}, wide.reset_index()),
    )


def _blocks(outcomes: dict[str, str], rows: pd.DataFrame) -> Figure:
    protocols = panels(rows, "protocol")
    figure, axes = new_figure(1, len(protocols), 3.2)
    for ax, (name, subset) in zip(axes[0], protocols, strict=True):
        outcome = outcomes.get(name, "")
        draw_blocks(ax, subset, outcome if outcome in subset else "mean_debiased")
        title(ax, name)
    return figure


def _counts(study: Study, rows: pd.DataFrame) -> Figure:
    outcomes = shown_outcomes(study, rows)
    rows = rows.drop(columns=["seed", "target"])  # these differ between the legs
    figure, axes = new_figure(1, len(outcomes), 3.4)
    for ax, value in zip(axes[0], outcomes, strict=True):
        plot_segment_counts(rows, value, hue="protocol", ax=ax, show=False)
    share_legend(figure)
    return figure


def _predictions(study: Study, rows: pd.DataFrame) -> Figure:
    by, protocols = study.settings["by"], panels(rows, "protocol")
    figure, axes = new_figure(len(protocols), 3, 2.0 + 0.8 / len(protocols))
    for (left, middle, right), (name, subset) in zip(axes, protocols, strict=True):
        parts = study.tables["variance_components"].merge(subset[by].head(1)).iloc[0]
        draw_components(left, parts, parts["n_segments"])
        title(left, name)
        draw_predictions(middle, subset, "icc")
        draw_predictions(right, subset, "srd")
    share_legend(figure)
    return figure
