"""A steady clock from the time stamps of a stream, and the samples that it lost.

A stamp may be late, because samples travel in chunks and queues, but the stream then
catches up. After a loss it never does: all later stamps stay late by the same amount.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..._types import FloatArray

_Index = NDArray[np.intp]
_BLOCK = 0.1  # s; the stamps' lateness is followed in blocks of this length
_WINDOWS = (5, 20, 80)  # blocks; the more jitter, the longer a step takes to show
_HORIZON = 100  # blocks, within which a stream that was only late has caught up
_SURE = 6.0  # standard deviations


class Stretch(NamedTuple):
    """Samples without a pause, on a steady clock."""

    places: _Index  # of each sample on that clock; those of lost samples are skipped
    start: float
    sfreq: float
    stray: float  # s by which the stamps leave the clock for longer than jitter does


def stretches(stamps: FloatArray, nominal: float) -> list[Stretch]:
    """Split a stream at its pauses, and fit a steady clock to each part."""
    edges = [0, *_pauses(stamps, 1 / nominal), stamps.size]
    return [_stretch(stamps[a:b], 1 / nominal) for a, b in pairwise(edges)]


def _pauses(stamps: FloatArray, step: float) -> list[int]:
    """Find the long jumps, except those that the next samples make up for."""
    gaps, long = np.diff(stamps), max(1.0, 20 * step)
    pauses = []
    for i in np.flatnonzero(np.abs(gaps) > long).tolist():
        later = stamps[i + 1 : i + 2 + round(3 * abs(gaps[i]) / step)]
        late = later - stamps[i] - step * np.arange(1, later.size + 1)
        if gaps[i] < 0 or late[late > -long].min() > gaps[i] / 2:
            pauses.append(i + 1)
    return pauses


def _stretch(stamps: FloatArray, nominal_step: float) -> Stretch:
    times, places = stamps - stamps[0], np.arange(stamps.size)
    if times[-1] <= 0:
        return Stretch(places, float(stamps[0]), 1 / nominal_step, 0.0)
    places += np.cumsum(_lost(times))
    steady = prompt = _prompt(times)
    if prompt.size < 3:
        steady = prompt = np.arange(times.size)
    for _ in range(3):
        step = np.polyfit(places[steady], times[steady], 1)[0]
        if step < 1e-3 * nominal_step:  # too few stamps, or too wild, to give a rate
            step = nominal_step
        late = times - step * places
        steady = prompt[_is_steady(late[prompt], step)]
    lag = late[_is_steady(late, step)].mean()
    levels = _levels(late[prompt], times[-1])
    stray = float(np.abs(levels - np.median(levels)).max())
    if levels.size > 6 and stray < 4 * _spread(np.diff(levels, 2)) / np.sqrt(6):
        stray = 0.0  # jitter explains it
    return Stretch(places, float(stamps[0] + lag), float(1 / step), stray)


def _is_steady(late: FloatArray, step: float) -> NDArray[np.bool_]:
    """Tell ordinary stamps from those that a queue held up, which would pull a line."""
    return np.abs(late - np.median(late)) <= _SURE * _spread(late) + abs(step)


def _prompt(times: FloatArray) -> _Index:
    """Of samples that arrived together, give the last one, which has waited least."""
    step = times[-1] / (times.size - 1)
    return np.flatnonzero(np.r_[np.diff(times) > step / 4, True])


def _spread(values: FloatArray) -> float:
    """Give a standard deviation that outliers do not change."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))


def _levels(late: FloatArray, duration: float) -> FloatArray:
    """Give medians over about two seconds, which ignore the jitter of single stamps."""
    parts = np.array_split(late, min(max(int(duration / 2), 1), late.size))
    return np.array([np.median(part) for part in parts])


def _lost(times: FloatArray) -> _Index:
    """Count the samples that are missing before each one."""
    gaps = np.diff(times)
    usual = np.median(gaps)
    breaks = np.flatnonzero(gaps > 1.6 * usual) + 1
    # Where no stamp ever catches up, every gap counts.
    exact = gaps.min() > 0.4 * usual and not _are_chunks(breaks, times)
    if not exact:
        breaks = _lasting_steps(times)
    lost = np.zeros(times.size, np.intp)
    while breaks.size:
        sizes, step, wander = _step_sizes(times, breaks)
        if exact:  # the gap itself is the better measure, if the delay lasts
            jumps = gaps[breaks - 1] - step
            sizes = np.where(sizes > jumps / 2, jumps, 0.0)
        # On a clock that wanders by itself, a step of that size is no evidence.
        believed = sizes > max(step / 2, 3 * wander)
        if believed.all():
            lost[breaks] = np.round(sizes / step)
            break
        breaks = breaks[believed]
    return lost


def _are_chunks(breaks: _Index, times: FloatArray) -> bool:
    """Tell the even beat of chunks whose samples were dated at too high a rate."""
    if breaks.size < 10:
        return False
    length = np.median(np.diff(breaks))
    throughout = breaks.size * length > 0.8 * times.size
    even = (np.diff(breaks) == length).mean() > 0.8
    return bool(throughout and even and np.median(np.diff(times[breaks])) < 1.5)


def _step_sizes(times: FloatArray, breaks: _Index) -> tuple[FloatArray, float, float]:
    """Fit parallel lines between breaks; give their steps, slope and error."""
    index = np.union1d(_prompt(times), breaks - 1)
    part, stamps = np.searchsorted(breaks, index, side="right"), times[index]
    weights = np.ones(index.size)
    for _ in range(3):
        middles = np.bincount(part, weights * index) / np.bincount(part, weights)
        centred = index - middles[part]
        step = float((weights * centred) @ stamps / (weights @ centred**2))
        pieces = np.split(stamps - step * index, np.searchsorted(index, breaks))
        heights = np.array([np.median(piece) for piece in pieces])
        late = stamps - step * index - heights[part]
        weights = np.where(_is_steady(late, step), 1.0, 1e-9)
    # Each step is measured close by, where a slow wander adds little to it.
    reach = max(round(_WINDOWS[-1] * _BLOCK * index.size / times[-1]), 1)
    sizes = [np.median(b[:reach]) - np.median(a[-reach:]) for a, b in pairwise(pieces)]
    return np.array(sizes), step, _spread(_levels(late, times[-1]))


def _lasting_steps(times: FloatArray) -> _Index:
    """Find where jittered or chunked stamps become later and stay so."""
    step = times[-1] / (times.size - 1)
    kept = _prompt(times)
    size = max(round(_BLOCK / step * kept.size / times.size), 1)
    blocks = kept[: kept.size // size * size].reshape(-1, size)
    if len(blocks) < 4 * _WINDOWS[0]:
        return kept[:0]
    step = _step_between_losses(times, blocks, step)
    late = times - step * np.arange(times.size)
    levels = np.median(late[blocks], axis=1)
    found: dict[int, int] = {}  # from block to sample
    for window in (w for w in _WINDOWS if 4 * w <= len(blocks)):
        for block, low, high in _steps_in(levels, window, 0.7 * step):
            if all(abs(block - other) > window for other in found):
                near = blocks[max(block - window, 0) : block + window].ravel()
                found[block] = _place(late, near, low, high)
    return np.unique(np.array(list(found.values()), np.intp))


def _step_between_losses(times: FloatArray, blocks: _Index, step: float) -> float:
    """Measure the sampling interval over short spans, most of which hold no loss."""
    middles = blocks.mean(axis=1)
    for lag in (1, 3):
        levels = np.median(times[blocks] - step * blocks, axis=1)
        rises = levels[lag:] - levels[:-lag]
        whole = np.abs(rises - np.median(rises)) <= 4 * _spread(rises) + 0.6 * step
        step += rises[whole].sum() / (middles[lag:] - middles[:-lag])[whole].sum()
    return float(step)


def _steps_in(
    levels: FloatArray, window: int, least: float
) -> list[tuple[int, float, float]]:
    """List sudden, lasting rises as (block, level before, level after)."""
    medians = np.median(sliding_window_view(levels, window), axis=1)
    rises = medians[window:] - medians[:-window]
    least = max(least, _SURE * _spread(rises))
    above = np.diff(np.r_[0, rises > least, 0])
    steps = []
    for first, stop in np.flatnonzero(above).reshape(-1, 2).tolist():
        # A median turns when half its window has passed the step.
        high = np.flatnonzero(rises[first:stop] > rises[first:stop].max() / 2)
        at = first + int(np.median(high))
        block, rise, short = at + window, rises[at], max(window // 4, 2)
        past = medians[max(at - _HORIZON, 0) : at + 1]
        lasts = medians[block : block + _HORIZON].min() - past.max() > rise / 3
        span = levels[block - window // 2 - 1 : block + window // 2 + 1]
        brief = np.median(sliding_window_view(span, short), axis=1)
        sudden = (brief[short:] - brief[:-short]).max() > rise / 2
        if rise > least and lasts and sudden:
            steps.append((block, medians[at], medians[block]))
    return steps


def _place(late: FloatArray, near: _Index, low: float, high: float) -> int:
    """Give the first sample after a step from one level of lateness to another."""
    cost = np.cumsum(np.abs(late[near] - low) - np.abs(late[near] - high))
    before = int(cost[:-1].argmin())
    first, last = near[before], near[before + 1]
    return int(first + 1 + np.diff(late[first : last + 1]).argmax())
