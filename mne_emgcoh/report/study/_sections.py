"""The report on a study: its sections in order, with the first and the last."""

from dataclasses import replace

import pandas as pd
from markupsafe import Markup

from ..._logging import progress
from ...study._result import Study
from ..page import _html
from ..page._page import Page
from ..page._prose import counted
from ._focus import Focus
from ._grand_averages import add_grand_averages
from ._groups import add_groups
from ._methods import add_methods
from ._overview import add_descriptives
from ._planning import add_planning
from ._problems import add_problems
from ._reliability import add_reliability
from ._shared import names
from ._verdict import COHERENCE, RELIABILITY, Verdict, verdict

_MOST_ROWS = 60
_WHO = {c: c.capitalize() for c in ("subject", "session", "condition", "file")}


def add_study(page: Page, study: Study) -> None:
    """Add the answer, the sections behind it, and then the diagnostics."""
    with progress("Report"):
        focus = Focus(study, page.window, page.band)
        found = verdict(focus)
        _add_verdict(page, focus, found)
        leads = next(iter(found.findings), "") == RELIABILITY
        if leads:
            add_reliability(page, focus, found)
        add_groups(page, focus, found)
        add_grand_averages(page.folded() if leads else page, focus)
        if not leads:
            add_reliability(page, focus, found)
        add_planning(page.folded(), focus)
        add_problems(page, study)
        _add_exclusions(page, study)
        add_methods(page.folded(), study)


def _add_verdict(page: Page, focus: Focus, found: Verdict) -> None:
    below = [_html.bullets(map(page.reword, found.further))] if found.further else []
    if notes := focus.study.warnings:
        summary = f"{counted(len(notes), 'note')} on the study"
        below.append(_html.folded(summary, _html.bullets(map(page.reword, notes))))
    first = next(iter(found.findings), None)
    figure = None if first is None else found.findings[first].figure
    answer = replace(found.answer, finding=page.reword(found.answer.finding))
    page.add_answer("Verdict", found.title, answer, figure, *below)
    add_descriptives(page, focus)
    several = len(focus.measurements.drop_duplicates(focus.by)) > 1
    if first not in (None, COHERENCE) and several:
        overview = found.findings[COHERENCE]
        if overview.figure is not None:
            rule = _html.footnote(overview.basis)
            page.add_main_figure("Verdict", "What is coherent?", overview.figure, rule)


def _add_exclusions(page: Page, study: Study) -> None:
    section, tables = "Exclusions", study.tables
    if not page.shows(section):
        return
    exclusions = tables["exclusions"]
    if len(exclusions):
        pair = exclusions["seed"].notna()
        what = pd.Series("whole recording", exclusions.index)
        if pair.any():
            what[pair] = names(exclusions[pair], ["window", "seed"])
        columns = {"what": "What", "kind": "Kind", "reason": "Reason"}
        parts = _listed(exclusions.assign(what=what), columns, "exclusions")
        shown = page.folded() if pair.all() else page
        shown.add(section, "What was left out, and why", *parts)
    page = page.folded()
    headings = {
        "protocol": "Protocol",
        "window": "Window",
        "n_recordings": "Recordings",
    }
    headings |= {"fewest": "Fewest segments", "most": "Most", "set_by": "Set by"}
    page.add(section, "Segments used", _html.table(tables["counts"], headings))
    if (trials := tables.get("trials")) is not None:
        empty = trials[trials["n_usable"] == 0]
        empty = empty.drop_duplicates(["recording", "trial_name", "part"])
        text = (
            f"Each trial gave {trials['n_usable'].min()} to {trials['n_usable'].max()} "
            "usable segments in a window; trials.csv lists them."
        )
        columns = _WHO | {"trial_name": "Trial", "part": "Part", "note": "Why none"}
        listed = [_html.table(empty, columns)] if len(empty) else []
        page.add(section, "Trials", _html.paragraph(text), *listed)
    if len(warnings := tables["warnings"]):
        each = warnings.groupby("warning", sort=False)
        common = each.first().assign(n=each["recording"].nunique()).reset_index()
        columns = {"warning": "Warning", "n": "Recordings", "file": "The first"}
        page.add(
            section,
            "Warnings from single recordings",
            _html.table(common.head(_MOST_ROWS), columns),
            _html.footnote(f"All {len(warnings)} are in warnings.csv."),
        )


def _listed(table: pd.DataFrame, columns: dict[str, str], name: str) -> list[Markup]:
    """List each recording's reason once, with the protocols it holds for."""
    same = table.groupby(["recording", *columns], sort=False)["protocol"]
    rows = table.assign(protocol=same.transform(", ".join))
    rows = rows.drop_duplicates(["recording", *columns])
    more = f"The first {_MOST_ROWS} of {len(rows)}. " * (len(rows) > _MOST_ROWS)
    return [
        _html.table(rows.head(_MOST_ROWS), _WHO | {"protocol": "Protocol"} | columns),
        _html.footnote(f"{more}All are in {name}.csv."),
    ]
