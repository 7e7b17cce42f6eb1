import json
import shutil
import sys

import edfio
import mne
import numpy as np
import pytest
from mne.io.constants import FIFF
from numpy.testing import assert_allclose
from scipy.io import savemat

import mne_emgcoh as ec
from mne_emgcoh._logging import collect_warnings
from mne_emgcoh.io._formats import binary_format

BIDS = "emg_bids/emg_{}/sub-01/emg/sub-01_task-{}_emg.edf"
JUMPING = BIDS.format("ConcurrentIndependentUnits", "jumping_recording-{}")
LIBRARIES = {
    "biopac_acq/r42_test.acq": "bioread",
    "spike2_mat/kjx127a01_int16.mat": "pymatreader",
    "xdf/clock_resets.xdf": "pyxdf",
}
REAL = [
    *LIBRARIES,
    JUMPING.format("bipolar"),
    "spike2_smr/tremor_kinetic.smr",
    "edf/trigno_emg.edf",
    "tmsi_poly5/testlung_EMG_recording.Poly5",
    "tmsi_poly5/vent_data_synth_pocc.Poly5",
    "xdf/minimal.xdf",
    JUMPING.format("highDensity"),
    BIDS.format("CustomBipolar", "holdWeight"),
    BIDS.format("MultiBodyParts", "mechPerturbations"),
]


def read(path, **options):
    with collect_warnings(quiet=True) as notes:
        return ec.read_raw(path, **options), " ".join(notes)


@pytest.fixture
def formats(shared):
    return shared / "data" / "formats"


@pytest.mark.parametrize("file", REAL)
def test_real_files(file, formats):
    manifest = json.loads((formats / "manifest.json").read_text())
    truth = next(entry for entry in manifest if entry["file"] == file)
    raw, notes = read(formats / file)
    # pyxdf's own effective rate
    sfreq = 92.93436959 if "clock_resets" in file else truth["sfreq"]
    assert raw.info["sfreq"] == pytest.approx(sfreq)
    assert raw.n_times == truth["n_samples"]
    emg = mne.pick_types(raw.info, emg=True)
    spare = 2 * ("testlung" in file)  # its second and third inputs are flat
    assert len(emg) == truth["has_emg"] * len(truth["channels"]) - spare
    first = emg[0] if len(emg) else "EEG" if "EEG" in raw.ch_names else 0
    scale = {"mV": 1e-3, "uV": 1e-6}.get(str(truth["unit"]), 1)
    values = raw.get_data([first])[0, :3]
    assert_allclose(values / scale, truth["first_values"], rtol=1e-6)
    assert ("conflicting units" in notes) == (truth["format"] == "emg_bids")
    assert raw.info["subject_info"] is None


def test_real_events(formats):
    biopac = read(formats / "biopac_acq/r42_test.acq")[0].annotations
    assert list(biopac.onset[biopac.description == "EDGE boundary"]) == [3.881]
    bids = read(formats / JUMPING.format("bipolar"))[0]
    assert list(bids.annotations.description) == ["jump_start"]
    assert bids.info["line_freq"] == 60
    xdf = read(formats / "xdf/minimal.xdf")[0].annotations
    assert_allclose(xdf.onset[xdf.description == "Hello"], [5.2, 5.6])


@pytest.mark.parametrize("file", REAL[:7])
@pytest.mark.parametrize("share", [0, 0.001, 0.3, 0.9])
def test_cut_off_files_never_pass_in_silence(file, share, formats, tmp_path):
    whole, path = (formats / file).read_bytes(), tmp_path / (formats / file).name
    path.write_bytes(whole[: int(share * len(whole))])
    try:
        message = read(path)[1]
    except ec.InputError as error:
        message = str(error)
    assert "cut off" in message or "is empty" in message
    assert "\n" not in message


@pytest.mark.parametrize("file", [f for f in REAL[1:7] if "bids" not in f])
def test_content_decides(file, formats, tmp_path):
    path = shutil.copy(formats / file, tmp_path / "trial.dat")
    assert read(path)[0].ch_names == read(formats / file)[0].ch_names


@pytest.mark.parametrize(("file", "package"), LIBRARIES.items())
def test_missing_library(file, package, formats, monkeypatch):
    monkeypatch.setitem(sys.modules, package.replace("-", "_"), None)
    with pytest.raises(ImportError, match=f"pip install {package}"):
        ec.read_raw(formats / file)


def test_refusals(formats, tmp_path):
    with pytest.raises(ec.InputError, match="malformed"):
        ec.read_raw(formats / BIDS.format("Multimodal", "pullstand"))
    with pytest.raises(ec.InputError, match="for .mat files"):
        ec.read_raw(formats / REAL[0], variables={"data": "x"})
    endings = "fif vhdr set gdf edf bdf xdf smr smrx acq mat abf poly5"
    for ending in endings.split():
        (path := tmp_path / f"a.{ending}").write_bytes(bytes(range(256)) * 9)
        with pytest.raises(ec.InputError, match=path.name):
            ec.read_raw(path)


@pytest.mark.parametrize("ending", ["txt", "csv", "dat", "asc", "data", "bin", "pkl"])
def test_tables_are_left_alone(ending, tmp_path):
    (path := tmp_path / f"a.{ending}").write_text("0       1.5\n1       2.5\n" * 30)
    assert binary_format(path) is None


def test_bids_sidecars_decide(formats, tmp_path):
    root = tmp_path / "set"
    source = formats / "emg_bids/emg_MultiBodyParts"
    shutil.copytree(source, root, copy_function=shutil.copyfile)
    next(root.rglob("*channels.tsv")).write_text(
        "name\ttype\tunits\tstatus\nEMG1\tEMG\tuV\tbad\nEMG2\tECG\tuV\tgood\n"
    )
    next(root.rglob("*emg.json")).write_text('{"SamplingFrequency": 2048}')
    raw, notes = read(next(root.rglob("*.edf")))
    assert (raw.get_channel_types(), raw.info["bads"]) == (["emg", "ecg"], ["EMG1"])
    assert "2048 Hz" in notes
    assert "conflicting" not in notes


def write_edf(path, signals, **options):
    stored = [
        edfio.EdfSignal(data, len(data) / 2, label=label, physical_dimension=unit)
        for label, (data, unit) in signals.items()
    ]
    edfio.Edf(stored, **options).write(path)


@pytest.mark.parametrize("force_rate", [100, 1000])
def test_edf_types_units_and_privacy(force_rate, tmp_path):
    wave = np.sin(np.arange(2000) / 7)
    signals = {
        "EMG TA": (wave, "uv"),
        "Soleus": (wave, "mV"),
        **dict.fromkeys(["Fz", "Fp1-F3", "SO1", "C3", "A1"], (wave, "uV")),
        "plate": (np.repeat([0, 0.7], force_rate), "kN"),
        "Switch": (wave, "V"),
    }
    patient = edfio.Patient(name="Surname")
    notes = [edfio.EdfAnnotation(0.5, None, "go")]
    write_edf(tmp_path / "a.edf", signals, patient=patient, annotations=notes)
    raw = ec.read_raw(tmp_path / "a.edf")
    assert raw.get_channel_types() == ["emg"] * 2 + ["eeg"] * 5 + ["misc"] * 2
    scaled = raw.get_data()[:3] / [[1e-6], [1e-3], [1e-6]]
    assert_allclose(scaled, [wave] * 3, atol=1e-4)
    force = raw.get_data("plate")
    assert_allclose([force.min(), force.max()], [0, 700], atol=0.05)
    assert raw.info["chs"][7]["unit"] == FIFF.FIFF_UNIT_N
    assert list(raw.annotations.onset) == [0.5]
    raw.save(tmp_path / "a_raw.fif")
    assert b"Surname" not in (tmp_path / "a_raw.fif").read_bytes()


def test_edf_plus_quirks(tmp_path):
    path, notes = tmp_path / "a.edf", [edfio.EdfAnnotation(0.5, None, "Hxfte")]
    write_edf(path, {"EMG": (np.arange(200.0), "")}, annotations=notes)
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"Hxf", b"H\xfcf")
    path.write_bytes(content)
    with pytest.warns(RuntimeWarning, match="unit of 'EMG' is unknown"):
        assert list(ec.read_raw(path).annotations.description) == ["Hüfte"]
    assert ec.read_raw(path, unit="mV").get_data().max() == pytest.approx(0.199)
    path.write_bytes(content.replace(b"+1\x14\x14", b"+5\x14\x14"))
    with pytest.warns(RuntimeWarning, match="1 pause"):
        marks = ec.read_raw(path, unit="mV").annotations
    assert list(marks.description) == ["Hüfte", "BAD boundary", "EDGE boundary"]


def test_bdf(tmp_path):
    wave = np.sin(np.arange(512.0))
    signals = [
        edfio.BdfSignal(wave, 512, label=label, physical_dimension="uV")
        for label in ("Cz", "EXG1", "Status")
    ]
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    raw = ec.read_raw(tmp_path / "a.bdf", emg="EXG*")
    assert raw.get_channel_types() == ["eeg", "emg", "stim"]
    assert_allclose(raw.get_data("emg")[0], wave * 1e-6, atol=1e-12)


def test_fif(tmp_path):
    data, path = np.arange(10_000.0).reshape(2, -1), tmp_path / "a_raw.fif"
    info = mne.create_info(["a", "Cz"], 1000, ["emg", "eeg"])
    mne.io.RawArray(data, info).save(path)
    path = path.rename(tmp_path / "trial.fif")
    assert_allclose(ec.read_raw(path).get_data(), data)
    whole = path.read_bytes()
    for size in range(100, len(whole) - 1000, 4001):
        path.write_bytes(whole[:size])
        with pytest.raises(ec.InputError, match="cut off"):
            ec.read_raw(path)


def test_brainvision(tmp_path):
    (tmp_path / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        "DataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\nNumberOfChannels=2\n"
        "DataOrientation=MULTIPLEXED\nSamplingInterval=1000\n[Binary Infos]\n"
        "BinaryFormat=INT_16\n[Channel Infos]\nCh1=Cz,,1,uV\nCh2=EMG1,,0.5,uV\n"
    )
    (tmp_path / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=Stimulus,S  1,11,1,0\n"
    )
    np.arange(200, dtype="<i2").tofile(tmp_path / "a.eeg")
    raw = ec.read_raw(tmp_path / "a.eeg")
    assert raw.get_channel_types() == ["eeg", "emg"]
    assert_allclose(raw.get_data("emg")[0, :2], [0.5e-6, 1.5e-6])
    np.arange(151, dtype="<i2").tofile(tmp_path / "a.eeg")
    with pytest.warns(RuntimeWarning, match="cut off"):
        ec.read_raw(tmp_path / "a.vhdr")


def test_eeglab_is_not_taken_for_plain_matlab(tmp_path):
    places = np.array([("Cz",), ("EMG1",)], dtype=[("labels", object)])
    content = {"data": np.ones((2, 100)), "srate": 500.0, "nbchan": 2, "pnts": 100}
    content |= {"trials": 1, "xmin": 0.0, "chanlocs": places, "event": []}
    savemat(tmp_path / "a.set", {"EEG": content}, appendmat=False)
    raw = ec.read_raw(tmp_path / "a.set")
    assert raw.get_channel_types() == ["eeg", "emg"]
    assert_allclose(raw.get_data(), 1e-6)
