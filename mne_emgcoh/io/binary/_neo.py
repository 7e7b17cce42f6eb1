"""Neo's objects, and the files that neo reads."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..._errors import InputError, listing
from ..._logging import Verbose, verbose, warn
from ..._optional import require
from ..core._clock import Event
from ..core._pauses import join_segments, warn_of_pauses
from ..core._recording import Recording, Signal, build_raw
from ..core._units import parse_unit

# Named one by one: left to guess, neo would also unpickle files.
NEO_READERS = {
    ".abf": "AxonIO",
    ".axgd": "AxographIO",
    ".axgx": "AxographIO",
    ".edr": "WinEdrIO",
    ".nex": "NeuroExplorerIO",
    ".plx": "PlexonIO",
    ".rhd": "IntanIO",
    ".rhs": "IntanIO",
    ".trc": "MicromedIO",
    ".wcp": "WinWcpIO",
    **{f".ns{n}": "BlackrockIO" for n in (1, 2, 4, 5, 6)},
}


@verbose
def from_neo(
    block_or_segment: Any,
    *,
    emg: str | Sequence[str] | None = None,
    eeg: str | Sequence[str] | None = None,
    unit: str | None = None,
    emg_delay: float = 0.0,
    verbose: Verbose = None,
) -> mne.io.BaseRaw:
    """Convert a neo Block or Segment, with its events, to a Raw.

    Parameters
    ----------
    block_or_segment : neo.Block | neo.Segment
        The recording. A Block's segments must hold the same channels; they are put
        end to end with MNE's boundary annotations between them, and a warning.
    emg : str | list of str | None
        Names or patterns of the EMG channels. By default, the channels in volts or
        amperes, or without a unit, whose names do not say something else.
    eeg : str | list of str | None
        Names or patterns of the EEG channels. By default their names decide.
    unit : str | None
        The EMG's unit, such as "mV", where the signals carry none.
    emg_delay : float
        The EMG system's latency in seconds; the EMG is moved that much earlier.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    raw : mne.io.Raw
        The analog signals at the EMG's rate, each placed by its own start time.
        Events and epochs are annotations, named by their label or else by their
        channel. Spike trains are left out.

    Examples
    --------
    >>> import neo, quantities as pq
    >>> segment = neo.Segment()
    >>> segment.analogsignals.append(
    ...     neo.AnalogSignal(np.ones(2000), "mV", sampling_rate=2 * pq.kHz, name="TA")
    ... )
    >>> raw = ec.from_neo(segment)
    >>> raw.get_channel_types(), raw.info["sfreq"], float(raw.get_data()[0, 0])
    (['emg'], 2000.0, 0.001)
    """
    neo = require("neo", "from_neo")
    if not isinstance(block_or_segment, neo.Block | neo.Segment):
        got = type(block_or_segment).__name__
        raise TypeError(f"Expected a neo.Block or neo.Segment, got {got}.")
    return build_raw(
        _convert(block_or_segment), emg=emg, eeg=eeg, unit=unit, emg_delay=emg_delay
    )


def read_neo(path: Path) -> Recording:
    """Read a file with the neo reader for its ending."""
    neo = require("neo", f"Reading {path.suffix} files")
    reader = getattr(neo.io, NEO_READERS[path.suffix.lower()])(str(path))
    recording = _convert(reader.read_block(), path.name)
    header = getattr(reader, "header", None) or {}
    _follow_header(recording, header.get("signal_channels", []), path.name)
    return recording


def _follow_header(recording: Recording, channels: Any, name: str) -> None:
    """Restore the units that neo does not know, and name the channels it left out."""
    stated = {_text(channel["name"]): _text(channel["units"]) for channel in channels}
    if len(stated) == len(channels):  # the names tell the channels apart
        for signal in recording.signals:
            signal.unit = signal.unit or stated.get(signal.name)
    if len(recording.signals) < len(channels):
        warn(
            f"{name} lists {len(channels)} channels, but neo reads only "
            f"{len(recording.signals)}. If you need the others, export the file as EDF."
        )


def neo_companions(path: Path) -> list[Path]:
    """Find the other files of a recording that has several."""
    if path.stem == "info":  # Intan's header, beside a file for each signal
        return list(path.parent.glob("*.dat"))
    return [f for f in path.parent.iterdir() if f.name.startswith(f"{path.stem}.")]


def _convert(container: Any, name: str = "The Block") -> Recording:
    """Gather the signals and events of a Block or Segment."""
    segments = getattr(container, "segments", [container])
    parts = [Recording(_signals(s), _events(s), assume_emg=True) for s in segments]
    parts = [part for part in parts if part.signals]
    if not parts:
        raise InputError("The recording holds no analog signal. Export the waveforms.")
    if uneven := {str(x.name) for s in segments for x in s.irregularlysampledsignals}:
        warn(f"Irregularly sampled signals are left out: {listing(sorted(uneven))}.")
    recording = join_segments(parts)
    warn_of_pauses(name, len(parts) - 1)
    recording.meas_date = container.rec_datetime
    return recording


def _loaded(items: Any) -> list[Any]:
    """Load what a lazy reader has only promised."""
    return [item.load() if hasattr(item, "load") else item for item in items]


def _seconds(quantity: Any) -> Any:
    return quantity.astype(float).rescale("s").magnitude


def _text(label: Any) -> str:
    text = label.decode("latin-1") if isinstance(label, bytes) else str(label)
    return text.strip("\0 ")


def _signals(segment: Any) -> list[Signal]:
    """Split a segment's analog signals into channels."""
    signals: list[Signal] = []
    for analog in _loaded(segment.analogsignals):
        count, name = analog.shape[1], _text(analog.name or "")
        names = analog.array_annotations.get("channel_names")
        if names is None:
            several = count > 1 and name
            names = [f"{name}_{i + 1}" if several else name for i in range(count)]
        sfreq = round(float(analog.sampling_rate.rescale("Hz")), 9)
        start, (values, unit) = float(_seconds(analog.t_start)), _with_unit(analog)
        signals += [
            Signal(_text(channel_name), data, sfreq, start, unit)
            for channel_name, data in zip(names, values.T, strict=True)
        ]
    return signals


def _with_unit(analog: Any) -> tuple[Any, str | None]:
    """Give values and unit; a multiple such as pA or 0.1*mV becomes the SI unit."""
    spelling = analog.dimensionality.string
    for base in ("V", "A", "N", "m"):
        try:
            factor = float(analog.units.astype(float).rescale(base))
        except ValueError:
            continue
        known = parse_unit(spelling)
        if known is None or not np.isclose(known.scale / factor, 1):
            return analog.magnitude.astype(float) * factor, base
    return analog.magnitude, None if spelling == "dimensionless" else spelling


def _events(segment: Any) -> list[Event]:
    """List a segment's events and epochs."""
    events = []
    for item in _loaded([*segment.events, *segment.epochs]):
        onsets = _seconds(item.times)
        lengths = _seconds(item.durations) if hasattr(item, "durations") else 0.0
        labels = item.labels if len(item.labels) else [""] * onsets.size
        rows = zip(onsets, np.broadcast_to(lengths, onsets.shape), labels, strict=True)
        events += [(t, d, _text(text) or item.name or "event") for t, d, text in rows]
    return events
