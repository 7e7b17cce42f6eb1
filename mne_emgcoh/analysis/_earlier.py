"""Telling the files of a folder's earlier result from the user's own."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..protocol._protocol import to_settings
from ..protocol._toml import resolve_protocol
from ._archive import read_contents
from .prepare._found_events import EVENT_COLUMNS

#: Users edit these results and give them back. Each is listed with how ours begins.
EDITABLE = {"events.csv": ",".join(EVENT_COLUMNS), "protocol.toml": "format_version"}
_LONGEST_HEADER = 2**16  # bytes


@dataclass(frozen=True)
class Earlier:
    """What an archive says of the files beside it; nothing if it cannot be read."""

    columns: Mapping[str, list[str]] = field(default_factory=dict)  # by CSV file
    digests: Mapping[str, str] | None = None  # by file; not every archive has them

    @classmethod
    def read(cls, archive: Path) -> "Earlier":
        """Ask an archive, of any version."""
        tables, digests = read_contents(archive)
        columns = {f"{n}.csv": c for n, c in tables.items() if n.isidentifier()}
        return cls(columns, digests)

    def wrote(self, path: Path) -> bool:
        """Tell whether a file is as the earlier result left it."""
        if not path.is_file():
            return False
        if self.digests is not None:
            known = self.digests.get(path.name)
            return known is not None and known == digest_of(path)
        start = EDITABLE.get(path.name)
        return bool(self.columns and start and _first_line(path).startswith(start))


def digest_of(path: Path) -> str:
    """Give a file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_table_of(path: Path, *candidates: Iterable[Any], share: float = 0.5) -> bool:
    """Tell whether a CSV file is empty, or a table with a share of such columns.

    Beside an archive half of them are enough, as a spreadsheet or another release may
    have written it.
    """
    header = _first_line(path)
    found = set(re.findall(r"\w+", header))
    for columns in candidates:
        words = set(re.findall(r"\w+", " ".join(map(str, columns))))
        if words and len(words & found) >= share * len(words):
            return True
    return not header


def same_settings(*protocols: Path) -> bool:
    """Tell whether protocol files differ in no more than their names."""
    try:
        first, *others = (
            to_settings(resolve_protocol(path)) | {"name": ""} for path in protocols
        )
    except ValueError:
        return False
    return all(other == first for other in others)


def _first_line(path: Path) -> str:
    with path.open("rb") as file:
        text = file.read(_LONGEST_HEADER).decode("utf-8-sig", "replace")
    return next(iter(text.strip().splitlines()), "")
