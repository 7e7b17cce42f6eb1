"""Directionality and imaginary coherency."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne_connectivity import read_connectivity, spectral_connectivity_epochs
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mne_emgcoh as ec

PARTS = ["reverse", "zero_lag", "forward"]
COLUMNS = [f"r2_{part}" for part in ["total", *PARTS]]


def epochs_of(data):
    return mne.EpochsArray(data, mne.create_info(data.shape[1], 200.0, "emg"))


@pytest.mark.parametrize(
    ("case", "removed"), [("directionality", None), ("directionality_given_z", "z")]
)
def test_neurospec(reference, reference_spectra, case, removed):
    ref = reference(case)
    parts = ec.directionality(reference_spectra("type0"), [("x", "y")], given=removed)
    for part in PARTS:
        theirs = ref[f"coherence_{part}"]
        ours = parts[part].get_data()[0, 1:]
        assert_allclose(ours, theirs, rtol=0, atol=1e-9 * theirs.max())
    whole = ec.directionality_summary(parts).set_index("band").loc["all", COLUMNS]
    assert_allclose(whole.astype(float), [ref[name] for name in COLUMNS], rtol=1e-9)
    low = ec.directionality_summary(parts, {"low": (0, 50)})
    assert_allclose(low[COLUMNS].iloc[0], ref["r2_to_50hz"], rtol=1e-9)


@given(st.integers(16, 65), st.integers(0, 99))
def test_parts_add_up_to_coherence(n_times, seed):
    epochs = epochs_of(np.random.default_rng(seed).normal(size=(6, 3, n_times)))
    parts, con = ec.directionality(epochs), ec.coherence(epochs)
    total = sum(part.get_data() for part in parts.values())
    assert_allclose(total[:, 1:], con.get_data()[:, 1:], atol=1e-12)
    bands = {"a": (15, 40), "b": (40, 80)}
    summary = ec.directionality_summary(parts, bands)
    assert_allclose(summary["r2_total"], ec.band_summary(con, bands)["mean"])


@pytest.mark.parametrize(
    ("lag", "part"), [(3, "forward"), (-3, "reverse"), (0, "zero_lag")]
)
def test_a_lag_lands_in_its_part(lag, part):
    x, noise = np.random.default_rng(0).normal(size=(2, 100, 101))
    epochs = epochs_of(np.stack([x, np.roll(x, lag, axis=1) + noise], axis=1))
    table = ec.directionality_summary(ec.directionality(epochs))
    assert (table[f"r2_{part}"] > 0.95 * table["r2_total"]).all()


def test_saving_and_bad_input(tmp_path):
    epochs = epochs_of(np.random.default_rng(0).normal(size=(6, 2, 50)))
    parts, read = ec.directionality(epochs), {}
    for name, con in parts.items():
        con.save(tmp_path / f"{name}.h5")
        read[name] = read_connectivity(tmp_path / f"{name}.h5")
    assert_frame_equal(*map(ec.directionality_summary, (parts, read)))
    with pytest.raises(ec.InputError, match="without fmax"):
        ec.directionality(ec.compute_spectra(epochs, fmax=40))
    with pytest.raises(ec.InputError, match="whole result"):
        ec.directionality_summary(parts["forward"])
    other = ec.directionality(epochs, [("1", "0")])
    with pytest.raises(ec.InputError, match="different pairs"):
        ec.directionality_summary(parts | {"reverse": other["reverse"]})


@pytest.mark.filterwarnings("ignore:There were no Annotations")
def test_imaginary_coherency_equals_mne_connectivity():
    epochs = epochs_of(np.random.default_rng(0).normal(size=(8, 2, 100)))
    theirs = spectral_connectivity_epochs(
        epochs, method="imcoh", mode="fourier", indices=([0], [1])
    ).get_data()
    ours = ec.imaginary_coherency(epochs).get_data()
    assert_allclose(ours[:, -theirs.shape[1] :], theirs, atol=1e-12)


def test_imaginary_limit_holds_and_ignores_crosstalk():
    data = np.random.default_rng(0).normal(size=(8, 12, 400))
    con = ec.imaginary_coherency(epochs_of(data))
    limit = con.attrs["confidence_limit"]
    assert 0.04 < np.mean(np.abs(con.get_data()[:, 3:-3]) > limit) < 0.06
    mixed = epochs_of(data + data.sum(axis=1, keepdims=True))
    assert ec.coherence(mixed).get_data().mean() > 0.7
    assert np.mean(np.abs(ec.imaginary_coherency(mixed).get_data()) > limit) < 0.05
