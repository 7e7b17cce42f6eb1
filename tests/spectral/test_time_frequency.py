"""Sliding windows and wavelets, and their cluster test."""

import mne
import numpy as np
import pytest
from mne_connectivity import read_connectivity
from numpy.testing import assert_allclose, assert_array_equal

import mne_emgcoh as ec

SFREQ = 250.0
CYCLE = {"offsets": np.arange(0, 100, 10), "unit": "percent"}


def sliding(raw, event="right", pairs=None, **options):
    options = {"duration": 0.2, "fmin": 10, "fmax": 45} | CYCLE | options
    return ec.sliding_coherence(raw, event, pairs, **options)


def wavelet(raw, event="right", pairs=None, **options):
    freqs = np.arange(10, 46, 5)
    options = {"freqs": freqs, "n_cycles": freqs / 4} | CYCLE | options
    return ec.wavelet_coherence(raw, event, pairs, **options)


both = pytest.mark.parametrize("estimate", [sliding, wavelet])


def walk(n_strides, **options):
    raw = ec.simulate_walking(n_strides, sfreq=SFREQ, force=False, **options)
    return ec.preprocess_emg(raw)


@pytest.fixture(scope="module")
def short():
    return walk(20, eeg=["Cz", "C3", "C4"], seed=0)


def test_neurospec_type2(reference, reference_raw):
    ref, raw = reference("type2"), reference_raw()
    raw.set_annotations(
        mne.Annotations(reference("inputs")["sub0_stride_start"] / 1e3, 0, "go")
    )
    options = {"duration": 0.2, "taper": "boxcar", "n_fft": 256, "fmin": 5}
    starts = ref["offsets"] / 1e3
    for shift, align in [(0, "start"), (0.1, "center")]:
        con = ec.sliding_coherence(
            raw, "go", [("x", "y")], offsets=starts + shift, align=align, **options
        )
        assert_allclose(con.get_data()[0].T, ref["coherence"], rtol=0, atol=1e-10)
        assert_allclose(con.freqs, ref["freqs"])
        assert_allclose(con.times, starts + shift)
        assert_allclose(con.attrs["confidence_limit"], ref["coherence_limit95"])


def test_windows_equal_gait_epochs_and_follow_a_crop(short):
    raw = short.copy().crop(2.2)
    options = {"taper": "dpss", "bandwidth": 15, "resolution": 2.0, "detrend": "linear"}
    con = ec.sliding_coherence(
        raw, "right", duration=0.2, offsets=-0.2, given="Cz", **options
    )
    epochs = ec.gait_epochs(raw, "right", window=(-0.3, -0.1))
    expected = ec.coherence(ec.compute_spectra(epochs, **options), given="Cz")
    assert_allclose(con.get_data()[..., 0], expected.get_data())
    assert con.attrs["confidence_limit"] == expected.attrs["confidence_limit"]


def test_wavelets_equal_mnes_on_the_continuous_signal():
    raw = walk(20, stride_sd=0.06, seed=1).crop(0.1)
    freqs, percent = np.array([12.0, 20, 45]), np.array([10, 55, 100])
    con = wavelet(raw, freqs=freqs, n_cycles=4, offsets=percent)
    coefs = mne.time_frequency.tfr_array_morlet(
        raw.get_data()[None], SFREQ, freqs, n_cycles=4, zero_mean=True
    )[0]
    strikes = mne.events_from_annotations(raw, {"heel_strike/right": 1})[0][:, 0]
    at = strikes[:-1, None] + np.outer(np.diff(strikes), percent / 100) - raw.first_samp
    x, y = coefs[..., np.floor(at + 0.51).astype(int)]
    expected = np.abs((x * y.conj()).sum(1)) ** 2
    expected /= (np.abs(x) ** 2).sum(1) * (np.abs(y) ** 2).sum(1)
    assert_allclose(con.get_data()[0], expected, atol=1e-5)
    assert_allclose(con.attrs["confidence_limit"], 1 - 0.05 ** (1 / 19))


@pytest.mark.parametrize("label", ["BAD_knock", "EDGE boundary"])
def test_a_fault_within_reach_drops_the_stride(short, label):
    strikes = short.annotations.onset[
        short.annotations.description == "heel_strike/right"
    ]
    options = {"freqs": [10], "n_cycles": 4, "offsets": [0], "unit": "s"}  # 0.318 s
    for distance, kept in [(0.3, 20), (0.34, 21)]:
        raw = short.copy()
        raw.annotations.append(
            strikes[5] + distance, 0.0 if "EDGE" in label else 0.01, label
        )
        assert wavelet(raw, **options).n_epochs_used == kept
    assert sliding(raw, offsets=[70, 80]).n_epochs_used == 20 - ("EDGE" in label)
    assert sliding(raw, offsets=[30, 80]).n_epochs_used == 19


@both
def test_a_missed_strike_drops_its_stride(short, estimate):
    raw = short.copy()
    strikes = np.flatnonzero(raw.annotations.description == "heel_strike/right")
    raw.annotations.delete(strikes[8])
    assert estimate(raw).n_epochs_used == 18


@both
def test_projectors_and_bad_channels(short, estimate):
    raw = short.copy()
    raw.info["bads"] = ["C4"]
    applied = estimate(raw.copy().set_eeg_reference(), pairs=[("eeg", "TA")])
    pending = raw.copy().set_eeg_reference(projection=True)
    con = estimate(pending, pairs=[("eeg", "TA")])
    assert set(con.names) == {"TA", "C3", "Cz"}
    assert_allclose(con.get_data(), applied.get_data(), atol=1e-9)
    assert not np.allclose(
        con.get_data(), estimate(raw, pairs=[("eeg", "TA")]).get_data()
    )
    assert not pending.proj


@both
def test_a_late_swing_drive_appears_only_there(estimate):
    raw = walk(
        200,
        drive=ec.Drive(strength=0.5, phase=(75, 95)),
        eeg=["Cz"],
        artifact=1,
        seed=0,
    )
    pairs = [("TA", "MG"), ("Cz", "TA")]
    con = estimate(raw, pairs=pairs, detrend="envelope")
    found = ec.cluster_pvalues(raw, con, n_permutations=199, seed=0).get_data() <= 0.05
    times = np.array(con.times)
    assert found[:, 2:4][..., (times == 80) | (times == 90)].all()
    assert not found[..., (times >= 10) & (times <= 60)].any()


@both
def test_partialling_a_shared_signal(short, estimate):
    raw, shared = short.copy(), 30 * short.get_data("Cz")[0]
    raw.apply_function(lambda x: x + shared, "emg")
    options = {"pairs": [("TA", "MG")], "given": "Cz"}
    assert estimate(raw, pairs=options["pairs"]).get_data().mean() > 0.6
    assert_allclose(
        estimate(raw, **options).get_data(), estimate(short, **options).get_data()
    )


@both
def test_envelope_control_removes_an_artifact_that_moves(estimate):
    options = {
        "drive": None,
        "eeg": ["Cz"],
        "artifact": 3,
        "muscles": ("TA", "MG", "SL"),
    }
    shares = {"mean": [], "envelope": []}
    for seed in range(4):
        raw = walk(100, **options, seed=seed)
        for detrend, found in shares.items():
            con = estimate(raw, pairs=[("Cz", "emg")], detrend=detrend)
            found.append(con.get_data() > con.attrs["confidence_limit"])
    assert np.mean(shares["mean"]) > 0.12
    assert 0.025 < np.mean(shares["envelope"]) < 0.07
    assert np.array(shares["envelope"])[..., :2].mean() < 0.1  # around the impact


def test_family_wise_error_with_unequal_strides():
    rng, info = np.random.default_rng(0), mne.create_info(3, 100.0, "emg")
    marks, smallest = mne.Annotations(np.arange(30) * 0.5, 0, "go"), []
    for seed in range(100):
        gain = np.repeat(np.exp(0.5 * rng.normal(size=30)), 50)
        raw = mne.io.RawArray(rng.normal(size=(3, 1500)) * gain, info)
        con = sliding(
            raw.set_annotations(marks), "go", offsets=[0.1, 0.2, 0.3], unit="s"
        )
        p = ec.cluster_pvalues(raw, con, n_permutations=99, seed=seed)
        smallest.append(p.get_data().min())
    assert 0.01 <= np.mean(np.array(smallest) <= 0.05) <= 0.1
    assert 0.4 < np.mean(smallest) < 0.62


@pytest.mark.parametrize(
    ("estimate", "options"),
    [
        (sliding, {"taper": "dpss", "bandwidth": 15, "resolution": 0.9, "given": "Cz"}),
        (sliding, {"fmin": None, "align": "start", "offsets": [0.1], "unit": "s"}),
        (wavelet, {"detrend": "envelope", "given": ["Cz", "source"]}),
        (wavelet, {"freqs": [20], "n_cycles": 5}),
    ],
)
def test_a_saved_result_carries_its_settings(short, tmp_path, estimate, options):
    con = estimate(short, pairs=[("MG", "TA"), ("C3", "TA")], **options)
    con.save(tmp_path / "con.h5")
    fresh, read = (
        ec.cluster_pvalues(short, each, n_permutations=99, seed=0)
        for each in (con, read_connectivity(tmp_path / "con.h5"))
    )
    read.save(tmp_path / "p.h5")
    assert_array_equal(
        fresh.get_data(), read_connectivity(tmp_path / "p.h5").get_data()
    )
    assert fresh.shape == con.shape


@both
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"offsets": [20, 10]}, "increasing"),
        ({"offsets": []}, "increasing"),
        ({"offsets": "late"}, "increasing"),
        ({"offsets": [0.1, 0.9]}, "in percent"),
        ({"offsets": [50, 120]}, "in percent"),
        ({"unit": "s"}, "several strides"),
        ({"unit": "%"}, "Unknown unit"),
        ({"event": "toe_off"}, "Unknown annotation"),
        ({"event": "go", "unit": "s"}, "Unknown annotation"),
        ({"event": 1}, "annotation's label"),
        ({"detrend": "none"}, "Unknown detrend"),
    ],
)
def test_bad_arguments(short, estimate, options, message):
    with pytest.raises(ec.InputError, match=message):
        estimate(short, **options)


@pytest.mark.parametrize(
    ("estimate", "options", "message"),
    [
        (sliding, {"duration": 0.004}, "duration"),
        (sliding, {"fmin": 46}, "above the last bin"),
        (sliding, {"align": "end"}, "Unknown align"),
        (wavelet, {"freqs": [10, 125]}, "half the sampling rate"),
        (wavelet, {"n_cycles": [3, 4]}, "one for each"),
        (wavelet, {"n_cycles": 1}, "at least 2"),
        (wavelet, {"n_cycles": 500}, "longer than the recording"),
    ],
)
def test_bad_settings(short, estimate, options, message):
    with pytest.raises(ec.InputError, match=message):
        estimate(short, **options)


@both
def test_unfit_recordings(short, estimate):
    with pytest.raises(ec.InputError, match="Only 1 segment"):
        estimate(short.copy().crop(0, 2.6))
    with pytest.raises(ec.InputError, match="at least 15"):
        estimate(short.copy().crop(0, 12), detrend="envelope-strict")
    with pytest.raises(ec.InputError, match="too few to partial out"):
        estimate(short.copy().crop(0, 5.8), given="eeg")
    flat = short.copy().apply_function(lambda x: x * 0 + 0.1, "MG")
    with pytest.raises(ec.InputError, match="'MG' is flat"):
        estimate(flat, detrend="envelope")
    lost = short.copy().apply_function(lambda x: x * np.nan, "source")
    with pytest.raises(ec.InputError, match="'source' holds NaN"):
        estimate(lost, given="source")
    partly = short.copy().apply_function(lambda x: x * (short.times > 5), "MG")
    with pytest.warns(RuntimeWarning, match="flat in up to") as caught:
        estimate(partly, detrend="envelope")
    assert len(caught) == 1


def test_cluster_test_refuses_what_does_not_belong(short):
    con = sliding(short)
    with pytest.raises(ec.InputError, match="does not give the coherence"):
        ec.cluster_pvalues(short.copy().set_eeg_reference(), con)
    with pytest.raises(ec.InputError, match="result of sliding_coherence"):
        ec.cluster_pvalues(short, ec.coherence(ec.gait_epochs(short, "right")))
    with pytest.raises(ec.InputError, match="threshold"):
        ec.cluster_pvalues(short, con, threshold=3)


@both
def test_envelope_control_and_partialling_cost_strides(estimate):
    raw, options = walk(20, eeg=13, seed=0), {"pairs": [("TA", "MG")]}
    con = estimate(raw, given=["Cz", "source"], detrend="envelope", **options)
    assert con.attrs["n_segments_eff"] == pytest.approx(20 - 1 - 2)
    options["detrend"] = "envelope-strict"
    con = estimate(raw, given=["Cz", "source"], **options)
    assert con.attrs["n_segments_eff"] == pytest.approx(20 - 1 - 5 - 2)
    with pytest.raises(ec.InputError, match="too few to partial out 13"):
        estimate(raw, given="eeg", **options)
