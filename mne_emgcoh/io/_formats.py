"""The table of file formats: how each is recognised and read, and its other files.

A new format needs a reader's file and a row in ``FORMATS``. A reader imports its
library only when it is called, because these are optional and slow to load.
"""

import logging
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, NoReturn

import mne

from .._errors import InputError
from .._logging import logger, warn
from .binary._bids import bids_sidecars, is_bids, read_bids
from .binary._biopac import read_biopac
from .binary._c3d import is_c3d, read_c3d
from .binary._edf import read_edf
from .binary._mat import read_mat
from .binary._mne import MNE_ENDINGS, is_mne, mne_companions, read_mne
from .binary._neo import NEO_READERS, neo_companions, read_neo
from .binary._poly5 import read_poly5
from .binary._spike2 import read_spike2
from .binary._xdf import read_xdf
from .core._recording import Recording
from .exports import (
    _bts,
    _dflow,
    _labchart,
    _motion_analysis,
    _noraxon,
    _openbci,
    _opensignals,
    _opensim,
    _shimmer,
    _vicon,
)
from .exports import _delsys_discover as _discover
from .exports import _delsys_emgworks as _emgworks
from .exports._plain import read_table
from .text._lines import Lines, open_lines

_Sniff = Callable[[Path, bytes], bool]
_HEAD = 255 * 512  # bytes; a C3D file's parameters may begin this far in
_HEADER_LINES = 200


@dataclass(frozen=True)
class Binary:
    """A format that is known by its first bytes, or else by its ending."""

    name: str  # in messages; {ending} stands for the file's
    read: Callable[..., Recording | mne.io.BaseRaw]
    sniff: _Sniff | None = None
    endings: tuple[str, ...] = ()
    companions: Callable[[Path], list[Path]] | None = None
    has_variables: bool = False  # then read takes sfreq and variables after the path
    checks_itself: bool = False  # then its errors and warnings pass unchanged


@dataclass(frozen=True)
class Text:
    """A single text file that is known by a pattern in its first lines."""

    name: str
    read: Callable[[Lines, float | None], Recording]
    signature: str


def _starts(pattern: bytes) -> _Sniff:
    """Make a test of a file's first bytes."""

    def sniff(path: Path, head: bytes) -> bool:
        is_eeglab = path.suffix.lower() == ".set"  # these are MATLAB files too
        return not is_eeglab and bool(re.match(pattern, head, re.DOTALL))

    return sniff


def _refuse_smrx(path: Path) -> NoReturn:
    raise InputError(
        f"{path.name} is a 64-bit Spike2 file, which only CED's own library "
        "reads. Export it from Spike2 as .smr or .mat."
    )


_EDF = rb"0 {7}[^\n]{160}(\d\d\.\d\d\.\d\d){2}"
_MATLAB = rb"MATLAB \d\.\d MAT-file"
# The first row that fits wins: by first bytes, then by ending, then by first lines.
FORMATS: tuple[Binary | Text, ...] = (
    Binary("C3D", read_c3d, is_c3d, checks_itself=True),
    Binary("BIDS", read_bids, lambda path, _: is_bids(path)),
    Binary("Poly5", read_poly5, _starts(rb"POLY SAMPLE FILE"), (".poly5", ".s00")),
    Binary("XDF", read_xdf, _starts(rb"XDF:"), (".xdf", ".xdfz", ".xdf.gz")),
    Binary("Spike2", read_spike2, _starts(rb"..\(C\) CED 87"), (".smr",)),
    Binary("64-bit Spike2", _refuse_smrx, endings=(".smrx",)),
    Binary("BDF", read_edf, _starts(rb"\xffBIOSEMI"), (".bdf",)),
    Binary("EDF", read_edf, _starts(_EDF), (".edf",)),
    Binary("MATLAB", read_mat, _starts(_MATLAB), (".mat",), has_variables=True),
    Binary("Biopac", read_biopac, endings=(".acq",)),
    Binary("a {ending} recording", read_mne, is_mne, MNE_ENDINGS, mne_companions),
    Binary("a neo format", read_neo, None, tuple(NEO_READERS), neo_companions),
    Text("Trigno Discover", _discover.read, _discover.SIGNATURE),
    Text("EMGworks", _emgworks.read, _emgworks.SIGNATURE),
    Text("Motion Analysis ANC", _motion_analysis.read_anc, _motion_analysis.ANC),
    Text("TRC", _motion_analysis.read_trc, _motion_analysis.TRC),
    Text("BTS", _bts.read, _bts.SIGNATURE),
    Text("OpenBCI", _openbci.read, _openbci.SIGNATURE),
    Text("OpenSignals", _opensignals.read, _opensignals.SIGNATURE),
    Text("Shimmer", _shimmer.read, _shimmer.SIGNATURE),
    Text("Vicon", _vicon.read, _vicon.SIGNATURE),
    Text("Noraxon", _noraxon.read, _noraxon.SIGNATURE),
    Text("LabChart", _labchart.read, _labchart.SIGNATURE),
    Text("OpenSim", _opensim.read, _opensim.SIGNATURE),
    Text("D-Flow", _dflow.read, _dflow.SIGNATURE),
    Text("a plain table", read_table, ""),  # fits every text, so it stays last
)
# What libraries say about sound files.
_HARMLESS = re.compile(
    "does not conform to MNE naming|clock-segments differ|Did not find any"
    "|Unable to map|participants.tsv|can not be converted to a quantity"
    "|Channel names are not unique|different (high|low)pass filters"
    "|Complex objects|No coordinate information|Number of records from the header"
    "|coordsystem.json is REQUIRED|Data will be preloaded"
)


def read_file(
    path: Path, sfreq: float | None = None, variables: Any = None
) -> Recording | mne.io.BaseRaw:
    """Hand a file to the reader of its format."""
    found = binary_format(path)
    # C3D files ignore variables, so that a manifest may give it for all its rows.
    allowed = found is not None and (found.has_variables or found.read is read_c3d)
    if variables is not None and not allowed:
        raise InputError(f"variables is for .mat files; leave it out for {path.name}.")
    if found is None:
        return _read_text(path, sfreq)
    options = (sfreq, variables) if found.has_variables else ()
    name = found.name.format(ending=path.suffix)
    with nullcontext() if found.checks_itself else _translated(path, name):
        out = found.read(path, *options)
    if not isinstance(out, Recording):
        out.info["subject_info"] = out.info["experimenter"] = None
    return out


def files_of(path: Path) -> list[Path]:
    """List every file that reading this one may open, itself first."""
    others = set(bids_sidecars(path))  # a BIDS dataset may hold any format
    if path.is_dir():
        return sorted(file for file in others.union(path.rglob("*")) if file.is_file())
    found = binary_format(path)
    if found and found.companions:
        others.update(found.companions(path))
    return [path, *sorted(file for file in others - {path} if file.is_file())]


def binary_format(path: Path) -> Binary | None:
    """Find a file's format, by its content before its ending; None for text."""
    head = b""
    if not path.is_dir():
        with path.open("rb") as file:
            head = file.read(_HEAD)
        if not head:
            raise InputError(f"{path.name} is empty. Copy or export it again.")
    rows = [row for row in FORMATS if isinstance(row, Binary)]
    for row in rows:
        if row.sniff and row.sniff(path, head):
            return row
    # Micromed's recordings and Motion Analysis' text share the ending .trc.
    if (
        path.suffix.lower() == ".trc"
        and b"datarate" in head.replace(b"\0", b"").lower()
    ):
        return None
    return next((row for row in rows if path.name.lower().endswith(row.endings)), None)


def _read_text(path: Path, sfreq: float | None) -> Recording:
    rows = [row for row in FORMATS if isinstance(row, Text)]
    with open_lines(path) as source:
        head = "\n".join(source.peek()[:_HEADER_LINES])
        found = next(row for row in rows if re.search(row.signature, head))
        logger.debug(f"Reading {path.name} as {found.name}.")
        return found.read(source, sfreq)


def _remedy(error: Exception) -> str:
    """Advise on a library's failure, which does not show that the file is at fault."""
    if isinstance(error, FileNotFoundError):
        return "A file that belongs to it is missing; put it in the same folder."
    if isinstance(error, MemoryError):
        return "It asks for more memory than is free; export a shorter part of it."
    return (
        "If the program that wrote it can open it, export it from there in another "
        "format, such as EDF or CSV; if not, this copy may be cut off, so copy it "
        "again."
    )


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
    except Exception as error:  # libraries fail with errors of every kind
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"Cannot read {path.name} as {name} ({cause}). {_remedy(error)}"
        ) from error
    finally:
        for log, setting in zip(logs, settings, strict=True):
            log.handlers, log.propagate = setting
    notes = [str(w.message) for w in caught]
    notes += [f"{path.name}: {record.getMessage()}" for record in records.buffer[:3]]
    for note in dict.fromkeys(" ".join(note.split()) for note in notes):
        (logger.debug if _HARMLESS.search(note) else warn)(note)
