"""Telling whether rows of different results hold the same measurement."""

from typing import Any

import pandas as pd

from .._gait_labels import SIDES, read_names
from ..analysis.prepare.channels._names import muscle_in, name_key
from ..analysis.prepare.channels._roles import pairs_in
from ..protocol._protocol import Protocol, to_settings

#: Counts that differ by more than this share are too unequal for a verdict. A tenth
#: fewer segments raises the chance level by a ninth, and the error by a twentieth.
COUNT_TOLERANCE = 0.1
#: The outcome of coherence whose expected value does not depend on the count.
COUNT_FREE = "mean_debiased"
FREE_OF_COUNT = (
    COUNT_FREE,
    "rho",
    "pci",
    "tremor_freq",
    "tremor_width",
    "ppc",
    "wpli2_debiased",
)
# These leave a row's value as it is, or are compared row by row.
_HARMLESS = (
    *("name", "citation", "pairs", "cortical", "outcomes", "n_permutations", "fmax"),
    *("bands", "n_segments", "measures"),
    *("cycle_channel", "cycle_source"),  # corrected marks are given without them
)


def differences(a: Protocol, b: Protocol) -> list[str]:
    """Name the settings that make two protocols' values differ, with both values."""
    first, second = to_settings(a), to_settings(b)
    return [
        f"{name} ({first[name]} against {second[name]})"
        for name in first
        if name not in _HARMLESS and first[name] != second[name]
    ]


def lies_across(pair: tuple[str, str]) -> bool:
    """Tell whether a pair joins the two legs."""
    return {each.side for each in read_names(pair).values()} == set(SIDES)


def keyed(summary: pd.DataFrame) -> pd.DataFrame:
    """Add ``pair_key``, which no spelling or order changes, and ``body_side``."""
    pairs = pairs_in(summary)
    feet = summary["side"].fillna("")
    # A study's column ``leg`` may say "affected", and old results have none.
    legs = (
        summary["leg"].where(summary["leg"].isin(SIDES), feet)
        if "leg" in summary
        else feet
    )
    read = read_names(dict.fromkeys(name for pair in pairs for name in pair))
    sides = [
        read[a].side or read[b].side or leg
        for (a, b), leg in zip(pairs, legs, strict=True)
    ]
    keys = {pair: _pair_key(pair) for pair in set(pairs)}
    return summary.assign(pair_key=[keys[pair] for pair in pairs], body_side=sides)


def _pair_key(pair: tuple[str, str]) -> str:
    muscles = [name_key(name)[0] for name in pair]
    if lies_across(pair):  # the seed's leg is the pair's, so the order counts
        return "\n".join([*muscles, "across"])
    return "\n".join(sorted(muscles))


def without_side(pair: tuple[str, str]) -> tuple[str, str]:
    """Name a pair so that it is found on either leg."""
    return pair if lies_across(pair) else (muscle_in(pair[0]), muscle_in(pair[1]))


def same_measurement(rows: pd.DataFrame, row: Any) -> pd.DataFrame:
    """Keep the rows of one pair, window and band, on whichever leg."""
    return rows[
        (rows["pair_key"] == row["pair_key"])
        & (rows["window"] == row["window"])
        & (rows["band"] == row["band"])
    ]


def too_unequal(*counts: float) -> bool:
    """Tell whether segment counts differ enough to shift an outcome."""
    return min(counts) < (1 - COUNT_TOLERANCE) * max(counts)


def text_in(row: Any, column: str) -> str:
    """Give a text cell that may be missing, as may its column."""
    cell = row.get(column)
    return cell if isinstance(cell, str) else ""
