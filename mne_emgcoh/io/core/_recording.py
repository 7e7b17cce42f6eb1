"""What a reader finds in a file, and the one way from there to a Raw."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import ArrayLike, NDArray

from ..._channels import UNIT_NAME
from ..._errors import InputError, check_number, listing
from ..._logging import logger, warn
from ..._provenance import adopt_notes
from ._channel_types import ELECTRODE, Choice, guess_kinds, says_emg
from ._clock import Event, place_events, set_clock
from ._content import (
    COUNTER,
    DIGITAL,
    FLAT,
    SMOOTH,
    is_like_emg,
    some_seconds,
    unlike_emg,
)
from ._units import ELECTRIC, UNSCALED, Unit, is_unit, parse_unit

# Slow channels grow on the common grid; beyond this, a header is not believed.
_MAX_GROWTH, _ALWAYS_FITS = 500, 5_000_000
_MOST_VOLTS = 50.0  # no amplifier gives this much


@dataclass
class Signal:
    """One channel as stored: ``start`` is the file's clock at its first sample.

    ``unit`` is spelled as in the file. ``kind`` is "emg", "eeg", "force", "marker",
    "misc", or None when the file does not tell. ``loc`` is MNE's 12 numbers.
    """

    name: str
    data: NDArray[Any]
    sfreq: float
    start: float = 0.0
    unit: str | None = None
    kind: str | None = None
    loc: ArrayLike | None = None


@dataclass
class Recording:
    """Signals, and events as (onset on the file's clock, duration, label).

    A signal of unknown kind is EMG if its name says "EMG" or a muscle; with
    ``assume_emg``, also if its name, unit and samples say nothing else.
    """

    signals: list[Signal]
    events: list[Event] = field(default_factory=list)
    meas_date: datetime | None = None
    assume_emg: bool = False
    emg_latency: float = 0.0  # s; what the file states, and the reader has taken off


def build_raw(
    recording: Recording | mne.io.BaseRaw,
    *,
    emg: str | Sequence[str] | None = None,
    eeg: str | Sequence[str] | None = None,
    unit: str | None = None,
    emg_delay: float = 0.0,
    consume: bool = False,
    eeg_elsewhere: bool = False,
) -> mne.io.BaseRaw:
    """Type, scale and align the channels; a Raw is taken over and changed in place.

    With ``consume``, each signal is emptied once copied, which halves the memory.
    With ``eeg_elsewhere``, ``eeg`` may also name channels of other files.
    """
    emg_delay = check_number("emg_delay", emg_delay)
    choice = Choice(emg, eeg, eeg_elsewhere)
    if isinstance(recording, Recording):
        raw, guessed = _assemble(recording, choice, _given_unit(unit), consume)
        events = recording.events
        if emg_delay and recording.emg_latency:
            warn(
                f"The file's EMG latency of {recording.emg_latency * 1e3:g} ms is "
                "corrected already, and the delay that you gave comes on top. "
                "If it is the same delay, leave out emg_delay=."
            )
    else:
        raw, guessed, events = _adopt(recording, choice, _given_unit(unit)), [], []
    _say_what_is_unknown(raw, guessed)
    if emg_delay:
        _advance_emg(raw, emg_delay)
    place_events(raw, events)
    return raw


def _say_what_is_unknown(raw: mne.io.BaseRaw, guessed: Sequence[str]) -> None:
    """Name the EMG without a unit, and the channels that may not be EMG at all."""
    unscaled = [
        ch["ch_name"]
        for ch in raw.info["chs"]
        if ch["kind"] == FIFF.FIFFV_EMG_CH and ch["unit"] not in ELECTRIC
    ]
    notes = []
    if unscaled:
        notes.append(
            f"The unit of {listing(unscaled, 4)} is unknown, so the values are "
            "unscaled; coherence is not affected. If they are voltages, give unit='V', "
            "'mV' or 'uV'."
        )
    if guessed:
        notes.append(
            f"Taking {listing(guessed, 4)} for EMG is a guess, as the file does not "
            "say so. To choose, give emg= or eeg=."
        )
    # ExG inputs are sold for EEG and ECG just as well.
    if unscaled or any("exg" in name.lower() for name in guessed):
        warn(" ".join(notes))
    elif notes:
        logger.info(notes[0])


def _given_unit(unit: str | None) -> Unit | None:
    if unit is None:
        return None
    parsed = parse_unit(unit) if isinstance(unit, str) else None
    if parsed is None or parsed.code not in ELECTRIC:
        raise InputError(f"unit must be 'V', 'mV', 'uV', 'A', 'mA' or 'uA': {unit!r}.")
    return parsed


def _assemble(
    recording: Recording,
    choice: Choice,
    given: Unit | None,
    consume: bool,
) -> tuple[mne.io.BaseRaw, list[str]]:
    """Give the Raw, and the channels that are EMG only by a guess."""
    signals = _usable(recording.signals)
    names = _unique([signal.name for signal in signals])
    guesses = guess_kinds(
        [s.name for s in signals],
        [s.unit for s in signals],
        assume_emg=recording.assume_emg,
    )
    kinds = [s.kind or guess for s, guess in zip(signals, guesses, strict=True)]
    types = choice.apply(names, [k if k in ("emg", "eeg") else "misc" for k in kinds])
    guessed: list[str] = []
    flat: list[str] = []
    if choice.emg is None:
        guessed, flat = _check_guesses(signals, names, types)
    units = _units(signals, types, given)
    # An input that is flat here may hold a muscle in the visit's other trials.
    for i in map(names.index, {*flat, *choice.named_eeg(names)}):
        if given and parse_unit(signals[i].unit) is None:
            units[i] = given
    sfreq, start, n_times = _grid(signals, types)
    info = mne.create_info(names, sfreq, types)
    data = np.empty((len(signals), n_times))
    for i, (signal, ch) in enumerate(zip(signals, info["chs"], strict=True)):
        values = _on_grid(signal, sfreq, start, n_times, smooth=types[i] == "misc")
        np.multiply(values, units[i].scale, out=data[i], dtype=float)
        if consume:
            signal.data = np.empty(0)
        ch["unit"] = units[i].code
        if signal.loc is not None:
            ch["loc"][:] = np.ravel(signal.loc)
    first_samp = set_clock(info, start, n_times)
    raw = mne.io.RawArray(data, info, first_samp=first_samp, verbose="error")
    date = recording.meas_date
    if date is not None and 1902 < date.year < 2038:  # the dates that FIF can hold
        raw.set_meas_date(
            date.astimezone(UTC) if date.tzinfo else date.replace(tzinfo=UTC)
        )
    return raw, guessed


def _is_empty(signal: Signal) -> bool:
    """Tell a channel without values; unseen markers and idle plates have none."""
    if not len(signal.data):
        return True
    if signal.kind == "marker" or re.search(r"^COP|_[xyz]$", signal.name):
        return False
    return bool(np.isnan(signal.data[0]) and np.isnan(signal.data).all())


def _usable(signals: Sequence[Signal]) -> list[Signal]:
    usable = [signal for signal in signals if not _is_empty(signal)]
    if not usable:
        raise InputError("The file holds no samples. Export the recording again.")
    if empty := [signal.name for signal in signals if _is_empty(signal)]:
        warn(f"Channels without samples are left out: {listing(empty)}.")
    for signal in usable:
        if not (1e-6 < signal.sfreq < 1e8 and abs(signal.start) < 1e13):
            raise InputError(
                f"Channel {signal.name!r} has an impossible rate ({signal.sfreq:g} Hz) "
                f"or start ({signal.start:g} s). Export the recording again."
            )
    return usable


def _unique(names: Sequence[str]) -> list[str]:
    names = [unicodedata.normalize("NFC", name) for name in names]
    names = [" ".join(n.split()) or f"ch{i + 1}" for i, n in enumerate(names)]
    taken, unique = set(names), {}
    for name in names:
        new, count = name, 1
        while new in unique or (count > 1 and new in taken):
            count += 1
            new = f"{name}-{count}"
        unique[new] = name
    if renamed := [new for new, name in unique.items() if new != name]:
        warn(f"Channel names occur twice; the later ones are now {listing(renamed)}.")
    return list(unique)


def _check_guesses(
    signals: Sequence[Signal], names: Sequence[str], types: list[str]
) -> tuple[list[str], list[str]]:
    """Retype in place what cannot be EMG; name what stays by a guess, and what is flat.

    A channel that is named as EMG or as a muscle stays: the health check reports it.
    """
    emg = [i for i, kind in enumerate(types) if kind == "emg"]
    unnamed = [i for i in emg if not says_emg(names[i])]
    in_volts = any(parse_unit(signals[i].unit) for i in emg)
    reasons = {}
    for i in unnamed:
        signal = signals[i]
        reason = unlike_emg(signal.data, signal.sfreq)
        if not reason and in_volts and not is_unit(signal.unit or ""):
            reason = f"in {signal.unit}"
        # Where the file says EMG, a dead or smoothed channel is still a muscle's.
        if reason and (signal.kind is None or reason in (COUNTER, DIGITAL)):
            reasons[i] = reason
    if len(reasons) == len(emg):  # with no raw EMG beside them, these may be all of it
        spared = SMOOTH if SMOOTH in reasons.values() else FLAT
        reasons = {i: why for i, why in reasons.items() if why != spared}
    for i in reasons:
        types[i] = "misc"
    if reasons:
        found = listing((f"{names[i]} ({why})" for i, why in reasons.items()), 6)
        certain = set(reasons.values()) == {COUNTER}
        (logger.info if certain else warn)(
            f"These channels do not look like raw EMG, and are typed misc: {found}. "
            "If one is EMG, name all the EMG channels with emg=."
        )
    guessed = [names[i] for i in unnamed if i not in reasons and not signals[i].kind]
    own = {parse_unit(signals[i].unit) for i in emg if i not in unnamed} - {None}
    if own and (
        odd := [
            f"{name} ({signal.unit})"
            for name, signal in zip(names, signals, strict=True)
            if name in guessed and parse_unit(signal.unit) not in {*own, None}
        ]
    ):
        warn(
            f"Taking {listing(odd, 4)} for EMG is a guess, and the named muscles have "
            "another unit. To choose, give emg=."
        )
    return guessed, [names[i] for i, why in reasons.items() if why == FLAT]


def _units(
    signals: Sequence[Signal], types: Sequence[str], given: Unit | None
) -> list[Unit]:
    units, overruled, strange = [], [], []
    for signal, kind in zip(signals, types, strict=True):
        unit = parse_unit(signal.unit)
        if kind == "emg" and given:
            if unit not in (None, given):
                overruled.append(f"{signal.name} ({signal.unit})")
            unit = given
        elif unit is None and signal.unit and signal.kind in ("force", "marker"):
            strange.append(f"{signal.name} ({signal.unit})")
        units.append(unit or UNSCALED)
    if not given:
        _drop_impossible_units(signals, types, units)
    if strange:
        warn(f"The unit of {listing(strange, 4)} is unknown; the values are unscaled.")
    if overruled:
        warn(f"The given unit replaces the file's own for {listing(overruled, 4)}.")
    return units


def _drop_impossible_units(
    signals: Sequence[Signal], types: Sequence[str], units: list[Unit]
) -> None:
    """Disbelieve a unit for all the EMG that has it, if it is wrong for one channel."""
    emg = [i for i, kind in enumerate(types) if kind == "emg"]
    wrong = set()
    for i in emg:
        if units[i].code == FIFF.FIFF_UNIT_V:
            values = some_seconds(signals[i].data, signals[i].sfreq)
            too_large = np.mean(np.abs(values) > _MOST_VOLTS / units[i].scale) > 0.05
            if too_large and is_like_emg(signals[i].data, signals[i].sfreq):
                wrong.add(units[i])
    for i in emg:
        if units[i] in wrong:
            units[i] = UNSCALED


def _grid(signals: Sequence[Signal], types: Sequence[str]) -> tuple[float, float, int]:
    """Give rate, start and length: the fastest EMG's samples, over all the EMG."""
    lead = [s for s, kind in zip(signals, types, strict=True) if kind == "emg"]
    lead = lead or list(signals)
    fastest = max(lead, key=lambda s: (s.sfreq, len(s.data)))
    sfreq = float(fastest.sfreq)
    firsts = np.array([(s.start - fastest.start) * sfreq for s in lead])
    lasts = firsts + [(len(s.data) - 1) / s.sfreq * sfreq for s in lead]
    first = int(np.ceil(firsts.min() - 1e-3))
    n_times = int(np.floor(lasts.max() + 1e-3)) - first + 1
    stored = sum(len(s.data) for s in signals)
    if n_times * len(signals) > max(_MAX_GROWTH * stored, _ALWAYS_FITS):
        raise InputError(
            f"The file's rates and start times ask for {n_times} samples a channel, "
            f"but it holds only {stored} values. Export only channels that were "
            "recorded at the same time, and check their rates."
        )
    return sfreq, fastest.start + first / sfreq, n_times


def _on_grid(
    signal: Signal, sfreq: float, start: float, n_times: int, *, smooth: bool
) -> NDArray[Any]:
    if (signal.sfreq, signal.start, len(signal.data)) == (sfreq, start, n_times):
        return signal.data
    from ._resample import to_grid  # SciPy's filters are slow to import

    if not smooth and signal.sfreq != sfreq:
        logger.info(f"Resampling {signal.name} from {signal.sfreq:g} to {sfreq:g} Hz.")
    data = np.asarray(signal.data, dtype=float)
    return to_grid(
        data, signal.sfreq, signal.start - start, sfreq, n_times, smooth=smooth
    )


def _adopt(raw: mne.io.BaseRaw, choice: Choice, given: Unit | None) -> mne.io.BaseRaw:
    """Type and scale a Raw that a library has read."""
    raw.load_data(verbose="error")
    raw.info["subject_info"] = None
    raw.info["experimenter"] = None
    adopt_notes(raw.info)
    names, before = raw.ch_names, raw.get_channel_types()
    types = list(before)
    if "emg" not in types:
        # Readers of EDF and the like call every channel EEG.
        guesses = guess_kinds(names, [None] * len(names), assume_emg=False)
        for i, ch in enumerate(raw.info["chs"]):
            electric = ch["unit"] in (*ELECTRIC, FIFF.FIFF_UNIT_NONE)
            muscle = guesses[i] == "emg" and not ELECTRODE.match(names[i])
            if muscle and electric and types[i] in ("eeg", "misc", "bio"):
                types[i] = "emg"
    types = choice.apply(names, types)
    units = [ch["unit"] for ch in raw.info["chs"]]
    changes = {
        n: new for n, old, new in zip(names, before, types, strict=True) if old != new
    }
    if changes:
        raw.set_channel_types(changes, on_unit_change="ignore", verbose="error")
    converted, eeg = [], choice.named_eeg(names)
    for i, ch in enumerate(raw.info["chs"]):
        ch["unit"] = units[i]
        if given and (types[i] == "emg" or names[i] in eeg):
            if units[i] not in ELECTRIC:
                raw[i] = raw.get_data([i]) * given.scale
                ch["unit"] = given.code
            elif types[i] == "emg" and given != Unit(1.0, units[i]):
                converted.append(names[i])
    if converted:
        warn(
            f"unit is not applied to {listing(converted, 4)}: the file states its own, "
            "and the values are already converted."
        )
    return raw


def _advance_emg(raw: mne.io.BaseRaw, delay: float) -> None:
    """Move the EMG earlier by whole samples, and cut the end that it leaves."""
    shift = round(min(abs(delay) * raw.info["sfreq"], raw.n_times) * np.sign(delay))
    if abs(shift) >= raw.n_times or abs(delay) > 2:
        raise InputError(
            f"emg_delay={delay:g} is too long. Give seconds, such as 0.048 for 48 ms."
        )
    for i, kind in enumerate(raw.get_channel_types()):
        # Motor units are found in the EMG, and are as late as it is.
        if kind == "emg" or (kind == "misc" and UNIT_NAME.fullmatch(raw.ch_names[i])):
            raw[i] = np.roll(raw.get_data([i]), -shift)
    count, times = len(raw.annotations), raw.times
    raw.crop(times[max(-shift, 0)], times[-1 - max(shift, 0)], verbose="error")
    if lost := count - len(raw.annotations):
        warn(f"emg_delay shortens the recording, which leaves out {lost} event(s).")
    logger.info(f"Moved the EMG {shift} samples earlier.")
