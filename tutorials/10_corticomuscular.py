"""
Corticomuscular with intermuscular coherence
============================================

*Does the drive that two muscles share come from the cortex?*

EEG goes through the same steps as EMG. In this **simulated** hold, a 15–30 Hz source
under ``C3`` reaches two hand muscles 25 ms later. The muscles also share an 8–12 Hz
drive in which the cortex has no part.
"""

# %%

import matplotlib.pyplot as plt
import mne

import mne_emgcoh as ec

mne.set_log_level("warning")

drives = [ec.Drive(band=(15, 30)), ec.Drive(band=(8, 12), strength=0.12)]
setup = {"muscles": ("FDI", "APB"), "sfreq": 1000, "eeg": 32, "electrode": "C3"}
raw = ec.simulate_hold(150, drive=drives, **setup, seed=0)
epochs = ec.fixed_epochs(ec.preprocess_emg(raw), duration=0.5)  # EEG is not rectified
spectra = ec.compute_spectra(epochs)

# %%
# Where, and at which frequencies?
# --------------------------------
# The map's p-values are corrected over the electrodes.

scalp = ec.scalp_map(spectra, "FDI", bands={"beta": (15, 30)}, seed=0)
con = ec.coherence(spectra, [("FDI", "APB"), ("C3", "FDI")])

fig, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
ec.viz.plot_scalp_map(scalp, raw.info, ax=axes[0], show=False)
fig = ec.viz.plot_coherence(con, fmax=60, ax=axes[1])

# %%
# The map peaks over the source. The muscles are coherent with each other in both
# bands, but with the cortex only in 15–30 Hz.
#
# Choosing the best of 32 electrodes and reporting its value would flatter it.
# :func:`~mne_emgcoh.best_channel` chooses on some segments and scores on the others.

best = ec.best_channel(spectra, bands={"beta": (15, 30)})
best[["muscle", "channel", "agreement", "mean_debiased", "in_sample"]].round(3)

# %%
# Which way, and how late?
# ------------------------

pair = [("C3", "FDI")]
fig = ec.viz.plot_directionality(ec.directionality(spectra, pair), fmax=60)
delay = ec.conduction_delay(spectra, pair, band=(15, 30))
delay[["seed", "target", "delay", "delay_low", "delay_high"]].round(4)

# %%
# Most of the coherence is forward, from cortex to muscle, and the interval holds the
# true 0.025 s.
#
# How much of the muscles' coherence does the cortex explain?
# -----------------------------------------------------------
# Partial coherence removes what a third signal predicts. A simulation lets us compare
# the electrode with the source itself, which no real recording has.

with_source = ec.compute_spectra(epochs, picks=["FDI", "APB", "C3", "source"], fmax=60)

fig, ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
for given, style in [(None, "-"), ("C3", "--"), ("source", ":")]:
    con = ec.coherence(with_source, [("FDI", "APB")], given=given)
    ax.plot(con.freqs, con.get_data()[0], style, label=f"Given {given or 'nothing'}")
ax.set(xlabel="Frequency (Hz)", ylabel="FDI – APB coherence", xlim=(0, 60), ylim=0)
ax.legend()
plt.show()

# %%
# The source explains all of the 15–30 Hz coherence and none at 8–12 Hz. The electrode,
# a noisy view of that source, leaves some behind. So coherence that remains after
# partialling out EEG is no proof of a drive from elsewhere.
#
# ``ec.analyze(raw, "corticomuscular")`` runs the standard analysis in one call. For
# walking, MEG and source time courses, see :doc:`/corticomuscular`.
