"""What analyze adds for brain channels, networks, time and bursts, and its report."""

import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import mne_emgcoh as ec
from mne_emgcoh.cli._analyze import deliver
from mne_emgcoh.report.page import _page
from mne_emgcoh.report.recording import _sections as _analysis

# The low rate keeps these tests quick, and the health check rightly objects to it.
pytestmark = pytest.mark.filterwarnings("ignore:Health check.*sampled at 250 Hz")
BETA = {"beta": (15, 30)}
CORTICAL = ec.get_protocol("corticomuscular").replace(
    name="test", bands=BETA, n_permutations=99, fmax=60, phases={"swing": (60, 100)}
)


def hold(duration=60, **options):
    options = {"sfreq": 250, "eeg": 16, "electrode": "C3", "seed": 0} | options
    return ec.simulate_hold(duration, **options)


@pytest.fixture(scope="module")
def raw():
    return hold(muscles=("TA", "MG", "SL", "VL"))


@pytest.fixture(scope="module")
def result(raw):
    return ec.analyze(raw, CORTICAL)


class Text:
    """The words and figures of some sections, with no time spent on rendering."""

    def __init__(self, result, *sections):
        self.text, self.figures = "", {}
        kept = self

        class Unrendered(_page.Page):
            def add(self, section, title, *parts):
                kept.text += " ".join([title, *parts])

            def picture(self, figure, title, caption):
                assert isinstance(figure, Figure)
                kept.figures.setdefault(title, []).append(figure)
                return caption

        for name in sections:
            getattr(_analysis, f"add_{name}")(Unrendered(None), result)


def test_the_source_is_found_with_its_delay_and_direction(raw, result):
    best, direction = result.tables["best_channel"], result.tables["direction"]
    assert list(best["channel"]) == ["C3"] * 4
    assert (direction["delay_low"] < 0.027).all()
    assert (direction["delay_high"] > 0.023).all()
    assert (direction["r2_forward"] > 4 * direction["r2_reverse"]).all()
    epochs = ec.fixed_epochs(ec.preprocess_emg(raw), duration=1.0)
    by_hand = ec.best_channel(epochs, bands=BETA)
    pd.testing.assert_frame_equal(best[list(by_hand)], by_hand)
    by_hand = ec.scalp_map(epochs, bands=BETA, n_permutations=99, seed=0)
    scalp = result.tables["scalp"]
    same = list(by_hand.columns.drop(["p", "p_corrected", "p_peak"]))
    pd.testing.assert_frame_equal(scalp[same], by_hand[same], check_dtype=False)
    for column in ("p", "p_peak"):  # corrected over the muscle pairs as well
        assert (scalp[column] >= by_hand[column]).all()
        assert (scalp.loc[scalp["channel"] == "C3", column] == 0.01).all()
    partial = result.tables["partial"]
    by_hand = ec.band_summary(ec.coherence(epochs, [("emg", "emg")], given="C3"), BETA)
    np.testing.assert_allclose(
        partial["mean_debiased_partial"], by_hand["mean_debiased"]
    )
    assert (partial["mean_debiased_partial"] < partial["mean_debiased"] / 3).all()


def test_only_the_best_of_a_cap_are_checked_and_none_passes_unchecked(result):
    summary, quality = result.summary, result.tables["quality"]
    assert (len(summary), len(quality)) == (6 + 64, 6 + 4)
    assert summary["crosstalk"].isna().sum() == 60
    assert result.estimates["hold"]["cumulant"].shape[0] == 10
    assert "10 of 70 pairs and windows were checked" in Text(result, "quality").text
    assert Text(result, "outcomes").text.count("</tr>") == 1 + 6


def test_one_drive_is_one_component(result):
    assert result.tables["components"]["component"].unique().tolist() == [0]
    assert 15 <= result.tables["components"]["peak_freq"][0] <= 30


def test_everything_survives_saving(result, tmp_path, capsys):
    deliver(result, tmp_path, False, report=False)
    assert len(capsys.readouterr().out.splitlines()) < 30
    again = ec.read_analysis(tmp_path)
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table)
    for name, con in result.estimates["hold"].items():
        saved = again.estimates["hold"][name]
        np.testing.assert_array_equal(saved.get_data(), con.get_data())
    page = Text(again, "cortex", "pathway", "network", "course", "crosstalk")
    assert len(page.figures["Scalp maps"][0].axes) == 4
    titles = [ax.get_title() for ax in page.figures["Side by side, hold"][0].axes]
    assert titles[0] == "Corticomuscular"
    assert titles[2] == titles[1].removeprefix("Intermuscular: ") + " given C3"
    assert "no proof of another pathway" in page.text
    assert "6 in beta" in page.text


def test_without_a_montage_only_the_maps_are_missing():
    placed = hold(30, muscles=["TA"])
    bare = ec.analyze(placed.copy().set_montage(None), CORTICAL)
    expected = ec.analyze(placed, CORTICAL).tables["scalp"]
    pd.testing.assert_frame_equal(bare.tables["scalp"], expected)
    page = Text(bare, "outcomes", "cortex", "pathway", "network")
    assert "set_montage" in page.text
    assert list(page.figures) == ["Best channels, hold"]


def test_a_few_electrodes_get_no_map():
    result = ec.analyze(hold(30, eeg=["T7", "C3", "Cz", "C4", "Pz"]), CORTICAL)
    assert (result.tables["scalp"]["p"] <= 0.05).any()
    page = Text(result, "answer", "cortex")
    assert "Scalp maps" not in page.text
    assert not any(ax.images for (f,) in page.figures.values() for ax in f.axes)


@pytest.mark.parametrize("muscles", [["TA"], ["TA", "MG"]])
def test_a_source_stands_in_for_sensors(muscles):
    raw = hold(eeg=["C3"], muscles=muscles)
    raw = ec.add_sources(raw.copy().pick("emg"), raw.get_data("source")[0], "M1")
    result = ec.analyze(raw, CORTICAL)
    assert set(result.tables["best_channel"]["channel"]) == {"M1"}
    assert "set_montage" not in Text(result, "cortex").text
    if len(muscles) == 2:
        assert abs(result.tables["partial"]["mean_debiased_partial"][0]) < 0.01


def test_named_pairs_may_put_the_muscle_first():
    pairs = [("TA", "C3"), ("TA", "Cz"), ("MG", "Cz")]
    result = ec.analyze(hold(), CORTICAL, pairs=pairs)
    assert list(result.tables["best_channel"]["channel"]) == ["C3", "Cz"]
    assert result.tables["direction"]["delay"][0] > 0.02


def test_a_shared_lead_shows_in_the_unrectified_signals():
    raw = hold(20, sfreq=1000)
    raw[raw.ch_names.index("Cz")] = raw.get_data("Cz") + raw.get_data("TA")
    quality = ec.analyze(raw, CORTICAL, pairs=[("Cz", "TA"), ("Cz", "MG")]).tables[
        "quality"
    ]
    assert list(quality["crosstalk"]) == [True, False]
    assert "check the reference" in quality["verdict"][0]


def test_few_segments_give_notes_and_no_error():
    result = ec.analyze(hold(6, muscles=("TA", "MG", "SL", "VL")), CORTICAL)
    assert not {"best_channel", "components"} & set(result.tables)
    text = Text(result, "quality", "cortex", "pathway", "network", "course").text
    assert "6 hold segments are too few" in text
    assert "components need 20 segments" in text
    assert "With only 6 segments" in Text(result, "quality").text


def test_long_tables_keep_the_strongest_pairs():
    result = ec.analyze(hold(10, eeg=False, muscles=list("ABCDEFGHI")), "hold")
    text = Text(result, "outcomes").text
    assert "of 108 rows; summary.csv has all" in text
    top = result.summary.loc[result.summary["mean_debiased"].idxmax()]
    assert f"{top['seed']} – {top['target']}" in text


def test_held_out_scores_are_unbiased_with_envelope_control():
    options = {"sfreq": 250, "force": False, "eeg": 16, "artifact": 1.0, "drive": None}
    bands = {str(low): (low, low + 9) for low in range(15, 105, 10)}
    tables = []
    for seed in range(3):
        raw = ec.simulate_walking(50, muscles=["TA"], seed=seed, **options)
        protocol = CORTICAL.replace(bands=bands, n_permutations=9)
        tables.append(ec.analyze(raw, protocol, side="right").tables["best_channel"])
    scores = pd.concat(tables)[["mean_debiased", "in_sample"]]
    assert abs(scores["mean_debiased"].mean()) < 3 * scores["mean_debiased"].sem()
    assert scores["in_sample"].mean() > 5 * scores["mean_debiased"].sem()


def test_a_drive_in_late_swing_shows_only_there():
    drive = ec.Drive(strength=0.5, phase=(75, 95))
    raw = ec.simulate_walking(80, sfreq=500, eeg=16, artifact=1.0, drive=drive, seed=0)
    result = ec.analyze(raw.set_eeg_reference(projection=True), CORTICAL, side="right")
    p, course = (result.estimates["swing"][n] for n in ("cycle_pvalues", "course"))
    times = np.asarray(p.times)[(p.get_data() <= 0.05).any(axis=(0, 1))]
    assert 85 in times
    assert times.min() >= 60
    assert (course.shape[2], course.n_epochs_used) == (4, 20)
    assert "3 of 33 pairs were chosen" in Text(result, "cycle").text


@pytest.mark.parametrize("date", [None, 1e9])
def test_a_cropped_walk_keeps_its_events_beside_eeg(date):
    raw = ec.simulate_walking(28, sfreq=500, eeg=["Cz"], seed=0)
    raw.set_meas_date(date).crop(3.3).annotations.append(9.0, 0.5, "BAD_stumble")
    alone = ec.analyze(
        raw.copy().pick("emg"), CORTICAL.replace(cortical=False), side="right"
    )
    beside = ec.analyze(raw, CORTICAL, side="right")
    for name in ("amplitude", "quality"):
        table = alone.tables[name]
        pd.testing.assert_frame_equal(beside.tables[name].head(len(table)), table)
    first, second = (r.estimates["swing"]["cycle"].get_data() for r in (alone, beside))
    np.testing.assert_allclose(second[0], first[0])


def test_the_cycle_says_when_strides_are_too_few():
    raw = ec.simulate_walking(25, sfreq=500, seed=0)
    text = Text(
        ec.analyze(raw, CORTICAL.replace(cortical=False), side="right"), "cycle"
    ).text
    assert "25 strides" in text
    assert "were chosen" not in text
    result = ec.analyze(raw.crop(0, 12), "gait", side="right")
    assert "needs 20 strides" in Text(result, "quality").text
    assert not Text(result, "cycle").text


def test_joined_epochs_get_a_course_in_segments():
    epochs = ec.fixed_epochs(hold(30, eeg=False), duration=1.0)
    epochs = mne.concatenate_epochs([epochs.set_annotations(None)] * 2)
    assert (
        ec.analyze(epochs, "hold").estimates["epochs"]["course"].attrs["unit"]
        == "segment"
    )


def test_the_burst_section_shows_measures_controls_and_convergence():
    result = ec.analyze(
        ec.simulate_walking(20, sfreq=1000, seed=0),
        "comaduran2018",
        pairs=[("MG", "TA")],
    )
    page, row = Text(result, "bursts"), result.tables["interest"].iloc[0]
    for column in ("coherence", "subsequent", "shuffled", "chance"):
        assert f"<td>{row[column]:.3f}</td>" in page.text
    assert "timed by MG" in page.text
    power = page.figures["Each burst"][0].axes[0]
    assert power.get_ylabel() == "Power (µV²)"
    expected = 1e12 * result.tables["bursts"].query("channel == 'MG'")["power"]
    (line,) = (line for line in power.lines if line.get_label() == "MG")
    np.testing.assert_allclose(line.get_ydata(), expected)
    steps = page.figures["Controls and convergence"][0].axes[1]
    assert steps.lines[0].get_ydata()[-1] == pytest.approx(row["coherence"])
