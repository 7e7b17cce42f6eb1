"""The band in which a heartbeat stands out, and how noisy it is at each moment."""

from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .. import _annotations
from .._numerics import divide_or_zero
from .._types import FloatArray
from ._rows import samples
from ._spans import NO_SPANS, all_dropouts, bad_spans

LOWEST_SFREQ = 150.0  # Hz; below this, nothing above the band shows the muscle alone.
_RATE = 200.0  # Hz, after decimation
# Hz. The band lies above the T wave and most movement, and below the mains.
_CORNERS = (4.0, 12.0, 25.0, 45.0)
_ACTIVITY = 0.08  # s over which the muscle's activity is averaged
_MEDIAN_SQUARE = 0.455  # of a standard normal variable


@dataclass(frozen=True)
class QrsBand:
    """Decimated channels, in the band of the QRS complex (a beat's sharp part)."""

    signal: FloatArray  # (n_channels, n_times)
    weight: FloatArray  # one over the variance without the heart; 0 where unusable
    activity: FloatArray  # the muscle's power, measured far above the band
    step: int  # samples of the recording in one of these
    rate: float  # Hz

    def pick(self, rows: NDArray[np.int64]) -> "QrsBand":
        """Give some of the channels."""
        parts = self.signal[rows], self.weight[rows], self.activity[rows]
        return QrsBand(*parts, self.step, self.rate)

    def to_samples(self, at: FloatArray) -> FloatArray:
        """Convert positions here to samples of the recording."""
        return at * self.step - 0.5

    def from_samples(self, at: FloatArray) -> FloatArray:
        """Convert samples of the recording to positions here."""
        return (at + 0.5) / self.step

    def lags(self, seconds: float) -> NDArray[np.int64]:
        """Give the offsets up to so many seconds before and after."""
        reach = round(seconds * self.rate)
        return np.arange(-reach, reach + 1)

    def mean_beat(self, at: FloatArray, seconds: float) -> FloatArray:
        """Average around the positions; beats between bursts count most."""
        weight = around(self.weight, at, self.lags(seconds))
        total = (weight * around(self.signal, at, self.lags(seconds))).sum(axis=1)
        return divide_or_zero(total, weight.sum(axis=1))


def around(x: FloatArray, at: FloatArray, lags: NDArray[np.int64]) -> FloatArray:
    """Cut the last axis into a window around each position."""
    return x.take(np.rint(at).astype(int)[:, None] + lags, axis=-1, mode="clip")


def qrs_band(raw: mne.io.BaseRaw, rows: list[int]) -> QrsBand:
    """Decimate and filter the channels."""
    sfreq = raw.info["sfreq"]
    step = max(round(sfreq / _RATE), 1)
    rate, count, lag = sfreq / step, raw.n_times // step, max(round(sfreq / 1000), 1)
    # The most power that a muscle has in the band, for each unit of activity.
    steepest = 3 * (sfreq / lag / 1000) ** 3
    joins = (_annotations.joins(raw) // step).clip(max=count - 1)
    signal, weight, activity = np.zeros((3, len(rows), count))
    for i, row in enumerate(rows):
        x = samples(raw)[row] if raw.preload else raw.get_data([row])[0]
        slow, fast = _decimate(x, step, lag)
        unusable = ~np.isfinite(slow + fast)
        unusable[joins] = True
        # On an offset, even a brief drop-out is a pulse of one shape.
        lost = NO_SPANS if fast.all() else all_dropouts(x, sfreq)
        for start, stop in np.r_[lost, bad_spans(raw, raw.ch_names[row])]:
            unusable[start // step : -(-stop // step)] = True
        if unusable.any():
            unusable = ndimage.maximum_filter1d(unusable, 5)
        if np.count_nonzero(~unusable) < rate:
            continue
        fast[unusable] = 0.0
        size = round(_ACTIVITY * rate)
        filled = ndimage.uniform_filter1d(1.0 - unusable, size).clip(1 / size)
        activity[i] = ndimage.uniform_filter1d(fast, size).clip(0) / filled
        signal[i] = _band_pass(slow, unusable, rate)
        variance = _variance(signal[i], activity[i], ~unusable, steepest)
        weight[i] = divide_or_zero(1.0 - unusable, variance)
    return QrsBand(signal, weight, activity, step, rate)


def _decimate(x: FloatArray, step: int, lag: int) -> tuple[FloatArray, FloatArray]:
    """Give the mean around each block's start, and the power of its bends."""
    x = x[: x.size // step * step]
    bend = np.zeros(x.size)
    with np.errstate(invalid="ignore"):  # Infinity is a gap like NaN.
        slope = x[lag:] - x[:-lag]
        np.subtract(slope[lag:], slope[:-lag], out=bend[lag:-lag])
        blocks = bend.reshape(-1, step)
        # A triangle over two blocks keeps harmonics of the mains out of the band.
        ramp = (np.arange(step) + 0.5) / step**2
        rising, falling = (
            x.reshape(-1, step) @ side for side in (ramp, ramp[::-1].copy())
        )
        slow = falling + np.r_[rising[0], rising[:-1]]
        return slow, np.einsum("ij,ij->i", blocks, blocks) / step


def _band_pass(x: FloatArray, unusable: NDArray[np.bool_], rate: float) -> FloatArray:
    # Filtering the changes, without those at holes and joins, leaves no step to ring.
    changes = np.diff(np.where(unusable, 0.0, x), prepend=x[:1])
    changes[unusable | np.r_[True, unusable[:-1]]] = 0.0
    size = fft.next_fast_len(x.size + round(rate / 2), real=True)
    freqs = fft.rfftfreq(size, 1 / rate)
    inside = slice(*np.searchsorted(freqs, [_CORNERS[0], _CORNERS[-1]]))
    gain = np.sin(np.interp(freqs[inside], _CORNERS, [0, 1, 1, 0]) * np.pi / 2) ** 2
    spectrum = np.zeros(freqs.size, dtype=complex)
    spectrum[inside] = fft.rfft(changes, size)[inside] * gain
    spectrum[inside] /= 1 - np.exp(-2j * np.pi * freqs[inside] / rate)
    return fft.irfft(spectrum, size)[: x.size]


def _variance(
    x: FloatArray, activity: FloatArray, usable: NDArray[np.bool_], steepest: float
) -> FloatArray:
    """Predict the variance in the band from the activity, which beats hardly raise."""
    some = np.flatnonzero(usable)[::5]
    some = some[np.argsort(activity[some])]
    quiet, loud = some[: some.size // 3], some[-some.size // 5 :]
    low, high = (np.median(x[at] ** 2) / _MEDIAN_SQUARE for at in (quiet, loud))
    rest, burst = (activity[at[at.size // 2]] for at in (quiet, loud))
    slope = np.clip(divide_or_zero(high - low, burst - rest), 0, steepest)
    # The floor is for a signal without noise, such as a simulated ECG.
    floor = 1e-3 * np.mean(x[some] ** 2)
    return max(low, floor) + slope * (activity - rest).clip(0)
