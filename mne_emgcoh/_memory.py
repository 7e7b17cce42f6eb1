"""Refusing work that cannot fit in memory, before any is allocated."""

import sys
from pathlib import Path

import psutil

from ._errors import InputError

_ALWAYS_FITS = 2**26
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
