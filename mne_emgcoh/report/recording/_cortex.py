"""Sections on corticomuscular coherence: maps, the best channel, and direction."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..._errors import InputError, listing
from ...analysis._result import Analysis
from ...analysis.prepare._side_tables import MAPPED_TYPES, sensor_info
from ...analysis.prepare.channels._roles import main_band
from ...spectral._containers import pairs_of
from ...viz._coherence import plot_coherence
from ...viz._directionality import plot_directionality
from ...viz._phase import plot_phase
from ...viz._scalp import plot_scalp_map, scale_top
from ...viz._style import pair_label, plain
from ..page import _html
from ..page._page import Page, new_figure
from ._shared import Pair, add_note, after_control, in_parts, only_main_band

SECTION = "Cortex and muscle"
_FEWEST_SITES = 4
_COLUMNS = 4


def add_cortex(page: Page, result: Analysis) -> None:
    """Add what was found between EEG, MEG or sources and the muscles."""
    if "scalp" not in result.tables:
        return
    _add_maps(page, result)
    _add_best(page, result)
    band = main_band(result.protocol)
    caption = (
        f"Each muscle with its most coherent channel in the band {band}"
        f"{after_control(result)}. If it was chosen among several, these spectra "
        "flatter it; quote the held-out score."
    )
    for window, found in result.estimates.items():
        pairs = pairs_of(found["cortical_coherence"]).named()
        figures = [_spectra_figure(result, found, part) for part in in_parts(pairs)]
        page.add_figures(SECTION, f"Best channels, {window}", figures, caption)
    note = (
        f"In the band {band}. A positive delay means that the brain leads. Chance "
        "gives each direction half. A lead is no proof of a cause, and the latency of "
        "a wireless sensor adds to it."
    )
    table = _html.table(_direction_table(result, band))
    page.add(SECTION, "Delay and direction", table, _html.footnote(note))


def _add_maps(page: Page, result: Analysis) -> None:
    table, places = result.tables["scalp"], result._extras["sensors"]
    placed = table[table["channel"].isin(places["names"])]
    counts = placed.groupby(["window", "ch_type", "band", "muscle"])["channel"]
    mapped = placed[counts.transform("size") >= _FEWEST_SITES]
    lacking = table.loc[table["ch_type"].isin(MAPPED_TYPES), "channel"].unique()
    text = ""
    if lacking := [name for name in lacking if name not in places["names"]]:
        text = (
            f"{listing(lacking, 4)} cannot be mapped without a position. Call "
            "raw.set_montage(...) before the analysis. No number depends on it."
        )
    elif mapped.empty:
        text = f"A map needs {_FEWEST_SITES} EEG or MEG sensors or more."
    if text:
        page.add(SECTION, "Scalp maps", _html.notice(text, "info", "Note:"))
    if mapped.empty:
        return
    info = sensor_info(places)
    caption = (
        f"One colour scale for all bands{after_control(result)}. White dots: p ≤ 0.05 "
        "by sign flips, corrected over all channels, muscles, bands and windows."
    )
    for (window, kind), rows in mapped.groupby(["window", "ch_type"], sort=False):
        top = scale_top(rows)
        for band, in_band in rows.groupby("band", sort=False):
            title = f"Scalp maps, {window}, {band} ({kind.upper()})"
            try:
                figure = _maps_figure(in_band, info, top)
            except InputError as error:  # such as a strip of electrodes
                page.add(SECTION, title, _html.notice(str(error), "info", "Note:"))
            else:
                page.add_figures(SECTION, title, [figure], caption)


def _maps_figure(rows: pd.DataFrame, info: Any, top: float) -> Figure:
    muscles = list(rows["muscle"].unique())
    figure, axes = new_figure(-(-len(muscles) // _COLUMNS), _COLUMNS, 2.1)
    for ax in axes.flat[len(muscles) :]:
        ax.set_axis_off()
    for muscle, ax in zip(muscles, axes.flat, strict=False):
        plot_scalp_map(rows, info, muscle=muscle, vmax=top, ax=ax, show=False)
        ax.set_title(plain(muscle), fontsize=10)
    return figure


def _add_best(page: Page, result: Analysis) -> None:
    add_note(page, result, "cortex", SECTION, "Too few segments")
    if (table := result.tables.get("best_channel")) is None:
        return
    columns = {
        "window": "Window",
        "band": "Band",
        "muscle": "Muscle",
        "channel": "Best channel",
        "agreement": "Folds that chose it (%)",
        "mean_debiased": "Debiased coherence, held out",
        "in_sample": "In sample (biased)",
        "p": "p, corrected",
    }
    table = table.assign(agreement=(100 * table["agreement"]).round().astype(int))
    order = table.groupby(["window", "band"], sort=False).ngroup()
    note = (
        "Each fold of consecutive segments scores the channel that is best in the "
        f"others{after_control(result)}. Without coupling the held-out score scatters "
        "about 0, and the channel means nothing. p is that of the maps, so it allows "
        "for the choice. scalp.csv has every channel."
    )
    shown = _html.table(table.iloc[order.argsort(kind="stable")], columns)
    page.add(SECTION, "Best channel", shown, _html.footnote(note))


def _spectra_figure(
    result: Analysis, found: dict[str, Any], pairs: list[Pair]
) -> Figure:
    figure, axes = new_figure(len(pairs), 3, 2.6)
    options: Any = {"fmax": None, "show": False}
    bands = only_main_band(result)
    for pair, (size, phase, direction) in zip(pairs, axes, strict=True):
        plot_coherence(
            found["cortical_coherence"], [pair], bands=bands, ax=size, **options
        )
        plot_phase(found["cortical_coherency"], [pair], ax=phase, **options)
        plot_directionality(found, pair, ax=direction, **options)
        phase.set_title(pair_label(*pair), fontsize=10)
    return figure


def _direction_table(result: Analysis, band: str) -> pd.DataFrame:
    table = result.tables["direction"]
    table = table[table["band"] == band]
    delays = 1e3 * table[["delay", "delay_low", "delay_high"]].to_numpy()
    shares = {
        f"{title} (%)": (100 * table[column] / table["r2_total"]).round()
        for title, column in (
            ("Brain leads", "r2_forward"),
            ("Muscle leads", "r2_reverse"),
            ("Zero lag", "r2_zero_lag"),
        )
    }
    return pd.DataFrame(
        {
            "Window": table["window"],
            "Pair": table["seed"] + " – " + table["target"],
            "Delay (ms, 95 % interval)": [
                note or _html.interval(*row)
                for row, note in zip(delays, table["note"], strict=True)
            ],
            "Mean coherence": table["r2_total"],
        }
        | shares
    )
