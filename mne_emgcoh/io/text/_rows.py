"""The fast reader for rows of numbers, which all text formats share."""

import io
import re

import pandas as pd

from ._block import Block
from ._lines import Lines
from ._numbers import MISSING, SPACES, decimal_mark, split
from ._rows_threaded import read_bulk
from ._truncation import check_last_line

_TAIL = 50_000  # characters, to compare a last line with those above it


def read_block(
    source: Lines,
    delimiter: str,
    width: int,
    *,
    until: str | None = None,
    comment: str = r"^#(?!N/A|[A-Z/0]+[!?]).*",
    ragged: bool = False,
) -> Block:
    """Read rows of ``width`` cells, up to a line that starts like ``until``.

    Rows may end early only if ``ragged``. ``comment`` is a pattern that holds a "#".
    """
    block = Block(source, width)
    separator = "\t" if delimiter == SPACES else delimiter
    if until is None and delimiter != SPACES:
        block.decimal = _decimal("\n".join(source.peek()[:200]) + "\n", delimiter)
        read_bulk(block, delimiter)
    before, notes = "", []
    for first, text in source.pieces(until):
        if not text.endswith("\n"):
            check_last_line(source, before + text[-_TAIL:], delimiter, ragged)
            text += "\n"
            source.number += 1
        before = text[-_TAIL:]
        if "\0" in text:
            line = first + text.count("\n", 0, text.index("\0"))
            raise source.error("the file is damaged here. Copy it again.", line)
        if "#" in text:
            text, found = _take_comments(text, first, comment)
            notes += found
        if delimiter == SPACES:
            text = "\n".join(["\t".join(line.split()) for line in text.split("\n")])
        frame = _read_piece(block, text, first, separator, ragged)
        if frame is not None:
            block.append(
                frame, int(1.1 * len(frame) * source.size / max(len(text), 1e5))
            )
    if not len(block):
        raise source.error("there are no samples below the header. Export it again.")
    for column in block.columns:
        column.resize(len(block), refcheck=False)
    block.comments = [(block.row(line), note) for line, note in notes]
    return block


def _read_piece(
    block: Block, text: str, first: int, delimiter: str, ragged: bool
) -> pd.DataFrame | None:
    """Go through the lines one by one only if some are irregular."""
    width, count = len(block.columns), block.source.number - first + 1
    block.decimal = block.decimal or _decimal(text, delimiter)
    frame = _parse(text, delimiter, block.decimal, count)
    if frame is not None and _is_tidy(frame, text, delimiter, width):
        return frame
    text, count = _tidy(block, text, first, delimiter, width, ragged)
    frame = _parse(text, delimiter, block.decimal, count)
    if frame is None and count:
        raise block.source.error(
            "quotation marks do not pair up here or further down. Remove them.", first
        )
    return frame


def _take_comments(
    text: str, first: int, pattern: str
) -> tuple[str, list[tuple[int, str]]]:
    notes, line, at = [], first, 0
    for found in re.finditer(pattern, text, re.MULTILINE):
        line, at = line + text.count("\n", at, found.start()), found.start()
        notes.append((line, found[0].strip()))
    return re.sub(pattern, "", text, flags=re.MULTILINE), notes


def _decimal(text: str, delimiter: str) -> str | None:
    if delimiter == "," and '"' not in text:
        return "."
    lines = text[:20_000].split("\n")[:-1] or [text.partition("\n")[0]]
    lines += text[-20_000:].split("\n")[1:]
    return decimal_mark(c for line in lines for c in split(line, delimiter))


def _parse(
    text: str, delimiter: str, decimal: str | None, count: int
) -> pd.DataFrame | None:
    """Give one row for each line, or None."""
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=delimiter,
            decimal=decimal or ".",
            header=None,
            skipinitialspace=True,
            keep_default_na=False,
            na_values=MISSING,
            low_memory=False,
        )
    except (ValueError, OverflowError):
        return None
    return frame if len(frame) == count else None


def _is_tidy(frame: pd.DataFrame, text: str, delimiter: str, width: int) -> bool:
    """Tell that no row is short, too long or blank: pandas pads rows in silence."""
    count = frame.shape[1]
    if count < width or (
        count > width and frame.iloc[:, width:].notna().any(axis=None)
    ):
        return False
    if frame[0].hasnans and frame.isna().all(axis=1).any():
        return False
    if not frame[count - 1].hasnans:
        return True
    return '"' not in text and text.count(delimiter) == len(frame) * (count - 1)


def _tidy(
    block: Block, text: str, first: int, delimiter: str, width: int, ragged: bool
) -> tuple[str, int]:
    """Drop blank lines, and give all others ``width`` cells."""
    kept, blank = [], f' \t\xa0"{delimiter}'
    for number, line in enumerate(text.split("\n")[:-1], first):
        if not line.strip(blank):
            block.skipped.append(number)
            continue
        count = (
            len(split(line, delimiter)) if '"' in line else line.count(delimiter) + 1
        )
        if count > width and not any(split(line, delimiter)[width:]):
            line, count = line.rsplit(delimiter, count - width)[0], width
        if count > width or (count < width and not ragged):
            raise block.source.error(
                f"this row has {count} cells where {width} are expected. Correct "
                "it; decimal commas need semicolons or tabs between cells.",
                number,
            )
        kept.append(line + delimiter * (width - count) + "\n")
    return "".join(kept), len(kept)
