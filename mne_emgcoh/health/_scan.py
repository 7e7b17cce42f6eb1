"""One pass over each muscle, which gives all that the checks need."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from .. import _annotations
from .._channels import channel_indices
from .._errors import InputError, listing
from .._parallel import map_threads
from .._types import FloatArray
from ..events._cycle_table import cycle_table
from ..events._marks import marked_sides
from ..events._strides import stride_table
from ..preprocessing._rows import samples
from ..preprocessing._spans import NO_SPANS, Spans, bad_spans, outside, runs
from ._lost_samples import corner_rate, level_step, lost_samples
from ._problem import CannotJudgeError

Mask = NDArray[np.bool_]

FRAME = 5  # blocks of 10 ms in a frame of the envelope
WINDOW = 100  # blocks in a window, which has one spectrum
_PIECE = 20  # blocks in one transform, for a resolution of 5 Hz
_SLOW, _FAST = (8.0, 40.0), 60.0  # Hz; movement lies below, and only EMG above
_SAMPLES = 20_000  # enough for the distribution of the values
_PADDING = 1.0  # s; wireless systems start and end with a moment of one value
_AT_ONCE = 2**16  # samples, so that temporary arrays stay small. It changes no result.
_SETTLE = 0.03  # s around a hole, in which the filters ring


@dataclass(frozen=True)
class Muscle:
    """One channel in blocks of about 10 ms, in units of its own spread."""

    scale: float  # that unit, in the recording's; 0 if the channel is flat
    values: FloatArray  # a sorted sample, in the recording's unit
    corner_rate: float  # below the sampling rate if it was filled in with lines
    lost: Spans  # in samples
    jump: float  # the largest step into lost samples
    usable: Mask
    slope: FloatArray  # the mean step between samples as recorded, in half blocks
    railed: FloatArray  # the share of samples at the amplifier's limit
    rectified: FloatArray  # as the analysis sees it: high-passed at l_freq
    power: FloatArray  # of the same signal
    slow: FloatArray  # power in the band of movement
    fast: FloatArray  # power above it
    spectra: FloatArray  # (windows, frequencies)


class Scan:
    """A recording's muscles, and which blocks no check has objected to yet."""

    def __init__(
        self,
        inst: mne.io.BaseRaw | mne.BaseEpochs,
        names: Sequence[str],
        task: str | None,
        side: str | None,
        l_freq: float | None,
        cleaned: mne.io.BaseRaw | mne.BaseEpochs | None = None,
        others: Sequence[str] = (),
        start: float = 0.0,
        phases: Sequence[tuple[float, float]] = (),
        windows: Sequence[tuple[float, float]] = (),
        cycle: tuple[str, str | None] = ("cycle", None),
    ) -> None:
        self.cycle = cycle
        self.names, self.task, self.side = list(names), task, side
        self.l_freq, self.others, self.start = l_freq, list(others), start
        self.phases, self.windows = list(phases), list(windows)
        self.cleaned = inst if cleaned is None else cleaned
        self.sfreq = float(inst.info["sfreq"])
        self.step = 2 * max(round(0.005 * self.sfreq), 1)
        self.dt = self.step / self.sfreq
        self.inst = inst
        self._picks = channel_indices(inst.ch_names, names)
        self._data = None
        if isinstance(inst, mne.BaseEpochs):
            epochs = inst if inst.preload else inst.copy()  # reading drops bad ones
            data = epochs.get_data(self._picks, verbose="error")
            self._data = data.transpose(1, 0, 2).reshape(len(names), -1)
            self.n_times = self._data.shape[1]
            self.joins = np.arange(1, len(data)) * data.shape[2]
        else:
            self.n_times, self.joins = inst.n_times, _annotations.joins(inst)
            if not inst.preload:  # read the file once, not once for each muscle
                self._data = inst.get_data(self._picks, verbose="error")
        self.duration = self.n_times / self.sfreq
        self.n_blocks = self.n_times // self.step
        self.freqs = fft.rfftfreq(_PIECE * self.step, 1 / self.sfreq)[:101]
        #: The causes found so far, and the rows of their muscles.
        self.found: dict[str, list[int]] = {}
        #: The blocks that each cause has taken from ``good``.
        self.barred: dict[str, Mask] = {}
        #: The times of the heartbeats in seconds, once they are found.
        self.beats: FloatArray = np.empty(0)

    @cached_property
    def muscles(self) -> list[Muscle]:
        """The measures of each channel."""
        n_jobs = None if self.cleaned is self.inst or self.cleaned.preload else 1
        return map_threads(self._measure, range(len(self.names)), n_jobs, "Muscles")

    @cached_property
    def good(self) -> Mask:
        """The blocks of each muscle that later checks may judge."""
        return np.array([muscle.usable for muscle in self.muscles])

    @cached_property
    def envelope(self) -> FloatArray:
        """The amplitude of each muscle in frames of about 50 ms."""
        return np.sqrt([pool(muscle.fast, FRAME) for muscle in self.muscles])

    @cached_property
    def leg(self) -> str:
        """The side whose heel strikes time the strides."""
        return self.side or (marked_sides(self.inst) or ["right"])[0]

    @cached_property
    def strides(self) -> FloatArray:
        """The start and end in seconds of each plausible stride or cycle, if any."""
        try:
            if self.task == "gait":
                table = stride_table(self.inst, self.leg)
            elif self.task == "cycle":
                table = cycle_table(self.inst, *self.cycle).query("closed")
            else:
                return np.empty((0, 2))
        except InputError:  # too few marks, which is for the analysis to say
            return np.empty((0, 2))
        onsets, plausible = table["onset"].to_numpy(), table["plausible"].to_numpy()
        spans = np.column_stack([onsets, onsets + table["duration"].to_numpy()])
        return spans[plausible & (spans[:, 1] <= self.n_blocks * self.dt)]

    def rows(self, seconds: float) -> list[int]:
        """Give the muscles that have this much good signal; there must be one."""
        rows = np.flatnonzero(self.good.sum(axis=1) * self.dt >= seconds).tolist()
        if not rows:
            raise CannotJudgeError(
                f"It needs {seconds:g} s of EMG without another fault."
            )
        return rows

    def listing(self, rows: Any) -> str:
        """Name some muscles in a message."""
        return listing([self.names[row] for row in sorted(rows)], most=6)

    def samples(self, row: int, start: int = 0, stop: int | None = None) -> FloatArray:
        """Give a copy of a muscle's samples, as recorded."""
        if self._data is not None:
            return self._data[row, start:stop].copy()
        return samples(self.inst)[self._picks[row], start:stop].astype(float)

    def blocks_in(self, spans: FloatArray) -> Mask:
        """Tell which blocks touch spans given in seconds."""
        edges = np.column_stack(
            [np.floor(spans[:, 0] / self.dt), np.ceil(spans[:, 1] / self.dt)]
        )
        return ~outside(edges.clip(0).astype(np.int64), self.n_blocks)

    def over_strides(self, blocks: Any, n_phases: int) -> FloatArray:
        """Average blocks in equal parts of each stride, as (strides, phases)."""
        phases = np.linspace(0, 1, n_phases + 1)
        edges = (self.strides[:, :1] + np.diff(self.strides) * phases) / self.dt
        total = np.append(0, np.cumsum(blocks, dtype=float))
        return np.diff(np.interp(edges, np.arange(total.size), total)) / np.diff(edges)

    def spectrum(self, row: int, average: Any = np.mean) -> FloatArray:
        """Give a muscle's average spectrum over its good windows."""
        share = pool(self.good[row], WINDOW, partial=True)
        return average(self.muscles[row].spectra[share >= 0.5 * share.max()], axis=0)

    def _measure(self, row: int) -> Muscle:
        x = self.samples(row)
        marked = NO_SPANS
        if isinstance(self.inst, mne.io.BaseRaw):
            marked = bad_spans(self.inst, self.names[row])
        for start, stop in marked:
            x[start:stop] = np.nan
        valid = np.isfinite(x)
        gaps, present = NO_SPANS, x
        if not valid.all():
            gaps, present = runs(~valid), x[valid]
            x[~valid] = np.nan
        values = np.sort(present[:: present.size // _SAMPLES | 1])
        if not values.size or values[0] == values[-1]:
            return self._flat(values)
        scale, step = float(values.std()), level_step(values)
        del valid, present
        bend = _bends(x)
        if gaps.size:
            bend[np.isnan(bend)] = scale
        rate = corner_rate(bend, step, self.sfreq)
        rails = _rails(values, step)
        lost, padding = self._sort_out(
            x, lost_samples(x, bend, step, self.sfreq), rails
        )
        del bend
        railed = np.zeros(self.n_blocks)
        if np.isfinite(rails).any():
            railed = pool((x <= rails[0]) | (x >= rails[1]), self.step)
        steps = x.take(lost[:, :1] + np.array([-1, 0]), mode="clip")
        jump = np.nan_to_num(np.abs(np.diff(steps))).max(initial=0) / scale
        holes = np.concatenate([gaps, lost, padding, np.c_[self.joins, self.joins]])
        usable = ~self.blocks_in(holes / self.sfreq + [-_SETTLE, _SETTLE])
        slope = _steps(x[: self.n_blocks * self.step])
        slope = np.nan_to_num(pool(np.abs(slope, out=slope), self.step // 2) / scale)
        if self.cleaned is not self.inst:
            x = self._cleaned_samples(row)
        x = _bridge(x, holes)
        x = np.divide(x, scale, out=x).astype(np.float32)
        bands = self._bands(x)
        return Muscle(scale, values, rate, lost, jump, usable, slope, railed, *bands)

    def _cleaned_samples(self, row: int) -> FloatArray:
        if self.cleaned.preload:  # in a thread, which must not change the log level
            return samples(self.cleaned)[self._picks[row]].ravel()
        return self.cleaned.get_data([self._picks[row]], verbose="error").ravel()

    def _flat(self, values: FloatArray) -> Muscle:
        zero = np.zeros(self.n_blocks)
        bands = self._bands(np.zeros(self.n_times, dtype=np.float32))
        return Muscle(
            0.0, values, self.sfreq, NO_SPANS, 0, zero > 0, zero.repeat(2), zero, *bands
        )

    def _sort_out(
        self, x: FloatArray, straight: Spans, rails: FloatArray
    ) -> tuple[Spans, Spans]:
        """Split straight runs into losses and padding, and drop the clipped ones."""
        middle = x[straight.sum(axis=1) // 2]
        brief = np.diff(straight)[:, 0] <= _PADDING * self.sfreq
        clipped = brief & ((middle <= rails[0]) | (middle >= rails[1]))
        ends = np.concatenate([[0], self.joins, [self.n_times]])
        padding = brief & np.isin(straight, ends).any(axis=1)
        return straight[~clipped & ~padding], straight[padding]

    def _bands(self, x: Any) -> tuple[Any, Any, Any, Any, Any]:
        """Give the rectified signal, its power, slow and fast power, and spectra."""
        step, sfreq = self.step, self.sfreq
        rectified, power = _pooled(x, sfreq, max(self.l_freq or 0.0, 5.0), step)
        fast = _pooled(x, sfreq, _FAST, step)[1]
        coarse = pool(x[: self.n_blocks * step], step // 2)
        slow = _filter(coarse, 2 / self.dt, *_SLOW)
        size = _PIECE * step
        pieces = x if x.size >= size else np.pad(x, (0, size - x.size), "edge")
        pieces = pieces[: pieces.size // size * size].reshape(-1, size)
        pieces = pieces - pieces.mean(axis=1, keepdims=True)
        pieces *= signal.get_window("hann", size).astype(np.float32)
        spectra = np.abs(fft.rfft(pieces)[:, : self.freqs.size]) ** 2
        n_windows = -(-self.n_blocks // WINDOW)
        # The last window may be short, and then repeats its last piece.
        index = np.arange(n_windows * WINDOW // _PIECE).clip(max=len(spectra) - 1)
        spectra = spectra[index].reshape(n_windows, -1, self.freqs.size).mean(axis=1)
        tiny = np.float32(1e-18)  # so that ratios are always defined
        return (
            rectified + tiny,
            power + tiny,
            pool(slow**2, 2) + tiny,
            fast + tiny,
            spectra + tiny,
        )


def pool(x: Any, size: int, *, partial: bool = False) -> Any:
    """Average in groups; a short last group is dropped, or filled up with zeros."""
    if partial:
        x = np.pad(x, (0, -x.size % size))
    groups = x[: x.size // size * size].reshape(-1, size)
    return groups @ np.ones(size, dtype=np.float32) / size


def _bridge(x: FloatArray, holes: Spans) -> FloatArray:
    """Start at zero and take out the steps at holes, which would ring in a filter."""
    if not holes.size:
        return x - x[0]
    steps = _steps(x)
    for start, stop in holes.tolist():
        steps[start : stop + 1] = 0
    return np.cumsum(steps, out=steps)


def _steps(x: FloatArray) -> FloatArray:
    """Give each sample less the one before, and 0 for the first."""
    steps = np.empty_like(x)
    steps[:1] = x[:1] - x[:1]
    np.subtract(x[1:], x[:-1], out=steps[1:])
    return steps


def _bends(x: FloatArray) -> FloatArray:
    """Give the size of the second differences."""
    bends = np.empty(max(x.size - 2, 0))
    for i in range(0, bends.size, _AT_ONCE):
        np.abs(np.diff(x[i : i + _AT_ONCE + 2], 2), out=bends[i : i + _AT_ONCE])
    return bends


def _pooled(x: Any, sfreq: float, low: float, step: int) -> FloatArray:
    """High-pass, and give the mean size and the power in each block of ``step``."""
    sos, size = _design(sfreq, low, None), step * max(_AT_ONCE // step, 1)
    state, parts = np.zeros((len(sos), 2)), []
    for first in range(0, x.size, size):
        y, state = signal.sosfilt(sos, x[first : first + size], zi=state)
        parts.append([pool(np.abs(y), step), pool(y**2, step)])
    return np.concatenate(parts, axis=1)


def _rails(values: FloatArray, step: float) -> FloatArray:
    """Give the limits beyond which samples pile up; infinite where they do not."""
    rails = np.array([-np.inf, np.inf])
    values = values[values != 0]  # lost samples of a channel with an offset
    if values.size < 100:
        return rails
    width = max(0.002 * (values[-1] - values[0]), 0.5 * step)
    for i, (extreme, inward) in enumerate([(values[0], 1), (values[-1], -1)]):
        distance = np.abs(values - extreme)
        at = np.count_nonzero(distance <= width)
        # Rounding repeats the extreme too, but less often than the level next to it.
        near = np.count_nonzero(distance <= 3 * width) - at
        if 10 <= at < 0.5 * values.size and at > 3 * near:
            rails[i] = extreme + inward * width
    return rails


def _filter(x: Any, sfreq: float, low: float, high: float | None = None) -> Any:
    return signal.sosfilt(_design(sfreq, low, high), x)


@lru_cache(maxsize=32)
def _design(sfreq: float, low: float, high: float | None) -> Any:
    low = min(low, 0.3 * sfreq)
    if high is None or high >= 0.45 * sfreq:
        return signal.butter(4, low, "highpass", fs=sfreq, output="sos")
    return signal.butter(3, (low, high), "bandpass", fs=sfreq, output="sos")
