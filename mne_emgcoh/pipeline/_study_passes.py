"""A study's two passes over its recordings, with equal counts settled between."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from .._logging import progress, warn
from .._parallel import map_threads
from ..stats._jackknife import FEWEST_SEGMENTS
from ._cache import Cache
from ._fingerprint import Fingerprint, digest, fingerprint
from ._manifest import Manifest
from ._protocol import Protocol
from ._protocol_file import to_settings
from ._result import versions
from ._source import Source
from ._study_jobs import Job, Task, cause, conclude, survey
from ._workers import Runner

Slot: TypeAlias = tuple[int, str]  # a recording's number and a protocol's name

_DIED = (
    "The worker died on this recording, perhaps for lack of memory or in a reader "
    "of a damaged file. Try it alone with 'mne-emgcoh analyze'."
)
_NOTABLE_LOSS = 0.9


@dataclass
class Harvest:
    """What became of each recording under each protocol."""

    results: dict[Slot, Any] = field(default_factory=dict)
    failed: dict[Slot, str] = field(default_factory=dict)
    too_short: dict[Slot, str] = field(default_factory=dict)
    counts: list[dict[str, Any]] = field(default_factory=list)


@dataclass
class Passes:
    """One run over a manifest."""

    manifest: Manifest
    protocols: list[Protocol]
    pairs: Any
    equalize: bool | int
    cache: Cache
    runner: Runner
    harvest: Harvest = field(default_factory=Harvest)

    def run(self) -> Harvest:
        """Survey, settle the counts, and conclude; what is cached is not redone."""
        tasks = self._tasks()
        censuses = self._pass("Reading", survey, tasks, lambda t: ("census", t.key))
        settled: dict[Slot, Task] = {}
        for protocol in self.protocols:
            own = {s: c for s, c in censuses.items() if s[1] == protocol.name}
            counts, pairs = self._counts(protocol, own), _oriented(own)
            for slot, n in counts.items():
                key = digest(tasks[slot].key, n, pairs[slot])
                settled[slot] = replace(
                    tasks[slot], counts=n, pairs=pairs[slot], result_key=key
                )
        self.harvest.results = self._pass(
            "Estimating", conclude, settled, lambda t: ("result", t.result_key)
        )
        self.cache.tidy()
        return self.harvest

    def _tasks(self) -> dict[Slot, Task]:
        tasks = {}
        first_use: dict[str, int] = {}
        visits = self.manifest.table[["subject", "session"]].to_numpy().tolist()
        prints = map_threads(_fingerprint, self.manifest.sources, None, "Checking")
        for i, found in enumerate(prints):
            if isinstance(found, Fingerprint):
                # One visit's file may hold both legs, or several conditions.
                same = first_use.setdefault(found.whole, i)
                alike = first_use.setdefault(found.samples, i)
                if same != i or visits[alike] != visits[i]:
                    found = (
                        f"It has the same content as {self.manifest.describe(alike)}, "
                        "listed earlier. Check which row that recording belongs to."
                    )
            for p in self.protocols:
                if isinstance(found, str):
                    self.harvest.failed[i, p.name] = found
                else:
                    key = digest(found.whole, self.pairs, to_settings(p), versions())
                    tasks[i, p.name] = Task(p, key)
        return tasks

    def _pass(
        self,
        label: str,
        work: Callable[[Job], list[Any]],
        tasks: dict[Slot, Task],
        entry: Callable[[Task], tuple[str, str]],
    ) -> dict[Slot, Any]:
        answers = {slot: self.cache.get(*entry(task)) for slot, task in tasks.items()}
        jobs: dict[int, Job] = {}
        for (i, name), task in tasks.items():
            if answers[i, name] is None:
                job = Job(self.manifest.sources[i], self.pairs, self.cache, [])
                jobs.setdefault(i, job).tasks.append(task)
        with progress(label, len(jobs)) as bar:
            for i, found in self.runner(work, jobs):
                for k, task in enumerate(jobs[i].tasks):
                    answers[i, task.protocol.name] = found[k] if found else _DIED
                bar.update()
        self.harvest.failed |= {s: a for s, a in answers.items() if isinstance(a, str)}
        return {s: a for s, a in answers.items() if not isinstance(a, str)}

    def _counts(
        self, protocol: Protocol, censuses: dict[Slot, Any]
    ) -> dict[Slot, dict[str, int]]:
        """Give each recording that is long enough its count for each window."""
        asked = 0 if isinstance(self.equalize, bool) else self.equalize
        counts: dict[Slot, dict[str, Any]] = {}
        for slot, census in censuses.items():
            window, least = min(census["usable"].items(), key=lambda item: item[1])
            has = f"It has {least} usable {window} segments"
            if least < asked:
                self.harvest.too_short[slot] = f"{has}; {asked} were asked for."
            elif least < FEWEST_SEGMENTS:
                self.harvest.failed[slot] = (
                    f"{has}, and a study needs {FEWEST_SEGMENTS}. Check its events "
                    "and bad spans."
                )
            else:
                most = asked or protocol.n_segments or np.inf
                counts[slot] = {w: min(n, most) for w, n in census["usable"].items()}
        for window in dict.fromkeys(w for own in counts.values() for w in own):
            each = {slot: own[window] for slot, own in counts.items() if window in own}
            self._note_count(protocol, window, each)
            for slot in each if self.equalize else ():
                counts[slot][window] = min(each.values())
        return counts

    def _note_count(self, p: Protocol, window: str, each: dict[Slot, int]) -> None:
        shortest = min(each, key=each.__getitem__)
        least, most = each[shortest], max(each.values())
        limiting = self.equalize is True and least < most
        name = self.manifest.describe(shortest[0]) if limiting else ""
        self.harvest.counts.append(
            {"protocol": p.name, "window": window, "n_recordings": len(each)}
            | {"fewest": least, "most": least if self.equalize else most}
            | {"set_by": name}
        )
        usual = p.n_segments or _NOTABLE_LOSS * np.median(list(each.values()))
        if limiting and least < usual:
            asks = f" and the protocol asks for {p.n_segments}" if p.n_segments else ""
            warn(
                f"{name} limits every recording to {least} {window} segments, where "
                f"the longest offers {most}{asks}. To exclude short recordings "
                "instead, give equalize= (--equalize) the number that you want."
            )
        elif not self.equalize and least < most:
            warn(
                f"The recordings have {least} to {most} {window} segments, which by "
                "itself shifts mean, area and peak. Compare only mean_debiased."
            )
        elif isinstance(self.equalize, bool) and least < usual:
            warn(
                f"Every recording has {least} usable {window} segments, fewer than the "
                f"{p.n_segments} that the protocol asks for. Area and peak grow with "
                "the count, so they do not compare with published values."
            )


def _fingerprint(source: Source) -> Fingerprint | str:
    try:
        return fingerprint(source)
    except (OSError, ValueError) as error:
        return cause(error)


def _oriented(censuses: dict[Slot, Any]) -> dict[Slot, list[tuple[str, str]]]:
    """Turn pairs as they first appear, whatever each file's order of channels."""
    seen: set[tuple[str, str]] = set()
    oriented = {}
    for slot, census in censuses.items():
        oriented[slot] = [
            (b, a) if (b, a) in seen and (a, b) not in seen else (a, b)
            for a, b in census["pairs"]
        ]
        seen.update(oriented[slot])
    return oriented
