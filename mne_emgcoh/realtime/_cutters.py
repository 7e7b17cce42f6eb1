"""Deciding, block by block, which spans of a stream become segments."""

from collections import deque
from typing import Protocol

import numpy as np

from ._bursts import BurstDetector
from ._ring import Signal
from ._strikes import StrikeDetector

Span = tuple[int, int]  # first sample, and one past the last
LONGEST_STRIDE = 4.0  # s
_PLAUSIBLE = (0.7, 1.4)  # times the recent strides


class Cutter(Protocol):
    """Gives the spans that each block of the trigger channel reveals."""

    def __call__(self, block: Signal, stop: int) -> list[Span]:
        """Take the block that ends at sample ``stop``."""


class Windows:
    """Segments back to back."""

    def __init__(self, length: int) -> None:
        self._length, self._next = length, 0

    def __call__(self, block: Signal, stop: int) -> list[Span]:
        """Give the next window once it has begun."""
        if stop <= self._next:
            return []
        self._next += self._length
        return [(self._next - self._length, self._next)]


class Locked:
    """Segments of one length at a fixed time from each event."""

    def __init__(
        self, detector: BurstDetector | StrikeDetector, lead: int, length: int
    ) -> None:
        self._detector, self._lead, self._length = detector, lead, length

    def __call__(self, block: Signal, stop: int) -> list[Span]:
        """Give a span for each new event."""
        starts = [event + self._lead for event in self._detector.update(block, stop)]
        return [(start, start + self._length) for start in starts]


class Strides:
    """Segments from one heel strike to the next."""

    def __init__(self, sfreq: float) -> None:
        self._detector, self._longest = StrikeDetector(sfreq), LONGEST_STRIDE * sfreq
        self._lengths: deque[int] = deque(maxlen=7)
        self._last: int | None = None

    def __call__(self, block: Signal, stop: int) -> list[Span]:
        """Give the stride that has just ended, unless it is a pause or a stumble."""
        if not np.isfinite(block).all():
            self._last = None  # The gap may hide a strike.
        spans = []
        for strike in self._detector.update(block, stop):
            if self._last is not None and strike - self._last <= self._longest:
                self._lengths.append(strike - self._last)
                ratio = self._lengths[-1] / np.median(self._lengths)
                if _PLAUSIBLE[0] < ratio < _PLAUSIBLE[1]:
                    spans.append((self._last, strike))
            self._last = strike
        return spans
