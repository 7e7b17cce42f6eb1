"""OT Bioelettronica's MATLAB export, with the motor units that OTBioLab+ found."""

import re
from typing import Any

import numpy as np

from ...._errors import listing
from ...._logging import warn
from ...core._recording import Recording, Signal
from ...core._units import ELECTRIC, UNSCALED, parse_unit
from ._spike_trains import group_prefixes, spike_trains
from ._variables import read_struct

OTB = {"data": "Data", "sfreq": "SamplingFrequency", "names": "Description"}
_NOT_EMG = re.compile(
    r"decomposition|acquired data|(performed|requested) path|^aux"
    r"|force|torque|load ?cell|trigger|\bsync|\bramp\b|\bbuffer\b",
    re.IGNORECASE,
)
# As in "1 - 4 - Decomposition of Soleus - IN 1 (Channel 1->64) - GR08MM1305 (3)".
_UNIT = re.compile(r"(?:(?!source).)*?decomposition of\s*(.*?)\s*(?:\(\d+\))?", re.I)


def read_otb(content: dict[str, Any]) -> Recording:
    """Read the matrix, whose descriptions end in the unit."""
    time = {"time": "Time"} if "Time" in content else {}
    recording = read_struct(content, None, OTB | time)
    for signal in recording.signals:
        if found := re.fullmatch(r"(.*)\[(.*)\]", signal.name):
            signal.name, signal.unit = found[1].strip(), found[2].strip()
        electric = (parse_unit(signal.unit) or UNSCALED).code in ELECTRIC
        signal.kind = "emg" if electric and not _NOT_EMG.search(signal.name) else "misc"
    if grids := _decomposed(recording.signals):
        _name_units(recording, grids)
    return recording


def _decomposed(signals: list[Signal]) -> dict[str, list[Signal]]:
    """Find the columns of 0 and 1 that are motor units, grid by grid."""
    grids: dict[str, list[Signal]] = {}
    blurred = []
    for signal in signals:
        if found := _UNIT.fullmatch(signal.name):
            size = np.abs(np.nan_to_num(signal.data))
            if np.isin(size, [0, size.max()]).all():
                grids.setdefault(found[1], []).append(signal)
            elif np.mean(size > 0.1 * size.max()) < 0.2:  # spikes, but interpolated
                blurred.append(signal.name)
    if blurred:
        warn(
            f"{listing(blurred, 2)} holds values other than 0 and 1, so it is not read "
            "as a motor unit. Export the decomposition unfiltered, at its own rate."
        )
    return grids


def _name_units(recording: Recording, grids: dict[str, list[Signal]]) -> None:
    """Rename the units in place, and leave out those that never discharge."""
    prefixes = group_prefixes([grid.partition(" - ")[0].strip() for grid in grids])
    units = {}
    for prefix, signals in zip(prefixes, grids.values(), strict=True):
        for i, signal in enumerate(signals, 1):
            signal.name, signal.unit = f"{prefix}MU{i}", None
            units[signal.name] = np.flatnonzero(np.nan_to_num(signal.data)) + 1
    first = recording.signals[0]
    has_emg = any(signal.kind == "emg" for signal in recording.signals)
    trains = spike_trains(units, first.sfreq, len(first.data), has_emg)
    for signal in recording.signals:
        signal.data = trains.get(signal.name, signal.data)
    empty = units.keys() - trains.keys()
    recording.signals = [s for s in recording.signals if s.name not in empty]
