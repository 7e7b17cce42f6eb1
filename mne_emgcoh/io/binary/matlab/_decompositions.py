"""Motor-unit decompositions of DEMUSE and MUedit."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError, check_number, listing
from ...._logging import logger, warn
from ...core._early_raw import early_raw
from ...core._recording import Recording, Signal
from ._cells import is_cell, items, load, numbers, texts
from ._spike_trains import Units, check_samples, group_prefixes, spike_trains

_DEMUSE = (
    *("MUPulses", "fsamp", "SIG", "IPTs", "ref_signal", "discardChannelsVec"),
    *("SIGlength", "startSIGInt", "stopSIGInt"),
)
_SAME_LENGTH = 0.01  # share by which two signals on one clock may differ


@dataclass
class _Decomposition:
    sfreq: float
    units: Units = field(default_factory=dict)
    emg: Units = field(default_factory=dict)
    others: Units = field(default_factory=dict)  # force, target and the like
    bads: list[str] = field(default_factory=list)
    decomposed: int = 0  # the length of the pulse trains
    stated: int = 0  # the length that the file states


def read_decomposition(
    path: Path, sfreq: float | None, inside: str | None = None
) -> Recording | mne.io.BaseRaw | None:
    """Read the file, or the struct ``inside`` it; None if it is no decomposition."""
    content = load(path, [inside] if inside else ["MUPulses", "signal", "edition"])
    if inside:
        content = _struct(content, inside)
    elif "MUPulses" in content:
        content = load(path, _DEMUSE)
    if "MUPulses" in content:
        return _build(_demuse(content, sfreq))
    signal, edition = _struct(content, "signal"), _struct(content, "edition")
    if {"Dischargetimes", "Distimeclean"} & {*signal, *edition}:
        return _build(_muedit(signal, edition, sfreq))
    return None


def _struct(content: dict[str, Any], name: str) -> dict[str, Any]:
    return found if isinstance(found := content.get(name), dict) else {}


def _scalar(value: Any) -> float:
    """Give a field's number, or 0 if it has none."""
    return float(np.nan_to_num(numbers(value).flat[0])) if numbers(value).size else 0.0


def _rate(stated: Any, given: float | None) -> float:
    if not (rate := _scalar(stated) or given):
        raise InputError(
            "The decomposition has no 'fsamp', so its rate is unknown. Give sfreq=, "
            "the rate of the signal that was decomposed."
        )
    return check_number("The sampling rate", rate, above=0)


def _rows(value: Any) -> list[NDArray[Any]]:
    """Split a matrix into signals, taking the longer axis as time."""
    matrix = np.atleast_2d(numbers(value))
    if matrix.size < 2 or matrix.ndim > 2:
        return []
    return list(matrix.T if matrix.shape[0] > matrix.shape[1] else matrix)


def _named(name: str, rows: list[NDArray[Any]]) -> Units:
    if len(rows) == 1:
        return {name: rows[0]}
    return {f"{name}_{i}": row for i, row in enumerate(rows, 1)}


def _longest(value: Any) -> int:
    return max((len(row) for item in items(value) for row in _rows(item)), default=0)


def _grids(discharges: Any, n_grids: int = 0) -> list[list[NDArray[Any]]]:
    """Give each grid's units, from a cell array of grids by units or of cells."""
    if not is_cell(discharges):  # one unit, or a padded matrix of them
        return [_rows(discharges)]
    if any(map(is_cell, discharges.flat)):
        return [[numbers(unit) for unit in items(grid)] for grid in items(discharges)]
    if discharges.shape[1] == 1 and len(discharges) > n_grids:
        discharges = discharges.T  # a column of units
    return [[numbers(unit) for unit in grid] for grid in discharges]


def _units(
    grids: list[list[NDArray[Any]]], prefixes: list[str], counts: list[int]
) -> Units:
    """Name the units; ``counts`` are the numbers of pulse trains, where known."""
    units: Units = {}
    for i, grid in enumerate(grids):
        count = len(grid)
        if len(grids) > 1:  # empty cells pad the grids that have fewer units
            count = max((j for j, u in enumerate(grid, 1) if u.size), default=0)
            count = max([count, *counts[i : i + 1]])
        units |= {f"{prefixes[i]}MU{j}": u for j, u in enumerate(grid[:count], 1)}
    return units


def _demuse(content: dict[str, Any], sfreq: float | None) -> _Decomposition:
    found = _Decomposition(_rate(content.get("fsamp"), sfreq))
    grids = _grids(content["MUPulses"])
    found.units = _units(grids, group_prefixes([""] * len(grids)), [])
    found.others = _named("ref_signal", _rows(content.get("ref_signal")))
    found.decomposed = _longest(content.get("IPTs"))
    found.stated = round(_scalar(content.get("SIGlength")) * found.sfreq)
    electrodes: Any = content.get("SIG")
    if is_cell(electrodes) and electrodes.size > 1:
        discarded = numbers(content.get("discardChannelsVec"))
        for row, column in np.ndindex(electrodes.shape):
            name = f"EMG_r{row + 1}c{column + 1}"
            own = _named(name, _rows(electrodes[row, column]))
            found.emg |= own
            if discarded.shape == electrodes.shape and discarded[row, column]:
                found.bads += list(own)
    else:
        found.emg = {f"EMG{i}": row for i, row in enumerate(_rows(electrodes), 1)}
    _warn_of_interval(found, content)
    return found


def _warn_of_interval(found: _Decomposition, content: dict[str, Any]) -> None:
    """Say so if DEMUSE's units cover only the part that it was asked to decompose."""
    start, stop = (_scalar(content.get(key)) for key in ("startSIGInt", "stopSIGInt"))
    times = (
        np.concatenate([[], *(u.ravel() for u in found.units.values())]) / found.sfreq
    )
    whole = _scalar(content.get("SIGlength"))
    if (
        times.size
        and start - 1 < times.min()
        and times.max() < stop + 1
        and 0 < stop - start < 0.8 * whole
    ):
        warn(
            f"Only {start:g} to {stop:g} s of {whole:.0f} s were decomposed, and the "
            "spike trains are empty elsewhere. Analyse only that part."
        )


def _muedit(
    signal: dict[str, Any], edition: dict[str, Any], sfreq: float | None
) -> _Decomposition:
    found = _Decomposition(_rate(signal.get("fsamp", edition.get("fsamp")), sfreq))
    # The edited discharges overrule the automatic ones, which stay in the file.
    source = edition if {"Dischargetimes", "Distimeclean"} & {*edition} else signal
    pulse_trains = source.get("Pulsetrain")
    muscles = texts(signal.get("muscle"))
    n_grids = (
        int(_scalar(signal.get("ngrid"))) or len(items(pulse_trains)) or len(muscles)
    )
    grids = _grids(source.get("Dischargetimes", source.get("Distimeclean")), n_grids)
    n_grids = max(n_grids, len(grids))
    prefixes = group_prefixes((muscles + [""] * n_grids)[:n_grids])
    counts = [len(_rows(trains)) for trains in items(pulse_trains)]
    units = _units(grids, prefixes, counts)
    # MUedit gives a unit that is flagged for deletion these two discharges.
    flagged = [n for n, u in units.items() if u.ravel().tolist() == [1, found.sfreq]]
    if flagged:
        warn(f"Motor units flagged for deletion are left out: {listing(flagged)}.")
    found.units = {name: unit for name, unit in units.items() if name not in flagged}
    found.decomposed = _longest(pulse_trains)
    found.stated = _longest(edition.get("time"))
    _muedit_signals(found, signal, prefixes)
    which = "edited" if source is edition else "automatic, unedited"
    logger.info(f"Reading MUedit's {which} discharges.")
    return found


def _muedit_signals(
    found: _Decomposition, signal: dict[str, Any], prefixes: list[str]
) -> None:
    """Split the data into grids; rows beyond them are auxiliary inputs."""
    rows, first = _rows(signal.get("data")), 0
    masks = [numbers(mask).ravel() for mask in items(signal.get("EMGmask"))]
    if len(masks) != len(prefixes) or not 0 < sum(map(len, masks)) <= len(rows):
        size = len(rows) // len(prefixes)
        # Grids have 32 or 64 electrodes, and a few auxiliary inputs may follow them.
        size = size - size % 32 if size > 32 else size
        masks = [np.zeros(size)] * len(prefixes)
    for prefix, mask in zip(prefixes, masks, strict=True):
        for i, discarded in enumerate(mask):
            found.emg[name := f"{prefix}EMG{i + 1}"] = rows[first + i]
            if discarded:
                found.bads.append(name)
        first += len(mask)
    found.others = {f"data_{i + 1}": rows[i] for i in range(first, len(rows))}
    for name in ("path", "target"):
        found.others |= _named(name, _rows(signal.get(name)))
    inputs, names = _rows(signal.get("auxiliary")), texts(signal.get("auxiliaryname"))
    for i, row in enumerate(inputs):
        name = names[i] if len(names) == len(inputs) else ""
        free = name and name not in found.others
        found.others[name if free else f"auxiliary_{i + 1}"] = row


def _build(found: _Decomposition) -> Recording | mne.io.BaseRaw:
    units, sfreq = check_samples(found.units), found.sfreq
    last = max(
        (int(samples[-1]) for samples in units.values() if samples.size), default=0
    )
    n_times = _length(found) or last
    trains = spike_trains(units, sfreq, n_times, bool(found.emg))
    slack = _SAME_LENGTH * n_times
    if found.decomposed and abs(found.decomposed - n_times) > slack:
        warn(
            f"The pulse trains have {found.decomposed} samples, but the EMG {n_times}. "
            "The decomposition may be on another clock; if so, its discharges do not "
            "line up with the EMG, and must not be paired with it."
        )
    others = {n: x for n, x in found.others.items() if abs(len(x) - n_times) <= slack}
    if unfit := [f"{n} ({len(x)})" for n, x in found.others.items() if n not in others]:
        warn(
            f"The length of {listing(unfit, 4)} is not that of the decomposed signal "
            f"({n_times} samples). Its rate is unknown, so it is left out."
        )
    signals = [Signal(name, x, sfreq, kind="emg") for name, x in found.emg.items()]
    signals += [
        Signal(name, x[:n_times], sfreq, kind="misc")
        for name, x in (trains | others).items()
    ]
    if not found.bads:
        return Recording(signals)
    bad = [signal.name in found.bads for signal in signals]
    raw = early_raw(Recording(signals))
    raw.info["bads"] = [
        n for n, is_bad in zip(raw.ch_names, bad, strict=True) if is_bad
    ]
    return raw


def _length(found: _Decomposition) -> int:
    """Give the number of samples, from the surest thing that tells it; else 0."""
    emg, others = (
        max(map(len, signals.values()), default=0)
        for signals in (found.emg, found.others)
    )
    return emg or found.decomposed or found.stated or others
