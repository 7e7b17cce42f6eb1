"""Coherence in windows that slide over the stride or past a cue."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
from mne_connectivity import SpectroTemporalConnectivity
from numpy.typing import ArrayLike

from ..._channels import check_raw
from ..._errors import InputError, check_number, check_option
from ..._logging import Verbose, verbose
from ..._types import Channels, PairsLike
from ...epochs._plan import to_samples
from ...events._realign import realigned
from ..fourier._compute import make_recipe, spectra_of
from ..fourier._segments import Segments
from ..fourier._spectra import Spectra
from ..fourier._transform import GENTLE, STRICT, Recipe
from ._event_windows import Sweep, channels_in_use, cut_windows
from ._jitter import DejitteredSpectra, remove_jitter


@verbose
def sliding_coherence(
    raw: mne.io.BaseRaw,
    event: str,
    pairs: PairsLike = None,
    *,
    duration: float,
    offsets: ArrayLike,
    unit: str = "s",
    end: str | None = None,
    align: str = "center",
    given: Channels | None = None,
    taper: str = "hann",
    bandwidth: float | None = None,
    n_fft: int | None = None,
    resolution: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    detrend: str = "mean",
    realign: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> SpectroTemporalConnectivity:
    """Estimate coherence in a window at each offset of a stride, cycle or cue.

    A positive offset lies after the event.

    Parameters
    ----------
    raw : mne.io.Raw
        The preprocessed recording. Its projectors are applied, as by Epochs.
    event : str
        ``"right"`` or ``"left"`` for that foot's strides, or an annotation's label.
    pairs : list of tuple | None
        ``(seed, target)`` as in :func:`coherence`; by default all pairs.
    duration : float
        The window's length, always in seconds.
    offsets : array-like of float
        Where the windows lie, in increasing order.
    unit : "s" | "percent"
        Offsets are seconds from the event, or percent (0 to 100) of each stride or
        cycle. A label's cycles are those of :func:`cycle_epochs`.
    end : str | None
        A label that closes each cycle, as in :func:`cycle_epochs`.
    align : "center" | "start"
        The point of its window that an offset marks. NeuroSpec marks the start.
    given : str | list of str | None
        Channels to partial out.
    taper : "hann" | "hann-fieldtrip" | "boxcar" | "dpss"
        As in :func:`compute_spectra`.
    bandwidth : float | None
        The full width of ``"dpss"`` smoothing in Hz.
    n_fft : int | None
        Samples to zero-pad to. By default the window's length.
    resolution : float | None
        The spacing of the bins in Hz, as another way to set ``n_fft``.
    fmin, fmax : float | None
        The frequencies to keep. Those below 1 / ``duration`` mean little.
    detrend : "mean" | "linear" | "envelope" | "envelope-strict"
        What is removed from each window. Use ``"envelope"`` for gait: a burst that
        two channels share in time otherwise passes for coherence.
    realign : bool
        First realign the marks by the EMG, as in :func:`gait_epochs`.
    n_jobs : int | None
        Threads; by default as many as the cores and thread limits allow.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    con : mne_connectivity.SpectroTemporalConnectivity
        Squared coherence of shape (pairs, freqs, times). ``times`` are the offsets,
        in ``attrs["unit"]``. ``attrs["confidence_limit"]`` is the 95 % limit of one
        point.

    See Also
    --------
    cluster_pvalues : Significance corrected over time and frequency.

    Notes
    -----
    At each offset this is ``|Sxy|² / (Sxx Syy)``, as in :func:`coherence`, with one
    window from each stride as the segments. Envelope control is our own method, and is
    calibrated in :doc:`/time_and_networks`.

    Every offset uses the same strides: one is dropped if a BAD span, a join or the
    end of the recording lies anywhere from its first window to its last. The signal
    is never time-warped.

    ``"envelope"`` measures gain and timing over the whole span of a stride's windows.
    ``"envelope-strict"`` fits each window by itself, and also regresses a polynomial
    in each stride's gain and shift out of the coefficients. That costs five more
    strides in the limit, and needs at least 15.

    References
    ----------
    - Coherence and its limit: Halliday DM, Rosenberg JR, Amjad AM, Breeze P, Conway BA,
      Farmer SF (1995). A framework for the analysis of mixed time series/point process
      data. Prog Biophys Mol Biol 64, 237-278. doi:10.1016/s0079-6107(96)00009-0

    Examples
    --------
    >>> raw = ec.preprocess_emg(ec.simulate_walking(n_strides=20, seed=0))
    >>> ec.sliding_coherence(
    ...     raw, "right", duration=0.2, offsets=range(0, 100, 10), unit="percent",
    ...     fmin=10, fmax=50, detrend="envelope",
    ... ).shape
    (1, 9, 10)
    """
    check_option("realign", realign, (True, False))
    sweep = sliding_sweep(
        realigned(raw, event, end) if realign else raw,
        event,
        pairs,
        given,
        n_jobs,
        duration=duration,
        offsets=offsets,
        unit=unit,
        end=end,
        align=align,
        fmin=fmin,
        taper=taper,
        bandwidth=bandwidth,
        n_fft=n_fft,
        resolution=resolution,
        fmax=fmax,
        detrend=detrend,
    )
    return replace(sweep, attrs=sweep.attrs | {"realign": int(realign)}).coherence(
        n_jobs
    )


def sliding_sweep(
    raw: mne.io.BaseRaw,
    event: str,
    pairs: PairsLike,
    given: Channels | None,
    n_jobs: int | None,
    *,
    duration: float,
    offsets: ArrayLike,
    unit: str,
    align: str,
    fmin: float | None,
    end: str | None = None,
    **options: Any,
) -> Sweep:
    """Set up Fourier transforms of the windows; ``options`` make the recipe."""
    check_raw(raw)
    check_option("align", align, ("center", "start"))
    sfreq = raw.info["sfreq"]
    length = int(to_samples(check_number("duration", duration, above=3 / sfreq), sfreq))
    recipe = make_recipe(sfreq, length, **options)
    freqs = np.arange(recipe.n_freqs) * sfreq / recipe.n_fft
    lowest = 0.0 if fmin is None else check_number("fmin", fmin)
    first = max(int(np.ceil(lowest / (recipe.resolution or freqs[1]) - 1e-6)), 0)
    if first >= freqs.size:
        raise InputError(
            f"fmin={lowest:g} Hz lies above the last bin, {freqs[-1]:g} Hz. Lower it, "
            "or raise fmax."
        )
    picks = channels_in_use(raw.info, pairs, given)
    extent = (length // 2 if align == "center" else 0, length)
    windows = cut_windows(raw, event, picks, offsets, unit, extent, end)
    if recipe.detrend == GENTLE:
        windows = windows.without_envelope(n_jobs)
    attrs = {"mode": "sliding", "duration": length / sfreq, "align": align}
    return Sweep(
        windows,
        lambda segments: _transform(segments, windows.info, recipe, n_jobs),
        slice(first, None),
        freqs[first:],
        pairs,
        given,
        attrs | {"bandwidth": recipe.taper.bandwidth},
    )


def _transform(
    segments: Segments, info: mne.Info, recipe: Recipe, n_jobs: int | None
) -> Spectra:
    if recipe.detrend == GENTLE:  # the windows were cut from controlled spans
        plain = spectra_of(segments, info, replace(recipe, detrend="mean"), n_jobs)
        return replace(plain, _recipe=recipe)
    spectra = spectra_of(segments, info, recipe, n_jobs)
    if recipe.detrend != STRICT:
        return spectra
    coefs = spectra._coefs
    for channel, signals in enumerate(segments.data.swapaxes(0, 1)):
        coefs[:, channel] = remove_jitter(coefs[:, channel], signals, spectra.sfreq)
    return DejitteredSpectra(coefs, info, recipe, segments.lengths, segments.positions)
