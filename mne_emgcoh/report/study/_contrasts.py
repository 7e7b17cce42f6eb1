"""The differences that a design asks about: groups, legs, conditions and visits."""

import re
from typing import NamedTuple

import pandas as pd

from ..._errors import InputError
from ..._logging import collect_warnings
from ...cohort._corrections import holm
from ...cohort._groups import compare_groups
from ...cohort._tidy import levels
from ...protocol._protocol import count_free
from ...study.manifest._session_order import stage
from ...study.tables._cohort import stack
from ...study.tables._legs import AFFECTED, beside_controls
from ...study.tables._presence import ALPHA
from ..page._methods import OUTCOME_NAMES
from ..page._prose import counted, p_is
from ._doubts import uneven_flags
from ._focus import Finding, Focus
from ._people import people_figure
from ._words import amount, level, measurement_name, number

# Visits with such names differ by design; others are taken to be repeats.
_INTERVENTION = re.compile(
    r"(?<![a-z])(pre|post|before|after|baseline|follow|admission|discharge|on|off)"
    r"(test|op|operative|training|treatment|intervention|up)?(?![a-z])",
    re.IGNORECASE,
)
_RETEST = re.compile(r"re-?test|repeat", re.IGNORECASE)
_FEW_PEOPLE = 5


class Question(NamedTuple):
    """A comparison, and the words for it."""

    name: str
    factor: str  # whose levels are compared
    title: str
    table: str  # that holds its tests
    subject: str  # of the sentence "... differ"


GROUPS = Question("groups", "group", "Between groups", "group_tests", "The groups")
COURSES = Question(
    "change_by_group", "group", "Change by group", "", "The groups' changes"
)
LEGS = Question(
    "legs", "leg", "Between legs", "paired_tests", "The affected and unaffected legs"
)
SIDES = Question("sides", "leg", "Left and right", "paired_tests", "Left and right")
VISITS = Question("visits", "session", "Between visits", "paired_tests", "The visits")
CONDITIONS = Question(
    "conditions", "condition", "Between conditions", "paired_tests", "The conditions"
)


def visits_differ_by_design(focus: Focus) -> bool:
    """Tell visits before and after something from a test and its retest."""
    labels = focus.kept["session"].unique()
    if len(labels) < 2 or any(_RETEST.search(str(x)) for x in labels):
        return False
    return any(_INTERVENTION.search(str(x)) for x in labels)


def comparisons(focus: Focus) -> dict[Question, pd.DataFrame]:
    """Give each question's tests where there is coherence, corrected as one family.

    Coherence is judged over all the levels together, so leaving out the measurements
    that have none does not favour a difference.
    """
    if focus.kept.empty:
        return {}
    paired = focus.table("paired_tests")
    found = {GROUPS: focus.table("group_tests"), COURSES: _courses(focus)}
    for question in (LEGS, SIDES, VISITS, CONDITIONS) if len(paired) else ():
        rows = paired[paired["within"] == question.factor]
        if question.factor == "leg":
            rows = rows[rows["level_a"].isin(AFFECTED) == (question is LEGS)]
        found[question] = rows.drop(columns=question.factor, errors="ignore")
    tests = {}
    for question, rows in found.items():
        if len(rows := _of_interest(focus, rows)):
            tests[question] = rows.assign(p_family=holm(rows["p"]))
    return tests


def _of_interest(focus: Focus, rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the tests that could be made, of leading outcomes with coherence."""
    if rows.empty:
        return rows
    rows = rows.dropna(subset="p")
    chosen = focus.of_outcomes(rows).index
    for name, protocol in focus.study.protocols.items():
        if protocol.tremor:  # who has no tremor has no frequency, but can be compared
            own = (rows["protocol"] == name) & (rows["value"] == count_free(protocol))
            chosen = chosen.union(rows.index[own])
    return focus.where_coherent(rows.loc[chosen], pooled=True)


def _courses(focus: Focus) -> pd.DataFrame:
    """Compare the groups in each person's change since the first visit."""
    summary, by = focus.where_coherent(focus.kept, pooled=True), focus.by
    if "group" not in summary or summary["group"].nunique() < 2:
        return pd.DataFrame()
    visits = levels(focus.kept["session"])
    if all(stage(str(visit)) is not None for visit in visits):
        visits.sort(key=lambda visit: stage(str(visit)) or 0)
    first, *later = visits
    person, tables = [*by, "subject", "group"], []
    for name, rows in summary.sort_index().groupby("protocol", sort=False):
        outcomes = focus.outcomes[str(name)]
        rows = beside_controls(rows, [*person, "session"], outcomes).set_index(person)
        before = rows.loc[rows["session"] == first, outcomes]
        for visit in later:
            after = rows.loc[rows["session"] == visit, outcomes]
            change = (after - before.reindex(after.index)).reset_index()
            change["group"] = pd.Categorical(change["group"], levels(summary["group"]))
            for outcome in outcomes:
                span = f"{level('session', first)} to {level('session', visit)}"
                tables.append(_between_groups(change, outcome, by).assign(span=span))
    return stack(tables)


def _between_groups(rows: pd.DataFrame, outcome: str, by: list[str]) -> pd.DataFrame:
    try:
        with collect_warnings(quiet=True):  # its notes stay in the table
            return compare_groups(rows, outcome, by=by)
    except InputError:  # too few have both visits
        return pd.DataFrame()


def contrast_finding(
    focus: Focus, question: Question, every: dict[Question, pd.DataFrame]
) -> Finding:
    """Answer from the corrected p-values, and say when the clearest row is picked."""
    tests = every[question]
    found = tests[tests["p_family"] <= ALPHA].sort_values("p", kind="stable")
    row, subject = (found if len(found) else tests).iloc[0], question.subject
    where = measurement_name(focus.study, row)
    where += "" if question.factor == "group" else focus.whose(row)
    if over := _averaged_over(focus, question, row):
        subject = f"On average over {over}, {subject[0].lower()}{subject[1:]}"
    if len(tests) == 1:
        ends = [row[f"difference{end}"] for end in ("", "_low", "_high")]
        spread = "second minus first {}, 95 % interval {} to {}".format(
            *(number(x, row["value"]) for x in ends)
        )
        verb = "differ" if len(found) else "were not found to differ"
        sentence = (
            f"{subject} {verb} in {where}: {_values(question, row)} ({spread}, "
            f"{p_is(row['p'])})."
        )
    elif len(found):
        sentence = (
            f"{subject} differ in {len(found)} of {len(tests)} comparisons, "
            f"{'most clearly' if len(found) > 1 else 'namely'} in {where}: "
            f"{_values(question, row)} (corrected {p_is(row['p_family'])})."
        )
    else:
        sentence = (
            f"{subject} were not found to differ in any of {len(tests)} comparisons "
            f"(smallest corrected {p_is(tests['p_family'].min())})."
        )
    if len(found) and (flagged := uneven_flags(focus, question.factor, row)):
        sentence = f"{flagged} {sentence}"
    doubts = _interaction(focus, question, every)
    if (fewest := int(min(row["n_a"], row["n_b"]))) < _FEW_PEOPLE:
        doubts.append(f"A comparison rests on only {counted(fewest, 'person')}.")
    basis = (
        "People are compared by t tests where there is coherence, corrected over each "
        "question's comparisons (Holm)."
    )
    if found.empty:
        basis += " Finding no difference does not show that there is none."
    shown = pd.concat([found, tests.drop(found.index)])
    figure = people_figure(focus, question.name, question.factor, shown)
    return Finding(sentence, found if len(found) else tests, figure, doubts, basis)


def _averaged_over(focus: Focus, question: Question, row: pd.Series) -> str:
    """Name what a comparison pools, where the design expects that to differ too."""
    over = []
    if question.factor != "group" and focus.groups and not focus.whose(row):
        over.append("the groups")
    if question not in (VISITS, COURSES) and visits_differ_by_design(focus):
        over.append("the visits")
    return " and ".join(over)


def _interaction(
    focus: Focus, question: Question, every: dict[Question, pd.DataFrame]
) -> list[str]:
    """Warn where an average hides that the groups respond in different ways."""
    if question in (GROUPS, VISITS) and visits_differ_by_design(focus):
        if COURSES in every and every[COURSES]["p_family"].min() <= ALPHA:
            return [
                "The groups changed differently, which such an average hides: see each "
                "group's mean at each visit."
            ]
    elif question is CONDITIONS and "p_gg" in (effects := focus.table("anova")):
        effects = effects.query("effect == 'interaction' and within == 'condition'")
        effects = _of_interest(focus, effects.assign(p=effects["p_gg"]))
        if len(effects) and (p := holm(effects["p"]).min()) <= ALPHA:
            return [
                "The groups respond differently to the conditions (interaction, "
                f"corrected {p_is(p)}), which such an average hides."
            ]
    return []


def _values(question: Question, row: pd.Series) -> str:
    """Give the means of the two levels."""
    outcome, factor = row["value"], question.factor
    word = {"leg": "in the", "session": "at"}.get(factor, "in")
    a, b = (
        f"{amount(row[f'mean_{x}'], outcome)} {word} {level(factor, row[f'level_{x}'])}"
        for x in "ab"
    )
    verb = f"changes from {row['span']} by" if question is COURSES else "is"
    return f"the {OUTCOME_NAMES[outcome]} {verb} {a} and {b}"
