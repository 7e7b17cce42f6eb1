"""One person's two visits, against a study's SRD and against norms."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._envelope_controls import STRICT
from .._errors import InputError, listing
from .._gait_labels import read_names
from .._logging import collect_warnings, warn
from ..analysis._result import Analysis
from ..analysis.prepare._gait_events import uses_zeni
from ..analysis.prepare._unit_pools import in_words
from ..analysis.prepare.channels._names import MuscleNames, describe_matches, name_key
from ..analysis.prepare.channels._roles import pairs_in
from ..cohort._norms import Norms
from ..protocol._protocol import Protocol, outcomes_of
from ._change_matching import FREE_OF_COUNT, differences, keyed, text_in
from ._change_norms import Placing, centiles, from_file, from_study
from ._change_srd import Reference, UnsoundError
from ._result import Study

NOT_TESTED, UNKNOWN = "not tested", "unknown"
_KEY = ["pair_key", "body_side", "side", "window", "band"]
_FLAGS = ("crosstalk", "mains")  # stand in where a summary has no ``problems``
_COLUMNS = (
    *("muscles", "leg", "seed", "target", "window", "band", "value"),
    *("before", "after", "change", "srd", "threshold", "verdict"),
    *("centile_before", "centile_after", "n_segments_before", "n_segments_after"),
    *("n_segments_srd", "srd_from", "norms_from", "doubtful", "note"),
)

_DIRECTED = ("psi", "granger")  # these change sign with the order of a pair


@dataclass(frozen=True)
class Change:
    """The comparison: a row for each pair, leg, window, band and outcome."""

    table: pd.DataFrame
    warnings: list[str]
    protocol: str
    names: tuple[str, str]  # of the two recordings
    simulated: bool


def compare_visits(
    before: Analysis, after: Analysis, study: Study | None, norms: Norms | None
) -> Change:
    """Compare two analyses; refuse if unsound as a whole, and else say so by row."""
    with collect_warnings(quiet=True) as said:
        _check_alike(before, after)
        first, second = _paired(before, after)
        reference = None if study is None else Reference(study, after.protocol)
        if study and study.settings["simulated"] and not after.recording["simulated"]:
            warn("The study is simulated, so it says nothing of a real person's error.")
        given: dict[Any, Placing] = {}
        has_norms = not after.protocol.motor_units
        if norms is not None and not has_norms:
            raise InputError(
                "Norms are of EMG coherence, and do not hold for motor units. Leave "
                "them out; a study of motor units can judge the change."
            )
        if norms is not None:
            placing, described = from_file(norms, second, after.protocol)
            given = dict.fromkeys(described, placing)
        protocol = reference.protocol if reference else after.protocol
        rows: list[dict[str, Any]] = []
        for i in second.index:
            a, b = first.loc[i], second.loc[i]
            found = {
                outcome: _judged(a, b, outcome, reference)
                for outcome in outcomes_of(protocol)
                # A band without a tremor has no frequency to compare.
                if pd.notna([a.get(outcome), b.get(outcome)]).any()
            }
            if i in given or (reference and norms is None and has_norms):
                _place(found, a, b, given.get(i) or reference)
            rows += found.values()
        for note in dict.fromkeys(note for row in rows for note in row["note"]):
            _warn_once(note, rows)
    for text in said:  # once, however many rows gave it
        warn(text)
    table = pd.DataFrame(rows).reindex(columns=list(_COLUMNS))
    table["note"] = [" ".join(dict.fromkeys(notes)) for notes in table["note"]]
    table = table.astype({"n_segments_srd": "Int64"})
    for column in ("srd_from", "norms_from"):
        table[column] = [
            text if isinstance(text, str) else "" for text in table[column]
        ]
    simulated = before.recording["simulated"] or after.recording["simulated"]
    names = before.recording["name"], after.recording["name"]
    return Change(table, said, protocol.name, names, simulated)


def _as_run(result: Analysis) -> Protocol:
    """Give the protocol in today's words, in which version 1's control is strict."""
    if result.recording.get("envelope_control") == STRICT:
        return result.protocol.replace(detrend=STRICT)
    return result.protocol


def _check_alike(before: Analysis, after: Analysis) -> None:
    if unlike := differences(_as_run(before), _as_run(after)):
        raise InputError(
            f"The two visits were analysed with other settings: {', '.join(unlike)}. "
            "That by itself changes coherence. Analyse both with one protocol."
        )
    tasks = before.recording["segments"], after.recording["segments"]
    if tasks[0] != tasks[1]:
        raise InputError(
            f"The visit before was cut into {tasks[0]!r} segments, and the one after "
            f"into {tasks[1]!r} ones. Give both the same kind of events."
        )
    origins = before.recording.get("events"), after.recording.get("events")
    if tasks[0] == "cycle" and origins[0] != origins[1]:
        warn(
            f"The cycles were marked from the {origins[0]} before, and from the "
            f"{origins[1]} after. Check that they start at the same point."
        )
    if origins == ("markers", "markers") and _by_zeni(before) != _by_zeni(after):
        warn(
            "One visit's gait events were timed from markers by the rule of an earlier "
            "release, which can pass for a change. Analyse that recording again."
        )
    rates = round(before.recording["sfreq"]), round(after.recording["sfreq"])
    if rates[0] != rates[1]:
        warn(
            f"The visits were sampled at {rates[0]} and {rates[1]} Hz. Another device "
            "or bandwidth can pass for a change."
        )


def _by_zeni(result: Analysis) -> bool:
    """Tell whether events from markers were Zeni's, as all were before release 0.3."""
    earlier = result.versions.get("mne-emgcoh", "").startswith(("0.1.", "0.2."))
    return earlier or uses_zeni(result.protocol)


def _labelled(result: Analysis, names: MuscleNames, other: Analysis) -> pd.DataFrame:
    rows = keyed(result.summary)
    # A visit with one leg alone may need the other to show that LTA has a side.
    own = read_names(result.recording["units"])
    both = read_names(dict.fromkeys([*own, *other.recording["units"]]))
    channels = {name: each if each.side else both[name] for name, each in own.items()}
    rows["muscles"] = [
        in_words(*pair) if result.protocol.motor_units else names.label(pair, channels)
        for pair in pairs_in(rows)
    ]
    # Both directions of one pair have the same coherence.
    rows["ends"] = [frozenset(pair) for pair in pairs_in(rows)]
    rows = rows.drop_duplicates(["ends", *_KEY])
    if len(twice := rows[rows.duplicated(_KEY, keep=False)]):
        raise InputError(
            f"The pairs {listing(dict.fromkeys(map(':'.join, pairs_in(twice))))} seem "
            "to be the same muscles. Analyse only one, or tell them apart (--rename)."
        )
    return rows.set_index(_KEY, drop=False).rename_axis([None] * len(_KEY))


def _paired(before: Analysis, after: Analysis) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the rows that both visits have, in the same order."""
    names = MuscleNames()
    second, first = _labelled(after, names, before), _labelled(before, names, after)
    shared = second.index.intersection(first.index, sort=False)
    if shared.empty:
        raise InputError(
            f"The visits share no pair, leg, window and band. Before has "
            f"{_describe(first)}; after has {_describe(second)}. Analyse the same "
            "side and pairs, and match the names with --rename."
        )
    for when, rows in (("before", first), ("after", second)):
        if len(alone := rows.drop(shared)):
            warn(f"Only the visit {when} has {_describe(alone)}, so it is left out.")
    first, second = (t.loc[shared].reset_index(drop=True) for t in (first, second))
    other = (first["fmin"] != second["fmin"]) | (first["fmax"] != second["fmax"])
    if other.any():
        bands = listing(first.loc[other, "band"].unique())
        text = f"The band {bands} has other edges before than after"
        if other.all():
            raise InputError(f"{text}. Analyse both visits with one protocol.")
        warn(f"{text}, so it is left out.")
        first, second = first[~other], second[~other]
    _check_rows(first, second)
    seeds = [[name_key(name)[0] for name in t["seed"]] for t in (first, second)]
    turned = np.where(np.not_equal(seeds[0], seeds[1]), -1, 1)
    first = first.assign(**{c: first[c] * turned for c in _DIRECTED if c in first})
    return first, second


def _check_rows(first: pd.DataFrame, second: pd.DataFrame) -> None:
    respelled = {}
    for i in first.index:
        a, b = first.loc[i], second.loc[i]
        controls = text_in(a, "envelope_control"), text_in(b, "envelope_control")
        if all(controls) and controls[0] != controls[1]:
            raise InputError(
                f"The envelope control was {controls[0]!r} before and {controls[1]!r} "
                "after, which by itself shifts coherence. Analyse both recordings "
                "again, with one protocol."
            )
        new = {name_key(name)[0]: name for name in b["ends"] - a["ends"]}
        for name in sorted(a["ends"] - b["ends"]):
            respelled[name] = new.get(name_key(name)[0], name)
    if respelled:
        warn(f"Channels were matched by their names: {describe_matches(respelled)}.")
    value = "rho" if "rho" in first else "mean"
    if (first[value] == second[value]).all():
        warn("Before and after have the same values. Check that they are two visits.")


def measurement_names(rows: Any, *, outcome: bool = False) -> list[str]:
    """Name rows as in "TA-MG, left, swing, beta"."""
    columns = ["muscles", "leg", "window", "band", *["value"] * outcome]
    return [", ".join(filter(None, row)) for row in rows[columns].to_numpy()]


def _describe(rows: pd.DataFrame) -> str:
    return listing(measurement_names(rows.assign(leg=rows["body_side"])), 3)


def _row(before: Any, after: Any, outcome: str) -> dict[str, Any]:
    """Give what needs no reference: the values, and the visits' own problems."""
    notes = []
    for when, row in (("before", before), ("after", after)):
        problems = text_in(row, "problems").replace(";", ", ")
        if "problems" not in row:
            flags = row.reindex(_FLAGS).dropna()
            problems = ", ".join(str(name) for name, on in flags.items() if on)
        if problems:
            notes.append(f"The recording {when} has problems: {problems}.")
    first, second = before.get(outcome, np.nan), after.get(outcome, np.nan)
    counts = before["n_segments"], after["n_segments"]
    if outcome not in FREE_OF_COUNT and counts[0] != counts[1]:
        notes.append(f"Unequal numbers of segments by themselves change {outcome}.")
    return {
        **after[["muscles", "seed", "target", "window", "band"]],
        "leg": after["body_side"],
        "value": outcome,
        "before": first,
        "after": second,
        "change": second - first,
        "verdict": NOT_TESTED,
        "n_segments_before": counts[0],
        "n_segments_after": counts[1],
        "doubtful": bool(notes),
        "note": notes,
    }


def _judged(
    before: Any, after: Any, outcome: str, reference: Reference | None
) -> dict[str, Any]:
    row = _row(before, after, outcome)
    if pd.isna(row["change"]):
        row["note"].append(f"No verdict: only one visit has a value of {outcome}.")
        row["verdict"] = UNKNOWN
    elif reference is not None:
        try:
            row |= reference.judge(before, after, outcome, row["note"])
            row["doubtful"] = bool(row["note"])
            if outcome in ("rho", "pci") and row["verdict"] in ("increase", "decrease"):
                _check_own_error(before, after)
        except UnsoundError as why:
            row["note"].append(f"No verdict: {why}")
            row["verdict"] = UNKNOWN
    return row


def _check_own_error(before: Any, after: Any) -> None:
    """Refuse a change that few units could give, which a study with more would pass."""
    error = ndtri(0.975) * np.hypot(before["rho_se"], after["rho_se"])
    if abs(after["rho"] - before["rho"]) < error:
        raise UnsoundError(
            f"with {before['n_units']} and {after['n_units']} motor units, the change "
            "in rho is within the error of these two recordings."
        )


def _place(
    found: dict[str, dict[str, Any]], before: Any, after: Any, source: Any
) -> None:
    """Add the centiles to the row of the norms' own outcome, in place."""
    notes: list[str] = []
    try:
        if not isinstance(source, Placing):
            source = from_study(source, after, notes)
        placed = centiles(source, before, after, notes)
    except UnsoundError as why:
        [*found.values()][-1]["note"].append(f"No centile: {why}")
        return
    row = found.setdefault(source.outcome, _row(before, after, source.outcome))
    row["note"] += notes
    row |= placed | {"doubtful": row["doubtful"] or bool(notes)}


def _warn_once(note: str, rows: list[dict[str, Any]]) -> None:
    """Warn of a note once, with the measurements that it concerns."""
    every = set(measurement_names(pd.DataFrame(rows)))
    having = pd.DataFrame([row for row in rows if note in row["note"]])
    names = list(dict.fromkeys(measurement_names(having)))
    warn(note if len(names) == len(every) else f"{note} [{listing(names, 2)}]")
