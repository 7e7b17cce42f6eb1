"""What all figures share: colours, axes, legends, and text that stays text."""

from collections.abc import Iterator, Mapping
from itertools import cycle, product
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._fonts import drawable, use_fallback_fonts

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#666666"
SHADE = "#EDEDED"
_LEGEND_ENTRIES = 12


def plain(text: object) -> str:
    """Keep Matplotlib from reading a user's text as mathematics or losing it."""
    escaped = drawable(str(text)).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def pair_label(seed: str, target: str) -> str:
    """Name a pair."""
    return plain(f"{seed} – {target}")


def line_styles() -> Iterator[dict[str, Any]]:
    """Give a distinct colour and dash for each line."""
    for dash, color in cycle(product(("-", "--", "-.", ":"), COLORS)):
        yield {"color": color, "linestyle": dash}


def get_axes(ax: Axes | None, size: tuple[float, float] = (6.4, 3.6)) -> Axes:
    """Give the user's axes, or new ones."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def shade_bands(ax: Axes, bands: Mapping[str, tuple[float, float]] | None) -> None:
    """Shade and name frequency bands."""
    for name, (low, high) in (bands or {}).items():
        ax.axvspan(low, high, facecolor=SHADE, edgecolor="#D0D0D0", lw=0.6, zorder=0)
        ax.text(
            (low + high) / 2,
            0.99,
            plain(name),
            transform=ax.get_xaxis_transform(),
            ha="center",
            va="top",
            rotation=90 if len(bands or {}) > 1 else 0,
            fontsize=8,
            color=GREY,
            clip_on=True,
        )


def legend(ax: Axes, **options: Any) -> None:
    """Add a legend, unless it would be empty or bury the figure."""
    if 0 < len(ax.get_legend_handles_labels()[1]) <= _LEGEND_ENTRIES:
        defaults = {"fontsize": 8, "framealpha": 0.85, "edgecolor": "none"}
        ax.legend(**(defaults | {"loc": "upper right"} | options))


def show_figure(ax: Axes, show: bool) -> Figure:
    """Show the figure as MNE does, and return it."""
    figure: Any = ax.figure.figure
    use_fallback_fonts(figure)
    if show:
        import matplotlib.pyplot as plt

        if plt.get_backend().lower() != "agg":
            plt.show()
    return figure
