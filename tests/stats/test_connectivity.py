"""Phase locking, phase lag, phase slope and Granger causality."""

import mne
import mne_connectivity
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import mne_emgcoh as ec
from mne_emgcoh.stats.coupling._bands import METHODS, measure_band_table

SFREQ = 200
BETA = {"beta": (15, 35)}
PAIR = [("0", "1")]
INDICES = (np.array([0, 0, 1]), np.array([1, 2, 2]))


def cut(data, n_times=100, sfreq=SFREQ):
    data = 1e-5 * np.reshape(data, (len(data), -1, n_times)).swapaxes(0, 1)
    return mne.EpochsArray(data, mne.create_info(data.shape[1], sfreq, "emg"))


def lagged(n_times=6000, lag=2):
    """Give three channels, of which the first drives the second."""
    data = np.random.default_rng(0).normal(size=(3, n_times))
    data[1] += 0.5 * np.roll(data[0], lag)
    return data


def table_of(spectra, method, pairs=PAIR, bands=BETA, n_permutations=99):
    return measure_band_table(
        spectra, method, pairs, bands, n_permutations=n_permutations, seed=0
    )


@pytest.fixture(scope="module")
def epochs():
    return cut(lagged())


@pytest.fixture(scope="module")
def spectra(epochs):
    return ec.compute_spectra(epochs)


@pytest.mark.parametrize("method", METHODS[:4])
def test_values_are_mne_connectivitys(epochs, method):
    options = {"method": method, "indices": INDICES, "fmin": 10, "fmax": 90}
    theirs = mne_connectivity.spectral_connectivity_epochs(
        epochs.get_data(), sfreq=SFREQ, mode="fourier", **options
    )
    ours = ec.connectivity(epochs, method, fmin=10, fmax=90)
    assert_allclose(ours.freqs, theirs.freqs)
    assert_allclose(ours.get_data(), theirs.get_data(), atol=1e-9)


@pytest.mark.parametrize("band", [(10, 40), (11, 39)])
def test_psi_is_mne_connectivitys(epochs, band):
    edges = {"fmin": band[0], "fmax": band[1]}
    theirs = mne_connectivity.phase_slope_index(
        epochs.get_data(), indices=INDICES, sfreq=SFREQ, mode="fourier", **edges
    )
    for options in (edges, {"bands": {"band": band}}):
        ours = ec.connectivity(epochs, "psi", **options)
        assert_allclose(ours.get_data(), theirs.get_data(), atol=1e-9)


def test_multitapers_are_summed_within_unequal_segments():
    raw = ec.preprocess_emg(ec.simulate_walking(20, seed=0))
    spectra = ec.compute_spectra(
        ec.gait_epochs(raw, "right"), taper="dpss", bandwidth=5, detrend="envelope"
    )
    coefs = spectra.get_data()[..., :60]
    cross = (coefs[:, 0] * coefs[:, 1].conj()).sum(axis=1)[:, 1:]
    expected = {
        "plv": np.abs(np.exp(1j * np.angle(cross)).mean(axis=0)),
        "wpli": np.abs(cross.imag.sum(axis=0)) / np.abs(cross.imag).sum(axis=0),
    }
    for method, values in expected.items():
        ours = ec.connectivity(spectra, method, fmax=spectra.freqs[59])
        assert_allclose(ours.get_data()[0], values, atol=1e-9)


@pytest.mark.parametrize(("method", "net"), [("psi", False), ("granger", True)])
def test_direction_is_positive_when_the_seed_leads(spectra, method, net):
    call = {"pairs": [("0", "1"), ("1", "0")], "bands": BETA, "net": net}
    there, back = ec.connectivity(spectra, method, **call).get_data()[:, 0]
    assert there > 0.1
    assert back == pytest.approx(-there)
    p = ec.connectivity(spectra, method, output="pvalue", **call)
    assert p.get_data().max() < 0.01


def test_plain_granger_is_tested_one_way(spectra):
    p = ec.connectivity(spectra, "granger", bands=BETA, output="pvalue")
    dense = p.get_data("dense")[..., 0]
    assert dense[0, 1] == 0.001
    assert dense[1, 0] > 0.95


def test_granger_is_that_of_an_autoregression_with_correlated_noise():
    noise = np.random.default_rng(0).normal(size=(2, 200_000))
    noise[1] += 0.5 * noise[0]
    poles = [1, -0.5, 0.6]
    x = signal.lfilter([1], poles, noise[0])
    epochs = cut([x, 0.5 * np.roll(x, 1) + noise[1]], 200)
    con = ec.connectivity(epochs, "granger", fmin=2)
    drive = signal.freqz([0, 0.5], poles, np.array(con.freqs), fs=SFREQ)[1]
    # The target's innovation has the variance 1.25, and shares 0.5 with the seed's.
    intrinsic = 1.25 * np.abs(1 + 0.4 * drive) ** 2
    expected = np.log((np.abs(drive + 0.5) ** 2 + 1) / intrinsic)
    forward, backward = con.get_data()
    assert np.abs(forward - expected).mean() < 0.015 < expected.mean() / 10
    assert backward.max() < 0.005


@pytest.mark.parametrize("n_fft", [None, 751, 2000])
def test_granger_survives_a_steep_filter_and_padding(n_fft):
    sos = signal.butter(4, 50, fs=1000, output="sos")
    epochs = cut(signal.sosfiltfilt(sos, lagged(50_000, 10)[:2]), 500, 1000)
    row = table_of(ec.compute_spectra(epochs, n_fft=n_fft), "granger").iloc[0]
    assert row["seed_to_target"] == pytest.approx(np.log(1.25), abs=0.04)
    assert row["value"] == pytest.approx(np.log(1.25), abs=0.04)
    assert row["target_to_seed"] < 0.015
    assert row["p_value"] == 0.01


def test_granger_warns_of_unlike_filters():
    data = lagged(20_000, 10)[:2]
    data[1] = mne.filter.filter_data(data[1], 1000, None, 45)
    with pytest.warns(RuntimeWarning, match="low-pass filtered far more"):
        ec.connectivity(cut(data, 500, 1000), "granger", PAIR)


def test_unequal_noise_gives_no_net_direction():
    source, a, b = np.random.default_rng(0).normal(size=(3, 40_000))
    source = signal.lfilter([1], [1, -1.4, 0.81], source)
    row = table_of(ec.compute_spectra(cut([source + a / 2, source + 3 * b])), "granger")
    assert (row["seed_to_target"] - row["target_to_seed"]).item() > 0.3
    assert abs(row["value"].item()) < 0.03


@pytest.mark.parametrize(
    ("method", "null"),
    [
        ("ppc", "gain"),
        ("wpli", "mixing"),
        ("psi", "gain"),
        ("psi", "mixing"),
        ("psi", "constant phase"),
        ("granger", "mixing"),
    ],
)
def test_false_positives(method, null):
    rng = np.random.default_rng(1)
    a, b, source = rng.normal(size=(3, 50, 4000))
    gain = np.exp(0.5 * rng.normal(size=40)).repeat(100)
    x, y = {
        "gain": (a * gain, b * gain),
        "mixing": (source + 0.3 * a, source + b),
        "constant phase": (source + a, signal.hilbert(source).imag + b),
    }[null]
    pairs = [(str(i), str(i + 50)) for i in range(50)]
    bands = {str(low): (low, low + 8) for low in range(5, 90, 12)}
    table = table_of(ec.compute_spectra(cut([*x, *y])), method, pairs, bands)
    assert 0.025 <= (table["p_value"] <= 0.05).mean() <= 0.075


@pytest.mark.parametrize("method", ["psi", "granger"])
def test_bursting_first_raises_the_value_but_is_not_significant(method):
    a, b = np.random.default_rng(0).normal(size=(2, 20, 4000))
    burst = np.tile(np.roll(signal.windows.gaussian(100, 8), -8), 40)
    spectra = ec.compute_spectra(cut([*a * burst, *b * np.roll(burst, 16)]))
    pairs = [(str(i), str(i + 20)) for i in range(20)]
    table = table_of(spectra, method, pairs, {"low": (10, 50), "high": (50, 90)})
    assert (table["value"] > 0).mean() > 0.9
    assert (table["p_value"] <= 0.05).mean() <= 0.075


def test_one_odd_stride_in_each_channel_is_no_phase_locking():
    data = np.random.default_rng(0).normal(size=(2, 60, 100))
    data[0, 5, 50] = data[1, 30, 50] = 600.0  # the mean stride then shows in all others
    row = table_of(ec.compute_spectra(cut(data), detrend="envelope"), "ppc").iloc[0]
    assert row["value"] > 0.1
    assert row["p_value"] > 0.05


@pytest.mark.parametrize("method", METHODS)
def test_the_table_and_the_function_agree(spectra, method):
    bands = BETA | {"gamma": (40, 60)}
    table = table_of(spectra, method, None, bands)
    call = {"bands": bands, "net": method == "granger", "n_permutations": 99}
    for output, column in (("value", "value"), ("pvalue", "p_value")):
        con = ec.connectivity(spectra, method, output=output, **call)
        assert_allclose(con.get_data().ravel(), table[column])
    assert table["p_value"][:2].max() < 0.05
    assert table_of(spectra, method, n_permutations=0)["p_value"].isna().all()


@pytest.mark.parametrize("method", ["ppc", "wpli", "granger"])
def test_corrected_pvalues_of_bins_find_only_the_coupled_pair(spectra, method):
    call = {"pairs": [("0", "1"), ("0", "2")], "output": "pvalue", "fmax": 40}
    plain = ec.connectivity(spectra, method, **call).get_data()
    corrected = ec.connectivity(spectra, method, correction="max", **call).get_data()
    assert (corrected >= plain).all()
    assert corrected[0].min() < 0.05 < corrected[1].min()


def test_a_band_too_narrow_for_psi_is_missing_from_the_table(spectra):
    table = table_of(spectra, "psi", bands={"alpha": (8, 12)} | BETA)
    assert list(table["value"].isna()) == list(table["p_value"].isna()) == [True, False]


@pytest.mark.filterwarnings("ignore:You are writing invalid netcdf")
def test_results_are_saved_and_never_taken_for_coherence(spectra, tmp_path):
    con = ec.connectivity(spectra, "ppc")
    con.save(tmp_path / "ppc.nc")
    read = mne_connectivity.read_connectivity(tmp_path / "ppc.nc")
    assert_array_equal(read.get_data(), con.get_data())
    for function in (ec.band_summary, ec.band_mean_limit, ec.viz.plot_coherence):
        with pytest.raises(ec.InputError, match="ppc"):
            function(read)
    p = ec.connectivity(spectra, "ppc", output="pvalue", n_permutations=9)
    with pytest.raises(ec.InputError, match="ppc_pvalue"):
        ec.viz.plot_coherence(ec.coherence(spectra), pvalues=p, show=False)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("coh", {}, "Call coherence"),
        ("wpl", {}, "Did you mean 'wpli'"),
        ("ppc", {"net": True}, "is for method='granger'"),
        ("ppc", {"correction": "max"}, "output='pvalue'"),
        ("psi", {"fmin": 8, "fmax": 12}, "two bins"),
        ("psi", {"fmin": 8, "bands": BETA}, "not both"),
    ],
)
def test_bad_arguments(spectra, method, options, message):
    with pytest.raises(ec.InputError, match=message):
        ec.connectivity(spectra, method, **options)


def test_data_that_have_no_such_measure(epochs, spectra):
    with pytest.raises(ec.InputError, match="every frequency up to 100 Hz"):
        ec.connectivity(ec.compute_spectra(epochs, fmax=50), "granger")
    with pytest.raises(ec.InputError, match="at least 5 segments"):
        ec.connectivity(spectra[:4], "granger")
    data = lagged()
    copies = cut([data[0], 3 * data[0]])
    with pytest.raises(ec.InputError, match="same signal"):
        ec.connectivity(copies, "granger")
    for method in ("wpli", "wpli2_debiased", "psi"):
        assert_allclose(ec.connectivity(copies, method).get_data(), 0, atol=1e-9)
        assert_array_equal(
            ec.connectivity(copies, method, output="pvalue").get_data(), 1
        )
    data[0, :100] = 0
    with pytest.warns(match="flat"), pytest.raises(ec.InputError, match="no phase"):
        ec.connectivity(cut(data), "plv")
