"""The report on one recording: its sections in order."""

from ..pipeline._result import Analysis
from ._page import Page
from ._quality import add_quality
from ._recording import add_gait, add_segments, add_settings
from ._spectra import add_coherence, add_outcomes, add_timing

_SECTIONS = (
    add_quality,
    add_coherence,
    add_outcomes,
    add_timing,
    add_segments,
    add_gait,
    add_settings,
)


def add_analysis(page: Page, result: Analysis) -> None:
    """Add every section that applies."""
    for add in _SECTIONS:
        add(page, result)
