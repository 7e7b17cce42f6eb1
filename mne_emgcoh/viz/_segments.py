"""Which segments were used, and why not the others."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from ..epochs._plan import NOT_SELECTED
from ._style import COLORS, get_axes, legend, plain


def draw_segments(ax: Axes, segments: pd.DataFrame) -> None:
    """Draw each candidate's duration over time, marked by its fate."""
    get_axes(ax)
    stride = "stride_duration" in segments and segments["stride_duration"].notna().all()
    column = "stride_duration" if stride else "duration"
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
    ax.set(
        xlabel="Time (s)", ylabel=f"{'Stride' if stride else 'Segment'} duration (s)"
    )
    legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
