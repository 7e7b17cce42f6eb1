"""The section on motor units."""

import numpy as np
import pandas as pd

from ...analysis._result import Analysis
from ...analysis.prepare._unit_pools import in_words
from ...viz._style import COLORS, GREY, plain, shade_bands
from ..page import _html
from ..page._page import Page, new_figure
from ._self_checks import problems_text

_SECTION = "Motor units"
_COLUMNS = 3


def add_motor_units(page: Page, result: Analysis) -> None:
    """Add rho by band and by frequency, within each muscle and between muscles."""
    if "rho" not in (summary := result.summary):
        return
    note = (
        "Rho is the mean coherency of two single units. It does not depend on how many "
        "units were found, so compare it between visits and people. PCI is the "
        "proportion of common input. The coherence of groups is the usual pooled "
        "value, averaged over all ways to draw them; it grows with their size. "
        "Brackets hold 95 % intervals."
    )
    page.add(
        _SECTION, "Common input", _html.table(_table(summary)), _html.footnote(note)
    )
    curves = [found["rho"] for found in result.estimates.values()]
    n_columns = min(len(curves), _COLUMNS)
    figure, axes = new_figure(-(-len(curves) // n_columns), n_columns, sharey=True)
    for ax in axes.flat[len(curves) :]:
        ax.set_axis_off()
    top = 1.4 * max(high for _, high in result.protocol.bands.values())
    for ax, con in zip(axes.flat, curves, strict=False):
        freqs = np.asarray(con.freqs)
        shown = (freqs > 0) & (freqs <= top)
        low, high = (np.asarray(con.attrs[k])[shown] for k in ("rho_low", "rho_high"))
        shade_bands(ax, result.protocol.bands)
        ax.fill_between(freqs[shown], low, high, color=COLORS[0], alpha=0.2, lw=0)
        ax.plot(freqs[shown], con.get_data("raveled")[0, shown], color=COLORS[0])
        ax.axhline(0, color=GREY, lw=0.6)
        ax.set(xlabel="Frequency (Hz)", ylabel="Rho", xlim=(0, top))
        ax.set_title(plain(" with ".join(con.names)), fontsize=10)
    page.add_figures(_SECTION, "By frequency", [figure], "Rho with its 95 % interval.")


def _table(summary: pd.DataFrame) -> pd.DataFrame:
    def interval(name: str) -> list[str]:
        limits = summary[[name, f"{name}_low", f"{name}_high"]].to_numpy()
        return [_html.fixed_interval(*row, decimals=3) for row in limits]

    rows = list(summary.itertuples())
    table = pd.DataFrame(
        {
            "Units": [in_words(r.seed, r.target) for r in rows],
            "Band": [f"{r.band} ({r.fmin:g}–{r.fmax:g} Hz)" for r in rows],
            "Number": summary["n_units"],
            "Segments": summary["n_segments"],
            "Rho": interval("rho"),
            "PCI": interval("pci"),
            "Coherence of groups": [
                f"{r.group_coherence:.3f} ({r.group_size} units each)" for r in rows
            ],
            "p": [_html.pvalue(p) for p in summary["p_value"]],
            "p, corrected": [_html.pvalue(p) for p in summary["p_corrected"]],
        }
    )
    if any(problems := [problems_text(row) for row in rows]):
        table["Problems"] = [text or "–" for text in problems]
    return table
