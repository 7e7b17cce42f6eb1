"""EEG electrodes whose names look like muscles stay EEG."""

import mne
import numpy as np

import mne_emgcoh as ec


def test_suboccipital_electrodes_are_no_soleus(tmp_path):
    info = mne.create_info(["Cz", "SO1", "SO2", "SOL"], 500.0, "eeg")
    mne.io.RawArray(np.ones((4, 500)), info).save(tmp_path / "a_raw.fif")
    raw = ec.read_raw(tmp_path / "a_raw.fif")
    assert raw.get_channel_types() == ["eeg", "eeg", "eeg", "emg"]
