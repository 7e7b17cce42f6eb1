"""The equivalents of van Asseldonk's Tables 1-2 and Figures 2-3, and Bland-Altman."""

from functools import partial
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..._logging import collect_warnings
from ...cohort._tidy import levels
from ...protocol._protocol import count_free, outcomes_of
from ...viz._agreement import plot_bland_altman, plot_sessions
from ...viz._study_panels import draw_shades
from ...viz._style import plain
from ..page import _html
from ..page._page import Page, new_figure
from ._contrasts import visits_differ_by_design
from ._focus import Focus
from ._grades import RETEST, published_for, within_groups
from ._published import SETTING, SOURCE
from ._shared import MOST_PANELS, add_details, panels, share_legend, table_of, title
from ._verdict import RELIABILITY, Verdict
from ._words import capital, heading, level

_SECTION = "Reliability"
_FIGURES = {"n_subjects": "n", "icc±": "ICC (95 %)", "grade": "Grade", "mean": "Mean"}
_FIGURES |= {"sem": "SEM", "srd": "SRD", "srd_percent": "SRD, % of mean"}
_FIGURES |= {"session_p": "p of a shift"}


def add_reliability(page: Page, focus: Focus, found: Verdict) -> None:
    """Add the tables and figures that the visits allow, where there is coherence."""
    finding = found.findings.get(RELIABILITY)
    figure = None if finding is None else finding.figure
    if figure is None:  # there is no retest, or the visits differ by design
        page = page.folded()
    elif next(iter(found.findings)) != RELIABILITY:
        page.add_main_figure(_SECTION, "The ICC at a glance", figure)
    table = focus.table("reliability")
    rows = focus.where_coherent(table.dropna(subset="icc"))
    if rows.empty or not page.shows(_SECTION):
        return
    _add_table(page, focus, rows, len(table))
    retested = rows[rows["basis"] == RETEST]
    if not visits_differ_by_design(focus):
        _add_published(page, focus, retested)
    _add_more_tables(page.folded(), focus)
    _add_figures(page.folded(), focus, len(retested) > 0)


def shown_outcomes(focus: Focus, rows: pd.DataFrame) -> list[str]:
    """Name at most three outcomes of these rows' protocols."""
    protocols = [focus.study.protocols[name] for name in rows["protocol"].unique()]
    names = dict.fromkeys(name for p in protocols for name in outcomes_of(p))
    known = [name for name in names if name in rows and rows[name].notna().any()]
    free = [name for name in known if name in map(count_free, protocols)]
    return [name for name in known if name not in free][: 3 - len(free)] + free


def _add_table(page: Page, focus: Focus, rows: pd.DataFrame, total: int) -> None:
    text = (
        "ICC(2,1) is good above 0.75, moderate from 0.4 and poor below. A change in "
        "one person is real (95 %) when it exceeds the SRD, the smallest real "
        "difference. A small p of a shift means that everyone moved between visits."
    )
    if total > len(rows):
        text += (
            f" The other {total - len(rows)} rows have no coherence or no ICC, and are "
            "not graded."
        )
    columns = _FIGURES | ({"basis": "Basis"} if (rows["basis"] != RETEST).any() else {})
    parts = [_html.paragraph(text)]
    if visits_differ_by_design(focus):
        del columns["grade"]
        warning = (
            "The visits' names say that they differ by design. The ICC and SRD include "
            "that change, so they are not graded."
        )
        parts.append(_html.notice(warning))
    parts.append(table_of(focus, "reliability", rows, columns))
    page.add(_SECTION, "Reliability and agreement", *parts)


def _add_published(page: Page, focus: Focus, rows: pd.DataFrame) -> None:
    """Set each result of van Asseldonk's protocols above their own figures."""
    lines = []
    for _, row in rows.iterrows():
        if theirs := published_for(focus, row):
            ours = row.to_dict() | {"source": "This study", "note": ""}
            lines.append(ours)
            lines += [
                ours | x._asdict() | {"source": f"Published, {x.speed:g} km/h"}
                for x in theirs
            ]
    if not lines:
        return
    table = pd.DataFrame(lines).astype({"srd_percent": float})
    for name in ("sem", "srd"):  # as many decimals as were published
        table[name] = [_html.fixed(x, 2) for x in table[name]]
    columns = {"source": "Source", "icc": "ICC", "sem": "SEM", "srd": "SRD"}
    columns |= {"srd_percent": _FIGURES["srd_percent"]}
    text = (
        f"{capital(SOURCE)}, Table 2: {SETTING}. Other muscles, people or counts of "
        "strides give other figures. This study used "
        f"{rows['n_segments'].median():.0f} strides."
    )
    shown = table_of(focus, "", table, columns, table["source"] == "This study")
    page.add(_SECTION, "Beside the published figures", _html.paragraph(text), shown)


def _add_more_tables(page: Page, focus: Focus) -> None:
    if len(rows := within_groups(focus)) and not visits_differ_by_design(focus):
        text = "A difference between groups raises the ICC of all subjects together."
        columns = {"group": "Group"} | _FIGURES
        shown = table_of(
            focus, "reliability_by_group", focus.of_outcomes(rows), columns
        )
        page.add(_SECTION, "Within each group", _html.paragraph(text), shown)
    if len(rows := focus.where_coherent(focus.table("bland_altman"))):
        columns = {"session_a": "From", "session_b": "To", "n_subjects": "n"}
        columns |= {"bias±": "Bias (95 %)", "lower±": "Lower limit (95 %)"}
        columns |= {"upper±": "Upper limit (95 %)"}
        shown = table_of(focus, "bland_altman", rows, columns)
        page.add(_SECTION, "Limits of agreement", shown)
    if len(rows := focus.where_coherent(focus.table("similarity"))):
        each = rows.groupby(focus.by, sort=False)["r"]
        means = each.agg(r="mean", sd="std", count="count").reset_index()
        columns = {"r": "Mean r", "sd": "SD", "count": "Comparisons"}
        page.add(
            _SECTION,
            "Similarity of spectra between sessions",
            _html.paragraph(
                "Pearson's r over the band, between every two sessions of a subject. "
                "It judges shape, not level, and is low for a flat spectrum."
            ),
            table_of(focus, "similarity", means, columns),
        )


def _add_figures(page: Page, focus: Focus, retested: bool) -> None:
    by = [name for name in focus.by if name != "protocol"]
    summary, protocols = focus.table("summary"), focus.study.protocols
    add_details(
        page,
        focus,
        (_SECTION, "Every subject's spectra"),
        summary[[not protocols[name].motor_units for name in summary["protocol"]]],
        by,
        partial(_spectra, focus),
        "Coherence above its 95 % limit, by subject, session and protocol. A tinted "
        "row is a missing or excluded recording.",
    )
    if not retested:
        return
    add_details(
        page,
        focus,
        (_SECTION, "Every subject's sessions"),
        summary,
        [name for name in by if name != "condition"],
        partial(_sessions, focus),
        "One marker for each session. Short lines at different heights mean a "
        "reliable measure.",
    )
    if len(agreement := focus.table("bland_altman")):
        add_details(
            page,
            focus,
            (_SECTION, "Bland-Altman plots"),
            agreement.dropna(subset="bias"),
            by,
            partial(_agreement, focus),
            "Each subject's difference against their mean. Grey: the bias and its 95 % "
            "interval. If the scatter widens to the right, one SRD does not suit all.",
        )


def _sessions(focus: Focus, rows: pd.DataFrame) -> Figure:
    conditions, outcomes = panels(rows, "condition"), shown_outcomes(focus, rows)
    figure, axes = new_figure(
        len(outcomes), len(conditions), 2.4, sharey="row", sharex="col"
    )
    for (i, j), ax in np.ndenumerate(axes):
        condition, subset = conditions[j]
        if len(subset := subset.dropna(subset=outcomes[i])):
            plot_sessions(subset, outcomes[i], hue="protocol", ax=ax, show=False)
        title(ax, condition if i == 0 else "")
        ax.set_xlabel("Subject")
        ax.set_ylabel(fill(heading(outcomes[i]), 22))
        ax.label_outer()
    share_legend(figure)
    return figure


def _spectra(focus: Focus, rows: pd.DataFrame) -> Figure:
    stored, protocols = focus.study._extras["spectra"], panels(rows, "protocol")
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
        title(ax, name, level("session", sessions[j]))
        ax.set_xlabel("Frequency (Hz)" if i == len(protocols) - 1 else "")
    bar = axes[0, -1].inset_axes((1.03, 0, 0.03, 1))
    figure.colorbar(shades, cax=bar, label="Above the limit")
    return figure


def _agreement(focus: Focus, found: pd.DataFrame) -> Figure:
    by, summary, protocols = focus.by, focus.kept, []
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
        a, b = (plain(level("session", visit)) for visit in two)
        ax.set(xlabel=f"{heading(value)}, mean of both", ylabel=f"{b} − {a}")
    share_legend(figure)
    return figure
