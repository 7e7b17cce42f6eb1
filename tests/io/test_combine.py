from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import mne_emgcoh as ec
from mne_emgcoh.io.core._clock import clock_start
from mne_emgcoh.io.core._recording import Recording, Signal, build_raw
from mne_emgcoh.io.sync._clock_fit import Train, fit_clock
from mne_emgcoh.io.sync._pulses import pulse_times


def make(channels, sfreq, kinds="misc", first_samp=0):
    info = mne.create_info(list(channels), sfreq, kinds)
    return mne.io.RawArray(np.array(list(channels.values())), info, first_samp)


def ttl(times, pulses, width=0.05):
    return np.searchsorted(pulses, times) - np.searchsorted(pulses + width, times) + 0.0


def irregular(n, seed=0):
    return 1 + np.cumsum(np.random.default_rng(seed).uniform(0.5, 1.5, n))


def fit(a, b, near=None, durations=None):
    durations = durations or (a[-1] + 3, b[-1] + 3)
    trains = Train(a, durations[0], 5e-4), Train(b, durations[1], 1e-3)
    return fit_clock(*trains, near, "recording 2")


def test_delay_between_devices_survives_drift():
    rng = np.random.default_rng(0)
    freqs, phases = rng.uniform(10, 60, 60), rng.uniform(0, 7, 60)

    def drive(t):
        return np.sin(2 * np.pi * np.outer(t, freqs) + phases).sum(axis=1)

    pulses = irregular(58)
    t_emg = np.arange(120_000) / 2000
    t_eeg = -3.2173 + np.arange(36_000) / 512 * (1 + 3e-4)
    emg = make(
        {"TA": drive(t_emg - 0.02), "in": ttl(t_emg, np.delete(pulses, [0, 9]))},
        2000,
        ["emg", "misc"],
    )
    eeg = make(
        {"Cz": drive(t_eeg), "STI": ttl(t_eeg, np.delete(pulses, [4, 30, 31]))},
        512,
        ["eeg", "stim"],
    )

    def measure(raw):
        x, y = raw.get_data(["Cz", "TA"])
        f, cross = signal.csd(x, y, 2000, nperseg=1000)
        band = (f > 14) & (f < 56)
        msc = signal.coherence(x, y, 2000, nperseg=1000)[1][band].mean()
        turn = np.angle(cross[band] * np.exp(2j * np.pi * f[band] * 0.02))
        return msc, np.mean(turn / (2 * np.pi * f[band]))

    raw = ec.combine_raws([emg, eeg], sync=["in", "STI"])
    assert_array_equal(raw.get_data("TA"), emg.get_data("TA"))
    msc, error = measure(raw)
    assert msc > 0.97
    assert abs(error) < 2e-4
    assert measure(ec.combine_raws([emg, eeg], offsets=-3.2173))[0] < 0.5


@pytest.mark.parametrize("seed", range(6))
def test_clock_with_missed_pulses_and_partial_overlap(seed):
    rng = np.random.default_rng(seed)
    pulses, rate = irregular(200, seed), 1 + rng.uniform(-1e-3, 1e-3)
    a, b = pulses[:150], (pulses[70:] - pulses[70] + 0.3) / rate
    a, b = (t[rng.random(t.size) > 0.1] for t in (a, b))
    clock = fit(a, b + rng.normal(0, 3e-4, b.size), durations=(a[-1], b[-1]))
    assert clock.offset == pytest.approx(pulses[70] - 0.3, abs=4e-4)
    assert clock.rate == pytest.approx(rate, abs=1e-5)


def test_evenly_spaced_pulses():
    a = np.arange(5.0, 65)
    with pytest.warns(RuntimeWarning, match="paired in order"):
        assert fit(a, a - 2.25).offset == pytest.approx(2.25)
    assert fit(a[:-1], a[1:] - 2.25, near=2).offset == pytest.approx(2.25)
    with pytest.raises(ec.InputError, match="ambiguous"):
        fit(a, a[3:] - 2.25)
    assert fit(a, a[3:] - 2.25, near=2).offset == pytest.approx(2.25)
    with pytest.warns(RuntimeWarning, match="paired in order"):
        fit(a - 4.5, a - 4.7, durations=(60, 60))


@pytest.mark.parametrize("n", [2, 3, 4, 10])
def test_each_device_missed_another_end(n):
    pulses = 5 + 2.0 * np.arange(n + 1)
    with pytest.warns(RuntimeWarning, match="paired in order"):
        fit(pulses[:-1], pulses[1:] - 1, durations=(30, 30))


def test_nearly_even_pulses_find_their_true_partners():
    pulses = 5 + np.arange(21) + np.random.default_rng(0).normal(0, 0.008, 21)
    assert fit(pulses[:-1], pulses[1:] - 2).offset == pytest.approx(2)


def test_few_pulses():
    a = np.array([2.0, 602.0])
    assert fit(a, (a - 1) / 1.0002).rate == pytest.approx(1.0002)
    for a in (np.array([2.0]), np.array([2.0, 2.5, 3.3])):
        with pytest.warns(RuntimeWarning, match="only the offset"):
            clock = fit(a, (a - 1) * 1.0004, durations=(600, 600))
        assert (clock.offset, clock.rate) == (pytest.approx(1, abs=1e-3), 1)


@pytest.mark.parametrize("n", [5, 12, 60])
def test_unrelated_pulses_are_refused(n):
    for seed in range(4):
        with pytest.raises(ec.InputError, match="sync pulses"):
            fit(irregular(n, seed), irregular(n, seed + 100))


def test_unsteady_clocks_are_refused():
    a = irregular(60)
    jitter = np.random.default_rng(1).normal(0, 0.01, 60)
    for b in (a + jitter, a - 0.03 * (a > 30), a - 0.3 * (a > 50), a * 1.024):
        with pytest.raises(ec.InputError, match=r"poorly|do not match"):
            fit(a, b)
    with pytest.warns(RuntimeWarning, match="pair up only"):
        fit(a, a - 0.3 * (a > a[-2]))


@pytest.mark.parametrize("shape", ["up", "down", "wide", "coupled", "gap"])
def test_pulse_shapes(shape):
    times, pulses = np.arange(12_000) / 1000, np.arange(1, 11) + 5e-4
    values = ttl(times, pulses, 0.7 if shape == "wide" else 0.05)
    if shape == "coupled":
        values = signal.lfilter(*signal.butter(1, 10, "high", fs=1000), values)
    values = (-5 if shape == "down" else 5) * values + 2
    values += np.random.default_rng(0).normal(0, 0.1, times.size)
    if shape == "gap":
        values[990:1010], pulses = np.nan, pulses[1:]
    assert_allclose(pulse_times(make({"s": values}, 1000), "s"), pulses, atol=3e-4)


@pytest.mark.parametrize("date", [None, datetime(2020, 1, 2, tzinfo=UTC)])
def test_everything_carries_over(date, tmp_path):
    noise = np.random.default_rng(0).normal(size=(3, 20_000))
    force = make({"Fz1": np.repeat([0.0, 700.0], 500)}, 100, first_samp=300)
    force.info["chs"][0].update(unit=mne.io.constants.FIFF.FIFF_UNIT_N)
    force.info["chs"][0]["loc"][:] = np.arange(12)
    force.set_meas_date(date).annotations.append(8.0, 0, "step")
    emg = make({"TA": noise[0, :8000]}, 1000, "emg", first_samp=50)
    emg.annotations.append(1.05, 0.5, "BAD_cable", [["TA"]])
    stim = np.zeros(20_000)
    stim[[6001, 9003]] = 3, 200
    eeg = make({"Cz": noise[1], "C3": noise[2], "STI": stim}, 5000, "eeg")
    eeg.set_channel_types({"STI": "stim"}, on_unit_change="ignore")
    points = {"Cz": [0, 0, 0.1], "C3": [-0.05, 0, 0.08]}
    eeg.set_montage(mne.channels.make_dig_montage(points, coord_frame="head"))
    eeg.set_meas_date(5).info["bads"] = ["C3"]
    eeg.annotations.append([0.2, 2], 0, ["early", "cue"])
    ec.combine_raws([force, emg, eeg], offsets=[1.5, -1]).save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif")
    assert raw.get_channel_types() == ["misc", "emg", "eeg", "eeg", "stim"]
    assert (raw.info["sfreq"], raw.first_time, raw.n_times) == (1000, 3, 10_000)
    assert (raw.info["meas_date"], raw.info["bads"]) == (date, ["C3"])
    assert raw.info["chs"][0]["unit"] == force.info["chs"][0]["unit"]
    assert_array_equal(raw.info["chs"][0]["loc"], np.arange(12))
    assert_allclose(raw.get_montage().get_positions()["ch_pos"]["C3"], points["C3"])
    fz, ta = raw.get_data(["Fz1", "TA"])
    assert (fz.min(), fz.max()) == (0, 700)
    assert_allclose(ta[1500:9500], noise[0, :8000], rtol=1e-6)
    assert np.isnan(np.delete(ta, np.s_[1500:9500])).all()
    events = mne.find_events(raw, shortest_event=1)
    assert_array_equal(events[:, [0, 2]], [[3200, 3], [3801, 200]])
    found = [(a["description"], round(a["onset"] - 3, 3)) for a in raw.annotations]
    bad = "BAD_not_recorded"
    assert found == [
        *[(bad, 0), ("cue", 1), ("BAD_cable", 2.5)],
        *[(bad, 3), ("step", 5), (bad, 9.5)],
    ]
    assert raw.annotations.ch_names[2] == ("TA",)
    assert (len(force.annotations), force.info["sfreq"]) == (1, 100)


def test_sync_by_label_keeps_each_event_once():
    a, b = make({"a": np.zeros(3000)}, 100), make({"b": np.arange(3000.0)}, 100)
    b.crop(2)
    pulses = irregular(20) + 3
    a.annotations.append(pulses, 0, ["go"] * 20)
    b.annotations.append(pulses + 2.5, 0, ["go"] * 20)
    raw = ec.combine_raws([a, b], sync="go", sfreq=200)
    assert_allclose(raw.annotations.onset, pulses)
    assert_allclose(raw.get_data("b")[0, :3], [250, 250.5, 251])


def test_warnings_and_errors():
    a, b = make({"x": np.zeros(500)}, 100), make({"y": np.zeros(300)}, 100)
    with pytest.warns(RuntimeWarning, match="start together"):
        ec.combine_raws([a, b])
    with pytest.warns(RuntimeWarning, match="repeats the channel names"):
        assert ec.combine_raws([a, a]).ch_names == ["x", "x_2"]
    assert ec.combine_raws([a]).ch_names == ["x"]
    for options, message in [
        ({"offsets": [0, 1, 2]}, "3 offsets for 2"),
        ({"offsets": [0, np.nan]}, "finite"),
        ({"offsets": 250}, "does not overlap"),
        ({"offsets": 0, "sfreq": 0}, "above 0"),
        ({"sync": ["x"]}, "one name"),
        ({"sync": [None, "y"]}, "one name"),
        ({"sync": "z"}, "Unknown sync"),
        ({"sync": ["x", "y"]}, "no pulse"),
    ]:
        with pytest.raises(ec.InputError, match=message):
            ec.combine_raws([a, b], **options)
    with pytest.raises(ec.InputError, match="list of recordings"):
        ec.combine_raws(a)
    with pytest.raises(TypeError, match="Raw"):
        ec.combine_raws([a, "force.csv"])


@pytest.mark.parametrize("start", [-2.5, 0.014, 1.7e9])
def test_file_clock_survives(start):
    force = build_raw(Recording([Signal("Fz1", np.ones(300), 100, start, "N")]))
    eeg = build_raw(Recording([Signal("Cz", np.ones(768), 256, -7, "V", "eeg")]))
    raw = ec.combine_raws([force, eeg])
    assert clock_start(raw) == pytest.approx(start, abs=1e-6, rel=0)
