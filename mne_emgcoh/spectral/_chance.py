"""The coherence that segments of these energies would have by chance."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._coherence_math import debias_uneven
from .._numerics import divide_or_zero
from .._parallel import map_threads
from .._types import FloatArray
from ._cross import coherence_values
from ._pairs import Pairs
from .fourier._spectra import Spectra

# Values handled at once, so that temporary arrays stay small. It changes no result.
_BLOCK_VALUES = 2**17
# Larger results are in single precision, which halves their time and size. Seven
# digits are far more than the sampling error leaves of a chance level.
_MOST_DOUBLES = 2**16


def chance_levels(
    spectra: Spectra, pairs: Pairs, coherence: Any, n_jobs: int | None = None
) -> NDArray[Any]:
    """Give the chance level of each value of ``coherence``; shape (pairs, freqs).

    With each segment's cross-product c it is Σ |c|² / (Sxx Syy): the mean coherence
    if the phases were random. That is 1 / L on average for segments of equal energy.
    """
    return _levels(spectra._coefs, pairs, coherence, spectra._inflation, n_jobs)


def debiased_values(
    spectra: Spectra, pairs: Pairs, n_jobs: int | None = None
) -> tuple[FloatArray, FloatArray]:
    """Give coherence, and the same without its bias; shapes (pairs, freqs)."""
    values = coherence_values(spectra, pairs, n_jobs)
    return values, debias_uneven(values, chance_levels(spectra, pairs, values, n_jobs))


def debiased_of_two(coefs: NDArray[np.complex128], inflation: float) -> FloatArray:
    """Give the debiased coherence of coefficients (bins, 2, segments, tapers)."""
    rows = coefs.reshape(len(coefs), 2, -1)
    power = np.vecdot(rows, rows).real.prod(axis=1)
    values = divide_or_zero(np.abs(np.vecdot(rows[:, 0], rows[:, 1])) ** 2, power)
    values = np.minimum(values, 1.0)
    energy = np.square(coefs.real) + np.square(coefs.imag)
    if coefs.shape[3] == 1:
        shared = np.vecdot(energy[:, 0, :, 0], energy[:, 1, :, 0])
        chance = _inflated(divide_or_zero(shared, power), inflation)
    else:
        cross, energy = np.vecdot(coefs[:, 0], coefs[:, 1]), energy.sum(axis=-1)
        own = divide_or_zero(np.vecdot(cross, cross).real, power)
        shared = divide_or_zero(np.vecdot(energy[:, 0], energy[:, 1]), power)
        chance = chance_from_sums(values, own, shared, inflation)
    return debias_uneven(values, chance)


def chance_from_sums(
    coherence: Any, own: Any, shared_power: Any, inflation: float
) -> Any:
    """Give the chance level from Σ |c|² and Σ x y, both divided by Sxx Syy.

    Here x and y are a segment's powers. The level is the k for which (C − k) / (1 − k)
    equals (C − Σ |c|²) / (1 − Σ x y). With one taper, the two sums are the same.
    """
    rest = 1 - shared_power - coherence + own
    level = divide_or_zero(own - coherence * shared_power, rest)
    return _inflated(np.where(rest > 1e-6, np.minimum(level, 1.0), own), inflation)


def _inflated(level: Any, inflation: float) -> Any:
    """Raise a level for overlap and the envelope template, but not above 1."""
    if inflation == 1:
        return level
    return np.minimum(level * inflation, (1 + level) / 2)


def _levels(
    coefs: Any, pairs: Pairs, coherence: Any, inflation: float, n_jobs: int | None
) -> NDArray[Any]:
    dtype = np.float64 if coherence.size <= _MOST_DOUBLES else np.float32
    result = np.empty(coherence.shape[::-1], dtype=dtype)
    used, n_tapers = pairs.channels(), coefs.shape[3]
    ends = np.searchsorted(used, [pairs.seeds, pairs.targets])
    largest = max(used.size * coefs.shape[2] * n_tapers**2, len(pairs))
    step = max(_BLOCK_VALUES // largest, 1 if n_tapers > 1 else 4)

    def work(first: int) -> None:
        bins = slice(first, first + step)
        block = coefs[bins] if used.size == coefs.shape[1] else coefs[bins][:, used]
        power = np.abs(block)
        np.square(power, out=power)
        power = power[..., 0] if n_tapers == 1 else power.sum(axis=-1)
        scale = divide_or_zero(1.0, power.sum(axis=-1, keepdims=True))
        shares = np.multiply(power, scale, out=np.empty(power.shape, dtype=dtype))
        level = inner_products(shares, ends)
        if n_tapers > 1:
            own = _own_products(block * np.sqrt(scale)[..., None], ends, dtype)
            level = chance_from_sums(coherence[:, bins].T, own, level, inflation)
        else:
            level = _inflated(level, inflation)
        result[bins] = level

    map_threads(work, range(0, len(coefs), step), n_jobs, "Chance levels")
    return result.T


def inner_products(rows: Any, ends: Any) -> Any:
    """Multiply the pairs' rows (bins, channels, values); shape (bins, pairs)."""
    n_channels = rows.shape[1]
    if ends.shape[1] <= 2 * n_channels:
        return np.vecdot(rows[:, ends[0]], rows[:, ends[1]])
    matrix = (rows @ rows.mT).reshape(len(rows), -1)
    return matrix.take(ends[0] * n_channels + ends[1], axis=1)


def _own_products(block: Any, ends: Any, dtype: Any) -> Any:
    """Give Σ |c|², where a segment's c is a sum over its tapers.

    The tapers of a brief burst are not independent, so they cannot count as segments.
    """
    if ends.shape[1] <= block.shape[1] * block.shape[3]:
        cross = np.vecdot(block[:, ends[0]], block[:, ends[1]])
        return np.vecdot(cross, cross).real
    # |c|² is the inner product of the channels' taper-by-taper matrices. Their real
    # part is symmetric and the imaginary antisymmetric, so one real matrix holds both.
    real, imag = block.real.astype(dtype), block.imag.astype(dtype)
    left, right = np.stack([real, imag], -1), np.stack([real - imag, real + imag], -2)
    return inner_products((left @ right).reshape(*block.shape[:2], -1), ends)
