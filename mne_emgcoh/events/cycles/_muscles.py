"""Cycles from the bursts of muscles. The method is our own.

The pace is found first, from how soon the envelopes repeat. Each cycle is then placed
by its likeness to the mean cycle, so that a muscle may burst more than once in it.
"""

from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..._types import FloatArray
from ...preprocessing._filter import butterworth
from ._levels import NoCyclesError, block_means, bridged
from ._matching import (
    POINTS,
    longest_quiet,
    mean_cycle,
    track,
)
from ._pace import pace

_RATE = 100.0  # Hz, at least, of the envelopes
_BAND = (40.0, 450.0)  # Hz; movement artefact and most of a heartbeat lie below it
_FEWEST = 4


def from_muscles(signals: FloatArray, sfreq: float) -> FloatArray:
    """Give the time at which the first muscle becomes active in each cycle."""
    step = max(int(sfreq / _RATE), 1)
    rate = sfreq / step
    envelopes = np.array([_envelope(x, sfreq, step) for x in signals])
    periods, regularity = pace(envelopes, rate)
    points = _matched(envelopes, periods, regularity)
    return ((points + 0.5) * step - 0.5) / sfreq


def _envelope(x: FloatArray, sfreq: float, step: int) -> FloatArray:
    band_pass: Any = butterworth(sfreq, *_BAND, 2)
    envelope = block_means(np.sqrt(np.abs(band_pass(bridged(x)))), step)
    return envelope / envelope.mean()


def _matched(envelopes, periods, regularity):
    count = np.cumsum(POINTS / periods)
    count -= count[0]
    grid = np.interp(np.arange(count[-1]), count, np.arange(count.size))
    smooth = gaussian_filter1d(envelopes, max(0.012 * np.median(periods), 1.0))
    even = np.array([np.interp(grid, np.arange(count.size), e) for e in smooth])
    example = int(np.clip(count[regularity.argmax()], POINTS, grid.size - 2 * POINTS))
    marks = track(even, example)
    if marks.size < _FEWEST or np.median(regularity) < 0.3:
        raise NoCyclesError("its activity does not repeat")
    first, length = longest_quiet(mean_cycle(even, marks)[0])
    at = marks + (first + length) % POINTS
    return grid[at[(at >= 0) & (at < grid.size)]]
