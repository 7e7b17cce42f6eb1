"""The section that shows every stride, so that the steps can be checked."""

from typing import Any

import pandas as pd

from ...analysis._result import Analysis
from ...epochs._plan import NOT_SELECTED
from ...viz._segments import draw_strides
from ...viz._style import plain
from ..page import _html
from ..page._page import Page, new_figure
from ._segments_and_gait import reason_words

_SECTION = "Signals and segments"


def add_strides(page: Page, result: Analysis) -> None:
    """Add an image for each muscle, and list the strides that need a look."""
    stored: Any = result._extras.get("strides")
    if not stored:
        return
    strides = _with_fates(stored, result.tables["segments"])
    height = min(max(2.2 + 0.015 * len(strides), 3.6), 7)
    figure, axes = new_figure(1, len(stored["names"]), height, sharey=True)
    for ax, name, image in zip(axes[0], stored["names"], stored["images"], strict=True):
        draw_strides(ax, image, stored["span"], strides, times=ax is axes[0, -1])
        ax.set_title(plain(name), fontsize=10)
    axes[0, 0].set_ylabel(f"Stride of the {stored['side']} foot")
    entries = axes[0, 0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=4, frameon=False)
    caption = (
        "Each row is the EMG envelope of one stride; darker is stronger. If the steps "
        "are right, the bursts form straight columns. A doubtful stride is kept, but "
        "its duration or toe-off is unlike its neighbours'. The times on the right "
        "are heel strikes, as in events.csv. To correct a step, move, add or delete "
        "its row in events.csv, and analyse again with --events events.csv."
    )
    page.add_figures(_SECTION, "Every stride", [figure], caption)
    if len(marked := strides[strides["fate"] != ""]):
        marked = marked.assign(onset=marked["onset"].map("{:.3f}".format))
        columns = {"number": "Stride"}
        columns |= {"trial_name": "Trial"} if len(stored["trials"]) > 1 else {}
        columns |= {"onset": "Heel strike (s)", "duration": "Duration (s)"}
        columns |= {"toe_off": "Stance (s)", "fate": "Fate", "why": "Why"}
        page.add(
            _SECTION,
            "Strides to check",
            _html.table(marked, columns, decimals={"duration": 3, "toe_off": 3}),
        )


def _with_fates(stored: dict[str, Any], segments: pd.DataFrame) -> pd.DataFrame:
    """Say of each stride whether a segment of it was dropped, and why."""
    strides = stored["strides"]
    names = [stored["trials"][i] for i in strides["trial"]]
    several = "trial_name" in segments
    lost: dict[tuple[str, int], dict[str, list[str]]] = {}
    dropped = segments[~segments["reason"].isin(["", NOT_SELECTED])]
    for row in dropped.to_dict("records"):
        key = row["trial_name"] if several else names[0], row["stride"]
        why = lost.setdefault(key, {}).setdefault(reason_words(row["reason"]), [])
        why.append(row["window"])
    fates, whys = [], []
    numbers = strides.groupby("trial").cumcount()
    for name, number, doubtful in zip(names, numbers, strides["doubtful"], strict=True):
        if reasons := lost.get((name, number)):
            fates.append("dropped")
            whys.append("; ".join(f"{', '.join(w)}: {r}" for r, w in reasons.items()))
        else:
            fates.append("doubtful" if doubtful else "")
            whys.append("its duration or toe-off is unusual" if doubtful else "")
    labels = [f"{onset:.2f} s" for onset in strides["onset"]]
    if several:
        labels = [f"{a} in {b[-20:]}" for a, b in zip(labels, names, strict=True)]
    return strides.assign(
        number=range(1, len(strides) + 1),
        trial_name=names,
        fate=fates,
        why=whys,
        label=labels,
    )
