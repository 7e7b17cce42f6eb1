"""
Test-retest reliability, and how many strides to record
=======================================================

*How large must a change be to count, and would a longer walk help?*

We follow the analysis of van Asseldonk et al. (2014) on a **simulated** cohort: 12
people walk 200 strides on each of two visits. Their drive differs much between people
and a little between visits. The numbers say nothing about real people.
"""

# %%

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_emgcoh as ec

mne.set_log_level("warning")

rng = np.random.default_rng(0)
setup = {"muscles": ("TAp", "TAd"), "sfreq": 500, "force": False, "seed": rng}
spectra = {}
for subject in range(1, 13):
    typical = rng.lognormal(np.log(0.2), 0.25)
    for session in (1, 2):
        drive = ec.Drive(strength=typical * rng.lognormal(0, 0.05))
        raw = ec.preprocess_emg(ec.simulate_walking(200, drive=drive, **setup))
        epochs = ec.gait_epochs(raw, "right", phase=(60, 100))
        spectra[subject, session] = ec.compute_spectra(epochs, resolution=1, fmax=60)


def tabulate(function):
    """Join the tables that a function makes of each visit's spectra."""
    tables = {key: function(visit) for key, visit in spectra.items()}
    return pd.concat(tables, names=["subject", "session"]).reset_index([0, 1])


# %%
# Do the visits agree?
# --------------------
# As in the paper, we take the first 100 strides, and the area above the limit in
# 15–35 Hz.

table = tabulate(lambda visit: ec.band_summary(ec.coherence(visit[:100])))

fig, axes = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
ec.viz.plot_sessions(table, "area", ax=axes[0], show=False)
ec.viz.plot_bland_altman(table, "area", ax=axes[1], show=False)
axes[0].set(xlabel="Person", ylabel="Area (Hz)")
axes[1].set(xlabel="Area, mean of both visits (Hz)", ylabel="Visit 2 − visit 1 (Hz)")
plt.show()

agreement = ec.reliability(table, "area")
agreement[["icc", "icc_low", "icc_high", "sem", "srd", "srd_percent"]].round(2)

# %%
# People differ more than their visits do, so the ICC is high. Yet the smallest real
# difference (``srd``) is a large share of the mean: a measure can rank people well and
# still miss a sizeable change in one of them.

ec.individual_change(before=2.0, after=2.5, srd=agreement).round(2)

# %%
# The paper also asks whether a person's spectrum keeps its shape within the band.

visits = [[spectra[s, 1][:100], spectra[s, 2][:100]] for s in range(1, 13)]
pd.concat(map(ec.spectral_similarity, visits))["r"].agg(["mean", "std"]).round(2)

# %%
# Area depends on the number of strides
# -------------------------------------
# These are random subsets of one and the same walk.

curve = ec.segment_count_curve(spectra[1, 1])
fig, axes = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
ec.viz.plot_segment_counts(curve, "area", ax=axes[0], show=False)
ec.viz.plot_segment_counts(curve, "mean_debiased", ax=axes[1], show=False)
axes[0].set(xlabel="Strides", ylabel="Area (Hz)")
axes[1].set(xlabel="Strides", ylabel="Debiased mean coherence")
plt.show()

# %%
# Area grows with the count, so a patient who merely walks longer seems to improve. The
# debiased mean only scatters less. Keep the count fixed, or report the latter.
#
# How many strides?
# -----------------
# Blocks within each visit tell estimation noise, which more strides reduce, from
# day-to-day change, which only more visits do.


def in_blocks(visit):
    """Give the outcome and its sampling variance in four blocks of 50 strides."""
    blocks = ec.block_outcomes(visit, size=50)
    parts = [visit[start : start + 50] for start in range(0, 200, 50)]
    return blocks.assign(noise_var=[ec.band_intervals(p).noise_var[0] for p in parts])


components = ec.variance_components(tabulate(in_blocks), "mean_debiased")
counts = [25, 50, 100, 200, 400, 800]
predicted = ec.predict_reliability(components, n_segments=counts, n_visits=[1, 2])

fig, ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
for n_visits, rows in predicted.groupby("n_visits"):
    ax.plot(rows.n_segments, rows.srd, "o-", label=f"Mean of {n_visits} visit(s)")
    ax.fill_between(rows.n_segments, rows.srd_low, rows.srd_high, alpha=0.15)
ax.set(xlabel="Strides per visit", ylabel="Predicted SRD of debiased coherence", ylim=0)
ax.legend(title="Shaded: 95 % interval")
plt.show()

# %%
# The curve flattens: beyond a few hundred strides, a second visit gains more than a
# longer walk. For a study of a group, ask how many people a change of 0.03 needs.

needed = ec.required_subjects(components, change=0.03, n_segments=[50, 100, 200])
needed[["n_segments", "n_subjects", "power"]].round(2)
