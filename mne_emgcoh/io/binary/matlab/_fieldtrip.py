"""FieldTrip's raw data structure: one or several trials."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from .... import _annotations
from ...._errors import InputError, check_number
from ...._logging import logger, warn
from ...._types import FloatArray
from ...core._channel_types import ELECTRODE, guess_kinds
from ...core._clock import Event, set_clock
from ...core._early_raw import early_raw
from ...core._pauses import boundary, warn_of_pauses
from ...core._recording import Recording, Signal
from ...core._units import ELECTRIC, parse_unit

_TEN_TWENTY = re.compile(r"(?:fp|af|f|fc|ft|c|cp|t|tp|p|po|o)(?:z|\d\d?)", re.I)
_MEG = re.compile(r"meg|ref(?:mag|grad|planar)")
_SAYS_NOTHING = ("", "unknown", "other", "misc", "adc", "analog", "aux", "bio")
_OTHERS = {"ecg": "ecg", "eog": "eog", "trigger": "stim"}
_TESLAS = {"fT": 1e-15, "pT": 1e-12, "T/cm": 1e2, "fT/cm": 1e-13, "fT/mm": 1e-12}
_SENSOR_FIELDS = ("label", "chanpos", "chanori", "chantype", "chanunit", "unit", "type")


def is_fieldtrip(struct: Any) -> bool:
    """Tell a struct of trials from other variables."""
    return isinstance(struct, dict) and {"trial", "label", "time"} <= struct.keys()


def read_fieldtrip(struct: dict[str, Any], name: str) -> Recording | mne.io.BaseRaw:
    """Put the trials end to end, with a boundary wherever the signal breaks."""
    labels = _texts(struct["label"])
    trials = _trials(struct["trial"], len(labels), name)
    times = _times(struct["time"], trials, name)
    sfreq = _rate(struct, times, name)
    data, start, events = _join(struct, trials, times, sfreq, name)
    units = _stated(struct, "chanunit", labels, ("hdr", "grad"))
    types = _stated(struct, "chantype", labels, ("hdr", "grad"))
    sensors = _sensors(struct, labels, sfreq)
    kinds = _kinds(labels, units, [kind.casefold() for kind in types], sensors)
    signals = [
        Signal(label, row, sfreq, start, unit or None, kind)
        for label, row, unit, kind in zip(labels, data, units, kinds, strict=True)
    ]
    recording = Recording(signals, events)
    others = {i: kind for i, kind in enumerate(kinds) if kind in _OTHERS.values()}
    if sensors is None and not others:
        return recording
    raw = early_raw(recording)
    for i, kind in others.items():
        _retype(raw, i, kind, raw.info["chs"][i]["unit"])
    return _with_sensors(raw, sensors, kinds, units, start) if sensors else raw


def _retype(raw: mne.io.BaseRaw, index: int, kind: str, unit: int) -> None:
    channel = raw.info["chs"][index]
    channel["unit"] = FIFF.FIFF_UNIT_NONE  # MNE refuses to retype some units
    change = {channel["ch_name"]: kind}
    raw.set_channel_types(change, on_unit_change="ignore", verbose="error")
    channel["unit"] = unit


def _texts(value: Any) -> list[str]:
    items = value if isinstance(value, list | np.ndarray) else [value]
    return [str(item).strip() if isinstance(item, str) else "" for item in items]


def _trials(value: Any, n_channels: int, name: str) -> list[FloatArray]:
    """Give each trial as channels by samples, whichever axes were squeezed away."""
    stacked = isinstance(value, list) or np.ndim(value) > 1 + (n_channels > 1)
    trials = [np.atleast_2d(trial) for trial in (value if stacked else [value])]
    trials = [trial for trial in trials if trial.size]
    for trial in trials:
        if (
            trial.ndim != 2
            or len(trial) != n_channels
            or trial.dtype.kind not in "biuf"
        ):
            raise InputError(
                f"{name}.trial does not hold real numbers with one row for each of the "
                f"{n_channels} labels. Save the raw data that ft_preprocessing gives."
            )
    if not trials:
        raise InputError(f"{name} has no trial. Save a structure that holds data.")
    return trials


def _times(value: Any, trials: list[FloatArray], name: str) -> list[FloatArray]:
    axes = value if isinstance(value, list) else [value] * len(trials)
    times = [np.ravel(axis).astype(float) for axis in axes if np.size(axis)]
    if [len(axis) for axis in times] != [trial.shape[1] for trial in trials]:
        raise InputError(
            f"{name}.time does not have one time for each sample of {name}.trial. "
            "Cut both alike, as ft_selectdata does."
        )
    return times


def _rate(struct: dict[str, Any], times: list[FloatArray], name: str) -> float:
    """Take the rate from the time axis, as fsample may be left from before."""
    axis = max(times, key=len)
    stated = (
        float(np.ravel(struct["fsample"])[0])
        if np.size(struct.get("fsample", []))
        else 0.0
    )
    if len(axis) < 2 or not axis[-1] > axis[0]:
        return check_number(f"{name}.fsample", stated, above=0)
    rate = round(float((len(axis) - 1) / (axis[-1] - axis[0])), 6)
    if any((np.abs(np.diff(each) * rate - 1) > 0.75).any() for each in times):
        raise InputError(
            f"The times in {name}.time are not evenly spaced. Save each continuous "
            "part as a trial of its own, all at one rate."
        )
    if stated and abs(stated / rate - 1) < 1e-3:
        return stated
    if stated and abs(stated / rate / 1000 - 1) < 1e-3:  # a time axis in milliseconds
        for each in times:
            each /= 1000
        return stated
    if stated:
        warn(
            f"{name}.fsample is {stated:g} Hz, but its times give {rate:g} Hz, which "
            "is used."
        )
    return rate


def _first_samples(
    struct: dict[str, Any], trials: list[FloatArray]
) -> list[int] | None:
    """Give where each trial began in the recording, if sampleinfo still fits them."""
    spans = np.atleast_2d(struct.get("sampleinfo", [])).astype(float)
    if spans.shape != (len(trials), 2):
        return None
    if (spans[:, 1] - spans[:, 0] + 1).tolist() != [t.shape[1] for t in trials]:
        return None
    return [int(first) - 1 for first in spans[:, 0]]


def _join(
    struct: dict[str, Any],
    trials: list[FloatArray],
    times: list[FloatArray],
    sfreq: float,
    name: str,
) -> tuple[FloatArray, float, list[Event]]:
    """Give the samples, the clock at the first one, and the trials' marks."""
    firsts = _first_samples(struct, trials)
    # Time 0 is each trial's trigger; only sampleinfo tells the recording's clock.
    start = firsts[0] / sfreq if firsts else 0.0
    if len(trials) == 1:
        return trials[0], start if firsts else max(float(times[0][0]), 0.0), []
    pieces: list[FloatArray] = []
    events: list[Event] = []
    count = pauses = repeated = 0
    for i, (trial, label) in enumerate(
        zip(trials, _trial_labels(struct, len(trials)), strict=True)
    ):
        shared = None  # the samples that this trial has in common with the last
        if i and firsts:
            shared = firsts[i - 1] + trials[i - 1].shape[1] - firsts[i]
            if not _overlap(trials[i - 1], trial, shared):
                shared = None
        skip = shared or 0
        if i and shared is None:
            pauses += 1
        # Trials that were filtered or demeaned one by one break even where they touch.
        if i and not (skip and _same(trials[i - 1][:, -skip:], trial[:, :skip])):
            events += boundary(start + count / sfreq)
        zero = -float(times[i][0])
        if 0 <= zero <= trial.shape[1] / sfreq:
            events.append((start + (count - skip) / sfreq + zero, 0.0, label))
        pieces.append(trial[:, skip:])
        count, repeated = count + pieces[-1].shape[1], repeated + skip
    if repeated:
        warn(
            f"The trials of {name} overlap by {repeated / sfreq:g} s in all. Each "
            "sample is read once, because repeated data would raise coherence."
        )
    if firsts:
        warn_of_pauses(name, pauses)
    logger.info(
        f"Joined the {len(trials)} trials of {name}; no segment crosses a break."
    )
    return np.concatenate(pieces, axis=1), start, events


def _same(a: FloatArray, b: FloatArray) -> bool:
    return bool(np.array_equal(a, b, equal_nan=True))


def _overlap(earlier: FloatArray, later: FloatArray, shared: int) -> bool:
    """Tell whether sampleinfo's overlap is real: appended files reuse its numbers."""
    if not 0 <= shared <= min(earlier.shape[1], later.shape[1]):
        return False
    if shared < 10:
        return True
    a, b = (
        np.diff(np.nan_to_num(x).astype(float))
        for x in (earlier[:, -shared:], later[:, :shared])
    )
    alike = (a * b).sum(axis=1) > 0.8 * np.sqrt(
        (a * a).sum(axis=1) * (b * b).sum(axis=1)
    )
    return bool(2 * alike.sum() >= max(a.any(axis=1).sum(), 1))


def _trial_labels(struct: dict[str, Any], count: int) -> list[str]:
    """Label each trial's time 0, with its code if the first of trialinfo is one."""
    info = struct.get("trialinfo")
    if (
        isinstance(info, np.ndarray)
        and info.dtype.kind in "iuf"
        and info.shape[:1] == (count,)
    ):
        codes = info.reshape(count, -1)[:, 0]
        if len(set(codes)) < count and not np.any(codes % 1):
            return [f"trial/{int(code)}" for code in codes]
    return ["trial"] * count


def _stated(
    struct: dict[str, Any], key: str, labels: list[str], parts: tuple[str, ...]
) -> list[str]:
    """Look a field up by label, as hdr keeps the channels that were dropped since."""
    found: dict[str, str] = {}
    for part in (struct, *(struct.get(part) for part in parts)):
        if isinstance(part, dict) and key in part:
            names, values = _texts(part.get("label", labels)), _texts(part[key])
            values = values * len(names) if len(values) == 1 else values
            if len(values) == len(names):
                pairs = zip(names, values, strict=True)
                found = {n: v for n, v in pairs if v not in ("", "unknown")} | found
    return [found.get(label, "") for label in labels]


def _kinds(
    labels: list[str], units: list[str], types: list[str], sensors: mne.Info | None
) -> list[str]:
    """Type channels by chantype where it tells, else by name and unit."""
    placed = sensors.get_channel_types() if sensors else [""] * len(labels)
    spaced = [re.sub("(?i)emg", " emg ", label) for label in labels]  # as in "EMGlft"
    named = guess_kinds(spaced, units, assume_emg=False)
    kinds: list[str | None] = []
    for label, unit, stated, sensor, guess in zip(
        labels, units, types, placed, named, strict=True
    ):
        parsed = parse_unit(unit)
        muscle = guess == "emg" and not ELECTRODE.match(label)
        if _MEG.match(stated) or sensor in ("mag", "grad", "ref_meg"):
            kinds.append("meg")
        elif parsed and parsed.code not in ELECTRIC:
            kinds.append("misc")
        elif stated == "emg":
            kinds.append("emg")
        elif stated in _OTHERS:
            kinds.append(_OTHERS[stated])
        elif start := re.match("ECG|EOG|STI(?= ?[0-9])", label):
            kinds.append(_OTHERS.get(start[0].lower(), "stim"))
        elif stated not in (*_SAYS_NOTHING, "eeg"):
            kinds.append("misc")
        # FieldTrip calls every channel of an EEG amplifier "eeg".
        elif muscle and (
            stated != "eeg" or "emg" not in types or "emg" in label.lower()
        ):
            kinds.append("emg")
        elif _TEN_TWENTY.fullmatch(label) or "eeg" in (guess, sensor):
            kinds.append("eeg")
        elif guess_kinds([label], [unit], assume_emg=True) == ["misc"]:
            kinds.append("misc")
        else:
            kinds.append("eeg" if stated == "eeg" else None)
    told = (
        {"eeg", "meg"} & {*kinds} or "emg" in types or "emg" in "".join(labels).lower()
    )
    return [kind or ("misc" if told else "emg") for kind in kinds]


def _sensors(
    struct: dict[str, Any], labels: list[str], sfreq: float
) -> mne.Info | None:
    """Let MNE interpret grad and elec; it reads them only from a file of one trial."""
    from scipy.io import savemat  # slow to import

    def cells(value: Any) -> Any:
        return np.array(value, object) if isinstance(value, list) else value

    parts = {
        key: {
            f: cells(struct[key][f])
            for f in (*_SENSOR_FIELDS, "coilpos", "coilori", "tra")
            if f in struct[key]
        }
        for key in ("grad", "elec")
        if isinstance(struct.get(key), dict)
    }
    if not parts:
        return None
    stub = {"label": cells(labels), "fsample": sfreq, "time": np.arange(2) / sfreq}
    stub |= parts | {"trial": np.zeros((len(labels), 2))}
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore"),
    ):
        try:
            savemat(path := Path(folder) / "sensors.mat", {"data": stub})
            with mne.use_log_level("error"):
                return mne.io.read_raw_fieldtrip(path, None).info
        except (RuntimeError, ValueError, KeyError, IndexError, TypeError):
            pass
    warn("MNE cannot interpret this grad or elec field, so no sensor has a position.")
    return None


def _with_sensors(
    plain: mne.io.BaseRaw,
    info: mne.Info,
    kinds: list[str],
    units: list[str],
    start: float,
) -> mne.io.BaseRaw:
    """Move our samples, types and marks to the info that has the sensors' positions."""
    first_samp = set_clock(info, start, plain.n_times)
    raw = mne.io.RawArray(plain.get_data(), info, first_samp, verbose="error")
    for i, kind in enumerate(plain.get_channel_types()):
        if kinds[i] == "meg":
            raw[i] = raw.get_data([i]) * _TESLAS.get(units[i], 1.0)
        else:
            _retype(raw, i, kind, plain.info["chs"][i]["unit"])
    marks = plain.annotations
    _annotations.annotate(raw, _annotations.onsets(plain), list(marks.description))
    return raw
