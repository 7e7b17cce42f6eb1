import os
import shutil
import subprocess
import sys
import time
import warnings
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pingouin as pg
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mne_emgcoh as ec
from mne_emgcoh.analysis.prepare._recording_files import RecordingFiles
from mne_emgcoh.cli._main import main
from mne_emgcoh.study._result import TABLES
from mne_emgcoh.study.running import _jobs as _study_jobs
from mne_emgcoh.study.running._workers import open_workers

# pingouin uses a keyword that pandas deprecates.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword:Warning:pingouin")

SMALL = {"sfreq": 1000, "force": False}
SWING = ec.get_protocol("asseldonk2014").replace(
    name="swing", n_segments=None, n_permutations=19
)


def run(manifest, protocols=SWING, **options):
    """Run a study, and check that whatever it notes is also a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        study = ec.run_study(manifest, protocols, **options)
    assert {str(w.message) for w in caught} == set(study.warnings)
    return study


def said(study, text):
    return any(text in note for note in study.warnings)


def assert_same(a, b):
    assert list(a.tables) == list(b.tables)
    for name, table in a.tables.items():
        assert_frame_equal(table, b.tables[name], check_exact=True, obj=name)
    assert a.warnings == b.warnings


def write_walk(path, n_strides=24, seed=99, **options):
    raw = ec.simulate_walking(n_strides, seed=seed, **SMALL | options)
    raw.save(path, overwrite=True)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("four")
    table = ec.simulate_study(folder, n_subjects=2, n_strides=24, seed=0, **SMALL)
    return table.assign(side="right")


@pytest.fixture(scope="module")
def serial(source):
    return run(source)


@pytest.fixture
def four(source, tmp_path):
    """Four recordings that a test may spoil."""
    return source.assign(file=[shutil.copy(f, tmp_path) for f in source["file"]])


@pytest.fixture
def reads(monkeypatch):
    names, read = [], RecordingFiles.read
    monkeypatch.setattr(
        RecordingFiles, "read", lambda s, *a: names.append(s.name) or read(s, *a)
    )
    return names


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    table = ec.simulate_study(
        tmp_path_factory.mktemp("design"),
        n_subjects=4,
        n_strides=20,
        conditions={"normal": 1, "target": 1.5},
        groups=["control", "patient"],
        markers=True,
        seed=1,
        **SMALL,
    ).assign(side="right", area=np.arange(16.0))
    return table, run(table)


@pytest.mark.parametrize("name", ["gait", "santos2020", "hold"])
@pytest.mark.filterwarnings("ignore:Health check.*not a steady contraction")
def test_a_row_equals_the_recording_analysed_alone(source, name):
    protocol = ec.get_protocol(name).replace(n_segments=20, n_permutations=19)
    pairs = [("TA", "MG")]
    study = run(source[:1], protocol, pairs=pairs)
    raw = ec.read_raw(source["file"][0])
    alone = ec.analyze(raw, protocol, pairs=pairs, side="right").summary
    assert_frame_equal(
        study.summary[alone.columns], alone, rtol=1e-9, check_dtype=False
    )
    assert "at least two subjects" in study.tables["reliability"]["note"][0]


def test_statistics_equal_pingouin_on_the_summary(design):
    study = design[1]
    summary, tables = study.summary, study.tables
    assert set(TABLES) - set(tables) == {"within_session", "trials"}
    rows = summary.query("condition == 'target'")
    icc = pg.intraclass_corr(rows, "subject", "session", "area")["ICC"][1]
    found = tables["reliability"].query("condition == 'target' and value == 'area'")
    assert found["icc"].item() == pytest.approx(icc)
    means = summary.groupby(["subject", "group", "condition"])["area"].mean()
    anova = pg.mixed_anova(means.reset_index(), "area", "condition", "subject", "group")
    found = tables["anova"].query("within == 'condition' and value == 'area'")
    assert_allclose(found["F"], anova["F"])
    covariates = set(tables["correlations"]["covariate"])
    assert {"age", "manifest_area", "amplitude_seed", "stride_time"} <= covariates


def test_a_covariate_never_replaces_an_outcome(design):
    table, study = design
    assert said(study, "called 'manifest_area'")
    assert study.summary["manifest_area"].tolist() == table["area"].tolist()


def test_pooled_results_equal_those_from_the_whole_recordings(design):
    table, study = design
    cell = "group == 'patient' and condition == 'target'"
    spectra = []
    for file in table.query(cell)["file"]:
        raw = ec.preprocess_emg(ec.read_raw(file).pick("emg"))
        epochs = ec.gait_epochs(raw, "right", phase=(60, 100))
        spectra.append(ec.compute_spectra(epochs, resolution=1.0))
    found = study.tables["pooled_coherence"].query(cell)
    assert_allclose(
        found["coherence"], ec.pooled_coherence(spectra).get_data()[0, :101]
    )
    assert_allclose(found["chi2"], ec.compare_coherence(spectra).get_data()[0, :101])
    found, pooled = (
        study.tables["pooled_cumulant"].query(cell),
        ec.pooled_cumulant(spectra),
    )
    near = pooled.get_data()[0, np.abs(pooled.times) < 0.1001]
    assert np.corrcoef(found["cumulant"], near)[0, 1] > 0.98
    limit = pooled.attrs["confidence_limit_adjusted"][0]
    height = found["cumulant"].max() / found["confidence_limit"].max()
    assert height == pytest.approx(near.max() / limit, rel=0.15)
    raws = [ec.read_raw(file) for file in table["file"][:2]]
    distance = study.tables["com_distance"]["distance"][0]
    assert distance == pytest.approx(ec.com_distance(*raws, "right"))


def test_it_reads_back_whole(design, tmp_path):
    study = design[1]
    study.save(tmp_path)
    back = ec.read_study(tmp_path)
    assert_same(study, back)
    assert (back.protocols, back.settings) == (study.protocols, study.settings)
    assert repr(back) == "<Study | 16 recordings, 4 subject(s), 2 session(s), swing>"
    assert {p.stem for p in tmp_path.glob("*.csv")} == set(study.tables)
    with pytest.raises(FileExistsError):
        study.save(tmp_path)


def test_each_file_is_read_once_and_only_changes_are_redone(four, reads, tmp_path):
    four = four[:2]
    out, files = tmp_path / "out", [Path(file) for file in four["file"]]
    protocols = [SWING, SWING.replace(name="plain", rectify=None)]
    first = run(four, protocols, out=out)
    assert reads == [file.name for file in files]
    assert not list(out.rglob("*segments.npz"))
    with pytest.raises(FileExistsError):
        run(four, protocols, out=out)
    reads.clear()
    assert_same(first, run(four, protocols, out=out, overwrite=True))
    assert reads == []
    before = files[1].stat()
    write_walk(files[1])
    os.utime(files[1], ns=(before.st_atime_ns, before.st_mtime_ns))
    changed = run(four, protocols, out=out, overwrite=True)
    assert reads == [files[1].name]
    differs = changed.summary["mean"] != first.summary["mean"]
    assert set(changed.summary["recording"][differs]) == {1}
    reads.clear()
    four = four.copy()
    four.loc[0, "emg_delay"] = 0.01
    run(four, protocols, out=out, overwrite=True)
    assert reads == [files[0].name]


def test_a_changed_protocol_of_the_same_name_is_redone(four, serial, tmp_path):
    run(four[:1], SWING.replace(l_freq=100), out=tmp_path / "out")
    again = run(four[:1], out=tmp_path / "out", overwrite=True)
    assert again.summary["mean"][0] == serial.summary["mean"][0]


def test_damaged_cache_entries_are_redone(source, serial, tmp_path):
    run(source, out=tmp_path)
    cut, flipped, swapped, sound = sorted(tmp_path.glob("cache/*result.npz"))
    cut.write_bytes(cut.read_bytes()[:999])
    content = bytearray(flipped.read_bytes())
    content[content.index(b"\n", content.index(b"'<c16'")) + 40] ^= 0x40
    flipped.write_bytes(content)
    shutil.copy(sound, swapped)
    next(tmp_path.glob("cache/*counts.npz")).write_bytes(b"")
    assert_same(serial, run(source, out=tmp_path, overwrite=True))


def test_a_killed_run_resumes(source, serial, reads, tmp_path):
    source.to_csv(tmp_path / "study.csv", index=False)
    SWING.save(tmp_path / "swing.toml")
    # The third recording stalls, so that the kill always finds the run half done.
    code = (
        "import sys, time, mne_emgcoh as ec\n"
        "from mne_emgcoh.study.running import _jobs as jobs\n"
        "measure, waits = jobs.measure, [600, 0, 0]\n"
        "jobs.measure = lambda *args: time.sleep(waits.pop()) or measure(*args)\n"
        "ec.run_study('study.csv', 'swing.toml', out='out')"
    )
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as process:
        try:
            while len(list(tmp_path.glob("out/cache/[!.]*result.npz"))) < 2:
                assert process.poll() is None
                time.sleep(0.05)
        finally:
            process.kill()
    assert_same(serial, run(tmp_path / "study.csv", out=tmp_path / "out"))
    assert reads == []
    assert not list(tmp_path.rglob("*segments.npz"))


def test_a_run_that_stopped_while_writing_resumes(source, tmp_path, monkeypatch):
    def interrupt(*args):
        raise KeyboardInterrupt

    source[:1].to_csv(tmp_path / "study.csv", index=False)
    command = ["study", str(tmp_path / "study.csv"), "--out", str(tmp_path / "out")]
    monkeypatch.setattr("mne_emgcoh.report._make.add_study", interrupt)
    assert main(command) == 130
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["cache"]
    monkeypatch.setattr("mne_emgcoh.report._make.add_study", lambda *args: None)
    assert [main(command), main(command)] == [0, 2]


def test_joblib_equals_a_serial_run(source, serial):
    assert_same(serial, run(source, n_jobs=2))


def test_only_the_job_that_kills_its_worker_is_lost():
    def work(job):
        return os._exit(1) if job == "fatal" else job

    with open_workers(2, None) as runner:
        answers = dict(runner(work, {0: "a", 1: "fatal", 2: "b"}))
    assert answers == {0: "a", 1: None, 2: "b"}


def test_dask_equals_a_serial_run(source, serial):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        assert_same(serial, run(source, scheduler=cluster.scheduler_address))


def test_bad_files_stop_nothing_else(four, serial, tmp_path, capsys, monkeypatch):
    (tmp_path / "cut_raw.fif").write_bytes(Path(four["file"][0]).read_bytes()[:5000])
    shutil.copy(four["file"][0], tmp_path / "copy_raw.fif")
    write_walk(tmp_path / "brief_raw.fif", 3)
    names = ["cut_raw.fif", "absent.csv", "copy_raw.fif", "brief_raw.fif"]
    bad = pd.DataFrame({"subject": list("wxyz"), "session": 1, "file": names})
    pd.concat([four, bad.assign(side="right")]).to_csv(tmp_path / "m.csv", index=False)
    SWING.save(tmp_path / "swing.toml")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mne_emgcoh.report._make.add_study", lambda *args: None)
    assert main(["study", "m.csv", "--protocol", "swing.toml", "--out", "out"]) == 1
    study, printed = ec.read_study("out"), capsys.readouterr().err
    causes = ["Cannot read", "There is no file", "same content as", "3 usable"]
    for row, name, cause in zip(
        study.failures.itertuples(), names, causes, strict=True
    ):
        assert cause in row.reason
        assert f"failed: {name}: {row.reason}" in printed
    assert_frame_equal(study.tables["reliability"], serial.tables["reliability"])
    assert "4 FAILED" in repr(study)


def test_warnings_and_faults_inside_a_worker_reach_the_study(source, monkeypatch):
    measure, faults = _study_jobs.measure, [None, KeyError("odd")]

    def noisy(*args):
        if fault := faults.pop():
            raise fault
        warnings.warn("from a library", UserWarning, stacklevel=1)
        return measure(*args)

    monkeypatch.setattr(_study_jobs, "measure", noisy)
    study = run(source[:2].drop(columns="side"))
    assert study.failures["reason"].tolist() == ["Unexpected KeyError: 'odd'"]
    ours, theirs = study.tables["warnings"]["warning"]
    assert "right side was assumed" in ours
    assert theirs == "from a library"


def test_a_short_recording_is_named_excluded_or_left_alone(four, tmp_path):
    write_walk(four["file"][3], 11)
    two = four[2:]
    options = {"out": tmp_path / "out", "overwrite": True}
    study = run(two, **options)
    assert study.summary["n_segments"].tolist() == [11, 11]
    assert said(study, "sub-02_ses-2_raw.fif (subject sub-02, session 2) limits")
    assert study.tables["within_session"]["block"].tolist() == [1, 2]
    study = run(two, equalize=20, **options)
    assert study.summary["n_segments"].tolist() == [20]
    assert study.tables["exclusions"]["kind"].tolist() == ["too short"]
    assert study.failures.empty
    study = run(two, equalize=False, **options)
    assert study.summary["n_segments"].tolist() == [24, 11]
    assert said(study, "11 to 24 swing segments")


def test_who_misses_a_visit_is_named(design):
    study = run(design[0].query("condition == 'normal'")[:5].drop(columns="group"))
    assert set(study.tables["reliability"]["left_out"]) == {"sub-03"}
    assert said(study, "'sub-03' lacks a usable visit")


def test_spectra_on_different_axes_are_not_pooled(source):
    study = run(source[:2], SWING.replace(resolution=None))
    assert "pooled_coherence" not in study.tables
    assert said(study, "Give the protocol a resolution")


def test_no_common_second_visit_gives_split_half_figures(source):
    study = run(source.assign(session=[1, 2, 3, 4]))
    assert said(study, "label sessions alike")
    assert set(study.tables["reliability"]["n_sessions"]) == {1}
    assert set(study.tables["reliability"]["basis"]) == {"split-half"}
    assert said(study, "test-retest reliability is unknown")


def test_crosstalk_is_marked_explained_and_can_be_kept(four, tmp_path):
    for seed, file in enumerate(four["file"]):
        write_walk(file, seed=seed, crosstalk=0.3)
    study = run(four, out=tmp_path / "out")
    assert study.summary["excluded"].all()
    assert study.tables["exclusions"]["kind"].tolist() == ["cross-talk"] * 4
    assert study.tables["reliability"]["note"].str.contains("keep_crosstalk").all()
    assert "could not be estimated. Cross-talk" in "".join(ec.make_report(study).html)
    kept = run(four, out=tmp_path / "out", overwrite=True, keep_crosstalk=True)
    assert kept.tables["reliability"]["icc"].notna().all()
    assert said(kept, "kept as asked")


def test_the_order_of_channels_does_not_split_a_pair(four, serial):
    raw = mne.io.read_raw(four["file"][2], preload=True)
    raw.reorder_channels(["MG", "TA"]).save(four["file"][2], overwrite=True)
    study = run(four)
    for name in ("reliability", "pooled_coherence", "pooled_cumulant"):
        assert_frame_equal(study.tables[name], serial.tables[name], atol=1e-7)


def test_the_side_separates_measurements_only_if_a_visit_has_both(source):
    first = source.query("session == 1")
    affected = run(first.assign(side=["right", "left"]))
    assert affected.tables["reliability"]["n_subjects"].tolist() == [2] * 3
    both = run(pd.concat([first, first.assign(side="left")]))
    assert both.failures.empty
    assert both.tables["reliability"]["side"].tolist() == ["right", "left"] * 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"protocols": []}, "at least one protocol"),
        ({"protocols": ["gait", "gait"]}, "Two protocols"),
        ({"protocols": "asseldonk2014", "equalize": 200}, "at most 100"),
        ({"equalize": 0.5}, "whole number"),
        ({"equalize": 50}, "No recording could be analysed.*24 usable"),
        ({"pairs": [("TA", "XY")]}, "No recording could be analysed.*'XY'"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"n_jobs": 2, "scheduler": "unused"}, "not both"),
    ],
)
def test_bad_arguments(source, options, message):
    with pytest.raises(ec.InputError, match=message):
        run(source[:1], **options)


def test_a_result_never_replaces_the_manifest(source, tmp_path):
    source.to_csv(tmp_path / "summary.csv", index=False)
    with pytest.raises(ec.InputError, match="would replace"):
        run(tmp_path / "summary.csv", out=tmp_path, overwrite=True)
    with pytest.raises(ec.InputError, match="is a file"):
        run(source, out=tmp_path / "summary.csv")
