"""Telling from their content whether a recording's files have changed."""

import hashlib
import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from ..io._text import existing
from ._source import Source

_SELF_CONTAINED = (".csv", ".tsv", ".txt", ".c3d", ".edf", ".bdf", ".mat", ".xdf")


class Fingerprint(NamedTuple):
    """Digests of one row of a manifest."""

    whole: str  # every file involved, and every option
    samples: str  # the EMG alone


def digest(*parts: Any) -> str:
    """Give a short name for anything that JSON holds; order counts."""
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:32]


def fingerprint(source: Source) -> Fingerprint:
    """Digest a recording's files and options; where the files lie does not count."""
    options = asdict(source)
    named = [options.pop("file"), options.pop("events"), *options.pop("companions")]
    files = [_parts(existing(path)) if path else [] for path in named]
    contents = [[(file.suffix, _content(file)) for file in each] for each in files]
    sizes = [file.stat().st_size for file in files[0]]
    largest = contents[0][sizes.index(max(sizes))][1] if sizes else source.file
    samples = digest(largest, source.variables, source.emg)
    return Fingerprint(digest(contents, options), samples)


def _content(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _parts(path: Path) -> list[Path]:
    """List every file that reading this one may open."""
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    others = {*_neighbours(path), *_sidecars(path)} - {path}
    for header in [file for file in (path, *others) if file.suffix.lower() == ".vhdr"]:
        text = header.read_text("utf-8", "replace")
        names = re.findall(r"^(?:Data|Marker)File=(.+?)\s*$", text, re.M)
        others |= {header.parent / name for name in names} - {path}
    return [path, *sorted(file for file in others if file.is_file())]


def _neighbours(path: Path) -> list[Path]:
    """Find the other files of a format that has several."""
    ending = path.suffix.lower()
    if ending in _SELF_CONTAINED:
        return []
    stem = re.escape(path.stem)
    pattern = stem + r"\..+"
    if ".fif" in path.suffixes:  # a large one goes on in further files
        numbered = re.sub(r"split\\-\d+", lambda _: r"split-\d+", stem)
        pattern = rf"{numbered}(-\d+)?{re.escape(path.suffix)}"
    elif path.stem == "info":  # Intan's header, beside a file for each signal
        pattern = r".+\.dat"
    return [
        file
        for file in path.parent.iterdir()
        if re.fullmatch(pattern, file.name)
        # A renamed EEGLAB header still points to its old data file.
        or (
            (ending, file.suffix) == (".set", ".fdt")
            and not file.with_suffix(".set").exists()
        )
    ]


def _sidecars(path: Path) -> list[Path]:
    """Find the BIDS sidecars that apply, the inherited ones too."""
    folders = path.absolute().parents[:4]
    tops = [(folder / "dataset_description.json").exists() for folder in folders]
    if not path.name.startswith("sub-") or not any(tops):
        return []
    entities = set(path.name.split("_")[:-1])
    return [
        file
        for folder in folders[: tops.index(True) + 1]
        for file in folder.iterdir()
        if file.suffix in (".json", ".tsv")
        and file.stem not in ("participants", "dataset_description")
        and entities.issuperset(file.name.split("_")[:-1])
    ]
