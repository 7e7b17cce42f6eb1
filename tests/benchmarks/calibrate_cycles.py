"""Print the tables of doc/cycles.rst (seeded).

Run with ``python tests/benchmarks/calibrate_cycles.py [marks] [real] [kept]
[simulated] [maps] [refusals]``.
"""

import sys

import mne
import numpy as np
import pandas as pd
import simulated_cycles as sim
from calibrate_envelope import GAIT, drive, recordings, side_by_side

import mne_emgcoh as ec

BANDS = {"alpha": (8, 12), "beta": (15, 35)}
MOVEMENTS = {
    "pedalling": (sim.PEDALLING, 100),
    "chewing": (sim.CHEWING, 100),
    "rowing": (sim.ROWING, 40),
    "sit-to-stand": (sim.SIT_TO_STAND, 30),
}


def show(rows, by):
    table = pd.DataFrame(rows).groupby(by, sort=False)
    print(table.mean().round(1).assign(n=table.size()).to_string(), flush=True)


def marked(raw, times):
    return raw.copy().set_annotations(mne.Annotations(times, 0, "cycle"))


def found_in(raw, channel):
    return sim.onsets(ec.mark_cycles(raw, channel), "cycle")


def spectra_of(epochs, detrend="envelope"):
    return ec.compute_spectra(epochs, fmax=40, detrend=detrend, n_jobs=1)


def positives(spectra, pairs):
    """Give the percentage of pairs with p <= 0.05 in each band."""
    p = ec.coherence_pvalues(spectra, pairs, bands=BANDS, n_permutations=199, n_jobs=1)
    return dict(zip(BANDS, 100 * (p.get_data() <= 0.05).mean(axis=0), strict=True))


def real_recordings():
    """Give each real recording's name, the Raw, and its true events."""
    events = pd.read_csv(GAIT / "treadmill_walk_events.csv")["onset"].to_numpy()
    yield "walk", ec.read_raw(GAIT / "treadmill_walk.csv"), events
    run = np.load(GAIT / "running.npz")
    for i in (1, 2):
        rows = dict(zip(run["names"].tolist(), run[f"emg{i}"], strict=True))
        events = run[f"touchdown{i}"]
        yield f"run {i}", sim.as_raw(rows, "emg"), events[events < 30]
    table = pd.read_csv(GAIT / "walk_13emg.csv", index_col=0)
    events = pd.read_csv(GAIT / "walk_13emg_cycles.csv")["V1"].to_numpy()
    yield "short walk", sim.as_raw(dict(table.items()), "emg"), events - table.index[0]


def marks():
    print("Marks from EMG against the true events")
    for name, raw, events in real_recordings():
        for channel in [*raw.ch_names, raw.ch_names]:
            try:
                missed, spare, sd = sim.compare(found_in(raw, channel), events)
                result = f"{missed}/{events.size} missed, {spare} spare, SD {sd:.3f} s"
            except ec.InputError as error:
                result = str(error)
            print(f"{name}, {channel if isinstance(channel, str) else 'all'}: {result}")


def unrelated(n_lags):
    """Give real muscles beside others that share only their stride times."""
    walk, runs = recordings()
    for name, first, second in [("running", *runs), ("walking", walk, walk)]:
        muscles, marks = list(first[0]), {}
        count = n_lags * (1 if name == "running" else 4)
        for lag in np.linspace(4, len(first[1]) - 5, count).astype(int):
            rows, strikes = side_by_side(first, second, muscles, lag)
            yield name, muscles, rows, strikes, marks


def real():
    print("False positives (%) between unrelated real muscles")
    rows = []
    for name, muscles, signals, strikes, marks in unrelated(8):
        raw = sim.as_raw(signals, "emg")
        rectified = ec.preprocess_emg(raw)
        every = [(f"{a}1", f"{b}2") for a in muscles for b in muscles]
        for marker in ["", *(f"{m}1" for m in muscles)]:
            if marker not in marks:  # the first side is the same at every lag
                marks[marker] = found_in(raw, marker) if marker else strikes
            groups = {"true events": every}
            if marker:
                groups = {"one of the pair": [p for p in every if p[0] == marker]}
                groups["a third muscle"] = [p for p in every if p[0] != marker]
            for phase in (None, (0, 50)):
                epochs = ec.cycle_epochs(
                    marked(rectified, marks[marker]), "cycle", phase=phase
                )
                spectra = spectra_of(epochs)
                for source, pairs in groups.items():
                    keys = {"recording": name, "marks": source}
                    rows.append(keys | positives(spectra, pairs))
    show(rows, ["recording", "marks"])


def kept():
    print("Coherence from a drive, as % of that with the true events")
    rng, rows = np.random.default_rng(0), []
    for name, muscles, signals, strikes, _ in unrelated(5):
        for band, edges in {"alpha": (8, 12), "beta": (15, 30)}.items():
            gain = drive(len(signals[f"{muscles[0]}1"]), edges, rng)
            raw = sim.as_raw({k: x * gain for k, x in signals.items()}, "emg")
            for muscle in muscles[:5]:  # RF is mostly artefact
                pair = [f"{muscle}1", f"{muscle}2"]
                rectified = ec.preprocess_emg(raw.copy().pick(pair))
                own = found_in(raw, pair[0])
                # The true events are moved, so that both cut the same part of a cycle.
                lags = own[:, None] - strikes
                offset = np.median(lags[np.arange(own.size), np.abs(lags).argmin(1)])
                true = strikes + offset
                true = true[(true > 0) & (true < raw.times[-1])]
                row = {"recording": name, "band": band}
                for key, times in {"true": true, "own": own}.items():
                    epochs = ec.cycle_epochs(
                        marked(rectified, times), "cycle", phase=(0, 50)
                    )
                    con = ec.coherence(spectra_of(epochs))
                    row[key] = ec.band_summary(con, {band: edges})["mean_debiased"][0]
                rows.append(row)
    table = pd.DataFrame(rows).groupby(["recording", "band"]).mean()
    print(table.assign(kept=100 * table["own"] / table["true"]).round(3), flush=True)


def simulated():
    print("False positives (%) in simulated movements without a drive")
    rows = []
    for name, (movement, count) in MOVEMENTS.items():
        for seed in range(30 if movement.duration < 1 else 10):
            raw = sim.simulate(movement, count, seed)
            rectified = ec.preprocess_emg(ec.mark_cycles(raw, "A"))
            end = "end" if movement.pause[1] else None
            ways = {
                "no control": ("start", end, False, "mean"),
                "true marks": ("start", end, False, "envelope"),
                "true, realigned": ("start", end, True, "envelope"),
                "from a muscle": ("cycle", None, False, "envelope"),
                "muscle, realigned": ("cycle", None, True, "envelope"),
            }
            for way, (event, closing, realign, detrend) in ways.items():
                epochs = ec.cycle_epochs(rectified, event, end=closing, realign=realign)
                found = positives(spectra_of(epochs, detrend), None)
                rows.append({"movement": name, "marks": way} | found)
    show(rows, ["movement", "marks"])


def maps(n_seeds=10):
    print("Simulated maps (one pair) with a significant cluster (%)")
    rows = []
    for name, (movement, count) in MOVEMENTS.items():
        for seed in range(n_seeds):
            raw = ec.preprocess_emg(sim.simulate(movement, count, seed))
            for pair in [("A", "B"), ("C", "D")]:
                con = ec.sliding_coherence(
                    raw,
                    "start",
                    [pair],
                    end="end" if movement.pause[1] else None,
                    duration=max(0.25, movement.duration / 6),
                    offsets=range(0, 100, 5),
                    unit="percent",
                    fmin=7,
                    fmax=60,
                    detrend="envelope",
                )
                p = ec.cluster_pvalues(raw, con, n_permutations=199).get_data()
                rows.append({"movement": name, "found": 100.0 * (p.min() <= 0.05)})
    show(rows, "movement")


def refusals():
    print("Channels without cycles that were marked all the same (%)")
    rows = []
    for seconds, n_seeds in ((6, 10), (15, 10), (60, 5)):
        for seed in range(200, 200 + n_seeds):
            for name, kind, x in sim.without_cycles(seconds, seed):
                try:
                    wrong = bool(found_in(sim.as_raw({"x": x}, kind), "x").size)
                except ec.InputError:
                    wrong = False
                rows.append({"signal": name, "marked": 100.0 * wrong})
    show(rows, "signal")


if __name__ == "__main__":
    mne.set_log_level("error")
    for part in (marks, real, kept, simulated, maps, refusals):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
