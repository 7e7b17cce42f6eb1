"""The options that answer the health check, and its findings on the console."""

import argparse
from typing import Any


def add_remedies(parser: argparse.ArgumentParser, *, analyses: bool = True) -> None:
    """Add the options that clean, shorten or overrule."""
    add = parser.add_argument_group("faults of the recording").add_argument
    add(
        "--line-noise",
        nargs="?",
        const="average",
        choices=("average", "notch"),
        help="remove mains hum from EMG, EEG and MEG (method by default: average)",
    )
    add(
        "--heartbeat",
        nargs="?",
        const=True,
        metavar="ECG",
        help="remove the heartbeat from the EMG; name the ECG channel if there is one",
    )
    add(
        "--time-range",
        nargs=2,
        type=float,
        metavar=("START", "STOP"),
        help="use only this part of each file, in seconds from its first sample",
    )
    add("--l-freq", type=float, metavar="HZ", help="high-pass of the EMG")
    add(
        "--ignore",
        nargs="+",
        action="extend",
        default=[],
        metavar="CAUSE",
        help="overrule the checks for these causes, such as artefact or rests",
    )
    if analyses:
        add(
            "--flag-only",
            action="store_true",
            help="keep the spans with faults, and only flag their rows",
        )


def print_findings(health: Any, task: str) -> None:
    """Print a line for each finding of a health table, and what was not checked."""
    from ..health import _table

    for rows in _table.findings(health):
        print(f"Health: {_table.brief(rows)}")
    skipped = health.loc[health["status"] == _table.NOT_RUN, "cause"].unique()
    if causes := [cause for cause in skipped if _table.applies(cause, task)]:
        print(f"Checks not run: {', '.join(causes)}.")


def health_lines(health: Any) -> list[str]:
    """Give a health table in full sentences, for where there is no report."""
    from ..health import _table

    lines = [
        f"{rows['cause'].iloc[0]}: {_table.sentence(rows)} {rows['remedy'].iloc[0]}"
        for rows in _table.findings(health)
    ]
    if passed := _table.passed(health):
        lines.append(f"checked and not found: {', '.join(passed)}")
    return lines + [f"not run: {text}" for text in _table.not_run(health)]
