"""Measure the coverage of 95 % intervals on simulated signals.

Prints the tables of doc/intervals.rst: ``python calibrate_intervals.py [SCALE]``,
where SCALE multiplies the number of simulated recordings.
"""

import sys
from functools import cache

import mne
import numpy as np
import pandas as pd

import mne_emgcoh as ec

SFREQ, N_TIMES, BATCH = 100.0, 40, 100
BANDS = {"beta": (15, 35), "alpha": (8, 12)}
PADDED = {"resolution": 1.0}
# The SD of the log gain that both channels share, and the spectra's settings.
DESIGNS = {
    "steady": (0.0, {"taper": "boxcar"}),
    "gains": (0.3, PADDED),
    "envelope": (0.3, PADDED | {"detrend": "envelope"}),
}
_AT = np.linspace(0, 1, N_TIMES)
ENVELOPES = [
    0.3 + np.exp(-(((_AT - 0.25) / 0.2) ** 2)) + 1.5 * _AT**6,
    0.4 + 0.6 * np.exp(-(((_AT - 0.4) / 0.15) ** 2)) + _AT**3,
]
PAIRS = [(f"x{i}", f"y{i}") for i in range(BATCH)]


def simulate(rng, design, n_segments, coherence, band=None, delay=0.0):
    """Give the spectra of independent pairs, each one a recording of its own."""
    gain_sd, settings = DESIGNS[design]
    size = N_TIMES if band is None else 2 * N_TIMES
    noise = rng.standard_normal((3, n_segments, BATCH, size), dtype=np.float32)
    if band is None:
        x, y = coherence**0.25 * noise[2] + (1 - coherence**0.5) ** 0.5 * noise[:2]
    else:
        freqs = np.fft.rfftfreq(size, 1 / SFREQ)
        shared = coherence**0.5 * ((freqs >= band[0]) & (freqs <= band[1]))
        turn = np.exp(-1j * (2 * np.pi * freqs * delay + 1.0))
        first, second = np.fft.rfft(noise[:2])
        second = shared * turn * first + np.sqrt(1 - shared**2) * second
        x, y = noise[0, ..., :N_TIMES], np.fft.irfft(second)[..., :N_TIMES]
    data = np.concatenate([x, y], axis=1).astype(float)
    if design == "envelope":
        data = (data + 1.3) * np.repeat(ENVELOPES, BATCH, axis=0)  # as if rectified
    data *= np.tile(
        np.exp(gain_sd * rng.standard_normal((n_segments, BATCH, 1))), (2, 1)
    )
    names = [pair[end] for end in (0, 1) for pair in PAIRS]
    epochs = mne.EpochsArray(data, mne.create_info(names, SFREQ, "emg"))
    return ec.compute_spectra(epochs, fmax=36, n_jobs=1, **settings)


def percent(low, truth, high):
    return 100 * np.mean((low <= truth) & (truth <= high))


@cache
def true_coherency(design, coherence):
    """Give the truth at each Hz; after envelope control, from 150 000 segments."""
    if design != "envelope" or not coherence:
        return np.full(37, coherence**0.5)
    spectra = simulate(np.random.default_rng(1), design, 1500, coherence)
    return ec.coherency(spectra, PAIRS).get_data().mean(axis=0)


def bins_covered(spectra, coherency):
    """Count the bins from 15 to 35 Hz of one batch."""
    found, inside = {}, (spectra.freqs >= 15) & (spectra.freqs <= 35)
    true = coherency[spectra.freqs[inside].astype(int)]
    truths = {"coherence": np.abs(true) ** 2}
    truths |= {"phase": np.angle(true)} if true.any() else {}
    for measure, truth in truths.items():
        for method in ("jackknife", "analytic"):
            limits = ec.confidence_interval(
                spectra, PAIRS, measure=measure, method=method
            )
            low, high = (limit.get_data()[:, inside] for limit in limits)
            found[f"{measure[:5]}/{method[0]}"] = percent(low, truth, high)
    return found


def coverage(rng, design, n_segments, coherence, n_batches):
    tables, bins, true = [], [], true_coherency(design, coherence)
    for batch in range(n_batches):
        spectra = simulate(rng, design, n_segments, coherence)
        if batch < 3:
            bins.append(bins_covered(spectra, true))
        summary = ec.band_summary(ec.coherence(spectra, PAIRS), BANDS)
        tables.append(summary.merge(ec.band_intervals(spectra, PAIRS, bands=BANDS)))
    row = pd.DataFrame(bins).mean().to_dict()
    bands = dict(list(pd.concat(tables).groupby("band")))
    for name, (low, high) in BANDS.items():
        t, truth = bands[name], np.mean(np.abs(true[low : high + 1]) ** 2)
        row[name] = percent(t.mean_debiased_low, truth, t.mean_debiased_high)
    t = bands["beta"]
    for name in ("area", "peak"):
        row[name] = percent(t[f"{name}_low"], t[name].mean(), t[f"{name}_high"])
    row["noise_var"] = 100 * t.noise_var.mean() / t.mean_debiased.var()
    return row


def delays(rng, design, n_segments, truth, n_batches, delay=0.025):
    """Fit 15-35 Hz, of which only 15-30 Hz is coherent."""
    batches = (
        simulate(rng, design, n_segments, truth, (15, 30), delay)
        for _ in range(n_batches)
    )
    every = pd.concat(ec.conduction_delay(spectra, PAIRS) for spectra in batches)
    t = every.dropna()
    row = {"given": 100 * len(t) / len(every)}
    if len(t) < 50:
        return row
    return row | {
        "covered": percent(t.delay_low, delay, t.delay_high),
        "median (ms)": 1e3 * t.delay.median(),
        "± (ms)": 1e3 * (t.delay_high - t.delay).median(),
    }


def walking(n_strides):
    """Cut one long simulated walk into recordings; the whole of it is the truth."""
    muscles = [f"m{i}" for i in range(8)]
    pairs = [(seed, target) for seed in muscles[:4] for target in muscles[4:]]
    drive = ec.Drive(delay=[0.0] * 4 + [0.02] * 4)
    raw = ec.simulate_walking(
        n_strides, muscles=muscles, drive=drive, sfreq=500, force=False, seed=0
    )
    raw, rows = ec.preprocess_emg(raw), []
    for name, phase in (("swing", (60, 100)), ("stride", None)):
        spectra = ec.compute_spectra(
            ec.gait_epochs(raw, "right", phase=phase), detrend="envelope", fmax=36
        )
        truth = ec.band_summary(ec.coherence(spectra, pairs)).mean_debiased.mean()
        for n in (25, 100):
            parts = [spectra[i : i + n] for i in range(0, len(spectra) - n + 1, n)]
            t = pd.concat(ec.band_intervals(part, pairs) for part in parts)
            d = pd.concat(ec.conduction_delay(part, pairs) for part in parts).dropna()
            row = {"segments": name, "L": n, "C": f"{truth:.2f}"}
            row["beta"] = percent(t.mean_debiased_low, truth, t.mean_debiased_high)
            row["delay given"] = 100 * len(d) / len(t)
            row["covered"] = percent(d.delay_low, 0.02, d.delay_high)
            rows.append(row | {"median (ms)": 1e3 * d.delay.median()})
    print(pd.DataFrame(rows).round(1).to_string(index=False))


def false_peaks(n_recordings):
    """Count significant cumulant peaks between muscles without a common drive."""
    muscles = ["TA", "TAp", "TAd", "MG", "GL", "SL", "RF", "VL", "BF", "ST", "PL", "VM"]
    rows = []
    for seed in range(n_recordings):
        raw = ec.simulate_walking(
            muscles=muscles, drive=None, sfreq=1000, force=False, seed=seed
        )
        raw = ec.preprocess_emg(raw)
        for name, phase in (("swing", (60, 100)), ("stride", None)):
            epochs = ec.gait_epochs(raw, "right", phase=phase)
            for detrend in ("mean", "envelope"):
                cum = ec.cumulant(ec.compute_spectra(epochs, detrend=detrend))
                share = ec.cumulant_peak(cum).significant.mean()
                rows.append({"segments": name, "detrend": detrend, "%": 100 * share})
    rates = pd.DataFrame(rows).groupby(["segments", "detrend"], sort=False).mean()
    print(rates.round(1).reset_index().to_string(index=False))


def table(measure, designs, truths, n_batches):
    rng = np.random.default_rng(0)
    rows = [
        {"design": design, "L": n, "C": f"{truth:g}"}
        | measure(rng, design, n, truth, n_batches(n))
        for design in designs
        for n in (25, 100, 400)
        for truth in truths
    ]
    columns = list(max(rows, key=len))
    print(
        pd.DataFrame(rows)[columns].round(1).to_string(index=False, na_rep="-"),
        flush=True,
    )


if __name__ == "__main__":
    mne.set_log_level("warning")
    scale = float(sys.argv[1]) if len(sys.argv) > 1 else 1.0
    counts = {25: 20, 100: 10, 400: 5}
    table(coverage, DESIGNS, (0, 0.02, 0.1, 0.5), lambda n: round(scale * counts[n]))
    table(
        delays,
        ("steady", "gains"),
        (0, 0.05, 0.3),
        lambda n: round(scale * counts[n] / 2),
    )
    walking(round(scale * 2000))
    false_peaks(round(scale * 6))
