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
    times = times[np.isfinite(x.take(np.rint(times * sfreq).astype(int), mode="clip"))]
    if times.size < 2:
        raise NoCyclesError("its cycles begin in gaps")
    return times


def turns(x: FloatArray, sfreq: float) -> FloatArray | None:
    """Give the times at which an angle passes zero; None if it does not wrap."""
    low, high = np.quantile(x, [0.005, 0.995])
    if low == high:
        return None
    y = (x - low) / (high - low)
    left, reached, rising = passages(y, 0.25, 0.75)
    # Noise and EMG also linger between the levels, but only an angle never jumps there.
    lag = max(round(_JUMP / 2 * sfreq), 1)
    jumps = np.cumsum(np.pad(np.abs(y[lag:] - y[:-lag]) > 0.25, (lag, 0)))
    steady = (reached - left > _JUMP * sfreq + 1) & (jumps[reached] == jumps[left])
    if steady.any():  # a filter may blur the jumps of a crank that rests at zero
        steady &= reached - left > 0.25 * np.quantile((reached - left)[steady], 0.5)
    forward = rising == (np.sum(steady & rising) >= np.sum(steady & ~rising))
    turned = np.flatnonzero(steady & forward)
    if turned.size < _FEWEST_TURNS or np.sum(steady & ~forward) > 0.25 * turned.size:
        return None
    between = reached - left - 1
    if between[turned].sum() < 0.5 * between.sum():  # they are a few among many jumps
        return None
    # Half a turn takes about half the time from one turn to the next.
    if np.median(between[turned[:-1]] / np.diff(left[turned])) < 0.25:
        return None
    if abs(low + high) < 0.4 * (high - low):  # about -180 to 180 degrees
        chosen, zero = turned, -low / (high - low)
    else:
        # Only the first jump after a turn counts: a crank at rest there jumps to and
        # fro with every bit of noise.
        chosen, zero = np.append(turned[0] - 1, turned + 1), 0.5
        chosen = chosen[(chosen >= 0) & (chosen < steady.size)]
        chosen = chosen[~steady[chosen]]
    # Noise sways the count of the samples before zero less than it sways a crossing.
    before = [np.sum((y[left[i] : reached[i]] < zero) == rising[i]) for i in chosen]
    return (left[chosen] + np.array(before)) / sfreq if chosen.size > 1 else None
