"""The error of a visit of another length, and how sure that prediction is."""

from functools import lru_cache

import numpy as np
from scipy.special import chdtri

from ._tidy import Row

# With this many draws, the 2.5 % tails are off by about 0.16 percentage points.
_N_DRAWS = 10_000
_RANKS = np.arange(float(_N_DRAWS))


def visit_error(components: Row, n_segments: float) -> float:
    """Give the error variance of one visit of this many segments."""
    scale = components["block_segments"] / n_segments
    quadratic = components["noise_quadratic"]
    noise = components["noise"] * ((1 - quadratic) * scale + quadratic * scale**2)
    # A visit shorter than a block meets one block's drift, not more.
    drift = components["within_visit"] * min(scale, 1)
    return float(components["between_visit"] + drift + noise)


def error_interval(components: Row, n_segments: float) -> np.ndarray:
    """Combine the chi-squared intervals of the two mean squares behind the error.

    On each side, the distances from the two terms to their own 95 % limits add in
    quadrature. doc/reliability.rst gives the simulated coverage.
    """
    terms, df = (each[:, None] for each in _error_terms(components, n_segments))
    # Sorting puts the downward distance first, also where a term is negative.
    distances = np.sort(terms * (df / chdtri(df, [0.975, 0.025]) - 1))
    ends = visit_error(components, n_segments) + np.hypot(*distances) * [-1, 1]
    return np.maximum(ends, 0)


def icc_interval(components: Row, n_segments: float, n_visits: int) -> np.ndarray:
    """Give the central 95 % of the ICCs from random draws of the three mean squares.

    A mean square MS on df degrees of freedom is drawn as MS df / chi-squared(df).
    """
    n, k = components["n_subjects"], components["n_sessions"]
    terms, df = _error_terms(components, n_segments)
    subject_square = terms[0] + k * components["between_subject"]
    squares = np.array([*terms, subject_square])[:, None]
    visits, blocks, subjects = squares * _draws(*df, n - 1)
    error = visit_error(components, n_segments) + visits + blocks - terms.sum()
    between_subject = np.maximum(subjects - visits, 0) / k
    error_and_shift = np.maximum(error, 0) + components["visit_shift"]
    total = between_subject + error_and_shift / n_visits
    iccs = np.sort(between_subject / np.where(total > 0, total, 1))
    # On sorted values, this is np.quantile at a third of its cost.
    return np.interp(np.array([0.025, 0.975]) * (_N_DRAWS - 1), _RANKS, iccs)


@lru_cache(maxsize=8)
def _draws(*df: float) -> np.ndarray:
    """Draw df / chi-squared(df) for each of these, and always the same."""
    each = np.array(df)[:, None]
    return each / np.random.default_rng(0).chisquare(each, (len(df), _N_DRAWS))


def _error_terms(components: Row, n_segments: float) -> tuple[np.ndarray, np.ndarray]:
    """Give the error's terms from visits and blocks, and their degrees of freedom."""
    n, k = components["n_subjects"], components["n_sessions"]
    n_blocks = components["n_segments"] / components["block_segments"]
    within = components["within_visit"] + components["noise"]
    # The visits' term already holds 1 / n_blocks of the scatter between blocks.
    weight = min(components["block_segments"] / n_segments, 1) - 1 / n_blocks
    terms = np.array([components["between_visit"] + within / n_blocks, weight * within])
    return terms, np.array([(n - 1) * (k - 1), max(n * k * (n_blocks - 1), 1)])
