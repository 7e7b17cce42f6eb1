"""XDF files from Lab Streaming Layer, through pyxdf."""

import gzip
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._logging import logger, warn
from ..._optional import require
from ..core._channel_types import ELECTRODE, guess_kinds
from ..core._clock import Event
from ..core._pauses import boundary, lay, warn_of_pauses
from ..core._recording import Recording, Signal
from ..core._stamps import Stretch, stretches


class _Run(NamedTuple):
    """Samples without a pause, with the start and rate that their stamps give."""

    first: int
    stop: int
    start: float
    sfreq: float


@dataclass
class _Stream:
    """A regularly sampled stream."""

    title: str
    signals: list[Signal]
    runs: list[_Run]
    stray: float  # s by which the stamps leave the runs' clocks


def read_xdf(path: Path) -> Recording:
    """Put all streams on the samples of the fastest one that holds EMG."""
    pyxdf = require("pyxdf", "Reading XDF files")
    packed = path.suffix.lower() in (".gz", ".xdfz")
    with gzip.open(path) if packed else path.open("rb") as file:
        # The stamps are smoothed here, where lost samples can still be seen.
        found = pyxdf.load_xdf(file, dejitter_timestamps=False)[0]
    closed = bool(found) and all("footer" in stream for stream in found)
    if not closed:
        warn(f"{path.name} is cut off or was not closed; it is read as far as it goes.")
    streams, marks, latencies = [], [], {}
    for stream in found:
        _check_count(stream)
        title, latency = _field(stream["info"], "name"), _latency(stream["info"])
        stream["time_stamps"] = stream["time_stamps"] - latency
        regular = float(_field(stream["info"], "nominal_srate") or 0) > 0
        numeric = _field(stream["info"], "channel_format") != "string"
        if not (regular and numeric):
            marks += _marks(stream, numeric)
        elif len(stream["time_stamps"]) > 1:
            streams.append(_stream(stream))
            latencies[title] = latency
        else:
            warn(f"The stream {title!r} holds no samples and is left out.")
    if not streams and not closed:
        raise InputError(f"{path.name} is cut off before its samples. Copy it again.")
    if not streams:
        raise InputError(
            f"{path.name} holds no regularly sampled stream. Select the EMG stream in "
            "the recorder, and check that it declares a sampling rate."
        )
    lead = max(
        streams,
        key=lambda s: (any(c.kind == "emg" for c in s.signals), s.signals[0].sfreq),
    )
    warn_of_pauses(path.name, len(lead.runs) - 1)
    signals = []
    for stream in streams:
        _warn_of_straying(stream, alone=len(streams) == 1)
        signals += stream.signals if stream is lead else _aligned(stream, lead)
    return Recording(signals, _events(marks, lead), emg_latency=latencies[lead.title])


def _field(node: Any, *keys: str) -> Any:
    """Follow a path through pyxdf's XML, in which every value is a list."""
    for key in keys:
        node = (node.get(key) or [None])[0] if isinstance(node, dict) else None
    return node


def _check_count(stream: dict[str, Any]) -> None:
    """Compare the samples that pyxdf found with the count in the stream's footer."""
    stated = _field(stream.get("footer", {}).get("info"), "sample_count") or ""
    # Recorders often count one more or less.
    if stated.isdigit() and int(stated) > (found := len(stream["time_stamps"])) + 1:
        warn(
            f"The stream {_field(stream['info'], 'name')!r} should hold {stated} "
            f"samples, but only {found} can be read. Copy the file again."
        )


def _latency(info: dict[str, Any]) -> float:
    """Give the seconds by which a stream says that its stamps are late."""
    title = _field(info, "name")
    stated = _field(info, "desc", "synchronization", "offset_mean") or "0"
    try:
        seconds = float(stated)
    except (TypeError, ValueError):
        seconds = math.nan
    if not abs(seconds) <= 2:
        warn(
            f"The stream {title!r} states a latency of {stated!r}, which cannot be "
            "seconds and is not applied. If the EMG lags, give emg_delay=."
        )
        return 0.0
    if seconds:
        logger.info(f"{title}: moved {seconds * 1e3:g} ms earlier, as it states.")
    return seconds


def _marks(stream: dict[str, Any], numeric: bool) -> list[tuple[float, str]]:
    """Take the samples of a text or irregular stream as events."""
    name = _field(stream["info"], "name")
    if numeric and int(_field(stream["info"], "channel_count")) > 1:
        warn(f"The stream {name!r} has no regular rate and is left out.")
        return []
    rows = zip(stream["time_stamps"], stream["time_series"], strict=True)
    if numeric:
        return [(time, f"{name}/{row[0]:.10g}") for time, row in rows]
    return [(time, "/".join(filter(None, row)) or name) for time, row in rows]


def _stream(stream: dict[str, Any]) -> _Stream:
    """Name and type a stream's channels, and measure its rate."""
    info = stream["info"]
    title, nominal = _field(info, "name"), float(_field(info, "nominal_srate"))
    stamps, samples = _each_once(stream["time_stamps"], stream["time_series"], title)
    parts = stretches(stamps, nominal)
    data, runs = _with_gaps(samples.T, parts, title)
    steps = np.array([run.stop - run.first - 1 for run in runs])
    seconds = (steps / [run.sfreq for run in runs]).sum()
    sfreq = float(steps.sum() / seconds) if seconds else nominal
    sfreq = round(sfreq, 9)  # an exact rate stays exact
    logger.info(f"{title}: effective rate {sfreq:.4f} Hz, nominal {nominal:g} Hz.")
    if abs(sfreq / nominal - 1) > 0.005 + 0.05 / max(seconds, 0.05):
        warn(
            f"The stream {title!r} declares {nominal:g} Hz, but its time stamps give "
            f"{sfreq:.5g} Hz, which is used. If the device did run at {nominal:g} Hz, "
            "samples were lost all along, and frequencies and phases are wrong."
        )
    described = (_field(info, "desc", "channels") or {}).get("channel", [])
    if len(described) != len(data):
        if described:
            warn(
                f"The stream {title!r} describes {len(described)} channels and holds "
                f"{len(data)}, so they are numbered instead of named."
            )
        described = [None] * len(data)
    names = [_field(c, "label") or f"{title}_{i + 1}" for i, c in enumerate(described)]
    units = [_field(c, "unit") for c in described]
    named = guess_kinds(names, units, assume_emg=False)
    possible = guess_kinds(names, units, assume_emg=True)
    signals = []
    for i, channel in enumerate(described):
        stated = (_field(channel, "type") or _field(info, "type") or "").lower()
        kind = possible[i] if "emg" in stated else named[i]
        if stated == "eeg" and "emg" not in names[i].lower():
            other = possible[i] == "misc" and not ELECTRODE.match(names[i])
            kind = "misc" if other else "eeg"
        signals.append(Signal(names[i], data[i], sfreq, runs[0].start, units[i], kind))
    return _Stream(title, signals, runs, max(part.stray for part in parts))


def _each_once(
    stamps: np.ndarray, samples: np.ndarray, title: str
) -> tuple[np.ndarray, np.ndarray]:
    """Drop the samples that were sent again, with the same stamps and values."""
    behind = stamps < np.maximum.accumulate(stamps)
    if not behind.any():
        return stamps, samples
    behind[1:] |= behind[:-1].copy()  # the last one of a repeat has caught up
    _, firsts, which = np.unique(stamps, return_index=True, return_inverse=True)
    at = np.flatnonzero(behind & (firsts[which] < np.arange(stamps.size) - 1))
    # In a chunk that has one stamp, values are equal by chance.
    at = at[stamps[at] != stamps[at - 1]]
    at = at[(samples[at] == samples[firsts[which[at]]]).all(axis=1)]
    if not at.size:
        return stamps, samples
    warn(f"The stream {title!r} holds {at.size} samples twice; each is used once.")
    return np.delete(stamps, at), np.delete(samples, at, axis=0)


def _with_gaps(
    data: np.ndarray, parts: list[Stretch], title: str
) -> tuple[np.ndarray, list[_Run]]:
    """Put the parts end to end, with NaN in place of the samples that were lost."""
    runs, places, first = [], [], 0
    for part in parts:
        places.append(first + part.places)
        stop = int(places[-1][-1]) + 1
        runs.append(_Run(first, stop, part.start, part.sfreq))
        first = stop
    if runs[-1].stop == data.shape[1]:
        return data, runs
    at = np.concatenate(places)
    filled = np.full((len(data), runs[-1].stop), np.nan, np.result_type(data, "f4"))
    filled[:, at] = data
    gaps = at[:-1][np.diff(at) > 1] + 1
    warn(
        f"In the stream {title!r}, {runs[-1].stop - at.size} samples are lost in "
        f"{gaps.size} place(s), first {gaps[0] / runs[0].sfreq:.2f} s after its start. "
        "They are NaN, so that the later samples keep their times."
    )
    return filled, runs


def _warn_of_straying(stream: _Stream, *, alone: bool) -> None:
    # The phase between streams needs a finer clock than events do.
    allowed = 0.01 if alone else 0.003
    if stream.stray > max(allowed, 0.5 / stream.signals[0].sfreq):
        warn(
            f"The time stamps of {stream.title!r} stray up to "
            f"{stream.stray * 1e3:.0f} ms from a steady rate. Its timing against "
            "events and other streams is uncertain by that much."
        )


def _aligned(stream: _Stream, lead: _Stream) -> list[Signal]:
    """Sample a stream's channels at the leading stream's instants."""
    grid, signals = lead.signals[0], []
    for signal in stream.signals:
        data = np.full(lead.runs[-1].stop, np.nan)
        for run in stream.runs:
            values = signal.data[run.first : run.stop]
            part = replace(signal, data=values, sfreq=run.sfreq, start=run.start)
            for target in lead.runs:
                lay(data[target.first : target.stop], part, target.start, target.sfreq)
        signals.append(replace(signal, data=data, sfreq=grid.sfreq, start=grid.start))
    if all(np.isnan(signal.data).all() for signal in signals):
        warn(
            f"The stream {stream.title!r} has no values at the times of "
            f"{lead.title!r}, and is left out. It may be stamped on another clock."
        )
        return []
    return signals


def _events(marks: list[tuple[float, str]], lead: _Stream) -> list[Event]:
    """Move each mark to its sample, on a clock that skips the pauses."""
    start, sfreq = lead.signals[0].start, lead.signals[0].sfreq
    events = []
    for run in lead.runs:
        for time, label in marks:
            sample = (time - run.start) * run.sfreq
            if -0.5 <= sample <= run.stop - run.first + 1e-6:
                sample = min(run.first + sample, run.stop - 1e-6)
                events.append((start + sample / sfreq, 0.0, label))
    if len(events) < len(marks):
        warn(f"{len(marks) - len(events)} marker(s) outside the signal are left out.")
    for run in lead.runs[1:]:
        events += boundary(start + run.first / sfreq)
    return events
