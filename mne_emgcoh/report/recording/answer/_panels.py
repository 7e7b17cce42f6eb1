"""Panels about one pair in one window, each with the data that it shows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....analysis._result import Analysis
from ....viz._rows import curve, rows
from ....viz._style import COLORS, GREY, legend, plain, shade_bands
from ...page._figures import new_figure
from ._phrases import band_name, during, in_lines
from ._rows import ALPHA

TREMOR_TOP = 25.0  # Hz
_COLUMNS = 3
_TITLE_LETTERS = 38  # that fit above a panel
_LIGHT = "#A9A9A9"


def panels(
    count: int, height: float = 2.5, **options: Any
) -> tuple[Figure, list[Axes]]:
    """Give a figure with so many panels, at most three in a row."""
    n_columns = 2 if count == 4 else min(count, _COLUMNS)
    figure, axes = new_figure(-(-count // n_columns), n_columns, height, **options)
    for ax in axes.flat[count:]:
        ax.remove()
    return figure, list(axes.flat[:count])


def title_of(row: Any, flagged: bool = False) -> str:
    """Name a row's pair and window."""
    window = f", {band_name(row.window)}" if during([row.window]) else ""
    return plain(
        in_lines(f"{row.pair}{window}{' (flagged)' * flagged}", _TITLE_LETTERS)
    )


def stacked(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join the data of a figure's panels, numbered from the left."""
    joined = pd.concat(tables, keys=range(1, len(tables) + 1), names=["panel"])
    return joined.reset_index(0).reset_index(drop=True)


def spectrum_data(result: Analysis, row: Any) -> pd.DataFrame:
    """Give the spectrum that was tested: coherence, or rho for motor units."""
    found, pair = result.estimates[row.key], (row.seed, row.target)
    about = {"window": row.window, "seed": row.seed, "target": row.target}
    if (con := found.get("rho")) is not None:
        limits = {name: con.attrs[name] for name in ("rho_low", "rho_high")}
        values = {"freq": con.freqs, "rho": con.get_data("raveled")[0], **limits}
        top = 1.4 * max(high for _, high in result.protocol.bands.values())
        return pd.DataFrame(about | values).query(f"0 < freq <= {top}")
    con = found.get("coherence_envelope", found["coherence"])
    freqs, coherence = curve(con, rows(con, [pair])[pair], None)
    table = pd.DataFrame(about | {"freq": freqs, "coherence": coherence})
    for column, name in (
        ("coherence_textbook", "coherence_textbook"),
        ("p_corrected", "pvalues_corrected"),
    ):
        if (other := found.get(name)) is not None:
            table[column] = curve(other, rows(other, [pair])[pair], None)[1]
    return table.assign(confidence_limit=con.attrs["confidence_limit"])


def draw_spectrum(ax: Axes, data: pd.DataFrame, bands: Any, key: bool = True) -> None:
    """Draw ``spectrum_data``, with a legend if ``key``."""
    shade_bands(ax, {band_name(name): edges for name, edges in bands.items()})
    freqs = data["freq"].to_numpy()
    ax.set(xlabel="Frequency (Hz)", xlim=(0, freqs[-1]))
    if "rho" in data:
        low, high = data["rho_low"], data["rho_high"]
        ax.fill_between(freqs, low, high, color=COLORS[0], alpha=0.2, lw=0)
        ax.plot(freqs, data["rho"].to_numpy(), color=COLORS[0])
        ax.axhline(0, color=GREY, lw=0.6)
        ax.set_ylabel("Rho")
        return
    values, label = data["coherence"].to_numpy(), None
    if "coherence_textbook" in data:
        textbook, label = data["coherence_textbook"].to_numpy(), "Envelope control"
        ax.plot(freqs, textbook, color=_LIGHT, lw=1.1, label="Without the control")
    ax.plot(freqs, values, color=COLORS[0], lw=1.5, label=label)
    if (
        "p_corrected" in data
        and (marked := (data["p_corrected"] <= ALPHA).to_numpy()).any()
    ):
        style: Any = {"ms": 3.5, "color": COLORS[0], "label": "Corrected p ≤ 0.05"}
        ax.plot(freqs[marked], values[marked], "o", **style)
    limit = data["confidence_limit"].iloc[0]
    ax.axhline(limit, color=GREY, ls="--", lw=1, label="Textbook 95 % limit")
    ax.set(ylabel="Coherence", ylim=(0, spectrum_top(data, bands)))
    if key:
        # Below the bands' names, wherever it hides the least.
        legend(ax, loc="best", bbox_to_anchor=(0, 0, 1, 0.78), framealpha=0.5)


def spectrum_top(data: pd.DataFrame, bands: Any) -> float:
    """Give the top of an axis, set by the bands and not by the slowest components."""
    lowest = min([5.0, *(low for low, _ in bands.values())])
    highest = data.loc[data["freq"] >= lowest].filter(like="coherence").to_numpy().max()
    return min(max(1.4 * highest, 2.5 * data["confidence_limit"].iloc[0]), 1.05)


def tremor_data(result: Analysis, row: Any) -> pd.DataFrame:
    """Give a pair's coherence, and any power of its channels, each to its peak."""
    table = spectrum_data(result, row).drop(columns="p_corrected", errors="ignore")
    if (power := result.estimates[row.key].get("power")) is not None:
        for end, name in (("seed", row.seed), ("target", row.target)):
            if name in power.names:
                at = rows(power, [(name, name)])[name, name]
                table[f"{end}_power"] = np.interp(
                    table["freq"], *curve(power, at, None)
                )
    table = table[table["freq"].between(1, TREMOR_TOP)]
    powers = table.filter(like="_power")
    return table.assign(**(powers / powers.max()))


def draw_tremor(
    axes: Sequence[Axes], data: pd.DataFrame, peaks: pd.DataFrame, title: str
) -> None:
    """Draw ``tremor_data`` as power and coherence, or as the latter in one panel."""
    *left, right = axes
    draw_spectrum(right, data, {}, key=False)
    peaks = peaks.dropna(subset="tremor_freq")
    if len(peaks):
        freqs = peaks["tremor_freq"]
        label = "99 % limit at the peak"
        right.hlines(
            peaks["tremor_limit"], freqs - 1, freqs + 1, COLORS[1], label=label
        )
    right.set(xlim=(0, TREMOR_TOP), ylim=(0, 1.05))
    right.set_title(title, fontsize=10)
    legend(right)
    for ax in left:
        for end, color in zip(("seed", "target"), COLORS, strict=False):
            name = plain(data[end].iloc[0])
            ax.plot(data["freq"], data[f"{end}_power"], color=color, label=name)
        for freq in peaks["tremor_freq"]:
            ax.axvline(freq, color=GREY, lw=0.8, ls=":")
        ax.set(xlabel="Frequency (Hz)", ylabel="Relative power")
        ax.set(xlim=(0, TREMOR_TOP), ylim=(0, 1.05))
        legend(ax)
