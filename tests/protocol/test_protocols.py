"""Protocols as values and as files."""

import dataclasses
import pickle

import pytest

import mne_emgcoh as ec

VERSION_1 = """\
format_version = 1
name = "ours"
l_freq = 30.0
h_freq = "none"
rectify = "none"
n_segments = 50
pairs = [["TA", "MG"]]
outcomes = ["area"]

[phases]
swing = "swing"
push = [40.0, 60.0]

[bands]
"bêta" = [15.0, 35.0]
"""


@pytest.mark.parametrize("name", ec.list_protocols())
def test_round_trip(tmp_path, name):
    protocol = ec.get_protocol(name)
    protocol.save(tmp_path / "p.toml")
    assert ec.read_protocol(tmp_path / "p.toml") == protocol
    assert pickle.loads(pickle.dumps(protocol)) in {protocol}
    with pytest.raises(FileExistsError, match="overwrite"):
        protocol.save(tmp_path / "p.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_version_1_file_as_editors_save_it(tmp_path, encoding, newline):
    (tmp_path / "p.toml").write_text(VERSION_1, encoding, newline=newline)
    assert ec.read_protocol(tmp_path / "p.toml") == ec.Protocol(
        name="ours",
        l_freq=30,
        h_freq=None,
        rectify=None,
        n_segments=50,
        pairs=[("TA", "MG")],
        outcomes=["area"],
        phases={"swing": "swing", "push": (40, 60)},
        bands={"bêta": (15, 35)},
    )


def test_frozen_all_the_way_down():
    protocol = ec.get_protocol("gait")
    with pytest.raises(dataclasses.FrozenInstanceError):
        protocol.l_freq = 1
    with pytest.raises(TypeError, match="replace"):
        protocol.bands["beta"] = (1, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lfreq = 30", "Did you mean 'l_freq'"),
        ("l_freq = 12,5", "line 1.*decimal point"),
        ('l_freq = "30"', "l_freq must be a finite number"),
        ("l_freq = 600", "must lie below h_freq"),
        ('normalize = "no"', "true or false"),
        ("format_version = 4\nl_freq = 1", "Upgrade"),
        ('base = "gate"', "Did you mean 'gait'"),
        ('segments = "cue"', "needs a duration"),
        ("duration = 1", "no effect"),
        ('base = "gait"\nsegments = "fixed"\nduration = 1', "parts of a stride"),
        ("[phases]\na = [0, 50]\n[windows]\na = [0, 1]", "Rename one"),
        ("phases = [60, 100]", "must map names"),
        ('pairs = ["TA", "MG"]', "list of 2 names"),
        ('outcomes = ["areas"]', "Did you mean 'area'"),
        ("n_segments = 1", "at least 2"),
        ("# nothing", "no settings"),
    ],
)
def test_bad_files(tmp_path, text, message):
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(ec.InputError, match=f"p.toml.*{message}"):
        ec.read_protocol(tmp_path / "p.toml")
