"""Granger causality of two channels, from their spectra alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from ..._errors import InputError
from ..._logging import warn
from ..._types import FloatArray
from ...spectral._views import coefficients
from ...spectral.fourier._spectra import Spectra

_FEWEST_SEGMENTS = 5
_MOST_ITERATIONS = 60
_TOLERANCE = 1e-7
_MOST_DOUBLINGS = 4
_MOST_WRAPPED = 1e-6
_UNLIKE_SPECTRA = 1e5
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
    """Give a pair's Granger causality.

    The factorisation treats lags as circular. After a steep filter they reach far, and
    wrapping them gives wrong values. So the segments are padded until they do not wrap.
    """
    names = f"{spectra.ch_names[seed]!r} and {spectra.ch_names[target]!r}"
    rows = pair_rows(spectra, seed, target)
    _check_pair(spectral_matrix(rows), names)
    segments = fft.irfft(rows, spectra.n_fft)
    least = int(np.ceil(2 * spectra.durations.max() * spectra.sfreq / spectra.n_fft))
    for padding in least * 2 ** np.arange(_MOST_DOUBLINGS + 1):
        n_fft = int(padding) * spectra.n_fft
        matrix = spectral_matrix(np.stack([fft.rfft(x, n_fft) for x in segments]))
        # Reversing time conjugates the cross-spectrum.
        factors = factorise(np.stack([matrix, matrix.conj()]), n_fft)
        if factors is not None and _wrapped_share(factors, n_fft) < _MOST_WRAPPED:
            forward, backward = (x[:, ::padding] for x in geweke(factors, n_fft))
            net = forward - backward
            return Granger(forward[0], backward[0], (net[0] - net[1]) / 2)
    raise InputError(
        f"The spectra of {names} are too steep to factorise for Granger causality. "
        "Filter them less, resample to just above the band they hold, or use "
        "method='psi'."
    )


def pair_rows(spectra: Spectra, seed: int, target: int) -> Any:
    """Give the coefficients at unit power; shape (2, segments and tapers, bins)."""
    rows = coefficients(spectra)[:, [seed, target]].reshape(len(spectra.freqs), 2, -1)
    rows /= np.linalg.norm(rows, axis=(0, 2), keepdims=True)
    return np.ascontiguousarray(rows.transpose(1, 2, 0))


def spectral_matrix(rows: Any) -> Any:
    """Give a pair's spectra and cross-spectra; shape (bins, 2, 2)."""
    matrix = np.einsum("irf,jrf->fij", rows, rows.conj())
    # Without a taper, removing the mean leaves nothing at 0 Hz.
    if matrix[0, 0, 0].real < 1e-12 * matrix[1, 0, 0].real:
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


def _check_pair(matrix: Any, names: str) -> None:
    power = np.diagonal(matrix, axis1=1, axis2=2).real
    if not (np.abs(matrix[:, 0, 1]) ** 2 < _SAME_SIGNAL * power.prod(axis=1)).all():
        raise InputError(
            f"At some frequencies, {names} hold the same signal or none, so they have "
            "no Granger causality. Leave this pair out, or use method='psi'."
        )
    # Both have the same total power, so this compares how flat their spectra are.
    if abs(np.log(power[:, 0] / power[:, 1]).mean()) > np.log(_UNLIKE_SPECTRA):
        warn(
            f"One of {names} seems to be low-pass filtered far more than the other. "
            "Granger causality takes that for a lead, and its net value can miss a "
            "true one. Filter both alike, or use method='psi'."
        )


def _wrapped_share(factor: Any, n_fft: int) -> float:
    """Give the largest share of a channel's filter that lies at negative lags."""
    energy = np.square(fft.irfft(factor, n_fft, axis=-3)).sum(axis=-1)
    return float((energy[:, n_fft // 2 + 1 :].sum(axis=1) / energy.sum(axis=1)).max())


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
