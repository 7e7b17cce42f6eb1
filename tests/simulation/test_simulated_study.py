import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal

import mne_emgcoh as ec
from mne_emgcoh._errors import InputError


def test_effects_reach_the_files(tmp_path):
    study = ec.simulate_study(
        tmp_path,
        n_subjects=2,
        n_sessions=1,
        conditions={"normal": 1, "../target": 2},
        groups={"control": 1, "patient": 0},
        n_strides=40,
        subject_sd=0,
        session_sd=0,
        envelopes={"TA": [1], "MG": [1]},
        seed=0,
    )
    assert study["true_strength"].tolist() == [0.22, 0.44, 0, 0]
    rectified = [np.abs(mne.io.read_raw(f).get_data("emg")) for f in study["file"]]
    beta = [signal.coherence(*x, nperseg=2000)[1][16:30].mean() for x in rectified]
    assert beta[1] > 1.5 * beta[0] > 5 * max(beta[2:])
    written = pd.read_csv(tmp_path / "study.csv")
    assert {p.name for p in tmp_path.iterdir()} == {"study.csv", *written["file"]}
    assert list(written) == list(study)


def test_spread_between_subjects_and_visits(tmp_path):
    options = {"n_strides": 1, "sfreq": 200, "force": False, "muscles": "TA"}
    study = ec.simulate_study(tmp_path, n_subjects=25, seed=0, **options)
    assert list(study) == ["subject", "session", "file", "side", "age", "true_strength"]
    logs = np.log(study["true_strength"].to_numpy()).reshape(25, 2)
    assert logs.mean(axis=1).std() == pytest.approx(0.3, 0.35)
    assert np.diff(logs).std() / np.sqrt(2) == pytest.approx(0.1, 0.35)


def test_seeded_and_overwritten_only_when_asked(tmp_path):
    options = {"n_subjects": 1, "n_strides": 2, "seed": 0}
    first = ec.simulate_study(tmp_path, **options)
    visits = [mne.io.read_raw(f).get_data(stop=500) for f in first["file"]]
    assert not np.array_equal(*visits)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        ec.simulate_study(tmp_path, **options)
    assert ec.simulate_study(tmp_path, overwrite=True, **options).equals(first)
    assert np.array_equal(
        mne.io.read_raw(first["file"][1]).get_data(stop=500), visits[1]
    )


@pytest.mark.parametrize(
    ("kwargs", "message"),
    [
        ({"conditions": "fast"}, "different names"),
        ({"groups": {"a": -1}}, "0 or more"),
        ({"groups": ["a", "b"], "n_subjects": 1}, "as many subjects"),
        ({"drive": None}, "one Drive"),
        ({"n_strides": 0}, "n_strides"),
    ],
)
def test_bad_design_writes_nothing(tmp_path, kwargs, message):
    with pytest.raises(InputError, match=message):
        ec.simulate_study(tmp_path, **kwargs)
    assert not list(tmp_path.iterdir())
