"""Files in version 2 of the stored formats open whole; see v2/README.md.

A reader may give more columns, keys and settings than were stored, but never fewer.
"""

import json
import runpy
import tomllib
from pathlib import Path

import numpy as np
import pytest

import mne_emgcoh as ec

STORED = Path(__file__).parent / "v2"
DIGESTS = runpy.run_path(str(STORED.with_name("digests.py")))
digest, assert_includes = DIGESTS["digest"], DIGESTS["assert_includes"]
READERS = {
    "legs": ec.read_analysis,
    "cortical": ec.read_analysis,
    "study": ec.read_study,
    "protocol.toml": ec.read_protocol,
}


def test_the_files_are_of_version_2():
    found = [tomllib.loads((STORED / "protocol.toml").read_text())["format_version"]]
    for path in STORED.glob("*/*.npz"):
        with np.load(path) as arrays:
            found.append(json.loads(arrays["tree"].tobytes())["version"])
    assert found == [2] * len(READERS)


@pytest.mark.parametrize("name", READERS)
def test_everything_is_read_as_it_was_and_survives_being_saved_again(name, tmp_path):
    path = STORED / "expected" / f"{Path(name).stem}.json"
    expected = json.loads(path.read_text("utf-8"))
    stored = READERS[name](STORED / name)
    assert_includes(digest(stored), expected)
    stored.save(tmp_path / name)
    assert_includes(digest(READERS[name](tmp_path / name)), expected)


@pytest.mark.parametrize(
    ("name", "section", "words"),
    [
        ("legs", "Gait", ["(left)", "(right)", "<table"]),
        ("study", "Spectra over people", ["significant cluster", "<img"]),
    ],
)
def test_the_report_is_made_from_the_stored_result(name, section, words):
    report = ec.make_report(READERS[name](STORED / name), sections=section)
    page = "".join(report.html)
    assert "simulated" in page.lower()
    for word in [section, *words]:
        assert word in page
