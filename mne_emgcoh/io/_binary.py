"""Recognising the formats that are not tables, and handing each to its reader."""

import logging
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import mne

from .._errors import InputError
from .._logging import logger, warn
from ._bids import is_bids, read_bids
from ._biopac import read_biopac
from ._edf import read_edf
from ._mat import read_mat
from ._mne import is_mne, read_mne
from ._neo import NEO_READERS, read_neo, read_spike2
from ._poly5 import read_poly5
from ._recording import Recording
from ._xdf import read_xdf

_Reader = Callable[[Path], Recording | mne.io.BaseRaw]
# Name, first bytes, endings, reader.
_FORMATS: tuple[tuple[str, bytes | None, tuple[str, ...], _Reader], ...] = (
    ("Poly5", rb"POLY SAMPLE FILE", (".poly5", ".s00"), read_poly5),
    ("XDF", rb"XDF:", (".xdf", ".xdfz", ".xdf.gz"), read_xdf),
    ("Spike2", rb"..\(C\) CED 87", (".smr",), read_spike2),
    ("BDF", rb"\xffBIOSEMI", (".bdf",), read_edf),
    ("EDF", rb"0 {7}[^\n]{160}(\d\d\.\d\d\.\d\d){2}", (".edf",), read_edf),
    ("MATLAB", rb"MATLAB \d\.\d MAT-file", (".mat",), read_mat),
    ("Biopac", None, (".acq",), read_biopac),
    ("a neo format", None, tuple(NEO_READERS), read_neo),
)
_HEAD = 4096
# What libraries say about sound files.
_HARMLESS = re.compile(
    "does not conform to MNE naming|clock-segments differ|Did not find any"
    "|Unable to map|participants.tsv|can not be converted to a quantity"
    "|Channel names are not unique|different (high|low)pass filters"
    "|Complex objects|No coordinate information|Number of records from the header"
    "|coordsystem.json is REQUIRED"
)


def read_binary(
    path: str | os.PathLike[str], *, sfreq: float | None = None, variables: Any = None
) -> Recording | mne.io.BaseRaw | None:
    """Read any format but C3D and tables; for those, give None."""
    path = Path(path)
    found = _recognise(path)
    if variables is not None and (found is None or found[1] is not read_mat):
        raise InputError(f"variables is for .mat files; leave it out for {path.name}.")
    if found is None:
        return None
    name, reader = found
    with _translated(path, name):
        out = read_mat(path, sfreq, variables) if reader is read_mat else reader(path)
    if not isinstance(out, Recording):
        out.info["subject_info"] = out.info["experimenter"] = None
    return out


def _recognise(path: Path) -> tuple[str, _Reader] | None:
    """Name a file's format and reader, by its content before its ending."""
    head = b""
    if not path.is_dir():
        with path.open("rb") as file:
            head = file.read(_HEAD)
        if not head:
            raise InputError(f"{path.name} is empty. Copy or export it again.")
    if is_bids(path):
        return "EMG-BIDS", read_bids
    if path.suffix.lower() != ".set":  # EEGLAB's files are MATLAB files too
        for name, signature, _, reader in _FORMATS:
            if signature and re.match(signature, head, re.DOTALL):
                return name, reader
    if is_mne(path, head):
        return f"a {path.suffix} recording", read_mne
    if path.suffix.lower() == ".smrx":
        raise InputError(
            f"{path.name} is a 64-bit Spike2 file, which only CED's own library "
            "reads. Export it from Spike2 as .smr or .mat."
        )
    for name, _, endings, reader in _FORMATS:
        if path.name.lower().endswith(endings):
            return name, reader
    return None


@contextmanager
def _translated(path: Path, name: str) -> Iterator[None]:
    """Turn a library's failures into one error, and its complaints into warnings."""
    records = BufferingHandler(10_000)
    records.setLevel(logging.WARNING)
    logs = [logging.getLogger(library) for library in ("pyxdf", "bioread", "neo")]
    settings = [(log.handlers, log.propagate) for log in logs]
    for log in logs:
        log.handlers, log.propagate = [records], False
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", RuntimeWarning)
            warnings.simplefilter("always", UserWarning)
            yield
    except (InputError, ImportError, PermissionError):
        raise
    except Exception as error:  # libraries meet damage with errors of every kind
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"Cannot read {path.name} as {name} ({cause}). It may be cut off, damaged "
            "or missing a companion file; copy or export it again."
        ) from error
    finally:
        for log, setting in zip(logs, settings, strict=True):
            log.handlers, log.propagate = setting
    notes = [str(w.message) for w in caught]
    notes += [f"{path.name}: {record.getMessage()}" for record in records.buffer[:3]]
    for note in dict.fromkeys(" ".join(note.split()) for note in notes):
        (logger.debug if _HARMLESS.search(note) else warn)(note)
