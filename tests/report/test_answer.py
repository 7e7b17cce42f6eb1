"""The answer about one recording, on the page, on the console and for a paper."""

import re
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import mne_emgcoh as ec
from mne_emgcoh.cli._analyze import deliver
from mne_emgcoh.cli._main import main
from mne_emgcoh.report.page._figures import new_figure
from mne_emgcoh.report.page._layout import lay_out
from mne_emgcoh.report.recording.answer._console import flags_line
from mne_emgcoh.report.recording.answer._trust import answer


@pytest.fixture(scope="module")
def walk():
    drive = ec.Drive(muscles=("TAp", "TAd"), strength=0.3)
    options = {"muscles": ("TAp", "TAd", "MG"), "sfreq": 1000, "force": False}
    raw = ec.simulate_walking(40, drive=drive, seed=0, **options)
    return ec.analyze(raw, "gait", side="right")


@pytest.fixture(scope="module")
def hold():
    return ec.analyze(ec.simulate_hold(30, sfreq=1000, seed=0), "hold")


def changed(result, where, **columns):
    summary = result.summary.copy()
    for name, value in columns.items():
        summary.loc[summary.eval(where), name] = value
    return replace(result, tables=result.tables | {"summary": summary})


def test_the_answer_names_the_drive_and_no_other_pair(walk):
    row = walk.summary.loc[walk.summary["mean_debiased"].idxmax()]
    said = answer(walk, None, None)
    assert said.finding.startswith(
        f"TAp and TAd are coherent in the beta band (15–35 Hz) during {row['window']}: "
        f"debiased coherence {row['mean_debiased']:.3f}, 95 % interval "
        f"{row['mean_debiased_low']:.3f} to {row['mean_debiased_high']:.3f}; "
        f"corrected p = {row['p_corrected']:.3f}."
    )
    assert said.finding.endswith("None was found for TAp – MG or TAd – MG.")
    assert said.trust.startswith("Simulated data.")
    assert "all 18 tests (3 pairs, 3 bands, 2 windows)." in said.basis


def test_a_named_outcome_without_a_finding_says_what_could_be_missed(walk):
    said = answer(walk, "swing", "gamma")
    worst = walk.summary.query("window == 'swing' and band == 'gamma'")["detectable"]
    bound = np.ceil(1000 * worst.max()) / 1000
    assert said.finding.startswith(
        "No coherence was found for any of 3 pairs in the gamma band (36–60 Hz) during "
        f"swing. A true coherence of up to {bound:.3f} could have been missed."
    )
    assert "all 18 tests (3 pairs, 3 bands, 2 windows), not only those" in said.basis
    with pytest.raises(ec.InputError, match="Choose from: 'stance', 'swing'"):
        ec.make_report(walk, window="swng", sections="Settings")


@pytest.mark.parametrize(
    ("cause", "words", "level"),
    [("timing", "shared timing", "warning"), ("heartbeat", "a heartbeat", "danger")],
)
def test_a_flagged_finding_is_never_a_plain_one(hold, cause, words, level):
    flagged = changed(hold, "fmin > 0", problems=cause)
    said = answer(flagged, None, None)
    assert "are coherent" in answer(hold, None, None).finding
    assert "are coherent" not in said.finding
    assert f"flagged for {words}" in said.finding
    assert (said.level, words in said.trust) == (level, True)
    assert cause in flags_line(flagged)
    cured = changed(flagged, "fmin > 0", cured=cause)
    assert "are coherent" in answer(cured, None, None).finding
    assert "were left out" in answer(cured, None, None).trust
    assert not flags_line(cured)


def test_only_the_flagged_window_of_a_pair_is_withheld(walk):
    finding = answer(
        changed(walk, "window == 'swing'", problems="mains"), None, None
    ).finding
    plain, flagged = finding.split("What looks like")
    assert "during stance" in plain
    assert "swing" not in plain
    assert "during swing" in flagged


def test_no_finding_is_no_null_result_if_none_could_be_found(hold):
    null = changed(hold, "fmin > 0", p_value=0.5, p_corrected=1.0)
    for result, why in (
        (changed(null, "fmin > 0", problems="electrode"), "an electrode without EMG"),
        (changed(null, "fmin > 0", n_segments=5), "5 segments are too few"),
        (replace(null, protocol=null.protocol.replace(n_permutations=9)), "9 perm"),
    ):
        finding = answer(result, None, None).finding
        assert "cannot be judged" in finding
        assert why in finding


def test_unchecked_sites_share_the_flag_of_the_best():
    raw = ec.simulate_hold(40, muscles=["TA"], eeg=32, sfreq=1000, seed=0)
    result = ec.analyze(raw, "corticomuscular")
    best = result.tables["best_channel"].set_index("band").loc["beta"]
    finding = answer(result, None, "beta").finding
    assert f"at {best['channel']}," in finding
    assert f"{best['mean_debiased']:.3f} on held-out segments" in finding
    summary = result.summary
    assert (summary["crosstalk"].isna() & (summary["p_corrected"] <= 0.05)).any()
    leaking = changed(result, f"seed == '{best['channel']}'", problems="crosstalk")
    assert "is coherent" not in answer(leaking, None, "beta").finding


def test_without_checks_nothing_is_called_coherent():
    raw = ec.simulate_hold(10, sfreq=500, seed=0)
    said = answer(ec.analyze(raw, "hold", checks=False), None, None)
    assert "not tested" in said.finding
    assert (said.level, "switched off" in said.trust) == ("warning", True)


def test_a_flagged_tremor_is_not_called_shared():
    drive = ec.Drive(band=(4.8, 5.2), strength=0.7, delay=0.1)
    result = ec.analyze(ec.simulate_hold(30, drive=drive, sfreq=1000, seed=0), "tremor")
    assert "share a tremor at 5.0 Hz" in answer(result, None, None).finding
    assert "No tremor" in answer(result, None, "fast_tremor").finding
    leaking = changed(result, "fmin > 0", problems="crosstalk")
    assert "share a tremor" not in answer(leaking, None, None).finding


def test_page_and_console_open_with_the_same_answer(walk, tmp_path, capsys):
    deliver(walk, tmp_path, False, band="beta")
    said = answer(walk, None, "beta")
    assert capsys.readouterr().out.startswith(str(said))
    page = (tmp_path / "report.html").read_text("utf-8")
    assert (
        page.index(said.finding) < page.index("<figure") < page.index("Band outcomes")
    )
    outcomes = page[page.index("Band outcomes") : page.index("Blue rows are")]
    assert outcomes.count('<tr class="emgcoh-marked">') == 2
    assert "Muscle network" not in page
    guide = (tmp_path / "00_read_me_first.txt").read_text("utf-8").splitlines()
    assert guide[0] == "Open report.html first."
    described = {line.split()[0] for line in guide[2:] if len(line.split()) > 2}
    assert described == {p.name for p in tmp_path.iterdir() if p.suffix != ".txt"}


def test_figures_for_a_paper(hold, tmp_path):
    paths = ec.save_figures(hold, tmp_path / "a")
    for path, width in zip(paths, (175, 85), strict=True):
        svg = ElementTree.parse(path).getroot()
        assert float(svg.get("width")[:-2]) * 25.4 / 72 == pytest.approx(width)
        texts = list(svg.iter("{http://www.w3.org/2000/svg}text"))
        assert "Frequency (Hz)" in [text.text for text in texts]
        sizes = {re.search(r"([\d.]+)px", text.get("style"))[1] for text in texts}
        assert sizes == {"7", "8"}
    again = ec.save_figures(hold, tmp_path / "b")
    assert [p.read_bytes() for p in paths] == [p.read_bytes() for p in again]
    drawn = pd.read_csv(tmp_path / "a" / "spectrum.csv")["coherence"]
    np.testing.assert_allclose(
        drawn, hold.estimates["hold"]["coherence"].get_data()[0, 1:]
    )
    assert "Simulated data." in (tmp_path / "a" / "captions.txt").read_text("utf-8")
    with pytest.raises(FileExistsError):
        ec.save_figures(hold, tmp_path / "a")


def test_no_stale_report_or_figure_stays_and_the_user_s_own_do(hold, tmp_path):
    deliver(hold, tmp_path, False, report=False, figures="pdf")
    figures = tmp_path / "figures"
    (tmp_path / "report.html").write_text("of the earlier result")
    (figures / "mine").mkdir()
    for name in ("mine/notes.txt", "answer.pdf"):
        (figures / name).write_text("my own work")
    with pytest.warns(RuntimeWarning, match="You changed 'figures/answer.pdf'"):
        deliver(hold, tmp_path, True, report=False)
    assert not (tmp_path / "report.html").exists()
    left = [path for path in figures.rglob("*") if path.is_file()]
    assert [path.read_text() for path in left] == ["my own work"] * 2


def test_the_command_refuses_a_wrong_name_before_the_work(
    tmp_path, capsys, monkeypatch
):
    ec.simulate_hold(5, sfreq=500, seed=0).save(file := tmp_path / "a_raw.fif")
    monkeypatch.setattr("mne_emgcoh.analysis._analyze.prepare_parts", None)
    for option, choices in (("--band", "'alpha', 'beta'"), ("--window", "'hold'")):
        assert (
            main(["analyze", str(file), option, "x", "--out", str(tmp_path / "o")]) == 2
        )
        assert f"Choose from: {choices}" in capsys.readouterr().err
    assert not (tmp_path / "o").exists()


def test_without_a_report_matplotlib_is_not_loaded(tmp_path):
    ec.simulate_hold(10, sfreq=1000, seed=0).save(tmp_path / "a_raw.fif")
    code = (
        "import sys, mne_connectivity; from mne_emgcoh.cli._main import main;"
        "before = 'matplotlib' in sys.modules;"  # mne-connectivity 0.7 imports it
        "assert not main('analyze a_raw.fif --no-report --out o'.split());"
        "assert ('matplotlib' in sys.modules) == before"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def test_labels_lie_inside_the_figure_and_off_each_other():
    figure, axes = new_figure(2, 2)
    for ax in axes.flat:
        ax.plot([0, 1], [0, 1e-9], label="line")
        ax.set(xlabel="Time", ylabel="Size", title="Two\nlines")
    axes[0, 1].set_yticks([0], ["a long name of a channel"])
    axes[1, 0].legend(loc="upper left", bbox_to_anchor=(1, 1))
    figure.legend(loc="outside lower center")
    lay_out(figure).draw()
    boxes = [each.get_tightbbox() for each in (*axes.flat, *figure.legends)]
    for box in boxes:
        assert figure.bbox.contains(*box.p0)
        assert figure.bbox.contains(*box.p1)
        assert box.count_overlaps(boxes) == 1
