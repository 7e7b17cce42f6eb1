"""Sign-flip tests of each measure.

PLV and PPC flip each segment's cross-product, so their null is no coupling. The
others flip only its imaginary part, which is the same as reversing the segment in
time. Their null is no lag, and it includes cross-talk and unequal noise.
"""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import fft

from ..._numerics import divide_or_zero
from ..._parallel import map_threads
from ..._types import FloatArray
from ...spectral._cross import power_sums, segment_products
from ...spectral._dependence import Dependence
from ...spectral._pairs import Pairs
from ...spectral._views import coefficients, has_envelope_control, variance_inflation
from ...spectral.fourier._spectra import Spectra
from ..significance._sign_flips import (
    PermutationTests,
    flipped_power,
    observed_power,
    studentise,
)
from ._granger import minimum_phase, pair_rows, spectral_matrix
from ._phase import LAGGED, LOCKING

#: An observed statistic, and its value in each permutation.
Test: TypeAlias = tuple[float, FloatArray]

# The share of permutations that a lagged part must beat to count as certain.
_CERTAIN_LAG = 0.995


def flip_tests(
    spectra: Spectra,
    method: str,
    pairs: Pairs,
    bands: Sequence[slice],
    signs: FloatArray,
    *,
    directions: FloatArray,
    one_sided: bool = False,
    n_jobs: int | None = None,
) -> PermutationTests:
    """Test every pair in every band, which may be a single bin.

    For PSI and Granger causality, ``directions`` are the signed values under test.
    """
    shape = (len(pairs), len(bands))
    statistic, exceeded = np.empty(shape), np.empty(shape, dtype=np.int64)
    span = slice(min(b.start for b in bands), max(b.stop for b in bands))
    inside = [slice(b.start - span.start, b.stop - span.start) for b in bands]
    dependence, power = Dependence(spectra, pairs, span), power_sums(spectra)[:, span]

    def tests_of(pair: int) -> Iterator[Test]:
        seed, target = pairs.seeds[pair], pairs.targets[pair]
        factor = variance_inflation(spectra) * dependence.of(seed, target)
        products = segment_products(spectra, seed, target, span)
        products *= divide_or_zero(1.0, np.sqrt(power[seed] * power[target]))[:, None]
        if method in LOCKING + LAGGED:
            if method in LOCKING:
                terms = _locking_terms(spectra, seed, target, span)
            else:
                terms = _lagged_terms(products)
            yield from (_strength(terms[b], factor[b], signs) for b in inside)
            return
        if method == "granger":
            even, odd = _granger_terms(spectra, seed, target, span)
        coherence = np.abs(products.sum(axis=1)) ** 2 + 1e-300
        for bins, direction in zip(inside, directions[pair], strict=True):
            if method == "granger":
                parts = [x[bins].reshape(-1, len(signs)) for x in (even, odd)]
            else:
                parts = _slope_terms(products[bins])
            inflation = np.average(factor[bins], weights=coherence[bins])
            observed, null = _direction(parts[0], parts[1], inflation, signs)
            if observed * direction <= 0:  # no support for the sign that is reported
                observed = 0.0
            yield (observed, null) if one_sided else (abs(observed), np.abs(null))

    def work(pair: int) -> Any:
        maxima = -np.inf
        for band, (observed, null) in enumerate(tests_of(pair)):
            exceeded[pair, band] = (null >= observed).sum()
            scores = np.append(observed, null)
            scores = (scores - null.mean()) / (null.std() or 1.0)
            statistic[pair, band], maxima = scores[0], np.maximum(maxima, scores[1:])
        return maxima

    maxima = map_threads(work, range(len(pairs)), n_jobs, "Permutations")
    return PermutationTests(statistic, exceeded, np.max(maxima, axis=0))


def _locking_terms(spectra: Spectra, seed: int, target: int, bins: slice) -> Any:
    """Give each segment's phase difference, scaled alike at every bin."""
    if not has_envelope_control(spectra):
        products = segment_products(spectra, seed, target, bins)
        return studentise(divide_or_zero(products, np.abs(products)))
    # The control removes the mean coefficient. With a few odd strides, that still
    # leaves each channel a mean phase, which would pass for locking.
    phases = coefficients(spectra)[bins][:, [seed, target]]
    phases = divide_or_zero(phases, np.linalg.norm(phases, axis=-1, keepdims=True))
    phases -= phases.mean(axis=2, keepdims=True)
    return studentise(np.vecdot(phases[:, 1], phases[:, 0]))


def _lagged_terms(products: Any) -> Any:
    """Give each segment's imaginary part, scaled alike at every bin."""
    # Between copies of one signal, the imaginary part is rounding error.
    lagged = np.abs(products.imag) > 1e-10 * np.abs(products)
    return studentise(np.where(lagged, products.imag, 0.0) + 0j)


def _strength(terms: Any, inflation: FloatArray, signs: FloatArray) -> Test:
    """Test the squared sum over segments, averaged over the bins."""
    observed = observed_power(terms, inflation).mean()
    # The cube root makes wide and narrow bands' nulls alike in shape.
    return np.cbrt(observed), np.cbrt(flipped_power(terms, signs).mean(axis=0))


def _direction(even: Any, odd: Any, inflation: Any, signs: FloatArray) -> Test:
    """Test Σ (Σ even) (Σ odd), with the inner sums over segments (the last axis).

    Reversing a segment in time keeps ``even`` and negates ``odd``.
    """
    # A segment times itself tells which channel bursts first, also without any
    # coupling. So only the products of different segments count.
    own = (even * odd).sum(axis=0)
    terms = even.sum(axis=1) @ odd - own
    variance = terms @ terms
    if variance < 1e-24:  # rounding error, between copies of one signal
        return 0.0, np.zeros(signs.shape[1])
    # Such bursts also tie the two parts together, and the flips miss that variance.
    tied = odd @ even.T
    missed = max(np.sum(tied * tied.T) - own @ own, 0.0)
    # They miss the error of the even part too. It counts where a lag is certain but
    # tells no direction, as with a constant phase or a narrow rhythm.
    lagged = np.square(odd @ signs).sum(axis=0)
    if np.square(odd.sum(axis=1)).sum() > np.quantile(lagged, _CERTAIN_LAG):
        shares = odd.T @ (even - even.mean(axis=1, keepdims=True))
        missed += max(np.square(shares.sum(axis=0)).sum() - np.square(shares).sum(), 0)
    observed = terms.sum() / np.sqrt(inflation * (1 + missed / variance))
    return observed * (1 - 1e-9), terms @ signs


def _slope_terms(products: Any) -> list[Any]:
    """Split the phase slope index into its even and odd parts."""
    real = np.pad(products.real, ((1, 1), (0, 0)))
    return [real[:-2] - real[2:], products.imag]


def _granger_terms(spectra: Spectra, seed: int, target: int, bins: slice) -> list[Any]:
    """Split net Granger causality, to leading order, into its even and odd parts.

    For weak coupling, the causality each way is the power of the whitened
    cross-covariance on one side of lag 0. That needs no factorisation for each
    permutation. The shape of each part is (bins, 4, segments).
    """
    n_fft, rows = spectra.n_fft, pair_rows(spectra, seed, target)
    matrix = spectral_matrix(rows)
    first, second = (minimum_phase(matrix[:, i, i].real, n_fft) for i in range(2))
    whitener = 1 / (first * second.conj())
    products = (rows[0] * rows[1].conj()).reshape(len(spectra), -1, len(matrix)).sum(1)
    lags = np.arange(n_fft)
    sides = np.array([2 * lags > n_fft, (lags > 0) & (2 * lags < n_fft)])
    parts = []
    for part in (products.real, 1j * products.imag):
        covariance = fft.irfft(part * whitener, n_fft)
        leads, follows = (fft.rfft(covariance * side)[:, bins].T for side in sides)
        parts.append(np.stack([leads.real, leads.imag, follows.real, follows.imag], 1))
    parts[0][:, 2:] *= -1
    return parts
