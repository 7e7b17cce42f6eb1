"""How often a simulated study is taken to have coherence, with and without a drive.

Run ``python tests/benchmarks/calibrate_presence.py``. Each study is drawn from pools of
simulated walks of 40 strides, with 3 pairs, 2 windows and 3 bands: 18 measurements.
"""

import mne
import numpy as np
import pandas as pd

import mne_emgcoh as ec
from mne_emgcoh.study.tables._presence import presence

GAIT = ec.get_protocol("gait")
BY = ["protocol", "window", "pair", "band"]
POOLS = {"none": (0.0, 400), "modest": (0.12, 60), "strong": (0.22, 20)}
STUDIES = (
    {"none": 12},
    {"none": 40},
    {"modest": 12},
    {"none": 12, "modest": 12},
    {"none": 16, "strong": 4},
    {"none": 10, "strong": 2},
)


def recording(strength, seed):
    drive = ec.Drive(strength=strength, muscles=("TAp", "TAd"), phase=(60, 100))
    options = {"muscles": ("TAp", "TAd", "MG"), "sfreq": 1000, "force": False}
    raw = ec.preprocess_emg(ec.simulate_walking(40, drive=drive, seed=seed, **options))
    rows = []
    for window, phase in GAIT.phases.items():
        epochs = ec.gait_epochs(raw, "right", phase=phase)
        spectra = ec.compute_spectra(epochs, detrend="envelope", resolution=1, fmax=60)
        found = ec.coherence_pvalues(spectra, bands=GAIT.bands, seed=0)
        for (pair, band), p in np.ndenumerate(found.get_data("raveled")):
            rows.append(("gait", window, pair, list(GAIT.bands)[band], p))
    return pd.DataFrame(rows, columns=[*BY, "p_value"])


def main():
    mne.set_log_level("error")
    rng, pools = np.random.default_rng(0), {}
    driven = "window == 'swing' and pair == 0 and band == 'beta'"
    for name, (strength, count) in POOLS.items():
        pools[name] = [recording(strength, rng) for _ in range(count)]
        alone = pd.concat(pools[name]).query(driven)["p_value"] <= 0.05
        print(f"Drive {name}: {alone.mean():.0%} of recordings are significant alone.")
    for design in STUDIES:
        anywhere = there = 0
        for _ in range(500):
            drawn = [
                pools[name][i]
                for name, count in design.items()
                for i in rng.choice(len(pools[name]), count, replace=False)
            ]
            found = presence(pd.concat(drawn), {"gait": GAIT}, BY)
            anywhere += found["coherent"].any()
            there += found.query(driven)["coherent"].item()
        print(f"{design}: anywhere {anywhere / 500:.1%}, swing beta {there / 500:.1%}")


if __name__ == "__main__":
    main()
