"""Whole analyses, against the papers' recipes written out in plain SciPy."""

import json

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import mne_emgcoh as ec


@pytest.fixture(scope="module")
def walk():
    return ec.simulate_walking(30, muscles=("TAp", "TAd", "MG"), sfreq=1000, seed=0)


@pytest.fixture(scope="module")
def result(walk):
    return ec.analyze(walk, "gait", side="right")


@pytest.fixture(scope="module")
def real(shared):
    folder = shared / "data" / "gait"
    data = pd.read_csv(folder / "treadmill_walk.csv").to_numpy()[:, 1:].T
    strikes = pd.read_csv(folder / "treadmill_walk_events.csv")["onset"].to_numpy()
    raw = ec.read_raw(folder / "treadmill_walk.csv")
    return ec.add_events(raw, folder / "treadmill_walk_events.csv"), data, strikes


def quick(raw, protocol, **options):
    return ec.analyze(raw, protocol, checks=False, **({"side": "right"} | options))


def by_hand(segments, n_fft, taper=np.ones):
    x, y = np.transpose(
        [
            np.fft.rfft(signal.detrend(s, type="constant") * taper(s.shape[1]), n_fft)
            for s in segments
        ],
        (1, 0, 2),
    )
    x, y = x[:, 1:], y[:, 1:]
    return np.append(
        0, abs((x * y.conj()).sum(0)) ** 2 / (abs(x) ** 2).sum(0) / (abs(y) ** 2).sum(0)
    )


def filtered(data, order, edges, kind):
    return signal.sosfiltfilt(
        signal.butter(order, edges, kind, fs=2000, output="sos"), data
    )


def between(data, firsts, lasts):
    ends = np.floor(np.array([firsts, lasts]) * 2000 + 0.51).astype(int)
    return [data[:, a:b] for a, b in ends.T]


@pytest.mark.parametrize(
    ("variant", "low", "rectify"),
    [("", 10, abs), ("-NR", 10, np.array), ("-hp100-r", 100, abs)],
)
def test_asseldonk_on_the_real_walk(real, variant, low, rectify):
    raw, data, strikes = real
    with pytest.warns(RuntimeWarning, match="Only 55 usable segments"):
        found = quick(raw, "asseldonk2014" + variant)
    emg = rectify(filtered(data, 4, (low, 500), "bandpass"))
    swings = between(emg, strikes[:-1] + 0.6 * np.diff(strikes), strikes[1:])
    values = by_hand(
        swings, 2000, lambda n: np.hanning(n) / np.linalg.norm(np.hanning(n))
    )
    assert_allclose(
        found.estimates["swing"]["coherence"].get_data()[0, 1:],
        values[1:101],
        atol=1e-6,
    )
    excess = np.maximum(values[15:36] - (1 - 0.05 ** (1 / 54)), 0)
    row = found.summary.iloc[0]
    assert_allclose([row["area"], row["peak"]], [excess.sum(), excess.max()], atol=1e-6)
    assert (row["band"], row["n_segments"], row["n_segments_requested"]) == (
        "beta",
        55,
        100,
    )
    assert "fewer than the 100" in row["note"]
    assert found.warnings == [row["note"]]


def test_zipser_on_the_real_walk(real):
    raw, data, strikes = real
    emg = abs(filtered(data, 4, (10, 500), "bandpass"))
    values = by_hand(between(emg, strikes[:-1], strikes[1:]), 4096)
    freqs = np.fft.rfftfreq(4096, 1 / 2000)
    means = [
        values[(freqs >= a) & (freqs <= b)].mean()
        for a, b in ((8, 12), (13, 21), (21, 44))
    ]
    assert_allclose(quick(raw, "zipser2022").summary["mean"], means, atol=1e-6)


def test_santos():
    raw = ec.simulate_walking(110, muscles=("TA", "PL", "GL"), seed=0)
    with pytest.warns(RuntimeWarning, match="lacks channels.*'BF:ST'.*left out"):
        found = quick(raw, "santos2020")
    assert set(found.summary["target"]) == {"PL", "GL"}
    emg = abs(signal.hilbert(filtered(raw.get_data(["TA", "PL"]), 2, 5, "highpass")))
    strikes = raw.annotations.onset[raw.annotations.description == "heel_strike/right"][
        5:105
    ]
    rows = found.summary.query("target == 'PL'")
    for row, start in zip(rows.itertuples(), (-0.4, 0.05), strict=True):
        values = by_hand(
            between(emg, strikes + start, strikes + start + 0.35), 700, np.hanning
        )
        assert (row.n_segments, row.n_bins) == (100, 7)
        assert row.sum == pytest.approx(values[6:13].sum(), rel=0.01)


def test_jaiser_ignores_an_offset():
    raw = ec.simulate_hold(40, cues=3.0, sfreq=5000, seed=0)
    emg = abs(signal.detrend(raw.get_data(), type="constant"))
    firsts = np.round((raw.annotations.onset + 0.8) * 5000).astype(int)[:10]
    values = by_hand(
        [emg[:, a + k : a + k + 4096] for a in firsts for k in (0, 4096)], 4096
    )
    raw.apply_function(lambda x: x + 0.01, picks="emg")
    row = quick(raw, ec.get_protocol("jaiser2016").replace(n_segments=20)).summary.iloc[
        0
    ]
    assert (row["protocol"], row["n_bins"]) == ("jaiser2016 (modified)", 12)
    assert row["mean"] == pytest.approx(values[13:25].mean())


def test_comaduran_on_the_real_walk(real):
    found = ec.analyze(real[0], "comaduran2018", pairs=[("MG", "TA")])
    assert found.recording["events"] == "MG"
    assert found.summary["n_segments"][0] in (55, 56)
    assert found.summary["mean"][0] == pytest.approx(
        found.tables["interest"]["coherence"][0]
    )
    assert {"subsequent", "shuffled"} <= set(found.estimates["burst"])


def test_a_slow_walker_s_segments_stay_whole():
    raw = ec.simulate_walking(8, stride_time=2.6, sfreq=1000, seed=0)
    with pytest.warns(RuntimeWarning, match="8 stride segments last over 2.048 s"):
        con = quick(raw, "zipser2022").estimates["stride"]["coherence"]
    strides = ec.gait_epochs(ec.preprocess_emg(raw), "right")
    fine = ec.compute_spectra(strides, taper="boxcar", weights="length", n_fft=4096)
    assert_allclose(
        con.get_data(), ec.coherence(fine).get_data()[:, :411:2], atol=1e-12
    )


def test_gait_is_the_public_steps_in_a_row(walk, result):
    epochs = ec.gait_epochs(
        ec.preprocess_emg(walk), "right", phase=(60, 100), realign=True
    )
    spectra = ec.compute_spectra(epochs, resolution=1.0, detrend="envelope")
    bands = result.protocol.bands
    swing = result.summary.query("window == 'swing'")
    assert_allclose(
        swing["mean_debiased"],
        ec.band_summary(ec.coherence(spectra), bands)["mean_debiased"],
    )
    assert_allclose(swing["mean_debiased_envelope"], swing["mean_debiased"])
    assert_array_equal(
        swing["p_value"],
        ec.coherence_pvalues(spectra, bands=bands, seed=0).get_data().ravel(),
    )
    assert (swing["p_corrected"] >= np.minimum(2 * swing["p_value"], 1)).all()
    given = ec.analyze(ec.gait_epochs(walk, "right", phase=(60, 100)), "gait")
    assert_allclose(given.summary["mean_debiased"], swing["mean_debiased"], atol=0.03)


def test_events_are_found_when_none_are_marked():
    raw = ec.simulate_walking(12, sfreq=1000, markers=True, seed=0).set_annotations(
        None
    )
    assert quick(raw, "gait").recording["events"] == "force"
    assert quick(raw, "zipser2022").recording["events"] == "markers"
    with pytest.warns(RuntimeWarning, match="come from markers, not force"):
        quick(raw.drop_channels(["Fz1", "Fz2"]), "gait")
    with pytest.raises(ec.InputError, match="needs heel strikes.*--events"):
        quick(raw.pick("emg"), "gait")


def test_the_side_is_never_assumed_in_silence(walk):
    with pytest.warns(RuntimeWarning, match="right side was assumed"):
        quick(walk, "gait", side=None)
    left = walk.copy().rename_channels({m: f"L {m}" for m in walk.ch_names[:3]})
    assert quick(left, "gait", side=None).recording["side"] == "left"
    with pytest.warns(RuntimeWarning, match="seem to be on the left leg"):
        quick(left, "gait")


def test_faults_of_other_channels_change_nothing(walk):
    raw, pair = walk.copy(), [("TAp", "TAd")]
    raw[2, 5000:9000] = np.nan
    as_marked = ec.get_protocol("gait").replace(realign=False)
    pd.testing.assert_frame_equal(
        *(quick(r, as_marked, pairs=pair).summary for r in (raw, walk))
    )
    # Every muscle helps to realign the marks, which moves them by a sample or so.
    gap, whole = (quick(r, "gait", pairs=pair).summary for r in (raw, walk))
    assert gap["n_segments"].equals(whole["n_segments"])
    assert_allclose(gap["mean"], whole["mean"], atol=0.01)
    assert np.isnan(raw.get_data()[2, 5000])
    raw[2, :] = 0.5
    with pytest.warns(RuntimeWarning, match="'MG' is flat or empty"):
        assert set(quick(raw, "gait").summary["target"]) == {"TAd"}
    with (
        pytest.warns(RuntimeWarning, match="MG"),
        pytest.raises(ec.InputError, match="'MG' is flat"),
    ):
        quick(raw, "gait", pairs=[("TAp", "MG")])


def test_an_average_reference_holds_for_a_single_electrode():
    raw = ec.simulate_hold(10, sfreq=500, eeg=True, seed=0)
    applied, lazy = (
        quick(
            raw.copy().set_eeg_reference(projection=how), "hold", pairs=[("Cz", "TA")]
        )
        for how in (False, True)
    )
    assert_allclose(lazy.summary["mean"], applied.summary["mean"])


def test_a_flat_electrode_is_left_out_like_a_flat_muscle():
    raw = ec.simulate_hold(10, sfreq=500, eeg=["Cz", "C3", "C4"], seed=0)
    raw[["C3"]] = 0.0
    with pytest.warns(RuntimeWarning, match="'C3' is flat"):
        assert set(quick(raw, "corticomuscular").summary["seed"]) == {"TA", "Cz", "C4"}


def test_saved_results_come_back_whole(result, tmp_path):
    result.save(tmp_path)
    read = ec.read_analysis(tmp_path)
    for name in ("protocol", "recording", "warnings", "versions"):
        assert getattr(read, name) == getattr(result, name)
    assert list(read.tables) == list(result.tables)
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(read.tables[name], table, check_exact=True)
        assert len(pd.read_csv(tmp_path / f"{name}.csv")) == len(table)
    for name, con in result.estimates["swing"].items():
        assert read.estimates["swing"][name].xarray.identical(con.xarray)
    with pytest.raises(FileExistsError, match="overwrite"):
        result.save(tmp_path)


def test_overwriting_leaves_no_table_of_the_old_result(result, walk, tmp_path):
    result.save(tmp_path)
    (tmp_path / "mine.csv").write_text("kept")
    quick(walk, "hold").save(tmp_path, overwrite=True)
    assert {p.stem for p in tmp_path.iterdir()} == {
        "analysis",
        "protocol",
        "summary",
        "segments",
        "mine",
    }


def write_version_1(folder, version=1):
    pairs = {
        "dict": [
            ["names", ["a", "b"]],
            ["seeds", {"array": "s"}],
            ["targets", {"array": "t"}],
        ]
    }
    con = [
        ["values", {"array": "v"}],
        ["pairs", {"pairs": pairs}],
        ["method", "msc"],
        ["freqs", {"array": "f"}],
        ["confidence_limit", 0.1],
    ]
    table = {"dict": [["seed", {"tuple": [["a"], "object"]}], ["area", {"array": "t"}]]}
    content = {
        "protocol": {"protocol": {"name": "old", "h_freq": "none"}},
        "tables": {"dict": [["summary", {"table": table}]]},
        "estimates": {
            "dict": [
                ["swing", {"dict": [["coherence", {"connectivity": {"dict": con}}]]}]
            ]
        },
        "recording": {"dict": [["side", None]]},
        "warnings": ["few"],
        "versions": {"dict": []},
        "_extras": {"dict": []},
    }
    tree = {
        "format": "mne-emgcoh analysis",
        "version": version,
        "content": {"dict": list(content.items())},
    }
    text = np.frombuffer(json.dumps(tree).encode(), np.uint8)
    np.savez(
        folder / "analysis.npz", tree=text, s=[0], t=[1], v=[[0.0, 0.5]], f=[0.0, 1.0]
    )


def test_format_version_1(tmp_path):
    write_version_1(tmp_path)
    read = ec.read_analysis(tmp_path)
    assert read.protocol == ec.Protocol(name="old", h_freq=None)
    assert read.summary.to_dict("list") == {
        "seed": ["a"],
        "area": [1],
        "envelope_control": ["none"],
    }
    assert read.estimates["swing"]["coherence"].get_data("dense")[0, 1, 1] == 0.5


def test_results_that_cannot_be_read(tmp_path):
    with pytest.raises(ec.InputError, match="There is no"):
        ec.read_analysis(tmp_path)
    write_version_1(tmp_path, version=4)
    with pytest.raises(ec.InputError, match="version 4.*Upgrade"):
        ec.read_analysis(tmp_path)
    file = tmp_path / "analysis.npz"
    for size in (600, 0):
        file.write_bytes(file.read_bytes()[:size])
        with pytest.raises(ec.InputError, match="damaged or cut off"):
            ec.read_analysis(tmp_path)


def test_bad_input(walk):
    with pytest.raises(ec.InputError, match="Did you mean 'asseldonk2014'"):
        quick(walk, "asseldonk")
    with pytest.raises(ec.InputError, match="needs EEG or MEG"):
        quick(walk, "corticomuscular")
    with pytest.raises(ec.InputError, match="needs two muscles"):
        quick(walk.copy().pick(["MG"]), "gait")
    with pytest.raises(ec.InputError, match="Only 1 segment"):
        quick(walk.copy().crop(0, 2.5), "zipser2022")
    with pytest.raises(ec.InputError, match="No EMG channel"):
        quick(mne.io.RawArray(np.ones((2, 99)), mne.create_info(2, 100.0)), "hold")
    with pytest.raises(TypeError, match="read_raw"):
        quick("walk.csv", "gait")
