"""Print the false-positive and power tables of doc/significance.rst (seeded).

Run with ``python tests/benchmarks/calibrate_significance.py [--runs N]``.
"""

import argparse
import os
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import mne_emgcoh as ec

MUSCLES = ("TAp", "TAd", "MG", "SL", "VL", "RF", "BF", "PL", "ST", "VM")
BANDS = {"8-12": (8, 12), "15-35": (15, 35)}
PARTS = {
    "swing": {"phase": (60, 100)},
    "stance": {"phase": (0, 60)},
    "stride": {},
    "across": {"window": (-0.2, 0.3)},
}
COUNTS = (25, 100, 400)
SFREQ = 1000.0


def usual(seed, **options):
    options = {"drive": None, "gain_sd": 0.3, "timing_sd": 0.015} | options
    return ec.simulate_walking(
        400, muscles=MUSCLES, sfreq=SFREQ, force=False, seed=seed, **options
    )


def plateaus(seed):
    """Switch each muscle on and off within about 30 ms."""

    def shape(on, off):
        return lambda p: (
            0.1 + 1 / (1 + np.exp((on - p) / 0.7)) / (1 + np.exp((p - off) / 0.7))
        )

    shapes = {m: shape(10 + 6 * i, 75 + 2 * i) for i, m in enumerate(MUSCLES)}
    return usual(seed, envelopes=shapes)


def spike(seed):
    """Give every muscle one burst 26 ms wide, whose timing varies by 10 ms."""
    shapes = {
        m: lambda p, at=78 + 0.3 * i: 0.15 + np.exp(-0.5 * (p - at) ** 2)
        for i, m in enumerate(MUSCLES)
    }
    return usual(seed, envelopes=shapes, timing_sd=0.01)


def loose_bursts(seed):
    """Give three bursts a stride their own gain and timing, shared by all muscles."""
    rng = np.random.default_rng(seed)
    lengths = np.round(rng.normal(1.1, 0.04, 400) * SFREQ).astype(int)
    peaks = rng.normal([20, 68, 90], 3, (len(MUSCLES), 1, 3))
    widths = rng.uniform(2, 6, peaks.shape)
    strides = []
    for n in lengths:
        away = np.arange(n)[:, None] * 100 / n - peaks - rng.normal(0, 1, 3)
        bursts = np.exp(rng.normal(0, 0.25, 3) - 0.5 * (away / widths) ** 2)
        strides.append((0.12 + bursts.sum(axis=-1)) * rng.normal(size=away.shape[:2]))
    info = mne.create_info(list(MUSCLES), SFREQ, "emg")
    raw = mne.io.RawArray(1e-4 * np.hstack(strides), info)
    return ec.mark_gait_events(raw, "right", np.append(0, lengths.cumsum()) / SFREQ)


def driven(seed):
    return usual(seed, drive=ec.Drive(band=(8, 35), strength=0.16))


def beta_only(seed):
    return usual(seed, drive=ec.Drive(band=(15, 30), strength=0.22))


def rates(epochs, pairs, seed):
    """Give the % of bins, and of bands, that each method calls significant."""
    options = {"resolution": 0.5, "fmax": 35}
    textbook = ec.coherence(ec.compute_spectra(epochs, **options), pairs)
    spectra = ec.compute_spectra(epochs, detrend="envelope", **options)
    test = {"n_permutations": 199, "seed": seed}
    bins = ec.coherence_pvalues(spectra, pairs, **test).get_data() <= 0.05
    bands = ec.coherence_pvalues(spectra, pairs, bands=BANDS, **test).get_data() <= 0.05
    above = textbook.get_data() > textbook.attrs["confidence_limit"]
    found = {}
    for i, (name, (low, high)) in enumerate(BANDS.items()):
        inside = slice(2 * low, 2 * high + 1)
        found[f"{name} textbook"] = 100 * above[:, inside].mean()
        found[f"{name} calibrated"] = 100 * bins[:, inside].mean()
        found[f"{name} band"] = 100 * bands[:, i].mean()
    return found


def one_run(make, seed):
    mne.set_log_level("warning")
    raw, rows = ec.preprocess_emg(make(seed)), []
    for part, extent in PARTS.items():
        epochs = ec.gait_epochs(raw, "right", **extent)
        for count in COUNTS:
            row = {"recording": make.__name__, "part": part, "segments": count}
            rows.append(row | rates(epochs[:count], None, seed))
    return rows


def distant_strides(folder):
    """Pair TA of each stride with MG of the stride 5 to 50 later, cyclically."""
    raw = ec.read_raw(folder / "treadmill_walk.csv")
    raw = ec.preprocess_emg(ec.add_events(raw, folder / "treadmill_walk_events.csv"))
    rows = []
    # Two strides differ in length, so these are windows from heel strike.
    for part, window in (("swing", (-0.42, 0)), ("stride", (0, 1.05))):
        epochs = ec.gait_epochs(raw, "right", window=window)[:55]
        ta, mg = epochs.get_data().transpose(1, 0, 2)
        data = np.stack([ta, *(np.roll(mg, k, axis=0) for k in range(5, 51))], axis=1)
        mixed = mne.EpochsArray(data, mne.create_info(47, raw.info["sfreq"], "emg"))
        rows.append({"part": part} | rates(mixed, [("0", "emg")], 0))
    return pd.DataFrame(rows).set_index("part")


def retained(seed):
    """Give debiased coherence with control, and with the exact one of equal strides."""
    mne.set_log_level("warning")
    rows = []
    for band, strength in (((8, 12), 0.12), ((15, 30), 0.22)):
        drive = ec.Drive(band=band, strength=strength)
        raw = ec.preprocess_emg(
            usual(seed, drive=drive, gain_sd=0, timing_sd=0, stride_sd=0)
        )
        for part, extent in PARTS.items():
            epochs = ec.gait_epochs(raw, "right", **extent)[:200]
            row = {"band": band, "part": part}
            for name, detrend in (("kept", "envelope"), ("exact", "mean")):
                if name == "exact":
                    data = epochs.get_data(copy=False)
                    data -= data.mean(axis=0)
                spectra = ec.compute_spectra(
                    epochs, resolution=0.5, fmax=35, detrend=detrend
                )
                table = ec.band_summary(ec.coherence(spectra), {"drive": band})
                row[name] = table["mean_debiased"].mean()
            rows.append(row)
    return rows


def losses():
    parts = Parallel(-1)(delayed(retained)(seed) for seed in range(6))
    table = pd.DataFrame([row for rows in parts for row in rows])
    means = table.groupby(["band", "part"], sort=False).mean()
    return (100 * (1 - means["kept"] / means["exact"])).round().rename("% lost")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    runs = range(parser.parse_args().runs)
    mne.set_log_level("warning")
    for make in (usual, plateaus, loose_bursts, spike, driven, beta_only):
        parts = Parallel(-1)(delayed(one_run)(make, seed) for seed in runs)
        table = pd.DataFrame([row for rows in parts for row in rows])
        means = table.groupby(["recording", "part", "segments"], sort=False).mean()
        print(means.round(1).to_csv(), flush=True)
    print(losses().to_csv())
    shared = os.environ.get(
        "MNE_EMGCOH_TEST_DATA", Path(__file__).parents[3] / "shared"
    )
    print(distant_strides(Path(shared) / "data" / "gait").round(1).to_csv())


if __name__ == "__main__":
    main()
