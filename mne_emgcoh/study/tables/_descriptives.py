"""The table with which a paper's results begin: n, mean and SD of each outcome."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ...protocol._protocol import Protocol, outcomes_of
from ._reliability import in_visit_order


def descriptives(
    summary: pd.DataFrame, protocols: Mapping[str, Protocol], by: Sequence[str]
) -> pd.DataFrame:
    """Describe each measurement by group and visit; ``by`` has leg and condition."""
    keys = [*by, *(["group"] if "group" in summary else []), "session"]
    tables = []
    for name, rows in summary.groupby("protocol", sort=False):
        cells = in_visit_order(rows).groupby(keys, sort=False, dropna=False)
        for outcome in outcomes_of(protocols[str(name)]):
            found = cells[outcome].agg(n="count", mean="mean", sd="std").reset_index()
            found.insert(len(keys), "value", outcome)
            tables.append(found[found["n"] > 0])
    if not tables:
        return pd.DataFrame(columns=[*keys, "value", "n", "mean", "sd"])
    table = pd.concat(tables, ignore_index=True)
    # A measurement's rows stay together, with its legs, groups and visits in turn.
    order = [c for c in keys if c not in ("leg", "condition", "group", "session")]
    order += ["value", *(c for c in ("group", "condition", "leg") if c in keys)]
    places = table[order].apply(lambda column: pd.factorize(column)[0])
    index = places.sort_values(order, kind="stable").index
    return table.loc[index].reset_index(drop=True)
