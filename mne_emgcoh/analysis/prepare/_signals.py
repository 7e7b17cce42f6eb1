"""A protocol's preprocessing."""

from functools import partial
from typing import Any, NamedTuple

import mne
import numpy as np

from ... import _annotations
from ..._channels import BRAIN_TYPES, SIGNAL_TYPES, channel_indices
from ..._errors import InputError
from ..._logging import collect_warnings, warn
from ...health._heart import describe_removal
from ...preprocessing._emg import preprocess_in_place
from ...preprocessing._heartbeat import SHORTEST, can_search
from ...preprocessing._line_noise import remove_line_noise
from ...preprocessing._remove_heartbeat import remove_heartbeat
from ...preprocessing._rows import loaded_copy, picked_copy, picked_over
from ...protocol._protocol import Protocol
from ._trials import Trial, naming
from ._unit_pools import units_behind
from .channels._pairs import of_kinds


class Cleaned(NamedTuple):
    """A trial with all its channels, without the hum and heartbeat to be removed."""

    data: Any
    beating: list[str]  # the muscles from which a heartbeat was removed
    removal: str = ""  # how large it was


def clean_trials(
    trials: list[Trial], names: list[str], protocol: Protocol
) -> list[Cleaned]:
    """Remove hum and the heartbeat from these channels, once for all parts."""
    cleaned, short = [], 0
    for trial in trials:
        data = trial.data
        present = [name for name in names if name in data.ch_names]
        with naming(trial.name, len(trials) > 1):
            if protocol.line_noise and not trial.problem:
                data = _without_hum(data, present, protocol)
            cleaned.append(Cleaned(data, []))
            if not protocol.heartbeat or trial.problem:
                continue
            if isinstance(data, mne.BaseEpochs):
                raise InputError(
                    "A heartbeat cannot be removed from Epochs. Use remove_heartbeat "
                    "on the Raw before cutting it, and leave out --heartbeat."
                )
            if not can_search(data):
                short += 1
                continue
            ecg = None if protocol.heartbeat is True else protocol.heartbeat
            after = remove_heartbeat(data, ecg=ecg)
            muscles = of_kinds(data.info, ("emg",), present)
            cleaned[-1] = Cleaned(after, *describe_removal(data, after, muscles))
    if short:
        warn(
            f"Any heartbeat stays in {short} of {len(trials)} trial(s): finding it "
            f"takes {SHORTEST:g} s of EMG. A high-pass such as --l-freq 100 weakens it."
        )
    return cleaned


def _without_hum(inst: Any, names: list[str], protocol: Protocol) -> Any:
    if protocol.burst_channel in inst.ch_names:
        names = [*names, str(protocol.burst_channel)]
    picks = of_kinds(inst.info, SIGNAL_TYPES, names + _for_projectors(inst))
    if protocol.l_freq is None and "emg" in inst:
        inst = loaded_copy(inst).apply_function(_without_offset, picks="emg")
    if not picks:
        return inst
    return remove_line_noise(inst, method=str(protocol.line_noise), picks=picks)


def _for_projectors(inst: Any) -> list[str]:
    """Name the channels that a projector, such as an average reference, needs."""
    return of_kinds(inst.info, BRAIN_TYPES, inst.ch_names) if inst.info["projs"] else []


def pick_and_clean(
    inst: Any, names: list[str], protocol: Protocol, consume: bool = False
) -> Any:
    """Copy the channels in use, so that a gap in another drops no segment.

    With ``consume``, a loaded Raw may give up its own memory for that.
    """
    if protocol.motor_units:
        names = [*names, *units_behind(inst.info, names)]
    keep = sorted(channel_indices(inst.ch_names, {*names, *_for_projectors(inst)}))
    if consume and inst.preload and 2 * len(keep) > len(inst.ch_names):
        inst = picked_over(inst, lambda few: _pick_keeping_events(few, keep))
    else:  # a copy of a few channels lets the memory of all the others go
        inst = copy_channels(inst, keep)
    # With the hum, ``clean_trials`` has removed the offset too.
    if protocol.l_freq is None and not protocol.line_noise and "emg" in inst:
        inst.apply_function(_without_offset, picks="emg")
    return inst


def copy_channels(inst: Any, picks: list[int]) -> Any:
    """Give a loaded copy of some channels, with all events."""
    if len(picks) == len(inst.ch_names):
        return loaded_copy(inst)
    pick = partial(_pick_keeping_events, picks=picks)
    mixed = inst.info["projs"] or inst.info["comps"]  # then all channels must be read
    if isinstance(inst, mne.io.BaseRaw) and not (inst.preload or mixed):
        pick(few := inst.copy())
        return loaded_copy(few)
    return picked_copy(inst if inst.preload else loaded_copy(inst), pick)


def _pick_keeping_events(inst: Any, picks: list[int]) -> None:
    """Pick in place. MNE would drop the events that are bound to other channels."""
    if isinstance(inst, mne.io.BaseRaw):
        # A BAD span of another channel does not concern these, so it may go.
        events = _annotations.matching(inst, lambda d: not d.upper().startswith("BAD"))
        for i in np.flatnonzero(events):
            inst.annotations.ch_names[i] = ()
    inst.pick(picks)


def filter_and_rectify(
    inst: Any, protocol: Protocol, n_jobs: int | None, filtered: Any = None
) -> Any:
    """Filter, rectify and resample, in place; ``filter_only`` may have done a part."""
    if "emg" in inst:
        inst = _filter(
            inst, protocol, protocol.rectify, protocol.normalize, n_jobs, filtered
        )
    if protocol.resample is not None and protocol.resample < inst.info["sfreq"]:
        inst = inst.resample(protocol.resample, npad="auto")
    return inst


def filter_only(copy: Any, protocol: Protocol, n_jobs: int | None) -> Any:
    """Only filter, in place: cross-talk shows in the signal as it was recorded."""
    with collect_warnings(quiet=True):  # the same faults were named once already
        return _filter(copy, protocol, None, False, n_jobs) if "emg" in copy else copy


def _filter(
    inst: Any,
    p: Protocol,
    rectify: str | None,
    normalize: bool,
    n_jobs: int | None,
    filtered: Any = None,
) -> Any:
    if p.motor_units:  # spike trains are used as they are
        return inst
    return preprocess_in_place(
        inst, p.l_freq, p.h_freq, p.order, rectify, normalize, n_jobs, filtered
    )


def _without_offset(signal: Any) -> Any:
    """Do what an AC-coupled amplifier does; an offset would undo the rectifier."""
    finite = signal[np.isfinite(signal)]
    return signal - finite.mean() if finite.size else signal
