"""The phrases from which the answer's sentences are made."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from ....health._table import causes_in
from ...page import _html
from ...page._prose import joined
from ._rows import DOUBTS

_DECIMALS = {"tremor_freq": 1, "tremor_width": 1, "tremor_coherence": 2}  # else 3
_WHOLE = ("hold", "stride", "cycle", "burst", "epochs")  # windows that are all there is


def in_lines(label: str, most: int) -> str:
    """Break a long label between the two names of its pair."""
    return label if len(label) <= most else label.replace(" – ", " –\n", 1)


def band_name(name: str) -> str:
    """Write a band's or window's name as words."""
    return name.replace("_", " ")


def during(windows: Iterable[str]) -> str:
    """Say in which windows, with a space before it; nothing for a whole hold."""
    names = [band_name(name) for name in windows if name not in _WHOLE]
    return f" during {joined(names)}" if names else ""


def place(row: Any) -> str:
    """Name a row's band, with its edges, and its window."""
    edges = f"{row.fmin:g}–{row.fmax:g} Hz"
    return f"in the {band_name(row.band)} band ({edges}){during([row.window])}"


def places(rows: pd.DataFrame) -> str:
    """Name the bands and windows of one pair's rows."""
    each = rows.groupby("band", sort=False)["window"]
    return ", and ".join(f"in the {band_name(str(b))} band{during(w)}" for b, w in each)


def doubts_in_words(rows: pd.DataFrame) -> str:
    """Name the causes that remain in any of these rows."""
    causes = frozenset().union(*rows["doubts"])
    return joined(words for cause, words in DOUBTS.items() if cause in causes)


def problems_text(row: Any) -> str:
    """Name the problems of a row of the summary, and say which were left out."""
    cured, left = causes_in(getattr(row, "cured", "")), remaining(row)
    return "; ".join(
        words + " (left out)" * (cause not in left)
        for cause, words in DOUBTS.items()
        if cause in left or cause in cured
    )


def remaining(row: Any) -> set[str]:
    """Give the problems that are still in a row's segments."""
    if hasattr(row, "doubts"):  # a row from ``judged``
        return set(row.doubts)
    named, cured = (causes_in(getattr(row, name, "")) for name in ("problems", "cured"))
    return {*named} - {*cured}


def coherence_text(value: float) -> str:
    """Write a coherence; an estimate below zero is chance, and is shown as zero."""
    return "–" if pd.isna(value) else f"{max(value, 0.0):.3f}"


def outcome_text(name: str, value: float, *limits: float) -> str:
    """Write an outcome, and any interval, with the decimals that suit it."""
    texts = [
        coherence_text(x)
        if name == "mean_debiased"
        else _html.fixed(x, _DECIMALS.get(name, 3))
        for x in (value, *limits)
    ]
    if not limits or pd.isna(limits[0]):
        return texts[0]
    return "{} ({} to {})".format(*texts)


def with_interval(value: float, low: float, high: float) -> str:
    """Write a coherence with its interval, if it has one."""
    text = coherence_text(value)
    if pd.isna(low):
        return text
    return f"{text}, 95 % interval {coherence_text(low)} to {coherence_text(high)}"
