"""Biopac AcqKnowledge files, through bioread."""

import re
from pathlib import Path

from ..._errors import InputError
from ..._optional import require
from ..core._pauses import boundary
from ..core._recording import Recording, Signal


def read_biopac(path: Path) -> Recording:
    """Read the channels at their own rates, and the event markers."""
    bioread = require("bioread", "Reading Biopac files")
    with path.open("rb") as file:
        reader = bioread.reader.Reader.read_headers(file)
        # The library allocates what the header declares. Deflate packs 1032:1 at best.
        room = path.stat().st_size * (1032 if reader.datafile.is_compressed else 1)
        if sum(channel.data_length for channel in reader.datafile.channels) > room:
            raise InputError(
                f"{path.name} is cut off or damaged: its header declares more samples "
                "than it holds. Copy or export it again."
            )
    content = bioread.read_file(str(path))
    # The library logs a failure and goes on, leaving channels empty or short.
    if any(c.data is None or len(c.data) < c.point_count for c in content.channels):
        raise InputError(
            f"{path.name} is cut off or damaged: not all the samples that its header "
            "declares can be read. Copy or export it again."
        )
    signals = [
        Signal(c.name, c.data, c.samples_per_second, unit=c.units)
        for c in content.channels
    ]
    events = []
    for marker in content.event_markers or []:
        onset = marker.sample_index / content.samples_per_second
        events.append((onset, 0.0, marker.text or marker.type or "marker"))
        # Old files have no marker types, only the text that appending leaves.
        old = marker.type_code is None and re.fullmatch(r"Segment \d+", marker.text)
        if onset > 0 and (marker.type_code == "apnd" or old):
            events += boundary(onset)
    return Recording(signals, events)
