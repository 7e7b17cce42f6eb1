"""The command line, as a user meets it."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import mne_emgcoh as ec
from mne_emgcoh.cli._main import main


def run(capsys, *args):
    try:
        code = main([str(arg) for arg in args])
    except SystemExit as stop:
        code = stop.code
    return code, *capsys.readouterr()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    raw = ec.simulate_walking(12, sfreq=1000, seed=0)
    table = pd.DataFrame(raw.get_data(["TA", "MG"]).T, columns=["TA (V)", "MG:1 (V)"])
    table.insert(0, "time", raw.times)
    table.to_csv(folder / "emg.csv", index=False)
    force = {"time": raw.times[:-500:2]}
    force |= {f"Fz{i} (N)": raw.get_data([f"Fz{i}"])[0, 500::2] for i in (1, 2)}
    pd.DataFrame(force).to_csv(folder / "force.csv", index=False)
    strikes = raw.annotations.onset[raw.annotations.description == "heel_strike/right"]
    pd.DataFrame({"onset": strikes, "description": "S1"}).to_csv(
        folder / "own.csv", index=False
    )
    (folder / "empty.csv").touch()
    return folder, strikes


def test_the_real_walk(capsys, shared, tmp_path):
    gait = shared / "data" / "gait"
    args = [
        "analyze",
        gait / "treadmill_walk.csv",
        "--out",
        tmp_path,
        "--side",
        "right",
    ]
    args += [
        "--events",
        gait / "treadmill_walk_events.csv",
        "--protocol",
        "asseldonk2014",
    ]
    code, out, err = run(capsys, *args)
    assert (code, err.count("\n")) == (0, 1)
    assert err.startswith("warning: Only 55 usable segments")
    assert "report.html" in out
    assert pd.read_csv(tmp_path / "summary.csv")["n_segments"].tolist() == [55]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "55 (100 asked for)" in page
    assert page.index("Can this result be trusted") < page.index("Band outcomes")
    code, _, err = run(capsys, *args)
    assert (code, "--overwrite" in err) == (2, True)
    assert (tmp_path / "report.html").read_text("utf-8") == page


def test_force_from_a_second_device_makes_gait_the_default(capsys, files, tmp_path):
    folder, strikes = files
    args = ["--companions", folder / "force.csv", "--offsets", 0.5, "--side", "right"]
    args += [
        "--force",
        "right=Fz2",
        "left=Fz1",
        "--pairs",
        r"MG\:1:TA",
        "--out",
        tmp_path,
    ]
    assert run(capsys, "analyze", folder / "emg.csv", *args)[0] == 0
    result = ec.read_analysis(tmp_path)
    assert (result.protocol.name, result.summary["seed"][0]) == ("gait", "MG:1")
    np.testing.assert_allclose(result.tables["gait"]["onset"], strikes[:-1], atol=0.015)


def test_without_events_a_hold_is_assumed_aloud(capsys, files, tmp_path):
    code, _, err = run(capsys, "analyze", files[0] / "emg.csv", "--out", tmp_path)
    assert (code, "steady contraction" in err) == (0, True)
    assert "steady contraction" in (tmp_path / "report.html").read_text("utf-8")


def test_info(capsys, files, shared):
    events = ["--events", files[0] / "own.csv", "--labels", "S1=heel_strike/right"]
    code, out, _ = run(capsys, "info", files[0] / "emg.csv", *events)
    assert code == 0
    assert "at 1000 Hz\n  2 emg (V): TA, MG:1\n" in out
    assert "right strides: 12" in out
    out = run(capsys, "info", shared / "data" / "gait" / "overground_14emg.c3d")[1]
    assert "14 emg (V)" in out
    assert "4 misc (N): Fz1, Fz2, Fz3, Fz4" in out


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("missing.csv", "missing.csv"),
        ("empty.csv", "empty"),
        ("emg.csv --protocol hold --pairs TA:ta2", "Did you mean 'TA'"),
        ("emg.csv --pairs TA", "write TA:MG"),
        ("emg.csv --protocol gate", "Did you mean 'gait'"),
        ("emg.csv --protocol gait", "needs heel strikes"),
        (
            "emg.csv --events own.csv --labels S1=heel_strike/right --side left",
            "No heel strikes for the left",
        ),
        ("emg.csv --side up", "invalid choice"),
        ("emg.csv --sync TTL", "needs a companion"),
        ("emg.csv --labels S1", "LABEL=EVENT"),
        ("emg.csv --out own.csv", "must be a folder"),
        ("force.csv --protocol hold", "No EMG channel"),
    ],
)
def test_a_mistake_gives_one_line(capsys, files, tmp_path, monkeypatch, args, message):
    monkeypatch.chdir(files[0])
    code, out, err = run(capsys, "analyze", "--out", tmp_path / "out", *args.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("error: ")
    assert message in err
    assert not (tmp_path / "out").exists()


def test_heel_strikes_of_no_named_foot_are_not_taken_for_a_hold(
    capsys, shared, tmp_path
):
    ta, mg = (shared / "data" / "gait" / f"treadmill_{m}.mat" for m in ("TA", "MG"))
    code, _, err = run(capsys, "analyze", ta, "--companions", mg, "--out", tmp_path)
    assert code == 2
    assert "--labels 'heelStrikes=heel_strike/right'" in err


def test_import_and_help_load_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "mne_emgcoh", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "analyze" in done.stdout
    assert "argparse" in loaded
    assert not loaded & {"numpy", "mne", "pandas", "matplotlib", "scipy"}
