"""The health check of each trial, and leaving its spans out for the pairs concerned."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from ..._channels import SITE_TYPES
from ..._errors import InputError
from ..._logging import collect_warnings, warn
from ..._memory import TooLargeError, give_back_memory
from ...health import _table
from ...health._check import CAUSES, check_health
from ...health._problem import Problem
from ...preprocessing._rows import samples, with_samples
from ...protocol._protocol import Protocol
from ...spectral._pairs import channels_of
from ._prepare import Fault, Part, Prepared
from ._signals import Cleaned
from ._tasks import EPOCHS, GAIT, Task
from ._trials import Trial
from .channels._pairs import Named, flat_channels, of_kinds

CLEARED = "cleared"  # names a part whose pairs are apart because they lose spans
_LOCAL = ("electrode", "dropouts", "clipped", "artefact", "rests")
_LABEL = "BAD_found_"  # and the cause; no user's own label looks like it
_RINGING = 0.03  # s on each side of a drop-out
# Leaving out must keep the fewest segments, and either a share of them or plenty.
_FEWEST, _SHARE, _PLENTY = 10, 1 / 3, 40
_MOST_GROUPS = 3  # each part costs time, and weakens the corrected p-values
_FLAG_ONLY = "To keep the spans and only flag the rows, use --flag-only."


class _Found(NamedTuple):
    """A problem of one trial."""

    trial: int
    problem: Problem
    row: dict[str, Any]  # in the table

    def affects(self, pair: tuple[str, str]) -> bool:
        hit = [end in (*self.problem.channels, *self.problem.others) for end in pair]
        if self.problem.cause == "heartbeat":  # a small one in one channel does no harm
            return all(hit) or any(end in self.problem.alone for end in pair)
        return any(hit) and self.problem.cause in _table.PROBLEMS


class _Attempt(NamedTuple):
    """A group of pairs, prepared without the spans of some problems."""

    pairs: Named
    found: list[_Found]
    prepared: Prepared | None  # None if too few segments were left


@dataclass
class Screening:
    """The health check of one recording, gathered part by part."""

    trials: Sequence[Trial]  # as recorded, with their events
    cleaned: Sequence[Cleaned]
    protocol: Protocol
    task: Task
    _rows: list[dict[str, Any]] = field(default_factory=list)
    _pictures: dict[int, Any] = field(default_factory=dict)  # by row

    def table(self) -> pd.DataFrame:
        """Give a row for each trial and cause."""
        return pd.DataFrame(self._rows, columns=_table.COLUMNS)

    def check(self, channels: list[str], side: str | None) -> list[_Found]:
        """Check some channels in every trial that can give segments."""
        found, several = [], len(self.trials) > 1
        for i, (trial, clean) in enumerate(zip(self.trials, self.cleaned, strict=True)):
            if trial.problem:
                continue
            info = trial.data.info
            present = [name for name in channels if name in info.ch_names]
            muscles = of_kinds(info, ("emg",), present)
            if self.protocol.motor_units:  # their sums only stand in for EMG
                muscles = []
            if several:  # such a trial is left out for that muscle in any case
                dead = info["bads"] + flat_channels(trial.data, muscles)
                muscles = [name for name in muscles if name not in dead]
            health = check_health(
                trial.data,
                muscles,
                task=None if self.task.name == EPOCHS.name else self.task.name,
                side=side if self.task is GAIT else None,
                l_freq=self.protocol.l_freq,
                skip=[cause for cause in self.protocol.ignore if cause in CAUSES],
                cleaned=clean.data,
                others=of_kinds(info, SITE_TYPES, present),
                start=trial.start,
                phases=[
                    p for p in self.protocol.phases.values() if isinstance(p, tuple)
                ],
                windows=list(self.protocol.windows.values()),
                cycle=(self.protocol.cycle, self.protocol.cycle_end),
            )
            labels = {"trial_name": trial.name * several, "side": side or ""}
            rows = _table.rows_of(health, **labels)
            for problem in health.problems:
                at = CAUSES.index(problem.cause)
                self._pictures[len(self._rows) + at] = problem.picture
                found.append(_Found(i, problem, rows[at]))
            if self.protocol.heartbeat:
                row = rows[CAUSES.index("heartbeat")]
                _note_removal(row, clean, muscles, self.protocol.heartbeat)
            self._rows += rows
        return found

    def prepare(
        self,
        part: Part,
        make: Callable[[list[Trial], Part, bool], Prepared],
        checks: bool,
    ) -> list[tuple[Part, Prepared | InputError]]:
        """Check and prepare a part; pairs that lose spans get parts of their own.

        ``make`` is told whether it is called for the last time for this part.
        """
        first = len(self._rows)
        found = self.check(channels_of(part.pairs), part.side) if checks else []
        give_back_memory()
        apart, cured, attempts = [], set(), []
        for pairs in self._groups(part.pairs, found):
            causes = [f for f in found if any(self._curable(f, p) for p in pairs)]
            group = part._replace(pairs=pairs)
            with collect_warnings(quiet=True) as notes:
                try:
                    prepared = make(self._with_spans(causes, pairs), group, False)
                except TooLargeError:  # the machine must not decide which spans stay
                    raise
                except InputError:  # no segment is left
                    prepared = None
            if prepared is not None and not _has_enough(prepared):
                prepared = None
            attempts.append(_Attempt(pairs, causes, prepared))
            if prepared is None:
                continue
            cured |= set(pairs)
            if any(lost for lost, _ in _losses(prepared).values()):
                apart.append((group, prepared))
                for note in notes:
                    warn(note)
        for each in found:
            self._settle(each, part.pairs, attempts)
        results: list[tuple[Part, Any]] = list(apart)
        taken = {pair for group, _ in apart for pair in group.pairs}
        rest = part._replace(pairs=[pair for pair in part.pairs if pair not in taken])
        if rest.pairs:
            try:
                results.insert(0, (rest, make(self._with_spans([], []), rest, True)))
            except TooLargeError:
                raise
            except InputError as error:
                results.insert(0, (rest, error))
        unchecked = self._unchecked(self._rows[first:])
        for n, (group, result) in enumerate(results):
            name = [part.name, CLEARED * (n > 0), str(n) * (n > 1)]
            group = group._replace(name=" ".join(filter(None, name)))
            if isinstance(result, Prepared):
                faults = self._faults(found, group.pairs, cured)
                result = replace(
                    result, name=group.name, faults=faults, unchecked=unchecked
                )
            results[n] = group, result
        return results

    def finish(self, parts: list[Prepared]) -> None:
        """Warn of each finding once, and give every part the table and pictures."""
        table = self.table()
        for rows in _table.findings(table):
            cause, status, remedy = rows.iloc[0][["cause", "status", "remedy"]]
            asked = cause == "heartbeat" and self.protocol.heartbeat
            if status in (_table.PROBLEM, _table.LEFT_OUT) or (
                status == _table.WARNING and (cause == "sides" or asked)
            ):
                warn(f"{_table.LEAD}{_table.sentence(rows)} {remedy}")
        left_out = table.loc[table["status"] == _table.LEFT_OUT, "cause"].unique()
        for part in parts:
            part.tables["health"] = table
            part.report_data["health"] = self._pictures
            if len(left_out):
                part.recording["left_out"] = ";".join(left_out)
                part.recording["n_left_out"] = max(
                    lost for each in parts for lost, _ in _losses(each).values()
                )

    def _curable(self, found: _Found, pair: tuple[str, str]) -> bool:
        """Tell whether leaving spans out can cure a pair of a problem."""
        problem, raw = found.problem, self.trials[found.trial].data
        if not self.protocol.leave_out_faults or not isinstance(raw, mne.io.BaseRaw):
            return False
        if problem.cause not in _LOCAL or not found.affects(pair):
            return False
        # Of several trials, a whole one can be left out.
        return len(self.trials) > 1 or not set(pair) & set(problem.throughout)

    def _groups(self, pairs: Named, found: list[_Found]) -> list[Named]:
        """Group the pairs that lose spans. A muscle's scalp map stays in one group."""
        groups: dict[tuple[str, ...], Named] = {}
        for pair in pairs:
            if own := [f.problem for f in found if self._curable(f, pair)]:
                # A lost electrode costs far more than the brief faults of other pairs.
                lost = {c for p in own if p.cause == "electrode" for c in p.channels}
                groups.setdefault(tuple(sorted(lost & set(pair))), []).append(pair)
        if len(groups) <= _MOST_GROUPS:
            return list(groups.values())
        brief = groups.pop((), [])
        merged = [p for p in pairs if any(p in group for group in groups.values())]
        return [group for group in (brief, merged) if group]

    def _with_spans(self, found: list[_Found], pairs: Named) -> list[Trial]:
        """Give the cleaned trials, with the spans of these pairs' muscles as BAD."""
        trials = []
        for i, (trial, clean) in enumerate(zip(self.trials, self.cleaned, strict=True)):
            own = [f for f in found if f.trial == i]
            raw = clean.data
            if own:  # only the marks differ, so the samples are shared
                raw = with_samples(raw, samples(raw)) if raw.preload else raw.copy()
            for each in own:
                cause = each.problem.cause
                used = channels_of(p for p in pairs if self._curable(each, p))
                for name, spans in each.problem.channel_spans.items():
                    if name in used:
                        _mark(raw, spans, cause, name)
            trials.append(trial._replace(data=raw))
        return trials

    def _settle(self, found: _Found, pairs: Named, attempts: list[_Attempt]) -> None:
        """Write into a finding's row what was done about it."""
        row, affected = found.row, [pair for pair in pairs if found.affects(pair)]
        tried = [a for a in attempts if any(found is each for each in a.found)]
        costs = [_losses(a.prepared, found.problem.cause) for a in tried if a.prepared]
        cured = [
            p for a in tried if a.prepared for p in a.pairs if self._curable(found, p)
        ]
        if not affected:
            row["status"] = _table.WARNING
        elif len(cured) == len(affected):
            row["status"] = _table.LEFT_OUT
        if costs:
            worst = max(costs, key=lambda cost: sum(lost for lost, _ in cost.values()))
            lost = " and ".join(f"{a} of {b} {w}" for w, (a, b) in worst.items())
            row["message"] += (
                f" These spans are left out for {len(cured)} of {len(pairs)} pair(s), "
                f"which costs {'up to ' * (len(costs) > 1)}{lost} segments."
            )
            row["remedy"] = f"{row['remedy']} {_FLAG_ONLY}"
        if len(costs) < len(tried):
            row["message"] += " Spans are kept where too few segments would be left."
        elif not self.protocol.leave_out_faults and found.problem.local:
            row["message"] += " This protocol keeps these spans."
            row["remedy"] += " A protocol with leave_out_faults = true leaves them out."
        if found.problem.cause == "heartbeat" and self.protocol.heartbeat:
            row["remedy"] = (
                "Its removal left this much. Give an ECG with --heartbeat CHANNEL, or "
                "weaken it with --l-freq 100."
            )

    def _faults(
        self, found: list[_Found], pairs: Named, cured: set[tuple[str, str]]
    ) -> list[Fault]:
        return [
            Fault(
                seed=pair[0],
                target=pair[1],
                cause=each.problem.cause,
                cured=pair in cured and self._curable(each, pair),
                throughout=bool(set(pair) & set(each.problem.throughout)),
            )
            for each in found
            for pair in pairs
            if each.affects(pair)
        ]

    def _unchecked(self, rows: list[dict[str, Any]]) -> list[str]:
        causes = (row["cause"] for row in rows if row["status"] == _table.NOT_RUN)
        return [
            cause
            for cause in dict.fromkeys(causes)
            if cause in _table.PROBLEMS and _table.applies(cause, self.task.name)
        ]


def _note_removal(
    row: dict[str, Any], clean: Cleaned, muscles: list[str], ecg: bool | str
) -> None:
    """Say whether a heartbeat was removed: finding none afterwards proves little."""
    if clean.beating and row["status"] == _table.PROBLEM:
        row["message"] = f"{clean.removal} {row['message']}"
    elif clean.beating:
        row |= {"status": _table.REMOVED, "channels": ";".join(clean.beating)}
        row |= {"where": "throughout", "message": clean.removal}
        row["remedy"] = "If in doubt, compare with --l-freq 100, which weakens it."
    elif row["status"] == _table.PASSED:
        row |= {"status": _table.WARNING, "channels": ";".join(muscles)}
        row["where"] = "throughout"
        if ecg is True:
            row["message"] = (
                "No heartbeat was found in the EMG, so nothing was removed. There may "
                "be none, but an irregular one is not found without an ECG."
            )
            row["remedy"] = (
                "If you see beats in the EMG, give an ECG with --heartbeat CHANNEL, or "
                "weaken them with --l-freq 100."
            )
        else:
            row["message"] = (
                f"The EMG shows no heartbeat at the times given by {ecg!r}, so nothing "
                "was removed."
            )
            row["remedy"] = (
                f"If you see beats in the EMG, check that {ecg!r} is an ECG."
            )


def _mark(raw: mne.io.BaseRaw, spans: Any, cause: str, channel: str) -> None:
    if cause == "dropouts":
        spans = spans + np.array([-_RINGING, _RINGING])
    spans = spans.clip(0, raw.n_times / raw.info["sfreq"])
    # Bound to its channel, a span stays out of events.csv, which is for all pairs.
    raw.annotations.append(
        spans[:, 0] + raw.first_time,
        np.diff(spans)[:, 0],
        [_LABEL + cause] * len(spans),
        ch_names=[[channel]] * len(spans),
    )


def _losses(prepared: Prepared, cause: str = "") -> dict[str, tuple[int, int]]:
    """Count by window the segments lost only to faults, and those there would be."""
    losses = {}
    for name, window in prepared.windows.items():
        lost = [
            reasons
            for reasons in window.candidates["reason"]
            if all(reason.startswith(_LABEL) for reason in reasons.split(", "))
        ]
        count = sum(_LABEL + cause in reasons for reasons in lost)
        losses[name] = count, len(lost) + len(window.epochs)
    return losses


def _has_enough(prepared: Prepared) -> bool:
    """Tell whether every window keeps enough segments without the spans."""
    return all(
        not lost or total - lost >= max(_FEWEST, min(_SHARE * total, _PLENTY))
        for lost, total in _losses(prepared).values()
    )
