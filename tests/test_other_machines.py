"""Letters outside English in tables and figures, and warnings in a log file."""

import codecs
import io
import warnings
from pathlib import Path

import matplotlib as mpl
import mne
import pandas as pd
import pytest
from matplotlib import font_manager

import mne_emgcoh as ec
from mne_emgcoh import _fonts
from mne_emgcoh._files import write_csv
from mne_emgcoh._logging import warn
from mne_emgcoh.report.page._page import Page, new_figure
from mne_emgcoh.study.manifest._manifest import read_manifest
from mne_emgcoh.viz._style import plain


def test_accents_get_the_mark_that_excel_needs_and_our_readers_skip_it(tmp_path):
    path = tmp_path / "table.csv"
    table = pd.DataFrame({"onset": [0.5], "description": ["Füße"]})
    write_csv(table, path, overwrite=False)
    assert path.read_bytes().startswith(codecs.BOM_UTF8 + b"onset,")
    pd.testing.assert_frame_equal(pd.read_csv(path), table)
    raw = ec.add_events(ec.simulate_hold(2, seed=0), path)
    assert "Füße" in raw.annotations.description
    write_csv(pd.DataFrame({"subject": ["Łoś"], "file": "a"}), path, overwrite=True)
    assert read_manifest(path).table["subject"].tolist() == ["Łoś"]
    write_csv(table[["onset"]], path, overwrite=True)
    assert path.read_bytes().startswith(b"onset")


@pytest.fixture
def _only_matplotlibs_fonts(monkeypatch):
    fonts, root = font_manager.fontManager.ttflist, Path(mpl.get_data_path())
    own = [font for font in fonts if Path(font.fname).is_relative_to(root)]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(_fonts, "_needed", {})
    yield
    _fonts._letter.cache_clear()
    _fonts._warn_once.cache_clear()


def draw(name):
    raw = ec.simulate_hold(4, seed=0).rename_channels({"TA": name})
    figure = ec.viz.plot_coherence(
        ec.coherence(ec.fixed_epochs(raw, duration=0.5)), show=False
    )
    figure.savefig(io.BytesIO())  # a missing letter would warn, which fails a test
    return " ".join(text.get_text() for text in figure.findobj(mpl.text.Text))


@pytest.mark.usefixtures("_only_matplotlibs_fonts")
def test_a_letter_is_taken_from_another_font():
    name = "Tの"  # STIX has this letter, and DejaVu does not
    assert name in draw(name)
    figure, axes = new_figure()
    axes[0, 0].barh([plain(name)], [1])
    Page(mne.Report()).add_figures("section", "title", [figure], "caption")
    assert mpl.rcParams["font.family"] == ["sans-serif"]


@pytest.mark.usefixtures("_only_matplotlibs_fonts")
def test_letters_that_no_font_has_give_one_warning_and_stay_distinct():
    with pytest.warns(RuntimeWarning, match="No installed font") as caught:
        shown = draw("前脛骨筋") + draw("腓腹筋")
    assert len(caught) == 1
    assert "[524D][811B][9AA8][7B4B]" in shown


def test_a_warning_is_in_the_log_file_and_only_once_on_the_console(tmp_path, capsys):
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn("on the console")
        mne.set_log_file(tmp_path / "log.txt")
        try:
            warn("in the file")
        finally:
            mne.set_log_file(None)
    assert (tmp_path / "log.txt").read_text() == "in the file\n"
    assert len(caught) == 2
    assert capsys.readouterr().out == ""
