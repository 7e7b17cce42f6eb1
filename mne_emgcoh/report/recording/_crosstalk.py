"""The cross-talk check's numbers, with imaginary coherency beside them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...analysis._result import Analysis
from ...analysis.prepare.channels._roles import main_band, pairs_in
from ...spectral._bins import band_bins
from ...viz._rows import curve, frequency_axis, rows
from ...viz._style import COLORS, GREY, pair_label, shade_bands
from ..page import _html
from ..page._page import Page, new_figure
from ._shared import Pair, after_control

_SECTION = "Cross-talk"
_MOST_PAIRS = 6
_COLUMNS = 3


def add_crosstalk(page: Page, result: Analysis) -> None:
    """Add the pairs that are most open to doubt: flagged first, then the strongest."""
    band, tables = main_band(result.protocol), []
    for window, found in result.estimates.items():
        if (con := found.get("imaginary")) is None:
            return
        table, total = _doubtful(result, window, band)
        pairs = pairs_in(table)
        caption = (
            f"Of the signals as analysed{after_control(result)}. Instantaneous "
            "cross-talk has no imaginary part, so a stretch outside the dashed 95 % "
            "limits speaks for another cause. Staying inside proves nothing: a drive "
            "that reaches both channels at once does so too."
        )
        if len(pairs) < total:
            caption += (
                f" These are {len(pairs)} of {total} pairs: flagged, then strong."
            )
        figure = _figure(con, pairs, result.protocol.bands)
        page.add_figures(_SECTION, f"Imaginary coherency, {window}", [figure], caption)
        bins = band_bins(con, result.protocol.bands[band], band)
        values = con.get_data("raveled")[list(rows(con, pairs).values()), bins]
        outside = np.abs(values) > con.attrs["confidence_limit"]
        tables.append(table.assign(outside=np.round(100 * outside.mean(axis=1))))
    table = pd.concat(tables)
    columns = {
        "window": "Window",
        "pair": "Pair",
        "crosstalk": "Flagged",
        "crosstalk_coherence": "Unrectified coherence, 60–300 Hz",
        "outside": "Imaginary coherency outside its limits (% of bins)",
    }
    table["pair"] = table["seed"] + " – " + table["target"]
    note = f"The bins are those of the band {band}; chance puts about 5 % outside."
    page.add(_SECTION, "Both checks", _html.table(table, columns), _html.footnote(note))


def _doubtful(result: Analysis, window: str, band: str) -> tuple[pd.DataFrame, int]:
    keys, summary = ["window", "seed", "target"], result.summary
    strength = summary.loc[summary["band"] == band, [*keys, "mean_debiased"]]
    table = result.tables["quality"].merge(strength, on=keys)
    table = table[table["window"] == window]
    ranked = table.sort_values(["crosstalk", "mean_debiased"], ascending=False)
    return ranked.head(_MOST_PAIRS), len(table)


def _figure(con: Any, pairs: list[Pair], bands: Any) -> Figure:
    figure, axes = new_figure(-(-len(pairs) // _COLUMNS), _COLUMNS, 2.2, sharey=True)
    limit = con.attrs["confidence_limit"]
    for ax in axes.flat[len(pairs) :]:
        ax.set_axis_off()
    for (pair, row), ax in zip(rows(con, pairs).items(), axes.flat, strict=False):
        shade_bands(ax, bands)
        ax.plot(*curve(con, row, None), color=COLORS[0], lw=1.2)
        for level in (-limit, limit):
            ax.axhline(level, color=GREY, ls="--", lw=1)
        frequency_axis(ax, con, None)
        ax.set_title(pair_label(*pair), fontsize=10)
    for ax in axes[:, 0]:
        ax.set_ylabel("Imaginary coherency")
    return figure
