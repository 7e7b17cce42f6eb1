"""The rows of a summary as a reader sees them: found, flagged or not found."""

from typing import Any

import numpy as np
import pandas as pd

from ...._errors import check_option
from ....analysis._result import Analysis
from ....analysis.prepare import _unit_pools
from ....analysis.prepare.channels._roles import pairs_in, roles_of
from ....health._table import PROBLEMS, causes_in
from ....protocol._protocol import Protocol
from ....spectral._containers import pairs_of

ALPHA = 0.05
DOUBTS = PROBLEMS | {"dominated": "a few segments that decide the result"}
_ONLY_MIMIC = {"timing", "dominated"}  # the other causes can hide a drive as well
_FEW_PAIRS = 3  # so few are all drawn, found or not
_OWN_WINDOWS = {"gait": "stride", "cycle": "cycle", "burst": "burst"}  # else "hold"


def check_interest(protocol: Protocol, window: str | None, band: str | None) -> None:
    """Refuse a window or band that no result of a protocol can have."""
    windows = [*protocol.phases, *protocol.windows]
    if protocol.segments == "auto":
        windows = [*(windows or ["stride"]), "cycle", "burst", "hold"]
    elif not windows or protocol.segments not in ("gait", "cycle"):
        windows = [_OWN_WINDOWS.get(protocol.segments, "hold")]
    if window != "epochs":  # a file of epochs has this window under any protocol
        _check_names(window, windows, None, [])
    _check_names(None, [], band, list(protocol.bands))


def judged(
    result: Analysis, window: str | None = None, band: str | None = None
) -> pd.DataFrame:
    """Give the summary's rows of interest, with what a reader is told of each.

    ``value`` is the number that was tested, between ``low`` and ``high`` if known.
    ``doubts`` are the causes that remain in a row, and ``spoiled`` tells whether they
    could hide a drive too. ``key`` names the row's entry in ``result.estimates``.
    """
    rows = result.summary.copy()
    windows, bands = (list(rows[name].unique()) for name in ("window", "band"))
    _check_names(window, windows, band, bands)
    pairs, roles = pairs_in(rows), roles_of(result.recording)
    name = _unit_pools.in_words if "rho" in rows else "{} – {}".format
    rows["pair"] = [name(*pair) for pair in pairs]
    rows["key"] = rows["window"]
    if "part" in rows:
        rows["key"] = (rows["window"] + "/" + rows["part"]).str.removesuffix("/")
    rows["cortical"] = [roles.is_cortical(pair) for pair in pairs]
    rows["site"], rows["muscle"] = zip(*map(roles.site_first, pairs), strict=True)
    rows[["value", "low", "high"]] = _tested_values(rows)
    rows = rows.assign(**{p: rows.get(p, np.nan) for p in ("p_value", "p_corrected")})
    rows["significant"] = rows["p_corrected"] <= ALPHA
    rows["checked"] = rows["crosstalk"].notna() if "crosstalk" in rows else False
    rows["doubts"] = _doubts(result, rows)
    rows["flagged"] = rows["doubts"].map(bool)
    rows["spoiled"] = [bool(doubts - _ONLY_MIMIC) for doubts in rows["doubts"]]
    for column, chosen in (("window", window), ("band", band)):
        if chosen is not None:
            rows = rows[rows[column] == chosen]
    return rows


def ranked(rows: pd.DataFrame) -> pd.DataFrame:
    """Sort: findings by strength, then flagged ones, then the rest by their p."""
    order = pd.DataFrame(
        {
            "not found": ~rows["significant"],
            "flagged": rows["flagged"].where(rows["significant"], rows["spoiled"]),
            "not checked": ~rows["checked"],
            "p": rows["p_value"].where(~rows["significant"], 0),
            "weakness": -rows["value"],
        }
    )
    return rows.loc[order.sort_values(list(order), kind="stable").index]


def best_sites(rows: pd.DataFrame) -> pd.DataFrame:
    """Rank, and keep one brain channel for each muscle, window and band."""
    rows = ranked(rows)
    again = rows.duplicated(["cortical", "key", "muscle", "band"]) & rows["cortical"]
    return rows[~again]


def worth_drawing(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    """Give one row for each pair and window that gets a panel of its own."""
    few = rows["pair"].nunique() <= _FEW_PAIRS
    each = (ranked if few else best_sites)(rows).drop_duplicates(["key", "pair"])
    if few or each["p_value"].isna().all():
        return each.head(most)
    return each.head(int(np.clip(each["significant"].sum(), 1, most)))


def having(result: Analysis, rows: pd.DataFrame, estimate: str) -> pd.DataFrame:
    """Keep the rows whose pair is in an estimate that not every pair gets."""
    held = {
        (key, pair)
        for key, found in result.estimates.items()
        if estimate in found
        for pair in pairs_of(found[estimate]).named()
    }
    return rows[[at in held for at in zip(rows["key"], pairs_in(rows), strict=True)]]


def among(table: pd.DataFrame, others: pd.DataFrame) -> list[bool]:
    """Tell which rows of a table are also in another, column by column."""
    known = set(map(tuple, others.to_numpy()))
    return [tuple(row) in known for row in table.to_numpy()]


def _check_names(window: Any, windows: list[str], band: Any, bands: list[str]) -> None:
    for kind, name, known in (("window", window, windows), ("band", band, bands)):
        if name is not None:
            check_option(kind, name, known)


def _tested_values(rows: pd.DataFrame) -> Any:
    name = "rho" if "rho" in rows else "mean_debiased"
    values = rows.reindex(columns=[name, f"{name}_low", f"{name}_high"]).to_numpy(float)
    if "mean_debiased_envelope" in rows:
        # A published protocol's own outcome, and its interval, are without the control.
        tested = rows["mean_debiased_envelope"].to_numpy(float)
        other = np.isfinite(tested) & (tested != values[:, 0])
        values = np.where(other[:, None], tested[:, None] * [1, np.nan, np.nan], values)
    return values


def _doubts(result: Analysis, rows: pd.DataFrame) -> list[frozenset[str]]:
    if "problems" in rows:
        cells = rows.reindex(columns=["problems", "cured"]).to_numpy()
        found = [{*causes_in(named)} - {*causes_in(cured)} for named, cured in cells]
    else:  # a result stored without that column
        flags = rows.reindex(columns=["crosstalk", "mains", "timing"])
        raised = flags.astype("boolean").fillna(False).to_numpy(bool)
        found = [set(flags.columns[row]) for row in raised]
    if (quality := result.tables.get("quality")) is not None:
        keys = ["window", "seed", "target"]
        few = quality.loc[quality["dominated"], [*keys, "dominated_band"]]
        dominated = set(map(tuple, few.to_numpy()))
        for doubts, at in zip(found, rows[[*keys, "band"]].to_numpy(), strict=True):
            # A pair without EMG needs no second explanation.
            if tuple(at) in dominated and not doubts - _ONLY_MIMIC:
                doubts.add("dominated")
    _pass_to_unchecked_sites(rows, found)
    return [frozenset(doubts) for doubts in found]


def _pass_to_unchecked_sites(rows: pd.DataFrame, doubts: list[set[str]]) -> None:
    """Of a cap only each muscle's best site is checked; the others share its flags."""
    if rows["checked"].all() or not rows["cortical"].any():
        return
    cortical = rows.reset_index(drop=True).query("cortical")
    for _, sites in cortical.groupby(["key", "muscle", "band"], sort=False):
        if len(checked := sites[sites["checked"]]):
            shared = doubts[checked["value"].idxmax()]
            for i in sites.index[~sites["checked"]]:
                doubts[i] |= shared
