import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_emgcoh as ec
from mne_emgcoh._errors import InputError

SFREQ = 1000.0


def make(data, sfreq=SFREQ, **kwargs):
    info = mne.create_info(["TA", "MG"][: len(data)], sfreq, "emg")
    return mne.io.RawArray(np.array(data), info, **kwargs)


def envelope(centres, widths, heights, rest=0.02):
    t = np.arange(round((centres[-1] + centres[0]) * SFREQ)) / SFREQ
    u = (t[:, None] - centres) / widths
    return rest + (heights * np.cos(np.pi * u) ** 2 * (np.abs(u) < 0.5)).sum(axis=1)


def tone(shape):
    return shape * np.sin(2 * np.pi * 128 * np.arange(shape.size) / SFREQ)


def found(raw, channel="TA", **kwargs):
    marks = ec.mark_bursts(raw, channel, **kwargs).annotations
    return marks.onset[marks.description == "burst"] - raw.first_time


@pytest.mark.parametrize("rectify", [False, True])
def test_real_gastrocnemius_bursts_once_a_stride(shared, rectify):
    folder = shared / "data/gait"
    raw = make(pd.read_csv(folder / "treadmill_walk.csv").to_numpy()[:, 1:].T, 2000)
    strikes = pd.read_csv(folder / "treadmill_walk_events.csv")["onset"]
    times = found(ec.preprocess_emg(raw) if rectify else raw, "MG")
    assert_array_equal(np.histogram(times, strikes)[0], np.ones(55))
    # Tibialis also bursts in the stance of two strides.
    assert len(found(raw, "TA")) == 58
    assert len(found(raw, "TA", min_interval=0.75)) == 56


@pytest.mark.parametrize(
    ("pace", "duty"), [(0.4, 0.5), (1, 0.15), (1, 0.8), (2, 0.4), (5, 0.6)]
)
def test_strength_and_pace_may_vary(pace, duty):
    rng = np.random.default_rng(0)
    intervals = pace * np.geomspace(1.5, 0.7, 20) * rng.uniform(0.85, 1.15, 20)
    centres = intervals.cumsum()
    shape = envelope(centres, duty * intervals, 5 ** rng.uniform(-1, 0, 20))
    times = found(make([1e-9 * shape * rng.normal(size=shape.size)]))
    assert times.size == 20
    assert (np.abs(times - centres) < 0.2 * duty * intervals).all()


@pytest.mark.parametrize("rest", [0, 0.02])
def test_marks_are_at_the_peaks_and_replace_old_ones(rest):
    centres = np.array([1.0, 2.013, 3.207])
    raw = make([tone(envelope(centres, 0.4, 1, rest))], first_samp=500)
    raw.set_annotations(mne.Annotations([0.1, 0.2], 0, ["burst", "cue"]))
    assert_allclose(found(raw), centres, atol=0.002)
    assert ec.mark_bursts(raw, "TA").annotations.count() == {"burst": 3, "cue": 1}
    assert len(raw.annotations) == 2


def test_min_interval_keeps_the_stronger():
    centres = np.arange(1.0, 9)
    raw = make([tone(envelope(centres, 0.4, np.tile([0.6, 1], 4)))])
    assert_allclose(found(raw, min_interval=1.5), centres[1::2], atol=0.002)


def test_steady_or_flat_signal_has_no_bursts():
    noise = np.random.default_rng(0).normal(size=(1, 120000))
    broken = noise.copy()
    broken[0, 9000:9500], broken[0, 12000:13000] = np.nan, 0
    held = ec.simulate_hold(60, muscles="TA", seed=0)
    for raw in make(noise), make(broken), make(0 * noise), held:
        with pytest.raises(InputError, match="No bursts in 'TA'"):
            ec.mark_bursts(raw, "TA")


def test_measures_of_known_bursts():
    centres = np.array([1.0, 3.0, 5.5, 7.5])
    x = tone(envelope(centres, 1.0, 1, rest=1e-4))
    table = ec.burst_measures(ec.mark_bursts(make([x, 2 * x]), "TA"))
    ta, mg = (table[table["channel"] == name] for name in ("TA", "MG"))
    assert ta["burst"].tolist() == [0, 1, 2, 3]
    assert_allclose(ta["interval"], [np.nan, 2, 2.5, 2], atol=0.002)
    assert_allclose(ta["active_time"], 2 * np.arccos(0.3**0.5) / np.pi, atol=0.01)
    assert_allclose(ta["energy"], 3 / 16, rtol=0.1)
    assert_allclose(ta["power"] * ta["active_time"], ta["energy"], rtol=0.03)
    assert_allclose(mg["power"], 4 * ta["power"])


def test_spoilt_bursts_have_no_measures():
    x = tone(envelope(np.arange(1.0, 7), 0.5, 1))
    marked = ec.mark_bursts(make([x]), "TA").crop(0.9)
    marked[0, 2200:2210] = np.nan
    marked.annotations.append(5.1, 0.1, "BAD_kick")
    table = ec.burst_measures(marked)
    assert np.flatnonzero(table["power"].isna()).tolist() == [0, 2, 4]
    assert np.flatnonzero(table["interval"].isna()).tolist() == [0, 3, 5]


def test_bad_input():
    raw = ec.simulate_walking(4, seed=0)
    with pytest.raises(InputError, match="Did you mean 'MG'"):
        ec.mark_bursts(raw, "mg")
    with pytest.raises(InputError, match="min_interval must be above 0"):
        ec.mark_bursts(raw, "MG", min_interval=0)
    with pytest.raises(InputError, match="call mark_bursts"):
        ec.burst_measures(raw)
    raw.info["bads"] = ["MG"]
    with pytest.warns(RuntimeWarning, match="marked bad"):
        ec.mark_bursts(raw, "MG")
