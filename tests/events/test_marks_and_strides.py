import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_emgcoh as ec
from mne_emgcoh.events._marks import gait_times, parse_label
from mne_emgcoh.events._strides import good_strides, stride_table


@pytest.fixture(params=[None, 1e9])
def raw(request):
    raw = mne.io.RawArray(np.zeros((1, 6000)), mne.create_info(1, 100.0))
    return raw.set_meas_date(request.param).crop(2)


def add(raw, times, label, duration=0.0):
    for time in times:
        raw.annotations.append(time + raw.first_time, duration, label)


@pytest.mark.parametrize(
    ("label", "meaning"),
    [
        ("Right Foot Strike", ("heel_strike", "right")),
        ("LHS", ("heel_strike", "left")),
        ("toe off left", ("toe_off", "left")),
        ("RFO", ("toe_off", "right")),
        ("Foot Strike", None),
        ("BAD_heel_strike/left", None),
    ],
)
def test_labels(label, meaning):
    assert parse_label(label) == meaning


def test_marking_replaces_its_own_kind_only(raw):
    add(raw, [1.02, 2.02], "Left Foot Strike")
    marked = ec.mark_gait_events(raw, "left", [5, 6], [5.6])
    marked = ec.mark_gait_events(marked, "left", [2, 1, 3, 3])
    assert_allclose(gait_times(marked, "heel_strike", "left"), [1, 2, 3])
    assert_allclose(gait_times(marked, "toe_off", "left"), [5.6])
    assert_allclose(gait_times(raw, "heel_strike", "left"), [1.02, 2.02])
    assert len(marked.annotations) == 6


@pytest.mark.parametrize("times", [[-1], [5000], [np.nan], ["soon"]])
def test_impossible_times(raw, times):
    with pytest.raises(ec.InputError, match="heel_strikes"):
        ec.mark_gait_events(raw, "left", times)


def test_own_labels(raw):
    add(raw, [1, 2], "S1")
    marked = ec.mark_gait_from_annotations(raw, {"S1": "toe_off/right"})
    assert_allclose(gait_times(marked, "toe_off", "right"), [1, 2])
    with pytest.raises(ec.InputError, match="Unknown annotation"):
        ec.mark_gait_from_annotations(raw, {"S2": "toe_off/right"})
    with pytest.raises(ec.InputError, match="No heel strikes.*'S1'"):
        stride_table(raw, "right")


@pytest.mark.parametrize("label", ["heel_strike/left", "Left Foot Strike"])
def test_hand_corrections(raw, label):
    add(raw, [1, 2, 2.5, 3, 5], label)
    raw.annotations.delete(2)
    add(raw, [2.9, 4], "heel_strike/left", duration=0.04)
    add(raw, [1.2], "BAD_", duration=0.2)
    strides = stride_table(raw, "left")
    assert_allclose(strides.onset, [1, 2, 2.9, 4])
    assert list(good_strides(raw, strides)) == [False, True, True, True]
    assert_allclose(gait_times(raw.crop(4.02), "heel_strike", "left"), [0.98])


def test_implausible_strides(raw):
    strikes = np.cumsum(np.linspace(1.6, 0.9, 40))
    strikes = np.r_[np.delete(strikes, 10), strikes[30] + 0.4]
    strides = stride_table(ec.mark_gait_events(raw, "left", strikes), "left")
    assert list(np.flatnonzero(~strides.plausible)) == [9, 29, 30]


def test_missed_step_without_neighbours(raw):
    alone = ec.mark_gait_events(raw, "left", [1, 3.2], [1.65])
    assert not stride_table(alone, "left").plausible.any()
    both = ec.mark_gait_events(raw, "left", [1, 3.2])
    assert stride_table(both, "left").plausible.all()
    both = ec.mark_gait_events(both, "right", [1.55, 2.65])
    assert not stride_table(both, "left").plausible.any()


def test_crossovers_do_not_set_the_standard(raw):
    raw = ec.mark_gait_events(raw, "left", [1, 2, 4, 6, 8, 10])
    add(raw, [3, 5, 7, 9], "BAD_crossover", 0.5)
    assert list(stride_table(raw, "left").plausible) == [True] + [False] * 4


def test_no_stride_crosses_a_join(raw):
    raw = ec.mark_gait_events(raw, "left", np.arange(0.5, 58))
    strides = stride_table(mne.concatenate_raws([raw.copy(), raw]), "left")
    assert list(np.flatnonzero(~strides.plausible)) == [57]
