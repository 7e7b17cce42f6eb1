"""Cycles from the pulses of a trigger."""

import numpy as np
from scipy.signal import find_peaks

from ..._errors import listing
from ..._logging import warn
from ..._types import FloatArray
from ._levels import NoCyclesError, bridged, check_pace, passages, usual_step

_FEWEST = 3
_BOUNCE = 0.06  # s; a contact that opens for less than this has not opened
_BOUNCE_SHARE, _LONGEST_BOUNCE = 0.12, 0.25  # of the cycle, and in s: for slow cycles
# The usual step in the log of the intervals. It is about 1 for pulses at random times.
_MOST_UNEVEN = 0.65


def from_pulses(x: FloatArray, sfreq: float, *, digital: bool) -> FloatArray:
    """Give the time at which each pulse begins; ``digital`` channels have no noise."""
    y = _scaled(x, sfreq)
    if y is None:
        raise NoCyclesError(
            f"it holds fewer than {_FEWEST} pulses that stand clear of its noise"
        )
    _, reached, rising = passages(y, 0.3, 0.5)
    # The start of a pulse is not seen if it lies in a gap.
    times = _debounced(reached / sfreq, rising, np.isfinite(y[reached - 1]))
    # A converter's last bit flickers both ways, so such pulses must be more regular.
    step = usual_step(np.log(np.diff(times)))
    uneven = step > _MOST_UNEVEN
    if np.sum(y < -0.7) > 0.2 * np.sum(y > 0.7):
        uneven = step > _MOST_UNEVEN / 4 or times.size < 2 * _FEWEST
    if uneven and not digital:
        raise NoCyclesError("its pulses come at random times, as noise does")
    return times


def from_codes(x: FloatArray, sfreq: float) -> FloatArray:
    """Give the time of each pulse of a stim channel that holds several codes."""
    values, counts = np.unique(x, return_counts=True)
    rest = values[counts.argmax()]
    steps = np.flatnonzero(np.diff(x)) + 1
    codes, first, counts = np.unique(
        x[steps][x[steps] != rest], return_index=True, return_counts=True
    )
    if np.median(counts) == 1 and counts.max() < _FEWEST:  # they count the cycles
        return steps[x[steps] != rest] / sfreq
    # A last cycle that was cut short must not decide between a start and an end code.
    frequent = np.flatnonzero(counts >= 0.9 * counts.max() - 1)
    code = codes[frequent[first[frequent].argmin()]]
    warn(
        f"The stim channel holds the codes {listing(map(int, codes))}; the cycles "
        f"start at code {code:g}. For another code, make annotations with "
        "mne.find_events and mne.annotations_from_events."
    )
    _, reached, rising = passages((x == code).astype(float), 0.3, 0.5)
    return _debounced(reached / sfreq, rising, np.ones(rising.size, dtype=bool))


def has_pulses(x: FloatArray, sfreq: float) -> bool:
    """Tell a channel that rests at one level, and jumps to another."""
    y = _scaled(x, sfreq)
    if y is None:
        return False
    left, reached, rising = passages(y, 0.25, 0.75)
    rise = np.median((reached - left)[rising]) if rising.any() else np.inf
    if rise > 0.02 * sfreq + 1:  # an angle takes its time from one level to the other
        return False
    # A heartbeat is quick too. But it does not jump or stay at its top, and the
    # channel is not silent in between.
    jumps = rise <= 1
    stays = np.quantile(y[y > 0.5], 0.25) > 0.9
    silent = np.quantile(np.abs(y[y < 0.5]), 0.8) < 0.02
    return bool(jumps or stays or silent)


def _scaled(x: FloatArray, sfreq: float) -> FloatArray | None:
    """Scale to 0 at rest and 1 in a pulse; None unless the two stand well apart."""
    y = _on_steady_rest(x, sfreq)
    if y is None:  # the rest may drift; its running median is blind to brief pulses
        step = max(int(0.25 * sfreq), 1)
        blocks = bridged(x)[: x.size // step * step].reshape(-1, step)
        middles = (np.arange(len(blocks)) + 0.5) * step
        rest = np.interp(np.arange(x.size), middles, np.median(blocks, axis=1))
        y = _on_steady_rest(x - rest, sfreq)
    return y


def _on_steady_rest(x: FloatArray, sfreq: float) -> FloatArray | None:
    seen = x[np.isfinite(x)]
    # A level that lasts a third of the time can be the rest, so that the rising edge
    # of a square wave is marked whichever half is a little longer.
    low, middle = np.quantile(seen, [0.3, 0.5])
    up, down = (
        _heights(np.nan_to_num(y, posinf=0.0, neginf=0.0), sfreq)
        for y in (x - low, middle - x)
    )
    # A pulse may swing back as far as it rose, and is then marked where it rises.
    if _outstanding(down) > 1.5 * _outstanding(up):
        y, heights = middle - x, down
    else:
        y, heights = x - low, up
    if not (top := _outstanding(heights)):
        return None
    height = np.median(heights[heights > 0.3 * top])
    y = y / height
    y -= np.median(y[y < 0.5])
    # In noise and in EMG, peaks of every height occur, and of both signs.
    resting = y[y < 0.5]
    clear = np.quantile(np.abs(resting), 0.8) < 0.15
    alike = np.mean(np.abs(heights[heights > 0.4 * height] / height - 1) < 0.35) > 0.8
    rising = passages(y, 0.3, 0.5)[2]
    # What crosses the level many times and also swings far below its rest is EMG.
    one_sided = np.sum(resting < -0.3) <= 0.25 * np.sum(y > 0.3) or (
        rising.sum() < 1.5 * np.sum(heights > 0.5 * height)
    )
    return y if clear and alike and one_sided else None


def _heights(y: FloatArray, sfreq: float) -> FloatArray:
    """Give the heights of the peaks, highest first, and one for each brief pulse."""
    peaks = find_peaks(y, height=1e-300, distance=max(0.15 * sfreq, 1))[0]
    return np.sort(y[peaks])[::-1]


def _outstanding(heights: FloatArray) -> float:
    """Give the height of a pulse, whatever that of one or two artefacts."""
    return float(heights[_FEWEST - 1]) if heights.size >= _FEWEST else 0.0


def _debounced(edges: FloatArray, rising: np.ndarray, seen: np.ndarray) -> FloatArray:
    """Keep the rising edges that follow a rest; edges rise and fall in turn."""
    rests = np.diff(edges, prepend=-np.inf)
    times = edges[rising & (rests > _BOUNCE)]
    if times.size >= _FEWEST:
        usual = np.quantile(np.diff(times), 0.75)
        shortest = np.clip(_BOUNCE_SHARE * usual, _BOUNCE, _LONGEST_BOUNCE)
        times = edges[rising & seen & (rests > shortest)]
    if times.size < _FEWEST:
        raise NoCyclesError(f"it holds fewer than {_FEWEST} separate pulses")
    check_pace(float(np.median(np.diff(times))))
    return times
