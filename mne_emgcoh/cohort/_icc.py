"""The six intraclass correlations of Shrout and Fleiss, with their intervals."""

import numpy as np
from scipy.special import fdtri

from ._repeated import MeanSquares

FORMS = tuple(f"ICC({model},{unit})" for unit in "1k" for model in "123")


def icc(squares: MeanSquares, form: str) -> tuple[float, float, float]:
    """Give one form's estimate and the ends of its 95 % interval.

    With the mean squares of subjects (MSS), visits (MST) and error (MSE), the ICC of
    one visit is (MSS - MSE) / (MSS + (k - 1) MSE + k s), and that of the mean of k
    visits (MSS - MSE) / (MSS + s). The variance s of a shift common to all subjects
    is (MST - MSE) / n in model 2, and otherwise 0 (Shrout and Fleiss 1979).
    """
    subjects, visits, error, n, k = squares
    model, averaged = form[4], form[6] == "k"
    df: float = (n - 1) * (k - 1)
    shift = 0.0
    if model == "1":
        # The visits have no common order, so their differences are error too.
        error = (visits + (n - 1) * error) / n
        df = n * (k - 1)
    elif model == "2":
        shift = (visits - error) / n
        df = _satterthwaite(squares)
    # Each end is the estimate with the subjects' mean square scaled by an F quantile.
    scaled = subjects / np.array([1, *fdtri(n - 1, df, [0.975, 0.025])])
    total = scaled + shift if averaged else scaled + (k - 1) * error + k * shift
    # Past its pole the formula would turn the worst agreement into a value above 1.
    past_pole = np.full(3, -np.inf if error else np.nan)
    estimate, low, high = np.divide(
        scaled - error, total, out=past_pole, where=total > 0
    )
    return float(estimate), float(low), float(high)


def _satterthwaite(squares: MeanSquares) -> float:
    """Approximate the error degrees of freedom of the two-way random model."""
    subjects, visits, error, n, k = squares
    if not error:
        return k - 1
    weight = (subjects - error) / (visits + (n - 1) * error)
    visit_term = weight * visits
    error_term = (1 + (n - 1) * weight) * error
    denominator = visit_term**2 / (k - 1) + error_term**2 / ((n - 1) * (k - 1))
    if not denominator:
        return 1.0
    # A very negative estimate takes this below 1, and out of its own interval.
    return max(subjects**2 / denominator, 1.0)


def grade(value: float) -> str:
    """Put an ICC into the words of van Asseldonk et al. (2014)."""
    if np.isnan(value):
        return "undefined"
    if value > 0.75:
        return "good"
    if value >= 0.4:
        return "moderate"
    return "poor"
