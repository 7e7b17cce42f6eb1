"""From a vertical force to the load on a plate, and from that to foot contacts."""

import itertools
import re

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from .. import _annotations
from .._types import FloatArray
from ..preprocessing._spans import pieces, runs

_MEDIAN = 0.02  # s; removes spikes and mains, and leaves a steady edge where it is
_BLOCK, _WINDOW = 0.05, 3.0  # s; a window holds a whole swing even of slow gait
_DRIFT = 10.0  # N/s; a baseline that rises faster is a foot
_LONGEST_STANCE = 2.5  # s; a level that is held for longer is no step
_BOUNCE, _BRIEF = 0.06, 0.08  # s; no swing and no stance is shorter


def plate_names(raw: mne.io.BaseRaw) -> list[str]:
    """Give the usable channels named as vertical forces: Fz1, Force.Fz2, FP1Fz."""
    pattern = re.compile(r"(?:.*[\W_\d])?Fz[\W_]?\w*", re.IGNORECASE)
    return [
        name
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        if kind == "misc" and pattern.fullmatch(name) and name not in raw.info["bads"]
    ]


def finite_pieces(raw: mne.io.BaseRaw, x: FloatArray) -> NDArray[np.int64]:
    """Give the continuous stretches between joins and gaps."""
    return pieces(x.size, _annotations.joins(raw), runs(~np.isfinite(x)))


def read_force(
    raw: mne.io.BaseRaw, name: str, lowpass: float | None = None
) -> FloatArray:
    """Give one smoothed channel, never smoothing across a join or a gap."""
    sfreq = raw.info["sfreq"]
    force = raw.get_data([raw.ch_names.index(name)])[0]
    smooth = np.full(force.size, np.nan)
    sos = signal.butter(2, lowpass, fs=sfreq, output="sos") if lowpass else None
    for start, stop in finite_pieces(raw, force):
        piece = force[start:stop]
        if sos is None:
            size = round(_MEDIAN * sfreq) | 1
            smooth[start:stop] = ndimage.median_filter(piece, size, mode="mirror")
        else:
            pad = min(round(0.2 * sfreq), piece.size - 1)
            smooth[start:stop] = signal.sosfiltfilt(sos, piece, padlen=pad)
    return smooth


def to_load(raw: mne.io.BaseRaw, force: FloatArray, threshold: float) -> FloatArray:
    """Make a force positive under a foot and zero without, whatever its drift."""
    load = np.empty(force.size)
    joins = _annotations.joins(raw)
    for start, stop in itertools.pairwise([0, *joins, force.size]):
        load[start:stop] = _subtract_baseline(
            force[start:stop], raw.info["sfreq"], threshold
        )
    load[joins] = np.nan  # so that no contact runs across a join
    return load


def _blocks(force: FloatArray, sfreq: float) -> tuple[FloatArray, FloatArray]:
    """Give the means of short blocks without gaps, and the samples at their centres."""
    size = max(round(_BLOCK * sfreq), 2)
    levels = force[: force.size // size * size].reshape(-1, size).mean(axis=1)
    whole = np.flatnonzero(np.isfinite(levels))
    return levels[whole], (whole + 0.5) * size


def is_never_empty(force: FloatArray, sfreq: float) -> bool:
    """Tell a plate that both feet walk on: far from zero, and never at rest."""
    levels, _ = _blocks(force, sfreq)
    if levels.size < 20 or levels.min() * levels.max() <= 0:
        return False
    # An empty plate with an offset is far from zero too, but its force stays still.
    low, high = np.quantile(np.abs(levels), [0.02, 0.98])
    triples = np.lib.stride_tricks.sliding_window_view(np.abs(levels), 3)
    calm = np.ptp(triples, axis=1) < 0.03 * (high - low)
    near = [np.abs(triples[:, 1] - end) < (high - low) / 4 for end in (low, high)]
    resting = max((calm & end).mean() for end in near)
    return bool(low > max(100, high / 5) and high - low > 40 and resting < 0.15)


def _subtract_baseline(force: FloatArray, sfreq: float, threshold: float) -> FloatArray:
    levels, at = _blocks(force, sfreq)
    if not at.size:
        return np.full(force.size, np.nan)
    sign = _sign(levels)
    where, baseline = _baseline(sign * levels, at / sfreq, threshold)
    if not baseline.size:  # no step to tell an offset from a standing person
        return 0 * force if np.abs(levels).max() < 3 * threshold else force * np.nan
    return sign * force - np.interp(np.arange(force.size), where * sfreq, baseline)


def _sign(levels: FloatArray) -> float:
    """Give 1 if the low end of the range is the empty plate, and else -1."""
    nearer_zero = 1.0 if abs(levels.min()) <= abs(levels.max()) else -1.0
    return _calmer_end(levels) or _lasting_end(levels) or nearer_zero


def sign_is_a_guess(force: FloatArray, sfreq: float, threshold: float) -> bool:
    """Tell a flat-topped force in which nothing shows which level is the empty one."""
    levels, _ = _blocks(force, sfreq)
    if not levels.size or _calmer_end(levels) or _lasting_end(levels):
        return False
    high = levels > (levels.min() + levels.max()) / 2
    empty = high if _sign(levels) < 0 else ~high
    # An offset as large as the load puts the foot at zero. That shows as a plate that
    # is loaded all through, but for one swing.
    if len(runs(empty)) == 1 and not (empty[0] or empty[-1]):
        return True
    return bool(min(abs(levels.min()), abs(levels.max())) > threshold)


def _lasting_end(levels: FloatArray) -> float:
    """Tell the empty end of an overground plate, which waits long for each step."""
    high = levels > (levels.min() + levels.max()) / 2
    for sign, empty in ((1.0, ~high), (-1.0, high)):
        waits, steps = (np.diff(runs(x))[:, 0] * _BLOCK for x in (empty, ~empty))
        if steps.size and waits.size and np.median(steps) < _LONGEST_STANCE:
            # The first and last waits are cut short, so they count as one.
            if empty[0] and empty[-1]:
                waits = np.r_[waits[0] + waits[-1], waits[1:-1]]
            if np.median(waits) > _LONGEST_STANCE:
                return sign
    return 0.0


def _calmer_end(levels: FloatArray) -> float:
    """Give 1 if the force is calmer at its low end, -1 at its high end, and else 0."""
    low, high = levels.min(), levels.max()
    change = np.abs(np.diff(levels, append=levels[-1]))
    unrest = [
        np.quantile(change[np.abs(levels - end) <= (high - low) / 3], 0.3)
        + (high - low) / 300
        for end in (low, high)
    ]
    if max(unrest) > 2 * min(unrest):
        return 1.0 if unrest[0] < unrest[1] else -1.0
    return 0.0


def _baseline(
    levels: FloatArray, times: FloatArray, threshold: float
) -> tuple[FloatArray, FloatArray]:
    """Give the times and values of the unloaded level, from windows with a step."""
    size = min(round(_WINDOW / _BLOCK), levels.size)
    starts = np.unique(
        np.r_[0 : levels.size - size : size // 3 + 1, levels.size - size]
    )
    found = []
    for start in starts:
        window = slice(start, start + size)
        low = np.quantile(levels[window], 0.05)
        if levels[window].max() - low > 2 * threshold:
            idle = levels[window] < low + 2 * _DRIFT
            # A short stretch may hold no swing, and its lowest level is then a foot.
            if (
                size * _BLOCK < 2
                and idle.sum() * _BLOCK < 0.3
                and abs(low) > 2 * _DRIFT
            ):
                continue
            found.append([np.median(x[window][idle]) for x in (times, levels)])
    if not found:
        return np.empty(0), np.empty(0)
    where, baseline = np.array(sorted(found)).T
    # Keep the levels that drift alone can reach from those before and after them.
    ramp = _DRIFT * where
    from_before = np.minimum.accumulate(baseline - ramp) + ramp
    from_after = np.minimum.accumulate((baseline + ramp)[::-1])[::-1] - ramp
    keep = baseline <= np.minimum(from_before, from_after) + _DRIFT
    # Standing, however long, is far above the baseline.
    keep &= baseline < baseline.min() + (levels.max() - baseline.min()) / 3
    return where[keep], baseline[keep]


def find_contacts(
    load: FloatArray, sfreq: float, threshold: float, spike: float = 0.005
) -> tuple[FloatArray, FloatArray]:
    """Give each contact's extent in seconds, and its two events (NaN if unseen)."""
    spans = runs(load > threshold)
    spans = spans[spans[:, 1] - spans[:, 0] >= spike * sfreq]
    unseen = np.r_[True, np.isnan(load), True]
    missing = np.cumsum(unseen)
    before, after = spans[:-1, 1], spans[1:, 0]
    bounce = (after - before < _BOUNCE * sfreq) & (missing[after] == missing[before])
    spans = np.delete(spans.ravel(), np.flatnonzero(np.repeat(bounce, 2)) + 1)
    spans = spans.reshape(-1, 2)
    cut = np.column_stack([unseen[spans[:, 0]], unseen[spans[:, 1] + 1]])
    # Noise or a light touch can hover at the threshold; a step goes well beyond it.
    firm = np.array([load[a:b].max() > 1.5 * threshold for a, b in spans], dtype=bool)
    keep = firm & ((spans[:, 1] - spans[:, 0] >= _BRIEF * sfreq) | cut.any(axis=1))
    return spans[keep] / sfreq, np.where(cut, np.nan, spans / sfreq)[keep]


def is_belt(extents: FloatArray) -> bool:
    """Tell a treadmill's plate, which is stepped on again within a stride."""
    if len(extents) < 2:
        return False
    stance = np.median(extents[:, 1] - extents[:, 0])
    return bool(np.median(extents[1:, 0] - extents[:-1, 1]) < max(1.5 * stance, 0.9))


def period_and_duty(extents: FloatArray) -> tuple[float, float]:
    """Give the usual time from contact to contact, and its loaded share; or NaN."""
    if len(extents) < 4:
        return np.nan, np.nan
    period = float(np.median(np.diff(extents[:, 0])))
    return period, float(np.median(np.diff(extents))) / period


def rests_on_weight(force: FloatArray, extents: FloatArray) -> bool:
    """Tell brief contacts far from zero: double supports on top of body weight."""
    if not period_and_duty(extents)[1] < 0.5:
        return False
    low, high = np.nanquantile(np.abs(force), [0.05, 0.95])
    return bool(low > high / 3)


def pressure_path(raw: mne.io.BaseRaw, names: list[str]) -> FloatArray | None:
    """Give the plates' joint centre of pressure (2, n_times), if they all have one."""
    moment, total = np.zeros((2, raw.n_times)), np.zeros(raw.n_times)
    for name in names:
        axes = [name.replace("Fz", f"COP{axis}") for axis in "xyz"]
        picks = [raw.ch_names.index(a) for a in axes if a in raw.ch_names and a != name]
        if len(picks) < 2:
            return None
        force = np.abs(raw.get_data([raw.ch_names.index(name)])[0])
        centre = raw.get_data(picks[:2])
        # The centre of pressure is a moment over a force, so under 50 N (the default
        # threshold of a contact) it is mostly noise.
        weight = np.where(np.isnan(centre[0]) & (force < 50), 0, force)
        moment += np.where(weight == 0, 0, centre * weight)
        total += weight
    return moment / np.where(total > 50, total, np.nan) if names else None
