"""A study's list of recordings, from a table or a BIDS root."""

import dataclasses
import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..._errors import InputError, listing
from ..._files import user_path
from ..._gait_labels import BOTH, read_pair, read_side, read_sides
from ..._logging import warn
from ...analysis.prepare._recording_files import SETTINGS, RecordingFiles
from ...analysis.prepare._trial_files import trial_files, trial_names
from ...io.text._lines import existing
from ...io.text._numbers import is_missing, parse_number
from ...io.text._small_tables import fold, read_cells, to_numbers
from ._bids import list_bids
from ._remedies import REMEDIES, read_remedies
from ._visits import LABELS, group_trials, one_row_each, read_affected, read_labels

_REQUIRED = ("subject", "file")
_OPTIONS = tuple(
    f.name for f in dataclasses.fields(RecordingFiles) if f.name not in REMEDIES
)
_KNOWN = (*LABELS, *_OPTIONS, "trial", "affected")
_YES_NO = dict.fromkeys(("true", "yes", "1"), True)
_YES_NO |= dict.fromkeys(("false", "no", "0"), False)


@dataclass(frozen=True)
class Manifest:
    """The recordings, numbered from 0 in both ``table`` and ``trials``."""

    name: str
    table: pd.DataFrame  # the labels, the file as it was written, the covariates
    trials: list[list[RecordingFiles]]  # the files whose segments each one pools
    both_sides: bool  # whether some visit is listed once for each leg
    affected: list[str] | None = None  # each one's side, or ""; None without the column

    @property
    def sources(self) -> list[RecordingFiles]:
        """Each recording's first trial, which gives its side and its pairs."""
        return [trials[0] for trials in self.trials]

    @property
    def labels(self) -> list[str]:
        """The label columns that this manifest has."""
        return [name for name in LABELS if name in self.table]

    @property
    def covariates(self) -> list[str]:
        """All other columns."""
        return [name for name in self.table if name not in (*LABELS, "file")]

    def within(self, time_range: tuple[float, float] | None) -> "Manifest":
        """Give a time range to the files that have none of their own."""
        trials = [
            [
                dataclasses.replace(f, time_range=f.time_range or time_range)
                for f in each
            ]
            for each in self.trials
        ]
        return dataclasses.replace(self, trials=trials)

    def describe(self, index: int) -> str:
        """Name a recording in a message."""
        row = self.table.iloc[index]
        return f"{row['file']} (subject {row['subject']}, session {row['session']})"


def read_manifest(manifest: Any, *, join_runs: bool = False) -> Manifest:
    """Read a table, a DataFrame or a BIDS root; list all its mistakes at once."""
    if isinstance(manifest, pd.DataFrame):
        name, folder, cells = "The manifest", Path.cwd(), _as_cells(manifest)
    elif (path := existing(manifest).absolute()).is_dir():
        name, folder, cells = path.name, path, list_bids(path, _OPTIONS, join_runs)
    else:
        cells = read_cells(path, required=_REQUIRED, optional=_KNOWN)
        name, folder = path.name, path.parent
    if cells.empty:
        raise InputError(f"{name}: there are no rows. List one recording in each.")
    mistakes: list[str] = []
    table, affected = read_labels(cells, mistakes), read_affected(cells, mistakes)
    rows = _sources(cells, folder, mistakes)
    numbers = cells.get("trial", pd.Series("", cells.index))
    sides = [files[0].side or "" for files in rows]
    recordings, both_sides = group_trials(table, sides, numbers, mistakes)
    trials = [[file for i in each for file in rows[i]] for each in recordings]
    for each, files in zip(recordings, trials, strict=True):
        if numbers.iloc[each].nunique() == len(each):  # duplicates are named already
            place = f"{cells.index.name} {listing(cells.index[each].tolist())}"
            mistakes += [f"In {place}: {text}" for text in _trial_mistakes(files)]
    if mistakes:
        raise InputError(f"{name}: {_numbered(mistakes + missing_files(trials))}")
    for column in cells.columns.difference([*LABELS, *_OPTIONS], sort=False):
        joined = column == "trial" and len(recordings) < len(cells)
        table[column] = cells[column] if joined else _covariate(cells[column])
    return Manifest(
        "" if isinstance(manifest, pd.DataFrame) else name,
        one_row_each(table, recordings),
        trials,
        both_sides,
        None if affected is None else [affected.iloc[each[0]] for each in recordings],
    )


def missing_files(trials: list[list[RecordingFiles]]) -> list[str]:
    """Give a sentence on the files that do not exist, if there are any."""
    paths = [
        Path(path)
        for files in trials
        for each in files
        for path in (each.file, each.events, *each.companions)
        if path is not None and not os.path.exists(path)
    ]
    names = listing(map(str, dict.fromkeys(paths)), 20)
    return [f"These files do not exist: {names}. Check the names."] if paths else []


def _numbered(mistakes: list[str]) -> str:
    if len(mistakes) == 1:
        return mistakes[0]
    listed = "\n".join(f"({n}) {text}" for n, text in enumerate(mistakes, 1))
    return f"there are {len(mistakes)} mistakes.\n{listed}"


def _trial_mistakes(files: list[RecordingFiles]) -> list[str]:
    mistakes = []
    if len({tuple(each.pairs or ()) for each in files}) > 1:
        mistakes.append("The trials of one visit have different pairs. Give the same.")
    for name in SETTINGS:
        if len({getattr(each, name) for each in files}) > 1:
            mistakes.append(f"The trials of one visit differ in {name}. Give the same.")
    try:
        trial_names(files)
    except InputError as error:
        mistakes.append(str(error))
    return mistakes


def _as_cells(frame: pd.DataFrame) -> pd.DataFrame:
    """Give a DataFrame the form that a file has when read."""
    names = [fold(c) if fold(c) in _KNOWN else c for c in map(str, frame.columns)]
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(f"The manifest repeats column {listing(twice)}. Keep one.")
    if absent := [name for name in _REQUIRED if name not in names]:
        raise InputError(
            f"The manifest has no column {listing(absent)}; found {listing(names)}. "
            f"It needs {listing(_REQUIRED)}."
        )
    if "pairs" in names:
        column = frame.columns[names.index("pairs")]
        frame = frame.copy()
        frame[column] = frame[column].map(_pairs_as_text)
    rows = [list(map(_as_text, row)) for row in frame.itertuples(index=False)]
    index = pd.RangeIndex(1, len(rows) + 1, name="row")
    return pd.DataFrame(rows, index, names, dtype=str)


def _pairs_as_text(cell: Any) -> Any:
    """Write [("TA", "MG")] or ("TA", "MG") as a file has it."""
    if not isinstance(cell, list | tuple):
        return cell
    if all(isinstance(end, str) and ":" not in end for end in cell):
        cell = [cell]
    return [
        p if isinstance(p, str) else ":".join(str(e).replace(":", "\\:") for e in p)
        for p in cell
    ]


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        lists = {k: v if isinstance(v, list | tuple) else [v] for k, v in value.items()}
        return ";".join(f"{k}={item}" for k, items in lists.items() for item in items)
    if pd.api.types.is_list_like(value):
        return ";".join(map(_as_text, value))
    if pd.isna(value):
        return ""
    if isinstance(value, float) and value.is_integer():
        value = int(value)  # one empty cell makes floats of whole numbers
    return str(value).strip()


def _sources(
    cells: pd.DataFrame, folder: Path, mistakes: list[str]
) -> list[list[RecordingFiles]]:
    """Give each row's files; a pattern stands for several trials."""

    def path(text: str) -> Path:
        found = folder / user_path(text)
        if os.path.exists(found):
            return found
        return folder / user_path(text.replace("\\", "/"))  # written on Windows

    readers = _READERS | {"file": path, "events": path}
    readers["companions"] = lambda text: tuple(map(path, _items(text)))
    sources = []
    rows = cells[[c for c in _OPTIONS if c in cells]].iterrows()
    for (line, row), options in zip(rows, read_remedies(cells), strict=True):
        for name, text in row.items():
            try:
                if name == "file" or "inf" in text.lower() or not is_missing(text):
                    options[str(name)] = readers.get(str(name), str)(text)
            except ValueError as error:
                mistakes.append(
                    f"{text!r} in {cells.index.name} {line}, column {name!r}, must be "
                    f"{error}. If that column is a covariate, rename it."
                )
        source = RecordingFiles(**options)
        events = [source.events] if source.events else []
        try:
            sources.append(trial_files(source, [source.file], events))
        except InputError as error:
            mistakes.append(f"In {cells.index.name} {line}: {error}")
            sources.append([source])
    return sources


def _items(text: str, separators: str = ";|") -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, re.split(f"[{separators}]", text))))


def _number(text: str) -> float:
    doubtful = re.fullmatch(r"[1-9]\d{0,2},\d{3}", text)  # a thousand, or one?
    number = parse_number(text, "," if "," in text else ".")
    if number is None or doubtful or not math.isfinite(number):
        raise ValueError("a plain number, with no unit or thousands separator")
    return number


def _choice(choices: dict[str, Any]) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        if text.casefold() not in choices:
            raise ValueError(f"one of {listing(choices)}")
        return choices[text.casefold()]

    return read


def _side(text: str) -> str:
    if (side := read_side(text)) is None:
        raise ValueError("'right' or 'left'")
    return side


def _sides(text: str) -> str:
    if (side := read_sides(text)) is None:
        raise ValueError(f"'right' or 'left', or {BOTH!r}")
    return side


def _pairs(text: str) -> tuple[tuple[str, str], ...]:
    pairs = [read_pair(item) for item in _items(text, ";|,")]
    if not all(pairs):
        raise ValueError("pairs such as TA:MG, with ; between several")
    return tuple((a.strip(), b.strip()) for a, b in filter(None, pairs))


def _entries(text: str) -> list[tuple[str, str]]:
    entries = [item.rpartition("=") for item in _items(text)]
    if not all(key and value for key, _, value in entries):
        raise ValueError("NAME=VALUE, with ; between several")
    return [(key.strip(), value.strip()) for key, _, value in entries]


def _variables(text: str) -> dict[str, str | list[str]]:
    """Give a list for a role that is named more than once."""
    roles: dict[str, list[str]] = {}
    for item in _items(text):
        if item.endswith("="):  # no variable has this role
            roles[item[:-1].strip()] = []
        else:
            ((role, name),) = _entries(item)
            roles.setdefault(role, []).append(name)
    return {role: each[0] if len(each) == 1 else each for role, each in roles.items()}


def _plates(text: str) -> Any:
    if parse_number(text) is not None:
        raise ValueError("the force plates' channels, such as right=Fz2;left=Fz1")
    if "=" not in text:
        return text
    entries = _entries(text)
    return {side: [name for s, name in entries if s == side] for side, _ in entries}


def _axes(text: str) -> dict[str, list[str]]:
    axes: dict[str, list[str]] = {}
    for side, names in _entries(text):
        axes.setdefault(side, []).extend(_items(names, ","))
    return axes


_READERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(
        ("emg", "eeg", "bads", "event_columns"), lambda t: _items(t, ";|,")
    ),
    **dict.fromkeys(("labels", "switches"), lambda t: dict(_entries(t))),
    "variables": _variables,
    "rename": lambda text: dict(_entries(text)),
    "side": _sides,
    "first_foot": _side,
    "pairs": _pairs,
    **dict.fromkeys(("sfreq", "emg_delay"), _number),
    "offsets": lambda text: tuple(map(_number, _items(text))),
    "force": _plates,
    "imu": _axes,
    "mend_crossovers": _choice(_YES_NO),
}


def _covariate(column: pd.Series) -> pd.Series:
    """Give numbers where a column holds them, and else its text."""
    text = column.mask(column.map(is_missing).astype(bool))
    if column.str.fullmatch(r"0\d+").any():  # a code, such as 007
        return text
    try:
        return to_numbers(column)
    except InputError as error:
        if text.dropna().str.fullmatch(r"[-+]?[\d.,]+").sum() > text.count() / 2:
            warn(f"{error} Until then that column is text, and is not correlated.")
        return text
