"""Panels of the study report, each drawn from a table on the axes given."""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from scipy.special import stdtrit

from .._types import Bands
from ._agreement import name_ticks
from ._style import COLORS, GREY, SHADE, legend, line_styles, plain, shade_bands

_MOST_LINES = 60
_LEAST_TOP = 0.05  # of an axis of coherence
_BLUES = LinearSegmentedColormap.from_list("blues", ["#BBDDF2", "#08407A"])
_SOURCES = {
    "between_subject": "Between people",
    "between_visit": "Between visits",
    "within_visit": "Drift within a visit",
    "noise": "Estimation noise",
}


def draw_iccs(
    ax: Axes,
    rows: pd.DataFrame,
    names: Sequence[str],
    marks: Sequence[Mapping[str, float]],
) -> None:
    """Draw each ICC with its interval over the three grades, and ``marks`` below it."""
    ax.axvspan(0.4, 0.75, color=SHADE, zorder=0)
    ends = rows[["icc_low", "icc_high", "icc"]].to_numpy(float).clip(-0.5, 1)
    for y, (low, high, icc) in enumerate(ends):
        ax.plot([low, high], [y, y], color=COLORS[0], lw=1.8)
        ax.plot(icc, y, "<" if icc == -0.5 else "o", ms=7, color=COLORS[0])
    kinds = dict.fromkeys(label for own in marks for label in own)
    for label, marker in zip(kinds, cycle("Ds"), strict=False):
        places = np.array([(own.get(label, np.nan), y) for y, own in enumerate(marks)])
        x, y = places.T
        ax.plot(x, y + 0.25, marker, ms=5, color=COLORS[1], mfc="white", label=label)
    for x, grade in ((0.2, "poor"), (0.575, "moderate"), (0.875, "good")):
        where = ax.get_xaxis_transform()
        ax.text(x, 1.0, grade, transform=where, ha="center", va="bottom", color=GREY)
    ax.set_yticks(range(len(rows)), [_lines(name) for name in names], fontsize=9)
    left = min(np.nanmin(ends), 0) - 0.02
    ax.set(
        xlim=(left, 1.02), ylim=(len(rows) - 0.2 + 0.1 * len(rows) * bool(kinds), -0.7)
    )
    ax.set_xlabel("ICC with its 95 % interval")
    legend(ax, loc="lower left", ncols=2, handletextpad=0, columnspacing=0.2)


def draw_retest(ax: Axes, wide: pd.DataFrame, srd: float) -> None:
    """Draw each person's second visit against the first, within the SRD's band."""
    values = wide.to_numpy(float)
    margin = 0.1 * np.ptp(values) + srd / 2
    ends = np.array([values.min() - margin, values.max() + margin])
    ax.fill_between(ends, ends - srd, ends + srd, color=SHADE, lw=0)
    ax.plot(ends, ends, color=GREY, lw=0.8)
    ax.plot(*values.T, "o", ms=5, color=COLORS[0])
    a, b = (plain(name[:1].upper() + name[1:]) for name in wide)
    ax.set(xlim=ends, ylim=ends, xlabel=a, ylabel=b)
    ax.locator_params(nbins=5)


def draw_people(ax: Axes, rows: pd.DataFrame) -> None:
    """Draw each ``subject``'s ``value`` by ``group`` and ``level``, with the means."""
    ticks: list[str] = []
    groups = rows.groupby("group", sort=False)
    for (group, own), color in zip(groups, cycle(COLORS), strict=False):
        order = list(own["level"].unique())
        wide = own.pivot_table("value", "level", "subject").loc[order]
        x = len(ticks) + np.arange(len(order))
        spread = x[:, None] + np.linspace(-0.2, 0.0, wide.shape[1])
        ax.plot(spread, wide.to_numpy(), color="0.8", lw=0.7, zorder=1)
        ax.plot(
            spread.ravel(), wide.to_numpy().ravel(), "o", ms=4, color=color, alpha=0.7
        )
        half = wide.sem(axis=1) * stdtrit(wide.count(axis=1) - 1, 0.975)
        ax.errorbar(x + 0.15, wide.mean(axis=1), half, fmt="_", ms=12, color="black")
        ticks += ["\n".join(filter(None, [str(group), name])) for name in order]
    slanted = sum(max(map(len, tick.split("\n"))) for tick in ticks) > 34
    slant: Any = {"rotation": 35, "ha": "right"} if slanted else {}
    labels = [_lines(tick.replace("\n", ", ") if slanted else tick) for tick in ticks]
    ax.set_xticks(range(len(ticks)), labels, fontsize=9, **slant)
    ax.set_xlim(-0.6, len(ticks) - 0.5)


def draw_strengths(ax: Axes, rows: pd.DataFrame, name: Callable[[str], str]) -> None:
    """Draw each person's ``value`` by ``measurement``, in colour where ``coherent``."""
    each = rows.groupby("measurement", sort=False)
    ax.axvline(0, color=GREY, lw=0.6)
    for y, (_, own) in enumerate(each):
        color = COLORS[0] if own["coherent"].iloc[0] else "0.65"
        spread = y + np.linspace(-0.2, 0.2, len(own) + 2)[1:-1]
        ax.plot(own["value"], spread, "o", ms=4, color=color, alpha=0.75)
        ax.plot([own["value"].mean()] * 2, [y - 0.35, y + 0.35], color="black", lw=1.8)
    ax.set_yticks(range(len(each)), [name(str(x)) for x, _ in each], fontsize=9)
    ax.set_ylim(len(each) - 0.5, -0.5)
    # Noise must not fill the axis as a finding would.
    ax.set_xlim(right=max(ax.get_xlim()[1], _LEAST_TOP))


def draw_strength_grid(
    ax: Axes, means: pd.DataFrame, marked: pd.DataFrame, label: str
) -> None:
    """Draw many means as shades, with numbers in the cells that are marked."""
    values = means.to_numpy(float)
    top = max(np.nanmax(values), _LEAST_TOP)
    # Noise is drawn faintly, so that it cannot be taken for a finding.
    ax.imshow(values, cmap="Greys", vmin=-0.3 * top, vmax=3 * top, aspect="auto")
    found = np.where(marked, values, np.nan)
    image = ax.imshow(found, cmap=_BLUES, vmin=0, vmax=top, aspect="auto")
    ax.hlines(np.arange(len(values)) + 0.5, *ax.get_xlim(), color="white")
    ax.vlines(np.arange(values.shape[1]) + 0.5, *ax.get_ylim(), color="white")
    crowded = values.shape[1] > 16
    for y, x in np.argwhere(marked.to_numpy()):
        color = "white" if values[y, x] > 0.5 * top else "black"
        style: Any = {"fontsize": 8, "color": color, "rotation": 90 * crowded}
        text = f"{values[y, x]:z.3f}".replace("0.", ".", crowded)
        ax.text(x, y, text, ha="center", va="center", **style)
    ax.set_yticks(range(len(means)), map(plain, means.index), fontsize=9)
    slant: Any = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    if sum(map(len, means.columns)) < 80:
        slant = {}
    labels = map(plain, means.columns)
    ax.set_xticks(range(values.shape[1]), labels, fontsize=8 + (not slant), **slant)
    if marked.any(axis=None):
        bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.015, 0, 0.015, 1)))
        bar.set_label(fill(label, 18), fontsize=9)


def _lines(text: str) -> str:
    return "\n".join(plain(line) for line in text.split("\n"))


def draw_shades(
    ax: Axes, excess: Any, freqs: Any, subjects: Sequence[str], top: float
) -> Any:
    """Draw subjects by frequencies in grey; a missing subject is a tinted row."""
    half = (freqs[1] - freqs[0]) / 2 if len(freqs) > 1 else 0.5
    extent = (freqs[0] - half, freqs[-1] + half, len(subjects) - 0.5, -0.5)
    ax.set_facecolor("#FBE9DD")
    name_ticks(ax.yaxis, subjects)
    options: Any = {"aspect": "auto", "interpolation": "nearest", "extent": extent}
    return ax.imshow(excess, cmap="Greys", vmin=0, vmax=top, **options)


def draw_blocks(ax: Axes, rows: pd.DataFrame, value: str) -> None:
    """Draw each recording's consecutive blocks, in one colour for each subject."""
    colors = dict(zip(rows["subject"].unique(), cycle(COLORS), strict=False))
    for _, part in list(rows.groupby("recording"))[:_MOST_LINES]:
        color = colors[part["subject"].iloc[0]]
        ax.plot(part["block"], part[value], "o-", ms=3, lw=1, alpha=0.7, color=color)
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.set(xlabel=f"Block of {rows['n_segments'].median():g} segments", ylabel=value)


def draw_components(ax: Axes, parts: Any, n_segments: float) -> None:
    """Draw the shares of one whole visit's variance."""
    scale, share = parts["block_segments"] / n_segments, parts["noise_quadratic"]
    factors = [1, 1, scale, (1 - share) * scale + share * scale**2]
    sizes = parts[list(_SOURCES)].to_numpy(float) * factors
    bars = ax.barh(list(_SOURCES.values()), 100 * sizes / sizes.sum(), color=COLORS[:4])
    ax.bar_label(bars, fmt="%.0f", padding=2, fontsize=8)
    ax.set(xlabel="Share of variance (%)", xlim=(0, 110), ylim=(3.6, -0.6))
    ax.tick_params("y", labelsize=8)


def draw_predictions(ax: Axes, rows: pd.DataFrame, value: str) -> None:
    """Draw a predicted figure by segments and visits, with one visit's interval."""
    for (visits, part), style in zip(
        rows.groupby("n_visits"), line_styles(), strict=False
    ):
        label = "1 visit" if visits == 1 else f"Mean of {visits}"
        ax.plot(part["n_segments"], part[value], marker="o", ms=3, label=label, **style)
        if visits == 1:
            ends = part[f"{value}_low"], part[f"{value}_high"]
            ax.fill_between(
                part["n_segments"], *ends, color=COLORS[0], alpha=0.12, lw=0
            )
    ax.set(xlabel="Segments per visit", ylabel=f"Predicted {value.upper()}")
    ax.set(xlim=(0, None), ylim=(0, 1 if value == "icc" else None))


def draw_curves(
    ax: Axes,
    curves: Mapping[str, pd.DataFrame],
    columns: tuple[str, str, str],
    bands: Bands | None = None,
) -> None:
    """Draw named curves from columns x, y and limit; limits are dotted."""
    x, y, limit = columns
    shade_bands(ax, bands)
    for (name, rows), style in zip(curves.items(), line_styles(), strict=False):
        ax.plot(rows[x], rows[y], lw=1.2, label=plain(name), **style)
        for sign in (1, -1) if x == "lag" else (1,):
            ax.axhline(sign * rows[limit].iloc[0], color=style["color"], ls=":", lw=0.8)
    ax.margins(x=0, y=0.05 if x == "lag" else 0.12 * min(len(curves), 6))
    if x != "lag":
        legend(ax, fontsize=7)
