"""Finding the norms that describe a measurement: a file's, or a study's controls."""

import re
from typing import Any, NamedTuple

import pandas as pd

from .._errors import InputError, listing
from .._gait_labels import SIDES
from .._logging import collect_warnings, warn
from ..analysis.prepare.channels._names import muscle_in
from ..cohort._norms import ADVISED_CONTROLS, MIN_CONTROLS, Norms, fit_norms
from ..protocol._built_in import get_protocol, list_protocols
from ..protocol._protocol import Protocol
from ..stats.bands._summary import OUTCOMES
from ._change_matching import COUNT_FREE, differences, lies_across, too_unequal
from ._change_srd import Reference, UnsoundError, check_control, on_same_side
from .tables._legs import AFFECTED
from .tables._reliability import in_visit_order

_CONTROLS = re.compile(
    r"(healthy[\W_]*)?(controls?|ctrl|con|hc)|healthy", re.IGNORECASE
)
_COHERENCES = ("mean", "mean_debiased", "peak")  # norms model values from 0 to 1
# Names that show a label to be about something that the person's protocol lacks.
_BANDS: tuple[str, ...] = ("delta", "theta", "alpha", "beta", "gamma", "piper")
_BANDS += tuple(f"{end} {band}" for end in ("low", "high") for band in _BANDS)
_WINDOWS = ("stance", "swing", "stride", "hold", "burst")
_PAIR = re.compile(r"[A-Z]{2}\w*\s?[-–:/]\s?[A-Z]{2}")
_EDGES = re.compile(r"(\d+(?:\.\d+)?)\s*(?:-|–|to)\s*(\d+(?:\.\d+)?)\s*Hz", re.I)


class Placing(NamedTuple):
    """Norms, the outcome that they are of, and where they come from."""

    norms: Norms
    outcome: str
    source: str
    doubt: str = ""  # what had to be assumed of them


def centiles(placing: Placing, before: Any, after: Any, notes: list[str]) -> Any:
    """Place both visits among the controls, if they were measured alike."""
    norms, outcome, source, doubt = placing
    if doubt:
        notes.append(doubt)
    check_control(after, [norms.envelope_control], "The controls")
    ours, theirs = (before["n_segments"], after["n_segments"]), norms.n_segments
    counts = f"The visits have {ours[0]} and {ours[1]} segments"
    if theirs is None:
        notes.append("The norms do not say how many segments they hold for.")
    known = {*ours, theirs or ours[0]}
    if len(known) > 1:
        text = counts + (f", and the norms hold for {theirs}." if theirs else ".")
        if outcome != COUNT_FREE:
            text += f" The count by itself shifts {outcome}, and so the centile."
            if too_unequal(*known):
                raise UnsoundError(text)
        notes.append(text)
    if len(norms.values) < ADVISED_CONTROLS:
        warn(
            f"The norms rest on fewer than {ADVISED_CONTROLS} people, so centiles "
            "below 10 and above 90 are rough."
        )
    first, second = 100 * norms.cdf([before[outcome], after[outcome]])
    return {"centile_before": first, "centile_after": second, "norms_from": source}


def from_study(reference: Reference, row: Any, notes: list[str]) -> Placing:
    """Fit norms to the first visit of each of a study's controls."""
    rows, who = reference.rows_like(row), "people"
    if "group" in rows:
        groups = list(reference.study.summary["group"].dropna().unique())
        named = [group for group in groups if _CONTROLS.fullmatch(str(group))]
        if len(named) != 1:
            raise UnsoundError(
                f"Of the study's groups {listing(groups)}, not exactly one is called "
                "'control' or 'healthy'. Give a norms file."
            )
        rows, who = rows[rows["group"] == named[0]], f"people in group {named[0]!r}"
    if "leg" in rows:  # whoever has an affected leg is no control
        rows = rows[~rows["leg"].isin(AFFECTED)]
    if "condition" in rows and rows["condition"].nunique() > 1:
        raise UnsoundError(
            "The study has several conditions, and it is not known which of them the "
            "person did. Give a norms file for that condition."
        )
    if rows.groupby("subject")["body_side"].nunique().gt(1).any():
        rows = on_same_side(rows, row, notes)
    else:  # each person gave one leg, and all of them count
        on_same_side(rows, row, notes)
    rows = in_visit_order(rows.dropna(subset="mean")).drop_duplicates("subject")
    if len(rows) < MIN_CONTROLS:
        raise UnsoundError(
            f"Norms need {MIN_CONTROLS} controls, and the study has {len(rows)}."
        )
    if too_unequal(*rows["n_segments"]):
        raise UnsoundError("The study's controls have unequal numbers of segments.")
    try:
        with collect_warnings(quiet=True):  # ``centiles`` speaks of few controls
            count = round(rows["n_segments"].median())
            norms = fit_norms(rows["mean"], n_segments=count)
    except InputError as error:
        raise UnsoundError(str(error)) from None
    return Placing(norms, "mean", f"the study's own {len(rows)} {who}, first visit")


def from_file(
    norms: Norms, rows: pd.DataFrame, protocol: Protocol
) -> tuple[Placing, pd.Index]:
    """Find the one measurement that norms describe, from the words of their label."""
    label = norms.label
    rows = _under_protocol(norms, rows, protocol)
    outcomes = _named(label.replace("debiased mean", COUNT_FREE), OUTCOMES)
    if "debiased" in _words(label).split():
        outcomes = outcomes - {"mean"} | {COUNT_FREE}
    if len(outcomes) > 1 or outcomes - set(_COHERENCES):
        raise InputError(
            f"The norms' label {label!r} names {listing(sorted(outcomes))}. Centiles "
            f"need norms of one of {listing(_COHERENCES)}."
        )
    unsaid = [] if outcomes else ["outcome"]
    every = rows
    for what, keep in (
        ("pair", _of_pair(label, every)),
        ("window", _of_level(label, every["window"], _WINDOWS)),
        ("band", _of_band(label, every)),
    ):
        if keep is None:
            unsaid.append(what)
        else:
            rows = rows[keep[rows.index]]
    if legs := _named(label, SIDES):
        rows = rows[rows["body_side"].isin(legs)]
    found = rows.drop_duplicates(["pair_key", "window", "band"])
    if len(found) != 1:
        like = " ".join(every.iloc[0][["muscles", "window", "band"]])
        raise InputError(
            f"Norms describe one measurement, and their label {label!r} fits "
            f"{len(found) or 'none'} of this person's. Use norms whose label names "
            f"the pair, window, band and outcome: fit_norms(..., label='{like} mean')."
        )
    outcome = next(iter(outcomes), "mean")
    doubt = ""
    if unsaid:
        taken = ", ".join(found.iloc[0][["muscles", "window", "band"]])
        doubt = (
            f"The norms' label {label!r} does not name the {' or '.join(unsaid)}. They "
            f"are taken to be of {taken}, {outcome}. If not, the centiles are wrong."
        )
    source = f"{len(norms.values)} controls" + f" ({label})" * bool(label)
    return Placing(norms, outcome, source, doubt), rows.index


def _under_protocol(
    norms: Norms, rows: pd.DataFrame, protocol: Protocol
) -> pd.DataFrame:
    """Refuse norms of another protocol, and keep the bands that it defines alike."""
    if norms.protocol is None:
        warn("The norms do not name their protocol. Check that it is the person's.")
        return rows
    if norms.protocol in list_protocols():
        theirs = get_protocol(norms.protocol)
        edges = rows[["band", "fmin", "fmax"]].itertuples(index=False)
        rows = rows[[theirs.bands.get(band) == (a, b) for band, a, b in edges]]
        if len(rows) and not differences(protocol, theirs):
            return rows
    elif norms.protocol == protocol.name:
        return rows
    raise InputError(
        f"The norms hold for the protocol {norms.protocol!r}, and the person was "
        f"analysed with {protocol.name!r}. Analyse the person as the controls were."
    )


def _words(text: str) -> str:
    return " {} ".format(" ".join(re.findall(r"[^\W_]+", text.casefold())))


def _named(label: str, names: Any) -> set[str]:
    """Find names in a label; "low beta" does not count as "beta" too."""
    text, found = _words(label), set()
    spelled = {name: _words(name) for name in names}
    for words in sorted(set(spelled.values()), key=lambda w: (-len(w), w)):
        if words.strip() and words in text:
            found |= {name for name in spelled if spelled[name] == words}
            text = text.replace(words, " | ")
    return found


def _of_level(label: str, column: pd.Series, usual: Any) -> pd.Series | None:
    named = _named(label, {*column, *usual})
    if len({_words(name) for name in named}) > 1:  # one file cannot be of both
        named = set()
    elif not named:
        return None
    return column.isin(named)


def _of_band(label: str, rows: pd.DataFrame) -> pd.Series | None:
    by_name = _of_level(label, rows["band"], _BANDS)
    if (edges := _EDGES.search(label)) is None:
        return by_name
    same = (rows["fmin"] == float(edges[1])) & (rows["fmax"] == float(edges[2]))
    return same if by_name is None else same & by_name


def _of_pair(label: str, rows: pd.DataFrame) -> pd.Series | None:
    ends = rows[["seed", "target"]].map(muscle_in)
    named = _named(label, {*ends["seed"], *ends["target"]})
    if not named and not _PAIR.search(label):
        return None
    across = bool(_named(label, ["contralateral"])) or len(_named(label, SIDES)) > 1
    pairs = zip(rows["seed"], rows["target"], strict=True)
    fits = [
        set(map(muscle_in, pair)) == named and lies_across(pair) == across
        for pair in pairs
    ]
    return pd.Series(fits, rows.index)
