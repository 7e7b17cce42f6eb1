"""Agreement with NeuroSpec, FieldTrip, mne-connectivity and SciPy."""

import mne
import numpy as np
import pytest
from mne_connectivity import spectral_connectivity_epochs
from numpy.testing import assert_allclose
from scipy import signal

import mne_emgcoh as ec

XY = [("x", "y")]


def close(ours, theirs):
    assert_allclose(ours, theirs, rtol=0, atol=1e-9 * np.abs(theirs).max())


@pytest.mark.parametrize("case", ["type0", "type1"])
def test_neurospec(reference, reference_spectra, case):
    ref, spectra = reference(case), reference_spectra(case)
    con, cum = ec.coherence(spectra, XY), ec.cumulant(spectra, XY)
    close(con.freqs[1:], ref["freqs"])
    close(con.get_data()[0, 1:], ref["coherence"])
    close(con.attrs["confidence_limit"], ref["coherence_limit95"])
    close(con.attrs["n_segments_eff"], ref["n_segments_eff"])
    angles = ec.phase(spectra, XY).get_data()[0, 1:]
    close(np.exp(1j * angles), np.exp(-1j * ref["phase"]))
    close(np.array(cum.times) * 1e3, ref["lags_ms"])
    close(cum.get_data()[0], ref["cumulant"])
    close(cum.attrs["confidence_limit"], ref["cumulant_limit95"])
    power = ec.power_spectra(spectra, "y")
    close(power.get_data()[0, 1:-1], ref["fyy"][1:-1] * 4 * np.pi / spectra.sfreq)
    close(power.attrs["confidence_limit"], ref["log10_spectrum_halfwidth95"])


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("fieldtrip_hann", {"taper": "hann-fieldtrip"}),
        ("fieldtrip_dpss", {"taper": "dpss", "bandwidth": 8.0}),
    ],
)
def test_fieldtrip(reference, reference_epochs, case, options):
    ref = reference(case)
    spectra = ec.compute_spectra(reference_epochs("type1"), resolution=1.0, **options)
    close(spectra.freqs, ref["freqs"])
    close(ec.coherency(spectra, XY).get_data()[0], ref["coherency_xy"])
    close(ec.coherence(spectra, XY).get_data()[0], ref["coherence_magnitude"] ** 2)
    close(ec.power_spectra(spectra).get_data()[:2], [ref["power_x"], ref["power_y"]])
    coefs = spectra.get_data()
    close((coefs[:, 0] * coefs[:, 1].conj()).sum(axis=1).mean(axis=0), ref["csd_xy"])


def test_partial_coherence(reference, reference_spectra):
    spectra = reference_spectra("type0")
    con = ec.coherence(spectra, XY, given="z")
    close(con.get_data()[0, 1:], reference("directionality_given_z")["coherence"])
    close(con.attrs["confidence_limit"], 1 - 0.05 ** (1 / (len(spectra) - 2)))


@pytest.mark.filterwarnings("ignore:There were no Annotations")
@pytest.mark.parametrize("n_times", [256, 301])
def test_mne_connectivity(n_times):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(12, 4, n_times)) + rng.normal(size=(12, 1, n_times)) + 3
    epochs = mne.EpochsArray(data, mne.create_info(4, 500.0, "emg"))
    ours = ec.coherency(epochs)
    indices = tuple(np.array(i) for i in ours.indices)
    theirs = spectral_connectivity_epochs(
        epochs, method="cohy", mode="fourier", indices=indices
    )
    close(ours.freqs[-len(theirs.freqs) :], theirs.freqs)
    close(ours.get_data()[:, -len(theirs.freqs) :], theirs.get_data())


@pytest.mark.parametrize(("detrend", "name"), [("mean", "constant"), ("linear",) * 2])
@pytest.mark.parametrize("overlap", [0, 100])
def test_scipy(detrend, name, overlap):
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=(2, 4000)).cumsum(axis=1) + rng.normal(size=4000)
    raw = mne.io.RawArray([x, y], mne.create_info(["x", "y"], 1000.0, "emg"))
    epochs = ec.fixed_epochs(raw, duration=0.2, overlap=overlap / 1000)
    spectra = ec.compute_spectra(epochs, n_fft=333, detrend=detrend)
    options = {
        "window": np.hanning(200),
        "noverlap": overlap,
        "nfft": 333,
        "detrend": name,
    }
    close(ec.coherence(spectra).get_data()[0], signal.coherence(x, y, **options)[1])
    close(ec.power_spectra(spectra).get_data()[0], signal.welch(x, 1e3, **options)[1])
    cross = signal.csd(x, y, **options)[1]
    close(np.exp(-1j * ec.phase(spectra).get_data()[0]), cross / np.abs(cross))
