"""Sections on coherence over the gait cycle and over the recording."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...analysis._result import Analysis
from ...analysis.prepare.channels._roles import pairs_in
from ...spectral._bins import band_bins
from ...spectral._containers import debiased_of, pairs_of
from ...viz._images import COLORMAP, add_inset_colorbar
from ...viz._style import GREY, legend, line_styles, pair_label, plain
from ...viz._time_frequency import draw_map, time_label
from ..page._figures import MainFigure
from ..page._page import Page, new_figure
from ._shared import Pair, after_control, rows_of, to_draw
from .answer._panels import panels, stacked, title_of
from .answer._phrases import band_name
from .answer._rows import ALPHA, having, judged, worth_drawing

_SECTION = "Over time"
_MOST_MAPS, _MOST_LINES = 2, 4


def add_cycle(page: Page, result: Analysis) -> None:
    """Add the maps over the stride, and say what their correction covers."""
    gait = result.recording["segments"] == "gait"
    title, cycles = ("Gait cycle", "strides") if gait else ("Cycle", "cycles")
    found = next(iter(result.estimates.values()))
    held = having(result, rows_of(page, result), "cycle")
    if held.empty:
        return
    con, total = found["cycle"], len({*pairs_in(result.summary)})
    leading = worth_drawing(held, len(held)).drop_duplicates("pair")
    pairs = pairs_in(leading if page.sections else leading.head(_MOST_MAPS))
    named, freqs = pairs_of(con).named(), np.asarray(con.freqs)
    at = [named.index(pair) for pair in pairs]
    values = con.get_data("raveled")[at][:, freqs > 0]
    marked = _confirmed(found["cycle_pvalues"], result, pairs)[:, freqs > 0]
    freqs, limit = freqs[freqs > 0], con.attrs["confidence_limit"]
    flagged = pairs_in(held[held["flagged"]])

    def draw() -> Figure:
        figure, axes = panels(len(pairs), 2.8, sharey=True)
        top = min(max(values.max(), 3 * limit), 1.0)
        style = {"cmap": COLORMAP, "vmin": 0, "vmax": top, "rasterized": True}
        for pair, own, outlined, ax in zip(pairs, values, marked, axes, strict=True):
            image = draw_map(ax, con, freqs, own, outlined, **style)
            flag = " (flagged)" * (pair in flagged)
            ax.set_title(pair_label(*pair) + flag, fontsize=10)
            if not ax.get_subplotspec().is_first_col():  # type: ignore[union-attr]
                ax.set_ylabel("")
        add_inset_colorbar(axes[-1], image, "Coherence").ax.axhline(limit, color="w")
        return figure

    caption = (
        f"{con.n_epochs_used} {cycles} in windows of {con.attrs['duration']:.2g} s, "
        "after envelope control. Outlined clusters have p ≤ 0.05, corrected over the "
        "frequencies, times and pairs mapped. Their edges do not date an onset. "
        "Envelope control can remove coherence at an impact, so low values there do "
        f"not show that the drive stopped. Irregular {cycles} can make a cluster by "
        f"themselves, most often at {'heel strike' if gait else 'a sharp burst'}."
    )
    if "timing" in result.summary:
        caption += (
            " So clusters are outlined only in the bands in which the pair has a "
            "finding that shared timing cannot explain."
        )
    if len(named) < total:
        caption += (
            f" {len(named)} of {total} pairs were chosen as the strongest in the "
            f"same {cycles}, which the correction does not cover: take whether a pair "
            "is coherent from the corrected p of its band, and from here only when."
        )
    grid = pd.MultiIndex.from_product([freqs, con.times], names=["freq", "time"])
    data = [
        grid.to_frame(index=False).assign(
            seed=seed, target=target, coherence=own.ravel(), outlined=outlined.ravel()
        )
        for (seed, target), own, outlined in zip(pairs, values, marked, strict=True)
    ]
    page.add_main_figure(
        _SECTION, title, MainFigure("cycle", draw, stacked(data), caption)
    )


def _confirmed(pvalues: Any, result: Analysis, pairs: list[Pair]) -> Any:
    """Mark the pairs' significant clusters, in bands with a finding of their own."""
    named, freqs = pairs_of(pvalues).named(), np.asarray(pvalues.freqs)
    marked = pvalues.get_data("raveled")[[named.index(p) for p in pairs]] <= ALPHA
    if "timing" not in result.summary:
        return marked
    rows, kept = judged(result), np.zeros(marked.shape[:2], dtype=bool)
    for row in rows[(rows["p_value"] <= ALPHA) & ~rows["timing"]].itertuples():
        if (pair := (row.seed, row.target)) in pairs:
            kept[pairs.index(pair)] |= (freqs >= row.fmin) & (freqs <= row.fmax)
    return marked & kept[..., None]


def add_course(page: Page, result: Analysis) -> None:
    """Add the leading pairs' coherence in consecutive blocks of segments."""
    shown, note = to_draw(page, result, "course", _MOST_LINES)
    if shown.empty:
        return
    figure, ((ax,),) = new_figure(height=2.6)
    ax.axhline(0, color=GREY, lw=0.6)
    sizes = set()
    for row, style in zip(shown.itertuples(), line_styles(), strict=False):
        con = result.estimates[row.key]["course"]
        bins = band_bins(con, result.protocol.bands[row.band], row.band)
        at = pairs_of(con).named().index((row.seed, row.target))
        label = f"{title_of(row, row.flagged)}, {plain(band_name(row.band))}"
        values = debiased_of(con, bins)[at].mean(axis=0)
        ax.plot(con.times, values, marker="o", ms=4, label=label, **style)
        sizes.add(con.n_epochs_used)
    ax.set(xlabel=time_label(con.attrs), ylabel="Debiased coherence")
    legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
    caption = (
        f"Consecutive blocks of {' or '.join(map(str, sorted(sizes)))} segments"
        f"{after_control(result)}, in each pair's leading band. Blocks this short "
        f"scatter by chance, and no trend is tested.{note}"
    )
    page.add_figures(_SECTION, "Course of the recording", [figure], caption)
