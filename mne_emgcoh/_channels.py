"""Finding channels by name or type."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import mne
import numpy as np

from ._errors import InputError, listing, unknown

BRAIN_TYPES = ("eeg", "csd", "mag", "grad", "seeg", "ecog", "dbs")
SITE_TYPES = ("dipole", *BRAIN_TYPES)  # a dipole is a source's time course
SIGNAL_TYPES = ("emg", *SITE_TYPES)
#: The name of a motor unit's spike train; the group is its muscle, if it states one.
UNIT_NAME = re.compile(r"(?:(.+)_)?MU\d+")


def channel_indices(known: Sequence[str], names: Iterable[str]) -> list[int]:
    """Give the position of each name, suggesting near names for a wrong one."""
    position = {name: i for i, name in enumerate(known)}
    try:
        return [position[name] for name in names]
    except KeyError as error:
        raise unknown("channel", error.args[0], known) from None


def emg_indices(info: mne.Info, *, with_bads: bool = False) -> list[int]:
    """Give the positions of the EMG channels; there must be one."""
    emg = [i for i, kind in enumerate(info.get_channel_types()) if kind == "emg"]
    if not emg:
        raise InputError(
            f"No EMG channel among {listing(info.ch_names)}. Name them with "
            "read_raw(..., emg=[...]) or --emg, or use "
            "raw.set_channel_types({name: 'emg'})."
        )
    good = [i for i in emg if with_bads or info.ch_names[i] not in info["bads"]]
    if not good:
        raise InputError(
            f"Every EMG channel is marked bad ({listing(info['bads'])}). "
            "Take the usable ones out of info['bads']."
        )
    return good


def pick_indices(info: mne.Info, picks: Any, *, with_bads: bool = False) -> list[int]:
    """Resolve MNE-style picks; by default the good EMG, EEG and MEG channels.

    A type stands for its good channels; a name or number is taken even if bad.
    """
    names, kinds = info.ch_names, info.get_channel_types()
    if picks is None:
        if not set(kinds) & set(SITE_TYPES):
            return emg_indices(info)
        picks = [kind for kind in SIGNAL_TYPES if kind in kinds]
        return sorted(pick_indices(info, picks))
    if isinstance(picks, slice):
        picks = range(len(names))[picks]
    position = {name: i for i, name in enumerate(names)}
    found: list[int] = []
    for pick in [picks] if np.isscalar(picks) else picks:
        if isinstance(pick, int | np.integer) and -len(names) <= pick < len(names):
            found.append(int(pick) % len(names))
        elif pick in position:
            found.append(position[pick])
        else:
            found += _of_type(info, kinds, pick, () if with_bads else info["bads"])
    if not found:
        raise InputError(
            f"{picks!r} selects no good channel. Name channels from "
            f"{listing(names)}, or check info['bads']."
        )
    return list(dict.fromkeys(found))


def _of_type(info: mne.Info, kinds: list[str], pick: Any, skip: Any) -> list[int]:
    wanted = {"all": kinds, "meg": ["mag", "grad"]}.get(pick, [pick])
    if pick == "eeg" and "eeg" not in kinds:
        wanted = ["csd"]  # a surface Laplacian changes the type
    if not set(wanted) & set(kinds):
        raise unknown("channel", pick, info.ch_names)
    return [
        i
        for i, kind in enumerate(kinds)
        if kind in wanted and info.ch_names[i] not in skip
    ]


def check_raw(raw: Any) -> None:
    """Refuse anything but a Raw."""
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError(
            f"Expected an mne.io.Raw, got {type(raw).__name__}. "
            "Open a file with mne_emgcoh.read_raw(path)."
        )
