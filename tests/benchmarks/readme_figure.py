"""Draw doc/images/envelope.png, the picture in the README."""

from pathlib import Path

import matplotlib.pyplot as plt

import mne_emgcoh as ec

raw = ec.preprocess_emg(ec.simulate_walking(150, muscles=("TAp", "TAd"), seed=0))
epochs = ec.gait_epochs(raw, "right")
figure, axes = plt.subplots(1, 2, figsize=(9, 2.8), sharey=True, layout="constrained")
titles = {"mean": "Textbook", "envelope": "With envelope control"}
for ax, (detrend, title) in zip(axes, titles.items(), strict=True):
    con = ec.coherence(ec.compute_spectra(epochs, resolution=0.5, detrend=detrend))
    ec.viz.plot_coherence(con, bands={"drive": (15, 30)}, fmax=60, ax=ax, show=False)
    ax.set(title=f"{title} (simulated)", ylim=(0, 1))
figure.savefig(Path(__file__).parents[2] / "doc" / "images" / "envelope.png", dpi=100)
