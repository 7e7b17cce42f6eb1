"""Gait events from a gyroscope on the foot or the shank."""

from collections.abc import Mapping, Sequence

import mne
import numpy as np

from .._channels import check_raw
from .._errors import InputError, listing
from .._logging import Verbose, logger, verbose, warn
from .._types import FloatArray
from ._gyroscope import Gyroscope, named_as_accelerometer
from ._marks import (
    HEEL_STRIKE,
    SIDES,
    Events,
    channels_by_side,
    contact_events,
    offsets,
    with_marks,
)
from ._swings import find_swings, swing_ends

_LOWEST_RATE = 25.0  # Hz; a frame must be shorter than the error that we accept
_QUICKEST_WALK = 0.8  # s a stride
_TOGETHER = 0.1  # s; two feet never land this close in gait


@verbose
def mark_gait_from_imu(
    raw: mne.io.BaseRaw,
    channels: Mapping[str, str | Sequence[str]],
    *,
    verbose: Verbose = None,
) -> mne.io.BaseRaw:
    """Find heel strikes and toe-offs from a gyroscope on the foot or the shank.

    The gyroscope of an inertial measurement unit (IMU) may be mounted any way round.
    Its unit does not matter, and a steady bias is removed.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording, with at least two steps of each leg in a row. It is not modified.
    channels : dict
        From ``"right"`` or ``"left"`` to the three axes of that leg's gyroscope, in
        any order: ``{"right": ["gyr_x", "gyr_y", "gyr_z"]}``. One axis will do if it
        points from side to side, as the knee's axis does.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    raw : mne.io.Raw
        A copy with annotations such as ``"heel_strike/right"``. Earlier marks of
        the same kind and side are replaced.

    Notes
    -----
    The sagittal axis is the first principal component of the angular velocity. Swing is
    the large lobe of forward rotation, and has a dip of backward rotation on either
    side. Toe-off is where the velocity has risen a tenth of the way from the first dip
    to the peak. Heel strike is just before the bottom of the second dip on the shank,
    and a quarter of the way up on the foot, which is told by its quick push-off.
    Shuffles and the steps of a turn on the spot are not marked.

    The rule is our own. It is tested with a real sensor on the foot in walking only.
    See :doc:`/gait_events` for the accuracy.

    Examples
    --------
    A simulated foot that swings for 0.4 s of each second:

    >>> phase = np.arange(1000) / 200 % 1
    >>> knots = [0, 0.1, 0.4, 0.6, 0.7, 0.9, 1], [-250, 0, 0, -450, 340, 300, -250]
    >>> info = mne.create_info(["gyr"], 200.0)
    >>> raw = mne.io.RawArray([np.interp(phase, *knots)], info)
    >>> marks = ec.mark_gait_from_imu(raw, {"right": "gyr"}).annotations
    >>> marks.onset[marks.description == "heel_strike/right"].round(1)
    array([1., 2., 3., 4.])
    """
    check_raw(raw)
    sides = channels_by_side(raw, channels)
    _check_channels(raw, sides)
    events: Events = {}
    for side, names in sides.items():
        events |= contact_events(side, _event_times(raw, names))
        strikes = events[HEEL_STRIKE, side]
        logger.info(f"Found {strikes.size} {side} heel strikes from the gyroscope.")
        if strikes.size > 1 and np.median(np.diff(strikes)) < _QUICKEST_WALK:
            warn(
                f"The {side} strides are as quick as in running, where the gyroscope's "
                "events are not validated. On the shank, toe-offs may be 0.1 s late: "
                "give phases in percent of the stride."
            )
    if len(sides) == 2:
        apart = offsets(*(events[HEEL_STRIKE, side] for side in SIDES))
        if apart.size and np.median(np.abs(apart)) < _TOGETHER:
            warn(
                "Both feet land at the same times. Check that the two gyroscopes in "
                "channels= are on different legs."
            )
    return with_marks(raw, events)


def _check_channels(raw: mne.io.BaseRaw, sides: Mapping[str, list[str]]) -> None:
    names = [name for group in sides.values() for name in group]
    if wrong := [name for name in names if named_as_accelerometer(name)]:
        raise _accelerometer(wrong, "the names")
    if len(set(names)) < len(names):
        raise InputError(
            f"A channel is named twice in channels=: {listing(names)}. Give each leg "
            "the axes of its own gyroscope."
        )
    for side, group in sides.items():
        if len(group) > 3:
            raise InputError(
                f"The {side} side has {len(group)} channels in channels=. Give only "
                "the three axes of one gyroscope."
            )
    if raw.info["sfreq"] < _LOWEST_RATE:
        raise InputError(
            f"A rate of {raw.info['sfreq']:g} Hz is too low to time a step. Use a "
            f"recording of the gyroscope at {_LOWEST_RATE:g} Hz or more."
        )


def _accelerometer(names: list[str], sign: str) -> InputError:
    return InputError(
        f"By {sign}, an accelerometer recorded {listing(names)}. Name the gyroscope's "
        "channels (angular velocity, often in deg/s or rad/s) in channels=."
    )


def _event_times(raw: mne.io.BaseRaw, names: list[str]) -> FloatArray:
    """Give a row of (heel strike, toe-off) for each swing; NaN where one is unseen."""
    sensor = Gyroscope.read(raw, names)
    if not len(sensor.stretches):
        raise _no_steps(names)
    if sensor.feels_gravity():
        raise _accelerometer(names, "the offset of gravity")
    found = find_swings([sensor.axis @ part for part in sensor.smooth], sensor.rate)
    swings, starts = [], []
    for index, stretch in enumerate(found):
        for swing in stretch:
            if not sensor.pivots(index, swing.start, swing.stop):
                swings.append(swing)
                starts.append(sensor.times[sensor.stretches[index, 0]])
    if not swings:
        raise _no_steps(names)
    if sensor.is_jerky():
        warn(
            f"The signal in {listing(names)} is as jerky as an accelerometer's, so the "
            "events may be wrong. Check that channels= names a gyroscope."
        )
    if np.isnan(sensor.axes).any():
        warn(f"There are gaps in {listing(names)}; steps in them have no events.")
    return np.c_[starts] + swing_ends(swings, sensor.rate) / sensor.rate


def _no_steps(names: list[str]) -> InputError:
    return InputError(
        f"No steps in {listing(names)}: no swing of a leg repeats there. Use a "
        "recording with several strides, and all three axes of a gyroscope on the "
        "foot or shank."
    )
