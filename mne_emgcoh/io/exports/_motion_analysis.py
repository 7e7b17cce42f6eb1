"""Motion Analysis' text files: analog channels (.anc) and markers (.trc)."""

import numpy as np

from ..._logging import warn
from ..core._recording import Recording, Signal
from ..text._header import Header
from ..text._lines import Lines
from ..text._numbers import filled, find_delimiter, parse_number, split
from ..text._preamble import find_line, stated, stated_number, valid_rate
from ..text._rows import read_block
from ..text._timebase import from_frames, from_times
from ..text._truncation import check_declared
from ._plain import read_columns

ANC = r"(?im)^[^\w\n]{0,9}File_Type:\W+Analog R/C ASCII"
TRC = r"(?im)^[^\w\n]{0,9}DataRate\W+CameraRate\b"


def read_anc(source: Lines, sfreq: float | None) -> Recording:
    """Read converter counts as volts at the converter's input."""
    lines = source.peek()
    delimiter = find_delimiter(lines)
    places = [
        find_line(source, rf"{key}\b", f"the row {key!r}")
        for key in ("Name", "Rate", "Range")
    ]
    names, rates, ranges = (filled(split(lines[i], delimiter))[1:] for i in places)
    head = lines[: places[0]]
    if not names or not len(names) == len(rates) == len(ranges):
        raise source.error(
            "the rows Name, Rate and Range differ in length. Export it again."
        )
    rate = stated_number(head, "PreciseRate") or parse_number(rates[0], ".")
    rate = valid_rate(source, rate)
    duration = stated_number(head, r"Duration\(Sec\.\)")
    source.skip(max(places) + 1)
    block = read_block(source, delimiter, len(names) + 1)
    # Writers differ in whether the duration includes the last sample.
    if duration and len(block) < duration * rate - 1.5:
        check_declared(source, float(np.round(duration * rate)) + 1, len(block))
    bits = stated_number(head, "BitDepth") or 0
    known = 8 <= bits <= 32 and stated(head, "Polarity").lower().startswith("bipolar")
    units: list[str | None] = [None] * (len(names) + 1)
    for i, text in enumerate(ranges, 1):
        # The range is in mV, on either side of zero.
        if known and 0 < (millivolts := parse_number(text, ".") or 0) < 1e6:
            block.columns[i] *= 2 * millivolts / 2**bits
            units[i] = "mV"
    header = Header(delimiter, ["time", *names], units, head)
    return read_columns(header, block, from_times(block, block.numbers(0), rate), {0})


def read_trc(source: Lines, sfreq: float | None) -> Recording:
    """Read markers, each of which has three columns under one name."""
    lines = source.peek()
    at = find_line(source, "DataRate", "the row 'DataRate'")
    named = find_line(source, "Frame ?#", "the row that names the markers")
    delimiter = find_delimiter(lines)
    rows = [filled(split(line, delimiter)) for line in lines[at:]]
    keys, values, *_ = [row for row in rows[:9] if row]
    facts = dict(zip(map(str.lower, keys), values, strict=False))
    rate = valid_rate(source, parse_number(facts.get("datarate", "")))
    rows = rows[named - at :]
    names = _marker_names(rows[0][2:])
    first = next(
        (i for i, row in enumerate(rows) if row and parse_number(row[0]) is not None), 0
    )
    if not first or not names:
        raise source.error("it holds no markers or no frames. Export it again.")
    source.skip(named + first)
    used = 2 + 3 * len(names)
    block = read_block(source, delimiter, max(used, *map(len, rows)), ragged=True)
    check_declared(source, parse_number(facts.get("numframes", ""), "."), len(block))
    if extra := len(block.columns) - used:
        warn(f"{source.name} has {extra} column(s) of no named marker, left out here.")
    timebase = from_frames(block, block.numbers(0), block.numbers(1), rate)
    unit, signals = facts.get("units") or "?", []
    for i, name in enumerate(names):
        xyz = np.array([block.numbers(2 + 3 * i + axis) for axis in range(3)])
        xyz[:, (xyz == 0).all(axis=0)] = np.nan  # some writers' mark for out of sight
        timing = timebase.sfreq, timebase.start
        signals += [
            Signal(f"{name}_{axis}", timebase.spread(row), *timing, unit, "marker")
            for axis, row in zip("xyz", xyz, strict=True)
        ]
    return Recording(signals)


def _marker_names(cells: list[str]) -> list[str]:
    """Give the names without the subject's, which comes before a colon."""
    is_spaced = not any(cells[1::3] + cells[2::3])
    names = cells[::3] if is_spaced else filter(None, cells)
    return [n.rpartition(":")[2] or f"marker{i}" for i, n in enumerate(names, 1)]
