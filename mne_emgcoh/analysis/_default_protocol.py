"""The protocol for a recording whose user has named none."""

from collections.abc import Sequence
from typing import Any

import mne

from .._channels import SITE_TYPES
from .._errors import InputError, listing
from .._logging import warn
from ..protocol._built_in import get_protocol
from ..protocol._protocol import Protocol
from ..stats.units._trains import spike_trains
from .prepare._tasks import CYCLE, GAIT
from .prepare._trials import Trial
from .prepare.channels._pairs import of_kinds


def default_protocol(trials: Sequence[Trial], pairs: Any) -> Protocol:
    """Choose by what the recording shows, and say what that leaves unused."""
    raw = trials[0].data
    if isinstance(raw, mne.BaseEpochs):
        raise InputError(
            "Epochs do not show which task they are of. Give --protocol gait for "
            "strides, or --protocol hold for a steady contraction."
        )
    named = {end for pair in pairs or () for end in pair}
    units = spike_trains(raw)
    if units and "emg" not in raw and not named & set(raw.ch_names):
        return get_protocol("motor_units")
    protocol = _by_task(trials)
    good = [name for name in raw.ch_names if name not in raw.info["bads"]]
    sites = of_kinds(raw.info, SITE_TYPES, good)
    if sites and not named & {*sites, *SITE_TYPES, "meg", "all"}:
        warn(
            f"The EEG or MEG channels ({listing(sites, 4)}) are not used. For their "
            "coherence with the muscles, give --protocol corticomuscular."
        )
    if units and not named & set(units):
        warn(
            f"The motor units ({listing(units, 4)}) are not used. For their common "
            "input, give --protocol motor_units."
        )
    return protocol


def _by_task(trials: Sequence[Trial]) -> Protocol:
    for task in (GAIT, CYCLE):
        protocol = get_protocol(task.name)
        if any(task.detect(trial.data, protocol) for trial in trials):
            return protocol
    warn(
        "No gait events, and no steps in force plates or foot markers, so this is "
        "taken as a steady contraction ('hold'). If it is walking, give the events, "
        "and for another movement give --protocol cycle: the result would be wrong "
        "without them."
    )
    return get_protocol("hold")
