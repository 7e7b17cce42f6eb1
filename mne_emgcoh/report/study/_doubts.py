"""What makes a study's answer doubtful: recordings lost, flagged or unlike."""

import pandas as pd

from ...health._table import PROBLEMS, causes_in, in_words
from ...study.tables._problems import remaining
from ._focus import Focus
from ._words import counted, joined

_NOTABLE_LOSS = 0.9  # of the median count, as for the study's warning
_FEW_SEGMENTS = 20


def losses(focus: Focus) -> list[str]:
    """Say how many recordings failed or were excluded, and why."""
    study, sentences = focus.study, []
    exclusions, total = study.tables["exclusions"], study.settings["n_recordings"]
    for kind, fate in (("failed", "failed"), ("too short", "had too few segments")):
        if count := exclusions.loc[exclusions["kind"] == kind, "recording"].nunique():
            sentences.append(f"{count} of {counted(total, 'recording')} {fate}.")
    pairs = focus.narrowed(exclusions[exclusions["seed"].notna()])
    if len(pairs):
        kinds = pairs["kind"].str.replace("cross-talk", "crosstalk")
        causes = _in_order({cause for kind in kinds for cause in causes_in(kind)})
        count = counted(pairs["recording"].nunique(), "recording")
        sentences.append(f"Pairs were excluded for {in_words(causes)} in {count}.")
    return sentences


def flags(focus: Focus, about: pd.DataFrame) -> list[str]:
    """Name the problems that were kept in the measurements that an answer rests on."""
    rows = focus.kept.merge(about[focus.what].drop_duplicates())
    if "problems" in rows:
        causes = remaining(rows)
    else:  # a study of version 1 has only these flags
        flagged = rows[["crosstalk", "mains"]].eq(True)
        causes = [list(flagged.columns[row]) for row in flagged.to_numpy()]
    having: dict[str, set[int]] = {}
    for recording, own in zip(rows["recording"], causes, strict=True):
        for cause in own:
            having.setdefault(cause, set()).add(recording)
    if not len(focus.leading):  # timing can only explain a finding
        having.pop("timing", None)
    if not having:
        return []
    count = len(set().union(*having.values()))
    each = [
        in_words([cause]) + f" ({len(having[cause])})" * (len(having) > 1)
        for cause in _in_order(set(having))
    ]
    total = counted(rows["recording"].nunique(), "recording")
    return [f"This includes {count} of {total} flagged for {joined(each)}."]


def unlikeness(focus: Focus) -> list[str]:
    """Name what differs between recordings, and a count that one of them has cut."""
    study, sentences = focus.study, []
    kinds = study._extras["recordings"]
    if len({round(about["sfreq"]) for each in kinds.values() for about in each}) > 1:
        sentences.append("The recordings differ in sampling rate.")
    for name, each in kinds.items():
        used = {about.get("protocol", study.protocols[name]).l_freq for about in each}
        if len(used) > 1:
            sentences.append("The recordings differ in their high-pass.")
            break
    rows = focus.narrowed(focus.kept)
    for count in focus.narrowed(study.tables["counts"]).to_dict("records"):
        own = rows[
            (rows["protocol"] == count["protocol"])
            & (rows["window"] == count["window"])
        ]
        asked = study.protocols[count["protocol"]].n_segments
        usual = min(_NOTABLE_LOSS * own["n_segments_usable"].median(), asked or 1e9)
        if count["set_by"] and count["fewest"] < usual:
            return [
                *sentences,
                f"The shortest recording limits the others to {count['fewest']} "
                f"segments: {count['set_by']}.",
            ]
    if (most := rows["n_segments"].max()) < _FEW_SEGMENTS:
        sentences.append(f"Each estimate has at most {most} segments, which is few.")
    return sentences


def _in_order(causes: set[str]) -> list[str]:
    return [cause for cause in PROBLEMS if cause in causes]
