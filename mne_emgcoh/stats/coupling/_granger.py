"""Granger causality of two channels, from their spectra alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from ..._errors import InputError
from ..._types import FloatArray
from ...spectral._views import coefficients
from ...spectral.fourier._spectra import Spectra

_FEWEST_SEGMENTS = 5
_MOST_ITERATIONS = 60
_TOLERANCE = 1e-9
_SAME_SIGNAL = 1 - 1e-8  # a coherence that leaves nothing to predict


@dataclass(frozen=True)
class Granger:
    """Geweke's measures of one pair, at every bin."""

    forward: FloatArray  # from the seed to the target
    backward: FloatArray
    net: FloatArray  # half of what forward minus backward loses when time is reversed


def check_whole_spectrum(spectra: Spectra) -> None:
    """Refuse spectra from which no pair has a Granger causality."""
    if len(spectra.freqs) < spectra.n_fft // 2 + 1:
        raise InputError(
            f"Granger causality needs every frequency up to {spectra.sfreq / 2:g} Hz, "
            f"but these spectra stop at {spectra.freqs[-1]:g} Hz. Leave fmax= out of "
            "compute_spectra, and give it to connectivity."
        )
    if len(spectra) < _FEWEST_SEGMENTS:
        raise InputError(
            f"Granger causality needs at least {_FEWEST_SEGMENTS} segments, got "
            f"{len(spectra)}. Use a longer recording or shorter segments."
        )


def granger(spectra: Spectra, seed: int, target: int) -> Granger:
    """Give a pair's Granger causality."""
    matrix = spectral_matrix(spectra, seed, target)
    names = f"{spectra.ch_names[seed]!r} and {spectra.ch_names[target]!r}"
    coherence = np.abs(matrix[:, 0, 1]) ** 2 / (matrix[:, 0, 0] * matrix[:, 1, 1]).real
    if not coherence.max() < _SAME_SIGNAL:
        raise InputError(
            f"{names} hold the same signal, so they have no Granger causality. Leave "
            "this pair out."
        )
    # Reversing time conjugates the cross-spectrum.
    factors = factorise(np.stack([matrix, matrix.conj()]), spectra.n_fft)
    if factors is None:
        raise InputError(
            f"The spectra of {names} cannot be factorised, so they have no Granger "
            "causality. Use more or longer segments, or method='psi'."
        )
    forward, backward = geweke(factors, spectra.n_fft)
    net = forward - backward
    return Granger(forward[0], backward[0], (net[0] - net[1]) / 2)


def spectral_matrix(spectra: Spectra, seed: int, target: int) -> Any:
    """Give a pair's spectra and cross-spectra; shape (bins, 2, 2)."""
    rows = coefficients(spectra)[:, [seed, target]].reshape(len(spectra.freqs), 2, -1)
    matrix = np.vecdot(rows[:, None], rows[:, :, None])
    if not matrix[0].any():  # without a taper, removing the mean empties this bin
        matrix[0] = matrix[1].real
    return matrix


def minimum_phase(power: FloatArray, n_fft: int) -> Any:
    """Give the causal filter that turns white noise into this power spectrum."""
    cepstrum = fft.irfft(np.log(power), n_fft)
    return np.exp(fft.rfft(cepstrum * _causal_half(n_fft)))


def factorise(matrix: Any, n_fft: int) -> Any:
    """Find the causal F with F F* = matrix by Wilson's iteration; None if it fails.

    The shape is (..., bins, 2, 2).
    """
    factor = np.zeros_like(matrix)
    for i in range(2):
        factor[..., i, i] = minimum_phase(matrix[..., i, i].real, n_fft)
    half, identity = _causal_half(n_fft)[:, None, None], np.eye(2)
    for _ in range(_MOST_ITERATIONS):
        inverse = _inverse(factor)
        error = _product(_product(inverse, matrix), inverse.conj().mT) - identity
        if np.abs(error).max() < _TOLERANCE:
            return factor
        lags = fft.irfft(error, n_fft, axis=-3)
        factor = factor + _product(factor, fft.rfft(lags * half, axis=-3))
    return None


def geweke(factor: Any, n_fft: int) -> tuple[FloatArray, FloatArray]:
    """Give the causality from the first channel to the second, and back."""
    at_no_lag = fft.irfft(factor, n_fft, axis=-3)[..., :1, :, :]
    # Each row is the direction of one channel's own innovation among the two noises.
    own = at_no_lag / np.linalg.norm(at_no_lag, axis=-1, keepdims=True)
    intrinsic = np.abs((factor * own).sum(axis=-1)) ** 2
    causality = np.log((np.abs(factor) ** 2).sum(axis=-1) / intrinsic).clip(min=0)
    return causality[..., 1], causality[..., 0]


def _causal_half(n_fft: int) -> FloatArray:
    """Weigh the lags: 1 if positive, 0 if negative, and 1/2 where the two meet."""
    lags = np.arange(n_fft)
    return np.where((lags == 0) | (2 * lags == n_fft), 0.5, 1.0 * (2 * lags < n_fft))


def _product(a: Any, b: Any) -> Any:
    """Multiply 2 × 2 matrices; for so small a size this is faster than matmul."""
    return a[..., :, :1] * b[..., :1, :] + a[..., :, 1:] * b[..., 1:, :]


def _inverse(m: Any) -> Any:
    determinant = m[..., 0, 0] * m[..., 1, 1] - m[..., 0, 1] * m[..., 1, 0]
    adjugate = m[..., ::-1, ::-1].mT * np.array([[1, -1], [-1, 1]])
    return adjugate / determinant[..., None, None]
