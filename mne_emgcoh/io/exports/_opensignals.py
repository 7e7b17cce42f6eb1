"""Text files of PLUX's OpenSignals (BITalino, biosignalsplux)."""

import json
import re
from dataclasses import dataclass

import numpy as np

from ..._logging import warn
from ..._types import FloatArray
from ..core._recording import Recording, Signal
from ..text._block import Block
from ..text._lines import Lines
from ..text._numbers import find_delimiter
from ..text._preamble import find_line, valid_rate
from ..text._rows import read_block
from ..text._timebase import Timebase, from_counter, unwrap

SIGNATURE = r"(?im)^[^\w\n]{0,9}(?:OpenSignals Text File Format|EndOfHeader)"

# The converter's whole range in mV at the skin: supply voltage over the sensor's gain.
_EMG_RANGE = {"bitalino_rev": 3300 / 1009, "biosignalsplux": 3000 / 1000}


@dataclass
class _Device:
    """One entry of the header; its analog channels are its last columns."""

    position: float
    model: str
    rate: float
    columns: list[str]
    labels: list[str]
    sensors: list[str]
    bits: list[float]
    converted: bool


def read(source: Lines, sfreq: float | None) -> Recording:
    """Read one device, or several side by side."""
    lines = source.peek()
    end = find_line(source, "EndOfHeader", "the line 'EndOfHeader'")
    devices = _devices(source, "\n".join(lines[:end]))
    source.skip(end + 1)
    width = sum(len(device.columns) for device in devices)
    block = read_block(source, find_delimiter(source.peek()), width)
    if len({device.rate for device in devices}) > 1:
        raise source.error(
            "its devices have different rates, but share their rows. Export each "
            "device to a file of its own, and give the others as companions."
        )
    signals, first = [], 0
    for number, device in enumerate(devices, 1):
        prefix = f"device{number} " if len(devices) > 1 else ""
        signals += _signals(block, device, first, prefix)
        first += len(device.columns)
    # Inputs of no stated sensor count only if none is stated to be EMG.
    return Recording(signals, assume_emg=all(s.kind != "emg" for s in signals))


def _devices(source: Lines, head: str) -> list[_Device]:
    try:
        entries, _ = json.JSONDecoder().raw_decode(head[head.index("{") :])
        devices = [
            _Device(
                float(entry.get("position", 0)),
                str(entry.get("device", "")).lower(),
                float(entry["sampling rate"]),
                list(map(str, entry["column"])),
                list(map(str, entry.get("label", []))),
                list(map(str, entry.get("sensor", []))),
                [float(bits or 0) for bits in entry.get("resolution", [])],
                bool(entry.get("convertedValues")),
            )
            for entry in entries.values()
        ]
    except (ValueError, KeyError, TypeError, AttributeError):
        devices = []
    if not devices or not all(device.columns for device in devices):
        raise source.error(
            "the OpenSignals header does not give each device's columns and rate. Use "
            "the file as OpenSignals wrote it, not a copy saved by a spreadsheet."
        )
    for device in devices:
        valid_rate(source, device.rate)
    return sorted(devices, key=lambda device: device.position)


def _signals(block: Block, device: _Device, first: int, prefix: str) -> list[Signal]:
    timebase, signals, names = Timebase(device.rate), [], {}
    if "nSeq" in device.columns:
        timebase = _timebase(block, first + device.columns.index("nSeq"), device.rate)
    count = len(device.columns)
    has_bits = len(device.bits) in (count, len(device.sensors))
    scalable = has_bits and device.model in _EMG_RANGE
    for i, name in enumerate(device.columns):
        if name == "nSeq":
            continue
        back = i - count  # from the end, as the header lists only the analog channels
        sensor = device.sensors[back] if -back <= len(device.sensors) else "digital"
        name = device.labels[back] if -back <= len(device.labels) else name
        data, unit, kind = block.numbers(first + i), None, _kind(sensor)
        if kind == "emg" and device.converted:
            unit = "mV"
        elif kind == "emg" and scalable and _are_counts(data, device.bits[back]):
            share = data / 2 ** device.bits[back] - 0.5
            data, unit = share * _EMG_RANGE[device.model], "mV"
        names[first + i] = name = prefix + name
        signals.append(
            Signal(name, timebase.spread(data), device.rate, 0.0, unit, kind)
        )
    block.warn_gaps(names)
    return signals


def _are_counts(data: FloatArray, bits: float) -> bool:
    return (
        0 < bits <= 32 and not ((data % 1 > 0) | (data < 0) | (data >= 2**bits)).any()
    )


def _kind(sensor: str) -> str | None:
    if found := re.match("emg|eeg", sensor.lower()):
        return found[0]
    return None if re.match("raw|custom|unknown|$", sensor.lower()) else "misc"


def _timebase(block: Block, column: int, rate: float) -> Timebase:
    """Place the rows by nSeq, which has 4 bits on a BITalino and more on the others."""
    counter = block.numbers(column)
    if len(counter) > 1 and np.mean(np.diff(counter) == 1) < 0.5:
        warn(
            f"nSeq does not count the rows of {block.source.name}, so lost samples "
            "cannot be found. The rows are taken as evenly spaced."
        )
        return Timebase(rate)
    periods = [2**bits for bits in (4, 7, 8, 12, 16, 32)]
    period = next((p for p in periods if p > np.fmax.reduce(counter)), np.inf)
    return from_counter(block, unwrap(block, counter, period), rate, 0.0)
