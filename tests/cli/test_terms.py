"""Messages on the command line name only what the running command has."""

import ast
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mne_emgcoh as ec
from mne_emgcoh.cli._main import build_parser, main

PACKAGE = Path(ec.__file__).parent
COMMANDS = {
    "analyze": "a --out o",
    "study": "m --out o",
    "change": "a b --out o",
    "info": "a",
    "feedback": "--simulate",
    "demo": "--out o",
}
FLAG = r"(?<![\w-])--[a-z][a-z-]*"


def terms(command, *more):
    args = build_parser().parse_args([command, *COMMANDS[command].split(), *more])
    return args.terms(args)


def flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    return set(re.findall(r"^ .*?(--[a-z-]+)", capsys.readouterr().out, re.M)) | {
        "--pairs" if command == "feedback" else "--help"
    }


def text_of(node):
    if isinstance(node, ast.FormattedValue):
        return "'x'" if node.conversion == ord("r") else "7"
    if isinstance(node, ast.JoinedStr):
        return "".join(map(text_of, node.values))
    return node.value if isinstance(node.value, str) else ""


@pytest.fixture(scope="module")
def messages():
    """Give each sentence in the source that holds a keyword, option or function."""
    found = set()
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "cli" / "_terms.py"}:
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        skipped = {n.value for n in nodes if isinstance(n, ast.Expr)}  # docstrings
        skipped |= {v for n in nodes if isinstance(n, ast.JoinedStr) for v in n.values}
        for node in set(nodes) - skipped:
            if isinstance(node, ast.Constant | ast.JoinedStr):
                text = " ".join(text_of(node).split())
                prose = re.search(r"\w+ \w+ \w", text) and not re.search(r"[<\\]", text)
                if prose and re.search(r"\w=|--[a-z]|\w_\w|\bec\.", text):
                    found.add(text)
    assert len(found) > 100
    return sorted(found)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_message_of_the_source_is_in_the_commands_terms(
    command, messages, capsys
):
    translate, own = terms(command), flags(command, capsys)
    keywords = "|".join(flag[2:].replace("-", "_") for flag in own)
    functions = "|".join(name for name in ec.__all__ if "_" in name)
    faults = []
    for message in messages:
        text = translate(message)
        # Left aside: quoted names, whole commands, and what is said to be Python's.
        rest = re.sub(r"(?<!\w)'[^']*'(?!\w)|mne-emgcoh \w+ --[a-z-]+", "''", text)
        rest = re.sub(r"[\w.]+(\([^()]*\))? \(only in Python\)", "", rest)
        rest = re.sub(r"--variables \w+=", "", rest)  # a role that no variable has
        wrong = set(re.findall(FLAG, rest)) - own
        wrong |= set(re.findall(rf"(?:^| )({keywords})=(?:['\[{{.,) ]|True|$)", rest))
        wrong |= set(re.findall(rf"\b(ec\.\w+|{functions})\b", rest))
        if wrong or not text.isprintable():
            faults.append((wrong, text))
    assert faults == []


@pytest.mark.parametrize(
    ("command", "message", "expected"),
    [
        ("analyze", "Give emg=['TA', 'left MG'].", "Give --emg TA 'left MG'."),
        ("analyze", "Give unit='V', 'mV' or 'uV'.", "Give --unit V, mV or uV."),
        ("analyze", "Say it with side= (--side).", "Say it with --side."),
        ("analyze", "Use variables={'sfreq': 'fs'}.", "Use --variables sfreq=fs."),
        ("analyze", "Replace it with overwrite=True.", "Replace it with --overwrite."),
        ("analyze", "Give a table (add_events, --events).", "Give a table (--events)."),
        ("analyze", "Use ec.mark_gait_from_force(raw).", "Use --force."),
        ("analyze", "Give emg=, or use raw.pick('x').", "Give --emg."),
        ("analyze", "Name it in markers=.", "Name it in markers= (only in Python)."),
        ("analyze", "Leave sfreq out.", "Leave --sfreq out."),
        (
            "analyze",
            "Give side='right' or side='left' (--side).",
            "Give --side right or --side left.",
        ),
        (
            "analyze",
            "Use mark_gait_from_markers.",
            "Use the protocol setting gait_events = 'markers'.",
        ),
        ("study", "Use equalize=False.", "Use --equalize no."),
        ("study", "Give sfreq=.", "Give the manifest's column 'sfreq'."),
        ("study", "Use emg=['a', 'b'].", "Use the manifest's column 'emg' (a;b)."),
        ("change", "Use --events.", "Use the option 'events' of mne-emgcoh analyze."),
        ("feedback", "Give duration=0.5.", "Give --segment 0.5."),
    ],
)
def test_wording(command, message, expected):
    assert terms(command)(message) == expected


@pytest.mark.parametrize(
    "message",
    [
        "Unknown channel 'emg=' in 'add_events', the file's 'sfreq='.",
        "Cannot read unit=1.csv, data/sfreq=2/a.csv, side=1_b.mat or add_events.csv.",
        "ours.toml: l_freq must be above 0. Write lines such as l_freq = 12.5.",
        "Check the names of the events (--events). It gave p=0.03 for 2 step(s).",
    ],
)
def test_what_is_no_keyword_stays(message):
    assert terms("analyze")(message) == message


def test_a_refused_value_is_the_options_only_if_the_option_was_given():
    message = "l_freq must be above 0, got -1."
    assert terms("analyze")(message) == message
    assert terms("analyze", "--l-freq", "-1")(message).startswith("--l-freq must")


def test_errors_warnings_and_failures_are_reworded(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(2000, 2)))
    table.set_axis(["TA", "MG"], axis=1).to_csv("a.csv", index=False)
    assert main(["info", "a.csv"]) == 2
    assert main(["info", "a.csv", "--sfreq", "1000"]) == 0
    Path("m.csv").write_text("subject,file\n1,a.csv\n")
    assert main(["study", "m.csv", "--out", "out"]) == 2
    error, *warnings, failure = capsys.readouterr().err.splitlines()
    assert "--sfreq" in error
    assert "--unit" in " ".join(warnings)
    assert "column 'sfreq'" in failure
    assert "--sfreq" not in failure
    assert "=" not in " ".join([error, *warnings, failure])
