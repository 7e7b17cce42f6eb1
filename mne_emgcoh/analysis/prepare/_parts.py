"""Dividing an analysis into parts: groups of pairs, each with its own segments."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import mne
import pandas as pd

from ..._errors import InputError, check_option
from ..._gait_labels import BOTH, SIDES
from ..._logging import collect_warnings, progress, warn
from ..._types import PairsLike
from ...preprocessing._rows import forget_samples
from ...protocol._protocol import Protocol
from ...spectral._pairs import channels_of
from ._cycle_events import with_one_start
from ._gait_events import choose_side
from ._memory_needed import check_room
from ._prepare import Part, Prepared, prepare_part
from ._screening import Screening
from ._signals import clean_trials
from ._tasks import FIXED, GAIT, Task, choose_task
from ._trials import Trial, made_alike, naming
from ._unit_pools import pool_pairs, with_pools
from .channels._legs import (
    by_foot,
    keep_legs,
    legs_of,
    muscles_of,
    read_muscles,
    warn_of_other_foot,
)
from .channels._pairs import choose_pairs


def prepare_parts(
    trials: Sequence[Trial],
    protocol: Protocol,
    pairs: PairsLike = None,
    side: str | None = None,
    *,
    checks: bool = True,
    n_jobs: int | None = None,
    consume: bool = False,
) -> list[Prepared]:
    """Find events, divide the pairs into parts, and cut every window of each.

    With ``consume``, the trials lose their samples as soon as those are copied.
    """
    given = trials
    check_option("side", side, (*SIDES, BOTH, None))
    with collect_warnings() as notes, progress("Preparing"):
        trials = [_with_ecg(trial, protocol) for trial in made_alike(trials)]
        trials = with_pools(trials) if protocol.motor_units else trials
        task = _common_task(trials, protocol)
        trials, origin = _with_events(trials, task, protocol)
        trials = with_one_start(trials, origin, protocol.cycle)
        parts = _divide(trials, protocol, task, pairs, side)
        for part in parts:
            check_room(trials, protocol, task, part, checks, consume)
        used = channels_of(pair for part in parts for pair in part.pairs)
        cleaned = clean_trials(trials, used, protocol)
        screening = Screening(trials, cleaned, protocol, task)

        def release() -> None:
            raws = [trial.data for trial in (*given, *trials)]
            raws += [clean.data for clean in cleaned]
            for raw in {id(raw): raw for raw in raws}.values():
                if isinstance(raw, mne.io.BaseRaw) and raw.preload:
                    forget_samples(raw)

        def make(these: list[Trial], part: Part, is_last: bool) -> Prepared:
            is_last &= consume and part.name == parts[-1].name
            with progress("filtering and cutting"):
                args = these, protocol, task, part, checks, n_jobs
                return prepare_part(*args, release if is_last else None)

        made = [each for p in parts for each in screening.prepare(p, make, checks)]
        if consume:
            release()
        prepared = [each for _, each in made if isinstance(each, Prepared)]
        errors = [(part, why) for part, why in made if isinstance(why, InputError)]
        if not prepared:
            raise errors[0][1]
        for each in prepared if origin else ():
            each.recording["events"] = origin
        if checks:
            screening.finish(prepared)
        for part, why in errors:
            warn(f"The part {part.name!r} is left out of the results. {why}")
    return [replace(each, warnings=notes) for each in prepared]


def health_of(trial: Trial, protocol: Protocol, side: str | None) -> pd.DataFrame:
    """Check every good muscle of a trial: as gait if it shows steps, else as a hold."""
    auto = protocol.replace(segments="auto", duration=1.0, leave_out_faults=False)
    trial = _with_ecg(trial, protocol)
    info = trial.data.info
    muscles = [name for name in muscles_of(info) if name not in info["bads"]]
    # What is wrong with the events is for an analysis to say.
    with collect_warnings(quiet=True):
        task = choose_task(trial.data, auto)
        with suppress(InputError):
            trial = trial._replace(data=task.find_events(trial.data, auto)[0])
    trials = [trial._replace(problem="")]
    with progress("Checking"):
        screening = Screening(trials, clean_trials(trials, muscles, auto), auto, task)
        screening.check(muscles, side if side in SIDES else None)
    return screening.table()


def _with_ecg(trial: Trial, protocol: Protocol) -> Trial:
    """Keep the ECG out of the pairs; a plain table has every channel as EMG."""
    if protocol.heartbeat not in muscles_of(trial.data.info):
        return trial
    data = trial.data.copy()
    data.set_channel_types({protocol.heartbeat: "ecg"}, on_unit_change="ignore")
    return trial._replace(data=data)


def _divide(
    trials: list[Trial],
    protocol: Protocol,
    task: Task,
    pairs: PairsLike,
    side: str | None,
) -> list[Part]:
    """Choose the pairs, and group those that share their segments."""
    usable = [trial.data for trial in trials if not trial.problem]
    inst = min(usable, key=lambda data: len(data.info["bads"]))
    muscles = read_muscles(inst.info)
    if protocol.motor_units:  # each pair has the segments in which its own units fire
        sums = pool_pairs(inst.info, pairs or protocol.pairs or None)
        kept = keep_legs(list(sums.values()), muscles, side, asked=True)
        leg = None if side == BOTH else side
        return [
            Part(n * (len(kept) > 1), [p], leg) for n, p in sums.items() if p in kept
        ]
    named, on_each_leg = choose_pairs(inst, protocol, pairs, side)
    side = side or (BOTH if on_each_leg else None)
    named = keep_legs(named, muscles, side, asked=pairs is not None)
    if task is not GAIT:
        foot = _foot_of_epochs(inst)
        if foot:
            warn_of_other_foot(named, muscles, foot)
        return [Part("", named, foot if side in (BOTH, None) else side)]
    if side == BOTH:
        feet = by_foot(named, muscles)
    else:
        feet = {choose_side(usable, side, legs_of(channels_of(named), muscles)): named}
    for foot, group in feet.items():
        warn_of_other_foot(group, muscles, foot)
    return [Part(foot * (len(feet) > 1), group, foot) for foot, group in feet.items()]


def _foot_of_epochs(inst: mne.io.BaseRaw | mne.BaseEpochs) -> str | None:
    labels = list(getattr(inst, "event_id", ()))
    return next((side for side in SIDES if labels == [f"stride/{side}"]), None)


def _common_task(trials: list[Trial], protocol: Protocol) -> Task:
    """Give the trials' task; a walk too short to show steps is still a walk."""
    tasks = [choose_task(trial.data, protocol) for trial in trials]
    return next((task for task in tasks if task is not FIXED), FIXED)


def _with_events(
    trials: list[Trial], task: Task, protocol: Protocol
) -> tuple[list[Trial], str]:
    """Find each trial's events once for all parts; also say where they came from."""
    marked, origins = [], []
    for trial in trials:
        try:
            if not trial.problem:
                with naming(trial.name, len(trials) > 1):
                    data, origin = task.find_events(trial.data, protocol)
                trial = trial._replace(data=data)
                origins.append(origin)
        except InputError as error:
            trial = trial._replace(problem=str(error))
        marked.append(trial)
    if not origins:
        raise InputError(marked[0].problem)
    return marked, " and ".join(dict.fromkeys(filter(None, origins)))
