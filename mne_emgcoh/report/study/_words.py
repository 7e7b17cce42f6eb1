"""How a study's report names outcomes and measurements, and writes their numbers."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ...analysis.prepare._unit_pools import in_words as pools_in_words
from ...study._result import Study
from ..page import _html
from ..page._methods import OUTCOME_NAMES

_TWO_DECIMALS = ("area", "sum", "sum_fisher", "log_mean", "share_significant")
_IN_HERTZ = ("tremor_freq", "tremor_width")


def decimals(outcome: str) -> int:
    """Give the decimals with which an outcome is written."""
    return 2 if outcome in (*_TWO_DECIMALS, *_IN_HERTZ) else 3


def number(value: Any, outcome: str) -> str:
    """Write a value of an outcome."""
    return _html.fixed(value, decimals(outcome))


def amount(value: Any, outcome: str) -> str:
    """Write a value of an outcome with any unit."""
    return number(value, outcome) + " Hz" * (outcome in _IN_HERTZ)


def heading(outcome: str) -> str:
    """Name an outcome, with any unit, for an axis or a table."""
    return capital(OUTCOME_NAMES[outcome]) + " (Hz)" * (outcome in _IN_HERTZ)


def capital(text: str) -> str:
    """Start with a capital, and leave abbreviations as they are."""
    return text[:1].upper() + text[1:]


def shortened(label: str, most: int = 60) -> str:
    """Cut the middle out of a long label."""
    half = most // 2
    return label if len(label) <= most else f"{label[: half - 1]}…{label[-half:]}"


def level(factor: str, label: Any) -> str:
    """Name a level of a factor, such as a visit."""
    if factor == "session" and str(label)[:1].isdigit():
        return f"visit {label}"
    return f"{label} {factor}" if factor in ("leg", "side") else str(label)


def sought(rows: pd.DataFrame) -> str:
    """Name what the tests of these rows' outcomes look for."""
    is_tremor = len(rows) and rows["value"].str.startswith("tremor_").all()
    return "shared tremor" if is_tremor else "coherence"


def pair_name(study: Study, row: Any) -> str:
    """Name a row's pair; with legs, without its side."""
    if study.protocols[row["protocol"]].motor_units and "seed" in row:
        pools = pools_in_words(row["seed"], row["target"])
        return f"units {pools}" if pools.startswith("within") else f"units of {pools}"
    if "muscles" in study.settings["by"]:
        return str(row["muscles"])
    return f"{row['seed']} – {row['target']}"


def range_name(study: Study, row: Any) -> str:
    """Name a row's window and band; a protocol's only window goes without saying."""
    protocol = study.protocols[row["protocol"]]
    named = row["window"] in (*protocol.phases, *protocol.windows)
    if "band" not in row:
        return row["window"].replace("_", " ") * named
    text = f"{row['window']} {row['band']}" if named else f"{row['band']} band"
    return text.replace("_", " ")


def measurement_names(
    study: Study, rows: pd.DataFrame, but: Sequence[str] = ()
) -> list[str]:
    """Name each row's measurement in full, as "TAp – TAd, swing beta, left leg".

    ``but`` names the columns to leave out; the window goes with the band.
    """
    extra = [c for c in ("leg", "side", "condition") if c in study.settings["by"]]
    extra += ["protocol"] * (len(study.protocols) > 1)
    names = []
    for row in rows.to_dict("records"):
        parts = [pair_name(study, row), range_name(study, row) * ("band" not in but)]
        cells = {c: row.get(c) for c in extra if c not in but}
        parts += [level(c, x) for c, x in cells.items() if isinstance(x, str) and x]
        names.append(", ".join(filter(None, parts)))
    return names


def measurement_name(study: Study, row: pd.Series) -> str:
    """Name one row's measurement."""
    return measurement_names(study, row.to_frame().T)[0]
