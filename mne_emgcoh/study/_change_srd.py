"""Finding the SRD of a study that holds for one person's measurement."""

from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, listing
from .._logging import collect_warnings
from ..cohort._agreement import individual_change
from ..protocol._protocol import Protocol
from ._change_matching import (
    FREE_OF_COUNT,
    differences,
    keyed,
    same_measurement,
    text_in,
    too_unequal,
)
from ._result import Study
from .tables._legs import AFFECTED


class UnsoundError(Exception):
    """One figure cannot be given; the message says why. The others still may be."""


class Reference:
    """The part of a study that was analysed as the person was."""

    def __init__(self, study: Study, protocol: Protocol):
        self.study = study
        self.protocol = _same_protocol(study, protocol)
        summary = study.summary
        used = (summary["protocol"] == self.protocol.name) & ~summary["excluded"]
        self.summary = keyed(summary[used])

    def rows_like(self, row: Any) -> pd.DataFrame:
        """Give the study's rows of this pair, window and band, on every leg."""
        rows = same_measurement(self.summary, row)
        if rows.empty:
            raise UnsoundError("The study lacks this pair, window or band.")
        theirs = rows.iloc[0]
        if (theirs["fmin"], theirs["fmax"]) != (row["fmin"], row["fmax"]):
            raise UnsoundError(
                f"The study's band {row['band']!r} is {theirs['fmin']:g} to "
                f"{theirs['fmax']:g} Hz, not {row['fmin']:g} to {row['fmax']:g} Hz."
            )
        if "envelope_control" in rows:
            check_control(row, rows["envelope_control"], "The study")
        return rows

    def judge(
        self, before: Any, after: Any, outcome: str, notes: list[str]
    ) -> dict[str, Any]:
        """Set a change against its SRD; whatever makes that doubtful joins notes."""
        rows, by = self.rows_like(after), self.study.settings["by"]
        limits = self.study.tables["reliability"]
        limits = limits[(limits["value"] == outcome) & (limits["srd"] > 0)]
        limits = limits.merge(_of_leg(rows, after, by, notes)[by].drop_duplicates())
        if limits.empty:
            raise UnsoundError(f"The study has no SRD above 0 for this {outcome}.")
        # Which condition this was, or which leg is affected, is not known here.
        judged = []
        for _, limit in limits.iterrows():
            with collect_warnings(quiet=True):  # worded below, for one person
                found = individual_change(before[outcome], after[outcome], limit)
            judged.append((found.iloc[0], limit))
        result, limit = max(judged, key=lambda each: each[0]["threshold"])
        if limit["basis"] == "split-half" and outcome not in FREE_OF_COUNT:
            raise UnsoundError(
                f"The study has only a split-half SRD, and a half's {outcome} is not "
                "on the scale of a whole visit's."
            )
        theirs = limit["n_segments"]
        if pd.isna(theirs):
            theirs = rows["n_segments"].median()
        _check_counts(before, after, round(theirs), outcome, notes)
        if limit["basis"] == "split-half":
            notes.append(
                "The SRD is split-half, from a single visit. It leaves out electrode "
                "placement and day-to-day change, so the threshold is too low."
            )
        elif limit["session_p"] <= 0.05:
            notes.append(
                "The study found a shift between visits that is common to its people. "
                "The SRD leaves it out, so an unchanged person may seem to change."
            )
        if "exactly" in text_in(limit, "note"):
            notes.append(
                f"Most of the study's values of {outcome} are equal, so its SRD is "
                "not to be trusted."
            )
        labels = [limit[c] for c in ("condition", "leg", "side") if c in by]
        source = [limit["basis"], f"{limit['n_subjects']:.0f} people", *labels]
        if len(judged) > 1:
            source.append(f"the largest of {len(judged)}")
        return {
            **result[["srd", "threshold", "verdict"]],
            "n_segments_srd": round(theirs),
            "srd_from": ", ".join(filter(None, source)),
        }


def check_control(row: Any, theirs: Any, who: str) -> None:
    """Refuse a reference that had another envelope control, if both are known."""
    ours = text_in(row, "envelope_control")
    others = {name for name in theirs if isinstance(name, str) and name} - {ours}
    if ours and others:
        raise UnsoundError(
            f"{who} had the envelope control {listing(sorted(others))}, not {ours!r}, "
            "which by itself shifts coherence."
        )


def _same_protocol(study: Study, protocol: Protocol) -> Protocol:
    nearest = min(
        study.protocols.values(),
        key=lambda p: (
            len(differences(protocol, p)),
            p.bands != protocol.bands,
            p.name != protocol.name,
        ),
    )
    if unlike := differences(protocol, nearest):
        raise InputError(
            f"The person's protocol {protocol.name!r} differs from the study's "
            f"{nearest.name!r} in {', '.join(unlike)}, so the study's SRD does not "
            "hold. Analyse both visits with the study's protocol; 'mne-emgcoh change' "
            "does that if you give it the recordings."
        )
    return nearest


def _of_leg(
    rows: pd.DataFrame, row: Any, by: list[str], notes: list[str]
) -> pd.DataFrame:
    """Keep the patients' legs if the study has them, or else the person's own."""
    if "leg" in by and rows["leg"].isin(AFFECTED).any():
        return rows[rows["leg"].isin(AFFECTED)]
    return on_same_side(rows, row, notes)


def on_same_side(rows: pd.DataFrame, row: Any, notes: list[str]) -> pd.DataFrame:
    """Keep the rows of the person's leg, unless the study has only the other."""
    same = rows["body_side"] == row["body_side"]
    if same.any():
        return rows[same]
    if row["body_side"] and (rows["body_side"] != "").any():
        notes.append("The study measured this pair only on the other leg.")
    return rows


def _check_counts(
    before: Any, after: Any, theirs: int, outcome: str, notes: list[str]
) -> None:
    ours = np.array([before["n_segments"], after["n_segments"]])
    counts = (
        f"The visits have {ours[0]} and {ours[1]} segments, and the study's SRD rests "
        f"on {theirs}."
    )
    if outcome not in FREE_OF_COUNT and (ours != theirs).any():
        text = f"{counts} The count by itself shifts {outcome}."
        if too_unequal(*ours, theirs):
            raise UnsoundError(text)
        notes.append(text)
    elif ours.min() < theirs:
        text = f"{counts} With fewer, the error is larger than the SRD says."
        if too_unequal(ours.min(), theirs):
            raise UnsoundError(text)
        notes.append(text)
