"""Compare unit_coherence with openhdemg on its own recording: values and CPU time.

    python -m pip install --no-deps --target /some/folder openhdemg==0.2.0b2
    PYTHONPATH=/some/folder python tests/benchmarks/motor_units.py

Version 0.2.0b2 has the BSD licence. Only its module of coherence is loaded, as the
rest needs Qt.
"""

import contextlib
import io
import runpy
import time
import warnings
from importlib.metadata import distribution

import mne
import numpy as np
import pandas as pd
from scipy.io import loadmat

import mne_emgcoh as ec
from mne_emgcoh.simulation._motor_units import motor_unit_pool

SFREQ = 2048.0
BANDS = {"delta": (1, 5), "alpha": (5, 15), "beta": (15, 35)}
PLATEAU = slice(int(6.5 * SFREQ), int(26.5 * SFREQ))


def cpu_time(function, repeats):
    """Give the least CPU time of several calls, and the result."""
    times = []
    for _ in range(repeats):
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # it has fewer than 100 splits
            start = time.process_time()
            result = function()
            times.append(time.process_time() - start)
    return min(times), result


def both_forms(trains):
    names = [f"MU{i + 1}" for i in range(len(trains))]
    file = {
        "MUPULSES": [np.flatnonzero(train) for train in trains],
        "NUMBER_OF_MUS": len(trains),
        "FSAMP": SFREQ,
        "BINARY_MUS_FIRING": pd.DataFrame(trains.T),
    }
    return mne.io.RawArray(trains, mne.create_info(names, SFREQ, "misc")), file


def compare(label, trains, library, repeats):
    raw, file = both_forms(trains)
    n_units = len(trains) // 2

    def same_settings():
        epochs = ec.fixed_epochs(raw, duration=1.0, overlap=0.5)
        spectra = ec.compute_spectra(epochs, picks="misc", resolution=0.1, fmax=100)
        return ec.unit_coherence(spectra, n_units=n_units)

    theirs, drawn = cpu_time(
        lambda: library["pooled_intramuscular_coherence"](file), repeats
    )
    print(f"{label}: {len(trains)} units, {raw.duration:g} s; openhdemg {theirs:.2f} s")
    calls = {
        "our defaults": lambda: ec.unit_coherence(raw, n_units=n_units),
        "its overlap": lambda: ec.unit_coherence(raw, n_units=n_units, overlap=0.5),
        "its overlap and 0.1 Hz bins": same_settings,
    }
    for name, call in calls.items():
        ours, con = cpu_time(call, 10)
        print(f"  {name}: {1e3 * ours:.1f} ms, {theirs / ours:.0f} times faster")
    freqs = np.array(con.freqs)
    error = np.abs(con.get_data()[0] - drawn["coherence"][: freqs.size])
    for low, high in ((1, 2.5), (2.5, 100)):
        inside = error[(freqs >= low) & (freqs <= high)]
        print(
            f"  difference at {low}-{high} Hz: mean {inside.mean():.4f}, "
            f"largest {inside.max():.4f}"
        )
    return file


def main():
    mne.set_log_level("error")
    package = distribution("openhdemg")
    if package.version != "0.2.0b2":
        raise SystemExit(f"This needs openhdemg 0.2.0b2, not {package.version}.")
    folder = package.locate_file("openhdemg/library")
    library = runpy.run_path(str(folder / "commonality.py"))
    data = loadmat(folder / "decomposed_test_files" / "otb_testfile.mat")["Data"][0, 0]
    trains = np.ascontiguousarray(data[:, 64:69].T, dtype=float)
    compare("Its recording", trains, library, 3)
    file = compare("Its plateau", trains[:, PLATEAU], library, 3)
    theirs, fitted = cpu_time(lambda: library["pci_index"](file), 1)
    raw = both_forms(trains[:, PLATEAU])[0]
    ours, con = cpu_time(lambda: ec.unit_coherence(raw, bands=BANDS), 10)
    print(f"  PCI in {theirs:.2f} s:", fitted["pci_fit_df"]["PCI"].to_numpy().round(3))
    print(f"  ours in {1e3 * ours:.1f} ms:", np.round(con.attrs["pci"], 3))
    simulated = np.zeros((20, int(30 * SFREQ)))
    for train, times in zip(
        simulated, motor_unit_pool(20, 30, sfreq=SFREQ), strict=True
    ):
        train[np.round(times * SFREQ).astype(int)] = 1
    compare("Simulated", simulated, library, 1)


if __name__ == "__main__":
    main()
