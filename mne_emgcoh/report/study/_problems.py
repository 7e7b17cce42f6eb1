"""The section on the problems of a study's recordings."""

import pandas as pd

from ...health._table import LEFT_OUT, NOT_RUN, PROBLEMS, REMOVED, in_words
from ...study._result import Study
from ...study.tables._problems import EXCLUDED, FLAGGED, STATES
from ...viz._health import draw_problem_grid
from ..page import _html
from ..page._page import Page, new_figure
from ._shared import names
from ._words import capital

_MOST_ROWS = 60


def add_problems(page: Page, study: Study) -> None:
    """Add the table and the picture of recording by problem."""
    if (table := study.tables.get("problems")) is None or not page.shows("Problems"):
        return
    causes = table[list(PROBLEMS)]
    flagged = table[causes.isin(STATES[:-1]).any(axis=1)]
    text = (
        f"{flagged['recording'].nunique()} of {table['recording'].nunique()} "
        f"recordings have a problem. {_excluding(study)} Choose with --exclude."
    )
    if skipped := list(causes.columns[(causes == NOT_RUN).any()]):
        text += f" Not run in some recordings or in all: {', '.join(skipped)}."
    if flagged.empty and not skipped and page.sections is None:
        return
    page, parts = page.folded(), [_html.paragraph(text)]
    if len(flagged):
        columns = {c: c.capitalize() for c in ("subject", "session", "condition")}
        columns |= {"file": "File"}
        columns |= {"protocol": "Protocol"} if len(study.protocols) > 1 else {}
        found = [c for c in PROBLEMS if flagged[c].isin(STATES[:-1]).any()]
        columns |= {c: capital(in_words([c])) for c in found}
        parts.append(_html.table(flagged.head(_MOST_ROWS), columns))
    more = f"The first {_MOST_ROWS} are shown. " * (len(flagged) > _MOST_ROWS)
    parts.append(
        _html.footnote(
            f"{more}problems.csv has every recording, and health.csv each finding with "
            "its time and remedy. For its picture, run analyze on that recording."
        )
    )
    page.add("Problems", "Which recordings have a problem?", *parts)
    if len(flagged) > 1:
        _add_grid(page, study, table if len(table) <= _MOST_ROWS else flagged)


def _add_grid(page: Page, study: Study, rows: pd.DataFrame) -> None:
    rows = rows.head(_MOST_ROWS)
    by = ["subject", "session", "condition", *["protocol"] * (len(study.protocols) > 1)]
    states = rows[list(PROBLEMS)].set_axis([x[:60] for x in names(rows, by)])
    figure, axes = new_figure(height=1.0 + 0.22 * len(rows))
    draw_problem_grid(axes[0, 0], states)
    caption = (
        "Each row is a subject's visit. A problem that follows the groups or the "
        "visits can pass for a difference between them."
    )
    page.add_figures("Problems", "Recordings by problem", [figure], caption)


def _excluding(study: Study) -> str:
    if not (causes := study.settings["exclude"]):
        return "No problem excludes a pair from the statistics."
    return f"A pair is excluded from the statistics for {in_words(causes)}."


def problems_text(study: Study) -> str:
    """Say in a methods paragraph what was removed, left out, excluded and kept."""
    if (table := study.tables.get("problems")) is None:
        return ""
    sentences = ["Each recording was screened automatically for faults."]
    for state, opening in (
        (LEFT_OUT, "Segments were left out, for the pairs concerned, because of"),
        (EXCLUDED, "Pairs were excluded because of"),
        (FLAGGED, "Pairs were kept although flagged for"),
    ):
        counts = {c: table.loc[table[c] == state, "recording"] for c in PROBLEMS}
        found = [
            f"{in_words([cause])} ({rows.nunique()} recording(s))"
            for cause, rows in counts.items()
            if len(rows) and cause != "crosstalk"  # it has a sentence of its own
        ]
        if found:
            sentences.append(f"{opening} {', '.join(found)}.")
    health = study.tables["health"]
    if count := health.loc[health["status"] == REMOVED, "recording"].nunique():
        sentences.append(f"A heartbeat was removed from {count} recording(s).")
    if count := study.settings["n_cropped"]:
        sentences.append(f"Of {count} recording(s), only a chosen time range was used.")
    return " ".join(sentences)
