"""Finding the cycles that a protocol needs."""

import mne

from ..._errors import InputError, listing, unknown
from ..._logging import warn
from ...events._cycles import mark_cycles
from ...protocol._protocol import Protocol
from .channels._legs import muscles_of
from .channels._names import find_name
from .channels._pairs import flat_channels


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
        marked = mark_cycles(raw, channel, label=label, source=protocol.cycle_source)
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
    muscles = [name for name in muscles_of(raw.info) if name not in raw.info["bads"]]
    muscles = [name for name in muscles if name not in flat_channels(raw, [name])]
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
    return marked, "muscles' own bursts"
