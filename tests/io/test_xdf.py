import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_emgcoh as ec


def write_xdf(path, *streams, latency=None):
    def chunk(tag, number, body):
        return struct.pack("<BIHI", 4, len(body) + 6, tag, number) + body

    out = b"XDF:"
    for number, (name, kind, rate, times, values) in enumerate(streams, 1):
        text = isinstance(values[0], bytes)
        header = (
            f"<info><name>{kind}</name><type>{kind}</type><channel_count>1"
            f"</channel_count><nominal_srate>{rate}</nominal_srate><channel_format>"
            f"{'string' if text else 'double64'}</channel_format><desc><channels>"
            f"<channel><label>{name}</label><unit>microvolts</unit></channel>"
            f"</channels><synchronization><offset_mean>{(latency or {}).get(name, 0)}"
            "</offset_mean></synchronization></desc></info>"
        )
        rows = b"".join(
            struct.pack("<Bd", 8, t)
            + (bytes([1, len(v)]) + v if text else struct.pack("<d", v))
            for t, v in zip(times, values, strict=True)
        )
        out += chunk(2, number, header.encode())
        out += chunk(3, number, struct.pack("<BI", 4, len(times)) + rows)
        out += chunk(4, number, struct.pack("<dd", times[0], 0))
        footer = f"<info><sample_count>{len(times)}</sample_count></info>"
        out += chunk(6, number, footer.encode())
    path.write_bytes(out)
    return path


def wave(times):
    return np.sin(2 * np.pi * 23 * times)


def test_streams_meet_on_the_emg_clock_across_a_pause(tmp_path):
    t_emg = 100 + np.r_[0:2000, 5000:7000] / 500.4
    t_eeg = 99.1234 + np.arange(16_000) / 999.7
    path = write_xdf(
        tmp_path / "a.xdf",
        ("Fz", "EEG", 1000, t_eeg, wave(t_eeg)),
        ("left", "EMG", 500, t_emg, wave(t_emg)),
        ("m", "Markers", 0, [t_emg[700], 106, t_emg[3000]], [b"a", b"lost", b"b"]),
        ("code", "Codes", 0, [t_emg[800]], [7.0]),
    )
    with pytest.warns(RuntimeWarning, match="1 pause|1 marker") as caught:
        raw = ec.read_raw(path)
    assert len(caught) == 2
    assert raw.get_channel_types() == ["eeg", "emg"]
    assert raw.info["sfreq"] == pytest.approx(500.4)
    assert_allclose(raw.get_data() * 1e6, [wave(t_emg)] * 2, atol=1e-3)
    notes = raw.annotations
    assert_allclose(
        (notes.onset - raw.first_time) * 500.4, [700, 800, 2000, 2000, 3000]
    )
    assert list(notes.description[[0, 1, 4]]) == ["a", "Codes/7", "b"]


def test_lost_samples_are_named_but_jitter_is_not(tmp_path):
    times = np.arange(10_000) / 500 + np.random.default_rng(0).normal(0, 0.005, 10_000)
    path = write_xdf(tmp_path / "a.xdf", ("TA", "EMG", 500, times, wave(times)))
    assert ec.read_raw(path).info["sfreq"] == pytest.approx(500, abs=0.02)
    times = np.delete(times, np.s_[5000:5050])
    with pytest.warns(RuntimeWarning, match="samples are lost"):
        ec.read_raw(write_xdf(path, ("TA", "EMG", 500, times, wave(times))))


@pytest.mark.parametrize("lossy", [0, 1])
def test_streams_stay_in_phase_after_a_loss(tmp_path, lossy):
    times = [np.arange(5000) / 500, np.arange(5000) / 500]
    times[lossy] = np.delete(times[lossy], np.s_[2000:2003])
    streams = [("TA", "EMG", 500), ("Cz", "EEG", 500)]
    streams = [(*s, t, wave(t)) for s, t in zip(streams, times, strict=True)]
    with pytest.warns(RuntimeWarning, match="3 samples are lost in 1 place"):
        data = ec.read_raw(write_xdf(tmp_path / "a.xdf", *streams)).get_data()
    expected = np.tile(wave(np.arange(5000) / 500), (2, 1))
    expected[lossy, 2000:2003] = np.nan
    assert_allclose(data * 1e6, expected, atol=1e-6)


def test_stated_latencies_are_subtracted(tmp_path):
    times = 10 + np.arange(2000) / 500
    streams = [
        ("TA", "EMG", 500, times + 0.048, wave(times)),
        ("Cz", "EEG", 500, times, wave(times)),
        ("m", "Markers", 0, [11.02], [b"go"]),
    ]
    path = write_xdf(tmp_path / "a.xdf", *streams, latency={"TA": 0.048, "m": 0.02})
    raw = ec.read_raw(path)
    assert_allclose(raw.get_data() * 1e6, [wave(times)] * 2, atol=1e-6)
    assert_allclose(raw.annotations.onset, [11])
    with pytest.warns(RuntimeWarning, match="48 ms is corrected already"):
        ec.read_raw(path, emg_delay=0.048)
    with pytest.warns(RuntimeWarning, match="latency of '48'"):
        ec.read_raw(write_xdf(path, *streams, latency={"TA": 48}))


def test_streams_are_held_against_header_and_footer(tmp_path):
    times = np.arange(2000) / 500
    emg, path = ("TA", "EMG", 500, times, wave(times)), tmp_path / "a.xdf"
    with pytest.warns(RuntimeWarning, match="declares 512 Hz"):
        ec.read_raw(write_xdf(path, ("TA", "EMG", 512, *emg[3:])))
    with pytest.warns(RuntimeWarning, match="another clock"):
        ec.read_raw(write_xdf(path, emg, ("Cz", "EEG", 500, times + 99, times)))
    path.write_bytes(write_xdf(path, emg).read_bytes().replace(b">2000<", b">3000<"))
    with pytest.warns(RuntimeWarning, match="should hold 3000"):
        ec.read_raw(path)


def test_markers_alone(tmp_path):
    with pytest.raises(ec.InputError, match="no regularly sampled"):
        ec.read_raw(write_xdf(tmp_path / "a.xdf", ("m", "Markers", 0, [1], [b"a"])))


def test_samples_that_were_sent_twice_are_used_once(tmp_path):
    times = np.arange(2000) / 500
    sent = times[np.r_[:1000, 980:2000]]
    streams = (
        ("TA", "EMG", 500, times, wave(times)),
        ("MG", "EMG", 500, sent, wave(sent)),
    )
    with pytest.warns(RuntimeWarning, match="20 samples twice"):
        raw = ec.read_raw(write_xdf(tmp_path / "a.xdf", *streams))
    assert_allclose(raw.get_data() * 1e6, [wave(times)] * 2, atol=1e-6)
