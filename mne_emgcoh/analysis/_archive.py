"""Results as one file: a NumPy archive of arrays and a JSON tree, with no pickle."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError
from .._files import PathLike, atomic_path, check_version
from ..protocol._protocol import Protocol, to_settings
from ..protocol._toml import from_settings
from ..spectral._containers import container, unpack
from ..spectral._pairs import Pairs

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError)


def write_archive(
    path: PathLike,
    kind: str,
    version: int,
    content: Any,
    *,
    overwrite: bool,
    digests: Mapping[str, str] | None = None,
) -> None:
    """Store nested dicts and lists of arrays, tables, containers and protocols.

    ``digests`` are those of the files that are published beside the archive.
    """
    arrays: dict[str, Any] = {}
    tree = {"format": kind, "version": version, "content": _encode(content, arrays)}
    if digests is not None:
        tree["digests"] = digests
    arrays["tree"] = np.frombuffer(json.dumps(tree).encode(), dtype=np.uint8)
    with atomic_path(path, overwrite=overwrite) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)


def read_archive(path: PathLike, kind: str, newest: int) -> Any:
    """Give back what ``write_archive`` stored."""
    if not Path(path).is_file():
        raise InputError(f"There is no {path}. Give the folder that was saved to.")
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as arrays:
            tree = json.loads(arrays["tree"].tobytes())
            if tree["format"] != kind:
                raise InputError(f"{path} holds {tree['format']!r}, not {kind!r}.")
            check_version(str(path), tree["version"], newest)
            return _decode(tree["content"], arrays)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged or cut off. Restore it, or run the analysis again."
        ) from error


def read_contents(path: Path) -> tuple[dict[str, list[str]], dict[str, str] | None]:
    """Give a result's columns by table, and its digests, if it can be read."""
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as arrays:
            tree = json.loads(arrays["tree"].tobytes())
        tables = dict(tree["content"]["dict"])["tables"]["dict"]
        columns = {name: list(dict(node["table"]["dict"])) for name, node in tables}
    except (*_DAMAGE, OSError):
        return {}, None
    return columns, tree.get("digests")


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    """Give plain values as they are, and all else as {tag: content}."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if value is pd.NA:
        return {"missing": None}
    if isinstance(value, list | tuple):
        items = list(value) if _is_plain(value) else [_encode(x, arrays) for x in value]
        return items if isinstance(value, list) else {"tuple": items}
    if isinstance(value, np.ndarray) and value.dtype != object:
        arrays[key := f"a{len(arrays)}"] = value
        return {"array": key}
    if isinstance(value, Mapping):
        return {"dict": [[_encode(x, arrays) for x in item] for item in value.items()]}
    if isinstance(value, pd.DataFrame):
        return {"table": _encode({c: _column(value[c]) for c in value}, arrays)}
    if isinstance(value, Protocol):
        return {"protocol": to_settings(value)}
    if isinstance(value, Pairs):
        ends = {"names": value.names, "seeds": value.seeds, "targets": value.targets}
        return {"pairs": _encode(ends, arrays)}
    if hasattr(value, "n_nodes"):
        return {"connectivity": _encode(unpack(value), arrays)}
    raise TypeError(f"Cannot store a {type(value).__name__}.")


def _is_plain(items: Any) -> bool:
    """Tell a list that JSON holds as it is, such as a long column of text."""
    return set(map(type, items)) <= {str, int, float, bool, type(None)}


def _column(column: pd.Series) -> Any:
    if isinstance(column.dtype, np.dtype) and column.dtype != object:
        return column.to_numpy()
    return column.tolist(), str(column.dtype)


def _decode(node: Any, arrays: Mapping[str, Any]) -> Any:
    if isinstance(node, list):
        return node if _is_plain(node) else [_decode(item, arrays) for item in node]
    if not isinstance(node, dict):
        return node
    ((tag, content),) = node.items()
    if tag == "array":
        return arrays[content]
    if tag == "protocol":
        return from_settings(content)
    return _BUILDERS[tag](_decode(content, arrays))


def _table(columns: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: pd.Series(c[0], dtype=c[1]) if isinstance(c, tuple) else c
            for name, c in columns.items()
        }
    )


_BUILDERS: dict[str, Any] = {
    "missing": lambda _: pd.NA,
    "tuple": tuple,
    "dict": dict,
    "table": _table,
    "pairs": lambda parts: Pairs(parts["names"], parts["seeds"], parts["targets"]),
    "connectivity": lambda parts: container(**parts),
}
