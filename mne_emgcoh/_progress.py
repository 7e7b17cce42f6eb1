"""One line on the terminal that says what long work is doing."""

import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass, field
from typing import Any, TextIO

from tqdm import tqdm

DELAY = 2.0  # s; briefer work shows nothing
_TICK = 0.2  # s between redraws; a briefer stage would only flicker
_METER = " |{bar:15}| {n}/{total} [{elapsed}<{remaining}]"


@dataclass
class Stage:
    """A piece of work, perhaps of a known number of items."""

    label: str
    total: int | None = None
    done: int = 0
    started: float = field(default_factory=time.monotonic)

    def update(self, count: int = 1) -> None:
        """Count finished items."""
        self.done += count


class _Line:
    """Redraws the open stages from a thread, so that it moves during a long call."""

    def __init__(self, stream: TextIO) -> None:
        self.stream, self.owner = stream, threading.get_ident()
        self.started = time.monotonic()
        self.stages: list[Stage] = []
        self.closed = threading.Event()
        self._lock, self._width, self._in_message = threading.RLock(), 0, False

    def run(self) -> None:
        wait = DELAY
        while not self.closed.wait(wait):
            with self._lock:
                if not self._in_message and not self.closed.is_set():
                    self._write(self._text())
            wait = _TICK

    def close(self) -> None:
        with self._lock:
            self.closed.set()
            self._write("")

    def give_way(self, stream: TextIO, text: str) -> int:
        """Print a message in place of the line, which returns below it."""
        with self._lock:
            if text:
                self._write("")
                self._in_message = not text.endswith("\n")
            return stream.write(text)

    def _text(self) -> str:
        now, stages = time.monotonic(), self.stages.copy() or [Stage("Working")]
        inner = [stage for stage in stages[1:] if now - stage.started >= _TICK]
        labels, room = [], _columns(self.stream) - 1  # a full line would wrap
        for stage in (stages[0], *inner):
            labels.append(stage.label)
            if (stage.total or 0) > 1:
                return _meter(": ".join(labels), stage, now, room)
        clock = f" [{now - self.started:.0f} s]"
        return ": ".join(labels)[: max(room - len(clock), 0)] + clock

    def _write(self, text: str) -> None:
        if text or self._width:
            with suppress(OSError, ValueError):  # the terminal has gone
                self.stream.write("\r" + text.ljust(self._width) + "\r" * (not text))
                self.stream.flush()
            self._width = len(text)


class _Messages:
    """Stands in for stdout or stderr, so that no message runs into the line."""

    def __init__(self, stream: TextIO, line: _Line) -> None:
        self._stream, self._line = stream, line

    def write(self, text: str) -> int:
        return self._line.give_way(self._stream, text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


_line: _Line | None = None
_claim = threading.Lock()  # there is one terminal for all threads


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show the line once this has lasted for ``DELAY``."""
    global _line
    if not _is_watched(sys.stderr) or not _claim.acquire(blocking=False):
        yield
        return
    _line = line = _Line(sys.stderr)
    out: Any = _Messages(sys.stdout, line) if _is_watched(sys.stdout) else sys.stdout
    err: Any = _Messages(sys.stderr, line)
    try:
        with suppress(RuntimeError):  # no memory is left for a thread
            threading.Thread(target=line.run, daemon=True).start()
        with redirect_stdout(out), redirect_stderr(err):
            yield
    finally:
        line.close()
        _line = None
        _claim.release()


@contextmanager
def stage(label: str, total: int | None = None) -> Iterator[Stage]:
    """Name some work on the line, if one is shown. Stages may be nested."""
    line, this = _line, Stage(label, total)
    if line is None or line.owner != threading.get_ident():
        yield this
        return
    line.stages.append(this)
    try:
        yield this
    finally:
        line.stages.pop()


def _is_watched(stream: Any) -> bool:
    """Tell a terminal; a study's workers leave it to their parent."""
    if multiprocessing.parent_process() is not None:
        return False
    return hasattr(stream, "isatty") and stream.isatty()


def _columns(stream: TextIO) -> int:
    try:
        return os.get_terminal_size(stream.fileno()).columns or 80
    except (OSError, ValueError):
        return 80


def _meter(label: str, stage: Stage, now: float, room: int) -> str:
    text = tqdm.format_meter(
        stage.done, stage.total, now - stage.started, ascii=True, bar_format=_METER
    )
    return (label[: max(room - len(text), 0)] + text)[:room]
