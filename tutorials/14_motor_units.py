"""
Common input to motor units
===========================

*My second visit gave more motor units and more coherence. Has the drive changed?*

High-density EMG is decomposed into the discharge times of single motor units. The yield
of units changes from day to day, with the place of the grid and the state of the skin.
Here we see what that does to coherence, in **simulated** units whose input we know.
"""

# %%
# A pool with a known input
# -------------------------
# Each unit adds up its input and discharges whenever the sum passes a whole number. A
# share of the input's noise is common to all units.

import warnings

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_emgcoh as ec

mne.set_log_level("warning")


def visit(n_units, common, seed):
    """Simulate a steady contraction of 60 s, with units at about 12 Hz."""
    rng = np.random.default_rng(seed)
    raw = ec.simulate_hold(duration=60, sfreq=1000, seed=seed)
    shared = rng.standard_normal(raw.n_times)
    units = []
    for rate in rng.uniform(10, 14, n_units):
        own = rng.standard_normal(raw.n_times)
        noise = np.sqrt(common) * shared + np.sqrt(1 - common) * own
        total = rng.random() + np.cumsum(rate / 1000 + 0.02 * noise)
        count = np.floor(np.maximum.accumulate(total))
        units.append(raw.times[1:][np.diff(count) > 0])
    return ec.add_motor_units(raw, units)


visits = {
    "1: 6 units": visit(6, common=0.25, seed=1),
    "2: 20 units, same input": visit(20, common=0.25, seed=2),
    "3: 20 units, half the input": visit(20, common=0.125, seed=3),
}

# %%
# With your own data, :func:`~mne_emgcoh.read_raw` opens the decomposition, or
# :func:`~mne_emgcoh.add_motor_units` takes the discharge times as it does here.
#
# Coherence follows the yield
# ---------------------------
# The usual method splits the units into two halves, sums the trains of each half, and
# gives the coherence of the two sums. ``n_units`` is the size of a half. Without it,
# :func:`~mne_emgcoh.unit_coherence` gives rho, the mean coherency of two single units.

fig, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
rows = {}
for label, raw in visits.items():
    rho = ec.unit_coherence(raw, fmax=20)
    half = len(rho.attrs["units"]) // 2
    pooled = ec.unit_coherence(raw, n_units=half, fmax=20)
    for ax, con in zip(axes, (pooled, rho), strict=True):
        ax.plot(con.freqs[1:], con.get_data()[0, 1:], label=f"Visit {label}")
    low, high = rho.attrs["rho_low"], rho.attrs["rho_high"]
    axes[1].fill_between(rho.freqs[1:], low[1:], high[1:], alpha=0.2)

    delta = ec.unit_coherence(raw, n_units=half, bands={"delta": (1, 5)})
    rows[label] = {"coherence": delta.get_data().item()}
    rows[label] |= {k: delta.attrs[k][0] for k in ("rho", "rho_low", "rho_high", "pci")}
axes[0].set(title="Two halves of the pool", ylabel="Coherence")
axes[1].set(title="Rho, with its 95 % interval", ylabel="Rho")
for ax in axes:
    ax.set(xlabel="Frequency (Hz)", xticks=range(0, 21, 5))
axes[0].legend()
plt.show()

pd.DataFrame(rows).T.round(2)

# %%
# The table holds the means of the delta band, 1–5 Hz.
#
# **Coherence misleads twice.** From visit 1 to visit 2 it more than doubles, though the
# input is the same. At visit 3 the common input is halved, yet coherence is still
# higher than at visit 1. Summing averages each unit's own noise away and keeps what is
# common, so larger sums are more coherent.
#
# **Rho tells the truth.** It is the same at visits 1 and 2, within its interval, and
# about half at visit 3. More units only make its interval narrower. The proportion of
# common input (``pci``) is computed from rho, and can be compared as well. Rho is near
# the simulated share of 0.25 only at the lowest frequencies. It falls towards the
# discharge rate, where each unit's own rhythm fills the spectrum, so compare visits at
# the same force.
#
# If you must report the usual coherence, give every visit the same ``n_units``. All
# units are still used, as the result is the average over every way to draw the groups.

for label, raw in visits.items():
    con = ec.unit_coherence(raw, n_units=3, bands={"delta": (1, 5)})
    print(f"Visit {label}: {con.get_data().item():.2f}")

# %%
# Is it more than chance?
# -----------------------
# The textbook limit of coherence does not hold for an average over splits, so ask for
# p-values. We test a pool with no common input, and then add one of its units again,
# 4 ms later. A decomposition does that when it finds the same unit twice.

bands = {"delta": (1, 5), "alpha": (5, 15), "beta": (15, 35)}
independent = visit(6, common=0.0, seed=5)
first = independent.times[independent.get_data("MU1")[0] > 0]
doubled = ec.add_motor_units(independent, {"MU7": first[:-1] + 0.004})

p = {}
for label, raw in {"Independent": independent, "One duplicate": doubled}.items():
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", RuntimeWarning)
        con = ec.unit_coherence(raw, bands=bands, n_permutations=999)
    for note in notes:
        print(f"{label}: {note.message}")
    p[label] = con.attrs["p_corrected"]
pd.DataFrame(p, index=list(bands)).T.round(3)

# %%
# One duplicate is enough to fake common input, which is why it raises a warning. Leave
# it out with ``raw.info["bads"] = ["MU7"]``. See :doc:`/motor_units` for coherence
# between two muscles, and for the measured error rates.
