"""A shortcut for large files that hold nothing but full rows of numbers."""

import io
import os
from typing import BinaryIO

import numpy as np
import pandas as pd

from ._block import Block

_SMALLEST = 1 << 22  # bytes; below this there is nothing to gain
_END = 1 << 16  # the last bytes are left to the careful reader, which looks for a cut
_CELLS = 1 << 17  # parsed at a time


class _Span(io.TextIOBase):
    """A file up to an offset, counting its delimiters."""

    def __init__(self, file: BinaryIO, stop: int, delimiter: str) -> None:
        self.file, self.stop, self.code = file, stop, ord(delimiter)
        self.delimiters = 0

    def read(self, size: int | None = -1) -> str:
        left = self.stop - self.file.tell()
        data = self.file.read(left if size is None or size < 0 else min(size, left))
        if b"\0" in data or b'"' in data:
            raise ValueError("not plain numbers")
        codes = np.frombuffer(data, np.uint8)
        self.delimiters += int(np.count_nonzero(codes == self.code))
        return data.decode("ascii")


def read_bulk(block: Block, delimiter: str) -> None:
    """Fill an empty block with all but the file's last rows, or else leave it empty."""
    source, width = block.source, len(block.columns)
    if source.size < _SMALLEST or not source.is_utf8:
        return
    with source.path.open("rb") as file:
        file.seek(-_END, os.SEEK_END)
        stop = file.tell() + len(file.readline())
        file.seek(0)
        above = b"".join(file.readline(_SMALLEST) for _ in range(source.number))
        if not file.tell() < stop < source.size or b"\r" in above.replace(b"\r\n", b""):
            return
        span = _Span(file, stop, delimiter)
        try:
            _fill(block, span, delimiter)
        except (ValueError, OverflowError):
            block.count = 0
    # pandas overlooks surplus cells in the first row of each part.
    if block.count and span.delimiters == block.count * (width - 1):
        source.jump(stop, block.count)
    else:
        block.count = 0


def _fill(block: Block, span: _Span, delimiter: str) -> None:
    width = len(block.columns)
    with pd.read_csv(
        span,
        sep=delimiter,
        decimal=block.decimal or ".",
        header=None,
        dtype=float,
        na_filter=False,
        skip_blank_lines=False,
        chunksize=_CELLS // width + 1,
        low_memory=False,
    ) as parts:
        for frame in parts:
            if frame.shape[1] != width:
                raise ValueError("rows of another width")
            rows = block.count + len(frame)
            block.append(frame, int(1.1 * rows * span.stop / span.file.tell()))
