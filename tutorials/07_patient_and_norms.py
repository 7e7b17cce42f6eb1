"""
A patient against norms
=======================

*Is this person's coherence unusually low?*

We follow the analysis of Jaiser et al. (2016): a cued hold, beta coherence between two
muscles, and a distribution fitted to controls. Everyone here is **simulated**. The
package ships no norms; fit your own controls, measured as your patients are.
"""

# %%
# Measure the controls
# --------------------
# The protocol takes two 0.82 s sections after each cue. To keep this quick we use 40
# trials in place of its 100.

# sphinx_gallery_thumbnail_number = 2
import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_emgcoh as ec

mne.set_log_level("warning")

rng = np.random.default_rng(0)
protocol = ec.get_protocol("jaiser2016").replace(name="short hold", n_segments=80)


def record(strength):
    """Simulate 40 cued holds."""
    drive = ec.Drive(strength=strength)
    muscles = ("FDI", "FDS")
    return ec.simulate_hold(
        100, muscles=muscles, drive=drive, cues=2.5, sfreq=625, seed=rng
    )


strengths = rng.lognormal(np.log(0.2), 0.25, 40)
raws = [record(strength) for strength in strengths]
summaries = [ec.analyze(raw, protocol, checks=False).summary for raw in raws]
controls = pd.concat(summaries, ignore_index=True)
norms = ec.fit_norms(
    controls["mean"],
    label="Beta coherence (simulated)",
    n_segments=80,
    protocol=protocol.name,
)

# %%
# Place the patient
# -----------------

patient = ec.analyze(record(0.07), protocol, checks=False)
value = patient.summary["mean"].item()
con = patient.estimates["hold"]["coherence"]

fig = ec.viz.plot_coherence(con, bands=protocol.bands)

# %%

fig = ec.viz.plot_norms(norms, value)

limit = ec.band_mean_limit(con, band=(15, 30))
print(f"Beta coherence {value:.3f}; chance exceeds {limit:.3f} in 5 % of recordings")
print(f"Centile {norms.centile(value):.1f}")

# %%
# The patient's beta coherence barely clears the chance limit, and is lower than that
# of every control. With 40 controls, a centile this far out rests on the model's tail:
# read it as "below the 5th". ``norms.save("norms.json")`` keeps the model.
#
# Does coherence change with age?
# -------------------------------
# The simulated ages have no effect, and the tests should find none.

controls["subject"] = controls.index
controls["age"] = rng.integers(20, 80, len(controls))
controls["decade"] = controls["age"] // 10 * 10
by_decade = ec.compare_groups(controls, "mean", between="decade")
print(f"Kruskal-Wallis over decades: p = {by_decade['p_kruskal'][0]:.2f}")
ec.correlate(controls, "mean", "age")[["rho", "rho_low", "rho_high", "p"]].round(2)

# %%
# Does it change between sessions?
# --------------------------------
# The paper scores the change between two estimates as Z, which has a variance near 1
# if only estimation noise differs. We bring 20 controls back with a slightly different
# drive, and compare halves within a session and across the two.


def transform(raw):
    """Give the protocol's spectra, step by step."""
    rectified = ec.preprocess_emg(raw, l_freq=None, h_freq=None)
    epochs = ec.cue_epochs(rectified, "cue", start=0.8, duration=0.8192, n_per_cue=2)
    return ec.compute_spectra(epochs, taper="boxcar", fmax=60)


sessions = [
    (transform(raw), transform(record(strength * rng.lognormal(0, 0.2))))
    for raw, strength in zip(raws[:20], strengths[:20], strict=True)
]
beta = {"bands": protocol.bands}
scores = {
    "Within a session": [ec.change_z(a[:40], a[40:], **beta) for a, _ in sessions],
    "Between sessions": [ec.change_z(a[:40], b[:40], **beta) for a, b in sessions],
}

fig, ax = plt.subplots(figsize=(6.4, 3.4), layout="constrained")
ax.axhspan(-1.96, 1.96, color="0.92", label="95 % range of noise")
for marker, (label, tables) in zip("os", scores.items(), strict=True):
    z = pd.concat(tables)
    ax.plot(range(1, 21), z["z"], marker, label=label)
    group, spread = ec.compound_z(z).iloc[0], ec.z_variance_test(z).iloc[0]
    print(f"{label}: compound Z {group.z:.2f}, variance {spread.variance:.2f}")
ax.set(
    xlabel="Control", ylabel="Change in beta coherence (Z)", xticks=[1, 5, 10, 15, 20]
)
fig.legend(loc="outside upper center", ncols=3, frameon=False)
plt.show()

test = ec.session_variance_test(sessions, **beta, n_permutations=999, seed=0)
test[["var_within", "var_between", "p"]].round(3)

# %%
# Between sessions, about half fall outside the range of noise, although nothing was
# done to them. Even the compound Z, which assumes a variance of 1, can then pass 1.96.
# A "significant" Z is therefore no proof of a treatment effect: judge a person against
# the :doc:`smallest real difference <06_reliability>`, and a group by a paired test.
