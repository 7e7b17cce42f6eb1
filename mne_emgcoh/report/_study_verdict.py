"""What a study says of its measure's reliability, in a sentence."""

from typing import Any, NamedTuple

import pandas as pd

from ..pipeline._study_result import Study
from ..stats._icc import grade
from . import _html
from ._methods import OUTCOME_NAMES
from ._study_layout import names, varying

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
    own = retest[retest["value"] == retest["protocol"].map(first)]
    # An area that is 0 throughout has no ICC, and a half's area another scale.
    rest = retest if len(retest) else table
    return own if len(own) else rest[rest["value"] == "mean_debiased"]


def verdict(study: Study) -> Verdict:
    """Sum up the leading figures without picking the best of them."""
    rows = leading(study).sort_values("icc")
    if rows.empty:
        why = study.tables["reliability"]["note"].iloc[0].removeprefix("Not computed: ")
        return Verdict(f"Reliability could not be estimated. {why}", "danger")
    worst, best = rows.iloc[0], rows.iloc[-1]
    outcomes = " and ".join(OUTCOME_NAMES[name] for name in rows["value"].unique())
    if worst["basis"] == "split-half":
        span = dict.fromkeys(_html.cell(row["icc"]) for row in (worst, best))
        return Verdict(
            "Test-retest reliability is unknown without a second visit; within one "
            f"visit the split-half ICC of the {outcomes} is {' to '.join(span)}, and "
            "between visits it will be lower.",
            "warning",
        )
    grades = dict.fromkeys([worst["grade"], best["grade"]])
    opening = f"Test-retest reliability of the {outcomes} is {' to '.join(grades)}"
    if len(rows) == 1:
        body = (
            f" (ICC {best['icc']:.2f}, 95 % interval {best['icc_low']:.2f} to "
            f"{best['icc_high']:.2f}), and one person's change is real only beyond "
            f"{_html.cell(best['srd'])}{_percent(best)}"
        )
    else:
        low, high = names(rows.iloc[[0, -1]], varying(study))
        body = (
            f": over {len(rows)} measurements the ICC runs from {worst['icc']:.2f} "
            f"({low}) to {best['icc']:.2f} ({high})"
        )
        if len(share := rows["srd_percent"].dropna()):
            body += (
                ", and one person's change is real only beyond "
                f"{share.min():.0f} to {share.max():.0f} % of the mean"
            )
    level = _LEVELS.get(worst["grade"], "danger" if len(grades) == 1 else "warning")
    if doubt := _doubt(rows):
        level = level.replace("success", "warning")
    return Verdict(f"{opening}{body}{doubt}.", level)


def _percent(row: Any) -> str:
    share = row["srd_percent"]
    return "" if pd.isna(share) else f" ({share:.0f} % of the mean)"


def _doubt(rows: pd.DataFrame) -> str:
    """Say so if the intervals do not bear the grades out."""
    lower = (rows["icc_low"].map(grade) == "poor") & (rows["grade"] != "poor")
    if not lower.any():
        return ""
    some = "" if lower.all() or (rows["grade"] == "poor").any() else " for some"
    which = " even where it seems better" if (rows["grade"] == "poor").any() else some
    return (
        f"; with {rows['n_subjects'].max():.0f} subjects, poor reliability cannot be "
        f"ruled out{which}"
    )
