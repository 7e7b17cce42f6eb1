"""The first screen's figure: an overview of the pairs, and the leading spectrum."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...._errors import InputError
from ....analysis._result import Analysis
from ....analysis.prepare._side_tables import sensor_info
from ....viz._scalp import draw_head, scale_top
from ....viz._style import plain
from ...page._figures import MainFigure, new_figure
from ._cells import FLAGGED, FOUND, NOT_FOUND, draw_cells
from ._finding import asks_only_for_tremor, by_tremor, leading_row
from ._panels import (
    draw_spectrum,
    draw_tremor,
    spectrum_data,
    stacked,
    title_of,
    tremor_data,
)
from ._phrases import band_name, during, in_lines, place
from ._rows import best_sites

FEWEST_MAPPED = 16  # sensors; a map of fewer is mostly interpolation
_HEIGHT = 3.5  # inches
_MOST_ROWS, _LABEL_LETTERS = 10, 28
_MOST_NUMBERED = 16  # channels of a matrix
_DATA = ["window", "seed", "target", "band", "value", "p_corrected", "state"]
_KEY = "Blue is significant, and yellow is flagged."


class _Overview(NamedTuple):
    draw: Callable[[Axes], None]
    data: pd.DataFrame
    caption: str


def answer_figure(result: Analysis, rows: pd.DataFrame) -> MainFigure:
    """Give the figure that goes with the answer about these rows."""
    if "tremor" in rows and (asks_only_for_tremor(result) or rows["tremor"].any()):
        return _tremor_figure(result, rows)
    lead = leading_row(rows)
    spectrum = spectrum_figure(result, rows)
    if len(rows) == 1:
        return MainFigure("answer", spectrum.draw, spectrum.data, spectrum.caption)
    rows = rows.assign(state=_states(rows))
    overview = _head(result, rows, lead) or _matrix(rows, lead) or _grid(rows)

    def draw() -> Figure:
        figure, ((left, right),) = new_figure(1, 2, _HEIGHT)
        overview.draw(left)
        _draw_lead(right, result, rows, spectrum.data)
        return figure

    caption = f"Left: {overview.caption} Right: {spectrum.caption}"
    data = overview.data.rename(columns={"value": _column(rows)})
    return MainFigure("answer", draw, stacked([data, spectrum.data]), caption)


def spectrum_figure(result: Analysis, rows: pd.DataFrame) -> MainFigure:
    """Give the leading pair's spectrum alone, for one column of a journal."""
    lead = leading_row(rows)
    data = spectrum_data(result, lead)

    def draw() -> Figure:
        figure, axes = new_figure(height=3.2)
        _draw_lead(axes[0, 0], result, rows, data)
        return figure

    caption = (
        "Rho with its 95 % interval" if "rho" in data else "Coherence at each frequency"
    )
    if len(rows[["key", "pair"]].drop_duplicates()) > 1:
        is_strongest = lead.significant or pd.isna(lead.p_value)
        caption += f", for the {'leading pair' if is_strongest else 'smallest p'}"
    return MainFigure("spectrum", draw, data, f"{caption}.", columns=1)


def _draw_lead(ax: Axes, result: Analysis, rows: pd.DataFrame, data: Any) -> None:
    lead = leading_row(rows)
    bands = {name: result.protocol.bands[name] for name in rows["band"].unique()}
    draw_spectrum(ax, data, bands)
    ax.set_title(title_of(lead, lead.flagged), fontsize=10)


def _tremor_figure(result: Analysis, rows: pd.DataFrame) -> MainFigure:
    lead = next(by_tremor(rows).itertuples())
    data = tremor_data(result, lead)
    peaks = rows[(rows["key"] == lead.key) & (rows["pair"] == lead.pair)]
    has_power = {"seed_power", "target_power"} <= set(data)

    def draw() -> Figure:
        figure, axes = new_figure(1, 1 + has_power, _HEIGHT)
        draw_tremor(list(axes[0]), data, peaks, title_of(lead, lead.flagged))
        return figure

    caption = "Coherence."
    if has_power:
        caption = "Left: power, each channel to its own peak. Right: coherence."
    return MainFigure("answer", draw, data, caption)


def _states(rows: pd.DataFrame) -> pd.Series:
    states = pd.Series(NOT_FOUND, rows.index).mask(rows["significant"], FOUND)
    return states.mask(rows["flagged"], FLAGGED)


def _column(rows: pd.DataFrame) -> str:
    return "mean_rho" if "rho" in rows else "mean_debiased"


def _what(rows: pd.DataFrame) -> str:
    return "Rho" if "rho" in rows else "Debiased coherence"


def _key(rows: pd.DataFrame) -> str:
    return _KEY if rows["p_value"].notna().any() else "Nothing was tested."


def _grid(rows: pd.DataFrame) -> _Overview:
    """List the pairs, or the strongest of many, by window and band."""
    order = rows if rows["pair"].nunique() <= _MOST_ROWS else best_sites(rows)
    if rows["site"][rows["cortical"]].nunique() > 1:
        best = best_sites(rows).drop_duplicates(["cortical", "muscle", "site"])
        order = pd.concat(
            [best[best["cortical"]].drop_duplicates("muscle"), best[~best["cortical"]]]
        )
    pairs = list(order["pair"].unique()[:_MOST_ROWS])
    shown = rows[rows["pair"].isin(pairs)]
    across = [
        band_name(f"{row.band}\n{row.window}" if during([row.window]) else row.band)
        for row in shown.itertuples()
    ]
    labels = {pair: in_lines(pair, _LABEL_LETTERS) for pair in pairs}
    cells = shown.assign(y=shown["pair"].map(labels), x=across)

    def draw(ax: Axes) -> None:
        draw_cells(ax, cells, list(dict.fromkeys(across)), list(labels.values()))
        ax.set_title(_what(rows), fontsize=10)

    total = rows["pair"].nunique()
    which = f"The {len(pairs)} leading pairs of {total}. " * (len(pairs) < total)
    return _Overview(draw, shown[_DATA], f"{which}{_key(rows)}")


def _matrix(rows: pd.DataFrame, lead: Any) -> _Overview | None:
    """Show all of many muscle pairs, in the leading window and band."""
    shown = rows[(rows["window"] == lead.window) & (rows["band"] == lead.band)]
    if lead.cortical or "rho" in rows or len(shown) <= _MOST_ROWS:
        return None
    names = list(dict.fromkeys(shown[["seed", "target"]].to_numpy().ravel()))
    if 2 * len(shown) < len(names) * (len(names) - 1) / 2 - len(names):
        return None  # a few chosen pairs would leave it nearly empty
    ends = [
        sorted(pair, key=names.index) for pair in shown[["seed", "target"]].to_numpy()
    ]
    cells = shown.assign(x=[x for x, _ in ends], y=[y for _, y in ends])

    def draw(ax: Axes) -> None:
        label = _what(rows) if len(names) > _MOST_NUMBERED else None
        draw_cells(ax, cells, names[:-1], names[1:], scale=label)
        ax.set_title(plain(f"All pairs {place(lead)}"), fontsize=10)

    return _Overview(draw, shown[_DATA], f"{_what(rows)}. {_key(rows)}")


def _head(result: Analysis, rows: pd.DataFrame, lead: Any) -> _Overview | None:
    """Map the leading muscle over the scalp, if there is a cap."""
    table = result.tables.get("scalp")
    part = getattr(lead, "part", None)
    extras = (
        result._extras["parts"][part]["extras"] if part is not None else result._extras
    )
    if not lead.cortical or table is None or (places := extras.get("sensors")) is None:
        return None
    at = [lead.window, lead.band, lead.muscle, result.recording["types"][lead.site]]
    shown = table[(table[["window", "band", "muscle", "ch_type"]] == at).all(axis=1)]
    shown = shown[shown["channel"].isin(places["names"])].drop_duplicates("channel")
    if len(shown) < FEWEST_MAPPED:
        return None
    info = sensor_info(places)

    def draw(ax: Axes) -> None:
        try:
            draw_head(ax, shown, info, scale_top(shown), with_scale=True)
        except InputError:  # sensors on one line
            _grid(rows).draw(ax)
        else:
            flag = " (flagged)" * lead.flagged
            ax.set_title(plain(f"{lead.muscle} {place(lead)}{flag}"), fontsize=10)

    data = shown[["window", "channel", "muscle", "band", "mean_debiased"]]
    caption = "White dots mark sensors with corrected p ≤ 0.05."
    return _Overview(draw, data.assign(p_corrected=shown["p"]), caption)
