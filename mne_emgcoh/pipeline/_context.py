"""What is kept of a recording beside its coherence: gait and burst measures."""

import mne
import pandas as pd

from .._errors import InputError
from .._logging import collect_warnings, warn
from ..events._amplitude import emg_amplitude
from ..events._bursts import burst_measures
from ..events._measures import gait_measures
from ._protocol import Protocol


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


def _in_seconds(
    protocol: Protocol, strides: pd.DataFrame
) -> dict[str, tuple[float, float]]:
    """Place each phase in a stride of median length."""
    stride = float(strides["stride_time"].median())
    stance = 100 * float(strides["stance_time"].median()) / stride
    named = {"stance": (0.0, stance), "swing": (stance, 100.0)}
    phases = protocol.phases or ({} if protocol.windows else {"stride": (0, 100)})
    windows = dict(protocol.windows)
    for name, phase in phases.items():
        first, last = named[phase] if isinstance(phase, str) else phase
        windows[name] = first * stride / 100, last * stride / 100
    return windows
