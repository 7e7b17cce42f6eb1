"""Cycles, tremor, motor units and other measures, through analyses and studies."""

import mne
import numpy as np
import pandas as pd
import pytest

import mne_emgcoh as ec
from mne_emgcoh.cli._main import main
from mne_emgcoh.simulation._motor_units import motor_unit_pool

CYCLE = ec.get_protocol("cycle").replace(n_permutations=199)


def pedalling(n=30, seed=0, **options):
    """A simulated walk whose right heel strikes are called "top"."""
    raw = ec.simulate_walking(n, sfreq=1000, seed=seed, **options).pick("emg")
    marks = raw.annotations
    tops = marks.onset[marks.description == "heel_strike/right"]
    return raw.set_annotations(mne.Annotations(tops, 0, "top")), tops


def with_channel(raw, name, values):
    extra = mne.io.RawArray([values], mne.create_info([name], raw.info["sfreq"]))
    return raw.copy().add_channels([extra], force_update_info=True)


def shaking(freq, seed=0, duration=30):
    drive = ec.Drive(band=(freq - 0.2, freq + 0.2), strength=0.7, delay=0.5 / freq)
    return ec.simulate_hold(duration, drive=drive, sfreq=1000, seed=seed)


def decomposed(common, counts, seed=0, duration=20):
    raw = ec.simulate_hold(duration, drive=None, sfreq=1000, seed=seed)
    names = [f"{muscle}_MU{i + 1}" for muscle, n in counts.items() for i in range(n)]
    units = motor_unit_pool(len(names), duration - 0.01, common=common, seed=seed)
    return ec.add_motor_units(raw, dict(zip(names, units, strict=True)))


def text_of(result, **options):
    return "".join(ec.make_report(result, **options).get_contents()[2])


def test_cycles_give_what_the_steps_by_hand_give():
    raw, _ = pedalling()
    protocol = CYCLE.replace(cycle="top", phases={"up": (60, 100)}, measures=["ppc"])
    protocol = protocol.replace(realign=False)
    result = ec.analyze(raw, protocol)
    epochs = ec.cycle_epochs(ec.preprocess_emg(raw), "top", phase=(60, 100))
    spectra = ec.compute_spectra(epochs, detrend="envelope", resolution=0.25, fmax=100)
    expected = ec.band_summary(ec.coherence(spectra), protocol.bands)
    np.testing.assert_allclose(result.summary["mean"], expected["mean"], rtol=1e-6)
    ppc = ec.connectivity(spectra, "ppc", bands=protocol.bands).get_data()[0]
    np.testing.assert_allclose(result.summary["ppc"], ppc, rtol=1e-6)
    assert result.summary.set_index("band").loc["beta", "ppc_p_corrected"] < 0.05
    assert result.estimates["up"]["cycle"].n_epochs_used == 30
    text = text_of(result, sections=["Outcomes", "Settings"])
    assert "60–100 % of each cycle" in text
    assert "Pairwise phase consistency" in text


def test_cycles_come_from_a_trigger_or_else_from_the_muscles():
    raw, tops = pedalling()
    pulses = (np.abs(raw.times - tops[:, None] - 0.0055) < 0.006).any(axis=0) * 5.0
    raw = with_channel(raw, "crank", pulses).set_annotations(None)
    result = ec.analyze(raw, CYCLE.replace(cycle_channel="crank"), checks=False)
    np.testing.assert_allclose(result.tables["events"]["onset"], tops, atol=0.002)
    with pytest.warns(match="found from the bursts of 'TA', 'MG'"):
        result = ec.analyze(raw, CYCLE, checks=False)
    assert 29 <= result.summary["n_segments"].min() <= 31


def test_cycles_on_another_clock_are_flagged():
    raw, tops = pedalling(60)
    raw.set_annotations(mne.Annotations(tops[:-8] * 1.07, 0, "cycle"))
    with pytest.warns(match="marks 'cycle'.*do not fit the EMG"):
        summary = ec.analyze(raw, CYCLE).summary
    assert summary["problems"].str.contains("events").all()


def test_no_cycles_is_an_error():
    hold = ec.simulate_hold(20, sfreq=1000, seed=0)
    with pytest.raises(ec.InputError, match="show no cycles.*'hold'"):
        ec.analyze(hold, "cycle")
    with pytest.raises(ec.InputError, match="'tpo'.*'top'"):
        ec.analyze(pedalling(5)[0], CYCLE.replace(cycle="tpo"))


def test_tremor_of_one_muscle_against_an_accelerometer():
    raw = shaking(5.0)
    hand = mne.filter.filter_data(np.abs(raw.get_data("MG")[0]), 1000, 2, 20)
    raw = with_channel(raw, "Hand ACC X", 9.8 + 1e4 * hand).drop_channels("MG")
    result = ec.analyze(raw, "tremor")
    row = result.summary.iloc[0]
    assert (row["seed"], row["target"], row["tremor"]) == ("TA", "Hand ACC X", True)
    assert row["tremor_freq"] == pytest.approx(5, abs=0.2)
    assert "share a tremor at" in text_of(result, sections="Tremor")


def test_a_slow_tremor_is_no_movement():
    assert set(ec.analyze(shaking(4.0, 1, 20), "tremor").summary["problems"]) == {""}


def test_a_hold_points_to_the_tremor_below_its_bands():
    with pytest.warns(match=r"share a tremor at (4\.[89]|5\.[012]) Hz"):
        ec.analyze(shaking(5.0), "hold")


def test_motor_units_give_what_unit_coherence_gives():
    raw = decomposed(0.3, {"TA_left": 6, "MG_left": 3})
    result = ec.analyze(raw, "motor_units")
    bands, asked = result.protocol.bands, [["TA_left"], ["MG_left"]]
    expected = [
        ec.unit_coherence(raw, *muscles, bands=bands).get_data()[0]
        for muscles in (*asked, ["TA_left", "MG_left"])
    ]
    np.testing.assert_allclose(result.summary["rho"], np.ravel(expected), rtol=1e-9)
    assert set(result.summary["leg"]) == {"left"}
    assert (result.summary.query("band == 'delta'")["p_corrected"] < 0.05).all()
    assert "within TA_left" in text_of(result, sections="Motor units")


def test_trials_may_differ_in_their_number_of_units():
    trials = [decomposed(0.3, {"TA": n}, seed=n) for n in (4, 12)]
    protocol = ec.get_protocol("motor_units").replace(bands={"slow": (1, 2)})
    row = ec.analyze(trials, protocol, checks=False).summary.iloc[0]
    assert row["n_segments"] == 40
    assert row["rho_low"] < 0.3 < row["rho_high"]


@pytest.mark.parametrize(
    ("counts", "pairs", "message"),
    [
        ({}, None, "No spike train"),
        ({"TA": 1}, None, "at least two motor units"),
        ({"TA": 3}, [("TA", "SOL")], "decomposed muscle 'SOL'"),
    ],
)
def test_motor_units_refuse(counts, pairs, message):
    raw = decomposed(0.1, counts, duration=3) if counts else shaking(5, duration=3)
    with pytest.raises(ec.InputError, match=message):
        ec.analyze(raw, "motor_units", pairs=pairs)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("hold", {"outcomes": ["rho"]}, "outcome"),
        ("motor_units", {"outcomes": ["mean"]}, "outcome"),
        ("motor_units", {"measures": ["plv"]}, "does not go with"),
        ("motor_units", {"resample": 500}, "own rate"),
        ("hold", {"measures": ["dtf"]}, "measure"),
        ("cycle", {"phases": {"swing": "swing"}}, "no toe-off"),
    ],
)
def test_settings_that_do_not_go_together(name, changes, message):
    with pytest.raises(ec.InputError, match=message):
        ec.get_protocol(name).replace(**changes)


def study_of(make, protocol, folder, sessions=(1, 2)):
    rows = [(person, visit) for person in range(4) for visit in sessions]
    manifest = pd.DataFrame(rows, columns=["subject", "session"])
    manifest["file"] = [folder / f"{p}_{v}_raw.fif" for p, v in rows]
    for (person, visit), file in zip(rows, manifest["file"], strict=True):
        make(person, 10 * person + visit).save(file)
    return ec.run_study(manifest, protocol)


def test_reliability_of_the_tremor_frequency(tmp_path):
    study = study_of(lambda p, seed: shaking(4.0 + p, seed, 20), "tremor", tmp_path)
    table = study.tables["reliability"].set_index(["band", "value"])
    assert table.loc[("tremor", "tremor_freq"), "icc"] > 0.98
    assert ("fast_tremor", "tremor_freq") not in table.index
    assert "tremor frequency" in text_of(study, sections="Verdict")


def test_a_study_of_motor_units_rests_on_rho_whatever_the_yield(tmp_path):
    def make(person, seed):
        return decomposed(0.05 + 0.2 * person, {"TA": 5 if seed % 2 else 12}, seed)

    study = study_of(make, "motor_units", tmp_path)
    table = study.tables["reliability"].set_index(["band", "value"])
    assert set(study.tables["reliability"]["value"]) == {"rho", "pci"}
    assert table.loc[("delta", "rho"), "icc"] > 0.9
    assert "pooled_coherence" not in study.tables
    before, after = (ec.analyze(make(p, 50 + p), "motor_units") for p in (0, 3))
    text = text_of(after, before=before, study=study, sections="Change")
    assert "<td>increase</td>" in text


def test_command_line(tmp_path, capsys):
    def run(raw, name, *options):
        raw.save(file := tmp_path / f"{name}_raw.fif")
        out = tmp_path / name
        assert (
            main(["analyze", str(file), "--out", str(out), "--no-report", *options])
            == 0
        )
        return ec.read_analysis(out), capsys.readouterr()

    options = ["--cycle", "top", "--phases", "up=60:100", "--measures", "psi"]
    result, printed = run(pedalling(12)[0], "pedal", *options)
    assert result.protocol.phases == {"up": (60, 100)}
    assert "psi" in printed.out
    both = decomposed(0.3, {"TA": 3}, duration=10)
    both = with_channel(both, "Cz", both.get_data("TA")[0][::-1])
    both.set_channel_types({"Cz": "eeg"}, on_unit_change="ignore")
    result, printed = run(both, "both")
    assert result.protocol.name == "hold"
    assert "--protocol motor_units" in printed.err
    assert "--protocol corticomuscular" in printed.err
    assert run(both.pick("misc"), "units")[0].protocol.name == "motor_units"


def analysed(raw, folder, *options):
    """Run the command on a Raw, and give its result."""
    folder.mkdir(exist_ok=True)
    raw.save(file := folder / "a_raw.fif", overwrite=True)
    arguments = ["analyze", file, "--out", folder / "out", "--overwrite", *options]
    assert main([*map(str, arguments), "--no-report"]) == 0
    return ec.read_analysis(folder / "out")


def test_cycles_are_realigned_as_by_hand():
    raw, tops = pedalling(16)
    errors = np.random.default_rng(0).normal(0, 0.025, tops.size)
    raw.set_annotations(mne.Annotations(tops + errors, 0, "top"))
    result = ec.analyze(raw, CYCLE.replace(cycle="top"), checks=False)
    assert np.corrcoef(result.tables["realignment"]["shift"], errors)[0, 1] < -0.6
    moved = tops + errors + result.tables["realignment"]["shift"]
    raw.set_annotations(mne.Annotations(moved, 0, "top"))
    by_hand = ec.analyze(raw, CYCLE.replace(cycle="top", realign=False), checks=False)
    np.testing.assert_allclose(result.summary["mean"], by_hand.summary["mean"])


def test_cycles_that_are_deleted_from_the_table_are_gone(tmp_path):
    raw, tops = pedalling(12)
    events = analysed(raw, tmp_path, "--cycle", "top").tables["events"]
    events[2:].to_csv(table := tmp_path / "edited.csv", index=False)
    result = analysed(raw, tmp_path, "--cycle", "top", "--events", table)
    np.testing.assert_allclose(result.tables["events"]["onset"], tops[2:], atol=1e-3)


def test_gait_from_a_gyroscope(tmp_path):
    raw, tops = pedalling(12)
    strides = np.r_[2 * tops[0] - tops[1], tops, 2 * tops[-1] - tops[-2]]
    phase = np.interp(raw.times, strides, np.arange(strides.size)) % 1
    knots = [0, 0.1, 0.4, 0.6, 0.7, 0.9, 1], [-250, 0, 0, -450, 340, 300, -250]
    raw = with_channel(raw, "gyr", np.interp(phase, *knots)).set_annotations(None)
    events = analysed(raw, tmp_path, "--imu", "right=gyr").tables["events"]
    found = events.query("description == 'heel_strike/right'")["onset"].to_numpy()
    assert np.abs(found - tops[1:, None]).min(axis=1).max() < 0.04


def test_spike_trains_stay_so_and_move_with_the_emg(tmp_path):
    raw = decomposed(0.3, {"Soleus": 2}, duration=3)
    raw.copy().pick("misc").save(tmp_path / "units_raw.fif")
    assert ec.read_raw(tmp_path / "units_raw.fif").get_channel_types() == ["misc"] * 2
    raw.save(tmp_path / "both_raw.fif", fmt="double")
    moved = ec.read_raw(tmp_path / "both_raw.fif", emg_delay=0.048)
    np.testing.assert_array_equal(moved.get_data(), raw.get_data()[:, 48:])


def test_the_map_of_cycles_with_an_end_can_be_tested():
    raw, tops = pedalling(20)
    raw.annotations.append(tops + 0.7, 0, "rest")
    options = {"duration": 0.2, "offsets": [20, 80], "unit": "percent", "fmax": 40}
    raw = ec.preprocess_emg(raw)
    con = ec.sliding_coherence(raw, "top", end="rest", realign=True, **options)
    assert ec.cluster_pvalues(raw, con, n_permutations=19).shape == con.shape


def test_short_trials_laid_end_to_end_are_each_tiled_from_their_start():
    raw = ec.simulate_hold(21, sfreq=500, seed=0)
    raw.set_annotations(mne.Annotations(np.arange(1, 10) * 2.1, 0, "EDGE boundary"))
    assert len(ec.fixed_epochs(raw, duration=1.0)) == 20


def test_a_cue_stands_for_its_kinds():
    raw = ec.simulate_hold(6, sfreq=500, seed=0)
    raw.set_annotations(mne.Annotations([1, 3], 0, ["go/left", "go/right"]))
    assert len(ec.cue_epochs(raw, "go", start=0.0, duration=1.0)) == 2


def test_a_duplicate_unit_is_left_out():
    raw = decomposed(0.2, {"TA": 5})
    twice = with_channel(raw, "TA_MU6", np.roll(raw.get_data("TA_MU2")[0], 3))
    with pytest.warns(RuntimeWarning, match="'TA_MU6' is left out"):
        found = ec.analyze(twice, "motor_units", checks=False).summary
    expected = ec.analyze(raw, "motor_units", checks=False).summary
    np.testing.assert_allclose(found["rho"], expected["rho"], atol=1e-3)
    assert found["mean_debiased"].isna().all()


def test_trials_start_their_cycles_at_the_same_burst():
    from mne_emgcoh.analysis.prepare._cycle_events import with_one_start
    from mne_emgcoh.analysis.prepare._trials import as_trials

    made = [pedalling(10, seed) for seed in range(3)]
    raws, tops = [raw for raw, _ in made], made[1][1]
    raws[1].set_annotations(mne.Annotations(tops[:-1] + 0.4 * np.diff(tops), 0, "top"))
    with pytest.warns(RuntimeWarning, match="Trial 2: .* another burst"):
        trials = with_one_start(as_trials(raws), "bursts in TA", "top")
    assert trials[0].data is raws[0]
    np.testing.assert_allclose(trials[1].data.annotations.onset, tops[1:-1], atol=0.05)


def test_a_crank_that_was_read_as_emg_is_no_muscle():
    raw, tops = pedalling(12)
    turn = np.interp(raw.times, tops, np.arange(tops.size)) % 1
    raw = with_channel(raw, "AI3", (360 * turn + 180) % 360 - 155).set_annotations(None)
    raw.set_channel_types({"AI3": "emg"}, on_unit_change="ignore")
    result = ec.analyze(raw, CYCLE.replace(cycle_channel="AI3"), checks=False)
    assert set(result.summary["muscles"]) == {"TA-MG"}
    zeros = tops[1:-1] - 25 / 360 * np.diff(tops[:-1])
    np.testing.assert_allclose(result.tables["events"]["onset"], zeros, atol=0.02)


def test_a_tremor_that_is_gone_leads_the_answer():
    before = ec.analyze(shaking(5), "tremor", checks=False)
    still = ec.simulate_hold(30, drive=None, sfreq=1000, seed=1)
    after = ec.analyze(still, "tremor", checks=False)
    with pytest.warns(RuntimeWarning, match="only one visit has a value"):
        text = text_of(after, before=before, sections="Change")
    assert "A tremor peak was found before, but not after" in text
