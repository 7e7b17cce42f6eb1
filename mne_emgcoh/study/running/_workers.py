"""Running a study's jobs here, through joblib or on a Dask cluster."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeAlias

import joblib
from joblib.externals.loky import BrokenProcessPool

from ..._errors import InputError
from ..._parallel import count_jobs
from ._dask import on_dask, open_client

Jobs: TypeAlias = Mapping[int, Any]
Answers: TypeAlias = Iterator[tuple[int, Any]]
#: Applies a function to each job, and answers None where the worker died.
Runner: TypeAlias = Callable[[Callable[[Any], Any], Jobs], Answers]


@contextmanager
def open_workers(n_jobs: int | None, scheduler: Any) -> Iterator[Runner]:
    """Give the runner that the arguments ask for."""
    if scheduler is None:
        count = None if n_jobs is None else count_jobs(n_jobs)
        yield partial(_surviving, partial(_on_joblib, count))
        return
    if n_jobs is not None:
        raise InputError("Give n_jobs= or scheduler=, not both.")
    with open_client(scheduler) as client:
        yield partial(_surviving, partial(on_dask, client))


def _surviving(run: Runner, work: Callable[[Any], Any], jobs: Jobs) -> Answers:
    """Try alone each job that a dying worker took along, to find the one to blame."""
    pending = dict(jobs)
    while pending:
        suspects = []
        for index, answer in run(work, dict(pending)):
            del pending[index]
            if answer is None:
                suspects.append(index)
            else:
                yield index, answer
        for index in suspects:
            yield from run(work, {index: jobs[index]})


def _on_joblib(n_jobs: int | None, work: Callable[[Any], Any], jobs: Jobs) -> Answers:
    started: set[int] = set()
    done: set[int] = set()

    def calls() -> Iterator[Any]:
        for index, job in jobs.items():
            started.add(index)
            yield joblib.delayed(_numbered)(work, index, job)

    parallel = joblib.Parallel(n_jobs, batch_size=1, return_as="generator_unordered")
    try:
        for index, answer in parallel(calls()):
            done.add(index)
            yield index, answer
    except BrokenProcessPool:
        yield from ((index, None) for index in sorted(started - done or {*jobs} - done))


def _numbered(work: Callable[[Any], Any], index: int, job: Any) -> tuple[int, Any]:
    return index, work(job)
