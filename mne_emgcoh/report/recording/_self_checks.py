"""What a result found out about its own envelope control and sensitivity."""

from typing import Any

import pandas as pd
from markupsafe import Markup

from ..._envelope_controls import STRICT
from ...analysis._result import Analysis
from ..page import _html
from .answer._phrases import coherence_text, problems_text, remaining

_MOST_NOTICES = 6
_LITTLE_KEPT = 0.5  # below this, a row says more about the control than about the drive


def self_check_notices(result: Analysis) -> list[Markup]:
    """Say where timing could explain a finding, and where little of a drive is kept."""
    summary, parts = result.summary, []
    if "retained" not in summary:
        if STRICT in set(summary.get("envelope_control", ())):
            text = (
                "This result was made with the strict envelope control, which can "
                "remove most of a true drive from a brief burst. Analyse the recording "
                "again before you compare it with new results."
            )
            parts.append(_html.notice(text, lead="Note:"))
        return parts
    doubtful = (
        summary[summary["timing"].eq(True)] if "timing" in summary else summary[:0]
    )
    # Where the recording itself is spoiled, timing is not the explanation to offer.
    unspoiled = [remaining(row) <= {"timing"} for row in doubtful.itertuples()]
    doubtful = doubtful.loc[unspoiled].sort_values("p_value", kind="stable")
    if len(doubtful):
        lines = [
            f"{_where(row)}: {coherence_text(row.mean_debiased_envelope)} with the "
            f"gentle control, {coherence_text(row.mean_debiased_strict)} with the "
            "strict one"
            for row in doubtful.head(_MOST_NOTICES).itertuples()
        ]
        if len(doubtful) > _MOST_NOTICES:
            lines.append(f"and {len(doubtful) - _MOST_NOTICES} more in summary.csv")
        text = (
            "These channels grow and shift together from one movement to the next, and "
            "that alone could give the findings below, so there may be no drive at "
            "all. Neither envelope control gives a lower limit."
        )
        lead = "A drive cannot be told from shared timing."
        parts.append(
            _html.notice(Markup("{}{}").format(text, _html.bullets(lines)), lead=lead)
        )
    if len(weak := summary[summary["retained"] < _LITTLE_KEPT]):
        worst = next(weak.nsmallest(1, "retained").itertuples())
        text = (
            f"In {len(weak)} of {len(summary)} rows, envelope control keeps less than "
            f"half of a true drive ({worst.retained:.0%} in {_where(worst)}). A low "
            "value there does not show that the drive is absent."
        )
        parts.append(_html.notice(text, lead="Note:"))
    return parts


def self_check_columns(summary: pd.DataFrame) -> dict[str, list[str]]:
    """Give the outcome table's columns on what was kept, spoiled and found."""
    columns = {}
    if "retained" in summary and (summary["retained"] < 1).any():
        columns["Drive kept"] = [f"{100 * x:.0f} %" for x in summary["retained"]]
    rows = list(summary.itertuples())
    if any(problems := [problems_text(row) for row in rows]):
        columns["Problems"] = [text or "–" for text in problems]
    if "detectable" in summary:
        columns["Reading"] = [_reading(row) for row in rows]
    return columns


def realignment_text(result: Analysis) -> str:
    """Say how far the heel strikes were moved."""
    if (table := result.tables.get("realignment")) is None or table.empty:
        return ""
    moved = 1e3 * table["shift"].abs()
    marks = "marks" if "label" in table else "heel strikes"
    if not moved.any():
        return (
            f" The {marks} were not moved: that takes ten of them, and two muscles "
            "that agree on an error."
        )
    return (
        f" The {marks} were realigned by the EMG, by a median of "
        f"{moved.median():.0f} ms and at most {moved.max():.0f} ms (realignment.csv)."
    )


def _reading(row: Any) -> str:
    # A fault can hide a drive as well as mimic one.
    if remaining(row) - {"timing", "dominated"}:
        return "do not rely on this row"
    if row.p_value > 0.05:
        if row.detectable >= 1:
            return "not found; too few segments to find any"
        return f"not found; {coherence_text(row.detectable)} would have been"
    if "dominated" in remaining(row):
        return "rests on a few segments"
    if remaining(row):
        return "drive or timing; there may be no drive"
    found = "found in what is left" if problems_text(row) else "found"
    return found if row.p_corrected <= 0.05 else "not found after correction"


def _where(row: Any) -> str:
    return f"{row.seed} – {row.target}, {row.window}, {row.band}"
