"""Corticomuscular, intermuscular and partial coherence side by side."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ...analysis._result import Analysis
from ...analysis.prepare.channels._roles import main_band, pairs_in
from ...spectral._containers import pairs_of
from ...viz._coherence import plot_coherence
from ...viz._style import pair_label, plain
from ..page import _html
from ..page._page import Page, new_figure
from ._coherence import spectrum_top
from ._shared import Pair, add_note, after_control, in_parts, only_main_band

_SECTION = "Through the cortex?"
_MOST_PAIRS = 9
_READING = (
    "A fall from the middle to the right shows that the two muscles' common drive is "
    "also seen in these channels. What remains is no proof of another pathway: a "
    "sensor holds noise and other sources, so it removes only part of a cortical "
    "drive. Nor does a fall prove a cause, since feedback from the muscles or an "
    "artefact in all channels gives one too."
)


def add_pathway(page: Page, result: Analysis) -> None:
    """Add the combined page."""
    add_note(page, result, "partial", _SECTION, "Not partialled")
    if (table := result.tables.get("partial")) is None:
        return
    band = main_band(result.protocol)
    how = (
        "Partialled out, frequency by frequency, is every muscle's most coherent brain "
        f"channel in the band {band}; each costs one segment in the limit."
    )
    page.add(_SECTION, "How to read this", *map(_html.paragraph, (how, _READING)))
    for window, rows in table[table["band"] == band].groupby("window", sort=False):
        pairs = pairs_in(rows.nlargest(_MOST_PAIRS, "mean_debiased"))
        found = result.estimates[str(window)]
        figures = [_figure(result, found, part) for part in in_parts(pairs)]
        caption = f"Given {rows['given'].iloc[0]}{after_control(result)}."
        if len(pairs) < len(rows):
            caption += f" These are the {len(pairs)} strongest of {len(rows)} pairs."
        page.add_figures(_SECTION, f"Side by side, {window}", figures, caption)
    note = (
        f"Debiased mean coherence in the band {band}; partial.csv has every band. That "
        "with the brain is held out where there were segments enough. p tests what "
        "remains, not the fall, corrected over pairs, bands and windows."
    )
    shown = _html.table(_table(result, table[table["band"] == band]))
    page.add(_SECTION, "The three in numbers", shown, _html.footnote(note))


def _figure(result: Analysis, found: dict[str, Any], pairs: list[Pair]) -> Figure:
    figure, axes = new_figure(len(pairs), 3, 2.6, sharey="row")
    best = pairs_of(found["cortical_coherence"]).named()
    whole = found.get("coherence_envelope", found["coherence"])
    given = found["partial"].attrs["given"]
    given = plain(", ".join(given)) if len(given) <= 3 else f"{len(given)} channels"
    options: Any = {"bands": only_main_band(result), "fmax": None, "show": False}
    for pair, row in zip(pairs, axes, strict=True):
        name = pair_label(*pair)
        panels = [
            (
                "Corticomuscular",
                found["cortical_coherence"],
                [p for p in best if p[1] in pair],
            ),
            (f"Intermuscular: {name}", whole, [pair]),
            (f"{name} given {given}", found["partial"], [pair]),
        ]
        for ax, (title, con, drawn) in zip(row, panels, strict=True):
            plot_coherence(con, drawn, ax=ax, **options)
            ax.set_title(title, fontsize=10)
        top = max(
            spectrum_top(con, p, result) for _, con, drawn in panels for p in drawn
        )
        row[0].set_ylim(0, top)
    return figure


def _table(result: Analysis, rows: pd.DataFrame) -> pd.DataFrame:
    keys = ["window", "band", "muscle"]
    best = result.tables.get(
        "best_channel", pd.DataFrame(columns=[*keys, "mean_debiased"])
    )
    scores = {
        tuple(key): value for *key, value in best[[*keys, "mean_debiased"]].to_numpy()
    }
    shown = {"Window": rows["window"], "Pair": rows["seed"] + " – " + rows["target"]}
    for end, title in (("seed", "Brain with the first"), ("target", "With the second")):
        shown[title] = [
            scores.get(tuple(key)) for key in rows[["window", "band", end]].to_numpy()
        ]
    rest = {
        "mean_debiased": "Intermuscular",
        "mean_debiased_partial": "Given the brain",
        "p_partial": "p of the rest",
        "given": "Given",
    }
    return pd.DataFrame(shown).join(rows[list(rest)].rename(columns=rest))
