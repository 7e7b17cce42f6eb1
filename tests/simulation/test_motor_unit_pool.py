"""The simulated motor units fire as asked, and share what they are said to."""

import numpy as np
import pytest
from scipy import signal

from mne_emgcoh.simulation._motor_units import motor_unit_pool


def test_rate_and_variation_are_as_asked():
    for times in motor_unit_pool(2, 100, rates=(12, 12), variation=0.2):
        intervals = np.diff(times)
        assert 1 / intervals.mean() == pytest.approx(12, rel=0.02)
        assert intervals.std() / intervals.mean() == pytest.approx(0.2, rel=0.1)


def test_slow_coherency_is_the_common_share_inside_the_band_only():
    model = {"common": 0.5, "band": (0, 2), "rates": (20, 20), "sfreq": 500.0}
    units = motor_unit_pool(2, 600, **model)
    a, b = (np.bincount((t * 50).astype(int), minlength=30000) for t in units)
    freqs, coherence = signal.coherence(a, b, 50, nperseg=200)
    inside = (freqs >= 0.5) & (freqs <= 1.5)
    assert np.sqrt(coherence[inside].mean()) == pytest.approx(0.5, abs=0.05)
    assert coherence[(freqs >= 3) & (freqs <= 5)].mean() < 0.01
