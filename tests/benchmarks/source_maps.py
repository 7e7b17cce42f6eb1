"""Print the table on source maps in doc/corticomuscular.rst (seeded, simulated).

Run with ``python tests/benchmarks/source_maps.py``.
"""

import mne
import numpy as np
import pandas as pd
from scipy import signal

import mne_emgcoh as ec

SFREQ, N_SEGMENTS, N_TIMES = 200, 200, 200
CHOICES = {
    "max-power, unit-noise-gain": {
        "pick_ori": "max-power",
        "weight_norm": "unit-noise-gain",
    },
    "max-power": {"pick_ori": "max-power"},
    "free": {},
}


def gain_at(info, sphere, places, rng):
    """Give the fields of dipoles that point anywhere; shape (channels, dipoles)."""
    points = {"rr": places, "nn": np.tile([0, 0, 1.0], (len(places), 1))}
    space = mne.setup_volume_source_space(pos=points)
    gain = mne.make_forward_solution(info, None, space, sphere)["sol"]["data"]
    axes = directions(len(places), rng)
    return np.einsum("cso,so->cs", gain.reshape(len(gain), -1, 3), axes)


def directions(count, rng):
    axes = rng.normal(size=(count, 3))
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def hold(info, sphere, place, rng):
    """Simulate a source that drives a muscle, among 50 others that do not."""
    others = sphere["r0"] + directions(50, rng) * rng.uniform(0.02, 0.07, (50, 1))
    gain = gain_at(info, sphere, np.vstack([place, others]), rng)
    sos = signal.butter(4, (15, 30), "bandpass", fs=SFREQ, output="sos")
    courses = rng.normal(size=(51, N_SEGMENTS * N_TIMES))
    courses[:6] = signal.sosfilt(sos, courses[:6])  # five rivals in the same band
    courses /= courses.std(axis=1, keepdims=True)
    eeg = 1e-8 * gain @ courses
    eeg += 0.2 * eeg.std() * rng.normal(size=eeg.shape)
    emg = 1e-5 * (0.25 * np.roll(courses[0], 5) + rng.normal(size=eeg.shape[1]))
    raw = mne.io.RawArray(eeg, info)
    muscle = mne.io.RawArray(emg[None], mne.create_info(["TA"], SFREQ, "emg"))
    raw.add_channels([muscle], force_update_info=True)
    raw.set_eeg_reference(projection=True)
    return ec.compute_spectra(ec.fixed_epochs(raw, duration=1.0), fmax=40)


def main():
    montage = mne.channels.make_standard_montage("biosemi64")
    info = mne.create_info(montage.ch_names, SFREQ, "eeg").set_montage(montage)
    sphere = mne.make_sphere_model("auto", "auto", info)
    grid = mne.setup_volume_source_space(pos=7.0, sphere=sphere)
    forward = mne.make_forward_solution(info, None, grid, sphere)
    rng, rows = np.random.default_rng(0), []
    for depth in (25, 40, 55, 70):  # mm below the scalp
        for axis in directions(10, rng):
            axis[2] = abs(axis[2])
            place = sphere["r0"] + axis * (sphere.radius - depth / 1000)
            spectra = hold(info, sphere, place, rng)
            csd = spectra.to_csd().mean(15, 30)
            for name, options in CHOICES.items():
                filters = mne.beamformer.make_dics(
                    spectra.info, forward, csd, **options
                )
                values = spectra.source_coherence(filters, "TA").data[:, 0]
                error = np.linalg.norm(forward["source_rr"][values.argmax()] - place)
                rows.append((name, depth, 1000 * error, values.max()))
    table = pd.DataFrame(rows, columns=["filters", "depth", "error", "peak"])
    print(table.groupby(["filters", "depth"]).agg(["median", "max"]).round(2))


if __name__ == "__main__":
    mne.set_log_level("error")
    main()
