"""One person's changes as arrows: against measurement error, and among controls."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..study._change import measurement_names
from ..viz._style import COLORS, GREY, plain
from .page._figures import new_figure
from .page._methods import OUTCOME_NAMES

_COLORS = {"increase": COLORS[0], "decrease": COLORS[1]}
_BAR = "#DDDDDD"


def change_figure(rows: pd.DataFrame) -> Figure:
    """Draw the changes of one outcome, each over the range of its error."""
    figure, ax = _rows(rows, rows["verdict"])
    limits = rows["threshold"].fillna(0).to_numpy()
    ax.barh(range(len(rows)), 2 * limits, 0.7, -limits, color=_BAR)
    ax.axvline(0, color="black", lw=0.8)
    for y, (change, verdict) in enumerate(rows[["change", "verdict"]].to_numpy()):
        _arrow(ax, y, 0, change, _COLORS.get(verdict, GREY))
    reach = 1.1 * np.nanmax([*limits, *rows["change"].abs()]) or 1
    outcome = OUTCOME_NAMES[rows["value"].iloc[0]]
    label = f"← lower after      Change in {outcome}      higher after →"
    ax.set(xlim=(-reach, reach), xlabel=label)
    return figure


def centile_figure(rows: pd.DataFrame) -> Figure:
    """Draw each move among the controls."""
    ends = rows[["centile_before", "centile_after"]].to_numpy()
    figure, ax = _rows(rows, [f"{a:.0f} → {b:.0f}" for a, b in ends])
    ax.axvspan(5, 95, color=_BAR, lw=0)
    for y, (first, second) in enumerate(ends):
        ax.plot(first, y, "o", mfc="white", color="black", ms=5)
        _arrow(ax, y, first, second, "black")
    ax.set(xlim=(-2, 102), xticks=[5, 25, 50, 75, 95])
    outcome = OUTCOME_NAMES[rows["value"].iloc[0]]
    ax.set_xlabel(f"Centile of the {outcome}, from before (○) to after")
    return figure


def _rows(rows: pd.DataFrame, words: Any) -> tuple[Figure, Any]:
    """Give axes with each row's name on the left, and its result on the right."""
    figure, axes = new_figure(height=0.9 + 0.3 * len(rows))
    ax, places = axes[0, 0], range(len(rows))
    ax.set_yticks(places, [plain(name) for name in measurement_names(rows)])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    right = ax.secondary_yaxis("right")
    doubts = np.where(rows["doubtful"], " (doubtful)", "")
    right.set_yticks(places, [a + b for a, b in zip(words, doubts, strict=True)])
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)
    return figure, ax


def _arrow(ax: Any, y: int, start: float, end: float, color: str) -> None:
    """Draw an arrow whose tip, and not the middle of its head, is at the value."""
    if np.isfinite(end):
        style = {"arrowstyle": "-|>", "color": color, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", (end, y), (start, y), arrowprops=style | {"lw": 1.8})
