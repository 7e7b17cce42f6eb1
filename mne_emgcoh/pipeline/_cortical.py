"""What an analysis adds for EEG, MEG or source channels."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError
from ..spectral._bins import band_bins
from ..spectral._coherence import coherence, coherency
from ..spectral._directionality import PARTS, directionality
from ..spectral._pairs import prepare
from ..spectral._spectra import Spectra
from ..stats._bands import band_summary
from ..stats._delay import conduction_delay
from ..stats._direction_bands import directionality_summary
from ..stats._flips import draw_signs, flip_bands
from ..stats._selection import best_channel
from ._checks import KEYS, Findings, trimmed
from ._pairing import Named
from ._roles import main_band, pairs_in
from ._window import SEED, WindowSpectra

_FOLDS, _FOLD_SEGMENTS = 5, 5
_MAPPED = ["band", "fmin", "fmax", "mean", "mean_debiased", "peak_freq"]


def add_scalp(found: Findings, window: WindowSpectra) -> None:
    """Tabulate every site with every muscle, with the summary's own p-values."""
    prepared, roles = window.prepared, window.prepared.roles
    bands, peaks = prepared.protocol.bands, found.estimates["pvalues_corrected"]
    table = band_summary(found.calibrated, bands)
    by_bin = peaks.get_data("raveled")
    least = [by_bin[:, band_bins(peaks, e, n)].min(axis=1) for n, e in bands.items()]
    table = table.assign(
        p=found.tables["summary"]["p_corrected"],
        p_peak=np.minimum(np.ravel(least, "F") * len(prepared.windows), 1.0),
        p_uncorrected=found.tables["summary"]["p_value"],
    )
    table = table[[roles.is_cortical(pair) for pair in pairs_in(table)]]
    sites, muscles = zip(*map(roles.site_first, pairs_in(table)), strict=True)
    table = table.assign(channel=sites, muscle=muscles)
    table["ch_type"] = table["channel"].map(roles.types)
    tests = ["p", "p_peak", "p_uncorrected", "n_segments", "n_segments_eff"]
    table = table[["channel", "ch_type", "muscle", *_MAPPED, *tests]]
    found.tables["scalp"] = table.drop_duplicates(["channel", "muscle", "band"])


def best_sites(found: Findings, band: str | None = None) -> Named:
    """Give each muscle's most coherent site in a band, or in each, as pairs."""
    table = found.tables["scalp"]
    table = table if band is None else table[table["band"] == band]
    best = table.loc[table.groupby(["muscle", "band"], sort=False)["mean"].idxmax()]
    return list(dict.fromkeys(zip(best["channel"], best["muscle"], strict=True)))


def add_best_channel(found: Findings, window: WindowSpectra) -> None:
    """Score each muscle's best site on segments that it was not chosen on."""
    scalp, bands = found.tables["scalp"], window.prepared.protocol.bands
    spectra = _without_refit(window.calibrated)
    sites = scalp.groupby("muscle", sort=False)["channel"].unique().map(tuple)
    options: Any = {"bands": bands, "n_jobs": window.n_jobs}
    options["n_folds"] = int(np.clip(len(spectra) // _FOLD_SEGMENTS, 2, _FOLDS))
    try:
        table = pd.concat(
            best_channel(spectra, list(muscles.index), picks=list(picks), **options)
            for picks, muscles in sites.groupby(sites, sort=False)
        )
    except InputError:
        found.notes["cortex"] = (
            f"{len(spectra)} {window.name} segments are too few, or overlap too much, "
            "to score the best channel on segments that it was not chosen on."
        )
        return
    keys = ["muscle", "band", "channel"]
    same = scalp[[*keys, "mean_debiased", "p"]]
    same = same.rename(columns={"mean_debiased": "in_sample"})
    found.tables["best_channel"] = table.drop(columns="in_sample").merge(same, on=keys)


def _without_refit(spectra: Spectra) -> Spectra:
    """Let the folds share the template, which knows nothing of any coupling.

    Refitting it would cost five transforms of every channel. A fold then pays next
    to none of the one segment that the template costs.
    """
    recipe = replace(spectra._recipe, detrend="mean")
    return replace(spectra, _signals=None, _recipe=recipe)


def add_direction(found: Findings, window: WindowSpectra, pairs: Named) -> None:
    """Add the spectra, delay and direction of (site, muscle) pairs."""
    protocol, spectra = window.prepared.protocol, window.calibrated
    found.estimates["cortical_coherence"] = coherence(spectra, pairs)
    found.estimates["cortical_coherency"] = coherency(spectra, pairs)
    parts = directionality(window.whole_calibrated, pairs, n_jobs=window.n_jobs)
    for name in PARTS:
        found.estimates[name] = trimmed(parts[name], slice(len(spectra.freqs)))
    table = directionality_summary(parts, protocol.bands)
    band = main_band(protocol)
    delay = conduction_delay(spectra, pairs, band=protocol.bands[band])
    found.tables["direction"] = table.merge(delay.assign(band=band), "left", KEYS)
    found.tables["direction"]["note"] = found.tables["direction"]["note"].fillna("")


def add_partial(found: Findings, window: WindowSpectra, best: Named) -> None:
    """Add the coherence of muscle pairs given every muscle's best site.

    A few sites cost few segments; a whole cap would use most of them up.
    """
    prepared, spectra = window.prepared, window.calibrated
    if not (pairs := prepared.roles.muscular(prepared.pairs)):
        return
    given, bands = list(dict.fromkeys(s for s, _ in best)), prepared.protocol.bands
    try:
        con = coherence(spectra, pairs, given=given)
    except InputError as error:  # the other results do not depend on this
        found.notes["partial"] = f"The cortex was not partialled out. {error}"
        return
    found.estimates["partial"] = con
    signs = draw_signs(prepared.protocol.n_permutations, len(spectra), SEED)
    bins = [band_bins(spectra, edges, name) for name, edges in bands.items()]
    tests = flip_bands(*prepare(spectra, pairs, given), bins, signs, window.n_jobs)
    table = band_summary(coherence(spectra, pairs), bands)
    found.tables["partial"] = table[[*KEYS, "fmin", "fmax", "mean_debiased"]].assign(
        mean_debiased_partial=band_summary(con, bands)["mean_debiased"],
        p_partial=np.minimum(tests.pvalues("max").ravel() * len(prepared.windows), 1.0),
        given=", ".join(given),
    )
