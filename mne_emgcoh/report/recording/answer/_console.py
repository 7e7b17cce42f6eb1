"""One recording's tables for the console; nothing here imports Matplotlib."""

import pandas as pd

from ...._envelope_controls import NO_CONTROL
from ....analysis._result import Analysis
from ....analysis.prepare.channels._roles import roles_of
from ....protocol._protocol import outcomes_of
from ...page import _html
from ...page._methods import OUTCOME_NAMES
from ...page._prose import joined
from ._finding import asks_only_for_tremor
from ._phrases import coherence_text, outcome_text, problems_text
from ._rows import ALPHA, DOUBTS, judged, ranked

_MOST_ROWS = 12
_ROW = ["seed", "target", "window", "band"]


def details(result: Analysis, window: str | None, band: str | None) -> list[str]:
    """Give what is printed after the answer, in paragraphs."""
    rows = judged(result, window, band)
    parts = [_outcomes(result, rows), _best_channels(result, rows), _trials(result)]
    if (table := result.tables.get("robustness")) is not None:
        lines = [
            f"{row.pair}, {row.window}, {row.band}: found under {row.text}."
            for row in survival(table).head(2 * _MOST_ROWS).itertuples()
        ]
        parts.append("\n".join(lines))
    return [part for part in parts if part]


def flags_line(result: Analysis) -> str:
    """Name the causes that remain in any row, also outside the outcome of interest."""
    causes = frozenset().union(*judged(result)["doubts"])
    named = joined(
        (f"{words} ({cause})" for cause, words in DOUBTS.items() if cause in causes),
        len(DOUBTS),
    )
    return f"Quality flags: {named}." if named else ""


def survival(table: pd.DataFrame) -> pd.DataFrame:
    """Count the choices under which each row is significant, if there are any."""
    rows = []
    for (seed, target, window, band), choices in table.groupby(_ROW, sort=False):
        found = choices["p_value"] <= ALPHA
        if not found.any():
            continue
        text = f"{found.sum()} of {len(found)} choices"
        if choices["controlled"].any() and not found[choices["controlled"]].any():
            text += ", none of them with envelope control"
        elif not found[~choices["rectified"]].any():
            text += ", all of them rectified"
        elif not found[choices["rectified"]].any():
            text += ", none of them rectified"
        rows.append((f"{seed} – {target}", window, band, text))
    return pd.DataFrame(rows, columns=["pair", "window", "band", "text"])


def _outcomes(result: Analysis, every: pd.DataFrame) -> str:
    """List all rows if they are few, and else the significant ones."""
    rows = roles_of(result.recording).listed(every)
    if len(rows) > _MOST_ROWS:
        rows = ranked(rows[rows["significant"] | rows.get("tremor", False)])
        rows = rows.head(_MOST_ROWS)
    rest = f"summary.csv has all {len(result.summary)} rows."
    if rows.empty:
        return rest
    shown = {"pair": rows["pair"], "window": rows["window"], "band": rows["band"]}
    for name in outcomes_of(result.protocol):
        heading = OUTCOME_NAMES[name] + f" ({name})" * (
            name in result.protocol.measures
        )
        shown[heading] = [outcome_text(name, value) for value in rows[name]]
    if (
        "mean_debiased_envelope" in rows
        and rows["envelope_control"].eq(NO_CONTROL).all()
    ):
        shown["with envelope control"] = rows["value"].map(coherence_text)
    if rows["p_corrected"].notna().any() and not asks_only_for_tremor(result):
        shown["corrected p"] = [
            _html.pvalue(p) + (" *" if p <= ALPHA else "  ")
            for p in rows["p_corrected"]
        ]
    problems = [problems_text(row) for row in rows.itertuples()]
    if any(problems):
        shown["problems"] = problems
    return _text(shown) + f"\n{rest}" * (len(rows) < len(result.summary))


def _best_channels(result: Analysis, rows: pd.DataFrame) -> str:
    if (best := result.tables.get("best_channel")) is None:
        return ""
    keys = ["window", "band", "muscle", "channel"]
    flags = rows[rows["cortical"]].rename(columns={"site": "channel"})[
        [*keys, "doubts"]
    ]
    best = best[best["p"] <= ALPHA].merge(flags.drop_duplicates(keys)).head(_MOST_ROWS)
    if best.empty:
        return ""
    shown = {name: best[name] for name in ("muscle", "window", "band", "channel")}
    shown["held-out coherence"] = [
        outcome_text("mean_debiased", value) for value in best["mean_debiased"]
    ]
    shown["corrected p"] = best["p"].map(_html.pvalue)
    if any(problems := [problems_text(row) for row in best.itertuples()]):
        shown["problems"] = problems
    return f"The best brain channels (scalp.csv has all):\n{_text(shown)}"


def _trials(result: Analysis) -> str:
    if (trials := result.tables.get("trials")) is None:
        return ""
    usable = trials.groupby("trial_name", sort=False)["n_usable"].agg(["min", "max"])
    counts = [" to ".join(map(str, dict.fromkeys(row))) for row in usable.to_numpy()]
    return _text({"trial": usable.index, "usable segments": counts})


def _text(columns: dict[str, object]) -> str:
    text = pd.DataFrame(columns).to_string(index=False)
    return "\n".join(line.rstrip() for line in text.splitlines())
