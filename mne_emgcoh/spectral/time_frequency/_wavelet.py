"""Morlet-wavelet coherence over the stride or around a cue."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
from mne_connectivity import SpectroTemporalConnectivity
from numpy.typing import ArrayLike, NDArray

from ..._channels import check_raw
from ..._errors import InputError, check_option
from ..._logging import Verbose, verbose
from ..._parallel import map_threads
from ..._types import Channels, FloatArray, PairsLike
from ...events._realign import realigned
from ..fourier._segments import Segments
from ..fourier._spectra import Spectra
from ..fourier._strict_envelope import remove_envelope_strictly
from ..fourier._tapers import Taper
from ..fourier._transform import ENVELOPE_CONTROLS, GENTLE, STRICT, Recipe
from ._event_windows import Sweep, channels_in_use, check_axis, cut_windows
from ._jitter import DejitteredSpectra, remove_jitter


@verbose
def wavelet_coherence(
    raw: mne.io.BaseRaw,
    event: str,
    pairs: PairsLike = None,
    *,
    freqs: ArrayLike,
    n_cycles: ArrayLike = 7.0,
    offsets: ArrayLike,
    unit: str = "s",
    end: str | None = None,
    given: Channels | None = None,
    detrend: str = "mean",
    realign: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> SpectroTemporalConnectivity:
    """Estimate Morlet-wavelet coherence at each offset of a stride, cycle or cue.

    A positive offset lies after the event.

    Parameters
    ----------
    raw : mne.io.Raw
        The preprocessed recording. Its projectors are applied, as by Epochs.
    event : str
        ``"right"`` or ``"left"`` for that foot's strides, or an annotation's label.
    pairs : list of tuple | None
        ``(seed, target)`` as in :func:`coherence`; by default all pairs.
    freqs : array-like of float
        The wavelets' frequencies in Hz, in increasing order.
    n_cycles : float | array-like of float
        One number, or one for each frequency, as in MNE. A wavelet's standard
        deviation in time is n_cycles / (2π × frequency).
    offsets : array-like of float
        Where the wavelets are centred, in increasing order.
    unit : "s" | "percent"
        Offsets are seconds from the event, or percent (0 to 100) of each stride or
        cycle. A label's cycles are those of :func:`cycle_epochs`.
    end : str | None
        A label that closes each cycle, as in :func:`cycle_epochs`.
    given : str | list of str | None
        Channels to partial out.
    detrend : "mean" | "envelope" | "envelope-strict"
        What is removed from the signal under each wavelet. ``"envelope"`` removes
        the event-locked mean, with each stride's gain and shift, as in
        :func:`sliding_coherence`. Use it for gait, where shared timing otherwise
        passes for coherence.
    realign : bool
        First realign the marks by the EMG, as in :func:`gait_epochs`.
    n_jobs : int | None
        Threads; by default as many as the cores and thread limits allow.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    con : mne_connectivity.SpectroTemporalConnectivity
        Squared coherence over strides, of shape (pairs, freqs, times). ``times`` are
        the offsets, in ``attrs["unit"]``. ``attrs["confidence_limit"]`` is the 95 %
        limit of one point.

    See Also
    --------
    cluster_pvalues : Significance corrected over time and frequency.

    Notes
    -----
    With X and Y the wavelet coefficients of seed and target at one frequency and
    offset, and sums over the strides::

        C = |Σ X conj(Y)|² / (Σ |X|² Σ |Y|²)

    The wavelets are those of :func:`mne.time_frequency.morlet`. Envelope control is our
    own method, and is calibrated in :doc:`/time_and_networks`.

    The coefficients are those of the continuous signal, read at each stride's own
    times, so there are no edge effects and no frequency is shifted. A wavelet reaches
    five standard deviations to each side. A BAD span, a join or the end of the
    recording within reach of the longest one drops the stride.

    Examples
    --------
    >>> raw = ec.preprocess_emg(ec.simulate_walking(n_strides=20, seed=0))
    >>> ec.wavelet_coherence(
    ...     raw, "right", freqs=[15, 20, 25, 30], n_cycles=5,
    ...     offsets=range(0, 100, 10), unit="percent", detrend="envelope",
    ... ).shape
    (1, 4, 10)
    """
    check_option("realign", realign, (True, False))
    sweep = wavelet_sweep(
        realigned(raw, event, end) if realign else raw,
        event,
        pairs,
        given,
        n_jobs,
        freqs=freqs,
        n_cycles=n_cycles,
        offsets=offsets,
        unit=unit,
        end=end,
        detrend=detrend,
    )
    return replace(sweep, attrs=sweep.attrs | {"realign": int(realign)}).coherence(
        n_jobs
    )


def wavelet_sweep(
    raw: mne.io.BaseRaw,
    event: str,
    pairs: PairsLike,
    given: Channels | None,
    n_jobs: int | None,
    *,
    freqs: ArrayLike,
    n_cycles: ArrayLike,
    offsets: ArrayLike,
    unit: str,
    detrend: str,
    end: str | None = None,
) -> Sweep:
    """Set up the products of the windows with wavelets."""
    check_raw(raw)
    check_option("detrend", detrend, ("mean", *ENVELOPE_CONTROLS))
    sfreq = raw.info["sfreq"]
    centres, cycles = _check_wavelets(raw, freqs, n_cycles)
    wavelets = mne.time_frequency.morlet(sfreq, centres, cycles, zero_mean=True)
    banks, length = _banks(wavelets), max(map(len, wavelets))
    picks = channels_in_use(raw.info, pairs, given)
    windows = cut_windows(raw, event, picks, offsets, unit, (length // 2, length), end)
    if detrend == GENTLE:
        windows = windows.without_envelope(n_jobs)
    spectra_class = DejitteredSpectra if detrend == STRICT else Spectra
    # For the overlap of close events, a wavelet is a Hann window of half its reach.
    lengths = np.full(len(windows.spans), length // 2)
    recipe = Recipe(Taper("hann", sfreq), length, centres.size + 1, detrend=detrend)

    def transform(segments: Segments) -> Spectra:
        # Row 0 stands for 0 Hz, as in all Spectra.
        coefs = np.zeros((recipe.n_freqs, len(picks), len(lengths), 1), dtype=complex)

        def fill(channel: int) -> None:
            _check_finite(segments.data[:, channel], windows.info.ch_names[channel])
            for rows, bank in banks:
                coefs[rows + 1, channel] = _apply(bank, segments, channel, recipe)

        map_threads(fill, range(len(picks)), n_jobs, "Wavelets")
        return spectra_class(coefs, windows.info, recipe, lengths, segments.positions)

    attrs: dict[str, Any] = {"mode": "morlet", "n_cycles": cycles, "align": "center"}
    attrs |= dict.fromkeys(("n_fft", "resolution", "taper", "bin_correlation"))
    return Sweep(windows, transform, slice(1, None), centres, pairs, given, attrs)


def _banks(wavelets: list[Any]) -> list[tuple[NDArray[np.intp], FloatArray]]:
    """Group wavelets of like length, as columns of real and imaginary parts.

    The envelope is fitted over each group's own reach, where it matters to them.
    """
    sizes = np.array([len(wavelet) for wavelet in wavelets])
    octaves = np.log2(sizes.max() / sizes).astype(int)
    banks = []
    for rows in (np.flatnonzero(octaves == octave) for octave in np.unique(octaves)):
        margins = (sizes[rows].max() - sizes[rows]) // 2
        padded = [np.pad(wavelets[i], n) for i, n in zip(rows, margins, strict=True)]
        banks.append((rows, np.stack(padded, axis=1).conj().view(np.float64)))
    return banks


def _apply(
    bank: FloatArray, segments: Segments, channel: int, recipe: Recipe
) -> NDArray[np.complex128]:
    """Give one channel's (freqs, strides, 1), from the middle of its windows."""
    size, sfreq = len(bank), recipe.taper.sfreq
    margin = (segments.data.shape[-1] - size) // 2
    data = segments.data[..., margin : margin + size]
    signals = residual = data[:, channel]
    if recipe.detrend == STRICT:
        part = replace(segments, data=data, lengths=np.full(len(data), size))
        residual = remove_envelope_strictly(part, channel, sfreq).data[:, 0]
    residual = residual - residual.mean(axis=1, keepdims=True)
    residual[np.ptp(signals, axis=1) == 0] = 0.0  # rounding error is no signal
    coefs = (residual @ bank).view(complex).T[..., None]
    if recipe.detrend != STRICT:
        return coefs
    # The outer half of a wavelet's reach holds almost none of its energy.
    return remove_jitter(coefs, signals[:, size // 4 : size - size // 4], sfreq)


def _check_finite(signals: FloatArray, name: str) -> None:
    if not np.isfinite(signals).all():
        raise InputError(
            f"Channel {name!r} holds NaN or infinite values within reach of a wavelet. "
            "Mark those spans BAD, or leave the channel out."
        )


def _check_wavelets(
    raw: mne.io.BaseRaw, freqs: ArrayLike, n_cycles: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    centres, nyquist = check_axis("freqs", freqs), raw.info["sfreq"] / 2
    if centres[0] <= 0 or centres[-1] >= nyquist:
        raise InputError(
            f"freqs must lie between 0 and {nyquist:g} Hz (half the sampling rate), "
            f"got {centres[0]:g} to {centres[-1]:g} Hz."
        )
    try:
        cycles = np.asarray(n_cycles, dtype=float) * np.ones(centres.size)
    except (TypeError, ValueError):
        cycles = np.zeros(1)
    # With fewer cycles the coefficients are nearly real, and the limit is too low.
    if cycles.shape != centres.shape or not (cycles >= 2).all():
        raise InputError(
            f"n_cycles must be at least 2: one number, or one for each of the "
            f"{centres.size} frequencies."
        )
    if (reach := (5 * cycles / (np.pi * centres)).max()) > raw.times[-1]:
        raise InputError(
            f"The longest wavelet ({reach:.3g} s) is longer than the recording. Raise "
            "the lowest frequency, or lower n_cycles."
        )
    return centres, cycles
