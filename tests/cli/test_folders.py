"""A folder holds one whole result, and the user's own files stay in it."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import mne_emgcoh as ec
from mne_emgcoh.analysis._exchange import Draft
from mne_emgcoh.analysis._publish import ANALYSIS, REPORT, publishing
from mne_emgcoh.cli._main import main

STORED = Path(__file__).parent.parent / "stored"
pytestmark = pytest.mark.filterwarnings("ignore:.*(subject|visit|session)")


@pytest.fixture(autouse=True)
def _in_an_empty_folder_with_short_reports(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("add_study", "add_analysis"):
        monkeypatch.setattr(f"mne_emgcoh.report._make.{name}", lambda *args: None)


@pytest.fixture(scope="module")
def hold():
    return ec.analyze(ec.simulate_hold(10, seed=0), "hold", checks=False)


@pytest.fixture(scope="module")
def walk():
    return ec.read_analysis(STORED / "v2" / "legs")


def write_hold(path, seed=0):
    raw = ec.simulate_hold(8, sfreq=1000, seed=seed)
    columns = {f"{n} (V)": raw.get_data(n)[0] for n in ("TA", "MG")}
    pd.DataFrame({"time (s)": raw.times} | columns).to_csv(path, index=False)


def contents(folder="."):
    files = (p for p in Path(folder).rglob("*") if "cache" not in p.parts)
    return {p: p.is_file() and p.read_bytes() for p in files}


def names(folder):
    return {path.name for path in Path(folder).iterdir()}


@pytest.mark.parametrize("earlier", [False, True])
def test_save_keeps_off_a_recording_that_it_was_not_told_of(walk, earlier):
    if earlier:
        walk.save(".")
    write_hold("segments.csv")
    result = ec.analyze(ec.read_raw("segments.csv"), "hold", checks=False)
    before = contents()
    with pytest.raises(ec.InputError, match="segments.csv, which is no earlier result"):
        result.save(".", overwrite=True)
    assert contents() == before


def test_a_table_that_a_spreadsheet_saved_is_still_a_result(hold):
    hold.save("out")
    table = hold.summary.assign(remark="é")
    table.to_csv("out/summary.csv", sep=";", decimal=",", encoding="cp1252")
    hold.save("out", overwrite=True)
    assert list(pd.read_csv("out/summary.csv")) == list(hold.summary)


def test_corrected_events_and_an_edited_protocol_stay(walk):
    walk.save("out")
    pd.read_csv("out/events.csv")[:-1].to_csv("out/events.csv", index=False)
    walk.protocol.replace(l_freq=77).save("out/protocol.toml", overwrite=True)
    own = {
        p: p.read_bytes() for p in map(Path, ["out/events.csv", "out/protocol.toml"])
    }
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match="is your own") as caught:
            walk.save("out", overwrite=True)
        assert len(caught) == 2
        assert {path: path.read_bytes() for path in own} == own


def test_a_sidecar_is_an_input():
    Path("a.vhdr").write_text("[Common Infos]\nDataFile=a.eeg\nMarkerFile=a.vmrk\n")
    Path("a.vmrk").write_text("markers")
    os.link("a.vmrk", REPORT)
    with (
        publishing(".", ANALYSIS, True, ["a.vhdr"]) as output,
        pytest.raises(ec.InputError, match="which is an input"),
    ):
        output.check(REPORT)


def test_a_study_remembers_its_inputs_when_it_is_saved():
    write_hold("counts.csv")
    study = ec.run_study(pd.DataFrame({"subject": [1], "file": "counts.csv"}), "hold")
    with pytest.raises(ec.InputError, match="which is an input"):
        study.save(".", overwrite=True)
    assert names(".") == {"counts.csv"}


def test_nothing_of_the_earlier_result_stays_but_the_users_own_does(walk, hold):
    with publishing("out", ANALYSIS, False) as output:
        walk.save("out")
        output.add(REPORT, lambda path: path.write_text("of the walk"))
    write_hold("out/gait.csv")
    hold.save("out", overwrite=True)
    hold.save("fresh")
    assert names("out") == names("fresh") | {"gait.csv"}
    Path("out", REPORT).write_text("my own")
    hold.save("out", overwrite=True)
    assert Path("out", REPORT).read_text() == "my own"


def test_a_released_folder_is_replaced_whole(walk, hold):
    walk.save("out")
    shutil.copy(STORED / "v2" / "legs" / "analysis.npz", "out")
    hold.save("out", overwrite=True)
    hold.save("fresh")
    assert names("out") == names("fresh")


def test_tables_that_no_archive_accounts_for_are_named(walk, hold):
    walk.save("out")
    Path("out/analysis.npz").write_bytes(b"cut off")
    Path("out/protocol.toml").unlink()
    with pytest.warns(RuntimeWarning, match="no part of the new result.*'gait.csv'"):
        hold.save("out", overwrite=True)


def test_a_study_and_its_report_are_published_together(monkeypatch, capsys):
    for seed in range(2):
        write_hold(f"{seed}.csv", seed)
        Path(f"m{seed}.csv").write_text(f"subject,file\n{seed},{seed}.csv\n")
    options = ["--protocol", "hold", "--out", "out"]
    assert main(["study", "m0.csv", *options]) == 0
    before, replace = contents(), os.replace

    def open_in_a_spreadsheet(source, target):
        if Path(source) == Path("out/summary.csv").absolute():
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    def interrupt(*args):
        raise KeyboardInterrupt

    for target, fault, code in [
        ("os.replace", open_in_a_spreadsheet, 2),
        ("mne_emgcoh.report._make.add_study", interrupt, 130),
    ]:
        with monkeypatch.context() as patch:
            patch.setattr(target, fault)
            assert main(["study", "m1.csv", *options, "--overwrite"]) == code
        assert contents() == before
    assert "summary.csv cannot be replaced. Close it" in capsys.readouterr().err
    assert main(["study", "m1.csv", *options]) == 2
    assert "replace it with --overwrite." in capsys.readouterr().err
    assert contents() == before


@pytest.mark.parametrize("n_moves", [1, 3, 6])
def test_the_next_run_undoes_what_a_killed_one_left(hold, monkeypatch, n_moves):
    hold.save("out")
    before, replace, moved = contents(), os.replace, []

    def dying(source, target):
        if "out" in (Path(source).parent.name, Path(target).parent.name):
            if len(moved) == n_moves:
                raise SystemExit
            moved.append(source)
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", dying)
        patch.setattr(Draft, "close", lambda self: None)
        with pytest.raises(SystemExit):
            hold.save("out", overwrite=True)
    assert not Path("out/analysis.npz").exists()  # so nobody reads a mixture
    with pytest.raises(FileExistsError):
        hold.save("out")
    assert contents() == before


def test_a_second_run_is_refused_until_the_first_is_killed(hold):
    Path("out").mkdir()
    code = (
        "import pathlib, sys\n"
        "from mne_emgcoh.analysis._lock import locked\n"
        "with locked(pathlib.Path('out')): print(flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        try:
            assert process.stdout.readline()
            with pytest.raises(ec.InputError, match="Another run is writing"):
                hold.save("out", overwrite=True)
        finally:
            process.kill()
            process.wait()
    hold.save("out")
    assert not [name for name in names("out") if name.startswith(".")]


@pytest.mark.parametrize(
    "command",
    ["analyze a.csv", "study a.csv", "change a b", "demo", "feedback --simulate"],
)
def test_a_bad_folder_is_found_before_the_work(command, monkeypatch, capsys):
    Path("file").touch()
    assert main([*command.split(), "--out", "file/out"]) == 2
    assert "must be a folder" in capsys.readouterr().err

    def read_only(*args, **kwargs):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(os, "mkdir", read_only)
    assert main([*command.split(), "--out", "."]) == 2
    assert "Cannot write in" in capsys.readouterr().err
    assert names(".") == {"file"}


@pytest.mark.parametrize("command", ["analyze a.csv", "study a.csv", "change a b"])
def test_no_result_lands_among_feedback_trials(command, capsys):
    shutil.copytree(STORED / "v1" / "feedback", "out")
    assert main([*command.split(), "--out", "out", "--overwrite"]) == 2
    assert "holds feedback trials" in capsys.readouterr().err


def test_change_feedback_and_demo_keep_off_inputs(capsys):
    write_hold("change.csv")
    shutil.copytree(STORED / "v1" / "feedback", "trials")
    write_hold("trials/summary.csv")
    Path("demo/study/data").mkdir(parents=True)
    Path("demo/study/data/study.csv").write_text("subject,file\n1,mine.c3d\n")
    before = contents()
    for command, cause in [
        ("change chan*.csv b.csv --out . --overwrite", "is an input"),
        ("feedback --replay trials/summary.csv --out trials", "is an input"),
        ("demo --out demo --overwrite", "is not simulated"),
    ]:
        assert main(command.split()) == 2
        assert cause in capsys.readouterr().err
    assert contents() == before
