"""Where a C3D file's samples lie, from its header, its parameters and its size.

Sizes and rates are stated twice. A missing one is taken from the other place, and
where the two differ, the file's size or a third statement has to decide.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._logging import warn
from ..core._clock import Event
from ._c3d_parameters import (
    DEC,
    INTEL,
    MIPS,
    Group,
    count,
    floats,
    integers,
    numbers,
    read_groups,
    text,
)

_BLOCK = 512
_FULL = (0x7FFF, 0xFFFF)  # frame numbers stop here, with and without a sign
_WRAP = 2**16


@dataclass
class Stored:
    """A file's content, with the samples as they are stored."""

    groups: dict[str, Group]
    header_events: list[Event]
    first: int  # the first frame, counted from 0
    rate: float  # frames per second
    ratio: int  # analog samples per frame
    points: NDArray[Any]  # (3, points, frames) in the file's unit; NaN where unseen
    analogs: NDArray[Any]  # (channels, samples), before offset and scale


class _Header(NamedTuple):
    points: int
    analogs: int  # values per frame, of all channels
    first: int
    last: int
    block: int
    ratio: int
    scale: float
    rate: float


class _Frame(NamedTuple):
    points: int
    channels: int
    ratio: int
    width: int  # bytes per value: 2 for integers, 4 for floats

    @property
    def size(self) -> int:
        return (4 * self.points + self.channels * self.ratio) * self.width


def read_stored(path: Path) -> Stored:
    """Read a file's parameters and samples."""
    content = path.read_bytes()
    start, processor = _find_parameters(path, content)
    words = (integers(content[2:20], processor).astype(int) % _WRAP).tolist()
    scale, _, rate = floats(content[12:24], processor).tolist()
    header = _Header(
        words[0], words[1], words[2], words[3], words[7], words[8], scale, rate
    )
    data = (header.block - 1) * _BLOCK
    if data > len(content):
        raise _damaged(path, "it is cut off before its samples")
    end = data if data > start else start + content[start + 2] * _BLOCK
    try:
        groups = read_groups(content[start + 4 : end], processor)
    except ValueError:
        raise _damaged(path, "its parameters overrun their section") from None
    body = content[_samples_at(path, groups, data, start, len(content))]
    first, counts = _stated_frames(path, header, groups)
    frame = _frame(path, header, groups, counts, len(body))
    n_frames = _n_frames(path, counts, frame.size, body)
    decode = integers if frame.width == 2 else floats
    values = decode(body[: n_frames * frame.size], processor).reshape(n_frames, -1)
    analogs = values[:, 4 * frame.points :].reshape(
        n_frames * frame.ratio, frame.channels
    )
    return Stored(
        groups,
        _header_events(content, processor),
        first,
        _rate(path, header, groups, frame),
        frame.ratio,
        _points(path, values, frame, [*numbers(groups["POINT"], "SCALE")[:1], scale]),
        analogs.T,
    )


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"Cannot read {path.name}: {cause}. Copy or export it again.")


def _contradictory(path: Path, what: str) -> InputError:
    return InputError(
        f"Cannot read {path.name}: its header and parameters give {what}. Open it in "
        "the program that recorded it or in a C3D editor, and save it as a new file."
    )


def _find_parameters(path: Path, content: bytes) -> tuple[int, int]:
    """Give the parameters' position and the processor type."""
    if not content:
        raise _damaged(path, "it is empty")
    if len(content) < 2 or content[1] != 0x50 or content[0] < 2:
        raise _damaged(path, "it does not begin as a C3D file does")
    start = (content[0] - 1) * _BLOCK
    if len(content) < start + _BLOCK:
        raise _damaged(path, "it is cut off before its parameters")
    processor = content[start + 3]
    if processor not in (INTEL, DEC, MIPS):
        raise _damaged(path, f"its processor type {processor} is unknown")
    return start, processor


def _samples_at(
    path: Path, groups: dict[str, Group], data: int, start: int, size: int
) -> slice:
    """Give the bytes of the frames; the rotations of segments may follow them."""

    def position(group: str) -> float:
        return ((count(groups.get(group, {}), "DATA_START") or 0) - 1) * _BLOCK

    begin = data if data > start else position("POINT")
    if not start < begin < 2**32:
        raise _contradictory(path, "no place for its samples")
    # In a larger file, the rotations' 16-bit block number may have run over.
    has_rotations = count(groups.get("ROTATION", {}), "USED") and size < _WRAP * _BLOCK
    if has_rotations and begin < position("ROTATION") <= size:
        return slice(int(begin), int(position("ROTATION")))
    return slice(int(begin), None)


def _stated_frames(
    path: Path, header: _Header, groups: dict[str, Group]
) -> tuple[int, list[int]]:
    """Give the first frame, and each number of frames that the file states.

    A count that has stopped at its limit is negative: it means "at least so many".
    """
    trial = groups.get("TRIAL", {})
    words = [numbers(trial, f"ACTUAL_{end}_FIELD") for end in ("START", "END")]
    if all(len(pair) == 2 and math.isfinite(sum(pair)) for pair in words):
        # Long trials keep their frame numbers in two 16-bit words.
        begin, end = (int(low % _WRAP + high * _WRAP) for low, high in words)
        if end >= max(_FULL[0], begin) and header.last in (*_FULL, end % _WRAP):
            return max(begin - 1, 0), [end - begin + 1]
    stated = [count(groups["POINT"], key) or 0 for key in ("FRAMES", "LONG_FRAMES")]
    if not all(0 <= n < 2**31 for n in stated):
        raise _contradictory(path, "an impossible number of frames")
    counts = [int(n) for n in stated if n and n not in _FULL]
    if header.last not in _FULL:
        counts.append((header.last - header.first + 1) % _WRAP)
    elif not counts:
        return max(header.first - 1, 0), [-(header.last - header.first + 1)]
    return max(header.first - 1, 0), sorted(set(counts))


def _frame(
    path: Path, header: _Header, groups: dict[str, Group], counts: list[int], size: int
) -> _Frame:
    """Give the make-up of one frame."""
    points, channels = (count(groups[name], "USED") for name in ("POINT", "ANALOG"))
    if not all(0 <= (n or 0) <= max(size, 255) for n in (points, channels)):
        raise _contradictory(path, "more channels than it can hold")
    scales = [header.scale, *numbers(groups["POINT"], "SCALE")[:1]]
    widths = {4 if scale < 0 else 2 for scale in scales if scale} or {2, 4}
    frames = {
        _Frame(int(n_points), n_channels, ratio, width)
        for n_points in {header.points, header.points if points is None else points}
        for n_channels, ratio in _analog_shapes(header, groups, int(channels or 0))
        for width in widths
    }
    if len(frames) == 1:
        return frames.pop()
    for padding in (_BLOCK, size / 50):
        fitting = [
            frame
            for frame in frames
            if any(0 <= size - abs(n) * frame.size <= padding for n in counts)
        ]
        if fitting:
            break
    if len(fitting) != 1:
        raise _contradictory(path, "different sizes, and its length does not decide")
    warn(
        f"The header and parameters of {path.name} give different sizes. It is read "
        f"with {fitting[0].points} points and {fitting[0].channels} analog channels, "
        "which fit its length. Check that the channels have the right names."
    )
    return fitting[0]


def _analog_shapes(
    header: _Header, groups: dict[str, Group], used: int
) -> set[tuple[int, int]]:
    """Give the possible numbers of analog channels and of their samples per frame."""
    rate = (numbers(groups["ANALOG"], "RATE") or [0.0])[0]
    if not header.analogs and not header.ratio:  # the header knows of no analog data
        by_rates = used and 0 < header.rate <= rate < 1e8
        return {(0, 1), (used, round(rate / header.rate)) if by_rates else (0, 1)}
    if used * header.ratio == header.analogs:
        return {(used, header.ratio)}
    shapes = {(used, header.ratio)} if used and header.ratio else set()
    if header.ratio and not header.analogs % header.ratio:
        shapes.add((header.analogs // header.ratio, header.ratio))
    if used and header.analogs and not header.analogs % used:
        shapes.add((used, header.analogs // used))
    at_rate = {
        s for s in shapes if math.isclose(s[1] * header.rate, rate, rel_tol=1e-3)
    }
    return at_rate or shapes


def _n_frames(path: Path, counts: list[int], frame_size: int, body: bytes) -> int:
    """Choose the number of frames that accounts for the samples."""
    if not frame_size or not any(counts):
        raise InputError(
            f"{path.name} holds no markers and no analog samples. Export the trial "
            "with its analog channels."
        )
    held = len(body) // frame_size
    filled = -(-len(body.rstrip(b"\0")) // frame_size)  # the last block is padded
    possible = [abs(n) for n in counts if 0 < abs(n) <= held]
    if not possible:
        stated = max(map(abs, counts))
        raise _damaged(path, f"it is cut off, with {held} of {stated} frames")
    if counts[0] < 0:
        return max(possible[0], min(filled, held))
    n_frames = next((n for n in possible if n >= filled), possible[-1])
    wrapped = n_frames + (held - n_frames) // _WRAP * _WRAP
    if wrapped > n_frames and len(body) - wrapped * frame_size <= _BLOCK:
        return wrapped  # the writer's 16-bit count has run over
    if (filled - n_frames - 1) * frame_size > 2 * _BLOCK:
        warn(
            f"{path.name} has room for {held} frames, but states {n_frames}, which "
            "are read. If the trial was longer, export it again."
        )
    elif counts[-1] - counts[0] > 1:  # writers differ on counting from 0 or from 1
        warn(
            f"{path.name} states both {counts[0]} and {counts[-1]} frames. It is read "
            f"with {n_frames}, which fit its length. Check the trial's duration."
        )
    return n_frames


def _rate(
    path: Path, header: _Header, groups: dict[str, Group], frame: _Frame
) -> float:
    """Give the frame rate on which most of its three statements agree."""
    stated = {"POINT:RATE": (numbers(groups["POINT"], "RATE") or [0.0])[0]}
    stated["the header"] = header.rate
    if frame.channels:
        analog = (numbers(groups["ANALOG"], "RATE") or [0.0])[0]
        stated["ANALOG:RATE"] = analog / frame.ratio
    rates = [rate for rate in stated.values() if rate]
    if not rates or not all(0 < rate < 1e6 for rate in rates):
        raise _contradictory(path, "no possible frame rate")
    votes = [sum(math.isclose(a, b, rel_tol=1e-3) for b in rates) for a in rates]
    best = float(rates[votes.index(max(votes))])
    if max(votes) < len(rates):
        each = ", ".join(f"{r:g} Hz by {name}" for name, r in stated.items() if r)
        if max(votes) == 1 and frame.channels:
            raise _contradictory(path, f"different frame rates ({each})")
        warn(
            f"{path.name} gives different frame rates ({each}). It is read at "
            f"{best:g} Hz, with analog channels at {best * frame.ratio:g} Hz. Check "
            "these against the settings of the recording."
        )
    return best


def _points(
    path: Path, values: NDArray[Any], frame: _Frame, scales: list[float]
) -> NDArray[Any]:
    """Give the coordinates; a negative fourth value marks a point as unseen."""
    stored = values[:, : 4 * frame.points].reshape(len(values), frame.points, 4).T
    points = np.where(stored[3] < 0, np.nan, stored[:3].astype(float))
    if frame.width == 4 or not frame.points:
        return points
    scales = [abs(scale) for scale in scales if 0 < abs(scale) < math.inf]
    if not scales:
        warn(f"{path.name} gives no scale for its markers, so they are left out.")
        return points * np.nan
    if not math.isclose(scales[0], scales[-1], rel_tol=1e-3):
        warn(
            f"{path.name} gives the scales {scales[0]:g} (used) and {scales[-1]:g} for "
            "its markers. Check a known distance before you use lengths or speeds."
        )
    return points * scales[0]


def _header_events(content: bytes, processor: int) -> list[Event]:
    """Give the events of older files, which keep up to 18 in the header."""
    used = max(int(integers(content[300:302], processor)[0]), 0)
    times = floats(content[304:376], processor).tolist()[:used]
    labels = [text(content[at : at + 4]) for at in range(396, 468, 4)]
    pairs = zip(times, labels, strict=False)
    return [(time, 0.0, label) for time, label in pairs if label.isalnum()]
