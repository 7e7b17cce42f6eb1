"""Text files of the OpenBCI GUI: without column names up to version 4, then with."""

import re

import numpy as np

from ..._types import FloatArray
from ..core._recording import Recording
from ..text._block import Block
from ..text._header import CLOCK_TIME, Header
from ..text._lines import Lines
from ..text._numbers import filled, find_delimiter, parse_number, split
from ..text._preamble import stated_number, valid_rate
from ..text._rows import read_block
from ..text._timebase import from_arrivals, from_counter, unwrap
from ._plain import label_events, read_columns, seconds

SIGNATURE = r"(?im)^[^\w\n]{0,9}OpenBCI Raw E[EX]G Data"

_BOARDS = (16, 8, 4)  # channels


def read(source: Lines, sfreq: float | None) -> Recording:
    """Read microvolts, placed by the board's sample index."""
    lines = source.peek()
    delimiter = find_delimiter(lines)
    rows = [filled(split(line.replace("\xa0", " "), delimiter)) for line in lines[:300]]
    data = [i for i, row in enumerate(rows) if _is_data(row)]
    if not data:
        raise source.error("there are no samples below the header. Export it again.")
    head = lines[: data[0]]
    # The GUI has stated wrong rates, so the user's comes first.
    rate = valid_rate(source, sfreq or stated_number(head, "Sample Rate"))
    named = [row for row in rows[: data[0]] if "sample index" in map(str.lower, row)]
    widest = max((rows[i] for i in data), key=len)
    names = named[0] if named else _names(widest, head)
    source.skip(data[0])
    # Early versions write the accelerometer only in the rows that have a new value.
    block = read_block(source, delimiter, len(names), ragged=not named)
    folded = [name.lower() for name in names]
    counter = folded.index("sample index")
    index = _count(block, block.numbers(counter))
    stamps = [i for i, name in enumerate(folded) if name.startswith("timestamp")]
    times = _times(block, stamps)
    if times is None:
        timebase = from_counter(block, index, rate, 0.0)
    else:
        timebase = from_arrivals(block, times, index, rate)
        timebase.start = 0.0
    markers = [i for i, name in enumerate(folded) if name.startswith("marker")]
    unused = [i for i, name in enumerate(folded) if name in ("other", "not used")]
    header = Header(delimiter, names, list(map(_unit, folded)), head)
    used = {counter, *stamps, *markers, *unused}
    recording = read_columns(header, block, timebase, used)
    for column in markers:
        recording.events += label_events(block, column, timebase)
    for signal in recording.signals:
        if re.match("(?i)aux|analog", signal.name):
            signal.kind = "misc"
    return recording


def _is_data(row: list[str]) -> bool:
    return len(row) > 1 and parse_number(row[0]) is not None


def _unit(name: str) -> str | None:
    if name.startswith(("exg", "eeg")):
        return "uV"
    return "g" if name.startswith("accel") else None


def _names(row: list[str], head: list[str]) -> list[str]:
    """Name an early file's columns as the later versions do."""
    values = row[1:]
    stamps: list[str] = []
    while values and (
        CLOCK_TIME.fullmatch(values[-1]) or (parse_number(values[-1]) or 0) > 1e9
    ):
        stamps.append("Timestamp")
        values.pop()
    fitting = next((count for count in _BOARDS if count <= len(values)), len(values))
    count = stated_number(head, "Number of channels") or fitting
    exg = [f"EXG Channel {i}" for i in range(int(np.clip(count, 1, len(values))))]
    # These hold the accelerometer or other inputs, by the board's mode.
    aux = [f"Aux Channel {i}" for i in range(len(values) - len(exg))]
    return ["Sample Index", *exg, *aux, *stamps]


def _count(block: Block, index: FloatArray) -> FloatArray:
    """Give each row's sample from an index whose cycle depends on the board."""
    steps = np.diff(index)
    if len(index) < 3 or np.isnan(index).any():
        return unwrap(block, index, 256)
    if np.mean(steps == 0) > 0.3:
        # A Ganglion numbers packets of two samples, and jumps by 100 between cycles.
        lost = np.where((steps > 1) & (steps < 50), 2 * (np.round(steps) - 1), 0)
        return np.append(0, np.cumsum(1 + lost))
    stride = 2 if np.median(steps) == 2 else 1  # with a Daisy, every other number
    top = index.max()
    period = top + 1 if top in (199, 200) else 256
    if top > 255 and (steps >= 0).all():
        period = np.inf
    index = index.copy()
    index[0] = index[1] - stride  # the first row is often left from the last stream
    return unwrap(block, index // stride, period / stride)


def _times(block: Block, columns: list[int]) -> FloatArray | None:
    """Give the computer's stamps in seconds, if a column of them is of use."""
    for column in sorted(columns, key=lambda i: bool(block.texts[i])):
        times = block.columns[column]
        if block.texts[column]:
            if block.texts[column][0][0] or not CLOCK_TIME.fullmatch(
                block.cell(0, column)
            ):
                continue
            times = seconds(block, column, "s", None)
        elif times[0] > 1e11:
            times = times / 1000
        # A spreadsheet may have rounded them all to one value.
        usable = (np.abs(times) < 1e11).all() and times[-1] > times[0]
        if usable and np.mean(np.diff(times) > 0) > 0.002:
            return times
    return None
