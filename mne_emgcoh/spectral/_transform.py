"""From segments to Fourier coefficients, in blocks that fit the cache."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._memory import check_fits
from .._parallel import map_threads
from ._envelope import remove_envelope
from ._extents import Segments
from ._tapers import Taper, spectrum_at

_BLOCK_SAMPLES = 2**15
_BLOCK_CHANNELS = 8


@dataclass(frozen=True)
class Recipe:
    """How segments become coefficients."""

    taper: Taper
    n_fft: int
    n_freqs: int
    weights: str = "equal"
    detrend: str = "mean"
    resolution: float | None = None

    def weigh(self, lengths: NDArray[Any]) -> NDArray[np.float64]:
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
    step = max(_BLOCK_SAMPLES // (recipe.n_fft * n_tapers), 1)
    blocks = [slice(i, i + step) for i in range(0, len(lengths), step)]
    groups = [
        range(i, min(i + _BLOCK_CHANNELS, shape[1]))
        for i in range(0, shape[1], _BLOCK_CHANNELS)
    ]

    def fill(source: Segments, rows: slice, channels: dict[int, int]) -> None:
        block = _Block(lengths[rows], recipe, n_tapers)
        for channel, pick in channels.items():
            spectrum = block.transform(source.data[rows, pick])
            if not np.isfinite(spectrum[:, 0, 0]).all():
                raise _not_finite(names[channel])
            coefs[:, channel, rows] = spectrum.transpose(2, 0, 1)

    def plain(task: tuple[range, slice]) -> None:
        fill(segments, task[1], {c: segments.picks[c] for c in task[0]})

    def controlled(channel: int) -> None:
        residual = remove_envelope(segments, channel, recipe.taper.sfreq)
        for rows in blocks:
            fill(residual, rows, {channel: 0})

    if recipe.detrend == "envelope":
        map_threads(controlled, range(shape[1]), n_jobs, "Spectra")
    else:
        map_threads(plain, product(groups, blocks), n_jobs, "Spectra")
    if recipe.taper.name == "boxcar":
        coefs[0] = 0.0  # only rounding error is left of the mean
    return coefs


class _Block:
    """The tapers and work space of a few segments, shared by their channels."""

    def __init__(self, lengths: NDArray[np.int64], recipe: Recipe, n_tapers: int):
        self.lengths, self.recipe = lengths, recipe
        self.n_times = int(lengths.max())
        unequal = bool(np.ptp(lengths))
        self.inside = np.arange(self.n_times) < lengths[:, None] if unequal else None
        distinct = lengths if unequal else lengths[:1]
        self.windows = np.zeros((len(distinct), n_tapers, self.n_times))
        scales = np.sqrt(recipe.weigh(distinct))
        for row, n, scale in zip(self.windows, distinct, scales, strict=True):
            own = recipe.taper.windows(n)
            np.multiply(own, scale, out=row[: len(own), :n])
        self.ones = np.ones(self.n_times)  # the BLAS sums faster than NumPy
        n_padded = -(-self.n_times // recipe.n_fft) * recipe.n_fft
        self.padded = np.zeros((len(lengths), n_tapers, n_padded))

    def transform(self, signals: NDArray[np.float64]) -> NDArray[np.complex128]:
        signals = signals[:, : self.n_times]
        if self.inside is not None:
            signals = np.where(self.inside, signals, 0.0)
        tapered = self.padded[..., : self.n_times]
        with np.errstate(invalid="ignore"):
            np.subtract(signals[:, None], self._trend(signals)[:, None], out=tapered)
            tapered *= self.windows
        tapered[self._flat(signals)] = 0.0
        return spectrum_at(self.padded, self.recipe.n_fft)[..., : self.recipe.n_freqs]

    def _trend(self, signals: NDArray[np.float64]) -> NDArray[np.float64]:
        mean = (signals @ self.ones / self.lengths)[:, None]
        if self.recipe.detrend != "linear":
            return mean
        n = self.lengths[:, None] * 1.0
        ramp = np.arange(self.n_times) - (n - 1) / 2
        slope = (signals * ramp).sum(axis=1, keepdims=True) / (n * (n**2 - 1) / 12)
        return mean + slope * ramp

    def _flat(self, signals: NDArray[np.float64]) -> list[int]:
        """Find constant segments, whose rounding error would pass for a signal."""
        return [
            int(i)
            for i in np.flatnonzero(signals[:, 0] == signals[:, 2])
            if np.isfinite(signals[i, 0])
            and (signals[i, : self.lengths[i]] == signals[i, 0]).all()
        ]


def _not_finite(name: str) -> InputError:
    return InputError(
        f"Channel {name!r} holds NaN or infinite values inside a segment. Drop those "
        "epochs, mark the channel bad, or use preprocess_emg on the Raw, which turns "
        "gaps into BAD spans."
    )
