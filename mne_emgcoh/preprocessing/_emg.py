"""Filtering and rectifying the EMG channels."""

from collections.abc import Callable

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._channels import emg_indices
from .._errors import check_option, listing
from .._logging import Verbose, verbose, warn
from .._parallel import map_threads
from .._types import FloatArray
from ._faults import Faults, find_faults, report_faults
from ._filter import ZeroPhase, butterworth
from ._rows import Inst, loaded_copy, row_joins, samples
from ._spans import NO_SPANS, bad_spans, outside, pieces


def _hilbert(x: FloatArray, out: FloatArray) -> None:
    # Real transforms take half the time and memory of scipy.signal.hilbert, and
    # NumPy's keep no plans, which are as large as the recording.
    size = fft.next_fast_len(x.size)
    spectrum = np.fft.rfft(x, size)
    np.square(x, out=out)
    spectrum *= -1j  # this leaves nothing of the real bins at 0 Hz and at Nyquist
    shifted = np.fft.irfft(spectrum, size)[: x.size]
    out += np.square(shifted, out=shifted)
    np.sqrt(out, out=out)


def _tkeo(x: FloatArray, out: FloatArray) -> None:
    out[:] = np.pad(x[1:-1] ** 2 - x[:-2] * x[2:], 1, "edge") if x.size > 2 else 0.0


RECTIFIERS: dict[str | None, Callable[[FloatArray, FloatArray], object]] = {
    "full": np.abs,
    "half": lambda x, out: np.maximum(x, 0.0, out=out),
    "square": np.square,
    "hilbert": _hilbert,
    "tkeo": _tkeo,
    None: np.positive,
}


@verbose
def preprocess_emg(
    inst: Inst,
    *,
    l_freq: float | None = 10.0,
    h_freq: float | None = 500.0,
    order: int = 4,
    rectify: str | None = "full",
    normalize: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Inst:
    """Filter and rectify the EMG channels, leaving all others as they are.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data, preloaded or not. It is not modified.
    l_freq : float | None
        High-pass edge in Hz; ``None`` for no high-pass.
    h_freq : float | None
        Low-pass edge in Hz. ``None``, or a value at or above half the sampling
        rate, means no low-pass.
    order : int
        Design order of the Butterworth filter, which runs forward and backward.
    rectify : "full" | "half" | "square" | "hilbert" | "tkeo" | None
        Absolute value, positive part, square, Hilbert envelope, the Teager-Kaiser
        energy ``x[n]**2 - x[n-1] * x[n+1]``, or nothing.
    normalize : bool
        Scale each channel, last of all, to unit variance over the samples outside
        gaps and BAD spans. The mean is not removed.
    n_jobs : int | None
        Threads; by default as many as the BLAS may use.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    inst : mne.io.Raw | mne.Epochs
        A preloaded copy.

    Notes
    -----
    Nothing runs across a join, a gap (NaN or infinity) or a drop-out (0.1 s or more
    of one value). In a Raw these are set to zero and annotated ``BAD_nan`` or
    ``BAD_flat``; in Epochs a gap stays NaN. A constant channel comes out as zeros,
    and one that is all NaN is marked bad. Channels already marked bad are processed,
    keep their NaN, and cause no annotation or warning.

    Examples
    --------
    >>> raw = ec.preprocess_emg(ec.simulate_hold(duration=5, seed=0), l_freq=100)
    >>> bool(raw.get_data("emg").min() >= 0)
    True
    """
    check_option("rectify", rectify, RECTIFIERS)
    copy = loaded_copy(inst)
    return preprocess_in_place(copy, l_freq, h_freq, order, rectify, normalize, n_jobs)


def preprocess_in_place(
    inst: Inst,
    l_freq: float | None,
    h_freq: float | None,
    order: int,
    rectify: str | None,
    normalize: bool,
    n_jobs: int | None,
    filtered: Inst | None = None,
) -> Inst:
    """Do the work of ``preprocess_emg`` on data that the caller has copied.

    ``filtered`` holds channels that went through this filter, and nothing else.
    """
    picks = emg_indices(inst.info, with_bads=True)
    sfreq, names, bads = inst.info["sfreq"], inst.ch_names, inst.info["bads"]
    band_pass = butterworth(sfreq, l_freq, h_freq, order)
    data, joins = samples(inst), row_joins(inst)
    is_raw = isinstance(inst, mne.io.BaseRaw)

    offset: set[str] = set()

    def process(pick: int) -> Faults:
        x = data[pick].ravel()
        faults = find_faults(x, sfreq)
        if l_freq is None and rectify and not faults.flat and _has_offset(x):
            offset.add(names[pick])
        if filtered is not None and names[pick] in filtered.ch_names:
            x[:] = samples(filtered)[filtered.ch_names.index(names[pick])].ravel()
            filter_row(x, faults, joins, None, rectify)
        else:
            filter_row(x, faults, joins, band_pass, rectify)
        # Zeros under a BAD span, unlike NaN, survive resampling and plotting.
        annotated = is_raw and names[pick] not in bads and not faults.empty
        for start, stop in faults.gaps:
            x[start:stop] = 0.0 if annotated else np.nan
        if normalize:
            marked = bad_spans(inst, names[pick]) if is_raw else NO_SPANS
            _normalize(x, outside(np.concatenate([faults.holes, marked]), x.size))
        if not np.may_share_memory(x, data):
            data[pick] = x.reshape(data[pick].shape)
        return faults

    found = zip(picks, map_threads(process, picks, n_jobs, "Filtering"), strict=True)
    faults = {names[pick]: f for pick, f in found if names[pick] not in bads}
    report_faults(inst, faults)
    if shifted := [n for n, f in faults.items() if n in offset and not f.rectified]:
        warn(
            f"EMG {listing(shifted)} has an offset, which spoils rectification. Give a "
            "high-pass (l_freq), or subtract the mean first."
        )
    if l_freq is not None or rectify is not None:
        warn_if_rectified(faults)
    return inst


def warn_if_rectified(faults: dict[str, Faults]) -> None:
    """Warn of the channels that were processed once before."""
    if twice := [name for name, found in faults.items() if found.rectified]:
        warn(
            f"EMG {listing(twice)} looks rectified already, and a second pass changes "
            "its coherence. Start from the signal as it was recorded."
        )


def filter_row(
    x: FloatArray,
    faults: Faults,
    joins: NDArray[np.int64],
    band_pass: ZeroPhase | None,
    rectify: str | None,
) -> None:
    """Filter and rectify one channel in place, between its joins and holes."""
    for start, stop in pieces(x.size, joins, faults.holes):
        piece = x[start:stop]
        if faults.flat:
            piece[:] = 0.0
        elif rectify == "hilbert" and band_pass:  # it needs the memory of that copy
            piece[:] = band_pass(piece)
            _hilbert(piece, piece)
        else:
            RECTIFIERS[rectify](band_pass(piece) if band_pass else piece, piece)
    for start, stop in faults.dropouts:
        x[start:stop] = 0.0


def _has_offset(x: FloatArray) -> bool:
    finite = x[np.isfinite(x)]
    return finite.size > 100 and bool(abs(finite.mean()) > 0.3 * finite.std())


def _normalize(x: FloatArray, good: NDArray[np.bool_]) -> None:
    if good.any() and (spread := x[good].std()) > 0:
        x /= spread
