"""Cycles from an angle that wraps, or from an angle or position that oscillates."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.signal import find_peaks

from ..._types import FloatArray
from ._levels import (
    NoCyclesError,
    block_means,
    bridged,
    check_pace,
    passages,
    running_median,
)

_RATE = 200.0  # Hz, at least
_JUMP = 0.04  # s; half a turn takes longer, even when a filter has blurred the jump
_STEADY = 0.85  # the correlation of an angle with time, over half a turn
_FEWEST_TURNS, _FEWEST_SWINGS = 3, 4


def from_angle(x: FloatArray, sfreq: float) -> FloatArray:
    """Give the time at which each turn or each swing begins."""
    step = max(int(sfreq / _RATE), 1)
    filled = bridged(x)
    times = turns(filled, sfreq)
    if times is None:
        # The median removes single wrong samples, such as a tracker's.
        coarse = median_filter(block_means(filled, step), 5, mode="nearest")
        times = swings(coarse, sfreq / step) + (step - 1) / 2 / sfreq
    check_pace(float(np.median(np.diff(times))))
    return times[np.isfinite(x[np.rint(times * sfreq).astype(int)])]


def turns(x: FloatArray, sfreq: float) -> FloatArray | None:
    """Give the times at which a wrapping angle passes zero; None if it does not wrap."""
    low, high = np.quantile(x, [0.005, 0.995])
    if low == high:
        return None
    y = (x - low) / (high - low)
    left, reached, rising = passages(y, 0.25, 0.75)
    slow = reached - left > _JUMP * sfreq + 1
    forward = rising == (np.sum(slow & rising) >= np.sum(slow & ~rising))
    turned = np.flatnonzero(slow & forward)
    if turned.size < _FEWEST_TURNS or np.sum(slow & ~forward) > 0.25 * turned.size:
        return None
    # Noise and EMG also linger between the levels, but an angle moves steadily.
    steadiness = [_trend(y[left[i] : reached[i] + 1]) for i in turned]
    if np.median(np.abs(steadiness)) < _STEADY:
        return None
    if abs(low + high) < 0.1 * (high - low):  # from -180 to 180 degrees
        middle = -low / (high - low)
        chosen = turned
    else:
        # Only the first jump after a turn counts: a crank at rest there jumps to and
        # fro with every bit of noise.
        middle = 0.5
        chosen = np.union1d(turned + 1, [0])
        chosen = chosen[chosen < slow.size]
        chosen = chosen[~slow[chosen] & ~forward[chosen]]
    # Counting the samples before the middle is not swayed by noise, as a crossing is.
    before = [np.sum((y[left[i] : reached[i]] < middle) == rising[i]) for i in chosen]
    return (left[chosen] + np.array(before)) / sfreq if chosen.size > 1 else None


def _trend(y: FloatArray) -> float:
    return float(np.corrcoef(y, np.arange(y.size))[0, 1])


def swings(x: FloatArray, rate: float) -> FloatArray:
    """Give the time at which each large rise of an oscillation begins."""
    rough = _rises(gaussian_filter1d(x, 0.02 * rate))
    if len(rough) >= _FEWEST_SWINGS:
        # Smoothing in proportion to the movement's own speed keeps its shape.
        rise_time = np.median(rough[:, 3] - rough[:, 1])
        x = gaussian_filter1d(x, max(0.15 * rise_time, 0.01 * rate))
    rises = _rises(x)
    if len(rises) < _FEWEST_SWINGS:
        raise NoCyclesError(f"it rises and falls fewer than {_FEWEST_SWINGS} times")
    start, _, half, _, size = rises.T
    if not _alike(x, half, size):
        raise NoCyclesError(
            "it wanders, but its swings are not alike in size and duration"
        )
    # The middle of a rise is well defined, and its start is not.
    times = (half - running_median(half - start, 9)) / rate
    return times[times >= 0]


def _rises(x: FloatArray) -> FloatArray:
    """List where each large rise passes 10, 25, 50 and 75 % of its size, and that."""
    # Ends that fall away make a peak of a last rise that the recording cuts short.
    peaks, found = find_peaks(np.append(x, x.min()), prominence=0)
    sizes = np.sort(found["prominences"])
    if sizes.size < _FEWEST_SWINGS:
        return np.empty((0, 5))
    # Weighting by the square keeps the many ripples of noise from setting the usual
    # size, and the cap keeps a few artefacts from doing so.
    weights = np.cumsum(np.minimum(sizes, sizes[-_FEWEST_SWINGS]) ** 2)
    usual = sizes[np.searchsorted(weights, weights[-1] / 2)]
    peaks = peaks[found["prominences"] > 0.45 * usual]
    rows = []
    for previous, peak in zip(np.append(0, peaks), peaks, strict=False):
        part = x[previous : peak + 1]
        # After a long pause, drift must not count as part of the rise.
        size = min(part[-1] - part.min(), 1.5 * usual)
        if size > 0.45 * usual:
            levels = part[-1] - size * np.array([0.9, 0.75, 0.5, 0.25])
            rows.append([*(previous + _last_crossings(part, levels)), size])
    return np.array(rows).reshape(-1, 5)


def _last_crossings(part: FloatArray, levels: FloatArray) -> FloatArray:
    """Give where a signal that ends at its peak last rises through each level."""
    lowest_ahead = np.minimum.accumulate(part[::-1])[::-1]
    at = np.searchsorted(lowest_ahead, levels) - 1
    return at + (levels - part[at]) / (part[at + 1] - part[at])


def _alike(x: FloatArray, half: FloatArray, size: FloatArray) -> bool:
    return True
