"""Segments of unequal length on one grid, and curves on that grid stretched back."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..._types import FloatArray

_FINEST = 1000.0  # points a second; no envelope has detail beyond that
# Samples handled at once, so that temporary arrays stay in the processor's cache.
_BLOCK_SAMPLES = 2**15


class NormalisedTime:
    """A grid that spans each segment. All channels of the segments share it."""

    def __init__(self, lengths: NDArray[np.int64], sfreq: float):
        typical = float(np.median(lengths))
        self.duration = typical / sfreq
        self.n_times = int(lengths.max())
        step = max(_BLOCK_SAMPLES // self.n_times, 1)
        #: The segments, a few at a time.
        self.blocks = [slice(i, i + step) for i in range(0, len(lengths), step)]
        #: Segments of one length need no stretching, and are their own grid.
        self.is_identity = not np.ptp(lengths)
        self.n_points = self.n_times
        if self.is_identity:
            return
        points = max(min(typical, self.duration * _FINEST), 4)
        n_points = self.n_points = fft.next_fast_len(int(points), real=True)
        # Segments of the same length share one row of each table.
        distinct, self._which = np.unique(lengths, return_inverse=True)
        self._widths = distinct[:, None] / n_points  # samples to a point
        edges = np.arange(n_points + 1) * self._widths
        self._edges = _neighbours(edges, distinct[:, None])
        places = (np.arange(self.n_times) + 0.5) / self._widths - 0.5
        self._places = _neighbours(places, n_points - 1)

    @property
    def rate(self) -> float:
        """Points of the grid in a second of a typical segment."""
        return self.n_points / self.duration

    def to_grid(self, signals: FloatArray) -> FloatArray:
        """Average rows of samples over each point, so that no noise is aliased.

        Whatever follows a segment in its row is ignored.
        """
        signals = signals[:, : self.n_times]
        if self.is_identity:
            return signals
        aligned = np.empty((len(signals), self.n_points))
        for block in self.blocks:
            which, means = self._which[block], aligned[block]
            sums = np.zeros((len(which), self.n_times + 1))
            np.cumsum(signals[block], axis=1, out=sums[:, 1:])
            sums = _between(sums, *self._edges, which)
            np.subtract(sums[:, 1:], sums[:, :-1], out=means)
            means /= self._widths[which]
        return aligned

    def from_grid(self, curves: FloatArray, block: slice = slice(None)) -> FloatArray:
        """Stretch one curve for each segment of a block to that segment's samples."""
        if self.is_identity:
            return curves
        return _between(curves, *self._places, self._which[block])

    def subtract(self, curve: FloatArray, signals: FloatArray) -> None:
        """Subtract one curve from all of the unequal segments, in place."""
        before, share = self._places
        stretched = curve.take(before) + np.diff(curve).take(before) * share
        for block in self.blocks:
            signals[block] -= stretched[self._which[block]]


def _neighbours(
    places: FloatArray, last: NDArray[np.int64] | int
) -> tuple[NDArray[np.intp], FloatArray]:
    """Give the index before each place, and how far beyond it the place lies."""
    places = np.clip(places, 0, last)
    before = np.minimum(places.astype(np.intp), np.subtract(last, 1))
    return before, places - before


def _between(
    rows: FloatArray,
    before: NDArray[np.intp],
    share: FloatArray,
    which: NDArray[np.intp],
) -> FloatArray:
    """Interpolate each row at the places of its own length."""
    flat, at = rows.ravel(), before[which]
    at += np.arange(0, flat.size, rows.shape[1])[:, None]
    low, high = flat.take(at), flat[1:].take(at)
    high -= low
    high *= share[which]
    return np.add(high, low, out=high)
