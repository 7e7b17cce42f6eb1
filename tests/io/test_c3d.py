import struct

import ezc3d
import numpy as np
import pytest
from mne.io.constants import FIFF
from numpy.testing import assert_allclose

from mne_emgcoh import InputError
from mne_emgcoh.io.binary._c3d import read_c3d
from mne_emgcoh.io.core._recording import build_raw

CORNERS = np.array([[400, 600, 0], [400, 0, 0], [0, 0, 0], [0, 600, 0.0]])


def _parameter(group, name, value):
    value = np.asarray(value)
    if value.dtype.kind == "U":
        texts = [text.encode("latin-1") for text in value.ravel()]
        width = max(map(len, texts))
        kind, shape = -1, (width, *value.shape)
        body = b"".join(text.ljust(width) for text in texts)
    else:
        kind, dtype = (4, "<f4") if value.dtype.kind == "f" else (2, "<i2")
        shape, body = value.shape, value.astype(dtype).tobytes("F")
    record = struct.pack("bB", kind, len(shape)) + bytes(shape) + body + b"\0"
    link = struct.pack("<H", len(record) + 2)
    return struct.pack("bb", len(name), group) + name.encode() + link + record


def write(path, analogs, points=None, *, first=1, integers=False, **given):
    """Write a C3D at 100 Hz byte by byte; parameters are given as GROUP__NAME."""
    analogs = np.atleast_2d(analogs)
    n, count = analogs.shape[1], len(analogs)
    points = np.empty((0, 3, n)) if points is None else points
    scale = 1.0 if integers else -1.0
    parameters = {
        "POINT__USED": len(points),
        "POINT__FRAMES": min(n, 65535),
        "POINT__RATE": 100.0,
        "POINT__SCALE": scale,
        "POINT__UNITS": "mm",
        "ANALOG__USED": count,
        "ANALOG__RATE": 100.0,
        "ANALOG__LABELS": [f"A{i}" for i in range(count)],
        "ANALOG__UNITS": ["V"] * count,
        "ANALOG__GEN_SCALE": 1.0,
        "ANALOG__SCALE": np.ones(count),
        "ANALOG__OFFSET": np.zeros(count, int),
    } | given
    groups = list(dict.fromkeys(key.split("__")[0] for key in parameters))
    section = b"\1\x50\x08\x54"
    for i, group in enumerate(groups, 1):
        section += struct.pack("bb", len(group), -i) + group.encode() + b"\3\0\0"
    for key, value in parameters.items():
        group, name = key.split("__")
        section += _parameter(groups.index(group) + 1, name, value)
    sizes = (len(points), count, first, min(first + n - 1, 65535))
    header = struct.pack("<BB5HfHHf", 2, 80, *sizes, 0, scale, 10, 1, 100.0)
    residuals = np.where(np.isnan(points[:, :1]), -1, 0)
    rows = np.concatenate([np.nan_to_num(points), residuals], axis=1).reshape(-1, n)
    frames = np.vstack([rows, analogs]).T
    body = frames.astype(int).astype("<i2") if integers else frames.astype("<f4")
    padding = bytes(-body.nbytes % 512)
    path.write_bytes(
        header.ljust(512, b"\0") + section.ljust(4096, b"\0") + body.tobytes() + padding
    )
    return path


def signals(path):
    return {signal.name: signal for signal in read_c3d(path).signals}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trial.c3d"


@pytest.mark.parametrize(
    ("name", "n_emg", "n_plates", "n_events", "start"),
    [
        ("emg_only", 8, 0, 0, 0),
        ("overground_14emg", 14, 4, 13, 2.48),
        ("overground_1080hz", 16, 3, 11, 479 / 120),
        ("overground_type4_plates", 16, 2, 0, 0),
        ("treadmill_crossovers", 12, 2, 43, 0.44),
    ],
)
@pytest.mark.filterwarnings("ignore:The unit of 'EMG1'")
def test_real_files(shared, name, n_emg, n_plates, n_events, start):
    file = shared / "data" / "gait" / f"{name}.c3d"
    raw = build_raw(read_c3d(file))
    assert raw.get_channel_types().count("emg") == n_emg
    assert len(raw.annotations) == n_events
    assert raw.first_time == pytest.approx(start)
    assert not [n for n in raw.ch_names if "Angle" in n or n.startswith("PELO")]
    plates = ezc3d.c3d(str(file), extract_forceplat_data=True)["data"]["platform"]
    assert len(plates) == n_plates
    for n, plate in enumerate(plates, 1):
        fz, *centre = raw.get_data([f"Fz{n}", f"COPx{n}", f"COPy{n}"])
        assert_allclose(np.abs(fz), np.abs(plate["force"][2]), atol=0.05)
        firm = np.abs(fz) > 400
        expected = plate["center_of_pressure"][:2, firm] / 1000
        # ezc3d leaves the unloaded plate's offsets in, up to 14 N here.
        assert_allclose(np.array(centre)[:, firm], expected, atol=0.02)
        channel = raw.info["chs"][raw.ch_names.index(f"Fz{n}")]
        assert channel["unit"] == FIFF.FIFF_UNIT_N
        assert_allclose(channel["loc"], plate["corners"].T.ravel() / 1000, atol=1e-6)


def test_real_units_events_and_gaps(shared):
    folder = shared / "data" / "gait"
    raw = build_raw(read_c3d(folder / "emg_only.c3d"))
    stored = ezc3d.c3d(str(folder / "emg_only.c3d"))["data"]["analogs"][0]
    assert_allclose(raw.get_data(), stored * 1e-3)
    recording = read_c3d(folder / "overground_1080hz.c3d")
    assert recording.events[0] == (4.525, 0, "Right Foot Strike")
    assert recording.signals[0].unit is None  # hundreds of "volts" are counts
    heel = signals(folder / "overground_type4_plates.c3d")["LHEE_z"].data
    assert np.isnan(heel).mean() == pytest.approx(0.6, abs=0.01)
    assert np.nanmax(heel) == pytest.approx(0.2458, abs=1e-4)


@pytest.mark.parametrize("kind", [1, 2, 3, 4])
def test_plate_types(path, kind):
    """A force on the surface, 100 and -50 mm along the plate's own axes."""
    force, origin = np.array([30, -60, 700.0]), np.array([3, -2, -40.0])
    wrench = np.r_[force, np.cross(origin + np.array([100, -50, 0]), force)]
    matrix = np.diag([2, 3, 4, 500, 600, 700.0]) + np.triu(np.ones((6, 6)), 1)
    values = wrench if kind == 2 else np.linalg.solve(matrix, wrench)
    if kind == 1:
        values = np.r_[force, 100, -50, 0]
    if kind == 3:
        origin = np.array([200, 120, -40.0])
        x, y = np.array([1, -1, -1, 1]) * 200, np.array([1, 1, -1, -1]) * 120
        mx, my, _ = np.cross([100, -50, -40], force)
        vertical = np.linalg.lstsq([np.ones(4), y, -x], [700, mx, my])[0]
        values = np.r_[10, 20, -25, -35, vertical]
    write(
        path,
        np.outer(values, np.arange(20) >= 10),
        FORCE_PLATFORM__USED=1,
        FORCE_PLATFORM__TYPE=[kind],
        FORCE_PLATFORM__CHANNEL=np.arange(1, values.size + 1)[:, None],
        FORCE_PLATFORM__ORIGIN=origin[:, None],
        FORCE_PLATFORM__CORNERS=CORNERS.T[..., None],
        FORCE_PLATFORM__CAL_MATRIX=matrix[..., None],
    )
    found = signals(path)
    assert list(found) == ["Fz1", "COPx1", "COPy1"]
    # The plate's x is the lab's y, and its y the lab's x.
    assert_allclose([s.data[-1] for s in found.values()], [700, 0.15, 0.4], rtol=1e-5)
    assert np.isnan(found["COPx1"].data[0])


@pytest.mark.parametrize(
    ("kind", "first", "message"),
    [(6, 1, "type 6"), (2, 4, "does not have"), (4, 1, "calibration matrix")],
)
def test_unusable_plate_is_named(path, kind, first, message):
    write(
        path,
        np.ones((6, 9)),
        FORCE_PLATFORM__USED=1,
        FORCE_PLATFORM__TYPE=[kind],
        FORCE_PLATFORM__CHANNEL=np.arange(first, first + 6)[:, None],
    )
    with pytest.warns(RuntimeWarning, match=message):
        assert list(signals(path)) == [f"A{i}" for i in range(6)]


def test_names_gaps_and_events(path):
    points = np.full((3, 3, 9), 500.0)
    points[0, :, 2], points[0, :, 4] = np.nan, 0
    write(
        path,
        np.arange(9.0),
        points,
        first=6001,
        POINT__LABELS=["Jane Roe:LHEE", "Jane Roe:LKnee", "*2"],
        POINT__ANGLES=["Jane Roe:LKnee"],
        ANALOG__LABELS=["Jane Roe:Soléaire"],
        ANALOG__UNITS=["µV"],
        SUBJECTS__NAMES=["Jane Roe"],
        EVENT__USED=2,
        EVENT__TIMES=np.array([[1, 1], [0.02, 0.05]]),
        EVENT__LABELS=["Foot Off", "Beep"],
        EVENT__CONTEXTS=["Left", "General"],
    )
    raw = build_raw(read_c3d(path), emg="Sol*")
    assert raw.ch_names == ["Soléaire", "LHEE_x", "LHEE_y", "LHEE_z"]
    assert_allclose(raw.get_data()[0], np.arange(9) * 1e-6)
    assert_allclose(raw.get_data()[1, :5], [0.5, 0.5, np.nan, 0.5, np.nan])
    assert list(raw.annotations.description) == ["Left Foot Off", "Beep"]
    assert_allclose(raw.annotations.onset - raw.first_time, [0.02, 0.05], atol=1e-6)


@pytest.mark.parametrize(
    ("form", "offset"), [("SIGNED", -9), ("UNSIGNED", 32768), ("UNSIGNED", 32800)]
)
def test_integer_offsets(path, form, offset):
    counts = np.array([-300, -1, 0, 1, 300])
    options = {"ANALOG__OFFSET": [offset], "ANALOG__SCALE": [0.5]}
    write(path, counts + offset, integers=True, ANALOG__FORMAT=form, **options)
    assert_allclose(signals(path)["A0"].data, counts / 2)


@pytest.mark.parametrize(("first", "n"), [(1, 40_000), (1, 70_001), (65_000, 1001)])
def test_long_trials(path, first, n):
    write(
        path,
        np.arange(n),
        first=first,
        TRIAL__ACTUAL_START_FIELD=[first, 0],
        TRIAL__ACTUAL_END_FIELD=divmod(first + n - 1, 65536)[::-1],
    )
    signal = signals(path)["A0"]
    assert_allclose(signal.data, np.arange(n))
    assert signal.start == pytest.approx((first - 1) / 100)


@pytest.mark.parametrize("size", [0, 1, 300, 600, 5000, 100_000, 400_000])
def test_cut_off(shared, path, size):
    whole = (shared / "data/gait/overground_type4_plates.c3d").read_bytes()
    path.write_bytes(whole[:size])
    with pytest.raises(InputError, match="trial.c3d.*(empty|cut off|does not begin)"):
        read_c3d(path)


@pytest.mark.parametrize(
    "absurd",
    [
        {"POINT__USED": 30000},
        {"POINT__FRAMES": 1e12},
        {"ANALOG__USED": 30000},
        {"ANALOG__RATE": 1e7},
        {"POINT__RATE": np.nan},
    ],
)
def test_absurd_sizes(path, absurd):
    with pytest.raises(InputError, match="Cannot read"):
        read_c3d(write(path, np.arange(9), **absurd))


def test_oversized_parameter(path):
    whole = write(path, np.arange(9), X__BIG=np.zeros((1, 1, 1, 1))).read_bytes()
    path.write_bytes(whole.replace(b"\4\4\1\1\1\1", b"\4\4\xff\xff\xff\xff"))
    with pytest.raises(InputError, match="overrun"):
        read_c3d(path)


def test_contexts_give_the_side_once(tmp_path):
    path = write(
        tmp_path / "a.c3d",
        np.arange(9),
        EVENT__USED=3,
        EVENT__TIMES=np.array([[0, 0, 0], [0.01, 0.02, 0.03]]),
        EVENT__LABELS=["Foot Off", "RHS", "Foot Off"],
        EVENT__CONTEXTS=["L", "Right", "Rear"],
    )
    labels = [label for _, _, label in read_c3d(path).events]
    assert labels == ["Left Foot Off", "RHS", "Foot Off"]
