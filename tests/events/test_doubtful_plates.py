"""Idle plates, large offsets and a belt without its neighbour."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_emgcoh as ec
from mne_emgcoh.events._contacts import pressure_path
from mne_emgcoh.events._marks import gait_times, offsets

T = np.arange(10_000) / 1000
STEPS = np.arange(0.75, 9.7, 0.35)


def plates(*forces):
    noise = np.random.default_rng(0).normal(0, 2, np.shape(forces))
    names = [f"Fz{i + 1}" for i in range(len(forces))]
    return mne.io.RawArray(forces + noise, mne.create_info(names, 1000.0))


@pytest.mark.parametrize("other", ["idle", "offset", "two idle", "strays", "shared"])
def test_a_run_on_one_belt_beside_another_plate(other):
    steps = 1600 * np.sin(np.pi * ((T - STEPS[:, None]) / 0.23).clip(0, 1))
    total, stray = steps.sum(axis=0), steps[6] + 0.5 * steps[15]
    forces = {
        "idle": (0 * T, total),
        "offset": (-total, 400 + 0 * T),
        "two idle": (0 * T, total, 0 * T),
        "strays": (total - stray, stray),
        "shared": (0.6 * total, 0.4 * total),
    }[other]
    with pytest.raises(ec.InputError, match="bears both feet.*first_foot"):
        ec.mark_gait_from_force(plates(*forces))
    marked = ec.mark_gait_from_force(plates(*forces), first_foot="left")
    for side, true in (("left", STEPS[::2]), ("right", STEPS[1::2])):
        assert_allclose(gait_times(marked, "heel_strike", side), true, atol=0.01)


def test_a_real_walk_on_one_belt_beside_another_plate(c3d, event_errors):
    truth = c3d["treadmill_crossovers"]
    raw = truth.copy().pick(["Fz1", "COPx1", "COPy1", "Fz2"]).set_annotations(None)
    raw["Fz1"] = truth.get_data(["Fz1", "Fz2"]).sum(0)
    raw[["COPx1", "COPy1"]] = pressure_path(truth, ["Fz1", "Fz2"])
    raw["Fz2"] = 0
    errors = event_errors(ec.mark_gait_from_force(raw, first_foot="right"), truth)
    assert errors.size >= 41
    assert np.abs(errors).max() < 0.035
    raw["Fz2", 5000:5400] = 200
    with pytest.warns(RuntimeWarning, match="'Fz2' is stepped on at 5"):
        ec.mark_gait_from_force(raw, first_foot="right")
    raw["Fz2"] = raw.get_data("Fz1")
    with pytest.raises(ec.InputError, match="never empty"):
        ec.mark_gait_from_force(raw, first_foot="right")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("offset", [0, -400, -700, -5000, 5000])
@pytest.mark.parametrize("starts", [[4.0], [1.0, 7.0]])
def test_a_flat_topped_step_with_any_offset(sign, offset, starts):
    force = sum(700.0 * ((start <= T) & (start + 0.7 > T)) for start in starts)
    marked = ec.mark_gait_from_force(plates(sign * (force + offset)), {"left": "Fz1"})
    assert_allclose(gait_times(marked, "heel_strike", "left"), starts, atol=0.012)


@pytest.mark.parametrize("offset", [-700, -5000])
@pytest.mark.filterwarnings("ignore:With under 4 steps")
def test_a_trial_too_short_to_show_the_sign_warns(offset):
    raw = plates(700.0 * ((T > 0.8) & (T < 1.5)) + offset).crop(0, 2.3)
    with pytest.warns(RuntimeWarning, match="stance and swing may be swapped"):
        ec.mark_gait_from_force(raw, {"left": "Fz1"})


@pytest.mark.parametrize("span", [(6.55, 11.55), (4.91, 11.68), (5.21, 11.51)])
def test_a_lone_belt_drops_a_cut_crossover(c3d, span):
    raw = c3d["treadmill_crossovers"].copy().pick(["Fz2"]).crop(*span)
    marked = ec.mark_gait_from_force(raw, {"right": "Fz2"})
    ours, true = (gait_times(x, "heel_strike", "right") for x in (marked, raw))
    assert ours.size >= 3
    assert np.abs(offsets(ours, true)).max() < 0.025
