"""The formats that ``mne.io.read_raw`` opens."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from ... import _annotations
from ..._errors import InputError
from ..._logging import warn
from ..._memory import check_fits
from ..core._pauses import BREAK, mark_joins

MNE_ENDINGS = (
    *(".fif", ".fif.gz", ".vhdr", ".ahdr", ".vmrk", ".amrk", ".eeg", ".set", ".gdf"),
    *(".cnt", ".mff", ".mefd", ".nxe", ".hdr", ".snirf", ".sqd", ".con", ".ds"),
    *(".dap", ".rs3", ".cdt", ".cdt.dpa", ".cef", ".nedf", ".ns3", ".lay"),
)
# Endings that tables have too, with what marks the recording.
_MARKS = {".txt": b"BOXY", ".asc": b"** CONVERTED FROM", ".dat": b"HeaderLen="}
_COMPANIONS = {".dat": (".dap", ".rs3"), ".data": (".head",)}


def is_mne(path: Path, head: bytes) -> bool:
    """Tell whether a file with an ending that tables have too is MNE's to read."""
    ending = path.suffix.lower()
    return (
        (ending in _MARKS and _MARKS[ending] in head[:200])
        or any(path.with_suffix(e).exists() for e in _COMPANIONS.get(ending, ()))
        or (ending == ".bin" and b"\0" in head[:4096])
    )


def read_mne(path: Path) -> mne.io.BaseRaw:
    """Read a recording into memory, so that damage shows at once."""
    if path.suffix.lower() in (".eeg", ".vmrk") and path.with_suffix(".vhdr").exists():
        path = path.with_suffix(".vhdr")
    raw = _open(path)
    segments = []
    if path.suffix.lower() == ".vhdr":
        _check_brainvision_length(path, raw)
        segments = _new_segments(path)
    mark_breaks(raw, path.name, segments)
    return raw


def mark_breaks(raw: mne.io.BaseRaw, name: str, more: Sequence[int] = ()) -> None:
    """Turn other programs' marks of a break into MNE's in place, and add ``more``."""
    # MNE's own spans and joins come back from BrainVision as comments.
    labels = set(raw.annotations.description)
    ours = [
        d
        for d in labels
        if d.upper().startswith(
            ("COMMENT/BAD_", "COMMENT/BAD BOUNDARY", "COMMENT/EDGE BOUNDARY")
        )
    ]
    raw.annotations.rename({d: d.partition("/")[2] for d in ours}, verbose="error")
    numeric = ("-99", "-99.0") if name.lower().endswith(".set") else ()
    at = _annotations.matching(raw, lambda d: d in numeric or bool(BREAK.fullmatch(d)))
    # EEGLAB puts its mark between two samples, and gives it the length that was cut.
    samples = np.ceil(_annotations.onsets(raw)[at] * raw.info["sfreq"] - 0.25)
    raw.annotations.duration[at] = 0.0
    mark_joins(raw, [*samples.astype(int).tolist(), *more], name)


def _open(path: Path) -> mne.io.BaseRaw:
    """Call MNE, and explain the failures that are no sign of damage."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The data contains 'boundary' events")
            raw = mne.io.read_raw(path, preload=False, verbose="warning")
            if not raw.preload:
                size = 8.0 * raw.n_times * raw.info["nchan"]
                check_fits(size, f"Reading {path.name}", "Export a shorter part.")
            return raw.load_data(verbose="warning")
    except InputError:
        raise
    except FileNotFoundError as error:
        missing = Path(error.filename).name if error.filename else str(error)
        raise InputError(
            f"{path.name} needs a file that is missing ({missing}). Put it in the same "
            "folder, under the name that it had when it was recorded."
        ) from error
    except (TypeError, ValueError, RuntimeError) as error:
        message = " ".join(str(error).split())
        if re.search(r"module \S+ is needed", message):
            raise ImportError(message) from error
        is_cut = path.name.lower().endswith(("epo.fif", "epo.fif.gz", "ave.fif"))
        if "The number of trials is" in message or (is_cut and "No raw" in message):
            reader = "read_epochs_eeglab" if "trials" in message else "read_epochs"
            raise InputError(
                f"{path.name} holds epochs or their average, not a continuous "
                "recording. Open the recording that they were cut from, or read "
                f"epochs with mne.{reader} and pass them to compute_spectra."
            ) from error
        raise


def _new_segments(header: Path) -> list[int]:
    """Read where segments begin; MNE drops the first such marker wherever it lies."""
    files = [file for file in mne_companions(header) if file.suffix.lower() == ".vmrk"]
    text = files[-1].read_text("latin-1") if files and files[-1].is_file() else ""
    return [int(n) - 1 for n in re.findall(r"(?m)^Mk\d+=New Segment,[^,]*,(\d+)", text)]


def _check_brainvision_length(path: Path, raw: mne.io.BaseRaw) -> None:
    """Warn of a cut-off data file, which MNE reads as far as it goes."""
    header = path.read_text("latin-1")
    declared = re.search(r"^DataPoints=(\d+)", header, re.M)
    bits = re.search(r"^BinaryFormat=\w+_(16|32)", header, re.M)
    size = Path(str(raw.filenames[0])).stat().st_size
    if (declared and int(declared[1]) > raw.n_times) or (
        bits and size % (len(raw.ch_names) * int(bits[1]) // 8)
    ):
        # With one channel after another, a wrong length mixes up the channels.
        if re.search(r"^DataOrientation=VECTORIZED", header, re.M):
            raise InputError(
                f"The data file of {path.name} is cut off, and its last channels are "
                "missing. Copy or export it again."
            )
        warn(f"The data file of {path.name} is cut off after {raw.times[-1]:.1f} s.")


def mne_companions(path: Path) -> list[Path]:
    """Find the other files of a recording that has several."""
    stem = re.escape(path.stem)
    pattern = stem + r"\..+"
    if ".fif" in path.suffixes:  # a large one goes on in further files
        numbered = re.sub(r"split\\-\d+", lambda _: r"split-\d+", stem)
        pattern = rf"{numbered}(-\d+)?{re.escape(path.suffix)}"
    files = [file for file in path.parent.iterdir() if re.fullmatch(pattern, file.name)]
    if path.suffix.lower() == ".set":  # a renamed header points to its old data file
        data = path.parent.glob("*.fdt")
        files += [file for file in data if not file.with_suffix(".set").exists()]
    for header in [file for file in files if file.suffix.lower() == ".vhdr"]:
        text = header.read_text("utf-8", "replace")
        names = re.findall(r"^(?:Data|Marker)File=(.+?)\s*$", text, re.M)
        files += [header.parent / name for name in names]
    return files
