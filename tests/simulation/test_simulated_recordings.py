import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import mne_emgcoh as ec
from mne_emgcoh._errors import InputError

BETA = slice(16, 30)


def events(raw, label="heel_strike/right"):
    onsets = raw.annotations.onset[raw.annotations.description == label]
    return np.round(onsets * raw.info["sfreq"]).astype(int)


def transform(raw, phase=None):
    """Give the coefficients (segment, channel, Hz) of seconds or of stride parts."""
    x, sfreq = ec.preprocess_emg(raw).get_data(), round(raw.info["sfreq"])
    if phase is None:
        parts = np.split(x, x.shape[1] // sfreq, axis=1)
    else:
        at = events(raw)
        edges = (at[:-1, None] + np.outer(np.diff(at), phase) / 100).astype(int)
        parts = [x[:, start:stop] for start, stop in edges]
    parts = [part - part.mean(axis=1, keepdims=True) for part in parts]
    if phase != (0, 100):
        parts = [part * np.hanning(part.shape[1]) for part in parts]
    return np.array([np.fft.rfft(part, 2 * sfreq)[:, ::2] for part in parts])


def coherency(f, a=0, b=1):
    power = (np.abs(f[:, [a, b]]) ** 2).sum(axis=0)
    return (f[:, a] * f[:, b].conj()).sum(axis=0) / np.sqrt(power.prod(axis=0))


def coherence(f, a=0, b=1):
    return np.abs(coherency(f, a, b)) ** 2


def slope(f, a=0, b=1, band=BETA):
    phase = np.unwrap(np.angle(coherency(f, a, b)[band]))
    return np.polyfit(np.arange(band.start, band.stop), phase, 1)[0] / (2 * np.pi)


def test_seed_fixes_the_muscles_whatever_is_added():
    plain = ec.simulate_walking(3, force=False, seed=1).get_data()
    full = ec.simulate_walking(3, markers=True, eeg=True, artifact=1, seed=1)
    assert_array_equal(full.get_data("emg"), plain)
    assert full.info["description"].startswith("Simulated")
    assert not np.array_equal(ec.simulate_walking(3, seed=2).get_data("emg"), plain)


def test_default_drive_shows_in_swing_and_over_strides():
    raw = ec.simulate_walking(seed=0)
    assert 0.1 < coherence(transform(raw, (60, 100)))[BETA].mean() < 0.3
    whole = coherence(transform(raw, (0, 100)))
    assert whole[BETA].mean() > 0.04 > 2 * whole[35:100].mean()


def test_band_and_delays_are_recovered():
    drive = ec.Drive((20, 45), 0.4, delay=(0, 0.0123, -0.005), muscles=list("abc"))
    raw = ec.simulate_hold(150, muscles=list("abcd"), drive=drive, sfreq=1000, seed=0)
    f, band = transform(raw), slice(21, 45)
    assert np.flatnonzero(coherence(f) > 0.2)[[0, -1]] == pytest.approx([20, 45], abs=1)
    assert slope(f, 0, 1, band) == pytest.approx(0.0123, abs=0.001)
    assert slope(f, 0, 2, band) == pytest.approx(-0.005, abs=0.001)
    assert coherence(f, 0, 3)[band].mean() < 0.015


@pytest.mark.parametrize("drive", [None, ec.Drive(strength=0)])
def test_null_has_the_nominal_error_rate(drive):
    raw = ec.simulate_hold(50, muscles=list("abcdefgh"), drive=drive, seed=0)
    f = transform(raw)
    values = [coherence(f, a, b)[5:100] for a in range(8) for b in range(a)]
    assert 0.035 < np.mean(np.greater(values, 1 - 0.05 ** (1 / 49))) < 0.065


def test_shared_envelope_defeats_the_textbook_limit():
    raw = ec.simulate_walking(muscles=("TAp", "TAd"), drive=None, seed=0)
    assert coherence(transform(raw, (0, 100)))[8:13].min() > 1 - 0.05 ** (1 / 99)


def test_drives_keep_to_their_phases():
    drives = [ec.Drive(phase=(60, 100)), ec.Drive((50, 65), phase=(10, 50))]
    raw = ec.simulate_walking(muscles=("a", "b"), drive=drives, seed=0)
    swing, stance = (coherence(transform(raw, p)) for p in [(60, 100), (10, 50)])
    assert min(swing[BETA].mean(), stance[51:65].mean()) > 0.1
    assert max(stance[BETA].mean(), swing[51:65].mean()) < 0.03


def test_own_envelopes_and_shared_gain():
    shapes = {"a": [1], "b": lambda percent: 1.0 * (percent < 50)}
    raw = ec.simulate_walking(
        muscles=("a", "b"), envelopes=shapes, gain_sd=0.3, force=False, seed=0
    )
    x = np.array([raw.get_data(start=i, stop=i + 2000) for i in events(raw)[:-1]])
    gains = np.log(x[..., 100:900].std(axis=2)).T
    assert_allclose(gains.std(axis=1), 0.3, atol=0.06)
    assert np.corrcoef(gains)[0, 1] > 0.85
    assert x[:, 1, 1300:].std() < 0.03 * x[:, 0, 1300:].std()


def test_envelopes_peak_where_they_should():
    peaks = {"TA": 3, "MG": 42, "SOL": 45, "VL": 5, "MG_left": 92}
    raw = ec.simulate_walking(40, muscles=list(peaks), stride_sd=0, sfreq=1000, seed=0)
    x = np.abs(raw.get_data("emg", start=events(raw)[0], stop=events(raw)[-1]))
    mean = x.reshape(len(peaks), 40, 100, 11).mean(axis=(1, 3))
    assert_allclose(mean.argmax(axis=1), list(peaks.values()), atol=5)


@pytest.mark.parametrize(("side", "plate"), [("left", "Fz1"), ("right", "Fz2")])
def test_force_and_markers_agree_with_the_events(side, plate):
    raw = ec.simulate_walking(8, markers=True, sfreq=1000, seed=0)
    assert events(raw).size == 9
    strikes, offs = (events(raw, f"{k}/{side}") for k in ("heel_strike", "toe_off"))
    steps = np.diff((raw.get_data(plate)[0] > 20).astype(int))
    assert_allclose(np.flatnonzero(steps == 1), strikes, atol=4)
    assert_allclose(np.flatnonzero(steps == -1), offs, atol=5)
    pelvis = raw.get_data(["RASI_x", "LASI_x", "RPSI_x", "LPSI_x"]).mean(axis=0)
    heel, toe = raw.get_data([f"{side[0].upper()}{m}_x" for m in ("HEE", "TOE")])
    assert_allclose(signal.find_peaks(heel - pelvis)[0], strikes, atol=2)
    assert_allclose(signal.find_peaks(pelvis - toe)[0], offs, atol=2)
    assert raw.get_data(["Fz1", "Fz2"]).sum(axis=0).mean() == pytest.approx(700, 0.01)


def test_crosstalk_and_mains():
    x = ec.simulate_hold(30, drive=None, crosstalk=0.2, seed=0).get_data()
    assert np.corrcoef(x)[0, 1] == pytest.approx(0.4 / 1.04, abs=0.03)
    with_hum, without = (ec.simulate_hold(2, mains=m, seed=0) for m in (60, None))
    spectrum = np.abs(np.fft.rfft(with_hum.get_data()[0] - without.get_data()[0]))
    assert (np.flatnonzero(spectrum > 1e-6) / 2).tolist() == [60, 180, 300]


def test_cortical_source_is_the_drive():
    drive = ec.Drive(strength=0.35)
    options = {"electrode": "C3", "conduction_delay": 0.0314, "sfreq": 500}
    raw = ec.simulate_hold(300, drive=drive, eeg=True, seed=0, **options)
    f, names = transform(raw), raw.ch_names
    scalp = {names[i]: coherence(f, i, 0)[BETA].mean() for i in range(2, 34)}
    assert max(scalp, key=scalp.get) == "C3"
    assert slope(f, names.index("C3"), 0) == pytest.approx(0.0314, abs=0.002)
    source = f[:, -1:]
    gain = (f * source.conj()).sum(axis=0) / (np.abs(source) ** 2).sum(axis=0)
    assert coherence(f - gain * source)[BETA].mean() < 0.01
    near, far = (coherence(f, names.index("F3"), names.index(n)) for n in ("F7", "O2"))
    assert near[40:100].mean() > 5 * far[40:100].mean()
    power = (np.abs(f[:, names.index("O2")]) ** 2).mean(axis=0)
    assert power[5:10].mean() / power[50:100].mean() == pytest.approx(10, 0.2)


def test_artifact_fakes_corticomuscular_coherence():
    options = {"drive": None, "eeg": ["Cz"], "force": False, "sfreq": 500, "seed": 0}
    calm, shaken = (
        coherence(transform(ec.simulate_walking(artifact=a, **options), (0, 100)), 2, 0)
        for a in (0, 1)
    )
    assert shaken[8:13].mean() > 0.1 > 3 * calm[8:13].mean()


@pytest.mark.parametrize(
    ("eeg", "count"), [(True, 32), (64, 64), (5, 5), ("biosemi16", 16), (["Cz"], 1)]
)
def test_caps(eeg, count):
    raw = ec.simulate_hold(1, eeg=eeg, seed=0)
    assert len(mne.pick_types(raw.info, eeg=True)) == count
    assert raw.get_montage().get_positions()["ch_pos"]["Cz"][2] > 0.09
    assert raw.get_channel_types("source") == ["misc"]


def test_cues():
    assert not ec.simulate_hold(1, seed=0).annotations
    assert ec.simulate_hold(7, cues=3, seed=0).annotations.onset.tolist() == [0, 3]


@pytest.mark.parametrize(
    ("kwargs", "message"),
    [
        ({"band": (30, 15)}, "low, high"),
        ({"band": 20}, "two numbers"),
        ({"strength": -1}, "0 or more"),
        ({"delay": 12}, "in seconds"),
        ({"phase": (60, 160)}, "percentages"),
        ({"muscles": ("a", "a")}, "different names"),
    ],
)
def test_bad_drive(kwargs, message):
    with pytest.raises(InputError, match=message):
        ec.Drive(**kwargs)


@pytest.mark.parametrize(
    ("kwargs", "message"),
    [
        ({"drive": 0.3}, "must be a Drive"),
        ({"drive": ec.Drive(muscles="VL")}, "Unknown channel 'VL'"),
        ({"drive": ec.Drive(delay=(0, 0, 0))}, "3 delays for 2"),
        ({"drive": ec.Drive((15, 1000))}, "half the sampling rate"),
        ({"muscles": ["Fz1"]}, "another channel"),
        ({"envelopes": {"TA": [-1]}}, "envelope of 'TA'"),
        ({"envelopes": {"TA": "flat"}}, "envelope of 'TA'"),
        ({"envelopes": [1]}, "must be a dict"),
        ({"eeg": 100}, "name a montage"),
        ({"eeg": "cap"}, "Unknown montage"),
        ({"eeg": True, "electrode": "CZ"}, "Did you mean 'Cz'"),
        ({"conduction_delay": 25}, "in seconds"),
        ({"crosstalk": 1}, "below 1"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_walk(kwargs, message):
    with pytest.raises(InputError, match=message):
        ec.simulate_walking(2, **kwargs)


def test_hold_has_no_phase():
    with pytest.raises(InputError, match="no stride"):
        ec.simulate_hold(2, drive=ec.Drive(phase=(60, 100)))
