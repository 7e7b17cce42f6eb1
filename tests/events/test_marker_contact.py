"""Marker events at the moment of contact, and analyze's choice of their source."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import interpolate
from scipy.spatial.transform import Rotation

import mne_emgcoh as ec
from mne_emgcoh.analysis.prepare._gait_events import with_gait_events
from mne_emgcoh.events._marks import gait_times, offsets

KEYS = [(k, s) for k in ("heel_strike", "toe_off") for s in ("right", "left")]
STRIDE, STANCE = 0.7, 0.24
# A simulated runner's markers: seconds from contact, and metres.
FORWARD = [-0.05, 0, 0.1, 0.24, 0.34, 0.5], [0.35, 0.29, -0.05, -0.52, -0.66, -0.15]
HEIGHTS = {
    "rearfoot": {
        "HEE": ([-0.1, 0, 0.1, 0.24, 0.4], [0.13, 0.05, 0.05, 0.25, 0.5]),
        "TOE": ([-0.04, 0.05, 0.19, 0.24, 0.38], [0.12, 0.03, 0.03, 0.065, 0.25]),
    },
    "forefoot": {
        "HEE": ([-0.1, 0, 0.07, 0.24, 0.4], [0.17, 0.1, 0.06, 0.25, 0.5]),
        "TOE": ([-0.07, 0.015, 0.19, 0.24, 0.38], [0.09, 0.03, 0.03, 0.065, 0.25]),
    },
}


def runner(style, slope=0, rate=120):
    times, channels = np.arange(6 * rate) / rate, {}

    def path(knots, lag):
        at = np.add.outer(STRIDE * np.arange(-1, 11), knots[0]).ravel() + lag
        return interpolate.PchipInterpolator(at, np.tile(knots[1], 12))(times)

    tilt = Rotation.from_euler("y", slope, degrees=True).as_matrix()
    for side, lag, y in (("R", 0.2, -0.1), ("L", 0.55, 0.1)):
        x = path(FORWARD, lag)
        for part, ahead in (("HEE", 0), ("TOE", 0.18)):
            z = path(HEIGHTS[style][part], lag)
            channels[side + part] = tilt @ [x + ahead, y + 0 * x, z]
        channels[f"{side}ASI"] = np.outer([0, y, 1], np.ones(times.size))
    info = mne.create_info([f"{m}_{a}" for m in channels for a in "xyz"], rate)
    return mne.io.RawArray(np.vstack(list(channels.values())), info)


@pytest.mark.parametrize("slope", [0, -6, 6])
@pytest.mark.parametrize("style", HEIGHTS)
def test_simulated_running(style, slope):
    marked = ec.mark_gait_from_markers(runner(style, slope))
    strikes = 0.2 + STRIDE * np.arange(8)
    for kind, true in (("heel_strike", strikes), ("toe_off", strikes + STANCE)):
        assert np.abs(offsets(true, gait_times(marked, kind, "right"))).max() < 0.025


def test_zenis_rule_is_kept():
    marked = ec.mark_gait_from_markers(runner("rearfoot"), method="zeni")
    offs = gait_times(marked, "toe_off", "right")
    assert_allclose(offs[:8], 0.54 + STRIDE * np.arange(8), atol=0.015)
    with pytest.raises(ec.InputError, match="method"):
        ec.mark_gait_from_markers(marked, method="Zeni2008")


def test_the_vertical_axis_may_point_down():
    raw = runner("rearfoot")
    flipped = raw.copy().apply_function(lambda x: -x, picks="all")
    one, two = (ec.mark_gait_from_markers(x).annotations.onset for x in (raw, flipped))
    assert_allclose(one, two, atol=1e-6)


@pytest.mark.parametrize(
    "name",
    [
        "treadmill_crossovers",
        "overground_14emg",
        "overground_1080hz",
        "overground_type4_plates",
    ],
)
def test_real_walking_against_stored_events_and_plates(c3d, name):
    raw = c3d[name]
    bare = raw.copy().set_annotations(None)
    marked, count = ec.mark_gait_from_markers(bare), 0
    for truth in (raw, ec.mark_gait_from_force(bare)):
        for key in KEYS:
            true = gait_times(truth, *key)
            errors = offsets(true[true > 0.1], gait_times(marked, *key))
            assert (np.abs(errors) < 0.0255).all()
            count += errors.size
    assert count >= 4


@pytest.mark.parametrize(
    "name", ["overground_14emg", "overground_1080hz", "overground_type4_plates"]
)
def test_too_few_plate_strikes_fall_back_on_markers(c3d, name):
    raw = c3d[name].copy().set_annotations(None)
    with pytest.warns(RuntimeWarning, match="from markers, not force.*catch only"):
        marked, source = with_gait_events(raw, ec.get_protocol("gait"))
    assert source == "markers"
    assert marked.annotations == ec.mark_gait_from_markers(raw).annotations


def test_belts_are_kept_with_crossovers_or_alone(c3d):
    raw = c3d["treadmill_crossovers"].copy().set_annotations(None)
    assert with_gait_events(raw, ec.get_protocol("gait"))[1] == "force"
    raw.drop_channels(["Fz2"])
    assert with_gait_events(raw, ec.get_protocol("gait"))[1] == "force"


def test_the_published_protocol_keeps_zenis_rule():
    raw = runner("rearfoot")
    marked, _ = with_gait_events(raw, ec.get_protocol("zipser2022"))
    zeni = ec.mark_gait_from_markers(raw, method="zeni")
    assert marked.annotations == zeni.annotations
