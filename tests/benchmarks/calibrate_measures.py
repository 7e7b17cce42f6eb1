"""Print the figures of doc/measures.rst (seeded).

Run with ``python tests/benchmarks/calibrate_measures.py [simulated] [real] [power]
[counts] [granger]``. The last part also compares with Elephant, if it is installed.
"""

import importlib.util
import sys

import mne
import numpy as np
import pandas as pd
from calibrate_envelope import across, as_raw, drive, recordings, side_by_side
from scipy import signal

import mne_emgcoh as ec
from mne_emgcoh.stats.coupling._bands import METHODS, measure_band_table

BANDS = {"alpha": (8, 12), "beta": (15, 35)}
TESTED = ("ppc", "wpli2_debiased", "psi", "granger")  # PLV and wPLI share their tests
SFREQ = 200


def run_tests(spectra, pairs, rng, methods=TESTED, **labels):
    return pd.concat(
        measure_band_table(
            spectra, method, pairs, BANDS, n_permutations=199, seed=rng
        ).assign(method=method, **labels)
        for method in methods
    )


def show(tables):
    table = pd.concat(tables).eval("found = 100 * (p_value <= 0.05)")
    groups = table.groupby(["case", "band", "method"], sort=False)["found"]
    rates = groups.mean().unstack().assign(tests=groups.size().unstack().max(axis=1))
    print(rates.round(1).to_string(), flush=True)


def spectra_of(data, step=SFREQ, **settings):
    raw = mne.io.RawArray(1e-5 * data, mne.create_info(len(data), SFREQ, "emg"))
    epochs = mne.make_fixed_length_epochs(raw, 1, True, overlap=1 - step / SFREQ)
    return ec.compute_spectra(epochs, **settings)


def resonant(noise, radius, freq=22):
    poles = [1, -2 * radius * np.cos(2 * np.pi * freq / SFREQ), radius**2]
    wave = signal.lfilter([1], poles, noise)
    return wave / wave.std()


def simulated():
    """Pair channel i with channel i + 20, in 60 segments of 1 s."""
    rng, tables = np.random.default_rng(0), []
    pairs = [(str(i), str(i + 20)) for i in range(20)]
    burst = np.tile(np.roll(signal.windows.gaussian(SFREQ, 15), -20), 60)
    for _ in range(30):
        a, b, c = rng.normal(size=(3, 20, 60 * SFREQ))
        gains = np.exp(0.5 * rng.normal(size=60)).repeat(SFREQ)
        source = resonant(c, 0.9)
        turned = signal.hilbert(source).imag
        cases = {
            "independent": (a, b, {}),
            "shared gain": (a * gains, b * gains, {}),
            "bursts 0.2 s apart": (a * burst, b * np.roll(burst, 40), {}),
            "overlap 50 %": (a, b, {"step": SFREQ // 2}),
            "overlap 75 %": (a, b, {"step": SFREQ // 4}),
            "multitaper": (a, b, {"taper": "dpss", "bandwidth": 4}),
            "tremors": (
                a + resonant(c, 0.998, 10),
                b + resonant(c[::-1], 0.998, 10),
                {},
            ),
            "mixing": (source + 0.5 * a, a + 0.5 * source, {}),
            "mixing, unequal noise": (source + 0.2 * a, source + b, {}),
            "constant phase": (source + a, turned + b, {}),
        }
        for case, (x, y, settings) in cases.items():
            methods = {"mixin": TESTED[1:], "const": ["psi"]}.get(case[:5], TESTED)
            spectra = spectra_of(np.vstack([x, y]), **settings)
            tables.append(run_tests(spectra, pairs, rng, methods, case=case))
    show(tables)


def distant_strides():
    """Give EMG whose two halves share their stride times and nothing else."""
    walk, runs = recordings()
    for lag in range(4, 51):
        muscles = list(walk[0])
        yield "walk", muscles, *side_by_side(walk, walk, muscles, lag)
    for lag in range(1, 38, 3):
        muscles = list(runs[0][0])
        yield "runs", muscles, *side_by_side(*runs, muscles, lag)


def stride_spectra(raw, phase, detrend="envelope", fmax=None):
    epochs = ec.gait_epochs(raw, "right", phase=phase)
    return ec.compute_spectra(epochs, detrend=detrend, resolution=1.0, fmax=fmax)


def real():
    rng, tables = np.random.default_rng(1), []
    for name, muscles, emg, strikes in distant_strides():
        pairs = across(muscles)
        mixed = dict(emg)
        for a, b in pairs:  # cross-talk of 30 % in amplitude, before rectifying
            mixed[a + b] = emg[b] + 0.3 * emg[a] * emg[b].std() / emg[a].std()
        if name == "runs":
            pairs = [pairs[i] for i in rng.choice(len(pairs), 18, replace=False)]
        crossed = [(a, a + b) for a, b in pairs]
        used = {channel for pair in pairs + crossed for channel in pair}
        raw = ec.preprocess_emg(as_raw({c: mixed[c] for c in sorted(used)}, strikes))
        for phase in ((0, 60), (60, 100)):
            spectra = stride_spectra(raw, phase)
            tables.append(run_tests(spectra, pairs, rng, case=name))
            tables.append(
                run_tests(spectra, crossed, rng, TESTED[1:], case=f"{name}, cross-talk")
            )
            plain = stride_spectra(raw, phase, "mean", fmax=40)
            tables.append(
                run_tests(plain, pairs, rng, TESTED[:2], case=f"{name}, no control")
            )
    show(tables)


def power():
    """Put one beta drive into distant strides, 10 ms later in the target."""
    rng, (walk, _), tables = np.random.default_rng(2), recordings(), []
    for depth in (0.15, 0.3):
        for lag in range(4, 51):
            emg, strikes = side_by_side(walk, walk, ["TA"], lag)
            wave = (drive(len(emg["TA1"]), (15, 35), rng) - 1) * depth / 0.15
            gain = np.maximum(1 + np.array([wave, np.roll(wave, 10)]), 0)
            raw = ec.preprocess_emg(as_raw(emg, strikes, gain))
            spectra = stride_spectra(raw, (60, 100))
            coherence = ec.band_summary(ec.coherence(spectra))["mean_debiased"].item()
            p = ec.coherence_pvalues(spectra, bands={"beta": (15, 35)}).get_data()
            table = run_tests(spectra, None, rng, case=depth).query("band == 'beta'")
            own = table[:1].assign(method="coherence", p_value=p, value=coherence)
            tables += [table, own]
    show(tables)
    table = pd.concat(tables).eval("wrong = (p_value <= 0.05) & (value < 0)")
    print(table.groupby(["case", "method"]).agg({"value": "mean", "wrong": "sum"}))


def counts():
    rng, rows = np.random.default_rng(3), []
    pairs = [(str(i), str(i + 100)) for i in range(100)]
    for coupling in (0, 0.35):
        x, y = rng.normal(size=(2, 100, 400 * SFREQ))
        spectra = spectra_of(np.vstack([x, y + coupling * np.roll(x, 2, axis=1)]))
        for count in (25, 100, 400):
            row = {"coupling": coupling, "segments": count}
            for method in METHODS:
                table = measure_band_table(
                    spectra[:count], method, pairs, None, n_permutations=0, seed=0
                )
                row[method] = table["value"].mean()
            rows.append(row | {"one way": table["seed_to_target"].mean()})
    print(pd.DataFrame(rows).round(3).to_string(index=False))


def granger():
    """Compare on an autoregression in which only the seed drives the target."""
    rng, poles = np.random.default_rng(4), [1, -0.55, 0.8]
    x, y = rng.normal(size=(2, 1000 * SFREQ))
    x = signal.lfilter([1], poles, x)
    y = signal.lfilter([1], poles, y + 0.25 * np.roll(x, 1))
    spectra = spectra_of(np.array([x, y]))
    ours = ec.connectivity(spectra, "granger").get_data()
    gain = np.abs(signal.freqz([0.25], poles, spectra.freqs, fs=SFREQ)[1]) ** 2
    truth = np.array([np.log(1 + gain), 0 * gain])
    print("Peak", truth.max(), "mean error", np.abs(ours - truth).mean(axis=1))
    if importlib.util.find_spec("elephant"):
        from elephant.causality import granger as elephant

        # The mean over frequencies is the causality of an autoregression in time.
        fitted = elephant.pairwise_granger(np.array([x, y]).T[:50000], max_order=4)
        print("Mean over frequencies", ours.mean(axis=1), "Elephant", fitted[:2])
        _, theirs = elephant.pairwise_spectral_granger(
            x, y, fs=SFREQ, nw=2, len_segment=4 * SFREQ, overlap=0
        )
        errors = np.array(theirs[:2])[:, ::4] - truth[:, :-1]
        print("Mean error of Elephant's spectra", np.abs(errors).mean(axis=1))


if __name__ == "__main__":
    mne.set_log_level("error")
    for part in sys.argv[1:] or ("simulated", "real", "power", "counts", "granger"):
        globals()[part]()
