"""MATLAB variables with their shapes kept, which pymatreader squeezes away.

A struct becomes a dict, a cell array a 2-D array of objects, and text a str.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._optional import require


def is_hdf5(path: Path) -> bool:
    """Tell whether a file was saved with -v7.3."""
    from scipy.io.matlab import matfile_version  # slow to import

    with path.open("rb") as file:
        return bool(matfile_version(file)[0] == 2)


def load(path: Path, names: Sequence[str]) -> dict[str, Any]:
    """Read those of the named variables that the file holds."""
    if is_hdf5(path):
        with require("h5py", "Reading MATLAB 7.3 files").File(path, "r") as file:
            return {name: _from_hdf5(file[name]) for name in names if name in file}
    from scipy.io import loadmat

    with path.open("rb") as file:
        content = loadmat(file, variable_names=names)
    return {name: _from_scipy(content[name]) for name in names if name in content}


def _each(cells: NDArray[Any], convert: Any) -> NDArray[Any]:
    out = np.empty(cells.shape, object)
    for index in np.ndindex(cells.shape):
        out[index] = convert(cells[index])
    return out


def _from_scipy(value: Any) -> Any:
    if hasattr(value, "toarray"):  # a sparse matrix
        return value.toarray()
    if type(value) is not np.ndarray:  # an object of a MATLAB class
        return np.empty(0)
    if value.dtype.names:
        if value.size != 1:
            return np.empty(0)
        return {key: _from_scipy(value[key].flat[0]) for key in value.dtype.names}
    if value.dtype.kind == "U" and value.size == 1:
        return str(value.item())
    return _each(value, _from_scipy) if value.dtype == object else value


def _from_hdf5(node: Any) -> Any:
    if hasattr(node, "keys"):
        return {key: _from_hdf5(node[key]) for key in node}
    if node.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in node.attrs:
        return np.empty(0)
    value = np.atleast_2d(node[()]).T  # HDF5 has MATLAB's axes in reverse
    if value.dtype == object:
        return _each(value, lambda reference: _from_hdf5(node.file[reference]))
    if node.attrs.get("MATLAB_class") in (b"char", "char"):
        rows = ["".join(map(chr, row)) for row in value]
        return rows[0] if len(rows) == 1 else np.array(rows)
    return value


def is_cell(value: Any) -> bool:
    """Tell a cell array from everything else."""
    return isinstance(value, np.ndarray) and value.dtype == object


def items(value: Any) -> list[Any]:
    """List a cell array's content in MATLAB's order; anything else is one item."""
    if is_cell(value):
        return list(value.ravel("F"))
    return [] if value is None else [value]


def numbers(value: Any) -> NDArray[Any]:
    """Give an array of real numbers, which is empty for anything else."""
    while is_cell(value) and value.size == 1:
        value = value.flat[0]
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return value
    return np.empty(0)


def texts(value: Any) -> list[str]:
    """Give the texts in a cell array or a matrix of characters; "" for a blank."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "U":
        return [str(text).strip() for text in value.flat]
    found = [
        texts(item)[:1] or [""] if is_cell(item) else [item] for item in items(value)
    ]
    return [text.strip() if isinstance(text, str) else "" for (text,) in found]
