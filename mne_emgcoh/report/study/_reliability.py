"""The equivalents of van Asseldonk's Tables 1-2 and Figures 2-3, and Bland-Altman."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..._logging import collect_warnings
from ...cohort._tidy import levels
from ...protocol._protocol import count_free, outcomes_of
from ...study._result import Study
from ...viz._agreement import plot_bland_altman, plot_sessions
from ...viz._study_panels import draw_shades
from ..page import _html
from ..page._page import Page, new_figure
from ._shared import MOST_PANELS, add_slides, kept, panels, table_of, title

_SECTION = "Reliability"
_FIGURES = {"value": "Outcome", "n_subjects": "n", "icc±": "ICC (95 %)"}
_FIGURES |= {"grade": "Grade", "mean": "Mean", "sem": "SEM", "srd": "SRD"}
_FIGURES |= {"srd_percent": "% SRD", "session_p": "p shift"}


def add_reliability(page: Page, study: Study) -> None:
    """Add the tables and figures that the visits allow."""
    _add_tables(page, study)
    by = [name for name in study.settings["by"] if name != "protocol"]
    summary = kept(study, "summary")
    add_slides(
        page,
        (_SECTION, "Every subject's sessions"),
        summary,
        [name for name in by if name != "condition"],
        partial(_sessions, study),
        "One marker for each session. Short lines at different heights mean a "
        "reliable measure.",
    )
    add_slides(
        page,
        (_SECTION, "Every subject's spectra"),
        summary[[not study.protocols[p].motor_units for p in summary["protocol"]]],
        by,
        partial(_spectra, study),
        "Coherence above its 95 % limit, by subject, session and protocol. A tinted "
        "row is a missing or excluded recording.",
    )
    if "bland_altman" not in study.tables:
        return
    found = study.tables["bland_altman"].dropna(subset="bias")
    add_slides(
        page,
        (_SECTION, "Bland-Altman plots"),
        found,
        by,
        partial(_agreement, study),
        "Each subject's difference against their mean. Grey: the bias and its 95 % "
        "interval. If the scatter widens to the right, one SRD does not suit all.",
    )
    columns = {"value": "Outcome", "session_a": "From", "session_b": "To"}
    columns |= {"n_subjects": "n", "bias±": "Bias (95 %)"}
    columns |= {"lower±": "Lower limit (95 %)", "upper±": "Upper limit (95 %)"}
    rows = found[found["value"] == found["protocol"].map(first_outcomes(study))]
    page.add(
        _SECTION,
        "Limits of agreement",
        table_of(study, "bland_altman", columns, rows if len(rows) else found),
    )


def first_outcomes(study: Study) -> dict[str, str]:
    """Name the outcome that each protocol leads with."""
    return {name: protocol.outcomes[0] for name, protocol in study.protocols.items()}


def shown_outcomes(study: Study, rows: pd.DataFrame) -> list[str]:
    """Name at most three outcomes of these rows' protocols."""
    protocols = [study.protocols[name] for name in rows["protocol"].unique()]
    names = dict.fromkeys(name for p in protocols for name in outcomes_of(p))
    known = [name for name in names if name in rows and rows[name].notna().any()]
    free = [name for name in known if name in map(count_free, protocols)]
    return [name for name in known if name not in free][: 3 - len(free)] + free


def _add_tables(page: Page, study: Study) -> None:
    table = study.tables["reliability"]
    basis = {"basis": "Basis"} if (table["basis"] == "split-half").any() else {}
    page.add(
        _SECTION,
        "Reliability and agreement",
        _html.paragraph(
            "ICC(2,1) is good above 0.75, moderate from 0.4 and poor below. A change "
            "in one person is real (95 %) when it exceeds the SRD, the smallest real "
            "difference. A small p shift means that everyone moved between visits."
        ),
        table_of(study, "reliability", _FIGURES | basis),
    )
    if (rows := study.tables.get("reliability_by_group")) is not None:
        rows = rows[rows["value"] == rows["protocol"].map(first_outcomes(study))]
        page.add(
            _SECTION,
            "Within each group",
            _html.paragraph(
                "A difference between groups raises the ICC of all subjects together."
            ),
            table_of(
                study, "reliability_by_group", {"group": "Group"} | _FIGURES, rows
            ),
        )
    if (rows := study.tables.get("similarity")) is not None:
        each = rows.groupby(study.settings["by"], sort=False)["r"]
        means = each.agg(["mean", "std", "count"]).reset_index()
        columns = {"mean": "Mean r", "std": "SD", "count": "Comparisons"}
        page.add(
            _SECTION,
            "Similarity of spectra between sessions",
            _html.paragraph(
                "Pearson's r over the band, between every two sessions of a subject. "
                "It judges shape, not level, and is low for a flat spectrum."
            ),
            table_of(study, "similarity", columns, means),
        )


def _sessions(study: Study, rows: pd.DataFrame) -> Figure:
    conditions, outcomes = panels(rows, "condition"), shown_outcomes(study, rows)
    figure, axes = new_figure(
        len(outcomes), len(conditions), 2.4, sharey="row", sharex="col"
    )
    for (i, j), ax in np.ndenumerate(axes):
        condition, subset = conditions[j]
        if len(subset := subset.dropna(subset=outcomes[i])):
            plot_sessions(subset, outcomes[i], hue="protocol", ax=ax, show=False)
        title(ax, condition if i == 0 else "")
        ax.label_outer()
    share_legend(figure)
    return figure


def share_legend(figure: Figure) -> None:
    """Replace the panels' legends with one below them."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
        if (drawn := ax.get_legend()) is not None:
            drawn.remove()
    where: Any = {"loc": "outside lower center", "ncols": 4, "frameon": False}
    figure.legend(entries.values(), entries.keys(), fontsize=9, **where)


def _spectra(study: Study, rows: pd.DataFrame) -> Figure:
    stored, protocols = study._extras["spectra"], panels(rows, "protocol")
    subjects, sessions = levels(rows["subject"]), levels(rows["session"])[:MOST_PANELS]
    excess = {
        i: stored["values"][stored["ends"][i] : stored["ends"][i + 1]] - limit
        for i, limit in zip(rows.index, rows["confidence_limit"], strict=True)
    }

    def axis(index: Any) -> Any:
        low, high = stored["edges"][index]
        return np.linspace(low, high, len(excess[index]))

    top = max(0.01, *(values.max() for values in excess.values()))
    height = min(0.9 + 0.14 * len(subjects), 4.6) + 0.4 / len(protocols)
    figure, axes = new_figure(len(protocols), len(sessions), height, sharey=True)
    for (i, j), ax in np.ndenumerate(axes):
        name, subset = protocols[i]
        freqs = axis(subset.index[0])
        image = np.full((len(subjects), len(freqs)), np.nan)
        for index, subject in subset.loc[
            subset["session"] == sessions[j], "subject"
        ].items():
            image[subjects.index(subject)] = np.interp(
                freqs, axis(index), excess[index]
            )
        shades = draw_shades(ax, image, freqs, subjects, top)
        title(ax, name, f"session {sessions[j]}")
        ax.set_xlabel("Frequency (Hz)" if i == len(protocols) - 1 else "")
    figure.colorbar(shades, ax=axes, label="Above the limit", aspect=12 * len(axes))
    return figure


def _agreement(study: Study, found: pd.DataFrame) -> Figure:
    by, summary, protocols = study.settings["by"], kept(study, "summary"), []
    for name, subset in panels(found, "protocol"):
        first = subset.drop_duplicates("value").iloc[[0, -1]]
        protocols.append((name, first, summary.merge(subset[by].head(1), on=by)))
    n_rows = max(first["value"].nunique() for _, first, _ in protocols)
    figure, axes = new_figure(n_rows, len(protocols), 2.7)
    for (i, j), ax in np.ndenumerate(axes):
        name, first, rows = protocols[j]
        value, *two = first.iloc[i][["value", "session_a", "session_b"]]
        with collect_warnings(quiet=True):  # the table says who is left out
            plot_bland_altman(rows, value, sessions=two, ax=ax, show=False)
        title(ax, name if i == 0 else "")
    share_legend(figure)
    return figure
