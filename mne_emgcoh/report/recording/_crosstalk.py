"""The cross-talk check's numbers, with imaginary coherency beside them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...analysis._result import Analysis
from ...spectral._bins import band_bins
from ...viz._rows import curve, frequency_axis, rows
from ...viz._style import COLORS, GREY, shade_bands
from ..page import _html
from ..page._page import Page
from ._shared import after_control, rows_of
from .answer._panels import panels, title_of
from .answer._rows import best_sites, having

_SECTION = "Cross-talk"
_MOST_ROWS, _MOST_PANELS = 12, 2


def add_crosstalk(page: Page, result: Analysis) -> None:
    """Add the pairs that are flagged for cross-talk, and then those with a finding."""
    held = having(result, rows_of(page, result), "imaginary")
    if held.empty:
        return
    each = best_sites(held).drop_duplicates(["key", "pair"])
    each = each.assign(crosstalk=each["crosstalk"].astype(bool))
    each = each[each["crosstalk"] | each["significant"]]
    if each.empty:
        return
    shown = each.sort_values("crosstalk", ascending=False, kind="stable")[:_MOST_ROWS]
    keys = ["window", "seed", "target"]
    quality = result.tables["quality"][[*keys, "crosstalk_coherence"]]
    table = shown.merge(quality.drop_duplicates(keys), on=keys)
    table["outside"] = [_share_outside(result, row) for row in table.itertuples()]
    columns = {
        "window": "Window",
        "pair": "Pair",
        "crosstalk": "Flagged",
        "crosstalk_coherence": "Unrectified coherence, 60–300 Hz",
        "band": "Band",
        "outside": "Imaginary coherency outside its limits (% of the band)",
    }
    note = (
        "Chance puts about 5 % of a band's bins outside. Instantaneous cross-talk has "
        "no imaginary part, so many more speak for another cause. Staying inside "
        "proves nothing: a drive that reaches both channels at once does so too."
    )
    if len(shown) < len(each):
        note += f" These are {len(shown)} of {len(each)} rows; quality.csv has all."
    decimals = {"crosstalk_coherence": 3, "outside": 0}
    listed = _html.table(table, columns, doubtful=table["crosstalk"], decimals=decimals)
    page.add(_SECTION, "Both checks", listed, _html.footnote(note))
    if not page.sections:
        shown = shown[shown["crosstalk"]].head(_MOST_PANELS)
    if shown.empty:
        return
    caption = (
        f"Of the signals as analysed{after_control(result)}. Dashed lines are the 95 % "
        "limits."
    )
    page.add_figures(_SECTION, "Imaginary coherency", [_figure(result, shown)], caption)


def _share_outside(result: Analysis, row: Any) -> float:
    con, pair = result.estimates[row.key]["imaginary"], (row.seed, row.target)
    bins = band_bins(con, result.protocol.bands[row.band], row.band)
    values = con.get_data("raveled")[rows(con, [pair])[pair], bins]
    return 100 * float(np.mean(np.abs(values) > con.attrs["confidence_limit"]))


def _figure(result: Analysis, shown: pd.DataFrame) -> Figure:
    figure, axes = panels(len(shown), 2.3, sharey=True)
    for row, ax in zip(shown.itertuples(), axes, strict=True):
        con, pair = result.estimates[row.key]["imaginary"], (row.seed, row.target)
        shade_bands(ax, result.protocol.bands)
        ax.plot(*curve(con, rows(con, [pair])[pair], None), color=COLORS[0], lw=1.2)
        for sign in (-1, 1):
            ax.axhline(sign * con.attrs["confidence_limit"], color=GREY, ls="--", lw=1)
        frequency_axis(ax, con, None)
        ax.set_title(title_of(row, row.crosstalk), fontsize=10)
    axes[0].set_ylabel("Imaginary coherency")
    return figure
