"""The report on one recording: its sections in order."""

from dataclasses import replace

from ...analysis._merge import split_parts
from ...analysis._result import Analysis
from ..page._page import Page
from ._bursts import add_bursts
from ._coherence import add_coherence, add_outcomes, add_timing
from ._cortex import add_cortex
from ._crosstalk import add_crosstalk
from ._motor_units import add_motor_units
from ._network import add_network
from ._over_time import add_course, add_cycle
from ._partial import add_pathway
from ._quality import add_quality
from ._robustness import add_robustness
from ._segments_and_gait import add_gait, add_segments, add_settings, add_trials
from ._strides import add_strides
from ._tremor import add_tremor

_SECTIONS = (
    add_quality,
    add_tremor,
    add_motor_units,
    add_coherence,
    add_outcomes,
    add_robustness,
    add_bursts,
    add_cortex,
    add_pathway,
    add_network,
    add_cycle,
    add_course,
    add_timing,
    add_crosstalk,
    add_trials,
    add_segments,
    add_strides,
    add_gait,
    add_settings,
)
# These show all parts together; the others are added for each part.
_OF_THE_WHOLE = (add_quality, add_motor_units, add_outcomes, add_trials, add_settings)
# The other sections show the coherence of sums, which grows with the number of units.
_OF_UNITS = (add_quality, add_motor_units, add_trials, add_segments, add_settings)


def add_analysis(page: Page, result: Analysis) -> None:
    """Add every section that applies."""
    parts = split_parts(result)
    for add in _OF_UNITS if result.protocol.motor_units else _SECTIONS:
        for name, part in ({"": result} if add in _OF_THE_WHOLE else parts).items():
            add(replace(page, part=name), part)
