"""Joining the parts of a recording that was paused."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np

from ... import _annotations
from ..._errors import InputError, listing
from ..._logging import warn
from ._channel_types import guess_kinds
from ._clock import Event
from ._recording import Recording, Signal
from ._resample import to_grid

#: What EEGLAB and BrainVision call a break, also after a conversion to FIF or BIDS.
BREAK = re.compile(r"(.*/)?boundary|new segment(/.*)?", re.IGNORECASE)


def boundary(onset: float) -> list[Event]:
    """Mark a break as MNE does, so that no filter or epoch runs across it."""
    return [(onset, 0.0, "BAD boundary"), (onset, 0.0, "EDGE boundary")]


def mark_joins(raw: mne.io.BaseRaw, samples: Sequence[int], name: str) -> None:
    """Mark in place the breaks before these samples, unless they are marked."""
    known = _annotations.joins(raw).tolist()
    new = sorted({n for n in samples if 0 < n < raw.n_times}.difference(known))
    for _, _, label in boundary(0.0):
        _annotations.annotate(raw, np.array(new) / raw.info["sfreq"], label)
    warn_of_pauses(name, len(new))


def warn_of_pauses(name: str, count: int) -> None:
    """Say that closing pauses has moved later times off the file's clock."""
    if count:
        warn(
            f"{name} has {count} pause(s), which are closed and marked as boundaries. "
            "Its own events move along; times from elsewhere fit only up to the first."
        )


def is_slow(signal: Signal) -> bool:
    """Tell force, switches and the like, which must not ring, from EMG and EEG."""
    guess = guess_kinds([signal.name], [signal.unit], assume_emg=True)[0]
    return (signal.kind or guess) not in ("emg", "eeg")


def join_runs(
    channels: Sequence[Sequence[Signal]], events: Sequence[Event], name: str
) -> Recording:
    """Join channels that each pause at their own times, given as unbroken runs.

    The time in which no EMG or EEG was recorded is closed. Elsewhere, a channel is NaN
    while it pauses.
    """
    if all(len(runs) == 1 for runs in channels):
        return Recording([runs[0] for runs in channels], list(events), assume_emg=True)
    leading = [runs for runs in channels if not is_slow(runs[0])] or channels
    spans: list[list[float]] = []
    for run in sorted((run for runs in leading for run in runs), key=lambda r: r.start):
        if not spans or run.start > spans[-1][1] + 0.5 / run.sfreq:
            spans.append([run.start, run.start])
        spans[-1][1] = max(spans[-1][1], _stop(run))
    parts = [
        Recording(
            [_during(runs, start, stop) for runs in channels],
            [event for event in events if start <= event[0] < stop],
            assume_emg=True,
        )
        for start, stop in spans
    ]
    if lost := len(events) - sum(len(part.events) for part in parts):
        warn(
            f"{lost} event(s) of {name} lie where no EMG was recorded and are left out."
        )
    gaps = [s.name for part in parts for s in part.signals if np.isnan(s.data).any()]
    if gaps:
        warn(
            f"In {name}, {listing(list(dict.fromkeys(gaps)), 4)} paused while other "
            "channels were recorded. The missing samples are NaN."
        )
    warn_of_pauses(name, len(parts) - 1)
    return join_segments(parts)


def _stop(signal: Signal) -> float:
    return signal.start + len(signal.data) / signal.sfreq


def _during(runs: Sequence[Signal], start: float, stop: float) -> Signal:
    """Give a channel over a span, on the samples of its first run there."""
    inside = [run for run in runs if run.start < stop and _stop(run) > start]
    base, sfreq = (inside or runs)[0], runs[0].sfreq
    # Channels are converted in turn, so each may lag the span by part of a sample.
    first = base.start + math.ceil((start - base.start) * sfreq - 1e-3) / sfreq
    data = np.full(max(math.floor((stop - first) * sfreq + 1e-3), 1), np.nan)
    for run in inside:
        lay(data, run, first, sfreq)
    return replace(base, data=data, start=first)


def lay(out: np.ndarray, signal: Signal, start: float, sfreq: float) -> None:
    """Write a signal into the samples that it covers of an array begun at ``start``."""
    first = max(math.floor((signal.start - start) * sfreq), 0)
    stop = min(math.ceil((_stop(signal) - start) * sfreq), out.size)
    if first < stop:
        grid = signal.sfreq, signal.start - start - first / sfreq, sfreq, stop - first
        new = to_grid(signal.data, *grid, smooth=is_slow(signal))
        np.copyto(out[first:stop], new, where=np.isfinite(new))


def join_segments(parts: Sequence[Recording]) -> Recording:
    """Put parts end to end; each channel keeps its rate and its lag to the others."""
    first = parts[0].signals
    if len(parts) == 1:
        return parts[0]
    _check_alike(parts)
    lead = max(range(len(first)), key=lambda i: (not is_slow(first[i]), first[i].sfreq))
    pieces: list[list[np.ndarray]] = [[] for _ in first]
    counts, events, start = [0] * len(first), [], first[lead].start
    for number, part in enumerate(parts):
        shift = start - part.signals[lead].start
        stop = start + len(part.signals[lead].data) / first[lead].sfreq
        events += boundary(start) if number else []
        inside = [e for e in part.events if start - 1e-3 <= e[0] + shift <= stop]
        if lost := len(part.events) - len(inside):
            warn(f"{lost} event(s) outside segment {number + 1} are left out.")
        events += [(t + shift, min(d, stop - t - shift), text) for t, d, text in inside]
        for i, (base, later) in enumerate(zip(first, part.signals, strict=True)):
            size = max(
                math.ceil((stop - base.start) * base.sfreq - 1e-3) - counts[i], 0
            )
            lag = later.start + shift - base.start - counts[i] / base.sfreq
            grid = later.data, later.sfreq, lag, base.sfreq, size
            pieces[i].append(to_grid(*grid, smooth=is_slow(later)))
            counts[i] += size
        start = stop
    signals = [
        replace(signal, data=np.concatenate(chunks))
        for signal, chunks in zip(first, pieces, strict=True)
    ]
    return replace(parts[0], signals=signals, events=events)


def _check_alike(parts: Sequence[Recording]) -> None:
    """Refuse parts whose channels, units or rates differ."""
    layouts = [
        [f"{s.name} ({s.unit}, {s.sfreq:g} Hz)" for s in part.signals] for part in parts
    ]
    for number, layout in enumerate(layouts, 1):
        if layout != layouts[0]:
            raise InputError(
                f"Segment {number} holds {listing(layout, 4)}, but the first "
                f"{listing(layouts[0], 4)}. Read the file with neo, and pass the "
                "segments to from_neo one by one."
            )
