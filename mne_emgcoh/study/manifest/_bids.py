"""The manifest that a BIDS dataset implies."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import pandas as pd

from ..._errors import InputError, listing
from ..._logging import warn
from ...io.binary.bids import _sidecars
from ...io.text._small_tables import fold, read_cells
from ._session_order import are_numbered, order_sessions

_ENTITIES = {
    "sub": "subject",
    "ses": "session",
    "task": "task",
    "acq": "acquisition",
    "recording": "recording",
    "proc": "processing",
    "run": "run",
}


def list_bids(root: Path, reserved: Sequence[str], join_runs: bool) -> pd.DataFrame:
    """List the recordings as text cells, with the columns of participants.tsv."""
    if not (root / "dataset_description.json").is_file():
        raise InputError(
            f"{root} is a folder with no dataset_description.json, so no BIDS root. "
            "Give the manifest's own file, or the top folder of a BIDS dataset."
        )
    paths = _recordings(root)
    rows = [[_sidecars.entities(p).get(key, "") for key in _ENTITIES] for p in paths]
    names = pd.DataFrame(rows, columns=list(_ENTITIES.values()), dtype=str)
    cells = pd.DataFrame(
        {
            "subject": names["subject"],
            "session": names["session"].replace("", "1"),
            "condition": _conditions(names, join_runs),
            "file": [path.relative_to(root).as_posix() for path in paths],
        },
        dtype=str,
    )
    if join_runs:
        cells["trial"] = names["run"].replace("", "1")
    cells = _in_order_of_visits(cells, root)
    if (table := root / "participants.tsv").is_file():
        people = read_cells(
            table, required=["participant_id"], optional=["group", "side", "affected"]
        )
        subjects = people.pop("participant_id").str.removeprefix("sub-")
        if subjects.duplicated().any():
            raise InputError(f"{table} lists a participant twice. Keep one row.")
        # What describes a person must not be taken for an option of the readers.
        taken = {*cells, *reserved, "trial"} - {"side"}
        people.columns = [f"participant_{c}" if fold(c) in taken else c for c in people]
        people = people.set_index(subjects).replace("n/a", "")
        cells = cells.join(people.loc[:, (people != "").any()], on="subject").fillna("")
    return cells.set_axis(pd.RangeIndex(1, len(cells) + 1, name="recording"))


def _recordings(root: Path) -> list[Path]:
    """Find the EMG recordings or, if there are none, EEG or MEG that may hold EMG."""
    visits = sorted([*root.glob("sub-*"), *root.glob("sub-*/ses-*")])
    visits = [v for v in visits if "sub-emptyroom" not in v.relative_to(root).parts]
    found = {
        kind: [path for visit in visits for path in _sidecars.recordings(visit, kind)]
        for kind in _sidecars.MODALITIES
    }
    held = [kind for kind, paths in found.items() if paths]
    if not held:
        raise InputError(
            f"{root} holds no EMG, EEG, MEG or iEEG recording. Check the folder."
        )
    if unused := [f"{kind}/" for kind in held[1:]]:
        warn(
            f"Only the recordings in {held[0]}/ are analysed; those in "
            f"{listing(unused)} are not used, because scans.tsv does not align "
            "devices closely enough for coherence. To use them, write a manifest with "
            "the columns 'companions' and 'sync' or 'offsets'."
        )
    return found[held[0]]


def _in_order_of_visits(cells: pd.DataFrame, root: Path) -> pd.DataFrame:
    """Sort the rows, because a study takes sessions in the order of their rows."""
    times = {
        str(subject): _times(root / f"sub-{subject}", list(rows["session"].unique()))
        for subject, rows in cells.groupby("subject")
    }
    order = order_sessions(list(cells["session"]), times)
    # Session by session, the order holds even if the first subject lacks a visit.
    keys = ["subject", "rank"] if are_numbered(order) else ["rank", "subject"]
    ranked = cells.assign(rank=cells["session"].map(order.index))
    return ranked.sort_values([*keys, "file"]).drop(columns="rank")


def _times(subject: Path, sessions: list[str]) -> dict[str, datetime]:
    """Give the sessions' times from sessions.tsv, or from scans.tsv if it has more."""
    stated: dict[str, list[str]] = {}
    if (table := subject / f"{subject.name}_sessions.tsv").is_file():
        for row in _sidecars.read_tsv(table).to_dict("records"):
            session = row.get("session_id", "").removeprefix("ses-")
            stated[session] = [row.get("acq_time", "")]
    scanned = {
        session: [
            time
            for scans in (subject / f"ses-{session}").glob("*_scans.tsv")
            for time in _sidecars.scan_times(scans).values()
        ]
        for session in sessions
    }
    # The two are not mixed, as only one of them may have been anonymised.
    readings = []
    for cells in (stated, scanned):
        times = {
            s: [*filter(None, map(_sidecars.read_time, cells.get(s, [])))]
            for s in sessions
        }
        readings.append({s: min(each) for s, each in times.items() if each})
    return max(readings, key=lambda times: len(set(times.values())))


def _conditions(table: pd.DataFrame, join_runs: bool) -> list[str]:
    """Name each by its task, and by what else tells one visit's files apart."""
    names, keys = table["task"].replace("", "task"), ["subject", "session", "task"]
    runs = [] if join_runs else ["run"]
    for entity in ("acquisition", "recording", "processing", *runs):
        if (table.groupby(keys)[entity].nunique() > 1).any():
            names += table[entity].map(lambda x, e=entity: x and f" {e}-{x}")
            keys.append(entity)
    if "run" in keys:
        warn(
            "A visit's runs are analysed apart, as conditions. If they are trials of "
            "one task, pool them with join_runs=True (--join-runs)."
        )
    return list(names)
