"""Annotations in seconds from a Raw's first sample.

MNE counts onsets from the start of the acquisition, which differs after ``crop``.
"""

from collections.abc import Callable, Sequence

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray


def onsets(raw: mne.io.BaseRaw) -> NDArray[np.float64]:
    """Give every annotation's onset in seconds from the first sample."""
    return raw.annotations.onset - raw.first_time


def matching(raw: mne.io.BaseRaw, test: Callable[[str], bool]) -> NDArray[np.bool_]:
    """Tell which annotations have a description that passes the test."""
    descriptions = raw.annotations.description.tolist()
    passing = set(filter(test, set(descriptions)))
    return np.array([text in passing for text in descriptions], dtype=bool)


def annotate(
    raw: mne.io.BaseRaw,
    times: ArrayLike,
    description: str | Sequence[str],
    durations: ArrayLike = 0.0,
) -> None:
    """Add annotations in place, at seconds from the first sample."""
    times = np.atleast_1d(np.asarray(times, dtype=float))
    if times.size:
        names = (
            [description] * times.size if isinstance(description, str) else description
        )
        lengths = np.broadcast_to(np.asarray(durations, dtype=float), times.shape)
        raw.annotations.append(times + raw.first_time, lengths, list(names))


def remove(raw: mne.io.BaseRaw, test: Callable[[str], bool]) -> None:
    """Delete in place the annotations whose description passes the test."""
    raw.annotations.delete(np.flatnonzero(matching(raw, test)))


def joins(raw: mne.io.BaseRaw) -> NDArray[np.int64]:
    """Give the samples at which the signal is not continuous with the one before."""
    at = matching(raw, lambda d: d.upper().startswith(("EDGE", "BAD_ACQ_SKIP")))
    starts = onsets(raw)[at]
    times = np.concatenate([starts, starts + raw.annotations.duration[at]])
    samples = np.unique(np.round(times * raw.info["sfreq"]).astype(np.int64))
    return samples[(samples > 0) & (samples < raw.n_times)]
