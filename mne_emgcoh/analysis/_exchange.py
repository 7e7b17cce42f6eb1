"""Exchanging a folder's files for those of a draft: all of them, or none."""

import json
import os
import shutil
import uuid
from pathlib import Path

from .._files import atomic_path

_PREFIX = ".mne-emgcoh-draft-"
_PLAN = "plan.json"  # it exists only while files are being moved


class Draft:
    """A hidden folder for the new files, and for the old ones on their way out."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.new = root / "new"

    @classmethod
    def start(cls, folder: Path) -> "Draft":
        """Make an empty draft in a folder."""
        # On Windows, files from tempfile's folders would keep their owner-only access.
        draft = cls(folder / f"{_PREFIX}{uuid.uuid4().hex[:8]}")
        draft.new.mkdir(parents=True)
        (draft.root / "old").mkdir()
        return draft

    def exchange(self, names: list[str], stale: list[str]) -> None:
        """Move all old files out and then all new ones in; ``close`` undoes a part."""
        folder = self.root.parent
        old = [n for n in (*names[::-1], *stale) if os.path.lexists(folder / n)]
        with atomic_path(self.root / _PLAN, overwrite=False) as scratch:
            scratch.write_text(json.dumps([old, names]))
        for source, target in self._moves(old, names):
            try:
                os.replace(source, target)
            except PermissionError as error:
                raise PermissionError(
                    f"Nothing in {folder} was changed, as {source.name} cannot be "
                    "replaced. Close it if it is open, or choose another folder."
                ) from error
        (self.root / _PLAN).unlink()

    def close(self) -> None:
        """Undo an exchange that did not end, and delete the draft."""
        if (plan := self.root / _PLAN).exists():
            # An interrupt may come between a move and any note of it, so ask the disk.
            for source, target in reversed(self._moves(*json.loads(plan.read_text()))):
                if os.path.lexists(target) and not os.path.lexists(source):
                    os.replace(target, source)
            plan.unlink()
        shutil.rmtree(self.root, ignore_errors=True)

    def _moves(self, old: list[str], new: list[str]) -> list[tuple[Path, Path]]:
        folder, aside = self.root.parent, self.root / "old"
        ways = ((folder, aside, old), (self.new, folder, new))
        return [
            (source / Path(name).name, target / Path(name).name)
            for source, target, names in ways
            for name in names
        ]


def recover(folder: Path) -> None:
    """Put a folder back as it was before a run that was killed."""
    for root in folder.glob(f"{_PREFIX}*"):
        Draft(root).close()
