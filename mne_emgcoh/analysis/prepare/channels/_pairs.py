"""The pairs that a protocol analyses in a recording."""

import re
from itertools import combinations
from typing import Any

import mne
import numpy as np

from ...._channels import SITE_TYPES, channel_indices, emg_indices
from ...._errors import InputError, listing
from ...._logging import warn
from ...._types import PairsLike
from ....preprocessing._rows import samples
from ....protocol._built_in import JAISER_PAIRS
from ....protocol._protocol import Protocol
from ....spectral._pairs import channels_of, resolve_pairs
from ._legs import Named, spell_pairs

_ACCELEROMETER = re.compile(
    r"(?<![a-z])[aA](?i:cc(?:el[a-z]*|[lrxyz])?)(?![a-z])|Accel"
)
_MOST_AXES = 6  # one sensor on each hand


def choose_pairs(
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    protocol: Protocol,
    pairs: PairsLike,
    side: str | None = None,
) -> tuple[Named, bool]:
    """Take the caller's pairs, or the protocol's, or all pairs of usable muscles.

    Also tell whether a pair that names no side was found on both legs.
    """
    info = inst.info
    emg = [info.ch_names[i] for i in emg_indices(info)]
    on_each_leg = False
    if pairs is not None:
        pairs, on_each_leg = spell_pairs(pairs, info, side)
    elif protocol.pairs:
        pairs, on_each_leg = _those_present(info, protocol, side)
    if pairs is None:
        muscles = _live(inst, emg)
        named = list(combinations(muscles, 2))
    else:
        named = resolve_pairs(info, pairs).named()
        muscles = of_kinds(info, ("emg",), channels_of(named))
    if protocol.cortical and not of_kinds(info, SITE_TYPES, channels_of(named)):
        sites = _live(inst, _sites(info))
        named += [(site, muscle) for muscle in muscles for site in sites]
    if protocol.tremor and pairs is None:
        named += [(muscle, acc) for muscle in muscles for acc in _accelerometers(inst)]
    if not named:
        raise InputError(
            f"Coherence needs two muscles, but only {listing(muscles)} is usable. "
            "Name more EMG channels (emg=, --emg), or use the protocol "
            "'corticomuscular' with EEG, or 'tremor' with an accelerometer."
        )
    return named, on_each_leg


def of_kinds(info: mne.Info, kinds: tuple[str, ...], names: list[str]) -> list[str]:
    """Keep, once each, the names whose channel is of one of these types."""
    kind = dict(zip(info.ch_names, info.get_channel_types(), strict=True))
    return [name for name in dict.fromkeys(names) if kind[name] in kinds]


def _accelerometers(inst: mne.io.BaseRaw | mne.BaseEpochs) -> list[str]:
    good = [name for name in inst.ch_names if name not in inst.info["bads"]]
    found = [
        n for n in of_kinds(inst.info, ("misc",), good) if _ACCELEROMETER.search(n)
    ]
    if len(found) > _MOST_AXES:
        warn(
            f"There are {len(found)} accelerometer channels, too many to pair each "
            "with every muscle, so none is used. Name the pairs with pairs= (--pairs)."
        )
        return []
    return _live(inst, found)


def _sites(info: mne.Info) -> list[str]:
    good = [name for name in info.ch_names if name not in info["bads"]]
    if not (sites := of_kinds(info, SITE_TYPES, good)):
        raise InputError(
            "This protocol needs EEG or MEG, and the recording has no good channel of "
            "either. Name the EEG channels with eeg= when reading, or use 'gait' or "
            "'hold'."
        )
    return sites


def _those_present(
    info: mne.Info, protocol: Protocol, side: str | None
) -> tuple[Named | None, bool]:
    usable = (set(info.ch_names) - set(info["bads"])) | set(info.get_channel_types())
    present, absent, on_each_leg = [], [], False
    for pair in protocol.pairs:
        spelled, twice = spell_pairs([pair], info, side)
        if found := [each for each in spelled if usable.issuperset(each)]:
            present += found
            on_each_leg |= twice
        else:
            absent.append(":".join(pair))
    # That protocol is a recipe for any muscles, and few record both hand and foot.
    if absent and protocol.pairs != JAISER_PAIRS:
        instead = "they are left out" if present else "all pairs are used instead"
        warn(
            f"The recording lacks channels for the protocol's pairs {listing(absent)}; "
            f"{instead}. Name your own with pairs= (--pairs)."
        )
    return present or None, on_each_leg


def _live(inst: mne.io.BaseRaw | mne.BaseEpochs, names: list[str]) -> list[str]:
    flat = flat_channels(inst, names)
    if flat:
        warn(f"{listing(flat)} is flat or empty, and is left out of the pairs.")
    return [name for name in names if name not in flat]


def flat_channels(inst: mne.io.BaseRaw | mne.BaseEpochs, names: list[str]) -> list[str]:
    """Keep the names of the channels that are constant or empty."""
    flat = []
    inst = inst if inst.preload else inst.copy()  # reading drops bad epochs in place
    for pick in channel_indices(inst.ch_names, names):
        signal = samples(inst)[pick] if inst.preload else inst.get_data([pick])
        # A sparse look settles it for all but a flat channel.
        if not (_varies(signal[..., ::101]) or _varies(signal)):
            flat.append(inst.ch_names[pick])
    return flat


def _varies(signal: Any) -> bool:
    return bool(np.fmax.reduce(signal, axis=None) > np.fmin.reduce(signal, axis=None))
