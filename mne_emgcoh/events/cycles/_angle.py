"""Cycles from an angle that wraps, or from an angle or position that oscillates."""

import numpy as np
from scipy.ndimage import median_filter

from ..._types import FloatArray
from ._levels import (
    NoCyclesError,
    block_means,
    bridged,
    check_pace,
    passages,
)
from ._rises import alike, find_rises, starts_of

_RATE = 200.0  # Hz, at least
_JUMP = 0.04  # s; half a turn takes longer, even when a filter has blurred the jump
_STEADY = 0.85  # the correlation of an angle with time, over half a turn
_FEWEST_TURNS = 3


def from_angle(x: FloatArray, sfreq: float) -> FloatArray:
    """Give the time at which each turn or each swing begins."""
    step = max(int(sfreq / _RATE), 1)
    filled = bridged(x)
    times = turns(filled, sfreq)
    if times is None:
        # The median removes single wrong samples, such as a tracker's.
        coarse = median_filter(block_means(filled, step), 5, mode="nearest")
        rises = find_rises(coarse, sfreq / step)
        if not alike(rises):
            raise NoCyclesError(
                "it does not rise and fall at least four times in a similar way"
            )
        times = (starts_of(rises) * step + (step - 1) / 2) / sfreq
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
