"""The column ``problems``: every cause that makes a row doubtful, in one place."""

from typing import Any

import pandas as pd

from ...health._table import PROBLEMS, in_words
from ...stats.quality._wording import NOTHING_BY_SOME, NOTHING_FOUND, pair_verdict
from ..prepare._prepare import Fault
from ..prepare.channels._roles import pairs_in
from ._findings import KEYS, Findings
from ._window_spectra import WindowSpectra

MEANINGLESS = "Without raw EMG, this pair's coherence means nothing."
_OF_PAIRS = ("crosstalk", "mains", "timing")
_NO_EMG = ("electrode", "not_raw")  # throughout, these explain whatever else is found


def problems(window: WindowSpectra, found: Findings) -> Findings:
    """Name each row's causes, joined by ";", and bring the verdicts into line."""
    summary, pairs = found.summary, pairs_in(found.summary)
    faults: dict[frozenset[str], list[Fault]] = {frozenset(p): [] for p in pairs}
    for fault in window.prepared.faults:
        faults.get(frozenset((fault["seed"], fault["target"])), []).append(fault)
    # A pair that was not checked has missing flags.
    flags = summary[["crosstalk", "mains"]].fillna(False).astype(bool)
    flags["timing"] = _timing(window, found)
    named, cured, timed = [], [], set()
    for pair, row in zip(pairs, flags.to_numpy(), strict=True):
        own = faults[frozenset(pair)]
        causes = {c for c, flag in zip(_OF_PAIRS, row, strict=True) if flag}
        causes -= {*window.protocol.ignore, *(_OF_PAIRS if _without_emg(own) else ())}
        named.append(";".join(_ordered(causes | {fault["cause"] for fault in own})))
        cured.append(";".join(_cured(own)))
        if "timing" in causes:
            timed.add(pair)
    quality = found.tables["quality"]
    verdicts = [
        _verdict(window, row, faults[frozenset(pair)], pair in timed)
        for pair, row in zip(pairs_in(quality), quality.itertuples(), strict=True)
    ]
    return Findings(
        summary[KEYS].assign(problems=named, cured=cured),
        {"quality": quality.assign(verdict=verdicts)},
    )


def _ordered(causes: set[str]) -> list[str]:
    return [cause for cause in PROBLEMS if cause in causes]


def _remaining(faults: list[Fault]) -> list[str]:
    return _ordered({fault["cause"] for fault in faults if not fault["cured"]})


def _cured(faults: list[Fault]) -> list[str]:
    return _ordered({fault["cause"] for fault in faults} - {*_remaining(faults)})


def _without_emg(faults: list[Fault]) -> bool:
    return any(
        f["cause"] in _NO_EMG and f["throughout"] and not f["cured"] for f in faults
    )


def _timing(window: WindowSpectra, found: Findings) -> pd.Series:
    """Tell the rows that timing could explain, in the tests or in the outcomes."""
    summary = found.summary
    doubtful = summary.get("timing", pd.Series(False, summary.index))
    if window.outcomes_controlled:
        return doubtful
    quality = found.tables["quality"].rename(columns={"envelope_band": "band"})
    flags = summary[KEYS].merge(quality[[*KEYS, "envelope"]], "left", KEYS)
    return doubtful | flags["envelope"].eq(True)


def _verdict(window: WindowSpectra, row: Any, faults: list[Fault], timed: bool) -> str:
    """Put what else is known of a pair before the verdict of its own checks."""
    sentences, own = [], row.verdict
    if remaining := _remaining(faults):
        sentences.append(f"The recording has {in_words(remaining)}; see health.csv.")
    if _without_emg(faults):
        return f"{sentences[0]} {MEANINGLESS}"
    if cured := _cured(faults):
        sentences.append(f"Segments with {in_words(cured)} are left out.")
    if timed and not row.envelope:
        sentences.append("Shared timing of the bursts could explain a finding.")
    if ignored := [c for c in window.protocol.ignore if getattr(row, c, False)]:
        sentences.append(f"The flag for {in_words(ignored)} is overruled (--ignore).")
        muscles = bool(window.prepared.roles.muscular([(row.seed, row.target)]))
        row = row._replace(**dict.fromkeys(ignored, False))
        own = pair_verdict(row, muscles, len(window.chosen))
    if unchecked := window.prepared.unchecked:
        own = own.replace(NOTHING_FOUND, NOTHING_BY_SOME)
        own += f" Not run, in some trial or in all: {', '.join(unchecked)}."
    if sentences:
        own = own.removeprefix(NOTHING_FOUND).removeprefix(NOTHING_BY_SOME)
    return " ".join([*sentences, own.strip()]).strip()
