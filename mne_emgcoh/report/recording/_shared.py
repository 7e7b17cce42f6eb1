"""What the sections on one recording share."""

from collections.abc import Iterator
from typing import TypeAlias

from ...analysis._result import Analysis
from ...analysis.prepare.channels._roles import main_band
from ..page import _html
from ..page._page import Page

Pair: TypeAlias = tuple[str, str]


def in_parts(pairs: list[Pair], size: int = 3) -> Iterator[list[Pair]]:
    """Split pairs over the figures of a slider."""
    return (pairs[i : i + size] for i in range(0, len(pairs), size))


def after_control(result: Analysis) -> str:
    """Give the words for a caption if tests were made with envelope control."""
    controlled = "mean_debiased_envelope" in result.summary
    return ", after envelope control" if controlled else ""


def only_main_band(result: Analysis) -> dict[str, tuple[float, float]]:
    """Give the one band to shade in a narrow panel."""
    band = main_band(result.protocol)
    return {band: result.protocol.bands[band]}


def add_note(page: Page, result: Analysis, part: str, section: str, title: str) -> None:
    """Say why a part of the analysis is missing, if it is."""
    if text := result._extras.get("notes", {}).get(part):
        page.add(section, title, _html.notice(text, "info", "Note:"))
