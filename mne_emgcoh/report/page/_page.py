"""Adding our sections to an mne.Report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import mne
from markupsafe import Markup
from matplotlib.figure import Figure

from ..._files import PathLike, atomic_path
from . import _html
from ._answer import Answer
from ._figures import MainFigure, as_address
from ._figures import new_figure as new_figure
from ._style import CSS, JS

_TAGS = ("emg-coherence",)
_FOLDED = Markup('<span class="emgcoh-folded"></span>')


@dataclass(frozen=True)
class Page:
    """A report, and a prefix that keeps several results in it apart."""

    report: mne.Report
    prefix: str = ""
    part: str = ""  # of an analysis, such as a leg; it follows each title
    sections: frozenset[str] | None = None  # those to show; None for all
    window: str | None = None  # with the band, the outcome of interest
    band: str | None = None
    reword: Callable[[str], str] = str  # a message, into the terms of a command
    closed: bool = False  # whether what is added starts folded away
    main_figures: list[MainFigure] = field(default_factory=list)  # shown or not

    def shows(self, section: str) -> bool:
        """Tell whether a section was chosen."""
        return self.sections is None or section in self.sections

    def folded(self) -> "Page":
        """Give a page whose blocks start closed, as does a section of only such."""
        return replace(self, closed=True)

    def add(self, section: str, title: str, *parts: Markup | str) -> None:
        """Add pieces from ``_html``; plain text is escaped."""
        if not self.shows(section):
            return
        if CSS not in self.report.include:
            self.report.add_custom_css(CSS)
            self.report.add_custom_js(JS)
        if self.closed and self.sections is None:  # what was asked for is open
            parts = (_FOLDED, *parts)
        self.report.add_html(
            str(Markup().join(parts)),
            f"{title} ({self.part})" if self.part else title,
            tags=_TAGS,
            section=self.prefix + section,
        )

    def add_figures(
        self, section: str, title: str, figures: Sequence[Figure], captions: Any
    ) -> None:
        """Add figures, with one caption or one each; those after the first fold."""
        if not self.shows(section) or not figures:
            return
        if isinstance(captions, str):
            captions = [captions] + [""] * (len(figures) - 1)
        first, *others = (
            self.picture(figure, title, caption)
            for figure, caption in zip(figures, captions, strict=True)
        )
        more = [_html.folded(f"{len(others)} more", *others)] if others else []
        self.add(section, title, first, *more)

    def add_main_figure(
        self, section: str, title: str, figure: MainFigure, *below: Markup | str
    ) -> None:
        """Add a figure that can also be written for a paper."""
        self.main_figures.append(figure)
        if self.shows(section):
            picture = self.picture(figure.draw(), title, figure.caption)
            self.add(section, title, picture, *below)

    def add_answer(
        self,
        section: str,
        title: str,
        answer: Answer,
        figure: MainFigure | None = None,
        *below: Markup | str,
    ) -> None:
        """Add the first screen, which has room for a figure 4 inches high."""
        if figure is not None:
            self.main_figures.append(figure)
        if not self.shows(section):
            return
        parts = [Markup('<p class="emgcoh-finding">{}</p>').format(answer.finding)]
        if answer.trust:
            parts.append(_html.notice(answer.trust, answer.level))
        if figure is not None:
            parts.append(self.picture(figure.draw(), title, figure.caption))
        if answer.basis:
            parts.append(_html.footnote(answer.basis))
        self.add(section, title, *parts, *below)

    def picture(self, figure: Figure, title: str, caption: str) -> Markup:
        """Draw a figure, to be added among other pieces."""
        address = as_address(figure, vector=self.report.image_format == "svg")
        return Markup(
            '<figure class="figure emgcoh-figure d-block mb-2"><img class="img-fluid '
            'mx-auto d-block" alt="{}" src="{}"><figcaption class="figure-caption '
            'text-center">{}</figcaption></figure>'
        ).format(title, address, caption)


def save_report(report: mne.Report, path: PathLike, overwrite: bool) -> None:
    """Write a report whole or not at all."""
    with atomic_path(path, overwrite=overwrite) as scratch:
        report.save(scratch, open_browser=False, verbose="warning")
