"""Measures of phase. mne-connectivity computes them from our coefficients."""

from collections.abc import Sequence
from typing import Any

import mne
import mne_connectivity
import numpy as np

from ..._errors import InputError, listing
from ..._types import FloatArray
from ...spectral._bins import band_bins, nominal_freqs
from ...spectral._cross import coherency_values
from ...spectral._pairs import Pairs
from ...spectral._views import coefficients, pick_bins
from ...spectral.fourier._spectra import Spectra

LOCKING = ("plv", "ppc")
LAGGED = ("wpli", "wpli2_debiased")


def phase_values(spectra: Spectra, method: str, pairs: Pairs, bins: slice) -> Any:
    """Give a measure of mne-connectivity; shape (pairs, bins)."""
    channels = pairs.channels()
    coefs = coefficients(spectra)[bins][:, channels].transpose(2, 1, 3, 0)
    if method in LOCKING:
        _check_has_phase(coefs, [pairs.names[i] for i in channels], spectra, bins)
    indices = tuple(np.searchsorted(channels, [pairs.seeds, pairs.targets]))
    compute = (
        _by_formula if mne_connectivity.__version__.startswith("0.7.") else _by_library
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        values = np.nan_to_num(compute(coefs, method, indices))  # 0 without power
    # Between copies of one signal, these are a ratio of rounding errors.
    if method in LAGGED:
        lagged = coherency_values(pick_bins(spectra, bins), pairs).imag
        values[np.abs(lagged) < 1e-12] = 0.0
    return values


def _by_library(coefs: Any, method: str, indices: tuple[Any, ...]) -> Any:
    """Hand over coefficients of shape (segments, channels, tapers, bins)."""
    # Only the order of the bins matters, and the channels must be of a data type.
    spectrum = mne.time_frequency.EpochsSpectrumArray(
        coefs,
        mne.create_info(coefs.shape[1], 2.0, "eeg"),
        np.arange(1.0, coefs.shape[3] + 1) / coefs.shape[3],
        dim_names=("epoch", "channel", "taper", "freq"),
        weights=np.ones((1, coefs.shape[2], 1)),  # our tapers count the same
        verbose="error",
    )
    con = mne_connectivity.spectral_connectivity_epochs(
        spectrum, method=method, indices=indices, fmin=0.0, verbose="error"
    )
    return con.get_data("raveled")


def _by_formula(coefs: Any, method: str, indices: tuple[Any, ...]) -> Any:
    """Give the same for mne-connectivity 0.7, which takes no coefficients."""
    n, power = len(coefs), np.square(np.abs(coefs)).sum(axis=(0, 2))
    values = []
    for seed, target in zip(*indices, strict=True):
        cross = np.vecdot(coefs[:, target], coefs[:, seed], axis=1)
        if method == "cohy":
            values.append(cross.sum(axis=0) / np.sqrt(power[seed] * power[target]))
        elif method in LOCKING:
            length = np.abs(np.nansum(cross / np.abs(cross), axis=0))
            values.append(
                length / n if method == "plv" else (length**2 - n) / (n * (n - 1))
            )
        else:
            net, total = cross.imag.sum(axis=0), np.abs(cross.imag).sum(axis=0)
            own = np.square(cross.imag).sum(axis=0)
            debiased = (net**2 - own) / (total**2 - own)
            values.append(np.abs(net) / total if method == "wpli" else debiased)
    return np.array(values)


def slope_bins(spectra: Spectra, edges: tuple[float, float], name: str) -> slice:
    """Give the bins of a band without those on its edges, as mne-connectivity does."""
    bins = band_bins(spectra, edges, name)
    freqs, step = nominal_freqs(spectra)
    first, last = np.abs(freqs[[bins.start, bins.stop - 1]] - edges) < 1e-6 * step
    return slice(bins.start + int(first), bins.stop - int(last))


def slope_values(spectra: Spectra, pairs: Pairs, bands: Sequence[slice]) -> FloatArray:
    """Give the phase slope index; shape (pairs, bands)."""
    top = max(bins.stop for bins in bands)
    coherency = phase_values(spectra, "cohy", pairs, slice(0, top))
    steps = (coherency[:, :-1].conj() * coherency[:, 1:]).imag
    return np.array([steps[:, b.start : b.stop - 1].sum(axis=1) for b in bands]).T


def _check_has_phase(
    coefs: Any, names: list[str], spectra: Spectra, bins: slice
) -> None:
    """Refuse flat segments, which would lower the value as if they were unlocked."""
    above_zero = spectra.freqs[bins] > 0
    flat = ~coefs[..., above_zero].any(axis=(2, 3))
    if flat.any():
        raise InputError(
            f"Channel {listing(np.array(names)[flat.any(axis=0)])} is flat in some "
            "segments, so it has no phase there. Mark those spans BAD, or leave the "
            "channel out of the pairs."
        )
