"""What is kept of a recording beside its coherence: gait, bursts, sensors."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from ..._channels import channel_indices
from ..._errors import InputError
from ..._logging import collect_warnings, warn
from ...events._bursts import burst_measures
from ...measures._emg_amplitude import emg_amplitude
from ...measures._gait import gait_measures
from ...protocol._protocol import Protocol
from ._signals import copy_channels

MAPPED_TYPES = ("eeg", "csd", "mag", "grad")


def few_channels(raw: mne.io.BaseRaw, names: list[str]) -> mne.io.BaseRaw:
    """Give some channels, to be read only, without first copying a whole cap."""
    picks = sorted(channel_indices(raw.ch_names, names))
    return raw if len(picks) == len(raw.ch_names) else copy_channels(raw, picks)


def measure_gait(
    raw: mne.io.BaseRaw, side: str, protocol: Protocol, muscles: list[str]
) -> dict[str, pd.DataFrame]:
    """Tabulate the strides, and the EMG's amplitude in the protocol's windows."""
    tables = {}
    try:
        tables["gait"] = strides = gait_measures(raw, side)
        if muscles:
            windows = _in_seconds(protocol, strides)
            with collect_warnings(quiet=True):  # faulty channels were named already
                tables["amplitude"] = emg_amplitude(raw, side, windows, picks=muscles)
    except InputError as error:  # the coherence does not depend on these
        warn(f"Some gait measures are missing: {error}")
    return tables


def measure_bursts(raw: mne.io.BaseRaw, muscles: list[str]) -> dict[str, pd.DataFrame]:
    """Tabulate the bursts."""
    return {"bursts": burst_measures(raw, muscles)} if muscles else {}


def sensor_places(info: mne.Info, names: list[str]) -> dict[str, Any]:
    """Keep what a scalp map needs of those sensors that have a position."""
    placed = {
        ch["ch_name"]: (kind, ch["loc"].copy())
        for ch, kind in zip(info["chs"], info.get_channel_types(), strict=True)
        if ch["ch_name"] in names
        and kind in MAPPED_TYPES
        and np.isfinite(ch["loc"][:3]).all()
        and ch["loc"][:3].any()
    }
    to_head = info["dev_head_t"]
    return {
        "names": list(placed),
        "types": [kind for kind, _ in placed.values()],
        "locs": np.array([loc for _, loc in placed.values()]),
        "to_head": np.eye(4) if to_head is None else to_head["trans"].copy(),
    }


def sensor_info(places: dict[str, Any]) -> mne.Info:
    """Make an Info of what ``sensor_places`` kept."""
    info = mne.create_info(places["names"], 1.0, places["types"])
    info["dev_head_t"] = mne.transforms.Transform("meg", "head", places["to_head"])
    for ch, loc in zip(info["chs"], places["locs"], strict=True):
        ch["loc"][:] = loc
    return info


def _in_seconds(
    protocol: Protocol, strides: pd.DataFrame
) -> dict[str, tuple[float, float]]:
    """Place each phase in a stride of median length."""
    stride = float(strides["stride_time"].median())
    stance = 100 * float(strides["stance_time"].dropna().median()) / stride
    named = {"stance": (0.0, stance), "swing": (stance, 100.0)}
    phases = protocol.phases or ({} if protocol.windows else {"stride": (0, 100)})
    windows = dict(protocol.windows)
    for name, phase in phases.items():
        first, last = named[phase] if isinstance(phase, str) else phase
        windows[name] = first * stride / 100, last * stride / 100
    return windows
