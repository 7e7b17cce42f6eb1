"""The section on the network of four muscles or more."""

import pandas as pd
from matplotlib.figure import Figure

from ...analysis._result import Analysis
from ...analysis.prepare.channels._roles import pairs_in
from ...viz._network import draw_links
from ...viz._style import COLORS, pair_label, plain
from ..page._figures import MainFigure
from ..page._page import Page, new_figure
from ._shared import after_control, rows_of
from .answer._panels import panels
from .answer._phrases import band_name, coherence_text, during
from .answer._rows import having

_SECTION = "Muscle network"
_FEWEST_MUSCLES, _FEWEST_LINKS = 4, 2
_MOST_CIRCLES = 6
_MOST_BARS = 8


def add_network(page: Page, result: Analysis) -> None:
    """Add the significant pairs as lines on a circle, and the frequency components."""
    rows = having(result, rows_of(page, result), "network")
    names = list(dict.fromkeys(rows[["seed", "target"]].to_numpy().ravel()))
    links = rows[rows["significant"]]
    if len(names) < _FEWEST_MUSCLES or links["pair"].nunique() < _FEWEST_LINKS:
        return
    groups = [each for _, each in links.groupby(["window", "band"], sort=False)]
    shown, top = (
        sorted(groups, key=len, reverse=True)[:_MOST_CIRCLES],
        links["value"].max(),
    )

    def draw() -> Figure:
        figure, axes = panels(len(shown), 2.9)
        for each, ax in zip(shown, axes, strict=True):
            draw_links(ax, names, each, top)
            ax.set_title(plain(_where(each)), fontsize=10)
        return figure

    counts = ", ".join(f"{len(each)} in {_where(each)}" for each in groups)
    caption = (
        f"Lines join the pairs with corrected p ≤ 0.05{after_control(result)}: "
        f"{counts}. The thickest is a debiased coherence of {coherence_text(top)}."
    )
    caption += " Dashed orange lines are flagged." * bool(links["flagged"].any())
    columns = ["window", "seed", "target", "band", "value", "p_corrected", "flagged"]
    data = pd.concat(shown)[columns].rename(columns={"value": "mean_debiased"})
    figure = MainFigure("network", draw, data, caption)
    page.add_main_figure(_SECTION, "Significant pairs", figure)
    if "components" in result.tables and page.shows(_SECTION):
        windows = links["window"].value_counts().index
        for window in windows if page.sections else windows[:1]:
            _add_components(page, result, window)


def _where(rows: pd.DataFrame) -> str:
    return band_name(rows["band"].iloc[0]) + during(rows["window"])


def _add_components(page: Page, result: Analysis, window: str) -> None:
    spectra, weights = (
        table[table["window"] == window]
        for table in (result.tables["components"], result.tables["component_weights"])
    )
    # One component says no more than the spectra do.
    if spectra["component"].nunique() < (1 if page.sections else 2):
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
    figure, axes = new_figure(len(groups), 2, 2.2)
    most = weights["weight"].max()
    for (number, component), (shape, bars), color in zip(
        groups, axes, COLORS, strict=False
    ):
        shape.plot(component["freq"], component["value"], color=color, lw=1.4)
        shape.set(xlabel="Frequency (Hz)", ylabel="Share of its peak", ylim=(0, 1.05))
        shape.set_title(f"Peak at {component['peak_freq'].iloc[0]:.0f} Hz", fontsize=10)
        top = weights[weights["component"] == number].nlargest(_MOST_BARS, "weight")
        bars.barh(range(len(top)), top["weight"], color=color)
        names = [pair_label(*pair) for pair in pairs_in(top)]
        bars.set_yticks(range(len(top)), names, fontsize=8)
        bars.set(xlabel="Coherence added at the peak", xlim=(0, 1.05 * most))
        bars.invert_yaxis()
    return figure
