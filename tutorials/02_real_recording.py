"""
A real treadmill walk
=====================

*What does a minute of real walking show?*

This is a real recording of the right tibialis anterior (``TA``) and medial
gastrocnemius (``MG``), from Samuel Acuña's `EMG_processing_tutorial
<https://github.com/SamuelAcunaPhD/EMG_processing_tutorial>`__ (copyright (c) 2021
Samuel Acuña, MIT licence). The first call downloads 1.3 MB.
"""

# %%
# Look before you compute
# -----------------------
# The muscles take turns: ``MG`` in stance, ``TA`` in swing and at heel strike.

import textwrap

import matplotlib.pyplot as plt
import mne

import mne_emgcoh as ec

mne.set_log_level("warning")

raw = ec.datasets.load_treadmill_walk()
fig = ec.viz.plot_events(raw, start=10, duration=5)

# %%
# Coherence, with and without envelope control
# --------------------------------------------
# We cut the 55 whole strides, and estimate coherence twice: by the textbook, and after
# removing what repeats with every stride.

epochs = ec.gait_epochs(ec.preprocess_emg(raw), "right")
bands = {"alpha": (8, 12), "beta": (15, 35)}

fig, axes = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for ax, detrend in zip(axes, ["mean", "envelope"], strict=True):
    spectra = ec.compute_spectra(epochs, detrend=detrend, fmax=100)
    ec.viz.plot_coherence(ec.coherence(spectra), bands=bands, ax=ax, show=False)
    ax.set(title=f'detrend="{detrend}"', ylim=(0, 1))
plt.show()

# %%
# By the textbook, the two muscles are strongly coherent below 10 Hz. Nothing of that is
# left after envelope control: it is the rhythm of the stride, which both follow. In the
# beta band, neither estimate stands clear of the limit.
#
# What can be reported?
# ---------------------
# The ``gait`` protocol looks at stance and swing apart, and corrects its p-values over
# both and all three bands.

result = ec.analyze(raw, "gait")
columns = ["window", "band", "mean_debiased_textbook", "mean_debiased", "p_corrected"]
result.summary[columns].round(3)

# %%
# No band is significant. So this minute gives no evidence of a common drive to these
# antagonists, although the textbook values in swing might have suggested one. With 55
# strides, a weak drive could still go unseen. The quality table puts it in words.

for row in result.tables["quality"].itertuples():
    print(textwrap.fill(f"{row.window}: {row.verdict}", 80))
