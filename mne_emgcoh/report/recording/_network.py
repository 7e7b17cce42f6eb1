"""The section on the network of three muscles or more."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ...analysis._result import Analysis
from ...analysis.prepare.channels._roles import pairs_in
from ...spectral._containers import pairs_of
from ...stats.bands._summary import band_summary
from ...viz._network import plot_circle, plot_matrix
from ...viz._style import COLORS, pair_label, plain
from ..page._page import Page, new_figure
from ._shared import add_note, after_control

_SECTION = "Muscle network"
_MOST_LINES = 30
_MOST_BARS = 8


def add_network(page: Page, result: Analysis) -> None:
    """Add each band's matrix and circle, and the frequency components."""
    for window, found in result.estimates.items():
        if (con := found.get("network")) is None:
            continue
        figure = _bands_figure(con, result.protocol.bands)
        page.add_figures(_SECTION, window, [figure], _caption(result, window, con))
        if "components" in result.tables:
            _add_components(page, result, window)
    add_note(page, result, "network", _SECTION, "Frequency components")


def _bands_figure(con: Any, bands: Any) -> Figure:
    figure, axes = new_figure(len(bands), 2, 3.4)
    top = max(
        band_summary(con, bands)["mean_debiased"].max(), con.attrs["confidence_limit"]
    )
    for (name, edges), (matrix, circle) in zip(bands.items(), axes, strict=True):
        plot_matrix(con, edges, vmax=top, ax=matrix, show=False)
        plot_circle(con, edges, n_lines=_MOST_LINES, vmax=top, ax=circle, show=False)
        for ax in (matrix, circle):
            ax.set_title(f"{plain(name)} ({ax.get_title()})", fontsize=10)
    return figure


def _caption(result: Analysis, window: str, con: Any) -> str:
    pairs = set(pairs_of(con).named())
    rows = result.summary[result.summary["window"] == window]
    rows = rows[[pair in pairs for pair in pairs_in(rows)]]
    counts = (rows["p_corrected"] <= 0.05).groupby(rows["band"], sort=False).sum()
    found = ", ".join(f"{count} in {band}" for band, count in counts.items())
    text = (
        f"{con.n_epochs_used} segments{after_control(result)}; one scale for all "
        f"bands. A line is no test: of the {len(pairs)} pairs, those with corrected "
        f"p ≤ 0.05 are {found}."
    )
    if len(pairs) > _MOST_LINES:
        text += f" The circles show at most the {_MOST_LINES} strongest."
    if leaking := len({*pairs_in(rows[rows["crosstalk"].astype(bool)])}):
        text += f" Flagged for cross-talk: {leaking} of the pairs; see Quality."
    return text


def _add_components(page: Page, result: Analysis, window: str) -> None:
    spectra, weights = (
        table[table["window"] == window]
        for table in (result.tables["components"], result.tables["component_weights"])
    )
    if spectra.empty:
        return
    caption = (
        "Non-negative factorisation of all pairs' spectra, which accounts for "
        f"{100 * spectra['explained'].iloc[0]:.0f} % of their sum of squares. It "
        "describes and does not test: it finds components in noise and cross-talk too."
    )
    figure = _components_figure(spectra, weights)
    page.add_figures(_SECTION, f"Frequency components, {window}", [figure], caption)


def _components_figure(spectra: pd.DataFrame, weights: pd.DataFrame) -> Figure:
    groups = spectra.groupby("component")
    figure, axes = new_figure(2, len(groups), 2.2)
    most = weights["weight"].max()
    for (number, component), (shape, bars), color in zip(
        groups, axes.T, COLORS, strict=False
    ):
        shape.plot(component["freq"], component["value"], color=color, lw=1.4)
        shape.set(xlabel="Frequency (Hz)", ylabel="Share of its peak", ylim=(0, 1.05))
        shape.set_title(f"Peak at {component['peak_freq'].iloc[0]:.3g} Hz", fontsize=10)
        top = weights[weights["component"] == number].nlargest(_MOST_BARS, "weight")
        bars.barh(range(len(top)), top["weight"], color=color)
        names = [pair_label(*pair) for pair in pairs_in(top)]
        bars.set_yticks(range(len(top)), names, fontsize=8)
        bars.set(xlabel="Coherence added at the peak", xlim=(0, 1.05 * most))
        bars.invert_yaxis()
    return figure
