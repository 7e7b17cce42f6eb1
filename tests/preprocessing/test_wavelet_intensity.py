import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_emgcoh as ec
from mne_emgcoh._errors import InputError
from mne_emgcoh.preprocessing._intensity import CENTRES, REACH, total_intensity


def test_published_centres():
    assert_allclose(CENTRES[[0, 1, 2, 10]], [6.9, 19.3, 37.7, 395.4], atol=0.05)


@pytest.mark.parametrize("sfreq", [1000.0, 2400.0])
@pytest.mark.parametrize("freq", [5, 25, 37.7, 80, 200, 395])
def test_sine_follows_the_formula(sfreq, freq):
    x = 1000 + 2 * np.sin(2 * np.pi * freq * np.arange(3000) / sfreq)
    fc = CENTRES[2:]
    response = (freq / fc) ** (0.3 * fc) * np.exp((1 - freq / fc) * 0.3 * fc)
    total = total_intensity(x, sfreq)[500:-500]
    assert_allclose(total, 2 * np.sum(response**2), atol=0.005)


def test_no_delay_and_a_bounded_reach():
    total = total_intensity(np.eye(1, 2001, 1000)[0], 2000.0)
    assert total.argmax() == 1000
    assert total[: 1000 - round(REACH * 2000)].max() < 1e-20


def test_raw_of_intensity():
    raw = ec.simulate_walking(5, seed=0).crop(0.5)
    raw[0, 3000:3010] = np.nan
    out = ec.wavelet_intensity(raw)
    assert out.get_channel_types() == ["misc", "misc"]
    assert_array_equal(out.annotations.onset, raw.annotations.onset)
    assert_array_equal(np.isnan(out.get_data()), np.isnan(raw.get_data("emg")))
    assert out.get_data("MG").mean() == pytest.approx(raw.get_data("MG").var(), 0.15)


def test_rate_too_low():
    raw = mne.io.RawArray(np.eye(1, 9), mne.create_info(1, 60.0, "emg"))
    with pytest.raises(InputError, match="too low"):
        ec.wavelet_intensity(raw)
