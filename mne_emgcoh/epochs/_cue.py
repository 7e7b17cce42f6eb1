"""Segments of one length: after cues, around bursts, or back to back."""

from itertools import pairwise

import mne
import numpy as np

from .. import _annotations
from .._channels import check_raw
from .._errors import InputError, check_count, check_number, unknown
from .._logging import Verbose, verbose
from ._plan import Plan, spans_join, to_samples
from ._segments import cut

_WORTH_A_NEW_GRID = 1.1  # times as many segments


@verbose
def cue_epochs(
    raw: mne.io.BaseRaw,
    event: str,
    *,
    start: float,
    duration: float,
    n_per_cue: int = 1,
    n_segments: int | None = None,
    verbose: Verbose = None,
) -> mne.EpochsArray:
    """Cut adjacent segments at a fixed time after each cue.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording.
    event : str
        The description of the cue annotations.
    start : float
        Seconds from the cue to the first segment.
    duration : float
        Each segment's length in seconds.
    n_per_cue : int
        Segments after each cue. A trial is kept or dropped whole.
    n_segments : int | None
        Keep the first so many. If there are fewer, all are kept, with a warning.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    epochs : mne.Epochs
        As from :func:`segment_epochs`, with ``cue`` and ``section`` (their numbers)
        in the metadata.

    Examples
    --------
    >>> raw = ec.simulate_hold(duration=10, seed=0)
    >>> _ = raw.set_annotations(mne.Annotations([1, 4, 7], 0, "go"))
    >>> len(ec.cue_epochs(raw, "go", start=0.8, duration=0.8192, n_per_cue=2))
    6
    """
    plan = plan_cues(raw, event, start, duration, n_per_cue)
    plan.select(n_segments, "first")
    return cut(plan)


@verbose
def burst_epochs(
    raw: mne.io.BaseRaw, *, duration: float, verbose: Verbose = None
) -> mne.EpochsArray:
    """Cut a segment centred on each burst's peak.

    Parameters
    ----------
    raw : mne.io.Raw
        A recording annotated by :func:`mark_bursts`.
    duration : float
        Each segment's length in seconds.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    epochs : mne.Epochs
        As from :func:`segment_epochs`; time zero is the peak.

    Examples
    --------
    >>> raw = ec.mark_bursts(ec.simulate_walking(n_strides=10, seed=0), "MG")
    >>> float(ec.burst_epochs(raw, duration=0.8).tmin)
    -0.4
    """
    return cut(plan_bursts(raw, duration))


@verbose
def fixed_epochs(
    raw: mne.io.BaseRaw,
    *,
    duration: float,
    overlap: float = 0.0,
    verbose: Verbose = None,
) -> mne.EpochsArray:
    """Cut a steady contraction into segments of one length.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording.
    duration : float
        Each segment's length in seconds.
    overlap : float
        Seconds shared by neighbours. Significance limits allow for it.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    epochs : mne.Epochs
        As from :func:`segment_epochs`.

    Examples
    --------
    >>> len(ec.fixed_epochs(ec.simulate_hold(duration=10, seed=0), duration=1.0))
    10
    """
    return cut(plan_fixed(raw, duration, overlap))


def plan_cues(
    raw: mne.io.BaseRaw, event: str, start: float, duration: float, n_per_cue: int
) -> Plan:
    """List the segments after every cue, with reasons to drop."""
    length = _length(raw, duration)
    n_per_cue = check_count("n_per_cue", n_per_cue)
    lead = int(to_samples(check_number("start", start), raw.info["sfreq"]))
    found = _annotations.matching(raw, lambda d: d == event)
    if not found.any():  # as MNE selects "stimulus/left" by "stimulus"
        found = _annotations.matching(raw, lambda d: d.startswith(f"{event}/"))
    if not found.any():
        raise unknown("annotation", event, sorted(set(raw.annotations.description)))
    cues = np.unique(to_samples(_annotations.onsets(raw)[found], raw.info["sfreq"]))
    cue, section = np.divmod(np.arange(cues.size * n_per_cue), n_per_cue)
    starts = cues[cue] + lead + section * length
    order = np.argsort(starts, kind="stable")
    cue, starts = cue[order], starts[order]
    columns = {"cue": cue, "section": section[order]}
    plan = Plan(raw, event, starts, np.full(starts.size, length), lead, columns)
    plan.drop_spoiled()
    plan.drop_across_joins(cues[cue])
    kept = plan.kept
    plan.drop(kept[np.isin(cue[kept], np.delete(cue, kept))], "TRIAL_DROPPED")
    return plan


def plan_bursts(raw: mne.io.BaseRaw, duration: float) -> Plan:
    """List the segment around every burst, with reasons to drop."""
    length = _length(raw, duration)
    if "burst" not in raw.annotations.description:
        raise InputError("No bursts are marked. Call mark_bursts(raw, channel) first.")
    return plan_cues(raw, "burst", -(length // 2) / raw.info["sfreq"], duration, 1)


def plan_fixed(raw: mne.io.BaseRaw, duration: float, overlap: float = 0.0) -> Plan:
    """List segments that tile the recording, with reasons to drop."""
    length, sfreq = _length(raw, duration), raw.info["sfreq"]
    step = length - int(to_samples(check_number("overlap", overlap), sfreq))
    if not 0 < step <= length:
        raise InputError(
            f"overlap must be from 0 to less than the duration ({duration:g} s), "
            f"got {overlap:g} s."
        )
    if length > raw.n_times:
        raise InputError(
            f"The recording ({raw.n_times / sfreq:g} s) is shorter than one segment "
            f"({duration:g} s). Use a shorter duration."
        )
    starts = np.arange(0, raw.n_times - length + 1, step)
    # In short trials laid end to end, one grid would lose many segments to the joins.
    edges = [0, *_annotations.joins(raw), raw.n_times]
    afresh = np.concatenate(
        [np.arange(first, stop - length + 1, step) for first, stop in pairwise(edges)]
    )
    if (
        _WORTH_A_NEW_GRID * np.sum(~spans_join(raw, starts, starts + length))
        < afresh.size
    ):
        starts = afresh
    plan = Plan(raw, "segment", starts, np.full(starts.size, length))
    plan.drop_spoiled()
    return plan


def _length(raw: mne.io.BaseRaw, duration: float) -> int:
    check_raw(raw)
    seconds = check_number("duration", duration, above=0)
    return int(to_samples(seconds, raw.info["sfreq"]))
