"""From segments to Fourier coefficients, in blocks that fit the cache."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._envelope_controls import CONTROLS as ENVELOPE_CONTROLS
from ..._envelope_controls import GENTLE, STRICT
from ..._errors import InputError
from ..._memory import check_fits, scratch
from ..._parallel import map_threads
from ..._types import FloatArray
from ._envelope_control import EnvelopeControl
from ._segments import Segments
from ._strict_envelope import remove_envelope_strictly, slow_waves
from ._tapers import Taper

TEMPLATE_ONLY = "template"  # not for users: what the controls are measured against
# Smaller blocks would suit the cache better, but threads then wait for the GIL.
_BLOCK_SAMPLES = 2**18
_BLOCK_CHANNELS = 2
_MOST_SHARED = 8  # blocks whose tapers are kept for all channels


@dataclass(frozen=True)
class Recipe:
    """How segments become coefficients."""

    taper: Taper
    n_fft: int
    n_freqs: int
    weights: str = "equal"
    detrend: str = "mean"
    resolution: float | None = None

    @property
    def removes_template(self) -> bool:
        """Whether the mean of all segments is removed from each."""
        return self.detrend in (*ENVELOPE_CONTROLS, TEMPLATE_ONLY)

    def weigh(self, lengths: NDArray[Any]) -> FloatArray:
        """Give each segment's weight in the average."""
        return lengths * 1.0 if self.weights == "length" else np.ones(len(lengths))


def transform(
    segments: Segments, recipe: Recipe, names: Sequence[str], n_jobs: int | None
) -> NDArray[np.complex128]:
    """Give weighted coefficients of shape (freqs, channels, segments, tapers).

    A segment with fewer tapers than the most has zeros for the rest.
    """
    lengths = segments.lengths
    n_tapers = max(recipe.taper.count(n) for n in np.unique(lengths))
    shape = (recipe.n_freqs, len(segments.picks), len(lengths), n_tapers)
    check_fits(
        16.0 * np.prod(shape, dtype=float),
        "The Fourier coefficients",
        "Lower fmax, coarsen the resolution, or name fewer channels (picks, pairs).",
    )
    coefs = np.empty(shape, dtype=np.complex128)
    blocks = _even_slices(len(lengths), _BLOCK_SAMPLES // (recipe.n_fft * n_tapers))
    channels = range(shape[1])

    def plain(task: tuple[slice, slice]) -> None:
        group, rows = task
        block = _Block(lengths[rows], recipe, n_tapers)
        for c in channels[group]:
            block.transform(segments.data[rows, segments.picks[c]], coefs[:, c, rows])

    def controlled(c: int) -> None:
        residual = control(c)
        for i, rows in enumerate(blocks):
            block = shared[i] if shared else _Block(lengths[rows], recipe, n_tapers)
            block.transform(residual[rows], coefs[:, c, rows])

    if recipe.removes_template:
        control = _control(segments, recipe)
        few = blocks if len(blocks) <= _MOST_SHARED else []
        shared = [_Block(lengths[rows], recipe, n_tapers) for rows in few]
        map_threads(controlled, channels, n_jobs, "Spectra")
    else:
        groups = _even_slices(shape[1], _BLOCK_CHANNELS)
        map_threads(plain, product(groups, blocks), n_jobs, "Spectra")
    _check_finite(coefs, names)
    _zero_flat(coefs, segments)
    if recipe.taper.name == "boxcar":
        coefs[0] = 0.0  # only rounding error is left of the mean
    return coefs


def _control(segments: Segments, recipe: Recipe) -> Callable[[int], FloatArray]:
    """Give the function from a channel to what the control leaves of its segments."""
    sfreq = recipe.taper.sfreq
    if recipe.detrend == STRICT:
        waves = slow_waves(segments.lengths, sfreq)
        return lambda c: remove_envelope_strictly(segments, c, sfreq, waves).data[:, 0]
    seams = () if segments.seam is None else (segments.seam,)
    fit = recipe.detrend == GENTLE
    control = EnvelopeControl(segments.lengths, sfreq, seams, fit=fit)
    return lambda c: control(segments.data[:, segments.picks[c]])


def _even_slices(total: int, most: int) -> list[slice]:
    step = -(-total // -(-total // max(most, 1)))
    return [slice(first, first + step) for first in range(0, total, step)]


@dataclass
class _Block:
    """A few segments' tapers, shared by their channels."""

    lengths: NDArray[np.int64]
    recipe: Recipe
    n_tapers: int

    def __post_init__(self) -> None:
        self.n_times = int(self.lengths.max())
        self.unequal = bool(self.lengths.min() < self.n_times)
        self.ones = np.ones(self.n_times)  # the BLAS sums faster than NumPy

    @cached_property
    def inside(self) -> NDArray[np.bool_]:
        return np.arange(self.n_times) < self.lengths[:, None]

    @cached_property
    def windows(self) -> FloatArray:
        distinct = self.lengths if self.unequal else self.lengths[:1]
        windows = np.zeros((len(distinct), self.n_tapers, self.n_times))
        scales = np.sqrt(self.recipe.weigh(distinct))
        for row, n, scale in zip(windows, distinct, scales, strict=True):
            tapers = self.recipe.taper.windows(n)
            np.multiply(tapers, scale, out=row[: len(tapers), :n])
        return windows

    def transform(self, signals: FloatArray, out: Any) -> None:
        """Fill ``out``, of shape (freqs, segments, tapers)."""
        signals = signals[:, : self.n_times]
        if self.unequal:
            signals = np.where(self.inside, signals, 0.0)
        # A segment longer than n_fft is sampled at the same bins, not cut.
        folds = -(-self.n_times // self.recipe.n_fft)
        size, rows = folds * self.recipe.n_fft, out.shape[1:]
        with (
            scratch((*rows, size), np.float64) as padded,
            scratch((*rows, size // 2 + 1), np.complex128) as spectrum,
            np.errstate(invalid="ignore"),
        ):
            tapered = padded[..., : self.n_times]
            padded[..., self.n_times :] = 0.0
            np.subtract(signals[:, None], self._trend(signals)[:, None], out=tapered)
            tapered *= self.windows
            np.fft.rfft(padded, out=spectrum)
            out[:] = spectrum[..., : len(out) * folds : folds].transpose(2, 0, 1)

    def _trend(self, signals: FloatArray) -> FloatArray:
        mean = (signals @ self.ones / self.lengths)[:, None]
        if self.recipe.detrend != "linear":
            return mean
        n = self.lengths[:, None] * 1.0
        ramp = np.arange(self.n_times) - (n - 1) / 2
        slope = (signals * ramp).sum(axis=1, keepdims=True) / (n * (n**2 - 1) / 12)
        return mean + slope * ramp


def _zero_flat(coefs: NDArray[np.complex128], segments: Segments) -> None:
    """Silence constant segments, whose rounding error would pass for a signal."""
    data, picks = segments.data, segments.picks
    for row, channel in np.argwhere((data[..., 0] == data[..., 2])[:, picks]):
        signal = data[row, picks[channel], : segments.lengths[row]]
        if (signal == signal[0]).all():
            coefs[:, channel, row] = 0.0


def _check_finite(coefs: NDArray[np.complex128], names: Sequence[str]) -> None:
    for channel in np.flatnonzero(~np.isfinite(coefs[0]).all(axis=(1, 2))):
        raise InputError(
            f"Channel {names[int(channel)]!r} holds NaN or infinite values inside a "
            "segment. Drop those epochs, mark the channel bad, or use preprocess_emg "
            "on the Raw, which turns gaps into BAD spans."
        )
