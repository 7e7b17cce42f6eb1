"""One run at a time in a folder.

The lock is the operating system's, which lets go of it when a process is killed.
"""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._errors import InputError

_NAME = ".mne-emgcoh-lock"
_TAKEN = (errno.EACCES, errno.EAGAIN)


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Hold a folder, and tell whether its disk has locks; some network disks do not."""
    path = folder / _NAME
    descriptor, held = _acquire(path)
    try:
        yield held
    finally:
        with suppress(OSError):  # Windows deletes the file only as it is closed
            path.unlink()
        os.close(descriptor)


def _acquire(path: Path) -> tuple[int, bool]:
    flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_TEMPORARY", 0)
    while True:
        descriptor = os.open(path, flags, 0o666)
        try:
            _lock(descriptor)
        except OSError as error:
            if error.errno not in _TAKEN:
                return descriptor, False
            os.close(descriptor)
            raise InputError(
                f"Another run is writing to {path.parent}. Wait until it ends, or "
                "choose another folder."
            ) from None
        if sys.platform == "win32" or _is_still_at(path, descriptor):
            return descriptor, True
        os.close(descriptor)


def _is_still_at(path: Path, descriptor: int) -> bool:
    """Tell whether the run before did not delete the file that was just locked."""
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
