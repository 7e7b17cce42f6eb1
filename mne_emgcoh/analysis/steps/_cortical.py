"""The steps for EEG, MEG or source channels."""

from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError
from ...spectral._bins import band_bins
from ...spectral._coherence import coherence, coherency
from ...spectral._directionality import PARTS, directionality
from ...spectral._views import without_refit
from ...spectral.fourier._compute import up_to
from ...stats._delay import conduction_delay
from ...stats._direction_summary import directionality_summary
from ...stats.bands._summary import band_summary
from ...stats.cortex._best_channel import best_channel
from ..prepare.channels._roles import main_band, pairs_in
from ._chosen_pairs import best_sites, close_up
from ._core import band_pvalues, over_windows
from ._findings import KEYS, Findings, trimmed
from ._window_spectra import WindowSpectra

# Five folds are the custom; a fold of under five segments would score mostly bias.
_FOLDS, _FOLD_SEGMENTS = 5, 5
_SCALP_COLUMNS = [
    *("channel", "ch_type", "muscle", "band", "fmin", "fmax"),
    *("mean", "mean_debiased", "peak_freq", "p", "p_peak", "p_uncorrected"),
    *("n_segments", "n_segments_eff", "p_value", "p_corrected"),
]


def scalp(window: WindowSpectra, found: Findings) -> Findings:
    """Tabulate every site with every muscle, with the summary's own p-values."""
    roles, bands = window.prepared.roles, window.protocol.bands
    peaks = found.estimates["pvalues_corrected"]
    by_bin = peaks.get_data("raveled")
    least = [by_bin[:, band_bins(peaks, e, n)].min(axis=1) for n, e in bands.items()]
    table = band_summary(found.tested_coherence, bands).assign(
        p=found.summary["p_corrected"],
        p_peak=over_windows(np.ravel(least, "F"), window),
        p_uncorrected=found.summary["p_value"],
        p_value=found.summary["p_value"],
        p_corrected=found.summary["p_corrected"],
    )
    table = table[[roles.is_cortical(pair) for pair in pairs_in(table)]]
    sites, muscles = zip(*map(roles.site_first, pairs_in(table)), strict=True)
    table = table.assign(channel=sites, muscle=muscles)
    table["ch_type"] = table["channel"].map(roles.types)
    table = table[_SCALP_COLUMNS].drop_duplicates(["channel", "muscle", "band"])
    return Findings(tables={"scalp": table})


def held_out_best(window: WindowSpectra, found: Findings) -> Findings:
    """Score each muscle's best site on segments that it was not chosen on."""
    every_site = found.tables["scalp"]
    # The folds share one envelope template, which knows nothing of any coupling.
    top = max(high for _, high in window.protocol.bands.values())
    spectra = up_to(without_refit(window.for_tests), top)  # each fold copies them
    sites = every_site.groupby("muscle", sort=False)["channel"].unique().map(tuple)
    options: Any = {"bands": window.protocol.bands, "n_jobs": window.n_jobs}
    options["n_folds"] = int(np.clip(len(spectra) // _FOLD_SEGMENTS, 2, _FOLDS))
    try:
        table = pd.concat(
            best_channel(spectra, list(muscles.index), picks=list(picks), **options)
            for picks, muscles in sites.groupby(sites, sort=False)
        )
    except InputError:
        note = (
            f"{len(spectra)} {window.name} segments are too few, or overlap too much, "
            "to score the best channel on segments that it was not chosen on."
        )
        return Findings(notes={"cortex": note})
    keys = ["muscle", "band", "channel"]
    same = every_site[[*keys, "mean_debiased", "p", "p_value", "p_corrected"]]
    same = same.rename(columns={"mean_debiased": "in_sample"})
    table = table.drop(columns="in_sample").merge(same, on=keys)
    return Findings(tables={"best_channel": table})


def direction(window: WindowSpectra, found: Findings) -> Findings:
    """Estimate the spectra, delay and direction of each muscle's best site."""
    bands, band = window.protocol.bands, main_band(window.protocol)
    pairs, window = best_sites(found, band), close_up(window, found)
    spectra = window.for_tests
    broadband = window.spectra(control=window.tests_controlled, broadband=True)
    parts = directionality(broadband, pairs, n_jobs=window.n_jobs)
    estimates = {
        "cortical_coherence": coherence(spectra, pairs),
        "cortical_coherency": coherency(spectra, pairs),
        **{name: trimmed(parts[name], slice(len(spectra.freqs))) for name in PARTS},
    }
    delay = conduction_delay(spectra, pairs, band=bands[band]).assign(band=band)
    table = directionality_summary(parts, bands).merge(delay, "left", KEYS)
    table["note"] = table["note"].fillna("")
    return Findings(tables={"direction": table}, estimates=estimates)


def partial(window: WindowSpectra, found: Findings) -> Findings:
    """Estimate the coherence of muscle pairs given every muscle's best site.

    A few sites cost few segments; a whole cap would use most of them up.
    """
    if not (pairs := window.prepared.roles.muscular(window.pairs)):
        return Findings()
    best = best_sites(found, main_band(window.protocol))
    given = list(dict.fromkeys(site for site, _ in best))
    window, bands = close_up(window, found), window.protocol.bands
    try:
        con = coherence(window.for_tests, pairs, given=given)
    except InputError as error:  # the other results do not depend on this
        note = f"The cortex was not partialled out. {error}"
        return Findings(notes={"partial": note})
    pvalues = band_pvalues(window, pairs, given)
    table = band_summary(coherence(window.for_tests, pairs), bands)
    table = table[[*KEYS, "fmin", "fmax", "mean_debiased"]].assign(
        mean_debiased_partial=band_summary(con, bands)["mean_debiased"],
        p_partial=pvalues["p_corrected"],
        given=", ".join(given),
        **pvalues,
    )
    return Findings(tables={"partial": table}, estimates={"partial": con})
