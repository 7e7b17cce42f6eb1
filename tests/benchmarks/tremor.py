"""Error rates of the tremor outcomes on simulated EMG, as in doc/tremor.rst.

Run: python tests/benchmarks/tremor.py [REPEATS]
"""

import sys

import mne
import numpy as np
import pandas as pd
from scipy import signal

import mne_emgcoh as ec
from mne_emgcoh.stats._tremor import tremor_table

RATE = 500.0
BANDS = {"tremor": (3, 12), "fast_tremor": (12.5, 20)}


def rhythm(rng, n, freq, memory, lag=0.0):
    """Bursts whose phase wanders, so that it is forgotten after ``memory`` seconds."""
    steps = rng.normal(0, np.sqrt(2 / memory / RATE), n)
    phase = 2 * np.pi * (freq * np.arange(n) / RATE + rng.random()) + steps.cumsum()
    return [np.maximum(np.cos(phase - shift), 0) ** 2 for shift in (0, lag)]


def table(rng, seconds, freq, memory, depth, shared, lag=0.0):
    n = int(seconds * RATE)
    first, second = rhythm(rng, n, freq, memory, lag)
    if not shared:
        second = rhythm(rng, n, freq, memory)[0]
    sos = signal.butter(2, 30, "high", fs=RATE, output="sos")
    noise = signal.sosfilt(sos, rng.normal(size=(2, n)))
    data = np.abs(noise * (1 + depth * np.array([first, second])))
    info = mne.create_info(["a", "b"], RATE, "emg")
    epochs = ec.fixed_epochs(mne.io.RawArray(data, info), duration=2.0)
    spectra = ec.compute_spectra(epochs, fmax=45)
    found = tremor_table(spectra, None, BANDS)
    found["textbook"] = found["tremor_coherence"] > spectra.confidence_limit
    return found.assign(own=found["band"] == list(BANDS)[freq > 12])


def main(repeats):
    mne.set_log_level("error")
    rng, rows = np.random.default_rng(1), []
    cases = [(60, 5.2, 1, 0, False), (30, 5.2, 1, 0, False)]
    for shared in (False, True):
        cases += [(s, 5.2, m, 4, shared) for s in (30, 60) for m in (0.5, 2, 8)]
        cases += [(60, 5.2, 2, 0.4, shared), (60, 15.3, 2, 4, shared)]
    for seconds, freq, memory, depth, shared in cases:
        every = pd.concat(
            table(rng, seconds, freq, memory, depth, shared, np.pi)
            for _ in range(repeats // 5 if shared else repeats)
        )
        own, other = every[every["own"]], every[~every["own"]]
        peaks, found = own.dropna(subset="tremor_p_value"), own[own["tremor"]]
        rows.append(
            {"s": seconds, "Hz": freq, "memory": memory, "depth": depth}
            | {"shared": shared, "peak": len(peaks) / len(own)}
            | {
                "p<.05": (peaks["tremor_p_value"] < 0.05).mean(),
                "rule": own["tremor"].mean(),
            }
            | {"textbook": peaks["textbook"].mean()}
            | {"other band": other["tremor"].mean()}
            | {"error": (peaks["tremor_freq"] - freq).abs().median()}
            | {"width": peaks["tremor_width"].median()}
            | {"alternating": (found["tremor_pattern"] == "alternating").mean()}
        )
    print(pd.DataFrame(rows).round(3).to_string(index=False))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
