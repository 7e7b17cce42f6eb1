"""Show a recording's rate, channels, events and faults."""

import argparse
from typing import Any

from .._errors import listing
from ._options import add_source, sources_of
from ._remedies import add_remedies, health_lines

NAME = "info"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the arguments."""
    add_source(parser)
    add_remedies(parser, analyses=False)


def run(args: argparse.Namespace) -> None:
    """Run the command."""
    from ..analysis.prepare._overview import overview
    from ..analysis.prepare._parts import health_of
    from ..analysis.prepare._trial_files import UNREADABLE, mark_trials, read_trials
    from ..protocol._built_in import get_protocol

    sources = sources_of(args)
    protocol = sources[0].adapt(get_protocol("gait"))
    for trial in mark_trials(sources, read_trials(sources), protocol):
        if (trial.problem or "").startswith(UNREADABLE):
            print(trial.name, args.translate(trial.problem), sep="\n  ")
            continue
        if not hasattr(trial.data, "n_times"):
            lines = [f"{len(trial.data)} epochs of {', '.join(trial.data.ch_names)}"]
        else:
            lines = [*overview(trial.data), *filter(None, [trial.problem])]
            lines = [*map(args.translate, lines)]
        if args.emg is None:
            lines += _unnamed_emg(trial.data)
        print(trial.name, *lines, sep="\n  ")
        health = health_of(trial, protocol, args.side)
        print(
            "  health check:", *map(args.translate, health_lines(health)), sep="\n    "
        )


def _unnamed_emg(data: Any) -> list[str]:
    """Point out the EMG channels whose type may be a guess."""
    from ..io.core._channel_types import says_emg

    kinds = zip(data.ch_names, data.get_channel_types(), strict=True)
    names = [name for name, kind in kinds if kind == "emg" and not says_emg(name)]
    if not names:
        return []
    return [f"taken for EMG, but not named so: {listing(names, 6)} (choose with --emg)"]
