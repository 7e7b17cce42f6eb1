"""Threads stay within their limits, and a failed write loses nothing."""

import threading

import joblib
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from mne_emgcoh._files import atomic_path, write_csv
from mne_emgcoh._parallel import count_cores, count_threads, map_threads


def blas_threads():
    return [p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"]


def test_limits_are_respected(monkeypatch):
    assert count_threads(-1) == count_cores()
    with threadpool_limits(1):
        assert count_threads(None) == 1
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert (count_threads(None), count_threads(3)) == (1, 3)


def test_workers_do_not_oversubscribe():
    assert map_threads(lambda _: count_threads(None), range(4), 2) == [1] * 4
    inside = joblib.Parallel(2)(joblib.delayed(count_threads)(None) for _ in range(2))
    assert max(inside) <= max(count_cores() // 2, 1)


def test_threads_really_overlap_and_keep_the_order():
    both = threading.Barrier(2, timeout=120)
    assert map_threads(lambda i: (both.wait(), i)[1], range(6), 2) == list(range(6))


def test_an_error_arrives_and_the_blas_is_as_before():
    before = blas_threads()
    with pytest.raises(ZeroDivisionError):
        map_threads(lambda i: 1 / (i - 5), range(50), 2)
    assert blas_threads() == before


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("old")

    def fail():
        with atomic_path(path, overwrite=True) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]


def test_text_is_no_formula_and_numbers_stay_numbers(tmp_path):
    table = pd.DataFrame({"=a": ["=1+1", "@x", "ok"], "b": [-1.5, 2.0, 3.0]})
    write_csv(table, tmp_path / "t.csv", overwrite=False)
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert lines == ["'=a,b", "'=1+1,-1.5", "'@x,2.0", "ok,3.0"]
