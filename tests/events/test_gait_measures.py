import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_emgcoh as ec

PELVIS = [f"{side}{part}" for side in "RL" for part in ("ASI", "PSI")]
WINDOWS = {"before": (-0.4, -0.05), "after": (0.05, 0.4)}


def test_against_the_files_own_analysis(c3d):
    """The expected values are in the ANALYSIS group that Vicon Nexus wrote."""
    first = ec.gait_measures(c3d["overground_14emg"]).query("stride == 0")
    assert list(first.side) == ["right", "left"]
    assert_allclose(first.cadence, [110.092, 113.208], atol=1e-3)
    assert_allclose(
        100 * first.stance_time / first.stride_time, [59.633, 63.208], atol=1e-3
    )
    assert_allclose(first.stride_length, [1.173, 1.175], atol=0.003)


def test_markers_and_pressure_agree(c3d):
    raw = c3d["overground_14emg"]
    plates = raw.copy().pick([n for n in raw.ch_names if n[:2] in ("Fz", "CO")])
    assert ec.gait_measures(plates).stride_length[0] == pytest.approx(1.173, abs=0.03)


@pytest.mark.parametrize("name", ["overground_14emg", "overground_1080hz"])
@pytest.mark.parametrize("without", ["", "TOE"])
def test_a_moving_floor_changes_no_length(c3d, name, without):
    """Seen from a frame that moves along, a real overground walk is on a treadmill."""
    raw = c3d[name].copy()
    expected = ec.gait_measures(raw)
    along = [name for name in raw.ch_names if name.endswith("_x")]
    raw[along] = raw.get_data(along) - 1.15 * raw.times
    raw.info["bads"] = [name for name in along if name[1:4] == without]
    table = ec.gait_measures(raw)
    assert_allclose(table.stride_length, expected.stride_length, rtol=0.015)
    assert_allclose(table.step_width, expected.step_width, atol=0.002)


def test_treadmill(belt_walk):
    table = ec.gait_measures(belt_walk, "right")
    assert_allclose(table.stride_length, 1.32, rtol=0.03)  # the belt's speed is found
    table = ec.gait_measures(belt_walk, "right", belt_speed=1.2)
    assert_allclose(table.stride_length, 1.2 * table.stride_time, atol=0.005)
    assert_allclose(table.swing_time, 0.4 * table.stride_time, atol=0.002)
    turn = np.linspace(0, 2 * np.pi, 2000)
    path = [0.02 * np.sin(turn), 0.02 * np.cos(2 * turn)]
    expected = np.linalg.norm(np.diff(path), axis=0).sum()
    assert_allclose(table.com_path_length, expected, rtol=0.005)
    plates = belt_walk.pick([n for n in belt_walk.ch_names if n[-2] != "_"])
    table = ec.gait_measures(plates, "right", belt_speed=1.2)
    assert_allclose(table.stride_length, 1.2 * table.stride_time, atol=0.015)
    assert_allclose(table.step_width, 0.16, atol=0.002)
    assert ec.gait_measures(plates).stride_length.isna().all()


def test_heel_strikes_alone(belt_walk):
    raw = belt_walk.pick("emg").set_annotations(mne.Annotations(2.2, 0.1, "BAD_"))
    with pytest.raises(ec.InputError, match="No heel strikes"):
        ec.gait_measures(raw)
    raw = ec.mark_gait_events(raw, "left", [1, 2, 3, 5, 6])
    table = ec.gait_measures(raw)
    assert list(table.good) == [True, False, False, True]
    assert table.cadence[0] == 120
    assert (
        table[["stance_time", "stride_length", "com_path_length"]].isna().all(axis=None)
    )
    assert ec.gait_measures(raw, belt_speed=1.5).stride_length[0] == 1.5
    with pytest.raises(ec.InputError, match="m/s"):
        ec.gait_measures(raw, belt_speed=-1)
    with pytest.raises(ec.InputError, match="No pelvis"):
        ec.com_distance(raw, raw, "left")


@pytest.mark.parametrize("speed", [0, 1.2])
def test_com_distance(belt_walk, speed):
    walks = [belt_walk.copy(), belt_walk.copy()]
    for raw, way, sway in zip(walks, (1, -1 if speed else 1), (1, 2), strict=True):
        for name in [*PELVIS, "RHEE", "LHEE"]:
            x, y = raw.get_data([f"{name}_x", f"{name}_y"])
            raw[f"{name}_x"] = way * (x + speed * raw.times) + sway
            raw[f"{name}_y"] = way * sway * y
    # Doubling a sway of 2 cm adds a sine, whose mean size is 2 / pi of that.
    assert ec.com_distance(*walks, "right") == pytest.approx(0.04 / np.pi, rel=0.02)
    if speed:
        with pytest.raises(ec.InputError, match="treadmill"):
            ec.com_distance(walks[0], belt_walk, "right")


def tone(gain):
    """Give 100 Hz at an amplitude of 3 after each heel strike and 1 before it."""
    t = np.arange(20_000) / 2000
    size = gain * (2 + np.tanh(12 * np.sin(2 * np.pi * (t - 0.2))))
    noise = np.random.default_rng(0).normal(0, 1e-4, t.size)
    data = 1e-4 * (size * np.sin(2 * np.pi * 101 * t) + noise)
    raw = mne.io.RawArray([data], mne.create_info(["TA"], 2000.0, "emg"))
    return ec.mark_gait_events(raw, "left", np.arange(10) + 0.2)


def test_amplitude():
    raw = tone(1)
    raw.annotations.append(3.3, 0.1, "BAD_")
    table = ec.emg_amplitude(raw, "left", WINDOWS, reference=tone(2))
    means = table.groupby("window")[["rms", "rms_percent"]].mean()
    assert_allclose(means, [[3e-4, 50], [1e-4, 100 / 6]], rtol=0.01)
    lost = table[~table.good]
    assert lost[["stride", "window"]].to_numpy().tolist() == [
        [0, "before"],
        [3, "after"],
    ]
    own = ec.emg_amplitude(raw, "left", WINDOWS, picks="TA")
    assert_allclose(own.rms_percent, 2 * table.rms_percent, rtol=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"windows": (0, 1)}, "must map"),
        ({"windows": {"a": 1}}, "must map"),
        ({"windows": {"a": (50, 400)}}, "in s"),
        ({"windows": {"a": (0.4, 0.1)}}, "above"),
        ({"picks": ["Fz1"]}, "Unknown channel"),
        ({"picks": []}, "empty"),
    ],
)
def test_amplitude_arguments(belt_walk, options, message):
    with pytest.raises(ec.InputError, match=message):
        ec.emg_amplitude(belt_walk, "left", **{"windows": WINDOWS} | options)


def test_amplitude_needs_like_unrectified_emg(belt_walk):
    with pytest.raises(ec.InputError, match="rectified already"):
        ec.emg_amplitude(ec.preprocess_emg(belt_walk), "left", WINDOWS)
    other = belt_walk.copy()
    other.info["chs"][0]["unit"] = mne.io.constants.FIFF.FIFF_UNIT_NONE
    with pytest.raises(ec.InputError, match="another unit"):
        ec.emg_amplitude(belt_walk, "left", WINDOWS, reference=other)
