"""The numbers of a C3D file, in its processor's format, and its parameters."""

import codecs
import itertools
import math
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

INTEL, DEC, MIPS = 84, 85, 86
Group = dict[str, NDArray[Any]]


def integers(content: bytes, processor: int) -> NDArray[np.int16]:
    """Decode signed 16-bit integers."""
    return np.frombuffer(content, ">i2" if processor == MIPS else "<i2")


def floats(content: bytes, processor: int) -> NDArray[np.float32]:
    """Decode 32-bit floats."""
    if processor == DEC:  # the halves are swapped and the exponent is 2 higher
        halves = np.frombuffer(content, "<u2").reshape(-1, 2)[:, ::-1]
        with np.errstate(invalid="ignore"):
            return np.ascontiguousarray(halves).view("<f4").ravel() / np.float32(4)
    return np.frombuffer(content, ">f4" if processor == MIPS else "<f4")


def text(field: bytes) -> str:
    """Decode UTF-8, or else the Western code page of Windows."""
    field = field.strip(b" \0").partition(b"\0")[0]
    try:
        # A field of fixed width may end in the middle of a character.
        decoded = codecs.getincrementaldecoder("utf-8")().decode(field)
    except UnicodeDecodeError:
        decoded = ""
    if decoded.isascii():
        decoded = field.decode("cp1252", "replace")
    return decoded.strip()


def read_groups(section: bytes, processor: int) -> dict[str, Group]:
    """Walk the chain of parameters; raise ValueError where one overruns its room."""
    names, members, at = {}, dict[int, Group](), 0
    while at + 1 < len(section) and section[at]:
        length, group = struct.unpack_from("bb", section, at)
        name = text(section[at + 2 : at + 2 + abs(length)]).upper()
        at += 2 + abs(length)
        (step,) = integers(section[at : at + 2], processor).tolist()
        end = at + step % 2**16 if step else len(section)
        if group < 0:
            names[-group] = name
        else:
            value = _value(section[at + 2 : end], processor)
            members.setdefault(group, {})[name] = value
        at = end
    groups: dict[str, Group] = {"POINT": {}, "ANALOG": {}}
    for number, name in names.items():
        groups.setdefault(name, {}).update(members.get(number, {}))
    return groups


def _value(record: bytes, processor: int) -> NDArray[Any]:
    width, n_dims = record[:2]
    shape, body = tuple(record[2 : 2 + n_dims]), record[2 + n_dims :]
    is_text = width == 0xFF
    size = math.prod(shape) * (1 if is_text else width)
    if width not in (0xFF, 1, 2, 4) or size > len(body):
        raise ValueError
    body = body[:size]
    if is_text:
        length = max(shape[0], 1) if shape else 1
        return np.array(
            [text(body[i : i + length]) for i in range(0, size, length)], str
        )
    if width == 4:
        return floats(body, processor).astype(float).reshape(shape, order="F")
    whole = integers(body, processor) if width == 2 else np.frombuffer(body, "u1")
    return whole.astype(int).reshape(shape, order="F")


def _continued(group: Group, name: str) -> list[Any]:
    """Give a list, which goes on in NAME2 beyond 255 entries."""
    keys = itertools.chain([name], (f"{name}{i}" for i in itertools.count(2)))
    present = itertools.takewhile(group.__contains__, keys)
    return [item for key in present for item in group[key].ravel("F").tolist()]


def texts(group: Group, name: str, count: int | None = None) -> list[str]:
    """Give a parameter's strings, cut or filled up to a count."""
    found = [str(item) for item in _continued(group, name)]
    return found if count is None else (found + [""] * count)[:count]


def numbers(group: Group, name: str) -> list[float]:
    """Give a parameter's numbers."""
    return [item for item in _continued(group, name) if not isinstance(item, str)]


def count(group: Group, name: str) -> float | None:
    """Give a parameter that counts: its 16 bits have no sign."""
    found = numbers(group, name)
    if not found:
        return None
    return found[0] % 2**16 if isinstance(found[0], int) else found[0]
