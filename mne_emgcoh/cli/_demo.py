"""Try it on simulated walking."""

import argparse

from ._analyze import deliver
from ._options import add_output, check_output

NAME = "demo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the arguments."""
    add_output(parser)


def run(args: argparse.Namespace) -> None:
    """Run the command."""
    check_output(args, "analysis.npz")
    from ..pipeline._analyze import analyze
    from ..simulation._drive import Drive
    from ..simulation._walking import simulate_walking

    print("Simulated walk: TAp and TAd share a 15-30 Hz drive; MG does not.")
    drive = Drive(muscles=("TAp", "TAd"), delay=0.005)
    raw = simulate_walking(100, muscles=("TAp", "TAd", "MG"), drive=drive, seed=0)
    deliver(analyze(raw, "gait", side="right"), args.out, args.overwrite)
