"""Which recordings have which problems, and which of these exclude."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ..._errors import listing
from ..._logging import warn
from ...health._table import LEFT_OUT, NOT_RUN, PROBLEMS, applies, causes_in
from ...protocol._protocol import Protocol
from ..manifest._manifest import Manifest
from ..running._per_recording import RecordingResult
from ..running._two_passes import RecordingKey

EXCLUDED, FLAGGED = "excluded", "flagged"
STATES = (EXCLUDED, FLAGGED, LEFT_OUT, NOT_RUN)  # of a cell, the gravest first
_PAIR = ["recording", "protocol", "window", "seed", "target"]


def remaining(summary: pd.DataFrame) -> list[list[str]]:
    """Give each row's causes, without those that were cured."""
    return [
        [cause for cause in causes_in(named) if cause not in causes_in(cured)]
        for named, cured in zip(summary["problems"], summary["cured"], strict=True)
    ]


def excluding_causes(
    summary: pd.DataFrame,
    manifest: Manifest,
    protocols: Mapping[str, Protocol],
    exclude: Sequence[str],
) -> pd.Series:
    """Give the causes for which each row is excluded, with all bands of its window."""
    sources = manifest.sources
    found: dict[tuple[object, ...], set[str]] = {}
    for row, causes in zip(summary.itertuples(), remaining(summary), strict=True):
        own = found.setdefault(tuple(getattr(row, name) for name in _PAIR), set())
        own |= set(causes) & set(exclude)
        ignored = (*protocols[row.protocol].ignore, *sources[row.recording].ignore)
        # Channels without EMG can share a signal too, which goes by its true cause.
        if row.crosstalk and "crosstalk" in {*exclude} - {*ignored, *causes}:
            own |= set(causes) & {"electrode", "not_raw"}
    keys = summary[_PAIR].itertuples(index=False, name=None)
    named = [";".join(c for c in PROBLEMS if c in found[key]) for key in keys]
    return pd.Series(named, summary.index, dtype=str)


def problem_tables(
    manifest: Manifest,
    results: Mapping[RecordingKey, RecordingResult],
    summary: pd.DataFrame,
    excluding: pd.Series,
) -> dict[str, pd.DataFrame]:
    """Give the table of recording by problem, and every recording's health table."""
    labels = manifest.table[[*manifest.labels, "file"]]
    rows, health = [], []
    groups = summary.groupby(["recording", "protocol"]).groups
    for (index, protocol), result in sorted(results.items(), key=lambda x: x[0][0]):
        own, table = summary.loc[groups[index, protocol]], result.health
        skipped = table.loc[table["status"] == NOT_RUN, "cause"]
        task = result.parts[0]["segments"]
        states = {
            EXCLUDED: {c for cell in excluding[own.index] for c in causes_in(cell)},
            FLAGGED: {cause for causes in remaining(own) for cause in causes},
            LEFT_OUT: {c for cell in own["cured"] for c in causes_in(cell)},
            NOT_RUN: {cause for cause in skipped if applies(cause, task)},
        }
        who = {"recording": index, **labels.iloc[index], "protocol": protocol}
        rows.append(
            who | {c: next((s for s in STATES if c in states[s]), "") for c in PROBLEMS}
        )
        health.append(pd.DataFrame(who, index=table.index).join(table))
    return {
        "problems": pd.DataFrame(rows),
        "health": pd.concat(health, ignore_index=True),
    }


def flagged_recordings(problems: pd.DataFrame) -> list[str]:
    """Give a line for each recording with a problem."""
    lines = []
    for _, rows in problems.groupby("recording", sort=False):
        found = [
            f"{cause} ({state})"
            for cause in PROBLEMS
            for state in STATES[:-1]
            if (rows[cause] == state).any()
        ]
        if found:
            row = rows.iloc[0]
            who = f"{row['file']} (subject {row['subject']}, session {row['session']})"
            lines.append(f"{who}: {', '.join(found)}")
    return lines


def warn_of_filters(manifest: Manifest, protocols: Mapping[str, Protocol]) -> None:
    """Warn if the manifest gives recordings different high-passes."""
    for protocol in protocols.values():
        used = {source.l_freq or protocol.l_freq or 0 for source in manifest.sources}
        if len(used) > 1:
            warn(
                "The recordings differ in their high-pass "
                f"({listing(f'{x:g} Hz' for x in sorted(used))}), which by itself "
                "changes coherence. Give all the same one with --l-freq."
            )
