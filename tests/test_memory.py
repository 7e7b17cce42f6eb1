"""Refusing work that cannot fit, and saving memory without changing a value."""

import errno
import subprocess
import sys
import tracemalloc
from types import SimpleNamespace

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, signal

import mne_emgcoh as ec
from mne_emgcoh import _memory
from mne_emgcoh._memory import TooLargeError, check_fits
from mne_emgcoh.analysis._analyze import analyze_files
from mne_emgcoh.analysis.prepare import _memory_needed, _parts, _screening
from mne_emgcoh.analysis.prepare._recording_files import RecordingFiles
from mne_emgcoh.cli import _info
from mne_emgcoh.cli._main import main
from mne_emgcoh.epochs._plan import Plan
from mne_emgcoh.epochs._segments import cut
from mne_emgcoh.preprocessing import _filter
from mne_emgcoh.preprocessing._rows import samples

GB = 10**9


def leave_free(monkeypatch, n_bytes):
    monkeypatch.setattr(_memory, "_ALWAYS_FITS", 0)
    free = SimpleNamespace(available=n_bytes)
    monkeypatch.setattr(_memory.psutil, "virtual_memory", lambda: free)


@pytest.mark.parametrize(
    ("line", "folder", "names", "prefix", "unlimited"),
    [
        ("0::/job/step", "", ("max", "current"), "", "max"),
        (
            "4:memory:/job/step",
            "memory",
            ("limit_in_bytes", "usage_in_bytes"),
            "total_",
            2**63,
        ),
    ],
)
def test_the_limit_of_an_enclosing_group_counts(
    line, folder, names, prefix, unlimited, tmp_path, monkeypatch
):
    (tmp_path / "own").write_text(f"3:cpu:/\n{line}\n")
    for group, limit in (("job", 3 * GB), ("job/step", unlimited)):
        path = tmp_path / folder / group
        path.mkdir(parents=True)
        for name, value in zip(names, (limit, 2 * GB), strict=True):
            (path / f"memory.{name}").write_text(f"{value}\n")
        (path / "memory.stat").write_text(f"anon 7\n{prefix}inactive_file {GB // 2}\n")
    monkeypatch.setattr(_memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(_memory, "_GROUPS", tmp_path)
    leave_free(monkeypatch, 100 * GB)
    check_fits(1.4 * GB, "It", "Do less.")  # cached files give way
    with pytest.raises(ec.InputError, match=r"1\.60 GB.*1\.50 GB.*container.*Do less"):
        check_fits(1.6 * GB, "It", "Do less.")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_the_limit_of_the_address_space_counts():
    code = """
import resource, numpy, psutil
from mne_emgcoh._memory import check_fits
cap = psutil.Process().memory_info().vms + 3 * 10**8
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
check_fits(2e8, "Less", "")
numpy.empty(2 * 10**8, "u1")
check_fits(4e8, "More", "")
"""
    error = subprocess.run([sys.executable, "-c", code], capture_output=True).stderr
    assert b"More would need 0.40 GB of memory, but 0.30 GB is free" in error
    assert b"(ulimit)" in error


@pytest.fixture(scope="module")
def walk():
    return ec.simulate_walking(40, muscles=("TA", "MG", "SOL"), force=False, seed=0)


def test_an_analysis_is_refused_before_its_checks(walk, monkeypatch):
    leave_free(monkeypatch, 2.5 * samples(walk).nbytes)
    monkeypatch.setattr(_memory_needed, "_SMALL", 0)
    monkeypatch.setattr(_screening, "check_health", None)
    with pytest.raises(ec.InputError, match=r"3 channels.*at least.*GB.*--time-range"):
        ec.analyze(walk, "gait", side="right")


@pytest.mark.parametrize("protocol", ["gait", "asseldonk2014", "hold"])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_no_more_is_asked_for_than_preparing_takes(walk, protocol, monkeypatch):
    asked = []
    monkeypatch.setattr(_memory_needed, "_SMALL", 0)
    monkeypatch.setattr(
        _memory_needed, "check_fits", lambda n, *_, **k: asked.append(n)
    )
    trials, recipe = [_parts.Trial("1", walk)], ec.get_protocol(protocol)
    tracemalloc.start()
    _parts.prepare_parts(trials, recipe, side="right")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.3 * peak < asked[0] <= peak


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_lack_of_memory_does_not_decide_which_spans_are_left_out(walk, monkeypatch):
    raw = walk.copy()
    samples(raw)[0, 20_000:20_100] = 0.0
    original, calls = _parts.prepare_part, []

    def first_is_too_large(*args):
        calls.append(args)
        if len(calls) == 1:
            raise TooLargeError("Too large.")
        return original(*args)

    monkeypatch.setattr(_parts, "prepare_part", first_is_too_large)
    with pytest.raises(TooLargeError):
        ec.analyze(raw, "gait", side="right")
    assert any(
        d.startswith("BAD_found") for d in calls[0][0][0].data.annotations.description
    )


def _called_damage():
    error = ec.InputError("It is damaged.")
    error.__cause__ = MemoryError()
    return error


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        MemoryError("Unable to allocate 1.2 GiB for an array"),
        OSError(errno.ENOMEM, "Cannot allocate memory"),
        ImportError("libx.so: failed to map segment from shared object"),
        RuntimeError("can't start new thread"),
        _called_damage(),
    ],
)
def test_a_command_that_runs_out_of_memory_gives_a_remedy(error, monkeypatch, capsys):
    def run(args):
        raise error

    monkeypatch.setattr(_info, "run", run)
    assert main(["info", "walk.csv"]) == 2
    said = capsys.readouterr().err
    assert said.startswith("error: The memory ran out")
    assert "--time-range" in said


@pytest.mark.parametrize("starts", [[0, 10, 20, 30], [3, 13, 27, 37], [0, 5, 10, 30]])
@pytest.mark.parametrize("n_channels", [1, 4, 5])
def test_segments_cut_in_place_are_the_same(starts, n_channels):
    data = np.random.default_rng(0).standard_normal((n_channels, 47))
    raw = mne.io.RawArray(data.copy(), mne.create_info(n_channels, 100.0, "emg"))
    memory = samples(raw)
    epochs = cut(Plan(raw, "x", np.array(starts), np.full(4, 10)), consume=True)
    assert_array_equal(epochs.get_data(), [data[:, i : i + 10] for i in starts])
    overlap = np.diff(starts).min() < 10
    assert np.shares_memory(epochs.get_data(copy=False), memory) != overlap


@pytest.mark.parametrize("task", ["hold", "legs"])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_file_gives_up_its_samples_but_a_raw_keeps_them(task, tmp_path):
    if task == "hold":
        raw = ec.simulate_hold(20, eeg=4, sfreq=1000, seed=0)
        raw.reorder_channels(["source", *(n for n in raw.ch_names if n != "source")])
        raw.set_eeg_reference(projection=True)
        raw.annotations.append(4.2, 0.3, "BAD_move")
        protocol, side = "corticomuscular", None
    else:
        muscles = ("TA_left", "MG_left", "TA_right", "MG_right")
        raw = ec.simulate_walking(15, muscles=muscles, sfreq=1000, seed=0)
        samples(raw)[2, 8000:8050] = 0.0
        protocol, side = "asseldonk2014", "both"
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    raw = ec.read_raw(tmp_path / "a_raw.fif")
    before = raw.get_data()
    kept = ec.analyze(raw, protocol, side=side)
    assert_array_equal(raw.get_data(), before)
    source = RecordingFiles(tmp_path / "a_raw.fif", side=side)
    consumed = analyze_files([source], protocol, None)
    assert kept.tables.keys() == consumed.tables.keys()
    for name, table in kept.tables.items():
        pd.testing.assert_frame_equal(table, consumed.tables[name], check_exact=True)


@pytest.mark.parametrize("n_times", [2000, 2025, 1999])
def test_the_hilbert_envelope_is_scipys(n_times):
    x = np.random.default_rng(0).standard_normal((1, n_times)) + 0.2
    raw = mne.io.RawArray(x, mne.create_info(1, 1000.0, "emg"))
    ours = ec.preprocess_emg(raw, l_freq=None, h_freq=None, rectify="hilbert")
    theirs = signal.hilbert(x, fft.next_fast_len(n_times))[:, :n_times]
    assert_allclose(ours.get_data(), np.abs(theirs), atol=1e-12)


def test_filtering_in_blocks_changes_no_sample(walk, monkeypatch):
    monkeypatch.setattr(_filter, "_BLOCK_SAMPLES", 10**9)
    whole = ec.preprocess_emg(walk).get_data()
    monkeypatch.setattr(_filter, "_BLOCK_SAMPLES", 7001)
    assert_array_equal(ec.preprocess_emg(walk).get_data(), whole)


def test_controlled_spectra_outlive_a_change_of_their_epochs(walk):
    epochs = ec.gait_epochs(ec.preprocess_emg(walk), "right")
    spectra = ec.compute_spectra(
        epochs, picks=["SOL", "TA"], detrend="envelope", fmax=50
    )
    half = spectra[:20].get_data()
    epochs.get_data(copy=False)[:] = 0.0
    assert_array_equal(spectra[:20].get_data(), half)
