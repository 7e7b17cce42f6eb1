"""Coherence between motor units: its values, its null, and bad input."""

from itertools import combinations

import mne
import numpy as np
import pytest
from mne_connectivity import read_connectivity
from scipy import signal

import mne_emgcoh as ec
from mne_emgcoh._errors import InputError
from mne_emgcoh.simulation._motor_units import motor_unit_pool
from mne_emgcoh.stats.units._bands import unit_band_table
from mne_emgcoh.stats.units._checks import duplicates
from mne_emgcoh.stats.units._trains import spike_trains, units_by_muscle

SFREQ = 250.0
BANDS = {"delta": (1, 5), "alpha": (5, 15), "beta": (15, 35)}
DELTA = {"delta": (1, 5)}


def pool(n_units, seconds=30, **options):
    return motor_unit_pool(n_units, seconds, sfreq=SFREQ, **options)


def raw_of(units, seconds=30, names=None):
    data = np.zeros((len(units), round(seconds * SFREQ)))
    for row, times in zip(data, units, strict=True):
        row[np.round(np.asarray(times) * SFREQ).astype(int) % row.size] = 1
    names = names or [f"MU{i + 1}" for i in range(len(units))]
    return mne.io.RawArray(data, mne.create_info(names, SFREQ, "misc"))


def two_muscles(first, second, seconds=30):
    names = [f"A_MU{i + 1}" for i in range(len(first))]
    names += [f"B_MU{i + 1}" for i in range(len(second))]
    return raw_of([*first, *second], seconds, names)


def spectra_of(raw, overlap=0.0, **options):
    epochs = ec.fixed_epochs(raw, duration=1.0, overlap=overlap)
    return ec.compute_spectra(epochs, picks="misc", **options)


def with_channels(raw, **signals):
    info = mne.create_info(list(signals), SFREQ, "misc")
    return raw.copy().add_channels([mne.io.RawArray(list(signals.values()), info)])


def values(*args, **options):
    return ec.unit_coherence(*args, **options).get_data()[0]


@pytest.fixture(scope="module")
def raw():
    return raw_of(pool(6))


def drawn(trains, draws):
    """Pool SciPy's spectra of the summed groups over draws, as the field does."""
    a, b = (np.array([trains[list(d[i])].sum(axis=0) for d in draws]) for i in (0, 1))
    options = {"window": np.hanning(SFREQ), "noverlap": 0, "detrend": "linear"}
    ab, aa, bb = (
        signal.csd(x, y, **options)[1].mean(axis=0) for x, y in ((a, b), (a, a), (b, b))
    )
    return np.abs(ab) ** 2 / (aa * bb).real


@pytest.mark.parametrize("n", [1, 2, 3])
def test_within_a_muscle_equals_the_average_over_all_draws(raw, n):
    groups = list(combinations(range(6), n))
    draws = [(a, b) for a in groups for b in groups if not set(a) & set(b)]
    found = values(raw, n_units=n)
    np.testing.assert_allclose(found, drawn(raw.get_data(), draws), atol=1e-10)
    rho = values(raw)
    np.testing.assert_allclose(found, (n * rho / (1 + (n - 1) * rho)) ** 2, atol=1e-10)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_between_muscles_equals_the_average_over_all_draws(n):
    units = pool(7)
    raw = two_muscles(units[:3], [t + 0.02 for t in units[3:]])
    draws = [
        (a, b) for a in combinations(range(3), n) for b in combinations(range(3, 7), n)
    ]
    con = ec.unit_coherence(raw, "A", "B_MU*", n_units=n)
    np.testing.assert_allclose(
        con.get_data()[0], drawn(raw.get_data(), draws), atol=1e-10
    )
    assert (con.names, con.method) == (["A", "B"], "unit_msc")


def test_units_that_cancel_stay_clear_of_the_pole():
    # Two units take turns, so that at 5 Hz their sum has no power and rho is -1.
    times = np.arange(0, 30, 0.2)
    raw = raw_of([times, times + 0.1] * 2)
    with pytest.warns(RuntimeWarning, match="duplicates"):
        con = ec.unit_coherence(raw, n_units=2, n_permutations=19)
    assert con.attrs["rho"][5] == pytest.approx(-1 / 3, abs=1e-3)
    assert ((con.get_data() >= 0) & (con.get_data() <= 1)).all()
    assert np.isfinite([con.attrs[k] for k in ("rho_low", "rho_high", "pci")]).all()


def test_raw_epochs_spectra_and_the_table_agree(raw):
    spectra = spectra_of(raw, detrend="linear")
    options = {"bands": BANDS, "n_permutations": 99}
    table, tests = unit_band_table(
        spectra, raw.ch_names, None, BANDS, n_permutations=99
    )
    for data in (raw, ec.fixed_epochs(raw, duration=1.0), spectra):
        con = ec.unit_coherence(data, n_units=3, **options)
        np.testing.assert_allclose(con.get_data()[0], table.coherence)
        for name in ("rho", "rho_se", "rho_low", "rho_high", "pci", "p_value"):
            np.testing.assert_allclose(con.attrs[name], table[name])
        np.testing.assert_allclose(con.attrs["p_corrected"], tests.pvalues("max"))
    assert table.loc[0, ["n_units", "n_segments", "group_size"]].tolist() == [6, 30, 3]
    assert table.pci[0] == pytest.approx(np.sqrt(table.rho[0] / (1 - table.rho[0])))


def test_the_result_survives_saving(raw, tmp_path):
    con = ec.unit_coherence(raw, fmax=40, n_permutations=19)
    con.save(tmp_path / "units.h5")
    back = read_connectivity(tmp_path / "units.h5")
    assert back.freqs[-1] == 40
    np.testing.assert_array_equal(back.get_data(), con.get_data())
    np.testing.assert_array_equal(back.attrs["p_value"], con.attrs["p_value"])


def test_rho_is_the_common_share_whatever_the_number_of_units():
    raw = raw_of(pool(16, 300, common=0.3, rates=(25, 25), variation=0.3), 300)
    spectra, band = spectra_of(raw, fmax=100), {"slow": (2, 4)}
    coherence = []
    for size in (4, 8, 16):
        con = ec.unit_coherence(
            spectra, raw.ch_names[:size], n_units=size // 2, bands=band
        )
        assert con.attrs["rho"][0] == pytest.approx(0.3, abs=0.035)
        coherence.append(con.get_data().item())
    assert (np.diff(coherence) > 0.12).all()
    between = values(spectra, raw.ch_names[:3], raw.ch_names[3:], bands=band)
    assert between == pytest.approx(0.3, abs=0.035)


def test_silent_units_do_not_dilute_rho():
    units = pool(8, 120, common=0.3, rates=(12, 12))
    whole = spectra_of(raw_of(units, 120))
    part = spectra_of(raw_of(units[:4] + [t[t < 20] for t in units[4:]], 120))
    for pools in ([], [["MU1", "MU2", "MU5", "MU6"], ["MU3", "MU4", "MU7", "MU8"]]):
        expected = values(whole, *pools, bands=DELTA)
        assert values(part, *pools, bands=DELTA) == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize(
    ("between", "overlap", "model"),
    [
        (False, 0.0, {"common": 0, "rates": (9.5, 10.5), "variation": 0.05}),
        (False, 0.75, {"common": 0}),
        (True, 0.0, {"common": 0.4}),
    ],
)
def test_pvalues_hold_their_level(between, overlap, model):
    # Each pool is simulated apart, so any two are independent.
    pools = [pool(4, 20, seed=seed, **model) for seed in range(24)]
    raw = raw_of([unit for units in pools for unit in units], 20)
    spectra = spectra_of(raw, overlap, fmax=40)
    names, p = np.reshape(raw.ch_names, (24, 4)).tolist(), []
    bands = {str(low): (low, low + 3) for low in range(1, 36, 5)}
    for i, j in list(combinations(range(24), 2))[::3]:
        ends = (names[i], names[j]) if between else (names[i][:2] + names[j][:2], None)
        p += [
            *unit_band_table(spectra, *ends, bands, n_permutations=99, seed=i)[
                0
            ].p_value
        ]
    assert 0.03 <= np.mean(np.array(p) <= 0.05) <= 0.07


def test_intervals_cover_and_short_records_are_unbiased():
    raw = raw_of(pool(4, 1500, common=0.3), 1500)
    spectra = spectra_of(raw, fmax=10)

    def row(part):
        return unit_band_table(part, raw.ch_names, None, DELTA, n_permutations=0)[
            0
        ].iloc[0]

    truth = row(spectra).rho
    rows = [row(spectra[i : i + 10]) for i in range(0, 1500, 10)]
    assert 0.91 <= np.mean([r.rho_low <= truth <= r.rho_high for r in rows]) <= 0.99
    rho = [r.rho for r in rows]
    assert np.mean(rho) == pytest.approx(truth, abs=0.004)
    assert np.mean([r.rho_se for r in rows]) == pytest.approx(np.std(rho), rel=0.15)


def test_a_drive_is_found_in_its_own_band():
    raw = raw_of(pool(10, common=0.6, band=(18, 30), variation=0.3))
    con = ec.unit_coherence(raw, bands=BANDS, n_permutations=999)
    assert (np.array(con.attrs["p_corrected"]) < 0.01).tolist() == [False, False, True]


def test_input_to_a_few_units_of_many_is_found():
    # The effect is about three standard errors, so most recordings show it.
    found = 0
    for seed in range(0, 16, 2):
        units = pool(3, 60, common=0.9, band=(0, 8), seed=seed)
        raw = raw_of(units + pool(9, 60, common=0, seed=seed + 1), 60)
        con = ec.unit_coherence(raw, bands=DELTA, n_permutations=999)
        found += con.attrs["p_value"][0] < 0.02
    assert found >= 6


def test_a_shared_drift_of_force_is_not_common_input():
    drift = 2 * np.sin(2 * np.pi * 0.17 * np.arange(90 * SFREQ) / SFREQ)
    raw = raw_of(pool(12, 90, common=0, variation=0.1, drift=drift), 90)
    assert values(spectra_of(raw))[1] > 0.1
    assert abs(values(raw)[1]) < 0.03


def test_units_that_start_together_are_not_common_input():
    units = [t[t % 6 > 2.5] for t in pool(8, 60, common=0)]
    raw = raw_of(units, 60)
    con = ec.unit_coherence(raw, bands=DELTA)
    assert 20 <= con.attrs["n_epochs_used"] <= 30
    assert con.attrs["rho_low"][0] < 0 < con.attrs["rho_high"][0]
    with pytest.warns(RuntimeWarning, match="start or stop together"):
        assert values(ec.fixed_epochs(raw, duration=1.0), bands=DELTA) > 0.1


def test_one_unit_that_keeps_pausing_costs_no_more_than_half():
    units = pool(6)
    units[0] = units[0][units[0] % 1.5 > 0.8]
    assert ec.unit_coherence(raw_of(units)).attrs["n_epochs_used"] >= 15


def test_bad_spans_and_gaps_are_left_out(raw):
    spoiled = raw.copy().set_annotations(mne.Annotations([3.2], [1.0], "BAD_slip"))
    spoiled[0, 2600:2610] = np.nan
    assert ec.unit_coherence(spoiled).attrs["n_epochs_used"] == 27


def test_a_delay_between_muscles_is_not_missed_in_silence():
    units = pool(16, 60, common=0.8, band=(18, 24), variation=0.3)
    raw = two_muscles(units[:8], [t + 0.012 for t in units[8:]], 60)
    for bands in (None, {"beta": (18, 24)}):
        with pytest.warns(RuntimeWarning, match="out of phase.*n_units="):
            con = ec.unit_coherence(raw, "A", "B", bands=bands, n_permutations=199)
    assert con.attrs["p_value"] == [0.005]
    assert con.attrs["phase"][0] == pytest.approx(2 * np.pi * 21 * 0.012, abs=0.2)
    ec.unit_coherence(two_muscles(units[:8], units[8:], 60), "A", "B")  # no warning


@pytest.mark.parametrize(("share", "lag"), [(1.0, 0.0), (0.4, 0.012), (0.8, -0.04)])
def test_duplicates_are_found_at_any_lag(share, lag):
    units = pool(5, rates=(10, 12))
    # The copy follows the first unit for a time, and then one that is not listed.
    first, rest = units[0], units.pop()
    copy = np.r_[first[first < 30 * share], rest[rest > 30 * share + 0.05]] + lag
    raw = raw_of([*units, copy])
    [found] = duplicates(spectra_of(raw), raw.ch_names)
    assert found[:2] == ("MU1", "MU5")
    assert found[2] == pytest.approx(share, abs=0.12)
    assert found[3] == pytest.approx(lag, abs=0.002)
    for pools in ([], ["MU1", ["MU4", "MU5"]]):
        with pytest.warns(RuntimeWarning, match="'MU1' and 'MU5' share.*duplicates"):
            ec.unit_coherence(raw, *pools, n_units=1)


@pytest.mark.parametrize("seconds", [3, 30])
def test_strong_common_input_is_no_duplicate(seconds):
    raw = raw_of(pool(20, seconds, common=0.7, band=(0, 40)), seconds)
    assert duplicates(spectra_of(raw), raw.ch_names) == []


def test_spike_trains_are_known_by_content(raw, tmp_path):
    samples, rng = np.arange(raw.n_times), np.random.default_rng(0)
    mixed = with_channels(
        raw.copy().rename_channels({"MU2": "second"}),
        force=20 + np.cumsum(rng.normal(0, 0.02, samples.size)),
        trigger=1.0 * (samples % 700 == 0),
        switch=1.0 * (samples % 300 < 100),
        unused=0.0 * samples,
        MU9=rng.normal(0, 5, samples.size),
    )
    mixed.info["bads"] = ["MU6"]
    mixed.save(tmp_path / "units_raw.fif")
    stored = mne.io.read_raw_fif(tmp_path / "units_raw.fif")
    epochs = mne.make_fixed_length_epochs(stored, 1.0)
    for inst in (mixed, stored, epochs, spectra_of(mixed), spectra_of(mixed, fmax=40)):
        assert spike_trains(inst) == ["MU1", "second", "MU3", "MU4", "MU5"]
        assert ec.unit_coherence(inst).attrs["units"] == spike_trains(inst)
        for name in ("force", "switch"):
            with pytest.raises(InputError, match=f"'{name}' is not the spike train"):
                ec.unit_coherence(inst, ["MU1", name])
    assert not epochs.preload
    assert not stored.preload
    assert "camera" not in spike_trains(with_channels(raw, camera=samples % 10 == 0))


def test_spectra_of_low_frequencies_alone_keep_their_units():
    raw = raw_of(pool(4, 10, variation=0.08), 10)
    assert ec.unit_coherence(spectra_of(raw, fmax=5)).attrs["units"] == raw.ch_names


def test_units_are_grouped_by_muscle():
    names = ["TA_MU1", "MU1", "left_SOL_MU12", "TA_MU2", "odd"]
    assert units_by_muscle(names) == {
        "TA": ["TA_MU1", "TA_MU2"],
        "MU": ["MU1", "odd"],
        "left_SOL": ["left_SOL_MU12"],
    }
    units = pool(5)
    raw = two_muscles(units[:2], units[2:])
    assert ec.unit_coherence(raw, other="B").attrs["units"] == ["A_MU1", "A_MU2"]
    with pytest.warns(RuntimeWarning, match="'A', 'B' are pooled"):
        ec.unit_coherence(raw)


@pytest.mark.parametrize("cut", [lambda raw: raw, spectra_of])
@pytest.mark.parametrize("times", [[], [3.5, 9.2, 20.4]])
def test_a_unit_with_hardly_any_discharges(raw, cut, times):
    data = cut(raw_of([*pool(6), times]))
    with pytest.warns(RuntimeWarning, match="'MU7' has hardly any.*left out"):
        np.testing.assert_allclose(values(data), values(cut(raw)))
    with pytest.raises(InputError, match="'MU7' has hardly any.*too few units"):
        ec.unit_coherence(data, ["MU1", "MU7"])


def test_a_sum_of_units_is_not_taken_for_one():
    units = pool(10)
    raw = ec.add_motor_units(raw_of(units[:1]), {"MU2": units[1:]})
    with pytest.warns(RuntimeWarning, match="'MU2' discharges more than 60"):
        ec.unit_coherence(raw)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"units": "MU1"}, "at least two motor units.*only 'MU1'"),
        ({"units": "MU[1-3]", "other": "MU[3-6]"}, "'MU3' is in both"),
        ({"other": "MU*"}, "leaves none for the first"),
        ({"units": ["MU1", "MU22"]}, "Unknown motor unit 'MU22'"),
        ({"units": [0, 1]}, "takes names or patterns"),
        ({"other": []}, "takes names or patterns"),
        ({"n_units": 4}, "there are 6 units. Give n_units=3 or less"),
        ({"other": "MU[56]", "n_units": 3}, "they have 4 and 2. Give n_units=2"),
        ({"n_units": 0}, "n_units must be a whole number"),
        ({"n_permutations": 0}, "n_permutations must be a whole number"),
        ({"bands": DELTA, "fmax": 40}, "either bands or fmax"),
        ({"duration": 20.0}, "Only 1 segment"),
        ({"duration": 0.05}, "too few discharges.*at least 0.2 s"),
        ({"overlap": 1.0}, "overlap must be"),
    ],
)
def test_bad_arguments(raw, options, message):
    with pytest.raises(InputError, match=message):
        ec.unit_coherence(raw, **options)


def test_bad_data(raw):
    with pytest.raises(TypeError, match="Expected a Raw, Epochs or Spectra"):
        ec.unit_coherence(pool(2))
    with pytest.raises(InputError, match="No spike train.*add_motor_units"):
        ec.unit_coherence(ec.simulate_hold(duration=2, seed=0))
    with pytest.raises(InputError, match="'MU1' is not a spike train.*resample"):
        ec.unit_coherence(raw.copy().resample(100))
    with pytest.raises(InputError, match="cut already"):
        ec.unit_coherence(spectra_of(raw), duration=2.0)
    a, b = pool(2)
    apart = raw_of([a[a < 14], b[b > 16]])
    with pytest.raises(InputError, match="fire together throughout only 0 of 30"):
        ec.unit_coherence(apart)
    with pytest.raises(InputError, match="fire together in only 0 of 30"):
        ec.unit_coherence(spectra_of(apart))
