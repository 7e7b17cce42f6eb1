import csv
import json
import os
import shutil
import warnings

import mne
import pandas as pd
import pytest

import mne_emgcoh as ec
from mne_emgcoh.cli._main import main
from mne_emgcoh.report.study._focus import Focus
from mne_emgcoh.report.study._verdict import verdict

NAMES = ("<b>x</b>", "=1+1")
WALK = {"muscles": NAMES, "sfreq": 1000, "force": False}
DRIVE = ec.Drive(strength=0.3)
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-sync "
    "--disable-background-networking --disable-component-update"
)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """The command's results for a study in which every label is hostile."""
    folder = tmp_path_factory.mktemp("hostile")
    table = ec.simulate_study(
        folder, n_subjects=4, n_strides=20, groups=NAMES, drive=DRIVE, seed=0, **WALK
    )
    people = dict(zip(table["subject"].unique(), [*NAMES, "007", "$_$"], strict=True))
    table["subject"] = table["subject"].map(people)
    table.loc[8] = [NAMES[0], 3, NAMES[0], "<img src=x>.c3d", "right", 50, 0.1]
    table.drop(columns="side").to_csv(folder / "m.csv", index=False)
    options = ["--protocol", "asseldonk2014", "--out", str(folder / "out")]
    options += ["--figures", "svg"]
    assert main(["study", str(folder / "m.csv"), *options]) == 1
    return folder / "out"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    programs = [shutil.which(name) for name in ("chromium", "chromedriver")]
    if not all(programs):
        stop = pytest.fail if os.environ.get("MNE_EMGCOH_NO_SKIPS") else pytest.skip
        stop("chromium and chromedriver are not both on PATH")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = programs[0]
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    profile = f"--user-data-dir={tmp_path_factory.mktemp('profile')}"
    for flag in [*FLAGS.split(), profile, *["--no-sandbox"] * as_root]:
        options.add_argument(flag)
    options.set_capability(
        "goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"}
    )
    with webdriver.Chrome(options, webdriver.ChromeService(programs[1])) as driver:
        yield driver


def visit(browser, page):
    """Give a page's text, and what is wrong with it."""
    browser.get("about:blank")
    browser.get_log("performance")
    browser.get(page.as_uri())
    faults = [
        e["message"] for e in browser.get_log("browser") if e["level"] == "SEVERE"
    ]
    for entry in browser.get_log("performance"):
        event = json.loads(entry["message"])["message"]
        if event["method"] == "Network.requestWillBeSent":
            url = event["params"]["request"]["url"]
            if url != page.as_uri() and not url.startswith(("data:", "chrome")):
                faults.append(f"request: {url}")
    widths = browser.execute_script(
        "return [...document.images].map(i=>i.naturalWidth)"
    )
    faults += ["broken image"] * widths.count(0) + ["no image"] * (not widths)
    faults += [
        "markup" for b in browser.find_elements("tag name", "b") if b.text == "x"
    ]
    return browser.execute_script("return document.body.innerText"), faults


def test_the_browser_check_can_fail(browser, tmp_path):
    page = tmp_path / "bad.html"
    page.write_text("<b>x</b><img src='absent.png'><script>undefined_name</script>")
    faults = " ".join(visit(browser, page)[1])
    for fault in ("undefined_name", "request: file:", "broken image", "markup"):
        assert fault in faults


def test_a_study_report_in_the_browser(browser, out):
    browser.set_window_size(1366, 900)
    text, faults = visit(browser, out / "report.html")
    assert faults == []
    assert verdict(Focus(ec.read_study(out))).answer.finding in text
    bottom = "return document.querySelector('figure').getBoundingClientRect().bottom"
    assert browser.execute_script(bottom) < 860
    assert "right side was assumed" not in text  # it is folded away
    text = browser.execute_script("return document.body.textContent")
    for shown in (
        *NAMES,
        "<img src=x>.c3d",
        "right side was assumed",
        "Simulated data",
    ):
        assert shown in text


def test_a_recording_report_in_the_browser(browser, tmp_path):
    result = ec.analyze(
        ec.simulate_walking(20, seed=0, **WALK), "zipser2022", side="left"
    )
    ec.make_report(result).save(tmp_path / "one.html", open_browser=False)
    text, faults = visit(browser, tmp_path / "one.html")
    assert faults == []
    assert " – ".join(NAMES) in text


def test_names_stay_text_in_every_csv(out):
    cells = set()
    for path in out.rglob("*.csv"):
        cells |= {
            cell for row in csv.reader(path.read_text().splitlines()) for cell in row
        }
    assert {NAMES[0], "'=1+1", "007"} <= cells
    assert not [cell for cell in cells if cell.startswith("=")]
    assert set(NAMES) < set(ec.read_study(out).summary["subject"])


def test_each_figure_for_a_paper_has_its_data_and_the_guide_lists_every_file(out):
    names = {path.stem for path in out.glob("figures/*.svg")}
    assert {"groups", "reliability"} <= names
    assert names == {path.stem for path in out.glob("figures/*.csv")}
    assert "&lt;b&gt;x&lt;/b&gt;" in (out / "figures/groups.svg").read_text("utf-8")
    lines = (out / "00_read_me_first.txt").read_text("utf-8").splitlines()[2:]
    described = {line.split()[0] for line in lines if len(line.split()) > 1}
    assert {path.name for path in out.glob("*.csv")} < described


def test_a_stored_study_joins_a_users_own_report(out):
    report = mne.Report()
    report.add_html("<p>mine</p>", "Mine")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert ec.make_report(ec.read_study(out), report=report) is report
    html = "".join(report.html)
    for text in (
        "<p>mine</p>",
        "Mixed ANOVA",
        "pone.0088428",
        "used 20 segments",
        "2.5 km/h",
    ):
        assert text in html


def test_many_measurements_do_not_swell_the_report(out):
    study = ec.read_study(out)
    tables = {name: study.tables[name] for name in ("summary", "reliability")}
    for name in set(study.tables) - {"counts", "exclusions", "warnings"}:
        del study.tables[name]
    for name, table in tables.items():
        study.tables[name] = pd.concat(
            (table.assign(seed=f"M{i}") for i in range(70)), ignore_index=True
        )
    study.summary["p_value"] = 1e-9
    report = ec.make_report(study, sections=["Verdict", "Reliability"])
    html = "".join(report.html)
    assert "strongest 10 of 70 ICCs" in html
    assert "36 of 210 rows" in html
    assert html.count("<img") <= 4


@pytest.mark.parametrize(
    ("figures", "words", "doubt"),
    [
        ((0.9, 0.8, 0.95, "good", 0.8), "is good (ICC 0.90, 95 % interval 0.80", ""),
        ((0.9, 0.1, 0.95, "good", 0.8), "is good", "poor reliability cannot be ruled"),
        ((0.9, 0.8, 0.95, "good", 0.3), "is good", "the ICC is 0.30 and a change"),
        ((-0.2, -0.7, 0.3, "poor", 0.8), "is poor (ICC −0.20", ""),
        ((-0.2, -0.7, 0.8, "poor", 0.8), "is poor", "good reliability cannot be ruled"),
    ],
)
def test_the_verdict_follows_the_figures(out, figures, words, doubt):
    study = ec.read_study(out)
    study.tables["reliability"][["icc", "icc_low", "icc_high", "grade"]] = figures[:4]
    study.tables["reliability_by_group"]["icc"] = figures[4]
    study.tables["reliability_by_group"]["srd"] = study.tables["reliability"][
        "srd"
    ].min()
    study.summary["p_value"] = 1e-9  # both groups have coherence
    found = verdict(Focus(study)).findings["reliability"]
    assert words in found.sentence
    assert [doubt in text for text in found.doubts] == [True] * bool(doubt)
