"""The line of progress, on a pseudo-terminal."""

import os
import select
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout

import mne
import pytest

import mne_emgcoh as ec
from mne_emgcoh import _progress
from mne_emgcoh._logging import progress
from mne_emgcoh.cli import _info
from mne_emgcoh.cli._main import main

pty = pytest.importorskip("pty")


class Terminal:
    def __init__(self, reader):
        self.reader, self.text = reader, ""

    def wait_for(self, words):
        while words not in self.text:
            assert select.select([self.reader], [], [], 60)[0], self.text
            self.text += os.read(self.reader, 4096).decode()

    @property
    def screen(self):
        """The lines as they are left, once later text has overwritten earlier."""
        lines = []
        for line in self.text.split("\n"):
            shown = ""
            for text in line.split("\r"):
                shown = text + shown[len(text) :]
            lines.append(shown.rstrip())
        return lines


@contextmanager
def terminal():
    reader, writer = pty.openpty()
    with open(writer, "w", 1) as tty, redirect_stdout(tty), redirect_stderr(tty):
        yield Terminal(reader)
    os.close(reader)


@pytest.fixture
def at_once(monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 0.0)
    monkeypatch.setattr(_progress, "_TICK", 0.005)


def test_a_command_shows_its_stages_and_leaves_only_its_messages(at_once, monkeypatch):
    def run(args):
        shown.wait_for("Working [")
        with progress("Reading"), progress("files", 4) as bar:
            bar.update(3)
            shown.wait_for("3/4")
            print("one")
        with progress("Drawing"):
            shown.wait_for("Drawing [")
            raise ec.InputError("two")

    monkeypatch.setattr(_info, "run", run)
    with terminal() as shown:
        assert main(["info", "walk.csv"]) == 2
        shown.wait_for("two\r\n")
    assert "Reading: files |" in shown.text
    assert shown.screen == ["one", "error: two", ""]


@pytest.mark.parametrize(("level", "is_shown"), [("info", True), ("warning", False)])
def test_python_shows_it_at_log_level_info(level, is_shown):
    with terminal(), mne.use_log_level(level):
        stream = sys.stderr
        with progress("Reading"):
            assert (_progress._line is not None) == is_shown
        assert sys.stderr is stream


def test_brief_work_shows_nothing(monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 3600.0)
    with terminal() as shown:
        with _progress.showing_progress(), progress("Reading", 2) as bar:
            bar.update()
        print("end")
        shown.wait_for("end\r\n")
    assert shown.text == "end\r\n"


def test_nothing_is_shown_without_a_terminal(at_once, capsys):
    ec.analyze(ec.simulate_hold(10, seed=0), "hold", verbose="info")
    assert capsys.readouterr().err == ""
