"""What a study says of its measure's reliability, in a sentence."""

from typing import Any, NamedTuple

import pandas as pd

from ...cohort._icc import grade
from ...protocol._protocol import count_free
from ...study._result import Study
from ...study.tables._problems import kept_faults
from ..page import _html
from ..page._methods import OUTCOME_NAMES
from ._shared import names, varying

_LEVELS = {"good": "success", "moderate": "warning"}


class Verdict(NamedTuple):
    """The sentence, and the colour of its box."""

    sentence: str
    level: str


def leading(study: Study) -> pd.DataFrame:
    """Give the figures of each protocol's first outcome, or the split-half ones."""
    table = study.tables["reliability"].dropna(subset="icc")
    first = {name: p.outcomes[0] for name, p in study.protocols.items()}
    retest = table[table["basis"] == "test-retest"]
    leading = retest[retest["value"] == retest["protocol"].map(first)]
    # An area that is 0 throughout has no ICC, and a half's area another scale.
    rest = retest if len(retest) else table
    free = {name: count_free(p) for name, p in study.protocols.items()}
    return (
        leading if len(leading) else rest[rest["value"] == rest["protocol"].map(free)]
    )


def verdict(study: Study) -> Verdict:
    """Sum up the leading figures without picking the best of them."""
    rows = leading(study).sort_values("icc")
    if rows.empty:
        why = study.tables["reliability"]["note"].iloc[0].removeprefix("Not computed: ")
        return Verdict(f"Reliability could not be estimated. {why}", "danger")
    worst, best = rows.iloc[0], rows.iloc[-1]
    outcomes = " and ".join(OUTCOME_NAMES[name] for name in rows["value"].unique())
    if worst["basis"] == "split-half":
        span = dict.fromkeys(_icc(row) for row in (worst, best))
        return Verdict(
            "Test-retest reliability is unknown without a second visit; within one "
            f"visit the split-half ICC of the {outcomes} is {' to '.join(span)}, and "
            "between visits expect less.",
            "warning",
        )
    grades = dict.fromkeys([worst["grade"], best["grade"]])
    opening = f"Test-retest reliability of the {outcomes} is {' to '.join(grades)}"
    if len(grades) > 1:
        count = (rows["grade"] == best["grade"]).sum()
        opening += f" ({best['grade']} in {count})"
    if len(rows) == 1:
        body = (
            f" (ICC {best['icc']:.2f}, 95 % interval {best['icc_low']:.2f} to "
            f"{best['icc_high']:.2f}), and one person's change is real only beyond "
            f"{_html.cell(best['srd'])}{_percent(best)}"
        )
    else:
        low, high = names(rows.iloc[[0, -1]], varying(study))
        body = (
            f": over {len(rows)} measurements the ICC runs from {_icc(worst)} "
            f"({low}) to {_icc(best)} ({high})"
        )
        if len(share := rows["srd_percent"].dropna()):
            body += (
                ", and one person's change is real only beyond "
                f"a median {share.median():.0f} % of the mean"
            )
    level = _LEVELS.get(worst["grade"], "danger" if len(grades) == 1 else "warning")
    if caveats := _caveats(study, rows):
        level = level.replace("success", "warning")
    return Verdict("; ".join([opening + body, *caveats]) + ".", level)


def _icc(row: Any) -> str:
    return "far below 0" if row["icc"] < -10 else f"{row['icc']:.2f}"


def _percent(row: Any) -> str:
    share = row["srd_percent"]
    return "" if pd.isna(share) else f" ({share:.0f} % of the mean)"


def _caveats(study: Study, rows: pd.DataFrame) -> list[str]:
    """Say what speaks against taking the grades at face value."""
    caveats = []
    poor = rows["grade"] == "poor"
    if ((rows["icc_low"].map(grade) == "poor") & ~poor).any():
        caveats.append(
            f"with {rows['n_subjects'].max():.0f} subjects, poor reliability cannot be "
            f"ruled out{' where it seems better' if poor.any() else ''}"
        )
    if (groups := study.tables.get("reliability_by_group")) is not None:
        lowest = groups.merge(rows[[*study.settings["by"], "value"]])["icc"].min()
        if lowest < rows["icc"].min() and grade(lowest) != grade(rows["icc"].min()):
            caveats.append(f"within a group the ICC is as low as {lowest:.2f}")
    if rows["note"].str.contains("Most values are exactly").any():
        caveats.append("many values are exactly equal, which flatters the SRD")
    if "problems" in study.tables:
        count, causes = kept_faults(study.tables["problems"])
        if count:
            caveats.append(
                f"these figures include {count} recording(s) flagged for "
                f"{', '.join(causes)}"
            )
    return caveats
