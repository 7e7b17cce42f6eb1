"""Events that do not belong to the EMG.

Each stride's bursts are timed against the mean stride. With the right marks this delay
scatters, widely in some patients, but goes nowhere. With wrong ones it wanders, or it
scatters less once the marks are moved by some strides.
"""

from typing import Any

import numpy as np
from scipy import fft, ndimage

from .._types import FloatArray
from . import _pictures
from ._problem import CannotJudgeError, Finding
from ._rhythm import N_PHASES, locking, rhythm, stride_shapes
from ._scan import Scan

_FEWEST = 12  # strides
_WANDER = 0.025  # of a stride; a change of speed moves the bursts less
_WANDER_OF_CYCLES = 0.08  # other movements change their timing with load and fatigue
_PERSISTS = 2.5  # variance of the delay, over that of its change in one stride
_FARTHEST = 60.0  # s; the largest offset that is looked for
_MOST_MUSCLES, _MOST_STRIDES = 8, 300


def check_events(scan: Scan) -> Finding | None:
    """Find marks of another trial, or on another clock."""
    gait = scan.task == "gait"
    one = "stride" if gait else "cycle"
    if len(scan.strides) < _FEWEST:
        raise CannotJudgeError(
            f"It needs {_FEWEST} {one}s, and there are {len(scan.strides)}."
        )
    locks = {row: locking(scan, row) for row in scan.rows(5.0)}
    rows = [row for row, lock in locks.items() if lock > 4]
    locked = bool(rows)
    if not locked:
        rows = [row for row in locks if rhythm(scan, row)]
    if not rows:
        raise CannotJudgeError(f"No muscle has bursts regular enough to time {one}s.")
    rows = sorted(rows, key=lambda row: -locks[row])[:_MOST_MUSCLES]
    strides, delays = _delays(scan, rows)
    times, lengths = strides.mean(axis=1), np.diff(strides)[:, 0]
    wander, persistence = _wander(delays, lengths)
    offset = _offset(scan.strides, times + delays * lengths)
    limit = _WANDER if _follows(times, delays, lengths) else _WANDER / 2
    limit = limit if gait else _WANDER_OF_CYCLES
    if offset is not None:
        later = "later" if offset > 0 else "earlier"
        what = (
            f"The {one}s in the EMG match the marks best about {abs(offset):.0f} s "
            f"{later}, so the marks are probably on another clock."
        )
    elif not locked:
        what = (
            f"The muscles burst regularly, but at no fixed phase of the marked {one}s."
        )
    elif wander > limit and persistence > _PERSISTS + 25 / len(delays):
        percent = 100 * min(wander, 0.29)  # at most that of an even spread
        what = (
            f"The bursts wander against the marks by {percent:.0f} % of a {one} "
            "(standard deviation), as when the marks are from another trial or their "
            "clock drifts."
        )
    else:
        return None
    axes = "Time (s)", f"Delay of the bursts (% of {one})"
    marks = f"{scan.leg} heel strikes" if gait else f"marks {scan.cycle[0]!r}"
    every = max(len(times) // 800, 1)
    return Finding(
        dict.fromkeys(range(len(scan.names))),
        f"The {marks} from {scan.start + strides[0, 0]:.1f} to "
        f"{scan.start + strides[-1, 1]:.1f} s do not fit the EMG. {what}",
        "Give this trial's own events with --events, in seconds on the clock of the "
        "EMG.",
        _pictures.picture(
            "dots",
            times[::every],
            100 * delays[::every],
            [f"{one.title()}s"],
            axes,
            (),
            "",
        ),
    )


def _delays(scan: Scan, rows: list[int]) -> tuple[FloatArray, FloatArray]:
    """Give the usable strides, and the delay of their bursts as part of a stride."""
    shapes, good = map(
        np.array, zip(*(stride_shapes(scan, r) for r in rows), strict=True)
    )
    # The root keeps one large peak from setting the time of a whole burst.
    shapes = np.sqrt(shapes.clip(0))
    shapes -= shapes.mean(axis=2, keepdims=True)
    size = shapes.std(axis=2)
    # Strides without bursts have no timing.
    good &= size > 0.4 * np.quantile(size, 0.75, axis=1, keepdims=True)
    shapes *= (good / np.maximum(size, 1e-12))[..., None]
    used = good.any(axis=0)
    if used.sum() < _FEWEST:
        raise CannotJudgeError(f"It needs {_FEWEST} strides without another fault.")
    harmonics = np.arange(N_PHASES // 4 + 1)
    spectra = fft.rfft(shapes[:, used])[..., : harmonics.size]
    delays, n_lags = np.zeros(used.sum()), 400
    # Wrong marks smear the mean stride, so align the strides and average again.
    for _ in range(3):
        aligned = spectra * np.exp(2j * np.pi * delays[:, None] * harmonics)
        others = aligned.sum(axis=1, keepdims=True) - aligned
        match = fft.irfft((spectra * others.conj()).sum(axis=0), n_lags)
        delays = match.argmax(axis=1) / n_lags
    centre = np.angle(np.exp(2j * np.pi * delays).sum()) / (2 * np.pi)
    return scan.strides[used], (delays - centre + 0.5) % 1 - 0.5


def _scatter(phases: FloatArray, weights: Any = None) -> Any:
    """Give the variance of phases that are parts of a cycle, along the last axis."""
    mean = np.average(np.exp(2j * np.pi * phases), axis=-1, weights=weights)
    return -np.log(np.abs(mean).clip(1e-3, 1 - 1e-5)) / (2 * np.pi**2)


def _wander(delays: FloatArray, lengths: FloatArray) -> tuple[float, float]:
    """Give the slow part of the delays' spread, and how far it exceeds the quick."""
    pace = ndimage.median_filter(lengths, 9, mode="mirror")
    if np.ptp(pace) > 0.1 * pace.mean():
        # Bursts do move with the speed of walking, and far at the change to running.
        delays = delays - np.polyval(np.polyfit(pace, delays, 1), pace)
    total, quick = _scatter(delays), _scatter(np.diff(delays)) / 2
    return float(np.sqrt(max(total - quick, 0))), float(total / quick)


def _follows(times: FloatArray, delays: FloatArray, lengths: FloatArray) -> bool:
    """Tell whether the marks predict the next burst better than a metronome does."""
    adjacent = np.diff(times) < 1.5 * lengths[1:]
    if adjacent.sum() < 20:
        return True
    errors = np.diff(delays * lengths)[adjacent]
    return bool(errors.var() < 1.2 * (np.diff(times)[adjacent] + errors).var())


def _offset(strides: FloatArray, bursts: FloatArray) -> float | None:
    """Find a shift of the marks that fits the varying strides clearly better."""
    bursts = bursts[:: -(-bursts.size // _MOST_STRIDES)]
    lengths = np.diff(strides)[:, 0]
    stride = float(np.median(lengths))
    farthest = int(min(_FARTHEST, np.ptp(bursts) / 2) / stride)
    shifts = np.arange(-farthest, farthest + 1) * stride
    moved = bursts - shifts[:, None]
    index = (np.searchsorted(strides[:, 0], moved) - 1).clip(0)
    phases = (moved - strides[index, 0]) / lengths[index]
    inside = (phases >= 0) & (phases <= 1)
    counts = inside.sum(axis=1)
    # Compare on the same bursts: a shift must not win by leaving out the odd ones.
    weights = inside + 1e-9
    unshifted = np.broadcast_to(phases[farthest], phases.shape)
    gain = np.log(_scatter(unshifted, weights) / _scatter(phases, weights))
    evidence = np.where(counts >= _FEWEST, gain * np.sqrt(counts), 0)
    best = int(np.argmax(evidence))
    if gain[best] > np.log(1.7) and evidence[best] > 4.5:
        return float(shifts[best])
    return None
