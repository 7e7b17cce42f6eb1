"""A zero-phase Butterworth filter with quiet edges."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from .._errors import InputError, check_count, check_number
from .._logging import logger

# SciPy filters a copy, so it gets blocks that fit the cache. It changes no result.
_BLOCK_SAMPLES = 2**16


class ZeroPhase:
    """Second-order sections, run forward and backward over one stretch."""

    def __init__(self, sos: NDArray[np.float64]) -> None:
        self._sos = sos
        self._state = signal.sosfilt_zi(sos)
        radius = max(np.abs(np.roots(section[3:])).max() for section in sos)
        # Samples for the slowest pole to fall to a thousandth.
        self._ring = int(np.log(1e-3) / np.log(np.clip(radius, 0.5, 1 - 1e-9))) + 1

    def __call__(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        """Filter finite samples."""
        # A mirror keeps the local mean. SciPy's point reflection shifts it by twice
        # the last sample, and a high-pass rings on that step.
        pad = min(self._ring, 4 * x.size)
        y = np.pad(x.astype(np.float64, copy=False), pad, mode="reflect")
        for run in (y, y[::-1]):
            state = self._state * run[:pad].mean()
            for first in range(0, run.size, _BLOCK_SAMPLES):
                block = run[first : first + _BLOCK_SAMPLES]
                block[:], state = signal.sosfilt(self._sos, block, zi=state)
        return y[pad:-pad]


def butterworth(
    sfreq: float, l_freq: float | None, h_freq: float | None, order: int
) -> ZeroPhase | None:
    """Design the filter; None if there is nothing to filter."""
    order = check_count("order", order)
    if l_freq is not None:
        l_freq = check_number("l_freq", l_freq, above=0)
        if l_freq >= sfreq / 2:
            raise InputError(
                f"l_freq ({l_freq:g} Hz) must be below half the sampling rate "
                f"({sfreq / 2:g} Hz). Lower it, or check the recording's rate."
            )
    if h_freq is not None:
        h_freq = check_number("h_freq", h_freq, above=l_freq or 0)
        # A rate read from rounded time stamps may be a hair above twice h_freq.
        if h_freq >= sfreq / 2 * (1 - 1e-4):
            logger.info(f"No low-pass: {h_freq:g} Hz is not below Nyquist.")
            h_freq = None
    if l_freq is None and h_freq is None:
        return None
    kind = "lowpass" if l_freq is None else "highpass" if h_freq is None else "bandpass"
    edges = [l_freq, h_freq] if kind == "bandpass" else l_freq or h_freq
    return ZeroPhase(signal.butter(order, edges, kind, fs=sfreq, output="sos"))
