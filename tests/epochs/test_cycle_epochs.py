"""Segments and maps of any repeated movement."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
import pytest

import mne_emgcoh as ec

sim = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parents[1] / "benchmarks/simulated_cycles.py"))
)


def ramp(seconds, **marks):
    """Give a recording whose value is its time."""
    raw = sim.as_raw({"t": np.arange(seconds * 1000) / 1000}, "emg")
    labels = [label for label, times in marks.items() for _ in times]
    return raw.set_annotations(
        mne.Annotations(np.concatenate(list(marks.values())), 0, labels)
    )


def dropped(epochs):
    return {i: reasons for i, reasons in enumerate(epochs.drop_log) if reasons}


@pytest.fixture(scope="module")
def walk():
    raw = ec.simulate_walking(20, sfreq=500, force=False, seed=0)
    return ec.preprocess_emg(raw)


@pytest.mark.parametrize(
    "extent", [{}, {"phase": (60, 100)}, {"window": (0.1, 0.4)}, {"realign": True}]
)
def test_heel_strikes_as_a_label_give_the_strides(walk, extent):
    cycles = ec.cycle_epochs(walk, "heel_strike/right", **extent)
    strides = ec.gait_epochs(walk, "right", **extent)
    np.testing.assert_array_equal(cycles.get_data(), strides.get_data())
    assert cycles.metadata.equals(
        strides.metadata.rename(columns=lambda name: name.replace("stride", "cycle"))
    )


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (ec.sliding_coherence, {"duration": 0.25, "fmax": 40}),
        (ec.wavelet_coherence, {"freqs": [20, 30], "realign": True}),
    ],
)
def test_heel_strikes_as_a_label_give_the_map_over_the_stride(walk, function, options):
    grid = {"offsets": [10, 30, 90], "unit": "percent"}
    cycles, strides = (
        function(walk, event, **grid, **options).get_data()
        for event in ("heel_strike/right", "right")
    )
    np.testing.assert_array_equal(cycles, strides)


def test_an_end_label_closes_each_cycle():
    raw = ramp(30, go=[1, 5, 8, 12, 20, 28], stop=[0.5, 3, 6.5, 13.8, 14.5, 22.4])
    epochs = ec.cycle_epochs(raw.crop(0.2), "go", end="stop", phase=(50, 100))
    assert dropped(epochs) == {2: ("NO_END",), 5: ("NO_END",)}
    np.testing.assert_allclose(epochs.get_data()[:, 0, 0], [2, 5.75, 12.9, 21.2])
    np.testing.assert_allclose(epochs.metadata["cycle_duration"], [2, 1.5, 1.8, 2.4])
    windows = ec.cycle_epochs(raw, "go", end="stop", window=(-0.5, 0.5))
    np.testing.assert_allclose(windows.get_data()[:, 0, 500], [1, 5, 12, 20])


def test_a_cycle_may_end_as_the_next_begins():
    raw = ramp(6, go=[1, 2, 3], stop=[2, 3, 4])
    assert (
        list(ec.cycle_epochs(raw, "go", end="stop").metadata["cycle_duration"])
        == [1] * 3
    )


def test_uneven_cycles_stay_but_missed_and_false_events_do_not():
    durations = np.tile([1, 0.8, 1.25, 0.65, 1.5, 1, 0.9, 1.1], 3)
    durations[[8, 13]] = 2.0, 0.45
    epochs = ec.cycle_epochs(ramp(30, go=np.cumsum([1, *durations])), "go")
    assert dropped(epochs) == dict.fromkeys([8, 13], ("IMPLAUSIBLE_CYCLE",))
    steady = ramp(30, go=np.cumsum([1, *[1] * 10, 1.5, *[1] * 10]))
    assert list(dropped(ec.cycle_epochs(steady, "go"))) == [10]
    assert list(dropped(ec.cycle_epochs(steady, "go", window=(-0.1, 0.2)))) == [10, 11]


@pytest.mark.parametrize("end", [None, "stop"])
def test_no_cycle_spans_a_join(end):
    first = ramp(4, go=[0.5, 1.5, 2.5, 3.5], stop=[1.3, 2.3, 3.3])
    second = ramp(4, go=[0.5, 1.5], stop=[0.3, 1.3, 2.3])
    raw = mne.concatenate_raws([first, second])
    epochs = ec.cycle_epochs(raw, "go", end=end, phase=(0, 20))
    assert list(dropped(epochs)) == [3]
    assert "SPANS_A_JOIN" in epochs.drop_log[3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"event": "og"}, "Unknown annotation"),
        ({"end": "halt"}, "Unknown annotation"),
        ({"event": 1}, "annotation's label"),
        ({"event": "once"}, "fewer than two"),
        ({"end": "once"}, "No 'go' is followed by 'once'"),
        ({"phase": (0, 0.5)}, "percent of the cycle"),
        ({"phase": "swing"}, "two numbers"),
        ({"phase": (0, 50), "window": (0, 1)}, "not both"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ec.InputError, match=message):
        ec.cycle_epochs(ramp(5, go=[1, 2, 3], once=[0.5]), **{"event": "go"} | options)


def test_without_annotations_the_error_names_mark_cycles():
    with pytest.raises(ec.InputError, match="mark_cycles"):
        ec.cycle_epochs(sim.as_raw({"x": np.ones(100)}), "cycle")


def test_envelope_control_works_on_cycles_from_a_muscle():
    values = {}
    for drive in (0.0, 0.25):
        raw = sim.simulate(sim.PEDALLING, 60, 0, drive=drive).pick(["A", "B"])
        raw = ec.preprocess_emg(ec.mark_cycles(raw, "A"))
        epochs = ec.cycle_epochs(raw, "cycle", window=(-0.1, 0.35))
        for detrend in ("mean", "envelope"):
            con = ec.coherence(ec.compute_spectra(epochs, fmax=40, detrend=detrend))
            table = ec.band_summary(con, {"low": (4, 10), "beta": (15, 30)})
            values[drive, detrend] = table["mean_debiased"].tolist()
    assert values[0.0, "mean"][0] > 0.2
    assert np.abs(values[0.0, "envelope"]).max() < 0.05
    assert values[0.25, "envelope"][1] > 0.1


def test_the_map_of_slow_cycles_runs_from_start_to_end():
    rng = np.random.default_rng(0)
    starts, ends, done = sim.timeline(sim.SIT_TO_STAND, 16, rng)
    late = (done % 1 > 0.7) & (done % 1 < 0.9)
    rows = rng.normal(size=(2, done.size)) + 3 * late * rng.normal(size=done.size)
    raw = sim.as_raw(dict(zip("AB", rows, strict=True)), "emg")
    raw.set_annotations(mne.Annotations([*starts, *ends], 0, np.repeat(["a", "b"], 16)))
    grid = {"offsets": [20, 60, 80, 100], "unit": "percent", "end": "b"}
    for con in (
        ec.sliding_coherence(raw, "a", duration=0.3, fmin=15, fmax=40, **grid),
        ec.wavelet_coherence(raw, "a", freqs=[20, 30, 40], **grid),
    ):
        course = con.get_data()[0].mean(axis=0)
        assert course[2] > 0.65
        assert np.delete(course, 2).max() < 0.2
        assert (con.attrs["end"], con.attrs["n_epochs_used"]) == ("b", 16)


def test_a_change_of_pace_leaves_no_envelope_in_the_map():
    steady = sim.PEDALLING._replace(duration=1.0, spread=0.0, shift=0.0)
    raw = ec.preprocess_emg(sim.simulate(steady, 100, 0, speed_up=2).pick(["A", "B"]))
    grid = {"offsets": range(0, 100, 10), "unit": "percent", "fmin": 8, "fmax": 20}
    con = ec.sliding_coherence(raw, "start", duration=0.25, detrend="envelope", **grid)
    assert con.get_data().max() < 0.1


def test_realignment_mends_the_marks_of_any_label():
    raw = sim.simulate(sim.PEDALLING._replace(shift=0.0), 30, 0)
    true = sim.onsets(raw, "start")
    errors = np.random.default_rng(0).normal(0, 0.02, 30)
    raw.set_annotations(mne.Annotations(true + errors, 0, "go"))
    onsets = ec.cycle_epochs(raw, "go", realign=True).metadata["segment_onset"]
    assert np.std(onsets - true[:-1]) < errors.std() / 2
