"""Which of many pairs get the steps that are too costly, or too long, for all."""

import pandas as pd

from ..prepare.channels._pairs import Named
from ..prepare.channels._roles import FEW_CORTICAL, Roles, main_band, pairs_in
from ._findings import Findings
from ._window_spectra import WindowSpectra

MOST_PAIRS = 6  # their maps fill one screen of the report


def has_many_sites(roles: Roles, pairs: Named) -> bool:
    """Tell a whole cap from a few chosen EEG or MEG channels."""
    return len(roles.cortical(pairs)) > FEW_CORTICAL


def best_sites(found: Findings, band: str | None = None) -> Named:
    """Give each muscle's most coherent site in a band, or in each, as pairs."""
    if (table := found.tables.get("scalp")) is None:
        return []
    if band is not None:
        table = table[table["band"] == band]
    best = table.loc[table.groupby(["muscle", "band"], sort=False)["mean"].idxmax()]
    return list(dict.fromkeys(zip(best["channel"], best["muscle"], strict=True)))


def with_best_sites(
    window: WindowSpectra, found: Findings, band: str | None = None
) -> Named:
    """Give the pairs, but of a whole cap only those with each muscle's best site."""
    roles = window.prepared.roles
    if "scalp" not in found.tables or not has_many_sites(roles, window.pairs):
        return window.pairs
    best = best_sites(found, band)
    return [
        pair
        for pair in window.pairs
        if not roles.is_cortical(pair) or roles.site_first(pair) in best
    ]


def close_up(window: WindowSpectra, found: Findings) -> WindowSpectra:
    """Give the window of the pairs that are looked at closely."""
    return window.narrowed(with_best_sites(window, found, main_band(window.protocol)))


def strongest(summary: pd.DataFrame, roles: Roles, among: Named) -> Named:
    """Keep a few pairs: all if they are few, else the strongest of each kind."""
    if len(among) <= MOST_PAIRS:
        return among
    values = summary.get("mean_debiased_envelope", summary["mean_debiased"])
    order = pairs_in(summary.loc[values.sort_values(ascending=False).index])
    allowed = set(among)
    ranked = [pair for pair in dict.fromkeys(order) if pair in allowed]
    cortical = roles.cortical(ranked)
    others = [pair for pair in ranked if not roles.is_cortical(pair)]
    cortical = cortical[: max(MOST_PAIRS // 2, MOST_PAIRS - len(others))]
    return cortical + others[: MOST_PAIRS - len(cortical)]
