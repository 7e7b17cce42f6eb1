"""What stands beside a protocol's outcome: p-values, intervals, quality, timing."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..spectral._bins import band_bins
from ..spectral._coherence import coherence, phase
from ..spectral._containers import container, describe, unpack
from ..spectral._cumulant import cumulant
from ..spectral._directionality import imaginary_coherency
from ..spectral._pairs import channels_of, prepare
from ..spectral._power import power_spectra
from ..stats._band_intervals import band_intervals
from ..stats._bands import band_summary
from ..stats._controls import control_coherence
from ..stats._delay import conduction_delay
from ..stats._flips import draw_signs, flip_bands, flip_bins
from ..stats._interest import coherence_of_interest
from ..stats._peak import cumulant_peak
from ..stats._quality import FLAGS, assess
from ..stats._subsets import convergence_curve
from ._pairing import Named
from ._roles import main_band, pairs_in
from ._window import SEED, WindowSpectra

_KEPT_LAGS = 0.25  # seconds
KEYS = ["seed", "target", "band"]
_CORTICAL_ADVICE = {
    "envelope": " In EEG or MEG this is usually movement artefact.",
    "dominated": " In EEG or MEG, look for blinks, jaw or neck activity and loose "
    "electrodes.",
}


@dataclass
class Findings:
    """One window's tables and containers."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    estimates: dict[str, Any] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)  # why a part is missing

    @property
    def calibrated(self) -> Any:
        """The coherence of all pairs on which the p-values hold."""
        return self.estimates.get("coherence_envelope", self.estimates["coherence"])

    def join(self, columns: pd.DataFrame) -> None:
        """Add columns to the summary, by pair and perhaps band."""
        keys = [key for key in KEYS if key in columns]
        summary = self.tables["summary"]
        self.tables["summary"] = summary.merge(columns, "left", keys, validate="m:1")


def add_significance(found: Findings, window: WindowSpectra) -> None:
    """Add calibrated p-values, and both estimates where an envelope matters."""
    protocol, pairs = window.prepared.protocol, window.prepared.pairs
    spectra, chosen = prepare(window.calibrated, pairs)
    signs = draw_signs(protocol.n_permutations, len(spectra), SEED)
    bands = [band_bins(spectra, edges, name) for name, edges in protocol.bands.items()]
    tests = flip_bands(spectra, chosen, bands, signs, window.n_jobs)
    n_windows = len(window.prepared.windows)
    columns = {
        "p_value": tests.pvalues(None).ravel(),
        "p_corrected": np.minimum(tests.pvalues("max").ravel() * n_windows, 1.0),
    }
    found.join(found.tables["summary"][KEYS].assign(**columns))
    every = slice(0, len(spectra.freqs))
    tests = flip_bins(spectra, chosen, every, signs, window.n_jobs)
    for name, correction in (("pvalues", None), ("pvalues_corrected", "max")):
        found.estimates[name] = container(
            tests.pvalues(correction),
            chosen,
            "pvalue",
            freqs=spectra.freqs,
            correction=correction or "none",
            **describe(spectra),
        )
    if window.controlled is None:
        return
    for name, version in (("textbook", window.textbook), ("envelope", spectra)):
        con = found.estimates[f"coherence_{name}"] = coherence(version, pairs)
        table = band_summary(con, protocol.bands)[[*KEYS, "mean_debiased"]]
        found.join(table.rename(columns={"mean_debiased": f"mean_debiased_{name}"}))


def add_intervals(found: Findings, window: WindowSpectra) -> None:
    """Add the outcomes' intervals."""
    prepared = window.prepared
    found.join(
        band_intervals(window.own, prepared.pairs, bands=prepared.protocol.bands)
    )


def add_quality(
    found: Findings, window: WindowSpectra, pairs: Named | None = None
) -> None:
    """Add the quality table of these pairs or all, and its flags to the summary."""
    prepared = window.prepared
    pairs, bands = pairs or prepared.pairs, prepared.protocol.bands
    plain = window.unrectified(channels_of(pairs))
    table = assess(plain, window.textbook, window.controlled, pairs, bands)
    cortical = np.array([prepared.roles.is_cortical(p) for p in pairs_in(table)])
    for flag, advice in _CORTICAL_ADVICE.items():
        table.loc[cortical & table[flag], "verdict"] += advice
    found.tables["quality"] = table
    flags = table[["seed", "target", *FLAGS]]
    if len(pairs) < len(prepared.pairs):  # a pair that was not checked has not passed
        flags = flags.astype(dict.fromkeys(FLAGS, "boolean"))
    found.join(flags)


def add_imaginary(found: Findings, window: WindowSpectra) -> None:
    """Add the imaginary coherency of the pairs whose quality was checked."""
    pairs = pairs_in(found.tables["quality"])
    found.estimates["imaginary"] = imaginary_coherency(window.calibrated, pairs)


def trimmed(con: Any, kept: Any) -> Any:
    """Keep some of a container's frequencies or lags."""
    parts, axis = unpack(con), con.dims[1]
    return container(
        **parts | {"values": parts["values"][:, kept], axis: parts[axis][kept]}
    )


def add_timing(found: Findings, window: WindowSpectra) -> None:
    """Add power, phase and the cumulant, with the delay and the central peak."""
    pairs, bands = window.prepared.pairs, window.prepared.protocol.bands
    found.estimates["power"] = power_spectra(window.own)
    found.estimates["phase"] = phase(window.own, pairs)
    cum = cumulant(window.whole, pairs, n_jobs=window.n_jobs)
    found.estimates["cumulant"] = trimmed(cum, np.abs(cum.times) <= _KEPT_LAGS)
    band = bands[main_band(window.prepared.protocol)]
    delay = conduction_delay(window.calibrated, pairs, band=band)
    if window.whole_calibrated is not window.whole:  # an envelope makes a false peak
        cum = cumulant(window.whole_calibrated, pairs, n_jobs=window.n_jobs)
    peak = cumulant_peak(cum).set_index(["seed", "target"]).add_prefix("cumulant_")
    delay = delay.assign(fmin=band[0], fmax=band[1])
    found.tables["timing"] = delay.join(peak, on=["seed", "target"])


def add_burst_controls(found: Findings, window: WindowSpectra) -> None:
    """Add Comaduran Marquez's controls and convergence curve."""
    spectra, pairs = window.own, window.prepared.pairs
    bands = window.prepared.protocol.bands
    for method in ("subsequent", "shuffled"):
        found.estimates[method] = control_coherence(
            spectra, pairs, method=method, seed=SEED
        )
    found.tables["interest"] = pd.concat(
        coherence_of_interest(spectra, pairs, band=edges).assign(band=name)
        for name, edges in bands.items()
    )
    found.tables["convergence"] = convergence_curve(spectra, pairs, bands=bands)
