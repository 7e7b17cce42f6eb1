"""The steps in which a result measures itself on the user's own recording."""

from typing import Any

import numpy as np
import pandas as pd

from ..._envelope_controls import STRICT
from ...spectral._bins import band_bins
from ...spectral._coherence import coherence
from ...spectral._injection import ControlProbe, with_control
from ...spectral._pairs import spectra_and_pairs
from ...stats.bands._summary import band_summary
from ...stats.intervals._per_band import band_intervals
from ...stats.quality._shared_timing import STRICT_P, STRICT_SHARE, timing_ceilings
from ...stats.significance._detectable import detectable_coherence
from ...stats.significance._pvalues import coherence_pvalues
from ..prepare.channels._roles import pairs_in
from ._findings import KEYS, Findings
from ._window_spectra import SEED, WindowSpectra

_SIGNIFICANT, _MARGINAL = 0.05, 0.01  # p-values
# Above alpha, timing made marginal findings of up to four ceilings in real running.
_ALPHA_TOP, _REACH = 12.0, 4.0


def self_checks(window: WindowSpectra, found: Findings) -> Findings:
    """Give ``retained`` and ``detectable``, and ask whether timing explains a row."""
    spectra, chosen = spectra_and_pairs(window.for_tests, window.pairs)
    named = window.protocol.bands
    bands = [band_bins(spectra, edges, name) for name, edges in named.items()]
    detectable = detectable_coherence(spectra, chosen, bands).ravel()
    summary = found.summary[KEYS].assign(retained=1.0, detectable=detectable)
    if not window.tests_controlled:
        return Findings(summary)
    probe = ControlProbe(spectra, max(bins.stop for bins in bands), window.n_jobs)
    retained = probe.retained(chosen, bands).ravel()
    # A drive has to be larger by as much as the control takes away from it.
    summary["detectable"] = detectable / np.maximum(retained, detectable)
    if window.outcomes_controlled:
        summary["retained"] = retained
    lowest = [low for low, _ in named.values()]
    ceilings = timing_ceilings(probe.uncontrolled, probe.levels, chosen, lowest).ravel()
    rows = found.summary.assign(timing_ceiling=ceilings)
    return Findings(summary.join(_timing(window, rows)))


def _timing(window: WindowSpectra, rows: pd.DataFrame) -> pd.DataFrame:
    """Flag the findings that are not clearly above their ceiling."""
    table = rows[["timing_ceiling"]].assign(timing=False, mean_debiased_strict=np.nan)
    rows = rows[(rows["p_value"] <= _SIGNIFICANT) & (rows["timing_ceiling"] > 0)]
    # Chance alone gives a marginal p to one row in 25, and so to many sound recordings.
    reach = rows["timing_ceiling"] * np.where(rows["fmin"] > _ALPHA_TOP, _REACH, 1)
    explained = rows["mean_debiased_envelope"] <= reach
    rows = rows[(rows["p_value"] <= _MARGINAL) | explained]
    if rows.empty:
        return table
    rows = rows[~(_lower_limits(window, rows) > rows["timing_ceiling"])]
    if rows.empty:
        return table
    strict = _strict_estimates(window, rows)
    stands = strict["mean_debiased"] >= STRICT_SHARE * rows["mean_debiased_envelope"]
    stands &= strict["p_value"] <= STRICT_P
    # Large errors of timing defeat the strict control too, but raise the ceiling.
    stands &= rows["mean_debiased_envelope"] > rows["timing_ceiling"]
    table.loc[rows.index, "timing"] = ~stands
    table.loc[rows.index, "mean_debiased_strict"] = strict["mean_debiased"]
    return table


def _lower_limits(window: WindowSpectra, rows: pd.DataFrame) -> Any:
    """Give the lower confidence limits of these rows' controlled coherence."""
    if window.outcomes_controlled:
        return rows["mean_debiased_low"]
    pairs = list(dict.fromkeys(pairs_in(rows)))
    limits = band_intervals(window.for_tests, pairs, bands=window.protocol.bands)
    return _matched(limits, rows)["mean_debiased_low"]


def _strict_estimates(window: WindowSpectra, rows: pd.DataFrame) -> pd.DataFrame:
    """Estimate and test these rows again. It is slow, so only for their channels."""
    pairs, protocol = list(dict.fromkeys(pairs_in(rows))), window.protocol
    spectra = with_control(window.for_tests, pairs, STRICT, window.n_jobs)
    table = band_summary(coherence(spectra, pairs), protocol.bands)
    pvalues = coherence_pvalues(spectra, pairs, bands=protocol.bands, seed=SEED)
    return _matched(table.assign(p_value=pvalues.get_data("raveled").ravel()), rows)


def _matched(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    return rows[KEYS].merge(table, "left", KEYS).set_index(rows.index)
