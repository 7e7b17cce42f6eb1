"""The section on motor units."""

import pandas as pd
from matplotlib.figure import Figure

from ...analysis._result import Analysis
from ..page import _html
from ..page._figures import MainFigure
from ..page._page import Page
from .answer._panels import draw_spectrum, panels, spectrum_data, stacked, title_of
from .answer._phrases import problems_text
from .answer._rows import judged, ranked

_SECTION = "Motor units"
_MOST_PANELS = 9


def add_motor_units(page: Page, result: Analysis) -> None:
    """Add rho by band and by frequency, within each muscle and between muscles."""
    if "rho" not in result.summary:
        return
    rows = judged(result)
    note = (
        "Rho is the mean coherency of two single units. It does not depend on how many "
        "units were found, so compare it between visits and people. "
        "The coherence of groups is the usual pooled "
        "value, averaged over all ways to draw them; it grows with their size. "
        "Brackets hold 95 % intervals. Blue rows are significant, and yellow rows are "
        "flagged."
    )
    table = _html.table(
        _table(rows), marked=rows["significant"], doubtful=rows["flagged"]
    )
    page.add(_SECTION, "Common input", table, _html.footnote(note))
    each = ranked(rows).drop_duplicates("key")
    if len(each) == 1 and not page.sections:  # the answer shows it
        return
    shown = list(each.head(_MOST_PANELS).sort_index().itertuples())
    data = [spectrum_data(result, row) for row in shown]

    def draw() -> Figure:
        figure, axes = panels(len(shown), sharey=True)
        for row, values, ax in zip(shown, data, axes, strict=True):
            draw_spectrum(ax, values, result.protocol.bands)
            ax.set_title(title_of(row, row.flagged), fontsize=10)
        return figure

    caption = "Rho with its 95 % interval."
    if len(shown) < len(each):
        caption += f" These are the {len(shown)} strongest of {len(each)}."
    figure = MainFigure("spectra", draw, stacked(data), caption)
    page.add_main_figure(_SECTION, "By frequency", figure)


def _table(summary: pd.DataFrame) -> pd.DataFrame:
    def interval(name: str) -> list[str]:
        limits = summary[[name, f"{name}_low", f"{name}_high"]].to_numpy()
        return [_html.fixed_interval(*row, decimals=3) for row in limits]

    rows = list(summary.itertuples())
    table = pd.DataFrame(
        {
            "Units": summary["pair"],
            "Band": [f"{r.band} ({r.fmin:g}–{r.fmax:g} Hz)" for r in rows],
            "Number": summary["n_units"],
            "Segments": summary["n_segments"],
            "Rho": interval("rho"),
            "Proportion of common input": interval("pci"),
            "Coherence of groups": [
                f"{r.group_coherence:.3f} ({r.group_size} units each)" for r in rows
            ],
            "p": [_html.pvalue(p) for p in summary["p_value"]],
            "p, corrected": [_html.pvalue(p) for p in summary["p_corrected"]],
        }
    )
    if any(problems := [problems_text(row) for row in rows]):
        table["Problems"] = [text or "–" for text in problems]
    return table
