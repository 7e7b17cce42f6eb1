"""Sections on coherence, its outcomes, and power, phase and the cumulant."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..._envelope_controls import CONTROLS
from ..._gait_labels import BOTH
from ...analysis._result import Analysis
from ...analysis.prepare.channels._roles import pairs_in, roles_of
from ...protocol._protocol import outcomes_of
from ...stats.bands._summary import OUTCOMES
from ...viz._coherence import plot_coherence
from ...viz._cumulant import plot_cumulant
from ...viz._phase import plot_phase
from ...viz._power import plot_power
from ...viz._rows import curve, rows
from ...viz._style import pair_label
from ..page import _html
from ..page._methods import OUTCOME_NAMES
from ..page._page import Page, new_figure
from ._self_checks import coherence_text, self_check_columns
from ._shared import Pair, after_control, in_parts

_MOST_PAIRS = 12
_MOST_CORTICAL = 3
_MOST_ROWS = 100


def add_coherence(page: Page, result: Analysis) -> None:
    """Add the spectra: without and with envelope control, side by side."""
    for window, found in result.estimates.items():
        caption = (
            "Dots mark bins significant by sign flips, corrected over bins and pairs. "
        )
        if "coherence_envelope" in found:
            caption = (
                "Left: the textbook estimate, which activity that merely repeats with "
                f"each movement can raise. Right: with that removed. {caption}"
            )
        elif "pvalues_corrected" not in found:
            caption = ""
        pairs, note = shown_pairs(result, window)
        figures = [_coherence_figure(result, found, part) for part in in_parts(pairs)]
        count = found["coherence"].n_epochs_used
        page.add_figures(
            "Coherence", f"{window}, {count} segments", figures, caption + note
        )


def add_outcomes(page: Page, result: Analysis) -> None:
    """Add the outcome table."""
    summary = roles_of(result.recording).listed(result.summary)
    if len(summary) < len(result.summary):
        text = "The many pairs of a brain channel and a muscle are in summary.csv"
        text += " and under 'Cortex and muscle'." if "scalp" in result.tables else "."
        page.add("Outcomes", "Brain channels", _html.paragraph(text))
    if summary.empty:
        return
    summary, cut = _readable(result, summary, "summary")
    shown = pd.DataFrame(
        {
            "Window": summary["window"],
            "Pair": summary["seed"] + " – " + summary["target"],
            "Band": [
                f"{r.band} ({r.fmin:g}–{r.fmax:g} Hz)" for r in summary.itertuples()
            ],
            "Segments": [_count(row) for row in summary.itertuples()],
        }
    )
    if result.recording["side"] == BOTH:
        shown.insert(2, "Strides", summary["side"])
    for name in filter(OUTCOMES.__contains__, outcomes_of(result.protocol)):
        limits = summary.reindex(columns=[name, f"{name}_low", f"{name}_high"])
        write = _debiased_interval if name == "mean_debiased" else _html.interval
        cells = [write(*row) for row in limits.itertuples(index=False)]
        shown[OUTCOME_NAMES[name][0].upper() + OUTCOME_NAMES[name][1:]] = cells
    controlled = result.protocol.detrend in CONTROLS
    other, word = ("textbook", "without") if controlled else ("envelope", "with")
    extra = {
        f"mean_debiased_{other}": f"The same {word} envelope control",
        "peak_freq": "Peak at (Hz)",
        "p_value": "p",
        "p_corrected": "p, corrected",
    }
    numbers = summary[[c for c in extra if c in summary]]
    if (column := f"mean_debiased_{other}") in numbers:
        numbers = numbers.assign(**{column: numbers[column].map(coherence_text)})
    shown = shown.join(numbers.rename(columns=extra))
    shown = shown.assign(**self_check_columns(summary))
    note = (
        "Debiased mean coherence does not depend on the number of segments; area and "
        "peak grow with it."
    )
    if "p_value" in summary:
        control = (
            ", after envelope control" if f"mean_debiased_{other}" in summary else ""
        )
        note += (
            f" Brackets hold 95 % intervals. p is by {result.protocol.n_permutations} "
            f"sign flips{control}, corrected over pairs, bands and windows."
        )
    if "Drive kept" in shown:
        note += (
            " 'Drive kept' is the share of a drive, put into these very segments, that "
            "envelope control keeps."
        )
    if "Reading" in shown:
        note += (
            " Where nothing was found, the last column gives the smallest coherence "
            "that would have been found four times in five."
        )
    page.add(
        "Outcomes", "Band outcomes", _html.table(shown), _html.footnote(note + cut)
    )
    if result.protocol.measures:
        _add_measures(page, result, summary, shown[["Window", "Pair", "Band"]])


def _add_measures(
    page: Page, result: Analysis, summary: pd.DataFrame, shown: pd.DataFrame
) -> None:
    for name in result.protocol.measures:
        cells = [
            f"{_html.fixed(value, 3)} (p {_html.pvalue(p)})" if pd.notna(p) else "–"
            for value, p in summary[[name, f"{name}_p_corrected"]].to_numpy()
        ]
        heading = OUTCOME_NAMES[name]
        shown = shown.assign(**{heading[0].upper() + heading[1:]: cells})
    note = (
        f"On the same segments{after_control(result)}. Each measure's p is corrected "
        "over pairs, bands and windows. The phase slope index and net Granger "
        "causality are positive when the first of a pair leads. PLV and wPLI fall as "
        "segments are added, so compare them only between equal counts."
    )
    page.add("Outcomes", "Other measures", _html.table(shown), _html.footnote(note))


def add_timing(page: Page, result: Analysis) -> None:
    """Add power, phase and the cumulant, with the delay and the central peak."""
    if "timing" not in result.tables:
        return
    section = "Power, phase and cumulant"
    for window, found in result.estimates.items():
        pairs, note = shown_pairs(result, window)
        figures = [_timing_figure(result, found, part) for part in in_parts(pairs)]
        caption = (
            "Phase has its 95 % interval where coherence is above the limit. Dashed "
            "lines are the cumulant's 95 % limits. "
        )
        if "retained" in result.summary and "coherence_envelope" in found:
            caption = f"Power is shown before envelope control. {caption}"
        page.add_figures(section, window, figures, caption + note)
    table, note = _readable(result, result.tables["timing"], "timing")
    if "mean_debiased_envelope" in result.summary:
        note = f"Both are measured after envelope control.{note}"
    parts = _html.table(_timing_table(table)), _html.footnote(note)
    page.add(section, "Delay and central peak", *parts)


def shown_pairs(result: Analysis, window: str) -> tuple[list[Pair], str]:
    """Give the pairs to draw, the strongest if they are many, and a note of that."""
    table = result.summary[result.summary["window"] == window]
    best = table.groupby(["seed", "target"], sort=False)["mean_debiased"].max()
    total = len(best)
    if (timing := result.tables.get("timing")) is not None:
        best = best[best.index.isin(pairs_in(timing[timing["window"] == window]))]
    if len(best) == total <= _MOST_PAIRS:
        return list(best.index), ""
    ranked = list(best.sort_values(ascending=False, kind="stable").index)
    cortical = roles_of(result.recording).cortical(ranked)[:_MOST_CORTICAL]
    others = [p for p in ranked if not roles_of(result.recording).is_cortical(p)]
    shown = others[: _MOST_PAIRS - len(cortical)] + cortical
    if cortical and others:
        return (
            shown,
            f"These are {len(shown)} of {total} pairs, the strongest of each kind.",
        )
    return shown, f"These are the {len(shown)} strongest of {total} pairs."


def signal_unit(result: Analysis, names: Any) -> str:
    """Give the unit of channels after preprocessing, if they share a known one."""
    units = {result.recording["units"][name] for name in names}
    p = result.protocol
    kept = not p.normalize and p.rectify not in ("square", "tkeo")
    return (units.pop() if kept and len(units) == 1 else "") or "a.u."


def _readable(
    result: Analysis, table: pd.DataFrame, name: str
) -> tuple[pd.DataFrame, str]:
    """Cut a long table down to the pairs that are drawn, with a note of that."""
    if len(table) <= _MOST_ROWS:
        return table, ""
    windows = table["window"].unique()
    drawn = {window: shown_pairs(result, window)[0] for window in windows}
    keys = zip(table["window"], pairs_in(table), strict=True)
    kept = table[[pair in drawn[window] for window, pair in keys]]
    return kept, (
        f" These are {len(kept)} of {len(table)} rows, those of the strongest pairs; "
        f"{name}.csv has all."
    )


def _debiased_interval(value: float, low: float, high: float) -> str:
    if pd.isna(low):
        return coherence_text(value)
    return f"{coherence_text(value)} ({coherence_text(low)} to {coherence_text(high)})"


def _count(row: Any) -> str:
    fewer = row.n_segments < row.n_segments_requested
    asked = f" ({row.n_segments_requested:.0f} asked for)" if fewer else ""
    return f"{row.n_segments}{asked}"


def _coherence_figure(
    result: Analysis, found: dict[str, Any], pairs: list[Pair]
) -> Figure:
    panels = {"": "coherence"}
    if "coherence_envelope" in found:
        panels = {
            ": textbook": "coherence_textbook",
            ": envelope control": "coherence_envelope",
        }
    figure, axes = new_figure(len(pairs), len(panels))
    for pair, row in zip(pairs, axes, strict=True):
        for ax, (title, name) in zip(row, panels.items(), strict=True):
            pvalues = found.get("pvalues_corrected") if ax is row[-1] else None
            options: Any = {
                "bands": result.protocol.bands,
                "pvalues": pvalues,
                "fmax": None,
            }
            plot_coherence(found[name], [pair], ax=ax, show=False, **options)
            ax.set_title(pair_label(*pair) + title, fontsize=10)
        # One scale for both, set by the bands and not by the slowest components.
        top = max(spectrum_top(found[name], pair, result) for name in panels.values())
        for ax in row:
            ax.set_ylim(0, top)
    return figure


def spectrum_top(con: Any, pair: Pair, result: Analysis) -> float:
    """Give the top of an axis that suits the bands."""
    freqs, values = curve(con, rows(con, [pair])[pair], None)
    lowest = min(low for low, _ in result.protocol.bands.values())
    highest = values[freqs >= min(lowest, 5.0)].max()
    return min(max(1.4 * highest, 2.5 * con.attrs["confidence_limit"]), 1.05)


def _timing_figure(
    result: Analysis, found: dict[str, Any], pairs: list[Pair]
) -> Figure:
    figure, axes = new_figure(len(pairs), 3, 2.6)
    for pair, (power, phase, cumulant) in zip(pairs, axes, strict=True):
        unit = signal_unit(result, pair)
        plot_power(found["power"], pair, unit=unit, fmax=None, ax=power, show=False)
        plot_phase(found["coherency"], [pair], fmax=None, ax=phase, show=False)
        plot_cumulant(found["cumulant"], [pair], unit=unit, ax=cumulant, show=False)
        phase.set_title(pair_label(*pair), fontsize=10)
    return figure


def _timing_table(table: pd.DataFrame) -> pd.DataFrame:
    delays = 1e3 * table[["delay", "delay_low", "delay_high"]]
    real = table["cumulant_significant"]
    return pd.DataFrame(
        {
            "Window": table["window"],
            "Pair": table["seed"] + " – " + table["target"],
            "Delay from the phase slope (ms)": [
                note or _html.interval(*row)
                for row, note in zip(delays.to_numpy(), table["note"], strict=True)
            ],
            "Cumulant peak beyond its limit": real,
            "Height": table["cumulant_height"].where(real),
            "Lag (ms)": 1e3 * table["cumulant_lag"].where(real),
            "Width (ms)": 1e3 * table["cumulant_width"].where(real),
        }
    )
