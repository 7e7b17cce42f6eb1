"""Coherence over a long recording, and muscle networks."""

import mne
import numpy as np
import pytest
from mne_connectivity import degree, read_connectivity
from mne_connectivity.viz import plot_connectivity_circle
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import mne_emgcoh as ec

MUSCLES = ("A", "B", "C", "D", "E")


def cut(raw):
    return ec.fixed_epochs(ec.preprocess_emg(raw), duration=0.5)


@pytest.fixture(scope="module")
def epochs():
    drives = [
        ec.Drive((8, 12), 0.3, muscles=("A", "B")),
        ec.Drive((25, 35), 0.4, muscles=("C", "D", "E")),
    ]
    return cut(ec.simulate_hold(100, muscles=MUSCLES, drive=drives, sfreq=500, seed=0))


def test_the_course_follows_a_drive_that_sets_in(tmp_path):
    drives = enumerate([None, ec.Drive(strength=0.5)])
    raws = [ec.simulate_hold(40, drive=d, sfreq=500, seed=i) for i, d in drives]
    epochs = cut(mne.concatenate_raws(raws))
    con = ec.coherence_course(epochs, size=40)
    assert_allclose(con.times, [10, 30, 50, 70])
    beta = con.get_data()[0, 8:15].mean(axis=0)
    assert list(beta > con.attrs["confidence_limit"]) == [False, False, True, True]
    con.save(tmp_path / "course.h5")
    read = read_connectivity(tmp_path / "course.h5")
    assert (read.attrs["unit"], read.n_epochs_used) == ("s", 40)
    assert_array_equal(read.get_data(), con.get_data())


def test_each_block_is_its_own_analysis():
    raw = ec.preprocess_emg(ec.simulate_walking(25, muscles=MUSCLES, sfreq=250, seed=0))
    strides = ec.gait_epochs(raw, "right")
    options = {"detrend": "envelope", "n_fft": 512}
    spectra = ec.compute_spectra(strides, **options)
    con = ec.coherence_course(spectra, [("A", "B")], size=10, step=7, given="C")
    alone = ec.coherence(
        ec.compute_spectra(strides[7:17], **options), [("A", "B")], given="C"
    )
    assert_allclose(con.get_data()[..., 1], alone.get_data())
    assert con.attrs["confidence_limit"] == pytest.approx(
        alone.attrs["confidence_limit"]
    )
    assert (list(con.times), con.attrs["unit"]) == ([4.5, 11.5, 18.5], "segment")
    timed = ec.coherence_course(
        spectra, size=10, onsets=strides.metadata["segment_onset"]
    )
    assert_allclose(timed.times, ec.coherence_course(strides, size=10).times)


def test_course_errors(epochs):
    with pytest.raises(ec.InputError, match="more than the 200 segments"):
        ec.coherence_course(epochs, size=201)
    with pytest.raises(ec.InputError, match="size must be a whole number"):
        ec.coherence_course(epochs, size=1)
    with pytest.raises(ec.InputError, match="increasing order"):
        ec.coherence_course(epochs[::-1], size=10)
    with pytest.raises(ec.InputError, match="one onset each"):
        ec.coherence_course(epochs, size=10, onsets=[1, 2])


def test_the_matrix_goes_to_mne_connectivity(epochs):
    con = ec.coherence(epochs)
    matrix = ec.coherence_matrix(con, (25, 35))
    assert_frame_equal(matrix, matrix.T)
    for row in ec.band_summary(con, {"b": (25, 35)}).itertuples():
        assert matrix.loc[row.target, row.seed] == row.mean
    assert list(degree(matrix, 0.3)) == [0, 0, 2, 2, 2]
    _, ax = plot_connectivity_circle(
        matrix.to_numpy(), list(matrix), n_lines=3, show=False
    )
    assert tuple(text.get_text() for text in ax.texts) == MUSCLES


def test_a_matrix_of_some_pairs(epochs):
    con = ec.coherence(ec.compute_spectra(epochs), [("E", "A"), ("A", "B")])
    matrix = ec.coherence_matrix(con, value="peak", fill=np.nan)
    assert list(matrix) == ["A", "B", "E"]
    assert matrix.notna().sum().tolist() == [2, 1, 1]
    with pytest.raises(ec.InputError, match="Unknown value"):
        ec.coherence_matrix(con, value="median")
    with pytest.raises(ec.InputError, match="squared coherence"):
        ec.coherence_matrix(ec.coherency(epochs))


def test_components_find_the_two_networks(epochs):
    records = {"short": ec.coherence(epochs[:60]), "long": ec.coherence(epochs[60:])}
    spectra, weights = ec.network_components(records, 2, fmax=60)
    low, high = spectra.groupby("component")["peak_freq"].first()
    assert 8 <= low <= 12
    assert 25 <= high <= 35
    assert spectra["explained"][0] > 0.85
    assert_allclose(spectra.groupby("component")["value"].max(), 1)
    for _, rows in weights[weights["weight"] > 0.08].groupby("record"):
        edges = (rows["seed"] + rows["target"]).groupby(rows["component"]).agg(list)
        assert edges.tolist() == [["AB"], ["CD", "CE", "DE"]]
    again = ec.network_components(list(records.values()), 2, fmax=60)[1]
    assert_array_equal(again["weight"], weights["weight"])
    assert list(weights["record"].unique()) == ["short", "long"]


def test_component_errors(epochs):
    con = ec.coherence(epochs)
    with pytest.raises(ec.InputError, match="at most 10"):
        ec.network_components(con, 11)
    finer = ec.coherence(ec.compute_spectra(epochs, resolution=1))
    with pytest.raises(ec.InputError, match="different frequencies"):
        ec.network_components([con, finer], 2)
    with pytest.raises(ec.InputError, match="at least one record"):
        ec.network_components([], 2)
