"""What the sections on one recording share."""

from collections.abc import Iterator
from typing import TypeAlias

import pandas as pd

from ...analysis._result import Analysis
from ...analysis.prepare.channels._roles import main_band
from ..page._page import Page
from .answer._rows import among, having, judged, worth_drawing

Pair: TypeAlias = tuple[str, str]
_MOST_ASKED_FOR = 12  # panels, in a section that was asked for by its name


def in_parts(pairs: list[Pair], size: int = 3) -> Iterator[list[Pair]]:
    """Split pairs over several figures."""
    return (pairs[i : i + size] for i in range(0, len(pairs), size))


def rows_of(page: Page, result: Analysis) -> pd.DataFrame:
    """Give the rows of interest; a part may lack the window that was named."""
    rows = judged(result, band=page.band)
    return rows if page.window is None else rows[rows["window"] == page.window]


def to_draw(
    page: Page, result: Analysis, estimate: str, most: int
) -> tuple[pd.DataFrame, str]:
    """Give a row for each pair and window to draw, and a note if there are more."""
    rows = rows_of(page, result)
    held = having(result, rows, estimate)
    if held.empty:
        return held, ""
    shown = worth_drawing(held, _MOST_ASKED_FOR if page.sections else most)
    keys = ["key", "pair"]
    shown = shown.assign(flagged=among(shown[keys], rows.loc[rows["flagged"], keys]))
    total = len(rows[keys].drop_duplicates())
    if len(shown) == total:
        return shown.sort_index(), ""
    return shown, f" Of {total} pairs and windows, only the leading ones are drawn."


def after_control(result: Analysis) -> str:
    """Give the words for a caption if tests were made with envelope control."""
    controlled = "mean_debiased_envelope" in result.summary
    return ", after envelope control" if controlled else ""


def only_main_band(result: Analysis) -> dict[str, tuple[float, float]]:
    """Give the one band to shade in a narrow panel."""
    band = main_band(result.protocol)
    return {band: result.protocol.bands[band]}


def missing_parts(result: Analysis) -> list[str]:
    """Say why parts of the analysis are missing, which then get no section."""
    parts = [part["extras"] for part in result._extras.get("parts", {}).values()]
    notes = (extras.get("notes", {}).values() for extras in (*parts, result._extras))
    return list(dict.fromkeys(text for each in notes for text in each))
