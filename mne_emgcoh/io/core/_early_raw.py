"""A Raw for readers that know more than a Recording holds, such as bad channels."""

import mne
from mne.io.constants import FIFF

from ._recording import Recording, build_raw
from ._units import parse_unit


def early_raw(recording: Recording) -> mne.io.BaseRaw:
    """Build the Raw, and leave unknown units open for the user's ``unit``.

    Every signal must have its kind. The recording is used up.
    """
    recording.signals = [signal for signal in recording.signals if len(signal.data)]
    unknown = [
        i
        for i, signal in enumerate(recording.signals)
        if signal.kind in ("emg", "eeg") and parse_unit(signal.unit) is None
    ]
    # As volts they are neither scaled nor warned of before the user's unit is known.
    for i in unknown:
        recording.signals[i].unit = "V"
    raw = build_raw(recording, consume=True)
    for i in unknown:
        raw.info["chs"][i]["unit"] = FIFF.FIFF_UNIT_NONE
    return raw
