"""The entry point: pick a command, and turn its errors into one line."""

import argparse
import atexit
import errno
import gc
import io
import re
import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any, NoReturn

from .._errors import InputError
from .._version import __version__
from . import _analyze, _change, _demo, _feedback, _info, _study
from ._terms import Terms

_COMMANDS = (_demo, _analyze, _study, _change, _info, _feedback)
_NO_ROOM = re.compile("failed to map segment|allocate memory|can't start new thread")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message} (see {self.prog} --help)\n")


def build_parser() -> argparse.ArgumentParser:
    """Describe every command. Nothing heavy is imported until one runs."""
    parser = _Parser(
        prog="mne-emgcoh",
        description="Intermuscular and corticomuscular coherence, and its reliability.",
        allow_abbrev=False,  # or a new flag would break someone's abbreviation
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for command in _COMMANDS:
        summary = command.__doc__
        sub = commands.add_parser(
            command.NAME, help=summary, description=summary, allow_abbrev=False
        )
        command.add_arguments(sub)
        sub.add_argument(
            "--verbose", action="store_true", help="log each step and show tracebacks"
        )
        terms = partial(Terms, command.NAME, commands.choices)
        sub.set_defaults(run=command.run, terms=terms)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command; give 0, 1 for a failure, or 2 for a mistake in the input."""
    args = build_parser().parse_args(argv)
    args.translate = translate = args.terms(args)
    if argv is None and args.run is not _feedback.run:
        _collect_rarely()
    # Redirected output on Windows has a code page that lacks most letters.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _run(args)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except Exception as error:
        if args.verbose:
            raise
        if _is_out_of_memory(error):
            return _fail(_out_of_memory(error), 2)
        if isinstance(error, InputError | OSError | ImportError):
            return _fail(translate(str(error)), 2)
        kind = type(error).__name__
        return _fail(f"unexpected {kind}: {error}. Add --verbose for details.", 1)


def _run(args: argparse.Namespace) -> int:
    from .._progress import showing_progress

    # Live feedback has its own display, and no end to make progress towards.
    with nullcontext() if args.run is _feedback.run else showing_progress():
        import mne

        from .._memory import reserve_for_blas

        reserve_for_blas()
        with warnings.catch_warnings(), mne.use_log_level(args.verbose):
            warnings.simplefilter("default", RuntimeWarning)
            warnings.showwarning = partial(_show_warning, args.translate)
            return args.run(args) or 0


def _is_out_of_memory(error: BaseException) -> bool:
    """Tell a lack of memory, also where a library or a reader calls it damage."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, MemoryError) or getattr(cause, "errno", 0) == errno.ENOMEM:
            return True
        if isinstance(cause, ImportError | RuntimeError) and _NO_ROOM.search(
            str(cause)
        ):
            return True
        cause = cause.__cause__
    return False


def _out_of_memory(error: BaseException) -> str:
    if isinstance(error, InputError) and "memory" in str(error):
        return str(error)  # a reader has said it, with the name of the file
    detail = str(error.__cause__ or error)[:120].rstrip(".")
    return (
        f"The memory ran out{f' ({detail})' * bool(detail)}. Analyse a part of the "
        "recording (--time-range), name fewer pairs (--pairs), or give the program "
        "more memory: close others, or raise the limit of the shell, job or container."
    )


def _collect_rarely() -> None:
    """Spare a process of our own a second of searching its libraries for garbage."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _fail(message: str, code: int) -> int:
    print("error:", *message.split(), file=sys.stderr)
    return code


def _show_warning(translate: Terms, message: Any, *args: Any, **kwargs: Any) -> None:
    print("warning:", translate(str(message)), file=sys.stderr)
