"""BIDS recordings: our reader of the format, with the sidecars laid over the result."""

import math
import re
from pathlib import Path
from typing import Any

import mne

from ..._errors import listing
from ..._logging import warn
from ..core._channel_types import guess_kinds
from ..core._early_raw import early_raw
from ..core._recording import Recording
from ..core._units import parse_unit
from ._edf import read_edf, read_header
from ._mne import MNE_ENDINGS, mne_companions, read_mne
from .bids import _channels, _sidecars
from .bids._events import apply_events

_EDF = (".edf", ".bdf")


def is_bids(path: Path) -> bool:
    """Tell whether a file is an EMG, EEG, MEG or iEEG recording of BIDS."""
    return (
        _sidecars.modality(path) is not None
        and path.name.lower().endswith((*_EDF, *MNE_ENDINGS))
        and bool(_sidecars.root(path) or _sidecars.applicable(path))
    )


def bids_sidecars(path: Path) -> list[Path]:
    """Find the sidecars that apply, the inherited ones too, and a header's files."""
    has_parts = is_bids(path) and path.suffix.lower() not in _EDF
    return _sidecars.applicable(path) + (mne_companions(path) if has_parts else [])


def read_bids(path: Path) -> mne.io.BaseRaw:
    """Read a recording with the sidecars' types, bad channels and events."""
    sidecars = _sidecars.applicable(path)
    raw = _with_channels(path, _sidecars.named(sidecars, "channels.tsv"))
    about = _sidecars.named(sidecars, f"{_sidecars.modality(path)}.json")
    if about:
        _apply_json(raw, _sidecars.read_json(about), about[-1].name)
    for table in _sidecars.named(sidecars, "scans.tsv"):
        date = _sidecars.read_time(_sidecars.scan_times(table).get(path.stem, ""))
        if date and 1902 < date.year < 2038:  # the dates that FIF can hold
            raw.set_meas_date(date)
    if tables := _sidecars.named(sidecars, "events.tsv"):
        legend = _sidecars.read_json(_sidecars.named(sidecars, "events.json"))
        apply_events(raw, tables[-1], legend)
    _warn_of_brain_recordings(path)
    return raw


def _with_channels(path: Path, tables: list[Path]) -> mne.io.BaseRaw:
    """Read the samples, and type and scale them by the nearest channels.tsv."""
    found: Recording | mne.io.BaseRaw
    found = read_edf(path) if path.suffix.lower() in _EDF else read_mne(path)
    if isinstance(found, Recording):
        names = [signal.name for signal in found.signals]
        header = {signal.name: signal.unit or "" for signal in found.signals}
    else:
        names = found.ch_names
        header = _header_units(path, names)
    described = _channels.describe(tables[-1], names) if tables else {}
    _channels.check_units(header, described)
    if isinstance(found, Recording):
        # The types decide the common rate, and which signals must not ring.
        _type_signals(found, described)
        raw = early_raw(found)
        described = {
            new: described[old]._replace(unit="")
            for old, new in zip(names, raw.ch_names, strict=True)
            if old in described
        }
    else:
        raw = found
    if path.suffix.lower() == ".set":
        _channels.rescale_eeglab(raw, described)
    _channels.apply_channels(raw, described)
    return raw


def _header_units(path: Path, names: list[str]) -> dict[str, str]:
    """Give the units as an EDF or BrainVision header spells them."""
    units = []
    if path.suffix.lower() in _EDF:
        units = [channel.unit for channel in read_header(path)]
    elif path.suffix.lower() == ".vhdr":
        text = path.read_text("utf-8", "replace")
        units = re.findall(r"^Ch\d+=[^,\n]*,[^,\n]*,[^,\n]*,([^,\n]*)", text, re.M)
    return dict(zip(names, units, strict=True)) if len(units) == len(names) else {}


def _type_signals(found: Recording, described: dict[str, _channels.Described]) -> None:
    names, units = [s.name for s in found.signals], [s.unit for s in found.signals]
    guesses = guess_kinds(names, units, assume_emg=found.assume_emg)
    for signal, guess in zip(found.signals, guesses, strict=True):
        row = described.get(signal.name, _channels.Described(None, "", False))
        signal.kind = row.kind or signal.kind or guess
        if parse_unit(signal.unit) is None and row.unit:
            signal.unit = row.unit


def _apply_json(raw: mne.io.BaseRaw, about: dict[str, Any], name: str) -> None:
    """Take the frequency of the mains, and check the rate."""
    mains, rate = (
        _positive(about.get(key)) for key in ("PowerLineFrequency", "SamplingFrequency")
    )
    if mains:
        raw.info["line_freq"] = mains
    if rate and not math.isclose(rate, raw.info["sfreq"], rel_tol=1e-4):
        warn(
            f"{name} gives a rate of {rate:g} Hz, but the recording's header "
            f"{raw.info['sfreq']:g} Hz, which is used."
        )


def _positive(value: Any) -> float | None:
    try:
        return float(value) if 0 < float(value) < math.inf else None
    except (TypeError, ValueError):
        return None


def _warn_of_brain_recordings(path: Path) -> None:
    """Name EEG and MEG of the same task, which lie in folders of their own."""
    if path.absolute().parent.name != "emg":
        return
    own = _sidecars.entities(path)
    others = [
        f"{kind}/{file.name}"
        for kind in _sidecars.MODALITIES[1:]
        for file in _sidecars.recordings(path.absolute().parents[1], kind)
        if all(
            _sidecars.entities(file).get(key, own[key]) == own[key]
            for key in own.keys() & {"task", "run"}
        )
    ]
    if others:
        warn(
            f"{listing(others, 2)} is a separate recording, and is not used unless it "
            "is given as a companion. The start times in scans.tsv are too coarse for "
            "coherence between devices: join them by a shared trigger (sync=) or a "
            "known offset (offsets=)."
        )
