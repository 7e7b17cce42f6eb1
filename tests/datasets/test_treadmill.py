"""The example recording, fetched only from a server on loopback."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import mne
import numpy as np
import pandas as pd
import pytest

import mne_emgcoh as ec
from mne_emgcoh.datasets import _fetch, _treadmill, load_treadmill_walk

TA, MG = "/EMG_processing_tutorial_DATA2.mat", "/EMG_processing_tutorial_DATA.mat"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        body = self.server.files.get(self.path)
        if body is None:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: self.server.cut])

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """Stand in for the source in every test, so that none can reach the real one."""
    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.files, httpd.asked, httpd.cut = {}, [], None
        thread = threading.Thread(target=httpd.serve_forever, args=(0.01,))
        thread.start()
        url = f"http://127.0.0.1:{httpd.server_port}/"
        monkeypatch.setattr(_treadmill, "_SOURCE", url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("MNE_EMGCOH_DATA", str(tmp_path / "cache"))
        yield httpd
        httpd.shutdown()
        thread.join()


@pytest.fixture
def stocked(server, shared):
    for url, muscle in ((TA, "TA"), (MG, "MG")):
        file = shared / "data" / "gait" / f"treadmill_{muscle}.mat"
        server.files[url] = file.read_bytes()
    return server


def test_equals_the_plain_tables(stocked, shared, tmp_path):
    raw = load_treadmill_walk()
    table = pd.read_csv(shared / "data/gait/treadmill_walk.csv")
    events = pd.read_csv(shared / "data/gait/treadmill_walk_events.csv")
    assert raw.ch_names == ["TA", "MG"]
    assert raw.get_channel_types() == ["emg", "emg"]
    np.testing.assert_allclose(raw.times, table["Time (s)"], atol=1e-9)
    # The table has six significant digits.
    np.testing.assert_allclose(raw.get_data().T * 1e3, table.iloc[:, 1:], rtol=1e-5)
    np.testing.assert_allclose(raw.annotations.onset, events.onset, atol=1e-6)
    assert raw.annotations.count() == {"heel_strike/right": 56}
    assert len(ec.gait_epochs(raw, "right")) == 55
    raw.save(tmp_path / "walk_raw.fif")
    credit = mne.io.read_info(tmp_path / "walk_raw.fif")["description"]
    assert "Samuel Acuña, MIT" in credit


def test_downloads_once_and_mends_only_a_damaged_file(stocked, tmp_path):
    first = load_treadmill_walk().get_data()
    load_treadmill_walk()
    load_treadmill_walk(download=False)
    assert stocked.asked == [TA, MG]
    (tmp_path / "cache" / "treadmill_MG.mat").write_bytes(b"damaged")
    with pytest.raises(FileNotFoundError, match="treadmill_MG.mat is damaged"):
        load_treadmill_walk(download=False)
    np.testing.assert_array_equal(load_treadmill_walk().get_data(), first)
    assert stocked.asked == [TA, MG, MG]


def test_the_argument_wins_over_the_environment(stocked, tmp_path):
    load_treadmill_walk(tmp_path / "new" / "folder")
    assert len(list((tmp_path / "new" / "folder").iterdir())) == 2
    assert not (tmp_path / "cache").exists()


def test_default_folder(monkeypatch):
    monkeypatch.setenv("MNE_EMGCOH_DATA", "")
    assert "mne-emgcoh" in _fetch.cache_folder().parts
    assert _fetch.cache_folder("~/data").is_absolute()


def test_without_download_nothing_is_asked_or_written(server, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"treadmill_TA.mat is missing.*DATA2"):
        load_treadmill_walk(download=False)
    assert server.asked == []
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("files", "cut", "message"),
    [
        ({}, None, "Could not download.*404"),
        ({TA: b"<html>Please log in</html>"}, None, "wrong checksum"),
        ({TA: bytes(100_000)}, 5000, "Could not download.*IncompleteRead"),
    ],
)
def test_a_failed_download_leaves_nothing(server, tmp_path, files, cut, message):
    server.files, server.cut = files, cut
    with pytest.raises(OSError, match=message) as caught:
        load_treadmill_walk()
    assert "\n" not in str(caught.value)
    assert list((tmp_path / "cache").iterdir()) == []


def test_bad_folders(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ec.InputError, match="is a file"):
        load_treadmill_walk(tmp_path / "file")
    with pytest.raises(ec.InputError, match="must name a folder"):
        load_treadmill_walk(False)
