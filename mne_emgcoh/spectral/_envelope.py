"""Removing the stride-locked envelope, which otherwise passes for coherence."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from ._extents import Segments

_GRID = 0.001  # s between the template's points: the only smoothing it gets
_SLOPE_SMOOTHING = 0.008  # s; a derivative amplifies the template's noise


def remove_envelope(segments: Segments, channel: int, sfreq: float) -> Segments:
    """Regress one channel's mean course out of each of its segments."""
    lengths = segments.lengths
    rows = segments.data[:, segments.picks[channel]]
    signals = [row[:n] for row, n in zip(rows, lengths, strict=True)]
    residual = np.zeros((len(lengths), 1, lengths.max()))
    typical = float(np.median(lengths))
    n_points = int(np.clip(typical / sfreq / _GRID, min(typical, 16), typical))
    grid = np.linspace(0.0, 1.0, n_points)
    phases = {n: np.linspace(0.0, 1.0, n) for n in np.unique(lengths)}
    if not all(np.isfinite(signal).all() for signal in signals):
        residual[:] = np.nan
    else:
        template = np.mean([np.interp(grid, phases[len(s)], s) for s in signals], 0)
        shapes = _shapes(template, _SLOPE_SMOOTHING * sfreq * n_points / typical)
        for n, phase in phases.items():
            basis = _orthonormal(np.array([np.interp(phase, grid, s) for s in shapes]))
            for i in np.flatnonzero(lengths == n):
                if np.ptp(signals[i]):
                    centred = signals[i] - signals[i].mean()
                    residual[i, 0, :n] = centred - (basis @ centred) @ basis
    return Segments(residual, np.array([0]), lengths, segments.positions)


def _shapes(template: NDArray[np.float64], sigma: float) -> list[NDArray[np.float64]]:
    return [template, gaussian_filter1d(template, sigma, order=1, mode="nearest")]


def _orthonormal(shapes: NDArray[np.float64]) -> NDArray[np.float64]:
    shapes = shapes - shapes.mean(axis=1, keepdims=True)
    norms = np.linalg.norm(shapes, axis=1, keepdims=True)
    shapes = shapes / np.where(norms > 0, norms, 1.0)
    values, vectors = np.linalg.eigh(shapes @ shapes.T)
    real = values > 1e-10
    return (vectors[:, real] / np.sqrt(values[real])).T @ shapes
