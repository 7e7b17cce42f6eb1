"""Latency, memory and accuracy of StreamingCoherence; the figures of doc/feedback.rst.

Run: python tests/benchmarks/streaming.py [latency] [memory] [chance] [causal]
"""

import os
import sys
import time
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import psutil

import mne_emgcoh as ec

MUSCLES = ("MG", "LG", "SOL", "TA", "VL", "VM", "RF", "BF")
MODES = {"bursts": {}, "strides": {"trigger": "Fz2"}, "windows": {}}
CHUNK = 24  # 10 ms
DATA = Path(os.environ.get("MNE_EMGCOH_TEST_DATA", "../shared"))


def eight_muscles():
    raw = ec.simulate_walking(100, muscles=MUSCLES, sfreq=2400, mains=60, seed=0)
    return raw.info, raw.get_data()


def chunks(data, seconds):
    for start in range(0, round(seconds * 2400), CHUNK):
        at = start % (data.shape[1] // CHUNK * CHUNK)
        yield data[:, at : at + CHUNK]


def latency():
    """Time each push that brings a segment's last needed sample."""
    info, data = eight_muscles()
    for mode, options in MODES.items():
        for pairs in ([("MG", "LG")], None):
            stream = ec.StreamingCoherence(info, pairs, mode=mode, **options)
            times = []
            for chunk in chunks(data, 600):
                wall, cpu = time.perf_counter(), time.thread_time()
                if stream.push(chunk):
                    times.append([time.perf_counter() - wall, time.thread_time() - cpu])
            (wall, cpu), (wall99, cpu99) = 1e3 * np.quantile(times, [0.5, 0.99], axis=0)
            print(
                f"{mode}, {len(stream.pairs)} pairs, {len(times)} values: median and "
                f"99th percentile {wall:.2f}, {wall99:.2f} ms (target 5); CPU "
                f"{cpu:.2f}, {cpu99:.2f} ms"
            )


def memory():
    """Follow the resident memory over an hour of signal."""
    info, data = eight_muscles()
    stream, sizes = ec.StreamingCoherence(info), []
    began = time.process_time()
    for _ in range(12):
        for chunk in chunks(data, 300):
            stream.push(chunk)
        sizes.append(psutil.Process().memory_info().rss / 1e6)
    print(f"MB after every 5 minutes: {np.round(sizes, 1)}")
    print(f"{stream}; {time.process_time() - began:.0f} s of CPU")


def chance():
    """Count false alarms between independent simulated muscles."""
    walk = ec.simulate_walking(400, muscles=MUSCLES[:3], drive=None, seed=1)
    hold = ec.simulate_hold(400, muscles=MUSCLES[:3], drive=None, seed=1)
    for mode, options in MODES.items():
        raw = hold if mode == "windows" else walk
        # 50 Hz drifting by 0.1 Hz either way each minute, with harmonics up to 7.
        freq = 50 + 0.1 * np.sin(2 * np.pi * raw.times / 60)
        phase = 2 * np.pi * np.cumsum(freq) / raw.info["sfreq"]
        hum = sum(np.sin(h * phase + h) / h for h in (1, 2, 3, 5, 7))
        hum *= raw.get_data("MG").std() / hum.std()
        for gain, mains in [(0, "auto"), (1, None), (1, "auto"), (10, "auto")]:
            data = raw.get_data()
            data[:3] += gain * hum
            stream = ec.StreamingCoherence(raw.info, mode=mode, mains=mains, **options)
            values = pd.DataFrame(stream.push(data), columns=_FIELDS)
            print(
                f"{mode}, hum x {gain}, mains={mains}: {len(values)} values, mean "
                f"{values.coherence.mean():.3f}, over the limit "
                f"{(values.coherence > stream.chance_limit).mean():.0%}, p <= 0.05 "
                f"{(values.p_value <= 0.05).mean():.0%}"
            )


def causal():
    """Compare with the offline steps of Comaduran Marquez et al."""
    recordings = {
        "simulated": ec.simulate_walking(
            100, muscles=("MG", "LG"), crosstalk=0.3, mains=50, seed=0
        )
    }
    if (path := DATA / "data/gait/treadmill_walk.csv").exists():
        recordings["treadmill"] = ec.read_raw(path).pick(["MG", "TA"])
    for name, raw in recordings.items():
        values = ec.StreamingCoherence(raw.info).push(raw.get_data())
        clean = ec.mark_bursts(ec.remove_line_noise(raw), "MG")
        peaks = clean.annotations.onset[clean.annotations.description == "burst"]
        length, rows = values[0].durations[0], []
        for value in values:
            centres = np.array(value.onsets) + length / 2
            nearest = peaks[np.abs(peaks - centres[:, None]).argmin(axis=1)]
            same = _offline(clean, value.onsets, length)
            own = _offline(clean, nearest - length / 2, length)
            late = value.time - value.onsets[-1] - length
            shift = centres[-1] - nearest[-1]
            rows.append([value.coherence - same, value.coherence - own, shift, late])
        columns = ["same segments", "offline bursts", "peak shift", "delay"]
        mean = np.mean([value.coherence for value in values])
        print(f"{name}: {len(values) + 9} of {peaks.size} bursts, mean {mean:.3f}")
        table = pd.DataFrame(rows, columns=columns)
        print(table.agg(["mean", "std", "min", "max"]).round(4))
        # Segments too short to wait for show the detector's own delay.
        quick = ec.StreamingCoherence(raw.info, duration=0.2, k=2).push(raw.get_data())
        ahead = [value.time - value.onsets[-1] - 0.1 for value in quick]
        print(f"look-ahead, median and most: {np.quantile(ahead, [0.5, 1]).round(2)} s")


def _offline(raw, onsets, length):
    epochs = ec.segment_epochs(raw, onsets, [length] * len(onsets))
    spectra = ec.compute_spectra(epochs, taper="boxcar", fmax=250)
    return ec.band_summary(ec.coherence(spectra), {"all": (10, 200)})["mean"].item()


_FIELDS = ["time", "seed", "target", "coherence", "p_value", "onsets", "durations"]

if __name__ == "__main__":
    mne.set_log_level("error")
    parts = {part.__name__: part for part in (latency, memory, chance, causal)}
    for part in sys.argv[1:] or parts:
        parts[part]()
