"""A table of values as coloured cells, in which only findings are blue."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgba

from ....viz._images import add_inset_colorbar
from ....viz._style import plain

FOUND, FLAGGED, NOT_FOUND = "significant", "flagged", "not significant"
_BLUES = ListedColormap(colormaps["Blues"](np.linspace(0.25, 0.95, 256)))
_YELLOW = "#FFE49A"
_CORNERS = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
_MOST_NUMBERS = 60  # with more cells, those without a finding stay empty
_FEWEST_ROWS = 4  # of room, so that one row does not fill the panel


def draw_cells(
    ax: Axes,
    cells: pd.DataFrame,
    across: Sequence[str],
    down: Sequence[str],
    scale: str | None = None,
) -> None:
    """Draw each ``value`` and ``state`` at its ``x`` and ``y``.

    The cells hold their numbers, unless ``scale`` labels a colour scale instead.
    """
    at = np.column_stack(
        [
            pd.Index(across).get_indexer(cells["x"]),
            pd.Index(down).get_indexer(cells["y"]),
        ]
    )
    values, states = cells["value"].clip(lower=0).to_numpy(), cells["state"].to_numpy()
    found = states == FOUND
    norm = Normalize(0, values[found].max(initial=1e-3))
    colors = np.where(found[:, None], _BLUES(norm(values)), 1.0)
    colors[states == FLAGGED] = to_rgba(_YELLOW)
    squares = list(at[:, None] + _CORNERS)
    ax.add_collection(
        PolyCollection(squares, facecolors=colors, edgecolors="#D8D8D8", lw=0.6)
    )
    size = float(np.clip(90 / max(len(across), len(down)), 5, 10))
    for (x, y), value, state in zip(at, values, states, strict=True):
        if scale or (len(cells) > _MOST_NUMBERS and state != FOUND):
            continue
        color = "white" if state == FOUND and norm(value) > 0.5 else "#222222"
        ax.text(
            x,
            y,
            f"{value:.{3 if len(across) < 10 else 2}f}{'?' * (state == FLAGGED)}",
            ha="center",
            va="center",
            fontsize=min(size, 75 / len(across)),
            fontweight="bold" if state == FOUND else "normal",
            color=color,
            in_layout=False,
        )
    longest = max(len(line) for name in across for line in name.splitlines() or [""])
    slant: Any = {"rotation": 90} if longest * len(across) > 48 else {}
    for axis, names in ((ax.xaxis, across), (ax.yaxis, down)):
        options: Any = slant if axis is ax.xaxis else {}
        labels = ["\n".join(map(plain, name.split("\n"))) for name in names]
        axis.set_ticks(range(len(names)), labels, fontsize=min(size + 1, 9), **options)
    spare = max(_FEWEST_ROWS - len(down), 0)
    ax.set(xlim=(-0.52, len(across) - 0.48), ylim=(len(down) - 0.48, -0.52))
    ax.set_box_aspect(0.18 * len(down) if spare else None)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    if scale and found.any():
        add_inset_colorbar(ax, ScalarMappable(norm, _BLUES), scale)
