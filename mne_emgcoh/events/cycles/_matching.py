"""Finding each cycle by its likeness to the mean cycle.

The envelopes are stretched so that every cycle has about ``POINTS`` points. That serves
only to find the marks: the signals that are analysed keep their own time.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import fftconvolve, find_peaks
from scipy.signal.windows import tukey

from ..._types import FloatArray

POINTS = 100
_TAPER = tukey(POINTS, 0.3)
_PASSES = 3
_WEAKEST = 0.35  # the likeness, up to 1, that a cycle needs by itself
_UNEVEN_COST = 2.0  # times the squared log of an interval over the usual one
_PAUSE_COST = 0.3
Marks = NDArray[np.intp]


def track(envelopes: FloatArray, example: int) -> Marks:
    """Give the first point of each cycle, starting from that of one clear example."""
    marks = np.array([example])
    for _ in range(_PASSES):
        marks = _best_chain(likeness(envelopes, marks))
        if not marks.size:
            break
        # A window that begins in the quiet holds the bursts of one cycle only.
        marks = marks + _middle_of_quiet(mean_cycle(envelopes, marks))
    return marks


def cycles_at(envelopes: FloatArray, marks: Marks) -> FloatArray:
    """Cut (muscles, cycles, points), with NaN beyond the recording."""
    points = marks[:, None] + np.arange(POINTS)
    inside = points.clip(0, envelopes.shape[1] - 1)
    return np.where(points == inside, envelopes[:, inside], np.nan)


def mean_cycle(envelopes: FloatArray, marks: Marks) -> FloatArray:
    """Give each muscle's mean cycle."""
    cycles = cycles_at(envelopes, marks)
    count = np.isfinite(cycles).sum(axis=1)
    return np.nansum(cycles, axis=1) / np.maximum(count, 1)


def likeness(envelopes: FloatArray, marks: Marks) -> FloatArray:
    """Score a cycle that starts at each point, from ``-POINTS`` on.

    The score is the correlation with the marks' mean cycle. It is lowered where the
    muscles are far quieter than that, or most of the bursts lie outside the recording.
    """
    template = mean_cycle(envelopes, marks)
    template -= np.average(template, axis=1, weights=_TAPER)[:, None]
    padded = np.pad(envelopes, ((0, 0), (POINTS, POINTS)))
    known = np.pad(np.ones((1, envelopes.shape[1])), ((0, 0), (POINTS, POINTS)))

    def slid(x: FloatArray, kernel: FloatArray) -> FloatArray:
        return fftconvolve(x, (kernel * _TAPER)[:, ::-1], "valid", axes=1)

    flat = np.ones((1, POINTS))
    weight = np.maximum(slid(known, flat), 1e-6)
    sum_x, sum_t = slid(padded, flat), slid(known, template)
    both = (slid(padded, template) - sum_x * sum_t / weight).sum(axis=0)
    of_x = (slid(padded**2, flat) - sum_x**2 / weight).sum(axis=0)
    of_t = (slid(known, template**2) - sum_t**2 / weight).sum(axis=0)
    whole = np.sum(template**2 * _TAPER)
    of_x, of_t = np.maximum(of_x, 0.1 * whole), np.maximum(of_t, 0.6 * whole)
    return both / np.maximum(np.sqrt(of_x * of_t), 1e-300)


def _best_chain(scores: FloatArray) -> Marks:
    """Choose the peaks that are most alike and most evenly spaced; pauses may occur."""
    peaks = find_peaks(scores, height=_WEAKEST / 2, distance=POINTS // 10)[0]
    totals, origins = scores[peaks] - _WEAKEST, np.full(peaks.size, -1)
    leaders = np.zeros(
        peaks.size, dtype=np.intp
    )  # the best chain's end up to each peak
    firsts, stops = np.searchsorted(peaks, [peaks - 1.5 * POINTS, peaks - 0.5 * POINTS])
    for i, (first, stop) in enumerate(zip(firsts, stops, strict=True)):
        earlier = np.arange(first, stop)
        costs = _UNEVEN_COST * np.log((peaks[i] - peaks[earlier]) / POINTS) ** 2
        if first:
            earlier = np.append(earlier, leaders[first - 1])
            costs = np.append(costs, _PAUSE_COST)
        gains = totals[earlier] - costs
        if gains.size and gains.max() > 0:
            totals[i] += gains.max()
            origins[i] = earlier[gains.argmax()]
        leaders[i] = i if totals[i] >= totals[leaders[i - 1]] else leaders[i - 1]
    chain = [leaders[-1]] if peaks.size else []
    while chain and origins[chain[-1]] >= 0:
        chain.append(origins[chain[-1]])
    return peaks[np.array(chain[::-1], dtype=np.intp)] - POINTS


def longest_quiet(shape: FloatArray) -> tuple[int, int]:
    """Give the first point and the length of a mean cycle's longest quiet phase."""
    quiet = shape <= shape.min() + 0.3 * np.ptp(shape)
    loudest = int(shape.argmax())
    edges = np.flatnonzero(np.diff(np.roll(quiet, -loudest), prepend=0, append=0))
    first, stop = max(edges.reshape(-1, 2), key=lambda run: run[1] - run[0])
    return int(first + loudest) % POINTS, int(stop - first)


def _middle_of_quiet(template: FloatArray) -> int:
    first, length = longest_quiet(template[0])
    return (first + length // 2 + POINTS // 2) % POINTS - POINTS // 2
