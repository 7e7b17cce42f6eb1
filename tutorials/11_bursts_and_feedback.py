"""
Bursts and biofeedback
======================

*Can I follow coherence burst by burst, and show it live?*

Comaduran Marquez et al. (2018) fed back the coherence of unrectified EMG, averaged over
10–200 Hz and the last ten bursts. We run that analysis on two **simulated** calf
muscles. What they have in common here is a share of each other's signal, which is
cross-talk: this measure cannot tell that from synchronised motor units.
"""

# %%
# Find the bursts
# ---------------
# Remove the hum, then mark each peak of one muscle's wavelet intensity.

# sphinx_gallery_thumbnail_number = 3
import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_emgcoh as ec

mne.set_log_level("warning")

setup = {"muscles": ("MG", "LG"), "drive": None, "force": False, "mains": 60}
raw = ec.simulate_walking(40, **setup, crosstalk=0.25, seed=0).set_annotations(None)
marked = ec.mark_bursts(ec.remove_line_noise(raw), "MG")
fig = ec.viz.plot_events(marked, duration=5)

bursts = ec.burst_measures(marked)
bursts.groupby("channel")[["interval", "active_time"]].mean().round(2)

# %%
# The coherence of interest and its controls
# ------------------------------------------
# Pairing each burst with the other muscle's *next* burst keeps their shapes and breaks
# what they share from moment to moment.

epochs = ec.burst_epochs(marked, duration=0.853)
spectra = ec.compute_spectra(epochs, taper="boxcar", fmax=250)
same, following = ec.coherence(spectra), ec.control_coherence(spectra)
curve = ec.convergence_curve(spectra, bands={"interest": (10, 200)})

fig, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
left.plot(same.freqs, same.get_data()[0], lw=1, label="Same burst")
left.plot(following.freqs, following.get_data()[0], lw=1, label="Next burst")
left.set(xlabel="Frequency (Hz)", ylabel="Coherence", xlim=(10, 250), ylim=(0, 0.7))
right.plot(curve["n_segments"], curve["mean"], label="Coherence of interest")
right.plot(curve["n_segments"], 1 / curve["n_segments"], "--", label="Chance")
right.set(xlabel="Bursts", ylabel="Mean coherence, 10–200 Hz", ylim=0)
left.legend(ncols=2)
right.legend()
plt.show()

interest = ec.coherence_of_interest(spectra)
interest[["coherence", "subsequent", "shuffled", "chance"]].round(3)

# %%
# The controls fall to about chance. The value itself falls as bursts are added, because
# its bias does: compare values only at the same number of bursts.
#
# Before trusting a set-up, record one muscle at work and the other at rest, and run
# :func:`~mne_emgcoh.isolation_test`. Our simulated electrodes fail it, as they should.

leaky = ec.simulate_hold(20, muscles=("MG", "LG"), drive=None, crosstalk=0.25, seed=0)
test = ec.isolation_test(ec.fixed_epochs(leaky, duration=0.853))
test[["coherence", "chance_limit", "isolated"]].round(3)

# %%
# While the signal arrives
# ------------------------
# :class:`~mne_emgcoh.StreamingCoherence` takes chunks of any size and gives a value
# after each burst. We feed it independent muscles, and then the recording above.

apart = ec.simulate_walking(30, **setup, seed=1)
signal = np.hstack([apart.get_data(), raw.get_data()])

stream = ec.StreamingCoherence(raw.info, k=10)
values = []
for start in range(0, signal.shape[1], 200):  # 0.1 s at a time
    values += stream.push(signal[:, start : start + 200])
values = pd.DataFrame(values)
significant = values.query("p_value <= 0.05")

fig, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
ax.plot(values["time"], values["coherence"], label="Last 10 bursts")
ax.plot(significant["time"], significant["coherence"], "o", ms=4, label="p ≤ 0.05")
ax.axhline(stream.chance, color="0.4", ls="--", label="Chance")
ax.axvline(apart.times[-1], color="0.4", ls=":", label="Coupling starts")
ax.set(xlabel="Time (s)", ylabel="Mean coherence, 10–200 Hz", ylim=0)
ax.legend(loc="upper left")
plt.show()

# %%
# The value takes ten bursts to follow the change. Neighbouring values share nine of
# their bursts, so they are not independent.
#
# The :doc:`command line </cli>` shows this line live, and saves each trial:
#
# .. code-block:: console
#
#    $ mne-emgcoh feedback --simulate
#    $ mne-emgcoh feedback --stream MyAmplifier --pair MG:LG --out participant-01
