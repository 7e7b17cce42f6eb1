"""Measure the error rates, power and coverage that doc/motor_units.rst quotes.

    python tests/benchmarks/calibrate_motor_units.py nulls|drift|coverage|real [RUNS]

``real`` needs openhdemg 0.2.0b2 on the path, only for its recording.
"""

import sys
from importlib.metadata import distribution

import mne
import numpy as np
import pandas as pd
from scipy.io import loadmat

import mne_emgcoh as ec
from mne_emgcoh._logging import collect_warnings
from mne_emgcoh.simulation._motor_units import motor_unit_pool
from mne_emgcoh.stats.units._bands import unit_band_table
from mne_emgcoh.stats.units._firing import raw_spectra
from mne_emgcoh.stats.units._null import flip_units
from mne_emgcoh.stats.units._pooling import Pooling

BANDS = {"delta": (1, 5), "alpha": (5, 15), "beta": (15, 35)}
BINS = [slice(i, i + 1) for i in range(1, 36, 3)]
SFREQ = 250.0  # enough for these bands, and quick
N_PERMUTATIONS = 199


def pool(rng, n_units, seconds=30, common=0.0, **options):
    return motor_unit_pool(
        n_units, seconds, common=common, sfreq=SFREQ, seed=rng, **options
    )


def spectra_of(groups, seconds=30, overlap=0.0, detrend=None, sfreq=SFREQ):
    """Cut as unit_coherence cuts a Raw, or, given a detrend, use every segment."""
    pools = [
        [f"{m}_MU{i}" for i in range(len(g))]
        for m, g in zip("AB", groups, strict=False)
    ]
    names = [name for names in pools for name in names]
    data = np.zeros((len(names), round(seconds * sfreq)))
    for row, times in zip(data, (u for g in groups for u in g), strict=True):
        row[np.round(times * sfreq).astype(int) % row.size] = 1
    raw = mne.io.RawArray(data, mne.create_info(names, sfreq, "misc"))
    if detrend is None:
        return raw_spectra(raw, pools, 1.0, overlap), pools
    epochs = ec.fixed_epochs(raw, duration=1.0)
    return ec.compute_spectra(epochs, picks="misc", detrend=detrend), pools


def table_of(spectra, pools, rng, bands=BANDS):
    other = pools[1] if len(pools) > 1 else None
    return unit_band_table(
        spectra, pools[0], other, bands, n_permutations=N_PERMUTATIONS, seed=rng
    )


def false_positives(cases, runs):
    rows = {}
    for seed, (name, make) in enumerate(cases.items()):
        rng, found = np.random.default_rng(seed), []
        for _ in range(runs):
            spectra, pools = make(rng)
            table, tests = table_of(spectra, pools, rng)
            bins = flip_units(Pooling(spectra, pools, 36), BINS, N_PERMUTATIONS, rng)
            p = [*table.p_value, tests.pvalues("max").min(), bins.pvalues("max").min()]
            share = np.mean(bins.pvalues(None) <= 0.05)
            found.append([*(np.array(p) <= 0.05), share, table.rho[0]])
        rows[name] = 100 * np.mean(found, axis=0)
        print(name, rows[name].round(1), file=sys.stderr, flush=True)
    columns = [*BANDS, "any band", "any bin", "bins", "100 rho delta"]
    return pd.DataFrame(rows, columns).T.round(1)


def intermittent(rng, units):
    """Give each unit its own recruitment, end and pause."""
    kept = []
    for t in units:
        first, last, pause = rng.uniform([0, 20, 5], [10, 30, 25])
        kept.append(t[(t > first) & (t < last) & (np.abs(t - pause) > 1)])
    return kept


def trapezoid(rng, n_units=10):
    """Rates rise by 1.5 Hz a second for 5 s, while units are recruited, and fall."""
    times = np.arange(30 * SFREQ) / SFREQ
    drift = np.interp(times, [0, 5, 25, 30], [-7.5, 0, 0, -7.5])
    units = pool(rng, n_units, rates=(11, 16), drift=drift)
    starts = rng.uniform(0.5, 4.5, n_units)
    return [t[np.abs(t - 15) < 15 - s] for t, s in zip(units, starts, strict=True)]


def wandering(rng, size, freq):
    times = np.arange(30 * SFREQ) / SFREQ
    drift = size * np.sin(2 * np.pi * (freq * times + rng.random()))
    return pool(rng, 10, drift=drift)


def tremor(rng):
    return pool(rng, 6, common=0.9, band=(5.8, 6.2))


def nulls(runs):
    regular = {"rates": (9.5, 10.5), "variation": 0.05}
    cases = {
        "10 units": lambda r: spectra_of([pool(r, 10)]),
        "30 units": lambda r: spectra_of([pool(r, 30)]),
        "2 units": lambda r: spectra_of([pool(r, 2)]),
        "3 units, 8 s": lambda r: spectra_of([pool(r, 3, 8)], 8),
        "8-12 Hz, CV 0.1": lambda r: spectra_of(
            [pool(r, 8, rates=(8, 12), variation=0.1)]
        ),
        "10 Hz, CV 0.05": lambda r: spectra_of([pool(r, 8, **regular)]),
        "10 Hz, CV 0.05, 2 units": lambda r: spectra_of([pool(r, 2, **regular)]),
        "75 % overlap": lambda r: spectra_of([pool(r, 4)], overlap=0.75),
        "start and stop": lambda r: spectra_of([intermittent(r, pool(r, 8))]),
        "between": lambda r: spectra_of([pool(r, 6, common=0.3) for _ in "AB"]),
        "between, 1 and 1": lambda r: spectra_of([pool(r, 1) for _ in "AB"]),
        "between, CV 0.05": lambda r: spectra_of([pool(r, 4, **regular) for _ in "AB"]),
        "between, start and stop": lambda r: spectra_of(
            [intermittent(r, pool(r, 5, common=0.3)) for _ in "AB"]
        ),
        "between, two tremors": lambda r: spectra_of([tremor(r), tremor(r)]),
    }
    return false_positives(cases, runs)


def drift(runs):
    courses = {
        "trapezoid": trapezoid,
        "1 Hz at 0.1 Hz": lambda r: wandering(r, 1, 0.1),
        "2 Hz at 0.1 Hz": lambda r: wandering(r, 2, 0.1),
        "1 Hz at 0.3 Hz": lambda r: wandering(r, 1, 0.3),
    }
    cases = {
        f"{name}, {detrend or 'Raw'}": lambda r, make=make, detrend=detrend: spectra_of(
            [make(r)], detrend=detrend
        )
        for name, make in courses.items()
        for detrend in ("mean", None)
    }
    return false_positives(cases, runs)


def coverage(runs):
    """The truth is rho of the same model in long recordings."""
    rows = {}
    for common in (0.0, 0.02, 0.05, 0.3):
        rng = np.random.default_rng(0)
        model = {"common": common, "rates": (12, 12)}
        long = (spectra_of([pool(rng, 20, 600, **model)], 600) for _ in range(12))
        truth = np.mean([table_of(*s, rng)[0].rho for s in long], axis=0)
        for sizes, seconds in [
            ([2], 30),
            ([5], 10),
            ([5], 30),
            ([20], 30),
            ([5, 5], 30),
        ]:
            found = []
            for _ in range(runs):
                units = pool(rng, sum(sizes), seconds, **model)
                groups = [units[: sizes[0]], units[sizes[0] :]][: len(sizes)]
                table = table_of(*spectra_of(groups, seconds), rng)[0]
                covered = (table.rho_low <= truth) & (truth <= table.rho_high)
                found.append([table.rho[0], table.p_value[0] <= 0.05, *covered])
            rows[common, str(sizes), seconds] = [truth[0], *np.mean(found, axis=0)]
    columns = ["true delta", "rho", "power", *(f"covers {band}" for band in BANDS)]
    return pd.DataFrame(rows, columns).T.round(3)


def real(runs):
    """Shift each real train around the 20 s of its plateau, by its own amount."""
    file = "openhdemg/library/decomposed_test_files/otb_testfile.mat"
    trains = loadmat(distribution("openhdemg").locate_file(file))["Data"][0, 0][
        :, 64:69
    ]
    units = [np.flatnonzero(train) / 2048 - 6.5 for train in trains.T]
    units = [t[(t >= 0) & (t < 20)] for t in units]

    def shifted(rng, groups):
        # Shifts lie at least 2 s apart, so that none leaves two trains aligned.
        shifts = 4 * rng.permutation(5) + rng.uniform(0, 2, 5) + rng.uniform(0, 20)
        if len(groups) == 2:
            shifts[groups[0]], shifts[groups[1]] = (
                shifts[0],
                shifts[0] + rng.uniform(2, 18),
            )
        moved = [[(units[i] + shifts[i]) % 20 for i in group] for group in groups]
        return spectra_of(moved, 20, sfreq=512.0)

    cases = {
        "5 units": lambda r: shifted(r, [range(5)]),
        "2 units": lambda r: shifted(r, [r.permutation(5)[:2]]),
        "between": lambda r: shifted(r, np.split(r.permutation(5), [2])),
    }
    return false_positives(cases, runs)


if __name__ == "__main__":
    mne.set_log_level("warning")
    part = {f.__name__: f for f in (nulls, drift, coverage, real)}[sys.argv[1]]
    with collect_warnings(quiet=True):
        print(part(int(sys.argv[2]) if sys.argv[2:] else 1000).to_string())
