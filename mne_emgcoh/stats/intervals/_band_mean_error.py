"""The bias and the error of a band's mean coherence, and limits for its truth."""

from typing import Any

import numpy as np

from ..._coherence_math import debias_uneven, fisher
from ..._numerics import bisect, divide_or_zero
from ._jackknife import LeftOut, squared, t_quantile, variance_dof

_STEP = 1e-4  # of a numerical slope


class BandMean:
    """The bias and error of each pair's mean coherence m over a band's bins.

    The jackknife over the L segments gives the bias b = (L − 1)(m' − m), where m' is
    the average of the left-out means, and the variance V. The error has a part whose
    variance grows with the true coherence, and a floor F that remains without any.
    The jackknife counts the floor twice.

    If the true mean is t, then m has the expectation e, and its Fisher transform
    z(m) = atanh √m has the variance v::

        e = t + b ((1 − t) / (1 − (m − b)))²
        v = (F + V t / m) / (4 e (1 − m)²)

    A limit is the t at which z(m) = √(z(e)² − v) ∓ q √v, with Student's quantile q.

    This construction is our own. tests/benchmarks/calibrate_intervals.py measures its
    coverage, which doc/intervals.rst reports.
    """

    def __init__(self, block: LeftOut):
        self.mean = squared(block.coherency).mean(axis=-1)
        left_out = squared(block.left_out).mean(axis=-2)
        bias = (block.n_segments - 1) * (left_out.mean(axis=-1) - self.mean)
        self.bias = np.clip(bias * block.inflation, 0.0, 1.0)
        shares = block.spread(left_out) ** 2
        self.jackknife, self.dof = shares.sum(axis=-1), variance_dof(shares)
        self.floor = _floor(block.deviations)

    def limits(self, level: float) -> tuple[Any, Any]:
        """Give the true means that a test at this level would not reject."""
        two_sided = t_quantile(self.dof, (1 + level) / 2)
        # No estimate, however low, rules out a truth below ``safe``. The test of those
        # is one-sided, so that the level is kept and the interval is never empty.
        high, safe, one_sided, low = self.bound(
            np.array([np.maximum(self.mean, self.bias), self.bias, *[self.mean] * 2]),
            np.array([two_sided, two_sided, -t_quantile(self.dof, level), -two_sided]),
        )
        return np.maximum(low, np.minimum(one_sided, safe)), high

    def bound(self, observed: Any, quantile: Any) -> Any:
        """Find the truth whose centre lies ``quantile`` errors above ``observed``."""
        # On Fisher's scale the error is near normal and hardly depends on the truth.
        z, slope = fisher(observed), np.cosh(fisher(self.mean)) ** 4 / 4
        growth = divide_or_zero(self.jackknife, self.mean)

        def too_low(truth: Any) -> Any:
            expected = (
                truth + self.bias * divide_or_zero(1 - truth, 1 - self.centre) ** 2
            )
            variance = slope * divide_or_zero(self.floor + growth * truth, expected)
            middle = np.sqrt(np.maximum(fisher(expected) ** 2 - variance, 0.0))
            return middle - quantile * np.sqrt(variance) < z

        truth = bisect(too_low, np.shape(z), top=1.0, n_steps=30)
        return np.where(truth < 1e-9, 0.0, truth)

    @property
    def centre(self) -> Any:
        """The mean less its bias, at least 0."""
        return np.maximum(self.mean - self.bias, 0.0)


def debiased_variance(block: LeftOut, floor: Any) -> Any:
    """Give the sampling variance of ``mean_debiased``, from the mean's ``floor``."""
    chance = block.chance_left_out()
    left_out = debias_uneven(np.minimum(squared(block.left_out), 1.0), chance)
    jackknife = np.square(block.spread(left_out.mean(axis=-2))).sum(axis=-1)
    # Removing the bias stretches the mean's errors, and so its floor, by this slope.
    mean, level = squared(block.coherency).mean(axis=-1), chance.mean(axis=(-2, -1))
    rise = debias_uneven(mean + _STEP, level) - debias_uneven(mean - _STEP, level)
    # Leaving segments out has put the factor 1 / (1 − level) into the floor already.
    slope = rise / (2 * _STEP) * (1 - level)
    return np.maximum(jackknife - floor * slope**2, 0.0)


def _floor(deviations: Any) -> Any:
    """Give the variance due to products of two different segments' errors.

    With d the deviations and B the number of bins, this is
    F = 2 / B² × the sum over segments i ≠ j of (Σ_bins Re(d_i conj(d_j)))².
    """
    parts = np.concatenate([deviations.real, deviations.imag], axis=1)
    same_segment = np.square(parts).sum(axis=1)
    if parts.shape[1] > parts.shape[2]:
        parts = parts.transpose(0, 2, 1)  # the smaller Gram matrix has the same norm
    all_products = np.square(parts @ parts.transpose(0, 2, 1)).sum(axis=(1, 2))
    return (
        2
        * np.maximum(all_products - np.vecdot(same_segment, same_segment), 0.0)
        / deviations.shape[1] ** 2
    )
