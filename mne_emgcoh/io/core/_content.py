"""What a channel's samples say about whether it can be EMG."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._types import FloatArray

FLAT, COUNTER, DIGITAL = "flat", "a counter", "a digital line"
SLOW, SMOOTH = "a slow signal", "a slow signal or an envelope"

_FEWEST = 200  # samples; fewer show too little
_MOST_SECONDS = 40
_EMG_FROM = 20.0  # Hz
# Power above _EMG_FROM, as a share of that below. It is set low, so that EMG with a
# large movement artefact passes.
_LEAST_FAST = 0.005


def unlike_emg(data: NDArray[Any], sfreq: float) -> str | None:
    """Say what the samples are if they cannot be raw EMG; else give None."""
    if len(data) < _FEWEST:
        return None
    seconds = some_seconds(data, sfreq)
    # A muscle may be silent in all of these seconds, so the whole must agree.
    if _pattern(seconds.ravel(), sfreq):
        return _pattern(data, sfreq)
    whole = seconds[np.isfinite(seconds).all(axis=1)]
    if len(whole) and _is_slow(whole, sfreq):
        return SMOOTH if whole.min() > -0.2 * whole.max() else SLOW
    return None


def is_like_emg(data: NDArray[Any], sfreq: float) -> bool:
    """Tell that there are enough samples to judge, and that they can be raw EMG."""
    return len(data) >= _FEWEST and unlike_emg(data, sfreq) is None


def some_seconds(data: NDArray[Any], sfreq: float) -> FloatArray:
    """Give stretches of about a second from all over a channel, one in each row."""
    size = min(max(round(sfreq), 64), len(data))
    rows = data[: len(data) // size * size].reshape(-1, size)
    return np.asarray(rows[:: -(-len(rows) // _MOST_SECONDS)], dtype=float)


def _pattern(data: NDArray[Any], sfreq: float) -> str | None:
    """Recognise what a machine has written: a constant, a count or a few levels."""
    values = np.asarray(data[np.isfinite(data)], dtype=float)
    if not len(values) or values.min() == values.max():
        return FLAT
    steps = np.diff(values)
    changes = np.flatnonzero(steps)
    moves = steps[changes]
    if len(moves) >= 20:
        usual = np.median(moves)
        even = np.mean(np.abs(moves - usual) < 0.01 * abs(usual)) > 0.7
        if even or (moves > 0).all() or (moves < 0).all():
            return COUNTER
    # The few levels of a quiet muscle on a coarse converter flicker; codes are held.
    held = np.mean(np.diff(changes, prepend=-1, append=len(steps)) >= 10) >= 0.4
    levels = len(np.unique(values))
    if levels == 2 or (held and levels <= 32) or _is_switch(values, sfreq):
        return DIGITAL
    return None


def _is_switch(values: FloatArray, sfreq: float) -> bool:
    """Recognise two levels with a little noise, as an analog input records them."""
    low, high = np.quantile(values, [0.002, 0.998])
    is_high = values > (low + high) / 2
    edges = np.flatnonzero(np.diff(is_high))
    # Mains hum that swings from rail to rail has two levels too, but is faster.
    if len(edges) < 4 or np.median(edges[2:] - edges[:-2]) < 0.05 * sfreq:
        return False
    return all(
        np.mean(np.abs(part - np.median(part)) < 0.05 * (high - low)) > 0.9
        for part in (values[is_high], values[~is_high])
    )


def _is_slow(seconds: FloatArray, sfreq: float) -> bool:
    """Tell that next to nothing lies in the band of EMG, whatever the offset."""
    size = seconds.shape[1]
    ramp = np.linspace(-1, 1, size)
    rest = seconds - seconds.mean(axis=1, keepdims=True)
    rest -= np.outer(rest @ ramp / (ramp @ ramp), ramp)  # electrodes drift
    power = np.abs(np.fft.rfft(rest * np.hanning(size))) ** 2
    is_fast = np.fft.rfftfreq(size, 1 / sfreq) >= min(_EMG_FROM, sfreq / 5)
    # Quantiles, so that a few large artefacts do not decide.
    fast, slow = (
        np.quantile(power[:, band].sum(axis=1), 0.8, method="lower")
        for band in (is_fast, ~is_fast)
    )
    return bool(fast < _LEAST_FAST * slow)
