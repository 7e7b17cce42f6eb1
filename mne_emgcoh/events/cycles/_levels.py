"""What the ways of finding cycles share."""

import numpy as np
from numpy.typing import NDArray

from ..._types import FloatArray

# Cycles last 0.3 to 10 s; these limits leave a margin for single ones.
SHORTEST, LONGEST = 0.27, 12.0


class NoCyclesError(Exception):
    """A signal shows no cycles; the message completes "No cycles were found: ..."."""


def passages(
    x: FloatArray, low: float, high: float
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.bool_]]:
    """Find each passage from one level to the other.

    Gives the last sample at the old level, the first at the new, and whether it rises.
    """
    at = np.flatnonzero((x <= low) | (x >= high))
    above = x[at] >= high
    changes = np.flatnonzero(above[1:] != above[:-1])
    return at[changes], at[changes + 1], above[changes + 1]


def bridged(x: FloatArray) -> FloatArray:
    """Fill gaps with straight lines."""
    known = np.isfinite(x)
    if known.all():
        return x
    return np.interp(np.arange(x.size), np.flatnonzero(known), x[known])


def block_means(x: FloatArray, step: int) -> FloatArray:
    """Average runs of samples; point i lies at sample ``(i + 0.5) * step - 0.5``."""
    return x[: x.size // step * step].reshape(-1, step).mean(axis=1)


def usual_step(values: FloatArray) -> float:
    """Give the mean step from one value to the next, without the largest fifth."""
    steps = np.sort(np.abs(np.diff(values)))
    return float(steps[: steps.size - steps.size // 5].mean())


def check_pace(period: float) -> None:
    """Refuse a rhythm that is too fast for a movement."""
    if period < SHORTEST:
        raise NoCyclesError(
            f"it repeats {1 / period:.1f} times a second, as tremor or hum does, and a "
            "cycle must last at least 0.3 s"
        )


def best_column(scores: FloatArray) -> FloatArray:
    """Give the place of each row's maximum, between points by a parabola."""
    at = scores.argmax(axis=1).clip(1, scores.shape[1] - 2)
    before, top, after = (scores[np.arange(len(at)), at + i] for i in (-1, 0, 1))
    bend = np.maximum(2 * top - before - after, 1e-300)
    return at + np.clip(after - before, -2 * bend, 2 * bend) / (2 * bend)
