"""A study's work in progress, as archives that hold no code."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mne

from ...analysis._archive import read_archive, write_archive
from ...analysis.prepare._prepare import Prepared, WindowSegments
from ...analysis.prepare._tasks import TASKS

_KIND, _VERSION = "mne-emgcoh cache", 4


class CacheError(OSError):
    """The cache cannot be written, which is no fault of any recording."""


@dataclass(frozen=True)
class Cache:
    """Entries by kind and key; a damaged one counts as missing."""

    folder: Path

    @classmethod
    def create(cls, folder: Path) -> "Cache":
        """Make the folder if need be, and see that it can be written."""
        with _writing_in(folder):
            folder.mkdir(exist_ok=True)
            (probe := folder / "probe").touch()
            probe.unlink()
        return cls(folder)

    def get(self, kind: str, key: str) -> Any:
        """Give an entry, or None."""
        try:
            entry = read_archive(self._path(kind, key), _KIND, _VERSION)
            return entry["content"] if entry["key"] == [kind, key] else None
        except Exception:  # damage to a zip file shows as errors of every kind
            return None

    def put(self, kind: str, key: str, content: Any) -> None:
        """Store an entry, whole or not at all."""
        entry = {"key": [kind, key], "content": content}
        with _writing_in(self.folder):
            write_archive(self._path(kind, key), _KIND, _VERSION, entry, overwrite=True)

    def store_segments(self, key: str, parts: list[Prepared]) -> None:
        """Store a recording's segments until the counts are settled."""
        self.put("segments", key, [_pack_part(part) for part in parts])

    def load_segments(self, key: str) -> list[Prepared]:
        """Give back what ``store_segments`` stored, or nothing."""
        return [_unpack_part(part) for part in self.get("segments", key) or ()]

    def delete_segments(self, key: str) -> None:
        """Delete a recording's segments."""
        self._path("segments", key).unlink(missing_ok=True)

    def tidy(self) -> None:
        """Delete all segments, and the scratch files of a run that was killed."""
        key = "[0-9a-f]" * 32
        for pattern in (f"{key}-segments.npz", f".????????-{key}-*.npz"):
            for path in self.folder.glob(pattern):
                path.unlink(missing_ok=True)

    def _path(self, kind: str, key: str) -> Path:
        return self.folder / f"{key}-{kind}.npz"


@contextmanager
def _writing_in(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            cause = f"The disk of {folder} is full. Make room"
        else:
            cause = f"Cannot write in {folder} ({error}). Allow that, or move it"
        raise CacheError(
            f"{cause}, and run the study again: finished recordings are kept."
        ) from error


def _pack_part(prepared: Prepared) -> dict[str, Any]:
    windows = {
        name: vars(window)
        | {"epochs": _pack(window.epochs), "unrectified": _pack(window.unrectified)}
        for name, window in prepared.windows.items()
    }
    unused: Any = {"report_data": {}, "marked": (), "trials": (), "signals": None}
    return vars(prepared) | unused | {"windows": windows, "task": vars(prepared.task)}


def _unpack_part(parts: Any) -> Prepared:
    for name, window in parts["windows"].items():
        epochs = {kind: _unpack(window[kind]) for kind in ("epochs", "unrectified")}
        parts["windows"][name] = WindowSegments(**window | epochs)
    task = replace(TASKS[parts["task"]["name"]], **parts["task"])
    return Prepared(**parts | {"task": task})


def _pack(epochs: Any) -> dict[str, Any]:
    # FIF would round the sampling rate and the segments' extents.
    return {
        "data": epochs.get_data(copy=False),
        "channels": (epochs.ch_names, epochs.info["sfreq"], epochs.get_channel_types()),
        "bads": list(epochs.info["bads"]),
        "events": epochs.events,
        "tmin": epochs.tmin,
        "metadata": epochs.metadata,
    }


def _unpack(parts: dict[str, Any]) -> mne.EpochsArray:
    info = mne.create_info(*parts.pop("channels"))
    info["bads"] = parts.pop("bads")
    return mne.EpochsArray(info=info, **parts, verbose="warning")
