"""Several trials of one visit, laid end to end after each was filtered by itself."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from ... import _annotations
from ..._channels import check_raw
from ..._errors import InputError, listing
from ..._logging import collect_warnings, warn
from ...epochs._plan import Plan
from ...events._strides import PLAUSIBLE_STRIDE
from .channels._legs import muscles_of, read_channels
from .channels._names import describe_matches, respell

_SAME_RATE = 1e-4  # rates that are read from a column of times differ this little
_FEW_STRIDES = 4  # a trial with fewer cannot show what its usual stride is
# Noise never repeats 2**7 samples, even if it has few levels. Every 64th such stretch
# is looked for in the other trials, so any 192 shared samples are found.
_DOUBLINGS, _PROBE_STEP, _PROBED_MUSCLES = 7, 64, 5


class Trial(NamedTuple):
    """One stretch of recording, with the name that tables and messages give it."""

    name: str
    data: Any  # Raw or Epochs
    problem: str = ""  # why it can give no segment, if that is known already
    start: float = 0.0  # s; how much of its file a time range has cut off before it


def as_trials(data: Any) -> list[Trial]:
    """Name what a caller gave: a Raw, Epochs, or a list of either."""
    items = list(data) if isinstance(data, list | tuple) else [data]
    if not items:
        raise InputError("The list of trials is empty. Give at least one Raw.")
    for item in items:
        if not isinstance(item, mne.BaseEpochs):
            check_raw(item)
    files = [next(iter(getattr(item, "filenames", ())), None) for item in items]
    names = [Path(file).name if file else "" for file in files]
    if not all(names) or len(set(names)) < len(names):
        names = [str(number) for number in range(1, len(items) + 1)]
    return [Trial(*each) for each in zip(names, items, strict=True)]


def made_alike(trials: Sequence[Trial]) -> list[Trial]:
    """Spell all channels as the first trial does; refuse what cannot be pooled."""
    first, alike = trials[0], [trials[0]]
    for trial in trials[1:]:
        data, both = trial.data, f"The trials {first.name!r} and {trial.name!r}"
        if isinstance(data, mne.BaseEpochs) != isinstance(first.data, mne.BaseEpochs):
            raise InputError(f"{both} are a Raw and Epochs. Give all in one form.")
        rates = first.data.info["sfreq"], data.info["sfreq"]
        if abs(rates[1] / rates[0] - 1) > _SAME_RATE:
            raise InputError(
                f"{both} are sampled at {rates[0]:g} and {rates[1]:g} Hz. Resample "
                "them to one rate, or analyse them apart."
            )
        if changes := respell(read_channels(data.info), read_channels(first.data.info)):
            warn(
                f"In trial {trial.name}, names were read: {describe_matches(changes)}."
            )
            data = data.copy().rename_channels(changes)
        alike.append(trial._replace(data=data))
    _refuse_shared_samples([trial for trial in alike if not trial.problem])
    return alike


def _refuse_shared_samples(trials: list[Trial]) -> None:
    """Refuse a copy of a trial, or of any stretch of it."""
    if len(trials) < 2:
        return
    muscles = [muscles_of(trial.data.info) for trial in trials]
    common = [name for name in muscles[0] if all(name in each for each in muscles)]
    votes: dict[tuple[str, str], list[bool]] = {}
    probed = 0
    for name in common:
        stretches = [(trial.name, *_stretches(trial.data, name)) for trial in trials]
        for (a, every, own), (b, _, probes) in combinations(stretches, 2):
            if own.size and probes.size:
                nearest = every.take(np.searchsorted(every, probes), mode="clip")
                votes.setdefault((a, b), []).append(bool((nearest == probes).any()))
        probed += all(probes.size for *_, probes in stretches)
        if probed == _PROBED_MUSCLES:
            break
    for (a, b), shared in votes.items():
        # One channel alone may be a counter or a test signal.
        if 2 * sum(shared) > len(shared):
            raise InputError(
                f"The trials {a!r} and {b!r} hold the same samples, wholly or in part, "
                "which would pass for coherence. Give each trial once, and see that a "
                "pattern matches no cropped copy."
            )


def _stretches(data: Any, name: str) -> tuple[Any, Any]:
    """Hash every stretch of a channel, sorted; also pick a few that are not flat."""
    data = data if data.preload else data.copy()  # reading drops bad epochs in place
    # Single precision is what survives saving.
    signal = data.get_data([data.ch_names.index(name)]).ravel().astype(np.float32)
    hashes, length = signal.view(np.uint32).astype(np.uint64), 2**_DOUBLINGS
    for shift in 2 ** np.arange(_DOUBLINGS):
        mixed = hashes[:-shift] * np.uint64(0x9E3779B97F4A7C15)
        hashes = (mixed ^ (mixed >> np.uint64(29))) + hashes[shift:]
    changes = np.cumsum(np.abs(np.diff(signal, prepend=signal[:1])) > 0)
    starts = np.arange(0, hashes.size, _PROBE_STEP)
    lively = changes[starts + length - 1] - changes[starts] >= length // 4
    return np.sort(hashes), hashes[starts[lively]]


def check_channels(trials: Sequence[Trial], channels: list[str]) -> None:
    """Refuse a trial that lacks one of the channels, or has it in another unit."""
    units: dict[str, int] = {}
    for trial in trials:
        if absent := [name for name in channels if name not in trial.data.ch_names]:
            raise InputError(
                f"Trial {trial.name} has no channel {listing(absent)}; it has "
                f"{listing(trial.data.ch_names)}. Use rename (--rename OLD=NEW), or "
                "leave out that trial or those pairs."
            )
        for ch in trial.data.info["chs"]:
            name = ch["ch_name"]
            if name in channels and units.setdefault(name, ch["unit"]) != ch["unit"]:
                raise InputError(
                    f"{name!r} has another unit in trial {trial.name} than before, so "
                    "one trial would outweigh the others. Give unit (--unit)."
                )


@contextmanager
def naming(name: str, several: bool) -> Iterator[None]:
    """Put the trial's name before the warnings about it, if there are several."""
    if not several:
        yield
        return
    notes: list[str] = []
    try:
        with collect_warnings(quiet=True) as notes:
            yield
    finally:
        for note in notes:
            warn(f"Trial {name}: {note}")


def join_raws(raws: Sequence[mne.io.BaseRaw]) -> mne.io.BaseRaw:
    """Lay recordings end to end, with their marks, and a mark at each join."""
    if len(raws) == 1:
        return raws[0]
    info = raws[0].info
    shared = [n for n in info.ch_names if all(n in raw.ch_names for raw in raws)]
    info = mne.pick_info(info, [info.ch_names.index(name) for name in shared])
    data = np.hstack([raw.get_data([*map(raw.ch_names.index, shared)]) for raw in raws])
    joined = mne.io.RawArray(data, info, verbose="warning")
    for raw, first in zip(raws, first_samples(raws), strict=True):
        start, marks = first / info["sfreq"], raw.annotations
        times = start + _annotations.onsets(raw) * (raw.info["sfreq"] / info["sfreq"])
        _annotations.annotate(joined, times, list(marks.description), marks.duration)
        if first:
            _annotations.annotate(joined, start, "EDGE boundary")
    return joined


def first_samples(raws: Sequence[mne.io.BaseRaw]) -> list[int]:
    """Give the sample at which each starts in ``join_raws``."""
    return np.cumsum([0, *(raw.n_times for raw in raws[:-1])]).tolist()


def join_plans(plans: Sequence[Plan], names: list[str], raw: mne.io.BaseRaw) -> Plan:
    """Carry each trial's segments, and their fates, over to the joined trials."""
    sizes = [len(plan.starts) for plan in plans]
    starts = np.concatenate([plan.starts for plan in plans])
    columns = {
        name: np.concatenate([plan.columns[name] for plan in plans])
        for name in plans[0].columns
    }
    # The segments after a cue have a column "trial" of their own.
    columns["trial_name"] = np.repeat(names, sizes)
    columns["onset_in_trial"] = starts / raw.info["sfreq"]
    joined = Plan(
        raw,
        plans[0].label,
        starts + np.repeat(first_samples([plan.raw for plan in plans]), sizes),
        np.concatenate([plan.lengths for plan in plans]),
        plans[0].lead,
        columns,
    )
    joined.reasons = [reasons for plan in plans for reasons in plan.reasons]
    if "stride_duration" in columns and joined.kept.size:
        durations = columns["stride_duration"]
        ratio = durations / np.median(durations[joined.kept])
        odd = (ratio <= PLAUSIBLE_STRIDE[0]) | (ratio >= PLAUSIBLE_STRIDE[1])
        joined.drop(
            odd & (np.repeat(sizes, sizes) < _FEW_STRIDES), "IMPLAUSIBLE_STRIDE"
        )
    return joined


def join_tables(
    tables: Sequence[dict[str, pd.DataFrame]], names: list[str], starts: list[float]
) -> dict[str, pd.DataFrame]:
    """Stack each trial's tables, with onsets on the clock of the joined trials."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for each, name, start in zip(tables, names, starts, strict=True):
        for kind, table in each.items():
            table = table.assign(trial_name=name)
            if "onset" in table:
                table["onset"] += start
            parts.setdefault(kind, []).append(table)
    return {kind: pd.concat(each, ignore_index=True) for kind, each in parts.items()}


def join_epochs(trials: Sequence[Trial], channels: list[str]) -> mne.BaseEpochs:
    """Pool the epochs of several trials."""
    if len(trials) == 1:
        return trials[0].data
    picked = [trial.data.copy().load_data().pick(channels) for trial in trials]
    try:
        return mne.concatenate_epochs(picked, verbose="error")
    except ValueError as error:
        raise InputError(
            f"The trials' epochs cannot be pooled ({error}). Cut them alike; "
            "gait_epochs takes a length for that."
        ) from None


def trial_table(
    trials: Sequence[Trial], problems: dict[str, str], kept: dict[str, pd.Series]
) -> pd.DataFrame:
    """Say what each trial gave; ``kept`` has each window's segments, by trial name."""
    rows = []
    for window, names in kept.items():
        for trial in trials:
            count = int((names == trial.name).sum())
            note = problems.get(trial.name, "" if count else "No segment is usable.")
            rows.append((window, trial.name, count, note))
    return pd.DataFrame(rows, columns=["window", "trial_name", "n_usable", "note"])
