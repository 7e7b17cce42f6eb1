"""No input is written over, and no folder mixes two results."""

import errno
import io
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mne_emgcoh as ec
from mne_emgcoh.cli._main import main


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_hold(path, names=("TA", "MG"), seed=0):
    raw = ec.simulate_hold(10, sfreq=1000, seed=seed)
    columns = {f"{n} (V)": x for n, x in zip(names, raw.get_data("emg"), strict=True)}
    pd.DataFrame({"time (s)": raw.times} | columns).to_csv(path, index=False)


def contents(folder="."):
    return {p: p.is_file() and p.read_bytes() for p in Path(folder).rglob("*")}


@pytest.fixture(scope="module")
def results():
    return [ec.analyze(ec.simulate_hold(n, seed=0), "hold") for n in (10, 15)]


def test_a_recording_with_a_tables_name_is_refused(capsys):
    write_hold("health.csv")
    before = contents()
    assert main(["analyze", "health.csv", "--out", os.getcwd(), "--overwrite"]) == 2
    assert "which is an input" in capsys.readouterr().err
    assert contents() == before


def test_a_protocol_that_is_given_back_keeps_its_comments(results):
    write_hold("hold.csv")
    results[0].save("out")
    protocol = Path("out/protocol.toml")
    protocol.write_text(text := "# as agreed\n" + protocol.read_text())
    options = ["--protocol", str(protocol), "--out", "out", "--overwrite"]
    assert main(["analyze", "hold.csv", *options]) == 0
    assert protocol.read_text() == text
    assert ec.read_analysis("out").recording["name"] == "hold.csv"


def test_a_study_keeps_off_its_recordings():
    write_hold("blocks.csv")
    before = Path("blocks.csv").read_bytes()
    manifest = pd.DataFrame({"subject": ["a"], "file": ["blocks.csv"]})
    with pytest.raises(ec.InputError, match="which is an input"):
        ec.run_study(manifest, "hold", out=".", overwrite=True)
    assert Path("blocks.csv").read_bytes() == before


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # one person has no statistics
def test_an_analysis_and_a_study_do_not_share_a_folder(results):
    write_hold("hold.csv")
    manifest = pd.DataFrame({"subject": ["a"], "file": ["hold.csv"]})
    ec.run_study(manifest, "hold", out="study")
    results[0].save("one")
    before = contents()
    with pytest.raises(ec.InputError, match="holds a study"):
        results[0].save("study", overwrite=True)
    with pytest.raises(ec.InputError, match="holds an analysis"):
        ec.run_study(manifest, "hold", out="one", overwrite=True)
    assert contents() == before


@pytest.mark.parametrize("error", [KeyboardInterrupt, PermissionError])
def test_a_failure_at_any_move_leaves_the_old_result(results, monkeypatch, error):
    results[0].save("out")
    before, replace = contents(), os.replace
    n_files = len(list(Path("out").iterdir()))
    for failing in range(3 * n_files):  # each is written, moved out and moved in
        calls = iter(range(10_000))

        def unreliable(source, target, calls=calls, failing=failing):
            replace(source, target)
            if next(calls) == failing:
                raise error

        monkeypatch.setattr(os, "replace", unreliable)
        with pytest.raises(error):
            results[1].save("out", overwrite=True)
        assert contents() == before


def test_a_report_that_fails_leaves_the_old_result(results, monkeypatch):
    write_hold("hold.csv")
    results[0].save("out")
    before = contents()

    def interrupted(page, result):
        raise KeyboardInterrupt

    monkeypatch.setattr("mne_emgcoh.report._make.add_analysis", interrupted)
    assert main(["analyze", "hold.csv", "--out", "out", "--overwrite"]) == 130
    assert contents() == before


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # one visit has no reliability
def test_a_full_disk_stops_a_study_and_drops_nobody(monkeypatch):
    files = ["a.csv", "b.csv"]
    for seed, file in enumerate(files):
        write_hold(file, seed=seed)
    manifest = pd.DataFrame({"subject": ["a", "b"], "file": files})
    savez, calls = np.savez, iter(range(10_000))

    def filling(*args, **arrays):
        if next(calls) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        savez(*args, **arrays)

    monkeypatch.setattr(np, "savez", filling)
    with pytest.raises(OSError, match="is full"):
        ec.run_study(manifest, "hold", out="out")
    assert not Path("out/summary.csv").exists()
    assert main(["analyze", "a.csv", "--out", "out", "--overwrite"]) == 2
    study = ec.run_study(manifest, "hold", out="out")
    assert list(np.unique(study.summary["subject"])) == ["a", "b"]


def test_names_are_printed_in_a_code_page_that_lacks_their_letters(monkeypatch):
    write_hold("hold.csv", ("TA", "dwugłowy"))
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    assert main(["info", "hold.csv"]) == 0
    assert rb"dwug\u0142owy" in stream.buffer.getvalue()


@pytest.mark.parametrize("own", ["window,onset,kept,reason\na,1,no,cough\n", "A note"])
def test_a_labs_own_table_with_some_of_our_columns_stays(own):
    write_hold("a.csv")
    Path("segments.csv").write_text(own)
    options = ["--protocol", "hold", "--out", ".", "--overwrite", "--no-report"]
    assert main(["analyze", "a.csv", *options]) == 2
    assert Path("segments.csv").read_text() == own


def test_a_labs_own_file_among_the_figures_stays():
    write_hold("a.csv")
    Path("figures").mkdir()
    Path("figures/captions.txt").write_text("Mine")
    options = ["--protocol", "hold", "--out", ".", "--overwrite", "--figures", "svg"]
    assert main(["analyze", "a.csv", *options, "--no-report"]) == 2
    assert Path("figures/captions.txt").read_text() == "Mine"
