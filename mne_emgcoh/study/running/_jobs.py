"""What a worker does with one recording, in a study's two passes."""

import os
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np

from ..._errors import InputError, listing
from ..._files import user_path
from ..._gait_labels import BOTH
from ..._logging import collect_warnings
from ..._parallel import single_threaded
from ..._types import PairsLike
from ...analysis.prepare._gait_events import marked_feet
from ...analysis.prepare._parts import prepare_parts
from ...analysis.prepare._prepare import Prepared
from ...analysis.prepare._recording_files import RecordingFiles
from ...analysis.prepare._trial_files import mark_trials, read_trials
from ...analysis.prepare.channels._legs import Muscles, legs_of, read_muscles
from ...events._marker_paths import find_markers
from ...measures._centre_of_mass import mean_path
from ...protocol._protocol import Protocol
from ...spectral._pairs import channels_of
from ._cache import Cache, CacheError
from ._per_recording import Batch, RecordingResult, measure, respelled
from ._settling import Offer

# Python's warning filters and MNE's log level belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Request:
    """One protocol on one recording."""

    protocol: Protocol
    key: str
    # These three are settled between the two passes.
    batches: list[Batch] = field(default_factory=list)
    spelling: dict[str, str] = field(default_factory=dict)
    result_key: str = ""


@dataclass(frozen=True)
class Job:
    """The requests that share one reading of a recording."""

    trials: list[RecordingFiles]
    pairs: PairsLike
    cache: Cache
    requests: list[Request]
    by_leg: bool = False  # whether no side means both, where the muscles are on both


def count_segments(job: Job) -> list[Any]:
    """Cut and store the segments; answer each request with counts, or a cause."""
    reader = _Reader(job)

    def one(request: Request) -> list[Offer]:
        parts = reader.prepare(request.protocol)
        offers = [
            Offer(
                name=part.name,
                usable={name: len(w.epochs) for name, w in part.windows.items()},
                pairs=part.pairs,
                muscles={
                    name: list(reading)
                    for name, reading in _muscles(part).items()
                    if name in part.recording["types"]
                },
                # With both legs, the foot that cuts a sideless pair is a mere choice.
                leg="" if job.by_leg and reader.side == BOTH else part.leg,
            )
            for part in parts
        ]
        job.cache.store_segments(request.key, parts)
        job.cache.put("counts", request.key, offers)
        return offers

    return _each(job, one)


def estimate(job: Job) -> list[Any]:
    """Estimate at the settled counts; answer with packed results, or a cause."""
    reader = _Reader(job)

    def one(request: Request) -> dict[str, Any]:
        stored = job.cache.load_segments(request.key)
        parts = stored or reader.prepare(request.protocol)
        parts = [respelled(part, request.spelling) for part in parts]
        with _listening() as notes:
            windows = measure(parts, request.batches)
        warned = list(dict.fromkeys(parts[0].warnings + notes))
        trials = [
            part.tables["trials"].assign(part=part.name)
            for part in parts
            if "trials" in part.tables
        ]
        recordings = [part.recording for part in parts]
        health = parts[0].tables["health"]
        packed = RecordingResult(recordings, windows, warned, trials, health).pack()
        job.cache.put("result", request.result_key, packed)
        job.cache.delete_segments(request.key)
        return packed

    return _each(job, one)


def cause(error: Exception) -> str:
    """Say in one line what went wrong."""
    if isinstance(error, MemoryError):
        return "The memory ran out. Use fewer workers (n_jobs=), or fewer pairs."
    expected = isinstance(error, InputError | OSError | ImportError)
    kind = "" if expected else f"Unexpected {type(error).__name__}: "
    return kind + " ".join(str(error).split())


def _each(job: Job, work: Callable[[Request], Any]) -> list[Any]:
    answers: list[Any] = []
    _check_worker(job)
    with _ONE_AT_A_TIME, single_threaded(), mne.use_log_level("warning"):
        for request in job.requests:
            try:
                answers.append(work(request))
            except CacheError:  # no recording may be dropped for that
                raise
            except Exception as error:  # one bad file must stop nothing else
                answers.append(cause(error))
    return answers


def _check_worker(job: Job) -> None:
    """Stop the study if what was there at its start cannot be seen from here."""
    files = (path for trial in job.trials for path in trial.paths)
    for path in (job.cache.folder, *files):
        if not os.path.exists(user_path(path)):
            raise InputError(
                f"A worker cannot see {path}. Keep the recordings and out= on a disk "
                "that stays connected, under the same paths for every worker."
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
        self.trials: Any = None
        self.notes: list[str] = []
        self.side = job.trials[0].side

    def prepare(self, protocol: Protocol) -> list[Prepared]:
        sources = self.job.trials
        if self.trials is None:
            with _listening() as self.notes:
                try:
                    self.trials = read_trials(sources)
                except Exception as error:
                    self.trials = error
        if isinstance(self.trials, Exception):
            raise self.trials
        pairs = sources[0].pairs or self.job.pairs
        muscles = read_muscles(self.trials[0].data.info)
        if self.job.by_leg and len(legs_of(muscles, muscles)) > 1:
            self.side = self.side or BOTH
        with _listening() as notes:
            protocol = sources[0].adapt(protocol)
            trials = mark_trials(sources, self.trials, protocol)
            parts = prepare_parts(trials, protocol, pairs, self.side)
            if self.job.by_leg and self.side is None:
                _refuse_assumed_foot(parts, muscles)
            for part in parts:
                _add_com_path(part)
                part.recording["name"] = ""  # a cached result serves under any name
        return [replace(part, warnings=self.notes + notes) for part in parts]


def _muscles(part: Prepared) -> Muscles:
    """Read the names of all muscles that were recorded, as the analysis did."""
    infos = [trial.data.info for trial in part.trials if not trial.problem]
    return read_muscles(min(infos, key=lambda info: len(info["bads"])))


def _refuse_assumed_foot(parts: list[Prepared], muscles: Muscles) -> None:
    """Refuse to call a leg affected or unaffected on a guess."""
    used = channels_of(pair for part in parts for pair in part.pairs)
    guessed = parts[0].recording["side"] and not legs_of(used, muscles)
    if guessed and len(marked_feet(parts[0].marked)) > 1:
        raise InputError(
            f"Both feet have heel strikes, and {listing(used, 4)} do not say which leg "
            "they are on, so it is unknown whether that is the affected leg. Add a "
            "column 'side' to the manifest, with the leg that was recorded."
        )


def _add_com_path(part: Prepared) -> None:
    """Keep the centre of mass's mean path, in which each trial counts alike."""
    side, paths = part.recording["side"], []
    for raw in part.marked:
        with suppress(InputError):  # the coherence does not depend on it
            if side and "pelvis" in find_markers(raw, None):
                paths.append(mean_path(raw, side, None))
    if len({overground for _, overground in paths}) == 1:
        part.recording["com_path"] = np.mean([p for p, _ in paths], axis=0), paths[0][1]
