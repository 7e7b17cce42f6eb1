"""Finding each cycle by its likeness to the mean cycle.

The envelopes are stretched so that every cycle has about ``POINTS`` points. That serves
only to find the marks: the signals that are analysed keep their own time.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import fftconvolve, find_peaks
from scipy.signal.windows import tukey

from ..._types import FloatArray
from ...preprocessing._spans import runs
from ._levels import best_column

POINTS = 100
_TAPER = tukey(POINTS, 0.3)
_PASSES = 3
_WEAKEST = 0.35  # the likeness, up to 1, that a cycle needs by itself
_WEAKEST_SHARE = 0.6  # and the share that it needs of the usual likeness
_UNEVEN_COST = 2.0  # times the squared log of an interval over the usual one
_PAUSE_COST = 0.5
_ACTIVE = 0.3  # of the mean cycle's range
_SMALLEST_BURST = 0.2  # of the largest one's area; less is a twitch or an artefact
Marks = NDArray[np.intp]


def track(envelopes: FloatArray, example: int) -> Marks:
    """Give the first point of each cycle, starting from that of one clear example."""
    marks, weakest = np.array([example]), _WEAKEST
    for _ in range(_PASSES):
        scores = _likeness(envelopes, marks)
        marks = _best_chain(scores, weakest)
        if not marks.size:
            break
        # Where the cycles are clear, a faint one beside a pause is only noise.
        weakest = max(_WEAKEST, _WEAKEST_SHARE * np.median(scores[marks + POINTS]))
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


def _likeness(envelopes: FloatArray, marks: Marks) -> FloatArray:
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


def _best_chain(scores: FloatArray, weakest: float) -> Marks:
    """Choose the peaks that are most alike and most evenly spaced; pauses may occur."""
    peaks = find_peaks(scores, height=_WEAKEST / 2, distance=POINTS // 10)[0]
    totals, origins = scores[peaks] - weakest, np.full(peaks.size, -1)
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


def active(shape: FloatArray) -> NDArray[np.bool_]:
    """Tell the points of a mean cycle at which the muscle is active."""
    return shape > shape.min() + _ACTIVE * np.ptp(shape)


def longest_quiet(shape: FloatArray) -> tuple[int, int]:
    """Give the first point and the length of a mean cycle's longest quiet phase."""
    lowest = int(shape.argmin())
    excess = np.roll(shape, -lowest) - shape.min()
    bursts = runs(active(excess))
    if not bursts.size:
        return 0, 0
    areas = np.array([excess[first:stop].sum() for first, stop in bursts])
    bursts = bursts[areas > _SMALLEST_BURST * areas.max()]
    lengths = (np.roll(bursts[:, 0], -1) - bursts[:, 1]) % POINTS
    # Of two phases that are about as long, take the one before the higher burst.
    heights = np.roll([excess[first:stop].max() for first, stop in bursts], -1)
    longest = np.argmax(heights * (lengths >= 0.6 * lengths.max()))
    return int(bursts[longest, 1] + lowest) % POINTS, int(lengths[longest])


def _middle_of_quiet(template: FloatArray) -> int:
    first, length = longest_quiet(template[0])
    return (first + length // 2 + POINTS // 2) % POINTS - POINTS // 2


def refine(envelopes: FloatArray, marks: FloatArray, periods: FloatArray) -> FloatArray:
    """Move each mark until the cycles on either side, stretched, fit the mean best.

    Envelope control stretches the mean cycle between marks in the same way. Marks and
    periods are in points of the envelopes, which are not stretched here.
    """
    phase = np.linspace(-0.9, 0.9, 181)
    taper, tried = tukey(phase.size, 0.6), np.linspace(-1, 1, 9)
    points = np.arange(envelopes.shape[1])
    for reach in (0.1, 0.05, 0.025):
        before, after = np.diff(marks, prepend=-np.inf), np.diff(marks, append=np.inf)
        before, after = (
            np.where(d < 1.5 * periods, d, periods) for d in (before, after)
        )
        usual = marks[:, None] + phase * np.where(
            phase < 0, before[:, None], after[:, None]
        )
        moves = reach * periods[:, None] * (1 - np.abs(phase))
        scores = np.zeros((tried.size, marks.size))
        for envelope in envelopes:
            cut = np.interp(usual, points, envelope)
            template = cut.mean(axis=0) - np.average(cut.mean(axis=0), weights=taper)
            # A muscle counts by how clearly its mean cycle stands above its noise.
            weight = np.sqrt(template**2 @ taper) / max(cut.var(axis=0).mean(), 1e-12)
            for score, shift in zip(scores, tried, strict=True):
                cut = np.interp(usual + shift * moves, points, envelope)
                cut -= np.average(cut, axis=1, weights=taper)[:, None]
                spread = np.sqrt(np.maximum(cut**2 @ taper, 1e-12))
                score += weight * (cut @ (template * taper)) / spread
        shifts = reach * np.interp(best_column(scores.T), np.arange(tried.size), tried)
        marks = marks + (shifts - np.median(shifts)) * periods
    return marks
