"""Motor units as an analysis sees them: each muscle's sums stand in for its EMG.

Coherence within a muscle needs two sums that share no unit, so its pair is that of the
odd and the even units. The outcome, rho, is averaged over every such split.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from ... import _annotations
from ..._errors import InputError, listing, unknown
from ..._logging import warn
from ...stats.units._trains import UNNAMED, check_pools, spike_trains, units_by_muscle
from ._trials import Trial
from .channels._legs import Named

_ALL, _ODD, _EVEN = "units", "odd units", "even units"
_SHARES = {_ALL: slice(None), _ODD: slice(0, None, 2), _EVEN: slice(1, None, 2)}


def with_pools(trials: Sequence[Trial]) -> list[Trial]:
    """Give trials that hold only the spike trains and their sums."""
    if isinstance(trials[0].data, mne.BaseEpochs):
        raise InputError(
            "A protocol for motor units needs the Raw, to find where they fire "
            "steadily. For Epochs, call unit_coherence."
        )
    found = [spike_trains(trial.data) for trial in trials]
    units = list(dict.fromkeys(name for each in found for name in each))
    if not units:
        raise InputError(
            f"No spike train among {listing(trials[0].data.ch_names)}. Open a DEMUSE, "
            "MUedit or OT Bioelettronica decomposition, or use add_motor_units."
        )
    check_pools([units])
    return [
        trial._replace(data=_pooled(trial.data, own, units))
        for trial, own in zip(trials, found, strict=True)
    ]


def _pooled(raw: mne.io.BaseRaw, own: list[str], units: list[str]) -> mne.io.BaseRaw:
    # Each trial has its own yield. Rho counts a unit only where it fires.
    silent = np.zeros(raw.n_times)
    rows = {n: raw[raw.ch_names.index(n)][0][0] if n in own else silent for n in units}
    for muscle, names in units_by_muscle(units).items():
        for part, share in _SHARES.items():
            rows[_name(muscle, part)] = sum((rows[n] for n in names[share]), silent)
    kinds = ["misc" if name in units else "emg" for name in rows]
    info = mne.create_info(list(rows), raw.info["sfreq"], kinds)
    for key in ("description", "device_info"):  # the clock, and whether it is simulated
        info[key] = raw.info[key]
    for channel in info["chs"]:
        channel["unit"] = FIFF.FIFF_UNIT_NONE
    pooled = mne.io.RawArray(list(rows.values()), info, raw.first_samp, verbose="error")
    marks = raw.annotations
    # A span that is bound to some EMG channels does not concern the units.
    kept = np.array([not ch or bool({*ch} & {*own}) for ch in marks.ch_names], bool)
    onsets, labels = _annotations.onsets(raw)[kept], list(marks.description[kept])
    _annotations.annotate(pooled, onsets, labels, marks.duration[kept])
    return pooled


def _name(muscle: str, part: str) -> str:
    return part if muscle == UNNAMED else f"{muscle} {part}"


def in_words(seed: str, target: str) -> str:
    """Say of which muscles a pair of sums is."""
    if seed.endswith(_ODD) or seed.endswith(_EVEN):
        muscle = seed.removesuffix(_ODD).removesuffix(_EVEN).strip()
        return f"within {muscle or 'the muscle'}"
    ends = (end.removesuffix(_ALL).strip() or UNNAMED for end in (seed, target))
    return " with ".join(ends)


def pools_in(info: mne.Info) -> dict[str, list[str]]:
    """Give the units of each muscle, in data that come from ``with_pools``."""
    kinds = zip(info.ch_names, info.get_channel_types(), strict=True)
    return units_by_muscle(name for name, kind in kinds if kind == "misc")


def units_behind(info: mne.Info, sums: Iterable[str]) -> list[str]:
    """Name all units of the muscles that these sums are of."""
    wanted = set(sums)
    return [
        unit
        for muscle, units in pools_in(info).items()
        if wanted & {_name(muscle, part) for part in _SHARES}
        for unit in units
    ]


def pool_pairs(info: mne.Info, pairs: Any) -> dict[str, tuple[str, str]]:
    """Name each pair of sums: within each muscle and between muscles, or as asked."""
    pools = pools_in(info)
    wanted = [(m, m) for m in pools] + list(combinations(pools, 2))
    if pairs is not None:
        wanted = _asked(pairs, list(pools))
    found = {}
    for a, b in wanted:
        if a != b:
            found[f"{a}-{b}"] = _name(a, _ALL), _name(b, _ALL)
        elif len(pools[a]) > 1:
            found[a] = _name(a, _ODD), _name(a, _EVEN)
        elif len(wanted) == 1:
            check_pools([pools[a]])
        else:
            warn(f"{a} has one motor unit, and so no coherence within the muscle.")
    return found


def _asked(pairs: Any, muscles: list[str]) -> Named:
    entries = [pairs] if isinstance(pairs, str) else list(pairs)
    if len(entries) == 2 and all(isinstance(entry, str) for entry in entries):
        entries = [entries]
    if not entries or any(isinstance(e, str) or len(e) != 2 for e in entries):
        raise InputError(
            "For motor units, a pair names two muscles, or the same one twice, such "
            f"as {(muscles[0], muscles[-1])!r}; got {pairs!r}."
        )
    for name in (end for entry in entries for end in entry):
        if name not in muscles:
            raise unknown("decomposed muscle", name, muscles)
    return [(entry[0], entry[1]) for entry in entries]
