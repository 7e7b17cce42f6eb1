"""What was found, in a sentence or two for each kind of pair."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...._envelope_controls import NO_CONTROL
from ....analysis._result import Analysis
from ....stats._tremor import _RANGE as TREMOR_RANGE
from ....stats.bands._summary import OUTCOMES
from ...page import _html
from ...page._methods import OUTCOME_NAMES
from ...page._prose import counted, joined, p_is
from ._phrases import (
    band_name,
    coherence_text,
    doubts_in_words,
    during,
    place,
    places,
    with_interval,
)
from ._rows import ALPHA, best_sites, ranked

MISSED = "could have been missed"
_MOST_NAMED = 3


def finding(result: Analysis, rows: pd.DataFrame) -> str:
    """Say what the rows of interest show. A flagged row is never a plain finding."""
    sentences = tremor_sentences(rows) if "tremor" in rows else []
    if asks_only_for_tremor(result):
        return " ".join(sentences)
    said: list[str] = []
    for _, kind in reversed(list(rows.groupby("cortical"))):  # the brain comes first
        said += _of_one_kind(result, kind, briefly=bool(said))
    said += [_own_outcomes(result, leading_row(rows)), _measures(result, rows)]
    has_tremor = "tremor" in rows and rows["tremor"].any()
    return " ".join(filter(None, sentences + said if has_tremor else said + sentences))


def asks_only_for_tremor(result: Analysis) -> bool:
    """Tell a protocol whose outcomes are those of the tremor peak."""
    return all(name.startswith("tremor_") for name in result.protocol.outcomes)


def leading_row(rows: pd.DataFrame) -> Any:
    """Give the row that the answer starts with."""
    cortical = rows[rows["cortical"]]
    return next(ranked(cortical if len(cortical) else rows).itertuples())


def by_tremor(rows: pd.DataFrame) -> pd.DataFrame:
    """Sort: shared tremors, then flagged ones, then other peaks, then the rest."""
    keys = ["tremor", "flagged", "tremor_coherence"]
    return rows.sort_values(keys, ascending=[False, True, False], kind="stable")


def tremor_sentences(rows: pd.DataFrame) -> list[str]:
    """Say which pairs share a tremor, or that none does."""
    peaks = by_tremor(rows).dropna(subset="tremor_freq")
    shared, lines = peaks[peaks["tremor"]], []
    if len(plain := shared[~shared["flagged"]]):
        row = next(plain.itertuples())
        pattern = f", {row.tremor_pattern}" if row.tremor_pattern else ""
        lines.append(
            f"{row.seed} and {row.target} share a tremor at {row.tremor_freq:.1f} Hz "
            f"(coherence {row.tremor_coherence:.2f}, 99 % limit {row.tremor_limit:.2f}"
            f"; phase {_html.fixed(row.tremor_phase, 0)}°{pattern})."
        )
        if len(plain) > 1:
            lines.append(f"A tremor is also shared by {_tremors(plain[1:])}.")
    if len(flagged := shared[shared["flagged"]]):
        lines.append(
            f"What looks like a shared tremor in {_tremors(flagged)} is flagged for "
            f"{doubts_in_words(flagged)}, so it may be none."
        )
    if lines:
        return lines
    if rows["spoiled"].all():
        return [f"Tremor cannot be judged, because of {doubts_in_words(rows)}."]
    if peaks.empty:
        low, high = np.clip([rows["fmin"].min(), rows["fmax"].max()], *TREMOR_RANGE)
        if low == high:
            return ["Tremor is not looked for at these frequencies."]
        return [
            "No tremor was found: no pair's power peaks at one frequency between "
            f"{low:g} and {high:g} Hz."
        ]
    row = next(peaks.itertuples())
    return [
        f"No shared tremor was found. The power of {row.seed} and {row.target} peaks "
        f"at {row.tremor_freq:.1f} Hz, but they are not shown to keep in step."
    ]


def _tremors(rows: pd.DataFrame) -> str:
    each = (f"{row.pair} at {row.tremor_freq:.1f} Hz" for row in rows.itertuples())
    return joined(each, _MOST_NAMED)


def _of_one_kind(result: Analysis, every: pd.DataFrame, briefly: bool) -> list[str]:
    """Speak of the pairs with a brain channel, or of the others."""
    rows = _as_quoted(result, best_sites(every), every["site"].nunique())
    first = next(rows.itertuples())
    if rows["p_value"].isna().all():
        return [
            f"The highest value, which was not tested, is that {_between(first)} "
            f"{place(first)}: {_strength(first)}."
        ]
    found = rows[rows["significant"]]
    if found.empty:
        return _nothing_found(result, rows, every)
    plain, sentences = found[~found["flagged"]], []
    if len(plain) and briefly:
        sentences.append(f"Between muscles, coherence was found {_listed(plain)}.")
    elif len(plain):
        own = plain[plain["pair"] == first.pair][1:]
        also = f" The same holds {places(own)} ({_span(own)})." if len(own) else ""
        sentences.append(
            f"{_coherent(first)} {place(first)}: {_strength(first)}.{also}"
        )
        if len(others := plain[plain["pair"] != first.pair]):
            what = "Common input" if "rho" in rows else "Coherence"
            sentences.append(f"{what} was also found {_listed(others)}.")
    # A flagged site must be told even if a weaker one of its muscle is clean.
    if len(flagged := ranked(every[every["significant"] & every["flagged"]])):
        sentences.append(_flagged(flagged))
    names = every["pair"].mask(every["cortical"], "the brain – " + every["muscle"])
    told = names[every["significant"] | every["spoiled"]]
    if len(unfound := names[~names.isin(told)].unique()):
        listed = _named(every[names.isin(unfound)], unfound, "or")
        rest = listed if len(unfound) < _MOST_NAMED else f"{len(unfound)} other pairs"
        sentences.append(f"None was found for {rest}.")
    return sentences


def _coherent(row: Any) -> str:
    if hasattr(row, "rho"):
        return f"The motor units {_of_units(row.pair)} share a common input"
    if row.cortical:
        return f"{row.muscle} is coherent with the brain, at {row.site},"
    return f"{row.seed} and {row.target} are coherent"


def _between(row: Any) -> str:
    if hasattr(row, "rho"):
        return f"of the motor units {_of_units(row.pair)}"
    return f"between {row.seed} and {row.target}"


def _of_units(pair: str) -> str:
    return pair if pair.startswith("within ") else f"of {pair}"


def _named(rows: pd.DataFrame, pairs: Iterable[str], word: str = "and") -> str:
    if "rho" in rows:
        return f"the units {joined(map(_of_units, pairs), _MOST_NAMED + 1, word)}"
    return joined(pairs, _MOST_NAMED + 1, word)


def _as_quoted(result: Analysis, rows: pd.DataFrame, n_sites: int) -> pd.DataFrame:
    """Give the values to quote, each with the words that must follow it."""
    is_textbook = set(rows["envelope_control"]) == {NO_CONTROL}
    if not rows["cortical"].any() or n_sites == 1:
        has_both = is_textbook and "mean_debiased_envelope" in rows
        return rows.assign(how=" after envelope control" * has_both)
    # The best of several sites is flattered by its own choice.
    keys = ["window", "band", "muscle"]
    held_out = np.full(len(rows), np.nan)
    if (best := result.tables.get("best_channel")) is not None:
        scores = best.drop_duplicates([*keys, "channel"]).set_index([*keys, "channel"])
        at = pd.MultiIndex.from_frame(rows[[*keys, "site"]])
        held_out = scores["mean_debiased"].reindex(at).to_numpy()
    known = np.isfinite(held_out)
    flattered = f", which the choice among {n_sites} channels flatters"
    return rows.assign(
        value=np.where(known, held_out, rows["value"]),
        low=np.nan,
        how=np.where(known, " on held-out segments", flattered),
    )


def _strength(row: Any) -> str:
    value = with_interval(row.value, row.low, row.high)
    if not hasattr(row, "rho"):
        parts = [f"debiased coherence {value}{row.how}"]
    else:
        parts = [f"rho {value}"]
        if pd.notna(row.pci):  # there is none between two muscles
            parts.append(f"proportion of common input {_html.fixed(row.pci, 2)}")
    if pd.notna(row.p_corrected):
        parts.append(f"corrected {p_is(row.p_corrected)}")
    return "; ".join(parts)


def _span(rows: pd.DataFrame) -> str:
    ends = map(coherence_text, (rows["value"].min(), rows["value"].max()))
    return " to ".join(dict.fromkeys(ends))


def _listed(rows: pd.DataFrame) -> str:
    """Name pairs with a finding, with its place if that is the same in all."""
    pairs = rows.groupby("pair", sort=False)
    where = {pair: places(own.sort_index()) for pair, own in pairs}
    names = _named(rows, where)
    same, *different = dict.fromkeys(where.values())
    if different:
        bands = joined(map(band_name, rows.sort_index()["band"]), word="or")
        same = f"in the {bands} band"
    return f"for {names}, {same} ({_span(rows)})"


def _flagged(rows: pd.DataFrame) -> str:
    first = next(rows.itertuples())
    what = "common input" if "rho" in rows else "coherence"
    return (
        f"What looks like {what} {_between(first)} {places(rows[:1])} "
        f"({coherence_text(first.value)}) may be no common "
        f"drive: it is flagged for {doubts_in_words(rows[:1])}."
        + _more_flagged(rows[1:])
    )


def _more_flagged(rows: pd.DataFrame) -> str:
    if rows.empty:
        return ""
    count = counted(len(rows), "more significant value")
    return f" {count} {'is' if len(rows) == 1 else 'are'} flagged too."


def _nothing_found(
    result: Analysis, leading: pd.DataFrame, rows: pd.DataFrame
) -> list[str]:
    sound = rows[~rows["spoiled"]]
    scope = f" {_scope(rows)}" * (any(rows["cortical"]) or rows["pair"].nunique() == 1)
    if sound.empty:
        return [
            f"Coherence{scope} cannot be judged, because of {doubts_in_words(rows)}."
        ]
    if obstacle := _obstacle(result, sound):
        return [f"Coherence{scope} cannot be judged: {obstacle}."]
    first = next(leading.itertuples())
    where = f"in any band{during(sound['window']).replace(' and ', ' or ')}"
    if sound["band"].nunique() == 1:
        where = place(first) if sound["window"].nunique() == 1 else places(sound)
    what = "common input" if "rho" in rows else "coherence"
    text = f"No {what} was found {_scope(sound)} {where}"
    if len(sound) < len(rows):
        text += ", where it could be judged"
    elif len(sound) == 1:
        text += f": {_strength(first)}"
    sentences = [f"{text}.", _missed(sound)]
    # Among many tests some pass by chance; so this is said only of a single one.
    if len(rows) == 1 and first.p_value <= ALPHA and not first.flagged:
        sentences.append(
            f"Before correction, {p_is(first.p_value)}, which counts only if you "
            "chose this pair, window and band beforehand."
        )
    return sentences


def _scope(rows: pd.DataFrame) -> str:
    if "rho" in rows:
        return f"for {_named(rows, rows['pair'], 'or')}"
    if rows["cortical"].any():
        return f"between the brain and {joined(rows['muscle'], _MOST_NAMED + 1, 'or')}"
    if (count := rows["pair"].nunique()) == 1:
        return _between(next(rows.itertuples()))
    if count == 2:
        return f"for {_named(rows, rows['pair'], 'or')}"
    return f"for any of {count} pairs"


def _obstacle(result: Analysis, rows: pd.DataFrame) -> str:
    """Say why no test could have passed, whatever the coherence."""
    count, flips = int(rows["n_segments"].max()), result.protocol.n_permutations
    n_families = len(result.estimates)  # windows and parts, corrected by Bonferroni
    is_blind = "detectable" in rows and (rows["detectable"] >= 1).all()
    if is_blind or n_families * 0.5 ** (count - 1) > ALPHA:
        return f"{counted(count, 'segment')} are too few for the test to find any"
    if n_families / (flips + 1) > ALPHA:
        return f"{flips} permutations are too few for the test to find any"
    return ""


def _missed(rows: pd.DataFrame) -> str:
    """Say how large a true value could have gone unseen, in the worst row of a band."""
    column = "high" if "rho" in rows else "detectable"
    if column not in rows or rows[column].isna().any():
        return "This does not show that there is none."
    worst = rows.groupby("band", sort=False)[column].max()
    sizes = [
        (
            "any size"
            if size >= 1
            else f"up to {coherence_text(np.ceil(size * 1e3) / 1e3)}"
        )
        + f" in {band_name(str(band))}" * (len(worst) > 1)
        for band, size in worst.items()
    ]
    if "rho" in rows:
        return f"The 95 % intervals allow a rho of {joined(sizes)}."
    return f"A true coherence of {joined(sizes)} {MISSED}."


def _own_outcomes(result: Analysis, row: Any) -> str:
    """Give the outcomes that a published protocol asks for."""
    names = [n for n in result.protocol.outcomes if n in OUTCOMES]
    if not (names := [name for name in names if name != "mean_debiased"]):
        return ""
    values = [f"{OUTCOME_NAMES[n]} {_html.fixed(getattr(row, n), 3)}" for n in names]
    raw = row.envelope_control == NO_CONTROL and hasattr(row, "mean_debiased_envelope")
    where = ""
    if len(result.summary) > 1:
        where = f" for {row.pair} in the {band_name(row.band)} band"
        where += during([row.window])
    return (
        f"The protocol's own {'outcomes' if len(names) > 1 else 'outcome'}{where}"
        f"{', without envelope control' * raw}: {joined(values)}"
        f"{' (flagged)' * row.flagged}."
    )


def _measures(result: Analysis, rows: pd.DataFrame) -> str:
    """Count where each of the other measures is significant, apart from flags."""
    counts = []
    for name in result.protocol.measures:
        found = rows.get(f"{name}_p_corrected", np.nan) <= ALPHA
        n_plain, n_flagged = ((found & (rows["flagged"] == f)).sum() for f in (0, 1))
        counts.append(
            f"the {OUTCOME_NAMES[name]} in {n_plain or 'none'}"
            + f" (apart from {n_flagged} flagged)" * bool(n_flagged)
        )
    if not counts:
        return ""
    counts[0] = counts[0].replace(" in ", " is significant in ", 1)
    return f"Of {counted(len(rows), 'test')}, {joined(counts)}."
