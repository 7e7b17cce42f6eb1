"""
Many muscle pairs, before and after fatigue
===========================================

*Which of my muscle pairs change?*

We follow the analysis of dos Santos et al. (2020): eight muscles, six pairs, two
windows around heel strike, and two age groups. The walks are **simulated**. Each pair
of synergists has a drive of its own, and we let "fatigue" strengthen only that of
``RF`` and ``VL``, in both groups alike.
"""

# %%

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_emgcoh as ec

mne.set_log_level("warning")

rng = np.random.default_rng(0)
synergists = [("BF", "ST"), ("RF", "VL"), ("GL", "SL"), ("TA", "PL")]
muscles = [muscle for pair in synergists for muscle in pair]


def walk(strengths):
    """Simulate 50 strides with one drive for each pair of synergists."""
    drives = [
        ec.Drive(muscles=pair, strength=strength)
        for pair, strength in zip(synergists, strengths, strict=True)
    ]
    return ec.simulate_walking(50, muscles=muscles, drive=drives, sfreq=1000, seed=rng)


fatigue = {"before": np.array([1, 1, 1, 1]), "after": np.array([1, 1.6, 1, 1])}

# %%
# One person's network
# --------------------
# All 28 pairs in late swing, as the mean over 15–35 Hz.

raws = {time: walk(0.22 * gains) for time, gains in fatigue.items()}

fig, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for ax, (time, raw) in zip(axes, raws.items(), strict=True):
    epochs = ec.gait_epochs(ec.preprocess_emg(raw), "right", window=(-0.4, -0.05))
    con = ec.coherence(ec.compute_spectra(epochs, detrend="envelope", fmax=60))
    ec.viz.plot_matrix(con, (15, 35), vmax=0.3, ax=ax, show=False)
    ax.set_title(f"{time.capitalize()} fatigue")
plt.show()

# %%
# The four driven pairs stand out, and ``RF``–``VL`` gains.
#
# The cohort
# ----------
# The ``santos2020`` protocol knows the paper's pairs and windows. We use 50 strides in
# place of its 100, and add :doc:`envelope control <05_gait_envelope>`, as early stance
# holds a sharp burst in many muscles.

protocol = ec.get_protocol("santos2020").replace(n_segments=50, detrend="envelope")
rows = []
for subject, group in enumerate(["young", "older"] * 4):
    typical = rng.lognormal(np.log(0.22), 0.15, 4)
    for time, gains in fatigue.items():
        result = ec.analyze(walk(typical * gains), protocol, side="right", checks=False)
        rows.append(result.summary.assign(subject=subject, group=group, time=time))
table = pd.concat(rows, ignore_index=True).assign(
    pair=lambda t: t.seed + "–" + t.target
)

wide = table.pivot(index=["window", "pair", "subject"], columns="time", values="sum")
change = (wide["after"] - wide["before"]).unstack("subject")

fig, axes = plt.subplots(1, 2, figsize=(10, 3.4), sharey=True, layout="constrained")
for ax, window in zip(axes, protocol.windows, strict=True):
    ax.axhline(0, color="0.6", lw=1)
    ax.plot(change.loc[window].index, change.loc[window], "o", color="C0", alpha=0.6)
    ax.set(title=window.replace("_", " ").capitalize(), xlabel="Muscle pair")
axes[0].set_ylabel("Change in 15–35 Hz sum")
plt.show()

# %%
# Each dot is a person. The age × time ANOVA runs for each pair and window. That makes
# twelve tests of each effect, so we correct for twelve.

design = {"within": "time", "between": "group"}
anova = ec.mixed_anova(table, "sum_fisher", **design, by=["window", "pair"])
anova["p_corrected"] = (12 * anova["p"]).clip(upper=1)
found = anova.query("p_corrected <= 0.05")
found[["window", "pair", "effect", "F", "partial_eta_squared", "p_corrected"]].round(4)

# %%
# Only what we put in is found. Post-hoc tests give the size of the change.

chosen = table.query("pair == 'RF–VL' and window == 'late_swing'")
tests = ec.posthoc_tests(chosen, "sum_fisher", **design).query("factor == 'time'")
tests[
    ["at_level", "level_a", "level_b", "difference", "cohen_d", "p_bonferroni"]
].round(3)

# %%
# Did something else change?
# --------------------------
# Coherence can follow EMG amplitude or the gait itself, so the paper checks both. For
# the first person, this is the amplitude in late swing, as a percentage of the stride's
# peak before fatigue,

amplitude = {
    time: ec.emg_amplitude(raw, "right", protocol.windows, reference=raws["before"])
    .query("window == 'late_swing'")
    .groupby("channel")["rms_percent"]
    .mean()
    for time, raw in raws.items()
}
pd.DataFrame(amplitude).T.round(1)

# %%
# and these are the stride measures, in seconds, steps a minute and metres. Over a
# cohort, pass such columns to :func:`~mne_emgcoh.correlate`.

measures = ["stance_time", "swing_time", "cadence", "stride_length", "step_width"]
gait = {
    time: ec.gait_measures(raw, "right", belt_speed=1.2).query("good")[measures].mean()
    for time, raw in raws.items()
}
pd.DataFrame(gait).T.round(2)
