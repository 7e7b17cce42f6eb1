"""Plain tables: one row for each sample, one column for each channel."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._errors import listing
from ..._logging import warn
from ..core._channel_types import guess_kinds
from ..core._clock import Event
from ..core._recording import Recording, Signal
from ..core._units import ELECTRIC, UNSCALED, parse_unit, time_scale
from ..text._block import Block
from ..text._header import CLOCK_TIME, Header, read_header, time_unit
from ..text._lines import Lines
from ..text._preamble import stated_rate, stated_unit
from ..text._rows import read_block
from ..text._timebase import (
    Timebase,
    check_times,
    from_arrivals,
    from_counter,
    from_times,
    unwrap,
)

_COUNTER = re.compile(
    r"|#|n|no\.?|nr\.?|row|id?x|index|unnamed: 0|counter|n?seq"
    r"|(?:sample|frame)s?[ _]?(?:#|n\w*|index|count(?:er)?)?",
    re.IGNORECASE,
)
_LABELS = re.compile(r"(?:marker|event|activity|comment|annotation|label|note)s?", re.I)
_SLOWEST = 20.0  # Hz; a slower column without a unit is hardly in seconds
_TOO_SLOW, _FEWEST = 100.0, 500  # Hz, rows; as milliseconds, at least 5 ms at 100 kHz
_PERIODS = (2**4, 2**6, 2**7, 2**8, 2**16, 2**24, 2**32)  # of hardware counters


def read_table(source: Lines, sfreq: float | None) -> Recording:
    """Read a delimited table, with or without names, units and times."""
    header = read_header(source)
    block = read_block(source, header.delimiter, len(header.names))
    recording = to_recording(header, block, sfreq)
    if unit := stated_unit(header.titles):
        _give_unit(recording.signals, unit)
    return recording


def _give_unit(signals: list[Signal], unit: str) -> None:
    """Give a title row's unit to the channels that have none, and that it can fit."""
    electric = (parse_unit(unit) or UNSCALED).code in ELECTRIC
    names = [signal.name for signal in signals]
    kinds = guess_kinds(names, [None] * len(names), assume_emg=electric)
    for signal, kind in zip(signals, kinds, strict=True):
        if not (signal.unit or "").strip("-") and electric == (kind != "misc"):
            signal.unit = unit


def to_recording(
    header: Header, block: Block, sfreq: float | None, start: float = 0.0
) -> Recording:
    """Find a table's time axis, and read its other columns."""
    return read_columns(header, block, *_timebase(header, block, sfreq, start))


def read_columns(
    header: Header, block: Block, timebase: Timebase, used: set[int]
) -> Recording:
    """Turn the columns not yet ``used`` into signals, and labels into events."""
    signals, events, empty, gapless = [], [], [], {}
    columns = [i for i in range(len(header.names)) if i not in used]
    for count, i in enumerate(columns, 1):
        name, missing = header.names[i], np.isnan(block.columns[i])
        if _LABELS.fullmatch(name) and (block.texts[i] or missing.mean() > 0.5):
            events += label_events(block, i, timebase)
        elif missing.all():
            if block.texts[i]:
                _refuse_unreadable(block, i)
            # Under a header, a column without a name or a value is only a margin.
            if name or block.texts[i] or not any(header.names):
                empty.append(name or f"ch{count}")
        else:
            name, data = name or f"ch{count}", timebase.spread(block.numbers(i))
            signals.append(
                Signal(name, data, timebase.sfreq, timebase.start, header.units[i])
            )
            if not re.search(r"[_.][xyz]$", name, re.IGNORECASE):  # markers have gaps
                gapless[i] = name
    if not signals:
        raise block.source.error(
            "no column holds a signal. Give event tables to add_events (--events)."
        )
    if empty:
        warn(f"Columns without numbers are left out: {listing(empty, 4)}.")
    block.warn_gaps(gapless)
    return Recording(signals, events, assume_emg=True)


def _refuse_unreadable(block: Block, column: int) -> None:
    """Refuse a column such as "0.5 mV", which is a signal and not a label."""
    if re.fullmatch(r"\W?[-+]?[\d.,]+ ?[^\d\s]{0,3}", block.texts[column][0][1]):
        block.numbers(column)


def label_events(block: Block, column: int, timebase: Timebase) -> list[Event]:
    """Give an event wherever a column of labels or codes takes a new value."""
    codes = np.nan_to_num(block.columns[column])
    rows = np.flatnonzero((codes != 0) & (codes != np.append(0, codes[:-1])))
    marks = block.texts[column] + [(int(row), f"{codes[row]:g}") for row in rows]
    return [(timebase.time(row), 0.0, label) for row, label in marks]


def _timebase(
    header: Header, block: Block, sfreq: float | None, start: float
) -> tuple[Timebase, set[int]]:
    """Give the time axis, and the columns that serve only to tell it."""
    units = [time_unit(n, u) for n, u in zip(header.names, header.units, strict=True)]
    timed = [i for i, unit in enumerate(units) if unit is not None]
    counts = {
        i: count
        for i, name in enumerate(header.names[:3])
        if _COUNTER.fullmatch(name)
        and i not in timed
        and (count := _unwrapped(block, i)) is not None
    }
    counters = list(counts) if len(counts) < len(header.names) else []
    counter = counts[counters[0]] if counters else None
    stated = stated_rate(header.titles)
    first = len(counters)
    if not timed and first < len(units) - 1 and not header.names[first]:
        timed = [first] if _rises(block.columns[first]) or block.texts[first] else []
    # In any language, a first column of rising seconds is time.
    lead = header.units[first] if not timed and first < len(units) - 1 else None
    if time_scale(lead) and _rises(block.columns[first]):
        timed, units[first] = [first], lead
    # "T" or "s" may as well be a muscle; a column called "time" must be one.
    timed = [i for i in timed if len(header.names[i]) != 1 or _rises(block.columns[i])]
    # An empty column tells no time; it is left out like any other.
    timed = [i for i in timed if block.texts[i] or not np.isnan(block.columns[i]).all()]
    if timed:
        check_one_clock(header, block, timed)
        times = seconds(block, timed[0], units[timed[0]], sfreq or stated)
        timebase = _from_stamps(block, times, counter, sfreq)
        _compare_rates(block, stated, timebase.sfreq)
        if not (
            sfreq or stated or time_scale(units[timed[0]]) or block.texts[timed[0]]
        ):
            _doubt_seconds(header, block, timebase.sfreq, {*timed, *counters})
        return timebase, {*timed, *counters}
    sfreq = sfreq or stated
    if not sfreq:
        raise block.source.error(
            "there is no time column, so the sampling rate is unknown. Give it as "
            "sfreq (--sfreq), or call the column of times 'time (s)'."
        )
    _compare_rates(block, stated, sfreq)
    if counter is not None:
        block.numbers(counters[0])  # refuses text
        return from_counter(block, counter, sfreq, start), {*counters}
    if inner := [n for n in block.skipped if n < block.line(len(block) - 1)]:
        warn(
            f"{block.source.name} has {len(inner)} blank row(s), first in line "
            f"{inner[0]}. They are skipped; write NaN there if samples are missing."
        )
    return Timebase(sfreq, start), set()


def _compare_rates(block: Block, stated: float | None, used: float) -> None:
    if stated and abs(stated / used - 1) > 0.01:
        warn(
            f"A title row of {block.source.name} states {stated:g} Hz, but the file is "
            f"read at {used:.6g} Hz, as its times or sfreq= say. Check which is right."
        )


def _doubt_seconds(header: Header, block: Block, sfreq: float, used: set[int]) -> None:
    """Warn where times without a unit give a rate that is too low for raw EMG."""
    if sfreq > _TOO_SLOW or len(block) < _FEWEST:
        return
    kinds = guess_kinds(header.names, header.units, assume_emg=True)
    if any(kind == "emg" and i not in used for i, kind in enumerate(kinds)):
        warn(
            f"The times of {block.source.name} have no unit. As seconds they give "
            f"{sfreq:.6g} Hz, which is too slow for raw EMG. If they are milliseconds, "
            f"give sfreq={1000 * sfreq:.6g}; a header such as 'time (s)' settles it."
        )


def _rises(values: NDArray[np.float64]) -> bool:
    """Tell times from a signal, also if a few rows are out of order."""
    steps = np.diff(values[:2000])
    return bool(len(steps) and np.mean(steps >= 0) > 0.95 and np.mean(steps > 0) > 0.05)


def _unwrapped(block: Block, column: int) -> NDArray[np.float64] | None:
    """Give a column's count of samples; None if it does not count them."""
    values = block.columns[column]
    if not len(values) > 1 or not np.mean(np.diff(values[:2000]) == 1) > 0.8:
        return None
    # A count that starts again at any other number is that of a new trial.
    period = np.nanmax(values) + 1
    if period in _PERIODS and (np.diff(values) < 0).any():
        return unwrap(block, block.numbers(column), period)
    return values if _rises(values) else None


def _from_stamps(
    block: Block,
    times: NDArray[np.float64],
    counter: NDArray[np.float64] | None,
    sfreq: float | None,
) -> Timebase:
    """Go by the times, or by a counter if they are only those of arrival."""
    if counter is None or not (np.diff(counter) >= 1).all():
        return from_times(block, times, sfreq)
    skips = np.diff(counter) > 1
    if _arrive_unevenly(np.diff(times)[~skips]):
        check_times(block, times)
        warn(
            f"The time stamps of {block.source.name} are uneven, so its rows are "
            "placed by their numbers."
        )
        return from_arrivals(block, times, counter, sfreq)
    timebase = from_times(block, times, sfreq)
    if skips.any() and timebase.index is None:
        warn(
            f"The row numbers of {block.source.name} skip before line "
            f"{block.line(int(skips.argmax()) + 1)}, but its times do not. The times "
            "are used; if samples were lost, delete their column and give sfreq=."
        )
    return timebase


def _arrive_unevenly(steps: NDArray[np.float64]) -> bool:
    """Tell stamps that pile up after a wait from rounded ones, which step alike."""
    if len(steps) < 100 or not (usual := steps.mean()) > 0:
        return False
    waits = steps[steps > 0.1 * usual]
    return len(steps) - len(waits) > 2 and waits.max() > 2.5 * waits.min()


def check_one_clock(header: Header, block: Block, timed: list[int]) -> None:
    """Refuse channels that each follow a time column of their own."""
    for i in timed[1:]:
        has_channels = i - timed[0] > 1 and i + 1 < len(header.names)
        if has_channels and not np.array_equal(
            block.columns[i], block.columns[timed[0]]
        ):
            raise block.source.error(
                f"columns {timed[0] + 1} and {i + 1} hold different times. Save each "
                "clock's channels in a file of their own, and use combine_raws."
            )


def seconds(
    block: Block, column: int, unit: str | None, sfreq: float | None
) -> NDArray[np.float64]:
    """Give a column of times in seconds; a known rate tells a unit that is absent."""
    if block.texts[column] and np.isnan(block.columns[column]).all():
        return _clock_times(block, column)
    times = block.numbers(column)
    if scale := time_scale(unit):
        return times if scale == 1 else times / (1 / scale)
    check_times(block, times)
    exact = (times[-1] - times[0]) / max(len(times) - 1, 1)
    step = exact and (float(np.median(np.diff(times[:2000]))) or exact)
    if sfreq and 0.5 < step * sfreq < 2:
        return times
    if sfreq:
        for per_second in (1e3, 1e6, 1e9, sfreq):
            if min(abs(s * sfreq / per_second - 1) for s in (step, exact)) < 0.02:
                return times / per_second
    if step < 0.999 / _SLOWEST:
        return times
    raise block.source.error(
        f"time advances by {step:.4g} a row, which may be milliseconds, samples or "
        "seconds. Write the unit in the header, as 'time (ms)', or give sfreq."
    )


def _clock_times(block: Block, column: int) -> NDArray[np.float64]:
    """Read "12:30:01.250" as seconds of the day, and an ISO date as Unix time."""
    rows, texts = zip(*block.texts[column], strict=True)
    stamps = pd.Series(texts).str.replace(",", ".")
    if re.match(r"\d{4}[-/]", texts[0]):
        stamps = stamps.str.replace("/", "-")
        dates = pd.to_datetime(stamps, format="ISO8601", utc=True, errors="coerce")
        spans = dates - pd.Timestamp(0, tz="UTC")
    else:
        stamps = stamps.where(stamps.str.count(":") > 1, "0:" + stamps)
        spans = pd.to_timedelta(stamps, errors="coerce")
    if rows[0] or not CLOCK_TIME.fullmatch(texts[0]):
        block.numbers(column)
    return np.repeat(spans.dt.total_seconds().to_numpy(), np.diff([*rows, len(block)]))
