"""Removing the stride-locked envelope, which otherwise passes for coherence.

The template is a channel's mean over time-normalised segments. Only the template
is stretched to fit a segment; the signal keeps its own time.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from ._extents import Segments

# In seconds. More smoothing of the template would leave sharp features behind;
# less of the other shapes would let their noise take a true beta drive away.
_GRID = 0.001
_SHIFT_SMOOTHING = 0.012
_LOCAL_SMOOTHING = 0.016
_LOCAL_SPAN = 0.2
_MOST_LOCAL_TERMS = 8


def remove_envelope(segments: Segments, channel: int, sfreq: float) -> Segments:
    """Regress one channel's mean course out of each of its segments."""
    lengths = segments.lengths
    rows = segments.data[:, segments.picks[channel]]
    signals = [row[:n] for row, n in zip(rows, lengths, strict=True)]
    residual = np.zeros((len(lengths), 1, lengths.max()))
    result = Segments(residual, np.array([0]), lengths, segments.positions)
    if not all(np.isfinite(signal).all() for signal in signals):
        residual[:] = np.nan  # for the transform to name the channel
        return result
    typical = float(np.median(lengths))
    grid = np.arange(int(np.clip(typical / sfreq / _GRID, min(typical, 16), typical)))
    places = {n: np.linspace(0, grid[-1], n) for n in np.unique(lengths)}
    template = np.mean([np.interp(grid, places[len(s)], s) for s in signals], axis=0)
    shapes = _variations(template, typical / sfreq)
    for n, place in places.items():
        basis = shapes.take(np.rint(place).astype(np.intp), axis=0)
        basis[:, 0] = np.interp(place, grid, shapes[:, 0])
        live = [i for i in np.flatnonzero(lengths == n) if np.ptp(signals[i])]
        residual[live, 0, :n] = _regress_out(basis, rows[live, :n])
    return result


def _variations(template: NDArray[np.float64], duration: float) -> NDArray[np.float64]:
    """Give, as columns, the template and the ways a stride departs from it.

    Gain and timing vary by stride, and also from burst to burst within one: slow
    cosines let both change along the segment.
    """

    def smooth(seconds: float, order: int) -> NDArray[np.float64]:
        sigma = seconds * len(template) / duration
        return gaussian_filter1d(template, sigma, order=order, mode="nearest")

    template = template - template.mean()
    level, slope = smooth(_LOCAL_SMOOTHING, 0), smooth(_LOCAL_SMOOTHING, 1)
    level -= level.min()  # a gain scales the rise above rest, whatever the offset
    shapes = [template, np.ones_like(template), smooth(_SHIFT_SMOOTHING, 1)]
    for k in range(min(round(duration / _LOCAL_SPAN), _MOST_LOCAL_TERMS)):
        wave = np.cos(np.linspace(0, (k + 1) * np.pi, len(template)))
        shapes += [level * wave, slope * wave]
    norms = np.linalg.norm(shapes, axis=1)
    return np.transpose(shapes) / np.where(norms > 0, norms, 1.0)


def _regress_out(
    basis: NDArray[np.float64], signals: NDArray[np.float64]
) -> NDArray[np.float64]:
    signals = signals - signals.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(basis.T @ basis)
    real = values > 1e-9 * values[-1]
    inverse = (vectors[:, real] / values[real]) @ vectors[:, real].T
    return signals - (signals @ basis @ inverse) @ basis.T
