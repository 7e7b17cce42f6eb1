"""The report on one recording: its sections in order."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ...analysis._merge import split_parts
from ...analysis._result import Analysis
from ..page import _html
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
from .answer._figure import answer_figure, spectrum_figure
from .answer._rows import judged
from .answer._trust import answer, own_warnings

_MOST_WARNINGS = 2  # on the first screen; "Quality" has all


class _Section(NamedTuple):
    name: str
    add: Callable[[Page, Analysis], None]
    by_part: bool = False  # added for each part, such as a leg, and not for the whole
    folded: bool = False
    for_paper: bool = False  # it has a main figure
    # The other sections show the coherence of sums, which grows with their units.
    of_units: bool = False


def add_answer(page: Page, result: Analysis) -> None:
    """Add the first screen."""
    rows = judged(result, page.window, page.band)
    question = "Which muscles are coherent?"
    if "rho" in rows:
        question = "Do the motor units share an input?"
    elif rows["cortical"].any():
        question = "Are brain and muscle coherent?"
    elif "tremor" in rows:
        question = "Is there a shared tremor?"
    found = answer(result, page.window, page.band)
    notes = [
        _html.notice(page.reword(text), lead="Warning:")
        for text in own_warnings(result)[:_MOST_WARNINGS]
    ]
    page.add_answer("Answer", question, found, answer_figure(result, rows), *notes)
    page.main_figures.append(spectrum_figure(result, rows))


_SECTIONS = (
    _Section("Answer", add_answer, for_paper=True, of_units=True),
    _Section("Quality", add_quality, of_units=True),
    _Section("Tremor", add_tremor),
    _Section("Motor units", add_motor_units, for_paper=True, of_units=True),
    _Section("Outcomes", add_outcomes),
    _Section("Coherence", add_coherence, for_paper=True),
    _Section("Does the finding survive?", add_robustness, by_part=True),
    _Section("Bursts", add_bursts, by_part=True),
    _Section("Cortex and muscle", add_cortex, by_part=True, for_paper=True),
    _Section("Through the cortex?", add_pathway, by_part=True, folded=True),
    _Section("Muscle network", add_network, by_part=True, folded=True, for_paper=True),
    _Section("Over time", add_cycle, by_part=True, folded=True, for_paper=True),
    _Section("Over time", add_course, folded=True),
    _Section("Power, phase and cumulant", add_timing, folded=True),
    _Section("Cross-talk", add_crosstalk, folded=True),
    _Section("Signals and segments", add_trials, folded=True, of_units=True),
    _Section(
        "Signals and segments", add_segments, by_part=True, folded=True, of_units=True
    ),
    _Section("Signals and segments", add_strides, by_part=True, folded=True),
    _Section("Gait", add_gait, by_part=True, folded=True),
    _Section("Settings", add_settings, folded=True, of_units=True),
)


def add_analysis(page: Page, result: Analysis) -> None:
    """Add every section that applies."""
    judged(result, page.window, page.band)  # refuses a wrong name
    parts = split_parts(result)
    only_figures = page.sections == frozenset()
    for section in _SECTIONS:
        if not (section.for_paper if only_figures else page.shows(section.name)):
            continue
        if result.protocol.motor_units and not section.of_units:
            continue
        own = page.folded() if section.folded else page
        for name, part in (parts if section.by_part else {"": result}).items():
            section.add(replace(own, part=name), part)
