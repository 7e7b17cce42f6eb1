"""Gait events from a gyroscope: a real one on a shoe, and ones derived from markers."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

import mne_emgcoh as ec
from mne_emgcoh.events._marks import gait_times, offsets

RATE = 204.8
KINDS = ("heel_strike", "toe_off")


@pytest.fixture(scope="module")
def shoe(shared):
    """Give the real accelerometer, gyroscope and labelled events."""
    data = pd.read_csv(shared / "data/gait/foot_imu.csv").to_numpy().T
    table = pd.read_csv(shared / "data/gait/foot_imu_events.csv")
    labels = [table.onset[table.description == f"{k}/left"].to_numpy() for k in KINDS]
    return data[1:4], data[4:], labels


def as_raw(data, rate=RATE, names="abcdef"):
    return mne.io.RawArray(data, mne.create_info(list(names)[: len(data)], rate))


def events(data, rate=RATE):
    raw = as_raw(data, rate)
    marked = ec.mark_gait_from_imu(raw, {"left": raw.ch_names})
    assert not len(raw.annotations)
    return [gait_times(marked, kind, "left") for kind in KINDS]


def share_found(found, labels):
    return min(
        np.mean(np.abs(offsets(true, ours)) < 0.04)
        for true, ours in zip(labels, found, strict=True)
    )


def test_real_shoe_with_standing_and_turns(shoe):
    _, gyro, labels = shoe
    found = events(gyro)
    assert share_found(found, labels) >= 0.95
    assert np.abs(offsets(found[0], labels[0])).max() < 0.04
    standing = np.tile(gyro[:, -400:], 100)
    assert_allclose(events(np.hstack([gyro, standing]))[0], found[0], atol=0.003)


@pytest.mark.parametrize("seed", range(12))
def test_mounting_unit_and_bias_do_not_matter(shoe, seed):
    rng, gyro = np.random.default_rng(seed), shoe[1]
    turn = stats.special_ortho_group.rvs(3, random_state=rng) * (-1) ** seed
    scale = (np.pi / 180, 1, 16.4, 10 ** rng.uniform(-6, 3))[seed // 3]
    changed = scale * (turn @ gyro + rng.normal(0, 30, (3, 1)))
    assert_allclose(events(changed), events(gyro), atol=1e-6)


@pytest.mark.parametrize(
    "kind", ["held", "slow", "clipped", "counts", "one axis", "lost samples"]
)
def test_poorer_sensors(shoe, kind):
    _, gyro, labels = shoe
    times = np.arange(gyro.shape[1]) / RATE
    ticks = np.floor(np.arange(0, times[-1], 1 / 2000) * 148.15) / 148.15
    data, rate = {
        "held": (np.array([np.interp(ticks, times, x) for x in gyro]), 2000),
        "slow": (gyro[:, ::4], RATE / 4),
        "clipped": (gyro.clip(-250, 250), RATE),
        "counts": (np.round(16.4 * gyro) + 32768, RATE),
        "one axis": (gyro[1:2], RATE),
        "lost samples": (np.where(np.arange(times.size) % 9, gyro, np.nan), RATE),
    }[kind]
    assert share_found(events(data, rate), labels) >= 0.95


def test_gaps_crops_and_joins(shoe):
    gyro = shoe[1].copy()
    whole = events(gyro)[0]
    parts = [as_raw(gyro).crop(*span) for span in ((5, 9.45), (20, 30))]
    joined = ec.mark_gait_from_imu(mne.concatenate_raws(parts), {"left": list("abc")})
    first, second = (
        whole[(whole > 5.3) & (whole < 9.4)],
        whole[(whole > 20) & (whole < 30)],
    )
    expected = np.r_[first - 5, second - 20 + 4.453]
    assert_allclose(gait_times(joined, KINDS[0], "left"), expected, atol=0.01)
    gyro[0, round(8.3 * RATE) : round(8.8 * RATE)] = np.nan
    with pytest.warns(RuntimeWarning, match="gaps in"):
        strikes = events(gyro)[0]
    assert_allclose(strikes, whole[np.abs(whole - 8.5) > 0.2], atol=0.005)


def segment_rotation(raw, upper, lower):
    """Give the angular velocity of the line between two markers."""
    line = np.subtract(
        *(raw.get_data([f"{m}_{a}" for a in "xyz"]) for m in (upper, lower))
    )
    seen = np.isfinite(line).all(axis=0)
    line = np.array([np.interp(raw.times, raw.times[seen], x[seen]) for x in line])
    sos = signal.butter(2, 15, fs=raw.info["sfreq"], output="sos")
    line = signal.sosfiltfilt(sos, line / np.linalg.norm(line, axis=0))
    return np.cross(line, np.gradient(line, raw.times, axis=1), axis=0)


@pytest.mark.parametrize("segment", [("KNE", "ANK"), ("HEE", "TOE")])
@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("treadmill_crossovers", 0.03),
        ("overground_14emg", 0.055),
        ("overground_1080hz", 0.065),
    ],
)
def test_both_legs_derived_from_real_markers(c3d, name, limit, segment):
    truth = c3d[name]
    data = [segment_rotation(truth, *(s + m for m in segment)) for s in "RL"]
    raw = as_raw(np.vstack(data), truth.info["sfreq"])
    marked = ec.mark_gait_from_imu(raw, {"right": list("abc"), "left": list("def")})
    for side in ("right", "left"):
        for kind, most in zip(KINDS, (limit, 0.04), strict=True):
            true = gait_times(truth, kind, side)
            # The recording must hold the whole swing.
            after = 0.15 if kind == "heel_strike" else 0.4
            true = true[(true > 0.3) & (true < raw.times[-1] - after)]
            ours = gait_times(marked, kind, side)
            assert np.abs(offsets(true, ours)).max() < most
            assert np.diff(ours).min() > 0.9


def drawn(phases, values, stride):
    """Give 20 simulated strides, each with its heel strike at phase 0."""
    phase = (np.arange(round(20 * stride * RATE)) / RATE / stride + 0.3) % 1
    noise = np.random.default_rng(0).normal(0, 3, (3, phase.size))
    return np.outer([0.6, -0.8, 0], np.interp(phase, phases, values)) + noise


def test_a_slow_dropped_foot_without_a_heel_rocker():
    gyro = drawn([0, 0.55, 0.68, 0.74, 0.8, 0.96, 1], [0, 0, -160, 0, 76, 76, 0], 2.2)
    assert_allclose(events(gyro)[0], 2.2 * (np.arange(20) + 0.7), atol=0.04)


def test_a_running_shank_is_marked_with_a_warning():
    phases = [0, 0.08, 0.23, 0.3, 0.45, 0.55, 0.78, 0.93, 1]
    gyro = drawn(phases, [-380, -420, -50, -30, -430, 0, 600, 0, -380], 0.7)
    with pytest.warns(RuntimeWarning, match="as in running"):
        strikes = events(gyro)[0]
    assert_allclose(strikes, 0.7 * (np.arange(20) + 0.7), atol=0.04)


@pytest.mark.parametrize(
    "kind",
    ["standing", "turn", "wrong axis", "flat", "empty", "sway", "tremor", "drift"],
)
def test_no_steps(shoe, kind):
    gyro, noise = shoe[1], np.random.default_rng(0).normal(size=(3, 6000))
    wave = 2 * np.pi * np.arange(6000) / RATE
    data = {
        "standing": gyro[:, -400:],
        "turn": gyro[:, 3370:3850],
        "wrong axis": gyro[:1],
        "flat": 0 * noise,
        "empty": np.nan * noise,
        "sway": noise + 20 * np.sin(0.8 * wave),
        "tremor": noise + 20 * np.sin(5 * wave),
        "drift": noise.cumsum(axis=1),
    }[kind]
    with pytest.raises(ec.InputError, match="No steps in 'a'"):
        events(data)


@pytest.mark.parametrize("scale", [1, 1 / 9.81, 417])
def test_an_accelerometer_is_told_by_its_signal(shoe, scale):
    with pytest.raises(ec.InputError, match="gravity, an accelerometer"):
        events(scale * shoe[0])
    with pytest.warns(RuntimeWarning, match="as jerky as an accelerometer"):
        events(scale * signal.detrend(shoe[0]))


@pytest.mark.parametrize("name", ["acc_x", "ShankAccX", "TA: ACC.X 1", "X (m/s^2)"])
def test_an_accelerometer_is_told_by_its_name(shoe, name):
    with pytest.raises(ec.InputError, match="names, an accelerometer"):
        ec.mark_gait_from_imu(as_raw(shoe[1][1:2], names=[name]), {"left": name})


def test_bad_channels_argument(shoe):
    raw = as_raw(np.vstack([shoe[1], -shoe[1]]))
    for channels, message in (
        (["a", "b"], "Give channels="),
        ({"left": ["a", "q"]}, "Unknown channel"),
        ({"left": list("abcd")}, "only the three axes"),
        ({"left": "b", "right": "b"}, "named twice"),
    ):
        with pytest.raises(ec.InputError, match=message):
            ec.mark_gait_from_imu(raw, channels)
    with pytest.warns(RuntimeWarning, match="different legs"):
        ec.mark_gait_from_imu(raw, {"left": list("abc"), "right": list("def")})
    with pytest.raises(ec.InputError, match="too low"):
        events(shoe[1][:, ::10], RATE / 10)
