"""The sign-flip null: each segment's cross-product is as likely negated.

Flips make the segments independent. Where they are not, through overlap or a rhythm
that keeps its phase, the observed sum varies more, and is scaled down to match.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import false_discovery_control

from ..._errors import check_count, check_option
from ..._memory import check_fits
from ..._parallel import map_threads
from ..._types import FloatArray, Seed
from ...spectral._cross import power_sums, segment_products
from ...spectral._dependence import Dependence
from ...spectral._pairs import Pairs
from ...spectral._views import variance_inflation
from ...spectral.fourier._spectra import Spectra

CORRECTIONS = (None, "max", "fdr")
# Values handled at once, so that temporary arrays stay small. It changes no result.
_BLOCK_VALUES = 2**17
_TIE = 1 - 1e-9  # flipping every sign must tie with flipping none


@dataclass(frozen=True)
class PermutationTests:
    """A family of permutation tests."""

    statistic: FloatArray  # on a scale that the whole family shares
    exceeded: NDArray[np.int64]  # how often the null of that test alone reached it
    maxima: FloatArray  # each permutation's largest statistic

    def pvalues(self, correction: str | None) -> FloatArray:
        """Give p-values, corrected over the family as asked."""
        check_option("correction", correction, CORRECTIONS)
        count, total = self.exceeded, self.maxima.size
        if correction == "max":
            beaten = total - np.searchsorted(np.sort(self.maxima), self.statistic)
            count = np.maximum(beaten, count)
        p = (count + 1) / (total + 1)
        if correction == "fdr":
            return false_discovery_control(p, axis=None).reshape(p.shape)
        return p


def draw_signs(n_permutations: int, n_segments: int, seed: Seed) -> FloatArray:
    """Draw random signs of shape (segments, permutations)."""
    shape = (n_segments, check_count("n_permutations", n_permutations))
    check_fits(16.0 * shape[0] * shape[1], "The permutations", "Lower n_permutations.")
    return np.array([-1.0, 1.0])[np.random.default_rng(seed).integers(0, 2, shape)]


def flipped_power(products: NDArray[np.complex128], signs: FloatArray) -> FloatArray:
    """Give the squared magnitude of each signed sum over the last axis."""
    parts = np.stack([products.real, products.imag]).reshape(-1, len(signs)) @ signs
    parts = np.square(parts, out=parts).reshape(2, *products.shape[:-1], -1)
    return np.add(parts[0], parts[1], out=parts[0])


def observed_power(products: NDArray[np.complex128], inflation: Any) -> Any:
    """Give the unflipped statistic, on the scale of independent segments."""
    return np.abs(products.sum(axis=-1)) ** 2 / inflation * _TIE


def studentise(products: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Scale products so that the null's mean is 1 at every bin and pair."""
    return products * _inverse_root(np.vecdot(products, products).real)[..., None]


def flip_bins(
    spectra: Spectra, pairs: Pairs, bins: slice, signs: Any, n_jobs: int | None = None
) -> PermutationTests:
    """Test every pair at every bin."""
    shape = (len(pairs), bins.stop - bins.start)
    check_fits(32.0 * shape[0] * shape[1], "The p-values", "Lower fmax, or name pairs.")
    statistic, exceeded = np.empty(shape), np.empty(shape, dtype=np.int64)
    step = max(_BLOCK_VALUES // signs.shape[1], 1)
    inflation = variance_inflation(spectra)
    dependence = Dependence(spectra, pairs, bins)

    def work(pair: int) -> Any:
        ends, maxima = (pairs.seeds[pair], pairs.targets[pair]), 0.0
        products = studentise(segment_products(spectra, *ends, bins))
        statistic[pair] = observed_power(products, inflation * dependence.of(*ends))
        for block in (slice(i, i + step) for i in range(0, shape[1], step)):
            null = flipped_power(products[block], signs)
            exceeded[pair, block] = (null >= statistic[pair, block, None]).sum(axis=1)
            maxima = np.maximum(maxima, null.max(axis=0))
        return maxima

    maxima = map_threads(work, range(len(pairs)), n_jobs, "Permutations")
    return PermutationTests(statistic, exceeded, np.max(maxima, axis=0))


def flip_bands(
    spectra: Spectra,
    pairs: Pairs,
    bands: Sequence[slice],
    signs: Any,
    n_jobs: int | None = None,
) -> PermutationTests:
    """Test every pair's mean coherence in every band."""
    shape = (len(pairs), len(bands))
    statistic, exceeded = np.empty(shape), np.empty(shape, dtype=np.int64)
    scale, inflation = _inverse_root(power_sums(spectra)), variance_inflation(spectra)
    dependence = [Dependence(spectra, pairs, bins) for bins in bands]

    def work(pair: int) -> Any:
        seed, target, maxima = pairs.seeds[pair], pairs.targets[pair], -np.inf
        for band, bins in enumerate(bands):
            products = segment_products(spectra, seed, target, bins)
            products *= (scale[seed, bins] * scale[target, bins])[:, None]
            factor = inflation * dependence[band].of(seed, target)
            means = np.append(
                observed_power(products, factor).mean(),
                flipped_power(products, signs).mean(axis=0),
            )
            exceeded[pair, band] = (means[1:] >= means[0]).sum()
            # The cube root makes wide and narrow bands' nulls alike in shape.
            scores = np.cbrt(means)
            scores = (scores - scores.mean()) / (scores.std() or 1.0)
            statistic[pair, band], maxima = scores[0], np.maximum(maxima, scores[1:])
        return maxima

    maxima = map_threads(work, range(len(pairs)), n_jobs, "Permutations")
    return PermutationTests(statistic, exceeded, np.max(maxima, axis=0))


def _inverse_root(power: FloatArray) -> FloatArray:
    return np.divide(1.0, np.sqrt(power), out=np.zeros_like(power), where=power > 0)
