"""EDF and BDF: MNE reads the samples; types and units come from the header."""

import re
import shutil
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import mne
import numpy as np

from ... import _annotations
from ..._errors import InputError
from ..._logging import warn
from ..core._channel_types import ELECTRODE, guess_kinds
from ..core._clock import Event, place_events
from ..core._pauses import boundary, warn_of_pauses
from ..core._recording import Recording, Signal
from ..core._units import ELECTRIC, UNSCALED, parse_unit
from ._mne import mark_breaks

_SCALED_BY_MNE = {"uV": 1e-6, "µV": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}
_MOST_EEG = 0.02  # V, as a standard deviation
# One entry of an annotation signal: onset, duration, and texts that each end in \x14.
_ENTRY = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")


class Channel(NamedTuple):
    """What the header says of one signal."""

    label: str
    transducer: str
    unit: str
    per_record: int


class _Header(NamedTuple):
    signals: list[Channel]  # the annotation signals too
    length: int
    width: int  # bytes per sample
    duration: float  # of a data record
    may_pause: bool


def read_edf(path: Path) -> Recording | mne.io.BaseRaw:
    """Read EDF or BDF; signals of different rates each keep their own."""
    header = _read_header(path)
    channels = _without_annotations(header)
    if not channels:
        raise InputError(
            f"{path.name} holds only annotations. Open the file with the signals."
        )
    events = _events_if_paused(path, header)
    # MNE places a paused file's annotations wrongly, and warns of those it drops.
    level = "warning" if events is None else "error"
    if len({channel.per_record for channel in channels}) > 1:
        recording = _read_by_rate(path, channels, level)
        recording.events = recording.events if events is None else events
        return recording
    raw = _open(path, level, preload=True)
    if events is not None:
        raw.set_annotations(None)
        place_events(raw, events)
    mark_breaks(raw, path.name)
    _restore_triggers(path, raw, channels)
    before = raw.get_channel_types()
    kinds = zip(raw.ch_names, before, _kinds(channels), strict=True)
    changes = {name: kind for name, old, kind in kinds if old != "stim"}
    raw.set_channel_types(changes, on_unit_change="ignore", verbose="error")
    set_units(raw, channels, [channel.unit for channel in channels])
    return raw


def read_header(path: Path) -> list[Channel]:
    """List the signals, having checked the header against the file's size."""
    return _without_annotations(_read_header(path))


def _is_annotations(channel: Channel) -> bool:
    return channel.label in ("EDF Annotations", "BDF Annotations")


def _without_annotations(header: _Header) -> list[Channel]:
    return [channel for channel in header.signals if not _is_annotations(channel)]


def _read_header(path: Path) -> _Header:
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(256)
        length, n_records, count = (
            _integer(fixed[a:b], path) for a, b in ((184, 192), (236, 244), (252, 256))
        )
        if count < 1 or not 256 * (count + 1) == length < size:
            raise _malformed(path)
        labels, transducers, units, *_, samples = (
            [file.read(field).strip() for _ in range(count)]
            for field in (16, 80, 8, 8, 8, 8, 8, 80, 8)
        )
    counts = [_integer(field, path) for field in samples]
    width = 3 if fixed[0] == 0xFF else 2
    record = sum(counts) * width
    if min(counts) < 1 or record > size - length:
        raise _malformed(path)
    if n_records not in (-1, held := (size - length) // record):
        cause = "is cut off" if held < n_records else "may not have been closed"
        warn(
            f"{path.name} {cause}: its header declares {n_records} data records, and "
            f"it holds {held}, which are read."
        )
    texts = [[t.decode("latin-1") for t in row] for row in (labels, transducers, units)]
    channels = [Channel(*fields) for fields in zip(*texts, counts, strict=True)]
    try:
        duration = float(fixed[244:252].partition(b"\0")[0])
    except ValueError:
        raise _malformed(path) from None
    # MNE would take a duration of 0 for one second, and so make up a sampling rate.
    if not 0 < duration < np.inf and not all(map(_is_annotations, channels)):
        raise InputError(
            f"{path.name} gives its data records no duration, so its sampling rate is "
            "unknown. Export it with a fixed sampling rate."
        )
    return _Header(channels, length, width, duration, fixed[193:197] == b"DF+D")


def set_units(
    raw: mne.io.BaseRaw, channels: Sequence[Channel], units: Sequence[str]
) -> None:
    """Bring channels to SI in place: MNE takes all but uV and mV for volts."""
    for i, kind in enumerate(raw.get_channel_types()):
        if kind != "stim":
            unit = parse_unit(units[i].replace("\x83\xca", "u")) or UNSCALED
            factor = unit.scale / _SCALED_BY_MNE.get(channels[i].unit, 1.0)
            if factor != 1:
                raw[i] = raw.get_data([i]) * factor
            raw.info["chs"][i]["unit"] = unit.code


def _malformed(path: Path) -> InputError:
    return InputError(
        f"The EDF header of {path.name} is malformed, or the file is cut off before "
        "its first data record. Copy or export it again."
    )


def _integer(field: bytes, path: Path) -> int:
    try:
        return int(field.partition(b"\0")[0])
    except ValueError:
        raise _malformed(path) from None


def _events_if_paused(path: Path, header: _Header) -> list[Event] | None:
    """Give the events and joins on a clock that skips pauses; None without a pause."""
    if not header.may_pause:
        return None
    records = _annotation_entries(path, header)
    if not all(records):
        warn(
            f"{path.name} is marked as discontinuous, but not all its data records "
            "give their time. It is read as if it had no pause."
        )
        return None
    starts = np.array([float(entries[0][0]) for entries in records])
    step = header.duration / max(c.per_record for c in _without_annotations(header))
    jumps = np.abs(np.diff(starts) - header.duration) > 0.9 * step
    if not jumps.any():
        return None

    def closed(time: float) -> float:
        record = max(int(np.searchsorted(starts, time + step / 2)) - 1, 0)
        return record * header.duration + min(time - starts[record], header.duration)

    events, lost = [], 0
    for onset, duration, texts in (entry for entries in records for entry in entries):
        for text in filter(None, texts.split(b"\x14")):
            time, length = float(onset), float(duration or 0)
            begun = starts[starts <= time + step / 2]
            length = closed(time + length) - closed(time)
            if not length and begun.size and time - begun.max() > header.duration:
                lost += 1
            else:
                events.append((closed(time), length, _decoded(text)))
    if lost:
        warn(f"{lost} event(s) of {path.name} lie in a pause and are left out.")
    for record in np.flatnonzero(jumps) + 1:
        events += boundary(record * header.duration)
    warn_of_pauses(path.name, int(jumps.sum()))
    return events


def _annotation_entries(path: Path, header: _Header) -> list[list[tuple[bytes, ...]]]:
    """List each data record's annotations; the first one gives the record's time."""
    edges = np.cumsum([0, *(c.per_record * header.width for c in header.signals)])
    signals = [i for i, c in enumerate(header.signals) if _is_annotations(c)]
    records = []
    with path.open("rb") as file:
        file.seek(header.length)
        while len(record := file.read(edges[-1])) == edges[-1]:
            text = b"\0".join(record[edges[i] : edges[i + 1]] for i in signals)
            records.append(_ENTRY.findall(text))
    return records


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _restore_triggers(
    path: Path, raw: mne.io.BaseRaw, channels: Sequence[Channel]
) -> None:
    """Read again the triggers in uV or mV, which MNE rounds to whole volts."""
    for i, kind in enumerate(raw.get_channel_types()):
        scale = _SCALED_BY_MNE.get(channels[i].unit)
        if kind == "stim" and scale and not raw.get_data([i]).any():
            alone = _open(path, "error", include=[raw.ch_names[i]], stim_channel=None)
            raw[i] = np.round(alone.get_data() / scale)


def _open(path: Path, level: str, **options: Any) -> mne.io.BaseRaw:
    """Call MNE's reader, whatever the file's ending and its annotations' encoding."""
    with path.open("rb") as file:
        ending = "bdf" if file.read(1) == b"\xff" else "edf"
    reader = getattr(mne.io, f"read_raw_{ending}")
    with ExitStack() as stack:
        source = path
        if path.suffix.lower() != f".{ending}":  # MNE 1.10 goes by the ending alone
            folder = Path(stack.enter_context(TemporaryDirectory()))
            source = shutil.copyfile(path, folder / f"{path.stem}.{ending}")
            options["preload"] = True
        options.update(exclude_after_unique=True, verbose=level)
        try:
            return reader(source, **options)
        except Exception as error:
            if not isinstance(error.__cause__, UnicodeDecodeError):
                raise
        return reader(source, encoding="latin1", **options)


def _kinds(channels: Sequence[Channel]) -> list[str]:
    """Type the channels; one stays EEG unless the header says something else."""
    labels, units = [c.label for c in channels], [c.unit for c in channels]
    strict = guess_kinds(labels, units, assume_emg=False)
    lenient = guess_kinds(labels, units, assume_emg=True)
    kinds = []
    for channel, named, possible in zip(channels, strict, lenient, strict=True):
        unit, text = parse_unit(channel.unit), f"{channel.label} {channel.transducer}"
        stated = re.search(r"(?<![a-z])s?(emg|eeg|ecg|eog)", text.lower())
        if unit is not None and unit.code not in ELECTRIC:
            kinds.append("misc")
        elif named == "eeg" or ELECTRODE.match(channel.label):
            kinds.append("eeg")
        elif stated and (possible != "misc" or stated[1] != "emg"):
            kinds.append(stated[1])
        elif named == "emg":
            kinds.append("emg")
        elif possible == "misc" or (unit is None and channel.unit):
            kinds.append("misc")
        else:
            kinds.append("eeg")
    return kinds


def _read_by_rate(path: Path, channels: Sequence[Channel], level: str) -> Recording:
    """Read each rate apart, as MNE's own upsampling would make force ring."""
    whole, kinds = _open(path, level), _kinds(channels)
    signals: dict[int, Signal] = {}
    fastest = max(channel.per_record for channel in channels)
    for count in {channel.per_record for channel in channels}:
        group = [i for i, c in enumerate(channels) if c.per_record == count]
        names = [whole.ch_names[i] for i in group]
        part = _open(path, level, include=names, stim_channel=None)
        for i, name, data in zip(group, names, part.get_data(names), strict=True):
            unit = channels[i].unit
            data = data / _SCALED_BY_MNE.get(unit, 1.0)
            # An unnamed input with such swings is a transducer, which must not ring.
            volts = (parse_unit(unit) or UNSCALED._replace(scale=0.0)).scale
            if kinds[i] == "eeg" and count < fastest and data.std() * volts > _MOST_EEG:
                kinds[i] = "misc"
            signals[i] = Signal(name, data, part.info["sfreq"], 0.0, unit, kinds[i])
    mark_breaks(whole, path.name)
    notes = whole.annotations
    events = zip(
        _annotations.onsets(whole), notes.duration, notes.description, strict=True
    )
    ordered = [signals[i] for i in sorted(signals)]
    return Recording(ordered, list(events), whole.info["meas_date"])
