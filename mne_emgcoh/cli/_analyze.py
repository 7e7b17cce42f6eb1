"""Analyse one recording and write its report."""

import argparse
from collections.abc import Callable, Iterable, Iterator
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
from ._report_options import add_report, add_report_options, report_options
from ._settings import add_settings, implied_protocol, with_settings

if TYPE_CHECKING:
    from ..analysis._result import Analysis
    from ..protocol._protocol import Protocol

NAME = "analyze"
_CONTENTS = {
    "summary.csv": "the outcomes: one row for each window, pair and band",
    "best_channel.csv": "each muscle's best brain channel, on held-out segments",
    "scalp.csv": "every brain channel with every muscle",
    "robustness.csv": "the outcomes under other choices of analysis",
    "health.csv": "the faults that were looked for in the recording",
    "quality.csv": "each pair's checks for cross-talk, hum and artefacts",
    "trials.csv": "how many segments each trial gave",
    "segments.csv": "every segment, and why any was dropped",
    "events.csv": "the events used; correct them and give them back with --events",
    "realignment.csv": "how far each event was moved to fit the EMG",
    "timing.csv": "each pair's delay, and the central peak of its cumulant",
    "direction.csv": "whether brain or muscle leads",
    "partial.csv": "the coherence of muscles, given the brain channels",
    "interest.csv": "the bursts' coherence of interest, with its controls",
    "convergence.csv": "that coherence as bursts are added",
    "bursts.csv": "each burst's power and active time",
    "components.csv": "the frequency components of the muscle network",
    "component_weights.csv": "each pair's weight in those components",
    "gait.csv": "the measures of each stride",
    "amplitude.csv": "the EMG's amplitude in each stride",
    "protocol.toml": "the settings; use them again with --protocol",
    "analysis.npz": "the whole result, for mne-emgcoh change and for Python",
}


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
    add_report_options(parser)
    add_settings(parser)
    add_source(parser)
    add_remedies(parser)


def run(args: argparse.Namespace) -> None:
    """Run the command."""
    from ..analysis._analyze import analyze_files
    from ..report.recording.answer._rows import check_interest

    def adjust(protocol: "Protocol") -> "Protocol":
        protocol = with_settings(protocol, args)
        check_interest(protocol, args.window, args.band)
        return protocol

    sources = sources_of(args)
    inputs = [args.protocol, *(path for source in sources for path in source.paths)]
    with reserve(args.out, args.overwrite, inputs):
        result = analyze_files(
            sources,
            args.protocol or implied_protocol(args),
            args.pairs,
            toe_offs=args.toe_offs,
            adjust=adjust,
            robustness=args.robustness,
        )
        options = report_options(args)
        said = _save(result, args.out, args.overwrite, args.translate, **options)
    _print(result, said, args.out, not args.no_report)


@contextmanager
def reserve(
    folder: Path, overwrite: bool, inputs: Iterable[Any] = ()
) -> Iterator[None]:
    """Hold a folder for an analysis, refusing it before the work and not after."""
    from ..analysis._publish import ANALYSIS, ARCHIVES, REPORT, publishing

    with publishing(folder, ANALYSIS, overwrite, inputs) as output:
        output.check(REPORT, "summary.csv", ARCHIVES[ANALYSIS])
        yield


def deliver(result: "Analysis", folder: Path, overwrite: bool, **options: Any) -> None:
    """Save a result with what the report's options ask for, and print its answer."""
    said = _save(result, folder, overwrite, str, **options)
    _print(result, said, folder, options.get("report", True))


def _save(
    result: "Analysis",
    folder: Path,
    overwrite: bool,
    reword: Callable[[str], str],
    **options: Any,
) -> list[str]:
    """Publish a result, and give the paragraphs to print once that has succeeded."""
    from ..analysis._publish import ANALYSIS, publishing
    from ..report.recording.answer._console import details
    from ..report.recording.answer._trust import answer

    interest = options.get("window"), options.get("band")
    said = [str(answer(result, *interest)), *details(result, *interest)]
    with publishing(folder, ANALYSIS, overwrite) as output:
        result.save(folder, overwrite=overwrite)
        add_report(output, result, _CONTENTS, reword=reword, **options)
    return said


def _print(result: "Analysis", said: list[str], folder: Path, report: bool) -> None:
    from ..analysis._publish import REPORT
    from ..report.recording.answer._console import flags_line

    print(*said, sep="\n\n", end="\n\n")
    if not result.protocol.motor_units:  # the checks are of EMG
        print_findings(result.tables["health"], result.recording["segments"])
    if flags := flags_line(result):
        print(flags)
    print(f"Report: {folder / REPORT}" if report else f"Tables: {folder}")
