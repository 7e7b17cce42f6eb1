"""When a foot meets and leaves the ground, from its markers' vertical motion.

Relative to the pelvis, a foot turns back before it lands, and in running it turns
forward long after it has left. So Zeni's events only say where to look.
"""

import numpy as np
from scipy import interpolate

from .._types import FloatArray
from ._marker_paths import Body

_LANDING = 0.15  # s; a foot lands within this after it has turned back
_LEAST_SEEN = 0.08  # s of that; with less, the landing itself may be hidden
_TRAILING = 0.25  # s; a runner's foot trails behind for less than this
_SETTLED = 0.05  # m/s; a heel that sinks more slowly is down
# The marker sits behind the toes, so it rises by up to 2.5 cm before they leave.
_LIFTED = 0.03  # m
_STEP = 0.001  # s; events are timed more finely than the cameras' frames


class Foot:
    """The upward velocity of one foot's heel and toe; NaN where they are unseen."""

    def __init__(self, body: Body, side: str, toe_speed: FloatArray) -> None:
        self.times = body.times
        heel, toe = (body.path(f"{side}_{part}")[body.up] for part in ("heel", "toe"))
        rate = body.rate * _upwards(body, side)
        self.heel, self.toe = np.gradient(heel) * rate, np.gradient(toe) * rate
        self.standing = (toe_speed < 0) & np.isfinite(self.toe)

    def landing(self, turn: float) -> float:
        """Give the contact that follows the heel's turn; NaN if it is hidden."""
        times, heel = self._read(self.heel, turn, _LANDING)
        if times.size * _STEP < _LEAST_SEEN:
            return np.nan
        heel = heel - min(self._ground(turn), 0)
        sinking = heel < -_SETTLED
        _, toe = self._read(self.toe, turn, _LANDING)
        if toe.size < heel.size:
            # Smoothing draws out a hard landing; its middle stays in place.
            return float(times[sinking & (heel < heel.min() / 2)].max(initial=turn))
        # A heel that lands tips the forefoot down, which is then at its fastest.
        fastest = int(toe[: heel.size].argmin())
        # If the forefoot lands first, the heel sinks on under load: stop looking.
        braked = fastest + int(np.gradient(toe)[fastest:].argmax())
        down = times[: braked + 1][sinking[: braked + 1]].max(initial=turn)
        # The two signs err in different gaits, so their mean is steadier than either.
        return float(down + times[fastest]) / 2

    def leaving(self, turn: float) -> float:
        """Give the toe's turn, or the earlier moment at which it is clearly up."""
        times, toe = self._read(self.toe, turn, -_TRAILING)
        if times.size < 2:
            return turn
        times, toe = times[::-1], toe[::-1] - max(self._ground(turn), 0)
        fastest = toe.argmax()
        # The lift starts where the marker is slow; before that the foot only rolls.
        start = np.flatnonzero(toe[:fastest] < toe[fastest] / 10).max(initial=0)
        lifted = np.cumsum(toe[start:]) * _STEP > _LIFTED
        return float(times[start:][lifted].min(initial=turn))

    def _ground(self, time: float) -> float:
        """Give the upward velocity of the ground: a sloping belt has one."""
        near = slice(*np.searchsorted(self.times, [time - 1, time + 1]))
        resting = self.toe[near][self.standing[near]]
        return float(np.median(resting)) if resting.size else 0.0

    def _read(
        self, values: FloatArray, start: float, length: float
    ) -> tuple[FloatArray, FloatArray]:
        """Read on from a time, backwards if the length is negative, up to any gap."""
        times = start + np.sign(length) * np.arange(0, abs(length), _STEP)
        first, last = np.searchsorted(self.times, [times.min(), times.max()])
        near = slice(max(first - 2, 0), last + 2)
        frames, values = self.times[near], values[near]
        unseen = np.isnan(np.interp(times, frames, values, np.nan, np.nan))
        times, seen = times[np.cumsum(unseen) == 0], np.isfinite(values)
        if not times.size:
            return times, times
        return times, interpolate.CubicSpline(frames[seen], values[seen])(times)


def _upwards(body: Body, side: str) -> float:
    """Give -1 if the vertical axis points down; a foot is mostly near its lowest."""
    role = f"{side}_heel" if f"{side}_heel" in body.paths else f"{side}_toe"
    height = body.path(role)[body.up]
    above = body.path("pelvis")[body.up] - height
    if np.isnan(above).all():
        height = height[np.isfinite(height)]
        if not height.size:
            return 1.0
        above = height - np.median(height)
    return -1.0 if np.nanmean(above) < 0 else 1.0
