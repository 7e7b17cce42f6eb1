"""All recordings' results as tidy tables, with what is left out and why."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError, listing
from ..._gait_labels import BOTH
from ..._logging import collect_warnings, warn
from ...protocol._protocol import Protocol, outcomes_of
from ...spectral._containers import pairs_of
from ...stats.bands._summary import OUTCOMES
from ..manifest._manifest import Manifest
from ..running._per_recording import (
    AMPLITUDES,
    GAIT,
    RecordingResult,
    WindowResult,
)
from ..running._two_passes import PassResults, RecordingKey
from ._legs import name_legs, settle_taken_twice, taken_twice, warn_of_mixed_groups
from ._problems import excluding_causes, problem_tables, warn_of_filters

WHAT = ["protocol", "window", "seed", "target", "band"]
ROW = ["recording", "protocol", "window", "seed", "target"]
_RESERVED = ("recording", "protocol", "window", "side", "excluded", "value")


@dataclass
class Cohort:
    """What the statistics work on."""

    manifest: Manifest
    protocols: dict[str, Protocol]
    results: dict[RecordingKey, RecordingResult]
    tables: dict[str, pd.DataFrame]
    covariates: list[str]
    ends: dict[str, tuple[str, str]]  # by ``muscles``: the two, without their side

    @cached_property
    def by(self) -> list[str]:
        """The columns that tell one measurement from another."""
        manifest, summary = self.manifest, self.tables["summary"]
        condition = ["condition"] if "condition" in manifest.labels else []
        by_muscles = ["protocol", "window", "muscles", "band"]
        each = summary.groupby(["recording", "protocol"])
        if (
            manifest.affected is not None
            or any(source.side == BOTH for source in manifest.sources)
            or (each["side"].nunique() > 1).any()
        ):
            return [*condition, "leg", *by_muscles]
        if manifest.both_sides:
            return [*condition, "side", *WHAT]
        # Each person's one leg: TA_left here and TA_right there are one measurement.
        pairs = summary.drop_duplicates(["recording", "seed", "target"])
        renamed = (
            pairs.drop_duplicates(["seed", "target"])["muscles"].duplicated().any()
        )
        if renamed and not pairs.duplicated(["recording", "muscles"]).any():
            return [*condition, *by_muscles]
        return [*condition, *WHAT]

    @cached_property
    def _windows(self) -> dict[tuple[Any, ...], WindowResult]:
        return {
            (*which, found.window, *pair): found
            for which, result in self.results.items()
            for found in result.windows
            for pair in pairs_of(found.coherency).named()
        }

    def with_ends(self, table: pd.DataFrame) -> pd.DataFrame:
        """Give a table by ``muscles`` the columns ``seed`` and ``target`` as well."""
        if "muscles" not in table or "seed" in table:
            return table
        table, at = table.copy(), list(table.columns).index("muscles")
        for i, name in enumerate(("seed", "target")):
            table.insert(at + 1 + i, name, [self.ends[m][i] for m in table["muscles"]])
        return table

    def kept(self, name: str) -> pd.DataFrame:
        """Give the rows of a table that enter the statistics."""
        table = self.tables.get(name, self.tables["summary"].head(0))
        return table[~table["excluded"]]

    def window_of(self, row: Any) -> WindowResult:
        """Give the result that holds the pair and window of a table's row."""
        return self._windows[tuple(getattr(row, name) for name in ROW)]

    def per_outcome(
        self, what: str, table: pd.DataFrame, compute: Callable[..., pd.DataFrame]
    ) -> pd.DataFrame:
        """Stack ``compute(rows, outcome)`` over the protocols and their outcomes."""
        return stack(
            attempt(what, compute, having, outcome)
            for name, rows in table.groupby("protocol", sort=False)
            for outcome in outcomes_of(self.protocols[str(name)])
            if len(having := self._having(rows, outcome))
        )

    def _having(self, rows: pd.DataFrame, outcome: str) -> pd.DataFrame:
        """Drop the measurements that lack an outcome, as a band without tremor does."""
        if outcome in OUTCOMES or outcome not in rows:
            return rows
        keys = [name for name in self.by if name in rows]
        known = rows["subject"].where(rows[outcome].notna())
        return rows[known.groupby([rows[k] for k in keys]).transform("nunique") > 1]


def attempt(what: str, compute: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """Compute something or say why not; its own caveats stay in its note column."""
    try:
        with collect_warnings(quiet=True):
            return compute(*args, **options)
    except InputError as error:
        warn(f"{what} could not be computed in full: {error}")
        return None


def stack(tables: Any) -> pd.DataFrame:
    """Concatenate the tables that exist and have rows."""
    found = [table for table in tables if table is not None and len(table)]
    return pd.concat(found, ignore_index=True) if found else pd.DataFrame()


def with_labels(table: Any, labels: dict[str, Any]) -> Any:
    """Put constant columns before a table's own."""
    if table is None:
        return None
    return pd.concat([pd.DataFrame(labels, index=table.index), table], axis=1)


def groups(table: pd.DataFrame, by: list[str]) -> Iterator[tuple[dict, pd.DataFrame]]:
    """Go through a table's groups in order of appearance, with their labels."""
    for labels, rows in table.groupby(by, sort=False):
        yield dict(zip(by, labels, strict=True)), rows


def assemble(
    manifest: Manifest,
    protocols: list[Protocol],
    done: PassResults,
    exclude: Sequence[str],
) -> Cohort:
    """Label the results, and mark the rows that the statistics leave out."""
    if not done.results:
        (index, _), reason = min((done.failed | done.too_short).items())
        raise InputError(
            f"No recording could be analysed. {manifest.describe(index)}: {reason}"
        )
    tables = _stacked(done.results)
    summary = tables["summary"]
    named = {protocol.name: protocol for protocol in protocols}
    excluding = excluding_causes(summary, manifest, named, exclude)
    summary["excluded"] = excluding != ""
    if manifest.affected is not None:
        affected = summary["recording"].map(manifest.affected.__getitem__)
        summary["leg"] = name_legs(summary["leg"], affected)
    marks = summary[[*ROW, "side", "muscles", "leg", "excluded"]].drop_duplicates(ROW)
    labels = manifest.table[manifest.labels].rename_axis("recording").reset_index()
    for name, table in tables.items():
        table = table if name == "summary" else table.merge(marks, "left", ROW)
        table = table.merge(labels, "left", "recording")
        first = [*labels, "side", *WHAT, "muscles", "leg"]
        tables[name] = table[first + [c for c in table if c not in first]]
    extra = _covariates(manifest, tables["summary"])
    summary = tables["summary"] = tables["summary"].join(extra, on="recording")
    tables |= _accounts(manifest, done, summary, excluding)
    tables |= problem_tables(manifest, done.results, summary, excluding)
    numbers = [*extra.select_dtypes("number"), *GAIT, *AMPLITUDES]
    covariates = [c for c in numbers if c in summary and summary[c].nunique() > 1]
    cohort = Cohort(
        manifest, named, done.results, tables, covariates, done.spelling.ends
    )
    settle_taken_twice(taken_twice(summary, done.signals), tables, "leg" in cohort.by)
    warn_of_mixed_groups(summary)
    _warn_of_losses(cohort, "crosstalk" not in exclude)
    warn_of_filters(manifest, named)
    _warn_of_differences(cohort)
    return cohort


def _stacked(results: dict[RecordingKey, RecordingResult]) -> dict[str, pd.DataFrame]:
    parts: dict[str, list[pd.DataFrame]] = {}
    for (index, protocol), result in results.items():
        for found in result.windows:
            labels = {"recording": index, "protocol": protocol, "window": found.window}
            for name, table in found.tables.items():
                parts.setdefault(name, []).append(with_labels(table, labels))
    tables = {name: pd.concat(each, ignore_index=True) for name, each in parts.items()}
    summary = tables["summary"]
    unmeasured = [c for c in GAIT if c in summary and summary[c].isna().all()]
    return tables | {"summary": summary.drop(columns=unmeasured)}


def _covariates(manifest: Manifest, summary: pd.DataFrame) -> pd.DataFrame:
    """Give the manifest's other columns, under names that the results do not use."""
    names, taken = {}, {*summary, *_RESERVED, *GAIT, *AMPLITUDES}
    for name in [c for c in manifest.covariates if c in taken]:
        names[name] = f"manifest_{name}"
        while names[name] in manifest.table:
            names[name] += "_"
        warn(
            f"The results have their own column {name!r}, so the manifest's is "
            f"called {names[name]!r}."
        )
    return manifest.table[["file", *manifest.covariates]].rename(columns=names)


def _accounts(
    manifest: Manifest, done: PassResults, summary: pd.DataFrame, excluding: pd.Series
) -> dict[str, pd.DataFrame]:
    """Tabulate failures, exclusions, warnings and counts."""
    labels = manifest.table[[*manifest.labels, "file"]]

    def table(texts: Any, column: str = "reason") -> pd.DataFrame:
        rows = sorted(((*slot, text) for slot, text in texts), key=lambda row: row[0])
        found = pd.DataFrame(rows, columns=["recording", "protocol", column])
        found = found.astype({"recording": np.int64, "protocol": str, column: str})
        found = found.join(labels, on="recording")
        return found[["recording", *labels, "protocol", column]]

    failures = table(done.failed.items())
    kinds = excluding.str.replace("crosstalk", "cross-talk")
    flagged = summary.assign(kind=kinds)[summary["excluded"]].drop_duplicates(ROW)
    columns = [*failures.columns[:-1], "window", "seed", "target", "kind", "reason"]
    exclusions = stack(
        [
            failures.assign(kind="failed"),
            table(done.too_short.items()).assign(kind="too short"),
            flagged.assign(reason=flagged["verdict"])[columns],
        ]
    )
    notes = [(s, text) for s, r in done.results.items() for text in r.warnings]
    trials = stack(
        with_labels(
            each, {"recording": i, **labels.iloc[i].drop("file"), "protocol": name}
        )
        for (i, name), result in done.results.items()
        for each in result.trials
    )
    return ({"trials": trials} if len(trials) else {}) | {
        "failures": failures,
        "exclusions": exclusions.reindex(columns=columns),
        "warnings": table(notes, "warning"),
        "counts": pd.DataFrame(done.counts),
    }


def _warn_of_losses(cohort: Cohort, keep: bool) -> None:
    tables, describe = cohort.tables, cohort.manifest.describe
    exclusions = tables["exclusions"]
    for table, column, what, where in (
        (tables["failures"], "reason", "failed", "failures"),
        (exclusions[exclusions["kind"] == "too short"], "reason", "were left out", ""),
        (tables["warnings"], "warning", "gave warnings", "warnings"),
    ):
        if len(table):
            warn(
                f"{table['recording'].nunique()} of {len(cohort.manifest.sources)} "
                f"recordings {what}; see the table of {where or 'exclusions'}. The "
                f"first is {describe(table['recording'].iloc[0])}: "
                f"{table[column].iloc[0]}"
            )
    flagged = tables["summary"][tables["summary"]["problems"].str.contains("crosstalk")]
    if len(flagged):
        pairs = listing((flagged["seed"] + ":" + flagged["target"]).unique(), 4)
        fate = (
            "They were kept as asked, so the statistics may describe the electrodes."
            if keep
            else "Those rows stay in the summary, marked as excluded, and are left out "
            "of the statistics; keep_crosstalk=True (--keep-crosstalk) keeps them."
        )
        count = flagged["recording"].nunique()
        warn(f"Cross-talk is suspected in {pairs} in {count} recording(s). {fate}")


def _warn_of_differences(cohort: Cohort) -> None:
    """Name what differs between recordings and could pass for a change."""
    summary = cohort.tables["summary"]
    about = [part for result in cohort.results.values() for part in result.parts]
    if len(rates := sorted({round(info["sfreq"]) for info in about})) > 1:
        warn(
            f"The recordings differ in sampling rate ({listing(rates)} Hz), and so "
            "perhaps in bandwidth. Check that this does not follow group or visit."
        )
    units = {item for info in about for item in info["units"].items()}
    if len(units) > len(dict(units)):
        warn("A channel's unit differs between recordings; amplitudes do not compare.")
        cohort.covariates[:] = [c for c in cohort.covariates if c not in AMPLITUDES]
    sides = summary[summary["side"] != ""].groupby("subject")["side"].nunique()
    if not {"side", "leg"} & set(cohort.by) and (sides > 1).any():
        warn(
            f"Subject {listing(sides.index[sides > 1])} has the right leg in some "
            "recordings and the left in others, and these are compared."
        )
    for labels, rows in groups(summary, ["protocol"]):
        pairs = rows["seed"] + ":" + rows["target"]
        pairs = rows["muscles"] if "muscles" in cohort.by else pairs
        counts = rows.groupby(pairs)["recording"].nunique()
        if len(rare := counts[counts < rows["recording"].nunique()]):
            warn(
                f"Some recordings lack the pair {listing(rare.index, 4)}"
                f" under {labels['protocol']}. Check that channels are named alike."
            )
