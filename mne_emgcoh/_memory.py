"""Refusing work that cannot fit in memory, and reusing work space."""

import ctypes
import math
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

from ._errors import InputError

_ALWAYS_FITS = 2**26
_SCRATCH_BYTES = 2**21 + 2**16
_spare: deque[NDArray[np.uint8]] = deque(maxlen=16)
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By controller, for versions 2 and 1 of Linux's control groups: the file of the limit,
# that of the use, and what the names of the statistics begin with.
_GROUP_FILES = {
    "": ("memory.max", "memory.current", ""),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


class TooLargeError(InputError):
    """The work is sound, but this machine's memory cannot hold it."""


def check_fits(n_bytes: float, what: str, remedy: str, *, least: bool = False) -> None:
    """Refuse an allocation larger than the memory that is free.

    ``least`` says that the size is a lower bound.
    """
    if n_bytes <= _ALWAYS_FITS:
        return
    limits = {"": psutil.virtual_memory().available}
    limits[" under the limit of this process (ulimit)"] = free_address_space()
    limits[" under the limit of this container or job"] = _free_in_groups()
    where = min(limits, key=limits.__getitem__)
    if n_bytes > (free := max(limits[where], 0)):
        raise TooLargeError(
            f"{what} would need {'at least ' * least}{n_bytes / 1e9:,.2f} GB of "
            f"memory, but {free / 1e9:,.2f} GB is free{where}. {remedy}"
        )


def free_address_space() -> float:
    """Give the bytes that ``ulimit -v`` and ``ulimit -d`` leave; infinite if unset."""
    free = math.inf
    if sys.platform == "linux":
        import resource

        for kind, use in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
            if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                free = min(free, cap - getattr(psutil.Process().memory_info(), use))
    return free


def reserve_for_blas() -> None:
    """Let the BLAS take its work space now; if it cannot, it ends the process."""
    if free_address_space() < math.inf:
        from scipy.linalg.blas import dgemm  # SciPy may bring a BLAS of its own

        square = np.ones((256, 256))  # a smaller product would need none
        dgemm(1.0, square, square @ square)


def give_back_memory() -> None:
    """Return freed memory to the system; glibc would keep it, for each thread apart."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)


@contextmanager
def scratch(shape: tuple[int, ...], dtype: Any) -> Iterator[NDArray[Any]]:
    """Lend an uninitialised array; fresh memory costs more than a pass over it."""
    n_bytes = math.prod(shape) * np.dtype(dtype).itemsize
    if n_bytes > _SCRATCH_BYTES:
        yield np.empty(shape, dtype)
        return
    try:
        space = _spare.pop()
    except IndexError:
        space = np.empty(_SCRATCH_BYTES, dtype=np.uint8)
    try:
        yield space[:n_bytes].view(dtype).reshape(shape)
    finally:
        _spare.append(space)


def _free_in_groups() -> float:
    """Give the least that a container, or a cluster's job, leaves to this process."""
    free, lines = math.inf, []
    with suppress(OSError):
        lines = _OWN_GROUPS.read_text().splitlines()
    for line in lines:
        _, controller, path = line.split(":", 2)
        if controller not in _GROUP_FILES:
            continue
        # A limit may be set on any group above; a container sees its own as the root.
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such group, or the limit "max"
                folder = _GROUPS / controller / group
                free = min(free, _free_in_group(folder, *_GROUP_FILES[controller]))
    return free


def _free_in_group(folder: Path, limit: str, use: str, prefix: str) -> int:
    free = int((folder / limit).read_text()) - int((folder / use).read_text())
    words = (folder / "memory.stat").read_text().split()
    stats = dict(zip(words[::2], words[1::2], strict=True))
    # Cached files count as used, but give way.
    cached = (stats.get(f"{prefix}{kind}_file", 0) for kind in ("active", "inactive"))
    return free + sum(map(int, cached))
