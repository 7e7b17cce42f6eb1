"""Time and memory of read_raw on a large simulated CSV, beside pandas' C parser.

Run: python tests/benchmarks/read_csv.py [megabytes] [channels]
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

REPEATS = 3


def write(path, megabytes, n_channels):
    noise = np.random.default_rng(0).normal(0, 0.2, (5000, n_channels))
    rows = [",".join(f"{value:.6f}" for value in row) for row in noise]
    with path.open("w") as file:
        file.write("time (s)," + ",".join(f"EMG{i} (mV)" for i in range(n_channels)))
        file.write("\n")
        count = 0
        while file.tell() < megabytes * 1e6:
            file.writelines(f"{i / 2000:.4f},{r}\n" for i, r in enumerate(rows, count))
            count += len(rows)
    return count


def measure(reader, path):
    """Read once in this fresh process, after a small file has loaded every module."""
    import mne_emgcoh as ec

    def serial(file):
        with file.open("rb") as opened:  # pandas uses threads only on a path
            return pd.read_csv(opened)

    read = {"read_raw": ec.read_raw, "pandas": pd.read_csv, "serial": serial}[reader]
    read(path.with_name("small.csv"))
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    wall, cpu = time.perf_counter(), time.process_time()
    read(path)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    print(json.dumps([wall, cpu, grown * (1 if sys.platform == "darwin" else 1024)]))


def main(megabytes=300, n_channels=16):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "large.csv"
        write(path.with_name("small.csv"), 0.01, n_channels)
        array = write(path, megabytes, n_channels) * n_channels * 8
        runs = {"pandas": [], "serial": [], "read_raw": []}
        for reader in list(runs) * REPEATS:
            command = [sys.executable, __file__, "--measure", reader, str(path)]
            runs[reader].append(json.loads(subprocess.check_output(command)))
    best = {reader: np.min(values, axis=0) for reader, values in runs.items()}
    for reader, (wall, cpu, peak) in best.items():
        print(
            f"{reader:9}{wall:6.2f} s, CPU {cpu:5.2f} s, {peak / array:.2f} x the array"
        )
    ratio, cpu_ratio, _ = best["read_raw"] / best["pandas"]
    print(f"{ratio:.2f} x pandas ({cpu_ratio:.2f} in CPU); array {array / 1e6:.0f} MB")
    return int(ratio > 1.5 or best["read_raw"][2] > 3 * array)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(sys.argv[2], Path(sys.argv[3]))
    else:
        sys.exit(main(*map(int, sys.argv[1:])))
