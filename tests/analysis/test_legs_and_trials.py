"""Both legs, several trials, spellings of names, and corrected events."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

import mne_emgcoh as ec
from mne_emgcoh.analysis._analyze import analyze_files
from mne_emgcoh.analysis.prepare._recording_files import RecordingFiles
from mne_emgcoh.analysis.prepare._trial_files import read_trials, trial_files
from mne_emgcoh.analysis.prepare.channels._names import MuscleNames, find_name, name_key

LEFT, RIGHT = ("TAp_left", "TAd_left"), ("TAp_right", "TAd_right")
SWING = ec.get_protocol("gait").replace(
    name="swing", phases={"swing": (60, 100)}, bands={"beta": (15, 35)}
)


def walk(n_strides=12, seed=0, muscles=(*LEFT, *RIGHT), **options):
    options = {"sfreq": 1000, "force": False} | options
    return ec.simulate_walking(n_strides, muscles=muscles, seed=seed, **options)


def quick(raw, protocol=SWING, **options):
    return ec.analyze(raw, protocol, checks=False, **options)


def test_each_leg_is_cut_by_its_own_foot(tmp_path):
    raw = walk()
    both = ec.analyze(raw, SWING, side="both")
    assert set(both.summary["muscles"]) == {"TAp-TAd"}
    for side in ("left", "right"):
        one = ec.analyze(raw, SWING, side=side)
        row = both.summary.set_index("leg").loc[side]
        assert list(one.estimates) == ["swing"]
        assert one.summary["seed"].tolist() == [row["seed"]] == [f"TAp_{side}"]
        assert row["mean_debiased"] == one.summary["mean_debiased"].item()
        assert row["p_corrected"] == min(2 * one.summary["p_corrected"].item(), 1)
    both.save(tmp_path)
    again = ec.read_analysis(tmp_path)
    assert list(again.estimates) == ["swing/left", "swing/right"]
    html = "".join(ec.make_report(again).html)
    assert "Strides (left)" in html
    assert "Strides (right)" in html


def test_the_other_foot_is_never_used_in_silence():
    raw = walk()
    assert quick(raw, pairs=[("TAp", "TAd")]).summary["side"].tolist() == [
        "left",
        "right",
    ]
    with pytest.warns(RuntimeWarning, match="left out: 'TAp_right:TAd_right'"):
        assert len(quick(raw, pairs=[LEFT, RIGHT], side="left").summary) == 1
    with pytest.warns(RuntimeWarning, match="on the left leg, but the right foot"):
        row = quick(raw, pairs=[LEFT], side="right").summary.iloc[0]
    assert (row["leg"], row["side"]) == ("left", "right")
    with pytest.warns(RuntimeWarning, match="across the legs, and uses the right"):
        row = quick(raw, pairs=[(RIGHT[0], LEFT[0])], side="both").summary.iloc[0]
    assert row["muscles"] == "TAp-contralateral TAp"
    with pytest.raises(ec.InputError, match="each muscle's leg"):
        quick(walk(muscles=("TA", "MG")), side="both")


def test_trials_pool_what_each_gives_alone():
    trials = [walk(n, seed, RIGHT) for seed, n in enumerate((5, 2, 3, 6))]
    trials[2].set_annotations(None)
    trials[3].apply_function(lambda x: x + 0.1, picks="emg")  # a join would ring
    plain = SWING.replace(realign=False, detrend="mean")
    with pytest.warns(RuntimeWarning, match="1 of 4 trials gave no segment: '3'"):
        result = quick(trials, plain)
    assert result.tables["trials"]["n_usable"].tolist() == [5, 2, 0, 6]
    del trials[2]
    cut = [
        ec.gait_epochs(ec.preprocess_emg(raw), "right", phase=(60, 100), length=0.6)
        for raw in trials
    ]
    cross, power = 0, 0
    for epochs in cut:
        spectra = ec.compute_spectra(epochs, resolution=1.0)
        own = ec.power_spectra(spectra).get_data()[:, 15:36]
        coherency = ec.coherency(spectra).get_data("raveled")[0, 15:36]
        cross = cross + len(epochs) * coherency * np.sqrt(own.prod(axis=0))
        power = power + len(epochs) * own
    expected = np.mean(np.abs(cross) ** 2 / power.prod(axis=0))
    assert result.summary["mean"].item() == pytest.approx(expected, rel=1e-6)


def test_trials_that_cannot_be_pooled():
    first = walk(4, 0, RIGHT)
    for other, message in (
        (first.copy(), "same samples"),
        (walk(4, 1, RIGHT, sfreq=2000), "1000 and 2000 Hz"),
        (walk(4, 1, LEFT), "Trial 2 has no channel 'TAp_right'"),
    ):
        with pytest.raises(ec.InputError, match=message):
            quick([first, other])


def test_names():
    same = ["TA_right", "ta r", "R-TA", "RightTA", "Voltage.TA (R)", "Sensor 3: Rt TA"]
    assert {name_key(name) for name in same} == {("ta", "right")}
    apart = ["TA", "TA_l", "TAp", "EMG 1", "EMG 2", "Sensor 1: EMG", "Sensor 2: EMG"]
    apart += ["ES L3", "ES 3 L", "Tib.Ant", "Del.Ant", "M1_2", "M12", "RF", "F_R"]
    assert len({name_key(name) for name in apart}) == len(apart)
    twins = ["EMG1 TA", "EMG2 TA", "MG"]
    with pytest.raises(ec.InputError, match="could be any of"):
        find_name("ta", twins)
    assert len({MuscleNames().label((name, "MG"), twins) for name in twins[:2]}) == 2


def test_jaiser_takes_the_papers_pairs_where_it_can():
    for muscles, expected in (
        (("TA", "MG", "EDB"), ["MG-EDB", "TA-EDB"]),
        (("TA", "MG"), ["TA-MG"]),
    ):
        raw = ec.simulate_hold(12, muscles=muscles, sfreq=1000, seed=0)
        raw.annotations.append([0, 3, 6, 9], 0, "cue")
        protocol = ec.get_protocol("jaiser2016").replace(n_segments=8)
        assert quick(raw, protocol).summary["muscles"].tolist() == expected


def test_stance_and_swing_from_toe_offs():
    raw = walk(6, 0, RIGHT)
    segments = quick(raw, toe_offs=True).tables["segments"]
    offs = raw.annotations.onset[raw.annotations.description == "toe_off/right"]
    assert np.abs(segments["onset"].to_numpy()[:, None] - offs).min(axis=1).max() < 1e-3


def test_written_events_read_back_and_correct(tmp_path):
    for seed in range(2):
        raw = walk(8, seed, RIGHT).crop(0.25)
        raw.annotations.append(4.0, 0.3, "BAD_crossover")
        raw.save(tmp_path / f"marked{seed}_raw.fif")
        (tmp_path / "bare").mkdir(exist_ok=True)
        raw.set_annotations(None).save(tmp_path / "bare" / f"marked{seed}_raw.fif")

    def run(folder, *events):
        pattern = folder / "marked*_raw.fif"
        sources = trial_files(RecordingFiles(pattern), [pattern], events)
        return analyze_files(sources, SWING.replace(phases={"s": (20, 100)}), None)

    first = run(tmp_path)
    first.save(tmp_path / "out")
    path = tmp_path / "out" / "events.csv"
    pd.testing.assert_frame_equal(run(tmp_path / "bare", path).summary, first.summary)
    table = pd.read_csv(path)
    strikes = table.index[table["description"] == "heel_strike/right"]
    table.drop(strikes[-1]).to_csv(path, index=False)
    with pytest.warns(RuntimeWarning, match="marked1.*9 heel_strike/right with 8"):
        fewer = run(tmp_path, path).summary["n_segments"].item()
    assert fewer == first.summary["n_segments"].item() - 1


def test_a_users_own_event_table_is_not_overwritten(tmp_path):
    (tmp_path / "events.csv").write_text("onset,description\n")
    with pytest.warns(RuntimeWarning, match="your own table"):
        quick(walk(6, 0, RIGHT)).save(tmp_path, overwrite=True)
    assert (tmp_path / "events.csv").read_text() == "onset,description\n"


def test_event_tables_must_go_with_their_trials(tmp_path):
    files = [tmp_path / f"walk{n}_raw.fif" for n in (1, 2)]
    with pytest.raises(ec.InputError, match="one by one"):
        trial_files(RecordingFiles(files[0]), files, ["steps2.csv", "steps1.csv"])
    walk(3).save(files[0])
    (tmp_path / "steps.csv").write_text("onset,description\n1,RHS\n")
    with pytest.raises(ec.InputError, match="which events are whose"):
        read_trials(
            trial_files(RecordingFiles(files[0]), files, [tmp_path / "steps.csv"])
        )


@pytest.mark.parametrize("date", [None, datetime(2020, 5, 6, 7, 8, 9, 1234, UTC)])
@pytest.mark.parametrize("name", ["a.csv", "a.txt", "a-annot.fif"])
def test_saved_annotations(tmp_path, name, date):
    raw = walk(3).set_meas_date(date).crop(0.7)
    raw.annotations.save(tmp_path / name)
    read = ec.add_events(raw.copy().set_annotations(None), tmp_path / name).annotations
    np.testing.assert_allclose(read.onset, raw.annotations.onset, atol=1e-5)
    assert list(read.description) == list(raw.annotations.description)


def test_workbooks_as_recording_and_events(tmp_path):
    values = np.random.default_rng(0).normal(size=300)
    table = pd.DataFrame({"time (s)": np.arange(300) / 1000, "TA (mV)": values})
    table.to_excel(tmp_path / "walk.xlsx", index=False, startrow=2)
    with pd.ExcelWriter(tmp_path / "steps.xlsx") as book:
        pd.DataFrame(columns=["Notes"]).to_excel(book, sheet_name="a", index=False)
        pd.DataFrame({"RHS": [0.1, 0.25]}).to_excel(book, sheet_name="b", index=False)
    raw = ec.add_events(ec.read_raw(tmp_path / "walk.xlsx"), tmp_path / "steps.xlsx")
    np.testing.assert_allclose(raw.get_data()[0], values / 1000)
    np.testing.assert_allclose(raw.annotations.onset, [0.1, 0.25])
