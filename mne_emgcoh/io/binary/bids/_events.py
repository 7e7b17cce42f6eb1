"""Laying events.tsv over a recording's own marks."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from .... import _annotations
from ...._errors import InputError, listing
from ...._gait_labels import SIDE_COLUMNS, read_label, read_side
from ...._logging import warn
from ...core._clock import Event, clock_start, place_events
from ...core._pauses import BREAK, boundary
from ...text._numbers import is_missing, parse_number
from ...text._small_tables import to_numbers
from ._event_labels import is_span_or_join, with_sides, with_values
from ._sidecars import read_tsv

_STANDARD = ("onset", "duration", "trial_type", "stim_type", "value", "sample", "hed")
_SAME = 1.5  # samples; converters round, and some count from 1


def apply_events(raw: mne.io.BaseRaw, path: Path, legend: dict[str, Any]) -> None:
    """Annotate in place; ``legend`` is what events.json says of the columns."""
    table = read_tsv(path)
    if table.empty:
        return
    if "onset" not in table:
        raise InputError(f"{path.name} has no column 'onset'. Correct its header.")
    try:
        onsets = to_numbers(table["onset"])
        durations = to_numbers(_column(table, "duration")).fillna(0).clip(lower=0)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    if untimed := int(onsets.isna().sum()):
        warn(f"{untimed} row(s) of {path.name} have no onset, and are left out.")
    labels, start = _labels(table, legend, path.name), clock_start(raw)
    extras = table.drop(columns=list(_STANDARD), errors="ignore").to_dict("records")
    events: dict[Event, Any] = {}
    for onset, duration, label, extra in zip(
        onsets, durations, labels, extras or [{}] * len(table), strict=True
    ):
        if np.isnan(onset):
            continue
        if not BREAK.fullmatch(label):
            events[start + onset, duration, label] = extra
        elif onset * raw.info["sfreq"] > _SAME:
            events |= dict.fromkeys(boundary(start + onset), extra)
    _remove_replaced(raw, list(events))
    place_events(raw, [event for event in events if not _is_marked(raw, event)])
    _keep_other_columns(raw, events)


def _column(table: pd.DataFrame, *names: str) -> pd.Series:
    found = [table[name] for name in names if name in table]
    return found[0] if found else pd.Series("", table.index)


def _labels(table: pd.DataFrame, legend: dict[str, Any], name: str) -> list[str]:
    """Label each row, a gait event with its foot wherever the table has that."""
    types = _column(table, "trial_type", "stim_type", "event_type", "type").tolist()
    values = _column(table, "value").tolist()
    column = next((c for c in SIDE_COLUMNS if c in table), "side")
    feet = [_decoded(legend, column, cell) for cell in _column(table, column)]
    labels = with_sides(with_values(types, values), feet)
    codes = defaultdict(set)
    for kind, value in zip(types, values, strict=True):
        codes[kind].update([value] if value else [])
    unclear: dict[int, str] = {}
    for i, (label, value, foot) in enumerate(zip(labels, values, feet, strict=True)):
        gait = read_label(label)
        if gait is None or gait[1]:
            continue
        if side := read_side(foot) or read_side(_decoded(legend, "value", value)):
            labels[i] = f"{gait[0]}/{side}"
        elif not is_missing(foot):
            unclear[i] = foot
        elif value and len(codes[types[i]]) == 2:  # most likely the two feet
            unclear[i] = value
    for i, code in unclear.items():
        labels[i] += f"/{code}"
    if unclear:
        warn(
            f"{name} does not say which foot {listing(set(unclear.values()), 4)} is, "
            f"so the events are called {listing(sorted({labels[i] for i in unclear}))}"
            ". To use them as gait events, write 'right' or 'left' in a column 'side'."
        )
    return [label or "n/a" for label in labels]


def _decoded(legend: dict[str, Any], column: str, cell: str) -> str:
    """Give the side that events.json explains a code as, or else the cell."""
    entry = legend.get(column)
    levels = entry.get("Levels") if isinstance(entry, dict) else None
    if read_side(cell) or not isinstance(levels, dict):
        return cell
    sides = set(re.findall(r"\b(?:right|left)\b", str(levels.get(cell, "")).lower()))
    return sides.pop() if len(sides) == 1 else cell


def _remove_replaced(raw: mne.io.BaseRaw, events: list[Event]) -> None:
    """Delete the file's marks that the table has too; bad spans and joins stay."""
    listed = {read_label(label) or label for _, _, label in events}
    times = np.array([onset for onset, _, _ in events]) - clock_start(raw)
    close = _SAME / raw.info["sfreq"]
    marks = zip(_annotations.onsets(raw), raw.annotations.description, strict=True)
    gone = [
        i
        for i, (onset, label) in enumerate(marks)
        if not is_span_or_join(label)
        and ((read_label(label) or label) in listed or any(abs(times - onset) < close))
    ]
    raw.annotations.delete(np.array(gone, dtype=int))


def _is_marked(raw: mne.io.BaseRaw, event: Event) -> bool:
    onset, duration, label = event
    apart = np.maximum(
        np.abs(_annotations.onsets(raw) + clock_start(raw) - onset),
        np.abs(raw.annotations.duration - duration),
    )
    near = apart < _SAME / raw.info["sfreq"]
    return label in raw.annotations.description[near].tolist()


def _keep_other_columns(raw: mne.io.BaseRaw, events: dict[Event, Any]) -> None:
    """Store the other columns in the annotations' extras, numbers as numbers."""
    start, marks = clock_start(raw), raw.annotations
    rows = {
        (round(max(t - start, 0), 5), text): x for (t, _, text), x in events.items()
    }
    for i, onset in enumerate(_annotations.onsets(raw)):
        row = rows.get((round(float(onset), 5), str(marks.description[i])), {})
        for key, cell in row.items():
            if key not in ("description", "ch_names"):  # MNE reserves these
                number = parse_number(cell)
                marks.extras[i][key] = cell if number is None else number
