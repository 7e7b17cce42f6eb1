"""Making room for a figure's labels in one pass.

Matplotlib's constrained layout measures everything several times, at every draw.
"""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..._fonts import use_fallback_fonts

_PAD = 0.05  # inches around each panel with its labels
_SMALLEST = 0.15  # of the figure, that its panels keep however long their labels are


def lay_out(figure: Figure) -> FigureCanvasAgg:
    """Place the panels for good, and give the canvas that they were measured on."""
    use_fallback_fonts(figure)
    canvas = FigureCanvasAgg(figure)
    if (engine := figure.get_layout_engine()) is not None:
        if _is_one_grid(figure):
            _place_grid(figure, canvas.get_renderer())
        else:
            engine.execute(figure)
        figure.set_layout_engine("none")
    return canvas


def _is_one_grid(figure: Figure) -> bool:
    """Tell whether all panels are cells of one grid; a colour bar is none."""
    cells = [ax.get_subplotspec() for ax in figure.axes]
    grids = {id(cell.get_gridspec()) if cell else None for cell in cells}
    return len(grids) == 1 and None not in grids and not figure.subfigs


def _place_grid(figure: Any, renderer: Any) -> None:
    grid = figure.axes[0].get_gridspec()
    pad = _PAD * figure.dpi
    # The room, in pixels, on the two sides of each column and each row
    across, down = np.full((grid.ncols, 2), pad), np.full((grid.nrows, 2), pad)
    for ax in figure.axes:
        outer = ax.get_tightbbox(renderer, for_layout_only=True)
        if outer is None:
            continue
        inner, cell = ax.bbox, ax.get_subplotspec()
        for room, index, needed in (
            (across, (cell.colspan[0], 0), inner.x0 - outer.x0),
            (across, (cell.colspan[-1], 1), outer.x1 - inner.x1),
            (down, (cell.rowspan[0], 0), outer.y1 - inner.y1),
            (down, (cell.rowspan[-1], 1), inner.y0 - outer.y0),
        ):
            room[index] = max(room[index], needed + pad)
    width, height = figure.bbox.size
    left, right, top, bottom = _outer_room(figure, renderer)
    across[0, 0], across[-1, 1] = across[0, 0] + left, across[-1, 1] + right
    down[0, 0], down[-1, 1] = down[0, 0] + top, down[-1, 1] + bottom
    x = _edges(across / width, grid.get_width_ratios())
    y = 1 - _edges(down / height, grid.get_height_ratios())
    for ax in figure.axes:
        cell = ax.get_subplotspec()
        x0, x1 = x[cell.colspan[0], 0], x[cell.colspan[-1], 1]
        y1, y0 = y[cell.rowspan[0], 0], y[cell.rowspan[-1], 1]
        ax.set_position((x0, y0, x1 - x0, y1 - y0))


def _outer_room(figure: Any, renderer: Any) -> list[float]:
    """Measure the figure's own legends and titles: left, right, top and bottom."""
    width, height = figure.bbox.size
    room = [0.0] * 4
    for artist in (*figure.legends, *figure.texts):
        if artist.get_visible() and artist.get_in_layout():
            box = artist.get_window_extent(renderer)
            depths = np.array([box.x1, width - box.x0, height - box.y0, box.y1])
            side = int(np.argmin(depths / [width, width, height, height]))
            room[side] = max(room[side], depths[side])
    return room


def _edges(room: np.ndarray, ratios: Any) -> np.ndarray:
    """Give where each column or row starts and ends, as shares of the figure."""
    room = room * min(1.0, (1 - _SMALLEST) / room.sum())
    sizes = (1 - room.sum()) * np.divide(ratios, np.sum(ratios))
    ends = np.cumsum(room.sum(axis=1) + sizes) - room[:, 1]
    return np.column_stack([ends - sizes, ends])
