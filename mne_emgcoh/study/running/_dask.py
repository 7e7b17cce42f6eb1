"""Running a study's jobs on a Dask cluster, without ever waiting in vain."""

import pickle
import queue
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from ..._errors import InputError
from ..._optional import require
from ...analysis._result import versions

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60.0  # for a first worker to join, or a dead one to be restarted
_POLL_SECONDS = 1.0
_RESUME = "and run the study again: with out=, finished recordings are kept."


@contextmanager
def open_client(scheduler: Any) -> Iterator[Any]:
    """Give the user's client, or connect to a scheduler's address."""
    distributed = require("distributed", "Running on a Dask cluster")
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    try:
        client = distributed.Client(
            scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
        )
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Start one with "
            "'dask scheduler', and give the address that it prints."
        ) from None
    with client:
        yield client


def on_dask(
    client: Any, work: Callable[[Any], Any], jobs: Mapping[int, Any]
) -> Iterator[tuple[int, Any]]:
    """Apply a function to each job, and answer None where the worker died."""
    import distributed

    _wait_for_worker(client)
    guarded = _guard(versions())
    _check_workers(client, guarded)
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    futures = {}
    try:
        for index, job in jobs.items():
            # As bytes, a job needs this package neither on the scheduler nor before
            # the guard has run, and it is safe from Dask's search for keys.
            task = partial(guarded, pickle.dumps((work, job)))
            futures[future := client.submit(task, pure=False)] = index
            future.add_done_callback(finished.put)
        for _ in futures:
            future = _next_finished(client, finished)
            try:
                software, answer = future.result()
            except distributed.KilledWorker:
                yield futures[future], None
                continue
            except CancelledError:
                raise _scheduler_lost() from None
            _compare("A Dask worker that joined late", software)
            yield futures[future], answer
    finally:
        with suppress(Exception):  # the scheduler may be gone
            client.cancel(list(futures))


def _guard(expected: dict[str, str]) -> Callable[..., Any]:
    """Make the function that a worker runs: it gives its software, and the answer."""
    module = versions.__module__

    # A nested function travels as code, so a worker without this package can run it.
    # Otherwise such a worker drops the task, and Dask waits for ever.
    def guarded(task: bytes | None = None) -> tuple[Any, Any]:
        import importlib
        import pickle

        try:
            software = importlib.import_module(module).versions()
        except Exception as error:
            return f"{type(error).__name__}: {error}", None
        found, wanted = ({**each, "python": ""} for each in (software, expected))
        if task is None or found != wanted:
            return software, None
        work, job = pickle.loads(task)
        return software, work(job)

    return guarded


def _check_workers(client: Any, guarded: Callable[..., Any]) -> None:
    """Refuse workers whose results would not be those of this machine."""
    # Python comes first, as code cannot travel to another version of it.
    ours = ".".join(versions()["python"].split(".")[:2])
    for address, about in client.get_versions()["workers"].items():
        theirs = ".".join(about["packages"]["python"].split(".")[:2])
        if theirs != ours:
            raise InputError(
                f"The Dask worker {address} has Python {theirs}, and this machine "
                f"{ours}. Use the same version on all."
            )
    for address, reply in client.run(guarded, on_error="ignore").items():
        _compare(f"The Dask worker {address}", reply[0])


def _compare(worker: str, software: dict[str, str] | str) -> None:
    ours = versions()
    if isinstance(software, str):
        raise InputError(
            f"{worker} cannot import mne-emgcoh ({software}). Install version "
            f"{ours['mne-emgcoh']} on every worker, and restart them."
        )
    names = [n for n in ours if n != "python" and software.get(n) != ours[n]]
    if names or software.keys() != ours.keys():
        found = ", ".join(f"{n} {software.get(n)} (here {ours[n]})" for n in names)
        raise InputError(
            f"{worker} has {found or 'other software'}, so its results could differ. "
            "Install this machine's versions on every worker, and restart them."
        )


def _next_finished(client: Any, finished: "queue.SimpleQueue[Any]") -> Any:
    while True:
        try:
            return finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            _wait_for_worker(client)


def _wait_for_worker(client: Any) -> None:
    if client.status != "running":
        raise _scheduler_lost()
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The Dask cluster has had no worker for {_WORKER_SECONDS:g} s. Start some "
            f"with 'dask worker ADDRESS', {_RESUME}"
        ) from None
    except (OSError, CancelledError):
        raise _scheduler_lost() from None


def _scheduler_lost() -> ConnectionError:
    return ConnectionError(
        f"The Dask scheduler was lost, or cancelled the work. Restart it, {_RESUME}"
    )
