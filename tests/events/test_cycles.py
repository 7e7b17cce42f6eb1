"""Cycles from triggers, angles and muscles."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal

import mne_emgcoh as ec

sim = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parents[1] / "benchmarks/simulated_cycles.py"))
)
STARTS = np.array([0.5, 1.3, 2.15, 2.9, 3.72, 4.5, 5.31, 6.1])


def found(x, kind="misc", **options):
    raw = ec.mark_cycles(sim.as_raw({"x": x}, kind), "x", **options)
    return sim.onsets(raw, "cycle")


def pulses(shape, starts=STARTS):
    x = np.zeros(7000)
    for first in np.rint(starts * 1000).astype(int):
        x[first : first + len(shape)] = shape
    return x


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


PULSES = {
    "one sample": [1],
    "12 ms": [1] * 12,
    "half the cycle": [1] * 420,
    "bouncing": [1, 0, 0, 1, 1, 0, *[1] * 150, 0, 0, 1, *[0] * 30, 1],
    "decaying": np.exp(-np.arange(100) / 15),
    "AC-coupled": np.r_[np.exp(-np.arange(30) / 4), -np.exp(-np.arange(30) / 4)],
}


@pytest.mark.parametrize("kind", ["misc", "emg"])
@pytest.mark.parametrize("name", PULSES)
def test_a_trigger_is_marked_where_its_pulse_begins(name, kind):
    x = 0.3 + 5 * pulses(PULSES[name]) + 0.05 * noise(7000)
    np.testing.assert_allclose(found(x, kind), STARTS, atol=1e-6)


@pytest.mark.parametrize("kind", ["misc", "stim"])
@pytest.mark.parametrize("name", ["one sample", "12 ms", "bouncing"])
@pytest.mark.parametrize("rest", [0, 1])
def test_either_polarity(name, kind, rest):
    x = np.abs(rest - pulses(PULSES[name]))
    np.testing.assert_allclose(found(x, kind), STARTS, atol=1e-6)


def test_a_filtered_pulse_and_one_artefact():
    x = np.convolve(pulses([1] * 12), signal.firwin(41, 100, fs=1000), "same")
    x[6700] = -30
    np.testing.assert_allclose(found(x + 0.01 * noise(7000)), STARTS, atol=0.002)


def test_a_trigger_on_a_drifting_level():
    x = pulses([1] * 12) + 0.6 * np.sin(np.arange(7000) / 1500) + 0.01 * noise(7000)
    np.testing.assert_allclose(found(x), STARTS, atol=1e-6)


def test_a_wrong_channel_type_or_a_drift_does_not_mislead():
    time = np.arange(12000) / 1000
    angle = -np.cos(2 * np.pi * (time - 0.2) / 1.5) + 0.3 * noise(time.size)
    np.testing.assert_allclose(
        found(angle, "emg"), 0.35 + 1.5 * np.arange(8), atol=0.06
    )
    emg = sim.simulate(sim.PEDALLING, 10, 0).get_data()[0]
    drifting = emg + np.linspace(0, 0.01, emg.size)
    np.testing.assert_allclose(found(drifting), found(emg, "emg"), atol=0.005)


def test_a_stim_channel_with_several_codes():
    x = pulses([2] * 5) + pulses([7] * 5, STARTS + 0.3)
    x[100] = 255
    with pytest.warns(RuntimeWarning, match="codes 2, 7, 255; .* code 2"):
        np.testing.assert_allclose(found(x, "stim"), STARTS, atol=1e-6)
    counter = pulses([1]) * pulses([1]).cumsum()
    np.testing.assert_allclose(found(counter, "stim"), STARTS, atol=1e-6)


@pytest.mark.parametrize("turn", [360, -360, 2 * np.pi])
@pytest.mark.parametrize("lowest", [0, -0.5])
def test_a_crank_is_marked_where_it_passes_zero(turn, lowest):
    rng = np.random.default_rng(0)
    _, _, done = sim.timeline(sim.PEDALLING, 20, rng, speed_up=2)
    time = np.arange(done.size) / 1000
    # It rests at half a turn, where the range from -180 degrees jumps to and fro.
    angle = np.sign(turn) * (done + 0.5) + 0.002 * noise(done.size)
    x = abs(turn) * ((angle - lowest) % 1 + lowest)
    true = np.interp(np.arange(20) + 0.5, done, time)
    np.testing.assert_allclose(found(x), true, atol=0.005)


def test_a_crank_that_rests_at_zero_and_a_blurred_jump():
    _, ends, done = sim.timeline(sim.PEDALLING, 20, np.random.default_rng(0), rest=4)
    x = (done + 0.002 * noise(done.size)) % 1
    times = found(np.convolve(x, np.ones(9) / 9, "same"))
    # Where it comes to rest, noise decides when it first passes zero.
    moving = np.delete(np.arange(20), [10, 19])
    assert times.size == 21
    np.testing.assert_allclose(times[1:][moving], ends[moving], atol=0.005)


@pytest.mark.parametrize("name", ["CHEWING", "ROWING", "REACHING"])
def test_an_oscillation_with_drift_noise_and_pauses(name):
    movement, rng = getattr(sim, name), np.random.default_rng(1)
    starts, _, done = sim.timeline(movement, 20, rng, rest=8)
    x = np.sin(np.pi * done) ** 2 * rng.uniform(0.8, 1.2, 21)[done.astype(int)]
    x += 0.05 * noise(x.size) + np.linspace(0, 2, x.size)
    times = found(40 * x - 100)
    assert times.size == 20
    # A sine is a tenth of the way up after 0.1 of its cycle, and half way after 0.25.
    np.testing.assert_allclose((times - starts) / movement.duration, 0.08, atol=0.1)


def test_a_knee_bends_twice_in_a_stride_and_is_marked_once():
    _, _, done = sim.timeline(sim.PEDALLING, 20, np.random.default_rng(0))
    knee = sum(
        height * np.exp(-(((done % 1 - at) / sd) ** 2) / 2)
        for at, sd, height in [(0.15, 0.06, 18), (0.7, 0.1, 60)]
    )
    knee[4000:4100] = np.nan
    times = found(knee)
    assert times.size == 20
    np.testing.assert_allclose(done[(1000 * times).astype(int)] % 1, 0.49, atol=0.03)


@pytest.mark.parametrize(
    ("movement", "count", "options", "muscle", "most"),
    [
        (sim.PEDALLING, 40, {"speed_up": 1.8, "rest": 10}, "A", 0.015),
        (sim.PEDALLING, 30, {}, "D", 0.02),  # two bursts in a cycle
        (sim.CHEWING._replace(duration=0.3), 30, {}, "A", 0.02),
        (sim.ROWING, 12, {}, "D", 0.1),  # two bursts, evenly spaced
        (sim.SIT_TO_STAND, 10, {}, "A", 0.1),
        (sim.REACHING, 10, {}, "A", 0.06),
    ],
)
def test_a_muscle_marks_every_cycle_once(movement, count, options, muscle, most):
    raw = sim.simulate(movement, count, 0, **options)
    times = sim.onsets(ec.mark_cycles(raw, muscle), "cycle")
    missed, spare, sd = sim.compare(times, sim.onsets(raw, "start"))
    assert (times.size, missed, spare) == (count, 0, 0)
    assert sd < most


def test_every_real_stride_is_found_from_one_muscle(shared):
    folder = shared / "data" / "gait"
    events = pd.read_csv(folder / "treadmill_walk_events.csv")["onset"].to_numpy()
    cases = [(ec.read_raw(folder / "treadmill_walk.csv"), events)]
    with np.load(folder / "running.npz") as run:
        for i in (1, 2):
            rows = dict(zip(run["names"].tolist(), run[f"emg{i}"], strict=True))
            cases.append((sim.as_raw(rows, "emg"), run[f"touchdown{i}"][:-1]))
    for raw, true in cases:
        for channel in [*raw.ch_names, raw.ch_names]:
            times = sim.onsets(ec.mark_cycles(raw, channel), "cycle")
            missed, spare, sd = sim.compare(times, true)
            assert (missed, spare) == (0, 0), channel
            assert sd < 0.025, channel


def test_nothing_is_marked_in_a_gap_of_the_emg():
    raw = sim.simulate(sim.PEDALLING, 30, 0)
    x, whole = raw.get_data()[0], sim.onsets(ec.mark_cycles(raw, "A"), "cycle")
    x[5000:8000], x[15000:18000] = np.nan, 0
    times = found(x, "emg")
    assert not ((abs(times - 6.4) < 1.2) | (abs(times - 16.4) < 1.2)).any()
    assert times.size >= 21
    assert np.median(np.abs(times[:, None] - whole).min(axis=1)) < 0.02


@pytest.mark.parametrize(
    ("kind", "x"),
    [pytest.param(k, x, id=name) for name, k, x in sim.without_cycles(15, 0)],
)
def test_a_channel_without_cycles_is_refused(kind, x):
    with pytest.raises(ec.InputError, match="No cycles were found in 'x'"):
        found(x, kind)


@pytest.mark.parametrize("source", ["auto", "trigger", "angle", "emg"])
@pytest.mark.parametrize(
    "x",
    [np.zeros(3000), np.full(3000, np.nan), noise(3000), np.arange(3000) // 1500],
    ids=["flat", "empty", "noise", "one step"],
)
def test_no_source_makes_cycles_of_nothing(x, source):
    with pytest.raises(ec.InputError, match="No cycles were found"):
        found(x, source=source)


def test_marks_replace_their_own_label_in_a_cropped_copy():
    raw = sim.as_raw({"x": pulses([1] * 12)})
    raw.set_annotations(mne.Annotations([2, 3], 0, ["turn", "note"])).crop(1)
    marked = ec.mark_cycles(raw, "x", label="turn")
    np.testing.assert_allclose(sim.onsets(marked, "turn"), STARTS[1:] - 1, atol=1e-6)
    assert sim.onsets(marked, "note") == pytest.approx([2])
    assert len(raw.annotations) == 2


@pytest.mark.parametrize(
    ("channel", "options", "message"),
    [
        ("y", {}, "Unknown channel"),
        ([], {}, "channel must be"),
        (0, {}, "channel must be"),
        (["x", "z"], {}, "Only muscles can be combined"),
        ("x", {"source": "force"}, "Unknown source"),
        ("x", {"label": ""}, "label must be"),
        ("x", {"label": "badminton"}, "fault in the recording"),
    ],
)
def test_bad_arguments(channel, options, message):
    raw = sim.as_raw({"x": pulses([1] * 12), "z": noise(7000)})
    with pytest.raises(ec.InputError, match=message):
        ec.mark_cycles(raw, channel, **options)
