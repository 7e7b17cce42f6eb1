"""Stamps that pile up, pauses, counters that start again, and times without a unit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_emgcoh as ec
from mne_emgcoh._errors import InputError
from mne_emgcoh._logging import collect_warnings

ROWS = np.arange(3000)
VALUES = np.random.default_rng(0).normal(size=ROWS.size).round(4)
DFLOW = "TimeStamp\tFrameNumber\tChannel1.Anlg"


@pytest.fixture
def read(tmp_path):
    def read(header, *columns, **options):
        path = tmp_path / "a.txt"
        np.savetxt(
            path, np.transpose(columns), "%.6f", "\t", header=header, comments=""
        )
        with collect_warnings(quiet=True) as notes:
            return ec.read_raw(path, **options), " ".join(notes)

    return read


def piled(first, stop, rate=100):
    stamps = 500 + ROWS / rate + np.random.default_rng(1).exponential(2e-4, ROWS.size)
    stamps[first:stop] = stamps[stop - 1] - 1e-5 * np.arange(stop - first)[::-1]
    return stamps


@pytest.mark.parametrize("pile", [(0, 150), (1000, 1200), (2850, 3000)])
@pytest.mark.parametrize("rate", [100, 119.88])
def test_dflow_goes_by_its_frames(read, pile, rate):
    raw, notes = read(DFLOW, piled(*pile, rate), ROWS + 7, VALUES)
    assert raw.info["sfreq"] == pytest.approx(rate, rel=1e-5)
    assert (raw.first_time, notes) == (pytest.approx(500, abs=0.01), "")
    assert_allclose(raw.get_data()[0], VALUES)


def test_dflow_pause_in_which_the_frames_stand_still(read):
    raw, notes = read(DFLOW, piled(500, 600) + 7.5 * (ROWS >= 2000), ROWS, VALUES)
    assert raw.info["sfreq"] == 100
    assert_allclose(raw.get_data()[0], np.insert(VALUES, 2000, [np.nan] * 750))
    assert "first before line 2002" in notes


def test_dflow_slips_too_short_to_place(read):
    assert "wander" in read(DFLOW, piled(0, 1) + 0.08 * (ROWS > 1500), ROWS, VALUES)[1]


def test_a_plain_table_with_piled_stamps(read):
    stamps = piled(1000, 1200)
    raw, notes = read("Frame\ttime (s)\tTA (V)", ROWS, stamps, VALUES)
    assert (raw.info["sfreq"], raw.n_times) == (100, 3000)
    assert "placed by their numbers" in notes
    with pytest.raises(InputError, match="give their rate as sfreq"):
        read("time (s)\tTA (V)", stamps, VALUES)
    raw, _ = read("time (s)\tTA (V)", stamps + 2 * (ROWS >= 2500), VALUES, sfreq=100)
    assert_allclose(raw.get_data()[0], np.insert(VALUES, 2500, [np.nan] * 200))


def test_row_numbers_do_not_hide_a_gap_in_the_times(read):
    times = (ROWS + 40 * (ROWS >= 100)) / 1000
    assert read("index\ttime (s)\tTA (V)", ROWS, times, VALUES)[0].n_times == 3040
    _, notes = read("sample\ttime (s)\tTA (V)", times * 1000, ROWS / 1000, VALUES)
    assert "skip before line 102" in notes


@pytest.mark.parametrize("period", [16, 256])
def test_a_counter_that_wraps_shows_lost_rows(read, period):
    keep = np.r_[:1020, 1027:3000]
    raw, notes = read("Counter\tTA (V)", keep % period, VALUES[keep], sfreq=1000)
    assert_allclose(raw.get_data()[0, keep], VALUES[keep])
    assert "7 rows are missing" in notes


def test_trials_in_a_row_are_not_to_be_sorted(read):
    with pytest.raises(InputError, match="each trial in a file of its own") as caught:
        read("sample\tTA (V)", ROWS % 1000, VALUES, sfreq=1000)
    assert "sort" not in str(caught.value).lower()


@pytest.mark.parametrize("rate", [25_000, 50_000, 100_000])
def test_fast_milliseconds_without_a_unit(read, rate):
    columns = "time\tTA (V)", ROWS / rate * 1000, VALUES
    assert f"give sfreq={rate}" in read(*columns)[1]
    raw, notes = read(*columns, sfreq=rate)
    assert (raw.info["sfreq"], notes) == (rate, "")
    assert read("time\tFz (N)", *columns[1:])[1] == ""
