import mne
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import mne_emgcoh as ec

STEMS = [side + part for side in "RL" for part in ("HEE", "TOE", "ASI", "PSI")]


@pytest.mark.parametrize(
    ("name", "strike"),
    [
        ("treadmill_crossovers", 0.04),
        ("overground_14emg", 0.065),
        ("overground_1080hz", 0.075),
    ],
)
def test_real_markers(c3d, event_errors, name, strike):
    raw = c3d[name]
    marked = ec.mark_gait_from_markers(raw)
    assert np.abs(event_errors(marked, raw, ["heel_strike"])).max() < strike
    # Every stored toe-off, bar one at the very start, has one of ours.
    offs = np.abs(event_errors(marked, raw, ["toe_off"]))
    stored = sum("Off" in label for label in raw.annotations.description)
    assert (offs < 0.016).sum() >= stored - 1


@pytest.mark.parametrize("angles", [(0, 0), (180, 0), (40, 0), (100, -90)])
@pytest.mark.parametrize("speed", [0, 1.2])
@pytest.mark.parametrize("without", ["", "TOE"])
def test_any_direction(belt_walk, event_errors, angles, speed, without):
    turn = Rotation.from_euler("zx", angles, degrees=True).as_matrix()
    rng = np.random.default_rng(0)
    for stem in STEMS:
        names = [f"{stem}_{axis}" for axis in "xyz"]
        xyz = belt_walk.get_data(names) + np.outer([speed, 0, 0], belt_walk.times)
        belt_walk[names] = turn @ xyz + rng.normal(0, 0.001, xyz.shape)
    raw = belt_walk.copy().set_annotations(None)
    raw.info["bads"] = [name for name in raw.ch_names if name[1:4] == without]
    marked = ec.mark_gait_from_markers(raw)
    errors = event_errors(marked, belt_walk)
    assert errors.size >= len(belt_walk.annotations) // (2 if without else 1) - 2
    assert np.abs(errors).max() < 0.015
    table = ec.gait_measures(marked, belt_speed=1.2)
    assert table.stride_length.mean() == pytest.approx(1.32, abs=0.02)
    assert table.step_width.mean() == pytest.approx(0.16, abs=0.005)


def test_names_and_gaps(belt_walk, event_errors):
    new = {"RHEE": "R.Heel", "LHEE": "L_FCC", "RTOE": "RMT2", "LTOE": "M7"}
    belt_walk.rename_channels(lambda name: new.get(name[:4], name[:4]) + name[4:])
    belt_walk["RASI_x", 5000:9000] = np.nan
    belt_walk["R.Heel_x", 1900:1980] = np.nan
    marked = ec.mark_gait_from_markers(belt_walk, {"left_toe": "M7"})
    count = event_errors(marked, belt_walk).size
    assert count >= len(belt_walk.annotations) - 1
    belt_walk["L_FCC_y", 4200:5200] = np.nan
    with pytest.warns(RuntimeWarning, match="gaps may hide.*left heel"):
        marked = ec.mark_gait_from_markers(belt_walk, {"left_toe": "M7"})
    errors = event_errors(marked, belt_walk)
    assert errors.size == count - 1
    assert np.abs(errors).max() < 0.015


def test_markers_that_will_not_do(belt_walk, event_errors):
    feet = belt_walk.copy().pick([n for n in belt_walk.ch_names if "SI_" not in n])
    assert np.abs(event_errors(ec.mark_gait_from_markers(feet), feet)).max() < 0.03
    feet["RHEE_x"] = feet.times
    with pytest.raises(ec.InputError, match="pelvis"):
        ec.mark_gait_from_markers(feet)
    with pytest.raises(ec.InputError, match="marker role"):
        ec.mark_gait_from_markers(belt_walk, {"heel": "RHEE"})
    with pytest.raises(ec.InputError, match="must be a dict"):
        ec.mark_gait_from_markers(belt_walk, ["RHEE"])
    belt_walk[:] = belt_walk.get_data(stop=1)
    with pytest.raises(ec.InputError, match="take no step"):
        ec.mark_gait_from_markers(belt_walk)


def switches(*rows):
    names = ["heel", "toe"][: len(rows)]
    return mne.io.RawArray(np.array(rows, float), mne.create_info(names, 1000.0))


@pytest.mark.parametrize(
    ("up", "down", "contact"),
    [(0, 1000, "high"), (5, 0, "low"), (-2e-3, -1e-3, "high")],
)
def test_switch_with_bounce(up, down, contact):
    phase = (np.arange(5000) + 200) % 1000
    closed = (phase < 600) & ~np.isin(phase, [2, 3, 7, 8, 300, 590, 596]) | (
        phase == 800
    )
    noise = np.random.default_rng(0).normal(0, 0.04, phase.size)
    raw = switches(up + (down - up) * (closed + noise))
    marked = ec.mark_gait_from_switches(raw, {"left": "heel"}, contact=contact)
    assert marked.annotations.onset == pytest.approx(
        np.sort(np.r_[np.arange(5) + 0.4, np.arange(5) + 0.8])
    )
    assert marked.annotations.description[0] == "toe_off/left"


def test_heel_and_toe_switches():
    phase = (np.arange(5000) + 200) % 1000
    raw = switches(phase < 350, (phase > 150) & (phase < 600))
    marked = ec.mark_gait_from_switches(raw, {"right": ["heel", "toe"]})
    assert ec.gait_measures(marked).stance_time.to_numpy() == pytest.approx(0.6)
    with pytest.warns(RuntimeWarning, match="less than half"):
        ec.mark_gait_from_switches(raw, {"right": "heel"})
    with pytest.raises(ec.InputError, match="No foot lands"):
        ec.mark_gait_from_switches(raw.crop(0, 0.5), {"right": "heel"})


@pytest.mark.parametrize(
    ("name", "channel"),
    [
        ("overground_1080hz", "LeftFootSwitch"),
        ("overground_1080hz", "RightFootSwitch"),
        ("overground_14emg", "Voltage.FootswitchA"),
        ("overground_14emg", "Voltage.15"),
        ("overground_14emg", "Voltage.RTA"),
    ],
)
def test_noise_is_no_switch(c3d, name, channel):
    with pytest.raises(ec.InputError, match="flat or holds noise"):
        ec.mark_gait_from_switches(c3d[name], {"left": channel})
