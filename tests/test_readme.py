"""The README's code runs, its commands parse, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from mne_emgcoh.cli._main import build_parser, main

ROOT = Path(__file__).parents[1]
TEXT = (ROOT / "README.md").read_text("utf-8")
COMMANDS = re.findall(r"(?:^|bin/)mne-emgcoh ([^#\n]+)", TEXT, re.MULTILINE)


def test_python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", TEXT, re.DOTALL)), names)
    swing = names["result"].summary.query("window == 'swing' and band == 'beta'")
    assert names["table"]["mean"][0] == pytest.approx(swing["mean"].item())
    assert (tmp_path / "report.html").is_file()


@pytest.mark.parametrize("command", COMMANDS)
def test_commands_parse(command):
    assert build_parser().parse_args(shlex.split(command)).run


def test_the_demo(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(COMMANDS[0])) == 0
    assert capsys.readouterr().err == ""
    for page in re.findall(r"`(out/\S+)`", TEXT):
        assert "Simulated" in (tmp_path / page).read_text("utf-8")
    assert (tmp_path / "out" / "study" / "reliability.csv").is_file()


def test_links():
    local = re.findall(r"\]\((?!http)(.+?)\)", TEXT)
    assert local
    assert [link for link in local if not (ROOT / link).exists()] == []
