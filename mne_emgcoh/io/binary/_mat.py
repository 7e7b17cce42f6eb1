"""MATLAB files through pymatreader, and the exports that describe themselves."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..._errors import InputError, listing
from ..._logging import warn
from ..._optional import require
from ..core._clock import Event
from ..core._recording import Recording, Signal
from ._spike2 import marker_label
from .matlab._cells import is_hdf5
from .matlab._decompositions import read_decomposition
from .matlab._fieldtrip import is_fieldtrip, read_fieldtrip
from .matlab._otb import OTB, read_otb
from .matlab._variables import read_struct


def read_mat(
    path: Path, sfreq: float | None = None, variables: Any = None
) -> Recording | mne.io.BaseRaw:
    """Read a program's export, a motor-unit decomposition, or plain variables."""
    reader = require("pymatreader", "Reading .mat files")
    if variables is None and (raw := read_decomposition(path, sfreq)) is not None:
        return raw
    # A FieldTrip structure's history of settings can be larger than its data.
    content = reader.read_mat(str(path), ignore_fields=["previous"])
    content = {k: v for k, v in content.items() if not k.startswith("__")}
    if is_hdf5(path):
        content = _in_order(content)
    chosen = _chosen_struct(content, variables)
    if variables is not None and chosen is None:
        return read_struct(content, sfreq, variables)
    structs = {k: v for k, v in content.items() if isinstance(v, dict)}
    if any({"title", "interval", "values"} <= s.keys() for s in structs.values()):
        return _spike2(structs)
    if set(OTB.values()) <= content.keys():
        return read_otb(content)
    if is_fieldtrip(content):  # saved with -struct
        return read_fieldtrip(content, path.stem)
    if described := [name for name in structs if _describes_itself(structs[name])]:
        name = chosen or described[0]
        if len(described) > 1 and chosen is None:
            warn(
                f"{path.name} holds the structures {listing(described)}, and only the "
                f"first is read. For another, give variables={described[1]!r}."
            )
        if is_fieldtrip(structs[name]):
            return read_fieldtrip(structs[name], name)
        if (raw := read_decomposition(path, sfreq, name)) is not None:
            return raw
    if {"datastart", "dataend"} <= content.keys():
        raise InputError(
            f"{path.name} is LabChart's MATLAB export, with all channels in one "
            "vector. Export it from LabChart as text instead."
        )
    return read_struct(content, sfreq, {})


def _describes_itself(value: Any) -> bool:
    return is_fieldtrip(value) or (isinstance(value, dict) and "MUPulses" in value)


def _chosen_struct(content: dict[str, Any], variables: Any) -> str | None:
    """Give the FieldTrip or DEMUSE struct, if that is all that the user names."""
    if isinstance(variables, dict) and list(variables) == ["data"]:
        variables = variables["data"]
    if isinstance(variables, list | tuple) and len(variables) == 1:
        variables = variables[0]
    if isinstance(variables, str) and _describes_itself(content.get(variables)):
        return variables
    return None


def _in_order(value: Any) -> Any:
    """Sort fields by name, since pymatreader gives those of 7.3 files at random."""
    if not isinstance(value, dict):
        return value

    def natural(name: str) -> list[Any]:
        return [int(p) if p.isdecimal() else p for p in re.split(r"(\d+)", name)]

    return {name: _in_order(value[name]) for name in sorted(value, key=natural)}


def _string(value: Any) -> str:
    """Give a text field, which MATLAB stores as an empty array when blank."""
    return value.strip("\0 ") if isinstance(value, str) else ""


def _spike2(structs: dict[str, dict[str, Any]]) -> Recording:
    """Read one struct a channel."""
    signals, events = [], []
    for key, channel in structs.items():
        title = _string(channel.get("title")) or key
        if {"interval", "values", "start"} <= channel.keys() and (
            np.ndim(channel["values"]) == 1
        ):
            values = np.asarray(channel["values"])
            # Exports as floats keep scale and offset, though already applied.
            if values.dtype == np.int16 and "scale" in channel:
                values = values * float(channel["scale"]) + channel.get("offset", 0)
            kind = None if "units" in channel else "misc"  # events counted in bins
            timing = round(1 / channel["interval"], 9), float(channel["start"])
            unit = _string(channel.get("units"))
            signals.append(Signal(title, values, *timing, unit, kind))
        elif "times" in channel:
            events += _spike2_events(title, channel)
    return Recording(signals, events, assume_emg=True)


def _spike2_events(title: str, channel: dict[str, Any]) -> list[Event]:
    """Label an event channel's times by text, level or marker code."""
    times = np.ravel(channel["times"])
    labels = [title] * times.size
    if not times.size:
        return []
    if "text" in channel:
        labels = [_string(text) or title for text in np.ravel(channel["text"])]
    elif "level" in channel:
        labels = [f"{title}/{int(level)}" for level in np.ravel(channel["level"])]
    elif "codes" in channel:
        codes = np.reshape(channel["codes"], (times.size, -1))[:, 0]
        labels = [marker_label(title, int(code)) for code in codes]
    return [(float(t), 0.0, label) for t, label in zip(times, labels, strict=True)]
