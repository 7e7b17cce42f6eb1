"""The section on whole spectra: grand averages, with the clusters that differ."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...study._result import Study
from ...viz._style import COLORS, GREY, legend, plain, shade_bands
from ..page import _html
from ..page._figures import MainFigure, new_figure
from ..page._page import Page
from ._focus import Focus
from ._shared import MOST_PANELS, names, title
from ._words import level, measurement_names

_SECTION = "Spectra over people"
_COMPARISON = ["protocol", "factor", "at_level", "level_a", "level_b"]
_SPECTRUM = ["window", "seed", "target"]
_HEADINGS = {"group": "Groups", "leg": "Legs", "condition": "Conditions"}
_HEADINGS |= {"session": "Visits"}
_MOST_ROWS = 36
_FAMILY = (
    "Each comparison of two levels has a cluster permutation test over people. Its "
    "p-values are corrected over all its frequencies, pairs and windows, but not over "
    "the other comparisons or protocols. A person counts once, with the mean over "
    "visits unless visits are compared. A cluster shows that the spectra differ, but "
    "its edges are not exact."
)
_CAPTION = (
    "Lines: the mean over people, with its 95 % interval. Black bars: clusters with a "
    "corrected p ≤ 0.05."
)


def add_grand_averages(page: Page, focus: Focus) -> None:
    """Add the significant clusters, and a figure for each factor of the design."""
    table = focus.table("group_spectra")
    if table.empty or (not len(focus.leading) and page.sections is None):
        return
    if page.shows(_SECTION):
        shown = page if _significant(table).any() else page.folded()
        parts = [*_listed(table), _html.footnote(_FAMILY)]
        shown.add(_SECTION, "Where the spectra differ", *parts)
    for factor, rows in table.groupby("factor", sort=False):
        # A cluster goes before strength, and strength before the table's order.
        found = rows[_significant(rows)]
        choices = [found.sort_values("p_corrected", kind="stable")]
        choices += [focus.where_coherent(rows, pooled=True), rows]
        keys = ["protocol", *_SPECTRUM]
        first = next(each for each in choices if len(each))[keys].iloc[0]
        own = rows[(rows[keys] == first).all(axis=1)]
        caption = _CAPTION
        if factor == "group" and rows["at_level"].str.contains("affected").any():
            caption += " People with no affected side enter with the mean of both legs."
        if len(own) < len(rows):
            which = "clearest cluster" if len(found) else "strongest coherence"
            caption += f" Of several spectra, this has the {which}."
        if own.groupby(_COMPARISON).ngroups > MOST_PANELS:
            caption += f" At most {MOST_PANELS} comparisons get a panel."
        draw = partial(_figure, focus.study, own)
        figure = MainFigure(f"spectra_by_{factor}", draw, own, caption)
        shown = page if len(found) else page.folded()
        shown.add_main_figure(_SECTION, _HEADINGS[str(factor)], figure)


def _significant(rows: pd.DataFrame) -> Any:
    return rows["p_corrected"] <= 0.05


def _clusters(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Split one spectrum's significant bins into runs."""
    run = rows["p_corrected"].diff().ne(0) | np.sign(rows["difference"]).diff().ne(0)
    return [part for _, part in rows.groupby(run.cumsum()) if _significant(part).all()]


def _listed(table: pd.DataFrame) -> list[Any]:
    found = [
        cluster.iloc[0].to_dict()
        | {"hz": f"{cluster['freq'].min():.1f}–{cluster['freq'].max():.1f}"}
        | {"difference": _html.fixed(cluster["difference"].mean(), 3)}
        | {"p_corrected": _html.pvalue(cluster["p_corrected"].iloc[0])}
        for _, rows in table.groupby([*_COMPARISON, *_SPECTRUM], sort=False)
        if _significant(rows).any()
        for cluster in _clusters(rows)
    ]
    comparisons = table.drop_duplicates(_COMPARISON)
    untested = comparisons["p_corrected"].isna().sum()
    text = f"{len(found)} significant cluster(s) in {len(comparisons)} comparison(s)."
    if untested:
        text += f" {untested} had too few people for a test."
    if not found:
        return [_html.paragraph(text)]
    rows = pd.DataFrame(found).head(_MOST_ROWS)
    what = ["protocol"] * (table["protocol"].nunique() > 1) + _SPECTRUM
    columns = {"factor": "Factor", "at_level": "At", "level_a": "A", "level_b": "B"}
    columns |= {"what": "Spectrum", "hz": "Hz", "difference": "B − A"}
    columns |= {"p_corrected": "p (corrected)"}
    return [
        _html.paragraph(text),
        _html.table(rows.assign(what=names(rows, what)), columns),
        _html.footnote(
            f"{len(rows)} are listed. All figures are in group_spectra.csv."
        ),
    ]


def _figure(study: Study, rows: pd.DataFrame) -> Figure:
    each = [part for _, part in rows.groupby(_COMPARISON, sort=False)]
    if len(each) > MOST_PANELS:
        each.sort(key=lambda part: not _significant(part).any())
    each = each[:MOST_PANELS]
    figure, axes = new_figure(1, len(each), 3.7, sharey=True)
    for ax, part in zip(axes[0], each, strict=True):
        shade_bands(ax, study.protocols[part["protocol"].iloc[0]].bands)
        _draw(ax, part)
    low, high = axes[0, 0].get_ylim()
    room = high - low  # for the bars below, and the bands' names above
    axes[0, 0].set_ylim(low - 0.06 * room, high + 0.2 * room)
    axes[0, 0].set_ylabel("Debiased coherence")
    heading = measurement_names(study, rows.head(1))[0]
    figure.suptitle(plain(heading), fontsize=11)
    return figure


def _draw(ax: Any, rows: pd.DataFrame) -> None:
    first, freqs = rows.iloc[0], rows["freq"]
    for side, color in zip("ab", COLORS, strict=False):
        name = level(first["factor"], first[f"level_{side}"])
        label = f"{name} (n = {first[f'n_{side}']})"
        ax.plot(freqs, rows[f"mean_{side}"], color=color, lw=1.3, label=plain(label))
        ends = rows[f"mean_{side}_low"], rows[f"mean_{side}_high"]
        ax.fill_between(freqs, *ends, color=color, alpha=0.2, lw=0)
    half = freqs.iloc[0] / 2  # the first bin is one step above 0 Hz
    for cluster in _clusters(rows):
        left, right = cluster["freq"].min() - half, cluster["freq"].max() + half
        ax.axvspan(left, right, 0.02, 0.045, color="k", lw=0)
    ax.axhline(0, color=GREY, lw=0.6)
    ax.set(xlabel="Frequency (Hz)", xlim=(0, freqs.max()))
    title(ax, first["at_level"])
    legend(ax, loc="upper center", bbox_to_anchor=(0.5, -0.25))
