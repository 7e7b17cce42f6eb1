import struct

import neo
import numpy as np
import pytest
import quantities as pq
from numpy.testing import assert_allclose

import mne_emgcoh as ec


def wave(times):
    return np.sin(2 * np.pi * 180 * times)


def segment(start):
    out = neo.Segment()
    for name, lag in (("TA", 0), ("SOL", 4e-4)):
        data, t_start = wave(lag + np.arange(1000) / 1000), (start + lag) * 1e3 * pq.ms
        out.analogsignals.append(
            neo.AnalogSignal(
                data, "mV", sampling_rate=pq.kHz, t_start=t_start, name=name
            )
        )
    force, timing = np.repeat([0.0, 700.0], 50), {"t_start": start * pq.s}
    out.analogsignals.append(
        neo.AnalogSignal(force, "N", sampling_period=10 * pq.ms, name="Fz1", **timing)
    )
    out.events.append(neo.Event([start * 1e3 + 250] * pq.ms, name="cue"))
    out.epochs.append(neo.Epoch([start + 0.5] * pq.s, [100] * pq.ms, labels=["hold"]))
    return out


def test_segments_are_joined_and_channels_aligned():
    block = neo.Block()
    block.segments.extend([segment(2.0), segment(10.0003)])
    with pytest.warns(RuntimeWarning, match="1 pause"):
        raw = ec.from_neo(block)
    assert raw.get_channel_types() == ["emg", "emg", "misc"]
    assert (raw.n_times, raw.first_time) == (2000, 2)
    ta, sol, force = raw.get_data()
    assert_allclose(ta, np.tile(wave(np.arange(1000) / 1000), 2) * 1e-3, atol=1e-15)
    inner = np.r_[60:940, 1060:1940]
    assert_allclose(sol[inner], ta[inner], atol=1e-6)
    assert (force.min(), force.max()) == (0, 700)
    notes = raw.annotations
    assert_allclose(notes.onset, [2.25, 2.5, 3, 3, 3.25, 3.5])
    assert list(notes.description[:3]) == ["cue", "hold", "BAD boundary"]
    assert notes.duration[1] == pytest.approx(0.1)
    assert block.segments[0].analogsignals[0].max() > 0.9 * pq.mV


def test_options_and_errors():
    part = segment(0.0)
    assert ec.from_neo(part, emg="SOL").get_channel_types() == ["misc", "emg", "misc"]
    with pytest.raises(TypeError, match=r"neo\.Block"):
        ec.from_neo([part])
    with pytest.raises(ec.InputError, match="no analog signal"):
        ec.from_neo(neo.Block())
    block = neo.Block()
    block.segments.extend([part, segment(5.0)])
    part.analogsignals[0].name = "MG"
    with pytest.raises(ec.InputError, match="Segment 2 holds"):
        ec.from_neo(block)
    uneven = neo.IrregularlySampledSignal([0, 1] * pq.s, [1, 2] * pq.V, name="odd")
    part.irregularlysampledsignals.append(uneven)
    with pytest.warns(RuntimeWarning, match="left out: 'odd'"):
        ec.from_neo(part)


def test_spike2_events_and_pauses(tmp_path):
    samples = np.arange(100, dtype="<i2").tobytes()
    channels = [  # title, kind, blocks of (first tick, last tick, items, bytes)
        (b"TA", 1, [(0, 990, 100, samples), (5000, 5990, 100, samples)]),
        (b"Keyboard", 5, [(200, 5300, 2, struct.pack("<4i", 200, 97, 5300, 98))]),
        (b"Switch", 4, [(400, 600, 2, struct.pack("<2i", 400, 600))]),
    ]
    head = struct.pack("<h10s8shh6xh", 5, b"(C) CED 87", b"", 100, 1, 3).ljust(
        512, b"\0"
    )
    body = b""
    for title, kind, blocks in channels:
        first = 1024 + len(body)
        for start, stop, count, data in blocks:
            following = 1024 + len(body) + 20 + len(data)
            body += struct.pack("<4i2h", -1, following, start, stop, 0, count) + data
        head += struct.pack("<6xi4xh92x10p4xBx", first, len(blocks), title, kind)
        head += struct.pack("<ff6ph", 6553.6, 0, b"uV", 10)
    (tmp_path / "a.smr").write_bytes(head.ljust(1024, b"\0") + body)
    with pytest.warns(RuntimeWarning, match="1 pause"):
        raw = ec.read_raw(tmp_path / "a.smr")
    assert_allclose(raw.get_data()[0], np.tile(np.arange(100), 2) * 1e-6, rtol=1e-6)
    assert {a["description"]: round(a["onset"], 6) for a in raw.annotations} == {
        "Keyboard/a": 0.02,
        "Switch/edge1": 0.04,
        "Switch/edge2": 0.06,
        "BAD boundary": 0.1,
        "EDGE boundary": 0.1,
        "Keyboard/b": 0.13,
    }
