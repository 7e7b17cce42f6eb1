"""The null of no common input: a train's fluctuations are as likely negated.

Within a muscle each unit gets its own sign. Between muscles all units of a muscle
share one, which keeps the common input within it. A sign holds for a block of
segments, so that it keeps each unit's own rhythm, its pauses and any overlap.
"""

from collections.abc import Callable

import numpy as np

from ..._numerics import divide_or_zero
from ..._types import FloatArray, Seed
from ..significance._sign_flips import PermutationTests, draw_signs, flipped_power
from ._pooling import Pooling

# Enough for 2**15 different draws, even if only two units share an input.
_BLOCKS = 16
_TIE = 1e-9  # flipping every sign must tie with flipping none

# From bins to the observed statistic, followed by the statistic of each draw.
_Draws = Callable[[slice], FloatArray]


def flip_units(
    pooling: Pooling, tests: list[slice], n_permutations: int, seed: Seed
) -> PermutationTests:
    """Test the mean over each slice of bins: of rho, or of coherence between pools."""
    draws = (_within if pooling.within else _between)(pooling, n_permutations, seed)
    statistic, exceeded = np.empty(len(tests)), np.empty(len(tests), dtype=np.int64)
    maxima = np.full(n_permutations, -np.inf)
    for i, bins in enumerate(tests):
        values = draws(bins)
        exceeded[i] = (values[1:] >= values[0] * (1 - _TIE)).sum()
        # The cube root makes wide and narrow bands' nulls alike in shape.
        scores = np.cbrt(values)
        scores = (scores - scores.mean()) / max(scores.std(), _TIE)
        statistic[i], maxima = scores[0], np.maximum(maxima, scores[1:])
    return PermutationTests(statistic, exceeded, maxima)


def _within(pooling: Pooling, n_permutations: int, seed: Seed) -> _Draws:
    pool = pooling.pools[0]
    members, inflation = pooling.blocks(_BLOCKS)
    shape = (members.shape[1], pool.size)
    signs = draw_signs(n_permutations, shape[0] * shape[1], seed).reshape(*shape, -1)
    # Shorter blocks are padded with zeros, so that one product serves all.
    index = np.argsort(-members, axis=0, kind="stable")[: int(members.sum(0).max())].T
    inside = np.take_along_axis(members.T, index, axis=1)[..., None]
    scale = divide_or_zero(1.0, np.sqrt(pooling.powers[0].sum(axis=1)))

    def draws(bins: slice) -> FloatArray:
        coefs = pool.coefs[bins][:, :, index] * inside
        coefs *= scale[bins, None, None, None, None]
        rows = np.ascontiguousarray(coefs.transpose(2, 1, 0, 3, 4)).reshape(*shape, -1)
        products = rows.view(np.float64) @ rows.view(np.float64).mT
        # The power of the summed trains is their own, which no sign changes, plus rho.
        own = np.trace(products, axis1=1, axis2=2).sum()
        observed = own + (products.sum() - own) / np.sqrt(inflation)
        return np.append(observed, (products @ signs * signs).sum(axis=(0, 1)))

    return draws


def _between(pooling: Pooling, n_permutations: int, seed: Seed) -> _Draws:
    members, inflation = pooling.blocks(_BLOCKS)
    signs = draw_signs(n_permutations, members.shape[1], seed)
    a, b = (pool.total.sum(axis=1, keepdims=True) for pool in pooling.pools)
    products = divide_or_zero(pooling.cross @ members, np.sqrt(a * b))

    def draws(bins: slice) -> FloatArray:
        observed = np.mean(np.abs(products[bins].sum(axis=1)) ** 2) / inflation
        return np.append(observed, flipped_power(products[bins], signs).mean(axis=0))

    return draws
