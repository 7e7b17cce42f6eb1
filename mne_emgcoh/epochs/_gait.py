"""Segments of the gait cycle."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from .._channels import check_raw
from .._errors import InputError, check_option, check_range
from .._logging import Verbose, verbose
from .._types import Seed
from ..events._marks import SIDES
from ..events._realign import realigned
from ..events._strides import stride_table
from ._plan import JOIN, Plan, spans_join, to_samples
from ._segments import cut

_IMPLAUSIBLE = "IMPLAUSIBLE_STRIDE"


@verbose
def gait_epochs(
    raw: mne.io.BaseRaw,
    side: str,
    *,
    phase: tuple[float, float] | str | None = None,
    window: tuple[float, float] | None = None,
    n_segments: int | None = None,
    select: str = "first",
    seed: Seed = 0,
    length: float | None = None,
    realign: bool = False,
    verbose: Verbose = None,
) -> mne.EpochsArray:
    """Cut one segment from each stride.

    Parameters
    ----------
    raw : mne.io.Raw
        A recording with gait annotations: ours (``"heel_strike/right"``) or
        another tool's (``"Right Foot Strike"``).
    side : "right" | "left"
        The foot whose heel strikes bound the strides.
    phase : tuple of float | "swing" | "stance" | None
        A part of the stride in percent, such as ``(60, 100)``. The named phases
        need toe-offs.
    window : tuple of float | None
        Seconds from each heel strike, such as ``(-0.4, -0.05)``. With neither
        ``phase`` nor ``window``, whole strides are cut.
    n_segments : int | None
        How many to keep. If there are fewer, all are kept, with a warning.
    select : "first" | "middle" | "random"
        Which to keep.
    seed : int | numpy.random.Generator | None
        The seed of the random choice. ``None`` chooses anew at each call.
    length : float | None
        The epochs' length in seconds; by default that of the longest kept segment.
    realign : bool
        First move each heel strike, by up to 60 ms, to where the EMG channels agree
        that it is; see :doc:`/significance`. The protocol ``gait`` does this.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    epochs : mne.Epochs
        As from :func:`segment_epochs`, with ``stride`` (its number) in the metadata.
        Time zero is the heel strike for a window, and else the segment's start.

    Notes
    -----
    The signal is never time-warped. A stride far longer or shorter than its
    neighbours (a pause, a missed or false event) is dropped as
    ``IMPLAUSIBLE_STRIDE``.

    Examples
    --------
    >>> raw = ec.simulate_walking(n_strides=20, seed=0)
    >>> len(ec.gait_epochs(raw, "right", phase=(60, 100)))
    20
    """
    check_option("realign", realign, (True, False))
    if realign:
        check_option("side", side, SIDES)
        raw = realigned(raw, side)
    plan = plan_gait(raw, side, phase, window)
    plan.select(n_segments, select, seed)
    return cut(plan, length)


def plan_gait(raw: mne.io.BaseRaw, side: str, phase: Any, window: Any) -> Plan:
    """List the segment of every stride, with reasons to drop."""
    check_raw(raw)
    check_extent(phase, window)
    strides = stride_table(raw, side)
    if window is None:
        plan = _plan_phase(raw, side, strides, phase)
    else:
        plan = _plan_window(raw, side, strides, window)
    plan.drop_spoiled()
    return plan


def check_extent(phase: Any, window: Any) -> None:
    """Refuse a phase or window that makes no sense."""
    if phase is not None and window is not None:
        raise InputError("Give either phase (% of the stride) or window (s), not both.")
    if window is not None:
        check_range("window", window)
    elif isinstance(phase, str):
        check_option("phase", phase, ("swing", "stance"))
    elif phase is not None:
        low, high = check_range("phase", phase)
        if low < 0 or high > 100 or high <= 1:
            raise InputError(
                f"phase is in percent of the stride, from 0 to 100, such as "
                f"(60, 100); got ({low:g}, {high:g})."
            )


def _plan_phase(
    raw: mne.io.BaseRaw, side: str, strides: pd.DataFrame, phase: Any
) -> Plan:
    sfreq = raw.info["sfreq"]
    onset, duration = strides["onset"].to_numpy(), strides["duration"].to_numpy()
    end, lacking = onset + duration, np.zeros(len(strides), dtype=bool)
    if isinstance(phase, str):
        lacking = strides["toe_off"].isna().to_numpy()
        if lacking.all():
            raise InputError(
                f"phase={phase!r} needs one toe-off in each {side} stride, and there "
                "is none. Mark toe-offs, or give percent, such as phase=(60, 100)."
            )
        off = np.where(lacking, onset + duration / 2, strides["toe_off"])
        first, last = (off, end) if phase == "swing" else (onset, off)
    else:
        percent = (0, 100) if phase is None else phase
        first, last = (onset + duration * p / 100 for p in percent)
    starts = to_samples(first, sfreq)
    columns = {"stride": np.arange(len(strides)), "stride_duration": duration}
    plan = Plan(
        raw, f"stride/{side}", starts, to_samples(last, sfreq) - starts, 0, columns
    )
    plan.drop(~strides["plausible"].to_numpy(), _IMPLAUSIBLE)
    plan.drop(lacking, "NO_TOE_OFF")
    # Strikes of two recordings make no stride, wherever the segment lies in it.
    plan.drop(spans_join(raw, to_samples(onset, sfreq), to_samples(end, sfreq)), JOIN)
    return plan


def _plan_window(
    raw: mne.io.BaseRaw, side: str, strides: pd.DataFrame, window: Any
) -> Plan:
    sfreq = raw.info["sfreq"]
    onset = strides["onset"].to_numpy()
    strikes = to_samples([*onset, onset[-1] + strides["duration"].iloc[-1]], sfreq)
    lead, length = (
        int(n) for n in to_samples([window[0], window[1] - window[0]], sfreq)
    )
    starts = strikes + lead
    columns = {"stride": np.arange(strikes.size)}
    plan = Plan(
        raw, f"stride/{side}", starts, np.full(starts.size, length), lead, columns
    )
    plan.drop_across_joins(strikes)
    # Across a join there is no stride to judge.
    odd = ~strides["plausible"].to_numpy() & ~spans_join(raw, strikes[:-1], strikes[1:])
    for i in np.flatnonzero(odd):
        plan.drop(
            (starts < strikes[i + 1]) & (starts + length > strikes[i]), _IMPLAUSIBLE
        )
    return plan
