"""The reference numbers, and their inputs as Raw, Epochs and Spectra."""

import mne
import numpy as np
import pytest

import mne_emgcoh as ec


@pytest.fixture(scope="session")
def reference(shared):
    def load(name):
        with np.load(shared / "reference" / f"{name}.npz") as file:
            return dict(file)

    return load


@pytest.fixture(scope="session")
def reference_raw(reference):
    inputs = reference("inputs")
    info = mne.create_info(["x", "y", "z"], float(inputs["sfreq"]), "emg")
    return lambda subject=0: mne.io.RawArray(inputs[f"sub{subject}_xyz"], info)


@pytest.fixture(scope="session")
def reference_epochs(reference, reference_raw):
    inputs = reference("inputs")

    def make(case, subject=0):
        raw, sfreq = reference_raw(subject), float(inputs["sfreq"])
        if case == "type0":
            return ec.fixed_epochs(raw, duration=int(inputs["type0_nfft"]) / sfreq)
        extent = (inputs[f"sub{subject}_stride_{key}"] for key in ("start", "len"))
        return ec.segment_epochs(raw, *(samples / sfreq for samples in extent))

    return make


@pytest.fixture(scope="session")
def reference_spectra(reference, reference_epochs):
    inputs = reference("inputs")
    return lambda case, subject=0: ec.compute_spectra(
        reference_epochs(case, subject),
        taper="boxcar",
        weights="length",
        n_fft=int(inputs[f"{case}_nfft"]),
    )
