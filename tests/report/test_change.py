"""Did this person change? The comparison, its report section and its command."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mne_emgcoh as ec
from mne_emgcoh.cli._main import main
from mne_emgcoh.report._change import answer
from mne_emgcoh.study._change import compare_visits

PROTOCOL = ec.Protocol(
    name="ours",
    h_freq=None,
    phases={"swing": (60, 100)},
    resolution=2.5,
    bands={"beta": (15, 35), "gamma": (40, 60)},
    outcomes=("mean_debiased", "area"),
    n_permutations=19,
)
WALK = {"sfreq": 500, "force": False}
CONTROLS = np.random.default_rng(0).lognormal(-2.5, 0.7, 30)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("change")
    listed = ec.simulate_study(folder / "data", n_strides=20, seed=0, **WALK)
    ec.run_study(listed, PROTOCOL, out=folder / "study", verbose="error")
    for seed, (name, strength) in enumerate({"before": 0, "after": 0.9}.items(), 90):
        drive = ec.Drive(strength=strength)
        raw = ec.simulate_walking(24, drive=drive, seed=seed, **WALK)
        raw.save(folder / f"{name}_raw.fif")
        recipe = PROTOCOL.replace(n_segments=20)
        ec.analyze(raw, recipe, side="right", verbose="error").save(folder / name)
    return folder


@pytest.fixture(scope="module")
def given(folder):
    visits = [ec.read_analysis(folder / name) for name in ("before", "after")]
    study = ec.read_study(folder / "study")
    reliability = study.tables["reliability"].assign(session_p=0.5, note="")
    visits = [edited(visit, problems="") for visit in visits]
    return *visits, replace(study, tables=study.tables | {"reliability": reliability})


def edited(result, table="summary", **columns):
    changed = result.tables[table].assign(**columns)
    return replace(result, tables=result.tables | {table: changed})


def compared(before, after, study=None, norms=None):
    with pytest.warns(RuntimeWarning):  # of ten controls, at the least
        change = compare_visits(before, after, study, norms)
    return change, change.table.set_index(["band", "value"]).sort_index()


def test_the_threshold_and_centiles_come_from_the_study_s_own_values(given):
    before, after, study = given
    change, rows = compared(*given)
    beta = study.summary.query("band == 'beta'")
    wide = beta.pivot(index="subject", columns="session", values="mean_debiased")
    spread = (wide.iloc[:, 1] - wide.iloc[:, 0]).std()
    row = rows.loc["beta", "mean_debiased"]
    assert_allclose(row["threshold"], stats.t.ppf(0.975, 9) * spread)
    assert row["change"] == (
        after.summary["mean_debiased"][0] - before.summary["mean_debiased"][0]
    )
    assert (row["verdict"], row["doubtful"]) == ("increase", False)
    assert np.isnan(row["centile_after"])
    with pytest.warns(RuntimeWarning, match="10 controls"):
        norms = ec.fit_norms(beta.groupby("subject")["mean"].first())
    centile = rows.loc[("beta", "mean"), "centile_before"]
    assert_allclose(centile, norms.centile(before.summary["mean"][0]))
    assert (
        "debiased mean coherence of TA-MG, right, swing, beta increased"
        in answer(change).sentence
    )
    back = answer(compared(after, before, study)[0]).sentence
    assert "debiased mean coherence of TA-MG, right, swing, beta decreased" in back
    assert "the mean coherence of TA-MG, right, swing, beta fell from" in back


@pytest.mark.parametrize(
    ("count", "debiased", "area"),
    [
        (15, "unknown", "unknown"),
        (19, "increase", "increase"),
        (40, "increase", "unknown"),
    ],
)
def test_segment_counts(given, count, debiased, area):
    before, after, study = given
    rows = compared(before, edited(after, n_segments=count), study)[1].loc["beta"]
    assert list(rows.loc[["mean_debiased", "area"], "verdict"]) == [debiased, area]
    assert rows.loc["mean_debiased", "doubtful"] == (count == 19)
    assert rows["centile_after"].notna().any() == (count == 19)


def test_what_makes_a_verdict_doubtful_or_unknown(given):
    before, after, study = given
    change, rows = compared(
        edited(before, problems=["mains;clipped", ""]), after, study
    )
    assert rows.loc["beta", "doubtful"].all()
    assert not rows.loc["gamma", "doubtful"].any()
    assert "before has problems: mains, clipped" in " ".join(change.warnings)
    assert "doubtful" in answer(change).sentence
    halves = edited(study, "reliability", basis="split-half")
    rows = compared(before, after, halves)[1].loc["beta"]
    assert rows.loc["mean_debiased", "doubtful"]
    assert rows.loc["area", "verdict"] == "unknown"
    visits = [edited(v, envelope_control="none") for v in (before, after)]
    for other in ({"envelope_control": "envelope"}, {"fmax": 99.0}, {"window": "x"}):
        change, rows = compared(*visits, edited(study, **other))
        assert set(rows["verdict"]) == {"unknown"}
        assert rows["centile_after"].isna().all()
        assert "cannot be told" in answer(change).sentence


def test_unlike_visits_are_refused(given):
    before, after, study = given
    other = [replace(v, protocol=PROTOCOL.replace(l_freq=30)) for v in (before, after)]
    controls = [edited(after, envelope_control=c) for c in ("none", "envelope")]
    for visits, message in (
        ((before, other[1]), r"other settings: l_freq \(10.0 against 30.0"),
        (other, "differs from the study's"),
        (controls, "envelope control was"),
        ((before, edited(after, fmin=16.0)), "other edges"),
        ((before, edited(after, side="left", leg="left")), "share no pair"),
    ):
        with pytest.raises(ec.InputError, match=message):
            compare_visits(*visits, study, None)


def test_spelling_and_order_of_a_pair_do_not_matter(given):
    before, after, study = given
    change, rows = compared(
        before, edited(after, seed="mg_R", target="EMG ta_R"), study
    )
    assert_allclose(rows["threshold"], compared(*given)[1]["threshold"])
    assert "'MG' as 'mg_R'" in change.warnings[0]


def test_patients_give_the_srd_and_never_the_norms(given):
    before, after, study = given
    legs = {"affected": 2, "unaffected": 3, "right": 1}
    limits = study.tables["reliability"]
    tables = {
        "summary": pd.concat([study.summary.assign(leg=leg) for leg in legs]),
        "reliability": pd.concat(
            [limits.assign(leg=leg, srd=srd) for leg, srd in legs.items()]
        ),
    }
    tables["summary"] = tables["summary"].reset_index(drop=True)
    settings = study.settings | {"by": ["leg", *study.settings["by"]]}
    rows = compared(before, after, replace(study, tables=tables, settings=settings))[1]
    assert set(rows["srd"].dropna()) == {3}
    for columns in ({"group": "stroke"}, {"leg": "affected"}):
        rows = compared(before, after, edited(study, **columns))[1]
        assert rows["centile_after"].isna().all()
    rows = compared(before, after, edited(study, group="Controls"))[1]
    assert rows["centile_after"].count() == 2


@pytest.mark.parametrize(
    ("label", "row"),
    [
        ("TA-MG swing beta mean", ("beta", "mean")),
        ("mg:ta, 40-60 Hz", ("gamma", "mean")),
        ("beta mean_debiased", ("beta", "mean_debiased")),
        *((label, None) for label in ("", "alpha", "low beta", "beta 15-30 Hz")),
        *((label, None) for label in ("TA-SOL beta", "VL-RF beta", "stance beta")),
        *((label, None) for label in ("beta area", "left beta")),
    ],
)
def test_norms_are_applied_only_to_what_they_describe(given, label, row):
    norms = ec.fit_norms(CONTROLS, label=label, n_segments=20, protocol="ours")
    if row is None:
        with pytest.raises(ec.InputError, match="label"):
            ec.make_report(given[1], before=given[0], norms=norms, verbose="error")
        return
    rows = compared(*given[:2], None, replace(norms, protocol=None))[1]
    assert list(rows.dropna(subset="centile_after").index) == [row]
    assert rows.loc[row, "doubtful"] == ("swing" not in label or "mean" not in label)
    expected = 100 * norms.cdf(rows.loc[row, "after"])
    assert_allclose(rows.loc[row, "centile_after"], expected)
    with pytest.raises(ec.InputError, match="hold for the protocol 'gait'"):
        compare_visits(*given[:2], None, replace(norms, protocol="gait"))


def test_the_section_keeps_text_as_text(given):
    before, after = (edited(v, band=["<i>$\\x$", "gamma"]) for v in given[:2])
    options = {"before": before, "study": given[2], "verbose": "error"}
    report = ec.make_report(after, sections="change", **options)
    page = "".join(report.html)
    assert "<i>" not in page
    assert "&lt;i&gt;$" in page
    assert "own 10 people" in page
    with pytest.raises(ec.InputError, match="before=before"):
        ec.make_report(after, study=given[2])


def test_the_command_treats_recordings_as_the_study_did(folder, capsys, monkeypatch):
    monkeypatch.chdir(folder)
    saved = ["change", "before", "after", "--study", "study", "--out"]
    assert main([*saved, "a"]) == 0
    assert "increased from" in capsys.readouterr().out
    files = ["change", "before_raw.fif", "after_raw.fif", "--side", "right"]
    assert main([*files, *saved[3:], "b"]) == 0
    a, b = (pd.read_csv(f"{name}/change.csv") for name in "ab")
    assert_allclose(a["change"], b["change"], rtol=1e-4, atol=1e-6)
    assert set(b["n_segments_after"]) == {20}
    assert main([*saved, "a"]) == 2
    assert "already exists" in capsys.readouterr().err
    for name in ("before", "study"):
        assert main([*saved, name, "--overwrite"]) == 2
        assert not (folder / name / "change.csv").exists()


def test_a_study_s_title_and_sections(given):
    report = ec.make_report(given[2], title="Ours", sections=["methods", "Exclusions"])
    assert report.title == "Ours"
    assert report.get_contents()[0] == ["Data", "Exclusions", "Methods"]
    with pytest.raises(ec.InputError, match=r"'Gait'\. Choose from: 'Verdict'"):
        ec.make_report(given[2], sections="Gait")


def test_markers_that_were_timed_by_an_earlier_rule_give_a_warning(folder):
    before, after = (ec.read_analysis(folder / name) for name in ("before", "after"))
    for visit in (before, after):
        visit.recording["events"] = "markers"
    assert not compare_visits(before, after, None, None).warnings
    before.versions["mne-emgcoh"] = "0.2.0"
    with pytest.warns(RuntimeWarning, match="rule of an earlier release"):
        compare_visits(before, after, None, None)
