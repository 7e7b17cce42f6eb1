"""Cycles from the bursts of muscles. The method is our own.

The pace is found first, from how soon the envelopes repeat. Each cycle is then placed
by its likeness to the mean cycle, so that a muscle may burst more than once in it.
A movement with uneven pauses has no pace, and is marked burst by burst.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from ..._types import FloatArray
from ...preprocessing._filter import butterworth
from ...preprocessing._spans import dropouts, outside
from ._levels import NoCyclesError, block_means, bridged, check_pace
from ._matching import (
    POINTS,
    active,
    cycles_at,
    longest_quiet,
    mean_cycle,
    refine,
    track,
)
from ._pace import pace
from ._rises import FEWEST, alike, find_rises, starts_of

_RATE = 100.0  # Hz, at least, of the envelopes
_BAND = (40.0, 450.0)  # Hz; movement artefact and most of a heartbeat lie below it
_LOWEST_RATE = 200.0  # Hz; below it, too little of that band is left
# How many times the amplitude at rest a burst must reach. Regular ones can be weaker.
_DEPTH, _DEPTH_WITHOUT_PACE = 1.5, 3.0
# Cycles are parts of a longer one if they differ this much more from the next than
# from a later one.
_ALTERNATION = 1.4
_EVEN = 0.65  # the regularity below which cycles may have pauses between them
_NONE = np.empty(0)
_HEARTBEAT = (0.085, 0.14)  # it lasts less than this in s, and as a share of its period


class _Cycles(NamedTuple):
    """Cycles at one pace."""

    starts: FloatArray  # in points of the envelopes
    whole: FloatArray  # (muscles, cycles, POINTS), of those inside the recording
    template: FloatArray  # (muscles, POINTS)


def from_muscles(signals: FloatArray, sfreq: float) -> FloatArray:
    """Give the time at which the first muscle becomes active in each cycle."""
    if sfreq < _LOWEST_RATE:
        raise NoCyclesError(f"its sampling rate, {sfreq:g} Hz, is too low for raw EMG")
    step = int(sfreq / _RATE)
    envelopes = np.array([_envelope(x, sfreq, step) for x in signals])
    points, regularity = _with_pace(envelopes, sfreq / step)
    if regularity < _EVEN:
        bursts = _without_pace(envelopes, sfreq / step)
        # Far more bursts than cycles are several bursts in each cycle.
        if not points.size or 0.9 < bursts.size / points.size < 1.4:
            points = bursts
    if points.size < FEWEST:
        raise NoCyclesError(
            f"it does not burst at least {FEWEST} times in a similar way"
        )
    check_pace(np.median(np.diff(points)) * step / sfreq)
    samples = (points + 0.5) * step - 0.5
    return samples[(samples >= 0) & (samples < signals.shape[1] - 1)] / sfreq


def mean_shapes(signals: FloatArray, sfreq: float, starts: FloatArray) -> FloatArray:
    """Give each muscle's usual envelope over the cycle, around 0: (muscles, POINTS)."""
    step = int(sfreq / _RATE)
    shares = np.arange((starts.size - 1) * POINTS) / POINTS
    at = np.interp(shares, np.arange(starts.size), starts * sfreq / step)
    shapes = []
    for x in signals:
        envelope = gaussian_filter1d(_envelope(x, sfreq, step), 2.0)
        cycles = np.interp(at, np.arange(envelope.size), envelope).reshape(-1, POINTS)
        shapes.append(np.median(cycles, axis=0))
    return np.array(shapes) - np.mean(shapes, axis=1, keepdims=True)


def _envelope(x: FloatArray, sfreq: float, step: int) -> FloatArray:
    """Give the root of the amplitude, in which no artefact dominates; its mean is 1."""
    band_pass: Any = butterworth(sfreq, *_BAND, 2)
    envelope = block_means(np.sqrt(np.abs(band_pass(bridged(x)))), step)
    known = np.isfinite(x) & outside(dropouts(x, sfreq), x.size)
    known = block_means(known.astype(float), step) == 1
    if not envelope[known].any():
        raise NoCyclesError("it is flat nearly all the time")
    envelope[~known] = np.quantile(envelope[known], 0.1)
    return envelope / envelope.mean()


def _with_pace(envelopes: FloatArray, rate: float) -> tuple[FloatArray, float]:
    """Give the starts of cycles that keep a rhythm, and how regular it is (up to 1)."""
    periods, regularity = pace(envelopes, rate)
    smooth = gaussian_filter1d(envelopes, max(0.012 * np.median(periods), 1.0))
    cycles = _match(smooth, periods, int(regularity.argmax()))
    if cycles is None:
        return _NONE, 0.0
    usual = float(np.median(regularity[cycles.starts.astype(int)]))
    # Among a few cycles, chance alone gives some likeness.
    if usual < 0.35 + 0.7 / np.sqrt(cycles.starts.size):
        return _NONE, 0.0
    if (parts := _parts_of_a_cycle(cycles.whole)) > 1:
        periods = parts * periods
        cycles = _match(smooth, periods, int(regularity.argmax()))
    if cycles is None or _depth(cycles.template) < _DEPTH:
        return _NONE, 0.0
    period = np.median(np.diff(cycles.starts)) / rate
    check_pace(period)
    share = active(cycles.template.mean(axis=0)).mean()
    if share * period < _HEARTBEAT[0] and share < _HEARTBEAT[1]:
        raise NoCyclesError(
            "what repeats in it is as brief as a heartbeat or a stimulus, not a burst"
        )
    return refine(smooth, cycles.starts, periods[cycles.starts.astype(int)]), usual


def _match(envelopes: FloatArray, periods: FloatArray, clearest: int) -> _Cycles | None:
    """Find the cycles at this pace that are like the one at the clearest point."""
    points, phase = np.arange(periods.size), np.cumsum(POINTS / periods)
    phase -= phase[0]
    grid = np.interp(np.arange(phase[-1]), phase, points)
    even = np.array([np.interp(grid, points, envelope) for envelope in envelopes])
    example = max(min(int(phase[clearest]), grid.size - 2 * POINTS), POINTS)
    marks = track(even, example)
    whole = marks[(marks >= 0) & (marks + POINTS <= grid.size)]
    if whole.size < FEWEST:
        return None
    template = mean_cycle(even, marks)
    starts = marks + sum(longest_quiet(template[0])) % POINTS
    starts = starts[(starts >= 0) & (starts < grid.size)]
    return _Cycles(grid[starts], cycles_at(even, whole), template)


def _without_pace(envelopes: FloatArray, rate: float) -> FloatArray:
    """Give the starts of the first muscle's bursts, if they are clear and alike."""
    rises = find_rises(gaussian_filter1d(envelopes[0], 0.05 * rate), rate)
    if len(rises) < FEWEST:
        return _NONE
    rises = rises[_main_bursts(rises)]
    around = rises[["half"]].to_numpy() + np.arange(-0.2 * rate, 0.3 * rate)
    shape = np.interp(around, np.arange(envelopes.shape[1]), envelopes[0]).mean(axis=0)
    ends = rises[["level"]].to_numpy() + rises[["size"]].to_numpy() * [-0.5, 0.5]
    deep = _depth(np.median(ends, axis=0, keepdims=True)) > _DEPTH_WITHOUT_PACE
    # These marks blur a heartbeat, so it seems longer than it is.
    lasting = active(shape).sum() > 1.5 * _HEARTBEAT[0] * rate
    return starts_of(rises) if deep and lasting and alike(rises) else _NONE


def _main_bursts(rises: pd.DataFrame) -> np.ndarray:
    """Tell the higher bursts if high and low take turns, as in sit-to-stand."""
    peaks = (rises["level"] + rises["size"] / 2).to_numpy()
    padded = np.pad(peaks, 1, mode="reflect")
    higher = peaks > (padded[:-2] + padded[2:]) / 2
    # By chance, three quarters of the steps change from one to the other.
    turns = np.mean(higher[1:] != higher[:-1]) > 0.9
    step, double = np.abs(np.diff(peaks)), np.abs(peaks[2:] - peaks[:-2])
    if (
        turns
        and peaks.size >= 2 * FEWEST
        and step.mean() > _ALTERNATION * double.mean()
    ):
        return higher
    return np.ones(peaks.size, dtype=bool)


def _depth(shapes: FloatArray) -> float:
    """Give the highest amplitude over the lowest, of the muscle where that is most."""
    return float(np.max(shapes.max(axis=1) / np.maximum(shapes.min(axis=1), 1e-6)) ** 2)


def _parts_of_a_cycle(cycles: FloatArray) -> int:
    """Tell after how many of these (muscles, cycles, points) the pattern repeats."""
    if cycles.shape[1] < 2 * FEWEST:
        return 1
    cycles = gaussian_filter1d(cycles, 0.03 * POINTS)
    next_one, second, third = (
        np.median(np.square(cycles[:, lag:] - cycles[:, :-lag]).mean(axis=(0, 2)))
        for lag in (1, 2, 3)
    )
    # Fewer cycles differ more by chance.
    limit = _ALTERNATION + 8 / cycles.shape[1]
    if min(next_one, second) > limit * third:
        return 3
    return 2 if min(next_one, third) > limit * second else 1
