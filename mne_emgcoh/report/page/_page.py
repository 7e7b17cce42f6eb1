"""Adding our sections to an mne.Report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
from markupsafe import Markup
from matplotlib.figure import Figure

from ..._files import PathLike, atomic_path
from ..._fonts import use_fallback_fonts
from ...viz._style import get_axes

_WIDTH = 10.5  # inches; at 100 dots each, the width of the page's column
_TAGS = ("emg-coherence",)


@dataclass(frozen=True)
class Page:
    """A report, and a prefix that keeps several results in it apart."""

    report: mne.Report
    prefix: str = ""
    part: str = ""  # of an analysis, such as a leg; it follows each title
    sections: frozenset[str] | None = None  # those to show; None for all

    def shows(self, section: str) -> bool:
        """Tell whether a section was chosen."""
        return self.sections is None or section in self.sections

    def _titled(self, title: str) -> str:
        return f"{title} ({self.part})" if self.part else title

    def add(self, section: str, title: str, *parts: Markup | str) -> None:
        """Add pieces from ``_html``; plain text is escaped."""
        if not self.shows(section):
            return
        html = str(Markup().join(parts))
        self.report.add_html(
            html, self._titled(title), tags=_TAGS, section=self.prefix + section
        )

    def add_figures(
        self, section: str, title: str, figures: Sequence[Figure], captions: Any
    ) -> None:
        """Add a figure, or several under a slider, with one caption or one each."""
        if not self.shows(section):
            return
        if isinstance(captions, str):
            captions = [captions] * len(figures)
        for figure in figures:
            use_fallback_fonts(figure)
        self.report.add_figure(
            figures,
            self._titled(title),
            caption=captions,
            tags=_TAGS,
            section=self.prefix + section,
        )


def new_figure(
    n_rows: int = 1, n_columns: int = 1, height: float = 2.8, **options: Any
) -> tuple[Figure, Any]:
    """Give a page-wide figure and its 2-D array of axes, unknown to pyplot."""
    figure = Figure((_WIDTH, height * n_rows), dpi=100, layout="constrained")
    axes = figure.subplots(n_rows, n_columns, squeeze=False, **options)
    for ax in axes.flat:
        get_axes(ax)
    return figure, axes


def save_report(report: mne.Report, path: PathLike, overwrite: bool) -> None:
    """Write a report whole or not at all."""
    with atomic_path(path, overwrite=overwrite) as scratch:
        report.save(scratch, open_browser=False, verbose="warning")
