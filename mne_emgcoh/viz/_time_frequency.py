"""Coherence over time and frequency."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from mne_connectivity import SpectroTemporalConnectivity
from numpy.typing import NDArray

from .._errors import InputError, check_number
from ._images import (
    COLORMAP,
    DIVERGING,
    add_colorbar,
    around_zero,
    difference_label,
    holds_difference,
    one_pair,
)
from ._rows import rows
from ._style import get_axes, pair_label, plain, show_figure


def plot_time_frequency(
    con: SpectroTemporalConnectivity,
    pair: tuple[str, str] | None = None,
    *,
    pvalues: SpectroTemporalConnectivity | None = None,
    fmin: float | None = None,
    fmax: float | None = 100.0,
    vmax: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot one pair's coherence over the stride, around a cue or over a recording.

    Parameters
    ----------
    con : mne_connectivity.SpectroTemporalConnectivity
        From :func:`~mne_emgcoh.sliding_coherence`,
        :func:`~mne_emgcoh.wavelet_coherence` or :func:`~mne_emgcoh.coherence_course`.
        A difference of two such maps gets a scale around zero.
    pair : tuple of str | None
        ``(seed, target)``, if there are several.
    pvalues : mne_connectivity.SpectroTemporalConnectivity | None
        From :func:`~mne_emgcoh.cluster_pvalues` or :func:`~mne_emgcoh.group_pvalues`;
        clusters with p ≤ 0.05 are outlined.
    fmin, fmax : float | None
        The frequencies shown; 0 Hz never is.
    vmax : float | None
        The top of the colour scale. By default the largest value, but at least three
        times the 95 % limit of one point, which is the white line on the scale.
    ax : matplotlib.axes.Axes | None
        Where to draw; by default a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> raw = ec.preprocess_emg(ec.simulate_hold(duration=30, seed=0))
    >>> course = ec.coherence_course(ec.fixed_epochs(raw, duration=0.5), size=20)
    >>> fig = ec.viz.plot_time_frequency(course, fmax=60)
    """
    signed = holds_difference(con)
    makers = "sliding_coherence, wavelet_coherence or coherence_course"
    _check(con, con.method if signed else "msc", makers)
    pair, row = one_pair(con, pair)
    freqs = np.asarray(con.freqs)
    shown = (freqs > 0) & (freqs >= (fmin or 0)) & (freqs <= (fmax or np.inf) + 1e-9)
    if not shown.any():
        raise InputError(
            f"No frequency is left of {freqs[0]:g} to {freqs[-1]:g} Hz. Widen fmin "
            "and fmax."
        )
    marked = None if pvalues is None else _significant(pvalues, con, pair)[shown]
    values = con.get_data("raveled")[row, shown]
    if signed:
        colors, (low, top) = DIVERGING, around_zero(values, vmax)
    else:
        limit = con.attrs["confidence_limit"]
        top = min(max(values.max(), 3 * limit), 1.0) if vmax is None else vmax
        colors, low, top = COLORMAP, 0.0, check_number("vmax", top, above=0)
    ax = get_axes(ax)
    style = {"cmap": colors, "vmin": low, "vmax": top}
    image = draw_map(ax, con, freqs[shown], values, marked, **style)
    if signed:
        add_colorbar(ax, image, difference_label(con))
    else:
        add_colorbar(ax, image, "Coherence").ax.axhline(limit, color="w", lw=1.2)
    ax.set_title(pair_label(*pair), fontsize=10)
    return show_figure(ax, show)


def draw_map(
    ax: Axes, con: Any, freqs: Any, values: Any, marked: Any, **style: Any
) -> Any:
    """Draw values over a container's times, with any marked cells outlined."""
    x, y = _edges(np.asarray(con.times)), _edges(freqs)
    image = ax.pcolormesh(x, y, values, **style)
    if marked is not None:
        ax.add_collection(_outline(marked, x, y))
    ax.set(xlabel=time_label(con.attrs), ylabel="Frequency (Hz)")
    return image


def _check(con: Any, method: str, maker: str) -> None:
    if not isinstance(con, SpectroTemporalConnectivity) or con.method != method:
        got = f"{type(con).__name__} {getattr(con, 'method', '')}".strip()
        raise InputError(f"Expected the result of {maker}, got {got}.")


def _significant(pvalues: Any, con: Any, pair: tuple[str, str]) -> NDArray[np.bool_]:
    _check(pvalues, "pvalue", "cluster_pvalues")
    if pvalues.shape[1:] != con.shape[1:] or not (
        np.allclose(pvalues.freqs, con.freqs) and np.allclose(pvalues.times, con.times)
    ):
        raise InputError(
            "pvalues has other frequencies or times than con. Pass the result of "
            "cluster_pvalues(raw, con)."
        )
    return pvalues.get_data("raveled")[rows(pvalues, [pair])[pair]] <= 0.05


def _edges(centres: NDArray[np.float64]) -> NDArray[np.float64]:
    """Give the borders of cells around these centres."""
    if centres.size == 1:
        return centres + np.array([-0.5, 0.5])
    padded = np.pad(centres.astype(float), 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def _outline(marked: NDArray[np.bool_], x: Any, y: Any) -> LineCollection:
    """Follow the cells' borders; a contour would cut corners and miss single cells."""
    upright = np.argwhere(np.diff(marked, axis=1, prepend=False, append=False))
    level = np.argwhere(np.diff(marked, axis=0, prepend=False, append=False))
    lines = [[(x[j], y[i]), (x[j], y[i + 1])] for i, j in upright]
    lines += [[(x[j], y[i]), (x[j + 1], y[i])] for i, j in level]
    # A dark rim keeps the line visible on the lightest colour.
    rim = [withStroke(linewidth=2.4, foreground="k")]
    return LineCollection(lines, colors="w", linewidths=1.2, path_effects=rim)


def time_label(attrs: Any) -> str:
    event, unit = attrs.get("event"), attrs.get("unit")
    if unit == "percent" and event in ("left", "right") and "end" not in attrs:
        return f"Gait cycle (% from {event} heel strike)"
    if unit == "percent":
        return f"Cycle (% from {plain(event)})"
    if event is None:
        return "Segment" if unit == "segment" else "Time in the recording (s)"
    event = f"{event} heel strike" if event in ("left", "right") else plain(event)
    return f"Time from {event} (s)"
