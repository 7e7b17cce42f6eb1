"""Arguments that several commands share."""

import argparse
import dataclasses
from typing import TYPE_CHECKING, Any

from .._errors import InputError
from .._files import user_path
from .._gait_labels import BOTH, SIDES, read_pair, read_side, read_sides

if TYPE_CHECKING:
    from ..analysis.prepare._recording_files import RecordingFiles


def add_output(parser: argparse.ArgumentParser) -> None:
    """Add ``--out`` and ``--overwrite``."""
    add = parser.add_argument
    add(
        "--out",
        type=user_path,
        required=True,
        metavar="DIR",
        help="folder for the results",
    )
    add("--overwrite", action="store_true", help="replace earlier results")


def add_pairs(parser: argparse.ArgumentParser) -> None:
    """Add ``--pairs``."""
    parser.add_argument(
        "--pairs",
        nargs="+",
        action="extend",
        type=parse_pair,
        metavar="A:B",
        help="channel names, or a type such as eeg:TA; write \\: for a colon in a name "
        "(default: all pairs of muscles). A pair without a side means that pair on "
        "each leg",
    )


def add_toe_offs(parser: argparse.ArgumentParser) -> None:
    """Add ``--toe-offs``."""
    parser.add_argument(
        "--toe-offs",
        action="store_true",
        help="part stance and swing at each toe-off, and not at a fixed percentage",
    )


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add what a file may not tell about itself."""
    add = parser.add_argument_group("reading").add_argument
    add("--sfreq", type=float, metavar="HZ", help="rate of a file with no time column")
    names: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "NAME"}
    add("--emg", **names, help="EMG channels, or patterns: 'EMG*'")
    add("--eeg", **names, help="EEG channels or patterns, also in companion files")
    add("--unit", help="unit of the EMG in the file: V, mV, uV, A, mA or uA")
    add("--emg-delay", type=float, default=0.0, metavar="S", help="wireless latency")
    add(
        "--variables",
        nargs="+",
        action=_Variables,
        metavar="ROLE=NAME",
        help="in a .mat file: data=emg sfreq=fs; a repeated role adds: data=TA data=MG",
    )


def add_source(parser: argparse.ArgumentParser) -> None:
    """Add a recording with its companion files and events."""
    parser.add_argument(
        "files",
        nargs="*",
        type=user_path,
        metavar="FILE",
        help="the recording, or the trials of one visit, or a pattern: 'walk*.c3d'",
    )
    parser.add_argument(
        "--side",
        type=lambda text: read_sides(text) or text,
        choices=(*SIDES, BOTH),
        help="the foot whose strides are used; 'both' cuts each leg by its own",
    )
    parser.add_argument(
        "--rename",
        nargs="+",
        action=_Mapping,
        metavar="OLD=NEW",
        help="new names for channels: EMG1=TA_left",
    )
    parser.add_argument(
        "--bads", nargs="+", default=(), metavar="NAME", help="channels to leave out"
    )
    add_reading(parser)
    add = parser.add_argument_group("other devices").add_argument
    add(
        "--companions",
        nargs="+",
        type=user_path,
        default=(),
        metavar="FILE",
        help="force, markers or EEG",
    )
    add(
        "--offsets",
        nargs="+",
        type=float,
        metavar="S",
        help="when each starts, after FILE does",
    )
    add("--sync", metavar="NAME", help="channel or label of pulses that all share")
    add = parser.add_argument_group("events").add_argument
    add(
        "--events",
        nargs="+",
        default=(),
        type=user_path,
        metavar="FILE",
        help="table of onset and description, or one for each trial; it replaces "
        "the marks of the same kind and side",
    )
    add(
        "--event-columns",
        nargs="+",
        metavar="KIND",
        help="for unnamed columns: heel_strike toe_off",
    )
    add(
        "--labels",
        nargs="+",
        action=_Mapping,
        metavar="LABEL=EVENT",
        help="S1=heel_strike/right",
    )
    add(
        "--force",
        nargs="+",
        action=_Plates,
        metavar="SIDE=CHANNEL",
        help="right=Fz2 left=Fz1, or a single belt's channel",
    )
    add(
        "--first-foot", type=_side, choices=SIDES, help="on a treadmill without markers"
    )
    add(
        "--switches",
        nargs="+",
        action=_Mapping,
        metavar="SIDE=CHANNEL",
        help="foot switches",
    )
    add(
        "--imu",
        nargs="+",
        action=_Axes,
        metavar="SIDE=X,Y,Z",
        help="a gyroscope on the foot or shank: right=gyr_x,gyr_y,gyr_z",
    )
    add("--mend-crossovers", action="store_true", help="time such steps from markers")


def sources_of(args: argparse.Namespace) -> "list[RecordingFiles]":
    """Gather the arguments of ``add_source``, for each trial."""
    from ..analysis.prepare._recording_files import RecordingFiles
    from ..analysis.prepare._trial_files import trial_files

    files, events = list(args.files), list(args.events)
    if not files and len(events) > 1:  # as in: --events steps.csv walk.csv
        files = [events.pop()]
    if not files:
        raise InputError("FILE is required. Name the recording before the options.")
    names = {f.name for f in dataclasses.fields(RecordingFiles)}
    options = {
        name: getattr(args, name) for name in names - {"file", "events", "pairs"}
    }
    return trial_files(RecordingFiles(files[0], **options), files, events)


def parse_pair(text: str) -> tuple[str, str]:
    if (pair := read_pair(text)) is None:
        raise argparse.ArgumentTypeError(
            f"{text!r} is no pair; write TA:MG, with \\: for a colon inside a name"
        )
    return pair


def _side(text: str) -> str:
    """Spell a side out; argparse refuses any other text by its choices."""
    return read_side(text) or text


class _Mapping(argparse.Action):
    def __call__(self, parser: Any, args: Any, values: Any, flag: Any = None) -> None:
        # A flag that is given again adds to what it has.
        so_far = vars(args).setdefault(f"_{self.dest}_words", [])
        so_far += values
        setattr(args, self.dest, self.convert(so_far))

    def convert(self, values: list[str]) -> Any:
        return dict(self.split(value) for value in values)

    def split(self, value: str) -> tuple[str, str]:
        key, _, item = value.rpartition("=")
        if not key or not item:
            raise argparse.ArgumentError(self, f"write {self.metavar}, not {value!r}")
        return key, item


class _Variables(_Mapping):
    def convert(self, values: list[str]) -> Any:
        roles: dict[str, list[str]] = {}
        for value in values:
            if value.endswith("="):  # no variable has this role
                roles[value[:-1]] = []
            else:
                role, name = self.split(value)
                roles.setdefault(role, []).append(name)
        return {role: v[0] if len(v) == 1 else v for role, v in roles.items()}


class _Plates(_Mapping):
    def convert(self, values: list[str]) -> Any:
        if len(values) == 1 and "=" not in values[0]:
            return values[0]
        plates: dict[str, list[str]] = {}
        for side, channel in map(self.split, values):
            plates.setdefault(side, []).append(channel)
        return plates


class _Axes(_Mapping):
    def convert(self, values: list[str]) -> Any:
        axes: dict[str, list[str]] = {}
        for side, names in map(self.split, values):
            axes.setdefault(side, []).extend(map(str.strip, names.split(",")))
        return axes
