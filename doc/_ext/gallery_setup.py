"""The data and the colours that the tutorials run with."""

import os
import shutil
from pathlib import Path

import matplotlib as mpl

from mne_emgcoh.datasets import load_treadmill_walk
from mne_emgcoh.datasets._fetch import cache_folder
from mne_emgcoh.viz._style import COLORS


def fill_cache():
    """Copy the real recording from the test data; tell whether the cache has it."""
    default = Path(__file__).resolve().parents[3] / "shared"
    source = Path(os.environ.get("MNE_EMGCOH_TEST_DATA", default)) / "data" / "gait"
    if not _has_recording(None) and _has_recording(source):
        cache_folder().mkdir(parents=True, exist_ok=True)
        for file in source.glob("treadmill_??.mat"):
            shutil.copyfile(file, cache_folder() / file.name)
    return _has_recording(None)


def _has_recording(folder):
    try:
        load_treadmill_walk(folder, download=False)
    except FileNotFoundError:
        return False
    return True


def set_style(gallery_conf, fname):
    """Give the tutorials' own figures the look of the package's."""
    mpl.rcParams["axes.prop_cycle"] = mpl.cycler(color=COLORS)
    mpl.rcParams["axes.spines.top"] = mpl.rcParams["axes.spines.right"] = False
    mpl.rcParams["axes.titlesize"] = "medium"
    mpl.rcParams["legend.fontsize"] = 9
