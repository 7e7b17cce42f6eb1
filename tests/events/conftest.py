import warnings

import numpy as np
import pytest

import mne_emgcoh as ec
from mne_emgcoh.events._marks import gait_times, offsets


@pytest.fixture(scope="session")
def c3d(shared):
    """Give the sample C3D files by name; do not modify them."""
    names = "treadmill_crossovers overground_14emg overground_1080hz"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The unit of")
        return {
            name: ec.read_raw(shared / "data" / "gait" / f"{name}.c3d")
            for name in [*names.split(), "overground_type4_plates"]
        }


@pytest.fixture(scope="session")
def _belt_walk():
    return ec.simulate_walking(20, sfreq=1000.0, markers=True, drive=None, seed=0)


@pytest.fixture
def belt_walk(_belt_walk):
    """Give a simulated walk with force, markers and its true events."""
    return _belt_walk.copy()


@pytest.fixture(scope="session")
def event_errors():
    """Give a function for our own marks minus the nearest true events, in seconds."""

    def errors(marked, truth, kinds=("heel_strike", "toe_off")):
        notes, found = marked.annotations, []
        for kind in kinds:
            for side in ("right", "left"):
                times = notes.onset[notes.description == f"{kind}/{side}"]
                true = gait_times(truth, kind, side)
                found.append(offsets(times - marked.first_time, true))
        return np.concatenate(found)

    return errors
