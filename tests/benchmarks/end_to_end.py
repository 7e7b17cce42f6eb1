"""Time whole commands, and take their peak memory, beside an earlier version.

Run ``python tests/benchmarks/end_to_end.py COMMIT [PART ...]`` on an idle Linux or
macOS machine. It takes about five minutes. COMMIT may also be a folder that holds the
earlier ``mne_emgcoh``. The recordings are simulated.

This process imports no library, because its own memory would count as that of the jobs.
"""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
N_PEOPLE, N_VISITS = 4, 2
MUSCLES = '("TAp", "TAd", "MG", "LG", "SOL", "RF", "VL", "BF")'
GRID = '["TAp", "TAd", *(f"M{i}" for i in range(62))]'
WALK = 'force=False, drive=ec.Drive(muscles=("TAp", "TAd")), seed=0'
RECORDINGS = {
    "walk": f"ec.simulate_walking(272, muscles={MUSCLES}, {WALK})",
    "long": f"ec.simulate_walking(2727, muscles={MUSCLES}[:2], {WALK})",
    "eeg": "ec.simulate_hold(300, eeg=62, seed=0)",
    "grid": f"ec.simulate_walking(272, muscles={GRID}, {WALK})",
}
OUR_FILTER = """
import mne_emgcoh as ec
ec.preprocess_emg(ec.read_raw("walk_raw.fif"), rectify=None)
"""
BARE_FILTER = """
import mne
from scipy import signal
raw = mne.io.read_raw_fif("walk_raw.fif", preload=True)
sos = signal.butter(4, (10, 500), "bandpass", fs=raw.info["sfreq"], output="sos")
signal.sosfiltfilt(sos, raw.get_data())
"""
KERNEL = """
import time, mne, numpy as np, mne_emgcoh as ec
mne.set_log_level("error")
for n_channels, detrend in ((8, "mean"), (64, "mean"), (128, "mean"), (8, "envelope")):
    data = np.random.default_rng(0).standard_normal((200, n_channels, 2048))
    epochs = mne.EpochsArray(data, mne.create_info(n_channels, 2048.0, "emg"))
    times = []
    while len(times) < 5 or sum(times[1:]) < 1.0:
        start = time.perf_counter()
        ec.coherence(ec.compute_spectra(epochs, fmax=200, detrend=detrend))
        times.append(time.perf_counter() - start)
    print(f"{n_channels} channels, detrend {detrend}:{np.median(times[1:])}")
"""


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float
    printed: str

    def __str__(self):
        return f"{self.wall:6.1f} s {self.cpu:6.1f} s CPU {self.megabytes:6.0f} MB"


class Bench:
    """Two versions side by side, each compiled as an installer would leave it."""

    def __init__(self, folder, earlier, repeats):
        self.folder, self.repeats = folder, repeats
        for version, source in (("now", ROOT), ("earlier", Path(earlier))):
            package = folder / version / "mne_emgcoh"
            if (source / package.name).is_dir():
                shutil.copytree(source / package.name, package)
            else:
                package.parent.mkdir()
                git = ["git", "-C", ROOT, "archive", earlier, package.name]
                tar = subprocess.run(git, check=True, stdout=subprocess.PIPE).stdout
                subprocess.run(["tar", "-xC", package.parent], input=tar, check=True)
            compileall.compile_dir(package, quiet=1, force=True)
        # This fills the disk's cache, and Matplotlib's list of fonts.
        self.run("now", "-c", "from mne_emgcoh import analyze, make_report")

    def run(self, version, *args):
        """Run Python in a fresh process."""
        env = os.environ | {"PYTHONPATH": str(self.folder / version)}
        with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
            start = time.perf_counter()
            job = subprocess.Popen(
                [sys.executable, *args],
                cwd=self.folder,
                env=env,
                stdout=out,
                stderr=err,
            )
            _, status, used = os.wait4(job.pid, 0)
            wall = time.perf_counter() - start
            job.returncode = os.waitstatus_to_exitcode(status)
            out.seek(0), err.seek(0)
            if job.returncode:
                sys.exit(f"{version}: {' '.join(args)} failed.\n{err.read()}")
            peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
            return Cost(wall, used.ru_utime + used.ru_stime, peak / 1e6, out.read())

    def command(self, version, *args):
        """Run a command into a new folder, so that it finds no cache."""
        out = tempfile.mkdtemp(dir=self.folder)
        cost = self.run(version, "-m", "mne_emgcoh", *args, "--out", out)
        shutil.rmtree(out)
        return cost

    def simulate(self, name):
        file = f"{name}_raw.fif"
        code = f"import mne_emgcoh as ec; {RECORDINGS[name]}.save({file!r})"
        self.run("now", "-c", code)
        return file

    def medians(self, *jobs):
        """Let the jobs take turns, so that drift hits all alike."""
        rounds = [[job() for job in jobs] for _ in range(self.repeats)]
        return [sorted(costs)[len(costs) // 2] for costs in zip(*rounds, strict=True)]


def show(job, now, other, name, field, most):
    """Print both costs, and their ratio in one field beside its target."""
    ratio = getattr(now, field) / getattr(other, field)
    verdict = "met" if ratio <= most else "MISSED"
    print(f"{job}\n  {'now':28}{now}\n  {name:28}{other}")
    cpu = f" (CPU {now.cpu / other.cpu:.2f})" if field == "wall" else ""
    print(
        f"  {field}: ratio {ratio:.2f}{cpu}, at most {most:.2f}: {verdict}", flush=True
    )


def walk(bench):
    args = ("analyze", bench.simulate("walk"), "--side", "right")
    report, tables, ours, bare = bench.medians(
        lambda: bench.command("now", *args),
        lambda: bench.command("now", *args, "--no-report"),
        lambda: bench.run("now", "-c", OUR_FILTER),
        lambda: bench.run("now", "-c", BARE_FILTER),
    )
    earlier = bench.command("earlier", *args)
    show("analyze, 8 muscles, 5 min", report, earlier, "earlier", "wall", 1 / 3)
    job = "The same with --no-report"
    show(job, tables, ours, "read_raw, preprocess_emg", "wall", 3)
    show(job, tables, bare, "MNE and SciPy alone", "wall", 3)


def peak_memory(bench, job, name, *options):
    args = ("analyze", bench.simulate(name), *options)
    now, earlier = (bench.command(version, *args) for version in ("now", "earlier"))
    show(job, now, earlier, "earlier", "megabytes", 0.5)


def long(bench):
    peak_memory(bench, "analyze, 2 muscles, 50 min", "long", "--side", "right")


def eeg(bench):
    job = "analyze, 62 EEG channels and 2 muscles, 5 min"
    peak_memory(bench, job, "eeg", "--protocol", "corticomuscular")


def grid(bench):
    peak_memory(bench, "analyze, 64 muscles, 5 min", "grid", "--side", "right")


def study(bench):
    sizes = f"n_subjects={N_PEOPLE}, n_sessions={N_VISITS}, muscles={MUSCLES}"
    code = f"import mne_emgcoh as ec; ec.simulate_study('study', {sizes}, {WALK})"
    bench.run("now", "-c", code)
    count, costs = N_PEOPLE * N_VISITS, []
    for version in ("now", "earlier"):
        cost = bench.command(version, "study", "study/study.csv", "--protocol", "gait")
        costs.append(cost._replace(wall=cost.wall / count, cpu=cost.cpu / count))
    job = f"A gait study, for each of {count} recordings of 8 muscles"
    show(job, *costs, "earlier", "wall", 0.5)


def kernel(bench):
    now, earlier = (
        dict(
            line.split(":") for line in bench.run(v, "-c", KERNEL).printed.splitlines()
        )
        for v in ("now", "earlier")
    )
    print("The kernel, whose ratios to its peers are in speed.py")
    for name in now:
        ours, before = float(now[name]), float(earlier[name])
        figures = f"{1e3 * ours:5.0f} ms, earlier {1e3 * before:5.0f} ms"
        print(f"  {name:32}{figures}, ratio {ours / before:.2f}", flush=True)


PARTS = {part.__name__: part for part in (walk, long, eeg, study, kernel, grid)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", metavar="COMMIT")
    parser.add_argument(
        "parts",
        nargs="*",
        metavar="PART",
        help=f"of {', '.join(PARTS)} (default: all but grid, which takes 4 min more)",
    )
    parser.add_argument("--repeats", type=int, default=3, help="of the brief jobs")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), args.earlier, args.repeats)
        for name in args.parts or [name for name in PARTS if name != "grid"]:
            PARTS[name](bench)


if __name__ == "__main__":
    main()
