"""From a column of time stamps, perhaps rounded or with rows missing, to a rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._logging import warn
from ..._types import FloatArray
from ._arrivals import fit_arrivals
from ._block import Block

_MAX_GROWTH, _ALWAYS_FITS = 20, 2_000_000
_PART = 50_000


@dataclass
class Timebase:
    """Rate and start; if rows are missing, ``index`` has each row's sample."""

    sfreq: float
    start: float = 0.0
    index: NDArray[np.int64] | None = None

    def spread(self, values: FloatArray) -> FloatArray:
        """Put the rows at their samples, with NaN between."""
        if self.index is None:
            return values
        samples = np.full(self.index[-1] + 1, np.nan)
        samples[self.index] = values
        return samples

    def time(self, row: int) -> float:
        """Give a row's time on the file's clock."""
        if self.index is not None:
            row = self.index[min(row, len(self.index) - 1)]
        return self.start + row / self.sfreq


def check_times(block: Block, times: FloatArray) -> None:
    """Refuse stamps that are missing, impossible, or run backwards."""
    if (unknown := ~((times > -1e19) & (times < 1e19))).any():
        raise block.source.error(
            "this row has no valid time. Fill it in, or delete the row.",
            block.line(int(unknown.argmax())),
        )
    if (back := times[1:] < times[:-1]).any():
        row = int(back.argmax()) + 1
        raise block.source.error(
            f"time runs backwards, from {times[row - 1]:.10g} to {times[row]:.10g}. "
            "If a new trial starts here, save each trial in a file of its own. If only "
            "the stamps are wrong, delete their column and give sfreq=.",
            block.line(row),
        )


def check_counter(block: Block, counter: FloatArray) -> None:
    """Refuse sample numbers that are missing, or do not rise."""
    check_times(block, counter)
    if (same := np.diff(counter) < 1).any():
        raise _repeated(block, int(same.argmax()) + 1)


def from_counter(
    block: Block, counter: FloatArray, sfreq: float, start: float
) -> Timebase:
    """Place the rows by a column that counts samples."""
    check_counter(block, counter)
    return Timebase(sfreq, start, _with_gaps(block, counter - counter[0]))


def from_times(block: Block, times: FloatArray, sfreq: float | None = None) -> Timebase:
    """Find the even grid behind stamps in seconds; a known ``sfreq`` must fit it."""
    check_times(block, times)
    start, count = float(times[0]), len(times)
    if sfreq and count == 1:
        return Timebase(sfreq, start)
    if times[-1] - start < 1e-8 * count:
        raise block.source.error(
            "time does not advance, so the sampling rate is unknown. Export more "
            "rows, or more decimals."
        )
    index: FloatArray = np.arange(count, dtype=float)
    step, spread = _fit(times, index)
    if spread > 0.5 * step or (count < 100 and np.ptp(np.diff(times)) > 0.9 * step):
        if (grid := _uneven(block, times, sfreq)) is None:
            return _despite_stamps(block, times, sfreq)
        index, step, spread = grid
    length = index[-1]
    if length >= count:  # after a pause, the samples need not be on the same grid
        edges = np.flatnonzero(np.diff(index, prepend=-2, append=length + 2) > 1)
        run = slice(*edges[np.diff(edges).argmax() :][:2])
        if (
            run.stop - run.start > 100
            and (run_fit := _fit(times[run], index[run]))[1] < spread / 10
        ):
            (step, spread), length = run_fit, run.stop - run.start - 1
    slack = (spread + 4 * np.spacing(np.abs(times[[0, -1]]).max())) / length
    if sfreq is None:
        # The roundest rate that the stamps cannot tell from the fitted one.
        rates = [round(1 / step, digits) for digits in range(7)]
        sfreq = next((r for r in rates if r and abs(1 / r - step) <= slack), 1 / step)
    elif abs(1 / sfreq - step) > 2 * slack + 0.002 * step:
        raise block.source.error(
            f"the time column runs at {1 / step:.6g} Hz, not at {sfreq:g} Hz. If you "
            "gave sfreq=, leave it out; if not, correct the rate in the header."
        )
    return Timebase(float(sfreq), start, _with_gaps(block, index))


def _fit(times: FloatArray, index: FloatArray) -> tuple[float, float]:
    """Give the least-squares step, and the range of the stamps around that line."""
    # In parts, because copies of a long column would cost more than the sums.
    parts = [slice(at, at + _PART) for at in range(0, len(times), _PART)]
    middle, zero = index.mean(), times[0]
    products = sum((index[p] - middle) @ (times[p] - zero) for p in parts)
    step = float(products / sum(np.square(index[p] - middle).sum() for p in parts))
    rests = (times[p] - zero - step * index[p] for p in parts)
    return step, float(np.ptp([(rest.min(), rest.max()) for rest in rests]))


def _resolution(times: FloatArray) -> float:
    """Give the last decimal place that the latest stamps use."""
    tail = times[-200:]
    for digits in range(8):
        if np.abs(np.round(tail, digits) - tail).max() <= 2 * np.spacing(
            abs(tail).max()
        ):
            return 10.0**-digits
    return 0.0


def _uneven(
    block: Block, times: FloatArray, sfreq: float | None
) -> tuple[FloatArray, float, float] | None:
    """Tell missing rows from rounding and jitter; give index, step and spread.

    Give None if the stamps are too uneven to be those of the samples themselves.
    """
    steps, rounding = np.diff(times), _resolution(times)
    usual = float(np.quantile(steps, 0.5, method="lower"))
    straight = np.arange(len(times), dtype=float)
    step, spread = _fit(times, straight)
    odd = np.flatnonzero(np.abs(steps - usual) > 0.5 * usual)
    # Rounding spaces its odd steps evenly; lost and doubled rows fall anywhere.
    periodic = len(odd) > 2 and np.ptp(np.diff(odd)) <= 2
    rounded = spread <= rounding + 0.3 * step
    if usual and len(odd) <= max(0.1 * len(steps), 2) and not (periodic and rounded):
        if (same := steps[odd] < 0.01 * usual).any() and not rounding > 1.5 * usual:
            if same.sum() > 2 and steps.max() > 2.5 * usual:  # they have piled up
                return None
            raise _repeated(block, odd[same.argmax()] + 1)
        limit = 1.5 * usual
    elif rounded and periodic and steps.min() > 0 and len(odd) <= 0.1 * len(steps):
        if sfreq is None:
            raise block.source.error(
                f"the times fit {1 / usual:.6g} Hz with rows missing as well as "
                f"{1 / step:.6g} Hz with rounding. Give the true rate as sfreq."
            )
        limit = (
            1.5 * usual if abs(sfreq * usual - 1) < abs(sfreq * step - 1) else np.inf
        )
    else:
        limit = max(1.5 * usual, usual + 1.01 * rounding) if not rounded else np.inf
    gaps = steps > limit
    if ordinary := steps[~gaps].mean():
        index = _index(times, gaps, ordinary, coarse=rounding > ordinary / 3)
        fitted, left = _fit(times, index)
        # Stamps that come in packets look like many long gaps between short runs.
        packets = gaps.sum() > 3 and index[-1] > 2 * len(index)
        if left <= rounding * (limit > 1.5 * usual) + 0.5 * fitted and not packets:
            return index, fitted, left
    if spread > rounding + 2 * step:
        return None
    worst = block.line(int(np.abs(steps - step).argmax()) + 1)
    warn(
        f"The time stamps of {block.source.name} stray up to {spread / 2:.2g} s from "
        f"an even grid (see line {worst}). The rows are taken as evenly spaced."
    )
    return straight, step, spread


def _despite_stamps(block: Block, times: FloatArray, sfreq: float | None) -> Timebase:
    """Take the rows as evenly spaced at a known rate, apart from their pauses."""
    steps, rows = np.diff(times), np.arange(len(times), dtype=float)
    worst = block.line(int(np.abs(steps - steps.mean()).argmax()) + 1)
    if sfreq is None:
        raise block.source.error(
            f"the time steps are uneven ({steps.min():.3g} to {steps.max():.3g} s). "
            "If the samples themselves are evenly spaced, give their rate as sfreq=.",
            worst,
        )
    warn(
        f"The time stamps of {block.source.name} stray from an even grid (see line "
        f"{worst}). The rows are taken as evenly spaced."
    )
    return from_arrivals(block, times, rows, sfreq)


def from_arrivals(
    block: Block, times: FloatArray, counter: FloatArray, sfreq: float | None = None
) -> Timebase:
    """Place the rows by a counter; the stamps tell only when each reached the computer.

    They still give the rate, and show the pauses in which the counter stood still.
    """
    name, fit = block.source.name, fit_arrivals(times, counter - counter[0])
    if len(fit.pauses):
        warn(
            f"{name} has {len(fit.pauses)} break(s) that only its time stamps show, "
            f"first before line {block.line(fit.pauses[0])}. Times after a break are "
            "only as exact as the stamps."
        )
    rate, length = 1 / fit.step, fit.samples[-1]
    if sfreq is None:
        # Keep the nominal rate unless the stamps drift from it by half a sample.
        nominal = max(round(rate), 1)
        sfreq = nominal if abs(nominal * fit.step - 1) * length < 0.5 else rate
    elif abs(fit.step - 1 / sfreq) * length > 0.01 * length * fit.step + 0.1:
        warn(
            f"By its time stamps, {name} has {rate:.4g} rows a second, but it is read "
            f"at {sfreq:g} Hz. Either samples were lost, or that rate is wrong and so "
            "are all frequencies; then give the true one as sfreq=."
        )
    if fit.wander > max(0.01, 2 * fit.step):
        warn(
            f"The time stamps of {name} wander by {fit.wander * 1e3:.0f} ms against "
            "its rows, as when samples are lost. Its times are uncertain by that much."
        )
    return Timebase(float(sfreq), fit.start, _with_gaps(block, fit.samples))


def from_frames(
    block: Block, frames: FloatArray, times: FloatArray, sfreq: float
) -> Timebase:
    """Place numbered frames at a header's rate, unless their times contradict it."""
    check_times(block, times)
    off = np.ptp(times - (frames - frames[0]) / sfreq)
    if off <= 1.01 * _resolution(times) + 0.5 / sfreq + 1e-4 * np.ptp(times):
        return from_counter(block, frames, sfreq, float(times[0]))
    timebase = from_times(block, times)
    if abs(timebase.sfreq / sfreq - 1) > 0.002:
        warn(
            f"The header of {block.source.name} states {sfreq:g} Hz, but its times run "
            f"at {timebase.sfreq:.6g} Hz. The times are used."
        )
    return timebase


def unwrap(block: Block, counter: FloatArray, period: float) -> FloatArray:
    """Count on where a counter starts again; each step is at least one sample."""
    if (unknown := ~(np.abs(counter) < 1e15)).any():
        raise block.source.error(
            "this row has no valid sample number. Fill it in, or delete the row.",
            block.line(int(unknown.argmax())),
        )
    steps = np.round(np.diff(counter)) % period
    if (same := steps == 0).any():
        warn(
            f"The sample counter of {block.source.name} stands still in {same.sum()} "
            f"row(s), first in line {block.line(int(same.argmax()) + 1)}. They are "
            "taken as further samples."
        )
    return np.append(0, np.cumsum(steps.clip(1)))


def _index(
    times: FloatArray, gaps: NDArray[np.bool_], step: float, coarse: bool
) -> FloatArray:
    """Give each row's sample, counting the rows that fit into each gap."""
    counts = np.where(gaps, np.round(np.diff(times) / step), 1)
    if coarse:  # one stamp may be a sample off; the mean of a run of them is not
        run = np.append(0, np.cumsum(gaps))
        rows, sizes = np.arange(len(times)), np.bincount(run)
        middles, means = (np.bincount(run, x) / sizes for x in (rows, times - times[0]))
        within = rows - middles[run]
        step = within @ (times - times[0] - means[run]) / (within @ within)
        counts[gaps] = np.round(np.diff(means) / step - np.diff(middles)).clip(0) + 1
    return np.append(0, np.cumsum(counts))


def _repeated(block: Block, row: int) -> Exception:
    return block.source.error(
        "this row repeats the time of the one before. Delete it if it is a copy; if "
        "only the stamps are wrong, delete their column and give sfreq=.",
        block.line(row),
    )


def _with_gaps(block: Block, index: FloatArray) -> NDArray[np.int64] | None:
    missing = index[-1] + 1 - len(index)
    if missing < 1:
        return None
    steps = np.diff(index)
    if missing > max(_MAX_GROWTH * len(index), _ALWAYS_FITS / len(block.columns)):
        raise block.source.error(
            f"time jumps by {steps.max():.3g} samples. Correct it, or save each trial "
            "in a file of its own.",
            block.line(int(steps.argmax()) + 1),
        )
    warn(
        f"{missing:.0f} rows are missing from {block.source.name}, first before line "
        f"{block.line(int((steps > 1).argmax()) + 1)}. Their samples are NaN."
    )
    return index.astype(np.int64)
