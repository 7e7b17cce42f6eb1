"""Moving marks to where the muscles agree that they are. The method is our own.

An error in a mark shifts every channel of that stride alike, which is coherence.
"""

from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.signal.windows import tukey

from .. import _annotations
from .._channels import check_raw
from .._parallel import count_threads, map_threads
from .._types import FloatArray
from ..preprocessing._filter import butterworth
from ..preprocessing._rows import samples
from ..preprocessing._spans import bad_spans, outside
from ._cycle_table import event_times, names_a_foot
from ._marks import HEEL_STRIKE, gait_times, with_marks
from .cycles._levels import best_column

FARTHEST = 0.06  # s; three times the error of events from markers
_RATE = 500.0  # Hz, at least, of the envelopes; shifts are interpolated in between
_SMOOTHING = 0.006  # s; keeps the edges of bursts, but not single action potentials
_BAND = (10.0, 500.0)  # Hz, as by default; it is fixed, so that all protocols agree
_FEWEST_MARKS = 10  # the mean of fewer strides is too noisy to align to
_MOST_MUSCLES = 16  # more add time, but no precision
_PASSES = 3  # each sharpens the mean stride for the next; more change nothing


def realignment(raw: mne.io.BaseRaw, side: str) -> pd.DataFrame:
    """Give each heel strike's ``onset`` as marked, and the ``shift`` to add, in s.

    All good EMG channels take part, so that a pair's result does not depend on which
    other pairs are analysed. Marks move only as far as two halves of the muscles
    agree, so none moves if there is one muscle.
    """
    return _realignment(raw, gait_times(raw, HEEL_STRIKE, side))


def cycle_realignment(raw: mne.io.BaseRaw, label: str) -> pd.DataFrame:
    """Give the same table as ``realignment``, for the marks of any label."""
    return _realignment(raw, event_times(raw, label))


def _realignment(raw: mne.io.BaseRaw, onsets: FloatArray) -> pd.DataFrame:
    table = pd.DataFrame({"onset": onsets, "shift": 0.0})
    if onsets.size < _FEWEST_MARKS:
        return table
    step = max(int(raw.info["sfreq"] / _RATE), 1)
    rate = raw.info["sfreq"] / step
    reach, half = round(FARTHEST * rate), int(np.median(np.diff(onsets)) / 2 * rate)
    centres = np.rint(onsets * rate).astype(np.int64)
    around, known = _around(raw, centres, half + reach, step)
    strides = [
        _filled(envelope[around], known) for envelope in _envelopes(raw, step, rate)
    ]
    if len(strides) < 2 or known.any(axis=1).sum() < _FEWEST_MARKS:
        return table
    shifts = _shifts(np.array(strides), reach, onsets * rate - centres) / rate
    last = (raw.n_times - 1) / raw.info["sfreq"]
    # A mark at or beyond either end of the recording must not cross that end.
    moved = np.clip(onsets + shifts, np.minimum(onsets, 0), np.maximum(onsets, last))
    moved = np.where(known.any(axis=1), moved, onsets)
    joins = _annotations.joins(raw) / raw.info["sfreq"]
    crosses = np.searchsorted(joins, moved, "right") != np.searchsorted(
        joins, onsets, "right"
    )
    return table.assign(shift=np.where(crosses, 0.0, moved - onsets))


def realigned(
    raw: mne.io.BaseRaw, event: str, end: str | None = None
) -> mne.io.BaseRaw:
    """Give a copy in which a foot's heel strikes, or a label's marks, are realigned."""
    check_raw(raw)
    if not names_a_foot(raw, event, end):
        return realigned_cycles(raw, event, end)
    moves = realignment(raw, event)
    moved = (moves["onset"] + moves["shift"]).to_numpy()
    return with_marks(raw, {(HEEL_STRIKE, event): moved})


def realigned_cycles(
    raw: mne.io.BaseRaw, event: str, end: str | None = None
) -> mne.io.BaseRaw:
    """Give a copy in which the marks that start and close cycles are realigned."""
    check_raw(raw)
    moved = raw.copy()
    for label in [event] if end is None else [event, end]:
        move_label(moved, label, cycle_realignment(raw, label))
    return moved


def move_label(raw: mne.io.BaseRaw, label: str, moves: pd.DataFrame) -> None:
    """Replace a label's marks in place, with those of a table of realignment."""
    _annotations.remove(raw, label.__eq__)
    _annotations.annotate(raw, moves["onset"] + moves["shift"], label)


def _envelopes(raw: mne.io.BaseRaw, step: int, rate: float) -> list[FloatArray]:
    """Give the root of each muscle's amplitude, in which no artefact dominates."""
    picks = mne.pick_types(raw.info, emg=True, exclude="bads")
    picks = picks[:: -(-len(picks) // _MOST_MUSCLES) or 1]
    band_pass: Any = butterworth(raw.info["sfreq"], *_BAND, 4)

    def envelope(pick: int) -> FloatArray | None:
        x = samples(raw)[pick] if raw.preload else raw.get_data([pick])[0]
        finite = np.isfinite(x)
        if not finite.any():
            return None
        if not finite.all():
            x = np.where(finite, x, np.median(x[finite]))
        if (lowest := x.min()) == x.max():
            return None
        # Rectified EMG piles up at zero; converter counts lie about their mean.
        rectified = lowest >= 0 and lowest < 0.05 * x.std()
        x = x.copy() if rectified else band_pass(x)
        x = np.sqrt(np.abs(x, out=x), out=x)
        coarse = x[: x.size // step * step].reshape(-1, step) @ np.ones(step)
        return gaussian_filter1d(coarse, _SMOOTHING * rate)

    found = map_threads(envelope, picks, None if raw.preload else 1, "Realigning")
    return [each for each in found if each is not None]


def _around(
    raw: mne.io.BaseRaw, centres: NDArray[np.int64], half: int, step: int
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Give the points around each mark, and which of them hold its own signal."""
    n_points = raw.n_times // step
    points = centres[:, None] + np.arange(-half, half + 1)
    around = points.clip(0, n_points - 1)
    known = (points == around) & outside(bad_spans(raw), raw.n_times)[around * step]
    joins = _annotations.joins(raw) / step
    piece = np.searchsorted(joins, centres, "right")[:, None]
    return around, known & (np.searchsorted(joins, around, "right") == piece)


def _filled(strides: FloatArray, known: NDArray[np.bool_]) -> FloatArray:
    """Put the mean stride where nothing is known, which holds the mark in place."""
    mean = (strides * known).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.where(known, strides, mean)


def _shifts(strides: FloatArray, reach: int, rounding: FloatArray) -> FloatArray:
    """Give each mark's shift in points, from (muscles, marks, points) around them."""
    with fft.set_workers(count_threads(None)):
        scores = _scores(strides, reach)
    shifts = best_column(scores.sum(axis=0)) - reach - rounding
    # The covariance of two independent estimates is the variance of the true error.
    by_sharpness = np.argsort(np.ptp(scores, axis=-1).mean(axis=1))
    halves = [
        best_column(scores[by_sharpness[i::2]].sum(axis=0)) - rounding for i in (0, 1)
    ]
    reliability = np.cov(halves)[0, 1] / max(shifts.var(ddof=1), 1e-12)
    shifts = np.clip(reliability, 0.0, 1.0) * (shifts - np.median(shifts))
    return shifts.clip(-reach, reach)


def _scores(strides: FloatArray, reach: int) -> FloatArray:
    """Score every shift by each muscle's likeness to the mean of its other strides."""
    n_marks, n_shifts = strides.shape[1], 2 * reach + 1
    # Its flat top lets a burst count that lies far from the heel strike.
    taper = tukey(strides.shape[-1] - 2 * reach, 0.5)
    size = fft.next_fast_len(strides.shape[-1], real=True)

    def slid(spectra: Any, weights: FloatArray) -> FloatArray:
        products = spectra * fft.rfft(weights, size).conj()
        return fft.irfft(products, size)[..., :n_shifts]

    strides = strides - strides.mean(axis=(1, 2), keepdims=True)
    strides /= np.maximum(strides.std(axis=(1, 2), keepdims=True), 1e-300)
    spectra = fft.rfft(strides, size)
    # Dividing by the spread under the taper keeps a strong burst from pulling it.
    spread = slid(fft.rfft(strides**2, size), taper)
    spread = np.sqrt(np.maximum(spread - slid(spectra, taper) ** 2 / taper.sum(), 1e-6))
    windows = np.lib.stride_tricks.sliding_window_view(strides, taper.size, axis=-1)
    starts = np.full(n_marks, reach)
    for _ in range(_PASSES):
        aligned = windows[:, np.arange(n_marks), starts]
        others = (aligned.sum(axis=1, keepdims=True) - aligned) / (n_marks - 1)
        noise = np.maximum((aligned - others).var(axis=(1, 2), keepdims=True), 1e-12)
        others -= (others @ taper / taper.sum())[..., None]
        weight = np.sqrt(others**2 @ taper)[..., None] / noise
        scores = slid(spectra, others * taper) / spread * weight
        best = scores.sum(axis=0).argmax(axis=1)
        starts = (best - int(np.median(best)) + reach).clip(0, n_shifts - 1)
    return scores
