"""A Raw for readers that know more than a Recording holds, such as bad channels."""

import mne
import numpy as np
from mne.io.constants import FIFF

from ._recording import Recording, build_raw
from ._units import parse_unit


def early_raw(recording: Recording) -> mne.io.BaseRaw:
    """Build the Raw, and leave unknown units open for the user's ``unit``.

    Every signal must have its kind, and becomes the channel of the same index. The
    recording is used up.
    """
    unknown, empty = [], []
    for i, signal in enumerate(recording.signals):
        if signal.kind in ("emg", "eeg") and parse_unit(signal.unit) is None:
            unknown.append(i)
            signal.unit = "A"  # a stand-in that is neither scaled nor warned of
        if np.isnan(signal.data).all():
            empty.append(i)
            signal.data = np.zeros(len(signal.data))
    raw = build_raw(recording, consume=True)
    for i in unknown:
        raw.info["chs"][i]["unit"] = FIFF.FIFF_UNIT_NONE
    for i in empty:
        raw[i] = np.full((1, raw.n_times), np.nan)
    return raw
