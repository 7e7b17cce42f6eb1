"""A study's answer: the questions that its design asks, in their order."""

from typing import NamedTuple

import pandas as pd

from ...health._table import NOT_RUN, PROBLEMS
from ...study.tables._presence import ALPHA
from ..page._answer import Answer
from ..page._prose import counted
from ._contrasts import (
    CONDITIONS,
    COURSES,
    GROUPS,
    LEGS,
    SIDES,
    VISITS,
    Question,
    comparisons,
    contrast_finding,
    visits_differ_by_design,
)
from ._doubts import flags, losses, unlikeness
from ._focus import Finding, Focus
from ._grades import RETEST, graded, reliability_finding, why_none
from ._overview import coherence_finding

RELIABILITY, COHERENCE = "reliability", "coherence"
_TITLES = {
    GROUPS.name: "Do the groups differ?",
    COURSES.name: "Did the groups change differently?",
    LEGS.name: "Do the legs differ?",
    VISITS.name: "Did coherence change?",
    CONDITIONS.name: "Do the conditions differ?",
    SIDES.name: "Do the legs differ?",
    RELIABILITY: "Is the measure reliable?",
    COHERENCE: "What is coherent?",
}
_LONGEST = 480  # characters of findings that leave the first screen room for a figure


class Verdict(NamedTuple):
    """What a study's report opens with, and what its other sections build on."""

    title: str
    answer: Answer
    further: list[str]  # the answers to the design's other questions
    findings: dict[str, Finding]  # by question, in their order
    tests: dict[Question, pd.DataFrame]

    def __str__(self) -> str:
        answer = self.answer
        lines = [answer.finding, answer.trust, *self.further, answer.basis]
        return "\n".join(filter(None, lines))


def verdict(focus: Focus) -> Verdict:
    """Answer the design's questions. No difference or ICC decides their order."""
    if focus.narrowed(focus.kept).empty:
        finding = (
            "Every pair was excluded, so reliability and differences could not be "
            f"estimated. {why_none(focus)}"
        )
        lost = " ".join([*_simulated(focus), *losses(focus)])
        return Verdict("No result", Answer(finding, lost, "danger"), [], {}, {})
    tests = comparisons(focus)
    findings = _findings(focus, tests)
    first, *others = findings
    opening = [findings[first]]
    # A second question that the study was built for joins the first if there is room.
    if others and others[0] in _asked(focus, tests):
        both = [*opening, findings[others[0]]]
        if sum(len(each.sentence) for each in both) <= _LONGEST:
            opening, others = both, others[1:]
    about = pd.concat([each.about for each in opening])
    doubts = [*losses(focus), *flags(focus, about), *unlikeness(focus)]
    doubts += [doubt for each in opening for doubt in each.doubts]
    sentence = " ".join(each.sentence for each in opening)
    if focus.leading.empty and not tests and (unasked := _nothing_to_ask(focus)):
        sentence += f" {unasked}"
    trust = [*_simulated(focus), *(dict.fromkeys(doubts) or [_all_clear(focus)])]
    bases = [each.basis for each in opening]
    basis = " ".join(
        dict.fromkeys(a for a in bases if not any(a in b and a != b for b in bases))
    )
    level = "warning" if doubts else "success"
    answer = Answer(sentence, " ".join(trust), level, f"{_size(focus)} {basis}".strip())
    further = [
        " ".join([findings[name].sentence, *findings[name].doubts]) for name in others
    ]
    if visits_differ_by_design(focus) and len(focus.leading):
        further.append(
            "The visits' names suggest a treatment between them, so reliability is not "
            "graded. For a test and its retest, number the visits."
        )
    if focus.groups and len(focus.leading) and GROUPS not in tests:
        further.append("The groups have too few people with a value to be compared.")
    return Verdict(_TITLES[first], answer, further, findings, tests)


def _asked(focus: Focus, tests: dict[Question, pd.DataFrame]) -> list[str]:
    """Name the questions that the study was built to answer, the main one first."""
    by_design = visits_differ_by_design(focus)
    order = [COURSES, VISITS, GROUPS, LEGS] if by_design else [GROUPS, LEGS]
    names = [question.name for question in order if question in tests]
    if not by_design and len(graded(focus, RETEST)):
        names.append(RELIABILITY)
    return names + [CONDITIONS.name] * (CONDITIONS in tests)


def _findings(focus: Focus, tests: dict[Question, pd.DataFrame]) -> dict[str, Finding]:
    """Answer what was asked, then what is coherent, and then what is worth a remark."""
    asked = _asked(focus, tests)
    remarks = [q.name for q, rows in tests.items() if rows["p_family"].min() <= ALPHA]
    if len(focus.leading) and not visits_differ_by_design(focus):
        remarks.append(RELIABILITY)
    questions, found = {question.name: question for question in tests}, {}
    for name in dict.fromkeys([*asked, COHERENCE, *remarks]):
        if name in questions:
            question = questions[name]
            found[name] = contrast_finding(focus, question, tests)
        elif name == RELIABILITY:
            found[name] = reliability_finding(focus)
        else:
            found[name] = coherence_finding(focus)
    shifts = tests.get(VISITS)
    if RELIABILITY in asked and shifts is not None and VISITS.name in remarks:
        doubt = (
            "People shifted together between visits, which lowers the ICC; if a "
            "treatment lay between them, these figures are no reliability."
        )
        own = found[RELIABILITY]
        found[RELIABILITY] = own._replace(doubts=[*own.doubts, doubt])
    return found


def _nothing_to_ask(focus: Focus) -> str:
    """Say what a study without coherence can therefore not answer."""
    tables = focus.study.tables
    compared = "group_tests" in tables or visits_differ_by_design(focus)
    if "paired_tests" in tables:
        compared |= bool((tables["paired_tests"]["within"] != "session").any())
    if compared:
        return "So there is nothing to compare, and reliability is not graded."
    retested = (tables["reliability"]["basis"] == RETEST).any()
    return "So there is nothing to be reliable about, and no ICC is graded." * int(
        retested
    )


def _simulated(focus: Focus) -> list[str]:
    return ["Simulated data."] * focus.study.settings["simulated"]


def _all_clear(focus: Focus) -> str:
    problems = focus.study.tables.get("problems")
    text = "No recording failed, and none is flagged in what this rests on."
    if problems is None:
        return f"{text} The study was made before the recordings' health was checked."
    skipped = (problems[list(PROBLEMS)] == NOT_RUN).any(axis=None)
    return text + " Some checks could not run." * int(skipped)


def _size(focus: Focus) -> str:
    summary = focus.study.summary
    chosen = " ".join(filter(None, [focus.window, focus.band]))
    return (
        f"{counted(summary['recording'].nunique(), 'recording')} of "
        f"{counted(summary['subject'].nunique(), 'person')}, protocol "
        f"{', '.join(focus.study.protocols)}."
    ) + f" The outcome of interest is {chosen}." * bool(chosen)
