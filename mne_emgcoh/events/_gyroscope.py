"""From a gyroscope's channels to the leg's rotation in the sagittal plane."""

import re
from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import signal

from .. import _annotations
from .._types import FloatArray
from ..preprocessing._spans import pieces, runs

_RATE = 200.0  # Hz; a sensor stored at the EMG's rate is thinned to this, for speed
_LOWPASS = 15.0  # Hz; above it are the shakes of the impact, and not the step
_BRIDGED = 0.03  # s; the longest gap that a straight line may fill
_SHORTEST = 0.5  # s; a shorter stretch holds no whole swing
_GAIT_BAND = (0.5, 6.0)  # Hz; turns and drift are slower, impacts faster
# Power above that band over power below its top. On a real shoe, a gyroscope has
# 0.1 and an accelerometer 0.4 or more.
_JERKY = 0.3
_ACCELEROMETER = re.compile(
    r"(?<![a-z])acc(?:el[a-z]*)?[xyz]?(?![a-z])|m/s(?:\^?2|²|/s)|[(\[]m?g[)\]]", re.I
)
_GRAVITY = np.array([1.0, 9.81, 981.0, 1000.0, 9810.0])  # in the usual units


@dataclass
class Gyroscope:
    """A sensor's axes (n_axes, n_frames) near 200 Hz, and its unbroken stretches."""

    axes: FloatArray
    times: FloatArray
    rate: float
    stretches: NDArray[np.int64]

    @classmethod
    def read(cls, raw: mne.io.BaseRaw, names: list[str]) -> "Gyroscope":
        """Read the channels, bridge lost samples and thin them out."""
        sfreq = raw.info["sfreq"]
        data = raw.get_data([raw.ch_names.index(name) for name in names])
        seen = np.isfinite(data).all(axis=0)
        if seen.any() and not seen.all():
            at = np.arange(seen.size)
            data = np.array([np.interp(at, at[seen], x[seen]) for x in data])
            gaps = runs(~seen)
            for start, stop in gaps[np.diff(gaps)[:, 0] > _BRIDGED * sfreq]:
                data[:, start:stop] = np.nan
        step = max(int(sfreq / _RATE), 1)
        rate, n_frames = sfreq / step, raw.n_times // step
        axes = data[:, : n_frames * step].reshape(len(names), n_frames, step).mean(-1)
        gaps = runs(~np.isfinite(axes).all(axis=0))
        stretches = pieces(n_frames, _annotations.joins(raw) // step, gaps)
        long = np.diff(stretches)[:, 0] >= _SHORTEST * rate
        times = (np.arange(n_frames) + 0.5 - 0.5 / step) / rate
        return cls(axes, times, rate, stretches[long])

    def filtered(self, band: float | tuple[float, float]) -> list[FloatArray]:
        """Give each stretch without its bias, after a low-pass or a band-pass."""
        kind = "bandpass" if isinstance(band, tuple) else "lowpass"
        edges = np.minimum(band, 0.4 * self.rate)
        sos = signal.butter(2, edges, kind, fs=self.rate, output="sos")
        parts = [self.axes[:, start:stop] for start, stop in self.stretches]
        # A leg ends each stride as it began it, so the mean of its rotation is bias.
        bias = np.hstack(parts).mean(axis=1, keepdims=True)
        pad = int(0.4 * self.rate)
        return [signal.sosfiltfilt(sos, part - bias, padlen=pad) for part in parts]

    @cached_property
    def axis(self) -> FloatArray:
        """Give the sagittal axis, with either sign: the one with the most rotation."""
        moves = np.hstack(self.filtered(_GAIT_BAND))
        return np.linalg.eigh(moves @ moves.T)[1][:, -1]

    @cached_property
    def smooth(self) -> list[FloatArray]:
        """Give each stretch without its bias and without the shakes of impacts."""
        return self.filtered(_LOWPASS)

    def pivots(self, stretch: int, start: int, stop: int) -> bool:
        """Tell whether the leg turns more about other axes than the sagittal one."""
        turn = self.smooth[stretch][:, start:stop].sum(axis=1)
        return bool((self.axis @ turn) ** 2 < turn @ turn / 2)

    def is_jerky(self) -> bool:
        """Tell a sagittal signal with more of the impacts than a rotation has."""
        _, slow, fast = (self.axis @ part for part in self._parts)
        return bool((fast**2).sum() > _JERKY * (slow**2).sum())

    def feels_gravity(self) -> bool:
        """Tell an accelerometer on a moving leg, by its offset and its impacts."""
        mean, slow, fast = self._parts
        offset = np.linalg.norm(mean)
        # The upper end, so that time spent standing does not count.
        size = np.quantile(np.linalg.norm(slow, axis=0), 0.98)
        # A gyroscope's bias is small beside the steps, or all that there is but noise.
        if offset <= size / 4 or (fast**2).sum() >= 4 * (slow**2).sum():
            return False
        if mean.size == 3 and (np.abs(offset / _GRAVITY - 1) < 0.1).any():
            return bool(size > offset / 5)
        return bool((fast**2).sum() > _JERKY * (slow**2).sum())

    @cached_property
    def _parts(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Split the axes into their means, the steps' motion, and what is faster."""
        data = np.hstack([self.axes[:, start:stop] for start, stop in self.stretches])
        mean = data.mean(axis=1, keepdims=True)
        slow = np.hstack(self.filtered(_GAIT_BAND[1]))
        return mean, slow, data - mean - slow


def named_as_accelerometer(name: str) -> bool:
    """Tell a name such as ``acc_x``, ``ShankAccX`` or ``X (m/s^2)``."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return "gyr" not in name.lower() and bool(_ACCELEROMETER.search(words))
