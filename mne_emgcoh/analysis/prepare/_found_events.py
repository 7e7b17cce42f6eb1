"""The marks that an analysis used, as a table that can be edited and read back."""

from collections.abc import Sequence

import pandas as pd

from ... import _annotations
from ..._gait_labels import KINDS, SIDES, read_label
from ...events._marks import gait_times
from ...io._event_tables import EXPORTED
from ...io.core._clock import clock_start
from ._trials import Trial

EVENT_COLUMNS = list(EXPORTED)


def event_table(trials: Sequence[Trial], labels: Sequence[str] = ()) -> pd.DataFrame:
    """List the gait events, the bad spans and these labels, on each file's clock."""
    rows = []
    for name, raw, *_ in trials:
        marks = [
            (time, 0.0, f"{kind}/{side}")
            for kind in KINDS
            for side in SIDES
            for time in gait_times(raw, kind, side)
        ]
        for onset, mark in zip(_annotations.onsets(raw), raw.annotations, strict=True):
            text = str(mark["description"])
            # A table cannot say that a span concerns only some channels.
            is_span = text.upper().startswith("BAD") and not mark.get("ch_names")
            if is_span or (text in labels and not read_label(text)):
                marks.append((onset, mark["duration"], text))
        start = clock_start(raw)
        rows += [(name, start + time, *rest) for time, *rest in sorted(marks)]
    return pd.DataFrame(rows, columns=EVENT_COLUMNS)
