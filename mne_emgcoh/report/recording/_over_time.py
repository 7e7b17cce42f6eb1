"""Sections on coherence over the gait cycle and over the recording."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis._result import Analysis
from ...analysis.prepare.channels._roles import pairs_in
from ...spectral._bins import band_bins
from ...spectral._containers import container, debiased_of, pairs_of, unpack
from ...viz._style import GREY, legend, line_styles, plain
from ...viz._time_frequency import plot_time_frequency
from ..page._page import Page, new_figure
from ._shared import Pair, add_note, after_control, in_parts

_SECTION = "Over time"


def add_cycle(page: Page, result: Analysis) -> None:
    """Add the maps over the stride, and say what their correction covers."""
    gait = result.recording["segments"] == "gait"
    title, cycles = ("Gait cycle", "strides") if gait else ("Cycle", "cycles")
    add_note(page, result, "cycle", _SECTION, title)
    found = next(iter(result.estimates.values()))
    if (con := found.get("cycle")) is None:
        return
    pairs, total = pairs_of(con).named(), len({*pairs_in(result.summary)})
    n_columns = min(len(pairs), 2)
    figure, axes = new_figure(-(-len(pairs) // n_columns), n_columns)
    for ax in axes.flat[len(pairs) :]:
        ax.set_axis_off()
    options: Any = {
        "pvalues": _confirmed(found["cycle_pvalues"], result),
        "fmax": None,
        "show": False,
    }
    for pair, ax in zip(pairs, axes.flat, strict=False):
        plot_time_frequency(con, pair, ax=ax, **options)
    caption = (
        f"{con.n_epochs_used} {cycles} in windows of {con.attrs['duration']:.2g} s, "
        "after envelope control. Outlined clusters have p ≤ 0.05, corrected over the "
        "frequencies, times and pairs shown. Their edges do not date an onset. "
        "Envelope control can remove coherence at an impact, so low values there do "
        f"not show that the drive stopped. Irregular {cycles} can make a cluster by "
        f"themselves, most often at {'heel strike' if gait else 'a sharp burst'}."
    )
    if "timing" in result.summary:
        caption += (
            " So clusters are outlined only in the bands in which the pair has a "
            "finding that shared timing cannot explain."
        )
    if len(pairs) < total:
        caption += (
            f" These {len(pairs)} of {total} pairs were chosen as the strongest in the "
            f"same {cycles}, which the correction does not cover: take whether a pair "
            "is coherent from the corrected p of its band, and from here only when."
        )
    page.add_figures(_SECTION, title, [figure], caption)


def _confirmed(pvalues: Any, result: Analysis) -> Any:
    """Keep the clusters' p-values only in bands with a finding of their own."""
    if "timing" not in (summary := result.summary):
        return pvalues
    parts, named = unpack(pvalues), pairs_of(pvalues).named()
    kept, freqs = np.zeros(pvalues.shape[:2], dtype=bool), np.asarray(pvalues.freqs)
    for row in summary[(summary["p_value"] <= 0.05) & ~summary["timing"]].itertuples():
        if (pair := (row.seed, row.target)) in named:
            kept[named.index(pair)] |= (freqs >= row.fmin) & (freqs <= row.fmax)
    parts["values"] = np.where(kept[..., None], parts["values"], 1.0)
    return container(**parts)


def add_course(page: Page, result: Analysis) -> None:
    """Add coherence in consecutive blocks of segments."""
    add_note(page, result, "course", _SECTION, "Course of the recording")
    total = len({*pairs_in(result.summary)})
    for window, found in result.estimates.items():
        if (con := found.get("course")) is None:
            continue
        pairs = pairs_of(con).named()
        caption = (
            f"Consecutive blocks of {con.n_epochs_used} segments"
            f"{after_control(result)}. Blocks this short scatter by chance, and no "
            "trend is tested."
        )
        if len(pairs) < total:
            caption += f" These are {len(pairs)} strong pairs of {total}."
        figures = [_course_figure(result, con, part) for part in in_parts(pairs)]
        page.add_figures(_SECTION, f"Course, {window}", figures, caption)


def _course_figure(result: Analysis, con: Any, pairs: list[Pair]) -> Figure:
    figure, axes = new_figure(len(pairs), 2, 2.5)
    known = pairs_of(con).named()
    for pair, (image, lines) in zip(pairs, axes, strict=True):
        plot_time_frequency(con, pair, fmax=None, ax=image, show=False)
        _draw_bands(lines, con, known.index(pair), result.protocol.bands)
        lines.set(xlabel=image.get_xlabel(), xlim=image.get_xlim())
    return figure


def _draw_bands(ax: Axes, con: Any, row: int, bands: Any) -> None:
    ax.axhline(0, color=GREY, lw=0.6)
    for (name, edges), style in zip(bands.items(), line_styles(), strict=False):
        debiased = debiased_of(con, band_bins(con, edges, name))[row].mean(axis=0)
        ax.plot(con.times, debiased, marker="o", ms=4, label=plain(name), **style)
    ax.set_ylabel("Debiased coherence")
    legend(ax, loc="best")
