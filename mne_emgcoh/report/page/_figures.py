"""Figures for a page and for a paper."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.lines import Line2D
from matplotlib.text import Text

from ...viz._style import get_axes
from ._layout import lay_out

_WIDTH = 10.5  # inches; at 100 dots each, the width of the page's column
_JOURNAL_WIDTHS = {1: 85 / 25.4, 2: 175 / 25.4}  # inches, by the number of columns
_JOURNAL_HEIGHT = 230 / 25.4  # the most that a page takes
_SMALL_TYPE, _LARGE_TYPE = 7, 8  # points
_SHRINK = 0.75  # heights and lines shrink as the type does, from 10 points
# Text stays text, and the same figure gives the same bytes.
_VECTOR = {"svg.fonttype": "none", "pdf.fonttype": 42, "svg.hashsalt": "mne-emgcoh"}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class MainFigure:
    """A figure that can also be written for a paper, with the data behind it."""

    name: str  # of its files, without the ending; never a user's text
    draw: Callable[[], Figure]  # called anew for each use; it calls ``new_figure``
    data: pd.DataFrame
    caption: str
    columns: int = 2  # of the journal's page: 1 is 85 mm wide, and 2 are 175 mm


def new_figure(
    n_rows: int = 1, n_columns: int = 1, height: float = 2.8, **options: Any
) -> tuple[Figure, Any]:
    """Give a page-wide figure and its 2-D array of axes, unknown to pyplot.

    It is laid out fastest if any colour bar is in ``ax.inset_axes``.
    """
    figure = Figure((_WIDTH, height * n_rows), dpi=100, layout="constrained")
    axes = figure.subplots(n_rows, n_columns, squeeze=False, **options)
    for ax in axes.flat:
        get_axes(ax)
    return figure, axes


def as_address(figure: Figure, vector: bool = False) -> str:
    """Draw a figure once, and give the picture as a data address."""
    canvas, file = lay_out(figure), io.BytesIO()
    if vector:
        figure.savefig(file, format="svg")
    else:
        canvas.draw()
        pixels = np.asarray(canvas.buffer_rgba())
        imsave(file, pixels, format="png", pil_kwargs={"compress_level": 3})
    kind = "svg+xml" if vector else "png"
    return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"


def write_for_paper(main: MainFigure, path: Path) -> None:
    """Write a figure at a journal's size, as SVG or PDF by the path's ending."""
    kind = path.suffix[1:]
    with mpl.rc_context(_VECTOR | {"savefig.bbox": None}):  # type: ignore[arg-type,operator]
        figure = main.draw()
        height = min(figure.get_figheight() * _SHRINK, _JOURNAL_HEIGHT)
        figure.set_size_inches(_JOURNAL_WIDTHS[main.columns], height)
        _set_in_small_type(figure)
        lay_out(figure)
        figure.savefig(path, format=kind, dpi=600, metadata=_UNDATED[kind])


def _set_in_small_type(figure: Any) -> None:
    for text in figure.findobj(Text):
        text.set_fontsize(_LARGE_TYPE if text.get_fontsize() >= 10 else _SMALL_TYPE)
    for line in figure.findobj(Line2D):
        line.set_linewidth(line.get_linewidth() * _SHRINK)
        line.set_markersize(line.get_markersize() * _SHRINK)
    for ax in figure.findobj(mpl.axes.Axes):
        ax.tick_params(which="both", labelsize=_SMALL_TYPE)
