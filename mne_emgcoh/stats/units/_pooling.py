"""Spectra averaged over every way to draw two groups of units, in closed form."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit, stdtrit

from ..._channels import channel_indices
from ..._errors import InputError, check_count
from ..._numerics import divide_or_zero
from ..._types import FloatArray
from ...spectral._dependence import inflation_between
from ...spectral._views import coefficients, segment_spans
from ...spectral.fourier._segments import check_enough
from ...spectral.fourier._spectra import Spectra
from ._trains import check_pools

# Neighbouring segments are left out together, as a rhythm may outlast a segment.
_JACKKNIFE_BLOCKS = 20
_TINY = 1e-9


class Pool:
    """One muscle's units. Sums have the shape (bins, segments)."""

    def __init__(self, spectra: Spectra, names: list[str], n_bins: int | None):
        picks = channel_indices(spectra.ch_names, names)
        self.size = len(names)
        self.coefs = coefficients(spectra)[:n_bins].take(picks, axis=1)
        power = np.vecdot(self.coefs, self.coefs).real
        self.summed = self.coefs.sum(axis=1)  # the cumulative spike train
        self.total = np.vecdot(self.summed, self.summed).real  # S_T
        self.own = power.sum(axis=1)  # S_U
        self.n_firing = power.any(axis=0).sum(axis=0)  # silence transforms to zeros

    def group_power(self, n_units: int) -> FloatArray:
        """Give the mean power of a sum of so many units, divided by their number."""
        total, own = self.total.sum(axis=1), self.own.sum(axis=1)
        share = (n_units - 1) / max(self.size - 1, 1)
        # This is 1 + (n - 1) rho, as a sum of two powers, and so never negative.
        return ((1 - share) * own + share * total) / self.size


@dataclass(frozen=True)
class Estimate:
    """Rho with its standard error and 95 % interval."""

    rho: FloatArray
    se: FloatArray
    low: FloatArray
    high: FloatArray


class Pooling:
    """The coupling of units within one pool, or between two."""

    def __init__(
        self, spectra: Spectra, pools: list[list[str]], n_bins: int | None = None
    ):
        check_pools(pools)
        check_enough(len(spectra), 2)
        self.spectra = spectra
        self.pools = [Pool(spectra, names, n_bins) for names in pools]
        self.within = len(pools) == 1
        a, b = self.pools[0], self.pools[-1]
        # ``cross`` sums over all pairs of units. ``powers`` weigh each unit by the
        # partners that fire in that segment, so that silent ones do not dilute rho.
        self.cross: NDArray[Any]
        if self.within:
            self.cross = a.total - a.own
            self.powers = [a.own * np.maximum(a.n_firing - 1, 0)] * 2
            self.n_pairs = a.size * (a.size - 1)
            self.largest_group = a.size // 2
        else:
            self.cross = np.vecdot(b.summed, a.summed)
            self.powers = [a.own * b.n_firing, b.own * a.n_firing]
            self.n_pairs = a.size * b.size
            self.largest_group = min(a.size, b.size)
        self.shared = np.flatnonzero(self.powers[0].any(axis=0))
        if self.shared.size < 2:
            raise InputError(
                f"The units fire together in only {self.shared.size} of {len(spectra)} "
                "segments. Choose units and segments of the same contraction."
            )

    def coherence(self, n_units: int) -> FloatArray:
        """Give the coherence between sums of so many units, at each bin."""
        if check_count("n_units", n_units) > self.largest_group:
            sizes = [pool.size for pool in self.pools]
            cause = f"two separate groups of that size, but there are {sizes[0]} units"
            if not self.within:
                cause = f"that many in each muscle, but they have {sizes[0]} and "
                cause += str(sizes[1])
            raise InputError(
                f"n_units={n_units} needs {cause}. Give n_units={self.largest_group} "
                "or less, or None for rho."
            )
        cross = n_units * np.abs(self.cross.sum(axis=1)) / self.n_pairs
        a, b = (self.pools[i].group_power(n_units) for i in (0, -1))
        return np.minimum(divide_or_zero(cross**2, a * b), 1.0)

    def coherency(self) -> NDArray[Any]:
        """Give the mean coherency of two units at each bin; rho is its real part."""
        return _ratio(*(part.sum(axis=1) for part in (self.cross, *self.powers)))

    def estimate(self, bands: list[slice] | None = None) -> Estimate:
        """Give rho at each bin, or its mean in each band, with a jackknife interval."""
        members, inflation = self.blocks(_JACKKNIFE_BLOCKS)
        count = members.shape[1]
        rho, floor = self.coherency().real, self._floor()
        parts = (self.cross.real, *self.powers)
        without = _ratio(*(part @ (1 - members) for part in parts))
        if bands is not None:
            rho, floor, without = (band_means(v, bands) for v in (rho, floor, without))
            # A ratio of sums has a bias of order 1 / segments, which this removes.
            rho = np.clip(count * rho - (count - 1) * without.mean(axis=1), floor, 1)
        se = np.sqrt((count - 1) * without.var(axis=1) * inflation)
        # Fisher's z of an intraclass correlation: the logit of its place in its range.
        place = np.clip((rho - floor) / (1 - floor), _TINY, 1 - _TINY)
        reach = stdtrit(count - 1, 0.975) * se / (1 - floor) / (place * (1 - place))
        low, high = floor + (1 - floor) * expit(
            [logit(place) + s * reach for s in (-1, 1)]
        )
        return Estimate(rho, se, low, high)

    def blocks(self, most: int) -> tuple[FloatArray, float]:
        """Group the segments that hold a pair of units into runs of neighbours.

        Give a matrix (segments, blocks) of ones and zeros, and the factor by which
        overlap between the blocks raises a variance.
        """
        starts = segment_spans(self.spectra)[0]
        order = self.shared[np.argsort(starts[self.shared], kind="stable")]
        count = min(most, order.size)
        block = np.full(starts.size, -1)
        block[order] = np.arange(order.size) * count // order.size
        members = block[:, None] == np.arange(count)
        return members * 1.0, inflation_between(self.spectra, block)

    def _floor(self) -> FloatArray:
        """Give the lowest possible rho: −1 / (N − 1) if N units of a muscle fire."""
        if not self.within:
            return np.full(len(self.cross), -1.0)
        own = self.pools[0].own[:, self.shared].sum(axis=1)
        return -divide_or_zero(own, self.powers[0].sum(axis=1))


def band_means(values: NDArray[Any], bands: list[slice]) -> NDArray[Any]:
    """Average the first axis over each band's bins."""
    return np.array([values[bins].mean(axis=0) for bins in bands])


def common_input(rho: FloatArray) -> FloatArray:
    """Give the proportion of common input (PCI); 0 where rho is negative."""
    rho = np.clip(rho, 0.0, 1 - _TINY)
    return np.sqrt(rho / (1 - rho))


def _ratio(cross: NDArray[Any], first: FloatArray, second: FloatArray) -> NDArray[Any]:
    return divide_or_zero(cross, np.sqrt(first * second))
