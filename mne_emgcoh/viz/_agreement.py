"""An outcome from visit to visit: each subject's sessions, and Bland-Altman."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._errors import InputError, unknown
from ..cohort._agreement import bland_altman
from ..cohort._repeated import spread_out
from ..cohort._tidy import Rows, as_list, checked, levels
from ._style import COLORS, GREY, SHADE, get_axes, legend, plain, show_figure

_MARKERS = "osD^vPX"
_MOST_TICKS, _LONGEST_TICK = 30, 14


def plot_sessions(
    table: pd.DataFrame,
    value: str,
    *,
    hue: str | None = None,
    subject: str = "subject",
    session: str = "session",
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot each subject's sessions, as in van Asseldonk et al. (2014), Figure 3.

    Parameters
    ----------
    table : pandas.DataFrame
        One row per subject, session and level of ``hue``.
    value : str
        The outcome column.
    hue : str | None
        A column whose levels stand side by side, such as ``"protocol"``.
    subject, session : str
        The columns that name the person and the visit.
    ax : matplotlib.axes.Axes | None
        Where to draw; by default a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        A marker for each session, and a line over each subject's range.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"subject": list("abcabc"), "session": [1] * 3 + [2] * 3,
    ...                       "area": [1.0, 2.0, 3.0, 1.1, 2.3, 3.2]})
    >>> fig = ec.viz.plot_sessions(table, "area")
    """
    table = checked(table, value, [subject, session], as_list(hue))
    people, ax = levels(table[subject]), get_axes(ax)
    place = {name: i for i, name in enumerate(people)}
    parts = [(None, table)] if hue is None else list(table.groupby(hue, sort=False))
    looks = zip(parts, cycle(COLORS), cycle(_MARKERS), strict=False)
    for i, ((name, rows), color, marker) in enumerate(looks):
        x = np.array([place[s] for s in rows[subject]])
        x = x + 0.7 * ((i + 0.5) / len(parts) - 0.5)
        spans = rows[value].groupby(x).agg(["min", "max"])
        ax.vlines(spans.index, spans["min"], spans["max"], color=color, lw=1)
        label = None if hue is None else plain(name)
        ax.plot(x, rows[value], marker, ms=4, color=color, alpha=0.8, label=label)
    name_ticks(ax.xaxis, people)
    ax.tick_params("x", labelrotation=90 if len(people) > 5 else 0)
    ax.set(xlabel=plain(subject), ylabel=plain(value), xlim=(-0.6, len(people) - 0.4))
    legend(ax, loc="best")
    return show_figure(ax, show)


def plot_bland_altman(
    table: pd.DataFrame,
    value: str,
    *,
    sessions: Sequence[Any] | None = None,
    subject: str = "subject",
    session: str = "session",
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the difference between two sessions against their mean.

    The difference is the second session minus the first.

    Parameters
    ----------
    table : pandas.DataFrame
        One row per subject and session.
    value : str
        The outcome column.
    sessions : tuple | None
        The two sessions, the earlier first; by default the first two.
    subject, session : str
        The columns that name the person and the visit.
    ax : matplotlib.axes.Axes | None
        Where to draw; by default a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        With the bias (its 95 % interval shaded) and the limits of agreement of
        :func:`~mne_emgcoh.bland_altman`.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"subject": list("abcabc"), "session": [1] * 3 + [2] * 3,
    ...                       "area": [1.0, 2.0, 3.0, 1.1, 2.3, 3.2]})
    >>> fig = ec.viz.plot_bland_altman(table, "area")
    """
    table = checked(table, value, [subject, session], [])
    known = levels(table[session])
    two = known[:2] if sessions is None else as_list(sessions)
    if len(two) != 2 or two[0] == two[1]:
        raise InputError(f"Agreement needs two different sessions, got {two!r}.")
    for label in two:
        if label not in known:
            raise unknown(session, label, known)
    table = table[table[session].isin(two)]
    rows = Rows.of(table)
    wide = spread_out(rows, rows.numbers(value), subject, session, two)
    table = table.assign(**{session: pd.Categorical(table[session].tolist(), two)})
    found = bland_altman(table, value, subject=subject, session=session).iloc[0]
    a, b = wide.without_gaps().values.T
    ax = get_axes(ax)
    ax.axhspan(found["bias_low"], found["bias_high"], color=SHADE, zorder=0)
    ax.axhline(found["bias"], color=GREY, lw=1, label="Bias")
    for end, label in (("lower", "95 % limits"), ("upper", None)):
        ax.axhline(found[end], color=COLORS[1], ls="--", lw=1, label=label)
    ax.plot((a + b) / 2, b - a, "o", ms=4, color=COLORS[0])
    ax.set(
        xlabel=plain(f"{value}, mean of both"),
        ylabel=plain(f"{session} {two[1]} − {two[0]}"),
    )
    ax.margins(y=0.25)
    legend(ax, ncols=2)
    return show_figure(ax, show)


def name_ticks(axis: Any, names: Sequence[Any]) -> None:
    """Label positions 0, 1, ... with names, thinned and cut to stay legible."""
    shown = range(0, len(names), -(-len(names) // _MOST_TICKS))
    texts = [str(names[i]) for i in shown]
    cut = [
        t if len(t) <= _LONGEST_TICK else f"…{t[1 - _LONGEST_TICK :]}" for t in texts
    ]
    axis.set_ticks(shown, [plain(text) for text in cut], fontsize=8)
