"""The section on tremor."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ...analysis._result import Analysis
from ...analysis.prepare.channels._roles import pairs_in
from ...viz._coherence import plot_coherence
from ...viz._rows import curve, rows
from ...viz._style import COLORS, GREY, legend, pair_label, plain
from ..page import _html
from ..page._page import Page, new_figure
from ._shared import Pair, in_parts

_SECTION = "Tremor"
_MOST_PAIRS, _MOST_SAID = 6, 4
_TOP = 25.0  # Hz


def tremor_sentences(summary: pd.DataFrame) -> list[str]:
    """Say which pairs share a tremor, or that none does."""
    peaks = summary.dropna(subset="tremor_freq")
    shared = peaks[peaks["tremor"]].sort_values("tremor_coherence", ascending=False)
    lines = [
        f"{row.seed} and {row.target} share a tremor at {row.tremor_freq:.1f} Hz "
        f"(coherence {row.tremor_coherence:.2f}{_phase(row)})."
        for row in shared.head(_MOST_SAID).itertuples()
    ]
    if len(shared) > _MOST_SAID:
        lines.append(f"summary.csv has {len(shared) - _MOST_SAID} more.")
    if lines:
        return lines
    if peaks.empty:
        return ["No tremor was found: no pair's power peaks at one frequency."]
    row = next(peaks.itertuples())
    return [
        f"No pair shares a tremor. The power of {row.seed} and {row.target} peaks at "
        f"{row.tremor_freq:.1f} Hz, but they are not shown to keep in step."
    ]


def _phase(row: Any) -> str:
    pattern = f", {row.tremor_pattern}" if row.tremor_pattern else ""
    return f"; phase {_html.fixed(row.tremor_phase, 0)}°{pattern}"


def add_tremor(page: Page, result: Analysis) -> None:
    """Add each pair's tremor peak, with the spectra in which it was found."""
    if "tremor" not in (summary := result.summary):
        return
    peaks = summary.dropna(subset="tremor_freq")
    parts = [_html.paragraph(" ".join(tremor_sentences(summary)))]
    if len(peaks):
        note = (
            "A peak is listed where the power of both channels peaks; harmonics are "
            "not. It is shared if two adjacent bins exceed the 99 % limit, which "
            "allows for a tremor that keeps its phase. A positive phase means that the "
            "first channel leads. Even a steady tremor has a width of about "
            f"{1.6 / (result.protocol.duration or 1):.1f} Hz at this resolution."
        )
        parts += [_html.table(_peak_table(peaks)), _html.footnote(note)]
    page.add(_SECTION, "Peaks", *parts)
    for window, found in result.estimates.items():
        if "power" not in found:
            continue
        own = summary[summary["window"] == window]
        own = own.sort_values("tremor_coherence", ascending=False, kind="stable")
        pairs = [
            pair
            for pair in dict.fromkeys(pairs_in(own))
            if set(pair) <= set(found["power"].names)
        ]
        figures = [_figure(found, own, part) for part in in_parts(pairs[:_MOST_PAIRS])]
        caption = "Power, each channel to its own peak, and coherence."
        if len(pairs) > _MOST_PAIRS:
            caption += f" These are the {_MOST_PAIRS} strongest of {len(pairs)} pairs."
        page.add_figures(_SECTION, f"Spectra, {window}", figures, caption)


def _peak_table(peaks: pd.DataFrame) -> pd.DataFrame:
    def fixed(column: str, decimals: int) -> list[str]:
        return [_html.fixed(value, decimals) for value in peaks[column]]

    return pd.DataFrame(
        {
            "Pair": peaks["seed"] + " – " + peaks["target"],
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


def _figure(found: dict[str, Any], summary: pd.DataFrame, pairs: list[Pair]) -> Figure:
    figure, axes = new_figure(len(pairs), 2, 2.5)
    for pair, (left, right) in zip(pairs, axes, strict=True):
        for name, color in zip(pair, COLORS, strict=False):
            row = rows(found["power"], [(name, name)])[name, name]
            freqs, power = curve(found["power"], row, _TOP)
            freqs, power = freqs[freqs >= 1], power[freqs >= 1]
            left.plot(freqs, power / power.max(), color=color, label=plain(name))
        left.set(xlabel="Frequency (Hz)", ylabel="Relative power")
        left.set(xlim=(0, _TOP), ylim=(0, 1.05))
        plot_coherence(found["coherence"], [pair], fmax=_TOP, ax=right, show=False)
        peaks = summary[[each == pair for each in pairs_in(summary)]]
        for peak in peaks.dropna(subset="tremor_freq").itertuples():
            left.axvline(peak.tremor_freq, color=GREY, lw=0.8, ls=":")
            span = peak.tremor_freq - 1, peak.tremor_freq + 1
            right.hlines(peak.tremor_limit, *span, COLORS[1], label="99 % at the peak")
        right.set_ylim(0, 1.05)
        right.set_title(pair_label(*pair), fontsize=10)
        legend(left)
        legend(right)
    return figure
