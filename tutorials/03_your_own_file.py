"""
Your own file and events
========================

*How do I get my recording and its heel strikes in?*

To have something to read, we first write a **simulated** walk as a lab might export
it: a table in millivolts and newtons, with mains hum, and a table of events.
"""

# %%

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import pandas as pd

import mne_emgcoh as ec

mne.set_log_level("warning")

scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)

walk = ec.simulate_walking(40, sfreq=1000, mains=50, markers=True, seed=0)
ta, mg, left, right = walk.get_data(["TA", "MG", "Fz1", "Fz2"])
columns = {"Time (s)": walk.times, "TA (mV)": 1e3 * ta, "MG (mV)": 1e3 * mg}
columns |= {"Left belt (N)": left, "Right belt (N)": right}
pd.DataFrame(columns).to_csv(folder / "walk.csv", index=False, float_format="%.6g")

strikes = walk.annotations.onset[walk.annotations.description == "heel_strike/right"]
pd.DataFrame({"touchdown": strikes}).to_csv(folder / "events.csv", index=False)

# %%
# Read the file
# -------------
# :func:`~mne_emgcoh.read_raw` opens tables, vendors' exports, C3D and what MNE opens
# (:doc:`/formats`). Check the types: only ``emg`` channels are filtered and paired.
# Where the file does not tell, give ``sfreq=``, ``emg=`` and ``unit=``.

raw = ec.read_raw(folder / "walk.csv")
print(raw.info["sfreq"], dict(zip(raw.ch_names, raw.get_channel_types(), strict=True)))

# %%
# Mark the gait events
# --------------------
# Take them from a table, or find them in the vertical force. Then look at them: each
# heel strike should sit where its belt's force begins to rise.

from_table = ec.add_events(raw, folder / "events.csv", side="right")
from_force = ec.mark_gait_from_force(raw, {"right": "Right belt", "left": "Left belt"})
fig = ec.viz.plot_events(from_force, raw.ch_names, duration=4)

# %%
# Heel, toe and pelvis markers will do as well, or foot switches
# (:doc:`/gait_events`). Here all three sources give the same strides.

from_markers = ec.mark_gait_from_markers(walk.copy().set_annotations(None))
sources = {"table": from_table, "force": from_force, "markers": from_markers}
stride_times = {
    name: ec.gait_measures(marked, "right").query("good")["stride_time"]
    for name, marked in sources.items()
}
pd.DataFrame(stride_times).agg(["count", "mean", "std"]).round(3)

# %%
# Remove the hum
# --------------
# Hum is the same in all channels, so it is coherent. Remove it before rectifying.

fig, axes = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True, layout="constrained")
versions = {"As recorded": from_force, "Hum removed": ec.remove_line_noise(from_force)}
for ax, (title, version) in zip(axes, versions.items(), strict=True):
    epochs = ec.gait_epochs(ec.preprocess_emg(version, rectify=None), "right")
    ec.viz.plot_coherence(ec.coherence(epochs), fmax=400, ax=ax, show=False)
    ax.set(title=f"{title}, not rectified", ylim=(0, 1))
plt.show()

scratch.cleanup()

# %%
# The lines at 50, 150 and 250 Hz are gone. The :doc:`command line </cli>` reads the
# same two files and writes a report, which flags hum if there is any:
#
# .. code-block:: console
#
#    $ mne-emgcoh info walk.csv
#    $ mne-emgcoh analyze walk.csv --events events.csv --side right --out results
