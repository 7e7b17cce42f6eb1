"""A short stretch of a recording with its annotations."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from .. import _annotations
from .._channels import channel_indices


def excerpt(
    raw: mne.io.BaseRaw, names: list[str], start: float, duration: float
) -> dict[str, Any]:
    """Copy a few seconds, timed from the first sample, in a form small to store."""
    sfreq = raw.info["sfreq"]
    first = max(int(start * sfreq), 0)
    last = min(first + int(duration * sfreq) + 2, raw.n_times)
    marks = pd.DataFrame(
        {
            "onset": _annotations.onsets(raw),
            "duration": raw.annotations.duration,
            "description": [str(text) for text in raw.annotations.description],
        }
    )
    inside = marks.onset.between(first / sfreq - marks.duration, last / sfreq)
    data = raw.get_data(channel_indices(raw.ch_names, names), first, last)
    return {
        "start": first / sfreq,
        "sfreq": sfreq,
        "names": names,
        "data": data.astype(np.float32),
        "marks": marks[inside].reset_index(drop=True),
    }
