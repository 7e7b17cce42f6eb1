"""
One tremor or two?
==================

*Two muscles shake at 5 Hz. Does one oscillator drive both?*

A peak in both power spectra does not answer that. We compare two **simulated**
recordings with the same spectra: in one the muscles alternate under a single rhythm,
and in the other each has a rhythm of its own.
"""

# %%

import matplotlib.pyplot as plt
import mne
import pandas as pd

import mne_emgcoh as ec

mne.set_log_level("warning")

muscles = ("extensor", "flexor")
tremor = {"band": (4.9, 5.1), "strength": 0.7}
drives = {
    "One oscillator": ec.Drive(**tremor, delay=0.1),  # half a period
    "Two oscillators": [ec.Drive(**tremor, muscles=[name]) for name in muscles],
}
results = {
    truth: ec.analyze(
        ec.simulate_hold(60, muscles=muscles, drive=drive, sfreq=1000, seed=2), "tremor"
    )
    for truth, drive in drives.items()
}

fig, axes = plt.subplots(2, 2, figsize=(9, 5.5), sharey="col", layout="constrained")
for (left, right), (truth, result) in zip(axes, results.items(), strict=True):
    found = result.estimates["hold"]
    ec.viz.plot_power(found["power"], fmax=20, ax=left, show=False)
    ec.viz.plot_coherence(found["coherence"], fmax=20, ax=right, show=False)
    left.set_title(truth)
    right.set_ylim(0, 1)
plt.show()

# %%
# The power spectra look alike, and only coherence tells the two apart. But look at the
# lower right: at 5 Hz, coherence is above the dashed textbook limit there too, as it
# often is. A tremor keeps its phase for seconds, so 30 segments are far fewer than 30
# independent looks at it. ``tremor_limit`` allows for that.

rows = {truth: result.summary.iloc[0] for truth, result in results.items()}
names = ["freq", "width", "coherence", "limit", "phase", "pattern"]
table = pd.DataFrame(rows).T[["tremor", *(f"tremor_{name}" for name in names)]]
table.infer_objects().round(2)

# %%
# Both recordings have a tremor frequency, but only in the first is the tremor shared.
# There the phase is near 180°: the muscles alternate.
#
# The peak at 10 Hz is no second tremor. Bursts are not sine waves, so they have
# harmonics, and these are passed over. The protocol ``hold`` would have shown them as
# alpha coherence, and warns of that.
#
# If the recording has an accelerometer, each muscle is paired with it too. See
# :doc:`/tremor` for the outcomes and their error rates.
