"""Error rates on simulated signals: the tables of doc/comparing.rst.

Run ``python tests/benchmarks/comparing_rates.py [PART ...]``; all parts by default.
"""

import sys

import mne
import numpy as np

import mne_emgcoh as ec

BETA = {"beta": (15, 35)}
NARROW = {str(low): (low, low + 3) for low in range(2, 38, 4)}


def simulated(
    rng, n_pairs, n_segments, coherence=0.0, *, n_times=80, sfreq=80.0, **changes
):
    """Give Gaussian pairs with one coherence at all frequencies, and their names."""
    common, x, y = rng.standard_normal((3, n_segments, n_pairs, n_times))
    shared = np.sqrt(np.sqrt(coherence))
    x, y = (shared * common + np.sqrt(1 - shared**2) * own for own in (x, y))
    x = x * changes.get("gain", 1.0)
    y = np.roll(y, changes.get("delay", 0), axis=-1)
    level = np.exp(changes.get("gain_sd", 0) * rng.standard_normal((*x.shape[:2], 1)))
    burst = np.exp(-((np.linspace(-1, 1, n_times) / 0.4) ** 2))
    data = np.concatenate([x * level, y * level], axis=1)
    if changes.get("burst"):
        data[:, : n_pairs * changes["burst"]] *= burst
    names = [f"{end}{i}" for end in "xy" for i in range(n_pairs)]
    epochs = mne.EpochsArray(data, mne.create_info(names, sfreq, "emg"))
    return epochs, list(zip(names[:n_pairs], names[n_pairs:], strict=True))


def draw(rng, n_pairs, n_segments, coherence=0.0, changes=None, **settings):
    """Give the spectra of simulated pairs, and their names."""
    epochs, pairs = simulated(rng, n_pairs, n_segments, coherence, **changes or {})
    return ec.compute_spectra(epochs, **{"taper": "boxcar"} | settings), pairs


def beyond(con):
    """Give the percentage of inner bins beyond the limit."""
    return 100 * np.mean(
        np.abs(con.get_data()[:, 2:-2]) > con.attrs["confidence_limit"]
    )


def published(rng):
    """Rate the chi-squared test, the difference and Z against true coherence."""
    for true in (0, 0.01, 0.02, 0.05, 0.2):
        drawn = [draw(rng, 500, n, true) for n in (100, 100, 100, 100, 25)]
        cons = [ec.coherence(*each) for each in drawn]
        z = np.concatenate(
            [ec.change_z(*cons[i : i + 2], bands=NARROW)["z"] for i in (0, 2)]
        )
        print(
            f"C {true}: chi2 {beyond(ec.compare_coherence(cons[:4])):.2f} %,",
            f"difference {beyond(ec.coherence_difference(*cons[:2])):.2f} %,",
            f"100 against 25 {beyond(ec.coherence_difference(*cons[3:])):.2f} %,",
            f"Var(Z) {z.var():.2f}",
        )


def bins(rng):
    """Rate the band limit and Z with correlated bins."""
    for name, changes, settings in (
        ("no taper", None, {}),
        ("Hann", None, {"taper": "hann"}),
        ("Hann, 0.4 s padded", {"n_times": 32}, {"taper": "hann", "resolution": 1}),
        ("DPSS 4 Hz", None, {"taper": "dpss", "bandwidth": 4}),
    ):
        means, tables = [], []
        for _ in range(8):
            null = ec.coherence(*draw(rng, 500, 50, 0, changes, **settings))
            means += list(ec.band_summary(null)["mean"])
        for _ in range(4):
            two = [draw(rng, 500, 50, 0.2, changes, **settings) for _ in "ab"]
            tables.append(ec.change_z(two[0][0], *two[1])[["z", "z_eff"]])
        limits = [ec.band_mean_limit(null, band=(15, 35), effective=e) for e in (0, 1)]
        print(
            f"{name}: beyond limit",
            (100 * np.mean(np.array(means)[:, None] > limits, axis=0)).round(1),
            "Var(Z)",
            np.concatenate(tables).var(axis=0).round(2),
        )


def rejections(a, b, pairs, rng):
    """Give the percentages of significant bins and bands."""
    options = {"n_permutations": 99, "seed": rng}
    results = [
        ec.condition_pvalues(a, b, pairs[:60], fmin=15, fmax=35, **options),
        ec.condition_pvalues(a, b, pairs, bands=BETA, **options),
    ]
    return np.array([100 * np.mean(p.get_data() <= 0.05) for p in results])


def conditions(rng):
    """Rate the permutation test when conditions differ in all but coherence."""
    for name, sizes, changes, settings in (
        ("nothing", (50, 50), None, {}),
        ("gain", (50, 50), {"gain": 5}, {}),
        ("count", (25, 200), None, {}),
        ("gain and count", (25, 200), {"gain": 5}, {"taper": "hann"}),
        ("phase", (50, 50), {"delay": 2}, {}),
        ("phase and count", (25, 200), {"delay": 2}, {}),
        ("unevenness", (50, 50), {"gain_sd": 0.3}, {}),
        ("unevenness and count", (25, 200), {"gain_sd": 0.3}, {}),
        ("unevenness of the longer", (200, 25), {"gain_sd": 0.3}, {}),
    ):
        for true in (0, 0.05, 0.2):
            rates = []
            for _ in range(4):
                a, pairs = draw(rng, 250, sizes[0], true, changes, **settings)
                b, _ = draw(rng, 250, sizes[1], true, **settings)
                rates.append(rejections(a, b, pairs, rng))
            print(name, true, np.mean(rates, axis=0).round(1), flush=True)


def envelope(rng):
    """Rate the permutation test on envelope-controlled simulated strides."""
    for strength in (0, 0.5):
        for sizes in ((50, 50), (25, 100)):
            rates = []
            for _ in range(20):
                a, b = (
                    strides(rng, n, g, strength)
                    for n, g in zip(sizes, (5, 1), strict=True)
                )
                pairs = list(zip(a.ch_names[::2], a.ch_names[1::2], strict=True))
                level = ec.band_summary(ec.coherence(b, pairs))["mean_debiased"].mean()
                rates.append([*rejections(a, b, pairs, rng), level])
            print(strength, sizes, np.mean(rates, axis=0).round(2), flush=True)


def strides(rng, n_segments, gain, strength):
    """Give envelope-controlled spectra of 50 pairs of rectified bursts."""
    shape = (n_segments, 50, 1)
    times = np.linspace(-1, 1, 160) + 0.04 * rng.standard_normal(shape)
    size = np.exp(0.15 * rng.standard_normal(shape)) * gain
    course = size * (0.2 + np.exp(-((times / 0.4) ** 2)))
    course = course * np.exp(2 * strength * rng.standard_normal(course.shape))
    data = np.repeat(course, 2, axis=1)
    data *= np.abs(rng.standard_normal(data.shape))
    epochs = mne.EpochsArray(data, mne.create_info(100, 400.0, "emg"))
    return ec.compute_spectra(epochs, detrend="envelope", resolution=1, fmax=40)


def counts(rng):
    """Show how outcomes depend on the number of segments."""
    curve = ec.segment_count_curve(*draw(rng, 200, 400, 0.08))
    print(
        curve.groupby("n_segments")[["area", "mean", "mean_debiased"]].mean().round(3)
    )


def isolation(rng):
    """Rate the isolation test, and the search for a significant range."""
    wide = {"n_times": 128, "sfreq": 512.0}
    for taper, n_segments, true, burst in (
        ("boxcar", 8, 0, 0),
        ("hann", 8, 0, 0),
        ("hann", 40, 0, 0),
        ("hann", 40, 0, 1),
        ("boxcar", 40, 0, 1),
        ("boxcar", 40, 0, 2),
        ("hann", 40, 0.01, 0),
        ("hann", 40, 0.03, 0),
    ):
        rates = []
        for _ in range(8):
            changes = wide | {"burst": burst}
            spectra, pairs = draw(rng, 500, n_segments, true, changes, taper=taper)
            table = ec.isolation_test(spectra, pairs)
            with mne.use_log_level("error"):
                found = ec.coherence_of_interest(spectra, pairs[:50], band=None)
            flags = (
                ~table["isolated"],
                table["share_significant"] > 0,
                found["n_bins"] > 0,
            )
            rates.append([100 * flag.mean() for flag in flags])
        print(taper, n_segments, true, burst, np.mean(rates, axis=0).round(1))


if __name__ == "__main__":
    mne.set_log_level("warning")
    for part in (published, bins, conditions, envelope, counts, isolation):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            print(f"== {part.__name__}", flush=True)
            part(np.random.default_rng(0))
