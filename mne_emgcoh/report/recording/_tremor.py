"""The section on tremor."""

import pandas as pd

from ...analysis._result import Analysis
from ..page import _html
from ..page._page import Page, new_figure
from ._shared import rows_of
from .answer._finding import by_tremor, tremor_sentences
from .answer._panels import draw_tremor, title_of, tremor_data
from .answer._rows import having

_SECTION = "Tremor"
_MOST_PAIRS = 4


def add_tremor(page: Page, result: Analysis) -> None:
    """Add each pair's tremor peak, with the spectra in which it was found."""
    if "tremor" not in result.summary:
        return
    rows = by_tremor(rows_of(page, result))
    peaks = rows.dropna(subset="tremor_freq")
    if page.sections:  # otherwise the answer has said it, and drawn the first pair
        page.add(
            _SECTION, "In words", _html.paragraph(" ".join(tremor_sentences(rows)))
        )
    if peaks.empty:
        return
    note = (
        "A peak is listed where the power of both channels peaks; harmonics are "
        "not. It is shared (blue) if two adjacent bins exceed the 99 % limit, which "
        "allows for a tremor that keeps its phase. Yellow rows are flagged. A positive "
        "phase means that the first channel leads. Even a steady tremor has a width of "
        f"about {1.6 / (result.protocol.duration or 1):.1f} Hz at this resolution."
    )
    marks = {"marked": peaks["tremor"], "doubtful": peaks["flagged"]}
    table = _html.table(_peak_table(peaks), **marks)
    page.add(_SECTION, "Peaks", table, _html.footnote(note))
    each = having(result, peaks, "cumulant").drop_duplicates(["key", "pair"])
    shown = each[0 if page.sections else 1 : _MOST_PAIRS]
    if shown.empty:
        return
    figure, axes = new_figure(len(shown), 2, 2.5)
    for row, both in zip(shown.itertuples(), axes, strict=True):
        own = peaks[(peaks["key"] == row.key) & (peaks["pair"] == row.pair)]
        draw_tremor(both, tremor_data(result, row), own, title_of(row, row.flagged))
    caption = "Power, each channel to its own peak, and coherence."
    if len(each) > _MOST_PAIRS:
        caption += f" {len(each) - _MOST_PAIRS} weaker pairs are not drawn."
    page.add_figures(_SECTION, "Spectra", [figure], caption)


def _peak_table(peaks: pd.DataFrame) -> pd.DataFrame:
    def fixed(column: str, decimals: int) -> list[str]:
        return [_html.fixed(value, decimals) for value in peaks[column]]

    return pd.DataFrame(
        {
            "Pair": peaks["pair"],
            "Frequency (Hz)": fixed("tremor_freq", 1),
            "Width at half height (Hz)": fixed("tremor_width", 1),
            "Coherence": fixed("tremor_coherence", 2),
            "99 % limit": fixed("tremor_limit", 2),
            "p": [_html.pvalue(p) for p in peaks["tremor_p_value"]],
            "Shared": peaks["tremor"],
            "Phase (°)": fixed("tremor_phase", 0),
            "Bursts": peaks["tremor_pattern"].replace("", "–"),
        }
    )
