"""From Epochs to Spectra."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ..._channels import pick_indices
from ..._errors import InputError, check_count, check_number, check_option
from ..._logging import Verbose, verbose
from ..._types import Picks
from ._conditions import Conditions
from ._segments import Segments, check_enough, read_segments
from ._spectra import ENVELOPE_SEGMENTS, Spectra
from ._tapers import TAPERS, Taper
from ._transform import ENVELOPE_CONTROLS, Recipe, transform


@verbose
def compute_spectra(
    epochs: mne.BaseEpochs,
    *,
    picks: Picks = None,
    taper: str = "hann",
    bandwidth: float | None = None,
    n_fft: int | None = None,
    resolution: float | None = None,
    fmax: float | None = None,
    weights: str = "equal",
    detrend: str = "mean",
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Spectra:
    """Taper and transform each segment over its own extent.

    Parameters
    ----------
    epochs : mne.Epochs
        From :func:`gait_epochs` or its kin, or any others, which are used whole.
    picks : str | list | slice | None
        Channel names, types or numbers. By default the good EMG, EEG and MEG.
    taper : "hann" | "hann-fieldtrip" | "boxcar" | "dpss"
        ``"hann"`` is :func:`numpy.hanning`, as in mne-connectivity; FieldTrip's has
        non-zero end points. ``"boxcar"`` is no taper, as in NeuroSpec.
    bandwidth : float | None
        The full width of ``"dpss"`` smoothing in Hz. A segment of T seconds gets
        round(T × bandwidth) − 1 tapers of equal weight. By default 8 / T.
    n_fft : int | None
        Samples to zero-pad to. By default the longest segment.
    resolution : float | None
        The spacing of the bins in Hz, as another way to set ``n_fft``. Give one of
        the two to put several recordings on the same axis.
    fmax : float | None
        The highest frequency to keep, which saves time and memory. The cumulant
        and directionality need them all.
    weights : "equal" | "length"
        Whether segments count the same (FieldTrip) or by length (NeuroSpec).
    detrend : "mean" | "linear" | "envelope" | "envelope-strict"
        What is removed from each segment. ``"envelope"`` also removes the channel's
        mean course over time-normalised segments, and what each segment's gain and
        timing add to it, so that shared timing does not pass for coherence. It
        measures them below the band that they are removed from. ``"envelope-strict"``
        measures them inside the band, which removes most of a true drive from a brief
        burst.
    n_jobs : int | None
        Threads; by default as many as the cores and thread limits allow.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    spectra : Spectra
        The coefficients of every segment, with its event and metadata.

    Notes
    -----
    With a segment x, after detrending, and a taper h of unit energy, the coefficient at
    bin k is::

        X(k) = Σ_t h(t) x(t) exp(−2πi k t / n_fft)

    The cross-spectrum Sxy is the weighted mean of X conj(Y) over segments and tapers;
    see :doc:`/spectra`. Envelope control is our own method, and is calibrated in
    :doc:`/significance`.

    The mean is always removed after rectification. NeuroSpec leaves it in, which
    with zero-padding gives coherence near 1 at low frequencies.

    References
    ----------
    - Halliday DM, Rosenberg JR, Amjad AM, Breeze P, Conway BA, Farmer SF (1995). A
      framework for the analysis of mixed time series/point process data. Prog Biophys
      Mol Biol 64, 237-278. doi:10.1016/s0079-6107(96)00009-0

    Examples
    --------
    >>> raw = ec.preprocess_emg(ec.simulate_walking(n_strides=20, seed=0))
    >>> epochs = ec.gait_epochs(raw, "right", phase=(60, 100))
    >>> ec.compute_spectra(epochs, resolution=1.0, fmax=100)
    <Spectra | 2 channels, 20 segments, 0-100 Hz in 1 Hz steps, hann, detrend mean>
    """
    check_epochs(epochs)
    chosen = pick_indices(epochs.info, picks)
    if not epochs.preload:  # loading drops bad epochs, and with them their events
        epochs = epochs.copy().load_data()
    segments = read_segments(epochs, chosen)
    recipe = make_recipe(
        epochs.info["sfreq"],
        int(segments.lengths.max()),
        taper=taper,
        bandwidth=bandwidth,
        n_fft=n_fft,
        resolution=resolution,
        fmax=fmax,
        weights=weights,
        detrend=detrend,
    )
    info = mne.pick_info(epochs.info, chosen, verbose="warning")
    if recipe.removes_template:  # they are kept, and the user may change the Epochs
        segments = segments.take(np.arange(len(segments.lengths)))
    spectra = spectra_of(segments, info, recipe, n_jobs)
    return replace(spectra, _conditions=Conditions.of(epochs))


def spectra_of(
    segments: Segments, info: mne.Info, recipe: Recipe, n_jobs: int | None = None
) -> Spectra:
    """Transform segments whose picked channels are those of ``info``.

    With envelope control, the result keeps the segments, and not a copy of them.
    """
    signals = None
    if recipe.removes_template:
        check_enough(len(segments.lengths), ENVELOPE_SEGMENTS)
        signals = segments
    coefs = transform(segments, recipe, info.ch_names, n_jobs)
    return Spectra(coefs, info, recipe, segments.lengths, segments.positions, signals)


def up_to(spectra: Spectra, fmax: float) -> Spectra:
    """View the bins up to a frequency, and the next if it lies between two."""
    step = spectra._recipe.resolution or spectra.sfreq / spectra.n_fft
    n_freqs = min(int(np.ceil(fmax / step - 1e-6)) + 1, len(spectra.freqs))
    recipe = replace(spectra._recipe, n_freqs=n_freqs)
    return replace(spectra, _coefs=spectra._coefs[:n_freqs], _recipe=recipe)


def check_epochs(epochs: Any) -> None:
    """Refuse anything but Epochs."""
    if not isinstance(epochs, mne.BaseEpochs):
        raise TypeError(
            f"Expected mne.Epochs, got {type(epochs).__name__}. Cut a Raw into "
            "segments with gait_epochs, cue_epochs or fixed_epochs."
        )


def check_settings(taper: str, bandwidth: Any, weights: str, detrend: str) -> None:
    """Refuse spectral settings that are wrong for any recording."""
    check_option("taper", taper, TAPERS)
    check_option("weights", weights, ("equal", "length"))
    check_option("detrend", detrend, ("mean", "linear", *ENVELOPE_CONTROLS))
    if bandwidth is not None:
        check_number("bandwidth", bandwidth, above=0)
        if taper != "dpss":
            raise InputError(f"bandwidth needs taper='dpss', not {taper!r}.")


def make_recipe(
    sfreq: float,
    longest: int,
    *,
    taper: str = "hann",
    bandwidth: float | None = None,
    n_fft: int | None = None,
    resolution: float | None = None,
    fmax: float | None = None,
    weights: str = "equal",
    detrend: str = "mean",
) -> Recipe:
    """Check the settings of ``compute_spectra`` against the longest segment."""
    check_settings(taper, bandwidth, weights, detrend)
    size = _fft_length(sfreq, longest, n_fft, resolution)
    n_freqs = size // 2 + 1
    if fmax is not None:
        step = resolution or sfreq / size
        top = check_number("fmax", fmax, above=0) / step
        n_freqs = min(n_freqs, int(top + 1e-6) + 1)
        if n_freqs < 2:
            raise InputError(f"fmax={fmax:g} Hz lies below the first bin, {step:g} Hz.")
    family = Taper(taper, sfreq, bandwidth)
    return Recipe(family, size, n_freqs, weights, detrend, resolution)


def _fft_length(
    sfreq: float, longest: int, n_fft: int | None, resolution: float | None
) -> int:
    if resolution is None:
        size = longest if n_fft is None else check_count("n_fft", n_fft)
        asked = f"n_fft={size}"
    elif n_fft is None:
        size = int(sfreq / check_number("resolution", resolution, above=0) + 0.51)
        asked = f"resolution={resolution:g} Hz (n_fft={size})"
    else:
        raise InputError("Give either n_fft or resolution, not both.")
    if size < longest:
        raise InputError(
            f"{asked} is shorter than the longest segment ({longest} samples, "
            f"{longest / sfreq:.3g} s) and would cut it. Give n_fft >= {longest} or "
            f"resolution <= {np.floor(1e3 * sfreq / longest) / 1e3:g}."
        )
    return size
