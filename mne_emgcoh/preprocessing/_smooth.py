"""A smoother that chooses its own bandwidth."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

_STIFFEST = 1e11  # Beyond this the banded solve loses its precision.


def smooth(y: NDArray[Any], weights: NDArray[np.float64], order: int) -> NDArray[Any]:
    """Smooth values of known inverse variance, penalising differences of an order.

    This is Whittaker's smoother, with the penalty of greatest marginal likelihood.
    The weights of complex values apply to each of the two parts.
    """
    if np.count_nonzero(weights) <= order + 1:
        return np.full_like(y, np.average(y, weights=weights))
    n, parts = y.size, 2 if np.iscomplexobj(y) else 1
    stencil = special.binom(order, np.arange(order + 1)) * (-1) ** np.arange(order + 1)
    penalty = np.zeros((order + 1, n))
    for lag in range(order + 1):
        products = stencil[lag:] * stencil[: order + 1 - lag]
        penalty[lag, : n - lag] = np.convolve(np.ones(n - order), products)
    pull = np.convolve(np.convolve(y, stencil, "valid"), stencil[::-1])
    # From a memory of about one value up to all of them, in steps of 1.5.
    memories = 1.5 ** np.arange(-1, np.log(n) / np.log(1.5) + 3)
    best, least = y, np.inf
    for relative in np.unique(np.minimum(memories ** (2 * order), _STIFFEST)):
        stiffness = relative * weights.mean()
        bands = stiffness * penalty
        bands[0] += weights
        try:
            factor = linalg.cholesky_banded(bands, lower=True, check_finite=False)
        except linalg.LinAlgError:
            break
        # Solving for the residual keeps the rounding error relative to it.
        rest = linalg.cho_solve_banded((factor, True), stiffness * pull)
        rough = np.sum(np.abs(np.diff(y - rest, order)) ** 2)
        cost = weights @ np.abs(rest) ** 2 + stiffness * rough
        cost += parts * (2 * np.log(factor[0]).sum() - (n - order) * np.log(stiffness))
        if cost < least:
            best, least = y - rest, cost
    return best
