"""Which segments were used, and why not the others."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..epochs._plan import NOT_SELECTED
from ..measures._stride_images import BLANK
from ._style import COLORS, get_axes, legend, plain


def draw_segments(ax: Axes, segments: pd.DataFrame) -> None:
    """Draw each candidate's duration over time, marked by its fate."""
    get_axes(ax)
    columns = ("stride_duration", "cycle_duration", "duration")
    column = next(c for c in columns if c in segments and segments[c].notna().all())
    what = column.removesuffix("duration").rstrip("_").capitalize() or "Segment"
    groups = segments.groupby("reason")
    dropped = 0
    style: dict[str, Any]
    for reason, rows in groups:
        if not reason:
            style = {"marker": "o", "ms": 3.5, "color": COLORS[0]}
        elif reason == NOT_SELECTED:
            style = {"marker": "o", "ms": 3.5, "color": "#BBBBBB"}
        else:
            marker = "X^sDv"[dropped % 5]
            style = {"marker": marker, "ms": 6, "color": COLORS[1 + dropped % 6]}
            dropped += 1
        label = plain(f"{reason or 'used'} ({len(rows)})")
        ax.plot(rows["onset"], rows[column], ls="", label=label, **style)
    ax.set(xlabel="Time (s)", ylabel=f"{what} duration (s)")
    legend(ax, loc="upper left", bbox_to_anchor=(1, 1))


def draw_strides(
    ax: Axes, image: Any, span: Sequence[float], strides: pd.DataFrame, *, times: bool
) -> None:
    """Draw one muscle of ``stride_images``; ``times`` labels the marked strides."""
    count, rows = len(strides), np.arange(1, len(strides) + 1)
    ax.imshow(
        np.ma.masked_equal(image, BLANK),
        cmap=colormaps["Greys"].with_extremes(bad="#FFF6DD"),
        vmin=0,
        vmax=BLANK,
        extent=(span[0], span[1], count + 0.5, 0.5),
        aspect="auto",
        interpolation="nearest" if count < 400 else "antialiased",
    )
    ax.axvline(0, color=COLORS[0], lw=1)
    for column, label, color in (
        ("duration", "heel strike", COLORS[0]),
        ("toe_off", "toe-off", COLORS[2]),
    ):
        if strides[column].notna().any():
            ax.plot(strides[column], rows, ".", ms=3, color=color, label=label)
    for fate, marker, color in (
        ("dropped", "X", COLORS[1]),
        ("doubtful", ">", COLORS[4]),
    ):
        if len(marked := rows[strides["fate"] == fate]):
            style: Any = {"marker": marker, "color": color, "ls": "", "clip_on": False}
            label = f"{fate} ({len(marked)})"
            ax.plot(np.full(len(marked), span[0]), marked, label=label, **style)
            ax.hlines(marked, span[0], span[1], color=color, lw=1.5, alpha=0.4)
    for row in rows[strides["trial"].diff() > 0]:
        ax.axhline(row - 0.5, color="black", lw=0.8, ls="--")
    ax.set(xlim=span, ylim=(count + 0.5, 0.5), xlabel="Time from heel strike (s)")
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    if times and (strides["fate"] != "").any():
        _label_marked(ax, strides)


def _label_marked(ax: Axes, strides: pd.DataFrame) -> None:
    """Write the times of the marked strides, as many as fit without overlapping."""
    inches = ax.figure.bbox.height / ax.figure.dpi - 1.2
    gap = 0.14 * len(strides) / inches
    rows: list[int] = []
    for row in np.flatnonzero(strides["fate"] != "") + 1:
        if not rows or row - rows[-1] >= gap:
            rows.append(int(row))
    labels = [plain(strides["label"].iloc[row - 1]) for row in rows]
    ax.secondary_yaxis("right").set_yticks(rows, labels, fontsize=8)
