"""What other folders may know of Spectra, beyond its public members.

These are functions so that the public class does not grow. The arrays that they
give are not copies, and must not be changed.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._types import FloatArray
from ._cross import power_sums
from .fourier._spectra import ENVELOPE_SEGMENTS, Spectra


def coefficients(spectra: Spectra) -> NDArray[np.complex128]:
    """Give the weighted coefficients; shape (bins, channels, segments, tapers)."""
    return spectra._coefs


def variance_inflation(spectra: Spectra) -> float:
    """Give the factor by which dependence between segments raises variances."""
    return spectra._inflation


def bin_correlation(spectra: Spectra) -> FloatArray:
    """Give the correlation of spectral estimates between bins 0, 1, ... apart."""
    return spectra._bin_correlation


def segment_weights(spectra: Spectra) -> FloatArray:
    """Give each segment's weight in a sum over segments."""
    return spectra._weights


def segment_spans(spectra: Spectra) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Give the segments' starts and stops, in samples on a common clock."""
    return spectra._positions, spectra._positions + spectra._lengths


def taper_counts(spectra: Spectra) -> NDArray[np.int64]:
    """Give each segment's number of tapers."""
    return np.array([spectra._recipe.taper.count(n) for n in spectra._lengths])


def typical_tapers(spectra: Spectra) -> FloatArray:
    """Give the tapers of a segment of median length, as rows."""
    return spectra._recipe.taper.windows(int(np.median(spectra._lengths)))


def n_partialled(spectra: Spectra) -> int:
    """Count the channels that were partialled out."""
    return len(spectra._given)


def has_envelope_control(spectra: Spectra) -> bool:
    """Tell whether the mean of all segments was removed from each."""
    return spectra._recipe.removes_template


def fewest_segments(spectra: Spectra) -> int:
    """Give the size of the smallest subset that has a coherence."""
    return ENVELOPE_SEGMENTS if spectra._recipe.removes_template else 2


def variances(spectra: Spectra) -> FloatArray:
    """Give each channel's variance, in the order of ``ch_names``.

    Spectra that were cut off at ``fmax`` give only the variance below it.
    """
    power = power_sums(spectra) / spectra._weights.sum()
    return fft.irfft(power, spectra.n_fft)[:, 0]


def without_refit(spectra: Spectra) -> Spectra:
    """Let subsets share the envelope template that was fitted to all segments.

    The template knows nothing of any coupling, and refitting it would transform
    every channel again. A subset then pays almost none of the one segment that the
    template costs.
    """
    recipe = replace(spectra._recipe, detrend="mean")
    return replace(spectra, _signals=None, _recipe=recipe)


def pick_channels(spectra: Spectra, channels: Any, n_freqs: int) -> Spectra:
    """Keep these channels and the first bins, so that a subset copies little."""
    signals = spectra._signals
    if signals is not None:
        signals = replace(signals, picks=signals.picks[channels])
    return replace(
        spectra,
        _coefs=spectra._coefs[:n_freqs].take(channels, axis=1),
        _info=mne.pick_info(spectra.info, channels, verbose="warning"),
        _recipe=replace(spectra._recipe, n_freqs=n_freqs),
        _signals=signals,
    )


def pick_bins(spectra: Spectra, bins: slice) -> Spectra:
    """Keep some bins, only for the sums of ``_cross``: ``freqs`` does not follow."""
    return replace(spectra, _coefs=spectra._coefs[bins])


def reordered(spectra: Spectra, groups: Sequence[tuple[Any, Any]]) -> Spectra:
    """Stack groups of ``(channels, segments)``, each with its own order of segments.

    This is only for the sums of ``_cross``: the names and lengths do not follow.
    """
    parts = [spectra._coefs[:, channels[:, None], order] for channels, order in groups]
    return replace(spectra, _coefs=np.concatenate(parts, axis=1))
