"""Memory, parallel speed and predictions of simulated studies.

Run ``python tests/benchmarks/study.py [memory] [speed] [predictions]``.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mne
import pandas as pd

import mne_emgcoh as ec

VARIANTS = ["asseldonk2014-nr", "asseldonk2014-hp10-r", "asseldonk2014-hp100-r"]


def simulate(folder, n_subjects, **options):
    return ec.simulate_study(folder, n_subjects=n_subjects, force=False, **options)


def in_new_process(folder, table, n_jobs, protocols):
    """Give seconds, CPU seconds and peak MB of a run; starting workers counts."""
    table.to_csv(folder / "run.csv", index=False)
    command = [sys.executable, __file__, "--run", folder / "run.csv", str(n_jobs)]
    single = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    printed = subprocess.check_output([*command, *protocols], env=single)
    return [float(number) for number in printed.split()]


def run(manifest, n_jobs, *protocols):
    run_study = ec.run_study  # its imports are not timed
    start, cpu = time.perf_counter(), time.process_time()
    study = run_study(manifest, list(protocols), n_jobs=int(n_jobs))
    if len(study.failures):
        sys.exit(study.failures["reason"][0])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(time.perf_counter() - start, time.process_time() - cpu, peak)
    if int(n_jobs) > 1:  # again, now that the workers have made their imports
        start = time.perf_counter()
        run_study(manifest, list(protocols), n_jobs=int(n_jobs))
        print(time.perf_counter() - start)


def memory(folder):
    table = simulate(folder, 100, n_sessions=3, seed=0)
    for n in (30, 300):
        _, cpu, peak = in_new_process(folder, table[:n], 1, ["asseldonk2014"])
        print(f"{n} recordings: peak {peak:.0f} MB, {cpu:.1f} s of CPU")


def speed(folder):
    table = simulate(folder, 10, n_sessions=3, conditions=["slow", "normal"], seed=0)
    one, two = (in_new_process(folder, table, n, VARIANTS) for n in (1, 2))
    print(
        f"60 recordings, 3 variants: {one[0]:.1f} s on one worker, {two[0]:.1f} s on "
        f"two ({one[0] / two[0]:.2f} times). CPU of the main process: {one[1]:.1f} s "
        f"and {two[1]:.1f} s. With the two already started: {two[3]:.1f} s "
        f"({one[0] / two[3]:.2f} times)."
    )


def predictions(folder):
    """Predict from each visit's first 60 strides what all its 240 give."""
    protocol = ec.get_protocol("asseldonk2014").replace(name="all", n_segments=None)
    drive = ec.Drive(strength=ec.Drive().strength / 2)
    options = {"n_strides": 240, "sfreq": 1000, "drive": drive, "seed": 0}
    table = simulate(folder, 60, **options)
    short, whole = (ec.run_study(table, protocol, equalize=n) for n in (60, 240))
    rows = [
        short.tables["reliability"],
        short.tables["predictions"].query("n_segments == 240 and n_visits == 1"),
        whole.tables["reliability"],
    ]
    found = pd.concat(rows, keys=["seen", "predicted", "seen"])
    columns = ["n_segments", "mean", "icc", "icc_low", "icc_high", "srd"]
    found = found.query("value == 'mean_debiased'")
    print(found[[*columns, "srd_low", "srd_high"]].round(3).to_string())


if __name__ == "__main__":
    mne.set_log_level("error")
    if sys.argv[1:2] == ["--run"]:
        run(*sys.argv[2:])
    else:
        for name in sys.argv[1:] or ("memory", "speed", "predictions"):
            with tempfile.TemporaryDirectory() as scratch:
                globals()[name](Path(scratch))
