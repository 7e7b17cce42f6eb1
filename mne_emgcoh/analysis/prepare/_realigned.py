"""Realigning the heel strikes or cycles of all trials of a visit together."""

from collections.abc import Callable, Sequence

import mne
import numpy as np
import pandas as pd

from ._side_tables import few_channels
from ._trials import Trial, first_samples, join_raws
from .channels._pairs import of_kinds


def realign_trials(
    trials: Sequence[Trial], realignment: Callable[[mne.io.BaseRaw], pd.DataFrame]
) -> pd.DataFrame:
    """Give each mark's ``trial_name``, its ``onset`` in that trial and its ``shift``.

    An overground trial has too few strides of its own to show the mean stride.
    """
    trials = [trial for trial in trials if not trial.problem]
    raws = [trial.data for trial in trials]
    if len(raws) > 1 and all("emg" in raw for raw in raws):
        raws = [few_channels(r, of_kinds(r.info, ("emg",), r.ch_names)) for r in raws]
    joined = join_raws(raws)
    if len(raws) > 1:  # then it is a copy
        bads = {name for raw in raws for name in raw.info["bads"]}
        joined.info["bads"] = [name for name in joined.ch_names if name in bads]
    table = realignment(joined)
    starts = np.array(first_samples(raws)) / joined.info["sfreq"]
    which = (np.searchsorted(starts, table["onset"] + 1e-9, side="right") - 1).clip(0)
    table.insert(0, "trial_name", [trials[i].name for i in which])
    return table.assign(onset=table["onset"] - starts[which])
