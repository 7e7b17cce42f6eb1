"""
A cohort in parallel
====================

*How do I analyse all my recordings at once?*

List them in a manifest and call :func:`~mne_emgcoh.run_study`. Here eight
**simulated** people walk on two visits, and the four "patients" have a weaker drive.
"""

# %%
# The manifest
# ------------
# One row for each recording. ``subject``, ``session`` and ``file`` are required;
# :doc:`/studies` lists the other columns.

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import pandas as pd

import mne_emgcoh as ec

mne.set_log_level("warning")

scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)

groups = {"control": 1, "patient": 0.6}
setup = {"muscles": ("TAp", "TAd"), "sfreq": 500, "force": False, "subject_sd": 0.15}
_ = ec.simulate_study(folder, n_subjects=8, groups=groups, seed=0, **setup)

manifest = pd.read_csv(folder / "study.csv")[["subject", "session", "group", "file"]]
manifest.to_csv(folder / "study.csv", index=False)
manifest.head(4)

# %%
# Run it
# ------
# ``n_jobs`` sets the number of processes (-1 for all cores), and ``scheduler=`` sends
# the work to a Dask cluster instead. ``out`` gets the tables and a cache, from which an
# interrupted run resumes.

study = ec.run_study(
    folder / "study.csv", "asseldonk2014", out=folder / "out", n_jobs=2
)
print(study)

# %%
# Always read ``study.failures`` and ``study.tables["exclusions"]``: a recording that
# cannot be analysed does not stop the others.

print(len(study.failures), "failures,", len(study.tables["exclusions"]), "exclusions")

# %%
# Read the results
# ----------------
# ``study.summary`` is a tidy table, with the manifest's columns beside the outcomes.

fig = ec.viz.plot_sessions(study.summary, "mean_debiased", hue="group", show=False)
fig.axes[0].set(xlabel="Person", ylabel="Debiased coherence, 15–35 Hz", ylim=0)
plt.show()

tests = study.tables["group_tests"]
tests[["value", "level_a", "level_b", "difference", "p"]].round(3)

# %%
# The patients lie lower. A difference between groups also raises the ICC of all
# people together, so look at it within each group too, where four people leave it very
# uncertain.

together = study.tables["reliability"].assign(group="all")
icc = pd.concat([together, study.tables["reliability_by_group"]], ignore_index=True)
icc.query("value == 'mean_debiased'")[["group", "icc", "icc_low", "icc_high"]].round(2)

# %%
# ``ec.make_report(study).save("report.html")`` puts the verdict, the figures and a
# methods paragraph on one page. The :doc:`command line </cli>` does all of this:
#
# .. code-block:: console
#
#    $ mne-emgcoh study study.csv --protocol asseldonk2014 --n-jobs 2 --out out

scratch.cleanup()
