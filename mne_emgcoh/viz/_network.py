"""Muscle networks, as a matrix and as a circle."""

from collections.abc import Sized
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from mne_connectivity import SpectralConnectivity

from .._errors import check_count, check_number
from .._types import Bands
from ..spectral._bins import band_bins, one_band
from ..spectral._containers import pairs_of
from ..stats._network import coherence_matrix
from ._images import (
    COLORMAP,
    DIVERGING,
    add_colorbar,
    around_zero,
    difference_label,
    holds_difference,
    outcome_label,
)
from ._rows import check_method
from ._style import COLORS, GREY, SHADE, get_axes, plain, show_figure

# On white, strong edges must be the dark ones.
_EDGES = ListedColormap(colormaps["Blues"](np.linspace(0.15, 1, 256)))


def plot_matrix(
    con: SpectralConnectivity,
    band: tuple[float, float] | None = None,
    *,
    bands: Bands | None = None,
    value: str = "mean_debiased",
    vmax: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot one band's coherence of all pairs as a matrix.

    Parameters
    ----------
    con : mne_connectivity.SpectralConnectivity
        From :func:`~mne_emgcoh.coherence` or :func:`~mne_emgcoh.pooled_coherence`.
        Of a difference, as from :func:`~mne_emgcoh.coherence_difference`, the band's
        mean is drawn on a scale around zero.
    band : tuple of float | None
        The edges in Hz, which are included; by default 15 and 35.
    bands : dict | None
        Instead of ``band``, one band with its name, such as ``{"beta": (15, 35)}``.
        The name appears in the title.
    value : str
        The outcome, as in :func:`~mne_emgcoh.coherence_matrix`.
    vmax : float | None
        The top of the colour scale. By default the largest value, but no less than
        the 95 % limit of one bin.
    ax : matplotlib.axes.Axes | None
        Where to draw; by default a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The diagonal, and pairs that were not estimated, are grey.

    Examples
    --------
    >>> raw = ec.simulate_hold(duration=30, muscles=("TA", "MG", "SL"), seed=0)
    >>> con = ec.coherence(ec.fixed_epochs(ec.preprocess_emg(raw), duration=0.5))
    >>> fig = ec.viz.plot_matrix(con, (15, 35))
    """
    band_name, band = _named_band(band, bands, "plot_matrix")
    matrix, norm = _matrix(con, band, value, vmax)
    ax = get_axes(ax, (5.0, 4.2))
    colors = colormaps[COLORMAP].with_extremes(bad=SHADE)
    if holds_difference(con):  # light grey would look like no difference
        colors = colormaps[DIVERGING].with_extremes(bad="0.6")
    image = ax.imshow(matrix.to_numpy(), cmap=colors, norm=norm)
    names, at = [plain(name) for name in matrix], range(len(matrix))
    ax.set_xticks(at, names, rotation=90, fontsize=_font_size(matrix))
    ax.set_yticks(at, names, fontsize=_font_size(matrix))
    return _label(ax, image, band_name, band, _scale_label(con, value), show)


def plot_circle(
    con: SpectralConnectivity,
    band: tuple[float, float] | None = None,
    *,
    bands: Bands | None = None,
    value: str = "mean_debiased",
    n_lines: int | None = None,
    vmax: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot one band's coherence as lines between channels on a circle.

    Parameters
    ----------
    con : mne_connectivity.SpectralConnectivity
        From :func:`~mne_emgcoh.coherence` or :func:`~mne_emgcoh.pooled_coherence`.
        Of a difference, as from :func:`~mne_emgcoh.coherence_difference`, the band's
        mean is drawn on a scale around zero.
    band : tuple of float | None
        The edges in Hz, which are included; by default 15 and 35.
    bands : dict | None
        Instead of ``band``, one band with its name, such as ``{"beta": (15, 35)}``.
        The name appears in the title.
    value : str
        The outcome, as in :func:`~mne_emgcoh.coherence_matrix`.
    n_lines : int | None
        Draw only this many of the strongest pairs; by default all above 0.
    vmax : float | None
        The top of the scale, as in :func:`plot_matrix`.
    ax : matplotlib.axes.Axes | None
        Where to draw (plain axes, not polar); by default a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        Stronger pairs are darker and thicker. A line is no test of significance.

    Examples
    --------
    >>> raw = ec.simulate_hold(duration=30, muscles=("TA", "MG", "SL"), seed=0)
    >>> con = ec.coherence(ec.fixed_epochs(ec.preprocess_emg(raw), duration=0.5))
    >>> fig = ec.viz.plot_circle(con, (15, 35))
    """
    band_name, band = _named_band(band, bands, "plot_circle")
    matrix, norm = _matrix(con, band, value, vmax)
    values, signed = matrix.to_numpy(), holds_difference(con)
    colors, sizes = (
        (colormaps[DIVERGING], np.abs(values)) if signed else (_EDGES, values)
    )
    edges = sorted(np.argwhere(np.triu(sizes > 0)), key=lambda e: sizes[tuple(e)])
    if n_lines is not None:
        edges = edges[-check_count("n_lines", n_lines) :]
    ax = get_axes(ax, (5.0, 4.2))
    nodes = _draw_nodes(ax, list(matrix))
    for i, j in edges:
        share = min(float(sizes[i, j] / norm.vmax), 1.0)
        color = colors(norm(values[i, j]))
        _draw_link(ax, nodes[i], nodes[j], color=color, lw=0.6 + 3 * share)
    image = ScalarMappable(norm, colors)
    return _label(ax, image, band_name, band, _scale_label(con, value), show)


def draw_links(ax: Axes, names: list[str], links: pd.DataFrame, top: float) -> None:
    """Join each ``seed`` and ``target`` by its ``value``, dashed if ``flagged``."""
    nodes = dict(zip(names, _draw_nodes(ax, names), strict=True))
    for link in links.sort_values("value").itertuples():
        share = max(link.value / top, 0.0)
        style: Any = {"color": _EDGES(0.2 + 0.8 * share), "lw": 0.6 + 3 * share}
        if link.flagged:
            style |= {"color": COLORS[4], "ls": "--"}
        _draw_link(ax, nodes[link.seed], nodes[link.target], **style)


def _draw_nodes(ax: Axes, names: list[str]) -> Any:
    """Put named dots on a circle, and give their places."""
    angles = np.pi / 2 - 2 * np.pi * np.arange(len(names)) / len(names)
    nodes = np.column_stack([np.cos(angles), np.sin(angles)])
    ax.plot(*nodes.T, "o", ms=6, color=GREY)
    for name, (x, y) in zip(names, 1.1 * nodes, strict=True):
        ha = "center" if abs(x) < 0.1 else "left" if x > 0 else "right"
        va = "center" if abs(y) < 0.9 else "bottom" if y > 0 else "top"
        ax.text(x, y, plain(name), ha=ha, va=va, fontsize=_font_size(names))
    ax.set(xlim=(-1.45, 1.45), ylim=(-1.3, 1.3), aspect="equal")
    ax.set_axis_off()
    return nodes


def _draw_link(ax: Axes, start: Any, end: Any, **style: Any) -> None:
    path = Path(
        [start, (start + end) / 5, end], [Path.MOVETO, Path.CURVE3, Path.CURVE3]
    )
    ax.add_patch(PathPatch(path, fill=False, in_layout=False, **style))


def _named_band(
    band: tuple[float, float] | None, bands: Bands | None, user: str
) -> tuple[str, tuple[float, float]]:
    """Give the band's name, which is empty unless ``bands`` is used, and its edges."""
    if bands is not None:
        return one_band(band, bands, user)
    return "", (15.0, 35.0) if band is None else band


def _matrix(
    con: Any, band: Any, value: str, vmax: float | None
) -> tuple[pd.DataFrame, Normalize]:
    if holds_difference(con):
        matrix = _mean_difference(con, band)
        return matrix, Normalize(*around_zero(matrix.to_numpy(), vmax))
    matrix = coherence_matrix(con, band, value=value, fill=np.nan)
    if vmax is None:  # a scale that noise fills would make it look like a network
        vmax = max(np.nanmax(matrix.to_numpy()), con.attrs["confidence_limit"])
    return matrix, Normalize(0, check_number("vmax", vmax, above=0))


def _mean_difference(con: Any, band: Any) -> pd.DataFrame:
    """Average over the band. The other outcomes are defined only for coherence."""
    check_method(con, con.method, "coherence_difference")
    pairs = pairs_of(con)
    means = con.get_data("raveled")[:, band_bins(con, band)].mean(axis=1)
    matrix = np.full((len(pairs.names),) * 2, np.nan)
    matrix[pairs.seeds, pairs.targets] = matrix[pairs.targets, pairs.seeds] = means
    used = pairs.channels()
    return pd.DataFrame(matrix, pairs.names, pairs.names).iloc[used, used]


def _scale_label(con: Any, value: str) -> str:
    return difference_label(con) if holds_difference(con) else outcome_label(value)


def _font_size(channels: Sized) -> float:
    return float(np.clip(200 / len(channels), 4, 9))


def _label(
    ax: Axes, image: Any, name: str, band: Any, label: str, show: bool
) -> Figure:
    edges = f"{band[0]:g}–{band[1]:g} Hz"
    ax.set_title(f"{plain(name)}, {edges}" if name else edges, fontsize=10)
    add_colorbar(ax, image, label)
    return show_figure(ax, show)
