"""Files in version 1 of every stored format open whole; see v1/README.md.

A reader may give more columns, keys and settings than were stored, but never fewer.
"""

import json
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mne_emgcoh as ec

STORED = Path(__file__).parent / "v1"
DIGESTS = runpy.run_path(str(STORED.with_name("digests.py")))
digest, assert_includes = DIGESTS["digest"], DIGESTS["assert_includes"]
READERS = {
    "gait": ec.read_analysis,
    "cortical": ec.read_analysis,
    "burst": ec.read_analysis,
    "study": ec.read_study,
    "protocol.toml": ec.read_protocol,
    "norms.json": ec.read_norms,
}
TRIALS = {"trial-001": "control", "trial-002": "feedback"}


def expected(name):
    path = STORED / "expected" / f"{Path(name).stem}.json"
    return json.loads(path.read_text("utf-8"))


@pytest.mark.parametrize("name", READERS)
def test_everything_is_read_as_it_was_before_saving(name):
    assert_includes(digest(READERS[name](STORED / name)), expected(name))


@pytest.mark.parametrize("name", READERS)
def test_everything_survives_being_saved_again(name, tmp_path):
    READERS[name](STORED / name).save(tmp_path / name)
    assert_includes(digest(READERS[name](tmp_path / name)), expected(name))


def test_the_digest_notices_a_changed_value_a_changed_type_and_a_lost_column():
    result = ec.read_analysis(STORED / "gait")
    summary, before = result.summary, digest(result)
    summary.loc[7, "mean"] = np.nextafter(summary.loc[7, "mean"], 1)
    summary["n_segments"] = summary["n_segments"].astype("int32")
    del summary["area"]
    after = digest(result)
    assert {key for key in before if after.get(key) != before[key]} == {
        f"/tables/summary/{column}" for column in ("mean", "n_segments", "area")
    }


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("gait", ["TA", "VL", "stance", "swing"]),
        ("cortical", ["Cz", "MG"]),
        ("burst", ["comaduran2018", "burst"]),
        ("study", ["asseldonk2014", "patient", "fast"]),
    ],
)
def test_the_report_is_made_from_the_stored_result(name, words):
    page = "".join(ec.make_report(READERS[name](STORED / name)).html)
    assert "simulated" in page.lower()
    for word in [*words, "<img", "<table"]:
        assert word in page


def test_the_protocol_has_the_settings_in_its_file_and_runs():
    protocol = ec.read_protocol(STORED / "protocol.toml")
    written = tomllib.loads((STORED / "protocol.toml").read_text("utf-8"))
    assert protocol.l_freq == written["l_freq"] == 30
    walk = ec.simulate_walking(30, sfreq=1000.0, seed=0)
    summary = ec.analyze(walk, protocol, side="right", checks=False).summary
    assert summary[["window", "fmin", "fmax"]].to_numpy().tolist() == [
        ["stance", 15, 30],
        ["swing", 15, 30],
    ]


def test_the_norms_give_the_same_percentiles():
    norms = ec.read_norms(STORED / "norms.json")
    quantiles = expected("quantiles")
    assert_allclose(norms.quantile(quantiles["shares"]), quantiles["values"], rtol=1e-6)


def logged(trial, kind):
    lines = (STORED / "feedback" / trial / "log.jsonl").read_text("utf-8").splitlines()
    records = [json.loads(line) for line in lines]
    return [record for record in records if record.pop("kind") == kind]


@pytest.mark.parametrize("name", TRIALS)
def test_a_feedback_trial_is_read_whole(name):
    folder = STORED / "feedback" / name
    trial = ec.read_trial(folder)
    signals = {"names": trial.raw.ch_names, "data": trial.raw.get_data()}
    assert_includes(digest(signals), expected(name))
    assert trial.raw.info["sfreq"] == 500
    assert trial.raw.get_channel_types() == ["emg", "emg"]

    settings = json.loads((folder / "settings.json").read_text("utf-8"))
    for changes in logged(name, "settings"):
        settings |= changes
    assert_includes(digest(trial.settings), digest(settings))
    assert trial.settings["condition"] == TRIALS[name]
    assert trial.settings["ended"] == "completed"

    values = logged(name, "value")
    assert len(values) > 3
    for row, value in zip(trial.values.to_dict("records"), values, strict=True):
        assert_includes(digest(row), digest(value))


def test_the_feedback_report_is_made_from_the_stored_trials(tmp_path):
    out = shutil.copytree(STORED / "feedback", tmp_path / "feedback")
    command = [sys.executable, "-m", "mne_emgcoh", "feedback", "--report", "--out"]
    subprocess.run([*command, out], check=True)
    summary = pd.read_csv(out / "summary.csv", index_col="trial")
    page = (out / "report.html").read_text("utf-8")
    for name, condition in TRIALS.items():
        mean = np.mean([value["coherence"] for value in logged(name, "value")])
        assert summary.loc[name, "coherence"] == pytest.approx(mean)
        assert summary.loc[name, "condition"] == condition
        assert name in page
