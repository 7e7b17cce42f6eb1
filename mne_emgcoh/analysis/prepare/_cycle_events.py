"""Finding the cycles that a protocol needs."""

import mne
import numpy as np

from ..._errors import InputError, listing, unknown
from ..._logging import warn
from ...events._cycle_table import event_times
from ...events._cycles import find_cycles, mark_cycles, with_cycle_marks
from ...events.cycles._muscles import mean_shapes
from ...protocol._protocol import Protocol
from ._trials import Trial
from .channels._legs import muscles_of
from .channels._names import find_name
from .channels._pairs import flat_channels

_BURSTS = "bursts"
_ANOTHER_BURST = 0.12  # of the cycle; marks at the same burst differ by far less


def with_cycles(raw: mne.io.BaseRaw, protocol: Protocol) -> tuple[mne.io.BaseRaw, str]:
    """Keep marked cycles, or else find them; also say where they came from."""
    label, labels = protocol.cycle, sorted(set(raw.annotations.description.tolist()))
    if channel := protocol.cycle_channel:
        channel = find_name(channel, raw.ch_names) or channel
        if label in labels:
            warn(
                f"The marks {label!r} are replaced by the cycles in {channel!r}. To "
                "keep them, leave out cycle_channel (--cycle-channel)."
            )
        times, source = find_cycles(raw, channel, protocol.cycle_source)
        marked = with_cycle_marks(raw, times, label)
        if source == "emg":
            return marked, f"{_BURSTS} in {channel}"
        if channel in muscles_of(raw.info):  # a plain table has every channel as EMG
            marked.set_channel_types({channel: "misc"}, on_unit_change="ignore")
        return marked, f"channel {channel}"
    if label in labels:
        return raw, "annotations"
    if labels and (label != Protocol.cycle or protocol.cycle_end):
        raise unknown("annotation", label, labels)
    return _from_muscles(raw, protocol, labels)


def _from_muscles(
    raw: mne.io.BaseRaw, protocol: Protocol, labels: list[str]
) -> tuple[mne.io.BaseRaw, str]:
    usable = [name for name in labels if not name.upper().startswith(("BAD", "EDGE"))]
    remedy = "name a trigger or an angle with cycle_channel (--cycle-channel)"
    if usable:
        remedy += f", or one of the labels {listing(usable, 4)} with cycle (--cycle)"
    missing = f"No annotation is called {protocol.cycle!r}"
    muscles = _live_muscles(raw)
    if protocol.cycle != Protocol.cycle or protocol.cycle_end or not muscles:
        raise InputError(f"{missing}. Give an event table (--events), or {remedy}.")
    try:
        marked = mark_cycles(raw, muscles, source="emg")
    except InputError:
        raise InputError(
            f"{missing}, and the muscles show no cycles. For a steady contraction use "
            f"the protocol 'hold'; for a movement, {remedy}."
        ) from None
    warn(
        f"{missing}, so the cycles were found from the bursts of "
        f"{listing(muscles, 4)}, and each starts where {muscles[0]} becomes active. "
        f"To start them elsewhere, {remedy}."
    )
    return marked, f"{_BURSTS} of the muscles"


def _live_muscles(raw: mne.io.BaseRaw) -> list[str]:
    good = [name for name in muscles_of(raw.info) if name not in raw.info["bads"]]
    return [name for name in good if not flat_channels(raw, [name])]


def with_one_start(trials: list[Trial], origin: str, label: str) -> list[Trial]:
    """Make marks from muscles start at the same burst in all trials of a visit."""
    usable = {trial.name: trial.data for trial in trials if not trial.problem}
    if len(usable) < 2 or not origin.startswith(_BURSTS):
        return trials
    live = [set(_live_muscles(raw)) for raw in usable.values()]
    if not (muscles := sorted(set.intersection(*live))):
        return trials
    starts = {name: event_times(raw, label) for name, raw in usable.items()}
    shapes = {
        name: mean_shapes(raw.get_data(muscles), raw.info["sfreq"], starts[name])
        for name, raw in usable.items()
    }
    # The trial that is most like the others gives the start.
    total = np.sum(list(shapes.values()), axis=0)
    model = max(shapes.values(), key=lambda shape: np.sum(shape * total))
    for name, shape in shapes.items():
        fits = [np.sum(np.roll(shape, -n, 1) * model) for n in range(shape.shape[1])]
        share = np.argmax(fits) / len(fits)
        if min(share, 1 - share) > _ANOTHER_BURST:
            moved = starts[name][:-1] + share * np.diff(starts[name])
            usable[name] = with_cycle_marks(usable[name], moved, label)
            warn(
                f"Trial {name}: its cycles were found from another burst than in the "
                f"other trials, so the marks were moved on by {100 * share:.0f} %."
            )
    return [trial._replace(data=usable.get(trial.name, trial.data)) for trial in trials]
