"""Where a study has coherence at all, judged by its recordings' own tests."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ...cohort._corrections import holm
from ...protocol._protocol import Protocol, outcomes_of

ALPHA = 0.05
_SMALLEST_P = 1e-16  # keeps the logarithm finite


def p_column(outcome: str, protocol: Protocol) -> str:
    """Name the summary's column that tests whether an outcome is more than noise."""
    if outcome in protocol.measures:
        return f"{outcome}_p_value"
    return "tremor_p_value" if outcome.startswith("tremor_") else "p_value"


def presence(
    summary: pd.DataFrame, protocols: Mapping[str, Protocol], by: Sequence[str]
) -> pd.DataFrame:
    """Tell for each measurement and outcome (``value``) whether it is ``coherent``.

    Without coherence the recordings' p-values are uniform and independent, also those
    of one person, so Fisher's method combines them. It responds to a little coherence
    in everyone, and to much in a few. It knows nothing of who is who, and so cannot
    favour a high ICC or a difference. ``p_coherent`` is corrected over the whole
    table (Holm), in which outcomes that share a test count once.
    """
    by, tests, outcomes = list(by), [], []
    for name, rows in summary.groupby("protocol", sort=False):
        protocol = protocols[str(name)]
        columns = {value: p_column(value, protocol) for value in outcomes_of(protocol)}
        outcomes += [(name, value, test) for value, test in columns.items()]
        for test in dict.fromkeys(columns.values()):
            tests.append(_combined(rows, by, test).assign(test=test))
    columns_out = [*by, "value", "n_tested", "n_significant", "p_coherent", "coherent"]
    if not tests:
        return pd.DataFrame(columns=columns_out).astype({"coherent": bool})
    table = pd.concat(tests, ignore_index=True)
    table["p_coherent"] = holm(table["p"])
    table["coherent"] = table["p_coherent"] <= ALPHA
    named = pd.DataFrame(outcomes, columns=["protocol", "value", "test"])
    return table.merge(named)[columns_out]


def with_presence(
    table: pd.DataFrame,
    summary: pd.DataFrame,
    protocols: Mapping[str, Protocol],
    by: Sequence[str],
) -> pd.DataFrame:
    """Add ``coherent`` and ``p_coherent`` to a table of outcomes, before its note."""
    added = ["coherent", "p_coherent"]
    found = presence(summary, protocols, by)[[*by, "value", *added]]
    table = table.drop(columns=added, errors="ignore").merge(found, "left")
    table["coherent"] = table["coherent"].eq(True)
    table["p_coherent"] = table["p_coherent"].astype(float)
    table["note"] = table.pop("note")
    return table


def _combined(rows: pd.DataFrame, by: list[str], test: str) -> pd.DataFrame:
    """Combine one column of p-values; a recording with no tremor peak has none."""
    p = rows.reindex(columns=[test])[test].astype(float)
    each = rows[by].assign(
        chi2=-2 * np.log(p.clip(lower=_SMALLEST_P)),
        n_tested=p.notna(),
        n_significant=p <= ALPHA,
    )
    sums = each.groupby(by, sort=False).sum().reset_index()
    dof = 2 * sums["n_tested"].where(sums["n_tested"] > 0)
    return sums.assign(p=chdtrc(dof, sums["chi2"]))
