"""Tremor outcomes: against a known tremor, in simulated and in real EMG."""

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal

import mne_emgcoh as ec
from mne_emgcoh.stats._tremor import tremor_table

BANDS = {"slow": (3, 12), "fast": (12.5, 20)}
RATE = 200.0


def wandering(rng, n, freq, memory=2.0, rate=RATE):
    steps = rng.normal(0, np.sqrt(2 / memory / rate), n)
    return 2 * np.pi * (freq * np.arange(n) / rate + rng.random()) + steps.cumsum()


def bursts(phase, depth=4):
    return 1 + depth * np.maximum(np.cos(phase), 0) ** 2


def table_of(data, rate=RATE, kinds="emg", **options):
    raw = mne.io.RawArray(data, mne.create_info(["a", "b"], rate, kinds))
    epochs = ec.fixed_epochs(raw, duration=2.0)
    spectra = ec.compute_spectra(epochs, fmax=45, picks=["a", "b"], **options)
    return tremor_table(spectra, None, BANDS).set_index("band")


def rectified(rng, gains):
    return np.abs(rng.normal(size=np.shape(gains)) * gains)


@pytest.mark.parametrize(
    ("freq", "lag", "pattern"),
    [(3.3, 0, "in step"), (5.2, 170, "alternating"), (15.3, -90, "in between")],
)
@pytest.mark.parametrize("resolution", [None, 0.125])
def test_frequency_and_phase_of_a_known_tremor(freq, lag, pattern, resolution):
    rng = np.random.default_rng(0)
    phase = wandering(rng, 12000, freq)
    data = rectified(rng, [bursts(phase), bursts(phase - np.radians(lag))])
    table = table_of(data, resolution=resolution)
    assert table["tremor"].tolist() == [freq < 12, freq > 12]  # and no harmonic
    row = table[table["tremor"]].iloc[0]
    assert row["tremor_freq"] == pytest.approx(freq, abs=0.1)
    assert row["tremor_phase"] == pytest.approx(lag, abs=10)
    assert row["tremor_pattern"] == pattern


def test_width_and_coherence_agree_with_scipy():
    rng = np.random.default_rng(1)
    phase = wandering(rng, 80000, 7.0, memory=0.25)  # a peak 1.3 Hz wide
    data = np.cos([phase, phase + 1]) + 0.5 * rng.normal(size=(2, phase.size))
    row = table_of(data).loc["slow"]
    options = {"fs": RATE, "window": np.hanning(400), "noverlap": 0}
    freqs, power = signal.welch(data, nfft=8000, **options)
    power = np.sqrt(power.prod(axis=0))
    width = signal.peak_widths(power, [power.argmax()])[0].item() * freqs[1]
    assert row["tremor_width"] == pytest.approx(width, rel=0.12)
    coherence = signal.coherence(*data, **options)[1]
    assert row["tremor_coherence"] == pytest.approx(coherence[14], abs=1e-9)


def test_two_unrelated_tremors_of_one_frequency_are_not_shared():
    rng = np.random.default_rng(2)
    gains = (
        [bursts(wandering(rng, 8000, 5.2, memory=4)) for _ in "ab"] for _ in range(200)
    )
    rows = pd.DataFrame(table_of(rectified(rng, g)).loc["slow"] for g in gains)
    assert rows["tremor_freq"].between(5, 5.4).all()
    assert 0.01 <= (rows["tremor_p_value"] < 0.05).mean() <= 0.08
    assert rows["tremor"].mean() <= 0.02
    assert (rows["tremor_coherence"] > 1 - 0.05 ** (1 / 19)).mean() > 0.15


def test_an_orthostatic_tremor_is_no_harmonic_of_its_weak_companion():
    rng = np.random.default_rng(3)
    phase = wandering(rng, 12000, 7.5)
    gain = bursts(2 * phase) * (1 + 0.15 * np.cos(phase))
    table = table_of(rectified(rng, [gain, gain]))
    assert table["tremor_freq"].tolist() == pytest.approx([7.5, 15], abs=0.15)


def test_an_accelerometer_does_not_move_the_peak_to_a_harmonic():
    rng = np.random.default_rng(4)
    phase = wandering(rng, 12000, 4.5)
    shaking = 9.8 + np.cos(phase) + 4 * np.cos(2 * phase) + rng.normal(size=phase.size)
    row = table_of([rectified(rng, bursts(phase)), shaking], kinds=["emg", "misc"])
    assert row.loc["slow", "tremor_freq"] == pytest.approx(4.5, abs=0.1)
    assert row.loc["slow", "tremor_pattern"] == ""


def test_a_tremor_put_into_real_emg(shared):
    real = pd.read_csv(shared / "data" / "gait" / "treadmill_walk.csv")
    emg = real[["TA", "MG"]].to_numpy().T if "TA" in real else real.to_numpy().T[1:]
    emg = signal.sosfiltfilt(signal.butter(4, 30, "high", fs=2000, output="sos"), emg)
    phase = wandering(np.random.default_rng(5), emg.shape[1], 9.3, rate=2000)
    assert not table_of(np.abs(emg), 2000)["tremor_freq"].between(9, 9.6).any()
    shaken = np.abs(emg * [bursts(phase, 10), bursts(phase + np.pi, 10)])
    row = table_of(shaken, 2000).loc["slow"]
    assert row["tremor"]
    assert row["tremor_freq"] == pytest.approx(9.3, abs=0.2)
    assert row["tremor_pattern"] == "alternating"


@pytest.mark.parametrize(("fast", "found"), [(0.3, False), (0.5, True)])
def test_a_peak_at_16_hz_counts_if_it_is_above_the_one_at_8(fast, found):
    rng = np.random.default_rng(0)
    phase = wandering(rng, 12000, 8, memory=60)
    gain = 1 + 0.38 * np.cos(phase) + fast * np.cos(2 * phase)
    table = table_of(rectified(rng, [gain, gain]))
    assert table["tremor_freq"].notna().tolist() == [True, found]
