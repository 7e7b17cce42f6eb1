"""The first section, on whether the result can be trusted."""

from markupsafe import Markup

from ..pipeline._result import Analysis
from . import _html
from ._page import Page

FLAGS = ["crosstalk", "mains", "envelope", "dominated"]
_MOST_NOTICES = 8


def add_quality(page: Page, result: Analysis) -> None:
    """Add warnings and the verdict on each pair, in plain words."""
    about = result.recording
    side = f", {about['side']} strides" if about["side"] else ""
    parts = [
        _html.paragraph(
            f"{about['name'] or 'Recording'}: {about['duration']:.4g} s at "
            f"{about['sfreq']:g} Hz, protocol {result.protocol.name}{side}."
        )
    ]
    if about["simulated"]:
        parts.append(_html.notice("This is no real person.", "info", "Simulated data."))
    parts += [_html.notice(text, lead="Note:") for text in result.warnings]
    if "quality" in result.tables:
        parts += _verdicts(result)
    else:
        parts.append(
            _html.notice("The quality checks were switched off.", lead="Note:")
        )
    page.add("Quality", "Can this result be trusted?", *parts)


def _verdicts(result: Analysis) -> list[Markup]:
    table = result.tables["quality"]
    table = table.assign(pair=table["seed"] + " – " + table["target"])
    # An envelope that the protocol itself removes does not touch its outcomes.
    handled = result.protocol.detrend == "envelope"
    serious = table[[f for f in FLAGS if not (handled and f == "envelope")]].any(axis=1)
    flagged = table.assign(serious=serious)[table[FLAGS].any(axis=1)]
    flagged = flagged.sort_values(
        ["crosstalk", "serious"], ascending=False, kind="stable"
    )
    parts = [
        _html.notice(
            row.verdict,
            "danger" if row.crosstalk else "warning" if row.serious else "info",
            f"{row.pair}, {row.window}:",
        )
        for row in flagged.head(_MOST_NOTICES).itertuples()
    ]
    if len(flagged) > _MOST_NOTICES:
        rest = flagged.iloc[_MOST_NOTICES:]
        columns = {"pair": "Pair", "window": "Window", "verdict": "Further findings"}
        parts.append(_html.table(rest, columns))
    if clean := len(table) - len(flagged):
        which = "All" if flagged.empty else "The other"
        parts.append(
            _html.notice(
                "no sign of cross-talk, mains hum, envelope-driven coherence or a few "
                "segments dominating.",
                "success",
                f"{which} {clean} pairs and windows:" if len(table) > 1 else "Passed:",
            )
        )
    return parts
