"""
Groups and pooling
==================

*Do patients respond to a task as controls do?*

We follow the analysis of Zipser-Mohammadzada et al. (2022), who compared normal with
target walking in people with and without spinal cord injury. Our 16 people are
**simulated**, and the effect is put in by us: the task strengthens the drive in the
controls only.
"""

# %%
# One set of spectra for each recording
# -------------------------------------
# These are the settings of the ``zipser2022`` protocol (whole strides, no taper, padded
# to 2.048 s, weighted by length), plus :doc:`envelope control <05_gait_envelope>`.

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_emgcoh as ec

mne.set_log_level("warning")

rng = np.random.default_rng(0)
setup = {"muscles": ("TAp", "TAd"), "sfreq": 500, "force": False, "seed": rng}
options = {"taper": "boxcar", "resolution": 1 / 2.048, "weights": "length"}
bands = {"high": (21, 44)}
groups, conditions = ["control", "patient"], ["normal", "target"]

records, rows = {(g, c): [] for g in groups for c in conditions}, []
for subject, group in enumerate(groups * 8):
    typical = rng.lognormal(np.log(0.2), 0.15)
    for condition in conditions:
        gain = 1.4 if (group, condition) == ("control", "target") else 1
        drive = ec.Drive(band=(21, 44), strength=typical * gain)
        raw = ec.simulate_walking(60, drive=drive, **setup)
        epochs = ec.gait_epochs(ec.preprocess_emg(raw, normalize=True), "right")
        spectra = ec.compute_spectra(epochs, **options, detrend="envelope")
        records[group, condition].append(spectra)
        row = ec.band_summary(ec.coherence(spectra), bands)
        rows.append(row.assign(subject=subject, group=group, condition=condition))
table = pd.concat(rows, ignore_index=True)

# %%
# Pool each group
# ---------------
# Pooling gives one smooth spectrum and cumulant for each group and task. The
# chi-squared test shows at which frequencies two pools differ.

fig, axes = plt.subplots(3, 2, figsize=(9, 8), sharey="row", layout="constrained")
for (top, middle, bottom), group in zip(axes.T, groups, strict=True):
    pools = [ec.pooled_coherence(records[group, c]) for c in conditions]
    for condition, pool in zip(conditions, pools, strict=True):
        top.plot(pool.freqs, pool.get_data()[0], label=condition)
        cum = ec.pooled_cumulant(records[group, condition])
        near = np.abs(cum.times) <= 0.1
        bottom.plot(1e3 * np.array(cum.times)[near], cum.get_data()[0, near])
    chi2 = ec.compare_coherence(pools)
    middle.plot(chi2.freqs, chi2.get_data()[0], color="black", lw=1)
    middle.axhline(chi2.attrs["confidence_limit"], color="0.4", ls="--", label="95 %")
    frequency = {"xlabel": "Frequency (Hz)", "xlim": (0, 70)}
    top.set(title=f"Simulated {group}s", ylabel="Pooled coherence", **frequency)
    middle.set(ylabel="χ², target against normal", **frequency)
    bottom.set(xlabel="Lag (ms)", ylabel="Pooled cumulant (no unit)")
    top.legend()
    middle.legend()
plt.show()

# %%
# The controls' pools differ over most of the drive's band, and the patients' only at
# scattered bins. But this test counts strides, not people: it speaks of these
# recordings, and one unusual person can carry it.
#
# Test with people as the unit
# ----------------------------
# For a claim about the population, take one value per person and task.

wide = table.pivot(index=["group", "subject"], columns="condition", values="mean")
fig, axes = plt.subplots(1, 2, figsize=(7, 3.4), sharey=True, layout="constrained")
for ax, group in zip(axes, groups, strict=True):
    ax.plot(conditions, wide.loc[group, conditions].T, "o-", color="C0")
    ax.set(title=f"Simulated {group}s", xlabel="Walking task", xlim=(-0.3, 1.3))
axes[0].set(ylabel="Mean coherence, 21–44 Hz", ylim=0)
plt.show()

anova = ec.mixed_anova(table, "mean", transform="fisher")
anova[["effect", "F", "p", "partial_eta_squared"]].round(4)

# %%
# The interaction answers the question: the groups respond differently. Paired tests
# within each group say how.

paired = ec.compare_conditions(table, "mean", by="group")
paired[
    ["group", "difference", "difference_low", "difference_high", "p_wilcoxon"]
].round(3)

# %%
# Relate the effect to a clinical score
# -------------------------------------
# Our scores are random. With eight patients the interval is too wide to rule much out.

patients = wide.loc["patient"].eval("effect = target - normal").reset_index()
patients["score"] = rng.permutation(8)
ec.correlate(patients, "effect", "score")[["rho", "rho_low", "rho_high", "p"]].round(2)

# %%
# The paper also measures how far the task moves the path of the centre of mass. With
# pelvis markers, that is ``ec.com_distance(normal, target, "right")``.
