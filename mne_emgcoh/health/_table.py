"""The health check as a tidy table, and that table in words."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from .._errors import listing
from ._check import CAUSES, CHECKS
from ._problem import Health, Problem, where

COLUMNS = [
    *("trial_name", "side", "cause", "status", "channels", "where"),
    *("message", "remedy"),
]
PROBLEM, LEFT_OUT, WARNING = "problem", "left out", "warning"
REMOVED, PASSED, NOT_RUN = "removed", "passed", "not run"
FINDINGS = (PROBLEM, LEFT_OUT, WARNING, REMOVED)  # the gravest first
#: Every cause of the column ``problems``, in its order there, with its name in words.
PROBLEMS = {
    "crosstalk": "cross-talk",
    "mains": "mains hum",
    "heartbeat": "a heartbeat",
    "artefact": "jolts or other transients",
    "dropouts": "drop-outs",
    "electrode": "an electrode without EMG",
    "clipped": "clipping",
    "not_raw": "EMG that is not raw",
    "sampling": "too low a sampling rate",
    "events": "events that do not fit the EMG",
    "rests": "rests in a hold",
    "cycles": "a movement analysed as a hold",
    "timing": "shared timing of the bursts",
}
WORDS = PROBLEMS | {"sides": "left and right swapped"}
#: What a warning starts with, so that a report does not say it twice.
LEAD = "Health check: "


def rows_of(health: Health, **labels: str) -> list[dict[str, Any]]:
    """Give a row for every cause; one that was found is a problem until cured."""
    found = {problem.cause: problem for problem in health.problems}
    rows = []
    for cause in CAUSES:
        row = dict.fromkeys(COLUMNS, "") | labels | {"cause": cause, "status": PASSED}
        if cause in health.not_run:
            row |= {"status": NOT_RUN, "message": health.not_run[cause]}
        elif cause in found:
            row |= _described(found[cause])
        rows.append(row)
    return rows


def _described(problem: Problem) -> dict[str, str]:
    spans = problem.spans + problem.start
    return {
        "status": PROBLEM if problem.cause in PROBLEMS else WARNING,
        "channels": ";".join(problem.channels),
        "where": where(spans) if problem.local else "throughout",
        "message": problem.message,
        "remedy": problem.remedy,
    }


def applies(cause: str, task: str) -> bool:
    """Tell whether a cause can occur in a task at all."""
    return any(c.cause == cause and task in (c.tasks or [task]) for c in CHECKS)


def findings(table: pd.DataFrame) -> list[pd.DataFrame]:
    """Group what was found by status and cause, the gravest first."""
    return [
        rows
        for status in FINDINGS
        for _, rows in table[table["status"] == status].groupby("cause", sort=False)
    ]


def sentence(rows: pd.DataFrame) -> str:
    """Say one finding in full: its first case, and where else it is."""
    first = rows.iloc[0]
    if not first["trial_name"]:
        return " ".join(rows["message"].unique())
    text = f"Trial {first['trial_name']}: {first['message']}"
    if len(rows) > 1:
        text += f" It is also in {listing(rows['trial_name'][1:].unique(), 6)}."
    return text


def not_run(table: pd.DataFrame) -> list[str]:
    """List the checks that did not run, with each reason once."""
    skipped, n_trials = table[table["status"] == NOT_RUN], table["trial_name"].nunique()
    causes: dict[str, list[str]] = {}
    for cause, rows in skipped.groupby("cause", sort=False):
        count = rows["trial_name"].nunique()
        some = f" (in {count} of {n_trials} trials)" * (count < n_trials)
        causes.setdefault(rows["message"].iloc[0], []).append(f"{cause}{some}")
    return [f"{', '.join(names)}: {why}" for why, names in causes.items()]


def passed(table: pd.DataFrame) -> list[str]:
    """Give the causes that were looked for in every trial, and found in none."""
    clean = (table["status"] == PASSED).groupby(table["cause"], sort=False).all()
    return list(clean.index[clean])


def brief(rows: pd.DataFrame) -> str:
    """Say one finding in a line."""
    first = rows.iloc[0]
    names = dict.fromkeys(";".join(rows["channels"]).split(";"))
    place = first["where"] if len(rows) == 1 else "in several places"
    if first["trial_name"]:
        place = f"in trial {listing(rows['trial_name'].unique(), 4)}"
    return f"{first['cause']} ({first['status']}): {listing(names, 4)} {place}"


def in_words(causes: Iterable[str]) -> str:
    """Name causes in a sentence."""
    words = [WORDS[cause] for cause in causes]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def causes_in(cell: Any) -> list[str]:
    """Split a cell of the column ``problems`` or ``cured``."""
    return cell.split(";") if isinstance(cell, str) and cell else []
