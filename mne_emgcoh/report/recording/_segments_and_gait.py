"""Sections on the signals, the segments, the gait and the settings."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...analysis._result import Analysis
from ...epochs._plan import NOT_SELECTED
from ...protocol._protocol import to_settings
from ...viz._segments import draw_segments
from ...viz._signals import draw_excerpt
from ...viz._style import plain
from ..page import _html
from ..page._methods import methods_text, software_text
from ..page._page import Page, new_figure

_REASONS = {
    NOT_SELECTED: "usable, but more than needed",
    "IMPLAUSIBLE_STRIDE": "far longer or shorter than its neighbours",
    "IMPLAUSIBLE_CYCLE": "far longer or shorter than its neighbours",
    "NO_END": "has no end before the next cycle starts",
    "UNITS_NOT_FIRING": "motor units start, stop or rest",
    "OUTSIDE_RECORDING": "reaches beyond the recording",
    "SPANS_A_JOIN": "runs across a join of two recordings",
    "NO_TOE_OFF": "has no toe-off, or several",
    "TRIAL_DROPPED": "another segment of its trial was dropped",
    "BAD_crossover": "a step landed on both belts",
    "BAD_nan": "a gap in the signal",
    "BAD_flat": "the signal dropped out",
}
GAIT_NAMES = {
    "stride_time": "Stride time (s)",
    "stance_time": "Stance time (s)",
    "swing_time": "Swing time (s)",
    "cadence": "Cadence (steps/min)",
    "stride_length": "Stride length (m)",
    "step_width": "Step width (m)",
    "com_path_length": "Centre-of-mass path (m)",
}


def add_trials(page: Page, result: Analysis) -> None:
    """Add what each trial gave."""
    if (trials := result.tables.get("trials")) is not None:
        columns = {"trial_name": "Trial", "part": "Part", "window": "Window"}
        columns |= {"n_usable": "Usable segments", "note": "Note"}
        note = _html.footnote("In the figures below, the trials lie end to end.")
        page.add("Signals and segments", "Trials", _html.table(trials, columns), note)


def add_segments(page: Page, result: Analysis) -> None:
    """Add the EMG with its segments, and which were kept or dropped and why."""
    section, segments = "Signals and segments", result.tables["segments"]
    if part := result._extras.get("excerpt"):
        figure, axes = new_figure(height=1.6 + 0.7 * len(part["names"]))
        draw_excerpt(axes[0, 0], part, segments)
        caption = (
            "The first seconds, filtered but not rectified, with the segments used."
        )
        page.add_figures(section, "EMG and events", [figure], caption)
    if "onset" in segments and not segments["kept"].all():
        windows = segments.groupby("window", sort=False)
        figure, axes = new_figure(len(windows), 1, 2.2)
        for (name, rows), ax in zip(windows, axes[:, 0], strict=True):
            draw_segments(ax, rows)
            ax.set_title(plain(name), fontsize=10)
        page.add_figures(
            section, "Kept and dropped", [figure], "Every candidate segment."
        )
    page.add(section, "Reasons", _html.table(_fates(segments)))


def add_gait(page: Page, result: Analysis) -> None:
    """Add the gait measures and the EMG's amplitude."""
    if "gait" not in result.tables:
        return
    good = result.tables["gait"].query("good")
    measures = (
        good[list(GAIT_NAMES)].dropna(axis=1, how="all").rename(columns=GAIT_NAMES)
    )
    if measures.empty:
        return
    table = measures.agg(["mean", "std", "count"]).T.reset_index()
    names = {"index": "Measure", "mean": "Mean", "std": "SD", "count": "Strides"}
    decimals = {"mean": 2, "std": 3, "count": 0}
    page.add("Gait", "Strides", _html.table(table, names, decimals=decimals))
    if "amplitude" in result.tables:
        rms = result.tables["amplitude"].groupby(["window", "channel"], sort=False)
        table = rms[["rms", "rms_percent"]].mean().reset_index()
        units = table["channel"].map(result.recording["units"])
        table["rms"] = [
            f"{_html.fixed(1e6 * value, 1)} µ{unit}" if unit else _html.cell(value)
            for value, unit in zip(table["rms"], units, strict=True)
        ]
        names = {"window": "Window", "channel": "Muscle", "rms": "RMS of the envelope"}
        names["rms_percent"] = "% of the stride's peak"
        page.add(
            "Gait",
            "EMG amplitude",
            _html.table(table, names, decimals={"rms_percent": 0}),
        )


def add_settings(page: Page, result: Analysis) -> None:
    """Add the methods in words, every setting, and the versions."""
    page.add(
        "Settings",
        "Methods",
        _html.paragraph(methods_text(result.protocol, result.recording)),
        _html.paragraph(software_text(result.versions)),
    )
    settings = to_settings(result.protocol).items()
    listed = "; ".join(f"{name} = {_setting(value)}" for name, value in settings)
    note = "The file protocol.toml has these settings, for another analysis."
    page.add("Settings", "Every setting", _html.footnote(listed), _html.footnote(note))


def _setting(value: Any) -> str:
    """Write a setting as words and numbers."""
    if isinstance(value, Mapping):
        value = [f"{name} ({_setting(each)})" for name, each in value.items()]
    if isinstance(value, list | tuple):
        nested = any(isinstance(each, list | tuple) for each in value)
        return (" / " if nested else ", ").join(map(_setting, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:g}"
    return "none" if value is None or value == "" else str(value)


def reason_words(reason: str) -> str:
    """Word the reasons for which a segment was dropped."""
    return "; ".join(_REASONS.get(r, r) for r in reason.split(", ")) or "used"


def _fates(segments: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (window, reason), group in segments.groupby(["window", "reason"], sort=False):
        words = reason_words(reason)
        listed = reason and reason != NOT_SELECTED and "onset" in group
        times = [f"{t:.2f}" for t in group["onset"].head(15)] if listed else []
        if times and "trial_name" in group:
            each = group.head(len(times)).itertuples()
            times = [f"{row.onset_in_trial:.2f} in {row.trial_name}" for row in each]
        more = " …" if len(times) and len(group) > len(times) else ""
        rows.append((window, len(group), words, ", ".join(times) + more))
    return pd.DataFrame(rows, columns=["Window", "Segments", "Fate", "At (s)"])
