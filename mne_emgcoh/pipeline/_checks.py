"""What stands beside a protocol's outcome: p-values, intervals, quality, timing."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..spectral._bins import band_bins
from ..spectral._coherence import coherence, phase
from ..spectral._containers import container, describe, unpack
from ..spectral._cumulant import cumulant
from ..spectral._pairs import prepare
from ..spectral._power import power_spectra
from ..stats._band_intervals import band_intervals
from ..stats._bands import band_summary
from ..stats._controls import control_coherence
from ..stats._delay import conduction_delay
from ..stats._flips import draw_signs, flip_bands, flip_bins
from ..stats._interest import coherence_of_interest
from ..stats._peak import cumulant_peak
from ..stats._quality import assess
from ..stats._subsets import convergence_curve
from ._window import SEED, WindowSpectra

_KEPT_LAGS = 0.25  # seconds
_KEYS = ["seed", "target", "band"]


@dataclass
class Findings:
    """One window's tables and containers."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    estimates: dict[str, Any] = field(default_factory=dict)

    def join(self, columns: pd.DataFrame) -> None:
        """Add columns to the summary, by pair and perhaps band."""
        keys = [key for key in _KEYS if key in columns]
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
    found.join(found.tables["summary"][_KEYS].assign(**columns))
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
        table = band_summary(con, protocol.bands)[[*_KEYS, "mean_debiased"]]
        found.join(table.rename(columns={"mean_debiased": f"mean_debiased_{name}"}))


def add_intervals(found: Findings, window: WindowSpectra) -> None:
    """Add the outcomes' intervals."""
    prepared = window.prepared
    found.join(
        band_intervals(window.own, prepared.pairs, bands=prepared.protocol.bands)
    )


def add_quality(found: Findings, window: WindowSpectra) -> None:
    """Add the quality table, and its flags to the summary."""
    pairs, bands = window.prepared.pairs, window.prepared.protocol.bands
    table = assess(window.unrectified, window.textbook, window.controlled, pairs, bands)
    found.tables["quality"] = table
    found.join(table[["seed", "target", "crosstalk", "mains", "envelope", "dominated"]])


def add_timing(found: Findings, window: WindowSpectra) -> None:
    """Add power, phase and the cumulant, with the delay and the central peak."""
    pairs, bands = window.prepared.pairs, window.prepared.protocol.bands
    found.estimates["power"] = power_spectra(window.own)
    found.estimates["phase"] = phase(window.own, pairs)
    cum = cumulant(window.whole, pairs, n_jobs=window.n_jobs)
    parts = unpack(cum)
    near = np.abs(parts["times"]) <= _KEPT_LAGS
    parts |= {"values": parts["values"][:, near], "times": parts["times"][near]}
    found.estimates["cumulant"] = container(**parts)
    band = bands.get("beta") or max(bands.values(), key=lambda b: b[1] - b[0])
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
