"""Vendors' text exports: real files, and constructed ones with made-up values."""

import contextlib
import json
import os
import random

import numpy as np
import pytest
from mne.io.constants import FIFF
from numpy.testing import assert_allclose

import mne_emgcoh as ec
from mne_emgcoh._errors import InputError
from mne_emgcoh._logging import collect_warnings

TITLE = "Application:, Trigno Discover (1.5.0)\nCollection Length (seconds):, 0.002\n"
SENSORS = "TA right (10001), , Soleus (10002)\nsensor mode: 55, , sensor mode: 40\n"
PACKED = "0.1, 0.98, 1\n0.2, , 2\n0.3, , 3\n, , 4\n, , 5\n"
LABCHART = """Interval=\t0.001 s
ChannelTitle=\tTA\tForce
Range=\t{}\t10.0 V
UnitName=\t*\tN
0\t{}\t700
0.001\t{}\t701\t#* go
"""
SAMPLES = {
    "discover": f"{TITLE}{SENSORS}EMG 1 (mV), ACC X (G), EMG 1 (mV)\n"
    f"1259.2593 Hz, 148.1481 Hz, 2148.1481 Hz\n{PACKED}",
    "discover 1.4": f"{TITLE}{SENSORS}"
    f"EMG 1 (1259Hz), ACC X (148Hz), EMG 1 (2148Hz), \n{PACKED}",
    "discover 2": f"""{TITLE}Duo (1), , , , HR Strap  (6)
sensor mode: 9, , , , sensor mode: 0
EMG 1 Time Series (s), EMG 1 (mV), EMG 2 Time Series (s), EMG 2 (mV), \
Heart Rate Time Series (s), Heart Rate (BPM)
, 1000 Hz, , 1000 Hz, , -1 Hz
, 0.001 s, , 0.001 s, , -1 s, , Type, Name, Label, Time (s), , Pair
0, 1, 0, 4, 0.7, 76, , General, E1, start, 0.001, ,
0.001, 2, 0.001, 5, , , , General, E2, , 0.002, ,
0.002, 3, 0.002, 6, , ,
""",
    "emgworks": """X[s],"TA: EMG 1 [V]",X[s],"TA: ACC.X 1 [g]"
0,1,0,0.5
0.0005192308,2,0.00675,0.5
0.001038462,3,0,0
""",
    "noraxon": """"type";"begin_time";"frequency";"count";"last_name";"born"
"record";"0,00000";"1500.3";"3";"Doe";"1970-02-03"

"time";"Activity";"Marker";"TIB.ANT. RT (uV)"
0,00000;"Walk";;-4,25
0,00067;;;3,5
0,00133;;;11,75
""",
    "vicon": """Events
100
Subject,Context,Name,Time (s),Description
Doe,Right,Foot Strike,1.005,The instant the heel strikes the ground

Devices
200
,,Plate #2 - Force,Myon - Voltage,,Analog - Voltage
Frame,Sub Frame,Fz,1,Sync,spare
,,N,V,V,V
101,0,-700,1,0,0
101,1,-710,2,0,0
102,0,-720,3,0,0

Model Outputs
100
,,Doe:LKneeAngles
Frame,Sub Frame,X
,,deg
101,0,5

Trajectories
100
,,Doe:RHEE,,
Frame,Sub Frame,X,Y,Z
,,mm,mm,mm
101,0,100,200,300
102,0,110,200,300
""",
    "opensim": "nRows=2\nnColumns=2\nendheader\ntime\tr_force_vy\n0\t1\n0.1\t2\n",
    "dflow": """TimeStamp\tFrameNumber\tRHEE.PosX\tRHEE.PosY\tFP1.ForY\tChannel1.Anlg
50.000\t7\t0.1\t0.2\t700\t0.5
50.011\t8\t0\t0\t701\t0.6
# EVENT A - COUNT 1
50.019\t9\t0.1\t0.2\t702\t0.7
50.030\t10\t0.1\t0.2\t703\t0.8
""",
    "labchart": LABCHART.format("10.0 mV", 1, 2) + LABCHART.format("2 V", 0.003, 0.004),
    "table": "Title\ntime;TA;Event\nms;mV;\n0;0,5;go\n1;-1,5;\n2;2,5;\n3;1;\n",
    "events": "Title\nonset,duration,description\n0.001,0,HS\n0.002,n/a,go\n",
}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "export.txt").write_bytes(text.encode(encoding))
        return ec.read_raw(tmp_path / "export.txt", **options)

    return read


def events(raw):
    times = raw.annotations.onset.round(6).tolist()
    return list(zip(times, raw.annotations.description, strict=True))


@pytest.mark.parametrize(
    ("file", "scale", "warning"),
    [
        ("delsys_emgworks/truncated_trigno_sample.csv", 1, "2519 samples.*81141"),
        ("dflow/rawdata.txt", 1, None),
        ("labchart_txt/labchart_file.example.txt", 1e-3, None),
        ("opensim/electromyography.sto", 1, "unit of 'soleus'"),
        ("opensim/grf_run.mot", 1, None),
        ("opensim/grf_walk.mot", 1, None),
        ("vicon_csv/abridged_data.csv", 1, None),
        ("vicon_csv/pyomeca_analogs.csv", 1, "not look like raw EMG.*1 .a slow signal"),
    ],
)
def test_real_files(shared, file, scale, warning):
    folder = shared / "data/formats"
    entries = json.loads((folder / "manifest.json").read_text())
    entries = entries if isinstance(entries, list) else entries["files"]
    (entry,) = (entry for entry in entries if entry["file"] == file)
    warns = pytest.warns(RuntimeWarning, match=warning)
    with warns if warning else contextlib.nullcontext():
        raw = ec.read_raw(folder / file)
    names = [n.replace(".PosX", "_x").replace(".PosY", "_y") for n in entry["channels"]]
    assert raw.info["sfreq"] == pytest.approx(entry["sfreq"], rel=1e-6)
    assert raw.n_times == np.sum(entry["n_samples"])
    assert set(raw.get_channel_types(names)) == {"emg" if entry["has_emg"] else "misc"}
    known = entry.get("first_nonzero", {"index": 0, "values": entry["first_values"]})
    found = raw.get_data(names[:1])[0, known["index"] :][:3]
    assert_allclose(found, np.multiply(known["values"], scale), rtol=1e-9)
    assert "Angelica" not in str(raw.ch_names)


def test_real_record_module(shared):
    path = shared / "data/formats/dflow/example_extract_events_from_record_module.txt"
    with pytest.warns(RuntimeWarning, match="unevenly spaced"):
        raw = ec.read_raw(path)
    assert list(raw.annotations.description) == [f"EVENT {key}" for key in "ABCDE"]
    assert_allclose(raw.annotations.onset[[0, 4]], [208.0416, 768.0643], atol=2e-3)
    assert_allclose(raw.get_data()[0, :3], [6.645, 6.645, np.nan])


@pytest.mark.parametrize("version", ["discover", "discover 1.4"])
@pytest.mark.parametrize("european", [False, True])
def test_discover(read, version, european):
    text = SAMPLES[version]
    raw = read(text.replace(",", ";").replace(".", ",") if european else text)
    assert raw.ch_names == ["TA right", "TA right ACC X", "Soleus"]
    assert raw.get_channel_types() == ["emg", "misc", "emg"]
    assert raw.info["sfreq"] == pytest.approx(2148.148148)
    assert_allclose(raw.get_data("Soleus")[0], np.arange(1, 6) * 1e-3)


def test_discover_rows_are_not_instants(read):
    rates = (17 / 0.0135, 29 / 0.0135)
    slow, fast = (np.sin(2 * np.pi * 30 * np.arange(int(r)) / r) for r in rates)
    cells = [*map(str, slow), *[""] * len(fast)]
    rows = "".join(f"{a}, , {b}\n" for a, b in zip(cells, fast, strict=False))
    with pytest.warns(RuntimeWarning, match="without samples.*ACC X"):
        data = read(SAMPLES["discover 1.4"].replace(PACKED, rows)).get_data()
    assert_allclose(data[0, 100:-100], data[1, 100:-100], atol=1e-6)


def test_discover_with_times_and_markers(read):
    with pytest.warns(RuntimeWarning, match="no fixed rate.*'Heart Rate'"):
        raw = read(SAMPLES["discover 2"])
    assert raw.ch_names == ["Duo EMG 1", "Duo EMG 2"]
    assert_allclose(raw.get_data() * 1e3, [[1, 2, 3], [4, 5, 6]])
    assert events(raw) == [(0.001, "start"), (0.002, "E2")]


def test_emgworks_without_labels(read):
    raw = read(SAMPLES["emgworks"])
    assert raw.info["sfreq"] == pytest.approx(26 / 0.0135, rel=1e-12)
    assert_allclose(raw.get_data(), [[1, 2, 3], [0.5] * 3])


def test_noraxon(read):
    raw = read(SAMPLES["noraxon"], "utf-16")
    assert (raw.info["sfreq"], raw.ch_names) == (1500.3, ["TIB.ANT. RT"])
    assert_allclose(raw.get_data()[0], [-4.25e-6, 3.5e-6, 11.75e-6])
    assert events(raw) == [(0, "Walk")]
    assert "Doe" not in str(dict(raw.info))


def test_vicon(read):
    raw = read(SAMPLES["vicon"], "utf-8-sig")
    assert raw.ch_names == ["Fz2", "1", "Sync", "spare", "RHEE_x", "RHEE_y", "RHEE_z"]
    assert raw.get_channel_types()[:4] == ["misc", "emg", "misc", "misc"]
    assert (raw.first_time, events(raw)) == (1, [(1.005, "Right Foot Strike")])
    assert raw.info["chs"][0]["unit"] == FIFF.FIFF_UNIT_N
    assert_allclose(raw.get_data("RHEE_x")[0], [0.1, 0.105, 0.11])


def test_dflow(read):
    raw = read(SAMPLES["dflow"], emg="Channel*")
    assert (raw.info["sfreq"], raw.n_times) == (pytest.approx(100, rel=0.03), 4)
    assert raw.get_channel_types() == ["misc", "misc", "misc", "emg"]
    assert_allclose(raw.get_data("RHEE_x")[0], [0.1, np.nan, 0.1, 0.1])
    assert events(raw) == [(pytest.approx(50.02, abs=1e-3), "EVENT A")]


def test_labchart_blocks_and_a_change_of_range(read):
    raw = read(SAMPLES["labchart"])
    assert_allclose(raw.get_data(), [[1e-3, 2e-3, 3e-3, 4e-3], [700, 701, 700, 701]])
    joint = [(0.002, "BAD boundary"), (0.002, "EDGE boundary")]
    assert events(raw) == [(0.001, "go"), *joint, (0.003, "go")]


@pytest.mark.parametrize(
    ("sample", "old", "new", "message"),
    [
        ("opensim", "nRows=2", "nRows=99999999999", "cannot hold"),
        ("opensim", "nColumns=2", "nColumns=99999999999", "cannot hold"),
        ("noraxon", '"3"', '"1e15"', "cannot hold"),
        ("noraxon", "1500.3", "0", "no valid frequency"),
        ("noraxon", "1500.3", "3000", "not at 3000 Hz"),
        ("discover", "0.002", "1e12", "cannot hold"),
        ("discover", "1259.2593 Hz", "0.000002 Hz", "check their rates"),
        ("discover", "148.1481 Hz", "fast", "column 2 has no valid sampling rate"),
        ("discover", "sensor mode", "mode", "lacks the rows"),
        ("vicon", "102,0,-720", "999999999,0,-720", "time jumps"),
        ("vicon", "1.005", "soon", "line 4: this event has no time"),
        ("vicon", "110,200,300\n", "11", "cut off"),
        ("labchart", "2 V", "2 N", "changes its unit"),
        ("labchart", "0.001 s", "0 s", "lacks its interval"),
    ],
)
def test_damaged_exports(read, sample, old, new, message):
    with pytest.raises(InputError, match=message):
        read(SAMPLES[sample].replace(old, new))


def test_fewer_rows_than_declared(read):
    with pytest.warns(RuntimeWarning, match="holds 2 samples.*declares 5.*cut off"):
        read(SAMPLES["opensim"].replace("nRows=2", "nRows=5"))


def test_a_stated_rate_is_not_overruled(read):
    with pytest.raises(InputError, match="1500.3 Hz, not 1000"):
        read(SAMPLES["noraxon"], sfreq=1000)


def mutate(text, rng):
    junk = [*'\n\t,;" #-.0\0é:', "1e308", "9" * 30, "nan", "inf", "1e-300", "True", ""]
    for _ in range(rng.randint(1, 3)):
        at, lines = rng.randrange(len(text) + 1), text.split("\n")
        line = rng.randrange(len(lines))
        text = rng.choice(
            [
                text[:at],
                text[:at] + rng.choice(junk) + text[at:],
                text[:at] + rng.choice(junk) + text[at + rng.randint(1, 6) :],
                "\n".join(lines[:line] + lines[line + 1 :]),
                "\n".join([*lines[:line], rng.choice(lines), *lines[line:]]),
            ]
        )
    return text


@pytest.mark.parametrize("sample", SAMPLES)
def test_fuzzed_files_raise_only_our_error(read, tmp_path, sample):
    rng, raw, refused = random.Random(sample), read(SAMPLES["table"]), 0
    for _ in range(int(os.environ.get("MNE_EMGCOH_FUZZ", "60"))):
        (path := tmp_path / "fuzzed.txt").write_bytes(
            mutate(SAMPLES[sample], rng).encode()
        )
        try:
            with collect_warnings(quiet=True):
                ec.add_events(raw, path) if sample == "events" else ec.read_raw(path)
        except InputError as error:
            refused += 1
            if "\n" in str(error):
                pytest.fail(f"more than one line: {error}")
    assert refused


def test_discover_with_moved_columns(read):
    rows = SAMPLES["discover"].removeprefix(TITLE).splitlines()
    text = TITLE + "".join(",".join(row.split(",")[::-1]) + "\n" for row in rows)
    with pytest.warns(RuntimeWarning, match="'ACC X' stands under 'Soleus"):
        read(text)
    head = "A (1), , , B (2)\nsensor mode: 9, , , sensor mode: 9\n"
    names = "EMG 1 (1259Hz), ACC Y (148Hz), ACC X (148Hz), EMG 1 (1259Hz)\n"
    with pytest.raises(InputError, match="'ACC Y' comes before 'ACC X'"):
        read(f"{TITLE}{head}{names}1, 2, 3, 4\n")


def test_discover_does_not_skip_a_bad_first_row(read):
    with pytest.raises(InputError, match="line 7: 'oops'"):
        read(SAMPLES["discover"].replace("0.1, 0.98", "oops, 0.98"))
