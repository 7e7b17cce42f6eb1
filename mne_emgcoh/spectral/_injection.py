"""How much of a drive survives envelope control, measured on the user's own segments.

Every channel is multiplied by 1 + m d(t), with d the same band-limited noise for all.
The change in its coefficients is that drive as the estimator sees it, free of whatever
the channels shared before. The method is our own.
"""

from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._channels import channel_indices
from .._envelope_controls import STRICT
from .._numerics import divide_or_zero
from .._types import FloatArray
from ._chance import inner_products
from ._cross import cross_sums, power_sums
from ._pairs import Pairs, channels_of
from .fourier._compute import spectra_of
from .fourier._segments import Segments
from .fourier._spectra import Spectra
from .fourier._time_normalised import NormalisedTime
from .fourier._transform import TEMPLATE_ONLY, Recipe

_DEPTH = 0.15  # of the modulation; it gives a coherence of about 0.1 in real EMG
_OVERSAMPLING = 6  # samples to a period of the highest frequency; more only cost time


class ControlProbe:
    """Envelope-controlled spectra's own segments, coarsely sampled to be quick."""

    def __init__(self, spectra: Spectra, n_freqs: int, n_jobs: int | None = None):
        self._info: mne.Info = spectra.info
        self._n_jobs = n_jobs
        self._segments, self._recipe = _coarse(
            _segments_of(spectra), spectra._recipe, n_freqs
        )
        #: The spectra with only the mean segment removed, which costs no drive.
        self.uncontrolled = self._spectra(self._segments, TEMPLATE_ONLY)

    @property
    def levels(self) -> FloatArray:
        """Each channel's mean in each segment; shape (channels, segments)."""
        return self._segments.data.sum(axis=-1).T / self._segments.lengths

    def retained(self, pairs: Pairs, bands: Sequence[slice]) -> FloatArray:
        """Give the share of a drive's coherence that is kept; shape (pairs, bands)."""
        segments, control = self._segments, self._recipe.detrend
        before, background = (
            self._spectra(segments, control),
            power_sums(self.uncontrolled),
        )
        activity, rng = _activity(segments, self._recipe), np.random.default_rng(0)
        shares, added = [], np.empty(activity.shape)
        for bins in bands:
            noise = _DEPTH * _noise(segments, self._recipe, bins, rng)
            np.multiply(activity, noise[:, None], out=added)
            alone = self._spectra(replace(segments, data=added), "mean")
            added += segments.data
            both = self._spectra(replace(segments, data=added), control)
            kept = replace(both, _coefs=both._coefs - before._coefs)
            whole = _coherence(alone, background + power_sums(alone), pairs)
            part = _coherence(kept, power_sums(before) + power_sums(kept), pairs)
            shares.append(divide_or_zero(part[:, bins].sum(1), whole[:, bins].sum(1)))
        # Above 1, the control has removed more of the background than of the drive.
        return np.transpose(shares).clip(0.0, 1.0)

    def _spectra(self, segments: Segments, detrend: str) -> Spectra:
        recipe = replace(self._recipe, detrend=detrend)
        return spectra_of(segments, self._info, recipe, self._n_jobs)


def with_control(
    spectra: Spectra, pairs: list[tuple[str, str]], detrend: str, n_jobs: int | None
) -> Spectra:
    """Transform these pairs' channels again, under another control."""
    picks = channel_indices(spectra.ch_names, channels_of(pairs))
    segments = _segments_of(spectra)
    segments = replace(segments, picks=segments.picks[picks])
    info = mne.pick_info(spectra.info, picks, verbose="warning")
    return spectra_of(segments, info, replace(spectra._recipe, detrend=detrend), n_jobs)


def _segments_of(spectra: Spectra) -> Segments:
    if spectra._signals is None:
        raise TypeError("These spectra were made without envelope control.")
    return spectra._signals


def _coarse(
    segments: Segments, recipe: Recipe, n_freqs: int
) -> tuple[Segments, Recipe]:
    """Average runs of samples, keeping the same frequency bins."""
    most = min(recipe.n_fft // (_OVERSAMPLING * n_freqs), segments.lengths.min() // 32)
    if recipe.detrend == STRICT:  # which shapes it fits depends on the finest detail
        most = 1
    step = max(n for n in range(1, max(most, 1) + 1) if recipe.n_fft % n == 0)
    lengths = segments.lengths // step
    data = np.empty((len(lengths), len(segments.picks), lengths.max()))
    beyond, mean = np.arange(lengths.max()) >= lengths[:, None], np.full(step, 1 / step)
    for rows, pick in zip(data.swapaxes(0, 1), segments.picks, strict=True):
        fine = segments.data[:, pick, : lengths.max() * step]
        rows[:] = fine.reshape(len(lengths), -1, step) @ mean
        rows[beyond] = 0.0
    coarse = Segments(
        data,
        np.arange(data.shape[1]),
        lengths,
        segments.positions // step,
        segments.seam,
    )
    taper = replace(recipe.taper, sfreq=recipe.taper.sfreq / step)
    return coarse, replace(
        recipe, taper=taper, n_fft=recipe.n_fft // step, n_freqs=n_freqs
    )


def _activity(segments: Segments, recipe: Recipe) -> FloatArray:
    """Give what a drive scales with: rectified EMG itself, and else the spread."""
    time = NormalisedTime(segments.lengths, recipe.taper.sfreq)
    activity = segments.data
    for channel, rows in enumerate(segments.data.swapaxes(0, 1)):
        aligned = time.to_grid(rows)
        if aligned.mean() < np.abs(aligned).mean() / 2:  # it swings about zero
            spread = np.broadcast_to(aligned.std(axis=0), aligned.shape)
            if activity is segments.data:
                activity = activity.copy()
            activity[:, channel] = time.from_grid(spread)
    return activity


def _noise(
    segments: Segments, recipe: Recipe, bins: slice, rng: np.random.Generator
) -> FloatArray:
    """Draw noise of unit variance in a band, anew for each segment."""
    n_segments, n_times = len(segments.lengths), segments.data.shape[-1]
    folds = -(-n_times // recipe.n_fft)
    spectrum: NDArray[np.complex128] = np.zeros(
        (n_segments, folds * recipe.n_fft // 2 + 1), dtype=complex
    )
    inside = spectrum[:, folds * bins.start : folds * (bins.stop - 1) + 1]
    inside[:] = np.exp(2j * np.pi * rng.random(inside.shape))
    waves = fft.irfft(spectrum, folds * recipe.n_fft)[:, :n_times]
    waves -= waves.mean(axis=0)  # by chance, a part would count as the mean stride
    return waves / waves.std()


def _coherence(drive: Spectra, power: FloatArray, pairs: Pairs) -> FloatArray:
    """Give the coherence that a drive gives channels of this power, by bin."""
    cross = np.abs(cross_sums(drive, pairs, 1)) ** 2
    # Less each segment's product with itself, which even unrelated changes have.
    energy = np.square(np.abs(drive._coefs)).sum(axis=-1)
    cross -= inner_products(energy, np.array([pairs.seeds, pairs.targets])).T
    return divide_or_zero(cross, power[pairs.seeds] * power[pairs.targets])
