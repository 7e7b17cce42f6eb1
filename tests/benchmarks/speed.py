"""Time mne-emgcoh beside its peers on the same data, and check that they agree.

Run ``python tests/benchmarks/speed.py [PART ...]`` on an idle machine. The peer
``spectral_connectivity`` must be installed.
"""

import argparse
import logging
import os
import platform
import subprocess
import sys
import time
import tracemalloc
import warnings
from itertools import combinations
from pathlib import Path

import mne
import numpy as np
from mne_connectivity import spectral_connectivity_epochs
from numpy.testing import assert_allclose
from scipy import fft, signal

import mne_emgcoh as ec

SFREQ, N_TIMES, FMAX = 2048.0, 2048, 200.0


def make_epochs(n_channels, n_epochs=200):
    rng = np.random.default_rng(0)
    data = rng.standard_normal((n_epochs, n_channels, N_TIMES))
    data += 0.5 * rng.standard_normal((n_epochs, 1, N_TIMES))
    return mne.EpochsArray(data, mne.create_info(n_channels, SFREQ, "emg"))


def ours(epochs, pairs=None, fmax=FMAX):
    return ec.coherence(ec.compute_spectra(epochs, fmax=fmax), pairs)


def race(*runners, rounds=5):
    """Give each runner's median seconds when it is called again and again.

    They take turns, so that drift hits all alike. A turn lasts 0.4 s or one call.
    """
    times = [[] for _ in runners]
    for _ in range(rounds):
        for own, run in zip(times, runners, strict=True):
            time.sleep(0.15)  # lets the last runner's BLAS threads stop spinning
            turn = []
            while sum(turn) < 0.4:
                start = time.perf_counter()
                run()
                turn.append(time.perf_counter() - start)
            own.append(np.median(turn))
    return np.median(times, axis=1)


def peak(run):
    """Give the result and the most bytes allocated on the way."""
    tracemalloc.start()
    result = run()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return result, most


def show(work, figures, ratio, low=0.0, high=np.inf):
    target = f">= {low:g}" if low else f"<= {high:g}"
    verdict = "met" if low <= ratio <= high else "MISSED"
    print(f"{work:58} {figures:44} {ratio:7.2f}  {target:8} {verdict}", flush=True)


def versus(name, mine, peer, as_array, low, rounds=5):
    (con, my_peak), (theirs, their_peak) = peak(mine), peak(peer)
    expected = as_array(theirs, con)
    assert_allclose(con.get_data()[:, -expected.shape[1] :], expected, atol=1e-9)
    fast, slow = race(mine, peer, rounds=rounds)
    figures = f"{1e3 * fast:.1f} / {1e3 * slow:.0f} ms, "
    figures += f"{my_peak / 1e6:.0f} / {their_peak / 1e6:.0f} MB"
    show(name, figures, slow / fast, low)


def against_mne(n_channels, low):
    epochs = make_epochs(n_channels)
    versus(
        f"{n_channels} channels: mne-connectivity / ours",
        lambda: ours(epochs),
        lambda: spectral_connectivity_epochs(
            epochs, method="coh", mode="fourier", fmax=FMAX
        ),
        lambda theirs, con: theirs.get_data("dense")[con.indices[::-1]] ** 2,
        low,
        rounds=7 if n_channels < 64 else 3,
    )
    if n_channels >= 64:
        data = epochs.get_data(copy=False)
        mine, bare = race(lambda: ours(epochs), lambda: fft.rfft(data, workers=2))
        figures = f"{1e3 * mine:.0f} / {1e3 * bare:.0f} ms"
        show(
            f"{n_channels} channels: ours / two-thread rfft",
            figures,
            mine / bare,
            high=2,
        )


def peers():
    from spectral_connectivity import Connectivity, Multitaper

    for n_channels, low in ((8, 3), (64, 10), (128, 10)):
        against_mne(n_channels, low)
    epochs, window = make_epochs(8), np.hanning(N_TIMES)
    data = epochs.get_data(copy=False)
    joined = np.hstack(data)
    kept = slice(1, int(FMAX) + 1)

    def pairwise():
        return [
            signal.coherence(joined[i], joined[j], SFREQ, window, noverlap=0)[1][kept]
            for i, j in combinations(range(8), 2)
        ]

    def denovellis():
        transform = Multitaper(data.transpose(2, 0, 1), SFREQ, tapers=window[:, None])
        return Connectivity.from_multitaper(transform).coherence_magnitude()

    def upper(theirs, con):
        return theirs[0, kept].transpose(1, 2, 0)[con.indices]

    (bare,) = race(lambda: fft.rfft(data, workers=2))
    print(f"8 channels: a two-thread rfft alone takes {1e3 * bare:.1f} ms")
    name = "8 channels: {} / ours".format
    versus(
        name("pairwise scipy.signal.coherence"),
        lambda: ours(epochs),
        pairwise,
        lambda t, _: np.array(t),
        50,
    )
    versus(name("spectral_connectivity"), lambda: ours(epochs), denovellis, upper, 50)


def permutations():
    epochs = make_epochs(8)
    test, plain = race(
        lambda: ec.coherence_pvalues(ec.compute_spectra(epochs, fmax=100), seed=0),
        lambda: ours(epochs, fmax=100),
    )
    figures = f"{1e3 * test:.0f} / {1e3 * plain:.1f} ms"
    show(
        "999 permutations, 28 pairs / one plain estimate",
        figures,
        test / plain,
        high=10,
    )


def walking():
    muscles = ("TA", "MG", "SL", "PL", "VL", "RF", "BF", "ST")
    raw = ec.simulate_walking(162, muscles=muscles, force=False, seed=0)
    data = raw.get_data()
    sos = signal.butter(4, (10, 500), "bandpass", fs=2000, output="sos")

    def steps():
        emg = ec.preprocess_emg(raw)
        epochs = ec.gait_epochs(emg, "right", phase=(60, 100), n_segments=100)
        spectra = ec.compute_spectra(epochs, resolution=1.0, fmax=FMAX)
        return ec.band_summary(ec.coherence(spectra))

    def protocol():
        return ec.analyze(raw, "asseldonk2014", side="right", checks=False).summary

    assert_allclose(steps()["area"], protocol()["area"], atol=1e-9)
    *mine, bare = race(steps, protocol, lambda: signal.sosfiltfilt(sos, data))
    for name, seconds in zip(
        ("step by step", "analyze(checks=False)"), mine, strict=True
    ):
        figures = f"{1e3 * seconds:.0f} / {1e3 * bare:.0f} ms"
        show(f"Raw to outcomes, {name} / sosfiltfilt", figures, seconds / bare, high=2)


def memory():
    epochs = make_epochs(256, 600)
    size = epochs.get_data(copy=False).nbytes
    start = time.perf_counter()
    con, most = peak(lambda: ours(epochs))
    seconds, result = time.perf_counter() - start, con.get_data().nbytes
    figures = f"{size / 1e9:.2f} GB + {most / 1e9:.2f} GB "
    figures += f"(result {result / 1e9:.2f}), {seconds:.1f} s"
    show(
        "256 channels, 10 min: (peak - result) / recording",
        figures,
        (size + most - result) / size,
        high=1.5,
    )


def scaling():
    def growth(name, small, large):
        short, long = race(small, large, rounds=5)
        (_, low), (_, high) = peak(small), peak(large)
        show(
            f"10 times the {name}: time",
            f"{1e3 * short:.0f} to {1e3 * long:.0f} ms",
            long / short,
            high=12,
        )
        show(
            f"10 times the {name}: memory",
            f"{low / 1e6:.0f} to {high / 1e6:.0f} MB",
            high / low,
            high=12,
        )

    few, many = make_epochs(32), make_epochs(32, 2000)
    growth("duration", lambda: ours(few), lambda: ours(many))
    spectra = ec.compute_spectra(make_epochs(128), fmax=FMAX)
    every = list(combinations(spectra.ch_names, 2))
    pairs = [every[i] for i in np.random.default_rng(0).permutation(len(every))]
    growth(
        "pairs",
        lambda: ec.coherence(spectra, pairs[:100]),
        lambda: ec.coherence(spectra, pairs[:1000]),
    )


def startup():
    commands = {
        "import mne_emgcoh": ([sys.executable, "-c", "import mne_emgcoh"], 0.1),
        "mne-emgcoh --help": (
            [Path(sys.executable).with_name("mne-emgcoh"), "--help"],
            0.3,
        ),
    }
    for name, (command, most) in commands.items():
        (seconds,) = race(
            lambda c=command: subprocess.run(c, check=True, capture_output=True)
        )
        show(f"{name}, seconds", "with the interpreter's own start", seconds, high=most)


def study():
    script = Path(__file__).with_name("study.py")
    subprocess.run([sys.executable, script, "speed"], check=True)


PARTS = {
    f.__name__: f
    for f in (peers, permutations, walking, memory, scaling, startup, study)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    chosen = [PARTS[name] for name in parser.parse_args().parts or PARTS]
    mne.set_log_level("error")
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", UserWarning)
    print(f"{platform.platform()}, {os.cpu_count()} cores, NumPy {np.__version__}")
    for part in chosen:
        part()


if __name__ == "__main__":
    main()
