"""Analyse a whole study and write its reliability report."""

import argparse
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._files import user_path
from ._options import add_output, add_pairs, add_toe_offs
from ._remedies import add_remedies
from ._settings import add_settings, implied_protocol, with_settings

if TYPE_CHECKING:
    from ..study._result import Study

NAME = "study"
_PRINTED_FAILURES = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the arguments."""
    add = parser.add_argument
    add(
        "manifest",
        type=user_path,
        metavar="MANIFEST",
        help="CSV, TSV or .xlsx with the columns subject and file; or a BIDS root",
    )
    add(
        "--protocol",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="one or more built-in protocols or TOML files (default: gait)",
    )
    add_pairs(parser)
    add_toe_offs(parser)
    add_output(parser)
    add(
        "--join-runs",
        action="store_true",
        help="pool a BIDS visit's runs as trials (default: each is a condition)",
    )
    add(
        "--equalize",
        type=_equalize,
        default=True,
        metavar="N",
        help="use N segments and exclude recordings with fewer; 'no' leaves each its "
        "own (default: as many as the shortest has)",
    )
    add(
        "--keep-crosstalk",
        action="store_true",
        help="keep pairs flagged for cross-talk in the statistics",
    )
    add(
        "--exclude",
        nargs="+",
        action="extend",
        metavar="CAUSE",
        help="the problems that exclude a pair from the statistics, or 'all' or 'none' "
        "(default: crosstalk)",
    )
    add(
        "--n-jobs",
        type=int,
        metavar="N",
        help="processes; -1 for all cores (default: 1)",
    )
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, in place of --n-jobs")
    add_settings(parser)
    add_remedies(parser)


def run(args: argparse.Namespace) -> int:
    """Run the command."""
    names: tuple[str, ...] = (
        "pairs",
        "n_jobs",
        "scheduler",
        "equalize",
        "keep_crosstalk",
    )
    names += ("toe_offs", "join_runs", "exclude", "time_range")
    options = {name: getattr(args, name) for name in names}
    chosen = args.protocol or [implied_protocol(args) or "gait"]
    protocols = [_adapted(name, args) for name in chosen]
    study = conduct(
        args.manifest,
        protocols,
        args.out,
        args.overwrite,
        args.protocol or (),
        **options,
    )
    return print_verdict(study, args.out, args.translate)


def _adapted(name: str, args: argparse.Namespace) -> Any:
    """Give a protocol with the settings that the options change."""
    from ..analysis.prepare._recording_files import SETTINGS, RecordingFiles
    from ..protocol._toml import resolve_protocol

    given = RecordingFiles("", **{option: getattr(args, option) for option in SETTINGS})
    return with_settings(given.adapt(resolve_protocol(name)), args)


def conduct(
    manifest: Any,
    protocols: list[Any],
    out: Path,
    overwrite: bool,
    inputs: Iterable[Any] = (),
    **options: Any,
) -> "Study":
    """Run a study, and publish its tables together with its report."""
    from ..analysis._publish import REPORT, STUDY, publishing
    from ..report._make import make_report
    from ..report.page._page import save_report
    from ..study._run_study import run_study

    with publishing(out, STUDY, overwrite, [manifest, *inputs]) as output:
        output.check(REPORT)
        level = "info" if sys.stderr.isatty() else None  # for the progress bars
        study = run_study(manifest, protocols, out=out, verbose=level, **options)
        output.add(REPORT, lambda path: save_report(make_report(study), path, False))
    return study


def print_verdict(study: "Study", out: Path, translate: Callable[[str], str]) -> int:
    """Print what failed, what was flagged and the verdict; give the exit code."""
    from ..report.study._verdict import verdict
    from ..study.tables._problems import flagged_recordings

    failures = study.failures.drop_duplicates(["recording", "reason"])
    for row in failures.head(_PRINTED_FAILURES).itertuples():
        print(f"failed: {row.file}: {translate(row.reason)}", file=sys.stderr)
    if len(failures) > _PRINTED_FAILURES:
        print(f"More failures: {out / 'failures.csv'}", file=sys.stderr)
    flagged = flagged_recordings(study.tables["problems"])
    for line in flagged[:_PRINTED_FAILURES]:
        print(f"flagged: {line}")
    if len(flagged) > _PRINTED_FAILURES:
        print(f"More flagged recordings: {out / 'problems.csv'}")
    print(translate(verdict(study).sentence))
    print(f"Report: {out / 'report.html'}")
    return int(len(failures) > 0)


def _equalize(text: str) -> bool | int:
    words = {"yes": True, "true": True, "no": False, "false": False}
    if not text.isdecimal() and text.lower() not in words:
        raise argparse.ArgumentTypeError(f"give a number, yes or no, not {text!r}")
    return int(text) if text.isdecimal() else words[text.lower()]
