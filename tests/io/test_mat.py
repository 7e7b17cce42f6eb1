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
    with pytest.warns(RuntimeWarning, match="unit of 'EMG1'"):
        raw = read({"ft": content | {"fsample": 1000.0}})
    assert raw.get_channel_types() == ["eeg", "emg"]
    assert_allclose(raw.get_data(), DATA.T)


DEVICES = {
    "EMG": {"TA": DATA[:, 0], "MG": DATA[:, 1], "time": TIMES, "fs": 1000, "by": "me"},
    "Force": {"Fz": np.ones(50), "fs": 100},
}


@pytest.mark.parametrize(
    "data", ["S.EMG", "EMG", "S.EMG.*", "EMG.??", ["S.EMG.TA", "MG"], ["TA", "S.EMG"]]
)
def test_a_struct_a_pattern_or_a_list_names_several(read, data):
    raw = read({"S": DEVICES}, variables={"data": data}, unit="V")
    assert (raw.ch_names, raw.info["sfreq"]) == (["TA", "MG"], 1000)
    assert_allclose(raw.get_data(), DATA.T)


def test_fields_of_one_name_are_told_apart(read):
    content = {"S": {"TA": {"x": DATA[:, 0]}, "MG": {"x": DATA[:, 1]}}, "fs": 1000}
    assert read(content, variables="S.*.x", unit="V").ch_names == ["TA", "MG"]
    with pytest.raises(ec.InputError, match=r"'S.TA.x', 'S.MG.x'.*'\*.x'"):
        read(content, variables="x")


def test_what_is_left_out_of_a_struct_is_named(read):
    content = {"S": {"TA": DATA[:, 0], "angle": np.ones(50)}, "fs": 1000}
    with pytest.warns(RuntimeWarning, match="'S.angle' is shorter"):
        assert read(content, variables="S", unit="V").ch_names == ["TA"]
    content |= {"who": cell("a", "b", "c")}
    with pytest.warns(RuntimeWarning, match="3 entries for 1 channels"):
        read(content, variables={"data": "TA", "names": "who"}, unit="V")


def test_a_struct_of_events(read):
    content = {"x": DATA, "fs": 1000, "ev": {"RHS": [0.1, 0.3], "RTO": 0.2}}
    raw = read(content, variables={"events": "ev"}, unit="V")
    assert list(raw.annotations.description) == ["RHS", "RTO", "RHS"]


def test_advice_fits_the_cause(read):
    with pytest.raises(ec.InputError, match="leave sfreq= out"):
        read({"x": DATA, "t": TIMES}, sfreq=2000)
    with pytest.raises(ec.InputError, match="table2struct"):
        read({"x": cell(np.ones(5), np.ones(9)), "fs": 1000})
