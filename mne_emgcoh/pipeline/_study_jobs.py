"""What a worker does with one recording, in a study's two passes."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import mne

from .._errors import InputError
from .._logging import collect_warnings
from .._parallel import single_threaded
from .._version import __version__
from ..events._body import find_markers
from ..events._com import mean_path
from ._cache import Cache
from ._events import with_gait_events
from ._prepare import Prepared, prepare_recording
from ._protocol import Protocol
from ._source import Source
from ._study_measures import measure

# Python's warning filters and MNE's log level belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Task:
    """One protocol on one recording."""

    protocol: Protocol
    key: str
    counts: dict[str, int] = field(default_factory=dict)  # settled after the survey,
    pairs: list[tuple[str, str]] = field(default_factory=list)  # as are these
    result_key: str = ""


@dataclass(frozen=True)
class Job:
    """The tasks that share one reading of a recording."""

    source: Source
    pairs: Any
    cache: Cache
    tasks: list[Task]
    version: str = __version__


def survey(job: Job) -> list[Any]:
    """Cut and spill the segments; answer each task with a census, or a cause."""
    reader = _Reader(job)

    def one(task: Task) -> dict[str, Any]:
        prepared = reader.prepare(task.protocol)
        usable = {name: len(w.epochs) for name, w in prepared.windows.items()}
        census = {"usable": usable, "pairs": prepared.pairs}
        job.cache.spill(task.key, prepared)
        job.cache.put("census", task.key, census)
        return census

    return _each(job, one)


def conclude(job: Job) -> list[Any]:
    """Estimate at the settled counts; answer each task with a result, or a cause."""
    reader = _Reader(job)

    def one(task: Task) -> dict[str, Any]:
        prepared = job.cache.recall(task.key) or reader.prepare(task.protocol)
        with _listening() as notes:
            result = measure(replace(prepared, pairs=task.pairs), task.counts)
        result["warnings"] = list(dict.fromkeys(prepared.warnings + notes))
        job.cache.put("result", task.result_key, result)
        job.cache.release(task.key)
        return result

    return _each(job, one)


def cause(error: Exception) -> str:
    """Say in one line what went wrong."""
    expected = isinstance(error, InputError | OSError | ImportError)
    kind = "" if expected else f"Unexpected {type(error).__name__}: "
    return kind + " ".join(str(error).split())


def _each(job: Job, work: Callable[[Task], Any]) -> list[Any]:
    answers: list[Any] = []
    with _ONE_AT_A_TIME, single_threaded(), mne.use_log_level("warning"):
        for task in job.tasks:
            try:
                _check_worker(job)
                answers.append(work(task))
            except Exception as error:  # one bad file must stop nothing else
                answers.append(cause(error))
    return answers


def _check_worker(job: Job) -> None:
    if job.version != __version__:
        raise InputError(
            f"A worker has mne-emgcoh {__version__}. Install {job.version} on all."
        )
    if not job.cache.folder.is_dir():
        raise InputError(
            f"A worker cannot see {job.cache.folder}. Give out= (--out) a folder "
            "that all machines share."
        )


@contextmanager
def _listening() -> Iterator[list[str]]:
    """Gather our warnings and those of the libraries, whatever the filters."""
    with (
        warnings.catch_warnings(record=True) as caught,
        collect_warnings(quiet=True) as notes,
    ):
        warnings.simplefilter("ignore")
        for category in (RuntimeWarning, UserWarning):
            warnings.simplefilter("always", category)
        yield notes
    notes += [" ".join(str(warning.message).split()) for warning in caught]


class _Reader:
    """Reads a job's files on first need, and once, also if that fails."""

    def __init__(self, job: Job):
        self.job = job
        self.raw: Any = None
        self.notes: list[str] = []

    def prepare(self, protocol: Protocol) -> Prepared:
        source = self.job.source
        if self.raw is None:
            with _listening() as self.notes:
                try:
                    self.raw = source.read()
                except Exception as error:
                    self.raw = error
        if isinstance(self.raw, Exception):
            raise self.raw
        with _listening() as notes:
            raw = source.mark(self.raw, protocol)
            prepared = prepare_recording(raw, protocol, self.job.pairs, source.side)
            about = prepared.recording
            with suppress(InputError):  # the coherence does not depend on it
                if about["side"] and "pelvis" in find_markers(raw, None):
                    marked = with_gait_events(raw, protocol)[0]
                    about["com_path"] = mean_path(marked, about["side"], None)
        about["name"] = ""  # a cached result serves the file under any name
        prepared.warnings = self.notes + notes
        return prepared
