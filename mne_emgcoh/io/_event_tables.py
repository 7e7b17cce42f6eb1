"""Tables of events, on the clock of the recording's file."""

import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .. import _annotations
from .._channels import check_raw
from .._errors import InputError, check_option, listing
from .._gait_labels import SIDE_COLUMNS, SIDES, read_label, read_side
from .._logging import Verbose, collect_warnings, logger, verbose, warn
from ._saved_annotations import read_saved_annotations
from .binary.bids._event_labels import with_sides, with_values
from .core._clock import Event, clock_span, clock_start, place_events, within
from .core._units import is_unit, split_unit, time_scale
from .text._lines import existing, read_text
from .text._numbers import filled, is_missing, parse_number
from .text._small_tables import Rows, fold, split_rows, to_frame, to_numbers
from .text._truncation import may_be_cut

#: The header of the table that an analysis writes, which lists every bad span.
EXPORTED = ("trial_name", "onset", "duration", "description")
_ONSETS = ("onset", "onsets", "time", "times", "event_time", "timestamp", "start")
_LABELS = ("description", "trial_type", "label", "event", "name", "type", "value")
_ENDS = ("offset", "end", "stop", "end_time", "stop_time")
_TRIALS = ("trial_name", "file", "trial")
_CROSSOVER = "BAD_crossover"
_NO_DATA = ("BAD boundary", "BAD_ACQ_SKIP")  # MNE's facts, which no table overrules
_FEWEST_STEPS = 3  # gait events that make a trial
_COUNTERS = ("stride", "cycle", "step", "trial", "index", "n", "no", "column_1")


@verbose
def add_events(
    raw: mne.io.BaseRaw,
    events: str | os.PathLike[str] | pd.DataFrame,
    *,
    side: str | None = None,
    columns: Sequence[str | None] | None = None,
    replace: bool = False,
    verbose: Verbose = None,
) -> mne.io.BaseRaw:
    """Annotate a recording with the events in a table.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. It is not modified.
    events : path-like | pandas.DataFrame
        Either one row for each event, with columns ``onset``, ``description`` (or
        ``trial_type``) and optionally ``duration`` (or ``end``) and ``side``; or one
        column of times for each kind of event, such as ``touchdown`` or ``RHS``. Times
        are seconds on the clock of the recording's file, also after cropping, unless
        the header has another unit, as in ``onset (ms)``. A workbook (.xlsx), the
        files of ``raw.annotations.save`` and a BIDS ``events.tsv`` with its ``value``
        column are read too.
    side : "right" | "left" | None
        The foot, for gait events that do not name one.
    columns : list of (str | None) | None
        What each column of times holds, where the header does not tell: for
        example ``["heel_strike", "toe_off"]``. ``None`` skips a column.
    replace : bool
        Whether the table's gait events and cross-over spans replace the recording's
        marks of the same kind and side. A warning says how many, if any differ.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    raw : mne.io.Raw
        A copy with the events beside its earlier annotations. An event that is
        already there is not added again. Events outside the recording are named
        in a warning.

    Examples
    --------
    >>> import pandas as pd
    >>> raw = mne.io.RawArray(np.zeros((1, 5000)), mne.create_info(1, 1000, "emg"))
    >>> table = pd.DataFrame({"touchdown": [1.0, 2.1], "lift-off": [1.7, 2.8]})
    >>> ec.add_events(raw, table, side="left").annotations.count()
    {'heel_strike/left': 2, 'toe_off/left': 2}
    """
    check_raw(raw)
    check_option("side", side, (*SIDES, None))
    if isinstance(events, pd.DataFrame):
        name, table = "The table", events.rename(columns=str)
    else:
        table, name = _read(events, raw.info), Path(events).name
    found = _events(raw, table, name, side, columns)
    raw = raw.copy()
    if replace:
        _remove_replaced(raw, found, name, _kinds(found))
    place_events(raw, _new(raw, found))
    return raw


def correct_events(
    raw: mne.io.BaseRaw,
    path: str | os.PathLike[str],
    side: str | None,
    columns: Sequence[str | None] | None,
    trial: str,
    shared: bool,
) -> mne.io.BaseRaw:
    """Replace a trial's marks with its rows of a table, which others may share."""
    table, name = _read(path, raw.info), Path(path).name
    whole, column = table, _trial_column(table, shared)
    if column is not None:
        listed = _listed_trials(table, column)
        own = listed.isin([trial, Path(trial).stem])
        if own.any():
            table, whole = table[own].drop(columns=column), table.drop(columns=column)
        elif shared:
            warn(f"{name} has no row for {trial!r} in its column {column!r}.")
            return raw
        elif listed.nunique() > 1:
            raise InputError(
                f"{name} has events of {listing(listed.unique(), 4)}, and none of "
                f"{trial!r}. Correct its column {column!r}."
            )
        elif len(listed) and not listed.iloc[0].isdecimal():
            warn(f"{name} was made for {listed.iloc[0]!r}, and is used for {trial!r}.")
    elif shared:
        raise InputError(
            f"{name} is given for several trials, and does not say which events are "
            "whose. Give one table for each trial, or add a column 'trial_name' with "
            "the files' names."
        )
    found = _events(raw, table, name, side, columns)
    # A kind that is listed for other trials only was deleted from this one.
    with collect_warnings(quiet=True):
        listed_events = _parse(whole, name, side, columns)
    kinds = _kinds(listed_events)
    exported = column == EXPORTED[0]
    exported &= [c for c in whole if c != column] == list(EXPORTED[1:])
    if exported and not kinds:  # then its other labels are those of cycles
        kinds = {e[2] for e in listed_events if not e[2].upper().startswith("BAD")}
    exported &= bool(kinds)
    raw = raw.copy()
    is_copy = exported or _repeats_marks(raw, found)
    _remove_replaced(raw, found, name, kinds)
    _correct_spans(raw, found, name, exported, is_copy)
    labels = raw.annotations.description.tolist()
    unlisted = set(filter(None, map(_kind, labels))) - kinds
    if exported and unlisted and any(map(_kind, kinds)):
        warn(
            f"{name} lists no {listing(sorted(unlisted))}, so the recording's own "
            "marks stay. To leave steps out, add a row such as BAD_manual over them."
        )
    place_events(raw, _new(raw, found))
    return raw


def check_trial_names(
    path: str | os.PathLike[str], files: Mapping[str, Path], info: mne.Info
) -> None:
    """Refuse rows that belong to no trial; ``files`` are the trials of this table."""
    with collect_warnings(quiet=True):
        table, name = _read(path, info), Path(path).name
    if (column := _trial_column(table, len(files) > 1)) is None:
        return
    listed = _listed_trials(table, column)
    own = listed.isin([*files, *(Path(trial).stem for trial in files)])
    if own.all() or (len(files) == 1 and not own.any()):
        return
    beside = [each for file in files.values() for each in file.parent.iterdir()]
    others = {text for each in beside for text in (each.name, each.stem)}
    label = _find(list(table.columns), _LABELS)
    absent = []
    for trial, rows in table[~own & ~listed.isin(others)].groupby(listed, sort=False):
        steps = rows[label].map(read_label).count() if label else len(rows)
        # A table may cover a whole study. A few rows are no trial, but a slip.
        if not trial or steps < _FEWEST_STEPS:
            what = f"is {trial!r}, which is no trial" if trial else "is empty"
            raise InputError(
                f"{name}, {table.index.name or 'row'} {rows.index[0]}: {column!r} "
                f"{what}. Write one of {listing(files, 4)}, or delete the row."
            )
        absent.append(trial)
    if absent:
        warn(
            f"{name} has rows for {listing(absent, 4)}, which are not used: the trials "
            f"are {listing(files, 4)}."
        )


def _trial_column(table: pd.DataFrame, shared: bool) -> str | None:
    column = _find(list(table.columns), _TRIALS)
    return column if shared or column == _TRIALS[0] else None


def _listed_trials(table: pd.DataFrame, column: str) -> pd.Series:
    # A spreadsheet-safe file has an apostrophe before a name such as "-1.csv".
    return table[column].fillna("").str.removeprefix("'")


def _repeats_marks(raw: mne.io.BaseRaw, events: list[Event]) -> bool:
    """Tell whether most events are marked already, as in a copy of the marks."""
    times = _annotations.onsets(raw) + clock_start(raw)
    known = sum(
        (
            np.abs(times[raw.annotations.description == label] - onset) < _close(raw)
        ).any()
        for onset, _, label in events
    )
    return bool(2 * known > len(events))


def _correct_spans(
    raw: mne.io.BaseRaw, events: list[Event], name: str, exported: bool, is_copy: bool
) -> None:
    """Delete in place the bad spans that an exported table has lost; warn of others."""
    marks, labels = raw.annotations, {label for _, _, label in events}
    gone, staying = [], []
    for i, onset in enumerate(_annotations.onsets(raw) + clock_start(raw)):
        label, end = str(marks.description[i]), onset + marks.duration[i]
        if not label.upper().startswith("BAD") or len(marks.ch_names[i]):
            continue
        if any(
            text == label
            and max(abs(at - onset), abs(at + span - end)) < 2 * _close(raw)
            for at, span, text in events
        ):
            continue
        text = f"{label} at {onset:.2f} s"
        if exported and label not in _NO_DATA:
            gone.append((i, text))
        elif is_copy or label in labels:
            staying.append(text)
    if gone:
        marks.delete([i for i, _ in gone])
        spans = listing((text for _, text in gone), 4)
        warn(f"{name} removed or changed the recording's bad spans {spans}.")
    if staying:
        warn(
            f"The recording's bad spans {listing(staying, 4)} stay, although {name} "
            "lacks or changes them. Edit them in the events.csv that analyze writes; "
            "joins and gaps in the data always stay."
        )


def _close(raw: mne.io.BaseRaw) -> float:
    return float(0.5 / raw.info["sfreq"])


def _parse(
    table: pd.DataFrame,
    name: str,
    side: str | None,
    columns: Sequence[str | None] | None,
) -> list[Event]:
    if table.columns.has_duplicates:
        raise InputError(f"{name} has two columns of one name. Rename one.")
    found = _by_row(table, side, name) if columns is None else None
    return _by_column(table, side, columns, name) if found is None else found


def _events(
    raw: mne.io.BaseRaw,
    table: pd.DataFrame,
    name: str,
    side: str | None,
    columns: Sequence[str | None] | None,
) -> list[Event]:
    found = _parse(table, name, side, columns)
    if not found:
        raise InputError(f"{name} lists no events. Add rows below its header.")
    if not any(within(raw, found)):
        times = [onset for onset, _, _ in found]
        raise InputError(
            f"{name} has its events at {min(times):.3f} to {max(times):.3f} s, all "
            f"outside the recording ({clock_span(raw)}). Give seconds on the "
            "recording's own clock, or name the unit, as in 'onset (ms)'."
        )
    return found


def _kind(label: str) -> str | None:
    """Name the kind and side of a mark that a table can replace."""
    kind, side = read_label(label) or (None, None)
    if side:
        return f"{kind}/{side}"
    return label if label == _CROSSOVER else None


def _kinds(events: list[Event]) -> set[str]:
    return {kind for _, _, label in events if (kind := _kind(label))}


def _remove_replaced(
    raw: mne.io.BaseRaw, events: list[Event], name: str, replaced: Collection[str]
) -> None:
    """Delete in place the marks of some kinds, and say what replaces them."""
    kinds = [_kind(label) or label for _, _, label in events]
    counts, changed = [], False
    for kind in sorted(replaced):
        marks = _annotations.matching(raw, lambda d, k=kind: k in (_kind(d), d))  # type: ignore[misc]
        old = np.sort(_annotations.onsets(raw)[marks]) + clock_start(raw)
        new = sorted({e[0] for e, k in zip(events, kinds, strict=True) if k == kind})
        if old.size:
            counts.append(f"{old.size} {kind} with {len(new)}")
            changed |= old.size != len(new) or (
                np.abs(old - new).max() > 0.5 / raw.info["sfreq"]
            )
            raw.annotations.delete(np.flatnonzero(marks))
    if counts:
        say = warn if changed else logger.info
        say(f"{name} replaced the recording's marks: {', '.join(counts)}.")


def _read(path: str | os.PathLike[str], info: mne.Info) -> pd.DataFrame:
    if (saved := read_saved_annotations(existing(path), info)) is not None:
        return saved
    text = read_text(path)
    name = Path(path).name
    rows = split_rows(text, name)[0]
    line, headers = _header(rows)
    table = to_frame(rows, line, headers, name)
    if len(table) > 1 and not text.endswith("\n"):
        *earlier, last = table.iloc[:, -1]
        if parse_number(last) is not None:
            short = may_be_cut(last, earlier)
        else:
            short = last not in earlier and any(c.startswith(last) for c in earlier)
        if short:
            warn(
                f"{name} ends without a line break, and its last cell ({last!r}) is "
                "shorter than others: the file may be cut off."
            )
    return table


def _header(rows: Rows) -> tuple[int, list[str]]:
    """Give the last line above the events, and the columns' names with any units."""
    widest = max(len(filled(cells)) for cells in rows.values())
    timed = [n for n in rows if any(parse_number(c) is not None for c in rows[n])]
    full = [n for n in rows if len(filled(rows[n])) >= min(widest, 2)]
    worded = [n for n in full if n not in timed]
    named = [
        n
        for n in worded
        if _find(rows[n], _ONSETS) or any(read_label(_parts(c)[0]) for c in rows[n])
    ]
    if not named and full[0] in timed:  # no header
        labelled = widest == 2 and all(
            parse_number(rows[n][1]) is None and rows[n][1] for n in full
        )
        return full[0] - 1, ["onset", "description"] if labelled else [""] * widest
    line = (named or worded)[0]
    below = next((n for n in rows if n > line), None)
    if below is None or not all(map(is_unit, rows[below])):
        return line, rows[line]
    units = zip(rows[line], rows[below] + [""] * len(rows[line]), strict=False)
    return below, [f"{c} ({u.strip('()[]')})" if time_scale(u) else c for c, u in units]


def _parts(header: str, scale_if_none: float = 1.0) -> tuple[str, float]:
    """Give a column's folded name, and the seconds in its unit."""
    name, unit = split_unit(header)
    stem, _, suffix = fold(name).rpartition("_")
    if stem and (scale := time_scale(suffix)):
        return stem, scale
    scale = time_scale(unit)
    return (fold(name), scale) if scale else (fold(header), scale_if_none)


def _find(headers: Sequence[str], wanted: Sequence[str]) -> str | None:
    names = {_parts(header)[0]: header for header in headers}
    return next((names[name] for name in wanted if name in names), None)


def _seconds(table: pd.DataFrame, header: str, like: str = "") -> pd.Series:
    """Give a column in seconds; without a unit, it has that of the column ``like``."""
    return to_numbers(table[header]) * _parts(header, _parts(like)[1])[1]


def _durations(table: pd.DataFrame, onset: str) -> pd.Series:
    times, headers = _seconds(table, onset), list(table.columns)
    if duration := _find(headers, ["duration"]):
        return _seconds(table, duration, onset).fillna(0)
    if end := _find(headers, _ENDS):
        return (_seconds(table, end, onset) - times).fillna(0)
    return 0 * times


def _by_row(table: pd.DataFrame, side: str | None, name: str) -> list[Event] | None:
    """Read a table of onsets and labels; None if it is of the other kind."""
    headers = list(table.columns)
    # In Vicon's tables, "Description" explains the event and "Name" is its label.
    labelled = ("name", *_LABELS) if _find(headers, ["context"]) else _LABELS
    onset, label = _find(headers, _ONSETS), _find(headers, labelled)
    if onset is None or label is None:
        return None
    times, lengths = _seconds(table, onset), _durations(table, onset)
    sided = _find(headers, SIDE_COLUMNS)
    feet = table[sided] if sided else [""] * len(table)
    events = []
    for line, time, length, text, foot in zip(
        table.index, times, lengths, _labels(table, label, sided), feet, strict=True
    ):
        place = f"{name}, {table.index.name or 'row'} {line}"
        if np.isnan(time) or length < 0 or not text:
            raise InputError(
                f"{place}: an event needs a time, a description and no negative "
                "duration. Complete the row, or delete it."
            )
        if (gait := read_label(text)) and gait[1] is None:
            row_side = _foot(foot, f"{place}, column {sided!r}") or side
            text = f"{gait[0]}/{row_side}" if row_side else text
        events.append((time, length, text))
    return events


def _labels(table: pd.DataFrame, label: str, sided: str | None) -> list[str]:
    """Give the rows' labels, with what the columns for value and side add to them."""

    def texts(column: str) -> list[str]:
        return ["" if pd.isna(cell) else str(cell).strip() for cell in table[column]]

    labels = plain = texts(label)
    value = _find(list(table.columns), ["value"])
    if value is not None and value != label:
        pairs = zip(with_values(plain, texts(value)), plain, strict=True)
        labels = [new or old for new, old in pairs]
    if fold(label) == "trial_type":
        return with_sides(labels, texts(sided)) if sided else labels
    # Outside BIDS a description is the whole label, so only gait events are completed.
    pairs = zip(labels, plain, strict=True)
    return [new if read_label(new) else old for new, old in pairs]


def _foot(cell: Any, place: str) -> str | None:
    """Give the side that a cell names, or None if the cell is empty."""
    text = "" if pd.isna(cell) else str(cell)
    if is_missing(text) or fold(text) == "general":  # Vicon's word for no side
        return None
    if (side := read_side(text)) is None:
        raise InputError(
            f"{place}: {text!r} does not say which foot. Write 'right' or 'left' "
            "there; or, if all events are of one foot, remove the column and give "
            "side (--side)."
        )
    return side


def _by_column(
    table: pd.DataFrame,
    side: str | None,
    columns: Sequence[str | None] | None,
    name: str,
) -> list[Event]:
    """Read a table with one column of times for each kind of event."""
    headers = list(table.columns)
    if columns is None:
        columns = [_parts(h)[0] if read_label(_parts(h)[0]) else None for h in headers]
        if not any(columns):
            raise InputError(
                f"{name} does not say which events its columns {listing(headers, 4)} "
                "hold. Call them 'onset' and 'description', or 'heel_strike/right' "
                "and 'toe_off/right'; or give "
                "columns=['heel_strike', 'toe_off'] and side=."
            )
        others = [h for h, c in zip(headers, columns, strict=True) if c is None]
        if sided := _find(others, SIDE_COLUMNS):
            raise InputError(
                f"{name} has the foot in column {sided!r}. Give one column for each "
                "foot and event, such as 'RHS' and 'LHS', or one row for each event."
            )
        if others := [h for h in others if fold(h) not in _COUNTERS]:
            warn(f"{name}: the columns {listing(others)} name no gait event; left out.")
    elif isinstance(columns, str) or len(columns) != len(headers):
        raise InputError(
            f"columns must list a label, or None, for each of {listing(headers)}."
        )
    events = []
    for header, label in zip(headers, columns, strict=True):
        if label is None:
            continue
        if gait := read_label(str(label)):
            if not (gait[1] or side):
                raise InputError(
                    f"{name} does not say which foot {label!r} belongs to. Give "
                    "side='right' or side='left' (--side)."
                )
            label = f"{gait[0]}/{gait[1] or side}"
        times = _seconds(table, header).dropna()
        if len(times) > 1 and times.isin([0, 1]).all():
            raise InputError(
                f"{name} has only 0 and 1 in column {header!r}, which are not times. "
                "List the events' times, or use mark_gait_from_switches."
            )
        events += [(time, 0.0, str(label)) for time in times]
    return events


def _new(raw: mne.io.BaseRaw, events: list[Event]) -> list[Event]:
    """Leave out events that are annotated already, or are listed twice."""
    times, close = _annotations.onsets(raw), 0.5 / raw.info["sfreq"]
    start, new = clock_start(raw), []
    for event, inside in zip(
        unique := list(dict.fromkeys(events)), within(raw, unique), strict=True
    ):
        near = np.abs(times - max(event[0] - start, 0)) < close
        if not inside or event[2] not in list(raw.annotations.description[near]):
            new.append(event)
    logger.info(f"Adding {len(new)} events; {len(events) - len(new)} were known.")
    return new
