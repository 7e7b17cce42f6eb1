"""The section on whether the result can be trusted."""

from dataclasses import replace

import pandas as pd
from markupsafe import Markup

from ..._envelope_controls import CONTROLS
from ..._errors import listing
from ..._gait_labels import BOTH
from ...analysis._result import Analysis
from ...analysis.prepare.channels._roles import pairs_in, roles_of
from ...analysis.steps._core import CORTICAL_ADVICE
from ...health._table import WORDS, not_run, passed
from ...stats.quality._table import FLAGS
from ...stats.quality._wording import few_segments, flag_sentence, unchecked
from ..page import _html
from ..page._page import Page
from ._health import add_findings, overview
from ._self_checks import realignment_text, self_check_notices
from ._shared import missing_parts
from .answer._rows import among, judged
from .answer._trust import own_warnings

_MOST_NAMED = 8
_LEVELS = {"crosstalk": "danger"}
_FLAG_WORDS = {
    "crosstalk": "cross-talk",
    "mains": "mains hum",
    "envelope": "envelope-driven coherence",
    "dominated": "a few segments dominating",
}
_NO_EMG = {"electrode", "not_raw"}
_MOST_MILD = 3
_REMAINS = 0.01  # coherence below this matters to no study


def add_quality(page: Page, result: Analysis) -> None:
    """Add warnings and the verdict on each pair, in plain words."""
    about = result.recording
    side = f", {about['side']} strides" if about["side"] else ""
    if about["side"] == BOTH:
        side = ", each leg cut by its own foot"
    parts = [
        _html.paragraph(
            f"{about['name'] or 'Recording'}: {about['duration']:.0f} s at "
            f"{about['sfreq']:g} Hz, protocol {result.protocol.name}{side}."
            + realignment_text(result)
        )
    ]
    if about["simulated"]:
        parts.append(_html.notice("These data are simulated.", "info"))
    parts += overview(result)
    notes = own_warnings(result)
    parts += [_html.notice(page.reword(text), lead="Note:") for text in notes]
    if "quality" in result.tables:
        parts += _verdicts(result)
    else:
        parts.append(
            _html.notice("The quality checks were switched off.", lead="Note:")
        )
    parts += self_check_notices(_as_named(result))
    if missing := [page.reword(text) for text in missing_parts(result)]:
        parts.append(_html.notice(_html.bullets(missing), "secondary", "Not computed:"))
    # With nothing to warn of, the answer has said all.
    rows = judged(result)
    doubtful = rows["spoiled"] | (rows["flagged"] & rows["significant"])
    if not (len(notes) > 1 or overview(result) or doubtful.any()):
        page = page.folded()
    page.add("Quality", "Can this result be trusted?", *parts)
    add_findings(page, result)


def _as_named(result: Analysis) -> Analysis:
    """Keep the flag ``timing`` only where it is among the row's problems."""
    summary = result.summary
    if not {"timing", "problems"} <= set(summary):
        return result
    named = summary["timing"].eq(True) & summary["problems"].str.contains("timing")
    return replace(result, tables={"summary": summary.assign(timing=named)})


def _verdicts(result: Analysis) -> list[Markup]:
    """Say each cause once, with the pairs and windows that it affects."""
    table = _with_problems(result)
    roles, parts = roles_of(result.recording), []
    # An envelope that the protocol itself removes does not touch its outcomes.
    handled = result.protocol.detrend in CONTROLS
    for flag in FLAGS:
        rows = table[table[flag]]
        mild = handled and flag == "envelope"
        if mild and len(rows) > _MOST_MILD:
            parts.append(_envelope_notice(rows))
        elif len(rows):
            first = next(rows.itertuples())
            pair = first.seed, first.target
            text = flag_sentence(flag, first, bool(roles.muscular([pair])))
            text += CORTICAL_ADVICE.get(flag, "") * roles.is_cortical(pair)
            if len(rest := rows["pair"][1:] + ", " + rows["window"][1:]):
                text += f" This also holds for {listing(rest, _MOST_NAMED)}."
            level = "info" if mild else _LEVELS.get(flag, "warning")
            parts.append(_html.notice(text, level, f"{first.pair}, {first.window}:"))
    if caveat := few_segments(result.summary["n_segments"].min()):
        parts.append(_html.notice(caveat, lead="Note:"))
    return parts + _passed(result, table) + _not_run(result, table)


def _with_problems(result: Analysis) -> pd.DataFrame:
    """Give the quality table, without flags that are overruled or explained."""
    table, keys = result.tables["quality"], ["window", "seed", "target"]
    table = table.assign(pair=table["seed"] + " – " + table["target"], problems="")
    table["doubtful"] = table[list(FLAGS)].any(axis=1)
    if "problems" not in result.summary:
        return table
    named = result.summary.groupby(keys)["problems"].agg("".join)
    table["problems"] = named.reindex(pd.MultiIndex.from_frame(table[keys])).to_numpy()
    table["doubtful"] |= table["problems"] != ""
    for flag in ("crosstalk", "mains"):
        table[flag] &= table["problems"].str.contains(flag)
    # Without raw EMG, whatever else is found needs no explanation of its own.
    without_emg = [bool(doubts & _NO_EMG) for doubts in judged(result)["doubts"]]
    meaningless = among(table[keys], result.summary.loc[without_emg, keys])
    table.loc[meaningless, ["envelope", "dominated"]] = False
    return table


def _passed(result: Analysis, table: pd.DataFrame) -> list[Markup]:
    """Name the checks that ran on every pair without a flag, and only those."""
    clean = table[~table["doubtful"]]
    skipped = {flag for row in clean.itertuples() for flag in unchecked(row)}
    ran = [words for flag, words in _FLAG_WORDS.items() if flag not in skipped]
    if (health := result.tables.get("health")) is not None:
        ran += [WORDS[cause] for cause in passed(health)]
    if clean.empty or not ran:
        return []
    which = "All" if len(clean) == len(table) else "The other"
    lead = f"{which} {len(clean)} pairs and windows:" if len(table) > 1 else "Passed:"
    text = f"no sign of {', '.join(ran)}."
    return [_html.notice(text, "success", lead)]


def _not_run(result: Analysis, table: pd.DataFrame) -> list[Markup]:
    reasons = {
        flag: why for r in table.itertuples() for flag, why in unchecked(r).items()
    }
    lines = list(reasons.values())
    if (health := result.tables.get("health")) is not None:
        lines += not_run(health)
    if overruled := {*result.protocol.ignore} & {"crosstalk", "mains", "timing"}:
        lines.append(f"{', '.join(sorted(overruled))}: Overruled (--ignore).")
    total = len({*pairs_in(result.summary)}) * result.summary["window"].nunique()
    if len(table) < total:
        lines.append(
            f"{len(table)} of {total} pairs and windows were checked: of the brain "
            "channels, only each muscle's best in each band."
        )
    if not lines:
        return []
    return [_html.notice(_html.bullets(lines), "secondary", "Checks not run:")]


def _envelope_notice(rows: pd.DataFrame) -> Markup:
    """Say once what would be said of many pairs, as the protocol deals with it."""
    text = (
        "most of the textbook coherence in a band comes from activity or artefact that "
        "repeats with each movement. This protocol removes it; quality.csv has the "
        "numbers."
    )
    left = rows[rows["envelope_controlled"] > _REMAINS]
    if len(left):
        names = listing(left["pair"] + ", " + left["window"], 6)
        text += f" Some of the effect may remain in {names}."
    return _html.notice(text, "info", f"In {len(rows)} pairs and windows,")
