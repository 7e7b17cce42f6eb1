"""TMSi Poly5: a header, two descriptors a channel, and blocks of 32-bit floats."""

import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._logging import warn
from ..core._recording import Recording, Signal
from ..core._units import is_unit

# Version, (title), rate, storage rate, descriptors, samples, (date, blocks),
# samples a block, (bytes a block), compression.
_HEADER = struct.Struct("<H81xHHxHI22xH2xH64x")
_DESCRIPTOR = struct.Struct("<41p4x11p80x")  # name, unit
_BLOCK_HEADER = 86


def read_poly5(path: Path) -> Recording:
    """Read a Poly5 file, trusting no size that the file's length does not bear out."""
    with path.open("rb") as file:
        sfreq, n_channels, n_times, per_block = _read_header(file, path)
        words = _DESCRIPTOR.iter_unpack(file.read(2 * n_channels * _DESCRIPTOR.size))
        channels = [(_text(name), _text(unit)) for name, unit in words][::2]
        if not all(name.startswith("(Lo)") for name, _ in channels):
            raise _unsupported(path, "has channels that are not 32-bit")
        data = _read_blocks(file, n_channels, n_times, per_block)
    signals = [
        # Units such as cmH2O, which we do not know, are not those of EMG.
        Signal(
            name[4:].strip(), row, sfreq, 0.0, unit, None if is_unit(unit) else "misc"
        )
        for (name, unit), row in zip(channels, data, strict=True)
    ]
    return Recording(signals, assume_emg=True)


def _refusal(path: Path, reason: str) -> InputError:
    return InputError(
        f"Cannot read {path.name} as Poly5: {reason}. Copy or export it again."
    )


def _unsupported(path: Path, trait: str) -> InputError:
    return InputError(
        f"{path.name} {trait}, and such Poly5 files cannot be read. Convert it to EDF "
        "with TMSi's software."
    )


def _text(field: bytes) -> str:
    try:
        return field.decode().strip("\0 ")
    except UnicodeDecodeError:
        return field.decode("latin-1").strip("\0 ")


def _read_header(file: BinaryIO, path: Path) -> tuple[float, int, int, int]:
    """Give the rate and the numbers of channels, samples, and samples a block."""
    head = file.read(32 + _HEADER.size)
    start = head.find(b"\x1a", 30, 32) + 1  # the signature has 31 or 32 bytes
    if not (head.startswith(b"POLY SAMPLE FILE") and start):
        raise _refusal(path, "its signature is missing")
    if len(head) < start + _HEADER.size:
        raise _refusal(path, "it is cut off in its header")
    fields = _HEADER.unpack_from(head, start)
    version, sfreq, stored_rate, n_words, n_times, per_block, compressed = fields
    if version not in (203, 204) or compressed:
        raise _unsupported(path, "is compressed, or not of version 2.03 or 2.04")
    if n_words % 2:
        raise _unsupported(path, "has channels that are not 32-bit")
    if not (sfreq and n_words and n_times and per_block):
        raise _refusal(path, "its header declares no rate, channels or samples")
    needed = file.seek(start + _HEADER.size) + n_words * _DESCRIPTOR.size
    needed += -(-n_times // per_block) * _BLOCK_HEADER + 2 * n_words * n_times
    if needed > (size := path.stat().st_size):
        raise _refusal(
            path,
            f"it is cut off or damaged, as its header declares {n_times} samples of "
            f"{n_words // 2} channels ({needed} bytes) and it has {size} bytes",
        )
    if size - needed > 2 * (_BLOCK_HEADER + 2 * n_words * per_block):
        warn(f"{path.name} holds more than the {n_times} samples declared and read.")
    if stored_rate not in (0, sfreq):
        warn(f"{path.name} gives rates of {sfreq} Hz (used) and {stored_rate} Hz.")
    return float(sfreq), n_words // 2, n_times, per_block


def _read_blocks(
    file: BinaryIO, n_channels: int, n_times: int, per_block: int
) -> NDArray[np.float32]:
    """Read the samples, without the padding of the last block."""
    data = np.empty((n_times, n_channels), "<f4")
    for first in range(0, n_times, per_block):
        file.seek(_BLOCK_HEADER, 1)
        block = data[first : first + per_block]
        block[:] = np.frombuffer(file.read(block.nbytes), "<f4").reshape(block.shape)
    data[~np.isfinite(data)] = np.nan
    return data.T
