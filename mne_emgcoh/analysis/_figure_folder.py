"""The folder of figures beside a result, in which users keep files of their own too.

It is exchanged as a whole, so the new one takes over whatever must stay.
"""

import os
import shutil
from collections.abc import Collection
from pathlib import Path

from ._earlier import Earlier, digest_of

FIGURES = "figures"


def earlier_figures(folder: Path, earlier: Earlier) -> dict[str, bool]:
    """Name the earlier result's figure files, and tell which are unchanged."""
    return {
        name: digest_of(folder / name) == digest
        for name, digest in (earlier.digests or {}).items()
        if Path(name).parent == Path(FIGURES) and (folder / name).is_file()
    }


def take_over(folder: Path, draft: Path, but: Collection[str]) -> None:
    """Bring what is in the folder of figures into the draft, but for some files."""
    (draft / FIGURES).mkdir(exist_ok=True)
    for path in (folder / FIGURES).iterdir() if (folder / FIGURES).is_dir() else ():
        if f"{FIGURES}/{path.name}" in but:
            continue
        target = draft / FIGURES / path.name
        if path.is_symlink():
            shutil.copy2(path, target, follow_symlinks=False)
        elif path.is_dir():
            shutil.copytree(path, target, symlinks=True, copy_function=_link)
        else:
            _link(path, target)


def _link(source: str | Path, target: str | Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # not every file system has links
        shutil.copy2(source, target)
