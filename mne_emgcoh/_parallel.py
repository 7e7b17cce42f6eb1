"""Threads for array work, within the limits the user has set."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from ._errors import InputError
from ._logging import progress
from ._memory import free_address_space

_T = TypeVar("_T")
_R = TypeVar("_R")
_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Bytes of address space. A thread's stack, heap and BLAS buffer take a quarter of it.
_ROOM_FOR_THREAD = 2**29
_local = threading.local()


def count_cores() -> int:
    """Give the cores that this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def count_jobs(n_jobs: int) -> int:
    """Turn ``n_jobs`` into a count; -1 is every core, -2 all but one."""
    if isinstance(n_jobs, bool) or not hasattr(n_jobs, "__index__") or n_jobs == 0:
        raise InputError(
            f"n_jobs must be a whole number other than 0 (-1: all cores), "
            f"got {n_jobs!r}."
        )
    return n_jobs if n_jobs > 0 else max(count_cores() + 1 + n_jobs, 1)


def count_threads(n_jobs: int | None) -> int:
    """Give the threads to use; by default, as many as the thread limits allow."""
    if n_jobs is not None:
        return count_jobs(n_jobs)
    if getattr(_local, "serial", False) or _in_dask_task():
        return 1
    # joblib sets these variables in its workers; threadpoolctl limits the BLAS.
    limits = [os.environ.get(name, "") for name in _LIMITS]
    counts = [int(limit) for limit in limits if limit.isdigit() and int(limit)]
    counts += [library.num_threads for library in _blas().lib_controllers]
    counts.append(int(min(free_address_space() / _ROOM_FOR_THREAD, count_cores())))
    return max(min(counts), 1)


def map_threads(
    function: Callable[[_T], _R],
    items: Iterable[_T],
    n_jobs: int | None,
    label: str = "Working",
) -> list[_R]:
    """Apply a function that releases the GIL to each item; long work shows a bar."""
    items = list(items)
    n_threads = min(count_threads(n_jobs), len(items))
    results: list[Any] = [None] * len(items)
    pending = iter(enumerate(items))

    def work() -> None:
        try:
            with _serial():
                for position, item in pending:
                    results[position] = function(item)
                    bar.update()
        finally:
            # After an error or Ctrl-C the other threads find nothing left to do.
            for _ in pending:
                pass

    with progress(label, len(items)) as bar, _single_threaded_blas():
        others = [_pool(os.getpid()).submit(work) for _ in range(n_threads - 1)]
        try:
            work()
        finally:
            started = [other for other in others if not other.cancel()]
            wait(started)
        for other in started:
            other.result()
    return results


@cache
def _pool(pid: int) -> ThreadPoolExecutor:
    """Keep threads, for each process: a new one shares its parent's core at first."""
    return ThreadPoolExecutor(count_cores(), thread_name_prefix="mne_emgcoh")


@contextmanager
def single_threaded() -> Iterator[None]:
    """Keep to one thread, as a worker among several must."""
    with _serial(), _single_threaded_blas():
        yield


@contextmanager
def _serial() -> Iterator[None]:
    before = getattr(_local, "serial", False)
    _local.serial = True
    try:
        yield
    finally:
        _local.serial = before


class _BlasLimit:
    """The BLAS limit is per process, so overlapping users share one."""

    lock = threading.Lock()
    users = 0
    limiter: Any = None


@contextmanager
def _single_threaded_blas() -> Iterator[None]:
    with _BlasLimit.lock:
        if not _BlasLimit.users:
            _BlasLimit.limiter = _blas().limit(limits=1)
        _BlasLimit.users += 1
    try:
        yield
    finally:
        with _BlasLimit.lock:
            _BlasLimit.users -= 1
            if not _BlasLimit.users:
                _BlasLimit.limiter.restore_original_limits()


@cache
def _blas() -> ThreadpoolController:
    import numpy  # noqa: F401  (loads the BLAS that is to be found)

    return ThreadpoolController().select(user_api="blas")


def _in_dask_task() -> bool:
    worker = sys.modules.get("distributed.worker")
    return worker is not None and hasattr(worker.thread_state, "execution_state")
