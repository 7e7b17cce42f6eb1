"""Sides read from all names, edited event tables, and trials that must not pool."""

import warnings

import numpy as np
import pandas as pd
import pytest

import mne_emgcoh as ec
from mne_emgcoh._gait_labels import read_names
from mne_emgcoh.analysis._analyze import analyze_files
from mne_emgcoh.analysis.prepare._recording_files import RecordingFiles
from mne_emgcoh.analysis.prepare._trial_files import read_trials, trial_files
from mne_emgcoh.analysis.prepare._trials import as_trials, made_alike
from mne_emgcoh.cli._main import main
from mne_emgcoh.study._change import _paired
from mne_emgcoh.study.tables._legs import matched_legs

MUSCLES = ("TAp_left", "TAd_left", "TAp_right", "TAd_right")
SWING = ec.get_protocol("gait").replace(
    name="swing", phases={"swing": (60, 100)}, bands={"beta": (15, 35)}
)


def walk(seed=0, names=MUSCLES, n_strides=10):
    muscles = MUSCLES[-len(names) :]
    raw = ec.simulate_walking(
        n_strides, muscles=muscles, sfreq=500, force=False, seed=seed
    )
    return raw.rename_channels(dict(zip(muscles, names, strict=True)))


def sources(folder, *events):
    pattern = folder / "w*_raw.fif"
    return trial_files(RecordingFiles(pattern, side="right"), [pattern], events)


def study(folder, raws, pairs=None, sides=(None,), **columns):
    rows = []
    for i, raw in enumerate(raws):
        raw.save(folder / f"{i}_raw.fif", overwrite=True)
        row = {"subject": f"s{i}", "file": folder / f"{i}_raw.fif"} | columns
        rows += [row | ({"side": side} if side else {}) for side in sides]
    return ec.run_study(pd.DataFrame(rows), SWING, pairs=pairs, verbose="error")


@pytest.mark.parametrize(
    ("names", "sides"),
    [
        ("Voltage.LTA,Voltage.RTA,Voltage.RRF,Voltage.LVL", "lrrl"),
        ("TAL,TAR,SOLL,SOLR", "lrlr"),
        ("TAL,TAR,SOL,RF", "lr--"),
        ("RF,LF,LG,VL", "----"),
        ("REC,RAB,LAT", "---"),
        ("Gastroc M,Gastroc L", "--"),
        ("Vastus L,Gastroc L", "--"),
        ("Vastus M,Femoris R,Gastroc M,Gastroc L", "----"),
        ("R Vastus L,R Gastroc L,L Vastus L", "rrl"),
        ("Right Vastus L,Right Vastus M", "rr"),
        ("TA_L,Gastroc_L,ECG", "ll-"),
        ("Gastroc L,Gastroc R", "lr"),
        ("Ham M,Ham L,TA L,TA R", "--lr"),
    ],
)
def test_sides_are_read_from_all_names(names, sides):
    read = read_names(names.split(",")).values()
    assert "".join((each.side or "-")[0] for each in read) == sides


def test_lateralis_is_not_the_left_leg():
    raw = walk(names=("Vastus M", "Femoris R", "Gastroc M", "Gastroc L"))
    summary = ec.analyze(raw, SWING, side="right", checks=False).summary
    assert summary["leg"].tolist() == ["right"] * 6
    raw = walk(names=("R Vastus L", "R Gastroc L"))
    row = ec.analyze(raw, SWING, checks=False).summary.iloc[0]
    assert (row["side"], row["leg"]) == ("right", "right")
    raw = walk(names=("SOL L", "TA R", "MG R"))
    with pytest.warns(RuntimeWarning, match="'SOL L'.* was read as the leg"):
        ec.analyze(raw, SWING, side="right", checks=False)


def test_glued_sides_give_what_spelled_sides_give(tmp_path):
    found = []
    for names in (MUSCLES, ("LTAp", "LTAd", "RTAp", "RTAd")):
        raws, pairs = [walk(i, names) for i in range(2)], [names[:2], names[2:]]
        result = study(tmp_path, raws, pairs, ("left", "right"), affected="left")
        found.append(result.summary[["muscles", "side", "leg", "mean"]])
    assert found[1]["leg"].tolist() == ["affected", "unaffected"] * 2
    pd.testing.assert_frame_equal(*found)


def test_glued_sides_match_between_a_visit_of_both_legs_and_one_of_one():
    names = ("LTAp", "LTAd", "RTAp", "RTAd")
    before = ec.analyze(walk(0, names), SWING, side="both", checks=False)
    after = ec.analyze(walk(1, names), SWING, side="left", checks=False)
    with pytest.warns(RuntimeWarning, match="Only the visit before"):
        rows = _paired(before, after)
    assert [each["seed"].tolist() for each in rows] == [["LTAp"], ["LTAp"]]


def test_the_foot_never_stands_in_for_an_unknown_leg(tmp_path):
    raws = [walk(0, ("TA", "MG"))]
    with pytest.raises(ec.InputError, match="would count as two legs"):
        study(tmp_path, raws, sides=("left", "right"), affected="left")
    by_foot = study(tmp_path, raws, sides=("left", "right"))
    assert by_foot.summary["leg"].tolist() == ["", ""]
    assert any("only the foot" in text for text in by_foot.warnings)
    with pytest.raises(ec.InputError, match="Add a column 'side'"):
        study(tmp_path, raws, affected="left")


def test_patients_without_controls_keep_their_legs():
    rows = pd.DataFrame({"subject": "a", "leg": ["affected", "unaffected"]})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert matched_legs(rows, {"a": "left"})["leg"].tolist() == list(rows["leg"])


def test_people_whose_bad_channels_differ_are_pooled(tmp_path):
    raws = [walk(i, ("TA", "MG", "VL")) for i in range(3)]
    raws[0].info["bads"], raws[1].info["bads"] = ["TA"], ["VL"]
    pooled = study(tmp_path, raws, sides=("right",)).tables["pooled_coherence"]
    counts = pooled.groupby(["seed", "target"])["n_records"].first().to_dict()
    assert counts == {("MG", "VL"): 2, ("TA", "MG"): 2}


def test_every_edit_of_the_event_table_counts(tmp_path):
    for i in (1, 2):
        raw = walk(i)
        raw.annotations.append([2, 7], 2, "BAD_manual")
        raw.save(tmp_path / f"w{i}_raw.fif")
    table = analyze_files(sources(tmp_path), SWING, None).tables["events"]

    def marks(edited):
        edited.to_csv(tmp_path / "events.csv", index=False)
        trials = read_trials(sources(tmp_path, tmp_path / "events.csv"))
        return [trial.data.annotations for trial in trials]

    assert sum(map(len, marks(table))) == len(table)
    for name, message in (("", "is empty"), ("w1", "'w1', which is no trial")):
        row = pd.DataFrame([(name, 3, 1, "BAD_stumble")], columns=table.columns)
        with pytest.raises(ec.InputError, match=message):
            marks(pd.concat([table, row]))
    second, kinds = table["trial_name"] == "w2_raw.fif", table["description"]
    with pytest.warns(RuntimeWarning, match="heel_strike/left with 0"):
        found = marks(table[~(second & kinds.str.endswith("left"))])
    assert ["heel_strike/left" in each.description for each in found] == [True, False]
    bad = table.index[kinds == "BAD_manual"]
    edited = table.drop(bad[1:])
    edited.loc[bad[0], "duration"] = 0.5
    with pytest.warns(RuntimeWarning, match="removed or changed"):
        found = marks(edited)
    spans = [each.duration[each.description == "BAD_manual"] for each in found]
    assert [each.tolist() for each in spans] == [[0.5], []]
    with pytest.warns(RuntimeWarning, match="BAD_manual at 2.00 s.* stay"):
        found = marks(edited.rename(columns={"trial_name": "file"}))
    assert found[1].count()["BAD_manual"] == 2


def test_trials_that_share_a_stretch_are_refused(tmp_path):
    raw = walk()
    raw.copy().crop(3.002, 9).save(tmp_path / "cropped_raw.fif")
    saved = ec.read_raw(tmp_path / "cropped_raw.fif")
    for copies in ([raw, walk(1), saved], [saved, raw.copy().crop(0, 3.5)]):
        with pytest.raises(ec.InputError, match="same samples"):
            made_alike(as_trials(copies))
    halves = [raw.copy().crop(0, 5), raw.copy().crop(5.002)]
    for half in halves:
        half[0] = 0.0
        half[1] = np.arange(half.n_times)
    assert len(made_alike(as_trials(halves))) == 2


def test_an_unreadable_trial_is_left_out(tmp_path, capsys):
    for i in (2, 3):
        walk(i).save(tmp_path / f"w{i}_raw.fif")
    whole = analyze_files(sources(tmp_path), SWING, None)
    (tmp_path / "w1_raw.fif").write_bytes(b"damaged")
    with pytest.warns(RuntimeWarning, match="w1_raw.fif") as caught:
        result = analyze_files(sources(tmp_path), SWING, None)
    assert "cannot be read, and is left out" in str(caught[0].message)
    pd.testing.assert_frame_equal(result.summary, whole.summary)
    assert "cannot be read" in result.tables["trials"]["note"][0]
    assert main(["info", str(tmp_path / "w*_raw.fif")]) == 0
    assert "It cannot be read" in capsys.readouterr().out


def test_too_few_segments_suggest_several_trials():
    with pytest.raises(ec.InputError, match="several trials together"):
        ec.coherence(ec.fixed_epochs(walk().crop(0, 1.5), duration=1.0))
