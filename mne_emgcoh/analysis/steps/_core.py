"""The steps that every kind of pair gets: outcomes, p-values, quality and timing."""

from typing import Any

import numpy as np

from ..._envelope_controls import NO_CONTROL
from ...epochs._plan import NOT_SELECTED, shortfall
from ...spectral._bins import band_bins
from ...spectral._coherence import coherence, coherency, phase
from ...spectral._containers import container, spectra_attrs
from ...spectral._cumulant import cumulant
from ...spectral._directionality import imaginary_coherency
from ...spectral._pairs import spectra_and_pairs
from ...spectral._power import power_spectra
from ...stats._cumulant_peak import cumulant_peak
from ...stats._delay import conduction_delay
from ...stats._interest import coherence_of_interest
from ...stats.bands._summary import band_summary
from ...stats.intervals._per_band import band_intervals
from ...stats.quality._table import FLAGS, quality_of_spectra
from ...stats.records._subsets import convergence_curve
from ...stats.significance._controls import control_coherence
from ...stats.significance._sign_flips import draw_signs, flip_bands, flip_bins
from ..prepare.channels._pairs import Named
from ..prepare.channels._roles import main_band, pairs_in
from ._chosen_pairs import close_up, with_best_sites
from ._findings import KEYS, Findings, trimmed
from ._window_spectra import SEED, WindowSpectra

_KEPT_LAGS = 0.25  # s; several periods of alpha, and a small part of the whole result
CORTICAL_ADVICE = {
    "envelope": " In EEG or MEG this is usually movement artefact.",
    "dominated": " In EEG or MEG, look for blinks, jaw or neck activity and loose "
    "electrodes.",
}


def outcomes(window: WindowSpectra, found: Findings) -> Findings:
    """Estimate the protocol's own coherence, and its outcomes in each band."""
    spectra, pairs = window.for_outcomes, window.pairs
    estimates = {
        "coherence": coherence(spectra, pairs, n_jobs=window.n_jobs),
        "coherency": coherency(spectra, pairs, n_jobs=window.n_jobs),
    }
    summary = band_summary(estimates["coherence"], window.protocol.bands)
    if window.protocol.motor_units:  # coherence of their sums grows with the yield
        kept = [*KEYS, "fmin", "fmax", "n_segments"]
        summary[[name for name in summary if name not in kept]] = np.nan
    control = window.control if window.outcomes_controlled else NO_CONTROL
    return Findings(summary.assign(envelope_control=control), estimates=estimates)


def intervals(window: WindowSpectra, found: Findings) -> Findings:
    """Give the outcomes' confidence intervals."""
    bands = window.protocol.bands
    return Findings(band_intervals(window.for_outcomes, window.pairs, bands=bands))


def significance(window: WindowSpectra, found: Findings) -> Findings:
    """Test each band, and give both estimates where an envelope matters."""
    summary = found.summary[KEYS].assign(**band_pvalues(window, window.pairs))
    estimates = {}
    if window.tests_controlled:
        for name, control in (("textbook", False), ("envelope", True)):
            con = found.estimates["coherence"]
            if control != window.outcomes_controlled:
                con = coherence(window.spectra(control=control), window.pairs)
            estimates[f"coherence_{name}"] = con
            values = band_summary(con, window.protocol.bands)["mean_debiased"]
            summary[f"mean_debiased_{name}"] = values
    return Findings(summary, estimates=estimates)


def band_pvalues(
    window: WindowSpectra, pairs: Named, given: list[str] | None = None
) -> dict[str, Any]:
    """Give ``p_value`` and ``p_corrected`` for the rows of ``band_summary``."""
    protocol = window.protocol
    spectra, chosen = spectra_and_pairs(window.for_tests, pairs, given)
    signs = draw_signs(protocol.n_permutations, len(spectra), SEED)
    bands = [band_bins(spectra, edges, name) for name, edges in protocol.bands.items()]
    tests = flip_bands(spectra, chosen, bands, signs, window.n_jobs)
    return {
        "p_value": tests.pvalues(None).ravel(),
        "p_corrected": over_windows(tests.pvalues("max").ravel(), window),
    }


def over_windows(pvalues: Any, window: WindowSpectra) -> Any:
    """Correct p-values of one window for all the protocol's windows (Bonferroni)."""
    return np.minimum(pvalues * len(window.prepared.windows), 1.0)


def bin_significance(window: WindowSpectra, found: Findings) -> Findings:
    """Test each frequency."""
    spectra, chosen = spectra_and_pairs(window.for_tests, window.pairs)
    signs = draw_signs(window.protocol.n_permutations, len(spectra), SEED)
    every = slice(0, len(spectra.freqs))
    tests = flip_bins(spectra, chosen, every, signs, window.n_jobs)
    estimates = {
        name: container(
            tests.pvalues(correction),
            chosen,
            "pvalue",
            freqs=spectra.freqs,
            correction=correction or "none",
            **spectra_attrs(spectra),
        )
        for name, correction in (("pvalues", None), ("pvalues_corrected", "max"))
    }
    return Findings(estimates=estimates)


def quality(window: WindowSpectra, found: Findings) -> Findings:
    """Give the quality table, and its flags for the summary."""
    pairs = with_best_sites(window, found)
    table = quality_of_spectra(
        window.electrical(pairs),
        window.spectra(control=False),
        window.for_tests if window.tests_controlled else None,
        pairs,
        window.protocol.bands,
    )
    cortical = np.array([window.prepared.roles.is_cortical(p) for p in pairs_in(table)])
    for flag, advice in CORTICAL_ADVICE.items():
        table.loc[cortical & table[flag], "verdict"] += advice
    flags = table[["seed", "target", *FLAGS]]
    if len(pairs) < len(window.pairs):  # a pair that was not checked has not passed
        flags = flags.astype(dict.fromkeys(FLAGS, "boolean"))
    return Findings(flags, {"quality": table})


def imaginary(window: WindowSpectra, found: Findings) -> Findings:
    """Estimate the imaginary coherency of the pairs whose quality was checked."""
    con = imaginary_coherency(window.for_tests, pairs_in(found.tables["quality"]))
    return Findings(estimates={"imaginary": con})


def timing(window: WindowSpectra, found: Findings) -> Findings:
    """Estimate power, phase and the cumulant, with the delay and the central peak."""
    window = close_up(window, found)
    pairs, band = window.pairs, window.protocol.bands[main_band(window.protocol)]

    def cumulant_of(control: bool) -> Any:
        spectra = window.spectra(control=control, broadband=True)
        return cumulant(spectra, pairs, n_jobs=window.n_jobs)

    cum = cumulant_of(window.outcomes_controlled)
    estimates = {
        # Before the control, which would show its own mark in the spectrum.
        "power": power_spectra(window.spectra(control=False)),
        "phase": phase(window.for_outcomes, pairs),
        "cumulant": trimmed(cum, np.abs(cum.times) <= _KEPT_LAGS),
    }
    if window.tests_controlled != window.outcomes_controlled:
        cum = cumulant_of(True)  # an envelope makes a false peak
    peak, roles = cumulant_peak(cum), window.prepared.roles
    if window.protocol.rectify or window.protocol.motor_units:  # a drive is positive
        muscular = [bool(roles.muscular([pair])) for pair in pairs_in(peak)]
        peak.loc[muscular] = cumulant_peak(cum, polarity="positive").loc[muscular]
    peak = peak.set_index(["seed", "target"]).add_prefix("cumulant_")
    delay = conduction_delay(window.for_tests, pairs, band=band)
    table = delay.assign(fmin=band[0], fmax=band[1]).join(peak, on=["seed", "target"])
    return Findings(tables={"timing": table}, estimates=estimates)


def burst_controls(window: WindowSpectra, found: Findings) -> Findings:
    """Estimate Comaduran Marquez's controls and convergence curve."""
    window = close_up(window, found)
    spectra, pairs, bands = window.for_outcomes, window.pairs, window.protocol.bands
    estimates = {
        method: control_coherence(spectra, pairs, method=method, seed=SEED)
        for method in ("subsequent", "shuffled")
    }
    interest = coherence_of_interest(spectra, pairs, bands=bands)
    convergence = convergence_curve(spectra, pairs, bands=bands)
    tables = {"interest": interest, "convergence": convergence}
    return Findings(tables=tables, estimates=estimates)


def segments(window: WindowSpectra, found: Findings) -> Findings:
    """Say which segments were used, and why there are not more."""
    table = window.usable.candidates.copy()
    spare = np.delete(table.index[table["kept"]], window.chosen)
    table.loc[spare, "kept"], table.loc[spare, "reason"] = False, NOT_SELECTED
    summary = found.summary[KEYS].assign(
        n_segments_requested=window.protocol.n_segments or np.nan,
        note=_note_on_count(window),
    )
    return Findings(summary, {"segments": table})


def _note_on_count(window: WindowSpectra) -> str:
    n_used, n_usable = len(window.chosen), len(window.usable.epochs)
    asked = window.protocol.n_segments
    if n_used < min(n_usable, asked or n_usable):
        return f"{n_used} of {n_usable} usable segments, as in the recordings compared."
    if asked and n_used < asked:
        return shortfall(n_used, asked)
    return ""
