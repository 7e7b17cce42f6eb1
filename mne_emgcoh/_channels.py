"""Finding channels by name or type."""

from collections.abc import Iterable, Sequence
from typing import Any

import mne

from ._errors import InputError, listing, unknown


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


def check_raw(raw: Any) -> None:
    """Refuse anything but a Raw."""
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError(
            f"Expected an mne.io.Raw, got {type(raw).__name__}. "
            "Open a file with mne_emgcoh.read_raw(path)."
        )
