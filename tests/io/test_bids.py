"""BIDS recordings with their sidecars, and the columns of events.tsv."""

import json

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import mne_emgcoh as ec
from mne_emgcoh._logging import collect_warnings
from mne_emgcoh.io._formats import files_of

DATA = np.random.default_rng(0).normal(size=(3, 4000)).astype(np.float32)
NAMES = ["C3", "EXG1", "EXG2"]


def read(path, **options):
    with collect_warnings(quiet=True) as notes:
        return ec.read_raw(path, **options), " ".join(notes)


def sidecar(path, ending, *rows):
    name = f"{path.name.rpartition('_')[0]}_{ending}"
    path.with_name(name).write_text("\n".join(rows).replace(",", "\t") + "\n")


def edf(path, signals, annotations=()):
    stored = [
        edfio.EdfSignal(data, len(data) / 4, label=name, physical_dimension=unit)
        for name, data, unit in signals
    ]
    edfio.Edf(stored, annotations=annotations).write(path)


def write(path):
    """Write DATA, in microvolts, in the format of the path's ending."""
    if path.suffix == ".edf":
        edf(path, zip(NAMES, DATA.astype(float), ["uV"] * 3, strict=True))
    elif path.suffix == ".fif":
        mne.io.RawArray(DATA * 1e-6, mne.create_info(NAMES, 1000, "eeg")).save(path)
    elif path.suffix == ".set":
        places = np.array([(name,) for name in NAMES], [("labels", object)])
        sizes = {"nbchan": 3, "pnts": 4000, "trials": 1, "srate": 1000.0, "xmin": 0}
        savemat(path, {"EEG": sizes | {"data": DATA, "chanlocs": places, "event": []}})
    else:
        path.with_suffix(".eeg").write_bytes(DATA.T.tobytes())
        path.write_text(
            "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
            f"DataFile={path.stem}.eeg\nMarkerFile={path.stem}.vmrk\n"
            "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=3\n"
            "SamplingInterval=1000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
            "[Channel Infos]\n"
            + "".join(f"Ch{i}={name},,1,uV\n" for i, name in enumerate(NAMES, 1))
        )
        path.with_suffix(".vmrk").write_text(
            "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        )
    return path


@pytest.fixture
def place(tmp_path):
    (tmp_path / "dataset_description.json").write_text("{}")

    def path(kind="emg", ending="edf"):
        (folder := tmp_path / "sub-01" / kind).mkdir(parents=True, exist_ok=True)
        return folder / f"sub-01_task-hold_{kind}.{ending}"

    return path


@pytest.mark.parametrize(
    ("kind", "ending"),
    [("eeg", "edf"), ("eeg", "vhdr"), ("eeg", "set"), ("meg", "fif"), ("ieeg", "vhdr")],
)
def test_sidecars_of_every_modality(kind, ending, place, tmp_path):
    path = write(place(kind, ending))
    rows = ["C3,EEG,uV,bad", "EXG1,EMG,uV,good", "EXG2,ECG,uV,n/a"]
    sidecar(path, "channels.tsv", "name,type,units,status", *rows)
    sidecar(path, "events.tsv", "onset,duration,trial_type", "1,2,BAD_movement")
    (tmp_path / f"task-hold_{kind}.json").write_text('{"PowerLineFrequency": 60}')
    scans = f"filename\tacq_time\n{kind}/{path.name}\t2024-03-01T10:00:00Z\n"
    (tmp_path / "sub-01/sub-01_scans.tsv").write_text(scans)
    raw, notes = read(path)
    assert raw.get_channel_types() == ["eeg", "emg", "ecg"]
    assert (raw.info["bads"], raw.info["line_freq"], notes) == (["C3"], 60, "")
    assert raw.info["meas_date"].isoformat() == "2024-03-01T10:00:00+00:00"
    assert_allclose(raw.get_data() * 1e6, DATA, atol=1e-3)
    assert (raw.annotations.onset[0], raw.annotations.duration[0]) == (1, 2)
    assert set(path.parent.iterdir()) <= set(files_of(path))


def test_slow_force_does_not_ring_and_units_come_from_the_sidecar(place):
    step, path = np.repeat([0.0, 0.7], 200), place()
    wave = DATA[0].astype(float)
    edf(path, [("A1", wave, ""), ("A2", wave, ""), ("A3", step, "")])
    rows = ["A1,EMG,mV", "A2,EMG,n/a", "A3,MISC,kN"]
    sidecar(path, "channels.tsv", "name,type,units", *rows)
    raw, notes = read(path)
    assert raw.get_channel_types() == ["emg", "emg", "misc"]
    assert_allclose([raw[2][0].min(), raw[2][0].max()], [0, 700], atol=0.1)
    assert "unit of 'A2' is unknown" in notes
    assert_allclose(read(path, unit="mV")[0][:2][0] * 1e3, [wave, wave], atol=1e-3)


def test_eeglab_takes_the_sidecars_unit_if_it_is_credible(place):
    path = write(place("eeg", "set"))
    sidecar(
        path,
        "channels.tsv",
        "name,type,units",
        "C3,EEG,V",
        "EXG1,EMG,mV",
        "EXG2,MISC,N",
    )
    raw, notes = read(path)
    assert_allclose(raw.get_data(), DATA * [[1e-6], [1e-3], [1]], rtol=1e-5)
    assert "'C3 (V)' are too large" in notes


@pytest.mark.parametrize(
    ("rows", "bads", "note"),
    [
        ("EXG2,good C3,bad EXG1,good", ["C3"], ""),
        ("C3,good Soleus,bad TA,good", ["EXG1"], "taken in order"),
        ("EXG1,bad C3,good other,bad", ["EXG1"], "no single row for 'EXG2'"),
    ],
)
def test_rows_are_matched_to_channels(rows, bads, note, place):
    sidecar(path := write(place()), "channels.tsv", "name,status", *rows.split())
    raw, notes = read(path)
    assert (raw.ch_names, raw.info["bads"]) == (NAMES, bads)
    assert note in notes


@pytest.mark.parametrize(
    ("header", "rows", "labels"),
    [
        (
            "trial_type,side",
            "heel_strike,R toe_off,left",
            "heel_strike/right toe_off/left",
        ),
        ("trial_type,value", "HS,left HS,right", "heel_strike/left heel_strike/right"),
        ("trial_type,value", "gait,RHS n/a,LTO", "heel_strike/right LTO"),
        ("trial_type,value", "RHS,1 RHS,2 RHS,3", "RHS RHS RHS"),
        ("trial_type,value", "cue,1 cue,2 go,5 go,5", "cue/1 cue/2 go go"),
        ("trial_type,value", "grip,0.31 grip,0.52", "grip grip"),
        ("trial_type,side", "reach,L reach,R rest,n/a", "reach/left reach/right rest"),
        ("value,side", "heel_strike,left", "heel_strike/left"),
    ],
)
def test_side_and_value_columns(header, rows, labels, place):
    lines = [f"{(i + 1) / 2},n/a,{row}" for i, row in enumerate(rows.split())]
    bare = read(path := write(place()))[0]
    sidecar(path, "events.tsv", f"onset,duration,{header}", *lines)
    assert list(read(path)[0].annotations.description) == labels.split()
    table = next(path.parent.glob("*events.tsv"))
    for events in (table, pd.read_csv(table, sep="\t")):
        added = ec.add_events(bare, events).annotations
        assert list(added.description) == labels.split()


def test_codes_for_feet_need_their_legend(place, tmp_path):
    rows = ["1,0,heel_strike,1,0.8", "2,0,heel_strike,2,0.9"]
    sidecar(
        path := write(place()),
        "events.tsv",
        "onset,duration,trial_type,value,speed",
        *rows,
    )
    raw, notes = read(path)
    assert list(raw.annotations.description) == ["heel_strike/1", "heel_strike/2"]
    assert [extra["speed"] for extra in raw.annotations.extras] == [0.8, 0.9]
    assert "which foot" in notes
    legend = {"value": {"Levels": {"1": "Left heel down", "2": "Right heel down"}}}
    (tmp_path / "task-hold_events.json").write_text(json.dumps(legend))
    labels = read(path)[0].annotations.description
    assert list(labels) == ["heel_strike/left", "heel_strike/right"]


def test_the_table_replaces_the_files_events_but_not_its_joins(place):
    own = [(0.5, "RHS"), (1, "S 1"), (2, "EDGE boundary"), (3, "note")]
    marks = [edfio.EdfAnnotation(onset, None, label) for onset, label in own]
    edf(path := place(), [("TA", DATA[0].astype(float), "uV")], marks)
    rows = ["0.6,0,heel_strike/right", "1,0,cue", "3.5,0,boundary"]
    sidecar(path, "events.tsv", "onset,duration,trial_type", *rows)
    notes = read(path)[0].annotations
    assert sorted(zip(notes.onset, notes.description, strict=True)) == [
        (0.6, "heel_strike/right"),
        (1, "cue"),
        (2, "EDGE boundary"),
        (3, "note"),
        (3.5, "BAD boundary"),
        (3.5, "EDGE boundary"),
    ]


def test_eeg_beside_emg_is_named(place):
    assert read(path := write(place()))[1] == ""
    write(place("eeg"))
    assert "'eeg/sub-01_task-hold_eeg.edf' is a separate recording" in read(path)[1]


@pytest.mark.parametrize(
    ("ending", "text"),
    [
        ("emg.json", "{"),
        ("events.tsv", "onset,value\nsoon,a"),
        ("channels.tsv", "a\nb"),
    ],
)
def test_a_faulty_sidecar_is_blamed_and_not_the_recording(ending, text, place):
    sidecar(path := write(place()), ending, text)
    with pytest.raises(ec.InputError, match=ending) as caught:
        read(path)
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize("dataset", ["ConcurrentIndependentUnits", "MultiBodyParts"])
def test_real_datasets_equal_mne_bids(dataset, shared):
    bids = pytest.importorskip("mne_bids")
    path = min((shared / f"data/formats/emg_bids/emg_{dataset}").rglob("*_emg.edf"))
    ours = read(path)[0]
    theirs = bids.read_raw_bids(bids.get_bids_path_from_fname(path), verbose="error")
    assert_allclose(ours.get_data(), theirs.get_data())
    assert ours.get_channel_types() == theirs.get_channel_types()
    assert ours.info["line_freq"] == theirs.info["line_freq"]
    assert ours.annotations.count() == theirs.annotations.count()
