"""Corticomuscular, intermuscular and partial coherence side by side."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...analysis._result import Analysis
from ...analysis.prepare.channels._roles import main_band, pairs_in
from ...spectral._containers import pairs_of
from ...viz._coherence import plot_coherence
from ...viz._rows import curve, rows
from ...viz._style import pair_label, plain
from ..page import _html
from ..page._page import Page, new_figure
from ._shared import Pair, after_control, in_parts, only_main_band
from .answer._panels import spectrum_top
from .answer._phrases import coherence_text
from .answer._rows import judged

_SECTION = "Through the cortex?"
_MOST_PAIRS, _MOST_ASKED_FOR = 1, 9
_READING = (
    "A fall from the middle to the right shows that the two muscles' common drive is "
    "also seen in these channels. What remains is no proof of another pathway: a "
    "sensor holds noise and other sources, so it removes only part of a cortical "
    "drive. Nor does a fall prove a cause, since feedback from the muscles or an "
    "artefact in all channels gives one too."
)


def add_pathway(page: Page, result: Analysis) -> None:
    """Add the combined page."""
    if (table := result.tables.get("partial")) is None:
        return
    band = main_band(result.protocol)
    if not (page.sections or judged(result).query("cortical")["significant"].any()):
        return  # nothing passes through channels that are coherent with no muscle
    how = (
        "Partialled out, frequency by frequency, is every muscle's most coherent brain "
        f"channel in the band {band}; each costs one segment in the limit."
    )
    page.add(_SECTION, "How to read this", *map(_html.paragraph, (how, _READING)))
    for window, own in table[table["band"] == band].groupby("window", sort=False):
        pairs = pairs_in(
            own.nlargest(
                _MOST_ASKED_FOR if page.sections else _MOST_PAIRS, "mean_debiased"
            )
        )
        found = result.estimates[str(window)]
        figures = [_figure(result, found, part) for part in in_parts(pairs)]
        caption = f"Given {own['given'].iloc[0]}{after_control(result)}."
        if len(pairs) < len(own):
            caption += f" Shown: the strongest {len(pairs)} of {len(own)} pairs."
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
        top = max(_top(con, p, result) for _, con, drawn in panels for p in drawn)
        row[0].set_ylim(0, top)
    return figure


def _top(con: Any, pair: Pair, result: Analysis) -> float:
    freqs, values = curve(con, rows(con, [pair])[pair], None)
    limit = con.attrs["confidence_limit"]
    data = pd.DataFrame({"freq": freqs, "coherence": values, "confidence_limit": limit})
    return spectrum_top(data, result.protocol.bands)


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
            coherence_text(scores.get(tuple(key), np.nan))
            for key in rows[["window", "band", end]].to_numpy()
        ]
    rest = {
        "mean_debiased": "Intermuscular",
        "mean_debiased_partial": "Given the brain",
        "p_partial": "p of the rest",
        "given": "Given",
    }
    rows = rows.assign(
        mean_debiased=rows["mean_debiased"].map(coherence_text),
        mean_debiased_partial=rows["mean_debiased_partial"].map(coherence_text),
        p_partial=rows["p_partial"].map(_html.pvalue),
    )
    return pd.DataFrame(shown).join(rows[list(rest)].rename(columns=rest))
