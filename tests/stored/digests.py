"""Describing a result so that any changed value shows, whatever its format."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping

import numpy as np
import pandas as pd

import mne_emgcoh as ec

ATTRIBUTES = {
    ec.Analysis: "protocol tables estimates recording warnings versions",
    ec.Study: "protocols tables settings warnings versions",
    ec.Norms: "values h label n_segments protocol",
}


def fingerprint(values):
    """Give the shape of an array and a hash of every value in it."""
    values = np.asarray(values)
    text = repr([None if pd.isna(v) else v for v in values.ravel().tolist()])
    return f"{values.shape} {hashlib.sha256(text.encode()).hexdigest()[:16]}"


def parts(thing):
    """Give the named parts of a result, or None for a plain value."""
    if type(thing) in ATTRIBUTES:
        return {name: getattr(thing, name) for name in ATTRIBUTES[type(thing)].split()}
    if isinstance(thing, ec.Protocol):
        return {f.name: getattr(thing, f.name) for f in dataclasses.fields(thing)}
    if isinstance(thing, Mapping | pd.DataFrame):
        return dict(thing.items())
    if hasattr(thing, "xarray"):  # a container of mne-connectivity
        axes = [name for name in ("freqs", "times") if name in thing.dims]
        return {
            "class": type(thing).__name__,
            "data": thing.get_data("raveled"),
            "names": list(thing.names),
            "attrs": thing.attrs,
        } | {name: np.asarray(getattr(thing, name)) for name in axes}
    return None


def digest(thing, path=""):
    """Describe each column, array and setting of a result in one line of text.

    The expected digests cannot be made again, so this text must not change.
    """
    if (named := parts(thing)) is not None:
        lines = {}
        for name, part in named.items():
            lines |= digest(part, f"{path}/{name}")
        return lines
    if isinstance(thing, pd.Series):
        # The name of the type of text depends on the version of pandas.
        dtype = "text" if thing.dtype.kind == "O" else thing.dtype
        return {path: f"{dtype} {fingerprint(thing.astype(object))}"}
    if isinstance(thing, np.ndarray):
        return {path: f"{thing.dtype} {fingerprint(thing)}"}
    return {path: json.dumps(thing, default=lambda value: value.tolist())}


def assert_includes(found, expected):
    assert expected
    assert {key: found.get(key) for key in expected} == expected
