"""Text exports of BTS Bioengineering (.emt)."""

import re

from ..core._channel_types import guess_kinds
from ..core._recording import Recording
from ..text._header import Header
from ..text._lines import Lines
from ..text._numbers import filled, find_delimiter, split
from ..text._preamble import find_line, stated, stated_number, valid_rate
from ..text._rows import read_block
from ..text._timebase import from_frames
from ..text._truncation import check_declared
from ._plain import read_columns

SIGNATURE = r"(?im)^[^\w\n]{0,9}BTS ASCII format"


def read(source: Lines, sfreq: float | None) -> Recording:
    """Read tracks, which all have the header's type and unit."""
    lines = source.peek()
    content = stated(lines[:20], "Type")
    if content and "track" not in content.lower():
        raise source.error(
            f"this BTS export holds {content[:40]!r}, which is no recording. Export "
            "the tracks, such as 'Emg tracks'."
        )
    at = find_line(source, r"Frame\W+Time\b", "the row that names the tracks")
    head, delimiter = lines[:at], find_delimiter(lines)
    rate = valid_rate(source, stated_number(head, "Frequency"))
    names = filled(split(lines[at], delimiter))
    if len(names) < 3:
        raise source.error("its header names no track. Export it again.")
    is_marker = "point" in content.lower()
    if is_marker:
        names = [re.sub(r"\.([XYZ])$", lambda m: f"_{m[1].lower()}", n) for n in names]
    source.skip(at + 1)
    block = read_block(source, delimiter, len(names))
    check_declared(source, stated_number(head, "Frames"), len(block))
    timebase = from_frames(block, block.numbers(0), block.numbers(1), rate)
    unit = stated(head, "Measure unit") or None
    header = Header(delimiter, names, [unit] * len(names), head)
    recording = read_columns(header, block, timebase, {0, 1})
    recording.assume_emg = False
    for signal in recording.signals:
        if is_marker:
            signal.kind = "marker"
        elif "emg" in content.lower():  # a foot switch may share the EMG's receiver
            signal.kind = guess_kinds([signal.name], [None], assume_emg=True)[0]
    return recording
