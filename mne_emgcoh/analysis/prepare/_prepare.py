"""The first half of an analysis: from trials to one part's usable segments."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypedDict

import mne
import numpy as np
import pandas as pd

from ..._channels import channel_indices
from ..._errors import InputError, listing
from ..._logging import collect_warnings, warn
from ..._memory import give_back_memory
from ...epochs._plan import Plan, to_samples
from ...epochs._segments import cut
from ...events._excerpt import excerpt
from ...io.core._clock import clock_start
from ...measures._stride_images import stride_images
from ...preprocessing._rows import forget_samples
from ...protocol._protocol import Protocol
from ...spectral._pairs import channels_of
from ._found_events import event_table
from ._realigned import realign_trials
from ._recording_info import RecordingInfo, ReportData, describe_recording
from ._side_tables import sensor_places
from ._signals import copy_channels, filter_and_rectify, filter_only, pick_and_clean
from ._tasks import CYCLE, GAIT, Marked, Task, WindowPlan
from ._trials import (
    Trial,
    check_channels,
    first_samples,
    join_epochs,
    join_plans,
    join_raws,
    join_tables,
    naming,
    trial_table,
)
from .channels._pairs import Named, flat_channels, of_kinds
from .channels._roles import Roles, roles_of

# The report shows this much of the EMG: enough for several strides, and still legible.
_EXCERPT_SECONDS, _EXCERPT_CHANNELS = 8.0, 8


class Part(NamedTuple):
    """Pairs that share their segments. Only a gap in their own channels drops one."""

    name: str  # unique in an analysis; if empty, estimates go by their window alone
    pairs: Named
    side: str | None  # whose strides; also the leg of muscles that name none


class Fault(TypedDict):
    """A problem of one trial, as it bears on one pair."""

    seed: str
    target: str
    cause: str
    cured: bool  # whether its spans are left out
    throughout: bool


@dataclass(frozen=True)
class WindowSegments:
    """Every usable segment of one window of the task."""

    epochs: mne.BaseEpochs
    candidates: pd.DataFrame  # the dropped ones too, with reasons
    duration: float | None  # in seconds, if the same for all
    unrectified: mne.BaseEpochs | None = None  # perhaps of the muscles alone


@dataclass(frozen=True)
class Prepared:
    """All that the steps need for one part; a study first settles its counts."""

    protocol: Protocol
    task: Task
    pairs: Named
    recording: RecordingInfo
    windows: dict[str, WindowSegments]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    report_data: ReportData = field(default_factory=lambda: ReportData())
    warnings: list[str] = field(default_factory=list)
    marked: Sequence[mne.io.BaseRaw] = ()  # the trials as recorded, with their events
    signals: mne.io.BaseRaw | None = None  # preprocessed, for the map over the cycle
    name: str = ""  # the part's
    trials: Sequence[Trial] = ()  # what it was prepared from
    leg: str = ""  # of the muscles whose names give none
    faults: list[Fault] = field(default_factory=list)
    unchecked: list[str] = field(
        default_factory=list
    )  # causes that were not looked for

    @property
    def roles(self) -> Roles:
        """Which pairs are of which kind."""
        return roles_of(self.recording)


class _Ready(NamedTuple):
    """One trial, filtered and planned by itself."""

    name: str
    marked: Marked
    final: mne.io.BaseRaw
    unrectified: mne.io.BaseRaw | None
    plans: dict[str, WindowPlan]
    tables: dict[str, pd.DataFrame]


def prepare_part(
    trials: Sequence[Trial],
    protocol: Protocol,
    task: Task,
    part: Part,
    checks: bool,
    n_jobs: int | None,
    release: Callable[[], None] | None = None,
) -> Prepared:
    """Preprocess each trial, and pool the segments of every window.

    With ``release``, the trials' own samples may be overwritten, and it is called
    once they are no longer needed.
    """
    first, channels = trials[0].data, channels_of(part.pairs)
    check_channels([trial for trial in trials if not trial.problem], channels)
    if isinstance(first, mne.BaseEpochs):
        epochs = join_epochs(trials, channels)
        prepared = _from_epochs(epochs, protocol, task, part.pairs, checks, n_jobs)
    else:
        prepared = _from_raws(trials, protocol, task, part, checks, n_jobs, release)
    if len(trials) > 1:
        prepared.recording["n_trials"] = len(trials)
        prepared.recording["name"] = f"{len(trials)} trials"
    if checks and prepared.roles.cortical(part.pairs):
        prepared.report_data["sensors"] = sensor_places(first.info, channels)
    return replace(prepared, name=part.name, trials=trials, leg=part.side or "")


def _from_epochs(
    epochs: mne.BaseEpochs,
    protocol: Protocol,
    task: Task,
    pairs: Named,
    checks: bool,
    n_jobs: int | None,
) -> Prepared:
    recording = describe_recording(epochs, channels_of(pairs), task.name)
    epochs = pick_and_clean(epochs, channels_of(pairs), protocol)
    present = [k for k, code in epochs.event_id.items() if code in epochs.events[:, 2]]
    if len(present) > 1:
        warn(
            f"The epochs' conditions {listing(present)} are pooled. To keep them "
            f"apart, analyse each, as in analyze(epochs[{present[0]!r}], ...)."
        )
    reasons = [", ".join(why) for why in epochs.drop_log if why != ("IGNORED",)]
    candidates = pd.DataFrame({"kept": [not why for why in reasons], "reason": reasons})
    unrectified = filter_only(epochs.copy(), protocol, n_jobs) if checks else None
    final = filter_and_rectify(epochs, protocol, n_jobs, unrectified)
    window = WindowSegments(final, candidates, None, unrectified)
    return Prepared(protocol, task, pairs, recording, {"epochs": window})


def _from_raws(
    trials: Sequence[Trial],
    protocol: Protocol,
    task: Task,
    part: Part,
    checks: bool,
    n_jobs: int | None,
    release: Callable[[], None] | None,
) -> Prepared:
    several = len(trials) > 1
    ready, problems, moves = [], {}, None
    if protocol.realign and task.has_cycle:
        moves = realign_trials(
            trials, lambda raw: task.realignment(raw, protocol, part.side)
        )
        give_back_memory()
    for trial in trials:
        try:
            with naming(trial.name, several):
                if several:
                    _check_usable(trial, channels_of(part.pairs))
                ready.append(
                    _make_ready(
                        trial,
                        protocol,
                        task,
                        part,
                        moves,
                        checks,
                        n_jobs,
                        bool(release),
                    )
                )
        except InputError as error:
            if not several:
                raise
            problems[trial.name] = str(error)
    if not ready:
        name, why = next(iter(problems.items()))
        raise InputError(f"No trial gives a segment. Trial {name}: {why}")
    if release is not None:
        release()
    prepared = _pool(ready, protocol, task, part.pairs, several)
    if task is GAIT:
        prepared.tables["events"] = event_table(trials)
    elif task is CYCLE:
        labels = filter(None, (protocol.cycle, protocol.cycle_end))
        prepared.tables["events"] = event_table(trials, list(labels))
    if moves is not None:
        prepared.tables["realignment"] = (
            moves if several else moves.drop(columns="trial_name")
        )
    if several:
        kept = {
            name: window.candidates.query("kept")["trial_name"]
            for name, window in prepared.windows.items()
        }
        prepared.tables["trials"] = table = trial_table(trials, problems, kept)
        if empty := list(table.query("n_usable == 0")["trial_name"].unique()):
            whose = f"{part.name} " * bool(part.name)
            warn(
                f"{len(empty)} of {len(trials)} trials gave no {whose}segment: "
                f"{listing(empty)}. The table 'trials' says why."
            )
    return prepared


def _check_usable(trial: Trial, channels: list[str]) -> None:
    """Refuse one trial of several that has no events, or a dead channel."""
    if trial.problem:
        raise InputError(trial.problem)
    bads = [name for name in channels if name in trial.data.info["bads"]]
    if dead := bads or flat_channels(trial.data, channels):
        raise InputError(f"{listing(dead)} is flat or marked bad.")


def _make_ready(
    trial: Trial,
    protocol: Protocol,
    task: Task,
    part: Part,
    moves: pd.DataFrame | None,
    checks: bool,
    n_jobs: int | None,
    consume: bool,
) -> _Ready:
    channels = channels_of(part.pairs)
    muscles = of_kinds(trial.data.info, ("emg",), channels)
    tables, unrectified = {}, None
    with collect_warnings(quiet=True) as notes:
        if checks and task is GAIT:  # before any copy is made, as it takes much memory
            as_recorded = Marked(trial.data, trial.data, part.side)
            tables = task.side_tables(as_recorded, trial.data, protocol, muscles)
    if consume and not task.repeats_movement:  # a hold has no marks of its own to find
        marked = Marked(
            trial.data, pick_and_clean(trial.data, channels, protocol, True)
        )
    else:
        marked = task.mark(trial.data, protocol, channels, part.side)
    if checks:
        unrectified = _unrectified(marked.signals, muscles, protocol, n_jobs)
    final = filter_and_rectify(marked.signals, protocol, n_jobs, unrectified)
    if moves is not None and moves["shift"].any():
        task.move(final, moves[moves["trial_name"] == trial.name], marked.side)
    plans = task.plan(final, protocol, marked.side)
    for note in notes:  # only now, as a trial without segments needs no tables
        warn(note)
    return _Ready(trial.name, marked, final, unrectified, plans, tables)


def _pool(
    ready: list[_Ready], protocol: Protocol, task: Task, pairs: Named, several: bool
) -> Prepared:
    """Cut the trials' segments, on one clock on which they lie end to end."""
    names, marked = [each.name for each in ready], ready[0].marked
    channels, raws = channels_of(pairs), [each.marked.raw for each in ready]
    recording = describe_recording(
        marked.raw, channels, task.name, marked.side, marked.origin
    )
    recording["duration"] = sum(raw.n_times / raw.info["sfreq"] for raw in raws)
    final = join_raws([each.final for each in ready])
    plans = {name: plan for name, (plan, _) in ready[0].plans.items()}
    if several:
        for name in plans:
            each_trial = [each.plans[name].plan for each in ready]
            plans[name] = join_plans(each_trial, names, final)
        for each in ready if len(ready) > 1 else ():  # else it is no copy
            forget_samples(each.final)
    for plan in plans.values():
        plan.settle()
    prepared, same = Prepared(protocol, task, pairs, recording, {}, marked=raws), {}
    if plain := [each.unrectified for each in ready if each.unrectified is not None]:
        unrectified = join_raws(plain)
        first = (
            min(p.starts[p.kept].min() for p in plans.values()) / final.info["sfreq"]
        )
        prepared = _with_side_tables(prepared, ready, unrectified, first, several)
        prepared = replace(prepared, signals=final if task.has_cycle else None)
        for name, plan in plans.items():
            same[name] = cut(_same_segments(plan, ready, unrectified))
        for raw in (*plain, unrectified):
            forget_samples(raw)
    for name, plan in plans.items():
        duration = ready[0].plans[name].duration
        epochs = cut(plan, consume=len(plans) == 1 and prepared.signals is None)
        window = WindowSegments(epochs, plan.table(), duration, same.get(name))
        prepared.windows[name] = window
    return prepared


def _with_side_tables(
    prepared: Prepared,
    ready: list[_Ready],
    unrectified: mne.io.BaseRaw,
    first_onset: float,
    several: bool,
) -> Prepared:
    """Add the tables about the movement, and what the report shows of the EMG."""
    task, protocol, marked = prepared.task, prepared.protocol, ready[0].marked
    names, channels = [each.name for each in ready], channels_of(prepared.pairs)
    muscles = of_kinds(marked.raw.info, ("emg",), channels)
    tables = [each.tables for each in ready]
    for i, each in enumerate(ready if task is not GAIT else ()):
        with naming(each.name, several):
            tables[i] = task.side_tables(
                each.marked, each.unrectified, protocol, muscles
            )
    firsts = first_samples([each.unrectified for each in ready])
    starts = [n / unrectified.info["sfreq"] for n in firsts]
    shown = (muscles or channels)[:_EXCERPT_CHANNELS]
    report_data = ReportData(
        excerpt=excerpt(unrectified, shown, first_onset - 1, _EXCERPT_SECONDS)
    )
    if task is GAIT:
        clocks = list(
            zip(names, starts, map(clock_start, prepared.marked), strict=True)
        )
        report_data["strides"] = stride_images(
            unrectified, str(marked.side), muscles, trials=clocks
        )
    joined = join_tables(tables, names, starts) if several else tables[0]
    return replace(prepared, tables=joined, report_data=report_data)


def _unrectified(
    raw: mne.io.BaseRaw, muscles: list[str], protocol: Protocol, n_jobs: int | None
) -> mne.io.BaseRaw:
    """Only filter; unless resampled, other channels are the same in both versions."""
    names = muscles if muscles and protocol.resample is None else raw.ch_names
    picks = sorted(channel_indices(raw.ch_names, names))
    return filter_only(copy_channels(raw, picks), protocol, n_jobs)


def _same_segments(plan: Plan, ready: list[_Ready], raw: mne.io.BaseRaw) -> Plan:
    """Carry a plan over to the same recording, perhaps at another rate."""
    ratio = raw.info["sfreq"] / plan.raw.info["sfreq"]
    lengths = to_samples(plan.lengths[plan.kept], ratio)
    # Resampling rounds each trial's length, so count from each trial's own start.
    before = np.array(first_samples([each.final for each in ready]))
    after = np.array(first_samples([each.unrectified for each in ready]))
    trial = np.searchsorted(before, plan.starts[plan.kept], side="right") - 1
    starts = after[trial] + to_samples(plan.starts[plan.kept] - before[trial], ratio)
    starts = starts.clip(max=raw.n_times - lengths)
    return Plan(raw, plan.label, starts, lengths)
