"""Force plates of a C3D file: vertical force, centre of pressure and corners."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._logging import warn
from ..._types import FloatArray
from ..core._recording import Signal

_N_CHANNELS = {1: 6, 2: 6, 3: 8, 4: 6}
_LOADED = 10.0  # newtons; under less, the centre of pressure is noise


def read_plates(
    group: Mapping[str, Any],
    analogs: Sequence[Signal],
    metres: float,
    unscaled: Sequence[int],
) -> tuple[list[Signal], set[int]]:
    """Give the plates' signals, and the analog channels that these replace."""

    def of_plate(name: str, plate: int, size: int) -> FloatArray:
        values = np.ravel(group.get(name, []), order="F").astype(float)
        shape = np.shape(group.get(name, []))
        step = int(np.prod(shape[:-1])) if len(shape) > 1 else size
        found = values[plate * step :][:step]
        return found[:size] if found.size >= size else np.full(size, np.nan)

    signals, replaced = [], set()
    types = np.ravel(group.get("TYPE", []))
    types = types[: int(np.sum(group.get("USED", types.size)))]
    for plate, kind in enumerate(types.tolist()):
        numbers = of_plate("CHANNEL", plate, _N_CHANNELS.get(kind, 6))
        matrix = of_plate("CAL_MATRIX", plate, 36).reshape(6, 6, order="F")
        if fault := _fault(kind, numbers, len(analogs), matrix, unscaled):
            warn(f"Force plate {plate + 1} {fault}; its channels are left as stored.")
            continue
        picks = numbers.astype(int) - 1
        sources = [analogs[i] for i in picks]
        origin = of_plate("ORIGIN", plate, 3) * metres
        corners = of_plate("CORNERS", plate, 12).reshape(4, 3) * metres
        loads = _loads(kind, sources, matrix, origin, metres)
        force = replace(sources[2], name=f"Fz{plate + 1}", unit="N", kind="force")
        signals.append(replace(force, data=loads[2]))
        if (axes := _axes(corners)) is not None:
            signals[-1].loc = corners.ravel()
            centre = corners.mean(axis=0)[:, None] + axes @ _centre(kind, loads, origin)
            signals += [
                replace(force, name=f"COP{a}{plate + 1}", data=x, unit="m", kind="misc")
                for a, x, reach in zip("xyz", centre, np.hypot(*axes.T), strict=True)
                if reach > 0.5  # not the lab's vertical axis
            ]
        replaced.update(picks.tolist())
    return signals, replaced


def _fault(
    kind: int,
    numbers: FloatArray,
    n_analogs: int,
    matrix: FloatArray,
    unscaled: Sequence[int],
) -> str | None:
    if kind not in _N_CHANNELS:
        return f"is of type {kind}, and only types 1 to 4 are converted"
    if not ((numbers >= 1) & (numbers <= n_analogs)).all():
        return "names analog channels that the file does not have"
    if np.isin(numbers - 1, unscaled).any():
        return "lacks the scale factors of its channels"
    if kind == 4 and not (np.isfinite(matrix).all() and matrix[2].any()):
        return "lacks its calibration matrix"
    return None


def _loads(
    kind: int,
    sources: Sequence[Signal],
    matrix: FloatArray,
    origin: FloatArray,
    metres: float,
) -> FloatArray:
    """Give Fx, Fy, Fz in N, then Mx, My in N m (type 1: the centre in m)."""
    data = np.array([source.data for source in sources])
    if kind == 4:
        return (matrix @ data)[:5] * np.array([1, 1, 1, metres, metres])[:, None]
    units = [re.sub(r"[^a-z]", "", (source.unit or "").lower()) for source in sources]
    data *= np.array([1e3 if unit.startswith("kn") else 1.0 for unit in units])[:, None]
    if kind == 3:
        x12, x34, y14, y23, z1, z2, z3, z4 = data
        a, b = np.abs(origin[:2])
        moments = [b * (z1 + z2 - z3 - z4), a * (z2 + z3 - z1 - z4)]
        return np.array([x12 + x34, y14 + y23, z1 + z2 + z3 + z4, *moments])
    lengths = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
    data[3:] *= lengths.get(units[3].removeprefix("k").removeprefix("n"), metres)
    return data[:5]


def _axes(corners: FloatArray) -> FloatArray | None:
    """Give the plate's x and y axes in the lab; corner 1 lies at +x, +y."""
    axes = np.array([corners[0] - corners[1], corners[0] - corners[3]]).T
    lengths = np.linalg.norm(axes, axis=0)
    return axes / lengths if (lengths > 0).all() else None


def _centre(kind: int, loads: FloatArray, origin: FloatArray) -> FloatArray:
    """Give the centre of pressure along the plate's axes, from its middle."""
    idle = np.abs(loads[2]) < 3 * _LOADED
    zero = np.median(loads[:, idle], axis=1, keepdims=True) if idle.any() else 0.0
    fx, fy, fz, mx, my = loads - zero
    fz = np.where(np.abs(fz) > _LOADED, fz, np.nan)
    if kind == 1:
        return np.where(np.isnan(fz), np.nan, loads[3:])
    # The surface lies at negative z; many files store the opposite vector.
    x, y, z = -origin if origin[2] > 0 else origin
    if kind == 3:
        x = y = 0.0  # there they are the sensors' distances from the middle
    return np.array([(z * fx - my) / fz - x, (z * fy + mx) / fz - y])
