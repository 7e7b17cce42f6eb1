"""Analyse a whole study and answer what its design asks."""

import argparse
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._files import user_path
from ._options import add_output, add_pairs, add_toe_offs
from ._remedies import add_remedies
from ._report_options import add_report, add_report_options, report_options
from ._settings import add_settings, implied_protocol, with_settings

if TYPE_CHECKING:
    from ..study._result import Study

NAME = "study"
_PRINTED_FAILURES = 20
_CONTENTS = {
    "descriptives.csv": "n, mean and SD by group, leg, condition and visit",
    "summary.csv": "every recording's outcomes, for your own statistics",
    "reliability.csv": "ICC, SEM and SRD; read the rows where coherent is True",
    "group_tests.csv": "tests between groups",
    "paired_tests.csv": "tests between legs, conditions and visits",
    "anova.csv": "mixed ANOVAs of group and a repeated factor",
    "posthoc.csv": "their follow-up tests",
    "correlations.csv": "correlations with covariates",
    "group_spectra.csv": "mean spectra over people, with cluster tests",
    "problems.csv": "each recording's problems",
    "health.csv": "each problem's time and remedy",
    "failures.csv": "the recordings that could not be analysed",
    "exclusions.csv": "all that was left out of the statistics, and why",
    "warnings.csv": "warnings from single recordings",
    "counts.csv": "the segments used, and the recording that set their number",
    "trials.csv": "the segments that each trial gave",
    "reliability_by_group.csv": "reliability within each group",
    "bland_altman.csv": "limits of agreement between visits",
    "similarity.csv": "correlation of a person's spectra between visits",
    "session_variance.csv": "variance of Z within and between visits",
    "variance_components.csv": "where the error comes from",
    "predictions.csv": "reliability with more strides or visits",
    "required_subjects.csv": "people needed to detect a change",
    "halves.csv": "outcomes in each half of a recording",
    "blocks.csv": "outcomes in its 2 to 4 blocks",
    "within_session.csv": "outcomes in consecutive blocks of a long recording",
    "segment_count_curve.csv": "outcomes by the number of segments",
    "pooled_coherence.csv": "coherence pooled over recordings",
    "pooled_cumulant.csv": "the cumulant pooled over recordings",
    "pooled_tests.csv": "chi-squared tests between the pools",
    "com_distance.csv": "the centre of mass's path between conditions",
    "study.npz": "everything, for read_study and mne-emgcoh change",
}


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
    add_report_options(parser)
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
    from ..report.study._focus import check_focus

    check_focus(protocols, args.window, args.band)
    shape = report_options(args) | {"reword": args.translate}
    study = conduct(
        args.manifest,
        protocols,
        args.out,
        args.overwrite,
        args.protocol or (),
        shape,
        **options,
    )
    return print_verdict(study, args.out, args.translate, args.window, args.band)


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
    shape: Mapping[str, Any] | None = None,
    **options: Any,
) -> "Study":
    """Run a study, and publish its tables with a report of the given ``shape``."""
    from ..analysis._publish import REPORT, STUDY, publishing
    from ..study._run_study import run_study

    with publishing(out, STUDY, overwrite, [manifest, *inputs]) as output:
        output.check(REPORT)
        study = run_study(manifest, protocols, out=out, **options)
        add_report(output, study, _CONTENTS, **shape or {})
    return study


def print_verdict(
    study: "Study",
    out: Path,
    translate: Callable[[str], str],
    window: str | None = None,
    band: str | None = None,
) -> int:
    """Print what failed, what was flagged and the answer; give the exit code."""
    from ..analysis._publish import GUIDE, REPORT
    from ..report.study._focus import Focus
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
    for line in str(verdict(Focus(study, window, band))).splitlines():
        print(translate(line))
    has_report = (out / REPORT).exists()
    print(f"Report: {out / REPORT}" if has_report else f"Tables: see {out / GUIDE}")
    return int(len(failures) > 0)


def _equalize(text: str) -> bool | int:
    words = {"yes": True, "true": True, "no": False, "false": False}
    if not text.isdecimal() and text.lower() not in words:
        raise argparse.ArgumentTypeError(f"give a number, yes or no, not {text!r}")
    return int(text) if text.isdecimal() else words[text.lower()]
