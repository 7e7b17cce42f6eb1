"""The large rises of a slow signal, whatever its drift and the pauses between them."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from ..._types import FloatArray
from ._levels import usual_step

FEWEST = 4
_SMALLEST = 0.45  # of the usual rise; a knee bends a third as far in stance as in swing
_COLUMNS = ["start", "quarter", "half", "three_quarters", "size", "level"]


def find_rises(x: FloatArray, rate: float) -> pd.DataFrame:
    """List each large rise.

    The columns are the points at which it passes 10, 25, 50 and 75 % of its ``size``,
    and the ``level`` that it has at 50 %.
    """
    rough = _rises(gaussian_filter1d(x, 0.02 * rate))
    if len(rough) < FEWEST:
        return rough
    # Smoothing in proportion to the movement's own speed keeps its shape.
    rise_time = (rough["three_quarters"] - rough["quarter"]).median()
    return _rises(gaussian_filter1d(x, max(0.15 * rise_time, 0.01 * rate)))


def starts_of(rises: pd.DataFrame) -> FloatArray:
    """Give the point at which each rise begins."""
    # The middle of a rise is well defined, and its start is not.
    half = rises["half"]
    lead = (half - rises["start"]).clip(upper=2.5 * (half - rises["quarter"]))
    return (half - lead.rolling(9, 1, center=True).median()).to_numpy().clip(0)


def alike(rises: pd.DataFrame) -> bool:
    """Tell a repeated movement from the ups and downs of a signal that wanders."""
    if len(rises) < FEWEST:
        return False
    if len(rises) >= 2 * FEWEST and usual_step(np.log(np.diff(rises["half"]))) < 0.06:
        return True
    unlike = (
        usual_step(np.log(rises["size"]))
        + usual_step(np.log(rises["three_quarters"] - rises["quarter"]))
        + usual_step(rises["level"] / rises["size"].median())
    )
    # Smoothed noise gives about 1.3; the fewer its rises, the lower it may fall.
    return unlike < min(0.25 + 0.025 * len(rises), 0.7)


def _rises(x: FloatArray) -> pd.DataFrame:
    # With a fall after its end, a last rise that the recording cuts short is a peak.
    peaks, found = find_peaks(np.append(x, x.min()), prominence=0)
    sizes, rows = np.sort(found["prominences"]), []
    if sizes.size >= FEWEST:
        # Weighting by the square keeps the many ripples of noise from setting the
        # usual size, and the cap keeps a few artefacts from doing so.
        weights = np.cumsum(np.minimum(sizes, sizes[-FEWEST]) ** 2)
        usual = sizes[np.searchsorted(weights, weights[-1] / 2)]
        peaks = peaks[found["prominences"] > _SMALLEST * usual]
        for previous, peak in zip(np.append(0, peaks), peaks, strict=False):
            part = x[previous : peak + 1]
            # After a long pause, drift must not count as part of the rise.
            size = min(part[-1] - part.min(), 1.5 * usual)
            if size > _SMALLEST * usual:
                levels = part[-1] - size * np.array([0.9, 0.75, 0.5, 0.25])
                points = previous + _last_crossings(part, levels)
                rows.append([*points, size, levels[2]])
    return pd.DataFrame(rows, columns=_COLUMNS, dtype=float)


def _last_crossings(part: FloatArray, levels: FloatArray) -> FloatArray:
    """Give where a signal that ends at its peak last rises through each level."""
    lowest_ahead = np.minimum.accumulate(part[::-1])[::-1]
    at = np.searchsorted(lowest_ahead, levels) - 1
    return at + (levels - part[at]) / (part[at + 1] - part[at])
