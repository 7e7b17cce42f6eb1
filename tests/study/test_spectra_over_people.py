"""A study's grand averages and cluster tests."""

import pandas as pd
import pytest

import mne_emgcoh as ec


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_groups_differ_and_a_person_counts_once(tmp_path):
    rows = []
    for person in range(12):
        group, strength = ("control", 0.4) if person < 6 else ("patient", 0.05)
        for session in (1, 2)[: 1 + person % 2]:
            file = tmp_path / f"{person}_{session}_raw.fif"
            drive = ec.Drive(strength=strength)
            ec.simulate_hold(20, sfreq=1000, drive=drive, seed=len(rows)).save(file)
            rows.append((person, group, session, file))
    manifest = pd.DataFrame(rows, columns=["subject", "group", "session", "file"])
    study = ec.run_study(
        manifest, ec.get_protocol("hold").replace(bands={"beta": (15, 35)})
    )
    table = study.tables["group_spectra"]
    beta = table.query("factor == 'group' and 15 <= freq <= 35")
    assert set(beta["n_a"]) == set(beta["n_b"]) == {6}
    each = study.summary.groupby(["group", "subject"])["mean_debiased"].mean()
    assert beta["mean_a"].mean() == pytest.approx(each["control"].mean())
    assert beta["mean_b"].mean() == pytest.approx(each["patient"].mean())
    found = beta[beta["p_corrected"] <= 0.05]
    assert len(found) > len(beta) / 3
    assert (found["difference"] < 0).all()
    visits = table.query("factor == 'session'")
    assert set(visits["n_a"]) == {3}
    assert visits["p_corrected"].isna().all()
    report = ec.make_report(study, sections="Spectra over people")
    html = "".join(report.html)
    assert "2 had too few people" in html
    assert html.index('alt="Groups"') < html.index('alt="Visits"')
