"""Lost samples, pauses and clocks in binary files."""

import struct

import edfio
import mne
import neo
import numpy as np
import pytest
import quantities as pq
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import mne_emgcoh as ec
from mne_emgcoh._annotations import joins
from mne_emgcoh._logging import collect_warnings
from mne_emgcoh.io.binary._spike2 import read_spike2
from mne_emgcoh.io.core._stamps import stretches

KINDS = ["exact", "rounded", "jittered", "chunked", "dated back", "stalled"]


def read(path):
    with collect_warnings(quiet=True) as notes:
        return ec.read_raw(path), " ".join(notes)


def stamps_of(kind):
    rng, index = np.random.default_rng(0), np.arange(30_000)
    times = 100 + index / 500.1
    last = index // 20 * 20 + 19
    arrival = times[last] + rng.exponential(0.002, index.size)[last]
    stalled = times + rng.exponential(3e-4, index.size)
    stalled[5000:5150], stalled[20_000:20_700] = times[5150], times[20_700]
    return {
        "exact": times,
        "rounded": times.round(3),
        "jittered": times + rng.normal(0, 0.003, index.size),
        "chunked": arrival,
        "dated back": arrival - (last - index) / 500,
        "stalled": stalled,
    }[kind]


@pytest.mark.parametrize("kind", KINDS)
def test_late_stamps_are_no_loss(kind):
    (whole,) = stretches(stamps_of(kind), 500)
    assert_array_equal(whole.places, np.arange(30_000))
    assert whole.sfreq == pytest.approx(500.1, abs=0.01)
    assert whole.stray < 0.003


@pytest.mark.parametrize("kind", KINDS)
def test_lost_samples_are_counted_and_placed(kind):
    kept = np.r_[:9000, 9009:15_000, 15_200:30_000]
    (whole,) = stretches(stamps_of(kind)[kept], 500)
    assert whole.places[-1] == 29_999
    assert (whole.places != kept).sum() < 40


def test_chunks_longer_than_a_pause():
    (whole,) = stretches((np.arange(20_000) // 1000 + 1) * 2.0, 500)
    assert (whole.places[-1], whole.sfreq) == (19_999, pytest.approx(500))


def write_edf(path, force_rate=200, force=("Load", "N")):
    signals = [
        edfio.EdfSignal(np.arange(800.0), 200, label="TA", physical_dimension="uV"),
        edfio.EdfSignal(
            np.repeat([0.0, 5.0], 2 * force_rate),
            force_rate,
            label=force[0],
            physical_dimension=force[1],
        ),
    ]
    notes = [edfio.EdfAnnotation(t, d, "go") for t, d in ((0.5, None), (3.25, 0.5))]
    edfio.Edf(signals, annotations=notes).write(path)
    return path


@pytest.mark.parametrize("force_rate", [200, 20])
def test_discontinuous_edf(tmp_path, force_rate):
    path = write_edf(tmp_path / "a.edf", force_rate)
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for old, new in (
        (b"+2\x14", b"+7\x14"),
        (b"+3\x14", b"+8\x14"),
        (b"+3.2", b"+8.2"),
    ):
        content = content.replace(old, new)
    path.write_bytes(content)
    raw, notes = read(path)
    assert "1 pause" in notes
    assert "outside" not in notes
    assert list(joins(raw)) == [400]
    marks = raw.annotations[raw.annotations.description == "go"]
    assert_allclose([marks.onset, marks.duration], [[0.5, 3.25], [0, 0.5]])
    assert_allclose(raw.get_data("TA")[0] * 1e6, np.arange(800), atol=0.02)


@pytest.mark.parametrize("force", [("Load", "N"), ("Fz", "N"), ("AUX1", "V")])
def test_slow_force_in_an_edf_does_not_ring(tmp_path, force):
    values = ec.read_raw(write_edf(tmp_path / "a.edf", 20, force)).get_data([1])
    assert_allclose([values.min(), values.max()], [0, 5], atol=1e-3)


def test_edf_without_a_rate(tmp_path):
    content = (path := write_edf(tmp_path / "a.edf")).read_bytes()
    path.write_bytes(content[:244] + b"0       " + content[252:])
    with pytest.raises(ec.InputError, match="rate is unknown"):
        ec.read_raw(path)


def test_edf_trigger_in_microvolts_keeps_its_codes(tmp_path):
    raw = ec.read_raw(write_edf(tmp_path / "a.edf", force=("Trigger", "uV")))
    assert_array_equal(mne.find_events(raw), [[400, 0, 5]])


def write_set(path, events=(), trials=1):
    fields = [(name, object) for name in ("type", "latency", "duration")]
    content = {"data": np.random.default_rng(0).normal(size=(2, 2000)), "srate": 500.0}
    content |= {"nbchan": 2, "pnts": 2000, "trials": trials, "xmin": 0.0}
    content["chanlocs"] = np.array([("Cz",), ("EMG1",)], dtype=[("labels", object)])
    content["event"] = np.array(list(events), fields) if events else []
    savemat(path, {"EEG": content}, appendmat=False)
    return path


def test_eeglab_boundaries(tmp_path):
    events = [("boundary", 751.5, 300.0), ("go", 901.0, 0.0), ("boundary", 1500.5, 9.0)]
    raw, notes = read(write_set(tmp_path / "a.set", events))
    assert list(joins(raw)) == [751, 1500]
    assert "2 pause" in notes
    assert len(ec.fixed_epochs(raw, duration=1.0)) == 3
    raw.save(tmp_path / "a_raw.fif")
    again, notes = read(tmp_path / "a_raw.fif")
    assert (len(again.annotations), notes) == (len(raw.annotations), "")


def write_brainvision(folder, more="DataOrientation=MULTIPLEXED"):
    np.arange(4000, dtype="<i2").tofile(folder / "a.eeg")
    (folder / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0\nMk2=New Segment,,778,1,0\n"
    )
    (folder / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        "DataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\nNumberOfChannels=2\n"
        f"{more}\nSamplingInterval=1000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\nCh1=Cz,,1,uV\nCh2=EMG1,,1,uV\n"
    )
    return folder / "a.vhdr"


def test_brainvision_segments(tmp_path):
    assert list(joins(read(write_brainvision(tmp_path))[0])) == [777]
    path = write_brainvision(tmp_path, "DataOrientation=VECTORIZED\nDataPoints=2500")
    with pytest.raises(ec.InputError, match="cut off"):
        ec.read_raw(path)


def test_intact_files_are_not_called_damaged(tmp_path):
    header = write_brainvision(tmp_path)
    (tmp_path / "a.eeg").unlink()
    info = mne.create_info(["Cz"], 100, "eeg")
    mne.EpochsArray(np.ones((2, 1, 50)), info).save(tmp_path / "a-epo.fif")
    for path, cause in [
        (header, r"missing.*a\.eeg"),
        (write_set(tmp_path / "b.set", trials=2), "read_epochs_eeglab"),
        (tmp_path / "a-epo.fif", "holds epochs"),
    ]:
        with pytest.raises(ec.InputError, match=cause) as caught:
            ec.read_raw(path)
        assert "damaged" not in str(caught.value).replace(str(tmp_path), "")


def test_spike2_equals_neo_on_a_real_file(shared):
    path = shared / "data/formats/spike2_smr/tremor_kinetic.smr"
    block = neo.io.Spike2IO(str(path), try_signal_grouping=False).read_block()
    theirs = block.segments[0].analogsignals
    for ours, analog in zip(read_spike2(path).signals, theirs, strict=True):
        assert ours.start == pytest.approx(float(analog.t_start))
        assert ours.sfreq == pytest.approx(float(analog.sampling_rate))
        assert_allclose(
            ours.data, analog.magnitude[:, 0], atol=1e-6 * np.ptp(ours.data)
        )


@pytest.mark.parametrize("version", [6, 9])
def test_spike2_channels_that_pause_differently(tmp_path, version):
    """Each sample holds its own time in milliseconds."""
    channels = {
        (b"TA", b"uV"): [(0, 100), (100, 300), (500, 700)],
        (b"SOL", b"uV"): [(0, 100), (150, 300), (520, 700)],
        (b"Force", b"N"): [(0, 700)],
    }
    head = struct.pack("<h10s8xhh6xh12xd", version, b"(C) CED 87", 100, 1, 3, 1e-6)
    head, body, stride = head.ljust(512, b"\0"), b"", 512 if version == 9 else 1
    for (title, unit), spans in channels.items():
        first = (1024 + len(body)) // stride
        for start, stop in spans:
            following = -1 if stop == 700 else (1024 + len(body) + 2048) // stride
            ticks = start * 10, (stop - 1) * 10
            block = struct.pack("<4i2h", -1, following, *ticks, 0, stop - start)
            block += np.arange(start, stop, dtype="<i2").tobytes()
            body += block.ljust(2048, b"\0")
        head += struct.pack("<6xi4xh86xi2x10p4xBx", first, len(spans), 10, title, 1)
        head += struct.pack("<ff6ph", 6553.6, 0, unit, 1)
    (tmp_path / "a.smr").write_bytes(head.ljust(1024, b"\0") + body)
    raw, notes = read(tmp_path / "a.smr")
    times = np.r_[0:300, 500:700].astype(float)
    paused = ((times >= 100) & (times < 150)) | ((times >= 500) & (times < 520))
    expected = [times * 1e-6, np.where(paused, np.nan, times) * 1e-6, times]
    assert_allclose(raw.get_data(), expected, rtol=1e-6)
    assert list(joins(raw)) == [300]
    assert "'SOL' paused" in notes


def from_neo(start=0.0, unit=pq.mV):
    segment = neo.Segment()
    timing = {"sampling_rate": 1 * pq.kHz, "t_start": start * pq.s}
    segment.analogsignals.append(
        neo.AnalogSignal(np.ones((5000, 1)), unit, name="TA", **timing)
    )
    return ec.from_neo(segment)


@pytest.mark.parametrize(
    ("unit", "value"), [(pq.kV, 1e3), (pq.pA, 1e-12), (pq.CompoundUnit("0.1*mV"), 1e-4)]
)
def test_neo_multiples_of_a_unit(unit, value):
    assert_allclose(from_neo(unit=unit).get_data("emg"), value)


def discharges(raw, units):
    return list(np.flatnonzero(ec.add_motor_units(raw, {"u": units}).get_data("u")))


@pytest.mark.parametrize("start", [0.0, 2.0004, -1.5, 1e7])
def test_spike_trains_are_on_the_clock_of_the_file(start):
    raw, (first, *times, last) = from_neo(start), start + np.array([0, 1, 3, 5])
    train = neo.SpikeTrain(times, last, units="s", t_start=first).rescale("ms")
    assert discharges(raw, train) == [1000, 3000]
    assert discharges(raw, [train[:1], train[1:]]) == [1000, 3000]
    with pytest.warns(RuntimeWarning, match="1 discharge.* left out"):
        assert discharges(raw.crop(2), train) == [1000]


def test_quantities_and_doubtful_clocks():
    raw, later = from_neo(), from_neo(2.0)
    for times in ([2, 4] * pq.ms, [2 * pq.ms, 0.004 * pq.s], [[2], [4]] * pq.ms):
        assert discharges(raw, times) == [2, 4]
    with pytest.raises(ec.InputError, match="unit of time"):
        discharges(raw, [1, 2] * pq.mV)
    for times in ([3] * pq.s, neo.SpikeTrain([3], 5, units="s")):
        with pytest.warns(RuntimeWarning, match="counted from the first sample"):
            assert discharges(later, times) == [3000]
    with pytest.raises(ec.InputError, match="no discharge within"):
        discharges(later, neo.SpikeTrain([30], 50, units="s"))


def test_brainvision_as_mne_exports_it(tmp_path):
    header = write_brainvision(tmp_path)
    (tmp_path / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=New Segment,,301,1,0\nMk2=Comment,EDGE boundary,778,1,0\n"
        "Mk3=Comment,BAD_artefact,1001,200,0\n"
    )
    raw = read(header)[0]
    assert {300, 777} <= {*joins(raw)}
    assert raw.get_data(reject_by_annotation="omit").shape[1] == 1800
