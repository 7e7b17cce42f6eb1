"""A study's tables of reliability, and of what another design would give."""

from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from ..._errors import listing
from ..._logging import warn
from ...cohort._agreement import bland_altman
from ...cohort._reliability import SPLIT_HALF_NOTE, reliability
from ...cohort._tidy import Row, levels
from ...cohort._variance_components import (
    predictions,
    sample_sizes,
    variance_components,
)
from ...health._table import causes_in, in_words
from ...stats.intervals._jackknife import FEWEST_SEGMENTS
from ._cohort import ROW, Cohort, attempt, groups, stack
from ._presence import with_presence

_COLUMNS = (
    *("value", "basis", "form", "icc", "icc_low", "icc_high", "grade", "sem", "srd"),
    *("srd_percent", "mean", "session_p", "n_subjects", "n_sessions", "n_segments"),
    *("sessions", "left_out", "p_value", "p_corrected", "note"),
)
_LENGTHS = (0.5, 1, 2, 4)  # times the count used
_VISITS = (1, 2, 3)
_CHANGES = (25, 50, 100)  # % of the mean


def reliability_tables(cohort: Cohort) -> dict[str, pd.DataFrame]:
    """Give the tables that the visits allow; always one of reliability."""
    by, summary = cohort.by, cohort.kept("summary")
    repeated = retested(summary, by)
    halves = _first_halves(cohort, repeated)
    parts = [
        cohort.per_outcome("Reliability", rows, partial(reliability, by=by))
        for rows in (repeated, halves)
    ]
    if len(parts[1]):
        returned = summary.groupby("subject")["session"].nunique() > 1
        if repeated.empty and returned.sum() > 1:
            warn(
                "To compare visits, label sessions alike for everyone, such as 1 and 2."
            )
        which = "Some measurements lack" if len(parts[0]) else "The study lacks"
        warn(
            f"{which} two subjects with the same two sessions, so test-retest "
            f"reliability is unknown. {SPLIT_HALF_NOTE} Only mean_debiased has the "
            "same scale in a half as in the whole."
        )
    _warn_of_absences(parts[0])
    tables = {
        "bland_altman": cohort.per_outcome(
            "Bland-Altman", repeated, partial(bland_altman, by=by)
        ),
        **_planning(cohort, retested(cohort.kept("blocks"), by)),
    }
    if "group" in summary and summary["group"].nunique() > 1:
        within = ["group", *by]
        members = summary.dropna(subset="group")
        table = cohort.per_outcome(
            "Reliability by group",
            retested(members, within),
            partial(reliability, by=within),
        )
        if len(table):
            table = with_presence(table, members, cohort.protocols, within)
            tables["reliability_by_group"] = table
    found = {name: table for name, table in tables.items() if len(table)}
    table = _with_gaps(cohort, stack(parts))
    return found | {"reliability": with_presence(table, summary, cohort.protocols, by)}


def _warn_of_absences(table: pd.DataFrame) -> None:
    if len(table) and len(absent := table["left_out"].replace("", None).dropna()):
        everyone = dict.fromkeys(", ".join(absent.unique()).split(", "))
        warn(
            f"Subject {listing(everyone)} lacks a usable visit, and is left out of "
            f"{'the' if len(absent) == len(table) else 'some'} reliability figures."
        )


def retested(table: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Keep the measurements that at least two subjects have from the same visits."""
    visits = table[[*by, "subject", "session"]].drop_duplicates()
    visits = visits[visits.duplicated([*by, "subject"], keep=False)]
    shared = visits[visits.duplicated([*by, "session"])].drop_duplicates(
        [*by, "session"]
    )
    return table.merge(shared.loc[shared.duplicated(by), by].drop_duplicates(), on=by)


def in_visit_order(table: pd.DataFrame) -> pd.DataFrame:
    """Sort rows by their session."""
    rank = {session: i for i, session in enumerate(levels(table["session"]))}
    return table.sort_values("session", key=lambda x: x.map(rank), kind="stable")


def _without(table: pd.DataFrame, other: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    keys = pd.MultiIndex.from_frame(table[by])
    return table[~keys.isin(pd.MultiIndex.from_frame(other[by]))]


def _first_halves(cohort: Cohort, repeated: pd.DataFrame) -> pd.DataFrame:
    """Give the halves of each subject's first visit, where there is no retest."""
    by, halves = cohort.by, cohort.kept("halves")
    if halves.empty:
        return halves
    halves = in_visit_order(_without(halves, repeated, by))
    halves = halves.drop_duplicates([*by, "subject", "half"]).sort_index()
    return halves[halves.duplicated([*by, "half"], keep=False)].drop(columns="session")


def _with_gaps(cohort: Cohort, table: pd.DataFrame) -> pd.DataFrame:
    """Add a row that says why for each measurement that has no figures."""
    by, summary = cohort.by, cohort.tables["summary"]
    columns = list(dict.fromkeys([*by, *_COLUMNS, *table]))
    gaps = []
    for labels, rows in groups(_without(summary, table.reindex(columns=by), by), by):
        why = why_no_reliability(rows, cohort.tables["exclusions"])
        gaps.append(labels | {"note": f"Not computed: {why}"})
        warn(
            f"{'Some' if len(table) else 'All'} reliability figures are missing. {why}"
        )
    missing = pd.DataFrame(gaps, columns=[*by, "note"])
    named = cohort.per_outcome("", missing, lambda rows, name: rows.assign(value=name))
    return stack([table, named]).reindex(columns=columns)


def why_no_reliability(rows: pd.DataFrame, exclusions: pd.DataFrame) -> str:
    """Say why one measurement's rows of the summary give no reliability."""
    if _are_enough(rows) and rows["excluded"].any():
        own = exclusions.merge(rows.loc[rows["excluded"], ROW])
        kinds = own["kind"].str.replace("cross-talk", "crosstalk")
        causes = list(dict.fromkeys(c for kind in kinds for c in causes_in(kind)))
        if causes == ["crosstalk"]:
            return "Cross-talk leaves too few subjects; keep_crosstalk=True keeps all."
        return (
            f"Excluding recordings for {in_words(causes)} leaves too few subjects; "
            "exclude='none' keeps all."
        )
    if rows["subject"].nunique() < 2:
        return "Reliability needs at least two subjects."
    if not _are_enough(rows):
        return (
            "No two subjects share a second visit, and the "
            f"{rows['n_segments'].min()} segments used are too few to compare the "
            f"halves of one, which takes {2 * FEWEST_SEGMENTS}."
        )
    return "Fewer than two subjects have a value at each visit."


def _are_enough(rows: pd.DataFrame) -> bool:
    """Tell whether rows allow a retest or a split in halves, were none excluded."""
    long = rows[rows["n_segments"] >= 2 * FEWEST_SEGMENTS]
    return long["subject"].nunique() > 1 or len(retested(rows, ["protocol"])) > 0


def _planning(cohort: Cohort, blocks: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Split the error, and predict from it."""
    what, by = "The variance components", cohort.by
    if blocks.empty:
        return {}
    parts = attempt(what, variance_components, blocks, "mean_debiased", by=by)
    if parts is None:
        return {}
    predicted, sizes = [], []
    # Blocks leave a few segments over, so the count used comes from the summary.
    used = cohort.kept("summary").groupby(by)["n_segments"].median().to_dict()
    known: list[Any] = parts.dropna(subset="noise").to_dict("records")
    for row in known:
        count = round(used[tuple(row[name] for name in by)])
        head = {name: row[name] for name in (*by, "value")}
        for factor, visits in product(_LENGTHS, _VISITS):
            design = {"n_segments": round(count * factor), "n_visits": visits}
            (found,) = predictions(row, design["n_segments"], visits)
            predicted.append(head | design | found | {"note": ""})
        # A share of a mean that is next to nothing is no change to plan for.
        spread = (row["between_subject"] + row["between_visit"] + row["noise"]) ** 0.5
        for kind in ("paired", "independent") if row["mean"] > spread / 20 else ():
            needed = attempt("Sample sizes", _people_needed, row, count, kind)
            sizes += [head | each for each in needed or ()]
    return {
        "variance_components": parts,
        "predictions": pd.DataFrame(predicted),
        "required_subjects": pd.DataFrame(sizes),
    }


def _people_needed(parts: Row, count: int, design: str) -> list[Row]:
    """Give the sample sizes at the count used and at twice that, for one visit."""
    changes, rows = [parts["mean"] * percent / 100 for percent in _CHANGES], []
    for n in (count, 2 * count):
        sizes = sample_sizes(parts, n, 1, changes=changes, design=design)
        for percent, size in zip(_CHANGES, sizes, strict=True):
            head = {"n_segments": n, "n_visits": 1, "design": design}
            head |= {"change": size["change"], "change_percent": float(percent)}
            rows.append(head | size | {"note": ""})
    return rows
