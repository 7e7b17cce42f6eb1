"""Figures show the numbers they were given, and users' text as text."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_emgcoh as ec

AWKWARD = "_$\\bad{$"


@pytest.fixture(scope="module")
def raw():
    return ec.simulate_walking(20, muscles=(AWKWARD, "TA", "MG"), sfreq=1000, seed=0)


@pytest.fixture(scope="module")
def spectra(raw):
    epochs = ec.gait_epochs(ec.preprocess_emg(raw), "right", phase=(60, 100))
    return ec.compute_spectra(epochs, resolution=1.0)


def test_coherence(spectra):
    con, p = (
        ec.coherence(spectra),
        ec.coherence_pvalues(spectra, fmin=10, fmax=40, seed=0),
    )
    ax = plt.subplots()[1]
    figure = ec.viz.plot_coherence(con, ("TA", "MG"), pvalues=p, fmax=50, ax=ax)
    assert figure is ax.figure
    line, dots, limit, _ = ax.lines
    assert_allclose(line.get_ydata(), con.get_data()[2, 1:51])
    assert_allclose(dots.get_xdata(), np.array(p.freqs)[p.get_data()[2] <= 0.05])
    assert_allclose(limit.get_ydata(), con.attrs["confidence_limit"])


def test_cumulant_lags_are_in_ms(spectra):
    cum = ec.cumulant(spectra, [("TA", "MG")])
    line = ec.viz.plot_cumulant(cum, max_lag=0.05).axes[0].lines[1]
    assert_allclose(
        line.get_xydata().T, [np.arange(-50, 51), cum.get_data()[0, 450:551]]
    )


@pytest.mark.parametrize(
    ("plot", "estimate"),
    [
        ("coherence",) * 2,
        ("phase", "coherency"),
        ("power", "power_spectra"),
        ("cumulant",) * 2,
    ],
)
def test_names_stay_text_and_axes_have_labels(spectra, plot, estimate):
    function = getattr(ec.viz, f"plot_{plot}")
    figure = function(getattr(ec, estimate)(spectra))
    figure.canvas.draw()
    ax = figure.axes[0]
    assert any("bad{" in text.get_text() for text in ax.get_legend().texts)
    assert "(" in ax.get_xlabel()
    with pytest.raises(ec.InputError, match=f"mne_emgcoh.{estimate}"):
        function(ec.phase(spectra))


def test_events_of_a_cropped_recording(raw):
    strikes = (
        raw.annotations.onset[raw.annotations.description == "heel_strike/right"] - 5
    )
    figure = ec.viz.plot_events(raw.copy().crop(5), start=1, duration=2)
    figure.canvas.draw()
    (line,) = [x for x in figure.axes[0].lines if x.get_label() == "right heel strike"]
    assert_allclose(line.get_xdata(), strikes[strikes >= 1][0])
    with pytest.raises(ec.InputError, match="start must be"):
        ec.viz.plot_events(raw, start=500)
