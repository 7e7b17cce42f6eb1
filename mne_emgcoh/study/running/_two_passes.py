"""A study's two passes over its recordings, with equal counts settled between."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._errors import InputError, listing
from ..._logging import progress, warn
from ..._parallel import map_threads
from ..._types import PairsLike
from ...analysis._result import versions
from ...analysis.prepare._recording_files import RecordingFiles
from ...analysis.prepare._trial_files import trial_names
from ...analysis.prepare.channels._legs import leg_of
from ...analysis.prepare.channels._names import describe_matches
from ...protocol._protocol import Protocol, to_settings
from ...stats.intervals._jackknife import FEWEST_SEGMENTS
from ..manifest._manifest import Manifest
from ._cache import Cache
from ._fingerprint import Fingerprint, digest, fingerprint
from ._jobs import Job, Request, cause, count_segments, estimate
from ._per_recording import Batch, RecordingResult
from ._settling import Offer, Spelling, equal_counts, muscles_in
from ._workers import Runner

RecordingKey: TypeAlias = tuple[int, str]  # a recording's number and a protocol's name

_DIED = (
    "The worker died on this recording, perhaps for lack of memory or in a reader "
    "of a damaged file. Try it alone with 'mne-emgcoh analyze'."
)
_FORMAT = 2  # of what the cache holds
_NOTABLE_LOSS = 0.9  # of the median count; losing under a tenth needs no warning


@dataclass
class PassResults:
    """What became of each recording under each protocol."""

    results: dict[RecordingKey, RecordingResult] = field(default_factory=dict)
    failed: dict[RecordingKey, str] = field(default_factory=dict)
    too_short: dict[RecordingKey, str] = field(default_factory=dict)
    counts: list[dict[str, Any]] = field(default_factory=list)
    spelling: Spelling = field(default_factory=Spelling)
    respelled: dict[int, dict[str, str]] = field(default_factory=dict)  # by recording
    signals: dict[int, str] = field(
        default_factory=dict
    )  # alike if names mean the same


class _Usable(NamedTuple):
    """A part of a recording that is long enough."""

    number: int
    counts: dict[str, int]  # by window
    labels: dict[tuple[str, str], str]  # by pair
    legs: dict[tuple[str, str], str]


@dataclass
class Passes:
    """One run over a manifest."""

    manifest: Manifest
    protocols: list[Protocol]
    pairs: PairsLike
    equalize: bool | int
    cache: Cache
    runner: Runner
    done: PassResults = field(default_factory=PassResults)

    def run(self) -> PassResults:
        """Count, settle the counts, and estimate; what is cached is not redone."""
        requests = self._requests()
        available = self._pass(
            "Reading", count_segments, requests, lambda t: ("counts", t.key)
        )
        settled: dict[RecordingKey, Request] = {}
        for protocol in self.protocols:
            these = {s: c for s, c in available.items() if s[1] == protocol.name}
            for which, batches in self._batches(protocol, these).items():
                spelling = self.done.respelled.get(which[0], {})
                key = digest(requests[which].key, batches, spelling)
                settled[which] = replace(
                    requests[which], batches=batches, spelling=spelling, result_key=key
                )
        self._note_spelling()
        packed = self._pass(
            "Estimating", estimate, settled, lambda t: ("result", t.result_key)
        )
        self.done.results = {s: RecordingResult.unpack(p) for s, p in packed.items()}
        self.cache.tidy()
        return self.done

    def _requests(self) -> dict[RecordingKey, Request]:
        requests = {}
        first_use: dict[str, int] = {}
        visits = self.manifest.table[["subject", "session"]].to_numpy().tolist()
        trials = self.manifest.trials
        prints = map_threads(_fingerprints, trials, None, "Checking")
        for i, found in enumerate(prints):
            for each in [] if isinstance(found, str) else found:
                # One visit's file may hold both legs, or several conditions.
                same = first_use.setdefault(each.whole, i)
                alike = first_use.setdefault(each.samples, i)
                if same != i or visits[alike] != visits[i]:
                    found = (
                        f"It has the same content as {self.manifest.describe(alike)}, "
                        "listed earlier. Check which row that recording belongs to."
                    )
            if not isinstance(found, str):
                samples = sorted(each.samples for each in found)
                self.done.signals[i] = digest(samples, trials[i][0].rename)
            for p in self.protocols:
                if isinstance(found, str):
                    self.done.failed[i, p.name] = found
                    continue
                # Names choose rows of an event table, and label the table of trials.
                named = len(trials[i]) > 1 or trials[i][0].events
                files = [each.whole for each in found], named and trial_names(trials[i])
                key = digest(
                    _FORMAT, files, self.pairs, self._by_leg, to_settings(p), versions()
                )
                requests[i, p.name] = Request(p, key)
        return requests

    @property
    def _by_leg(self) -> bool:
        return self.manifest.affected is not None

    def _pass(
        self,
        label: str,
        work: Callable[[Job], list[Any]],
        requests: dict[RecordingKey, Request],
        entry: Callable[[Request], tuple[str, str]],
    ) -> dict[RecordingKey, Any]:
        with progress("Looking in the cache"):
            answers = {
                which: self.cache.get(*entry(request))
                for which, request in requests.items()
            }
        jobs: dict[int, Job] = {}
        for (i, name), request in requests.items():
            if answers[i, name] is None:
                job = Job(
                    self.manifest.trials[i], self.pairs, self.cache, [], self._by_leg
                )
                jobs.setdefault(i, job).requests.append(request)
        with progress(label, len(jobs)) as bar:
            for i, found in self.runner(work, jobs):
                for k, request in enumerate(jobs[i].requests):
                    answers[i, request.protocol.name] = found[k] if found else _DIED
                bar.update()
        self.done.failed |= {s: a for s, a in answers.items() if isinstance(a, str)}
        return {s: a for s, a in answers.items() if not isinstance(a, str)}

    def _batches(
        self, protocol: Protocol, available: dict[RecordingKey, list[Offer]]
    ) -> dict[RecordingKey, list[Batch]]:
        """Settle each pair's count in each window, and group those of equal count."""
        usable = {}
        for which, offers in available.items():
            try:
                if parts := self._usable(protocol, which, offers):
                    usable[which] = parts
            except InputError as error:  # a name could be either of two
                self.done.failed[which] = str(error)
        batches: dict[RecordingKey, list[Batch]] = {which: [] for which in usable}
        windows = (w for parts in usable.values() for w in parts[0].counts)
        for window in dict.fromkeys(windows):
            having = {
                k: parts for k, parts in usable.items() if window in parts[0].counts
            }
            equal = equal_counts(
                [(part.counts[window], part.labels.values()) for part in parts]
                for parts in having.values()
            )
            least = {k: min(p.counts[window] for p in v) for k, v in having.items()}
            most = max(p.counts[window] for parts in having.values() for p in parts)
            self._note_count(protocol, window, least, most, equal)
            for which, parts in having.items():
                for part in parts:
                    batches[which] += _by_count(
                        part, window, equal if self.equalize else {}
                    )
        return batches

    def _usable(
        self, protocol: Protocol, which: RecordingKey, offers: list[Offer]
    ) -> list[_Usable]:
        """Keep a recording's parts that are long enough, in the study's spelling."""
        asked = 0 if isinstance(self.equalize, bool) else self.equalize
        changes = self.done.respelled.setdefault(which[0], {})
        changes |= self.done.spelling.changes(offers)
        muscles = {changes.get(n, n): r for n, r in muscles_in(offers).items()}
        parts = []
        for number, offer in enumerate(offers):
            window, least = min(offer["usable"].items(), key=lambda item: item[1])
            whose = f"Its part {offer['name']!r}" if offer["name"] else "It"
            has = f"{whose} has {least} usable {window} segments"
            if least < asked:
                _add(self.done.too_short, which, f"{has}; {asked} were asked for.")
            elif least < FEWEST_SEGMENTS:
                why = f"{has}, and a study needs {FEWEST_SEGMENTS}."
                _add(self.done.failed, which, f"{why} Check its events and bad spans.")
            else:
                most = asked or protocol.n_segments
                counts = {w: min(n, most or n) for w, n in offer["usable"].items()}
                pairs = [
                    (changes.get(a, a), changes.get(b, b)) for a, b in offer["pairs"]
                ]
                labels = self.done.spelling.labelled(pairs, muscles)
                legs = {pair: leg_of(pair, muscles, offer["leg"]) for pair in labels}
                parts.append(_Usable(number, counts, labels, legs))
        return parts

    def _note_spelling(self) -> None:
        changes = {
            k: v for each in self.done.respelled.values() for k, v in each.items()
        }
        if changes:
            warn(
                "Channels that are spelled differently between recordings were read "
                f"alike: {describe_matches(changes)}."
            )

    def _note_count(
        self,
        p: Protocol,
        window: str,
        each: dict[RecordingKey, int],
        most: int,
        equal: dict[str, int],
    ) -> None:
        shortest = min(each, key=each.__getitem__)
        least, usual_most = each[shortest], max(equal.values())
        limiting = self.equalize is True and least < most
        name = self.manifest.describe(shortest[0]) if limiting else ""
        self.done.counts.append(
            {"protocol": p.name, "window": window, "n_recordings": len(each)}
            | {"fewest": least, "most": usual_most if self.equalize else most}
            | {"set_by": name}
        )
        usual = p.n_segments or _NOTABLE_LOSS * np.median(list(each.values()))
        if limiting and least < usual:
            asks = f" and the protocol asks for {p.n_segments}" if p.n_segments else ""
            pairs = listing(label for label, n in equal.items() if n == least)
            what = (
                "every recording"
                if least == usual_most
                else f"{pairs} in every recording"
            )
            warn(
                f"{name} limits {what} to {least} {window} segments, where "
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


def _fingerprints(trials: list[RecordingFiles]) -> list[Fingerprint] | str:
    try:
        return [fingerprint(source) for source in trials]
    except (OSError, ValueError) as error:
        return cause(error)


def _add(reasons: dict[RecordingKey, str], which: RecordingKey, text: str) -> None:
    reasons[which] = f"{reasons.get(which, '')} {text}".strip()


def _by_count(part: _Usable, window: str, equal: dict[str, int]) -> list[Batch]:
    """Group a part's pairs by their count, which is the part's own if not equalised."""
    batches: dict[int, Batch] = {}
    for pair, label in part.labels.items():
        count = equal.get(label, part.counts[window])
        batch = batches.setdefault(count, Batch(part.number, window, count, [], [], []))
        batch.pairs.append(pair)
        batch.muscles.append(label)
        batch.legs.append(part.legs[pair])
    return list(batches.values())
