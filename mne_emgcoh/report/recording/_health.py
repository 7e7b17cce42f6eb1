"""What the health check found in a recording, each finding with its picture."""

from markupsafe import Markup

from ...analysis._result import Analysis
from ...health import _table
from ...viz._health import draw_problem
from ..page import _html
from ..page._page import Page, new_figure

_LEVELS = {
    _table.PROBLEM: ("danger", "Problem"),
    _table.LEFT_OUT: ("warning", "Left out"),
    _table.WARNING: ("info", "Note"),
    _table.REMOVED: ("info", "Removed"),
}
_MOST_PICTURES = 4  # of one finding, in several trials or legs


def add_findings(page: Page, result: Analysis) -> None:
    """Add each finding once: what and where it is, its remedy, and its picture."""
    if (table := result.tables.get("health")) is None:
        return
    parts = [part["extras"] for part in result._extras.get("parts", {}).values()]
    pictures = [*parts, result._extras][0].get("health", {})
    for rows in _table.findings(table):
        first = rows.iloc[0]
        level, lead = _LEVELS[first["status"]]
        title = f"{lead}: {_table.WORDS[first['cause']]}"
        text = Markup("{}<br><strong>What to do:</strong> {}").format(
            page.reword(_table.sentence(rows)), page.reword(first["remedy"])
        )
        page.add("Quality", title, _html.notice(text, level, f"{first['cause']}:"))
        figures, captions = [], []
        for i in [i for i in rows.index if i in pictures][:_MOST_PICTURES]:
            figure, axes = new_figure(height=2.4)
            draw_problem(axes[0, 0], pictures[i])
            figures.append(figure)
            captions.append(_table.brief(rows.loc[[i]]))
        if figures:
            page.folded().add_figures(
                "Quality", f"{title} (picture)", figures, captions
            )


def overview(result: Analysis) -> list[Markup]:
    """Name the faults of the recording, before the details."""
    if (table := result.tables.get("health")) is None:
        return []
    parts = []
    for status, lead in (
        (_table.PROBLEM, "Do not rely on the rows that name a problem."),
        (_table.LEFT_OUT, "Some segments are left out."),
    ):
        if len(causes := table.loc[table["status"] == status, "cause"].unique()):
            text = f"The recording has {_table.in_words(causes)}; see below."
            parts.append(_html.notice(text, _LEVELS[status][0], lead))
    return parts
