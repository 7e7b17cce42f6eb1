"""The tests between conditions, visits and groups that a study's design allows."""

from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..._logging import warn
from ...cohort._anova import mixed_anova, posthoc_tests
from ...cohort._groups import compare_conditions, compare_groups, correlate
from ...protocol._protocol import outcomes_of
from ._cohort import Cohort, groups, stack
from ._legs import AFFECTED, beside_controls, in_leg_order, matched_legs

_FEWEST_CORRELATED = 4  # with fewer people, a rank correlation has almost no values


def group_tables(cohort: Cohort) -> dict[str, pd.DataFrame]:
    """Give the tests, in each of which a person counts once."""
    by, summary = cohort.by, cohort.kept("summary")
    if summary["subject"].nunique() < 2:
        return _com_distance(cohort)
    means = _over_visits(cohort, summary)
    grouped = "group" in summary and summary["group"].nunique() > 1
    found: dict[str, list[pd.DataFrame]] = {}

    def add(name: str, test: Callable[..., Any], rows: Any, **options: Any) -> None:
        what = f"The table {name!r}"
        table = cohort.per_outcome(what, rows, partial(test, **options))
        if "within" in options and len(table):
            table.insert(0, "within", options["within"])
        found.setdefault(name, []).append(table)

    def for_groups(rows: pd.DataFrame) -> pd.DataFrame:
        keys = [*by, "subject", "group", *(["session"] if "session" in rows else [])]
        return beside_controls(rows, keys, _outcomes(cohort))

    for within, rows in (("session", summary), ("condition", means)):
        others = [name for name in by if name != within]
        if within not in rows or not _is_repeated(rows, within, others):
            continue
        add("paired_tests", compare_conditions, rows, within=within, by=others)
        if grouped:
            add("anova", mixed_anova, for_groups(rows), within=within, by=others)
            add("posthoc", posthoc_tests, for_groups(rows), within=within, by=others)
    if "leg" in by:
        others = [name for name in by if name != "leg"]
        legs = in_leg_order(means[means["leg"] != ""])
        for _, rows in legs.groupby(~legs["leg"].isin(AFFECTED)):
            if _is_repeated(rows, "leg", others):
                add("paired_tests", compare_conditions, rows, within="leg", by=others)
        sides = dict(
            zip(
                cohort.manifest.table["subject"],
                cohort.manifest.affected or (),
                strict=False,
            )
        )
        rows = in_leg_order(matched_legs(legs, sides))
        if grouped and _is_repeated(rows, "leg", others):
            rows = _in_group_order(rows, means)
            add("anova", mixed_anova, rows, within="leg", by=others)
            add("posthoc", posthoc_tests, rows, within="leg", by=others)
    if grouped:
        add("group_tests", compare_groups, for_groups(means), by=by)
    if cohort.covariates and summary["subject"].nunique() >= _FEWEST_CORRELATED:
        add("correlations", correlate, means, covariates=cohort.covariates, by=by)
    tables = {name: stack(parts) for name, parts in found.items()}
    return {n: table for n, table in tables.items() if len(table)} | _com_distance(
        cohort
    )


def _is_repeated(rows: pd.DataFrame, within: str, others: list[str]) -> bool:
    """Tell whether two people have a measurement at several levels of a factor."""
    repeated = rows[rows.duplicated([*others, "subject"], keep=False)]
    return bool(repeated.duplicated([*others, within]).any())


def _in_group_order(rows: pd.DataFrame, like: pd.DataFrame) -> pd.DataFrame:
    """Keep the groups' order, and so the sign of their difference, in all tables."""
    rank = {group: i for i, group in enumerate(like["group"].unique())}
    return rows.sort_values("group", key=lambda x: x.map(rank), kind="stable")


def _outcomes(cohort: Cohort) -> list[str]:
    outcomes = [name for p in cohort.protocols.values() for name in outcomes_of(p)]
    return list(dict.fromkeys([*outcomes, "n_segments"]))


def _over_visits(cohort: Cohort, summary: pd.DataFrame) -> pd.DataFrame:
    """Average each subject's visits."""
    columns = list(dict.fromkeys([*_outcomes(cohort), *cohort.covariates]))
    keys = [*cohort.by, "subject", *(["group"] if "group" in summary else [])]
    visits = summary.groupby(keys, sort=False, dropna=False)
    if visits.size().nunique() > 1:
        warn(
            "Tests of groups, conditions and covariates use each subject's mean over "
            "visits, and not all have every visit. If visits differ by design (before "
            "and after therapy), test one visit's rows of the summary."
        )
    return visits[columns].mean().reset_index()


def _com_distance(cohort: Cohort) -> dict[str, pd.DataFrame]:
    """Give the distance between the centre of mass's paths in each two conditions."""
    summary, rows = cohort.tables["summary"], []
    if "condition" not in summary:
        return {}
    visits = summary.drop_duplicates(["recording", "protocol", "side"])
    for labels, visit in groups(visits, ["subject", "session", "side", "protocol"]):
        paths = {}
        for row in visit.itertuples():
            for about in cohort.results[row.recording, labels["protocol"]].parts:
                if "com_path" in about and about["side"] == row.side:
                    paths[row.condition] = about["com_path"]
        for a, b in combinations(paths, 2):
            (first, overground), (second, also) = paths[a], paths[b]
            distance = np.linalg.norm(first - second, axis=0).mean()
            rows.append(
                labels
                | {"condition_a": a, "condition_b": b}
                | {"distance": distance if overground == also else np.nan}
            )
    return {"com_distance": pd.DataFrame(rows)} if rows else {}
