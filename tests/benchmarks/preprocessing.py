"""Print the figures quoted in the manual's preprocessing and simulation pages."""

import runpy
import time
import timeit
from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
from scipy import signal

import mne_emgcoh as ec

TESTS = Path(__file__).parent.parent
SOS = signal.butter(4, [10, 500], "bandpass", fs=2000, output="sos")
mains, sim = (
    SimpleNamespace(**runpy.run_path(str(TESTS / name)))
    for name in (
        "preprocessing/test_line_noise.py",
        "simulation/test_simulated_recordings.py",
    )
)


def speed():
    raw = ec.simulate_hold(180, muscles=list("abcdefgh"), seed=0)
    x = raw.get_data()
    for name, call in {
        "sosfiltfilt": lambda: signal.sosfiltfilt(SOS, x),
        "preprocess_emg": lambda: ec.preprocess_emg(raw, n_jobs=1),
        "simulate_walking": ec.simulate_walking,
    }.items():
        seconds = min(timeit.repeat(call, timer=time.process_time, number=1))
        print(f"{name}: {seconds:.3f} s of CPU")


def edges():
    x = mains.steady(180, 2000)[0] + 1e4
    cut, whole = x.reshape(-1, 4000), signal.sosfiltfilt(SOS, x).reshape(-1, 4000)
    ours = ec.preprocess_emg(mains.make(cut, 2000), rectify=None).get_data()
    for name, out in {"ours": ours, "scipy": signal.sosfiltfilt(SOS, cut)}.items():
        error = (out - whole)[1:-1] ** 2
        parts = np.split(error + error[:, ::-1], [20, 100, 200, 400], axis=1)[:-1]
        print(f"edge error, {name}:", [f"{np.sqrt(p.mean() / 2):.1%}" for p in parts])


def hum():
    walking = ec.simulate_walking(55, force=False, seed=0).get_data()
    for name, x in {"walking": walking, "hold": mains.steady(60, 2000)}.items():
        x = x / x.std(axis=1, keepdims=True)
        for method in ("average", "notch"):
            for size in (10**-0.5, 1, 10**0.5):
                raw = mains.make(x + size * mains.hum(x.shape[1], 2000, 60), 2000)
                error = ec.remove_line_noise(raw, method=method).get_data() - x
                print(f"{name} {method} {size:.1f}: {mains.below(error / size):.1f} dB")
    print(f"false coherence after removal: {mains.false_coherence(400):.1%}")


def recovery():
    rows, drive = [], ec.Drive(delay=0.01)
    for seed in range(30):
        walk = ec.simulate_walking(muscles=("TAp", "TAd"), drive=drive, seed=seed)
        hold = ec.simulate_hold(120, drive=drive, eeg=["Cz"], sfreq=1000, seed=seed)
        w, h = sim.transform(walk, (0, 100)), sim.transform(hold)
        default = ec.simulate_walking(seed=seed)
        cases = [(w,), (h,), (h, 2, 0)]
        delays = [1000 * sim.slope(*case) for case in cases]
        cases += [(sim.transform(default, p),) for p in [(60, 100), (0, 100)]]
        null = ec.simulate_walking(drive=None, seed=seed)
        false = sim.coherence(sim.transform(null, (0, 100))) > 1 - 0.05 ** (1 / 99)
        levels = [sim.coherence(*case)[sim.BETA].mean() for case in cases]
        rows.append([*delays, *levels, false[8:13].mean(), false[15:36].mean()])
    print("delays, coherences, false positives:", np.mean(rows, axis=0).round(3))
    print("their SDs:", np.std(rows, axis=0).round(3))


if __name__ == "__main__":
    mne.set_log_level("warning")
    for measure in speed, edges, hum, recovery:
        measure()
