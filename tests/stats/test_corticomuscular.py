"""EEG and MEG with EMG, on simulations whose truth is known."""

from inspect import signature

import mne
import numpy as np
import pytest
from mne_connectivity import spectral_connectivity_epochs
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mne_emgcoh as ec

QUICK = {"n_permutations": 199, "seed": 0}


@pytest.fixture(scope="module")
def hold():
    raw = ec.simulate_hold(200, sfreq=500, eeg=16, electrode="C3", seed=0)
    return ec.preprocess_emg(raw)


@pytest.fixture(scope="module")
def brief(hold):
    return hold.copy().crop(0, 40)


def cut(raw):
    return ec.fixed_epochs(raw, duration=0.5)


def noise(rng, n_segments=50, n_eeg=12, n_emg=2, n_times=50):
    """Give independent muscles, and EEG whose channels are mixtures."""
    data = rng.normal(size=(n_segments, n_eeg + n_emg, n_times))
    data[:, :n_eeg] += 0.3 * data[:, :n_eeg].sum(axis=1, keepdims=True)
    info = mne.create_info(n_eeg + n_emg, 100.0, ["eeg"] * n_eeg + ["emg"] * n_emg)
    for channel in info["chs"][:n_eeg]:
        channel["loc"][:3] = rng.normal(size=3) / 10
    return mne.EpochsArray(data, info)


def test_the_map_peaks_over_the_source(hold):
    bands = {"beta": (15, 30), "gamma": (50, 70)}
    table = ec.scalp_map(cut(hold), bands=bands, **QUICK)
    assert list(table["channel"][:16]) == hold.copy().pick("eeg").ch_names
    for _, rows in table[table["band"] == "beta"].groupby("muscle"):
        top = rows.loc[rows["mean"].idxmax()]
        assert (top["channel"], top["p"], top["p_peak"]) == ("C3", 0.005, 0.005)
    assert (table.loc[table["band"] == "gamma", ["p", "p_peak"]] > 0.05).all(axis=None)
    summary = ec.band_summary(ec.coherence(cut(hold), [("eeg", "emg")]), bands)
    both = table.merge(
        summary,
        left_on=["channel", "muscle", "band"],
        right_on=["seed", "target", "band"],
    )
    assert len(both) == len(table) == 64
    for name in ("mean", "mean_debiased", "peak_freq"):
        assert_allclose(both[f"{name}_x"], both[f"{name}_y"])
    assert (table["p"] >= table["p_uncorrected"]).all()


def test_the_map_is_corrected():
    rng, bands = np.random.default_rng(0), {"a": (8, 12), "b": (15, 35)}
    tables = [
        ec.scalp_map(noise(rng, 30, 4), bands=bands, n_permutations=99, seed=rng)
        for _ in range(100)
    ]
    errors = np.mean(
        [t[["p", "p_peak", "p_uncorrected"]].min() <= 0.05 for t in tables], 0
    )
    assert ((errors[:2] >= 0.01) & (errors[:2] <= 0.1)).all()
    assert errors[2] > 0.3


def test_delay_and_direction(hold):
    epochs = ec.fixed_epochs(hold, duration=1.0)
    delay = ec.conduction_delay(epochs, [("C3", "emg")], band=(15, 30))["delay"]
    assert_allclose(delay, 0.025, atol=0.002)
    parts = ec.directionality(epochs, [("C3", "emg")])
    table = ec.directionality_summary(parts, {"beta": (15, 30)})
    assert (table["r2_forward"] > 0.75 * table["r2_total"]).all()


def test_partialling_the_source_removes_intermuscular_coherence(hold):
    other = np.random.default_rng(0).normal(size=hold.n_times)
    epochs = cut(ec.add_sources(hold, other, "noise"))
    cons = (
        ec.coherence(epochs, [("TA", "MG")], given=g) for g in (None, "noise", "source")
    )
    whole, sham, rest = (ec.band_summary(con)["mean_debiased"][0] for con in cons)
    assert whole > 0.04
    assert sham == pytest.approx(whole, rel=0.03)
    assert abs(rest) < 0.003


def test_artifact_alone_gives_chance_with_envelope_control():
    shares = {"mean": [], "envelope": []}
    for seed in range(4):
        raw = ec.simulate_walking(
            100, muscles=("TA", "MG", "RF", "BF"), drive=None, sfreq=250, eeg=4,
            artifact=2, force=False, seed=seed,
        )  # fmt: skip
        epochs = ec.gait_epochs(ec.preprocess_emg(raw), "right")
        for detrend, found in shares.items():
            spectra = ec.compute_spectra(epochs, detrend=detrend, fmax=40)
            p = ec.coherence_pvalues(spectra, [("eeg", "emg")], fmin=8, **QUICK)
            found.append(np.mean(p.get_data() <= 0.05))
    assert np.mean(shares["mean"]) > 0.07
    assert 0.03 <= np.mean(shares["envelope"]) <= 0.07


def test_the_users_reference_is_respected(brief):
    plain = ec.scalp_map(cut(brief), **QUICK)
    applied = ec.scalp_map(cut(brief.copy().set_eeg_reference()), **QUICK)
    pending = cut(brief.copy().set_eeg_reference(projection=True))
    assert_frame_equal(ec.scalp_map(pending, **QUICK), applied)
    assert not np.allclose(plain["mean"], applied["mean"])
    # An average reference has one dimension fewer than it has channels.
    scores, filters = ec.spatial_filter(pending, "TA", reg=0)
    assert scores["mean_debiased"][0] > 0.02
    assert filters.loc[filters["pattern"].idxmax(), "channel"] == "C3"


def test_a_laplacian_and_bad_channels_are_respected(brief):
    raw = mne.preprocessing.compute_current_source_density(
        brief, sphere=(0, 0, 0.04, 0.095)
    )
    raw.info["bads"] = ["MG", raw.ch_names[2]]
    table = ec.scalp_map(cut(raw), ch_type="eeg", **QUICK)
    assert (len(table), set(table["ch_type"]), set(table["muscle"])) == (
        15,
        {"csd"},
        {"TA"},
    )
    assert raw.ch_names[2] not in set(table["channel"])
    assert table.loc[table["mean"].idxmax(), "channel"] == "C3"
    raw.info["bads"] = ["C3"]
    assert "C3" not in set(ec.best_channel(cut(raw))["channel"])
    with pytest.raises(ec.InputError, match="'C3' is marked bad"):
        ec.best_channel(cut(raw), picks=["C3", raw.ch_names[2]])


@pytest.mark.filterwarnings("ignore:The data has not been high-pass")
def test_ica_cleaning_is_respected():
    rng = np.random.default_rng(0)
    raw = ec.simulate_hold(40, sfreq=250, drive=None, eeg=4, seed=0)
    raw = ec.preprocess_emg(raw, rectify=None)
    leak = raw.get_data("TA")[0] * rng.uniform(1, 2, (4, 1))
    raw.apply_function(lambda x: x + leak, "eeg", channel_wise=False)
    seed = (
        "rng"
        if "rng" in signature(mne.preprocessing.ICA).parameters
        else "random_state"
    )
    ica = mne.preprocessing.ICA(method="infomax", max_iter=20, **{seed: 0}).fit(
        raw, "eeg"
    )
    scores = np.corrcoef(ica.get_sources(raw).get_data(), leak[0])[-1, :-1]
    cleaned = ica.apply(raw.copy(), exclude=[int(np.abs(scores).argmax())])
    before, after = (
        ec.scalp_map(cut(r), "TA", **QUICK)["mean"] for r in (raw, cleaned)
    )
    assert before.min() > 0.9
    assert after.max() < 0.3


def test_meg_of_two_types(brief):
    eeg = brief.copy().pick("eeg").ch_names
    kinds = dict(zip(eeg, ["mag", "grad"] * 8, strict=True))
    meg = brief.copy().set_channel_types(kinds, on_unit_change="ignore")
    meg.apply_function(lambda x: x * 1e-8, "mag").apply_function(
        lambda x: x * 1e-6, "grad"
    )
    table = ec.scalp_map(cut(meg), **QUICK)
    assert_allclose(table["mean"], ec.scalp_map(cut(brief), **QUICK)["mean"])
    assert set(ec.scalp_map(cut(meg), ch_type="grad", **QUICK)["ch_type"]) == {"grad"}
    assert_frame_equal(*(ec.spatial_filter(cut(raw))[0] for raw in (meg, brief)))


def test_scalp_map_partials_out(brief):
    assert ec.scalp_map(cut(brief), **QUICK)["p"].min() == 0.005
    assert ec.scalp_map(cut(brief), given="source", **QUICK)["p"].min() > 0.05


def test_held_out_scores_are_unbiased_on_nulls():
    rng = np.random.default_rng(0)
    nulls = [ec.compute_spectra(noise(rng, n_emg=8)) for _ in range(12)]
    for choose in (ec.best_channel, lambda data: ec.spatial_filter(data)[0]):
        tables = [choose(spectra)[["mean_debiased", "in_sample"]] for spectra in nulls]
        held_out, in_sample = np.concatenate(tables).T
        assert (
            abs(held_out.mean()) < 3 * held_out.std() / np.sqrt(held_out.size) < 0.007
        )
        assert in_sample.mean() > 0.01


def test_overlapping_segments_do_not_leak_into_the_score():
    epochs = noise(np.random.default_rng(0), 1, 16, 30, 600)
    raw = mne.io.RawArray(epochs.get_data()[0], epochs.info)
    scores, _ = ec.spatial_filter(ec.fixed_epochs(raw, duration=0.5, overlap=0.45))
    assert abs(scores["mean_debiased"].mean()) < 0.04 < scores["in_sample"].mean()


def test_the_filter_beats_the_best_channel_and_can_be_applied(hold):
    best = ec.best_channel(cut(hold), "TA").iloc[0]
    scores, filters = ec.spatial_filter(cut(hold), "TA")
    assert (best["channel"], best["agreement"]) == ("C3", 1)
    assert best["mean_debiased"] == pytest.approx(best["in_sample"], abs=0.01)
    assert scores["mean_debiased"][0] > best["mean_debiased"]
    course = filters["weight"].to_numpy() @ hold.get_data(list(filters["channel"]))
    con = ec.coherence(cut(ec.add_sources(hold, course, "M1")), [("M1", "TA")])
    assert_allclose(ec.band_summary(con)["mean_debiased"], scores["in_sample"])


@pytest.mark.filterwarnings("ignore:There were no Annotations")
def test_one_bin_equals_mne_connectivitys_canonical_coherence():
    epochs = noise(np.random.default_rng(0), 40, 4, 1)
    theirs = spectral_connectivity_epochs(
        epochs,
        method="cacoh",
        mode="fourier",
        indices=([[0, 1, 2, 3]], [[4]]),
        fmin=19,
        fmax=21,
    )
    scores, filters = ec.spatial_filter(epochs, bands={"bin": (19, 21)}, reg=0)
    data = epochs.get_data()
    both = np.stack([filters["weight"].to_numpy() @ data[:, :4], data[:, 4]], axis=1)
    filtered = mne.EpochsArray(both, mne.create_info(2, epochs.info["sfreq"], "emg"))
    row = ec.band_summary(ec.coherence(filtered), {"bin": (19, 21)}).iloc[0]
    assert scores["in_sample"][0] == pytest.approx(row["mean_debiased"])
    value = row["mean"]
    assert value == pytest.approx(np.abs(theirs.get_data().item()) ** 2, rel=1e-4)
    pattern = np.ravel(theirs.attrs["patterns"][0])
    assert_allclose(filters["pattern"], pattern / max(pattern, key=abs), atol=0.01)


def test_errors(brief):
    with pytest.raises(ec.InputError, match="needs a montage"):
        ec.scalp_map(cut(brief.copy().set_montage(None)))
    with pytest.raises(ec.InputError, match="No EEG or MEG"):
        ec.scalp_map(cut(brief.copy().pick("emg")))
    with pytest.raises(ec.InputError, match="Unknown ch_type"):
        ec.scalp_map(cut(brief), ch_type="emg")
    with pytest.raises(ec.InputError, match="Unknown channel 'TB'"):
        ec.scalp_map(cut(brief), "TB")
    with pytest.raises(ec.InputError, match="Only 1 segment"):
        ec.scalp_map(cut(brief)[:1])
    with pytest.raises(ec.InputError, match="too few to partial out 16"):
        ec.directionality(cut(brief)[:17], [("TA", "MG")], given="eeg")
    for choose in (ec.best_channel, ec.spatial_filter):
        with pytest.raises(ec.InputError, match="24 segments are too few for 5 folds"):
            choose(cut(brief)[:24])
    with pytest.raises(ec.InputError, match="reg must be"):
        ec.spatial_filter(cut(brief), reg=-1)
    with pytest.raises(TypeError, match="Expected mne.Epochs"):
        ec.best_channel(brief)
