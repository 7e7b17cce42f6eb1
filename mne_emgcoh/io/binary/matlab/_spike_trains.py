"""Motor units' discharges, as sample numbers counted from 1, made into channels."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._errors import InputError, listing
from ...._logging import warn

_OVERHANG = 0.05  # s; decomposition extends the signal by delayed copies of itself
_USUAL_RATES = (2.5, 70.0)  # discharges a second
_ENOUGH = 20  # discharges to judge a unit's rate by
_EARLY_END = 0.6  # of the signal; sample numbers at half the rate end at 0.5
_NO_MUSCLE = re.compile(r"not (a muscle|defined)|undefined|unknown|none|muscle", re.I)

Units = dict[str, NDArray[Any]]


def group_prefixes(muscles: Sequence[str]) -> list[str]:
    """Give what begins the channel names of each grid; nothing for one unnamed."""
    muscles = ["" if _NO_MUSCLE.fullmatch(muscle) else muscle for muscle in muscles]
    if muscles == [""]:
        return [""]
    return [
        f"{muscle}_"
        if muscle and muscles.count(muscle) == 1
        else f"{muscle} grid{i}_".lstrip()
        for i, muscle in enumerate(muscles, 1)
    ]


def check_samples(units: Mapping[str, NDArray[Any]]) -> Units:
    """Give each unit's sorted sample numbers, and refuse what are none."""
    checked, repeated, early = {}, [], []
    for name, values in units.items():
        values = np.asarray(values, dtype=float).ravel()
        values = values[np.isfinite(values)]
        if (
            odd := values[(np.abs(values - values.round()) > 1e-6) | (values < 0)]
        ).size:
            raise InputError(
                f"{name} discharges at {odd[0]:g}, which is no sample number: the "
                "decomposition is in seconds or on another clock. Save sample numbers "
                "counted from 1, or give seconds to add_motor_units."
            )
        samples = values[values > 0.5].round().astype(np.int64)
        checked[name] = np.unique(samples)
        if samples.size < values.size:
            early.append(name)
        if checked[name].size < samples.size:
            repeated.append(name)
    if early:
        warn(
            f"Discharges of {listing(early, 4)} at sample 0 are left out, because "
            "MATLAB counts from 1. If this file counts from 0, every discharge is read "
            "one sample early."
        )
    if repeated:
        warn(f"A discharge that {listing(repeated, 4)} lists twice is counted once.")
    return checked


def spike_trains(units: Units, sfreq: float, n_times: int, has_emg: bool) -> Units:
    """Give each unit's count of discharges in each sample."""
    units = _inside(units, sfreq, n_times)
    kept = {name: samples for name, samples in units.items() if samples.size}
    empty = [name for name in units if name not in kept]
    if not kept:
        if not has_emg:
            raise InputError(
                "The decomposition holds no discharge and no EMG. Choose a file that "
                "was saved after motor units were found."
            )
        warn("The decomposition holds no discharge, so no motor unit is read.")
    elif empty:
        warn(f"Motor units without a discharge are left out: {listing(empty)}.")
    if len(kept) == 1:
        warn(
            f"The decomposition holds only one motor unit ({next(iter(kept))}). It can "
            "be paired with another signal, but coherence between units needs two."
        )
    _check_clock(kept, sfreq, n_times)
    return {
        name: np.bincount(samples - 1, minlength=n_times).astype(np.uint8)
        for name, samples in kept.items()
    }


def _inside(units: Units, sfreq: float, n_times: int) -> Units:
    late = {name: s[-1] for name, s in units.items() if s.size and s[-1] > n_times}
    if not late:
        return units
    if max(late.values()) > n_times + _OVERHANG * sfreq:
        raise InputError(
            f"{listing(late, 4)} discharge up to sample {max(late.values())}, but the "
            f"signal ends at sample {n_times} ({sfreq:g} Hz). The decomposition is on "
            "another clock: it was made at another rate, or before the signal was cut. "
            "Save it with the signal that was decomposed."
        )
    warn(f"Discharges of {listing(late, 4)} just beyond the signal's end are left out.")
    return {name: samples[samples <= n_times] for name, samples in units.items()}


def _check_clock(units: Units, sfreq: float, n_times: int) -> None:
    """Notice sample numbers of another rate, even if they fit into the signal."""
    rates = [sfreq / np.median(np.diff(s)) for s in units.values() if s.size >= _ENOUGH]
    if rates and not _USUAL_RATES[0] < np.median(rates) < _USUAL_RATES[1]:
        warn(
            f"At {sfreq:g} Hz the motor units discharge {np.median(rates):.3g} times a "
            "second, where 5 to 40 is usual. The decomposition may be on another "
            "clock: check the rate at which it was made."
        )
    elif rates and (last := max(s[-1] for s in units.values())) < _EARLY_END * n_times:
        warn(
            f"The last discharge is at {last / sfreq:.1f} s, but the signal lasts "
            f"{n_times / sfreq:.1f} s. Unless only that part was decomposed, the "
            f"discharges are on another clock than {sfreq:g} Hz, and all frequencies "
            "are wrong: check the rate at which the decomposition was made."
        )
