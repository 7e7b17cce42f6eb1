"""The duration of a cycle at each moment, from how soon envelopes repeat."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..._types import FloatArray
from ._levels import LONGEST

_SMOOTHING = 0.025  # s
_FASTEST = 0.07  # s; tremor must be seen as such, or three beats would pass for a cycle
_LAG_STEP = 1.025
_HOP = 0.5  # s between estimates
_PERIODS, _SHORTEST_WINDOW = 4, 3.0  # each estimate rests on so many periods, and s
_CHANCE = 0.1  # likeness below this says nothing, so a pause leaves the pace as it was
_PREFER_SHORT = 0.12  # whatever repeats after one cycle also repeats after two
_CHANGE_COST = 2.0  # cycles of perfect likeness that doubling the pace must gain


def pace(envelopes: FloatArray, rate: float) -> tuple[FloatArray, FloatArray]:
    """Give the period in points, and the likeness after it (up to 1), at each point."""
    n_points = envelopes.shape[1]
    longest = min(LONGEST * rate, n_points / 3)
    count = int(np.log(longest / (_FASTEST * rate)) / np.log(_LAG_STEP)) + 1
    lags = np.unique(np.rint(_FASTEST * rate * _LAG_STEP ** np.arange(count)))
    centres = np.arange(0, n_points, _HOP * rate)
    smooth = gaussian_filter1d(envelopes, _SMOOTHING * rate)
    likeness = np.transpose([_likeness(smooth, int(n), centres, rate) for n in lags])
    seconds = lags / rate
    gains = np.maximum(likeness - _CHANCE, 0) * seconds**-_PREFER_SHORT * _HOP
    octaves = np.abs(np.log2(lags[:, None] / lags))
    costs = _CHANGE_COST * octaves * np.maximum(np.minimum.outer(seconds, seconds), 1)
    path = _best_path(gains, costs)
    points = np.arange(n_points)
    return (
        np.interp(points, centres, gaussian_filter1d(lags[path], 2.0)),
        np.interp(points, centres, likeness[np.arange(path.size), path]),
    )


def _likeness(x: FloatArray, lag: int, centres: FloatArray, rate: float) -> FloatArray:
    """Give 1 minus the change over a lag, as a share of the variation within one."""
    step = max(min(lag // 50, round(2 * _SMOOTHING * rate)), 1)  # for speed
    x, lag = x[:, ::step], round(lag / step)
    change = np.square(x[:, lag:] - x[:, :-lag]).sum(axis=0)
    sums = np.cumsum(x, axis=1)
    means = (sums[:, lag:] - sums[:, :-lag]) / lag
    squares = np.cumsum(np.square(x).sum(axis=0))
    variance = (squares[lag:] - squares[:-lag]) / lag - np.square(means).sum(axis=0)
    width = min(max(_PERIODS * lag, int(_SHORTEST_WINDOW * rate / step)), change.size)
    first = (
        (centres / step - (lag + width) / 2).astype(int).clip(0, change.size - width)
    )
    totals = np.cumsum(np.pad([change, variance], ((0, 0), (1, 0))), axis=1)
    change, variance = totals[:, first + width] - totals[:, first]
    # Where nothing varies, as in a gap, nothing repeats.
    floor = 1e-6 * width
    return 1 - (change + floor) / (2 * np.maximum(variance, 0) + floor)


def _best_path(gains: FloatArray, costs: FloatArray) -> np.ndarray:
    """Choose a column in each row, for the most gain less the costs of changing."""
    total, columns = gains[0], np.arange(gains.shape[1])
    origins = np.zeros(gains.shape, dtype=np.intp)
    for row in range(1, len(gains)):
        options = total - costs
        origins[row] = options.argmax(axis=1)
        total = options[columns, origins[row]] + gains[row]
    path = [total.argmax()]
    for origin in origins[:0:-1]:
        path.append(origin[path[-1]])
    return np.array(path[::-1])
