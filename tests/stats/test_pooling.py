"""Pooling and the published comparisons, against NeuroSpec and on simulated nulls."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne_connectivity import read_connectivity
from scipy import stats

import mne_emgcoh as ec

XY = [("x", "y")]
SEVERAL = [
    ec.pooled_coherence,
    ec.pooled_cumulant,
    ec.share_significant,
    ec.compare_coherence,
]


def record(seed, n_segments=20, *, names="xyz", sfreq=100.0, gain=1.0, **settings):
    data = np.random.default_rng(seed).standard_normal((n_segments, 3, round(sfreq)))
    data[:, 1] += np.roll(data[:, 0], 1, axis=-1)
    order = ["xyz".index(name) for name in names]
    info = mne.create_info(list(names), sfreq, "emg")
    return ec.compute_spectra(mne.EpochsArray(gain * data[:, order], info), **settings)


def close(actual, expected):
    tolerance = 1e-9 * np.abs(expected).max()
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize("case", ["type0", "type1"])
def test_pooled_reference(reference, reference_spectra, case):
    expected = reference(f"pooled_{case}")
    records = [reference_spectra(case, subject) for subject in range(4)]
    small = [ec.coherency(spectra) for spectra in records]
    for given_as in (records, small):
        pooled = ec.pooled_coherence(given_as, XY)
        chi2 = ec.compare_coherence(given_as, XY)
        share = ec.share_significant(given_as, XY)
        close(pooled.get_data()[0, 1:], expected["coherence_from_coherency"])
        close(chi2.get_data()[0, 1:], expected["chi2_coherence"])
        close(share.get_data()[0, 1:], expected["fraction_significant"])
        close(pooled.freqs[1:], expected["freqs"])
        close(pooled.attrs["confidence_limit"], expected["coherence_limit95"])
        assert round(chi2.attrs["confidence_limit"], 2) == expected["chi2_limit95"]
    row = ec.band_summary(pooled).iloc[0]
    assert row["n_segments"] == expected["n_segments"]
    close(row["n_segments_eff"], expected["n_segments_eff"])
    by_spectra = ec.pooled_coherence(records, XY, method="spectra")
    close(by_spectra.get_data()[0, 1:], expected["coherence_from_spectra"])
    p = ec.compare_coherence(records, XY, output="pvalue")
    close(p.get_data()[0, 1:], stats.chi2.sf(expected["chi2_coherence"], 3))
    cumulant = ec.pooled_cumulant(records, XY)
    close(cumulant.get_data()[0], expected["cumulant_corrected"])
    close(np.array(cumulant.times) * 1000, expected["lags_ms"])
    close(cumulant.attrs["confidence_limit"], expected["cumulant_limit95"])


def test_difference_reference(reference, reference_spectra):
    expected = reference("compare")
    count = int(expected["n_segments_eff"])
    a, b = (reference_spectra("type0", subject)[:count] for subject in (0, 2))
    for first in (a, ec.coherence(a)):
        difference = ec.coherence_difference(first, b, XY)
        close(difference.get_data()[0, 1:], expected["z_difference"])
        close(difference.attrs["confidence_limit"], expected["z_difference_limit95"])


def test_a_record_pooled_with_itself():
    one = record(0)
    close(ec.pooled_cumulant([one, one]).get_data(), ec.cumulant(one).get_data())
    for method in ("coherency", "spectra"):
        pooled = ec.pooled_coherence([one, one], method=method)
        close(pooled.get_data(), ec.coherence(one).get_data())
    assert ec.compare_coherence([one, one]).get_data().max() < 1e-20


@given(st.permutations("xyz"), st.floats(1e-6, 1e3), st.booleans())
def test_pairs_match_by_name_at_any_gain(names, gain, small):
    other = record(1, names=names, gain=gain)
    pooled = ec.pooled_coherence([record(0), ec.coherency(other) if small else other])
    close(pooled.get_data(), ec.pooled_coherence([record(0), record(1)]).get_data())


def test_sampling_rates_share_their_common_bins():
    records = [record(0, sfreq=rate, resolution=1) for rate in (200, 100)]
    records.append(record(2, sfreq=192.593, resolution=1))
    for order in (records, records[::-1]):
        pooled = ec.pooled_coherence([ec.coherency(each) for each in order])
        assert pooled.shape == (3, 51)
        assert set(ec.band_summary(pooled)["n_bins"]) == {21}
    each = [ec.coherency(spectra).get_data()[:, :51] for spectra in records]
    close(pooled.get_data(), np.abs(np.mean(each, axis=0)) ** 2)


def test_cumulant_across_sampling_rates():
    def tone(sfreq):
        angle = 2 * np.pi * 10 * np.arange(sfreq) / sfreq + np.arange(8)[:, None]
        data = np.stack([np.cos(angle), np.cos(angle - 0.4 * np.pi)], axis=1)
        epochs = mne.EpochsArray(data, mne.create_info(2, sfreq, "emg"))
        return ec.compute_spectra(epochs, taper="boxcar")

    pooled = ec.pooled_cumulant([tone(250), tone(100)])
    lags = np.arange(-50, 50) / 100
    close(pooled.times, lags)
    close(pooled.get_data()[0], np.cos(2 * np.pi * 10 * (lags - 0.02)) / 2)


def test_limits_on_independent_signals():
    rng, info = np.random.default_rng(0), mne.create_info(16, 200.0, "emg")
    records = [
        ec.compute_spectra(
            mne.EpochsArray(g * rng.standard_normal((n, 16, 200)), info), taper="boxcar"
        )
        for n, g in ((20, 4), (40, 1), (80, 1))
    ]

    def beyond(con, limit="confidence_limit"):
        return np.mean(con.attrs[limit] < np.abs(con.get_data()).T)

    assert 0.04 < beyond(ec.pooled_coherence(records)) < 0.06
    assert 0.04 < ec.share_significant(records).get_data().mean() < 0.06
    assert beyond(ec.share_significant(records)) < 0.05
    assert beyond(ec.compare_coherence(records)) < 0.025
    cumulant = ec.pooled_cumulant(records)
    assert beyond(cumulant) > 0.2
    assert 0.04 < beyond(cumulant, "confidence_limit_adjusted") < 0.06


def test_difference_holds_with_unequal_counts():
    rng, info = np.random.default_rng(0), mne.create_info(12, 200.0, "emg")
    a, b = (
        mne.EpochsArray(
            rng.normal(size=(n, 12, 200)) + rng.normal(size=(n, 1, 200)), info
        )
        for n in (40, 160)
    )
    con = ec.coherence_difference(a, b)
    assert (
        0.035 < np.mean(np.abs(con.get_data()) > con.attrs["confidence_limit"]) < 0.07
    )


@pytest.mark.parametrize("function", SEVERAL)
def test_results_survive_a_file(function, tmp_path):
    con = function([record(0), record(1)], XY)
    con.save(tmp_path / "con.h5")
    back = read_connectivity(tmp_path / "con.h5")
    close(back.get_data(), con.get_data())
    close(back.attrs["confidence_limit"], con.attrs["confidence_limit"])


def test_records_may_come_from_a_file(tmp_path):
    records = [record(seed, taper="boxcar") for seed in (0, 1)]
    ec.coherency(records[0], [("y", "x")]).save(tmp_path / "con.h5")
    back = read_connectivity(tmp_path / "con.h5")
    expected = ec.band_summary(ec.pooled_coherence(records, XY))
    assert (
        ec.band_summary(ec.pooled_coherence([back, records[1]], XY))
        .round(9)
        .equals(expected.round(9))
    )


@pytest.mark.parametrize("function", SEVERAL)
def test_records_that_do_not_fit(function):
    one = record(0)
    for records, message in [
        ([one], "at least 2"),
        (one, "at least 2"),
        ([], "at least 2"),
        ([one, record(1, resolution=0.5)], "frequency axes differ"),
        ([one, record(1, names="xy")], "Record 1 lacks the pair 'x:z'"),
        ([one, ec.coherency(one, XY)], "Record 1 lacks the pair"),
        ([one, record(1, detrend="envelope")], "same detrend"),
        ({"s1": one, "s2": record(1, gain=0)}, "'s2'.* is flat"),
        ([one, ec.phase(one)], "method 'phase'"),
        ([one, np.ones(3)], "ndarray"),
    ]:
        with pytest.raises(ec.InputError, match=message):
            function(records)


def test_other_refusals():
    one = record(0)
    small = [ec.coherence(one)] * 2
    for call, message in [
        (lambda: ec.pooled_coherence(small), "lacks the phase"),
        (lambda: ec.pooled_coherence(small, method="spectra"), "compute_spectra"),
        (lambda: ec.pooled_coherence([one, one], method="mean"), "Unknown method"),
        (lambda: ec.pooled_cumulant(small), "compute_spectra"),
        (lambda: ec.pooled_cumulant([one, record(1, fmax=30)]), "without fmax"),
        (lambda: ec.compare_coherence(small, output="p"), "Unknown output"),
        (lambda: ec.compare_coherence(small, [("x", "w")]), "'w'"),
        (lambda: ec.coherence_difference(ec.coherence(one, given="z"), one), "given"),
    ]:
        with pytest.raises(ec.InputError, match=message):
            call()


def test_similarity_is_pearsons_r():
    cons = {"a": record(0), "b": record(1, names="zyx"), "c": record(2)}
    cons = {name: ec.coherence(spectra) for name, spectra in cons.items()}
    table = ec.spectral_similarity(cons, {"beta": (15, 35), "low": (2, 9)})
    assert len(table) == 3 * 3 * 2
    row = table.query(
        "seed == 'x' and target == 'y' and first == 'b' and band == 'beta'"
    )
    expected = stats.pearsonr(
        cons["b"].get_data()[2, 15:36], cons["c"].get_data()[0, 15:36]
    )
    close(row["r"].item(), expected.statistic)
    with pytest.raises(ec.InputError, match="at least 3"):
        ec.spectral_similarity(cons, {"narrow": (10, 11)})
