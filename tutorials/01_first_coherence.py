"""
First coherence from a walk
===========================

*Do two muscles share a common drive during walking?*

We go from a recording to one number, step by step and then in one call. The walk is
**simulated**: the proximal and distal tibialis anterior (``TAp``, ``TAd``) share a
15–30 Hz drive that reaches ``TAd`` 8 ms later. The gastrocnemius (``MG``) has no part
in it.
"""

# %%
# The recording
# -------------
# It is an ordinary :class:`mne.io.Raw`, with gait events as annotations.

# sphinx_gallery_thumbnail_number = 2
import matplotlib.pyplot as plt
import mne

import mne_emgcoh as ec

mne.set_log_level("warning")

drive = ec.Drive(band=(15, 30), muscles=("TAp", "TAd"), delay=0.008)
raw = ec.simulate_walking(100, muscles=("TAp", "TAd", "MG"), drive=drive, seed=0)
fig = ec.viz.plot_events(raw, duration=4)

# %%
# From signal to coherence
# ------------------------
# Filter and rectify, cut the swing phase (60–100 %) from each stride, and transform
# each segment. ``detrend="envelope"`` removes the activity that merely repeats with
# every stride; :doc:`05_gait_envelope` shows why.

rectified = ec.preprocess_emg(raw)
epochs = ec.gait_epochs(rectified, "right", phase=(60, 100))
spectra = ec.compute_spectra(epochs, resolution=1.0, detrend="envelope")

pairs = [("TAp", "TAd"), ("TAp", "MG")]
bands = {"beta": (15, 35)}
con = ec.coherence(spectra, pairs)
p = ec.coherence_pvalues(spectra, pairs, correction="max", fmax=100, seed=0)
fig = ec.viz.plot_coherence(con, bands=bands, pvalues=p)

# %%
# The driven pair rises far above chance in the drive's band. Elsewhere a few
# neighbouring bins cross the dashed limit now and then. They get no dot,
# as the p-values allow for testing many bins.
#
# To report one number, take ``mean_debiased``: unlike area and peak, it does not grow
# with the number of strides.

summary = ec.band_summary(con, bands)
summary[["seed", "target", "mean_debiased", "area", "peak"]].round(3)

# %%
# Which muscle leads?
# -------------------
# A delay makes the phase rise with frequency where the pair is coherent, and moves the
# cumulant's peak off zero. Both are positive when the seed, ``TAp``, leads.

fig, axes = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
ec.viz.plot_phase(ec.coherency(spectra, pairs[:1]), fmax=60, ax=axes[0], show=False)
ec.viz.plot_cumulant(ec.cumulant(spectra, pairs[:1]), ax=axes[1])

ec.conduction_delay(spectra, pairs[:1])[["delay", "delay_low", "delay_high"]].round(4)

# %%
# The delay, in seconds, comes from the slope of the phase. Its interval holds the true
# 0.008, but is wide: 100 strides and a narrow band fix a slope only roughly.
#
# The same in one call
# --------------------
# :func:`~mne_emgcoh.analyze` runs a whole :doc:`protocol </protocols>`, and adds
# intervals, p-values and :doc:`quality checks </quality>`.

result = ec.analyze(raw, "gait", pairs=pairs, side="right")
columns = ["window", "seed", "target", "mean_debiased", "p_corrected", "crosstalk"]
result.summary.query("band == 'beta'")[columns].round(3)

# %%
# ``ec.make_report(result).save("report.html")`` puts all of it on one page, and
# ``result.save("folder")`` writes the tables.
