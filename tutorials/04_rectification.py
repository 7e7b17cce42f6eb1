"""
Rectification and high-pass choices
===================================

*Should I rectify, and where should I put the high-pass?*

Van Asseldonk et al. (2014) compared three ways to prepare the EMG, and each is a
protocol here. We run them on two **simulated** walks: one with a 15–30 Hz drive, and
one with no drive but with cross-talk between the electrodes.
"""

# %%

import matplotlib.pyplot as plt
import mne
import pandas as pd

import mne_emgcoh as ec

mne.set_log_level("warning")

muscles = ("TAp", "TAd")
walks = {
    "Drive": ec.simulate_walking(100, muscles=muscles, seed=1),
    "Cross-talk": ec.simulate_walking(
        100, muscles=muscles, drive=None, crosstalk=0.3, seed=2
    ),
}
variants = {
    "10 Hz, not rectified": "asseldonk2014-nr",
    "10 Hz, rectified": "asseldonk2014-hp10-r",
    "100 Hz, rectified": "asseldonk2014-hp100-r",
}

fig, axes = plt.subplots(2, 3, figsize=(10, 5.5), sharey=True, layout="constrained")
areas = {}
for row, (truth, raw) in zip(axes, walks.items(), strict=True):
    for ax, (label, protocol) in zip(row, variants.items(), strict=True):
        result = ec.analyze(raw, protocol, side="right", checks=False)
        ec.viz.plot_coherence(result.estimates["swing"]["coherence"], ax=ax, show=False)
        ax.set(title=f"{truth}: {label}", ylim=(0, 1))
        areas[truth, label] = result.summary["area"].item()
plt.show()

pd.Series(areas).unstack()[list(variants)].round(2)

# %%
# The table holds the area above the limit in 15–35 Hz.
#
# **Top row.** All three variants find the drive. Because it modulates the EMG's
# amplitude, rectifying recovers it even after a high-pass at 100 Hz. Rectifying also
# adds a peak below 5 Hz, which is the :doc:`gait envelope <05_gait_envelope>`. Which
# variant gives most depends on the :doc:`model </simulation>`, so this does not settle
# the matter for real muscles: choose one beforehand, and compare only like with like.
#
# **Bottom row.** Cross-talk raises coherence at all frequencies. Rectifying lessens it,
# but no variant removes it, and an area alone cannot tell it from a drive.
#
# Recognising cross-talk
# ----------------------
# It is instantaneous, so the unrectified cumulant has a needle at zero lag.
# :func:`~mne_emgcoh.quality_table` looks for that.

fig, axes = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True, layout="constrained")
for ax, (truth, raw) in zip(axes, walks.items(), strict=True):
    filtered = ec.preprocess_emg(raw, rectify=None)
    epochs = ec.gait_epochs(filtered, "right", phase=(60, 100))
    ec.viz.plot_cumulant(ec.cumulant(epochs), ax=ax, show=False)
    ax.set_title(f"{truth}, not rectified")
    print(f"{truth}: flagged = {ec.quality_table(epochs)['crosstalk'].item()}")
plt.show()
