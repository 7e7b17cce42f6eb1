"""Constructed FieldTrip structures and motor-unit decompositions, as v7 and v7.3."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import mne_emgcoh as ec
from mne_emgcoh._logging import collect_warnings

RATE, N = 2048.0, 6000
EMG = np.random.default_rng(0).normal(size=(6, N))
FORCE = np.linspace(0, 20, N)
A, B, C = np.arange(1.0, N, 200), np.arange(50.0, N, 170), np.arange(N, 0.0, -230)[::-1]
NONE = np.empty((0, 0))


def cell(*rows):
    out = np.empty((len(rows), len(rows[0])), object)
    for i, j in np.ndindex(out.shape):
        out[i, j] = rows[i][j]
    return out


def put(group, name, value):
    """Store a value as MATLAB does with -v7.3."""
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for key, field in value.items():
            put(node, key, field)
    elif isinstance(value, str):
        codes = np.array([[ord(c)] for c in value], np.uint16)
        node, kind = group.create_dataset(name, data=codes), "char"
    elif (value := np.atleast_2d(value)).dtype == object:
        refs, kind = group.file.require_group("#refs#"), "cell"
        node = group.create_dataset(name, value.T.shape, h5py.ref_dtype)
        for i, j in np.ndindex(value.shape):
            node[j, i] = put(refs, str(len(refs)), value[i, j]).ref
    elif value.size:
        node, kind = group.create_dataset(name, data=value.T.astype(float)), "double"
    else:
        node, kind = group.create_dataset(name, data=np.zeros(2, np.uint64)), "double"
        node.attrs["MATLAB_empty"] = 1
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


@pytest.fixture(params=["v7", "v7.3"])
def read(request, tmp_path):
    def save_and_read(content, **options):
        path = tmp_path / "a.mat"
        if request.param == "v7":
            savemat(path, content)
        else:
            with h5py.File(path, "w", userblock_size=512) as file:
                for name, value in content.items():
                    put(file, name, value)
            with path.open("r+b") as file:
                file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
        with collect_warnings(quiet=True) as notes:
            return ec.read_raw(path, **options), " ".join(notes)

    return save_and_read


def discharges(raw):
    names = [name for name in raw.ch_names if "MU" in name]
    assert set(raw.get_channel_types(names)) == {"misc"}
    return {n: (np.flatnonzero(raw.get_data([n])) + 1).tolist() for n in names}


def demuse(*units, **more):
    return {"MUPulses": cell(units), "fsamp": RATE, "ref_signal": FORCE} | more


def test_demuse_without_emg_equals_add_motor_units(read):
    raw, notes = read(demuse(A, B, C))
    assert (raw.ch_names, notes) == (["MU1", "MU2", "MU3", "ref_signal"], "")
    assert set(raw.get_channel_types()) == {"misc"}
    seconds = [(unit - 1) / RATE for unit in (A, B, C)]
    added = ec.add_motor_units(raw.copy().pick(["ref_signal"]), seconds)
    assert_array_equal(raw.get_data(), added.get_data(raw.ch_names))
    assert raw.info["chs"][0]["unit"] == added.info["chs"][1]["unit"]


def test_demuse_grid(read):
    grid = {"SIG": cell([NONE, EMG[0]], [EMG[1], EMG[2]]), "IPTs": EMG[:2]}
    grid["discardChannelsVec"] = np.array([[0, 0], [1, 0]])
    raw, notes = read(demuse(A, B, **grid), unit="uV")
    assert raw.ch_names[:3] == ["EMG_r1c2", "EMG_r2c1", "EMG_r2c2"]
    assert (raw.info["bads"], notes) == (["EMG_r2c1"], "")
    assert_allclose(raw.get_data([0, 1, 2]), EMG[:3] * 1e-6)
    assert raw.get_channel_types() == ["emg"] * 3 + ["misc"] * 3


def test_an_electrode_without_values_does_not_shift_the_bad_ones(read):
    grid = {"SIG": cell([np.full(N, np.nan), 100 * EMG[1], 100 * EMG[2]])}
    raw, notes = read(demuse(A, B, discardChannelsVec=[[0, 1, 0]], **grid), unit="uV")
    assert (raw.info["bads"], notes) == (["EMG_r1c2"], "")
    assert np.isnan(raw.get_data([0])).all()


def test_units_of_equal_counts_in_a_column_inside_a_struct(read):
    raw, _ = read({"d": {"MUPulses": cell([A], [A + 7]), "fsamp": RATE}})
    assert discharges(raw) == {"MU1": A.tolist(), "MU2": (A + 7).tolist()}


@pytest.mark.parametrize(
    ("content", "note", "names"),
    [
        (demuse(A), "only one motor unit", "MU1"),
        (demuse(A, NONE, B), "without a discharge are left out: 'MU2'", "MU1 MU3"),
        (demuse(A, np.r_[B, N + 5]), "'MU2' just beyond", "MU1 MU2"),
        (demuse(A, np.r_[B, B[3]]), "'MU2' lists twice", "MU1 MU2"),
        (demuse(A - 1, B), "counts from 0", "MU1 MU2"),
        (demuse(A // 2 + 1, B // 2), "another clock", "MU1 MU2"),
        (demuse(A // 10 + 1, B // 10), "another clock", "MU1 MU2"),
        (demuse(A, B, SIG=np.tile(EMG, 2), IPTs=EMG), "another clock", "MU1 MU2"),
        (demuse(A, B, IPTs=EMG, ref_signal=FORCE[::4]), "rate is unknown", "MU1 MU2"),
        (
            demuse(A, B, SIGlength=10.0, startSIGInt=0.0, stopSIGInt=3.0),
            "Only 0 to 3 s of 10 s",
            "MU1 MU2",
        ),
    ],
)
def test_doubtful_decompositions(read, content, note, names):
    raw, notes = read(content)
    assert note in notes
    assert list(discharges(raw)) == names.split()
    assert raw.get_data("MU1").max() == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (demuse(A * 5, B * 5), "ends at sample 6000.*another clock"),
        (demuse(A / RATE, B / RATE), "no sample number"),
        (demuse(NONE), "no discharge and no EMG"),
        ({"MUPulses": cell([A, B])}, "Give sfreq="),
    ],
)
def test_refused_decompositions(read, content, message):
    with pytest.raises(ec.InputError, match=message):
        read(content)


def test_named_variables_do_not_lose_units_in_silence(read):
    raw, notes = read(demuse(A, B, IPTs=EMG[:2]), variables=["ref_signal", "IPTs"])
    assert "'MUPulses' are not read" in notes
    assert set(raw.get_channel_types()) == {"misc"}


def muedit(discharge_times, muscles=("Soleus", "TA"), **more):
    signal = {"fsamp": RATE, "ngrid": len(muscles), "muscle": cell(muscles)}
    signal |= {"Dischargetimes": cell(*[[C]] * len(muscles)), "path": FORCE} | more
    return {"signal": signal, "edition": {"Dischargetimes": discharge_times}}


def test_muedit_grids(read):
    masks = cell([np.array([0, 1]), np.zeros(3)])
    content = muedit(cell([A, B], [C, NONE]), data=EMG, EMGmask=masks)
    raw, notes = read(content, unit="V")
    expected = {"Soleus_MU1": A, "Soleus_MU2": B, "TA_MU1": C}
    assert discharges(raw) == {name: u.tolist() for name, u in expected.items()}
    assert (raw.info["bads"], notes) == (["Soleus_EMG2"], "")
    assert_array_equal(raw.get_data(["TA_EMG1"])[0], EMG[2])
    assert raw.get_channel_types(["data_6", "path"]) == ["misc", "misc"]


@pytest.mark.parametrize(
    ("times", "muscles", "names"),
    [
        (cell([A], [B]), ("Soleus", "TA"), ["Soleus_MU1", "TA_MU1"]),
        (cell([A], [B]), ("VL", "VL"), ["VL grid1_MU1", "VL grid2_MU1"]),
        (cell([A, B]), ("TA",), ["TA_MU1", "TA_MU2"]),
        (cell([A, B]), ("TA", "VL"), ["TA_MU1", "TA_MU2"]),
        (cell([A, np.array([1, RATE]), B]), ("not defined",), ["MU1", "MU3"]),
        (cell([cell([A, B])]), ("TA",), ["TA_MU1", "TA_MU2"]),
    ],
)
def test_muedit_layouts_without_emg(read, times, muscles, names):
    raw, _ = read(muedit(times, muscles))
    assert discharges(raw) == dict(zip(names, [A.tolist(), B.tolist()], strict=True))


def test_muedit_before_editing(read):
    signal = muedit(None, Dischargetimes=cell([A], [B]))["signal"]
    assert discharges(read({"signal": signal})[0])["TA_MU1"] == B.tolist()


def test_otb_decomposition(read):
    soleus, tibialis = "Soleus - IN 1 - GR08MM1305", "TA - IN 2 - GR08MM1305"
    columns = {
        f"{soleus} (1)[uV]": EMG[0],
        f"1 - 4 - Decomposition of {soleus} (1)[a.u]": np.isin(np.arange(N) + 1, A),
        f"Decomposition of {soleus} (1)[a.u]": np.isin(np.arange(N) + 1, B),
        f"Decomposition of {tibialis} (1)[a.u]": np.zeros(N),
        f"Decomposition of {tibialis} (2)[a.u]": np.isin(np.arange(N) + 1, C),
        f"Source for decomposition of {soleus} (1)[a.u]": EMG[1],
        "Torque[mV]": FORCE,
    }
    data, names = np.transpose([*columns.values()]), cell(list(columns)).T
    raw, notes = read({"Data": data, "Description": names, "SamplingFrequency": RATE})
    expected = {"Soleus_MU1": A, "Soleus_MU2": B, "TA_MU2": C}
    assert discharges(raw) == {name: u.tolist() for name, u in expected.items()}
    assert raw.get_channel_types() == ["emg"] + ["misc"] * 5
    assert notes == "Motor units without a discharge are left out: 'TA_MU1'."


def fieldtrip(spans, labels=("C3", "TA"), **more):
    trials = [EMG[: len(labels), a:b] for a, b in spans]
    times = [np.arange(b - a) / 1000 - 0.5 for a, b in spans]
    content = {"trial": cell(trials), "time": cell(times), "fsample": 1000.0}
    info = np.array([(a + 1, b) for a, b in spans])
    return content | {"label": cell(labels).T, "sampleinfo": info} | more


def onsets(raw, label):
    return raw.annotations.onset[raw.annotations.description == label]


def test_fieldtrip_header_is_matched_by_label(read):
    header = {
        "label": cell(["dropped", "load", "X1", "C3", "heart"]).T,
        "chantype": cell(["eeg", "unknown", "emg", "eeg", "ecg"]).T,
        "chanunit": cell(["nV", "kN", "mV", "uV", "V"]).T,
    }
    labels = ("C3", "X1", "load", "heart")
    raw, notes = read({"data": fieldtrip([(0, 2000)], labels, hdr=header)})
    assert (raw.get_channel_types(), notes) == (["eeg", "emg", "misc", "ecg"], "")
    assert_allclose(raw.get_data(), EMG[:4, :2000] * [[1e-6], [1e-3], [1e3], [1]])


@pytest.mark.parametrize("labels", [("TA",), ("C3", "TA")])
def test_no_segment_crosses_fieldtrip_trials(read, labels):
    spans = [(1000, 2500), (2500, 4000), (4200, 6000)]
    content = fieldtrip(spans, labels, trialinfo=np.array([[7], [8], [7]]))
    raw, notes = read({"data": content}, unit="V")
    assert_array_equal(raw.get_data()[0], np.r_[EMG[0, 1000:4000], EMG[0, 4200:]])
    assert_allclose(onsets(raw, "EDGE boundary"), [2.5, 4])
    assert_allclose(onsets(raw, "trial/7"), [1.5, 4.5])
    assert len(ec.fixed_epochs(raw, duration=1.0)) == 3
    assert "1 pause" in notes


def test_overlapping_trials_are_read_once_and_appended_files_whole(read):
    content = fieldtrip([(0, 2000), (1000, 3000)])
    raw, notes = read({"data": content})
    assert_array_equal(raw.get_data(), EMG[:2, :3000])
    assert "overlap by 1 s" in notes
    content["trial"][0, 1] = EMG[2:4, :2000]
    assert read({"data": content})[0].n_times == 4000


def test_fieldtrip_sensors_keep_their_type_and_place(read):
    grad = {"label": cell(["M1", "M2"]).T, "chantype": cell(["megmag"] * 2).T}
    grad |= {"chanpos": np.eye(3)[:2], "chanori": np.eye(3)[:2], "unit": "m"}
    grad |= {"chanunit": cell(["fT"] * 2).T, "type": "neuromag306"}
    content = fieldtrip([(0, 1000), (1000, 2000)], ("M1", "M2", "EMGlft"), grad=grad)
    raw, notes = read({"data": content}, unit="mV")
    assert (raw.get_channel_types(), notes) == (["mag", "mag", "emg"], "")
    assert_allclose(raw.info["chs"][1]["loc"][:3], [0, 1, 0])
    assert_allclose(raw.get_data(), EMG[:3, :2000] * [[1e-15], [1e-15], [1e-3]])
    assert_allclose(onsets(raw, "EDGE boundary"), [1])


def test_one_of_several_fieldtrip_structures(read):
    content = {"a": fieldtrip([(0, 1000)]), "b": fieldtrip([(0, 2000)])}
    assert "variables='b'" in read(content)[1]
    assert read(content, variables="b")[0].n_times == 2000


def test_plain_fields_have_a_fixed_order(read):
    fields = {f"m{i}": EMG[0] for i in (1, 2, 3, 4, 10, 11)}
    assert read({"S": fields, "fs": RATE})[0].ch_names == list(fields)
