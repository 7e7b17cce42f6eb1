"""One record for each kind of task: how it is detected, marked, cut and described."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from ..._gait_labels import read_label
from ..._logging import warn
from ...epochs._cue import plan_bursts, plan_cues, plan_fixed
from ...epochs._cycle import plan_cycles
from ...epochs._gait import plan_gait
from ...epochs._plan import Plan
from ...events._bursts import mark_bursts
from ...events._contacts import plate_names
from ...events._marks import HEEL_STRIKE, replace_marks
from ...events._realign import cycle_realignment, move_label, realignment
from ...protocol._protocol import Protocol
from ...stats.units._firing import drop_unsteady
from ._cycle_events import with_cycles
from ._gait_events import shows_steps, with_gait_events
from ._side_tables import measure_bursts, measure_gait
from ._signals import pick_and_clean
from ._unit_pools import pools_in
from .channels._pairs import of_kinds

_REALIGNED = (
    "realigned to the mean EMG envelope wherever two or more muscles agreed on an error"
)


class Marked(NamedTuple):
    """A recording with the events that its task needs."""

    raw: mne.io.BaseRaw  # every channel, not filtered
    signals: mne.io.BaseRaw  # a copy of the channels in use
    side: str | None = None
    origin: str | None = None  # where the events came from


class WindowPlan(NamedTuple):
    """Where the segments of one window lie."""

    plan: Plan
    duration: float | None  # in seconds, if it is the same for all


@dataclass(frozen=True)
class Task:
    """A kind of task. The defaults suit one that needs no events of its own."""

    #: What protocols and stored results call it.
    name: str
    #: Whether segments follow events. If not, they can share no envelope.
    locked: bool = True
    #: Whether they repeat a movement. Tests then use envelope control under every
    #: protocol, because the movement alone would pass for coherence.
    repeats_movement: bool = False
    #: Whether coherence can be mapped over the cycle.
    has_cycle: bool = False
    #: Whether each segment is also paired with the next one, as a control.
    has_shuffle_controls: bool = False

    def detect(self, raw: mne.io.BaseRaw, protocol: Protocol) -> bool:
        """Tell whether a recording shows this task, when the user has named none."""
        return False

    def find_events(self, raw: Any, protocol: Protocol) -> tuple[Any, str]:
        """Mark the events that all pairs share; also say where they came from."""
        return raw, ""

    def mark(
        self,
        raw: mne.io.BaseRaw,
        protocol: Protocol,
        channels: list[str],
        side: str | None,
    ) -> Marked:
        """Pick one part's channels, and find any events that depend on them."""
        return Marked(raw, pick_and_clean(raw, channels, protocol))

    def plan(
        self, raw: mne.io.BaseRaw, protocol: Protocol, side: str | None
    ) -> dict[str, WindowPlan]:
        """List the segments of each window."""
        raise TypeError(f"The task {self.name!r} is cut already.")

    def realignment(
        self, raw: mne.io.BaseRaw, protocol: Protocol, side: str | None
    ) -> pd.DataFrame:
        """Give each mark's ``onset`` and the ``shift`` that the muscles agree on."""
        raise TypeError(f"The task {self.name!r} has no cycle.")

    def move(self, raw: mne.io.BaseRaw, moves: pd.DataFrame, side: str | None) -> None:
        """Shift the marks in place, by rows of that table."""
        raise TypeError(f"The task {self.name!r} has no cycle.")

    def side_tables(
        self,
        marked: Marked,
        unrectified: mne.io.BaseRaw,
        protocol: Protocol,
        muscles: list[str],
    ) -> dict[str, pd.DataFrame]:
        """Tabulate the movement itself."""
        return {}

    def describe(self, protocol: Protocol, recording: Mapping[str, Any]) -> str:
        """Complete the sentence "Segments were ..." of a methods paragraph."""
        return "the epochs given"


class _Gait(Task):
    def detect(self, raw: mne.io.BaseRaw, protocol: Protocol) -> bool:
        return shows_steps(raw, protocol)

    def find_events(self, raw: Any, protocol: Protocol) -> tuple[Any, str]:
        return with_gait_events(raw, protocol)

    def mark(
        self,
        raw: mne.io.BaseRaw,
        protocol: Protocol,
        channels: list[str],
        side: str | None,
    ) -> Marked:
        return Marked(raw, pick_and_clean(raw, channels, protocol), side)

    def plan(
        self, raw: mne.io.BaseRaw, protocol: Protocol, side: str | None
    ) -> dict[str, WindowPlan]:
        phases: Mapping[str, Any] = protocol.phases
        if not phases and not protocol.windows:
            phases = {"stride": None}
        plans = {
            name: WindowPlan(plan_gait(raw, str(side), phase, None), None)
            for name, phase in phases.items()
        }
        for name, (first, last) in protocol.windows.items():
            plan = plan_gait(raw, str(side), None, (first, last))
            plans[name] = WindowPlan(plan, last - first)
        return plans

    def realignment(
        self, raw: mne.io.BaseRaw, protocol: Protocol, side: str | None
    ) -> pd.DataFrame:
        return realignment(raw, str(side))

    def move(self, raw: mne.io.BaseRaw, moves: pd.DataFrame, side: str | None) -> None:
        replace_marks(raw, HEEL_STRIKE, str(side), moves["onset"] + moves["shift"])

    def side_tables(
        self,
        marked: Marked,
        unrectified: mne.io.BaseRaw,
        protocol: Protocol,
        muscles: list[str],
    ) -> dict[str, pd.DataFrame]:
        return measure_gait(marked.raw, str(marked.side), protocol, muscles)

    def describe(self, protocol: Protocol, recording: Mapping[str, Any]) -> str:
        parts = []
        for phase in protocol.phases.values():
            if isinstance(phase, str):
                parts.append(f"the {phase} phase")
            else:
                parts.append(f"{phase[0]:g}–{phase[1]:g} % of each stride")
        for first, last in protocol.windows.values():
            parts.append(f"{first:g} to {last:g} s from heel strike")
        what = " and ".join(parts) or "whole strides"
        what += f", with gait events from the {recording['events']}"
        if protocol.realign:
            what += f", and heel strikes {_REALIGNED}"
        return what


class _Cycle(Task):
    def detect(self, raw: mne.io.BaseRaw, protocol: Protocol) -> bool:
        marked = protocol.cycle in raw.annotations.description
        return marked or protocol.cycle_channel is not None

    def find_events(self, raw: Any, protocol: Protocol) -> tuple[Any, str]:
        return with_cycles(raw, protocol)

    def plan(
        self, raw: mne.io.BaseRaw, protocol: Protocol, side: str | None
    ) -> dict[str, WindowPlan]:
        phases, windows = self.extents(protocol)
        event, end = protocol.cycle, protocol.cycle_end
        plans = {
            name: WindowPlan(plan_cycles(raw, event, phase, None, end), None)
            for name, phase in phases.items()
        }
        for name, (first, last) in windows.items():
            plan = plan_cycles(raw, event, None, (first, last), end)
            plans[name] = WindowPlan(plan, last - first)
        return plans

    def realignment(
        self, raw: mne.io.BaseRaw, protocol: Protocol, side: str | None
    ) -> pd.DataFrame:
        labels = filter(None, (protocol.cycle, protocol.cycle_end))
        tables = [cycle_realignment(raw, label).assign(label=label) for label in labels]
        return pd.concat(tables, ignore_index=True)

    def move(self, raw: mne.io.BaseRaw, moves: pd.DataFrame, side: str | None) -> None:
        for label, rows in moves.groupby("label"):
            move_label(raw, str(label), rows)

    def describe(self, protocol: Protocol, recording: Mapping[str, Any]) -> str:
        phases, windows = self.extents(protocol)
        parts = [f"{a:g}–{b:g} % of each cycle" for a, b in phases.values()]
        parts += [f"{a:g} to {b:g} s from its start" for a, b in windows.values()]
        until = repr(protocol.cycle_end) if protocol.cycle_end else "the next"
        return (
            f"{' and '.join(parts)}, where a cycle ran from each {protocol.cycle!r} to "
            f"{until}, with marks from the {recording['events']}"
            + (f", and marks {_REALIGNED}" if protocol.realign else "")
        )

    @staticmethod
    def extents(protocol: Protocol) -> tuple[Mapping[str, Any], Mapping[str, Any]]:
        """Give phases and windows; those of an "auto" protocol are of the stride."""
        if protocol.segments == "auto" or not (protocol.phases or protocol.windows):
            return {"cycle": (0.0, 100.0)}, {}
        return protocol.phases, protocol.windows


class _Cue(Task):
    def plan(
        self, raw: mne.io.BaseRaw, protocol: Protocol, side: str | None
    ) -> dict[str, WindowPlan]:
        duration = _duration(protocol)
        cue, start, count = protocol.cue, protocol.start, protocol.n_per_cue
        plan = plan_cues(raw, cue, start, duration, count)
        return {"hold": WindowPlan(_while_firing(plan, protocol), duration)}

    def describe(self, protocol: Protocol, recording: Mapping[str, Any]) -> str:
        return (
            f"{protocol.n_per_cue} × {protocol.duration:g} s from {protocol.start:g} s "
            "after each cue"
        )


class _Burst(Task):
    def mark(
        self,
        raw: mne.io.BaseRaw,
        protocol: Protocol,
        channels: list[str],
        side: str | None,
    ) -> Marked:
        if "burst" in raw.annotations.description:
            return super().mark(raw, protocol, channels, side)
        muscles = of_kinds(raw.info, ("emg",), channels)
        timer = protocol.burst_channel or (muscles or channels)[0]
        signals = pick_and_clean(raw, [*channels, timer], protocol)
        return Marked(raw, mark_bursts(signals, timer), origin=timer)

    def plan(
        self, raw: mne.io.BaseRaw, protocol: Protocol, side: str | None
    ) -> dict[str, WindowPlan]:
        duration = _duration(protocol)
        return {"burst": WindowPlan(plan_bursts(raw, duration), duration)}

    def side_tables(
        self,
        marked: Marked,
        unrectified: mne.io.BaseRaw,
        protocol: Protocol,
        muscles: list[str],
    ) -> dict[str, pd.DataFrame]:
        return measure_bursts(unrectified, muscles)

    def describe(self, protocol: Protocol, recording: Mapping[str, Any]) -> str:
        return f"{protocol.duration:.3g} s centred on each peak of wavelet intensity"


class _Fixed(Task):
    def plan(
        self, raw: mne.io.BaseRaw, protocol: Protocol, side: str | None
    ) -> dict[str, WindowPlan]:
        duration = _duration(protocol)
        plan = plan_fixed(raw, duration, protocol.overlap)
        return {"hold": WindowPlan(_while_firing(plan, protocol), duration)}

    def describe(self, protocol: Protocol, recording: Mapping[str, Any]) -> str:
        text = f"consecutive {protocol.duration:g} s stretches"
        if protocol.overlap:
            text += f" overlapping by {protocol.overlap:g} s"
        return text


GAIT = _Gait("gait", repeats_movement=True, has_cycle=True)
CYCLE = _Cycle("cycle", repeats_movement=True, has_cycle=True)
CUE = _Cue("cue")
BURST = _Burst("burst", repeats_movement=True, has_shuffle_controls=True)
FIXED = _Fixed("fixed", locked=False)
EPOCHS = Task("epochs")
TASKS = {task.name: task for task in (GAIT, CYCLE, CUE, BURST, FIXED, EPOCHS)}


def choose_task(inst: mne.io.BaseRaw | mne.BaseEpochs, protocol: Protocol) -> Task:
    """Give the task that a protocol names, or that the recording shows."""
    if isinstance(inst, mne.BaseEpochs):
        return Task(EPOCHS.name, repeats_movement=_are_movements(inst, protocol))
    if protocol.segments != "auto":
        return TASKS[protocol.segments]
    for task in TASKS.values():
        if task.detect(inst, protocol):
            return task
    if plate_names(inst):
        warn(
            "The force plates show no steps, so this is taken as a steady contraction. "
            "If it is walking, give the events: the result would be wrong without them."
        )
    return FIXED


def _are_movements(epochs: mne.BaseEpochs, protocol: Protocol) -> bool:
    """Tell strides and bursts, by the protocol or by the epochs' own labels."""
    if _are_tiles(epochs):
        return False
    if TASKS.get(protocol.segments, FIXED).repeats_movement:
        return True
    if epochs.metadata is not None and {"stride", "cycle"} & set(epochs.metadata):
        return True
    return any(
        label == "burst" or label.startswith("stride/") or read_label(label)
        for label in epochs.event_id
    )


def _are_tiles(epochs: mne.BaseEpochs) -> bool:
    """Tell the segments of ``fixed_epochs``, which lie on an even grid."""
    steps = np.diff(epochs.events[:, 0])
    if list(epochs.event_id) != ["segment"] or not (steps > 0).any():
        return False
    return not (steps % steps[steps > 0].min()).any()


def _while_firing(plan: Plan, protocol: Protocol) -> Plan:
    """Drop the segments in which motor units start, stop or rest."""
    if protocol.motor_units:
        raw = plan.raw
        fire = {n for n in raw.ch_names if raw[raw.ch_names.index(n)][0].any()}
        pools = pools_in(raw.info).values()
        drop_unsteady(plan, [[n for n in pool if n in fire] or pool for pool in pools])
    return plan


def _duration(protocol: Protocol) -> float:
    if protocol.duration is None:  # Protocol refuses this when it is made
        raise TypeError(f"Protocol {protocol.name!r} has no duration.")
    return protocol.duration
