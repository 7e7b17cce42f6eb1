"""Protocols as TOML."""

import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from .._errors import InputError
from .._files import PathLike, atomic_path, check_version
from ..io._text import read_text
from ._library import get_protocol
from ._protocol import SETTINGS, Protocol

_VERSION = 1
_NONE = "none"  # TOML has no null
_TEXT = ("name", "citation", "cue")


def read_protocol(path: PathLike) -> Protocol:
    """Read a protocol from a TOML file.

    Parameters
    ----------
    path : path-like
        A file from :meth:`Protocol.save`, or your own with the parameters of
        :class:`Protocol` as keys. Write ``"none"`` for ``None``. Settings left out
        come from the built-in protocol named by ``base``, or else the defaults.

    Returns
    -------
    protocol : Protocol
        Named after the file unless it gives a ``name``.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("ours.toml").write_text('base = "gait"' + chr(10) + "l_freq = 30")
    >>> ec.read_protocol("ours.toml")
    <Protocol | ours: gait segments, bands alpha, beta, gamma>
    """
    name = Path(path).name
    try:
        settings = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{name} is not valid TOML: {error}. Write lines such as l_freq = 12.5, "
            "with a decimal point and text in straight quotes."
        ) from None
    check_version(name, settings.pop("format_version", _VERSION), _VERSION)
    if not settings:
        raise InputError(f"{name} holds no settings. Start from Protocol.save.")
    try:
        return from_settings({"name": Path(path).stem} | settings)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def write_protocol(protocol: Protocol, path: PathLike, overwrite: bool) -> None:
    """Write every setting, so that no later default can change the recipe."""
    text = tomli_w.dumps({"format_version": _VERSION} | to_settings(protocol))
    with atomic_path(path, overwrite=overwrite) as scratch:
        scratch.write_text(text, encoding="utf-8")


def to_settings(protocol: Protocol) -> dict[str, Any]:
    """Give every setting in types that TOML and JSON hold."""
    values = {name: getattr(protocol, name) for name in SETTINGS}
    return {name: _NONE if v is None else v for name, v in values.items()}


def from_settings(settings: dict[str, Any]) -> Protocol:
    """Make a protocol of what ``to_settings`` gives, or of a part of it."""
    changes = {
        name: None if name not in _TEXT and value in (_NONE, "None") else value
        for name, value in settings.items()
    }
    base = changes.pop("base", None)
    return (Protocol() if base is None else get_protocol(base)).replace(**changes)
