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
from ...viz._scalp import draw_head, scale_top
from ...viz._style import pair_label, plain
from ..page import _html
from ..page._figures import MainFigure
from ..page._page import Page, new_figure
from ._shared import Pair, after_control, in_parts, only_main_band, rows_of
from .answer._figure import FEWEST_MAPPED
from .answer._panels import panels, stacked
from .answer._phrases import coherence_text, place
from .answer._rows import ALPHA, among, best_sites, judged

SECTION = "Cortex and muscle"
_MOST_MAPS, _MOST_SPECTRA = 6, 2


def add_cortex(page: Page, result: Analysis) -> None:
    """Add what was found between EEG, MEG or sources and the muscles."""
    if "scalp" not in result.tables:
        return
    _add_best(page, result)
    _add_maps(page, result)
    if not page.shows(SECTION):
        return
    page = page.folded()
    band = main_band(result.protocol)
    caption = (
        f"Each muscle with its most coherent channel in the band {band}"
        f"{after_control(result)}. If it was chosen among several, these spectra "
        "flatter it; quote the held-out score."
    )
    for window, found in result.estimates.items():
        if page.window not in (None, window):
            continue
        pairs = pairs_of(found["cortical_coherence"]).named()
        more = ""
        if len(pairs) > _MOST_SPECTRA and not page.sections:
            more = f" These are the {_MOST_SPECTRA} strongest of {len(pairs)} muscles."
            own = judged(result, window, band).set_index(["site", "muscle"])["value"]
            pairs = sorted(pairs, key=lambda pair: -own[[pair]].max())[:_MOST_SPECTRA]
        figures = [_spectra_figure(result, found, part) for part in in_parts(pairs)]
        page.add_figures(SECTION, f"Best channels, {window}", figures, caption + more)
    note = (
        f"In the band {band}. A positive delay means that the brain leads. Chance "
        "gives each direction half. A lead is no proof of a cause, and the latency of "
        "a wireless sensor adds to it."
    )
    table = _html.table(_direction_table(result, band))
    page.add(SECTION, "Delay and direction", table, _html.footnote(note))


def _add_maps(page: Page, result: Analysis) -> None:
    """Map each muscle, window and band with a finding, if there is a cap."""
    table, places = result.tables["scalp"], result._extras["sensors"]
    sensors = table.loc[table["ch_type"].isin(MAPPED_TYPES), "channel"].unique()
    lacking = [name for name in sensors if name not in places["names"]]
    if lacking and len(sensors) >= FEWEST_MAPPED:
        text = (
            f"{listing(lacking, 4)} cannot be mapped without a position, which "
            "raw.set_montage(...) gives. No number depends on it."
        )
        page.add(
            SECTION, "Scalp maps", _html.notice(page.reword(text), "info", "Note:")
        )
    placed = table[table["channel"].isin(places["names"])]
    rows = rows_of(page, result)
    maps = []
    for row in best_sites(rows[rows["cortical"] & rows["significant"]]).itertuples():
        at = [row.window, row.band, row.muscle, result.recording["types"][row.site]]
        own = placed[
            (placed[["window", "band", "muscle", "ch_type"]] == at).all(axis=1)
        ]
        if len(own) >= FEWEST_MAPPED:
            maps.append((f"{row.muscle} {place(row)}{' (flagged)' * row.flagged}", own))
    if not maps:
        return
    caption = (
        f"One colour scale for all maps{after_control(result)}. White dots: p ≤ 0.05 "
        "by sign flips, corrected over all channels, muscles, bands and windows."
    )
    if len(maps) > _MOST_MAPS:
        caption += f" These are the {_MOST_MAPS} strongest of {len(maps)} findings."
    maps, info = maps[:_MOST_MAPS], sensor_info(places)
    data = stacked([own for _, own in maps])

    def draw() -> Figure:
        figure, axes = panels(len(maps), 2.7)
        for (title, own), ax in zip(maps, axes, strict=True):
            try:
                draw_head(ax, own, info, scale_top(data), with_scale=ax is axes[-1])
            except InputError:
                ax.set_axis_off()
                title += "\nNo map: the sensors lie on one line."
            ax.set_title("\n".join(map(plain, title.splitlines())), fontsize=9)
        return figure

    page.add_main_figure(
        SECTION, "Scalp maps", MainFigure("scalp", draw, data, caption)
    )


def _add_best(page: Page, result: Analysis) -> None:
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
    order = table.groupby(["window", "band"], sort=False).ngroup()
    table = table.iloc[order.argsort(kind="stable")]
    flagged = judged(result).query("flagged")[["window", "band", "muscle", "site"]]
    doubtful = among(table[["window", "band", "muscle", "channel"]], flagged)
    marks = {"marked": table["p"] <= ALPHA, "doubtful": doubtful}
    table = table.assign(
        agreement=(100 * table["agreement"]).round().astype(int),
        mean_debiased=table["mean_debiased"].map(coherence_text),
        in_sample=table["in_sample"].map(coherence_text),
        p=table["p"].map(_html.pvalue),
    )
    note = (
        "Each fold of consecutive segments scores the channel that is best in the "
        f"others{after_control(result)}. Without coupling the held-out score stays "
        "near 0, and the channel means nothing. p allows for the choice. Blue rows are "
        "significant, and yellow rows are flagged. scalp.csv has every channel."
    )
    shown = _html.table(table, columns, **marks)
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
        f"{title} (%)": [
            _html.fixed(x, 0) for x in 100 * table[column] / table["r2_total"]
        ]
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
                note or _html.fixed_interval(*row, decimals=1)
                for row, note in zip(delays, table["note"], strict=True)
            ],
            "Mean coherence": table["r2_total"].map(coherence_text),
        }
        | shares
    )
