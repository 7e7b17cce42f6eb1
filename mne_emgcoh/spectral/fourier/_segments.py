"""Finding each segment's samples in Epochs, and its place in the recording."""

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._logging import warn
from ..._types import FloatArray
from ...epochs._segments import AXIS_DURATION, AXIS_START, DURATION, ONSET, START

# In samples. A Hann taper is zero at both ends, so fewer would leave at most one.
_SHORTEST = 4
_ROUNDING = 1e-3  # samples; allows for rounding in times that are stored in seconds
_RESAMPLING = 2  # samples that resampling or decimation can take from an epoch


@dataclass(frozen=True)
class Segments:
    """Signals that start at ``data[..., 0]`` and last ``lengths`` samples.

    ``picks`` are the channels of ``data`` in use, so that no copy is needed.
    ``positions`` are the starts on a common clock, to tell overlap. ``seam`` is the
    share of each segment that precedes a heel strike inside it.
    """

    data: FloatArray
    picks: NDArray[np.intp]
    lengths: NDArray[np.int64]
    positions: NDArray[np.int64]
    seam: float | None = None

    def take(self, index: NDArray[np.intp]) -> "Segments":
        """Copy some segments, of only the channels in use."""
        return replace(
            self,
            data=self.data[index[:, None], self.picks],
            picks=np.arange(len(self.picks)),
            lengths=self.lengths[index],
            positions=self.positions[index],
        )


def read_segments(epochs: mne.BaseEpochs, picks: list[int]) -> Segments:
    """View the segments of Epochs: their stored extent, or else the whole epoch."""
    if not epochs.preload:
        epochs = epochs.copy().load_data()  # loading drops bad epochs in place
    check_enough(len(epochs))
    data = epochs.get_data(copy=False)
    if np.iscomplexobj(data):
        raise InputError("The epochs are complex. Use apply_hilbert(envelope=True).")
    shifts, warning = _time_shifts(epochs)
    firsts, lengths = _extents(epochs, shifts, warning)
    positions = _positions(epochs, data[:, picks[0]]) + firsts
    if np.ptp(firsts):
        moved = [np.roll(e[picks], -n, -1) for e, n in zip(data, firsts, strict=True)]
        return Segments(np.array(moved), np.arange(len(picks)), lengths, positions)
    before_zero = (shifts[0] - epochs.times[firsts[0]]) * epochs.info["sfreq"]
    seam = before_zero / lengths.max()
    columns = () if epochs.metadata is None else epochs.metadata.columns
    of_cycles = "stride" in columns or "cycle" in columns
    across = of_cycles and _ROUNDING < before_zero < lengths.max() - _ROUNDING
    return Segments(
        data[..., firsts[0] :],
        np.array(picks),
        lengths,
        positions,
        seam if across else None,
    )


def check_enough(n_segments: int, needed: int = 1) -> None:
    """Refuse too few segments."""
    if n_segments < needed:
        if needed > 2:
            why = f"envelope control needs at least {needed}"
        else:
            why = "coherence needs at least 2, as from one it is 1 whatever the signals"
        raise InputError(
            f"Only {n_segments} segment(s); {why}. Use a longer recording, give "
            "several trials together, or see why segments were dropped."
        )


def _time_shifts(epochs: mne.BaseEpochs) -> tuple[FloatArray, str]:
    """Give each epoch's shift in seconds, and a warning if it is uncertain.

    A shift keeps the length of the axis, and a crop stays within its two ends.
    """
    table, sfreq = epochs.metadata, epochs.info["sfreq"]
    if table is None or DURATION not in table or START not in table:
        return np.zeros(len(epochs)), ""
    # Epochs with no record of their axis get NaN, for which no comparison holds.
    start, duration = (
        table.reindex(columns=[AXIS_START, AXIS_DURATION]).to_numpy(float).T
    )
    moved, lost = (epochs.tmin - start) * sfreq, duration * sfreq - len(epochs.times)
    cropped = lost >= _RESAMPLING - _ROUNDING
    same_length = np.abs(lost) < _RESAMPLING - _ROUNDING
    outside = np.maximum(-moved, moved - lost)  # samples beyond the axis as it was cut
    if (cropped & (outside >= _RESAMPLING - _ROUNDING)).any():
        raise InputError(
            "The epochs were both cropped and shifted in time, so their segments "
            "cannot be found. Cut the epochs again with the extent that you want."
        )
    # Decimation also moves the axis, but by less than a sample and onto its own grid.
    off_grid = abs(epochs.tmin * sfreq - round(epochs.tmin * sfreq)) > _ROUNDING
    shifted = (outside > 1 - _ROUNDING) | (moved < -0.5)
    shifted |= off_grid & (np.abs(lost) < _ROUNDING) & (np.abs(moved) > _ROUNDING)
    shifts = np.where(same_length & shifted, epochs.tmin - start, 0.0)
    if cropped.any():
        return shifts, (
            "The epochs were cropped. If they were also shifted in time, the wrong "
            "samples are used: then cut them again with the extent that you want."
        )
    # Segments cut by this package, which have an onset, start with their epochs.
    late = (table[START].to_numpy(float) - epochs.tmin) * sfreq > 0.5 + _ROUNDING
    if ONSET in table and (late & np.isnan(start)).any():
        return shifts, (
            f"Segments start later than their epochs. If shift_time did that, the "
            f"wrong samples are used: add the same shift to epochs.metadata[{START!r}]."
        )
    return shifts, ""


def _extents(
    epochs: mne.BaseEpochs, shifts: FloatArray, warning: str
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    n_times, sfreq, table = len(epochs.times), epochs.info["sfreq"], epochs.metadata
    firsts: Any = np.zeros(len(epochs))
    stops: Any = np.full(len(epochs), n_times)
    if table is not None and DURATION in table:
        start = table[START].to_numpy(float) if START in table else epochs.tmin
        firsts = firsts + np.round((start + shifts - epochs.tmin) * sfreq)
        stops = firsts + np.round(table[DURATION].to_numpy(float) * sfreq)
    if not np.isfinite(stops).all():
        raise InputError(
            f"epochs.metadata lacks {START} or {DURATION} for some epochs. Fill "
            "them in, or remove the columns to use whole epochs."
        )
    # Resampling can move an edge by a sample.
    if (cropped := (firsts < -1) | (stops > n_times + 1)).any():
        warn(
            f"{cropped.sum()} segments reach beyond their epochs (cropped or "
            "shifted in time?); only the part inside is used."
        )
    elif warning:
        warn(warning)
    firsts, stops = (np.clip(n, 0, n_times).astype(np.int64) for n in (firsts, stops))
    if (shortest := (stops - firsts).min()) < _SHORTEST:
        raise InputError(
            f"A segment has only {max(shortest, 0)} samples, too few for a spectrum. "
            "Use longer segments (durations are in seconds), or drop it."
        )
    return firsts, stops - firsts


def _positions(epochs: mne.BaseEpochs, signal: NDArray[Any]) -> NDArray[np.int64]:
    """Place the epochs on one clock; far apart where nothing shows an overlap."""
    events, table = epochs.events[:, 0].astype(np.int64), epochs.metadata
    apart = np.arange(len(events), dtype=np.int64) * 2 * signal.shape[1]
    steps = np.diff(events)
    if not (np.abs(steps) > 1).any():  # EpochsArray's made-up events
        return apart
    if table is not None and ONSET in table:
        # Events stay in samples of the recording when epochs are resampled.
        seconds = np.diff(table[ONSET].to_numpy(float))
        rate = np.median(seconds[steps != 0] / steps[steps != 0]) * epochs.info["sfreq"]
        return np.round(events * rate).astype(np.int64) if rate > 0 else apart
    closest = int(np.argmin(np.where(steps > 1, steps, np.inf)))
    return events if _repeats(signal[closest : closest + 2], steps[closest]) else apart


def _repeats(pair: FloatArray, shift: int) -> bool:
    """Tell whether the second epoch repeats the end of the first."""
    # Over 16 samples or fewer, a high correlation could be chance.
    if not 0 < shift < pair.shape[1] - 16:
        return False
    # Differences are compared, so that a baseline removed from each epoch is ignored.
    first, second = np.diff(pair[0, shift:]), np.diff(pair[1, :-shift])
    return bool(first @ second > 0.8 * np.sqrt((first @ first) * (second @ second)))
