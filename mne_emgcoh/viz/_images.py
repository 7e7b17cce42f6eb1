"""What the figures of one pair or one map share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._errors import InputError, check_number, listing
from ._rows import rows
from ._style import plain

COLORMAP = "viridis"  # even in lightness, so colour-blind readers lose nothing
DIVERGING = "RdBu_r"  # MNE's, for values of both signs
_LABELS = {"mean": "Mean coherence", "mean_debiased": "Debiased coherence"}


def outcome_label(value: str) -> str:
    """Name a column of outcomes."""
    return _LABELS.get(value, plain(value))


def is_difference(name: str, values: Any, n_eff: float | None) -> bool:
    """Tell by its name, or by values lower than debiasing can make them.

    Debiased coherence is no lower than minus its chance level, about 1 / ``n_eff``.
    """
    floor = -2 / n_eff if n_eff else 0.0
    return "diff" in name.lower() or bool(np.nanmin(values) < floor)


def holds_difference(con: Any) -> bool:
    """Tell whether a container holds a difference of coherence."""
    method = str(getattr(con, "method", ""))
    if method != "msc":
        return "diff" in method.lower()
    values = con.get_data("raveled")
    return is_difference(method, values, con.attrs.get("n_segments_eff"))


def difference_label(con: Any) -> str:
    """Name the scale of a difference."""
    of = "Fisher's z" if con.method == "z_difference" else "coherence"
    return f"Difference in {of}"


def around_zero(values: Any, vmax: float | None) -> tuple[float, float]:
    """Give the ends of a scale that has zero in its middle."""
    if vmax is None:
        vmax = float(np.nanmax(np.abs(values))) or 1.0
    top = check_number("vmax", vmax, above=0)
    return -top, top


def add_colorbar(ax: Axes, image: Any, label: str) -> Any:
    """Put a labelled colour scale beside the axes."""
    bar = ax.figure.colorbar(image, ax=ax, shrink=0.8, fraction=0.06, pad=0.03)
    bar.set_label(label, fontsize=9)
    bar.ax.tick_params(labelsize=8)
    return bar


def add_inset_colorbar(ax: Axes, image: Any, label: str) -> Any:
    """Put a colour scale beside the axes as a part of them, which is quick to place."""
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0.1, 0.035, 0.8)))
    bar.set_label(label, fontsize=9)
    bar.ax.tick_params(labelsize=8)
    bar.ax.locator_params(nbins=4)
    return bar


def one_pair(con: Any, pair: Any) -> tuple[tuple[str, str], int]:
    """Give the pair asked for, or the only one, with its row."""
    chosen = rows(con, pair)
    if len(chosen) != 1:
        raise InputError(
            f"This figure shows one pair, got {listing(map(':'.join, chosen), 4)}. "
            "Choose with pair=(seed, target)."
        )
    return next(iter(chosen.items()))
