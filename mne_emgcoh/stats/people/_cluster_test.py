"""MNE's cluster permutation test, on scores of people who may lack some points."""

from collections.abc import Callable
from inspect import signature
from typing import Any

import numpy as np
from mne.stats import permutation_cluster_1samp_test
from scipy.special import ndtri

from ..._types import FloatArray, Seed

FEWEST_PEOPLE = 2
_FEWEST_IN_GROUP = 4  # with fewer, a group's variance is too uncertain
Statistic = Callable[[FloatArray], FloatArray]
_TINY = 1e-30  # keeps 0 / 0 at 0
# Older releases of MNE have another name for this argument.
_SEED = (
    "rng" if "rng" in signature(permutation_cluster_1samp_test).parameters else "seed"
)


def cluster_test(
    scores: list[FloatArray],
    adjacency: Any,
    *,
    one_sided: bool = False,
    threshold: float = 0.05,
    n_permutations: int = 999,
    seed: Seed = 0,
) -> FloatArray:
    """Give each point its cluster's p-value, or 1.

    ``scores`` holds one array of shape (people, points) to test against zero, or two
    to compare. NaN is missing. Without ``adjacency`` the points lie on a line, which
    a point that everybody lacks interrupts.
    """
    data, statistic = _one_sample(*scores) if len(scores) == 1 else _two_groups(*scores)
    observed = statistic(data)
    height = -ndtri(threshold if one_sided else threshold / 2)
    pvalues = np.ones(observed.size)
    if not ((observed if one_sided else np.abs(observed)) > height).any():
        return pvalues  # MNE would warn that there is no cluster
    _, clusters, found, _ = permutation_cluster_1samp_test(
        data,
        threshold=height,
        n_permutations=n_permutations + 1,  # MNE counts the observed order
        tail=int(one_sided),
        stat_fun=statistic,
        adjacency=adjacency,
        buffer_size=None,
        verbose="error",
        **{_SEED: np.random.RandomState(np.random.default_rng(seed).integers(2**31))},
    )
    for cluster, p in zip(clusters, found, strict=True):
        pvalues[cluster] = p
    return pvalues


def too_few(sizes: list[int], paired: bool) -> bool:
    """Tell whether one or two samples are too small for a test at p ≤ 0.05."""
    if len(sizes) == 1:
        return bool(2 ** sizes[0] < 20)
    if paired:
        return bool(2 ** (sizes[0] - 1) < 20)
    return min(sizes) < _FEWEST_IN_GROUP


def _one_sample(scores: FloatArray) -> tuple[FloatArray, Statistic]:
    """Give the values whose signs are flipped, and Student's t of them as z."""
    counts = np.isfinite(scores).sum(axis=0)
    data = np.nan_to_num(scores) * (counts >= FEWEST_PEOPLE)
    n, squares = counts.clip(FEWEST_PEOPLE), (data**2).sum(axis=0)

    def student(flipped: FloatArray) -> FloatArray:
        mean, error = _mean_and_error(flipped, squares, n)
        return _as_z(mean / np.sqrt(error), n - 1)

    return data, student


def _two_groups(a: FloatArray, b: FloatArray) -> tuple[FloatArray, Statistic]:
    """Give deviations from the common mean, and Welch's t of b minus a as z.

    Flipping the deviations' signs leaves each group its variance. Exchanging people
    would not, and gives false findings if the smaller group is the noisier.
    """
    both, split = np.concatenate([a, b]), len(a)
    counts = np.array([np.isfinite(each).sum(axis=0) for each in (a, b)])
    n_a, n_b = counts.clip(FEWEST_PEOPLE)
    data = np.nan_to_num(both - np.nansum(both, axis=0) / (n_a + n_b))
    data *= counts.min(axis=0) >= FEWEST_PEOPLE
    squares = (data[:split] ** 2).sum(axis=0), (data[split:] ** 2).sum(axis=0)

    def welch(flipped: FloatArray) -> FloatArray:
        mean_a, error_a = _mean_and_error(flipped[:split], squares[0], n_a)
        mean_b, error_b = _mean_and_error(flipped[split:], squares[1], n_b)
        error = error_a + error_b
        dof = error**2 / (error_a**2 / (n_a - 1) + error_b**2 / (n_b - 1))
        return _as_z((mean_b - mean_a) / np.sqrt(error), dof)

    return data, welch


def _mean_and_error(data: FloatArray, squares: FloatArray, n: Any) -> tuple[Any, Any]:
    """Give the mean and its variance; signs do not change the sum of squares."""
    mean = data.sum(axis=0) / n
    return mean, np.maximum((squares / n - mean**2) / (n - 1), _TINY)


def _as_z(t: FloatArray, dof: Any) -> FloatArray:
    """Put t on the normal scale, so that one threshold fits all (Wallace's formula)."""
    size = np.sqrt(dof * np.log1p(t**2 / dof)) * (8 * dof + 1) / (8 * dof + 3)
    return np.copysign(size, t)
