"""Time stamps that tell when a sample reached the computer, not when it was taken.

Such a stamp can be late by any amount, but never early. So the true clock is the line
along the earliest stamps: a delay that passes is a pile-up, and one that lasts a break.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._types import FloatArray

_SHORTEST_BREAK = 0.1  # s
_FEWEST = 100  # rows; fewer get a plain straight line
_PARTS = 12
_NONE = np.empty(0, np.intp)


class Arrivals(NamedTuple):
    """The clock behind the stamps; times are in seconds."""

    start: float
    step: float
    samples: FloatArray  # each row's sample, with room for the breaks
    pauses: NDArray[np.intp]  # the first row after each break
    wander: float  # how far the earliest stamps stray from the line


def fit_arrivals(stamps: FloatArray, index: FloatArray) -> Arrivals:
    """Fit a steady clock to stamps that advance; ``index`` counts samples from 0."""
    start, times = float(stamps[0]), stamps - stamps[0]
    overall = float(times[-1] / index[-1])
    if len(times) < _FEWEST:
        step = float(np.polyfit(index, times, 1)[0])
        return Arrivals(start, step if step > 0 else overall, index, _NONE, 0.0)
    step = _usual_step(times, index, overall)
    pauses, lengths = _breaks(times, index, step)
    added = np.zeros(len(index))
    added[pauses] = np.round(lengths / step)
    index = index + np.cumsum(added)
    rows = _earliest(times - step * index)
    step = _median_slope(times[rows], index[rows], step)
    delays = times - step * index
    floors = delays[_earliest(delays)]
    # A first stamp that was itself held up must not make the whole recording late.
    if (floor := float(np.median(floors))) < -2 * step:
        start += floor
    # One part may lie wholly in a pile-up.
    return Arrivals(start, step, index, pauses, float(np.ptp(np.sort(floors)[:-1])))


def _usual_step(times: FloatArray, index: FloatArray, overall: float) -> float:
    """Give the step between neighbouring parts, most of which hold no break."""
    step = overall
    for _ in range(3):  # which stamps are earliest depends on the step
        rows = _earliest(
            times - step * index, 4 * _PARTS if len(times) > 2e4 else _PARTS
        )
        found = float(np.median(np.diff(times[rows]) / np.diff(index[rows])))
        step = found if found > 0 else step
    return step


def _earliest(delays: FloatArray, parts: int = _PARTS) -> NDArray[np.intp]:
    """Give the row with the least delay in each part of the recording."""
    rows = np.array_split(np.arange(len(delays)), parts)
    return np.array([part[delays[part].argmin()] for part in rows])


def _median_slope(times: FloatArray, index: FloatArray, fallback: float) -> float:
    first, second = np.triu_indices(len(times), 1)
    slopes = (times[second] - times[first]) / (index[second] - index[first])
    slope = float(np.median(slopes))
    return slope if slope > 0 else fallback


def _breaks(
    times: FloatArray, index: FloatArray, step: float
) -> tuple[NDArray[np.intp], FloatArray]:
    """Give the rows from which all later stamps stay late, and by how much."""
    least_to_come = np.minimum.accumulate((times - step * index)[::-1])[::-1]
    rises = np.diff(least_to_come)
    rows = np.flatnonzero(rises > max(_SHORTEST_BREAK, 3 * step)) + 1
    # A recording that ends in a pile-up has had no time to catch up.
    rows = rows[times[-1] - times[rows] > 0.5 * step * (index[-1] - index[rows])]
    return rows, rises[rows - 1]
