"""Fitting one device's clock to another's from the pulses that both saw."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._logging import logger, warn
from ..._types import FloatArray

_Index = NDArray[np.intp]
_MAX_DRIFT = 5e-3  # allows for a rate that a header has rounded
_PAIRING = 0.05  # s; pulses further apart are never the same pulse
_JITTER = 0.003  # s RMS, allowed on top of the sample periods
_N_ANCHORS, _N_TRIED = 16, 12
_REMEDY = "Give rough offsets= as well, right to half the pulse spacing."


@dataclass(frozen=True)
class Clock:
    """Maps a device's seconds to those of the first recording."""

    offset: float = 0.0
    rate: float = 1.0

    def __call__(self, times: FloatArray | float) -> FloatArray:
        """Convert times."""
        return self.offset + self.rate * np.asarray(times, dtype=float)


@dataclass(frozen=True)
class Train:
    """A recording's pulse times, with its length and sample period, in seconds."""

    times: FloatArray
    duration: float
    period: float


@dataclass(frozen=True)
class _Match:
    """A clock, the pulses that it pairs, and their RMS distance."""

    clock: Clock
    first: _Index
    other: _Index
    residual: float


def fit_clock(first: Train, other: Train, near: float | None, name: str) -> Clock:
    """Find offset and drift; ``near`` is a rough offset that settles ambiguity."""
    spacing = np.median(np.diff(first.times)) if first.times.size > 1 else math.inf
    periods = math.hypot(first.period, other.period)
    tolerance = min(_PAIRING + periods, spacing / 3)
    matches = [
        _grow(first.times, other.times, i, j, tolerance)
        for i, j in _seeds(first.times, other.times, tolerance, near)
    ]
    if near is not None:
        matches = [m for m in matches if abs(m.clock.offset - near) < spacing / 2]
    limit = _JITTER + periods / 2
    # Nearly even pulses all pair up in order, however badly; a true match has fewer.
    most = max((m.first.size for m in matches), default=0)
    close = [m for m in matches if m.residual <= limit and m.first.size >= 0.8 * most]
    best = max(
        close or matches, key=lambda m: (m.first.size, -m.residual), default=None
    )
    best = _check_fit(best, first, other, limit, name)
    middle = other.times[best.other].mean()
    rivals = [
        m
        for m in matches
        if abs(m.clock(middle) - best.clock(middle)) > tolerance
        and m.residual <= limit
        and m.first.size >= max(2, min(0.8 * best.first.size, best.first.size - 1))
    ]
    _check_unique(best, rivals, first, other, name)
    if near is None and _may_be_two_of_many(best, first, other):
        _warn_of_order(name)
    clock = _without_unfounded_drift(best, first, other, periods, name)
    logger.info(
        f"Synchronised {name} on {best.first.size} pulses (of {first.times.size} and "
        f"{other.times.size}): offset {clock.offset:.5f} s, drift "
        f"{(clock.rate - 1) * 1e6:.1f} ppm, residual {best.residual * 1e3:.3f} ms RMS."
    )
    return clock


def nearest(ordered: FloatArray, times: FloatArray) -> _Index:
    """Give the position of the closest of some ordered times."""
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, times)


def _seeds(
    a: FloatArray, b: FloatArray, tolerance: float, near: float | None
) -> list[tuple[int, int]]:
    """Propose pairs of pulses whose neighbours agree too."""
    seeds = []
    for j in np.unique(np.linspace(0, b.size - 1, _N_ANCHORS).astype(int)):
        lags = b[max(j - 6, 0) : j + 7] - b[j]
        expected = a[:, np.newaxis] + lags
        miss = np.abs(a[nearest(a, expected)] - expected)
        score = (miss <= tolerance + _MAX_DRIFT * np.abs(lags)).sum(axis=1)
        # Ties go to the pairing that overlaps most, or that lies closest to the hint.
        away = np.abs(np.arange(a.size) - j if near is None else a - b[j] - near)
        order = np.lexsort((away, -score) if near is None else (away,))
        seeds += [(int(i), int(j)) for i in order[:_N_TRIED]]
    return seeds


def _grow(a: FloatArray, b: FloatArray, i: int, j: int, tolerance: float) -> _Match:
    """Pair pulses outwards from one pair, refitting the clock on the way."""
    match = _fit(a, b, np.array([i]), np.array([j]))
    for reach in (1 << power for power in range(b.size.bit_length() + 2)):
        tried = np.arange(max(j - reach, 0), min(j + reach + 1, b.size))
        low, high = b[match.other[[0, -1]]]
        doubt = min(_MAX_DRIFT, tolerance / max(high - low, tolerance))
        beyond = np.abs(b[tried] - b[tried].clip(low, high))
        mapped = match.clock(b[tried])
        partner = nearest(a, mapped)
        paired = np.abs(a[partner] - mapped) <= tolerance + doubt * beyond
        paired &= tried[nearest(mapped, a[partner])] == tried
        if paired.any():
            match = _fit(a, b, partner[paired], tried[paired])
    return match


def _fit(a: FloatArray, b: FloatArray, first: _Index, other: _Index) -> _Match:
    """Fit a line of plausible slope through paired pulses."""
    x, y = b[other] - b[other].mean(), a[first] - a[first].mean()
    rate = x @ y / (x @ x) if x.size > 1 else 1.0
    rate = min(max(rate, 1 - _MAX_DRIFT), 1 + _MAX_DRIFT)
    clock = Clock(float(a[first].mean() - rate * b[other].mean()), float(rate))
    return _Match(clock, first, other, math.sqrt(np.mean((y - rate * x) ** 2)))


def _unpaired(match: _Match, first: Train, other: Train) -> list[FloatArray]:
    """Give each device's lone pulses from the time when both were recording."""
    start = max(0.0, match.clock.offset)
    stop = min(first.duration, float(match.clock(other.duration)))
    lone = (
        np.delete(first.times, match.first),
        match.clock(np.delete(other.times, match.other)),
    )
    return [times[(times > start) & (times < stop)] for times in lone]


def _check_fit(
    match: _Match | None, first: Train, other: Train, limit: float, name: str
) -> _Match:
    """Refuse a match that is no better than chance, or that no steady clock gives."""
    counts = first.times.size, other.times.size
    n_paired = 0 if match is None else match.first.size
    lone = [] if match is None else _unpaired(match, first, other)
    if (
        match is None
        or n_paired < min(3, max(counts))
        # Any two pairs fit some line, so they are no evidence.
        or max(n_paired - 2, 0) < 1.5 * min(times.size for times in lone)
    ):
        raise InputError(
            f"The sync pulses of {name} do not match the first recording's: only "
            f"{n_paired} pair up, of {counts[1]} and {counts[0]}. Check the files, "
            "their sampling rates and sync, or give offsets instead."
        )
    low, high = first.times[match.first[[0, -1]]]
    astray = max(
        min((times < low).sum() for times in lone),
        min((times > high).sum() for times in lone),
    )
    if match.residual > limit or astray > 2:
        raise InputError(
            f"The sync pulses of {name} fit a steady clock poorly: the residual is "
            f"{match.residual * 1e3:.1f} ms RMS (limit {limit * 1e3:.1f}), and "
            f"{astray} at one end find no partner. If samples were lost, crop the "
            "recordings to an unbroken part; otherwise give offsets instead."
        )
    if astray:
        warn(
            f"The sync pulses of {name} pair up only from {low:.1f} to {high:.1f} s; "
            "beyond that, samples may have been lost and the alignment be wrong."
        )
    return match


def _check_unique(
    best: _Match, rivals: list[_Match], first: Train, other: Train, name: str
) -> None:
    """Refuse to choose among equally good matches, unless all pulses pair up."""
    if rivals and best.first.size < max(first.times.size, other.times.size):
        raise InputError(
            f"The sync pulses of {name} are ambiguous, as evenly spaced ones are: "
            f"offsets of {best.clock.offset:.3f} and {rivals[0].clock.offset:.3f} s "
            f"both fit. {_REMEDY}"
        )
    if rivals:
        _warn_of_order(name)


def _may_be_two_of_many(match: _Match, first: Train, other: Train) -> bool:
    """Tell whether two pulses, paired one further on, still leave a long overlap."""
    if match.first.size != 2:
        return False
    spacing = np.ptp(first.times[match.first])
    starts = match.clock.offset + np.array([-spacing, spacing])
    overlaps = np.minimum(first.duration, starts + other.duration) - starts.clip(0)
    return bool(overlaps.max() > min(first.duration, other.duration) / 3)


def _warn_of_order(name: str) -> None:
    warn(
        f"The sync pulses of {name} are evenly spaced and were paired in order, "
        f"which is right only if both devices saw the same first pulse. {_REMEDY}"
    )


def _without_unfounded_drift(
    match: _Match, first: Train, other: Train, periods: float, name: str
) -> Clock:
    """Drop a drift that is less certain than real clocks are (about 100 ppm)."""
    times = other.times[match.other]
    noise = max(match.residual, periods / math.sqrt(12))
    spread = times.std() * math.sqrt(times.size)
    if noise < spread * max(1e-4, abs(match.clock.rate - 1) / 3):
        return match.clock
    shared = min(first.duration, other.duration)
    if shared > 40:
        warn(
            f"The sync pulses of {name} are too few or too close to measure drift, so "
            f"only the offset is corrected; 50 ppm would add {shared * 0.05:.0f} ms "
            "by the end. Record pulses at both ends."
        )
    return Clock(float(np.mean(first.times[match.first] - times)))
