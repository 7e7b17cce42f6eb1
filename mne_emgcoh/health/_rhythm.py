"""How much an envelope varies, whether it repeats, and whether it follows strides."""

from typing import Any, NamedTuple

import numpy as np
from scipy import fft, ndimage

from .._types import FloatArray
from ._scan import FRAME, Mask, Scan, pool

# The depth of steady noise is about 1.4, and that of a muscle in walking 3 to 30.
STEADY, BURSTS = 1.8, 2.0
N_PHASES = 40
_PERIODS = (0.36, 3.0)  # s; tremor is faster, and a drift of force slower


class Rhythm(NamedTuple):
    """A repetition in the envelope."""

    period: float  # s
    correlation: float  # between one cycle and the next


def depth(frames: Any) -> Any:
    """Give the ratio of high to low amplitude along the last axis."""
    ordered = np.sort(frames[..., 1:] ** 2 + frames[..., :-1] ** 2, axis=-1)
    skip = round(0.08 * ordered.shape[-1])
    return np.sqrt(ordered[..., -1 - skip] / ordered[..., skip])


def stride_shapes(scan: Scan, row: int) -> tuple[FloatArray, Mask]:
    """Give the amplitude as (strides, phases), and which strides are good."""
    good = scan.good[row]
    amplitude = np.sqrt(scan.muscles[row].fast)
    if good.any() and not good.all():
        at = np.arange(good.size)
        amplitude = np.interp(at, at[good], amplitude[good])
    return scan.over_strides(amplitude, N_PHASES), scan.over_strides(good, 1)[
        :, 0
    ] > 0.6


def locking(scan: Scan, row: int) -> float:
    """Give the F ratio of the mean shape over the stride; about 1 without any."""
    shapes, good = stride_shapes(scan, row)
    if good.sum() < 3:
        return 0.0
    shapes = np.log(shapes[good].reshape(good.sum(), 10, -1).mean(axis=2) + 1e-12)
    shapes -= shapes.mean(axis=1, keepdims=True)
    noise = shapes.var(axis=0, ddof=1).mean() + 1e-12
    return float(len(shapes) * shapes.mean(axis=0).var() / noise)


def rhythm(scan: Scan, row: int) -> Rhythm | None:
    """Find a repetition at the pace of a movement."""
    dt = FRAME * scan.dt
    good = pool(scan.good[row], FRAME) > 0.5
    if good.sum() * dt < 4 * _PERIODS[0]:
        return None
    # The median removes spikes, and the Gaussian what is as fast as tremor.
    blocks = np.sqrt(ndimage.median_filter(scan.muscles[row].fast, 13))
    blocks = np.where(scan.good[row], blocks / blocks[scan.good[row]].mean() - 1, 0)
    smooth = pool(ndimage.gaussian_filter1d(blocks, 0.08 / scan.dt, truncate=3), FRAME)
    size = fft.next_fast_len(2 * smooth.size, real=True)
    longest = int(min(_PERIODS[1] / dt, good.sum() / 3))
    power = np.abs(fft.rfft(smooth, size)) ** 2
    covariance = fft.irfft(power, size)[: longest + 2] / good.sum()
    rise = covariance - np.minimum.accumulate(covariance)
    peak = (covariance[1:-1] >= covariance[:-2]) & (covariance[1:-1] > covariance[2:])
    lags = np.flatnonzero(peak) + 1
    if not lags.size:
        return None
    lag = lags[np.argmax(rise[lags] >= 0.8 * rise[lags].max())]
    # A cycle falls and rises again, by more than the chance of this many cycles.
    chance = 1.25 * np.sqrt(lag / good.sum())
    correlation = covariance[lag] / covariance[0]
    if lag * dt < _PERIODS[0] or correlation < max(0.2, chance):
        return None
    if rise[lag] < 0.4 * covariance[0] or np.sqrt(rise[lag] / 2) < 0.07:
        return None
    # What is left of a strong tremor repeats after two or three of its periods too.
    freqs = fft.rfftfreq(size, dt)
    own = np.abs(freqs * lag * dt - 1) <= 0.15
    if power[freqs > 1 / _PERIODS[0]].max() > power[own].max(initial=0):
        return None
    return Rhythm(lag * dt, float(correlation))
