"""Protocols from TOML files, and from whatever a user gives for one."""

import os
import tomllib
from pathlib import Path
from typing import Any, TypeAlias

from .._errors import InputError
from .._files import PathLike, check_version, user_path
from ..io.text._lines import read_text
from ._built_in import JAISER_PAIRS, get_protocol, list_protocols
from ._protocol import FORMAT_VERSION, NONE, Protocol

ProtocolLike: TypeAlias = Protocol | PathLike

_TEXT = ("name", "citation", "cue", "cycle")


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
    check_version(name, settings.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
    if not settings:
        raise InputError(f"{name} holds no settings. Start from Protocol.save.")
    try:
        return from_settings({"name": Path(path).stem} | settings)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def from_settings(settings: dict[str, Any]) -> Protocol:
    """Make a protocol of what ``to_settings`` gives, or of a part of it."""
    changes = {
        name: None if name not in _TEXT and value in (NONE, "None") else value
        for name, value in settings.items()
    }
    base = changes.pop("base", None)
    return (Protocol() if base is None else get_protocol(base)).replace(**changes)


def resolve_protocol(protocol: ProtocolLike) -> Protocol:
    """Take a protocol, a name or a file; no change may pass as the published one."""
    if not isinstance(protocol, Protocol):
        if not _is_file(protocol):
            return get_protocol(protocol)  # type: ignore[arg-type]
        protocol = read_protocol(protocol)
    if protocol.name in list_protocols() and not _is_as_published(protocol):
        return protocol.replace(name=f"{protocol.name} (modified)")
    return protocol


def with_toe_offs(protocol: Protocol) -> Protocol:
    """Let the phases called stance and swing end and begin at each toe-off."""
    named = {name: name for name in ("stance", "swing") if name in protocol.phases}
    if not named:
        raise InputError(
            f"Protocol {protocol.name!r} has no phase called stance or swing. Leave "
            "out toe_offs (--toe-offs), or use the protocol 'gait'."
        )
    return resolve_protocol(protocol.replace(phases={**protocol.phases, **named}))


def _is_as_published(protocol: Protocol) -> bool:
    published = get_protocol(protocol.name)
    if published.pairs == JAISER_PAIRS and not protocol.pairs:  # the first release's
        published = published.replace(pairs=())
    if not published.leave_out_faults:  # then overruling a check changes no number
        published = published.replace(ignore=protocol.ignore)
    return protocol == published


def _is_file(protocol: object) -> bool:
    if not isinstance(protocol, str):
        return isinstance(protocol, os.PathLike)
    named = protocol.casefold() in list_protocols()
    return not named and (protocol.endswith(".toml") or user_path(protocol).is_file())
