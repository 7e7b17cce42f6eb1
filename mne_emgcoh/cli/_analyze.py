"""Analyse one recording and write its report."""

import argparse
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._options import (
    add_output,
    add_pairs,
    add_source,
    add_toe_offs,
    sources_of,
)
from ._remedies import add_remedies, print_findings
from ._settings import add_settings, implied_protocol, with_settings

if TYPE_CHECKING:
    from ..analysis._result import Analysis

NAME = "analyze"
_PRINTED_ROWS = 24


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the arguments."""
    parser.add_argument(
        "--protocol",
        metavar="NAME",
        help="gait, hold, cycle, corticomuscular, tremor, standing, motor_units, "
        "asseldonk2014, jaiser2016, zipser2022, santos2020, comaduran2018, or a TOML "
        "file (default: gait if there are gait events, force plates or foot markers, "
        "and else hold)",
    )
    add_pairs(parser)
    add_toe_offs(parser)
    parser.add_argument(
        "--robustness",
        action="store_true",
        help="repeat the outcome rectified or not, with a high-pass at 10, 30 and "
        "100 Hz, and with and without envelope control",
    )
    add_output(parser)
    parser.add_argument(
        "--no-report",
        action="store_true",
        help="write only the tables, which is faster",
    )
    add_settings(parser)
    add_source(parser)
    add_remedies(parser)


def run(args: argparse.Namespace) -> None:
    """Run the command."""
    from ..analysis._analyze import analyze_files

    sources = sources_of(args)
    inputs = [args.protocol, *(path for source in sources for path in source.paths)]
    with reserve(args.out, args.overwrite, inputs):
        result = analyze_files(
            sources,
            args.protocol or implied_protocol(args),
            args.pairs,
            toe_offs=args.toe_offs,
            adjust=lambda protocol: with_settings(protocol, args),
            robustness=args.robustness,
        )
        _save(result, args.out, args.overwrite, not args.no_report)
    _print_outcomes(result, args.out, not args.no_report)


@contextmanager
def reserve(
    folder: Path, overwrite: bool, inputs: Iterable[Any] = ()
) -> Iterator[None]:
    """Hold a folder for an analysis, refusing it before the work and not after."""
    from ..analysis._publish import ANALYSIS, ARCHIVES, REPORT, publishing

    with publishing(folder, ANALYSIS, overwrite, inputs) as output:
        output.check(REPORT, "summary.csv", ARCHIVES[ANALYSIS])
        yield


def deliver(result: "Analysis", folder: Path, overwrite: bool) -> None:
    """Save a result with its report, and print its outcomes."""
    _save(result, folder, overwrite)
    _print_outcomes(result, folder)


def _save(
    result: "Analysis", folder: Path, overwrite: bool, report: bool = True
) -> None:
    from ..analysis._publish import ANALYSIS, REPORT, publishing
    from ..report._make import make_report
    from ..report.page._page import save_report

    with publishing(folder, ANALYSIS, overwrite) as output:
        result.save(folder, overwrite=overwrite)
        if report:
            output.add(
                REPORT, lambda path: save_report(make_report(result), path, False)
            )


def _print_outcomes(result: "Analysis", folder: Path, report: bool = True) -> None:
    from ..analysis.prepare.channels._roles import roles_of
    from ..analysis.steps._problems import MEANINGLESS
    from ..protocol._protocol import outcomes_of
    from ..report.recording._robustness import survival

    if (trials := result.tables.get("trials")) is not None:
        _show(
            trials,
            [c for c in ("part", "window", "trial_name", "n_usable") if c in trials],
        )
    columns = ["window", "seed", "target", "band", "n_segments"]
    table = roles_of(result.recording).listed(result.summary)
    _show(table, [*columns, *outcomes_of(result.protocol), "p_corrected", "problems"])
    if (best := result.tables.get("best_channel")) is not None:
        print("Each muscle's best brain channel, scored on held-out segments:")
        _show(best, ["window", "muscle", "band", "channel", "mean_debiased", "p"])
    if len(table) < len(result.summary):
        print(f"Every brain channel: {folder / 'scalp.csv'}")
    if "robustness" in result.tables:
        for row in (
            survival(result.tables["robustness"]).head(_PRINTED_ROWS).itertuples()
        ):
            print(f"{row.pair}, {row.window}, {row.band}: found under {row.text}.")
    print_findings(result.tables["health"])
    quality = result.tables["quality"]
    flags = (
        quality[~quality["verdict"].str.endswith(MEANINGLESS)].select_dtypes(bool).any()
    )
    for cause in ("crosstalk", "mains"):  # unless overruled, or due to another cause
        flags[cause] = result.summary["problems"].str.contains(cause).any()
    if flags.any():
        print(f"Quality flags: {', '.join(flags.index[flags])}. The report explains.")
    print(f"Report: {folder / 'report.html'}" if report else f"Tables: {folder}")


def _show(table: Any, columns: list[str]) -> None:
    if len(table):
        options = {"max_rows": _PRINTED_ROWS, "float_format": "%.3f"}
        print(table[columns].to_string(index=False, **options))
