"""Making room for a figure's labels in one pass.

Matplotlib's constrained layout measures everything several times, at every draw, and
each axis label and title measures all ticks again to find its own place.
"""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator
from matplotlib.transforms import Bbox, ScaledTranslation

from ..._fonts import use_fallback_fonts

_PAD = 0.05  # inches around each panel with its labels
_MOST_STEPS = 5  # between the ticks of an axis; ticks are most of the work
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
        if not ax.get_visible():
            continue
        outer = _extent(ax, renderer)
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


def _extent(ax: Any, renderer: Any) -> Bbox:
    """Measure a panel with its labels, and pin these where they are."""
    if ax.name != "rectilinear" or any(map(_is_on_far_side, (ax.xaxis, ax.yaxis))):
        return ax.get_tightbbox(renderer, for_layout_only=True)
    ax.apply_aspect()
    boxes = [ax.bbox]
    for axis in (ax.xaxis, ax.yaxis) if ax.axison else ():
        if axis.get_visible():
            boxes += _pin_label(axis, renderer)
    if title := ax.get_title():
        ax.set_title(title, y=1.0, fontproperties=ax.title.get_fontproperties().copy())
    beside = [ax.get_legend(), *ax.child_axes]
    beside += [t for t in ax.texts if t.get_in_layout() and not t.get_clip_on()]
    boxes += [a.get_tightbbox(renderer) for a in beside if a and a.get_visible()]
    if title or ax.get_title("left") or ax.get_title("right"):
        lines = 1 + max(
            ax.get_title(at).count("\n") for at in ("left", "center", "right")
        )
        height = (6 + 1.2 * lines * ax.title.get_fontsize()) * ax.figure.dpi / 72
        boxes.append(ax.bbox.translated(0, height))
    return Bbox.union([box for box in boxes if box is not None])


def _is_on_far_side(axis: Any) -> bool:
    is_labelled_there = axis.majorTicks[0].label2.get_visible()
    return is_labelled_there or axis.get_label_position() in ("top", "right")


def _pin_label(axis: Any, renderer: Any) -> list[Bbox]:
    """Put an axis label just outside the ticks' labels, and give the room of both."""
    ax, is_x = axis.axes, axis.axis_name == "x"
    if type(locator := axis.get_major_locator()) is AutoLocator:
        locator.set_params(nbins=_MOST_STEPS)
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)
    texts = [
        text
        for text in axis.get_majorticklabels()
        if low - slack <= text.get_position()[not is_x] <= high + slack
    ]
    boxes = [ax.bbox, *(text.get_window_extent(renderer) for text in texts)]
    if axis.get_major_formatter().get_offset():  # such as 1e-12, at the axis' end
        line = 1.5 * axis.get_offset_text().get_fontsize() * ax.figure.dpi / 72
        boxes.append(Bbox.union(boxes).translated(0, -line if is_x else line))
    ticks, dpi = Bbox.union(boxes[: len(texts) + 1]), ax.figure.dpi
    depth = ax.bbox.y0 - ticks.y0 if is_x else ax.bbox.x0 - ticks.x0
    away = -(depth / dpi + axis.labelpad / 72)
    x, y = (0, away) if is_x else (away, 0)
    moved = ax.transAxes + ScaledTranslation(x, y, ax.figure.dpi_scale_trans)
    axis.set_label_coords(*((0.5, 0) if is_x else (0, 0.5)), transform=moved)
    if axis.label.get_visible() and axis.label.get_text():
        box = axis.label.get_window_extent(renderer)
        # A label that is longer than its axis must not shrink the panel further.
        corner = (ax.bbox.x0, box.y0) if is_x else (box.x0, ax.bbox.y0)
        boxes.append(Bbox([corner, corner]))
    return boxes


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
