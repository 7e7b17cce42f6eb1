"""Refusing work that cannot fit in memory, and reusing work space."""

import math
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

from ._errors import InputError

_ALWAYS_FITS = 2**26
_SCRATCH_BYTES = 2**21 + 2**16
_spare: deque[NDArray[np.uint8]] = deque(maxlen=16)
_CONTAINER_LIMITS = (
    "/sys/fs/cgroup/memory.max",
    "/sys/fs/cgroup/memory/memory.limit_in_bytes",
)


def check_fits(n_bytes: float, what: str, remedy: str) -> None:
    """Refuse an allocation larger than the memory that is free."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (free := _free_bytes()):
        raise InputError(
            f"{what} would need {n_bytes / 1e9:.1f} GB of memory, but "
            f"{free / 1e9:.1f} GB is free. {remedy}"
        )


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


def _free_bytes() -> float:
    free = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        if (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
            free.append(cap - used.vms)
        for path in map(Path, _CONTAINER_LIMITS):
            if path.is_file() and (text := path.read_text().strip()).isdigit():
                free.append(int(text) - used.rss)
    return max(min(free), 0)
