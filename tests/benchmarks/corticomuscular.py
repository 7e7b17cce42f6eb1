"""Time 64 EEG x 8 EMG channels, 10 minutes at 2 kHz, from Raw to corrected maps.

Run: python tests/benchmarks/corticomuscular.py [walking | hold] [maps | analyze]
The target for the maps is 30 s and 3 GB, the recording included. "analyze" times the
whole protocol, which has no target.
"""

import resource
import sys
import time

import mne

import mne_emgcoh as ec

MUSCLES = ("TA", "MG", "SL", "PL", "RF", "VL", "BF", "ST")
BANDS = {"alpha": (8, 12), "beta": (15, 35), "gamma": (36, 45)}


def maps(raw, task):
    if task == "walking":
        epochs, detrend = ec.gait_epochs(ec.preprocess_emg(raw), "right"), "envelope"
    else:
        epochs, detrend = ec.fixed_epochs(ec.preprocess_emg(raw), duration=1.0), "mean"
    spectra = ec.compute_spectra(epochs, detrend=detrend, fmax=100)
    return ec.scalp_map(spectra, bands=BANDS, seed=0)


def analyze(raw, task):
    side = "right" if task == "walking" else None
    return ec.analyze(raw, "corticomuscular", side=side).tables["scalp"]


def main(task="walking", what="maps"):
    mne.set_log_level("warning")
    options = {"muscles": MUSCLES, "eeg": 64, "seed": 0}
    if task == "walking":
        raw = ec.simulate_walking(545, artifact=1.0, force=False, **options)
    else:
        raw = ec.simulate_hold(600, **options)
    wall, cpu = time.perf_counter(), time.process_time()
    table = {"maps": maps, "analyze": analyze}[what](raw, task)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    top = table.loc[table["mean"].idxmax()]
    print(f"{task}, {raw.times[-1]:.0f} s: peak at {top['channel']}, p = {top['p']}")
    print(f"{wall:.1f} s elapsed, {cpu:.1f} s of CPU, {peak:.2f} GB at most")
    slow = what == "maps" and (wall > 30 or peak > 3)
    return int(slow or top["channel"] != "Cz")


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
