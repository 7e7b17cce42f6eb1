"""CSV exports of Vicon Nexus: devices, trajectories and events."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..._logging import logger, warn
from ..core._channel_types import guess_kinds, says_emg
from ..core._clock import Event
from ..core._recording import Recording, Signal
from ..text._block import Block
from ..text._lines import Lines
from ..text._numbers import filled, find_delimiter, parse_number, split
from ..text._rows import read_block
from ..text._timebase import from_counter

_TITLES = (
    "Devices|Trajectories|Events|Model Outputs|Joints|Segments|Gait Cycle Parameters"
)
_SECTION = rf'(?i:[ "]*({_TITLES})[ ",;\t|]*(?:\n|$))'
SIGNATURE = rf"(?m)^{_SECTION}\W*\d[\d.,]*[^\w\n]*\n(?s:.*?)(?i:Sub ?Frame|Context)"


@dataclass
class _Section:
    """A table of samples, with the device or marker, name and unit of each column."""

    rate: float
    block: Block
    columns: list[tuple[int, str, str, str]]


def read(source: Lines, sfreq: float | None) -> Recording:
    """Read the sections in any order, on the clock that is 0 at frame 1."""
    delimiter = find_delimiter(source.peek())
    sections: dict[str, list[_Section]] = {"devices": [], "trajectories": []}
    events: list[Event] = []
    while lines := source.peek():
        found = re.match(_SECTION, lines[0])
        title = found[1].lower() if found else ""
        source.skip(1)
        if title in sections:
            sections[title].append(_section(source, delimiter, title))
        elif title == "events":
            events += _events(source, delimiter)
        elif title:
            logger.info(f"Skipping the section {title!r}.")
            for _ in source.pieces(_SECTION):
                pass
    frame_rate = next((s.rate for s in sections["trajectories"]), None)
    devices = sections["devices"]
    signals = [s for section in devices for s in _signals(section, frame_rate)]
    _name_devices(
        signals, [column for section in devices for column in section.columns]
    )
    for section in sections["trajectories"]:
        markers = _signals(section, section.rate)
        for signal, (_, marker, axis, _) in zip(markers, section.columns, strict=True):
            # The part before the colon is the subject's name.
            signal.name = f"{marker.rpartition(':')[2]}_{axis.lower()}"
            signal.kind = "marker"
        signals += markers
    return Recording(signals, events, assume_emg=True)


def _section(source: Lines, delimiter: str, title: str) -> _Section:
    rows = [filled(split(line, delimiter)) for line in source.peek()[:20]]
    head = [(i, row) for i, row in enumerate(rows) if row][:4]
    rate = parse_number(head[0][1][0], ".") if len(head) == 4 else None
    if not rate or not 0 < rate < 1e6 or head[2][1][0].lower() != "frame":
        raise source.error(
            "a rate and the rows of devices, names and units must follow here. "
            "Export the file again.",
            source.number,
        )
    (_, groups), (last, names), (after, units) = head[1:]
    if len(names) < 3:
        raise source.error(
            "this section has no channels. Export it again.", source.number
        )
    if units[0]:  # the row of units is blank, so this is the first frame
        after, units = last, []
    source.skip(after + 1)
    columns, group = [], ""
    for i, name in enumerate(names[2:], 2):
        group = groups[i] if i < len(groups) and groups[i] else group
        columns.append((i, group, name, units[i] if i < len(units) else ""))
    ragged = title == "trajectories"  # a marker in a gap may end its row early
    block = read_block(source, delimiter, len(names), until=_SECTION, ragged=ragged)
    if not ragged:
        block.warn_gaps({i: name for i, _, name, _ in columns if name[:1] != "C"})
    return _Section(rate, block, columns)


def _signals(section: _Section, frame_rate: float | None) -> list[Signal]:
    block = section.block
    frames, parts = block.numbers(0), block.numbers(1)
    per_frame = section.rate / frame_rate if frame_rate else np.fmax.reduce(parts) + 1
    counter = (frames - 1) * np.round(per_frame) + parts
    timebase = from_counter(block, counter, section.rate, counter[0] / section.rate)
    return [
        Signal(
            name, timebase.spread(block.numbers(i)), section.rate, timebase.start, unit
        )
        for i, _, name, unit in section.columns
    ]


def _name_devices(
    signals: list[Signal], columns: list[tuple[int, str, str, str]]
) -> None:
    """Give plates their numbers, and tell other devices apart only where needed."""
    devices = [re.sub(r"(?i)\s*- (?:Force|Moment|CoP)$", "", c[1]) for c in columns]
    plates = [d for d, c in zip(devices, columns, strict=True) if c[2].lower() == "fz"]
    stated = [found[1] for plate in plates if (found := re.search(r"#(\d+)", plate))]
    numbers = stated if len(set(stated)) == len(plates) else range(1, len(plates) + 1)
    plate_number = dict(zip(plates, numbers, strict=True))
    uses = Counter(signal.name for signal in signals)
    for signal, device in zip(signals, devices, strict=True):
        name = signal.name
        if device in plate_number and re.fullmatch("(?i)[FMC][xyz]", name):
            signal.name = (
                f"{name.capitalize().replace('C', 'COP')}{plate_number[device]}"
            )
            signal.kind = "force"
            continue
        named_emg = bool(re.search("EMG|Myon|Cometa|Noraxon", device, re.IGNORECASE))
        signal.kind = guess_kinds([name], [signal.unit], assume_emg=named_emg)[0]
        if signal.kind == "emg" and not says_emg(name):
            signal.kind = None  # labs plug anything into a device that is called EMG
        if uses[name] > 1 or not name:
            signal.name = f"{device} {name}"


def _events(source: Lines, delimiter: str) -> list[Event]:
    events: list[Event] = []
    names: list[str] = []
    for first, text in source.pieces(_SECTION):
        for number, line in enumerate(text.split("\n"), first):
            cells = split(line, delimiter)
            if not names:
                names = [c.lower() for c in cells] if "context" in line.lower() else []
            elif any(cells):
                row = dict(zip(names, cells, strict=False))
                if (time := parse_number(row.get("time (s)", ""))) is None:
                    raise source.error("this event has no time. Correct it.", number)
                if number > source.number and len(cells) < len(names):
                    warn(
                        f"{source.name} is cut off in line {number}, which is left out."
                    )
                    continue
                side = re.sub("(?i)^general$", "", row.get("context", ""))
                events.append((time, 0.0, f"{side} {row.get('name', '')}".strip()))
    return events
