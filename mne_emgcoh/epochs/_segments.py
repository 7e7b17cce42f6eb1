"""Segments of unequal length as real Epochs."""

from itertools import product

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._channels import check_raw
from .._errors import InputError, check_number
from .._logging import Verbose, logger, verbose
from .._memory import check_fits
from ..preprocessing._rows import forget_samples, samples
from ._plan import Plan, to_samples

START, DURATION, ONSET = "segment_start", "segment_duration", "segment_onset"
# The time axis as it was cut, which tells a later shift_time from a crop.
AXIS_START, AXIS_DURATION = "epoch_start", "epoch_duration"


@verbose
def segment_epochs(
    raw: mne.io.BaseRaw,
    onsets: ArrayLike,
    durations: ArrayLike,
    *,
    length: float | None = None,
    verbose: Verbose = None,
) -> mne.EpochsArray:
    """Cut segments that may differ in length.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording.
    onsets : array-like of float
        Each segment's start in seconds from the first sample of ``raw``.
    durations : float | array-like of float
        One duration in seconds, or one for each segment.
    length : float | None
        The epochs' length in seconds; by default that of the longest kept segment.
        Give two recordings the same length to concatenate their epochs.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    epochs : mne.Epochs
        In order of onset, with no baseline correction. ``metadata`` holds each
        segment's extent on the epochs' time axis (``segment_start`` and
        ``segment_duration``) and its place in the recording (``segment_onset``), in
        seconds. ``epoch_start`` and ``epoch_duration`` record that axis, so that
        ``shift_time`` does not change which samples are used. ``drop_log`` says why
        any segment was left out.

    Notes
    -----
    A segment is dropped if it leaves the recording or itself holds a BAD span, a
    join or a NaN. What follows it in the epoch does not count.

    Examples
    --------
    >>> raw = ec.simulate_hold(duration=5, seed=0)
    >>> epochs = ec.segment_epochs(raw, [0.5, 2.0, 4.5], [1.0, 1.2, 0.4])
    >>> epochs.metadata["segment_duration"].tolist()
    [1.0, 1.2, 0.4]
    """
    check_raw(raw)
    starts, spans = _check_extents(onsets, durations)
    order = np.argsort(starts, kind="stable")
    sfreq = raw.info["sfreq"]
    plan = Plan(
        raw,
        "segment",
        to_samples(starts[order], sfreq),
        to_samples(spans[order], sfreq),
    )
    plan.drop_spoiled()
    return cut(plan, length)


def cut(
    plan: Plan, length: float | None = None, *, consume: bool = False
) -> mne.EpochsArray:
    """Make Epochs of a plan's kept segments.

    With ``consume``, they may take over the memory of the plan's Raw.
    """
    raw, sfreq = plan.raw, plan.raw.info["sfreq"]
    plan.settle()
    kept = plan.kept
    starts, lengths = plan.starts[kept], plan.lengths[kept]
    n_times = _epoch_length(lengths, length, sfreq)
    if consume and _can_rearrange(raw, starts, lengths, n_times):
        data = _rearranged(samples(raw), starts, n_times)
        forget_samples(raw)
    else:
        data = _gather(raw, starts, lengths, n_times)
    metadata = {START: plan.lead / sfreq, DURATION: lengths / sfreq}
    metadata[ONSET] = starts / sfreq
    metadata |= {name: np.asarray(v)[kept] for name, v in plan.columns.items()}
    metadata |= {AXIS_START: plan.lead / sfreq, AXIS_DURATION: data.shape[-1] / sfreq}
    events = np.zeros((kept.size, 3), dtype=np.int64)
    events[:, 0], events[:, 2] = starts - plan.lead + raw.first_samp, 1
    # A projector would carry one channel's NaN (a marker gap) into all the others.
    has_gaps = raw.info["projs"] and not np.isfinite(data.sum())
    missing = ~np.isfinite(data) if has_gaps else None
    if missing is not None:
        data[missing] = 0.0
    epochs = mne.EpochsArray(
        data,
        raw.info,
        events,
        tmin=plan.lead / sfreq,
        event_id={plan.label: 1},
        metadata=pd.DataFrame(metadata),
        selection=kept,
        drop_log=tuple(plan.reasons),
        verbose="warning",
    )
    if missing is not None:
        epochs.get_data(copy=False)[missing] = np.nan
    logger.info(f"Kept {kept.size} of {len(plan.starts)} segments")
    return epochs


def _gather(
    raw: mne.io.BaseRaw,
    starts: NDArray[np.int64],
    lengths: NDArray[np.int64],
    n_times: int,
) -> NDArray[np.float64]:
    shape = (len(starts), len(raw.ch_names), n_times)
    check_fits(
        8.0 * np.prod(shape),
        "The epochs",
        "Use fewer channels, or a shorter part of the recording.",
    )
    data = np.empty(shape)
    for epoch, start, n_inside in zip(data, starts, lengths, strict=True):
        there = min(n_times, raw.n_times - start)
        inside = slice(start, start + there)
        epoch[:, :there] = samples(raw)[:, inside] if raw.preload else raw[:, inside][0]
        # What lies beyond the segment must not spoil a later filter or resampling.
        epoch[:, there:] = np.nan
        tail = epoch[:, n_inside:]
        np.copyto(tail, epoch[:, n_inside - 1 : n_inside], where=~np.isfinite(tail))
    return data


def _can_rearrange(
    raw: mne.io.BaseRaw,
    starts: NDArray[np.int64],
    lengths: NDArray[np.int64],
    n_times: int,
) -> bool:
    """Tell segments of one length that do not overlap, and fill most of the Raw."""
    tiled = (lengths == n_times).all() and (np.diff(starts) >= n_times).all()
    large = 2 * len(starts) * n_times > raw.n_times
    return bool(tiled and large and raw.preload and samples(raw).flags.c_contiguous)


def _rearranged(
    data: NDArray[np.float64], starts: NDArray[np.int64], n_times: int
) -> NDArray[np.float64]:
    """Turn (channels, samples) into (segments, channels, samples) in its own memory."""
    n_channels, count = len(data), len(data) * len(starts)
    pieces = data.reshape(-1)[: count * n_times].reshape(count, n_times)
    # Closing the gaps moves every piece towards the start, over what has been moved.
    for piece, (row, start) in zip(pieces, product(data, starts), strict=True):
        piece[:] = row[start : start + n_times]
    # Then each place gets its piece, whose place gets its own, until the cycle closes.
    source = np.arange(count).reshape(n_channels, -1).T.ravel().tolist()
    for first in range(count):
        if source[first] == first:
            continue
        held, place = pieces[first].copy(), first
        while (origin := source[place]) != first:
            pieces[place], source[place], place = pieces[origin], place, origin
        pieces[place], source[place] = held, place
    return pieces.reshape(len(starts), n_channels, n_times)


def _epoch_length(
    lengths: NDArray[np.int64], length: float | None, sfreq: float
) -> int:
    longest = int(lengths.max())
    if length is None:
        return longest
    n_times = int(to_samples(check_number("length", length, above=0), sfreq))
    if n_times < longest:
        raise InputError(
            f"length={length:g} s is shorter than the longest segment "
            f"({longest / sfreq:g} s). Give at least that."
        )
    return n_times


def _check_extents(
    onsets: ArrayLike, durations: ArrayLike
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    try:
        starts = np.asarray(onsets, dtype=float).ravel()
        spans = np.broadcast_to(np.asarray(durations, dtype=float), starts.shape)
    except (TypeError, ValueError):
        raise InputError(
            "Give onsets in seconds, and one duration or one for each onset."
        ) from None
    if not starts.size:
        raise InputError("No onsets were given. Give at least one, in seconds.")
    if not (np.isfinite(starts + spans) & (spans > 0)).all():
        raise InputError(
            "Onsets must be finite and durations positive. Leave out the segments "
            "with a missing or negative value."
        )
    return starts, spans
