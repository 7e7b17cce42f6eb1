"""A Dask cluster that cannot do the work says so. All of it is in this process."""

import importlib

import pytest

import mne_emgcoh as ec
from mne_emgcoh.analysis import _result
from mne_emgcoh.study.running import _dask
from mne_emgcoh.study.running._workers import open_workers

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
JOBS = {0: -1, 1: -2}


@pytest.fixture
def client(monkeypatch):
    monkeypatch.setattr(_dask, "_WORKER_SECONDS", 0.2)
    monkeypatch.setattr(_dask, "_POLL_SECONDS", 0.05)
    with (
        distributed.LocalCluster(
            n_workers=1,
            processes=False,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client
        # Closing would try for long to reach a scheduler that a test has stopped.
        timeouts = dask.config.get("distributed.comm.timeouts")
        monkeypatch.setitem(timeouts, "connect", "1s")


def run(client):
    with open_workers(None, client) as runner:
        return dict(runner(abs, JOBS))


def test_other_versions_are_refused_at_the_start_or_later(client, monkeypatch):
    assert run(client) == {0: 1, 1: 2}
    other = _result.versions() | {"numpy": "1.0"}

    def versions():
        return other

    monkeypatch.setattr(_result, "versions", versions)  # only workers look it up anew
    with pytest.raises(ec.InputError, match=r"worker tcp://.* has numpy 1.0 \(here"):
        run(client)
    monkeypatch.setattr(_dask, "_check_workers", lambda *args: None)
    with pytest.raises(ec.InputError, match="joined late has numpy 1.0"):
        run(client)


def test_a_worker_without_the_package_is_refused(client, monkeypatch):
    import_module = importlib.import_module

    def without(name, *args):
        if name == _result.__name__:
            raise ModuleNotFoundError("No module named 'mne_emgcoh'")
        return import_module(name, *args)

    monkeypatch.setattr(importlib, "import_module", without)
    with pytest.raises(ec.InputError, match="cannot import mne-emgcoh.*Install"):
        run(client)


@pytest.mark.parametrize(
    ("lost", "error", "message"),
    [
        ("worker", ec.InputError, "has had no worker"),
        ("scheduler", ConnectionError, "scheduler was lost"),
    ],
)
def test_a_loss_ends_the_wait(client, monkeypatch, lost, error, message):
    cluster, check, submit = client.cluster, _dask._check_workers, client.submit

    def check_and_lose_the_worker(*args):
        check(*args)
        cluster.sync(cluster.workers[0].close)

    def submit_and_lose_the_scheduler(*args, **kwargs):
        future = submit(*args, **kwargs)
        cluster.sync(cluster.scheduler.close)
        return future

    monkeypatch.setattr(_dask, "_check_workers", check_and_lose_the_worker)
    if lost == "scheduler":
        monkeypatch.setattr(client, "submit", submit_and_lose_the_scheduler)
    with pytest.raises(error, match=message):
        run(client)
