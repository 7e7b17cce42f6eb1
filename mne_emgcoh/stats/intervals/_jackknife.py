"""Coherency with each segment left out in turn: what every interval starts from."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from ..._errors import check_number
from ..._numerics import divide_or_zero
from ..._parallel import single_threaded
from ..._types import FloatArray
from ...spectral._chance import chance_from_sums
from ...spectral._cross import segment_products
from ...spectral._dependence import Dependence
from ...spectral._pairs import Pairs
from ...spectral._views import coefficients, n_partialled, variance_inflation
from ...spectral.fourier._spectra import Spectra

# With fewer segments, the spread of the left-out estimates is too rough an error.
FEWEST_SEGMENTS = 5
# Values handled at once, so that temporary arrays stay small. It changes no result.
_BLOCK_VALUES = 2**16


@dataclass(frozen=True)
class LeftOut:
    """Coherency of shape (pairs, bins), and without each segment on a last axis."""

    coherency: NDArray[np.complex128]
    left_out: NDArray[np.complex128]
    inflation: float  # of variances, by overlap and the envelope template
    products: NDArray[np.complex128]  # each segment's part of the coherency
    shares: tuple[FloatArray, FloatArray]  # and of the seed's and the target's power

    @property
    def n_segments(self) -> int:
        """The number of segments."""
        return self.left_out.shape[-1]

    @cached_property
    def deviations(self) -> NDArray[np.complex128]:
        """Each segment's part in the error, in phase (real) and in quadrature."""
        return (
            self.spread(self.left_out)
            * np.exp(-1j * np.angle(self.coherency))[..., None]
        )

    def chance_left_out(self) -> FloatArray:
        """Give the chance level of the coherence without each segment."""
        seed, target = self.shares
        scale = divide_or_zero(1.0, without_each(seed) * without_each(target))
        own = without_each(squared(self.products)) * scale
        shared = without_each(seed * target) * scale
        return chance_from_sums(squared(self.left_out), own, shared, self.inflation)

    def spread(self, values: Any) -> Any:
        """Scale left-out estimates so that their squares sum to the variance."""
        scale = np.sqrt(self.inflation * (1 - 1 / self.n_segments))
        return (values - values.mean(axis=-1, keepdims=True)) * scale


def leave_out(spectra: Spectra, pairs: Pairs, bins: slice) -> Iterator[LeftOut]:
    """Go through the pairs in order, a few at a time."""
    power = segment_power(spectra, bins)
    total = power.sum(axis=-1)
    scale = np.sqrt(divide_or_zero(1.0, total))
    scales = np.sqrt(divide_or_zero(1.0, without_each(power)))
    share = power * scale[..., None] ** 2
    step = max(_BLOCK_VALUES // power[0].size, 1)
    dependence = Dependence(spectra, pairs, bins)
    for first in range(0, len(pairs), step):
        some = pairs[first : first + step]
        products = segment_products(spectra, some.seeds, some.targets, bins)
        coherency = products.sum(axis=-1) * scale[some.seeds] * scale[some.targets]
        left_out = without_each(products) * (scales[some.seeds] * scales[some.targets])
        # Where successive segments repeat each other, each one's error counts more.
        factor = np.array(list(map(dependence.of, some.seeds, some.targets)))
        raised = factor > 1
        centre = coherency[raised][:, None]
        stretch = np.sqrt(_about_own_mean(factor[raised], len(spectra)))[:, None]
        left_out[raised] = centre + (left_out[raised] - centre) * stretch
        products *= (scale[some.seeds] * scale[some.targets])[..., None]
        shares = (share[some.seeds], share[some.targets])
        inflation = variance_inflation(spectra)
        yield LeftOut(coherency, left_out, inflation, products, shares)


def _about_own_mean(factor: FloatArray, count: int) -> FloatArray:
    """Allow for dependent segments lying closer to their own mean than to the truth."""
    return factor * (count - 1) / np.maximum(count - factor, count / 2)


def join_blocks(work: Callable[[LeftOut], Any], blocks: Iterator[LeftOut]) -> Any:
    """Join the arrays that ``work`` gives for each block; shape (arrays, pairs...)."""
    with single_threaded():  # on such small products, the BLAS's threads only wait
        return np.concatenate([np.array(work(block)) for block in blocks], axis=1)


def segment_power(spectra: Spectra, bins: Any) -> FloatArray:
    """Give each segment's power; shape (channels, bins, segments)."""
    coefs = coefficients(spectra)[bins]
    power = np.empty(coefs.shape[:3])
    step = max(_BLOCK_VALUES // math.prod(coefs.shape[1:]), 1)
    for block in (slice(i, i + step) for i in range(0, len(coefs), step)):
        np.sum(squared(coefs[block]), axis=-1, out=power[block])
    return power.transpose(1, 0, 2)


def without_each(values: Any) -> Any:
    """Sum over the last axis, leaving out each element in turn."""
    return values.sum(axis=-1, keepdims=True) - values


def squared(values: Any) -> Any:
    """Give the squared magnitude."""
    return values.real**2 + values.imag**2


def t_quantile(dof: Any, probability: float) -> Any:
    """Give Student's quantile by interpolation, which is quick for many values."""
    # The quantile is smooth in 1 / dof, which runs from 0 (normal) to 1 / 2.
    grid = np.linspace(1e-6, 0.5, 101)
    return np.interp(1 / np.maximum(dof, 2), grid, stdtrit(1 / grid, probability))


def variance_dof(shares: Any) -> Any:
    """Give the degrees of freedom of a variance summed over the last axis."""
    # For normal deviations this is the number of segments; outliers lower it.
    dof = 3 * divide_or_zero(shares.sum(axis=-1) ** 2, np.vecdot(shares, shares))
    return np.minimum(dof, shares.shape[-1] - 1)


def check_level(level: Any) -> float:
    """Return a confidence level given as a fraction."""
    return check_number("level (such as 0.95)", level, above=0.5, below=1)


def too_few(spectra: Spectra) -> str:
    """Say why these spectra give no interval; empty if they do."""
    left = len(spectra) - n_partialled(spectra)
    if left >= FEWEST_SEGMENTS:
        return ""
    needed = FEWEST_SEGMENTS + n_partialled(spectra)
    return f"{len(spectra)} segments are too few; an interval needs at least {needed}"
