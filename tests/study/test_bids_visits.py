"""The order of a BIDS dataset's visits, and the recordings that a study leaves out."""

import pandas as pd
import pytest

import mne_emgcoh as ec
from mne_emgcoh._logging import collect_warnings
from mne_emgcoh.cohort._tidy import levels
from mne_emgcoh.study.manifest._manifest import read_manifest


def dataset(root, visits, table="sessions", kind="emg"):
    """Write empty recordings; ``visits`` gives each subject's sessions and months."""
    (root / "dataset_description.json").write_text("{}")
    for subject, sessions in visits.items():
        rows = ["session_id\tacq_time"]
        for session, month in sessions.items():
            time = f"2024-{month:02}-01T10:00:00" if month else "n/a"
            stem = f"sub-{subject}_ses-{session}"
            (folder := root / f"sub-{subject}/ses-{session}/{kind}").mkdir(parents=True)
            (file := folder / f"{stem}_task-hold_{kind}.fif").touch()
            rows.append(f"ses-{session}\t{time if table == 'sessions' else 'n/a'}")
            if table == "scans":
                scans = f"filename\tacq_time\n{kind}/{file.name}\t{time}\n"
                (folder.parent / f"{stem}_scans.tsv").write_text(scans)
        (root / f"sub-{subject}/sub-{subject}_sessions.tsv").write_text("\n".join(rows))
    return root


def order(manifest):
    with collect_warnings(quiet=True) as notes:
        return levels(read_manifest(manifest).table["session"]), " ".join(notes)


@pytest.mark.parametrize("table", ["sessions", "scans"])
def test_times_decide_even_if_the_first_subject_lacks_a_visit(table, tmp_path):
    visits = {"a": {"autumn": 1}, "b": {"spring": 4, "autumn": 9, "summer": 7}}
    assert order(dataset(tmp_path, visits, table)) == (
        ["spring", "summer", "autumn"],
        "",
    )


@pytest.mark.parametrize(
    "names",
    [
        "pre post followup",
        "screening baseline mid final",
        "test retest",
        "baseline week2 week12 month6 1year",
        "preop postop6w postop3m",
        "Pre2 Pre10 Post1 FU",
    ],
)
def test_without_times_the_names_decide_and_that_is_said(names, tmp_path):
    found, notes = order(dataset(tmp_path, {"a": dict.fromkeys(names.split(), 0)}))
    assert found == names.split()
    assert f"{', '.join(map(repr, found))}, guessed from their names" in notes


def test_numbers_need_no_warning_unless_times_contradict_them(tmp_path):
    assert order(dataset(tmp_path, {"a": {"10": 0, "2": 0}})) == (["2", "10"], "")
    assert "subject 'b' had" in order(dataset(tmp_path, {"b": {"10": 1, "2": 5}}))[1]


def test_a_crossover_follows_the_majority_and_names_the_others(tmp_path):
    first, second = {"sham": 1, "real": 2}, {"real": 1, "sham": 2}
    found, notes = order(dataset(tmp_path, {"a": second, "b": first, "c": first}))
    assert found == ["sham", "real"]
    assert "subject 'a' had them in another" in notes


def test_a_manifest_that_lists_post_first_is_warned_of():
    table = pd.DataFrame(
        {"subject": "a", "session": ["post", "pre"], "file": ["x", "y"]}
    )
    assert "'post', 'pre', as the manifest" in order(table)[1]
    assert order(table[::-1]) == (["pre", "post"], "")


def test_eeg_beside_emg_is_named(tmp_path):
    for kind in ("emg", "eeg"):
        dataset(tmp_path, {"a": {"1": 0}}, kind=kind)
    assert "those in 'eeg/' are not used" in order(tmp_path)[1]


def test_differences_are_later_minus_earlier(tmp_path):
    dataset(tmp_path, {name: {"pre": 1, "post": 3} for name in "abc"})
    for seed, path in enumerate(sorted(tmp_path.rglob("*.fif"))):
        raw = ec.simulate_hold(duration=12, sfreq=1000, seed=seed)
        raw.save(path, overwrite=True, verbose="error")
    with collect_warnings(quiet=True):
        table = ec.run_study(tmp_path, "hold").tables["bland_altman"]
    assert set(table["session_a"] + " " + table["session_b"]) == {"pre post"}
