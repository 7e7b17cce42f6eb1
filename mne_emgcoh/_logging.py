"""Messages through MNE's logger, and warnings that a report can repeat."""

import contextlib
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

import mne

from ._progress import Stage, showing_progress, stage

Verbose: TypeAlias = bool | str | int | None
logger: logging.Logger = mne.utils.logger

_P = ParamSpec("_P")
_R = TypeVar("_R")
_INSIDE = (os.path.dirname(__file__) + os.sep, contextlib.__file__)
_collectors: ContextVar[tuple[tuple[list[str], bool], ...]] = ContextVar(
    "collectors", default=()
)


def verbose(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Honour a keyword-only ``verbose``; unlike MNE's decorator, keep the types."""

    @wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        if kwargs.get("verbose") is None:
            return function(*args, **kwargs)
        with mne.use_log_level(kwargs["verbose"]):
            return function(*args, **kwargs)

    return wrapper


def warn(message: str) -> None:
    """Warn at the user's line, and hand the text to any open collector."""
    for notes, quiet in reversed(_collectors.get()):
        if message not in notes:
            notes.append(message)
        if quiet:
            return
    if not logger.isEnabledFor(logging.WARNING):
        return
    _log_to_file(message)
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(_INSIDE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def _log_to_file(message: str) -> None:
    """Put a warning in MNE's log file; the console shows it as a warning already."""
    for handler in logger.handlers:
        if isinstance(handler, logging.FileHandler):
            # On Windows, MNE opens the file in a code page that lacks most letters.
            encoding = getattr(handler.stream, "encoding", None) or "utf-8"
            text = message.encode(encoding, "backslashreplace").decode(encoding)
            record = logger.makeRecord(
                logger.name, logging.WARNING, "", 0, text, (), None
            )
            if logger.filter(record):
                handler.handle(record)


@contextmanager
def collect_warnings(*, quiet: bool = False) -> Iterator[list[str]]:
    """Gather our warnings at any log level; with ``quiet`` they go no further."""
    notes: list[str] = []
    token = _collectors.set((*_collectors.get(), (notes, quiet)))
    try:
        yield notes
    finally:
        _collectors.reset(token)


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Stage]:
    """Name long work on a terminal: in any command, and in Python at log level INFO.

    With a ``total`` it gets a bar, which the stage's ``update`` moves.
    """
    shown = showing_progress() if logger.isEnabledFor(logging.INFO) else nullcontext()
    with shown, stage(label, total) as this:
        yield this
