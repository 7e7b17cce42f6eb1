"""Finding and reading the files that describe a BIDS recording."""

import json
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from ...._errors import InputError
from ...text._lines import read_text
from ...text._numbers import is_missing
from ...text._small_tables import fold, split_rows, to_frame

MODALITIES = ("emg", "eeg", "meg", "ieeg")
_NAME = re.compile(rf"sub-.+_({'|'.join(MODALITIES)})(\.\w+(?:\.gz)?)")
_DATA_ENDINGS = (
    *(".edf", ".bdf", ".vhdr", ".set", ".fif"),
    *(".ds", ".con", ".sqd", ".mefd"),
)


def modality(path: Path) -> str | None:
    """Give "emg", "eeg", "meg" or "ieeg" for a file that has a BIDS name."""
    found = _NAME.fullmatch(path.name)
    return found[1] if found else None


def entities(path: Path) -> dict[str, str]:
    """Split a name such as sub-01_task-hold_emg.edf into its keys and values."""
    parts = (part.partition("-") for part in path.name.split("_")[:-1])
    return {key: value for key, _, value in parts}


def recordings(visit: Path, kind: str) -> list[Path]:
    """List the recordings of one modality in a session's or a subject's folder."""
    return sorted(
        path
        for path in (visit / kind).glob("sub-*")
        if modality(path) == kind
        and path.suffix.lower() in _DATA_ENDINGS
        and entities(path).get("split", "1").lstrip("0") == "1"
        and entities(path).get("acq") not in ("calibration", "crosstalk")
    )


def root(path: Path) -> Path | None:
    """Find the top folder of the dataset that a recording lies in."""
    folders = path.absolute().parents[:4]
    return next((f for f in folders if (f / "dataset_description.json").exists()), None)


def applicable(path: Path) -> list[Path]:
    """List the sidecars that apply, from the most general to the most specific."""
    if not path.name.startswith("sub-"):
        return []
    folders, top = path.absolute().parents, root(path)
    # A recording that was copied out of its dataset has only its neighbours.
    depth = folders.index(top) + 1 if top else 1
    own = set(path.name.split("_")[:-1])
    return [
        file
        for folder in reversed(folders[:depth])
        for file in sorted(folder.iterdir(), key=lambda f: (f.name.count("_"), f.name))
        if file.suffix in (".json", ".tsv")
        and file.stem not in ("participants", "dataset_description")
        and own.issuperset(file.name.split("_")[:-1])
    ]


def named(sidecars: list[Path], ending: str) -> list[Path]:
    """Choose the sidecars of one kind, such as "events.tsv"."""
    return [file for file in sidecars if file.name.rpartition("_")[2] == ending]


def read_tsv(path: Path) -> pd.DataFrame:
    """Give a table's cells as text, under folded names; "n/a" becomes empty."""
    text = read_text(path) if path.stat().st_size else ""
    if not text.strip():
        return pd.DataFrame()
    rows = split_rows(text, path.name)[0]
    header = min(rows)
    table = to_frame(rows, header, [fold(cell) for cell in rows[header]], path.name)
    return table.mask(table.isin(["n/a", "N/A"]), "")


def read_json(paths: list[Path]) -> dict[str, Any]:
    """Merge JSON sidecars; a later one overrules an earlier one."""
    merged: dict[str, Any] = {}
    for path in paths:
        try:
            merged |= json.loads(read_text(path))
        except (ValueError, TypeError) as error:
            raise InputError(
                f"The sidecar {path.name} is not a JSON object ({error}). Correct it "
                "in a text editor."
            ) from error
    return merged


def read_time(text: str) -> datetime | None:
    """Read an acq_time; None if it is absent or is no ISO 8601 date."""
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        return None
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def scan_times(table: Path) -> dict[str, str]:
    """Give the acq_time cells of a scans.tsv, by file name without its ending."""
    cells = read_tsv(table)
    if not {"filename", "acq_time"} <= set(cells):
        return {}
    return {
        Path(file.replace("\\", "/")).stem: time
        for file, time in zip(cells["filename"], cells["acq_time"], strict=True)
        if not is_missing(time)
    }
