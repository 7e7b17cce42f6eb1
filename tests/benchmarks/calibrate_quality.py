"""Measure how often each quality flag is raised on simulated walking.

Prints the table of doc/quality.rst: ``python calibrate_quality.py [N_RECORDINGS]``.
"""

import sys
from functools import partial

import mne
import numpy as np
import pandas as pd

import mne_emgcoh as ec

PAIRS = [("TAp", "TAd"), ("GL", "SL"), ("RF", "BF"), ("TA", "MG")]
MUSCLES = [name for pair in PAIRS for name in pair]
FLAGS = ["crosstalk", "mains", "envelope", "dominated"]
SFREQ = 1000.0


def sharp(percent):
    return 0.3 + 2 * np.exp(-0.5 * ((percent - 80) / 1.0) ** 2)


RECORDINGS = {
    "no drive": {"drive": None},
    "beta drive": {},
    "strong 35-70 Hz drive": {"drive": ec.Drive(band=(35, 70), strength=0.5)},
    "gain SD 0.3": {"gain_sd": 0.3},
    "sharp burst, no drive": {
        "drive": None,
        "envelopes": dict.fromkeys(MUSCLES, sharp),
    },
}


def leak(data, rng, share):
    """Mix the two channels of each pair; one pair has reversed electrodes."""
    mixed = data + share * data[np.arange(len(data)) ^ 1]
    mixed[0] *= -1
    return mixed


def hum(data, rng, height):
    """Add mains that is slightly off 50 or 60 Hz, with its third harmonic."""
    freq = rng.choice([50, 60]) + rng.uniform(-0.1, 0.1)
    angle = 2 * np.pi * freq * np.arange(data.shape[1]) / SFREQ
    first, third = rng.uniform(-np.pi, np.pi, (2, len(data), 1)) * rng.integers(2)
    return data + height * (np.sin(angle + first) + np.sin(3 * angle + third) / 3)


def jolt(data, rng, strikes, height):
    """Add a shared movement artefact to the swing of two of the first 25 strides."""
    data, t = data.copy(), np.arange(200) / SFREQ
    for stride in rng.choice(25, 2, replace=False):
        start = int(strikes[stride + 1] * SFREQ) - 320
        wave = np.hanning(200) * np.sin(2 * np.pi * rng.uniform(11, 15) * t)
        data[:, start : start + 200] += height * wave
    return data


def cases(seed):
    rng = np.random.default_rng(seed)
    for name, settings in RECORDINGS.items():
        raw = ec.simulate_walking(
            100, muscles=MUSCLES, sfreq=SFREQ, force=False, seed=rng, **settings
        )
        yield name, raw
        if name != "beta drive":
            continue
        marks = raw.annotations
        strikes = marks.onset[marks.description == "heel_strike/right"]
        faults = {f"cross-talk {s}": partial(leak, share=s) for s in (0.05, 0.1, 0.2)}
        faults |= {f"mains {h} µV": partial(hum, height=h * 1e-6) for h in (3, 10, 50)}
        faults["two 1 mV jolts"] = partial(jolt, strikes=strikes, height=1e-3)
        for fault, add in faults.items():
            spoilt = mne.io.RawArray(add(raw.get_data(), rng), raw.info)
            yield f"+ {fault}", spoilt.set_annotations(marks)


def flags(seed):
    for case, raw in cases(seed):
        raw = ec.preprocess_emg(raw, rectify=None, n_jobs=1)
        for design, phase in enumerate([(60, 100), None]):
            epochs = ec.gait_epochs(raw, "right", phase=phase)
            for n in (25, 100):
                table = ec.quality_table(epochs[:n], PAIRS)[FLAGS]
                yield table.assign(case=case, design=design, n=n)


if __name__ == "__main__":
    mne.set_log_level("error")
    n_recordings = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    rows = pd.concat(table for seed in range(n_recordings) for table in flags(seed))
    rates = 100 * rows.groupby(["case", "design", "n"], sort=False).mean()
    cells = rates.groupby("case", sort=False).agg(
        lambda rate: " ".join(f"{value:3.0f}" for value in rate)
    )
    print(f"% of {n_recordings * len(PAIRS)} pairs: swing 25, 100; stride 25, 100")
    print(cells.to_string())
