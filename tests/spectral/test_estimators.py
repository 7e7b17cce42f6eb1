"""Properties, limits, containers and errors of Spectra and the estimators."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne_connectivity import read_connectivity
from numpy.testing import assert_allclose, assert_array_equal

import mne_emgcoh as ec


def as_epochs(data, kinds="emg", sfreq=200.0):
    names = [f"m{i}" for i in range(data.shape[1])]
    return mne.EpochsArray(data, mne.create_info(names, sfreq, kinds))


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def white(n_channels, n_times, seed=0):
    info = mne.create_info(n_channels, 200.0, "emg")
    return mne.io.RawArray(noise(n_channels, n_times, seed=seed), info)


@given(
    st.integers(0, 999),
    st.sampled_from(["hann", "hann-fieldtrip", "boxcar", "dpss"]),
    st.sampled_from(["mean", "linear", "envelope"]),
    st.floats(-9, 6),
)
def test_units_offsets_and_order_do_not_matter(seed, taper, detrend, exponent):
    data = noise(6, 2, 64, seed=seed)

    def estimate(values, pair):
        spectra = ec.compute_spectra(as_epochs(values), taper=taper, detrend=detrend)
        return ec.coherency(spectra, [pair]).get_data()

    plain = estimate(data, ("m0", "m1"))
    changed = (data[::-1] + 50) * np.array([[10.0**exponent], [1.0]])
    assert_allclose(estimate(changed, ("m1", "m0")), plain.conj(), atol=1e-8)
    assert np.abs(plain).max() <= 1 + 1e-12


@pytest.mark.parametrize("detrend", ["mean", "envelope"])
def test_indexing_equals_starting_from_fewer_epochs(detrend):
    epochs = ec.gait_epochs(ec.simulate_walking(12, sfreq=500, seed=0), "right")
    options = {"resolution": 0.5, "weights": "length", "detrend": detrend}
    spectra = ec.compute_spectra(epochs, **options)
    for index in (slice(5), [1, 4, 7, 8], np.arange(12) % 2 == 0):
        direct = ec.compute_spectra(epochs[index], **options)
        assert_allclose(spectra[index].get_data(), direct.get_data(), atol=1e-20)
        assert spectra[index].n_segments_eff == direct.n_segments_eff


def test_chosen_pairs_threads_and_fmax_change_nothing():
    epochs = as_epochs(noise(70, 40, 1024))
    every = ec.coherence(epochs, n_jobs=1)
    assert_array_equal(ec.coherence(epochs, n_jobs=3).get_data(), every.get_data())
    few = ec.coherence(
        ec.compute_spectra(epochs, fmax=50),
        [(f"m{i + 20}", f"m{i}") for i in range(20)],
    )
    assert few.freqs[-1] == 50
    spectra = ec.compute_spectra(epochs[:8], fmax=20)
    # The dense form of mne-connectivity 0.7 drops the imaginary part.
    whole = ec.coherency(spectra)
    dense = np.zeros((40, 40, len(whole.freqs)), complex)
    dense[whole.indices] = whole.get_data("raveled")
    for pairs in (
        [(["m0", "m2"], ["m5", "m6", "m9"])],
        [(f"m{i}", f"m{i + 20}") for i in range(20)],
    ):
        some = ec.coherency(spectra, pairs)
        assert_allclose(some.get_data(), dense[some.indices], atol=1e-14)
    expected = every.get_data("dense")[np.arange(20), np.arange(20) + 20]
    assert_allclose(few.get_data(), expected[:, : len(few.freqs)], atol=1e-14)


def test_band_and_delay_of_a_simulated_drive():
    drive = ec.Drive(band=(30, 42), strength=0.4, delay=0.008)
    raw = ec.simulate_walking(200, muscles=("TAp", "TAd"), drive=drive, seed=0)
    epochs = ec.gait_epochs(ec.preprocess_emg(raw), "right", phase=(60, 100))
    spectra = ec.compute_spectra(epochs, resolution=1.0, detrend="envelope")
    bands = {"below": (12, 24), "drive": (30, 42), "above": (48, 70)}
    table = ec.band_summary(ec.coherence(spectra), bands).set_index("band")
    assert table["mean_debiased"]["drive"] > 0.25
    assert table["mean_debiased"].drop("drive").max() < 0.03
    angles = ec.phase(spectra).get_data()[0, 32:41]
    assert np.mean(angles / (2 * np.pi * np.arange(32, 41))) == pytest.approx(
        0.008, abs=1e-3
    )
    assert ec.cumulant_peak(ec.cumulant(spectra))["lag"][0] == pytest.approx(
        0.008, abs=2e-3
    )


@pytest.mark.parametrize(
    ("overlap", "options"),
    [
        (0.0, {}),
        (0.0, {"taper": "dpss", "bandwidth": 6}),
        (0.75, {}),
        (0.5, {"taper": "boxcar"}),
        (0.5, {"taper": "dpss", "bandwidth": 4}),
    ],
)
def test_limits_hold_on_white_noise(overlap, options):
    epochs = ec.fixed_epochs(white(16, 6000), duration=1.0, overlap=overlap)
    spectra = ec.compute_spectra(epochs, **options)
    con = ec.coherence(spectra)
    assert (
        0.04 < np.mean(con.get_data()[:, 5:-5] > con.attrs["confidence_limit"]) < 0.06
    )
    cum = ec.cumulant(spectra)
    limits = np.array(cum.attrs["confidence_limit"])[:, None]
    assert 0.03 < np.mean(np.abs(cum.get_data()[:, 95:106]) > limits) < 0.07


def test_overlap_is_found_in_mne_s_own_epochs_but_not_imagined():
    raw = white(2, 6000)
    theirs = mne.make_fixed_length_epochs(raw, 1.0, overlap=0.75)
    ours = ec.fixed_epochs(raw, duration=1.0, overlap=0.75)
    n_eff = ec.compute_spectra(ours).n_segments_eff
    assert n_eff < 0.6 * len(ours)
    assert ec.compute_spectra(theirs).n_segments_eff == pytest.approx(n_eff)
    assert not theirs.preload
    events = np.c_[np.arange(20) * 10, np.zeros(20, int), np.ones(20, int)]
    separate = mne.EpochsArray(noise(20, 2, 200), raw.info, events)
    assert ec.compute_spectra(separate).n_segments_eff == pytest.approx(20)


@pytest.mark.parametrize("options", [{}, {"taper": "boxcar"}, {"taper": "dpss"}])
def test_effective_bins_give_the_variance_of_a_band_mean(options):
    data = noise(40, 800, 88) + noise(40, 400, 88, seed=1).repeat(2, axis=1)
    spectra = ec.compute_spectra(as_epochs(data), resolution=1, **options)
    con = ec.coherence(spectra, [(f"m{i}", f"m{i + 1}") for i in range(0, 800, 2)])
    table = ec.band_summary(con, {"b": (20, 60)})
    measured = con.get_data()[:, 20:61].var() / table["mean"].var()
    assert table["n_bins_eff"][0] == pytest.approx(measured, rel=0.15)


def test_band_summary_by_hand():
    epochs = as_epochs(noise(10, 2, 100) + noise(10, 1, 100, seed=1))
    con = ec.coherence(epochs)
    row = ec.band_summary(con, {"b": (10, 20)}).iloc[0]
    values, limit = con.get_data()[0, 5:11], 1 - 0.05 ** (1 / 9)
    assert row["area"] == pytest.approx(2 * np.clip(values - limit, 0, None).sum())
    assert 0 < row["peak"] == pytest.approx(values.max() - limit)
    assert row["peak_freq"] == 10 + 2 * values.argmax()
    power = np.abs(ec.compute_spectra(epochs).get_data()[:, :, 0, 5:11]) ** 2
    k = (power / power.sum(axis=0)).prod(axis=1).sum(axis=0)
    u = (values - k) / (1 - k)
    debiased = u + 2 * k * (u * (1 - u) + k**2 * (1 - values)) / (1 + values)
    assert row["mean_debiased"] == pytest.approx(debiased.mean())
    assert row["sum_fisher"] == pytest.approx(np.arctanh(np.sqrt(values)).sum())


def test_area_grows_with_segments_and_the_debiased_mean_does_not():
    share = np.sqrt(np.sqrt(0.08))  # true coherence 0.08
    data = np.sqrt(1 - share**2) * noise(400, 12, 200) + share * noise(
        400, 1, 200, seed=1
    )
    spectra = ec.compute_spectra(as_epochs(data))
    few = pd.concat(ec.band_summary(ec.coherence(spectra[i::16])) for i in range(16))
    many = ec.band_summary(ec.coherence(spectra))
    assert many["area"].mean() > 2 * few["area"].mean()
    assert_allclose(
        [few["mean_debiased"].mean(), many["mean_debiased"].mean()], 0.08, atol=0.008
    )


@pytest.mark.parametrize("sfreq", [1259.2593, 1925.926, 2000.0, 2148.1481])
def test_a_band_has_the_same_bins_at_any_rate(sfreq):
    spectra = ec.compute_spectra(as_epochs(noise(3, 2, 500), sfreq=sfreq), resolution=1)
    assert ec.band_summary(ec.coherence(spectra))["n_bins"][0] == 21


@pytest.mark.parametrize("n_channels", [2, 3])
@pytest.mark.parametrize(
    "name",
    [
        "coherence",
        "coherency",
        "phase",
        "power_spectra",
        "cumulant",
        "coherence_pvalues",
    ],
)
def test_containers_survive_saving(tmp_path, name, n_channels):
    con = getattr(ec, name)(as_epochs(noise(8, n_channels, 100)))
    assert type(con).__module__.startswith("mne_connectivity")
    con.save(tmp_path / "con.h5")
    read = read_connectivity(tmp_path / "con.h5")
    assert_array_equal(read.get_data("raveled"), con.get_data("raveled"))
    assert_array_equal(read.indices, con.indices)
    assert_allclose(
        read.attrs.get("confidence_limit", 0), con.attrs.get("confidence_limit", 0)
    )
    if name == "coherence":
        pd.testing.assert_frame_equal(ec.band_summary(read), ec.band_summary(con))


def test_pairs_by_type_leave_out_bad_channels():
    epochs = as_epochs(noise(5, 6, 64), ["eeg", "eeg", "eeg", "emg", "emg", "misc"])
    epochs.info["bads"] = ["m1"]

    def named(pairs):
        table = ec.band_summary(ec.coherence(epochs, pairs))
        return list(table["seed"] + table["target"])

    assert named([("eeg", "m4")]) == ["m0m4", "m2m4"]
    assert named([("emg", "emg"), ("m5", ["m3"])]) == ["m3m4", "m5m3"]
    assert named(("m3", "m0")) == ["m3m0"]
    assert named(None) == ["m0m2", "m0m3", "m0m4", "m2m3", "m2m4", "m3m4"]
    with pytest.raises(ec.InputError, match="'m1' is marked bad"):
        named([("m1", "m3")])


def test_partial_coherence_keeps_its_error_rate():
    data = noise(12, 24, 400)
    data[:, 4:] += data[:, :4].sum(axis=1, keepdims=True)
    con = ec.coherence(as_epochs(data), given=["m0", "m1", "m2", "m3"])
    assert con.attrs["n_segments_eff"] == pytest.approx(8)
    assert (
        0.045 < np.mean(con.get_data()[:, 2:-2] > con.attrs["confidence_limit"]) < 0.055
    )


def test_cropped_epochs_warn():
    epochs = ec.fixed_epochs(white(2, 2000), duration=1.0).crop(0.25, 0.745)
    with pytest.warns(RuntimeWarning, match="reach beyond"):
        assert_allclose(ec.compute_spectra(epochs).durations, 0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e: ec.coherence(e, [("m0", "M1")]), "Did you mean 'm1'"),
        (lambda e: ec.coherence(e, [("m0", "m0")]), "one channel twice"),
        (lambda e: ec.coherence(e, "m0:m1"), "list of .seed, target."),
        (lambda e: ec.coherence(e, [(0, 1)]), "Name the channels"),
        (lambda e: ec.coherence(e[:1]), "Only 1 segment.*it is 1"),
        (lambda e: ec.coherence(e.pick("m0")), "needs two channels"),
        (lambda e: ec.coherence(e[:2], given="m2"), "too few to partial"),
        (lambda e: ec.coherence(e, [("m0", "m1")], given="m1"), "both in a pair"),
        (lambda e: ec.compute_spectra(e, n_fft=99), "shorter than the longest.*>= 100"),
        (lambda e: ec.compute_spectra(e, resolution=4), "resolution <= 2"),
        (lambda e: ec.compute_spectra(e, n_fft=200, resolution=1), "not both"),
        (lambda e: ec.compute_spectra(e, taper="hanning"), "Did you mean 'hann'"),
        (lambda e: ec.compute_spectra(e, bandwidth=4), "needs taper='dpss'"),
        (lambda e: ec.compute_spectra(e, taper="dpss", bandwidth=1), "from 3 Hz"),
        (lambda e: ec.compute_spectra(e, fmax=1), "below the first bin"),
        (lambda e: ec.compute_spectra(e, n_jobs=0), "n_jobs"),
        (lambda e: ec.compute_spectra(e[:2], detrend="envelope"), "at least 3"),
        (lambda e: ec.compute_spectra(e, n_fft=10**11), "GB of memory.*fmax.*pairs"),
        (lambda e: ec.cumulant(ec.compute_spectra(e, fmax=50)), "without fmax"),
        (lambda e: ec.band_summary(ec.coherence(e), {"g": (90, 150)}), "'g'.*outside"),
        (lambda e: ec.band_summary(ec.coherence(e), {"g": (10.5, 11)}), "no bin"),
        (lambda e: ec.band_summary(ec.coherence(e), (15, 35)), "must map names"),
        (lambda e: ec.band_summary(ec.coherency(e)), "squared coherence"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ec.InputError, match=message):
        call(as_epochs(noise(5, 3, 100)))


def test_a_result_too_large_is_refused_before_it_is_allocated():
    spectra = ec.compute_spectra(as_epochs(noise(2, 2000, 8)), n_fft=4000)
    with pytest.raises(ec.InputError, match="1999000 pairs.*fmax.*pairs"):
        ec.coherency(spectra)


@pytest.mark.parametrize("detrend", ["mean", "linear", "envelope"])
def test_flat_and_missing_data(detrend):
    def estimate(pairs=None):
        return ec.coherence(ec.compute_spectra(as_epochs(data), detrend=detrend), pairs)

    data = noise(6, 3, 100)
    data[:, 2] = 0.1  # not exact in binary, so the mean leaves rounding error
    assert estimate([("m0", "m1")]).get_data().shape == (1, 51)
    with pytest.raises(ec.InputError, match="'m2' is flat"):
        estimate()
    data[0, 1] = 0.0
    with pytest.warns(RuntimeWarning, match="'m1' is flat in up to 1 of 6"):
        estimate([("m0", "m1")])
    data[3, 0, 50] = np.nan
    with pytest.raises(ec.InputError, match="'m0' holds NaN"):
        estimate()


def test_wrong_kinds_of_data():
    with pytest.raises(ec.InputError, match="No EMG channel"):
        ec.coherence(as_epochs(noise(5, 2, 64), "misc"))
    with pytest.raises(TypeError, match="gait_epochs"):
        ec.coherence(white(2, 100))
    data = noise(8, 3, 64)
    data[:, 1] = 2 * data[:, 2]
    with pytest.raises(ec.InputError, match="Nothing is left of 'm1'"):
        ec.coherence(as_epochs(data), given="m2")
