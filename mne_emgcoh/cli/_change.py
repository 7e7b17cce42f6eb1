"""Tell whether one person changed between two visits."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._errors import InputError, listing, unknown
from .._files import user_path
from .._gait_labels import BOTH, SIDES, read_sides
from ._options import add_output, add_reading, parse_pair

if TYPE_CHECKING:
    import mne

    from ..analysis._result import Analysis
    from ..cohort._norms import Norms
    from ..protocol._protocol import Protocol
    from ..study._change import Change
    from ..study._result import Study

NAME = "change"
_READING = ("side", "sfreq", "emg", "eeg", "unit", "emg_delay", "variables")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the arguments."""
    add = parser.add_argument
    for name, which in (("before", "earlier"), ("after", "later")):
        add(
            name,
            type=user_path,
            metavar=name.upper(),
            help=f"the {which} visit: a folder that analyze wrote, a recording, or a "
            "pattern of trials",
        )
    add(
        "--study",
        type=user_path,
        metavar="DIR",
        help="a folder that study wrote; it gives the smallest real difference",
    )
    add(
        "--norms",
        type=user_path,
        metavar="FILE",
        help="norms of one measurement (default: the study's controls, if 10 or more)",
    )
    add_output(parser)
    add(
        "--protocol",
        metavar="NAME",
        help="for recordings: which of the study's protocols, or without a study as "
        "in analyze",
    )
    add(
        "--side",
        type=lambda text: read_sides(text) or text,
        choices=(*SIDES, BOTH),
        help="for recordings: the foot whose strides are used",
    )
    add(
        "--pairs",
        nargs="+",
        action="extend",
        type=parse_pair,
        metavar="A:B",
        help="for recordings: pairs as in analyze (default: the study's)",
    )
    add_reading(parser)


def run(args: argparse.Namespace) -> None:
    """Run the command."""
    from ..analysis._publish import CHANGE, REPORT, publishing
    from ..analysis.prepare._trial_files import expand
    from ..cohort._norms import read_norms
    from ..report._change import answer
    from ..report.page._page import save_report
    from ..study._change import compare_visits
    from ..study._result import read_study

    inputs = [*expand(args.before), *expand(args.after), args.norms, args.protocol]
    with publishing(args.out, CHANGE, args.overwrite, inputs) as output:
        output.check("change.csv", REPORT)
        study = None if args.study is None else read_study(args.study)
        norms = None if args.norms is None else read_norms(args.norms)
        before, after = _visits(args, study, norms)
        change = compare_visits(before, after, study, norms)
        report = _report(change, before, after)
        output.add_tables({"change": change.table})
        output.add(REPORT, lambda path: save_report(report, path, False))
    print(args.translate(answer(change).sentence))
    print(f"Report: {args.out / REPORT}")


def _report(change: "Change", before: "Analysis", after: "Analysis") -> "mne.Report":
    import mne

    from ..report._change import add_change
    from ..report.page._page import Page
    from ..report.recording._quality import add_quality

    report = mne.Report(title="EMG coherence: change", verbose="warning")
    add_change(Page(report), change)
    for when, visit in (("before", before), ("after", after)):
        add_quality(Page(report, part=when), visit)
    return report


def _is_saved(path: Path) -> bool:
    """Tell a saved analysis; some formats of recordings are folders too."""
    return (path / "analysis.npz").exists() or (path.is_dir() and not path.suffix)


def _visits(
    args: argparse.Namespace, study: "Study | None", norms: "Norms | None"
) -> "list[Analysis]":
    """Read the saved visits, and analyse the others in the same way."""
    from ..analysis._analyze import analyze_files
    from ..analysis._result import read_analysis
    from ..analysis.prepare._recording_files import RecordingFiles
    from ..analysis.prepare._trial_files import trial_files

    paths = args.before, args.after
    visits = {path: read_analysis(path) for path in paths if _is_saved(path)}
    options = [n for n in ("protocol", "pairs", *_READING) if getattr(args, n)]
    if options and all(path in visits for path in paths):
        flags = listing(f"--{name.replace('_', '-')}" for name in options)
        raise InputError(f"Both visits are analysed already. Leave out {flags}.")
    for path in paths:
        if path not in visits:
            other = next(iter(visits.values()), None)
            protocol, pairs = _recipe(args, study, norms, other)
            reading = {name: getattr(args, name) for name in _READING}
            if other is not None:
                reading["side"] = args.side or other.recording["side"]
            sources = trial_files(RecordingFiles(path, **reading), [path], [])
            visits[path] = analyze_files(sources, protocol, args.pairs or pairs)
    for path, visit in visits.items():
        if _is_saved(path):  # both visits' files often have one name
            visit.recording["name"] = (
                f"{visit.recording['name']} in {path.name}".strip()
            )
    return [visits[path] for path in paths]


def _recipe(
    args: argparse.Namespace,
    study: "Study | None",
    norms: "Norms | None",
    other: "Analysis | None",
) -> "tuple[Protocol | None, Any]":
    """Give the protocol and pairs of the study, or else of the other visit."""
    from ..analysis.prepare.channels._roles import pairs_in
    from ..protocol._built_in import list_protocols
    from ..protocol._toml import resolve_protocol
    from ..study._change_matching import without_side
    from ..study._change_srd import Reference

    protocol, rows = None, None if other is None else other.summary
    count = None if norms is None else norms.n_segments
    if study is not None:
        if other is not None and not args.protocol:
            protocol = Reference(study, other.protocol).protocol
        else:
            protocol = _study_protocol(study, args.protocol)
        rows = study.summary[study.summary["protocol"] == protocol.name]
        # Most outcomes depend on the count, so the person gets the study's.
        if study.settings["equalize"]:
            count = int(rows["n_segments"].max())
    elif args.protocol:
        protocol = resolve_protocol(args.protocol)
    elif other is not None:
        protocol = other.protocol
    elif norms is not None and norms.protocol in list_protocols():
        protocol = resolve_protocol(str(norms.protocol))
    if protocol is not None and count is not None:
        protocol = protocol.replace(n_segments=count)
    # The rows of motor units name sums of units, which are no channels of the file.
    if rows is None or (protocol is not None and protocol.motor_units):
        return protocol, None
    return protocol, list(dict.fromkeys(map(without_side, pairs_in(rows))))


def _study_protocol(study: "Study", name: str | None) -> "Protocol":
    if name is None and len(study.protocols) > 1:
        raise InputError(
            f"The study has the protocols {listing(study.protocols)}. Choose one with "
            "--protocol."
        )
    if name is not None and name not in study.protocols:
        raise unknown("protocol of the study", name, study.protocols)
    return study.protocols[name or next(iter(study.protocols))]
