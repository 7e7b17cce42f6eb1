"""Coherence of a muscle with the sources of a simulated sphere model."""

import mne
import numpy as np
import pytest
from mne.beamformer import apply_dics_epochs, make_dics
from numpy.testing import assert_allclose

import mne_emgcoh as ec

SOURCE = 150


@pytest.fixture(scope="module")
def head():
    montage = mne.channels.make_standard_montage("biosemi32")
    info = mne.create_info([*montage.ch_names, "TA"], 100.0, ["eeg"] * 32 + ["emg"])
    info.set_montage(montage)
    sphere = mne.make_sphere_model("auto", "auto", info)
    grid = mne.setup_volume_source_space(pos=20.0, sphere=sphere)
    return info, mne.make_forward_solution(info, None, grid, sphere)


@pytest.fixture(scope="module")
def epochs(head):
    """One source drives the muscle, and a stronger one does not."""
    info, forward = head
    rng, gain = np.random.default_rng(0), forward["sol"]["data"].reshape(32, -1, 3)
    courses = rng.normal(size=(60, 2, 50))
    eeg = np.c_[gain[:, SOURCE] @ [0.6, 0, 0.8], 3 * gain[:, 40, 1]] @ courses
    eeg += 0.2 * eeg.std() * rng.normal(size=eeg.shape)
    emg = np.roll(courses[:, :1], 2, axis=-1) + rng.normal(size=(60, 1, 50))
    epochs = mne.EpochsArray(np.hstack([1e-8 * eeg, 1e-5 * emg]), info)
    return epochs.set_eeg_reference(projection=True)


@pytest.fixture(scope="module")
def spectra(epochs):
    return ec.compute_spectra(epochs)


@pytest.fixture(scope="module")
def filters(head, spectra):
    csd = spectra.to_csd().mean([8, 16], [12, 34])
    return make_dics(spectra.info, head[1], csd)


def test_each_band_peaks_at_the_source(spectra, filters):
    stc = spectra.source_coherence(filters, "TA")
    assert isinstance(stc, mne.VolSourceEstimate)
    assert list(stc.data.argmax(axis=0)) == [SOURCE, SOURCE]
    assert 0.35 < stc.data[SOURCE, 1] < 0.55  # the drive is half the muscle's power
    assert stc.data[40, 1] < stc.data[SOURCE, 1] / 4


@pytest.mark.parametrize("real_filter", [True, False])
def test_values_are_those_of_mnes_own_filtering(head, epochs, spectra, real_filter):
    noise = ec.compute_spectra(epochs[:30]).to_csd().mean(36, 48)
    filters = make_dics(
        spectra.info,
        head[1],
        spectra.to_csd().mean(16, 34),
        noise_csd=noise,
        pick_ori="max-power",
        real_filter=real_filter,
    )
    coefs = spectra.get_data()[:, :, 0, 8:18]
    stcs = apply_dics_epochs(mne.EpochsArray(coefs, spectra.info, proj=False), filters)
    sources, muscle = np.array([stc.data for stc in stcs]), coefs[:, -1:]
    cross = np.abs((sources * muscle.conj()).sum(axis=0)) ** 2
    expected = cross / (abs(sources) ** 2).sum(axis=0) / (abs(muscle) ** 2).sum(axis=0)
    ours = spectra.source_coherence(filters, "TA").data[:, 0]
    assert_allclose(ours, expected.mean(axis=1), atol=1e-9)


def test_channel_order_and_projecting_change_nothing(epochs, spectra, filters):
    expected = spectra.source_coherence(filters, "TA").data
    other = epochs.copy().apply_proj().reorder_channels(epochs.ch_names[::-1])
    found = ec.compute_spectra(other).source_coherence(filters, "TA")
    assert_allclose(found.data, expected, atol=1e-8)


def test_filters_and_spectra_that_do_not_belong_together(
    head, epochs, spectra, filters
):
    unreferenced = mne.EpochsArray(epochs.get_data(), head[0])
    vector = {"data": np.eye(1, 32), "col_names": epochs.ch_names[:32], "ncol": 32}
    blink = mne.Projection(data=vector | {"row_names": None, "nrow": 1})
    for other, message in (
        (ec.compute_spectra(epochs, picks=epochs.ch_names[1:]), "lack or mark bad"),
        (ec.compute_spectra(epochs, picks="eeg"), "Keep the muscle"),
        (ec.compute_spectra(epochs, fmax=20), "Raise fmax"),
        (ec.compute_spectra(unreferenced), "average reference"),
        (ec.compute_spectra(epochs.copy().add_proj(blink)), "projections"),
    ):
        with pytest.raises(ec.InputError, match=message):
            other.source_coherence(filters, "TA")
    for arguments, message in (
        ((filters, "Cz"), "Unknown muscle"),
        ((filters, ["TA"]), "one channel"),
        ((spectra.to_csd(), "TA"), "make_dics"),
    ):
        with pytest.raises(ec.InputError, match=message):
            spectra.source_coherence(*arguments)
