"""The swings of a foot or shank in its angular velocity, and the events at their ends.

Every limit is a time or a ratio, so the unit of the angular velocity does not matter.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from .._types import FloatArray
from ..preprocessing._spans import runs

_SWING = (0.15, 1.2)  # s; the shortest and the longest swing
_LONGEST_STRIDE = 4.0  # s; beyond it the person has paused
_LEAST_ANGLE = 0.35  # of the usual swing; shuffles and pivots turn the leg by less
_REACH = 0.15  # s; the dips of push-off and of landing lie this near the swing
# An event lies this share of the way from the dip beside a swing up to its peak.
_LIFT_OFF = 0.1
_SHANK_LANDS = 0.03  # the shank's dip is the impact itself
_FOOT_LANDS = 0.25  # the foot's dip comes later, as the sole slaps down
# Push-off's speed over swing's is 0.5 for a shank, and over 1 for a healthy foot.
_FOOT_PUSHES = 0.8
_ALIKE = 0.9  # the correlation between one swing and the next; noise gives less


@dataclass
class Swing:
    """A lobe of forward rotation, from frame ``start`` to ``stop`` of its stretch."""

    velocity: FloatArray
    start: int
    stop: int

    def edge(self, rate: float, way: int, share: float) -> float:
        """Give the frame of the landing (way 1) or the lift-off (-1); NaN if unseen.

        A level above the dip is steadier than its bottom, and is also reached by a foot
        that lands flat and so has no dip.
        """
        peak = self.start + int(self.velocity[self.start : self.stop].argmax())
        outwards = self.velocity[peak::way]
        end = self.stop - peak if way > 0 else peak - self.start
        if outwards.size < end + _REACH * rate / 2:
            return np.nan
        beyond = outwards[end - 1 : end + round(_REACH * rate)]
        # A shank dips again as it takes the load, so take the first deep dip.
        bottom = (np.diff(beyond, append=np.inf) > 0) & (beyond <= beyond.min() / 2)
        dip = beyond[bottom][0] if bottom.any() else beyond.min()
        level = dip + share * (outwards[0] - dip)
        at = int((outwards < level).argmax())
        if not at:
            return np.nan
        between = (level - outwards[at]) / (outwards[at - 1] - outwards[at])
        return float(peak + way * (at - between))

    def push(self, rate: float) -> float:
        """Give the speed of the backward turn before the swing, over the swing's."""
        first = max(self.start - round(_REACH * rate), 0)
        near = self.velocity[first : self.stop]
        return float(-near.min() / near.max())

    def shape(self) -> FloatArray:
        """Give the swing and as much again on either side, stretched to one length."""
        frames = self.start + (self.stop - self.start) * np.linspace(-1, 2, 60)
        first, last = max(int(frames[0]), 0), int(frames[-1]) + 2
        near = self.velocity[first:last]
        return np.interp(frames - first, np.arange(near.size), near, np.nan, np.nan)


def find_swings(stretches: list[FloatArray], rate: float) -> list[list[Swing]]:
    """Give each stretch's swings, whatever the sign; none if this is not gait."""
    options = [_lobes([sign * x for x in stretches], rate) for sign in (1, -1)]
    scores = [_gait_score(option, rate) for option in options]
    best = int(np.argmax(scores))
    if scores[best] <= 0.5 or not _are_alike(options[best]):
        return [[] for _ in stretches]
    return options[best]


def swing_ends(swings: list[Swing], rate: float) -> FloatArray:
    """Give each swing's frames of (landing, lift-off) within its stretch."""
    on_foot = np.median([swing.push(rate) for swing in swings]) > _FOOT_PUSHES
    lands = _FOOT_LANDS if on_foot else _SHANK_LANDS
    return np.array(
        [
            [swing.edge(rate, 1, lands), swing.edge(rate, -1, _LIFT_OFF)]
            for swing in swings
        ]
    )


def _lobes(stretches: list[FloatArray], rate: float) -> list[list[Swing]]:
    """Find the positive lobes that are as long and as large as a swing."""
    speeds = np.sort(np.abs(np.concatenate(stretches)))
    # The speed at which most of the turning is done, however long the person stands.
    power = np.cumsum(speeds**2)
    floor = 0.15 * speeds[np.searchsorted(power, power[-1] / 4)]
    found = []
    for index, velocity in enumerate(stretches):
        # A stumble or a scuff of the foot must not split its swing in two.
        smooth = ndimage.gaussian_filter1d(velocity, 0.02 * rate)
        for start, stop in runs(smooth > floor):
            angle = velocity[start:stop].sum()
            if _SWING[0] < (stop - start) / rate < _SWING[1] and angle > 0:
                found.append((index, angle, Swing(velocity, start, stop)))
    swings: list[list[Swing]] = [[] for _ in stretches]
    if found:
        angles = np.sort([angle for _, angle, _ in found])
        weight = np.cumsum(angles**2)  # so that many small lobes do not count
        usual = angles[np.searchsorted(weight, weight[-1] / 2)]
        for index, angle, swing in found:
            if angle > _LEAST_ANGLE * usual:
                swings[index].append(swing)
    return swings


def _gait_score(swings: list[list[Swing]], rate: float) -> float:
    """Give the share of cycles that run as a stride does if these are its swings."""
    votes = [
        _is_stride(one.velocity[one.start : two.start], one.stop - one.start)
        for stretch in swings
        for one, two in pairwise(stretch)
        if two.start - one.start < _LONGEST_STRIDE * rate
    ]
    return float(np.mean(votes)) if votes else 0.0


def _is_stride(cycle: FloatArray, swing: int) -> bool:
    """Tell a swing, then the calm of mid-stance, then the backward turn of push-off.

    With the wrong sign, the calm is followed by a forward turn.
    """
    calm = ndimage.uniform_filter1d(cycle**2, max(cycle.size // 7, 1), mode="wrap")
    angle = np.cumsum(np.roll(cycle, -int(calm.argmin())))
    first_turn = angle[(np.abs(angle) > np.ptp(angle) / 4).argmax()]
    # In sway, tremor and pedalling, each half of the cycle mirrors the other.
    mirrored = np.std(cycle + np.roll(cycle, cycle.size // 2)) < 0.3 * np.std(cycle)
    return bool(first_turn < 0 and swing < 0.6 * cycle.size and not mirrored)


def _are_alike(swings: list[list[Swing]]) -> bool:
    """Tell steps, which repeat their shape, from the chance lobes of noise."""
    shapes = np.array([swing.shape() for stretch in swings for swing in stretch])
    unseen = np.isnan(shapes[1:] + shapes[:-1])
    one, two = (np.where(unseen, 0, x) for x in (shapes[1:], shapes[:-1]))
    alike = (one * two).sum(1) / np.sqrt((one**2).sum(1) * (two**2).sum(1))
    # A few lobes can be alike by chance, so they must be more so.
    return bool(np.median(alike) > 1 - (1 - _ALIKE) * min(alike.size / 6, 1) ** 0.5)
