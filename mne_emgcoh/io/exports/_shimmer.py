"""Text exports of Shimmer's Consensys, and of the older Shimmer Capture."""

import re

from ..core._recording import Recording
from ..core._units import time_scale
from ..text._header import CLOCK_TIME, Header
from ..text._lines import Lines
from ..text._numbers import filled, find_delimiter, parse_number, split
from ..text._rows import read_block
from ..text._timebase import from_times
from ._plain import check_one_clock, read_columns, read_table, seconds

_STATE = "(?:CAL|UNCAL|RAW)"
SIGNATURE = (
    rf"(?im)^.*Timestamp\w*_{_STATE}\b|^[^\w\n]*{_STATE}(?:[^\w\n]+{_STATE})+[^\w\n]*$"
)


def read(source: Lines, sfreq: float | None) -> Recording:
    """Read rows of names, perhaps of CAL and RAW, and of units."""
    lines = source.peek()
    delimiter = find_delimiter(lines)
    rows = [filled(split(line, delimiter)) for line in lines[:40]]
    start = next((i for i, row in enumerate(rows) if _is_data(row)), 0)
    head = [row for row in rows[:start] if len(row) > 1]
    named = [i for i, row in enumerate(head) if any(map(_is_stamp, row))]
    if not named or named[-1] == len(head) - 1:  # it has been saved without its units
        return read_table(source, sfreq)
    names, *states, units = head[named[-1] :]
    if states and len(states[0]) == len(names):
        names = [f"{n}_{state}" for n, state in zip(names, states[0], strict=True)]
    units = (units + [""] * len(names))[: len(names)]
    header = Header(delimiter, names, [unit or None for unit in units], lines[:start])
    source.skip(start)
    block = read_block(source, delimiter, len(names))
    stamps = [i for i, name in enumerate(names) if _is_stamp(name)]
    timed = [i for i in stamps if time_scale(units[i]) or block.texts[i]] or stamps
    # The sensor's own clock is even; the computer's is that of arrival.
    timed = [i for i in timed if "system" not in names[i].lower()] or timed
    check_one_clock(header, block, [i for i in timed if units[i] == units[timed[0]]])
    times = seconds(block, timed[0], units[timed[0]], sfreq)
    timebase = from_times(block, times, sfreq)
    recording = read_columns(header, block, timebase, set(stamps))
    for signal in recording.signals:
        # The sensor's name comes first, and may itself hold "EMG" or a muscle.
        found = re.search(r"(?i)E([MX])G\d?[ _]CH\d", signal.name)
        calibrated = re.sub("(?i)_(?:UNCAL|RAW)$", "_CAL", signal.name)
        if not found or (calibrated != signal.name and calibrated in names):
            signal.kind = "misc"
        elif found[1].upper() == "M":
            signal.kind = "emg"
        signal.unit = signal.unit and signal.unit.rstrip("*")  # default calibration
    return recording


def _is_stamp(name: str) -> bool:
    return bool(re.search("(?i)time ?stamp", name))


def _is_data(row: list[str]) -> bool:
    numbers = [parse_number(c) is not None or CLOCK_TIME.fullmatch(c) for c in row]
    return len(row) > 1 and 2 * sum(map(bool, numbers)) >= len(row)
