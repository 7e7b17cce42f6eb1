"""Faults of a decomposition that would pass for common input, or hide it."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from scipy import fft
from scipy.special import gammaincc

from ..._errors import InputError, listing
from ..._logging import warn
from ..._numerics import divide_or_zero
from ...spectral._bins import effective_bins
from ...spectral._views import bin_correlation, coefficients, variance_inflation
from ...spectral.fourier._spectra import Spectra
from ._pooling import Pooling
from ._trains import LEVEL_FROM, discharge_rates

_FEWEST_DISCHARGES = 10
_SHORTEST_SEGMENT = 0.2  # seconds: one interval of the slowest units
_FASTEST_UNIT = 60.0  # discharges per second, as a mean over a contraction
# Hz. Common input hardly reaches this range, but shared discharges fill it, even
# with a jitter of 0.5 ms.
_DUPLICATE_BAND = (50.0, 200.0)
_NARROWEST = 10.0
# The field's rule is 30 % of the discharges; jitter lowers what we measure of them.
_DUPLICATE_SHARE = 0.2
_CHANCE_SDS = 6.0
# Hz. Without bands, the phase between muscles is checked in steps of 5 Hz up to here.
_PHASE_EDGES = np.arange(0.0, 46.0, 5.0)
_CLEARLY_COUPLED = 1e-4  # a p-value, small because many bands are looked at


def usable_units(
    spectra: Spectra, pools: list[list[str]], *, keep_duplicates: bool = True
) -> list[list[str]]:
    """Leave out units that hardly discharge, and warn of sums and duplicates."""
    check_long_enough(float(np.median(spectra.durations)))
    names = [name for pool in pools for name in pool]
    rates = dict(zip(names, discharge_rates(spectra, names), strict=True))
    counts = {name: rate * spectra.durations.sum() for name, rate in rates.items()}
    if spectra.freqs[-1] < LEVEL_FROM:  # then only complete silence shows
        counts = {name: np.inf if rate else 0.0 for name, rate in rates.items()}
    pools = without_sparse(pools, counts)
    if sums := [name for name in names if rates[name] > _FASTEST_UNIT]:
        warn(
            f"{listing(sums)} discharges more than {_FASTEST_UNIT:g} times a second, "
            "so it is probably a sum of units, which makes rho too high. Give each "
            "unit its own channel."
        )
    if found := duplicates(spectra, [name for pool in pools for name in pool]):
        first, second, share, lag = found[0]
        rest = ""
        if len(found) > 1:
            rest = (
                f" (likewise {listing((f'{a} and {b}' for a, b, *_ in found[1:]), 6)})"
            )
        cause = (
            f"{first!r} and {second!r} share about {100 * share:.0f} % of their "
            f"discharges, {1e3 * abs(lag):.0f} ms apart{rest}. They are probably "
            "duplicates of one unit, which fakes common input"
        )
        if keep_duplicates:
            warn(
                f"{cause}. Leave one of each pair out, by name or through info['bads']."
            )
        else:
            pools = _without(pools, sorted({pair[1] for pair in found}), cause)
    return pools


def _without(pools: list[list[str]], copies: list[str], cause: str) -> list[list[str]]:
    pools = [[name for name in pool if name not in copies] for pool in pools]
    if not all(pools) or sum(map(len, pools)) < 2:
        raise InputError(f"{cause}, and too few others remain. Edit the decomposition.")
    warn(f"{cause}, so {listing(copies)} is left out.")
    return pools


def check_long_enough(seconds: float) -> None:
    """Refuse segments so short that a unit which fires would seem silent in some."""
    if seconds < _SHORTEST_SEGMENT:
        raise InputError(
            f"Segments of {seconds:.3g} s hold too few discharges of a motor unit. Use "
            f"a duration of at least {_SHORTEST_SEGMENT:g} s; 1 s is usual."
        )


def without_sparse(
    pools: list[list[str]], counts: Mapping[str, float]
) -> list[list[str]]:
    """Leave out, with a warning, the units with too few discharges for a spectrum."""
    sparse = [name for name, count in counts.items() if count < _FEWEST_DISCHARGES]
    if not sparse:
        return pools
    cause = (
        f"Unit {listing(sparse)} has hardly any discharges in the data used (fewer "
        f"than about {_FEWEST_DISCHARGES})"
    )
    pools = [[name for name in pool if name not in sparse] for pool in pools]
    if not all(pools) or sum(map(len, pools)) < 2:
        raise InputError(
            f"{cause}, which leaves too few units. Choose other units, or a part of "
            "the recording in which these fire."
        )
    warn(f"{cause} and is left out. To keep it, use a part in which it fires.")
    return pools


def duplicates(
    spectra: Spectra, names: list[str]
) -> list[tuple[str, str, float, float]]:
    """List pairs with the share of their discharges that coincide, and at what lag.

    That share is the peak of their cross-correlation, taken from high frequencies
    alone. The lag is in seconds, and positive if the first unit leads. Spectra that
    end below 60 Hz cannot show it.
    """
    freqs = spectra.freqs
    bins = np.flatnonzero((freqs >= _DUPLICATE_BAND[0]) & (freqs <= _DUPLICATE_BAND[1]))
    if bins.size < 2 or np.ptp(freqs[bins]) < _NARROWEST - 0.01:
        return []
    picks = [spectra.ch_names.index(name) for name in names]
    coefs = coefficients(spectra)[bins[0] : bins[-1] + 1, picks]
    energy = np.square(np.abs(coefs)).sum(axis=(0, 3))
    energy = divide_or_zero(energy, energy.sum(axis=1, keepdims=True))
    rows = coefs.reshape(bins.size, len(names), -1)
    rows *= divide_or_zero(1.0, np.linalg.norm(rows, axis=(0, 2)))[:, None]
    cross = rows @ rows.conj().mT
    # A segment has one independent value for every 2 / duration Hz.
    n_values = np.ptp(freqs[bins]) * np.median(spectra.durations) / 2
    chance = np.sqrt(energy @ energy.T / (2 * n_values))
    lags = fft.fftfreq(fft.next_fast_len(8 * bins.size), freqs[1])
    found = []
    for i, name in enumerate(names[:-1]):
        correlation = np.abs(fft.fft(cross[:, i, i + 1 :].T, lags.size))
        for j, row in enumerate(correlation, i + 1):
            if row.max() > max(_DUPLICATE_SHARE, _CHANCE_SDS * chance[i, j]):
                found.append((name, names[j], float(row.max()), lags[row.argmax()]))
    return sorted(found, key=lambda pair: -pair[2])


def out_of_phase(pooling: Pooling, bands: list[slice] | None) -> str:
    """Say where rho misses over half of a clear coupling between muscles, or ""."""
    if pooling.within:
        return ""
    freqs = pooling.spectra.freqs[: len(pooling.cross)]
    if bands is None:
        edges = np.unique(np.searchsorted(freqs, _PHASE_EDGES, side="right"))
        bands = [slice(low, high) for low, high in pairwise(edges)]
    spectra, cross = pooling.spectra, pooling.cross
    chance = np.vecdot(cross, cross).real * variance_inflation(spectra)
    # For independent muscles, each score's square has a mean of 1.
    scores = divide_or_zero(cross.sum(axis=1), np.sqrt(chance))
    for bins in bands:
        power = np.mean(np.abs(scores[bins]) ** 2)
        in_phase = np.mean(np.maximum(scores[bins].real, 0) ** 2)
        n_eff = effective_bins(bins.stop - bins.start, bin_correlation(spectra) ** 2)
        clear = gammaincc(n_eff, n_eff * power) < _CLEARLY_COUPLED
        if clear and in_phase < power / 4:
            return (
                f"At {freqs[bins][0]:.0f}-{freqs[bins][-1]:.0f} Hz the two muscles are "
                "coupled out of phase, so rho, which counts only what is in phase, "
                "misses most of it."
            )
    return ""
