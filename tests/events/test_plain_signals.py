"""Events from forces and markers that are drawn by formula."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_emgcoh as ec

T = np.arange(12000) / 1000
BELTS = {"right": "R", "left": "L"}
SHAPES = {"square": np.ones_like, "sine": lambda p: np.sin(np.pi * p)}


def foot(first, stride, duty, shape="square", peak=700):
    phase = (T - first) % stride / (duty * stride)
    return peak * SHAPES[shape](phase) * (phase < 1)


def as_raw(**signals):
    info = mne.create_info(list(signals), 1000.0)
    return mne.io.RawArray(np.array(list(signals.values())), info)


def times(raw, label):
    return raw.annotations.onset[raw.annotations.description == label] - raw.first_time


def check_strikes(raw, first, stride, atol=0.012):
    for side, start in (("right", first), ("left", first + stride / 2)):
        expected = np.arange(start, 12, stride)
        assert_allclose(times(raw, f"heel_strike/{side}"), expected, atol=atol)


def test_a_run_that_starts_in_flight_has_no_crossover():
    right, left = (foot(t, 0.7, 0.3, "sine", 1800) for t in (0.05, 0.4))
    raw = as_raw(R=right, L=left)
    check_strikes(ec.mark_gait_from_force(raw, BELTS), 0.05, 0.7)
    twice = mne.concatenate_raws([raw.copy().crop(0, 6.299) for _ in range(2)])
    assert (
        "BAD_crossover" not in ec.mark_gait_from_force(twice, BELTS).annotations.count()
    )


@pytest.mark.parametrize(("stop", "start"), [(6.33, 0.1), (5.86, 0.5), (6.6, 0.99)])
def test_a_step_is_not_judged_by_the_trial_beyond_a_join(stop, start):
    raw = as_raw(R=foot(0.3, 1.2, 0.6, "sine"), L=foot(0.9, 1.2, 0.6, "sine"))
    joined = mne.concatenate_raws([raw.copy().crop(0, stop), raw.copy().crop(start)])
    marked = ec.mark_gait_from_force(joined, BELTS)
    assert "BAD_crossover" not in marked.annotations.count()


@pytest.mark.parametrize("channels", ["Fz", None])
def test_a_slow_jog_on_one_belt_alternates_the_feet(channels):
    raw = as_raw(Fz=foot(0.15, 0.52, 0.75, "sine", 1500))
    check_strikes(
        ec.mark_gait_from_force(raw, channels, first_foot="right"), 0.15, 1.04
    )


def test_flat_topped_walking_on_one_belt_alternates_the_feet():
    raw = as_raw(Fz=foot(0.35, 1.2, 0.6) + foot(0.95, 1.2, 0.6))
    with pytest.warns(RuntimeWarning, match="no centre of pressure|near the start"):
        raw = ec.mark_gait_from_force(raw, "Fz", first_foot="right")
    check_strikes(raw, 0.35, 1.2, atol=0.015)


def test_one_foots_belt_is_not_shared_between_the_feet():
    raw = as_raw(Fz=foot(0.3, 1.2, 0.6))
    raw = ec.mark_gait_from_force(raw, "Fz", first_foot="right")
    assert_allclose(times(raw, "heel_strike/right"), np.arange(0.3, 12, 1.2), atol=2e-3)


def test_a_single_belt_that_peaks_in_mid_stance_is_refused():
    raw = as_raw(Fz=foot(0.3, 1.1, 0.62, "sine") + foot(0.85, 1.1, 0.62, "sine"))
    with pytest.raises(ec.InputError, match="does not show the heel strikes"):
        ec.mark_gait_from_force(raw, "Fz", first_foot="right")


def test_a_force_read_upside_down_gives_a_warning():
    with pytest.warns(RuntimeWarning, match="stance and swing may be swapped"):
        ec.mark_gait_from_force(as_raw(R=foot(0.3, 1.2, 0.6) - 800), {"right": "R"})


@pytest.mark.parametrize("stop", [11.55, 11.77])
def test_a_crossover_cut_by_the_end_has_no_heel_strike(shared, stop):
    raw = ec.read_raw(shared / "data/gait/treadmill_crossovers.c3d")
    raw.pick(["Fz1", "Fz2"]).crop(3, stop)
    marked = ec.mark_gait_from_force(raw, {"left": "Fz1", "right": "Fz2"})
    ours, stored = times(marked, "heel_strike/right"), times(raw, "Right Foot Strike")
    assert ours.size > 3
    assert np.abs(ours[:, None] - stored).min(axis=1).max() < 0.025


@pytest.mark.parametrize("span", [(7.4, 11.77), (7.42, 11.28), (8.15, 11.96)])
@pytest.mark.filterwarnings("ignore:With under 4 steps")
def test_a_few_steps_that_all_cross_give_no_late_toe_off(shared, span):
    raw = ec.read_raw(shared / "data/gait/treadmill_crossovers.c3d")
    raw.pick(["Fz1", "Fz2"]).crop(*span)
    marked = ec.mark_gait_from_force(raw, {"left": "Fz1", "right": "Fz2"})
    ours, stored = times(marked, "toe_off/left"), times(raw, "Left Foot Off")
    assert "BAD_crossover" in marked.annotations.count()
    assert (np.abs(ours[:, None] - stored).min(axis=1) < 0.025).all()


@pytest.mark.parametrize("angle", [0.8, 2.5])
def test_heels_alone_on_a_treadmill_that_stands_askew(angle):
    signals = {}
    for name, first in (("RHEE", 0.3), ("LHEE", 0.9)):
        phase = 2 * np.pi * (T - first) / 1.2
        signals[f"{name}_x"] = 0.3 * np.cos(phase) * np.cos(angle)
        signals[f"{name}_y"] = 0.3 * np.cos(phase) * np.sin(angle)
        signals[f"{name}_z"] = 0.05 + 0.08 * np.maximum(-np.sin(phase), 0)
    check_strikes(ec.mark_gait_from_markers(as_raw(**signals)), 0.3, 1.2)
