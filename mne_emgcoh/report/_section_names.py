"""The sections that a user can choose among."""

from collections.abc import Iterable
from typing import Any

from .._errors import InputError, listing

OF_RECORDING = (
    *("Change", "Answer", "Quality", "Tremor", "Motor units", "Coherence", "Outcomes"),
    *("Does the finding survive?", "Bursts", "Cortex and muscle"),
    *("Through the cortex?", "Muscle network", "Over time"),
    *("Power, phase and cumulant", "Cross-talk", "Signals and segments", "Gait"),
    "Settings",
)
OF_STUDY = (
    *("Verdict", "Problems", "Reliability", "Sources of error"),
    *("Groups and conditions", "Spectra over people", "Exclusions", "Methods"),
)


def chosen_sections(sections: Any, known: tuple[str, ...]) -> frozenset[str] | None:
    """Spell the chosen names as the headings are; None stands for all."""
    if sections is None:
        return None
    several = isinstance(sections, Iterable) and not isinstance(sections, str)
    asked = list(sections) if several else [sections]
    headings = {name.casefold(): name for name in known}
    wrong = [name for name in asked if str(name).casefold() not in headings]
    if wrong or not asked:
        cause = f"Unknown section {listing(wrong)}" if wrong else "sections is empty"
        raise InputError(f"{cause}. Choose from: {listing(known, len(known))}.")
    return frozenset(headings[str(name).casefold()] for name in asked)
