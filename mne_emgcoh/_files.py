"""Writing outputs so that nothing is lost and text stays text."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ._errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike: TypeAlias = str | os.PathLike[str]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def user_path(path: PathLike) -> Path:
    """Give a path that a user wrote, in which a leading "~" is the home folder."""
    # Path.expanduser would raise on a name such as "~draft.csv".
    return Path(os.path.expanduser(path))


def check_overwrite(path: PathLike, overwrite: bool) -> None:
    """Refuse to replace a file unless asked."""
    if not overwrite and os.path.lexists(user_path(path)):
        raise FileExistsError(
            f"{path} already exists. Choose another place, or replace it with "
            "overwrite=True."
        )


def check_version(name: str, found: Any, newest: int) -> None:
    """Refuse a stored format that this release does not know."""
    if type(found) is not int or found < 1:
        raise InputError(
            f"{name} must give its format version as a whole number, not {found!r}."
        )
    if found > newest:
        raise InputError(
            f"{name} has format version {found!r}, and this release reads up to "
            f"{newest}. Upgrade mne-emgcoh to open it."
        )


@contextmanager
def atomic_path(path: PathLike, *, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path that becomes ``path`` only if the block succeeds."""
    path = user_path(path)
    check_overwrite(path, overwrite)
    path.parent.mkdir(parents=True, exist_ok=True)
    # The name's end is kept, as MNE picks a format by it.
    scratch = path.with_name(f".{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        yield scratch
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def write_csv(table: "pd.DataFrame", path: PathLike, *, overwrite: bool) -> None:
    """Write a table for spreadsheets, where no text may run as a formula."""
    text = table.select_dtypes(exclude=["number", "bool"]).columns
    safe = table.copy()
    for column in text:
        cells = table[column].astype(object)
        texts = {cell for cell in cells.to_numpy() if isinstance(cell, str)}
        if any(cell.startswith(_FORMULA_STARTS) for cell in texts):
            safe[column] = cells.map(_as_text)
    content = safe.rename(columns=_as_text).to_csv(index=False)
    # Without a byte order mark, Excel garbles accents. Some readers take the mark for
    # a part of the first column's name, so plain English goes without.
    encoding = "utf-8" if content.isascii() else "utf-8-sig"
    with atomic_path(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(content.encode(encoding, "backslashreplace"))


def _as_text(cell: Any) -> Any:
    if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS):
        return "'" + cell
    return cell
