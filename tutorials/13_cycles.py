"""
Pedalling, and any other repeated movement
==========================================

*I recorded two muscles during pedalling, but no crank angle. Do they share a drive,
and in which part of the turn?*

The muscles themselves show the cycles. We use **simulated** pedalling, in which the
true turns and the true drive are known.
"""

# %%
# Two minutes of pedalling
# ------------------------
# The rider speeds up from 60 to 90 turns a minute. Vastus lateralis (VL) bursts once
# in a turn, and rectus femoris (RF) twice. They share a drive at 15–25 Hz, but only in
# the last part of the push.

# sphinx_gallery_thumbnail_number = 2
import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy import signal

import mne_emgcoh as ec

mne.set_log_level("warning")

rng = np.random.default_rng(1)
time = np.arange(120_000) / 1000
turns = np.cumsum(np.linspace(60, 90, time.size) / 60) / 1000


def between(first, last):
    """Give 1 in this part of each turn, and 0 outside it."""
    return np.exp(-(((2 * (turns % 1) - first - last) / (last - first)) ** 8))


beta = signal.butter(4, (15, 25), "bandpass", fs=1000, output="sos")
drive = signal.sosfilt(beta, rng.normal(size=time.size))
drive = 1 + 0.25 * between(0.33, 0.5) * drive / drive.std()
envelopes = np.array([between(0.1, 0.5), between(0.1, 0.5) + 0.6 * between(0.7, 0.85)])
emg = 1e-4 * (0.05 + envelopes * drive) * rng.normal(size=envelopes.shape)
raw = mne.io.RawArray(emg, mne.create_info(["VL", "RF"], 1000, "emg"))

# %%
# Find the turns, and look at them
# --------------------------------
# :func:`~mne_emgcoh.mark_cycles` needs the EMG before it is rectified. With a trigger
# or a crank angle, you would name that channel instead.

raw = ec.mark_cycles(raw, ["VL", "RF"])
marks = raw.annotations.onset

fig, (top, bottom) = plt.subplots(2, figsize=(7, 4.6), layout="constrained")
top.plot(time[:5000], 1e3 * emg[:, :5000].T + [0.8, 0], lw=0.5)
top.vlines(marks[marks < 5], -0.5, 1.3, color="black")
top.set(xlabel="Time (s)", yticks=[0.8, 0], yticklabels=raw.ch_names)
bottom.plot(marks[1:], 60 / np.diff(marks), ".", label="Between the marks")
bottom.plot([0, 120], [60, 90], color="black", lw=1, label="True")
bottom.set(xlabel="Time (s)", ylabel="Turns a minute")
bottom.legend()
plt.show()

# %%
# Each mark lies where VL becomes active, and the second burst of RF is not taken for a
# turn. Always make the lower plot: a missed turn would show at half the cadence, and
# a false one far above it.
#
# Where in the turn is the drive?
# -------------------------------
# Both muscles switch on and off together, which alone makes them coherent. We compare
# the map without and with envelope control.

rectified = ec.preprocess_emg(raw)
grid = {"duration": 0.2, "offsets": range(0, 100, 4), "unit": "percent"}

fig, axes = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
for ax, detrend in zip(axes, ["mean", "envelope"], strict=True):
    con = ec.sliding_coherence(
        rectified, "cycle", **grid, fmin=8, fmax=60, detrend=detrend
    )
    p = ec.cluster_pvalues(rectified, con, n_permutations=199)
    ec.viz.plot_time_frequency(con, pvalues=p, vmax=0.6, ax=ax, show=False)
    ax.set(title=f'detrend="{detrend}"', xlabel="Turn (% from the start of VL)")
plt.show()

# %%
# Significant clusters are outlined. Without control, the muscles seem coherent where
# they switch on and off. With it, only the drive is left, around 25–45 % from the mark.
#
# A number for each phase
# -----------------------
# :func:`~mne_emgcoh.cycle_epochs` cuts the same part from every turn. In a real study,
# choose the phases before you look at the map.

for name, phase in {"early push": (0, 20), "late push": (25, 45)}.items():
    epochs = ec.cycle_epochs(rectified, "cycle", phase=phase)
    spectra = ec.compute_spectra(epochs, resolution=2.0, fmax=60, detrend="envelope")
    band = {"beta": (15, 25)}
    value = ec.band_summary(ec.coherence(spectra), band)["mean_debiased"][0]
    p = ec.coherence_pvalues(spectra, bands=band).get_data().item()
    print(f"{name}: coherence {value:.2f}, p = {p:.3f}, {len(epochs)} turns")

# %%
# The muscles share a drive in the late push, and none shows in the early push, although
# both are just as active there. :doc:`/cycles` gives the measured error rates, and
# shows how to cut movements that have pauses between them.
