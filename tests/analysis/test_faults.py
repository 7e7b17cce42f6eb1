"""Faults put into real recordings, from the file to the rows, reports and studies."""

import re
import warnings
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

import mne_emgcoh as ec
from mne_emgcoh.cli._main import build_parser, main
from mne_emgcoh.health._check import CAUSES
from mne_emgcoh.health._table import WORDS
from mne_emgcoh.report.page._page import Page
from mne_emgcoh.report.recording._quality import add_quality
from mne_emgcoh.report.recording._segments_and_gait import add_settings

pytestmark = pytest.mark.filterwarnings("ignore:Health check")
FS = 1000.0
PAIR = [("TA", "MG")]
GAIT = ec.get_protocol("gait").replace(
    name="quick", phases={"swing": (60, 100)}, bands={"alpha": (8, 12)}, realign=False
)


@pytest.fixture(scope="module")
def walk(shared):
    """The real walk, with a third muscle: TA from eight strides later."""
    folder = shared / "data/gait"
    raw = ec.read_raw(folder / "treadmill_walk.csv").resample(FS, verbose="error")
    x = raw.get_data(["TA", "MG"])
    strikes = pd.read_csv(folder / "treadmill_walk_events.csv")["onset"].to_numpy()
    stride = np.searchsorted(strikes, raw.times).clip(1) - 1
    source = (
        raw.times
        - strikes[stride]
        + np.roll(strikes[:-1], -8).take(stride, mode="clip")
    )
    third = x[0].take((source * FS).round().astype(int), mode="wrap")
    info = mne.create_info(["TA", "MG", "X"], FS, "emg")
    raw = mne.io.RawArray(np.vstack([x, third]), info, verbose="error")
    return ec.mark_gait_events(raw, "right", strikes)


def changed(raw, change, picks):
    return raw.copy().apply_function(change, picks=picks)


def comes_off(raw, name, start):
    def change(x):
        x[int(start * FS) :] = np.random.default_rng(1).normal(0, x.std() / 60, x.size)[
            int(start * FS) :
        ]
        return x

    return changed(raw, change, [name])


def jolted(raw, seed=0):
    times = np.random.default_rng(seed).choice(np.arange(3, 58, 2.3), 12, replace=False)
    wave = sum(np.exp(-(((raw.times - t) / 0.012) ** 2)) for t in times)
    return changed(raw, lambda x: x + 25 * x.std() * wave, ["TA", "MG"])


def beats(raw):
    times = np.cumsum(np.random.default_rng(3).normal(0.83, 0.03, 90))
    return sum(
        (t - raw.times) / 0.01 * np.exp(-(((raw.times - t) / 0.012) ** 2))
        for t in times
    )


def beating(raw, picks=("TA", "MG")):
    wave = 5e-4 * beats(raw)
    return changed(raw, lambda x: x + wave, list(picks))


def run(raw, protocol=GAIT, pairs=PAIR, **options):
    return ec.analyze(raw, protocol, pairs=pairs, side="right", **options)


def status(result):
    return result.tables["health"].set_index("cause")["status"]


def page(result):
    """Give the text of the report's first section, and of the methods."""
    shown = Page(mne.Report(verbose="error"))
    add_quality(shown, result)
    add_settings(shown, result)
    return re.sub(r"<[^>]+>", " ", " ".join(shown.report.html))


@pytest.fixture(scope="module")
def clean(walk):
    return run(walk, pairs=None)


def test_a_clean_walk_lists_every_check(clean):
    assert set(clean.summary["problems"]) <= {"", "timing"}
    assert list(status(clean).index) == list(CAUSES)
    assert set(status(clean)[lambda x: x != "passed"].index) == {"cycles", "rests"}
    assert set(CAUSES) <= set(WORDS)


def test_a_lost_electrode_costs_only_its_own_pairs(walk, clean, tmp_path):
    with pytest.warns(RuntimeWarning, match=r"'X' goes quiet.* \d+ of 5\d swing"):
        run(comes_off(walk, "X", 35), pairs=None).save(tmp_path)
    result = ec.read_analysis(tmp_path)
    good, *lost = (row for _, row in result.summary.iterrows())
    before = clean.summary.iloc[0]
    assert (good["problems"], good["n_segments"]) == ("", before["n_segments"])
    assert good["mean_debiased"] == pytest.approx(before["mean_debiased"])
    assert [(row["problems"], row["cured"]) for row in lost] == [("electrode",) * 2] * 2
    assert list(result.estimates) == ["swing", "swing/cleared"]
    used = result.tables["segments"].query("part == 'cleared' and kept")
    assert 30 < used["onset"].max() < 35
    # Read back with --events, a span of one muscle must not cost the others.
    assert not result.tables["events"]["description"].str.startswith("BAD").any()
    text = page(result)
    assert text.count("goes quiet") == 1
    assert "were found automatically and left out" in text


def test_too_few_segments_are_kept_and_flagged(walk, clean):
    result = run(comes_off(walk, "MG", 11))
    row = result.summary.iloc[0]
    assert (row["problems"], row["cured"]) == ("electrode", "")
    assert row["n_segments"] == clean.summary["n_segments"][0]
    assert "too few segments" in result.warnings[0]


def test_jolts_are_cured_flagged_or_overruled(walk, clean):
    dirty, truth = jolted(walk), clean.summary["mean_debiased"][0]
    cured = run(dirty)
    assert list(cured.estimates) == ["swing"]
    assert cured.summary["cured"][0] == "artefact"
    assert cured.summary["mean_debiased"][0] == pytest.approx(truth, abs=0.04)
    unchecked = run(dirty, checks=False)
    assert "health" not in unchecked.tables
    spoiled = unchecked.summary["mean_debiased"][0]
    assert spoiled > truth + 0.2
    flagged = run(dirty, GAIT.replace(leave_out_faults=False))
    overruled = run(dirty, GAIT.replace(ignore=["artefact"]))
    for result, named in ((flagged, True), (overruled, False)):
        assert result.summary["mean_debiased"][0] == pytest.approx(spoiled)
        assert ("artefact" in result.summary["problems"][0]) == named
    assert status(overruled)["artefact"] == "not run"
    assert "No problem" not in flagged.tables["quality"]["verdict"][0]
    assert "Passed" not in page(flagged)


def test_a_papers_numbers_stay(walk):
    protocol = ec.get_protocol("asseldonk2014").replace(n_segments=50)
    checked, plain = (run(jolted(walk), protocol, checks=c) for c in (True, False))
    assert checked.summary["area"][0] == pytest.approx(plain.summary["area"][0])
    assert "artefact" in checked.summary["problems"][0]


def test_a_heartbeat_is_named_where_it_matters_and_can_be_removed(walk, clean):
    dirty = beating(walk)
    named = run(dirty, pairs=None).summary["problems"].str.contains("heartbeat")
    assert list(named) == [True, True, True]  # this large, one channel is enough
    # A plain table has its ECG as one more muscle.
    dirty = changed(dirty, lambda x: 1e-3 * beats(walk) + x / 100, ["X"])
    removed = run(dirty, GAIT.replace(heartbeat="X"), None)
    assert removed.summary["problems"].tolist() == [""]
    assert removed.summary["mean_debiased"][0] == pytest.approx(
        clean.summary["mean_debiased"][0], abs=0.02
    )
    row = removed.tables["health"].set_index("cause").loc["heartbeat"]
    assert row["status"] == "removed"
    peak = float(re.search(r"(\d+) µV", row["message"])[1])
    assert peak == pytest.approx(500 * beats(walk).max(), rel=0.15)


def test_removing_hum_does_not_hide_dropouts(walk):
    def change(x):
        x = x + 1e-4 * np.sin(2 * np.pi * 50 * walk.times)
        x[(walk.times % 4.3 > 4.26)] = 0
        return x

    result = run(changed(walk, change, "emg"), GAIT.replace(line_noise="average"))
    assert result.summary["cured"][0] == "dropouts"
    assert not result.summary["mains"][0]


def test_short_trials_are_quiet_and_a_dead_one_is_left_out(walk):
    trials = [walk.copy().crop(t, t + 3.9) for t in range(2, 50, 4)]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = run(trials)
    assert set(result.tables["health"]["status"]) == {"passed", "not run"}
    assert "No problem found" not in result.tables["quality"]["verdict"][0]
    trials = [walk.copy().crop(t, t + 19) for t in (0, 20, 40)]
    trials[1] = comes_off(trials[1], "MG", 0)
    with pytest.warns(RuntimeWarning, match="1 of 3 trials gave no segment"):
        result = run(trials)
    assert list(result.tables["trials"]["n_usable"] > 0) == [True, False, True]
    assert result.summary["cured"][0] == "electrode"


def test_a_scalp_map_stays_whole():
    raw = ec.simulate_hold(40, eeg=True, sfreq=FS, seed=0)
    muscles = raw.copy().pick("emg").ch_names
    result = ec.analyze(comes_off(raw, muscles[1], 25), "corticomuscular")
    parts = result.tables["scalp"].groupby("muscle")["part"].unique().map(list)
    assert parts[muscles].tolist() == [[""], ["cleared"]]
    assert "goes quiet" in page(result)


def test_a_hold_does_not_pass_the_envelope_check():
    result = ec.analyze(ec.simulate_hold(30, sfreq=FS, seed=0), "hold")
    assert "No problem found" not in result.tables["quality"]["verdict"][0]
    passed, skipped = page(result).split("Passed:")[1].split("Checks not run:")
    assert "envelope" not in passed
    assert "Envelope-driven coherence was not checked" in skipped


def test_hum_in_place_of_emg_is_not_called_crosstalk(shared):
    raw = ec.read_raw(shared / "data/gait/treadmill_crossovers.c3d", verbose="error")
    a, b, c = raw.copy().pick("emg").ch_names[:3]
    result = run(raw, pairs=[(a, b), (a, c)], verbose="error")
    assert result.summary["crosstalk"].any()
    assert set(result.summary["problems"]) == {"electrode"}
    text = page(result)
    assert text.count("There is no EMG") == 1
    assert "Cross-talk is likely" not in text


def test_a_remedy_works_as_typed_and_times_stay_the_files(walk, tmp_path, capsys):
    file = tmp_path / "walk_raw.fif"
    comes_off(walk, "MG", 40).save(file)
    assert main(["info", str(file), "--time-range", "10", "99"]) == 0
    remedy = re.search(r"--time-range 10 ([\d.]+)", capsys.readouterr().out)
    assert 37 < float(remedy[1]) <= 40
    options = f"{remedy[0]} --l-freq 30 --pairs TA:MG --out".split()
    assert main(["analyze", str(file), *options, str(tmp_path / "out")]) == 0
    result = ec.read_analysis(tmp_path / "out")
    assert status(result)["electrode"] == "passed"
    assert (result.protocol.name, result.protocol.l_freq) == ("gait (modified)", 30)
    assert main(["info", str(file), "--time-range", "70", "80"]) == 2
    assert main(["info", str(file), "--ignore", "artifact"]) == 2
    assert "artefact" in capsys.readouterr().err


def test_every_option_that_a_remedy_names_exists(capsys):
    package = next(iter(ec.__path__))
    files = [*Path(package, "health").glob("*.py")]
    files += Path(package).glob("analysis/prepare/_s*.py")
    named = {
        o for f in files for o in re.findall(r"--[a-z][a-z-]+", f.read_text("utf-8"))
    }
    with pytest.raises(SystemExit):
        build_parser().parse_args(["analyze", "--help"])
    assert len(named) > 6
    assert named <= set(re.findall(r"--[a-z-]+", capsys.readouterr().out))


@pytest.fixture(scope="module")
def manifest(walk, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    raws = [
        walk,
        jolted(walk),
        beating(walk),
        beating(changed(walk, lambda x: -x, "emg")),
    ]
    files = [folder / f"{i}_raw.fif" for i in range(len(raws))]
    for raw, file in zip(raws, files, strict=True):
        raw.save(file)
    return pd.DataFrame({"subject": list("abcd"), "file": files, "pairs": "TA:MG"})


def test_a_study_excludes_what_is_chosen_and_not_cured(manifest, tmp_path, capsys):
    GAIT.save(tmp_path / "quick.toml")
    manifest = manifest.assign(heartbeat=["", "", "", "yes"], l_freq=["", "", "", 20])
    manifest.to_csv(tmp_path / "study.csv", index=False)
    options = ["--protocol", tmp_path / "quick.toml", "--out", tmp_path / "out"]
    command = ["study", tmp_path / "study.csv", *options, "--exclude", "all"]
    assert main(list(map(str, command))) == 0
    printed = capsys.readouterr()
    assert "(subject b, session 1): artefact (left out)" in printed.out
    assert "(subject c, session 1): heartbeat (excluded)" in printed.out
    assert "differ in their high-pass" in printed.err
    study = ec.read_study(tmp_path / "out")
    assert list(study.summary["excluded"]) == [False, False, True, False]
    assert list(study.tables["exclusions"]["kind"]) == ["heartbeat"]
    text = (tmp_path / "out/report.html").read_text("utf-8")
    assert "A heartbeat was removed from 1 recording" in text
    assert "high-pass filtered at 20 Hz" in text


def test_a_covariate_with_an_options_name_stays_one(manifest):
    manifest = manifest[2:].assign(Heartbeat=[72, 85], line_noise=50, time_range="2;50")
    study = ec.run_study(manifest, GAIT, verbose="error")
    assert list(study.summary["Heartbeat"]) == [72, 85]
    assert list(study.tables["problems"]["heartbeat"]) == ["flagged"] * 2
    assert not study.summary["excluded"].any()
    assert study.summary["n_segments"].max() < 48  # of 55
    assert sum("only a covariate" in text for text in study.warnings) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exclude": ["artifact"]}, "artefact"),
        ({"exclude": ["none", "rests"]}, "one or the other"),
        ({"exclude": "crosstalk", "keep_crosstalk": True}, "both kept and excluded"),
        ({"time_range": (5, 2)}, "the lower first"),
    ],
)
def test_a_studys_bad_options(manifest, options, message):
    with pytest.raises(ValueError, match=message):
        ec.run_study(manifest, GAIT, **options)
