"""The first half of an analysis: from a recording to all its usable segments."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mne
import pandas as pd

from .._channels import check_raw
from .._logging import collect_warnings
from ..epochs._cue import plan_bursts, plan_cues, plan_fixed
from ..epochs._gait import plan_gait
from ..epochs._plan import Plan, to_samples
from ..epochs._segments import cut
from ..events._bursts import mark_bursts
from ..events._excerpt import excerpt
from ..events._marks import marked_sides
from ..spectral._pairs import channels_of
from ._context import few_channels, measure_bursts, measure_gait, sensor_places
from ._events import choose_side, with_gait_events
from ._overview import UNITS
from ._pairing import Named, choose_pairs, of_kinds
from ._protocol import Protocol
from ._roles import Roles, roles_of
from ._signals import isolate, process, unrectified


@dataclass
class Window:
    """Every usable segment of one part of the task."""

    epochs: mne.BaseEpochs
    candidates: pd.DataFrame  # the dropped ones too, with reasons
    duration: float | None  # in seconds, if the same for all
    unrectified: mne.BaseEpochs | None = None  # perhaps of the muscles alone


@dataclass
class Prepared:
    """All that ``finish`` needs, so that a study can first settle segment counts."""

    protocol: Protocol
    pairs: Named
    recording: dict[str, Any]
    checks: bool
    windows: dict[str, Window] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    extras: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    signals: mne.io.BaseRaw | None = None  # preprocessed, for the gait cycle

    @property
    def roles(self) -> Roles:
        """Which pairs are of which kind."""
        return roles_of(self.recording)


def prepare_recording(
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    protocol: Protocol,
    pairs: Any = None,
    side: str | None = None,
    *,
    checks: bool = True,
    keep_signals: bool = False,
    n_jobs: int | None = None,
) -> Prepared:
    """Find events, preprocess, and cut every window of the protocol."""
    if not isinstance(inst, mne.BaseEpochs):
        check_raw(inst)
    with collect_warnings() as notes:
        named = choose_pairs(inst, protocol, pairs)
        prepared = Prepared(protocol, named, _describe(inst, named), checks)
        if isinstance(inst, mne.BaseEpochs):
            _from_epochs(prepared, inst, n_jobs)
        else:
            _from_raw(prepared, inst, side, n_jobs)
    prepared.warnings = notes
    if not keep_signals:
        prepared.signals = None
    if checks and prepared.roles.cortical(named):
        prepared.extras["sensors"] = sensor_places(inst.info, channels_of(named))
    return prepared


def _describe(inst: Any, pairs: Named) -> dict[str, Any]:
    used = set(channels_of(pairs))
    file = next(iter(getattr(inst, "filenames", ())), None)
    return {
        "name": Path(file).name if file else "",
        "sfreq": float(inst.info["sfreq"]),
        "duration": len(inst.times) / inst.info["sfreq"],
        "side": None,
        "segments": "epochs",
        "units": {
            ch["ch_name"]: UNITS.get(ch["unit"], "")
            for ch in inst.info["chs"]
            if ch["ch_name"] in used
        },
        "types": {
            name: kind
            for name, kind in zip(inst.ch_names, inst.get_channel_types(), strict=True)
            if name in used
        },
        "simulated": (inst.info["description"] or "").startswith("Simulated"),
    }


def _from_epochs(prepared: Prepared, epochs: Any, n_jobs: int | None) -> None:
    protocol = prepared.protocol
    epochs = isolate(epochs, list(prepared.recording["units"]), protocol)
    reasons = [", ".join(why) for why in epochs.drop_log if why != ("IGNORED",)]
    candidates = pd.DataFrame({"kept": [not why for why in reasons], "reason": reasons})
    plain = unrectified(epochs, protocol, n_jobs) if prepared.checks else None
    window = Window(process(epochs, protocol, n_jobs), candidates, None, plain)
    prepared.windows["epochs"] = window


def _from_raw(
    prepared: Prepared, raw: mne.io.BaseRaw, side: str | None, n_jobs: int | None
) -> None:
    protocol, about = prepared.protocol, prepared.recording
    names = channels_of(prepared.pairs)
    muscles = of_kinds(raw.info, ("emg",), names)
    kind = about["segments"] = protocol.segments
    if kind == "auto":
        kind = about["segments"] = "gait" if marked_sides(raw) else "fixed"
    if kind == "gait":
        raw, about["events"] = with_gait_events(raw, protocol)
        side = about["side"] = choose_side(raw, side, muscles)
    if kind == "burst" and "burst" not in raw.annotations.description:
        timer = about["events"] = protocol.burst_channel or (muscles or names)[0]
        signals = mark_bursts(isolate(raw, [*names, timer], protocol), timer)
    else:
        signals = isolate(raw, names, protocol)
    plain = (
        _unrectified(signals, muscles, protocol, n_jobs) if prepared.checks else None
    )
    final = process(signals, protocol, n_jobs)
    for name, (plan, duration) in _plans(final, protocol, kind, side).items():
        window = prepared.windows[name] = Window(cut(plan), plan.table(), duration)
        if plain is not None:
            window.unrectified = cut(_same_segments(plan, plain))
    if plain is None:
        return
    first = min(
        w.candidates.query("kept")["onset"].min() for w in prepared.windows.values()
    )
    prepared.extras["excerpt"] = excerpt(plain, (muscles or names)[:8], first - 1, 8.0)
    if kind == "gait":
        prepared.signals = final
        prepared.tables |= measure_gait(raw, str(side), protocol, muscles)
    elif kind == "burst":
        prepared.tables |= measure_bursts(plain, muscles)


def _unrectified(
    raw: mne.io.BaseRaw, muscles: list[str], protocol: Protocol, n_jobs: int | None
) -> mne.io.BaseRaw:
    """Only filter; unless resampled, other channels are the same in both versions."""
    if muscles and protocol.resample is None:
        raw = few_channels(raw, muscles)
    return unrectified(raw, protocol, n_jobs)


def _plans(
    raw: mne.io.BaseRaw, p: Protocol, kind: str, side: Any
) -> dict[str, tuple[Plan, float | None]]:
    duration: Any = p.duration
    if kind == "cue":
        return {
            "hold": (plan_cues(raw, p.cue, p.start, duration, p.n_per_cue), duration)
        }
    if kind == "burst":
        return {"burst": (plan_bursts(raw, duration), duration)}
    if kind == "fixed":
        return {"hold": (plan_fixed(raw, duration, p.overlap), duration)}
    phases: Any = p.phases if p.phases or p.windows else {"stride": None}
    plans: dict[str, tuple[Plan, float | None]] = {
        name: (plan_gait(raw, side, phase, None), None)
        for name, phase in phases.items()
    }
    for name, (first, last) in p.windows.items():
        plans[name] = plan_gait(raw, side, None, (first, last)), last - first
    return plans


def _same_segments(plan: Plan, raw: mne.io.BaseRaw) -> Plan:
    """Carry a plan over to the same recording, perhaps at another rate."""
    ratio = raw.info["sfreq"] / plan.raw.info["sfreq"]
    lengths = to_samples(plan.lengths[plan.kept], ratio)
    starts = to_samples(plan.starts[plan.kept], ratio).clip(max=raw.n_times - lengths)
    return Plan(raw, plan.label, starts, lengths)
