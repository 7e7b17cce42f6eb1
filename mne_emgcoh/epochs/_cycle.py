"""Segments of any repeated movement."""

from typing import Any

import mne
import numpy as np
import pandas as pd

from .._channels import check_raw
from .._errors import InputError, check_option, check_range
from .._logging import Verbose, verbose
from .._types import Seed
from ..events._cycle_table import cycle_table
from ..events._realign import realigned_cycles
from ._plan import JOIN, Plan, spans_join, to_samples
from ._segments import cut

IMPLAUSIBLE, NO_END = "IMPLAUSIBLE_CYCLE", "NO_END"


@verbose
def cycle_epochs(
    raw: mne.io.BaseRaw,
    event: str,
    *,
    phase: tuple[float, float] | None = None,
    end: str | None = None,
    window: tuple[float, float] | None = None,
    n_segments: int | None = None,
    select: str = "first",
    seed: Seed = 0,
    length: float | None = None,
    realign: bool = False,
    verbose: Verbose = None,
) -> mne.EpochsArray:
    """Cut one segment from each cycle of a repeated movement.

    Parameters
    ----------
    raw : mne.io.Raw
        A recording with an annotation at the start of each cycle: your own, or from
        :func:`mark_cycles`.
    event : str
        The label of those annotations. Only their onsets count.
    phase : tuple of float | None
        A part of the cycle in percent, such as ``(0, 50)``.
    end : str | None
        A label that closes each cycle, for a movement with pauses in between, such as
        reaching. By default a cycle lasts until the next one starts.
    window : tuple of float | None
        Seconds from each event, such as ``(0.1, 0.6)``. With neither ``phase`` nor
        ``window``, whole cycles are cut.
    n_segments : int | None
        How many to keep. If there are fewer, all are kept, with a warning.
    select : "first" | "middle" | "random"
        Which to keep.
    seed : int | numpy.random.Generator | None
        The seed of the random choice. ``None`` chooses anew at each call.
    length : float | None
        The epochs' length in seconds; by default that of the longest kept segment.
    realign : bool
        First move each mark to where the EMG channels agree that it is; see
        :doc:`/cycles`.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    epochs : mne.Epochs
        As from :func:`segment_epochs`, with ``cycle`` (its number) in the metadata,
        and ``cycle_duration`` in seconds unless ``window`` is given. Time zero is the
        event for a window, and else the segment's start.

    Notes
    -----
    The signal is never time-warped. Muscles that burst in the same cycle look
    coherent, so give ``detrend="envelope"`` to :func:`compute_spectra`.

    A cycle far longer or shorter than its neighbours (a pause, a missed or false
    event) is dropped as ``IMPLAUSIBLE_CYCLE``. The limits are those of strides, 0.7
    to 1.4 times the neighbours' median. If the cycles vary more, they widen to 3.5
    standard deviations, up to a factor of 1.7 (2.5 with ``end``). A cycle that is not
    closed before the next one starts is dropped as ``NO_END``.

    Examples
    --------
    >>> raw = ec.simulate_hold(duration=12, seed=0)
    >>> labels = ["reach", "touch"] * 3
    >>> _ = raw.set_annotations(mne.Annotations([1, 2, 4, 5.2, 9, 9.9], 0, labels))
    >>> epochs = ec.cycle_epochs(raw, "reach", end="touch", phase=(0, 50))
    >>> epochs.metadata["segment_duration"].tolist()
    [0.5, 0.6, 0.45]
    """
    check_option("realign", realign, (True, False))
    if realign:
        raw = realigned_cycles(raw, event, end)
    plan = plan_cycles(raw, event, phase, window, end)
    plan.select(n_segments, select, seed)
    return cut(plan, length)


def plan_cycles(
    raw: mne.io.BaseRaw, event: str, phase: Any, window: Any, end: str | None
) -> Plan:
    """List the segment of every cycle, with reasons to drop."""
    check_raw(raw)
    check_cycle_extent(phase, window)
    cycles = cycle_table(raw, event, end)
    if window is None:
        plan = _plan_phase(raw, event, cycles, phase)
    else:
        plan = _plan_window(raw, event, cycles, window, end)
    plan.drop_spoiled()
    return plan


def check_cycle_extent(phase: Any, window: Any) -> None:
    """Refuse a phase or window that makes no sense."""
    if phase is not None and window is not None:
        raise InputError("Give either phase (% of the cycle) or window (s), not both.")
    if window is not None:
        check_range("window", window)
    elif phase is not None:
        low, high = check_range("phase", phase)
        if low < 0 or high > 100 or high <= 1:
            raise InputError(
                f"phase is in percent of the cycle, from 0 to 100, such as (0, 50); "
                f"got ({low:g}, {high:g})."
            )


def drop_faulty_cycles(plan: Plan, cycles: pd.DataFrame) -> None:
    """Drop the segments of faulty cycles, from a plan that has one for each cycle."""
    sfreq, closed = plan.raw.info["sfreq"], cycles["closed"].to_numpy()
    first = to_samples(cycles["onset"], sfreq)
    last = to_samples(cycles["onset"] + cycles["duration"], sfreq)
    plan.drop(closed & ~cycles["plausible"].to_numpy(), IMPLAUSIBLE)
    plan.drop(~closed, NO_END)
    # Marks of two recordings make no cycle, wherever the segment lies in it.
    plan.drop(closed & spans_join(plan.raw, first, last), JOIN)


def _plan_phase(
    raw: mne.io.BaseRaw, event: str, cycles: pd.DataFrame, phase: Any
) -> Plan:
    onset, duration = cycles["onset"].to_numpy(), cycles["duration"].to_numpy()
    starts, stops = (
        to_samples(onset + duration * percent / 100, raw.info["sfreq"])
        for percent in ((0, 100) if phase is None else phase)
    )
    columns = {"cycle": np.arange(len(cycles)), "cycle_duration": duration}
    plan = Plan(raw, event, starts, stops - starts, 0, columns)
    drop_faulty_cycles(plan, cycles)
    return plan


def _plan_window(
    raw: mne.io.BaseRaw, event: str, cycles: pd.DataFrame, window: Any, end: str | None
) -> Plan:
    sfreq = raw.info["sfreq"]
    first = to_samples(cycles["onset"], sfreq)
    last = to_samples(cycles["onset"] + cycles["duration"], sfreq)
    events = np.append(first, last[-1]) if end is None else first
    lead, length = (
        int(n) for n in to_samples([window[0], window[1] - window[0]], sfreq)
    )
    starts, columns = events + lead, {"cycle": np.arange(events.size)}
    plan = Plan(raw, event, starts, np.full(starts.size, length), lead, columns)
    plan.drop_across_joins(events)
    if end is not None:
        drop_faulty_cycles(plan, cycles)
        return plan
    # Across a join there is no cycle to judge.
    odd = ~cycles["plausible"].to_numpy() & ~spans_join(raw, first, last)
    for i in np.flatnonzero(odd):
        plan.drop((starts < last[i]) & (starts + length > first[i]), IMPLAUSIBLE)
    return plan
