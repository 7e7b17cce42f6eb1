"""Sections on coherence, its outcomes, and power, phase and the cumulant."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from ..._envelope_controls import CONTROLS
from ..._gait_labels import BOTH
from ...analysis._result import Analysis
from ...analysis.prepare.channels._roles import roles_of
from ...protocol._protocol import outcomes_of
from ...stats.bands._summary import OUTCOMES
from ...viz._cumulant import plot_cumulant
from ...viz._phase import plot_phase
from ...viz._power import plot_power
from ..page import _html
from ..page._figures import MainFigure
from ..page._methods import OUTCOME_NAMES
from ..page._page import Page, new_figure
from ._self_checks import self_check_columns
from ._shared import after_control, rows_of, to_draw
from .answer._panels import (
    draw_spectrum,
    panels,
    spectrum_data,
    spectrum_top,
    stacked,
    title_of,
)
from .answer._phrases import band_name, coherence_text, outcome_text
from .answer._rows import ALPHA, among, judged, ranked

_MOST_SPECTRA, _MOST_TIMED = 3, 1
_MOST_OPEN = 12  # rows of a table; the others are folded away
_MOST_ROWS = 100


def add_coherence(page: Page, result: Analysis) -> None:
    """Add the spectra of the pairs that matter, unless the answer has shown all."""
    # Every window of both legs has room for its pair.
    most = max(_MOST_SPECTRA, min(len(result.estimates), 2 * _MOST_SPECTRA))
    shown, note = to_draw(page, result, "coherence", most)
    if len(shown) == 1 and not page.sections:
        return
    bands, each = result.protocol.bands, list(shown.itertuples())
    data = [spectrum_data(result, row) for row in each]

    def draw() -> Figure:
        figure, axes = panels(len(each), sharey=True)
        for row, table, ax in zip(each, data, axes, strict=True):
            draw_spectrum(ax, table, bands, key=False)
            ax.set_title(title_of(row, row.flagged), fontsize=10)
            if not ax.get_subplotspec().is_first_col():  # type: ignore[union-attr]
                ax.set_ylabel("")
        axes[0].set_ylim(0, max(spectrum_top(table, bands) for table in data))
        return figure

    caption = "The dashed line is the textbook 95 % limit."
    if "coherence_textbook" in data[0]:
        caption = (
            "Grey: the textbook estimate, which activity that merely repeats with each "
            f"movement can raise. Blue: with that removed. {caption}"
        )
    if "p_corrected" in data[0]:
        caption += " Dots mark bins with p ≤ 0.05, corrected over bins and pairs."
    figure = MainFigure("spectra", draw, stacked(data), caption + note)
    page.add_main_figure("Coherence", "Spectra", figure)


def add_outcomes(page: Page, result: Analysis) -> None:
    """Add the outcome table, in which the significant rows stand out."""
    every = judged(result)
    rows = roles_of(result.recording).listed(every)
    if len(rows) < len(every):
        text = "The many pairs of a brain channel and a muscle are in summary.csv"
        text += " and under 'Cortex and muscle'." if "scalp" in result.tables else "."
        page.add("Outcomes", "Brain channels", _html.paragraph(text))
    if rows.empty:
        return
    first, rest = _first_and_rest(rows, rows_of(page, result).index)
    listed = rows.loc[[*first, *rest]]
    shown = _outcome_table(result, listed)
    parts = _split_table(shown, listed, listed["significant"], len(first))
    note = _outcome_note(result, shown)
    if len(listed) < len(rows):
        note += f" These are {len(listed)} of {len(rows)} rows; summary.csv has all."
    page.add("Outcomes", "Band outcomes", *parts, _html.footnote(note))
    if result.protocol.measures:
        _add_measures(page, result, listed, shown[["Window", "Pair", "Band"]])


def _first_and_rest(
    rows: pd.DataFrame, of_interest: Any
) -> tuple[list[Any], list[Any]]:
    """Choose the rows that are shown at once, and those that are folded away."""
    first = rows[rows.index.isin(of_interest)]
    if len(first) > _MOST_OPEN:
        first = ranked(first)
        first = first.head(min(max(first["significant"].sum(), 3), _MOST_OPEN))
    rest = rows.drop(first.index)
    if len(rest) > _MOST_ROWS:
        rest = ranked(rest).head(_MOST_ROWS)
    return list(first.index), list(rest.index)


def _split_table(
    shown: pd.DataFrame, rows: pd.DataFrame, found: pd.Series, n_first: int
) -> list[Any]:
    def table(part: slice) -> Any:
        marked, doubtful = found.iloc[part], rows["flagged"].iloc[part]
        return _html.table(
            shown.iloc[part], marked=marked, doubtful=doubtful, tight=True
        )

    parts = [table(slice(n_first))] if n_first else []
    if n_rest := len(shown) - n_first:
        summary = f"{n_rest} more rows"
        if n_found := found.iloc[n_first:].sum():
            summary += f", {n_found} of them significant"
        parts.append(_html.folded(summary, table(slice(n_first, None))))
    return parts


def _outcome_table(result: Analysis, rows: pd.DataFrame) -> pd.DataFrame:
    each = list(rows.itertuples())
    shown = pd.DataFrame(
        {
            "Window": rows["window"].map(band_name),
            "Pair": rows["pair"],
            "Band": [f"{band_name(r.band)} ({r.fmin:g}–{r.fmax:g} Hz)" for r in each],
            "Segments": [_count(row) for row in each],
        }
    )
    if result.recording["side"] == BOTH:
        shown.insert(2, "Strides", rows["side"])
    for name in filter(OUTCOMES.__contains__, outcomes_of(result.protocol)):
        limits = rows.reindex(columns=[name, f"{name}_low", f"{name}_high"]).to_numpy()
        shown[_heading(name)] = [outcome_text(name, *row) for row in limits]
    controlled = result.protocol.detrend in CONTROLS
    other, word = ("textbook", "Without") if controlled else ("envelope", "With")
    for column, heading, write in (
        (f"mean_debiased_{other}", f"{word} envelope control", coherence_text),
        ("peak_freq", "Peak (Hz)", lambda freq: _html.fixed(freq, 1)),
        ("p_value", "p", _html.pvalue),
        ("p_corrected", "p, corrected", _html.pvalue),
    ):
        if column in result.summary:
            shown[heading] = rows[column].map(write)
    return shown.assign(**self_check_columns(rows))


def _outcome_note(result: Analysis, shown: pd.DataFrame) -> str:
    note = "Debiased mean coherence does not depend on the number of segments."
    if {"area", "peak"} & {*result.protocol.outcomes}:
        note += " Area and peak grow with it."
    if "p" in shown:
        note = (
            f"Blue rows are significant, and yellow rows are flagged. {note} Brackets "
            f"hold 95 % intervals. p is by {result.protocol.n_permutations} sign flips"
            f"{after_control(result)}, corrected over pairs, bands and windows."
        )
    if "Drive kept" in shown:
        note += (
            " 'Drive kept' is the share of a drive, put into these very segments, that "
            "envelope control keeps."
        )
    if "Reading" in shown:
        note += (
            " Where nothing was found, the last column gives the smallest coherence "
            "that would have been found four times in five, before correction."
        )
    return note


def _heading(outcome: str) -> str:
    words = OUTCOME_NAMES[outcome]
    return words[0].upper() + words[1:]


def _add_measures(
    page: Page, result: Analysis, rows: pd.DataFrame, shown: pd.DataFrame
) -> None:
    names = result.protocol.measures
    for name in names:
        cells = [
            f"{_html.fixed(value, 3)} (p {_html.pvalue(p)})" if pd.notna(p) else "–"
            for value, p in rows[[name, f"{name}_p_corrected"]].to_numpy()
        ]
        shown = shown.assign(**{_heading(name): cells})
    found = (rows[[f"{name}_p_corrected" for name in names]] <= ALPHA).any(axis=1)
    order = rows.index
    if len(rows) > _MOST_OPEN:
        order = found.sort_values(ascending=False, kind="stable").index
    n_first = min(len(rows), _MOST_OPEN)
    parts = _split_table(shown.loc[order], rows.loc[order], found[order], n_first)
    note = (
        f"On the same segments{after_control(result)}. Each measure's p is corrected "
        "over pairs, bands and windows; in a blue row, at least one is significant. "
        "The phase slope index and net Granger causality are positive when the first "
        "of a pair leads. PLV and wPLI fall as segments are added, so compare them "
        "only between equal counts."
    )
    page.add("Outcomes", "Other measures", *parts, _html.footnote(note))


def add_timing(page: Page, result: Analysis) -> None:
    """Add power, phase and the cumulant, with the delay and the central peak."""
    if (table := result.tables.get("timing")) is None:
        return
    section = "Power, phase and cumulant"
    shown, note = to_draw(page, result, "cumulant", _MOST_TIMED)
    if shown.empty:
        return
    caption = (
        "Phase has its 95 % interval where coherence is above the limit. Dashed "
        f"lines are the cumulant's 95 % limits.{note}"
    )
    if {"retained", "mean_debiased_envelope"} <= {*result.summary}:
        caption = f"Power is shown before envelope control. {caption}"
    page.add_figures(
        section, "Spectra and cumulant", [_timing_figure(result, shown)], caption
    )
    telling = table[table["delay"].notna() | table["cumulant_significant"]]
    if telling.empty:
        return
    note = "Only pairs with a delay or a peak are listed; timing.csv has all."
    if "mean_debiased_envelope" in result.summary:
        note = f"Both are measured after envelope control. {note}"
    rows, keys = judged(result), ["window", "seed", "target"]
    doubtful = among(telling[keys], rows.loc[rows["flagged"], keys])
    listed = _html.table(_timing_table(telling), doubtful=doubtful)
    note += " Yellow rows are flagged." * any(doubtful)
    page.add(section, "Delay and central peak", listed, _html.footnote(note))


def signal_unit(result: Analysis, names: Any) -> str:
    """Give the unit of channels after preprocessing, if they share a known one."""
    units = {result.recording["units"][name] for name in names}
    p = result.protocol
    kept = not p.normalize and p.rectify not in ("square", "tkeo")
    return (units.pop() if kept and len(units) == 1 else "") or "a.u."


def _count(row: Any) -> str:
    fewer = row.n_segments < row.n_segments_requested
    asked = f" ({row.n_segments_requested:.0f} asked for)" if fewer else ""
    return f"{row.n_segments}{asked}"


def _timing_figure(result: Analysis, shown: pd.DataFrame) -> Figure:
    figure, axes = new_figure(len(shown), 3, 2.5)
    for row, (power, phase, cumulant) in zip(shown.itertuples(), axes, strict=True):
        found, pair = result.estimates[row.key], (row.seed, row.target)
        unit = signal_unit(result, pair)
        plot_power(found["power"], pair, unit=unit, fmax=None, ax=power, show=False)
        plot_phase(found["coherency"], [pair], fmax=None, ax=phase, show=False)
        plot_cumulant(found["cumulant"], [pair], unit=unit, ax=cumulant, show=False)
        _plain_log_ticks(power)
        phase.set_title(title_of(row, row.flagged), fontsize=10)
    return figure


def _plain_log_ticks(ax: Any) -> None:
    """Label a log axis without Matplotlib's mathematics, which is slow to start."""
    low, high = ax.get_ylim()
    steps = (1.0,) if high > 30 * low else (1.0, 2.0, 5.0)
    ax.yaxis.set_major_locator(LogLocator(subs=steps, numticks=6))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.minorticks_off()


def _timing_table(table: pd.DataFrame) -> pd.DataFrame:
    delays = 1e3 * table[["delay", "delay_low", "delay_high"]].to_numpy()
    real = table["cumulant_significant"]
    kinds = (table["cumulant_height"] > 0).map({True: "peak", False: "trough"})

    def where_real(values: pd.Series) -> list[str]:
        return [_html.fixed(value, 1) for value in values.where(real)]

    return pd.DataFrame(
        {
            "Window": table["window"],
            "Pair": table["seed"] + " – " + table["target"],
            "Delay from the phase slope (ms)": [
                note or _html.fixed_interval(*row, decimals=1)
                for row, note in zip(delays, table["note"], strict=True)
            ],
            "Cumulant": kinds.where(real, "within its limit"),
            "Height, in limits": where_real(
                table["cumulant_height"] / table["cumulant_limit"]
            ),
            "Lag (ms)": where_real(1e3 * table["cumulant_lag"]),
            "Width (ms)": where_real(1e3 * table["cumulant_width"]),
        }
    )
