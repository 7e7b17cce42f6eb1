"""Corticomuscular coherence over the scalp."""

from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial import QhullError

from .._channels import channel_indices
from .._errors import InputError, check_number, listing, unknown
from .._types import Bands
from ..cohort._tidy import check_columns
from ..spectral._bins import one_band
from ..stats.cortex._scalp_map import check_positions
from ._images import (
    COLORMAP,
    DIVERGING,
    add_colorbar,
    add_inset_colorbar,
    around_zero,
    is_difference,
    outcome_label,
)
from ._style import get_axes, plain, show_figure

_FEWEST_SENSORS = 3
_USUAL_SEGMENTS = 100.0  # for a table that does not say
_MARK = {"marker": "o", "markerfacecolor": "w", "markeredgecolor": "k", "linewidth": 0}


def plot_scalp_map(
    table: pd.DataFrame,
    info: mne.Info,
    *,
    muscle: str | None = None,
    band: str | None = None,
    ch_type: str | None = None,
    bands: Bands | None = None,
    value: str = "mean_debiased",
    p: str | None = "p",
    vmax: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Map one muscle's band coherence, with white dots on significant sensors.

    Parameters
    ----------
    table : pandas.DataFrame
        From :func:`~mne_emgcoh.scalp_map`.
    info : mne.Info
        The recording's, with the positions of the sensors.
    muscle, band, ch_type : str | None
        Which map to draw, where the table holds several.
    bands : dict | None
        Instead of ``band``, one of the bands that :func:`~mne_emgcoh.scalp_map` was
        given, such as ``{"beta": (15, 35)}``. Its edges must be the table's.
    value : str
        The column to draw. A difference gets a scale around zero. Debiased coherence
        that is slightly below 0 has the colour of 0.
    p : str | None
        The column of p-values; sensors with p ≤ 0.05 are marked.
    vmax : float | None
        The top of the colour scale, to give several maps the same. By default the
        largest value, but no less than chance often gives.
    ax : matplotlib.axes.Axes | None
        Where to draw; by default a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The figure.

    Notes
    -----
    Sensors at one place, such as a pair of planar gradiometers, are drawn as their
    mean, and marked if either is significant.

    Examples
    --------
    >>> raw = ec.preprocess_emg(ec.simulate_hold(duration=30, eeg=16, seed=0))
    >>> table = ec.scalp_map(ec.fixed_epochs(raw, duration=0.5), seed=0)
    >>> fig = ec.viz.plot_scalp_map(table, raw.info, muscle="TA")
    """
    if not isinstance(info, mne.Info):
        raise TypeError(f"Expected an mne.Info (raw.info), got {type(info).__name__}.")
    if bands is not None:
        band, edges = one_band(band, bands, "plot_scalp_map")
        _check_edges(table, band, edges)
    wanted = {"muscle": muscle, "band": band, "ch_type": ch_type}
    check_columns(table, ["channel", *wanted, value, *([p] if p else [])])
    for column, level in wanted.items():
        table = _one_level(table, column, level)
    if table["channel"].duplicated().any():
        raise InputError(
            "The table has several rows for a channel. Select one window or record."
        )
    picks = channel_indices(info.ch_names, table["channel"])
    check_positions(info, np.array(picks))
    sites = _by_site(info, picks, table[value], table[p] <= 0.05 if p else False)
    if len(sites) < _FEWEST_SENSORS:
        raise InputError(
            f"A map needs {_FEWEST_SENSORS} sensors or more, got {len(sites)}. Use "
            "plot_coherence for single channels."
        )
    if is_difference(value, table[value], _debiased_from(table, value)):
        scale = around_zero(table[value], vmax)
    else:
        top = scale_top(table, value) if vmax is None else vmax
        scale = 0.0, check_number("vmax", top, above=0)
    ax = get_axes(ax, (4.0, 3.4))
    image = _topomap(ax, sites, info, scale)
    first = table.iloc[0]
    ax.set_title(plain(f"{first['muscle']}, {first['band']}"), fontsize=10)
    add_colorbar(ax, image, outcome_label(value))
    return show_figure(ax, show)


def draw_head(
    ax: Axes, table: pd.DataFrame, info: mne.Info, top: float, *, with_scale: bool
) -> None:
    """Map the debiased coherence of one muscle and band, from zero to ``top``."""
    picks = channel_indices(info.ch_names, table["channel"])
    sites = _by_site(info, picks, table["mean_debiased"], table["p"] <= 0.05)
    image = _topomap(ax, sites, info, (0.0, top))
    if with_scale:
        add_inset_colorbar(ax, image, outcome_label("mean_debiased"))


def scale_top(table: pd.DataFrame, value: str = "mean_debiased") -> float:
    """Give a top for the colours at which noise does not look like a source."""
    floor = 3 / table["n_segments_eff"].min() if "n_segments_eff" in table else 1e-12
    return float(max(table[value].max(), floor))


def _debiased_from(table: pd.DataFrame, value: str) -> float | None:
    """Give the number of segments behind a debiased column, and None for others."""
    if "debiased" not in value:
        return None
    if "n_segments_eff" not in table:
        return _USUAL_SEGMENTS
    return float(table["n_segments_eff"].min())


def _topomap(
    ax: Axes, sites: pd.DataFrame, info: mne.Info, scale: tuple[float, float]
) -> Any:
    try:
        return mne.viz.plot_topomap(
            sites["value"].to_numpy(),
            _layout(info, sites["pick"]),
            mask=sites["marked"].to_numpy(),
            mask_params=_MARK | {"markersize": 5 if len(sites) <= 64 else 3},
            cmap=DIVERGING if scale[0] < 0 else COLORMAP,
            vlim=scale,
            # Cubic interpolation overshoots, and would show a sign that is not there.
            image_interp="linear" if scale[0] < 0 else "cubic",
            contours=0,
            axes=ax,
            show=False,
        )[0]
    except QhullError:
        raise InputError(
            "The sensors lie on one line or circle, so no map can be interpolated "
            "between them. Read their values from the table."
        ) from None


def _check_edges(table: pd.DataFrame, name: str, edges: tuple[float, float]) -> None:
    """Refuse a band whose values in the table were computed between other edges."""
    check_columns(table, ["band", "fmin", "fmax"])
    for low, high in _one_level(table, "band", name)[["fmin", "fmax"]].to_numpy():
        if not np.allclose((low, high), edges):
            raise InputError(
                f"In the table, {name!r} is {low:g}-{high:g} Hz, not "
                f"{edges[0]:g}-{edges[1]:g} Hz. Call scalp_map with these bands first."
            )


def _one_level(table: pd.DataFrame, column: str, level: str | None) -> pd.DataFrame:
    levels = list(table[column].unique())
    if level is None and len(levels) != 1:
        raise InputError(
            f"A map shows one {column}, and the table has {listing(levels)}. Choose "
            f"with {column}=."
        )
    if level is not None and level not in levels:
        raise unknown(column, level, levels)
    return table if level is None else table[table[column] == level]


def _by_site(info: mne.Info, picks: list[int], values: Any, marked: Any) -> Any:
    places = np.round([info["chs"][i]["loc"][:3] for i in picks], 4)
    sensors = pd.DataFrame({"pick": picks, "value": values, "marked": marked})
    sites = sensors.groupby(np.unique(places, axis=0, return_inverse=True)[1].ravel())
    merged = sites.agg({"pick": "first", "value": "mean", "marked": "any"})
    return merged.sort_values("pick")


def _layout(info: mne.Info, picks: Any) -> mne.Info:
    """Give the sensors' Info, in which MNE will not combine gradiometers again."""
    layout = mne.pick_info(info, list(picks), verbose="error")
    layout["bads"] = []
    for ch, kind in zip(layout["chs"], layout.get_channel_types(), strict=True):
        if kind == "grad":
            ch["unit"] = mne.io.constants.FIFF.FIFF_UNIT_T
            ch["coil_type"] = mne.io.constants.FIFF.FIFFV_COIL_VV_MAG_T3
    return layout
