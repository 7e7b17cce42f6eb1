"""The central peak of the cumulant density."""

from typing import Any

import numpy as np
import pandas as pd
from mne_connectivity import TemporalConnectivity
from numpy.typing import NDArray
from scipy.special import ndtr, owens_t

from .._errors import InputError, check_number, check_option
from .._numerics import bisect, divide_or_zero
from .._types import FloatArray
from ..spectral._containers import pairs_of, per_pair

_RIVAL = 2 / 3  # of the largest magnitude; noise can reorder lobes that are so close


def cumulant_peak(
    cum: TemporalConnectivity, *, max_lag: float = 0.05, polarity: str = "any"
) -> pd.DataFrame:
    """Measure the central peak of the cumulant.

    Its lag is positive when the seed leads the target.

    Parameters
    ----------
    cum : mne_connectivity.TemporalConnectivity
        From :func:`cumulant` or :func:`pooled_cumulant`.
    max_lag : float
        Seconds either side of zero within which the peak is sought.
    polarity : "any" | "positive"
        Give ``"positive"`` for rectified EMG, in which a common drive gives a positive
        peak. The sign of EEG and of unrectified EMG is arbitrary, so by default the
        largest peak or trough is taken.

    Returns
    -------
    table : pandas.DataFrame
        One row for each ``seed`` and ``target``.

        ``height``
            In the cumulant's unit; negative for a trough.
        ``lag``
            In seconds, to the nearest sample; positive when the seed leads.
        ``width``
            The full width at half height in seconds; NaN if the cumulant never
            falls that far.
        ``limit``, ``significant``
            The 95 % limit for the largest magnitude among the lags searched, which
            is wider than the cumulant's own, and whether the peak lies beyond it.
            If it does not, lag and width describe noise.

    Notes
    -----
    A rhythmic drive gives side troughs and side peaks, which noise can make larger than
    the central peak. So ``"positive"`` takes, of the peaks that exceed the limit and
    reach two thirds of the largest magnitude, the one nearest to zero lag. If there is
    none, it takes the largest magnitude too. ``significant`` is the same either way.

    The limit is z standard errors of the cumulant. For n lags, z solves::

        2 Φ(−z) + 4 (n − 1) T(z, √((1 − r) / (1 + r))) = 0.05

    Φ is the normal distribution function, T is Owen's T function, and r is the
    correlation between neighbouring lags. The first term is the chance of starting
    beyond z, and the second is the expected number of crossings. This limit is our own,
    and is calibrated in :doc:`/intervals`.

    Like the cumulant's own limit, this one assumes steady signals. In gait, use
    spectra made with ``detrend="envelope"``, or the envelope makes a broad peak;
    even then the limit is somewhat low for muscles that burst together.

    References
    ----------
    - The cumulant and the limit of one lag: Halliday DM, Rosenberg JR, Amjad AM, Breeze
      P, Conway BA, Farmer SF (1995). A framework for the analysis of mixed time
      series/point process data. Prog Biophys Mol Biol 64, 237-278.
      doi:10.1016/s0079-6107(96)00009-0

    Examples
    --------
    >>> raw = ec.simulate_hold(duration=120, drive=ec.Drive(delay=0.02), seed=0)
    >>> cum = ec.cumulant(ec.fixed_epochs(ec.preprocess_emg(raw), duration=0.5))
    >>> peak = ec.cumulant_peak(cum).iloc[0]
    >>> round(float(peak.lag), 2), bool(peak.significant)
    (0.02, True)
    """
    method = str(getattr(cum, "method", ""))
    if type(cum) is not TemporalConnectivity or "cumulant" not in method:
        raise InputError(
            f"Expected a cumulant, got {type(cum).__name__}. Pass the result of "
            "cumulant(...) or pooled_cumulant(...)."
        )
    max_lag = check_number("max_lag (in seconds)", max_lag, above=0)
    check_option("polarity", polarity, ("positive", "any"))
    values, lags = cum.get_data("raveled"), np.asarray(cum.times, dtype=float)
    near = _searched(lags, max_lag)
    error = per_pair(cum, "confidence_limit") / 1.96
    limit = error * _search_quantile(values, near.size)
    if polarity == "any":
        height, lag, width = central_peak(values, lags, max_lag)
    else:
        each = zip(values[:, near], limit, strict=True)
        top = near[[_central(row, lags[near], least) for row, least in each]]
        height, lag, width = _measure(values, lags, top)
    table = pd.DataFrame(pairs_of(cum).named(), columns=["seed", "target"])
    return table.assign(
        height=height,
        lag=lag,
        width=width,
        limit=limit,
        significant=np.abs(height) > limit,
    )


def central_peak(values: Any, lags: FloatArray, max_lag: float) -> Any:
    """Give the height, lag and width of each row's largest magnitude near lag 0."""
    near = _searched(lags, max_lag)
    return _measure(values, lags, near[np.abs(values[:, near]).argmax(axis=1)])


def _central(values: FloatArray, lags: FloatArray, limit: float) -> int:
    """Give the sample of the high peak nearest to zero, or of the largest magnitude."""
    largest = int(np.abs(values).argmax())
    least = max(limit, _RIVAL * abs(values[largest]))
    lobes = np.cumsum(values <= 0)  # the samples of one positive lobe share a number
    tops = [
        int(np.where(lobes == lobe, values, -np.inf).argmax())
        for lobe in np.unique(lobes[values > least])
    ]
    return min(tops, key=lambda top: abs(lags[top]), default=largest)


def _measure(values: Any, lags: FloatArray, top: Any) -> Any:
    """Give the height, lag and width at one sample of each row."""
    height = values[np.arange(len(values)), top]
    shape = divide_or_zero(values * np.sign(height)[:, None], np.abs(height)[:, None])
    samples = _half_width(shape, top) + _half_width(shape[:, ::-1], lags.size - 1 - top)
    found = height != 0
    width = np.where(found, samples * (lags[1] - lags[0]), np.nan)
    return height, np.where(found, lags[top], np.nan), width


def _searched(lags: FloatArray, max_lag: float) -> NDArray[np.intp]:
    return np.flatnonzero(np.abs(lags) <= max_lag + 1e-9)


def _half_width(shape: Any, top: Any) -> Any:
    """Count the samples from the top to where the shape first falls to a half."""
    fallen = (shape <= 0.5) & (np.arange(shape.shape[1]) > top[:, None])
    first, rows = fallen.argmax(axis=1), np.arange(len(shape))
    before, after = shape[rows, first - 1], shape[rows, first]
    samples = first - top - divide_or_zero(0.5 - after, before - after)
    return np.where(fallen.any(axis=1), samples, np.nan)


def _search_quantile(values: Any, n_lags: int) -> Any:
    """Give the 95 % point of the largest of correlated normal magnitudes.

    The chance of a value beyond it is at most that of starting there plus the
    expected number of crossings, which follows from the cumulant's smoothness.
    """
    rough = np.square(np.diff(values)).sum(axis=1)
    smooth = np.square(values[:, 1:] + values[:, :-1]).sum(axis=1)
    tangent = np.sqrt(divide_or_zero(rough, smooth))

    def too_low(quantile: Any) -> Any:
        chance = 2 * ndtr(-quantile) + 4 * (n_lags - 1) * owens_t(quantile, tangent)
        return chance > 0.05

    return bisect(too_low, len(values), top=8.0, n_steps=23)
