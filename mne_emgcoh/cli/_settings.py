"""The options that change a protocol's settings, for a recording and for a study."""

import argparse
from typing import TYPE_CHECKING, Any

from .._errors import InputError

if TYPE_CHECKING:
    from ..protocol._protocol import Protocol

_OF_CYCLES = ("cycle", "cycle_end", "cycle_channel", "cycle_source")


def add_settings(parser: argparse.ArgumentParser) -> None:
    """Add ``--measures``, and what says where cycles lie."""
    parser.add_argument(
        "--measures",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="further outcomes: plv, ppc, wpli, wpli2_debiased, psi or granger",
    )
    add = parser.add_argument_group("any repeated movement").add_argument
    add("--cycle", metavar="LABEL", help="the event that starts each cycle")
    add("--cycle-end", metavar="LABEL", help="the event that ends it, before a pause")
    add("--cycle-channel", metavar="NAME", help="a trigger, angle or muscle to mark by")
    add(
        "--cycle-source",
        choices=("trigger", "angle", "emg"),
        help="what that channel holds (default: told from the signal)",
    )
    add(
        "--phases",
        nargs="+",
        action="extend",
        type=_phase,
        metavar="NAME=FROM:TO",
        help="parts of the cycle or stride in percent: down=0:50 up=50:100",
    )


def implied_protocol(args: argparse.Namespace) -> str | None:
    """Name the protocol that the options call for, if the user has named none."""
    return "cycle" if _given(args, *_OF_CYCLES) else None


def with_settings(protocol: "Protocol", args: argparse.Namespace) -> "Protocol":
    """Give a protocol with the settings that the options change."""
    changes = _given(args, *_OF_CYCLES)
    if changes and protocol.segments == "auto":
        changes |= {"segments": "cycle", "duration": None, "phases": {}, "windows": {}}
    elif changes and protocol.segments != "cycle":
        raise InputError(
            f"The protocol {protocol.name!r} does not cut cycles. Give --protocol "
            f"cycle, or leave out --{next(iter(changes)).replace('_', '-')}."
        )
    if args.cycle_source and not (args.cycle_channel or protocol.cycle_channel):
        raise InputError("--cycle-source needs a channel. Give --cycle-channel NAME.")
    if args.phases:
        if len(dict(args.phases)) < len(args.phases):
            raise InputError("--phases repeats a name. Give each phase its own.")
        changes |= {"phases": dict(args.phases), "windows": {}}
    if args.measures:
        changes["measures"] = (*protocol.measures, *args.measures)
    if args.flag_only:
        changes["leave_out_faults"] = False
    return protocol.replace(**changes)


def _given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name))}


def _phase(text: str) -> tuple[str, tuple[float, float]]:
    name, _, extent = text.rpartition("=")
    try:
        first, last = map(float, extent.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is no phase; write NAME=FROM:TO in percent, such as down=0:50"
        ) from None
    return name or f"{first:g}-{last:g}", (first, last)
