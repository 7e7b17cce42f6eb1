"""The section on burst-locked coherence (Comaduran Marquez et al. 2018)."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis._result import Analysis
from ...analysis.prepare.channels._roles import pairs_in
from ...viz._coherence import plot_coherence
from ...viz._rows import curve, rows
from ...viz._style import COLORS, GREY, legend, line_styles, pair_label, plain
from ..page import _html
from ..page._page import Page, new_figure
from ._shared import Pair, in_parts, to_draw

_SECTION = "Bursts"
_MOST_MUSCLES, _MOST_PAIRS = 8, 3
_DECIMALS = dict.fromkeys(
    ("coherence", "subsequent", "shuffled", "chance", "chance_limit"), 3
)


def add_bursts(page: Page, result: Analysis) -> None:
    """Add the bursts' measures, the coherence of interest and its convergence."""
    if "bursts" in result.tables:
        _add_measures(page, result)
    if "interest" not in result.tables:
        return
    table = result.tables["interest"]
    columns = {
        "pair": "Pair",
        "band": "Band",
        "n_segments": "Bursts",
        "coherence": "Coherence of interest",
        "subsequent": "Subsequent control",
        "shuffled": "Shuffled control",
        "chance": "Chance level",
        "chance_limit": "Its 95 % limit",
    }
    table = table.assign(
        pair=table["seed"] + " – " + table["target"],
        band=[f"{r.band} ({r.fmin:g}–{r.fmax:g} Hz)" for r in table.itertuples()],
    )
    note = (
        "The controls pair one muscle's burst with the other's next burst, or with a "
        "random one. They keep what repeats in every burst and lose any common drive, "
        "so they should lie near the chance level, 1 / bursts. The limit assumes "
        "bursts of equal energy; the p under Outcomes does not."
    )
    parts = _html.table(table, columns, decimals=_DECIMALS), _html.footnote(note)
    page.add(_SECTION, "Coherence of interest", *parts)
    shown, more = to_draw(page, result, "shuffled", _MOST_PAIRS)
    for window, own in shown.groupby("key", sort=False):
        found, pairs = result.estimates[str(window)], pairs_in(own)
        figures = [_figure(result, found, part) for part in in_parts(pairs)]
        caption = (
            "Right: the band's mean as bursts are added. It has settled where it runs "
            f"level; chance coherence keeps falling as 1 / bursts.{more}"
        )
        page.add_figures(_SECTION, "Controls and convergence", figures, caption)


def _add_measures(page: Page, result: Analysis) -> None:
    table, units = result.tables["bursts"], result.recording["units"]
    known = {units[name] for name in table["channel"].unique()}
    unit = known.pop() if len(known) == 1 else ""
    power = f"Power (µ{unit}²)" if unit else "Power (a.u.)"
    measures = pd.DataFrame(
        {
            power: table["power"] * (1e12 if unit else 1.0),
            "Active time (s)": table["active_time"],
            "Interval (s)": table["interval"],
        }
    )
    groups = measures.groupby(table["channel"], sort=False)
    figure, axes = new_figure(1, 3)
    shown = list(groups)[:_MOST_MUSCLES]
    for (name, muscle), style in zip(shown, line_styles(), strict=False):
        for ax, column in zip(axes[0], measures.columns[:2], strict=False):
            onsets = table["onset"][muscle.index]
            ax.plot(
                onsets, muscle[column], ".", color=style["color"], label=plain(name)
            )
    axes[0, 2].plot(table["onset"], table["interval"], ".", color=GREY)
    for ax, column in zip(axes[0], measures, strict=True):
        ax.set(xlabel="Time in the recording (s)", ylabel=column, ylim=(0, None))
        ax.set_ylim(top=1.1 * ax.get_ylim()[1])
    legend(axes[0, 0], loc="best")
    timer = result.recording.get("events")
    caption = (
        f"Bursts are {f'timed by {timer}' if timer else 'as marked'}. Active time is "
        "that above 30 % of the burst's peak amplitude, and power the mean wavelet "
        "intensity in it."
    )
    page.folded().add_figures(_SECTION, "Each burst", [figure], caption)
    cells = groups.mean().map(_html.cell) + " ± " + groups.std().map(_html.cell)
    cells.insert(0, "Bursts measured", groups[power].count())
    summary = _html.table(cells.rename_axis("Muscle").reset_index())
    page.add(_SECTION, "Burst measures", summary, _html.footnote("Mean ± SD."))


def _figure(result: Analysis, found: dict[str, Any], pairs: list[Pair]) -> Figure:
    figure, axes = new_figure(len(pairs), 2)
    options: Any = {"bands": result.protocol.bands, "fmax": None, "show": False}
    curves = result.tables["convergence"].groupby(["seed", "target"])
    for pair, (spectrum, steps) in zip(pairs, axes, strict=True):
        plot_coherence(found["coherence"], [pair], ax=spectrum, **options)
        for name, color in zip(("subsequent", "shuffled"), COLORS[1:], strict=False):
            con = found[name]
            values = curve(con, rows(con, [pair])[pair], None)
            spectrum.plot(*values, color=color, lw=0.7, label=f"Control: {name}")
        legend(spectrum, loc="center right")
        _draw_convergence(steps, curves.get_group(pair))
        steps.set_title(pair_label(*pair), fontsize=10)
    return figure


def _draw_convergence(ax: Axes, table: pd.DataFrame) -> None:
    bands = table.groupby("band", sort=False)
    for (name, in_band), style in zip(bands, line_styles(), strict=False):
        ax.plot(in_band["n_segments"], in_band["mean"], label=plain(name), **style)
    steps = table.drop_duplicates("n_segments")
    chance = 1 / steps["n_segments_eff"]
    ax.plot(steps["n_segments"], chance, "--", color=GREY, lw=1, label="Chance level")
    ax.set(xlabel="Bursts", ylabel="Mean coherence", xlim=(0, None), ylim=(0, None))
    legend(ax)
