"""Text files of Motek D-Flow's mocap and record modules."""

import re

import numpy as np
from numpy.typing import NDArray

from ..._logging import warn
from ..core._recording import Recording, Signal
from ..text._block import Block
from ..text._header import read_header
from ..text._lines import Lines
from ..text._rows import read_block
from ..text._timebase import Timebase, check_counter, check_times, from_arrivals

SIGNATURE = (
    r"(?im)^[^\w\n]{0,9}Time(?:Stamp)?\W.*(?:\.(?:Pos|For)[XYZ]|\.Anlg|BeltSpeed)\b"
    r"|^# EVENT \w+ - COUNT"
)

_COUNTER = re.compile(r"frame[ _]?number", re.IGNORECASE)
_LONGEST_STEP = 0.1  # s; no line is drawn across a longer pause between rows
_MOST_VALUES = 2_000_000
_UNITS = {"for": "N", "mom": "Nm", "cop": "m", "pos": "m", "anl": "V"}


def read(source: Lines, sfreq: float | None) -> Recording:
    """Read markers, plates and analog inputs. D-Flow's vertical axis is Y."""
    header = read_header(source)
    block = read_block(source, header.delimiter, len(header.names))
    times = block.numbers(0)
    check_times(block, times)
    if times[-1] - times[0] < 1e-6 * len(times):
        raise source.error("time does not advance. Export more rows.")
    names = {i: name for i, name in enumerate(header.names) if i}
    columns = {name or f"ch{i}": block.numbers(i) for i, name in names.items()}
    block.warn_gaps({i: name for i, name in names.items() if ".Pos" not in name})
    _blank_lost_markers(columns)
    if counter := next(filter(_COUNTER.fullmatch, columns), None):
        check_counter(block, frames := columns.pop(counter))
        timebase = from_arrivals(block, times, frames)
        columns = {name: timebase.spread(data) for name, data in columns.items()}
        clock = timebase.time
    else:
        timebase = _interpolate(block, times, columns)
        clock = lambda row: float(times[min(row, len(times) - 1)])  # noqa: E731
    events = [
        (clock(row), 0.0, found[1])
        for row, comment in block.comments
        if (found := re.match(r"# (EVENT \w+) - COUNT", comment))
    ]
    return Recording(
        [_signal(n, data, timebase) for n, data in columns.items()], events
    )


def _signal(name: str, data: NDArray[np.float64], timebase: Timebase) -> Signal:
    found = re.fullmatch(r"(?i)(.+)\.(for|mom|cop|pos|anl)([xyzg])", name)
    unit = _UNITS[found[2].lower()] if found else None
    if found and found[2].lower() == "pos":
        name = f"{found[1]}_{found[3].lower()}"
    return Signal(name, data, timebase.sfreq, timebase.start, unit)


def _blank_lost_markers(columns: dict[str, NDArray[np.float64]]) -> None:
    """Turn the zeros that stand for a marker out of sight into NaN."""
    for marker in {name[:-1] for name in columns if name[:-1].endswith(".Pos")}:
        axes = [columns[marker + axis] for axis in "XYZ" if marker + axis in columns]
        lost = np.all([values == 0 for values in axes], axis=0)
        for values in axes:
            values[lost] = np.nan


def _interpolate(
    block: Block, times: NDArray[np.float64], columns: dict[str, NDArray[np.float64]]
) -> Timebase:
    """Put rows that were written whenever D-Flow had time on an even grid."""
    steps = np.diff(times)
    rate = max(
        round(1 / np.quantile(steps[steps > 1e-6], 0.5, method="lower"), 3), 1e-3
    )
    count = round((times[-1] - times[0]) * rate) + 1
    if count > max(20 * len(times), _MOST_VALUES / len(block.columns)):
        line = block.line(int(steps.argmax()) + 1)
        raise block.source.error("time jumps too far here. Correct it.", line)
    grid = times[0] + np.arange(count) / rate
    if count != len(times) or np.abs(grid - times).max() > 0.05 / rate:
        before = (np.searchsorted(times, grid) - 1).clip(0, len(steps) - 1)
        nearest = np.minimum(grid - times[before], times[before + 1] - grid)
        paused = (steps[before] > max(_LONGEST_STEP, 2 / rate)) & (nearest > 0.5 / rate)
        for name, values in columns.items():
            columns[name] = np.where(paused, np.nan, np.interp(grid, times, values))
        warn(
            f"The rows of {block.source.name} are unevenly spaced. They are "
            f"interpolated at {rate:g} Hz, with NaN in pauses."
        )
    return Timebase(rate, float(times[0]))
