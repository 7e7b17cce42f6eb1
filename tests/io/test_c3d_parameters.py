"""C3D files whose parameters are missing or contradictory, and other variants."""

import shutil
import struct

import ezc3d
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_emgcoh as ec
from mne_emgcoh.io.binary._c3d import _scaled, read_c3d
from mne_emgcoh.io.binary._c3d_layout import read_stored
from mne_emgcoh.io.binary._c3d_parameters import text

COUNTS = np.random.default_rng(0).integers(-900, 900, (2, 3000))
PLACES = np.arange(1.0, 901).reshape(3, 300)


def write(path, counts=COUNTS, *, processor=84, integers=False, header=(), **given):
    """Write 2 muscles at 1000 Hz and a marker at 100 Hz; None omits a parameter."""
    order = ">" if processor == 86 else "<"

    def pack(values):
        values = np.ravel(values)
        if values.dtype.kind != "f":
            return values.astype(f"{order}i2").tobytes()
        if processor == 85:
            halves = (4 * values).astype("<f4").view("<u2").reshape(-1, 2)
            return halves[:, ::-1].tobytes()
        return values.astype(f"{order}f4").tobytes()

    n, scale = counts.shape[1] // 10, 0.5 if integers else -0.5
    parameters = {
        "POINT__USED": 1,
        "POINT__FRAMES": n,
        "POINT__RATE": 100.0,
        "POINT__SCALE": scale,
        "POINT__DATA_START": 6,
        "POINT__UNITS": [b"mm"],
        "POINT__LABELS": [b"RHEE"],
        "ANALOG__USED": 2,
        "ANALOG__RATE": 1000.0,
        "ANALOG__LABELS": [b"TA", b"SOL"],
        "ANALOG__UNITS": [b"V", b"V"],
        "ANALOG__GEN_SCALE": 0.5,
        "ANALOG__SCALE": [0.002, 0.002],
        "ANALOG__OFFSET": [0, 0],
    } | given
    section = bytes([1, 80, 4, processor])
    section += b"\5\xffPOINT" + pack(3) + b"\0\6\xfeANALOG" + pack(3) + b"\0"
    for key, value in parameters.items():
        if value is None:
            continue
        group, name = key.split("__")
        value = np.atleast_1d(value)
        if value.dtype.kind == "S":
            record = bytes([255, 2, value.itemsize, value.size]) + value.tobytes()
        else:
            width = 4 if value.dtype.kind == "f" else 2
            record = bytes([width, 1, value.size]) + pack(value)
        section += bytes([len(name), 1 + (group == "ANALOG")]) + name.encode()
        section += pack(len(record) + 3) + record + b"\0"
    fields = {"points": 1, "analogs": 20, "first": 1, "last": n, "gap": 0}
    fields |= {"scale": scale, "block": 6, "ratio": 10, "rate": 100.0} | dict(header)
    head = b"\2P" + b"".join(map(pack, fields.values()))
    places = np.resize(PLACES, (3, n)) * (2 if integers else 1)
    frames = np.c_[places.T, np.zeros(n), counts.T.reshape(n, 20)]
    body = pack(frames.astype(int) if integers else frames)
    body += bytes(-len(body) % 512)
    path.write_bytes(head.ljust(512, b"\0") + section.ljust(2048, b"\0") + body)
    return path


def check(path):
    ta, sol, *marker = read_c3d(path).signals
    assert (ta.name, ta.unit, ta.sfreq, marker[0].sfreq) == ("TA", "V", 1000, 100)
    assert_allclose([ta.data, sol.data], COUNTS * 1e-3, rtol=1e-6)
    assert_allclose([axis.data for axis in marker], PLACES * 1e-3)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trial.c3d"


@pytest.mark.parametrize(
    "name", ["emg_only", "overground_1080hz", "overground_type4_plates"]
)
def test_samples_equal_those_of_ezc3d(shared, name):
    file = shared / "data" / "gait" / f"{name}.c3d"
    theirs, ours = ezc3d.c3d(str(file))["data"], read_stored(file)
    analogs = _scaled(ours.analogs, ours.groups["ANALOG"])[0]
    assert_allclose(analogs, theirs["analogs"][0], rtol=1e-6)
    assert_allclose(ours.points, theirs["points"][:3], rtol=1e-6)


@pytest.mark.parametrize("integers", [False, True])
@pytest.mark.parametrize("processor", [84, 85, 86])
def test_intel_dec_and_mips(path, processor, integers):
    check(write(path, processor=processor, integers=integers))


@pytest.mark.parametrize("integers", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {"ANALOG__RATE": None},
        {"ANALOG__RATE": 0.0},
        {"ANALOG__USED": None},
        {"POINT__RATE": None},
        {"POINT__USED": None},
        {"POINT__FRAMES": None},
        {"POINT__SCALE": None},
        {"POINT__RATE": None, "header": {"rate": 0.0}},
        {"header": {"block": 0}},
        {"header": {"ratio": 0}},
        {"header": {"analogs": 2}},
        {"header": {"first": 0}},
        {"ANALOG__GEN_SCALE": None, "ANALOG__SCALE": [0.001, 0.001]},
        {"ANALOG__SCALE": [0.002], "ANALOG__SCALE2": [0.002]},
        {"ANALOG__LABELS": [b"TA"], "ANALOG__LABELS2": [b"SOL"]},
    ],
    ids=str,
)
def test_what_is_missing_is_stated_elsewhere(path, options, integers):
    check(write(path, integers=integers, **options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"POINT__USED": 2}, "different sizes"),
        ({"header": {"points": 3}}, "different sizes"),
        ({"ANALOG__USED": 3}, "different sizes"),
        ({"header": {"analogs": 0, "ratio": 0}}, "different sizes"),
        ({"POINT__SCALE": 0.5}, "different sizes"),
        ({"POINT__RATE": 60.0}, "60 Hz by POINT:RATE"),
        ({"ANALOG__RATE": 100.0}, "different frame rates"),
        ({"header": {"rate": 50.0}}, "different frame rates"),
        ({"POINT__FRAMES": 200}, "both 200 and 300"),
        ({"POINT__FRAMES": 900}, "both 300 and 900"),
        ({"header": {"last": 200}}, "both 200 and 300"),
    ],
    ids=str,
)
def test_contradictions_are_settled_and_named(path, options, message):
    with pytest.warns(RuntimeWarning, match=message):
        check(write(path, **options))


def test_what_cannot_be_settled(path):
    with pytest.raises(ec.InputError, match="different frame rates"):
        read_c3d(write(path, POINT__RATE=60.0, ANALOG__RATE=2000.0))
    with pytest.raises(ec.InputError, match="does not decide"):
        read_c3d(write(path, POINT__USED=2, header={"points": 3}))
    with pytest.warns(RuntimeWarning, match="but states 200"):
        read_c3d(write(path, POINT__FRAMES=200, header={"last": 200}))


@pytest.mark.parametrize(
    ("n", "last", "frames"),
    [
        (40_000, 40_000, 40_000),
        (40_000, 32_767, 32_767),
        (70_001, 65_535, 65_535),
        (70_001, 65_535, 70_001.0),
        (70_001, 70_001 - 2**16, 70_001 - 2**16),
    ],
)
def test_counts_of_frames_beyond_16_bits(path, n, last, frames):
    counts = np.resize(COUNTS, (2, 10 * n))
    write(path, counts, integers=True, POINT__FRAMES=frames, header={"last": last})
    assert_array_equal(read_stored(path).analogs, counts)


@pytest.mark.parametrize("integers", [False, True])
def test_unsigned_counts_without_a_format(path, integers):
    check(write(path, COUNTS + 2**15, integers=integers, ANALOG__OFFSET=[2**15] * 2))


def test_signed_counts_called_unsigned(path):
    with pytest.warns(RuntimeWarning, match="read as signed"):
        check(write(path, integers=True, ANALOG__FORMAT=[b"UNSIGNED"]))


@pytest.mark.parametrize(
    "options",
    [
        {"ANALOG__SCALE": None},
        {"ANALOG__SCALE": np.ones(0)},
        {"ANALOG__SCALE": [0.002]},
        {"ANALOG__GEN_SCALE": 0.0},
    ],
)
def test_no_scale_means_no_unit(path, options):
    with pytest.warns(RuntimeWarning, match="no scale factor for .*'SOL'"):
        sol = read_c3d(write(path, **options)).signals[1]
    assert sol.unit is None
    assert_array_equal(sol.data, COUNTS[1])


def test_one_amplifier_has_one_unit(path):
    write(path, ANALOG__SCALE=[0.002, 1.0])
    assert [s.unit for s in read_c3d(path).signals[:2]] == [None, None]
    write(path, ANALOG__SCALE=[0.002, 1.0], ANALOG__LABELS=[b"TA", b"Torque"])
    assert [s.unit for s in read_c3d(path).signals[:2]] == ["V", None]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_accents_in_the_path_and_in_names(tmp_path, monkeypatch, encoding):
    def as_on_windows(*args, **kwargs):
        raise OSError("Could not open the c3d file: iostream stream error")

    monkeypatch.setattr(ezc3d, "c3d", as_on_windows)
    names = ["EMG Soléaire", "EMG Fessié"]
    labels = [name.encode(encoding) for name in names]
    (folder := tmp_path / "Zoë 歩行").mkdir()
    file = shutil.move(write(tmp_path / "a", ANALOG__LABELS=labels), folder / "é.c3d")
    raw = ec.read_raw(file)
    assert raw.ch_names[:2] == names
    assert_allclose(raw.get_data("emg"), COUNTS * 1e-3, rtol=1e-6)


def test_a_name_that_is_cut_within_a_character():
    assert text("前脛骨筋".encode()[:-1]) == "前脛骨"


def test_events_in_the_header(path):
    content = bytearray(write(path).read_bytes())
    struct.pack_into("<hh2f", content, 300, 2, 0, 0.5, 1.25)
    content[396:404] = b"RHS RTO "
    path.write_bytes(content)
    assert read_c3d(path).events == [(0.5, 0, "RHS"), (1.25, 0, "RTO")]
