"""EMG amplitude in windows of the stride."""

from collections.abc import Mapping

import mne
import numpy as np
import pandas as pd

from .. import _annotations
from .._channels import channel_indices, check_raw, emg_indices
from .._errors import InputError, check_number, listing
from .._logging import Verbose, verbose
from .._parallel import map_threads
from .._types import Channels, FloatArray
from ..events._strides import good_strides, overlapping, stride_table
from ..preprocessing._emg import filter_row, warn_if_rectified
from ..preprocessing._faults import Faults, find_faults, report_faults
from ..preprocessing._filter import butterworth
from ..preprocessing._rows import check_real, samples, without_samples
from ..preprocessing._spans import Spans

_BAND = (20.0, 450.0)  # Hz
# Samples. The Hilbert transform takes five times a channel's memory in each thread.
_LONG = 2**21


@verbose
def emg_amplitude(
    raw: mne.io.BaseRaw,
    side: str,
    windows: Mapping[str, tuple[float, float]],
    *,
    reference: mne.io.BaseRaw | None = None,
    picks: Channels | None = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    r"""Tabulate the RMS of the EMG envelope in windows around each heel strike.

    The EMG is band-passed at 20-450 Hz (order 4) and its Hilbert envelope taken, as
    in dos Santos et al. (2020).

    Parameters
    ----------
    raw : mne.io.Raw
        A recording with heel strikes, whose EMG is not yet rectified.
    side : "right" | "left"
        The foot.
    windows : dict
        From a name to start and end in seconds from heel strike, such as
        ``{"late_swing": (-0.4, -0.05), "early_stance": (0.05, 0.4)}``.
    reference : mne.io.Raw | None
        The condition that sets 100 %, with the same channels and its own heel
        strikes. ``None`` is ``raw`` itself.
    picks : str | list of str | None
        Names of EMG channels; ``None`` for all that are not bad.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    table : pandas.DataFrame
        One row for each stride, channel and window: ``side``, ``stride``, ``onset``,
        ``channel``, ``window``, ``rms`` (in the channel's unit), ``rms_percent`` and
        ``good``. Where the stride is implausible, or the window leaves the recording
        or overlaps a BAD span, ``good`` is false and the values are NaN.

    Notes
    -----
    The root mean square (RMS) of the envelope :math:`e` over a window's :math:`N`
    samples is

    .. math:: \mathrm{RMS} = \sqrt{\frac{1}{N} \sum_n e_n^2}.

    100 % is the mean, over the reference's good strides, of the envelope's peak in
    each stride. The RMS of a Hilbert envelope is 1.41 times that of the signal.

    References
    ----------
    - dos Santos PCR, Lamoth CJC, Barbieri FA, Zijdewind I, Gobbi LTB, Hortobágyi T
      (2020). Age-specific modulation of intermuscular beta coherence during gait before
      and after experimentally induced fatigue. Scientific Reports 10, 15854.
      doi:10.1038/s41598-020-72839-1

    Examples
    --------
    >>> raw = ec.simulate_walking(10, seed=0)
    >>> table = ec.emg_amplitude(raw, "right", {"late_swing": (-0.4, -0.05)})
    >>> table.groupby("channel").rms_percent.mean().idxmax()
    'TA'
    """
    check_raw(raw)
    limits = _limits(windows, raw.info["sfreq"])
    if picks is None:
        picks = [raw.ch_names[i] for i in emg_indices(raw.info)]
    names = [picks] if isinstance(picks, str) else list(dict.fromkeys(picks))
    strides = stride_table(raw, side)
    rms, peaks = _measure(raw, names, side, limits)
    if reference is not None:
        peaks = _measure(reference, names, side, [])[1]
        _check_units(names, raw.info, reference.info)
    onsets = strides.onset.to_numpy()
    rms[~strides.plausible.to_numpy()] = np.nan
    levels = {"stride": strides.index, "channel": names, "window": list(windows)}
    index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
    table = index.to_frame(index=False)
    table.insert(0, "side", side)
    table.insert(2, "onset", onsets[table.stride])
    percent = 100 * rms / np.where(peaks > 0, peaks, np.nan)[:, None]
    return table.assign(
        rms=rms.ravel(), rms_percent=percent.ravel(), good=np.isfinite(rms).ravel()
    )


def _limits(
    windows: Mapping[str, tuple[float, float]], sfreq: float
) -> list[FloatArray]:
    usage = "windows must map names to (start, end) in seconds from heel strike"
    if not isinstance(windows, Mapping) or not windows:
        raise InputError(f"{usage}, got {windows!r}.")
    limits = []
    for name, window in windows.items():
        if np.shape(window) != (2,):
            raise InputError(f"{usage}, got {window!r} for {name!r}.")
        start = check_number(f"The start of {name!r} (in s)", window[0], above=-5)
        end = check_number(
            f"The end of {name!r} (in s)", window[1], above=start + 1 / sfreq, below=5
        )
        limits.append(np.array([start, end]))
    return limits


def _measure(
    raw: mne.io.BaseRaw, names: list[str], side: str, limits: list[FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """Give the RMS as (strides, channels, windows), and each channel's mean peak.

    Only one channel's envelope is in memory at a time, in each thread.
    """
    check_raw(raw)
    emg = [raw.ch_names[i] for i in emg_indices(raw.info, with_bads=True)]
    channel_indices(emg, names)
    if not names:
        raise InputError("picks is empty. Name EMG channels, or give None for all.")
    if not raw.preload:
        raw = raw.copy().pick(channel_indices(raw.ch_names, names)).load_data()
    check_real(raw)
    picks, sfreq = channel_indices(raw.ch_names, names), raw.info["sfreq"]
    _check_not_rectified(raw, picks)
    strides, joins = stride_table(raw, side), _annotations.joins(raw)
    onsets = strides.onset.to_numpy()
    whole = np.round(np.c_[onsets, onsets + strides.duration] * sfreq).astype(int)
    windows = [_window(onsets + a, b - a, sfreq) for a, b in limits]
    band_pass = butterworth(sfreq, *_BAND, 4)
    rms = np.full((len(onsets), len(picks), len(limits)), np.nan)
    peaks = np.empty((len(onsets), len(picks)))

    def measure(row: int) -> Faults:
        x = samples(raw)[picks[row]].copy()
        faults = find_faults(x, sfreq)
        filter_row(x, faults, joins, band_pass, "hilbert")
        for start, stop in faults.gaps:
            x[start:stop] = np.nan if faults.empty or names[row] in bads else 0.0
        peaks[:, row] = [x[start:stop].max(initial=0.0) for start, stop in whole]
        for i, spans in enumerate(windows):
            power = [x[start:stop] @ x[start:stop] for start, stop in spans.clip(0)]
            rms[:, row, i] = np.sqrt(power / np.diff(spans)[:, 0])
        return faults

    bads, n_jobs = raw.info["bads"], 1 if raw.n_times > _LONG else None
    found = map_threads(measure, range(len(picks)), n_jobs, "Amplitude")
    marked = without_samples(raw).pick(picks)
    faults = zip(names, found, strict=True)
    good_channels = {name: each for name, each in faults if name not in bads}
    report_faults(marked, good_channels)
    warn_if_rectified(good_channels)
    for i, ((start, end), spans) in enumerate(zip(limits, windows, strict=True)):
        spoiled = overlapping(marked, onsets + start, onsets + start + (end - start))
        spoiled |= (spans[:, 0] < 0) | (spans[:, 1] > raw.n_times)
        after = np.searchsorted(joins, spans[:, 0], side="right")
        spoiled |= after != np.searchsorted(joins, spans[:, 1])
        rms[spoiled, :, i] = np.nan
    good = good_strides(marked, strides)
    return rms, peaks[good].mean(axis=0) if good.any() else np.full(len(picks), np.nan)


def _window(starts: FloatArray, duration: float, sfreq: float) -> Spans:
    first = np.round(starts * sfreq).astype(int)
    return np.c_[first, first + round(duration * sfreq)]


def _check_not_rectified(raw: mne.io.BaseRaw, picks: list[int]) -> None:
    # Unlike an offset, rectifying leaves the samples crowded just above zero.
    rectified = [
        raw.ch_names[pick]
        for pick, x in ((pick, samples(raw)[pick]) for pick in picks)
        if 0 <= np.fmin.reduce(x) < np.fmax.reduce(x) / 1000
        and np.nanmedian(x) < 0.85 * np.nanmean(x)
    ]
    if rectified:
        raise InputError(
            f"{listing(rectified)} seem(s) rectified already. Give the recording as "
            "it was before preprocess_emg."
        )


def _check_units(names: list[str], info: mne.Info, reference: mne.Info) -> None:
    for name in names:
        ours, theirs = (i["chs"][i.ch_names.index(name)] for i in (info, reference))
        if ours["unit"] != theirs["unit"]:
            raise InputError(
                f"{name!r} has another unit in the reference. Read both "
                "recordings with the same unit=."
            )
