"""The section on whether a finding survives other choices of analysis."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...analysis._result import Analysis
from ...analysis._robustness import HIGH_PASSES
from ...viz._style import COLORS, GREY, pair_label, plain
from ..page import _html
from ..page._page import Page, new_figure
from .answer._console import survival
from .answer._phrases import doubts_in_words
from .answer._rows import judged

SECTION = "Does the finding survive?"
_CONTROLS = {True: "With envelope control", False: "Without"}
_MOST_PAIRS = 3


def add_robustness(page: Page, result: Analysis) -> None:
    """Add one figure for each pair, with every choice side by side."""
    if (table := result.tables.get("robustness")) is None:
        return
    pairs = table.groupby(["seed", "target"], sort=False)
    strength = pairs["mean_debiased"].median().sort_values(ascending=False)
    figures = [_figure(pairs.get_group(pair)) for pair in strength.index[:_MOST_PAIRS]]
    caption = (
        "Debiased mean coherence with its 95 % interval, on the same segments. A "
        "filled point has p ≤ 0.05, not corrected. A finding that shows only without "
        "envelope control, or only at the lowest high-pass, may come from the "
        "movement. Report the choice that you made beforehand, not the best one here."
        " Unrectified EMG has no point where the high-pass removes the whole band."
    )
    if len(strength) > _MOST_PAIRS:
        caption += f" These are the {_MOST_PAIRS} strongest of {len(strength)} pairs."
    if named := doubts_in_words(judged(result)):
        text = (
            f"Some rows of 'Band outcomes' are flagged for {named}. What "
            "that causes can survive every choice, and still be no drive."
        )
        page.add(SECTION, "Flagged rows", _html.notice(text, lead="Note:"))
    page.add_figures(SECTION, "Every choice", figures, caption)
    if len(counts := survival(table)):
        names = {
            "pair": "Pair",
            "window": "Window",
            "band": "Band",
            "text": "Found under",
        }
        page.add(SECTION, "In words", _html.table(counts, names))


def _figure(table: pd.DataFrame) -> Figure:
    windows, bands = table["window"].unique(), table["band"].unique()
    figure, axes = new_figure(len(windows), len(bands), 2.7, sharey="col")
    for ax, ((window, band), rows) in zip(
        axes.flat, table.groupby(["window", "band"], sort=False), strict=True
    ):
        _draw_choices(ax, rows)
        ax.set_title(plain(f"{window}, {band}"), fontsize=10)
    for ax in axes[0]:
        top = max(ax.get_ylim()[1], 0.1)
        ax.set_ylim(-0.03 * top, top)
    for ax in axes[:, 0]:
        ax.set_ylabel("Debiased coherence")
    figure.suptitle(pair_label(*table[["seed", "target"]].iloc[0]), fontsize=11)
    if table["controlled"].any():
        keys = [Line2D([], [], color=color, marker="o", ls="") for color in COLORS[:2]]
        figure.legend(keys, _CONTROLS.values(), loc="outside lower center", ncols=2)
    return figure


def _draw_choices(ax: Axes, rows: pd.DataFrame) -> None:
    count, two = len(HIGH_PASSES), rows["controlled"].nunique() > 1
    for row in rows.itertuples():
        choice: Any = row
        x = HIGH_PASSES.index(choice.l_freq) + count * (not choice.rectified)
        at = x + two * (0.15 - 0.3 * choice.controlled)
        color = COLORS[int(two and not choice.controlled)]
        ax.vlines(
            at, choice.mean_debiased_low, choice.mean_debiased_high, color, lw=1.2
        )
        face = color if choice.p_value <= 0.05 else "white"
        ax.plot(at, max(choice.mean_debiased, 0), "o", color=color, mfc=face, ms=5)
    ax.axvline(count - 0.5, color=GREY, lw=0.6)
    ax.set_xticks(np.arange(2 * count), [f"{freq:g}" for freq in 2 * HIGH_PASSES])
    ax.set(xlim=(-0.5, 2 * count - 0.5), xlabel="High-pass (Hz)")
    for middle, text in ((0.25, "rectified"), (0.75, "not rectified")):
        ax.text(
            middle,
            0.98,
            text,
            transform=ax.transAxes,
            ha="center",
            va="top",
            color=GREY,
        )
    ax.margins(y=0.18)
