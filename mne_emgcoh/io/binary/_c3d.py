"""C3D files: what their channels, markers and events mean."""

import os
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from mne.io.constants import FIFF
from numpy.typing import NDArray

from ..._errors import listing
from ..._gait_labels import read_label, read_side
from ..._logging import warn
from ..core._channel_types import guess_kinds
from ..core._clock import Event
from ..core._recording import Recording, Signal
from ..core._units import parse_unit
from ._c3d_layout import read_stored
from ._c3d_parameters import Group, numbers, texts
from ._c3d_plates import read_plates

_OUTPUTS = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS")
_NOT_A_MARKER = re.compile(r"\*\d+|\W*|.*(?:Angles?|Force|Moment|Power|GRF)")
_MOST_VOLTS = 15.0  # no converter's range is wider


def is_c3d(path: Path, head: bytes) -> bool:
    """Look for the key byte, and a processor type where the first byte points."""
    if head[1:2] != b"P" or not head[0] or b"\0" not in head[:512]:
        return False
    processor = head[(head[0] - 1) * 512 + 3 :][:1]
    return processor in (b"T", b"U", b"V") or path.suffix.lower() == ".c3d"


def read_c3d(path: str | os.PathLike[str]) -> Recording:
    """Read analog channels, force plates, markers and events."""
    stored = read_stored(Path(path))
    groups, people = stored.groups, _people(stored.groups)
    frame = Signal("", np.empty(0), stored.rate, stored.first / stored.rate)
    data, unscaled = _scaled(stored.analogs, groups["ANALOG"])
    sample = replace(frame, sfreq=stored.rate * stored.ratio)
    analogs = _analogs(groups["ANALOG"], data, sample, people)
    if unscaled:
        warn(
            "The file gives no scale factor for "
            f"{listing([analogs[i].name for i in unscaled], 4)}, so the values are as "
            "stored and have no unit. Coherence is not affected."
        )
    for i in unscaled:
        analogs[i].unit = None
    metres = _metres(groups["POINT"], stored.points)
    platform = {
        name: value
        for name, value in groups.get("FORCE_PLATFORM", {}).items()
        if value.dtype.kind != "U"
    }
    plates, replaced = read_plates(platform, analogs, metres, unscaled)
    signals = [signal for i, signal in enumerate(analogs) if i not in replaced]
    _doubt_volts(signals)
    markers = _markers(groups["POINT"], stored.points * metres, frame, people)
    events = _events(groups.get("EVENT", {}), people) or stored.header_events
    return Recording(signals + plates + markers, events)


def _people(groups: dict[str, Group]) -> list[str]:
    subjects = groups.get("SUBJECTS", {})
    names = texts(subjects, "NAMES") + texts(subjects, "LABEL_PREFIXES")
    names += texts(groups.get("EVENT", {}), "SUBJECTS")
    return sorted({n.strip(":_") for n in names} - {""}, key=len, reverse=True)


def _anonymous(label: str, people: list[str]) -> str:
    for name in people:
        label = re.sub(rf"(?<![^\W_]){re.escape(name)}[:_]", "", label)
    return label


def _scaled(stored: NDArray[Any], group: Group) -> tuple[NDArray[Any], list[int]]:
    """Apply offsets and scales; also list the channels that have no scale."""
    count, is_integer = len(stored), stored.dtype.kind == "i"
    if not count:
        return stored, []
    offset, scale = (
        np.array((numbers(group, key) + [np.nan] * count)[:count])
        for key in ("OFFSET", "SCALE")
    )
    if is_integer and np.isnan(offset).any():
        warn("The file lacks ANALOG:OFFSET, so the zero of some channels may be wrong.")
    offset = np.nan_to_num(offset)
    scale *= (numbers(group, "GEN_SCALE") or [1.0])[0]
    data = stored.astype(float, order="C")
    if _is_unsigned(stored, offset, texts(group, "FORMAT", 1)[0].upper()):
        offset %= 2**16
        if is_integer:
            data %= 2**16
    # A scale of 0 is harmless on an input that holds nothing.
    unscaled = ~np.isfinite(scale) | ((scale == 0) & (data != data[:, :1]).any(axis=1))
    data -= offset[:, None]
    data *= np.where(unscaled, 1.0, scale)[:, None]
    return data, np.flatnonzero(unscaled).tolist()


def _is_unsigned(stored: NDArray[Any], offset: NDArray[Any], stated: str) -> bool:
    """Tell whether counts run from 0 to 65535, which many files omit or misstate."""
    # Only an unsigned converter has its zero near 32768.
    unsigned = stated == "UNSIGNED" or bool(np.median(np.abs(offset)) > 30_000)
    if stored.dtype.kind != "i" or stored.shape[1] < 100:
        return unsigned
    # Read the wrong way, a signal leaps over the whole range whenever it passes zero.
    counts = stored[:, :20_000].astype(int)
    readings = (counts % 2**16, counts) if unsigned else (counts, counts % 2**16)
    leaps, otherwise = ((np.abs(np.diff(x)) > 60_000).mean(axis=1) for x in readings)
    if (leaps > 0.01).mean() > 0.5 and otherwise.max() < 0.001:
        warn(
            f"The analog samples are read as {'' if unsigned else 'un'}signed numbers: "
            "by the file's ANALOG:FORMAT they would leap over their whole range."
        )
        return not unsigned
    return unsigned


def _analogs(
    group: Group, data: NDArray[Any], like: Signal, people: list[str]
) -> list[Signal]:
    labels, notes, units = (
        texts(group, key, len(data)) for key in ("LABELS", "DESCRIPTIONS", "UNITS")
    )
    labels = [_anonymous(label, people) for label in labels]
    # A label that says what the channel is wins over the device's description.
    named = guess_kinds(labels, units, assume_emg=False)
    possible = guess_kinds(labels, units, assume_emg=True)
    described = guess_kinds(notes, units, assume_emg=False)
    # GRF is also the French "grand fessier"; a force has no bursts to mislead.
    notes = [re.sub(r"(?i)\bgrf\b", "", note) for note in notes]
    other = guess_kinds(notes, units, assume_emg=True)
    signals = []
    for i, values in enumerate(data):
        kind = named[i]
        if kind == "misc" and possible[i] == other[i] == "emg":
            likely = described[i] == "emg" or _has_bursts(values, like.sfreq)
            kind = "emg" if likely and not _is_two_level(values) else "misc"
        signals.append(
            replace(like, name=labels[i], data=values, unit=units[i], kind=kind)
        )
    return signals


def _doubt_volts(signals: list[Signal]) -> None:
    """Take away, in place, a unit of voltage that the values rule out.

    "V" is what a writer puts when it knows nothing, also over converter counts. The
    quiet channels of an amplifier have the same unit as its loud ones.
    """
    for spelling in {signal.unit for signal in signals}:
        unit = parse_unit(spelling)
        if unit is None or unit.code != FIFF.FIFF_UNIT_V:
            continue
        alike = [signal for signal in signals if signal.unit == spelling]
        limit = _MOST_VOLTS / unit.scale
        beyond = {s.kind for s in alike if (np.abs(s.data) > limit).mean() > 0.005}
        for signal in alike:
            # Another device's large values say nothing about the EMG's amplifier.
            if "emg" in beyond or signal.kind in beyond:
                signal.unit = None


def _is_two_level(values: NDArray[Any]) -> bool:
    """Tell a switch, a dead input or one that swings from rail to rail."""
    low, high = values.min(), values.max()
    return bool(
        (np.minimum(values - low, high - values) <= (high - low) / 10).mean() > 0.8
    )


def _has_bursts(values: NDArray[Any], sfreq: float) -> bool:
    """Tell a signal of mostly over 20 Hz whose strength comes and goes, as EMG's."""
    block = max(round(0.05 * sfreq), 2)
    if values.size < 10 * block:
        return False
    power = values[: values.size // block * block].reshape(-1, block).var(axis=1)
    quiet, loud = np.quantile(power, [0.1, 0.9])
    return bool(power.mean() > 0.6 * values.var() and loud > 4 * quiet > 0)


def _metres(group: Group, points: NDArray[Any]) -> float:
    """Give the metres in the file's unit of length: mm, unless it says otherwise."""
    if unit := parse_unit(texts(group, "UNITS", 1)[0]):
        return unit.scale
    seen = np.abs(points[np.isfinite(points)])
    return 1.0 if seen.size and 0 < np.quantile(seen, 0.9) < 20 else 1e-3


def _markers(
    group: Group, points: NDArray[Any], like: Signal, people: list[str]
) -> list[Signal]:
    labels = texts(group, "LABELS", points.shape[1])
    outputs = {label for key in _OUTPUTS for label in texts(group, key)}
    for label in labels:  # Plug-in Gait stores each segment's axes as four points
        axes = {label[:-1] + end for end in "OALP"}
        if axes <= set(labels):
            outputs |= axes
    signals, seen, owners = [], Counter[str](), dict[str, str]()
    for label, xyz in zip(labels, points.swapaxes(0, 1), strict=True):
        name = _anonymous(label, people).rpartition(":")[2]
        xyz = np.where(xyz.any(axis=0), xyz, np.nan)  # some write a gap as 0, 0, 0
        if label in outputs or _NOT_A_MARKER.fullmatch(name) or np.isnan(xyz).all():
            continue
        if owners.setdefault(name, label) != label:
            warn("The file has markers of several people; later names end in -2.")
        seen[name] += 1
        name += f"-{seen[name]}" if seen[name] > 1 else ""
        signals += [
            replace(like, name=f"{name}_{axis}", data=x, unit="m", kind="marker")
            for axis, x in zip("xyz", xyz, strict=True)
        ]
    return signals


def _events(group: Group, people: list[str]) -> list[Event]:
    times = np.array(numbers(group, "TIMES"), float)
    count = min(times.size // 2, int((numbers(group, "USED") or [times.size])[0]))
    seconds = 60 * times[0 : 2 * count : 2] + times[1 : 2 * count : 2]
    contexts, labels = (texts(group, key, count) for key in ("CONTEXTS", "LABELS"))
    events = []
    for second, context, label in zip(seconds, contexts, labels, strict=True):
        text = _anonymous(_with_side(label, context), people)
        events.append((round(float(second), 6), 0.0, text or "Event"))
    return sorted(events)


def _with_side(label: str, context: str) -> str:
    """Put the context's side before an event's label, unless that has its own."""
    side, gait = read_side(context), read_label(label)
    if side is None or side in label.lower() or (gait and gait[1] == side):
        return label
    word = context if context.lower() == side else side.capitalize()
    return f"{word} {label}".strip()
