"""Spike2's .smr files: each channel is a chain of blocks with their own times."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..core._clock import Event
from ..core._pauses import join_runs
from ..core._recording import Recording, Signal

_ADC, _FALL, _RISE, _LEVEL, _MARKER, _TEXT, _REAL = 1, 2, 3, 4, 5, 8, 9
# Version, base units a tick, ticks a conversion, channels, byte order, base unit.
_HEADER = struct.Struct("<h18xHH6xh6xh4xd")
_CHANNEL = struct.Struct("<6xi4xHH84xi2x10p4xBxff6pH")
_BLOCK = struct.Struct("<4xiii2xH")  # next block, first and last tick, items
_VOLTS_PER_COUNT = 1 / 6553.6  # the 16 bits span 10 V


class _Channel(NamedTuple):
    first_block: int
    n_blocks: int
    n_extra: int  # bytes attached to each marker
    ticks: int  # between samples, from version 6
    title: bytes
    kind: int
    scale: float
    offset: float
    unit: bytes
    divide: int  # conversions between samples, before version 6


def read_spike2(path: Path) -> Recording:
    """Read waveforms and events; channels may start, stop and pause on their own."""
    content = path.read_bytes()
    if len(content) < 512 or content[2:12] != b"(C) CED 87":
        raise _damaged(path, "it does not begin as a Spike2 file does, or is cut off")
    version, units, per_adc, count, order, base = _HEADER.unpack_from(content)
    if order or not 1 <= version <= 9:
        raise InputError(
            f"{path.name} is a Macintosh or unknown version of the Spike2 format. "
            "Export it from Spike2 as .mat."
        )
    if len(content) < 512 + 140 * count:
        raise _damaged(path, "it is cut off in its list of channels")
    tick = units * (base if version >= 6 else 1e-6)
    waveforms, events = [], []
    for i in range(count):
        channel = _Channel(*_CHANNEL.unpack_from(content, 512 + 140 * i))
        if version < 6:
            channel = channel._replace(ticks=channel.divide * per_adc)
        if (dtype := _dtype(channel)) is None or not channel.n_blocks:
            continue
        blocks = list(
            _blocks(path, content, channel, dtype, 512 if version == 9 else 1)
        )
        if blocks and channel.kind in (_ADC, _REAL):
            if not channel.ticks * tick > 0:
                raise _damaged(path, f"{_text(channel.title)!r} has no sampling rate")
            waveforms.append(_runs(channel, blocks, tick))
        elif blocks:
            events += _events(channel, np.concatenate([b for _, b in blocks]), tick)
    if not waveforms:
        raise InputError(
            f"{path.name} holds no waveform channel. Export it from Spike2 with the "
            "EMG channels selected."
        )
    return join_runs(waveforms, events, path.name)


def marker_label(channel: str, code: int) -> str:
    """Name a Spike2 marker by its channel and its key or number."""
    typed = channel == "Keyboard" and 32 < code < 127
    return f"{channel}/{chr(code) if typed else code}"


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"Cannot read {path.name}: {cause}. Copy or export it again.")


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].decode("cp1252", "replace").strip()


def _dtype(channel: _Channel) -> np.dtype[Any] | None:
    """Give the make-up of a channel's items; None for spike shapes and unused slots."""
    if channel.kind in (_ADC, _REAL):
        return np.dtype("<i2" if channel.kind == _ADC else "<f4")
    fields = [("tick", "<i4"), ("code", "<i4"), ("text", f"S{channel.n_extra}")]
    used = {_FALL: 1, _RISE: 1, _LEVEL: 1, _MARKER: 2, _TEXT: 3}.get(channel.kind)
    return np.dtype(fields[:used]) if used else None


def _blocks(
    path: Path, content: bytes, channel: _Channel, dtype: np.dtype[Any], stride: int
) -> Iterator[tuple[int, NDArray[Any]]]:
    """Follow a channel's chain, giving each block's first tick and its items."""
    at, seen = channel.first_block * stride, set[int]()
    # The count of blocks has 16 bits, so a long chain goes on beyond it.
    while at > 0 and (
        len(seen) != channel.n_blocks or _goes_on(content, at, seen, stride)
    ):
        if at in seen or at + _BLOCK.size > len(content):
            break
        following, first, _, count = _BLOCK.unpack_from(content, at)
        if at + _BLOCK.size + count * dtype.itemsize > len(content):
            break
        seen.add(at)
        if count:
            yield first, np.frombuffer(content, dtype, count, at + _BLOCK.size)
        at = following * stride
    if len(seen) < channel.n_blocks:
        raise _damaged(
            path,
            f"it is cut off, with {len(seen)} of the {channel.n_blocks} blocks of "
            f"{_text(channel.title)!r}",
        )


def _goes_on(content: bytes, at: int, seen: set[int], stride: int) -> bool:
    """Tell whether a block points back to the chain that leads to it."""
    return int.from_bytes(content[at : at + 4], "little", signed=True) * stride in seen


def _runs(
    channel: _Channel, blocks: list[tuple[int, NDArray[Any]]], tick: float
) -> list[Signal]:
    """Gather the blocks that follow each other without a pause."""
    runs: list[tuple[int, list[NDArray[Any]]]] = []
    expected = -np.inf
    for first, items in blocks:
        if abs(first - expected) > channel.ticks / 2:
            runs.append((first, []))
        runs[-1][1].append(items)
        expected = first + items.size * channel.ticks
    name, unit = _text(channel.title), _text(channel.unit)
    sfreq, signals = round(1 / (channel.ticks * tick), 9), []
    for first, pieces in runs:
        data = np.concatenate(pieces)
        if channel.kind == _ADC:
            data = data * (channel.scale * _VOLTS_PER_COUNT) + channel.offset
        signals.append(Signal(name, data, sfreq, first * tick, unit))
    return signals


def _events(channel: _Channel, items: NDArray[Any], tick: float) -> list[Event]:
    """Spell out marker codes, and keep apart the two edges of a level channel."""
    name = _text(channel.title) or "event"
    labels = [name] * items.size
    if channel.kind == _MARKER:
        labels = [marker_label(name, code & 255) for code in items["code"].tolist()]
    elif channel.kind == _LEVEL:
        labels = [f"{name}/edge{i % 2 + 1}" for i in range(items.size)]
    elif channel.kind == _TEXT:
        labels = [_text(text) or name for text in items["text"].tolist()]
    times = (items["tick"] * tick).tolist()
    return [(time, 0.0, label) for time, label in zip(times, labels, strict=True)]
