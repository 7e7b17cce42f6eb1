"""Removing the stride-locked envelope, which otherwise passes for coherence.

The template is a channel's mean over time-normalised segments. Only the template
is stretched to fit a segment; the signal keeps its own time.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander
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
_SEAM_WIDTH = 0.01
_COARSE = 0.004
_BUMP_SPACING = 0.012
_TRANSIENT_MARGIN = 0.02
_TRANSIENT_POWER = 0.3  # of what varies between strides at the same moment

_SPLIT = 13.5  # Hz, between alpha and beta
_ALWAYS = 2  # the template and a constant
# Fitting a shape to a band that holds little of it would only cost signal.
_LEAST_SLOW, _LEAST_FAST = 0.003, 0.02

_Shapes = list[NDArray[np.float64]]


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
    aligned = np.array([np.interp(grid, places[len(s)], s) for s in signals])
    duration = typical / sfreq
    shapes = np.array(
        [
            *_variations(aligned.mean(axis=0), duration, segments.seam),
            *_transients(aligned, duration),
        ]
    )
    norms = np.linalg.norm(shapes, axis=1)
    shapes = np.ascontiguousarray(shapes.T / np.where(norms > 0, norms, 1.0))
    for n, place in places.items():
        basis = shapes.take(np.rint(place).astype(np.intp), axis=0)
        basis[:, 0] = np.interp(place, grid, shapes[:, 0])
        live = [i for i in np.flatnonzero(lengths == n) if np.ptp(signals[i])]
        basis *= np.sqrt(len(grid) / n)  # back to unit energy
        residual[live, 0, :n] = _regress_by_band(basis, rows[live, :n], n / sfreq)
    return result


def _variations(
    template: NDArray[np.float64], duration: float, seam: float | None
) -> _Shapes:
    """Give the template and the ways a stride departs from it.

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
    if seam is not None:  # two strides meet here, each with its own gain and timing
        since = (np.linspace(0, 1, len(template)) - seam) * duration
        step = np.tanh(since / _SEAM_WIDTH)
        shapes += [step, level * step, slope * step, 1 - step**2]
    return shapes


def _transients(aligned: NDArray[np.float64], duration: float) -> _Shapes:
    """Give a row of narrow bumps over each sharp feature that repeats every stride.

    A derivative follows only shifts smaller than the feature, so an impact would
    stay and pass for beta coherence. The bumps fit it wherever it lands.
    """
    n_segments, n_points = aligned.shape
    step = max(round(_COARSE * n_points / duration), 1)
    coarse = aligned[:, : n_points - n_points % step].reshape(n_segments, -1, step)

    def smooth(values: NDArray[np.float64], seconds: float) -> NDArray[np.float64]:
        return gaussian_filter1d(values, seconds * n_points / duration / step)

    means = coarse @ np.full(step, 1 / step)
    sharp = smooth(means, _COARSE) - smooth(means, _LOCAL_SMOOTHING)
    repeating = smooth(sharp.mean(axis=0) ** 2, _BUMP_SPACING)
    varying = smooth(sharp.var(axis=0, ddof=1), _BUMP_SPACING)
    # The second bound keeps the noise of a few segments from counting.
    least = max(_TRANSIENT_POWER + 1 / n_segments, 8 / n_segments)
    found = (np.flatnonzero(repeating > least * varying) + 0.5) * step
    time, found = (
        points * duration / n_points for points in (np.arange(n_points), found)
    )
    return [
        np.exp(-(((time - centre) / _BUMP_SPACING) ** 2))
        for centre in np.arange(0, duration, _BUMP_SPACING)
        if (np.abs(found - centre) <= _TRANSIENT_MARGIN).any()
    ]


def _regress_by_band(
    basis: NDArray[np.float64], signals: NDArray[np.float64], duration: float
) -> NDArray[np.float64]:
    """Fit slow and fast content apart.

    One fit to both would take a share of a true beta drive for envelope, and in
    subtracting it, write the drive into alpha.
    """
    n_times = len(basis)
    angles = (np.arange(n_times) + 0.5) * np.pi / n_times
    waves = chebvander(np.cos(angles), min(int(2 * _SPLIT * duration), n_times // 2))
    waves /= np.sqrt(np.einsum("ij,ij->j", waves, waves))
    signals = signals - signals.mean(axis=1, keepdims=True)
    slow_basis, slow = waves.T @ basis, signals @ waves
    fast_basis, fast = basis - waves @ slow_basis, signals - slow @ waves.T
    slow = _regress_out(slow_basis, slow, _LEAST_SLOW)
    return slow @ waves.T + _regress_out(fast_basis, fast, _LEAST_FAST)


def _regress_out(
    basis: NDArray[np.float64], signals: NDArray[np.float64], least: float
) -> NDArray[np.float64]:
    """Remove the first shapes, and the others where they have ``least`` energy."""
    gram = basis.T @ basis
    scale, energy = np.ones(len(gram)), np.diag(gram)[:_ALWAYS]
    scale[:_ALWAYS] = np.where(energy > 1e-12, energy, np.inf) ** -0.5
    values, vectors = np.linalg.eigh(gram * np.outer(scale, scale))
    axes = scale[:, None] * vectors[:, values > least] / np.sqrt(values[values > least])
    return signals - (signals @ basis @ axes @ axes.T) @ basis.T
