"""An offset with no high-pass would undo the rectifier."""

import pytest

import mne_emgcoh as ec


def test_an_offset_is_named_only_where_it_matters():
    raw = ec.simulate_hold(5, seed=0)
    ec.preprocess_emg(raw, l_freq=None)
    raw.apply_function(lambda x: x + x.std(), picks=["MG"])
    assert ec.preprocess_emg(raw).get_data().min() >= 0
    ec.preprocess_emg(raw, l_freq=None, rectify=None)
    with pytest.warns(RuntimeWarning, match="EMG 'MG' has an offset"):
        ec.preprocess_emg(raw, l_freq=None)
