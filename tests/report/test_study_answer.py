"""What a study's first screen says, on summaries whose truth is known."""

import re
from collections import defaultdict
from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mne_emgcoh as ec
from mne_emgcoh.cli._main import main
from mne_emgcoh.report._make import make_page
from mne_emgcoh.report.study._contrasts import COURSES, GROUPS
from mne_emgcoh.report.study._focus import Focus
from mne_emgcoh.report.study._published import published
from mne_emgcoh.report.study._verdict import verdict
from mne_emgcoh.study._result import Study
from mne_emgcoh.study.tables._cohort import ROW, Cohort
from mne_emgcoh.study.tables._descriptives import descriptives
from mne_emgcoh.study.tables._groups import group_tables
from mne_emgcoh.study.tables._presence import presence
from mne_emgcoh.study.tables._reliability import reliability_tables, why_no_reliability

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
GAIT = ec.get_protocol("gait").replace(phases={"swing": (60, 100)})
BY = ["protocol", "window", "seed", "target", "band"]


def summary_of(sessions=("1", "2"), driven=("beta",), n=12):
    """People differ in every band, but the tests find only those that are driven."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(
        product(range(n), sessions, GAIT.bands), columns=["person", "session", "band"]
    )
    level = 0.1 + 0.01 * rows["person"] + rng.normal(0, 0.004, len(rows))
    return rows.assign(
        **{"protocol": "gait", "window": "swing", "seed": "A", "target": "B"},
        recording=rows.index // 3,
        subject=rows["person"].astype(str),
        mean_debiased=level * np.where(rows["band"] == "beta", 1, 0.5),
        p_value=np.where(rows["band"].isin(driven), 0.001, rng.random(len(rows))),
        **{"n_segments": 50, "n_segments_usable": 50, "excluded": False},
        **{"problems": "", "cured": "", "side": "right"},
    )


def study_of(summary, protocol=GAIT):
    protocols = {"gait": protocol}
    lost = pd.DataFrame(columns=[*ROW, "kind"])
    counts = pd.DataFrame(columns=["protocol", "window", "fewest", "set_by"])
    tables = {"summary": summary, "exclusions": lost, "counts": counts}
    results = defaultdict(lambda: SimpleNamespace(parts=[]))
    cohort = Cohort(None, protocols, results, tables, [], {})
    cohort.by = BY
    tables |= reliability_tables(cohort) | group_tables(cohort)
    settings = {"by": BY, "equalize": True, "simulated": False, "name": ""}
    return Study(
        protocols=protocols,
        tables=tables,
        settings=settings | {"n_recordings": summary["recording"].nunique()},
        warnings=[],
        _extras={"recordings": {"gait": [{"sfreq": 1000}]}},
    )


def answer(summary, **interest):
    return verdict(Focus(study_of(summary), **interest))


def with_groups(summary):
    return summary.assign(group=np.where(summary["person"] % 2, "patient", "control"))


def share_found(rng, n_studies, shifts):
    """Draw studies of 18 measurements, of which the first is shifted by recording."""
    rows = pd.DataFrame(product(range(18), shifts), columns=["band", "shift"])
    rows["protocol"], anywhere, first = "gait", 0, 0
    for _ in range(n_studies):
        z = rng.normal(size=len(rows)) + rows["shift"] * (rows["band"] == 0)
        rows["p_value"] = np.ceil(1000 * stats.norm.sf(z)) / 1000
        found = presence(rows, {"gait": GAIT}, ["protocol", "band"])["coherent"]
        anywhere, first = anywhere + found.any(), first + found[0]
    return anywhere / n_studies, first / n_studies


def test_noise_is_rarely_graded_and_modest_or_rare_coherence_is():
    rng = np.random.default_rng(0)
    assert 0.01 < share_found(rng, 150, [0] * 12)[0] < 0.09
    assert share_found(rng, 20, [1.3] * 12)[1] >= 0.85  # a third is significant alone
    assert share_found(rng, 20, [5] * 4 + [0] * 12)[1] >= 0.85


def test_presence_is_fishers_method_with_holms_correction():
    summary = summary_of()
    table = study_of(summary).tables["reliability"]
    each = summary.groupby("band")["p_value"]
    p = each.apply(lambda values: stats.combine_pvalues(values).pvalue)
    assert table["coherent"].tolist() == [False, True, False]
    assert table["p_coherent"][1] == pytest.approx(3 * p["beta"], rel=1e-9, abs=0)


def test_a_high_icc_without_coherence_is_not_graded():
    study = study_of(summary_of(driven=()))
    assert (study.tables["reliability"]["icc"] > 0.9).all()
    found = verdict(Focus(study))
    assert found.answer.finding.startswith("No coherence was found in any of 3")
    assert not re.search("good|moderate|poor", str(found))
    page = make_page(study, sections=frozenset({"Verdict", "Reliability"}))
    assert page.report.get_contents()[0] == ["Verdict"]


def test_reliability_leads_with_the_strongest_coherence_and_not_the_best_icc():
    summary = summary_of(driven=("beta", "gamma"))
    beta = summary["band"] == "beta"
    summary.loc[beta, "mean_debiased"] = np.random.default_rng(1).normal(0.3, 0.05, 24)
    finding = answer(summary).answer.finding
    assert re.search(r"is poor \(ICC .*\) in A – B, swing beta, where coh", finding)
    assert re.search(r"It is good \(ICC 0.9\d\) in A – B, swing gamma", finding)
    assert "In 1 other measurement no coherence was found" in finding
    chosen = answer(summary, band="gamma").answer
    assert "is good" in chosen.finding
    assert "beta" not in chosen.finding
    assert "No coherence was found in A – B, swing alpha" in str(
        answer(summary, window="swing", band="alpha")
    )


def test_a_measure_is_graded_by_its_own_test():
    summary = summary_of().assign(wpli=lambda x: x["mean_debiased"], wpli_p_value=0.5)
    table = study_of(summary, GAIT.replace(measures=["wpli"])).tables["reliability"]
    assert table.query("coherent")[["band", "value"]].to_numpy().tolist() == [
        ["beta", "mean_debiased"]
    ]


def test_groups_come_first_and_are_judged_by_corrected_p_values():
    summary = with_groups(summary_of(driven=tuple(GAIT.bands)))
    beta = summary["band"] == "beta"
    summary.loc[beta & (summary["group"] == "patient"), "mean_debiased"] += 0.042
    means = summary[beta].groupby(["group", "subject"])["mean_debiased"].mean()
    p = stats.ttest_ind(means["patient"], means["control"], equal_var=False).pvalue
    assert p < 0.05 < 3 * p
    found = answer(summary)
    assert list(found.findings)[:2] == ["groups", "reliability"]
    assert "not found to differ in any of 3 comparisons" in found.answer.finding
    assert f"corrected p = {3 * p:.3f}" in found.answer.finding
    planned = answer(summary, band="beta")
    assert planned.answer.finding.startswith("The groups differ in A – B, swing beta")
    assert f"{means['patient'].mean():.3f} in patient" in planned.answer.finding
    assert planned.tests[GROUPS]["p_family"].item() == pytest.approx(p)
    drawn = planned.findings["groups"].figure.data.set_index(["group", "subject"])
    np.testing.assert_allclose(drawn["value"], means[drawn.index])


def test_named_visits_ask_for_a_change_and_numbered_ones_warn_of_it():
    summary = summary_of(("pre", "post"))
    summary.loc[summary["session"] == "post", "mean_debiased"] += 0.05
    found = answer(summary)
    assert re.search(r"visits differ .* at pre and .* at post", found.answer.finding)
    assert "ICC" not in str(found)
    assert "reliability is not graded" in str(found)
    found = answer(summary.replace({"session": {"pre": "1", "post": "2"}}))
    assert found.title == "Is the measure reliable?"
    assert "shifted together" in found.answer.trust
    assert found.further[1].startswith("The visits differ")


def test_a_trial_of_two_groups_asks_whether_they_changed_differently():
    summary = with_groups(summary_of(("baseline", "week 6")))
    treated = (summary["group"] == "patient") & (summary["session"] == "week 6")
    summary.loc[treated, "mean_debiased"] += 0.05
    found = answer(summary)
    assert found.answer.finding.startswith("The groups' changes differ in A – B")
    assert found.tests[COURSES]["difference"].item() == pytest.approx(0.05, abs=0.01)
    assert len(found.findings[COURSES.name].figure.draw().axes[0].get_xticks()) == 4


def test_only_flags_in_what_the_answer_rests_on_make_it_doubtful():
    summary = summary_of(("1",))
    summary.loc[[0, 3], "problems"] = "timing"
    found = answer(summary)
    assert (found.title, found.answer.level) == ("What is coherent?", "success")
    summary.loc[1, "problems"] = "mains"
    assert "1 of 12 recordings flagged for mains hum" in answer(summary).answer.trust


@pytest.mark.parametrize(
    ("count", "kind", "cause"),
    [
        (8, "cross-talk", "the 8 segments used are too few"),
        (50, "cross-talk", "Cross-talk leaves"),
        (50, "heartbeat", "for a heartbeat leaves"),
    ],
)
def test_missing_reliability_is_given_its_real_cause(count, kind, cause):
    rows = summary_of(("1",), n=3).query("band == 'beta'").assign(n_segments=count)
    rows["excluded"] = rows["person"] > 0
    lost = rows.loc[rows["excluded"], ROW].assign(kind=kind)
    assert cause in why_no_reliability(rows, lost)


def test_descriptives_are_by_group_and_visit():
    summary = with_groups(summary_of())
    table = descriptives(summary, {"gait": GAIT}, BY)
    own = "band == 'beta' and group == 'patient' and session == '2'"
    values = summary.query(own)["mean_debiased"]
    assert len(table) == 12
    assert table.query(own)[["n", "mean", "sd"]].iloc[0].tolist() == pytest.approx(
        [6, values.mean(), values.std()]
    )


def test_published_figures_go_with_the_settings_and_not_the_name():
    theirs = ec.get_protocol("asseldonk2014")
    found = published(theirs.replace(name="ours"), "beta", "area")
    assert [(x.speed, x.icc, x.srd_percent) for x in found] == [
        (2.5, 0.76, 69),
        (5.0, 0.47, 122),
    ]
    assert published(theirs.replace(l_freq=100), "beta", "peak")[0].icc == 0.57
    assert not published(theirs.replace(l_freq=30), "beta", "area")
    assert not published(theirs.replace(bands={"beta": (13, 30)}), "beta", "area")


@pytest.mark.parametrize("option", [["--band", "betta"], ["--window", "stance"]])
def test_a_wrong_name_is_refused_before_the_work(option, tmp_path, capsys):
    command = ["study", "absent.csv", "--protocol", "hold", "asseldonk2014", *option]
    assert main([*command, "--out", str(tmp_path / "out")]) == 2
    assert f"Unknown {option[0][2:]} {option[1]!r}" in capsys.readouterr().err
    with pytest.raises(ec.InputError, match="Unknown"):
        answer(summary_of(n=3), **{option[0][2:]: option[1]})


def test_a_group_without_coherence_is_not_hidden_in_a_good_icc():
    summary = with_groups(summary_of())
    patients = summary["group"] == "patient"
    summary.loc[patients, "mean_debiased"] *= 0.05
    summary.loc[patients, "p_value"] = 0.5
    found = answer(summary).findings["reliability"]
    assert "patient has no coherence" in " ".join(found.doubts)
    assert "in control the ICC is" in " ".join(found.doubts)


def test_opposite_changes_run_forward_and_are_not_averaged_away():
    summary = with_groups(summary_of(("post", "pre")))
    rises = (summary["group"] == "patient") == (summary["session"] == "post")
    summary.loc[rises, "mean_debiased"] += 0.2
    found = answer(summary)
    assert "changes from pre to post by" in found.answer.finding
    assert "later visit first" in found.answer.trust
    for name in ("visits", "groups"):
        assert found.findings[name].sentence.startswith("On average over the")
        assert "changed differently" in found.findings[name].doubts[0]


def test_a_difference_in_cross_talk_is_no_plain_finding():
    summary = with_groups(summary_of(("1",)))
    patients = summary["group"] == "patient"
    summary.loc[patients, "mean_debiased"] += 0.3
    assert answer(summary).answer.finding.startswith("The groups differ")
    summary.loc[patients, "problems"] = "crosstalk"
    assert answer(summary).answer.finding.startswith("What looks like a difference")


def test_a_baseline_with_a_retest_is_graded():
    assert (
        answer(summary_of(("baseline", "retest"))).title == "Is the measure reliable?"
    )
