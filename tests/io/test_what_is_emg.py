"""Channels are typed by name, unit and samples, or as the user says."""

import argparse

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import mne_emgcoh as ec
from mne_emgcoh._errors import InputError
from mne_emgcoh._logging import collect_warnings
from mne_emgcoh.cli._options import add_source, sources_of
from mne_emgcoh.io.core._content import unlike_emg
from mne_emgcoh.io.core._recording import Recording, Signal, build_raw
from mne_emgcoh.study.manifest._manifest import read_manifest

ROWS = np.arange(6000)
TIME = ROWS / 1000
NOISE, OTHER = np.random.default_rng(0).normal(size=(2, ROWS.size))
ENVELOPE = np.convolve(np.abs(NOISE) * (TIME % 1 < 0.4), np.hanning(200), "same")
NOT_EMG = {
    "counter": ROWS + 5,
    "wrapping": ROWS % 16,
    "packets": ROWS // 2 % 100,
    "stamps": np.cumsum(np.abs(NOISE)),
    "status": 128 + 64 * (ROWS % 900 < 5) + (ROWS > 4000),
    "line": 1.0 * (TIME % 1 < 0.5),
    "noisy line": 5.0 * (TIME % 1 < 0.1) + 0.01 * NOISE,
    "angle": 30 + 30 * np.sin(2 * np.pi * TIME) + 0.3 * NOISE,
    "stepped angle": np.repeat(40 * np.sin(5 * TIME[::10]), 10).round(1),
    "flat": 0 * TIME + 2.5,
}
EMG = {
    "rectified": np.abs(NOISE),
    "counts": (512 + 20 * NOISE).round(),
    "coarse": (128 + 0.2 * NOISE * (1 + 8 * (TIME % 1 < 0.2))).round(),
    "hum": NOISE + 300 * np.sin(2 * np.pi * 50 * TIME),
    "clipped hum": (NOISE + 30 * np.sin(2 * np.pi * 50 * TIME)).clip(-3, 3),
    "silent": NOISE * (abs(TIME - 3.5) < 0.1),
    "drifting": NOISE + 5000 + 300 * TIME + 5 * np.sin(2 * np.pi * TIME),
    "gaps": np.where(ROWS % 700 < 20, np.nan, NOISE),
    "one artefact": NOISE + 1000 * np.exp(-(((TIME - 2.5) / 0.05) ** 2)),
}


def build(*signals, **options):
    found = [Signal(name, data, 1000.0, unit=unit) for name, data, unit in signals]
    with collect_warnings(quiet=True) as notes:
        raw = build_raw(Recording(found, assume_emg=True), **options)
    return raw, raw.get_channel_types(), " ".join(notes)


@pytest.mark.parametrize("what", NOT_EMG)
def test_what_cannot_be_emg(what):
    signals = ("a", OTHER, "uV"), ("b", NOT_EMG[what], None)
    assert build(*signals)[1] == ["emg", "misc"]
    assert build(*signals, emg="*")[1] == ["emg", "emg"]
    assert build(signals[0], ("Soleus", *signals[1][1:]))[1] == ["emg", "emg"]


@pytest.mark.parametrize("what", EMG)
def test_poor_emg_stays(what):
    assert build(("a", OTHER, "uV"), ("b", EMG[what], "uV"))[1:] == (["emg"] * 2, "")


def test_a_burst_between_the_seconds_that_are_looked_at():
    data = np.zeros(200_000)
    data[1000:2000] = NOISE[:1000]
    assert unlike_emg(data, 1000) is None


def test_real_emg_stays_in_every_form(shared):
    columns = pd.read_csv(shared / "data/gait/walk_13emg.csv").to_numpy().T[1:]
    for emg in columns:
        counts = (512 + 100 * emg / np.abs(emg).max()).round()
        assert [unlike_emg(x, 1000) for x in (emg, np.abs(emg), counts)] == [None] * 3


def test_envelopes_do_not_vanish_in_silence():
    assert build(("a", ENVELOPE, "uV"), ("b", ENVELOPE, "uV"))[1] == ["emg", "emg"]
    _, types, notes = build(("a", NOISE, "uV"), ("b", ENVELOPE, "uV"))
    assert types == ["emg", "misc"]
    assert "b (a slow signal or an envelope)" in notes


@pytest.mark.parametrize(
    "unit", ["degC", "L", "mL", "m/s**2", "m/(s^2)", "kg*m/s**2", "1/s", "°F", "lux"]
)
def test_other_units(unit):
    assert build(("a", OTHER, "mV"), ("b", NOISE, unit))[1] == ["emg", "misc"]


def test_a_flat_input_keeps_the_unit_of_other_trials():
    raw, types, _ = build(("a", NOISE, None), ("b", 0 * NOISE, None), unit="uV")
    assert types == ["emg", "misc"]
    assert raw.info["chs"][0]["unit"] == raw.info["chs"][1]["unit"]


def test_a_guess_is_called_one():
    assert "Taking 'b' for EMG is a guess" in build(("b", NOISE, None))[2]
    assert "guess" not in build(("TA", NOISE, None))[2]


def test_a_wrong_unit_is_wrong_for_the_whole_amplifier():
    assert (
        "unit of 'SOL', 'RF'" in build(("SOL", 80 * NOISE, "V"), ("RF", OTHER, "V"))[2]
    )


def test_an_empty_channel_is_left_out():
    raw, _, notes = build(("TA", NOISE, "uV"), ("MG", np.nan * NOISE, "uV"))
    assert (raw.ch_names, "left out: 'MG'" in notes) == (["TA"], True)


@pytest.fixture
def files(tmp_path):
    for name, columns in (("emg", ["TA (L)", "x1"]), ("cap", ["E1", "E2"])):
        table = pd.DataFrame(np.c_[TIME, NOISE, OTHER], columns=["time", *columns])
        table.head(500).to_csv(tmp_path / f"{name}.csv", index=False)
    return tmp_path / "emg.csv", tmp_path / "cap.csv"


def test_eeg_by_name(files, tmp_path):
    raw = ec.read_raw(files[0], eeg="X*", unit="uV")
    assert (raw.ch_names, raw.get_channel_types()) == (["TA (L)", "x1"], ["emg", "eeg"])
    assert_allclose(raw.get_data("eeg")[0], OTHER[:500] * 1e-6)
    with pytest.raises(InputError, match="Both emg= and eeg= name 'x1'"):
        ec.read_raw(files[0], emg="*", eeg="x1")
    with pytest.raises(InputError, match="Cz"):
        ec.read_raw(files[0], eeg="Cz")
    info = mne.create_info(["C3", "C4", "aux"], 1000, ["eeg", "eeg", "misc"])
    mne.io.RawArray(np.zeros((3, 9)), info).save(fif := tmp_path / "a_raw.fif")
    types = ec.read_raw(fif, eeg=["C3", "aux"]).get_channel_types()
    assert types == ["eeg", "misc", "eeg"]


def source(*words):
    add_source(parser := argparse.ArgumentParser())
    defaults = dict.fromkeys(("line_noise", "heartbeat", "l_freq", "time_range"))
    parser.set_defaults(**defaults, ignore=())
    return sources_of(parser.parse_args(map(str, words)))[0]


def test_eeg_in_a_companion(files):
    words = files[0], "--unit", "uV", "--companions", files[1], "--offsets", 0, 0
    raw = source(*words, "--eeg", "E1", "--eeg", "E2").read()
    assert raw.get_channel_types() == ["emg", "emg", "eeg", "eeg"]
    with pytest.raises(InputError, match="E3"):
        source(*words, "--eeg", "E?", "E3").read()


def test_a_repeated_role_adds(files):
    expected = {"data": ["A", "B", "C"], "sfreq": "fs"}
    words = ["--variables", "data=A", "data=B", "--variables", "sfreq=fs", "data=C"]
    assert source(files[0], *words).variables == expected
    row = {"subject": 1, "file": files[0], "eeg": "C3;C4"}
    row["variables"] = "data=A;data=B;sfreq=fs;data=C"
    (found,) = read_manifest(pd.DataFrame([row])).sources
    assert (found.variables, found.eeg) == (expected, ("C3", "C4"))


def test_another_devices_rate_is_not_borrowed(tmp_path):
    path, x = tmp_path / "a.mat", np.random.default_rng(0).normal(size=2000)
    emg, options = {"TA": x, "MG": x[::-1]}, {"variables": "EMG", "unit": "mV"}
    savemat(path, {"EMG": emg, "Force": {"Fz": x[:1000], "fs": 1000.0}})
    with pytest.raises(InputError, match="Cannot tell the sampling rate"):
        ec.read_raw(path, **options)
    assert ec.read_raw(path, sfreq=2000, **options).info["sfreq"] == 2000
    savemat(path, {"EMG": emg, "settings": {"fs": 1000.0, "emg_fs": 2000.0}})
    with pytest.warns(RuntimeWarning, match="'settings.emg_fs' holds another"):
        ec.read_raw(path, **options)
    with pytest.raises(InputError, match="another signal's rate"):
        ec.read_raw(path, sfreq=2000, **options)
    given = source(str(path), "--variables", "data=EMG", "sfreq=").variables
    assert ec.read_raw(path, sfreq=2000, variables=given, unit="V").n_times == 2000


def test_names_units_and_levels_beside_muscles():
    rng, i = np.random.default_rng(0), np.arange(5000)
    noise = rng.normal(0, 0.1, i.size)
    with collect_warnings(quiet=True) as notes:
        raw = build_raw(
            Recording(
                [
                    Signal("Deep digital flexor", noise, 1000, unit="mV"),
                    Signal("Saw", 255.0 - i % 256, 1000),
                    Signal("DI0", 5 * (i // 500 % 2) + noise, 1000, unit="V"),
                    Signal("Knee", np.sin(i / 160) + noise, 1000, unit="V"),
                ],
                assume_emg=True,
            )
        )
    assert raw.get_channel_types() == ["emg", "misc", "misc", "emg"]
    assert "'Knee (V)' for EMG is a guess" in notes[-1]
