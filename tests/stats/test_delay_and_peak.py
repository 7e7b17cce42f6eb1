"""The delay from the phase slope, and the cumulant's central peak."""

import mne
import numpy as np
import pytest
from mne_connectivity import read_connectivity
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d

import mne_emgcoh as ec
from mne_emgcoh._errors import InputError


def paired(seeds, targets, sfreq):
    """Give Epochs and pairs from two arrays of shape (segments, pairs, times)."""
    pairs = [(f"x{i}", f"y{i}") for i in range(seeds.shape[1])]
    info = mne.create_info([p[end] for end in (0, 1) for p in pairs], sfreq, "emg")
    return mne.EpochsArray(np.concatenate([seeds, targets], axis=1), info), pairs


def delayed(delay, coherence=0.3, band=(15, 30), n_pairs=1, n_segments=100, shift=0.0):
    noise = np.random.default_rng(0).standard_normal((2, n_segments, n_pairs, 100))
    freqs = np.fft.rfftfreq(100, 0.01)
    size = coherence**0.5 * ((freqs >= band[0]) & (freqs <= band[1]))
    turn = np.exp(-1j * (2 * np.pi * freqs * delay + shift))
    first, second = np.fft.rfft(noise)
    later = np.fft.irfft(size * turn * first + np.sqrt(1 - size**2) * second)
    return paired(noise[0, ..., :50], later[..., :50], 100.0)


@pytest.mark.parametrize(("delay", "shift"), [(0.02, 0), (-0.06, np.pi), (0.0, 1.0)])
def test_delay_is_unbiased_and_covered(delay, shift):
    table = ec.conduction_delay(*delayed(delay, n_pairs=200, shift=shift))
    assert (table.note == "").all()
    # The taper, uncorrected, takes more than this from 60 ms.
    assert table.delay.mean() == pytest.approx(delay, abs=1e-3)
    assert 0.9 < np.mean((table.delay_low < delay) & (delay < table.delay_high)) < 0.995
    assert abs(np.angle(np.exp(1j * (table.intercept - shift)).mean())) < 0.15


def test_reference_drive_is_12_ms_late(reference_spectra):
    pairs = [("x", "y"), ("y", "x"), ("x", "z")]
    table = ec.conduction_delay(reference_spectra("type0"), pairs, band=(15, 30))
    assert_allclose(table.delay, [0.012, -0.012, 0], atol=0.003)
    peaks = ec.cumulant_peak(ec.cumulant(reference_spectra("type0"), pairs))
    assert_allclose(peaks.lag, [0.012, -0.012, 0], atol=0.003)
    assert peaks.significant.all()


def test_no_delay_without_coherence():
    table = ec.conduction_delay(*delayed(0.02, 0.0, n_pairs=300, n_segments=30))
    assert table.delay.notna().mean() < 0.02
    assert (table.delay.isna() == (table.note != "")).all()
    assert "no clear coherence" in table.note.mode()[0]


def test_a_line_has_no_slope():
    noise = np.random.default_rng(0).standard_normal((2, 100, 20, 50))
    angle = 2 * np.pi * 24.3 * np.arange(5000).reshape(100, 1, 50) / 100
    epochs = paired(noise[0] + np.sin(angle), noise[1] + np.cos(angle), 100.0)
    table = ec.conduction_delay(*epochs)
    assert table.delay.isna().all()
    assert "too narrow" in table.note.mode()[0]


def test_a_delay_beyond_the_search_is_not_guessed():
    table = ec.conduction_delay(*delayed(0.125, 0.8, n_pairs=20))
    assert table.delay.isna().all()


def test_too_little_data_says_why():
    epochs, _ = delayed(0.02)
    assert "4 segments" in ec.conduction_delay(epochs[:4]).note[0]
    table = ec.conduction_delay(epochs, band=(20, 22))
    assert "fewer than 3 bins" in table.note[0]
    assert np.isnan(table.delay[0])
    with pytest.raises(InputError, match="outside the spectrum"):
        ec.conduction_delay(epochs, band=(15, 80))


@pytest.mark.filterwarnings("ignore:You are writing invalid netcdf")
@pytest.mark.parametrize("sign", [1, -1])
def test_peak_of_a_known_covariance(sign, tmp_path):
    noise = np.random.default_rng(0).standard_normal((400, 1, 500))
    smooth = gaussian_filter1d(noise, 2.0, mode="wrap")
    epochs, _ = paired(noise, sign * np.roll(smooth, 15, axis=-1), 1000.0)
    ec.cumulant(ec.compute_spectra(epochs, taper="boxcar")).save(tmp_path / "cum.nc")
    cum = read_connectivity(tmp_path / "cum.nc")
    peak = ec.cumulant_peak(cum).iloc[0]
    assert peak.height == pytest.approx(sign / (2 * np.sqrt(2 * np.pi)), rel=0.03)
    assert peak.lag == pytest.approx(0.015)
    assert peak.width == pytest.approx(2.355 * 0.002, rel=0.03)
    assert peak.significant
    assert abs(ec.cumulant_peak(cum, max_lag=0.005).height[0]) < 0.05 * abs(peak.height)


@pytest.mark.parametrize("raised", [0.027, 0.049])
def test_a_side_lobe_that_noise_raises_is_not_the_central_peak(raised):
    cum = ec.cumulant(
        *paired(*np.random.default_rng(0).normal(size=(2, 50, 1, 500)), 1e3)
    )
    lags = np.asarray(cum.times) - 0.005
    rhythm = np.cos(2 * np.pi * lags / 0.044) * np.exp(-np.square(lags / 0.08))
    rhythm *= 1 + 0.5 * np.exp(-np.square((lags + 0.005 - raised) / 0.004))
    cum.xarray.values[0] = rhythm
    peak = ec.cumulant_peak(cum, polarity="positive").iloc[0]
    assert (peak.height, peak.lag) == pytest.approx((1, 0.005), rel=1e-3)
    largest = ec.cumulant_peak(cum).iloc[0]
    assert largest.lag == pytest.approx(raised, abs=0.0011)
    assert peak.significant
    assert largest.significant


@pytest.mark.parametrize("smoothing", [0.01, 2.0])
def test_peak_allows_for_the_search(smoothing):
    noise = np.random.default_rng(0).standard_normal((2, 10, 600, 400))
    cum = ec.cumulant(*paired(*gaussian_filter1d(noise, smoothing), 500.0))
    assert 0.02 < ec.cumulant_peak(cum).significant.mean() < 0.075


def test_peak_refuses_other_input():
    epochs, _ = delayed(0.02, n_segments=5)
    with pytest.raises(InputError, match="Expected a cumulant"):
        ec.cumulant_peak(ec.coherence(epochs))
    with pytest.raises(InputError, match="max_lag"):
        ec.cumulant_peak(ec.cumulant(epochs), max_lag=0)
