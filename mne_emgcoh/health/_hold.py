"""A steady contraction that is not one: it has rests, or is a repeated movement."""

import numpy as np
from scipy import ndimage

from .._types import FloatArray
from ..preprocessing._spans import runs
from . import _pictures
from ._problem import CannotJudgeError, Finding, merge, where
from ._rhythm import rhythm
from ._scan import FRAME, Scan, pool

_REST = 0.25  # of the amplitude while active; drift and fatigue change it less
_SMOOTH, _SHORTEST = 0.25, 0.15  # s; together longer than the gaps of tremor
_MARGIN = 0.3  # s; the rise and fall of the contraction, which muscles share


def check_cycles(scan: Scan) -> Finding | None:
    """Find bursts that repeat at the pace of a movement."""
    found = {row: r for row in scan.rows(3.0) if (r := rhythm(scan, row))}
    if not found:
        return None
    period = np.median([r.period for r in found.values()])
    return Finding(
        dict.fromkeys(range(len(scan.names))),
        f"The activity of {scan.listing(found)} repeats every {period:.2g} s through "
        "the recording, so this is a movement and not a steady contraction. The "
        "shared rise and fall of the muscles then passes for coherence.",
        "For walking or running, use --protocol gait, and give the heel strikes with "
        "--events if the file has none. For any other movement, use --protocol cycle.",
        _pictures.amplitudes(scan, found, seconds=10 * period),
    )


def check_rests(scan: Scan) -> Finding | None:
    """Find the times at which a muscle is far below its level of contraction."""
    if "cycles" in scan.found:
        raise CannotJudgeError("The recording is a repeated movement, not a hold.")
    found = {row: s for row in scan.rows(4.0) if (s := _rests(scan, row)).size}
    if not found:
        return None
    every = merge(np.concatenate(list(found.values())))
    starts, stops = np.append(0, every[:, 1]), np.append(every[:, 0], scan.duration)
    longest = np.argmax(stops - starts)
    remedy = "If a cue starts each contraction, use a protocol with segments = 'cue'."
    if stops[longest] - starts[longest] >= 2:
        remedy = (
            "Analyse the longest contraction with --time-range "
            f"{scan.start + starts[longest]:.1f} {scan.start + stops[longest]:.1f}."
        )
    return Finding(
        found,
        f"The EMG of {scan.listing(found)} rests {where(every + scan.start)}, which is "
        f"{100 * np.diff(every).sum() / scan.duration:.0f} % of the recording. A hold "
        "must be steady: starting and stopping together passes for coherence.",
        remedy,
        _pictures.amplitudes(scan, found, every, "Rest"),
    )


def _rests(scan: Scan, row: int) -> FloatArray:
    dt = FRAME * scan.dt
    share = pool(scan.good[row], FRAME)
    size = max(round(_SMOOTH / dt), 1)
    weight = ndimage.uniform_filter1d(share, size)
    power = pool(scan.muscles[row].fast * scan.good[row], FRAME).astype(float)
    power = ndimage.uniform_filter1d(power, size).clip(0) / np.maximum(weight, 0.1)
    good, amplitude = weight > 0.3, np.sqrt(power)
    ordered = np.sort(amplitude[good])
    # The contraction may be a small part of the recording, but lasts 2 s at least.
    least = min(max(round(2 / dt), ordered.size // 50), ordered.size // 2)
    active = np.median(ordered[ordered >= 0.4 * ordered[-least]])
    spans: FloatArray = runs(good & (amplitude < _REST * active)).astype(float) * dt
    spans = spans[np.diff(spans)[:, 0] >= _SHORTEST - dt / 2]
    if np.diff(spans).sum() < 0.01 * good.sum() * dt:
        return spans[:0]
    # Coherence comes from the edges, so a short rest after a slow fade is harmless.
    reach = round(0.5 / dt)
    top = ndimage.maximum_filter1d(amplitude * good, 2 * reach + 1)
    sudden = (good & (amplitude < _REST * active) & (top > 0.7 * active)).any()
    if not sudden and np.diff(spans).sum() < 0.15 * good.sum() * dt:
        return spans[:0]
    # A rest reaches as far as the slopes that lead to it.
    low = runs(amplitude < 0.7 * active) * dt
    low = low[np.unique(np.searchsorted(low[:, 0], spans[:, 0], side="right") - 1)]
    return merge((low + np.array([-_MARGIN, _MARGIN])).clip(0, scan.duration))
