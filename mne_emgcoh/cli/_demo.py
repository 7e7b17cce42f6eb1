"""Try it on a simulated walk and a small simulated study."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._errors import InputError
from ._analyze import deliver, reserve
from ._options import add_output
from ._study import conduct, print_verdict

if TYPE_CHECKING:
    from ..study._result import Study

NAME = "demo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the arguments."""
    add_output(parser)


def run(args: argparse.Namespace) -> int:
    """Run the command."""
    from ..analysis._publish import REPORT, STUDY, publishing
    from ..study._result import FILES

    folder = args.out / "study"
    with (
        reserve(args.out, args.overwrite),
        publishing(folder, STUDY, args.overwrite) as output,
    ):
        _refuse_real_data(folder / "data")
        output.check(REPORT, *FILES, "data/study.csv")
    _walk(args.out, args.overwrite)
    return print_verdict(_study(folder, args.overwrite), folder, args.translate)


def _refuse_real_data(folder: Path) -> None:
    """Keep off a manifest and recordings that have the names of the simulated ones."""
    import mne

    from .._provenance import is_simulated

    def is_ours(path: Path) -> bool:
        try:
            if path.suffix == ".csv":
                return b"true_strength" in path.read_bytes()
            return is_simulated(mne.io.read_info(path, verbose="error"))
        except Exception:  # damage shows as errors of every kind
            return False

    for path in (*folder.glob("study.csv"), *folder.glob("sub-*_raw.fif")):
        if not is_ours(path):
            raise InputError(
                f"The demo would replace {path}, which is not simulated. Choose "
                "another folder."
            )


def _walk(out: Path, overwrite: bool) -> None:
    from ..analysis._analyze import analyze
    from ..simulation._drive import Drive
    from ..simulation._walking import simulate_walking

    print("Simulated walk: TAp and TAd share a 15-30 Hz drive; MG does not.")
    drive = Drive(muscles=("TAp", "TAd"), delay=0.005)
    raw = simulate_walking(100, muscles=("TAp", "TAd", "MG"), drive=drive, seed=0)
    deliver(analyze(raw, "gait", side="right"), out, overwrite)


def _study(out: Path, overwrite: bool) -> "Study":
    from ..simulation._study import simulate_study

    print("\nSimulated study: 8 people walk 100 strides on each of 2 visits.")
    folder = out / "data"
    small: Any = {"muscles": ("TAp", "TAd"), "sfreq": 1000, "force": False}
    simulate_study(folder, n_subjects=8, overwrite=overwrite, seed=0, **small)
    return conduct(folder / "study.csv", ["asseldonk2014"], out, overwrite)
