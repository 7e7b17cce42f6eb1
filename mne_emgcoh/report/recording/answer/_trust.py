"""Whether to trust a finding, and what its p-value stands for."""

import pandas as pd

from ...._envelope_controls import NO_CONTROL
from ....analysis._result import Analysis
from ....health import _table
from ....stats.quality._wording import few_segments, unchecked
from ...page._answer import Answer
from ...page._prose import counted, joined
from ._finding import MISSED, asks_only_for_tremor, finding
from ._phrases import doubts_in_words
from ._rows import DOUBTS, judged

_LEVELS = ("success", "info", "warning", "danger")  # the gravest last
Remark = tuple[str, str]  # its level and its text


def answer(result: Analysis, window: str | None, band: str | None) -> Answer:
    """Give the answer for one recording, about a window and band or about all."""
    rows = judged(result, window, band)
    remarks = _remarks(result, rows)
    level = max((level for level, _ in remarks), key=_LEVELS.index)
    trust = ["Simulated data."] * result.recording["simulated"]
    trust += [text for _, text in remarks]
    found, basis = finding(result, rows), _basis(result, rows)
    if MISSED in found:
        basis += " What could be missed is for one uncorrected test, at 80 % power."
    return Answer(found, " ".join(trust), level, basis)


def own_warnings(result: Analysis) -> list[str]:
    """Give the warnings but for those of the health check, which has its own table."""
    return [text for text in result.warnings if not text.startswith(_table.LEAD)]


def _remarks(result: Analysis, rows: pd.DataFrame) -> list[Remark]:
    if "quality" not in result.tables:
        text = "The checks were switched off, so no fault was looked for."
        return [("warning", text)]
    remarks = _flags(rows) + _of_recording(result, rows)
    if caveat := few_segments(int(rows["n_segments"].min())):
        remarks.append(("warning", caveat))
    found = _found(rows)
    if all(level == "info" for level, _ in remarks) and not rows["flagged"].any():
        rest = " in the segments that were used" * bool(_cured(rows))
        remarks.insert(0, ("success", f"The checks found no problem{rest}."))
    elif (found & ~rows["flagged"]).any() and not (found & rows["flagged"]).any():
        remarks.insert(0, ("info", "No finding is flagged."))
    if notes := own_warnings(result):
        which = "warning" if len(notes) == 1 else f"{len(notes)} warnings"
        remarks.append(("warning", f"Also read the {which} about this recording."))
    return remarks


def _found(rows: pd.DataFrame) -> pd.Series:
    return rows["significant"] | rows.get("tremor", False)


def _flags(rows: pd.DataFrame) -> list[Remark]:
    """Name the pairs that cannot be relied on, and those with doubtful findings."""
    remarks, stands = [], (_found(rows) & ~rows["flagged"]).any()
    if len(spoiled := rows[rows["spoiled"]]):
        which = joined(spoiled["pair"], 4)
        if spoiled["pair"].nunique() == rows["pair"].nunique():
            which = "this result"
        remarks.append(
            (
                "danger" if 2 * len(spoiled) >= len(rows) and not stands else "warning",
                f"Do not rely on {which}, because of {doubts_in_words(spoiled)}.",
            )
        )
    mimicked = rows[rows["flagged"] & ~rows["spoiled"]]
    found = _found(mimicked)
    if len(doubtful := mimicked[found]):
        remarks.append(
            (
                "warning",
                f"Do not report a flagged finding of {joined(doubtful['pair'], 4)} as "
                f"common drive: it could come from {doubts_in_words(doubtful)}.",
            )
        )
    if len(raised := mimicked[~found]):
        remarks.append(
            (
                "warning"
                if raised["envelope_control"].eq(NO_CONTROL).any()
                else "info",
                f"Some values of {joined(raised['pair'], 4)} are flagged for "
                f"{doubts_in_words(raised)}, and may be too high.",
            )
        )
    return remarks


def _cured(rows: pd.DataFrame) -> list[str]:
    cells = rows["cured"].unique() if "cured" in rows else ()
    causes = {cause for cell in cells for cause in _table.causes_in(cell)}
    return [cause for cause in _table.PROBLEMS if cause in causes]


def _of_recording(result: Analysis, rows: pd.DataFrame) -> list[Remark]:
    """Say what was left out, noted, overruled or not checked."""
    remarks = []
    if cured := _cured(rows):
        remarks.append(
            ("info", f"Segments with {_table.in_words(cured)} were left out.")
        )
    skipped = {
        f for row in result.tables["quality"].itertuples() for f in unchecked(row)
    }
    missing = [cause for cause in ("crosstalk", "mains") if cause in skipped]
    if (health := result.tables.get("health")) is None:
        text = (
            "An earlier version made this result, and looked for few faults. Analyse "
            "the recording again before you rely on it."
        )
        return [*remarks, ("warning", text)]
    if len(noted := health.loc[health["status"] == _table.WARNING, "cause"].unique()):
        remarks.append(("warning", f"The recording may have {_table.in_words(noted)}."))
    overruled = [
        cause
        for cause in result.protocol.ignore
        if cause in rows and rows[cause].eq(True).any()
    ]
    if overruled:
        words = joined(DOUBTS[cause] for cause in overruled)
        remarks.append(("warning", f"A flag for {words} was overruled."))
    not_run = health.loc[health["status"] == _table.NOT_RUN, "cause"].unique()
    missing += [c for c in not_run if _table.applies(c, result.recording["segments"])]
    if result.protocol.motor_units:  # those checks are for EMG
        return [*remarks, ("info", "The decomposition itself was not checked.")]
    if missing:
        words = joined((_table.WORDS[cause] for cause in missing), 4, "or")
        remarks.append(("info", f"There was no check for {words}."))
    return remarks


def _basis(result: Analysis, rows: pd.DataFrame) -> str:
    """Say how many segments there are, and over which tests p is corrected."""
    ends = dict.fromkeys(map(str, rows["n_segments"].agg(["min", "max"])))
    text = f"From {' to '.join(ends)} segments"
    if trials := result.recording.get("n_trials"):
        text += f" of {trials} trials"
    text += ", after envelope control." if "mean_debiased_envelope" in rows else "."
    if "tremor" in rows:
        text += (
            " A tremor is shared if both channels' power peaks and coherence exceeds "
            "its 99 % limit in two adjacent bins there. That rule is not corrected "
            "over pairs."
        )
    if asks_only_for_tremor(result) or rows["p_value"].isna().all():
        return text
    summary = result.summary
    counts = (
        counted(len(summary[["seed", "target"]].drop_duplicates()), "pair"),
        counted(summary["band"].nunique(), "band"),
        counted(summary["window"].nunique(), "window"),
    )
    if len(summary) == 1:
        return f"{text} There is one test, so the correction leaves p as it is."
    text += f" p is corrected over all {len(summary)} tests ({', '.join(counts)})"
    text += ", not only those that you named." if len(rows) < len(summary) else "."
    return text
