"""Gait events from one plate that bears both feet."""

import mne
import numpy as np
from scipy import ndimage, signal

from ... import _annotations
from ..._errors import InputError
from ..._logging import logger, warn
from ..._types import FloatArray
from .._contacts import (
    find_contacts,
    finite_pieces,
    is_never_empty,
    period_and_duty,
    pressure_path,
    read_force,
    rests_on_weight,
    to_load,
)
from .._marker_paths import mean_seen
from .._marks import HEEL_STRIKE, SIDES, TOE_OFF, Events, offsets
from .._strides import typical
from ._marker_evidence import MarkerEvidence

_STEP = 0.25  # s; the shortest step, at a cadence of 240 a minute


def single_belt_events(
    raw: mne.io.BaseRaw,
    name: str,
    force: FloatArray,
    threshold: float,
    first_foot: str | None,
    feet: MarkerEvidence | None,
) -> Events:
    """Find the steps, then give each to a foot."""
    load = to_load(raw, force, threshold)
    extents, seen = find_contacts(load, raw.info["sfreq"], threshold)
    walking = is_never_empty(force, raw.info["sfreq"]) or rests_on_weight(
        force, extents
    )
    if (
        walking or period_and_duty(extents)[1] < 0.35
    ):  # no runner is in the air for so long
        strikes, offs = _walking(raw, name)
        # In walking, the first toe-off after a strike is the other foot's.
        leaving = 1
    else:
        strikes, offs = (times[np.isfinite(times)] for times in seen.T)
        leaving = 0
    if strikes.size < 2:
        raise InputError(
            f"Found no steps in {name!r}. Name a vertical force in newtons in "
            "channels=, or use mark_gait_from_markers."
        )
    if feet is not None:
        foot = _by_markers(strikes, feet)
    else:
        foot = _by_alternation(raw, strikes, force, SIDES.index(str(first_foot)))
    latest = np.searchsorted(strikes, offs) - 1
    soon = (latest >= 0) & (offs - strikes[latest] < np.median(np.diff(strikes)))
    events = {}
    for i, side in enumerate(SIDES):
        events[HEEL_STRIKE, side] = strikes[foot == i]
        if offs.size:
            events[TOE_OFF, side] = offs[soon & (foot[latest] == (i + leaving) % 2)]
    return events


def _walking(raw: mne.io.BaseRaw, name: str) -> tuple[FloatArray, FloatArray]:
    """Use the centre of pressure, which leaps forward from strike to toe-off."""
    path, sfreq = pressure_path(raw, [name]), raw.info["sfreq"]
    if path is None or not np.isfinite(path).any():
        return _impacts(raw, name), np.empty(0)
    path = path - mean_seen(path.T)[:, None]
    seen = np.nan_to_num(path)
    along = np.linalg.eigh(seen @ seen.T)[1][:, -1] @ path
    pieces = finite_pieces(raw, along)
    smooth = [ndimage.gaussian_filter1d(along[a:b], 0.008 * sfreq) for a, b in pieces]
    # The leap forward is quick and the slide back is slow, so the skew of the velocity
    # tells which way is forward.
    sign = np.sign(sum((np.diff(x) ** 3).sum() for x in smooth))
    rise = np.nanstd(along)
    strikes, offs = (
        np.concatenate(
            [
                start + _peaks(way * x, rise / 2)
                for start, x in zip(pieces[:, 0], smooth, strict=True)
            ]
        )
        for way in (-sign, sign)
    )
    return strikes / sfreq, offs / sfreq


def _peaks(x: FloatArray, prominence: float) -> FloatArray:
    """Find peaks, also those so near an end that only one flank is seen."""
    padded = np.pad(x, 1, constant_values=x.min())
    at = signal.find_peaks(padded, prominence=prominence)[0] - 1
    return at[(at > 0) & (at < x.size - 1) & (x[at] > x.mean())]


def _impacts(raw: mne.io.BaseRaw, name: str) -> FloatArray:
    """Take the sharpest upturn of the force before each step's peak."""
    sfreq = raw.info["sfreq"]
    force, strikes, sharpness = np.abs(read_force(raw, name)), [], []
    for start, stop in finite_pieces(raw, force):
        piece = force[start:stop]
        slow = ndimage.gaussian_filter1d(piece, 0.06 * sfreq)
        fast = ndimage.gaussian_filter1d(piece, 0.012 * sfreq)
        bend = np.diff(fast, 2, prepend=np.nan, append=np.nan)
        peaks, _ = signal.find_peaks(
            slow, distance=_STEP * sfreq, prominence=slow.std()
        )
        half, before = round(0.1 * sfreq), round(0.12 * sfreq)
        for peak in peaks[peaks > half + before]:
            top = peak - half + fast[peak - half : peak + half].argmax()
            at = top - before + bend[top - before : top].argmax()
            strikes.append(start + at)
            around = bend[max(at - 3 * half, 0) : at + 3 * half]
            sharpness.append(bend[at] > 0.3 * np.nanmax(around))
    if sum(sharpness) < len(sharpness) / 2:
        raise InputError(
            f"{name!r} has no centre of pressure, and its shape does not show the heel "
            "strikes. Use mark_gait_from_markers, or export the centre of pressure."
        )
    warn(
        f"{name!r} has no centre of pressure, so heel strikes come from the shape of "
        "the force alone and toe-offs are not found. Check them by eye."
    )
    return np.array(strikes) / sfreq


def _by_markers(strikes: FloatArray, feet: MarkerEvidence) -> FloatArray:
    """Give each strike's side as an index, or -1 if no heel lands near it."""
    none = np.empty(0)
    apart = [offsets(strikes, feet.events.get((HEEL_STRIKE, s), none)) for s in SIDES]
    near = np.abs(apart) < 0.3 * np.median(np.diff(strikes))
    foot = np.where(near.sum(axis=0) == 1, near.argmax(axis=0), -1)
    if lost := int((foot[1:-1] < 0).sum()):
        warn(f"{lost} step(s) match no heel marker and are left out.")
    return foot


def _by_alternation(
    raw: mne.io.BaseRaw, strikes: FloatArray, force: FloatArray, first: int
) -> FloatArray:
    """Alternate from the first foot for as long as no step can have been missed."""
    steps = np.diff(strikes)
    ratio = steps / typical(steps)
    unseen = np.isnan(force)
    unseen[_annotations.joins(raw)] = True
    breaks = np.cumsum(unseen)[np.round(strikes * raw.info["sfreq"]).astype(int)]
    first_step = f"The heel strike at {strikes[0]:.2f} s is taken as the {SIDES[first]}"
    if strikes[0] < 0.03 or -0.03 < strikes[0] - steps[0] < 0.3:
        warn(
            f"{first_step} foot's, but one lies very near the start. Check first_foot=."
        )
    logger.info(f"{first_step} foot's.")
    # A missed strike doubles a step, and a false one leaves at most half of one.
    lost = (
        np.cumsum(np.r_[False, (np.diff(breaks) > 0) | (np.abs(ratio - 1) > 0.45)]) > 0
    )
    if lost.any():
        warn(
            f"The steps' rhythm breaks at {strikes[lost][0]:.2f} s, so the feet cannot "
            "be told apart after it and are not marked. Mark the rest as a recording "
            "of its own, with its own first_foot=, or use mark_gait_from_markers."
        )
    return np.where(lost, -1, (first + np.arange(strikes.size)) % 2)
