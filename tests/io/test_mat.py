import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat, savemat

import mne_emgcoh as ec

DATA = np.random.default_rng(0).normal(size=(500, 2))
TIMES = np.arange(500) / 1000


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, **options):
        savemat(tmp_path / "a.mat", content)
        return ec.read_raw(tmp_path / "a.mat", **options)

    return save_and_read


def cell(*items):
    out = np.empty((len(items), 1), object)
    for i, item in enumerate(items):
        out[i, 0] = item
    return out


def test_real_struct(shared):
    path = shared / "data/gait/treadmill_TA.mat"
    truth = loadmat(path, simplify_cells=True)["trial_data"]
    raw = ec.read_raw(path, unit="V")
    assert (raw.ch_names, raw.info["sfreq"]) == (["R TIBIALIS ANTERIOR"], 2000)
    assert_allclose(raw.get_data("emg")[0], truth["emg"])
    assert_allclose(raw.annotations.onset, truth["heelStrikes"])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ({"x": DATA, "Fs": 1000}, {}),
        ({"x": DATA.T}, {"sfreq": 1000}),
        ({"s": {"a": DATA[:, 0], "b": DATA[:, 1], "time": TIMES}}, {}),
        ({"x": DATA, "t": TIMES * 1000, "sampling_rate": 1000}, {}),
        (
            {"s": {"x": DATA, "y": TIMES[:99], "hz": 1000}},
            {"variables": {"data": "x", "sfreq": "s.hz"}},
        ),
    ],
)
def test_plain_layouts(read, content, options):
    raw = read(content, unit="mV", **options)
    assert raw.info["sfreq"] == 1000
    assert_allclose(raw.get_data("emg"), DATA.T * 1e-3)


def test_names_units_and_events(read):
    content = {"x": DATA, "fs": 1000, "t": TIMES + 2, "hs": [101, 301], "to": [2.2]}
    content |= {"labels": cell("TA", "load"), "units": cell("uV", "N")}
    raw = read(content, variables={"event_samples": "hs", "events": "to"})
    assert (raw.ch_names, raw.get_channel_types()) == (["TA", "load"], ["emg", "misc"])
    assert_allclose(raw.get_data(), DATA.T * [[1e-6], [1]])
    assert_allclose(raw.annotations.onset, [2.1, 2.2, 2.3])


@pytest.mark.parametrize(
    ("content", "variables", "message"),
    [
        ({}, None, r"sampling rate. The file holds 'x \(500x2\)'"),
        ({"fs": 1000, "y": TIMES[:99]}, None, "which variables"),
        ({"fs": 1000, "rate": 100}, None, "several rates"),
        ({"fs": 0}, None, "above 0"),
        ({"fs": 2000, "t": TIMES}, None, "contradicts"),
        ({"t": TIMES * 1000}, None, "in seconds"),
        ({"t": TIMES + (TIMES > 0.2)}, None, "not evenly spaced"),
        ({"fs": 1000, "hs": [100, 300]}, {"events": "hs"}, "count samples"),
        ({"who": "Surname"}, {"data": "z"}, r"No variables are called 'z'.*\(text\)"),
        ({"who": "Surname"}, {"data": "who"}, "not a number"),
        ({}, {"date": "x"}, "Did you mean 'data'"),
        ({"datastart": 1, "dataend": 9}, None, "LabChart"),
    ],
)
def test_refusals(read, content, variables, message):
    with pytest.raises(ec.InputError, match=message) as caught:
        read({"x": DATA} | content, variables=variables)
    assert "Surname" not in str(caught.value)


def test_spike2_export(read):
    wave = {"interval": 1e-3, "scale": 0.5, "offset": 1.0, "units": "mV", "start": 1.0}
    codes = np.array([[97, 0, 0, 0], [98, 0, 0, 0]], np.uint8)
    raw = read(
        {
            "Ch1": {"title": "TA", "values": np.arange(500, dtype=np.int16), **wave},
            "Ch2": {"title": "SOL", "values": DATA[:, 0], **wave},
            "Ch3": {"title": "Keyboard", "times": [1.1, 1.2], "codes": codes},
            "Ch4": {"title": "Switch", "times": [1.3, 1.35], "level": [1, 0]},
            "Ch5": {"title": "Cue", "times": 1.4},
            "Ch6": {"title": "Unused", "times": []},
        }
    )
    assert_allclose(raw.get_data("emg") * 1e3, [np.arange(500) / 2 + 1, DATA[:, 0]])
    labels = ["Keyboard/a", "Keyboard/b", "Switch/1", "Switch/0", "Cue"]
    assert list(raw.annotations.description) == labels
    assert_allclose(raw.annotations.onset, [1.1, 1.2, 1.3, 1.35, 1.4])


def test_ot_bioelettronica_export(read):
    grid = "Vastus Lateralis - AUX 3 (Channel 1->1) - GR08MM1305 (1)"
    names = cell(
        f"{grid}[uV]", f"Decomposition of {grid}[a.u]", "acquired data[ %(MVC)]"
    )
    content = {"Data": cell(DATA[:, [0, 1, 1]]), "Description": names}
    raw = read(content | {"SamplingFrequency": 1000, "Time": cell(TIMES + 7)})
    assert raw.get_channel_types() == ["emg", "misc", "misc"]
    assert (raw.ch_names[0], raw.first_time) == (grid, 7)
    assert_allclose(raw.get_data("emg")[0], DATA[:, 0] * 1e-6)


def test_fieldtrip_struct(read):
    content = {"trial": cell(DATA.T), "time": cell(TIMES), "label": cell("Cz", "EMG1")}
    with pytest.warns(RuntimeWarning, match="FieldTrip|unit|channel"):
        raw = read({"ft": content | {"fsample": 1000.0}})
    assert raw.get_channel_types()[1] == "emg"
    assert_allclose(raw.get_data(), DATA.T)
