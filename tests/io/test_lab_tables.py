"""Tables of signals and events whose headers can mislead."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import mne_emgcoh as ec


@pytest.fixture
def write(tmp_path):
    def write(*lines):
        (path := tmp_path / "table.csv").write_text("\n".join(lines) + "\n")
        return path

    return write


@pytest.fixture
def raw():
    return mne.io.RawArray(np.zeros((1, 5000)), mne.create_info(1, 1000, "emg"))


@pytest.mark.parametrize("sfreq", [1259.2593, 1925.926, 2000, 2148.148, 4000])
def test_a_gap_among_stamps_coarser_than_the_samples(write, sfreq):
    kept = np.r_[0:900, 950:4000]
    path = write("time (s),TA (V)", *(f"{i / sfreq:.3f},{i}" for i in kept))
    with pytest.warns(RuntimeWarning, match="50 rows are missing"):
        raw = ec.read_raw(path)
    assert raw.info["sfreq"] == pytest.approx(sfreq, rel=3e-4)
    assert_array_equal(raw.get_data()[0, kept], kept)


def test_a_rate_with_a_thousands_point_is_not_two_hertz(write):
    path = write("Sampling rate: 2.000 Hz", "TA (V);MG (V)", *["0,5;0,25"] * 9)
    with pytest.raises(ec.InputError, match="sampling rate is unknown"):
        ec.read_raw(path)


def test_time_in_any_language_and_a_medial_muscle(write):
    path = write("Tid (ms),Gastroc (M)", *(f"{i / 2},{i % 3}" for i in range(9)))
    raw = ec.read_raw(path, unit="mV")
    assert (raw.info["sfreq"], raw.ch_names) == (2000, ["Gastroc (M)"])
    assert raw.get_channel_types() == ["emg"]


@pytest.mark.parametrize(
    "lines",
    [
        ("onset (ms),duration,description", "1500,200,BAD_kick"),
        ("onset (ms),duration (s),description", "1500,0.2,BAD_kick"),
        ("start,end,label", "1.5,1.7,BAD_kick"),
        ("onset (ms),offset,description", "1500,1700,BAD_kick"),
    ],
)
def test_a_span_keeps_its_length(write, raw, lines):
    notes = ec.add_events(raw, write(*lines)).annotations
    assert_allclose([*notes.onset, *notes.duration], [1.5, 0.2])


def test_times_and_labels_need_no_header(write, raw):
    notes = ec.add_events(raw, write("1.5,RHS", "2,LHS")).annotations
    assert (list(notes.onset), list(notes.description)) == ([1.5, 2], ["RHS", "LHS"])


def test_flags_are_not_times(write, raw):
    with pytest.raises(ec.InputError, match="only 0 and 1"):
        ec.add_events(raw, write("RHS,LHS", "1,0", "0,1", "1,0"))


def test_a_matrix_that_begins_with_its_times(tmp_path):
    data = np.c_[np.arange(500) / 2000, np.random.default_rng(0).normal(size=(500, 2))]
    savemat(tmp_path / "trial.mat", {"data": data, "fs": 2000})
    raw = ec.read_raw(tmp_path / "trial.mat", unit="mV")
    assert raw.get_channel_types() == ["misc", "emg", "emg"]
