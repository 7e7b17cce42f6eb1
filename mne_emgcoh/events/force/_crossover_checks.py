"""Rejecting contacts and events that do not come from one whole foot on one plate.

In a cross-over, a foot lands partly on the other foot's belt. Each rule here looks for
one sign of that. The rules and their limits are our own and come from no publication;
doc/gait_events.rst gives their accuracy on real recordings.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..._types import FloatArray
from ...preprocessing._spans import runs
from .._contacts import find_contacts
from .._marks import offsets
from .._strides import typical

_STRAY_LOAD = 18.0  # N; less on an empty belt moves no event by much
_FEW_CONTACTS = 6  # fewer contacts cannot show what is usual
_OFF_BEAT = 0.035  # s; healthy strides seldom differ from the usual one by more
_MARGIN = 0.05  # s on either side of a rejected event that are marked BAD


@dataclass
class Steps:
    """One foot's contacts with a plate, and which of them were rejected.

    Three arrays have a row of (start, end) in seconds for each contact. ``extents``
    is complete. ``seen`` is NaN where a gap or an end of the recording cuts the
    contact. ``events`` is also NaN where a rule rejected the event. ``spans`` collects
    the rejected times, which become ``BAD_crossover`` annotations.
    """

    load: FloatArray
    sfreq: float
    threshold: float
    spans: list[tuple[float, float]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.extents, self.seen = find_contacts(self.load, self.sfreq, self.threshold)
        self.events = self.seen.copy()

    def reject_steps(self, which: NDArray[np.bool_], *, strike: bool = True) -> None:
        """Reject whole contacts; ``strike=False`` keeps their heel strikes."""
        # Later rules judge a kept strike by its neighbours, which needs enough steps.
        strike = strike or len(self.extents) < _FEW_CONTACTS
        self.spans += [(start, stop) for start, stop in self.extents[which]]
        self.events[which, 0 if strike else 1 :] = np.nan

    def reject_events(self, which: NDArray[np.bool_]) -> None:
        """Reject single heel strikes (column 0) and toe-offs (column 1)."""
        times = self.events[which & np.isfinite(self.events)]
        self.spans += [(time - _MARGIN, time + _MARGIN) for time in times]
        self.events[which] = np.nan


def outliers(
    values: FloatArray, trusted: FloatArray, least: float
) -> NDArray[np.bool_]:
    """Find values far from the local median of the trusted ones.

    Far means more than 4 robust standard deviations, and more than ``least``.
    """
    if (count := np.isfinite(trusted).sum()) < 3:
        return np.zeros(values.size, dtype=bool)
    centre = typical(trusted)
    deviation = np.abs(trusted - centre)
    # For normal data, the SD is 1.48 times the median absolute deviation.
    spread = 1.48 * np.maximum(typical(deviation), np.nanmedian(deviation))
    spread *= 1 + 5 / count  # the spread of a few values is often too small
    return np.abs(values - centre) > np.maximum(4 * spread, least)


def reject_odd_shapes(steps: Steps) -> None:
    """Reject contacts that are too long, short or light, and blurred edges."""
    _reject_odd_length_or_load(steps)
    steps.reject_events(_blurred_edges(steps))


def _reject_odd_length_or_load(steps: Steps) -> None:
    """Reject contacts that last too long or too briefly, or bear too little weight."""
    lengths = steps.events[:, 1] - steps.events[:, 0]
    usual = typical(lengths)
    if np.isnan(usual).all():
        usual = typical(steps.extents[:, 1] - steps.extents[:, 0])
    steps.reject_steps((lengths > 1.5 * usual) | (lengths < 0.7 * usual))
    # A foot that is partly on the other belt leaves this one short of its weight.
    # From 10 to 40 % of stance, counted from either end, holds one peak of the force.
    for end, inward in enumerate((1, -1)):
        reach = inward * usual[:, None] * np.array([0.1, 0.4])
        load = _mean_load(steps, steps.events[:, end], reach)
        steps.reject_steps(load < 0.75 * typical(load, 0.7))


def _mean_load(steps: Steps, events: FloatArray, reach: FloatArray) -> FloatArray:
    """Give the mean load over a span beside each event; NaN beyond a join or gap."""
    means = np.full(len(events), np.nan)
    spans = np.sort((events[:, None] + reach) * steps.sfreq)
    for i, (start, stop) in enumerate(spans):
        if start >= 0 and stop < steps.load.size:
            at = round(events[i] * steps.sfreq)
            way = steps.load[min(at, int(start)) : max(at, int(stop)) + 1]
            if np.isfinite(way).all():
                means[i] = steps.load[int(start) : int(stop) + 1].mean()
    return means


def _blurred_edges(steps: Steps) -> NDArray[np.bool_]:
    """Find the edges of the force to which part of the other foot adds load.

    A clean edge is steep, and the plate is empty beside it. A blurred edge either
    climbs slowly (``slope``, in seconds) or has load just outside it (``shelf``, in
    newtons). Both are compared with the lower quartile of the neighbours, since
    blurring only raises them and many neighbours may be blurred too.
    """
    blurred = np.zeros(steps.seen.shape, dtype=bool)
    samples = np.round(steps.extents * steps.sfreq).astype(int)
    loads = [steps.load[start:stop] for start, stop in samples]
    lengths = np.diff(samples)[:, 0] / steps.sfreq
    peaks = typical(np.array([x.max() for x in loads]))
    for end, inward in enumerate((1, -1)):
        inwards = [x[::inward] for x in loads]
        low = _samples_to_reach(inwards, steps.threshold + 0.15 * peaks) / steps.sfreq
        high = _samples_to_reach(inwards, 0.7 * peaks) / steps.sfreq
        slope = np.where(np.isnan(steps.seen[:, end]), np.nan, low)
        shelf = _mean_load(steps, steps.seen[:, end], -inward * np.array([0.03, 0.09]))
        blurred[:, end] = slope > 1.5 * typical(slope, 0.25, "lower") + 0.025
        most = None
        if (
            len(loads) < _FEW_CONTACTS
        ):  # all may be blurred alike, so judge each on its own too
            steep = np.where(high < lengths, high - low, np.nan)
            steep[np.isnan(steep)] = np.fmin.reduce(steep, initial=np.inf)
            blurred[:, end] |= slope > steep + 0.025
            most = steps.threshold / 5
        blurred[:, end] |= (
            shelf > typical(shelf, 0.25, "lower").clip(0, most) + _STRAY_LOAD
        )
    return blurred


def _samples_to_reach(loads: list[FloatArray], levels: FloatArray) -> FloatArray:
    """Count each load's samples before it passes its level; all, if it never does."""
    above = (np.append(x > level, True) for x, level in zip(loads, levels, strict=True))
    return np.array([x.argmax() for x in above])


def reject_on_lone_belt(steps: Steps) -> None:
    """Check a belt without its neighbour, by the shapes and stance times alone."""
    reject_odd_shapes(steps)
    stance = steps.events[:, 1] - steps.events[:, 0]
    steps.reject_steps(outliers(stance, stance, 0.06))
    _drop_cut_steps_out_of_rhythm(steps)


def _drop_cut_steps_out_of_rhythm(steps: Steps) -> None:
    """Keep a cut step's one event only if it is a usual stride from a clean one.

    Such a step has no stance time or shape to be judged by. An uneven rhythm does not
    prove a cross-over, so no span is marked.
    """
    strides = np.diff(steps.events, axis=0, prepend=np.nan, append=np.nan)
    cut = np.isnan(steps.seen.sum(axis=1, keepdims=True))
    clean = np.diff(np.where(cut, np.nan, steps.events), axis=0)
    usual = np.nanmedian(clean) if np.isfinite(clean).any() else np.nan
    # A heel strike is judged by the stride before it, a toe-off by the one after.
    beside = np.column_stack([strides[:-1, 0], strides[1:, 1]])
    steps.events[cut & ~(np.abs(beside - usual) < _OFF_BEAT)] = np.nan


def reject_cut_steps(steps: Steps) -> None:
    """Reject a step whose end is unseen, if this foot often crosses over."""
    whole = np.isfinite(steps.seen).all(axis=1)
    middles = steps.extents[whole].mean(axis=1)
    crossed = [any(a < middle < b for a, b in steps.spans) for middle in middles]
    if sum(crossed) > len(crossed) / 3:
        steps.reject_steps(np.isnan(steps.seen[:, 1]))


def reject_on_split_belt(one: Steps, two: Steps) -> None:
    """Reject the cross-overs that show when the two belts are compared."""
    pairs = ((one, two), (two, one))
    for belt, other in pairs:
        _reject_shared_load(belt, other)
    tails = [
        _blurred_edges(belt) & np.isfinite(belt.events) & [False, True]
        for belt, _ in pairs
    ]
    for (belt, other), tail in zip(pairs, tails, strict=True):
        # A blurred toe-off is caused by the foot that has just landed.
        late, (starts, stops) = belt.seen[tail, None], other.extents.T
        other.reject_steps(((starts < late) & (late < stops)).any(axis=0), strike=False)
        belt.reject_events(tail)
    for belt, other in pairs:
        _reject_repeated_steps(belt, other)
        _reject_touches(belt, other)
        reject_odd_shapes(belt)
    for belt, other in pairs:
        _reject_odd_double_support(belt, other)


def _reject_shared_load(belt: Steps, other: Steps) -> None:
    """Reject the steps in whose middle the other belt bears weight too."""
    leads = runs((belt.load > other.load) & (belt.load > belt.threshold))
    # As the weight passes between the feet, the lead can flicker; that is no step.
    leads = leads[leads[:, 1] - leads[:, 0] > 0.12 * belt.sfreq]
    if not len(leads):
        return
    unseen = np.r_[True, np.isnan(belt.load + other.load), True]
    lengths = (leads[:, 1] - leads[:, 0]).astype(float)
    for (start, stop), usual in zip(leads, typical(lengths), strict=True):
        first, last = start, stop
        if unseen[start]:  # the middle of a step that is cut off lies elsewhere
            first = min(start, stop - usual)
        elif unseen[stop + 1]:
            last = max(stop, start + usual)
        # The middle 30 % of a step is single support: the other belt should be empty.
        a, b = np.clip(first + (last - first) * np.array([0.35, 0.65]), start, stop)
        middle = other.load[int(a) : int(b)]
        if middle.size and middle.mean() > max(belt.threshold / 2, _STRAY_LOAD):
            start, stop = start / belt.sfreq, stop / belt.sfreq
            which = (belt.extents[:, 0] < stop) & (belt.extents[:, 1] > start)
            belt.reject_steps(which, strike=False)
            ends = other.extents[:, 1]
            during = (ends > start) & (ends < stop)
            other.reject_events(np.column_stack([np.zeros_like(during), during]))


def _reject_touches(belt: Steps, other: Steps) -> None:
    """Reject a step that begins or ends with a touch of the other belt."""
    stray = other.load > 1.5 * other.threshold
    for start, stop in np.round(other.extents * other.sfreq).astype(int):
        stray[start:stop] = False
    touches = np.flatnonzero(stray) / belt.sfreq
    near = np.abs(offsets(belt.seen, touches)) < 0.02
    belt.reject_steps(near[:, 0] | near[:, 1])


def _reject_repeated_steps(belt: Steps, other: Steps) -> None:
    """Reject two steps in a row on one belt: one of them is the other foot's."""
    for i in range(len(belt.extents) - 1):
        (start, first_end), (second, stop) = belt.extents[i : i + 2]
        between = (other.extents[:, 0] < second) & (other.extents[:, 1] > first_end)
        samples = slice(round(start * belt.sfreq), round(stop * belt.sfreq))
        seen = np.isfinite(belt.load[samples] + other.load[samples]).all()
        # After a second or more, the person may have paused between the two steps.
        if seen and not between.any() and second - first_end < 1.0:
            belt.reject_steps(np.isin(np.arange(len(belt.extents)), [i, i + 1]))


def _reject_odd_double_support(belt: Steps, other: Steps) -> None:
    """Reject a strike and the other foot's toe-off when their interval is unusual.

    A foot that is on the wrong belt for part of its stance changes just that.
    """
    if not len(other.extents):
        return
    trailing = (np.searchsorted(other.extents[:, 0], belt.extents[:, 0]) - 1).clip(0)
    # After the start, a join or a gap, the trailing step may not be in the recording.
    pair = np.column_stack([other.extents[trailing, 0], belt.extents[:, 0]])
    unseen = np.flatnonzero(np.isnan(other.load)) / other.sfreq
    breaks = np.diff(np.searchsorted(unseen, pair))[:, 0]
    unknown = np.where((pair[:, 0] > pair[:, 1]) | (breaks > 0), np.nan, 0)
    support = other.seen[trailing, 1] - belt.seen[:, 0] + unknown
    trusted = other.events[trailing, 1] - belt.events[:, 0] + unknown
    # A toe-off that is already rejected explains the interval, and clears the strike.
    odd = outliers(trusted, trusted, 0.04)
    odd |= outliers(support, trusted, 0.04) & (support < typical(trusted))
    belt.reject_events(np.column_stack([odd, np.zeros_like(odd)]))
    late = np.isin(np.arange(len(other.extents)), trailing[odd])
    other.reject_events(np.column_stack([np.zeros_like(late), late]))


def merge_spans(spans: list[tuple[float, float]]) -> FloatArray:
    """Join overlapping spans."""
    merged: list[list[float]] = []
    for start, stop in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], stop)
        else:
            merged.append([start, stop])
    return np.reshape(merged, (-1, 2))
