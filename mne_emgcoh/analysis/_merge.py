"""One Analysis of several parts, and each part of it as an Analysis again."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._gait_labels import BOTH
from ..spectral._containers import container, unpack
from ._result import Analysis

# The columns and estimates that are corrected over the pairs of one part.
_CORRECTED = {
    "summary": ("p_corrected",),
    "scalp": ("p_corrected", "p", "p_peak"),
    "best_channel": ("p_corrected", "p"),
    "partial": ("p_corrected", "p_partial"),
}
_CORRECTED_ESTIMATES = ("pvalues_corrected", "cycle_pvalues")
_SHARED = ("events", "health")  # tables that are the same in every part


def over_parts(kind: str, table: pd.DataFrame, n_parts: int) -> pd.DataFrame:
    """Correct one part's p-values for all the parts (Bonferroni)."""
    named = _CORRECTED.get(kind, ())
    columns = [c for c in table if c in named or c.endswith("_p_corrected")]
    return table.assign(**{c: np.minimum(table[c] * n_parts, 1.0) for c in columns})


def merge_parts(named: Mapping[str, Analysis]) -> Analysis:
    """Join the parts' results. One part alone stays as it is."""
    results = list(named.values())
    if len(results) == 1:
        return results[0]
    tables: dict[str, list[pd.DataFrame]] = {}
    estimates, parts = {}, {}
    for name, result in named.items():
        parts[name] = {"recording": result.recording, "extras": result._extras}
        for kind, table in result.tables.items():
            if kind in _SHARED:
                tables[kind] = [table]
            else:
                table = over_parts(kind, table, len(results)).assign(part=name)
                tables.setdefault(kind, []).append(table)
        for window, found in result.estimates.items():
            estimates[_key(window, name)] = found | {
                kind: _times(found[kind], len(results))
                for kind in _CORRECTED_ESTIMATES
                if kind in found
            }
    recording: Any = dict(results[0].recording)
    for key in ("units", "types"):
        each: Any = [result.recording.get(key) for result in results]
        recording[key] = {name: value for one in each for name, value in one.items()}
    if len({result.recording["side"] for result in results}) > 1:
        recording["side"] = BOTH
    return Analysis(
        protocol=results[0].protocol,
        tables={k: pd.concat(v, ignore_index=True) for k, v in tables.items()},
        estimates=estimates,
        recording=recording,
        warnings=list(dict.fromkeys(w for result in results for w in result.warnings)),
        _extras={"parts": parts},
    )


def split_parts(result: Analysis) -> dict[str, Analysis]:
    """Give each part by its name, in the shape of a result that has only one."""
    found = {}
    for name, part in result._extras.get("parts", {}).items():
        tables = {
            kind: table[table["part"] == name]
            .drop(columns="part")
            .reset_index(drop=True)
            for kind, table in result.tables.items()
            if kind not in _SHARED and (table["part"] == name).any()
        }
        windows = tables["summary"]["window"].unique()
        found[name] = replace(
            result,
            tables=tables,
            estimates={w: result.estimates[_key(w, name)] for w in windows},
            recording=part["recording"],
            _extras=part["extras"],
        )
    return found or {"": result}


def _key(window: str, part: str) -> str:
    return f"{window}/{part}" if part else window


def _times(pvalues: Any, factor: int) -> Any:
    parts = unpack(pvalues)
    return container(**parts | {"values": np.minimum(parts["values"] * factor, 1.0)})
