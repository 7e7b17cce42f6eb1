"""Exports whose headers state rates, names and units. All values are made up."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_emgcoh as ec
from mne_emgcoh._errors import InputError
from mne_emgcoh._logging import collect_warnings

N = 600
ROWS = np.arange(N)
COUNTS = np.random.default_rng(0).integers(-400, 400, (4, N))


def table(*columns, sep="\t", end="", keep=ROWS):
    rows = np.transpose(columns)[keep]
    return "".join(sep.join(f"{v:.15g}" for v in row) + f"{end}\n" for row in rows)


def anc():
    return (
        "File_Type:\tAnalog R/C ASCII\tGeneration#:\t2\n"
        "Board_Type:\tBoard\tPolarity:\tBipolar\n"
        "Trial_Name:\twalk\tTrial#:\t1\tDuration(Sec.):\t0.499167\t#Channels:\t3\n"
        "BitDepth:\t16\tPreciseRate:\t1200.000000\n\n\n\n\n"
        "Name\tF1Z\tR Tib\tL Sol\t\nRate\t1200\t1200\t1200\t\n"
        "Range\t10000\t2500\t5000\t\n"
    ) + table((ROWS / 1200).round(6), *COUNTS[:3], end="\t")


def trc():
    return (
        "PathFileType\t4\t(X/Y/Z)\twalk.trc\n"
        "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits\tOrigDataRate\n"
        "60.00\t60.00\t     4\t2\tmm\t60.00\n"
        "Frame#\tTime\tDoe:R.Heel\t\t\tR.Toe\t\t\t\n\t\tX1\tY1\tZ1\tX2\tY2\tZ2\t\n\n"
        "61\t1.000\t10.5\t20.5\t30.5\t1.5\t2.5\t3.5\t\n"
        "62\t1.017\t\t\t\t1.5\t2.5\t3.5\t\n"
        "63\t1.033\t0\t0\t0\t1.5\t2.5\t3.5\t\n"
        "64\t1.050\t11.5\t20.5\t30.5\n"
    )


def bts():
    return (
        "BTS ASCII format\n\nType:         \tEmg tracks\nMeasure unit: \tmV\n\n"
        f"Tracks:       \t2\nFrequency:    \t1000 Hz\nFrames:       \t{N}\n"
        "Start time:   \t0.000\n\n Frame\t  Time\tTibiale destro\tSoleo~2\t\n"
    ) + table(ROWS, ROWS / 1000, *COUNTS[:2] / 800, end="\t")


def openbci(index=ROWS % 256, keep=ROWS):
    stamps = 1.7e9 + (ROWS // 10 + 1) * 0.04  # ten rows arrive at once
    return (
        "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n"
        "%Board = OpenBCI_GUI$BoardCytonSerial\n"
        "Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Not Used, "
        "Analog Channel 0, Timestamp, Marker Channel, Timestamp (Formatted)\n"
    ) + table(
        *(index, *COUNTS[:2] + 60000.5, COUNTS[2] / 400, 0 * ROWS, COUNTS[3]),
        *(stamps, 3 * (ROWS == 500)),
        sep=", ",
        end=", 2024-01-01 12:00:00.000",
        keep=keep,
    )


def early_openbci():
    return (
        "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 200.0 Hz\n"
        "%First Column = SampleIndex\n%Last Column = Timestamp \n"
        "%Other Columns = EEG data in microvolts followed by Accel Data (in G)\n"
    ) + table(
        ROWS % 201, *COUNTS / 4, *COUNTS[:3] / 400, sep=", ", end=", 12:00:00.000"
    )


def opensignals(keep=ROWS):
    bitalino = {
        "position": 1,
        "device": "bitalino_rev",
        "sampling rate": 1000,
        "column": ["nSeq", "I1", "A1", "A2"],
        "label": ["A1", "A2"],
        "sensor": ["EMGBITREV", "ECGBITREV"],
        "resolution": [4, 1, 10, 10],
    }
    plux = bitalino | {"position": 0, "device": "biosignalsplux", "resolution": [16]}
    plux |= {"column": ["nSeq", "DI", "CH1"], "label": ["CH1"], "sensor": ["EMG"]}
    return (
        "# OpenSignals Text File Format. Version 1\n"
        f"# {json.dumps({'00:01': bitalino, '00:02': plux})}\n# EndOfHeader\n"
    ) + table(
        *(ROWS, 0 * ROWS, 32768 + COUNTS[0], ROWS % 16, 0 * ROWS, *512 + COUNTS[1:3]),
        end="\t",
        keep=keep,
    )


def shimmer():
    return (
        '"sep=\t"\nEMG_Timestamp_Unix_CAL\tEMG_Accel_LN_X_CAL\tEMG_ECG_EMG_Status1_CAL\t'
        "EMG_EMG_CH1_24BIT_CAL\tEMG_GSR_Range_CAL\t\n"
        "ms\tm/(s^2)\tno_units\tmV\tno_units\t\n"
    ) + table(
        *(1.7e12 + ROWS / 1.024, COUNTS[0] / 40, 128 + 0 * ROWS, *COUNTS[1:3] / 800),
        end="\t",
    )


def early_shimmer():
    return (
        "S1\tS1\tS1\tS1\nTimestamp\tTimestamp\tEMG CH1\tEMG CH1\nRAW\tCAL\tRAW\tCAL\n"
        "No units\tmSecs\tNo units\tmVolts\n"
    ) + table(64 * ROWS, ROWS / 0.512, COUNTS[0], COUNTS[0] / 800)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "export.txt").write_text(text)
        with collect_warnings(quiet=True) as notes:
            return ec.read_raw(tmp_path / "export.txt", **options), " ".join(notes)

    return read


def muscles(raw):
    return raw.copy().pick("emg").ch_names


@pytest.mark.parametrize(
    ("make", "sfreq", "emg", "volts"),
    [
        (anc, 1200, ["R Tib", "L Sol"], COUNTS[1:3] * [[5], [10]] / 65536),
        (bts, 1000, ["Tibiale destro", "Soleo~2"], COUNTS[:2] / 800e3),
        (shimmer, 1024, ["EMG_EMG_CH1_24BIT_CAL"], COUNTS[1:2] / 800e3),
        (early_shimmer, 512, ["EMG CH1_CAL"], COUNTS[:1] / 800e3),
        (
            opensignals,
            1000,
            ["device1 CH1", "device2 A1"],
            COUNTS[:2] * [[3 / 1000 / 65536], [3.3 / 1009 / 1024]],
        ),
    ],
)
def test_rate_names_and_unit(read, make, sfreq, emg, volts):
    raw, notes = read(make())
    assert (raw.info["sfreq"], muscles(raw), notes) == (sfreq, emg, "")
    assert_allclose(raw.get_data("emg"), volts, atol=1e-15)


def test_trc(read):
    raw, notes = read(trc())
    assert (raw.info["sfreq"], raw.first_time, notes) == (60, 1, "")
    assert raw.ch_names[::3] == ["R.Heel_x", "R.Toe_x"]
    assert_allclose(raw.get_data("R.Heel_x")[0], [0.0105, np.nan, np.nan, 0.0115])
    assert_allclose(raw.get_data("R.Toe_z")[0], [0.0035] * 3 + [np.nan])


def test_trc_is_not_taken_for_micromed(tmp_path):
    (tmp_path / "walk.TRC").write_text(trc(), "utf-16")
    assert ec.read_raw(tmp_path / "walk.TRC").ch_names[0] == "R.Heel_x"


def test_trc_with_more_columns_than_names_and_a_wrong_rate(read):
    raw, notes = read(trc().replace("R.Toe", "").replace("60.00", "100"))
    assert len(raw.ch_names) == 3
    assert raw.info["sfreq"] == pytest.approx(60, rel=0.02)
    assert "3 column(s)" in notes
    assert "states 100 Hz" in notes


def test_trc_may_end_in_a_short_row_without_a_line_break(read):
    raw, notes = read(trc().rstrip())
    assert (raw.n_times, "may be cut off" in notes) == (4, True)


def test_bts_markers_and_events(read):
    text = bts().replace("Emg tracks", "Point 3D tracks").replace("mV", "mm")
    raw, _ = read(text.replace("Tibiale destro", "r heel.X"))
    assert_allclose(raw.get_data("r heel_x")[0], COUNTS[0] / 800e3)
    with pytest.raises(InputError, match="'Event sequences', which is no recording"):
        read(bts().replace("Emg tracks", "Event sequences"))


def test_openbci(read):
    raw, notes = read(openbci())
    assert (raw.info["sfreq"], raw.n_times) == (250, N)
    assert_allclose(raw.get_data("emg"), (COUNTS[:2] + 60000.5) * 1e-6)
    assert (list(raw.annotations.onset), raw.annotations.description[0]) == ([2], "3")
    assert "is a guess" in notes
    assert read(openbci(), emg="EXG*")[1] == ""
    raw, _ = read(early_openbci())
    assert (raw.info["sfreq"], raw.n_times) == (200, N)
    assert_allclose(raw.get_data("emg"), COUNTS / 4e6)


@pytest.mark.parametrize(
    "text",
    [
        lambda keep: openbci(keep=keep),
        lambda keep: openbci(2 * ROWS % 256, keep),  # with a Daisy
        lambda keep: openbci(100 + ROWS // 2 % 100, keep),  # a Ganglion's packets
        opensignals,
    ],
)
def test_lost_samples_keep_their_place(read, text):
    whole, _ = read(text(ROWS))
    raw, notes = read(text(np.r_[:250, 260:N]))
    expected = whole.get_data("emg")
    expected[:, 250:260] = np.nan
    assert_allclose(raw.get_data("emg"), expected)
    assert "10 rows are missing" in notes


def test_openbci_loses_a_whole_cycle_of_its_index(read):
    raw, notes = read(openbci(keep=np.r_[:150, 406:N]))
    assert raw.n_times == pytest.approx(N, abs=2)
    assert "1 break(s)" in notes


def test_openbci_whose_stamps_contradict_its_rate(read):
    text = openbci().replace("250 Hz", "500 Hz")
    assert "250 rows a second" in read(text)[1]
    assert read(text, sfreq=250, emg="EXG*")[1] == ""


def test_opensignals_converted_and_unknown_devices(read):
    text = opensignals().replace('"biosignalsplux"', '"other", "convertedValues": 1')
    assert_allclose(read(text)[0].get_data("emg")[0], (32768 + COUNTS[0]) * 1e-3)
    assert "unit of 'device1 CH1'" in read(opensignals().replace("biosig", "x"))[1]


@pytest.mark.parametrize("make", [anc, bts])
def test_a_cut_is_noticed(read, make):
    assert "cut off" in read("".join(make().splitlines(True)[:-50]))[1]


@pytest.mark.parametrize(
    "make", [anc, trc, bts, openbci, early_openbci, opensignals, shimmer, early_shimmer]
)
def test_a_broken_header_raises_only_our_error(read, make):
    lines, refused = make().splitlines(True)[:16], 0
    for i in range(1, min(len(lines), 13)):
        short = lines[i][: len(lines[i]) // 2] + "\n"
        for edited in (lines[:i], [*lines[:i], short, *lines[i + 1 :]]):
            try:
                read("".join(edited))
            except InputError:
                refused += 1
    assert refused


@pytest.mark.parametrize(
    "title",
    [
        "# Sampling Rate (Hz):= 2000.00",
        "Subject 3, sample rate = 2 kHz, gain 500",
        "Abtastrate: 2000 Hz\nFilter cutoff frequency: 450 Hz",
        "Sampling interval: 0.5 ms\nHeart rate: 70",
        "0.5 msec/sample",
    ],
)
@pytest.mark.parametrize(
    "unit", ["Unit: µV", "# Units = uV", "All values in microvolts"]
)
def test_a_plain_tables_titles(tmp_path, title, unit):
    text = f"{title}\n{unit}\nTA\tForce\n{table(*COUNTS[:2])}"
    (tmp_path / "a.txt").write_text(text, "utf-8")
    raw = ec.read_raw(tmp_path / "a.txt")
    assert raw.info["sfreq"] == 2000
    assert_allclose(raw.get_data(), COUNTS[:2] * [[1e-6], [1]])


def test_titles_that_disagree(read):
    body = f"time (s)\tTA (mV)\n{table(ROWS / 1000, COUNTS[0])}"
    assert "states 2000 Hz" in read(f"Sampling rate: 2000 Hz\n{body}")[1]
    titles = "EMG sampling rate: 2000 Hz\nVideo sampling rate: 100 Hz\n"
    with pytest.raises(InputError, match="rate is unknown"):
        read(f"{titles}TA\tMG\n{table(*COUNTS[:2])}")


def test_a_row_of_units_with_one_that_is_unknown(read):
    raw, _ = read(f"Uhr\tA\tB\tC\nms\tmV\tmV\tlux\n{table(ROWS, *COUNTS[:3])}")
    assert (raw.info["sfreq"], muscles(raw)) == (1000, ["A", "B"])


@pytest.mark.parametrize(
    "titles",
    [
        "Force sample rate: 1000 Hz",
        "Video\nSampling rate: 100 Hz",
        "Notch filter, frequency: 50 Hz",
        "Original sampling rate: 2000 Hz, downsampled to 1000 Hz",
        "Sampling rate: 1000 Hz\nEMG rate: 2000 Hz",
    ],
)
def test_a_rate_that_may_not_be_the_emgs_is_not_taken(tmp_path, titles):
    (path := tmp_path / "a.csv").write_text(f"{titles}\nTA (V),MG (V)\n" + "1,2\n" * 9)
    with pytest.raises(ec.InputError, match="sampling rate is unknown"):
        ec.read_raw(path)
