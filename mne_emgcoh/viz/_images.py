"""What the figures of one pair or one map share."""

from typing import Any

from matplotlib.axes import Axes

from .._errors import InputError, listing
from ._rows import rows
from ._style import plain

COLORMAP = "viridis"  # even in lightness, so colour-blind readers lose nothing
_LABELS = {"mean": "Mean coherence", "mean_debiased": "Debiased coherence"}


def outcome_label(value: str) -> str:
    """Name a column of outcomes."""
    return _LABELS.get(value, plain(value))


def add_colorbar(ax: Axes, image: Any, label: str) -> Any:
    """Put a labelled colour scale beside the axes."""
    bar = ax.figure.colorbar(image, ax=ax, shrink=0.8, fraction=0.06, pad=0.03)
    bar.set_label(label, fontsize=9)
    bar.ax.tick_params(labelsize=8)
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
