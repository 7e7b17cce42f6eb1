"""Gait events from foot switches."""

from collections.abc import Mapping, Sequence

import mne
import numpy as np

from .. import _annotations
from .._channels import check_raw
from .._errors import InputError, check_option, listing
from .._logging import Verbose, verbose, warn
from .._types import FloatArray
from ..preprocessing._spans import runs
from ._contacts import find_contacts
from ._marks import Events, channels_by_side, contact_events, with_marks


@verbose
def mark_gait_from_switches(
    raw: mne.io.BaseRaw,
    channels: Mapping[str, str | Sequence[str]],
    *,
    contact: str = "high",
    verbose: Verbose = None,
) -> mne.io.BaseRaw:
    """Find heel strikes and toe-offs from foot switches.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording. It is not modified.
    channels : dict
        From ``"right"`` or ``"left"`` to a channel with two levels, whatever they
        are. With a list, such as a heel and a toe switch, the foot is down while any
        is closed.
    contact : "high" | "low"
        The level while the foot is down.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    raw : mne.io.Raw
        A copy with annotations such as ``"heel_strike/right"``. Earlier marks of
        the same kind and side are replaced.

    Notes
    -----
    A contact lasts from the first closing to the last opening: openings under 60 ms
    are bounce, and contacts under 80 ms are ignored.

    Examples
    --------
    >>> down = 1000.0 * (np.arange(3000) % 1000 < 600)
    >>> raw = mne.io.RawArray([down], mne.create_info(["FS"], 1000.0))
    >>> ec.mark_gait_from_switches(raw, {"left": "FS"}).annotations.onset
    array([0.6, 1. , 1.6, 2. , 2.6])
    """
    check_raw(raw)
    check_option("contact", contact, ("high", "low"))
    events: Events = {}
    for side, names in channels_by_side(raw, channels).items():
        closed = np.max([_closed(raw, name, contact) for name in names], axis=0)
        if np.isnan(closed).any():
            warn(f"There are gaps in {listing(names)}; steps in them have no events.")
        closed[_annotations.joins(raw)] = np.nan
        extents, seen = find_contacts(closed, raw.info["sfreq"], 0.5, spike=0.0)
        if not np.isfinite(seen[:, 0]).any():
            raise InputError(
                f"No foot lands in {listing(names)}: the switch never closes after "
                "being open. Name another channel, or use a longer recording."
            )
        stance, swing = np.diff(extents)[:, 0], extents[1:, 0] - extents[:-1, 1]
        if swing.size > 1 and np.median(stance) < np.median(swing):
            warn(
                f"The {side} foot is down less than half the time. Unless this is "
                "running, contact= is the wrong way round, or a heel switch alone "
                "makes the toe-offs too early."
            )
        events |= contact_events(side, seen)
    return with_marks(raw, events)


def _closed(raw: mne.io.BaseRaw, name: str, contact: str) -> FloatArray:
    """Give 1 while the switch is closed, 0 while open, NaN in gaps."""
    values = raw.get_data([raw.ch_names.index(name)])[0]
    values = values if contact == "high" else -values
    seen = values[np.isfinite(values)]
    if seen.size:
        # Quantiles instead of the extremes, which a single spike would set.
        middle = np.quantile(seen, [0.002, 0.998]).mean()
        if (above := seen > middle).any():
            low, high = np.median(seen[~above]), np.median(seen[above])
            settled = np.minimum(np.abs(seen - low), np.abs(seen - high))
            lengths = np.diff(runs(above))
            lasting = lengths[lengths > 0.05 * raw.info["sfreq"]].sum() / lengths.sum()
            # A switch stays near its two levels, and stays closed for a while. Noise
            # fails the first test, and a train of brief pulses the second.
            if (settled < (high - low) / 5).mean() > 0.9 and lasting > 0.5:
                return np.where(np.isnan(values), np.nan, values > (low + high) / 2)
    raise InputError(
        f"{name!r} does not rest at two levels as a switch does: it is flat or holds "
        "noise. Name another channel, or use mark_gait_from_force or "
        "mark_gait_from_markers."
    )
