"""CSV exports of Delsys Trigno Discover."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._errors import listing
from ..._logging import warn
from ..core._clock import Event
from ..core._recording import Recording
from ..text._block import Block
from ..text._lines import Lines
from ..text._numbers import filled, find_delimiter, parse_number, split
from ..text._rows import read_block
from ..text._truncation import check_declared
from ._delsys import exact_rate, kind_of, packed_signal

SIGNATURE = r"(?im)^[^\w\n]{0,9}Application:.*Trigno Discover"

_LOOKALIKES = str.maketrans("\xa0（）", " ()")
_EMG_ONLY = re.compile(r"sensor mode: ?40", re.IGNORECASE)  # of an Avanti sensor


@dataclass
class _Channel:
    column: int
    times: int | None
    sensor: str
    name: str
    unit: str | None
    rate: float


def read(source: Lines, sfreq: float | None) -> Recording:
    """Read sensors of any rates, and the markers beside them."""
    lines = source.peek()
    delimiter = find_delimiter(lines)
    rows = [
        filled(split(line.translate(_LOOKALIKES), delimiter)) for line in lines[:40]
    ]
    end = _first_data_row(rows)
    head = [row for row in rows[:end] if row]
    modes = [
        i for i, row in enumerate(head) if row[0].lower().startswith("sensor mode")
    ]
    if not modes or not 0 < modes[0] < len(head) - 1:
        raise source.error(
            "this Trigno Discover export lacks the rows that name its sensors and "
            "channels. Export it again, and leave its columns in their order."
        )
    sensors, mode_row, titles, *rest = head[modes[0] - 1 :]
    channels = _channels(source, sensors, titles, rest[0] if rest else [])
    _check_order(source, channels, mode_row)
    markers = {
        cell.lower(): i
        for row in (titles, *rest)
        for i, cell in enumerate(row)
        if cell and i > channels[-1].column
    }
    length = _collection_length(lines[:end])
    check_declared(source, length and length * max(c.rate for c in channels), None)
    source.skip(end)
    width = max(map(len, (titles, *rest)))
    block = read_block(source, delimiter, width, ragged=True)
    signals = [
        packed_signal(
            block,
            c.column,
            c.times,
            c.rate,
            name=_name(c, channels),
            unit=c.unit,
            kind=kind_of(c.sensor, c.name),
        )
        for c in channels
        if c.rate > 0
    ]
    uneven = [c for c in channels if c.rate <= 0]
    if uneven := [c for c in uneven if not np.isnan(block.columns[c.column]).all()]:
        warn(
            f"Channels of no fixed rate are omitted: {listing(c.name for c in uneven)}."
        )
    found = max((len(s.data) / s.sfreq for s in signals), default=0)
    if length and found < length - 0.1:
        warn(
            f"{source.name} holds {found:.3f} s, but its header declares "
            f"{length:g} s: it was cut off or edited."
        )
    return Recording(signals, _markers(block, markers))


def _first_data_row(rows: list[list[str]]) -> int:
    """Find the samples, also if the first of them is not a number."""
    titled = False
    for i, row in enumerate(rows):
        numbers = [parse_number(cell) is not None for cell in row if cell]
        if any(numbers if titled else numbers[:1]):
            return i
        titled = titled or "sensor mode" in "".join(row).lower()
    return len(rows)


def _check_order(source: Lines, channels: list[_Channel], modes: list[str]) -> None:
    """Notice moved columns: only its place tells which sensor a channel belongs to."""
    for before, after in pairwise(channels):
        is_twin = before.name[:-1] == after.name[:-1] and before.sensor == after.sensor
        if is_twin and after.name[-1:] + before.name[-1:] in ("XY", "YZ", "12"):
            raise source.error(
                f"{before.name!r} comes before {after.name!r}, so the columns have "
                "been moved and may be under the wrong sensor. Use the file as "
                "exported."
            )
    mode = ""
    for channel in channels:
        for column in (channel.times, channel.column):
            if column is not None and column < len(modes):
                mode = modes[column] or mode
        if _EMG_ONLY.fullmatch(mode) and re.match("ACC|GYRO", channel.name.upper()):
            warn(
                f"{channel.name!r} stands under {channel.sensor!r}, whose mode records "
                "only EMG, so it may be another sensor's. If the columns have been "
                "moved, use the file as exported."
            )
            return


def _collection_length(lines: list[str]) -> float | None:
    found = re.search(
        r"(?i)Collection Length \(seconds\):\W*(\d[\d.,e+]*)", "\n".join(lines)
    )
    return parse_number(found[1].rstrip(",")) if found else None


def _channels(
    source: Lines, sensors: list[str], titles: list[str], rates: list[str]
) -> list[_Channel]:
    channels, sensor, times = [], "", None
    for i, title in enumerate(titles):
        sensor = sensors[i] if i < len(sensors) and sensors[i] else sensor
        if "time series" in title.lower():
            times = i
            continue
        if not title or title.lower() == "type":  # the table of markers begins
            break
        name, _, bracket = title.removesuffix(")").partition(" (")
        stated = rates[i] if i < len(rates) else ""
        unit = bracket or None
        if bracket.lower().endswith("hz"):  # version 1.4 writes mV without saying so
            stated, unit = bracket, "mV" if "EMG" in name.upper() else None
        number = re.sub(r"(?i)\s*hz$", "", stated)
        if (rate := parse_number(number)) is None or not (rate == -1 or 0 < rate < 1e6):
            raise source.error(
                f"column {i + 1} has no valid sampling rate. Export the file again."
            )
        error = 10.0 ** -len(re.sub(r"^[^.,]*.?", "", number))
        channels.append(_Channel(i, times, sensor, name, unit, exact_rate(rate, error)))
        times = None
    if not channels:
        raise source.error("the header names no channel. Export the file again.")
    return channels


def _name(channel: _Channel, channels: list[_Channel]) -> str:
    """Call a sensor's only EMG channel by the sensor's label, which is the muscle."""
    label = re.sub(r"\s*\(\d+\)$", "", channel.sensor)
    emg = [
        c for c in channels if c.sensor == channel.sensor and "EMG" in c.name.upper()
    ]
    return label if label and emg == [channel] else f"{label} {channel.name}"


def _markers(block: Block, columns: dict[str, int]) -> list[Event]:
    if "time (s)" not in columns:
        return []
    times = block.numbers(columns["time (s)"])
    kinds = [columns[key] for key in ("label", "name", "type") if key in columns]
    events = []
    for row in np.flatnonzero(~np.isnan(times)):
        labels = [block.cell(int(row), column) for column in kinds]
        events.append((float(times[row]), 0.0, next(filter(None, labels), "Marker")))
    return events
