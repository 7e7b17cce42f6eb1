"""The phrases from which the answer's sentences are made."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from ...page import _html
from .._self_checks import coherence_text
from ._rows import DOUBTS

_WHOLE = ("hold", "stride", "cycle", "burst")  # windows that are all there is


def joined(items: Iterable[str], most: int = 6, word: str = "and") -> str:
    """List names in a sentence, each once."""
    names = list(dict.fromkeys(items))
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: int, noun: str) -> str:
    """Give a number with its noun."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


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
    return ", and ".join(f"in {band_name(str(b))}{during(w)}" for b, w in each)


def doubts_in_words(rows: pd.DataFrame) -> str:
    """Name the causes that remain in any of these rows."""
    causes = frozenset().union(*rows["doubts"])
    return joined(words for cause, words in DOUBTS.items() if cause in causes)


def p_text(p: float) -> str:
    """Write a p-value after its letter."""
    text = _html.pvalue(p)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def with_interval(value: float, low: float, high: float) -> str:
    """Write a coherence with its interval, if it has one."""
    text = coherence_text(value)
    if pd.isna(low):
        return text
    return f"{text}, 95 % interval {coherence_text(low)} to {coherence_text(high)}"
