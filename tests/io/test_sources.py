"""Source time courses and motor units as channels."""

from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_emgcoh as ec


@pytest.fixture(scope="module")
def raw():
    raw = ec.simulate_hold(30, sfreq=500, eeg=16, electrode="C3", cues=2, seed=0)
    raw.set_meas_date(datetime(2020, 1, 1, tzinfo=UTC))
    return raw.crop(1).set_eeg_reference(projection=True)


def estimate(data, tmin=0.0, sfreq=500):
    return mne.SourceEstimate(data, [np.arange(len(data)), []], tmin, 1 / sfreq)


def test_a_source_is_neither_rectified_nor_referenced(raw, tmp_path):
    course = raw.get_data("source")
    added = ec.add_sources(
        raw, estimate(course), [mne.Label([0], hemi="lh", name="M1")]
    )
    assert "M1" not in raw.ch_names
    assert added.annotations == raw.annotations
    assert (added.first_samp, len(added.info["projs"])) == (500, 1)
    added.save(tmp_path / "with_raw.fif", fmt="double")
    clean = ec.preprocess_emg(mne.io.read_raw(tmp_path / "with_raw.fif")).apply_proj()
    assert_array_equal(clean.get_data("M1"), course)
    epochs = ec.fixed_epochs(clean, duration=0.5)
    ours, theirs = (ec.coherence(epochs, [(n, "emg")]) for n in ("dipole", "source"))
    assert_allclose(ours.get_data(), theirs.get_data())


def test_a_beamformers_output_for_epochs(raw):
    epochs = ec.cue_epochs(
        ec.preprocess_emg(raw), "cue", start=0.1, duration=0.5, n_per_cue=3
    )
    sphere = mne.make_sphere_model((0, 0, 0.04), 0.095)
    outward = raw.info["chs"][raw.ch_names.index("C3")]["loc"][:3] - sphere["r0"]
    normals = np.array([outward, outward * [-1, -1, 1]]) / np.linalg.norm(outward)
    places = {"rr": sphere["r0"] + 0.07 * normals, "nn": normals}
    space = mne.setup_volume_source_space(pos=places)
    forward = mne.make_forward_solution(epochs.info, None, space, sphere, meg=False)
    cov = mne.compute_raw_covariance(raw, picks="eeg")
    filters = mne.beamformer.make_lcmv(epochs.info, forward, cov, pick_ori="max-power")
    stcs = mne.beamformer.apply_lcmv_epochs(epochs, filters, return_generator=True)
    added = ec.add_sources(epochs, stcs, ["near", "far"])
    assert added.metadata.equals(epochs.metadata)
    assert added.drop_log == epochs.drop_log
    near, far = ec.band_summary(ec.coherence(added, [("dipole", "TA")]))["mean"]
    assert near > 1.5 * far


def test_a_complex_type_with_real_values(raw):
    course = raw.get_data("source")
    assert (ec.add_sources(raw, course + 0j, "M1").get_data("M1") == course).all()


def test_bad_sources(raw):
    course = raw.get_data("source")
    for values, names, message in [
        (course[:, 1:], "M1", "have shape"),
        (course, ["a", "b"], "have shape"),
        (course, "TA", "names that differ"),
        (course * 1j, "M1", "must be real"),
        (course * np.nan, "M1", "must be real"),
        ([course[0], course[0, 1:]], ["a", "b"], "of one length"),
        (estimate(course, sfreq=250), "M1", "at 250 Hz"),
        (estimate(course, tmin=0.2), "M1", "starts at 0.2 s"),
    ]:
        with pytest.raises(ec.InputError, match=message):
            ec.add_sources(raw, values, names)
    with pytest.warns(RuntimeWarning, match="never negative"):
        ec.add_sources(raw, np.abs(course), "M1")
    with pytest.raises(TypeError, match="Expected an mne.io.Raw"):
        ec.add_sources(course, course, "M1")


def test_discharges_land_on_their_samples_and_stay_there(raw):
    padded = np.array([[0.0, 0.1009, 1.0], [0.1, 29.0, np.nan]])
    added = ec.preprocess_emg(
        ec.add_motor_units(raw, {"one": padded[0], "pool": padded})
    )
    one, pool = added.get_data(["one", "pool"])
    assert list(np.flatnonzero(one)) == [0, 50, 500]
    assert (pool[50], pool[-1], pool.sum()) == (2, 1, 5)
    assert ec.add_motor_units(raw, padded).ch_names[-2:] == ["MU1", "MU2"]
    assert ec.add_motor_units(raw, [0.1, 0.2]).get_data("MU1").sum() == 2


def test_cumulative_trains_show_a_drive_that_single_units_hardly_do(raw):
    rng, drive = np.random.default_rng(0), raw.get_data("source")[0]
    chance = 15 / 500 * (1 + 0.6 * drive / drive.std())
    units = [raw.times[rng.random(raw.n_times) < chance] for _ in range(30)]
    trains = {"a": units[0], "b": units[1], "A": units[:15], "B": units[15:]}
    epochs = ec.fixed_epochs(ec.add_motor_units(raw, trains), duration=0.5)
    single, pooled = ec.band_summary(ec.coherence(epochs, [("a", "b"), ("A", "B")]))[
        "mean"
    ]
    assert single < 0.1 < 0.3 < pooled


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ({"a": [100, 2000]}, "not samples"),
        ({"a": [0, 0, 1, 0]}, "twice in one sample"),
        ({"a": []}, "no discharge"),
        ({"a": "fast"}, "must be seconds"),
        ({"TA": [1.0]}, "names that differ"),
        ({"all": [1.0]}, "reads as a channel type"),
        ({}, "need names"),
    ],
)
def test_bad_discharges(raw, times, message):
    with pytest.raises(ec.InputError, match=message):
        ec.add_motor_units(raw, times)


def test_sources_and_units_go_through_analyze(raw):
    times = raw.times[1:][np.diff(np.sign(raw.get_data("source")[0])) > 0]
    added = ec.add_motor_units(
        ec.add_sources(raw, raw.get_data("source"), "M1"), [times]
    )
    pairs = [("M1", "TA"), ("source", "TA"), ("M1", "MU1")]
    table = ec.analyze(added, "hold", pairs=pairs).summary
    means = table[table["band"] == "beta"].groupby(["seed", "target"])["mean"].first()
    assert means["M1", "TA"] == pytest.approx(means["source", "TA"])
    assert means["M1", "MU1"] > 0.3  # either of them rectified would leave little
