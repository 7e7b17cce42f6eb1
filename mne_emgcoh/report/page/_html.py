"""Pieces of HTML in which all text is escaped."""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup, escape

_MOST_ROWS = 200


def paragraph(text: str) -> Markup:
    """Give a paragraph."""
    return Markup("<p>{}</p>").format(text)


def footnote(text: str) -> Markup:
    """Give an explanation in small print."""
    return Markup('<p class="small text-secondary">{}</p>').format(text)


def notice(text: str, level: str = "warning", lead: str = "") -> Markup:
    """Give a coloured box: "success", "info", "warning" or "danger"."""
    box = '<div class="alert alert-{} py-2 mb-2"><strong>{}</strong> {}</div>'
    return Markup(box).format(level, lead, text)


def bullets(items: Iterable[str]) -> Markup:
    """Give a list."""
    rows = Markup().join(Markup("<li>{}</li>").format(item) for item in items)
    return Markup("<ul>{}</ul>").format(rows)


def folded(summary: str, *parts: Markup | str) -> Markup:
    """Give pieces that show only when their one line of summary is clicked."""
    fold = '<details class="emgcoh-fold"><summary>{}</summary>{}</details>'
    return Markup(fold).format(summary, Markup().join(parts))


def table(
    frame: pd.DataFrame,
    columns: Mapping[str, str] | None = None,
    *,
    marked: Iterable[bool] | None = None,
    doubtful: Iterable[bool] | None = None,
    decimals: Mapping[str, int] | None = None,
    tight: bool = False,
) -> Markup:
    """Give a table; ``columns`` picks those present and gives their headings.

    Rows that are ``marked``, such as the significant ones, are bold on blue. Those
    that are ``doubtful`` are italic on yellow instead. ``decimals`` go by column. A
    ``tight`` table has smaller type, and breaks lines only in its last two columns.
    """
    styles = np.full(len(frame), "", dtype=object)
    for style, rows in (("emgcoh-marked", marked), ("emgcoh-doubtful", doubtful)):
        if rows is not None:
            styles[np.fromiter(rows, bool, len(frame))] = style
    if columns is None:
        columns = {name: name for name in frame}
    shown = frame[[c for c in columns if c in frame]].head(_MOST_ROWS)
    places = [(decimals or {}).get(name) for name in shown]
    head = Markup().join(Markup("<th>{}</th>").format(columns[c]) for c in shown)
    body = Markup().join(
        _row(row, places, style)
        for row, style in zip(shown.itertuples(index=False), styles, strict=False)
    )
    html = Markup(
        '<div class="table-responsive"><table class="table table-sm emgcoh-table '
        '{} w-auto"><thead><tr>{}</tr></thead><tbody>{}</tbody></table></div>'
    ).format("emgcoh-tight" if tight else "small", head, body)
    if len(frame) > _MOST_ROWS:
        html += footnote(
            f"The first {_MOST_ROWS} of {len(frame)} rows; the CSV file has all."
        )
    return html


def _row(values: Iterable[Any], decimals: list[int | None], style: str) -> Markup:
    cells = "".join(
        f"<td>{escape(cell(value) if n is None else fixed(value, n))}</td>"
        for value, n in zip(values, decimals, strict=True)
    )
    return Markup(f'<tr class="{style}">{cells}</tr>' if style else f"<tr>{cells}</tr>")


def cell(value: Any) -> str:
    """Write a value for reading: three significant digits, a dash if missing."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or value is pd.NA:
        return "–"
    if isinstance(value, numbers.Integral) or not isinstance(value, numbers.Real):
        return str(value)
    number = float(value)
    if math.isnan(number):
        return "–"
    return (f"{number:.0f}" if 100 <= abs(number) < 1e7 else f"{number:.3g}").replace(
        "-", "−"
    )


def interval(value: Any, low: Any, high: Any) -> str:
    """Write a value with its interval, if it has one."""
    return (
        cell(value) if pd.isna(low) else f"{cell(value)} ({cell(low)} to {cell(high)})"
    )


def fixed(value: Any, decimals: int) -> str:
    """Write a number with so many decimals, or a dash if it is missing."""
    return "–" if pd.isna(value) else f"{value:z.{decimals}f}".replace("-", "−")


def fixed_interval(value: Any, low: Any, high: Any, *, decimals: int) -> str:
    """Write a value and any interval with the same decimals."""
    text, *limits = (fixed(x, decimals) for x in (value, low, high))
    return text if pd.isna(low) else "{} ({} to {})".format(text, *limits)


def pvalue(value: Any) -> str:
    """Write a p-value."""
    return "< 0.001" if value < 0.001 - 1e-12 else fixed(value, 3)
