"""The tests of one difference, paired or not, and the scales to make them on."""

from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit

from .._coherence_math import fisher
from .._numerics import divide_or_nan
from ._repeated import sum_squares
from ._tidy import Row, Rows, TooLittleError

TRANSFORMS = (None, "log", "fisher")


def transformed(rows: Rows, value: str, transform: str | None) -> np.ndarray:
    """Give the values on the scale asked for."""
    values = rows.numbers(value)
    if transform is None:
        return values
    if transform == "log":
        outside, allowed = values <= 0, "above 0"
    else:
        outside, allowed = (values < 0) | (values >= 1), "from 0 to below 1"
    if outside.any():
        raise TooLittleError(
            f"transform={transform!r} needs values {allowed}, but {value!r} has "
            f"{values[outside][0]:g}. Use the 'mean' coherence, or no transform."
        )
    return np.log(values) if transform == "log" else fisher(values, ceiling=1)


def variance(values: np.ndarray) -> float:
    """Give the sample variance; NaN for fewer than two values."""
    if len(values) < 2:
        return np.nan
    return sum_squares(values - values.mean(), values) / (len(values) - 1)


def difference_variance(a: np.ndarray, b: np.ndarray) -> float:
    """Give the variance of paired differences, ignoring the rounding of a and b."""
    if len(a) < 2:
        return np.nan
    return sum_squares(b - a - np.mean(b - a), np.r_[a, b]) / (len(a) - 1)


def t_test(
    labels: tuple[Any, Any],
    a: np.ndarray,
    b: np.ndarray,
    notes: list[str],
    *,
    paired: bool,
) -> Row:
    """Test b minus a by the paired or Welch's t."""
    n_a, n_b = len(a), len(b)
    var_a, var_b = variance(a), variance(b)
    mean_a = a.mean() if n_a else np.nan
    mean_b = b.mean() if n_b else np.nan
    spread = difference_variance(a, b) if paired else var_a + var_b
    difference = mean_b - mean_a
    if spread > 0 and paired:
        t, df, p, low, high = _student(difference, spread / n_a, n_a - 1)
    elif spread > 0:
        error_a, error_b = var_a / n_a, var_b / n_b
        error = error_a + error_b
        df = error**2 / (error_a**2 / (n_a - 1) + error_b**2 / (n_b - 1))  # Welch's
        t, df, p, low, high = _student(difference, error, df)
    else:
        cause = "have no spread" if spread == 0 else "have fewer than 2 subjects"
        notes.append(f"No t test of {labels[0]!r} and {labels[1]!r}: they {cause}.")
        t = df = p = low = high = np.nan
    pooled_var = divide_or_nan((n_a - 1) * var_a + (n_b - 1) * var_b, n_a + n_b - 2)
    return {
        "level_a": labels[0],
        "level_b": labels[1],
        "n_a": n_a,
        "n_b": n_b,
        "mean_a": mean_a,
        "mean_b": mean_b,
        "difference": difference,
        "difference_low": low,
        "difference_high": high,
        "cohen_d": divide_or_nan(difference, np.sqrt(pooled_var)),
        "t": t,
        "df": df,
        "p": p,
    }


def _student(difference: float, variance: float, df: float) -> tuple[Any, ...]:
    """Give t, its degrees of freedom, p and the 95 % limits of a difference."""
    error = np.sqrt(variance)
    t, margin = difference / error, error * stdtrit(df, 0.975)
    return t, df, 2 * stdtr(df, -abs(t)), difference - margin, difference + margin
