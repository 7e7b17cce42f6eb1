"""Set-up shared by the tests and the docstring examples."""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from hypothesis import settings

import mne_emgcoh

plt.switch_backend("agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _quiet():
    with mne.use_log_level("warning"):
        yield


@pytest.fixture(autouse=True)
def _isolated(request, doctest_namespace, tmp_path, monkeypatch):
    doctest_namespace.update(ec=mne_emgcoh, mne=mne, np=np)
    if isinstance(request.node, pytest.DoctestItem):
        monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def shared():
    """Give the folder of reference numbers and real recordings."""
    default = Path(__file__).parent.parent / "shared"
    folder = Path(os.environ.get("MNE_EMGCOH_TEST_DATA", default)).resolve()
    if not (folder / "reference").is_dir():
        reason = f"no test data in {folder}; set MNE_EMGCOH_TEST_DATA"
        if os.environ.get("MNE_EMGCOH_NO_SKIPS"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder
