"""The least memory that an analysis needs, so that it is refused before any work."""

from collections.abc import Sequence
from contextlib import suppress

import mne

from ..._channels import SITE_TYPES
from ..._errors import InputError
from ..._logging import collect_warnings
from ..._memory import check_fits
from ...protocol._protocol import Protocol
from ...spectral._pairs import channels_of
from ._prepare import Part
from ._tasks import GAIT, Task
from ._trials import Trial
from .channels._pairs import of_kinds

_REMEDY = (
    "Analyse a part of the recording (--time-range), name fewer pairs (pairs=), "
    "or use a computer with more memory."
)
_BYTES = 8.0  # of a sample
_SMALL = 2**24  # bytes; for such a recording, planning twice would be time lost


def check_room(
    trials: Sequence[Trial],
    protocol: Protocol,
    task: Task,
    part: Part,
    checks: bool,
    consume: bool,
) -> None:
    """Refuse a part whose arrays cannot all be held, beside what is in memory now.

    Only what is certain is counted, so work that would fit is never refused.
    """
    raws = [
        t.data for t in trials if isinstance(t.data, mne.io.BaseRaw) and not t.problem
    ]
    if not raws:
        return
    info = raws[0].info
    names = [name for name in channels_of(part.pairs) if name in info.ch_names]
    n_times = sum(raw.n_times for raw in raws)
    n_unrectified = len(of_kinds(info, ("emg",), names)) * checks
    in_place = consume and not task.repeats_movement
    needs = [n_times * (len(names) * (not in_place) + n_unrectified)]
    if checks and task is GAIT and n_unrectified:  # for one Hilbert transform
        needs.append(4 * max(raw.n_times for raw in raws))
    if _BYTES * n_times * len(names) > _SMALL and not (
        protocol.resample or protocol.motor_units
    ):
        windows = _windows(raws, protocol, task, part)
        in_segments = sum(count * longest for count, longest in windows)
        freed = consume * sum(raw.n_times * raw.info["nchan"] for raw in raws)
        filtered = n_times * len(names) * (not in_place)
        needs.append(filtered + in_segments * (len(names) + n_unrectified) - freed)
        if checks and not of_kinds(info, SITE_TYPES, names):
            # Each pair's cumulant is made from a spectrum of the same size.
            longest = max((longest for _, longest in windows), default=0)
            needs.append(3 * len(part.pairs) * longest - freed)
    minutes = n_times / info["sfreq"] / 60
    what = f"Analysing {len(names)} channels over {minutes:.3g} min"
    check_fits(_BYTES * max(needs), what, _REMEDY, least=True)


def _windows(
    raws: list[mne.io.BaseRaw], protocol: Protocol, task: Task, part: Part
) -> list[tuple[int, int]]:
    """Give each trial's and window's number of segments, and their greatest length."""
    windows = []
    for raw in raws:
        # Whatever is wrong with the events is said when the segments are cut.
        with collect_warnings(quiet=True), suppress(InputError):
            for plan, _ in task.plan(raw, protocol, part.side).values():
                lengths = plan.lengths[plan.kept]
                windows.append((lengths.size, int(lengths.max(initial=0))))
    return windows
