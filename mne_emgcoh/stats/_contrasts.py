"""The tests of one difference, paired or not, and the scales to make them on."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ._repeated import sum_squares
from ._tidy import Row, TooLittleError

TRANSFORMS = (None, "log", "fisher")


def transformed(rows: pd.DataFrame, value: str, transform: str | None) -> pd.DataFrame:
    """Return the rows with the value on the scale asked for."""
    if transform is None:
        return rows
    values = rows[value]
    log = transform == "log"
    outside = values <= 0 if log else (values < 0) | (values >= 1)
    if outside.any():
        raise TooLittleError(
            f"transform={transform!r} needs values "
            f"{'above 0' if log else 'from 0 to below 1'}, but {value!r} has "
            f"{values[outside].iloc[0]:g}. Use the 'mean' coherence, or no transform."
        )
    rows = rows.copy()
    rows[value] = np.log(values) if log else np.arctanh(np.sqrt(values))
    return rows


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


def ratio(top: float, bottom: float) -> float:
    """Divide by a spread; NaN where there is none."""
    return float(top / bottom) if bottom > 0 else np.nan


def t_test(
    labels: tuple[Any, Any],
    a: np.ndarray,
    b: np.ndarray,
    paired: bool,
    notes: list[str],
) -> Row:
    """Test b minus a by the paired or Welch's t."""
    n_a, n_b, var_a, var_b = len(a), len(b), variance(a), variance(b)
    mean_a, mean_b = (x.mean() if len(x) else np.nan for x in (a, b))
    df: float
    if paired:
        error, df = np.sqrt(ratio(difference_variance(a, b), n_a)), n_a - 1
    else:
        u, v = ratio(var_a, n_a), ratio(var_b, n_b)
        error = np.sqrt(u + v)
        df = ratio((u + v) ** 2, ratio(u**2, n_a - 1) + ratio(v**2, n_b - 1))
    if not error > 0:
        cause = "have no spread" if error == 0 else "have fewer than 2 subjects"
        notes.append(f"No t test of {labels[0]!r} and {labels[1]!r}: they {cause}.")
        error = df = np.nan
    difference = mean_b - mean_a
    margin = error * stats.t.ppf(0.975, df)
    pooled = ratio((n_a - 1) * var_a + (n_b - 1) * var_b, n_a + n_b - 2)
    return {
        "level_a": labels[0],
        "level_b": labels[1],
        "n_a": n_a,
        "n_b": n_b,
        "mean_a": mean_a,
        "mean_b": mean_b,
        "difference": difference,
        "difference_low": difference - margin,
        "difference_high": difference + margin,
        "cohen_d": ratio(difference, np.sqrt(pooled)),
        "t": difference / error,
        "df": df,
        "p": 2 * stats.t.sf(abs(difference / error), df),
    }


def bonferroni(family: list[Row], *columns: str) -> list[Row]:
    """Add to a family of tests their p values times the number made."""
    for column in columns:
        made = sum(not np.isnan(row[column]) for row in family)
        for row in family:
            row[f"{column}_bonferroni"] = np.minimum(row[column] * made, 1.0)
    return family
