"""Laying channels.tsv over a recording: types, units and bad channels."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from mne.io.constants import FIFF

from ...._errors import InputError, listing
from ...._logging import warn
from ...core._units import ELECTRIC, Unit, parse_unit
from ._sidecars import read_tsv

_TYPES = {
    **{kind: kind for kind in ("emg", "eeg", "ecg", "eog", "ecog", "seeg", "dbs")},
    **{"heog": "eog", "veog": "eog", "ekg": "ecg", "trig": "stim"},
    **{"resp": "resp", "gsr": "gsr", "temp": "temperature"},
}
_MICROVOLT = Unit(1e-6, FIFF.FIFF_UNIT_V)
_MOST_VOLTS = 0.02  # no EEG or EMG has a larger standard deviation


class Described(NamedTuple):
    """One row of channels.tsv; ``kind`` is None where the file's own type stands."""

    kind: str | None
    unit: str
    bad: bool


def describe(path: Path, names: Sequence[str]) -> dict[str, Described]:
    """Give the table's row for each of the recording's channels that has one."""
    table = read_tsv(path)
    if table.empty:
        return {}
    if "name" not in table:
        raise InputError(f"{path.name} has no column 'name'. Correct its header.")
    rows = [
        Described(
            _kind(row.get("type", "")),
            row.get("units", row.get("unit", "")),
            row.get("status", "").casefold() == "bad",
        )
        for row in table.to_dict("records")
    ]
    places = _match(names, table["name"].tolist(), path.name)
    return {name: rows[place] for name, place in places.items()}


def _kind(stated: str) -> str | None:
    stated = stated.casefold()
    # MEG files know their sensors better than the sidecar's few types do.
    if not stated or stated.startswith("meg") or stated == "hlu":
        return None
    return _TYPES.get(stated, "misc")


def _match(names: Sequence[str], listed: list[str], table: str) -> dict[str, int]:
    """Pair channels with rows by name, or by order where the names do not agree."""
    folded = [" ".join(name.split()).casefold() for name in listed]
    places = {}
    for name in names:
        key = " ".join(name.split()).casefold()
        if listed.count(name) == 1:
            places[name] = listed.index(name)
        elif folded.count(key) == 1:
            places[name] = folded.index(key)
    unmatched = [name for name in names if name not in places]
    in_order = all(places.get(name, i) == i for i, name in enumerate(names))
    if unmatched and in_order and len(names) == len(listed):
        pairs = [f"{n} as {listed[i]}" for i, n in enumerate(names) if n in unmatched]
        warn(
            f"{table} names channels differently from the recording, so its rows are "
            f"taken in order: {listing(pairs, 3)}. The recording's names are kept."
        )
        return {name: i for i, name in enumerate(names)}
    # Some of MNE's readers make this trigger channel themselves.
    if unmatched := [name for name in unmatched if name != "STI 014"]:
        warn(
            f"{table} has no single row for {listing(unmatched, 4)}, so their types "
            "come from the recording. Give each channel one row there."
        )
    elif absent := [n for i, n in enumerate(listed) if i not in places.values()]:
        warn(f"{table} lists {listing(absent, 4)}, which the recording does not hold.")
    return places


def apply_channels(raw: mne.io.BaseRaw, described: Mapping[str, Described]) -> None:
    """Set types, bad channels and the units that the file lacks, in place."""
    for i, old in enumerate(raw.get_channel_types()):
        channel = raw.info["chs"][i]
        name, code = channel["ch_name"], channel["unit"]
        if (row := described.get(name)) is None:
            continue
        if row.kind not in (None, old):
            channel["unit"] = FIFF.FIFF_UNIT_NONE  # MNE refuses to retype newtons
            _retype(raw, name, row.kind)
        unit = parse_unit(row.unit)
        if unit and code == FIFF.FIFF_UNIT_NONE and "stim" not in (old, row.kind):
            raw[i] = raw.get_data([i]) * unit.scale
            code = unit.code
        channel["unit"] = code
        if row.bad and name not in raw.info["bads"]:
            raw.info["bads"] += [name]


def _retype(raw: mne.io.BaseRaw, name: str, kind: str | None) -> None:
    try:
        raw.set_channel_types({name: kind}, on_unit_change="ignore", verbose="error")
    except RuntimeError:
        warn(
            f"channels.tsv gives {name!r} the type {kind}, but a projector in the "
            "recording uses that channel, so it keeps the recording's type."
        )


def rescale_eeglab(raw: mne.io.BaseRaw, described: Mapping[str, Described]) -> None:
    """Apply the sidecar's units to an EEGLAB file, which MNE reads as microvolts."""
    doubtful = []
    for i, name in enumerate(raw.ch_names):
        unit = parse_unit(described[name].unit) if name in described else None
        if unit is None or unit == _MICROVOLT:
            continue
        values = raw.get_data([i]) * unit.scale / _MICROVOLT.scale
        # Converters often write "V" whatever the file holds.
        if unit.code in ELECTRIC and np.std(np.nan_to_num(values)) > _MOST_VOLTS:
            doubtful.append(f"{name} ({described[name].unit})")
        else:
            raw[i] = values
            raw.info["chs"][i]["unit"] = unit.code
    if doubtful:
        warn(
            f"The values of {listing(doubtful, 3)} are too large for the unit in "
            "channels.tsv, and are read as microvolts, as EEGLAB stores them."
        )


def check_units(header: Mapping[str, str], described: Mapping[str, Described]) -> None:
    """Warn where the header, which scales the samples, contradicts the sidecar."""
    conflicts = [
        f"{name}: {header[name]} against {row.unit}"
        for name, row in described.items()
        if (own := parse_unit(header.get(name)))
        and parse_unit(row.unit) not in (None, own)
    ]
    if conflicts:
        warn(
            f"The recording's header and channels.tsv give conflicting units "
            f"({listing(conflicts, 2)}). The header's are used; amplitudes depend on "
            "this, coherence does not."
        )
