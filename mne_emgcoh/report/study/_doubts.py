"""What makes a study's answer doubtful: recordings lost, flagged or unlike."""

import pandas as pd

from ...cohort._tidy import levels
from ...health._table import PROBLEMS, causes_in, in_words
from ...study.manifest._session_order import stage
from ...study.tables._problems import remaining
from ..page._prose import counted, joined
from ._focus import Focus
from ._words import level

_NOTABLE_LOSS = 0.9  # of the median count, as for the study's warning
_FEW_SEGMENTS = 20
_UNEVEN = 0.5  # between the shares of two levels' recordings that have a problem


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


def uneven_flags(focus: Focus, factor: str, test: pd.Series) -> str:
    """Name a problem that one of two compared levels has far more often, if any."""
    rows = focus.kept
    rows = rows[(rows[focus.what] == test[focus.what]).all(axis=1)]
    if "problems" not in rows:
        return ""
    sides = {
        x: remaining(rows[rows[factor] == x]) for x in test[["level_a", "level_b"]]
    }
    # The timing flag is raised only where there is a finding, so it follows a drive.
    for cause in (c for c in PROBLEMS if c != "timing" and all(sides.values())):
        counts = {x: sum(cause in own for own in each) for x, each in sides.items()}
        a, b = (counts[x] / len(each) for x, each in sides.items())
        if abs(a - b) >= _UNEVEN:
            each = [
                f"{counts[x]} of {len(sides[x])} in {level(factor, x)}" for x in sides
            ]
            return (
                f"What looks like a difference may come from {in_words([cause])} "
                f"(flagged: {joined(each)})."
            )
    return ""


def unlikeness(focus: Focus) -> list[str]:
    """Name what differs between recordings, and a count that one of them has cut."""
    study, sentences = focus.study, []
    visits = [stage(str(visit)) for visit in levels(focus.kept["session"])]
    if (known := [place for place in visits if place is not None]) != sorted(known):
        sentences.append("The manifest lists a later visit first, so check each sign.")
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
