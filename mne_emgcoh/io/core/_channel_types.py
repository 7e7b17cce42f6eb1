"""Telling EMG from other channels."""

import fnmatch
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..._channels import UNIT_NAME
from ..._errors import InputError, listing, unknown
from ._units import ELECTRIC, parse_unit

_OTHER = re.compile(
    r"\b(?:\w*force\w*|\w*kraft|grf\w*|[fm][xyz]|fp|cop\w?|moments?|torque|load\w*"
    r"|plate|mark\w*|\w*switch\w*|f?sw|fs|fsr|contact|heel|toe|pressure|trig|triggers?"
    r"|ttl|sync\w*|stim\w*|status|events?|cue|pulse|\w*angles?|gonio\w*|acc|accel\w*"
    r"|acc[lrxyz]|crank|cadence|encoder|gyr\w*|mag|magnet\w*|imu|quat\w*|orientation|pos|position|vel|velocity"
    r"|speed|ecg|ekg|[hv]?eog|eda|gsr|resp\w*|temp|temperature|time\w*|(?:sub)?frames?"
    r"|samples?|index|counter|labels?|class|activity|trial|subject|session|condition"
    r"|stride|cycle|phase|battery|unnamed|unused|spare|not used|digital|dio|n?seq"
    r"|packet|volume|flow|ppg|bvp)\b"
)
_MUSCLE = re.compile(
    r"\b(?:tib\w*|gast\w*|sol|soleus|perone\w*|fibul\w*|vast\w*|rect\w*|bic\w*|tric\w*"
    r"|semi\w*|glut\w*|g(?:max|med)|ham\w*|quad|quadriceps|[ab][bd]duct\w*|sartor\w*"
    r"|gracil\w*|tensor|erect\w*|delt\w*|trap\w*|pect\w*|latiss\w*|flexor|extensor"
    r"|brachi\w*|\w*spinatus|serratus|obliq\w*|multifid\w*|masseter|inteross\w*"
    r"|[rl]?(?:ta|mg|lg|gm|gl|sol?|pl|vl|vm|rf|bf|st|tfl|gas|fdi|apb|fcr|ecr))\b"
)
# An axis at the end of a name, or a force plate's channel such as F1Z.
_AXIS = re.compile(r"[_. :][xyz]$|^[fm]\d[xyz]$", re.I)
# Electrodes whose names look like a force, a force plate or the soleus.
ELECTRODE = re.compile(r"(?:fz|fp[12z]|so[12z])(?![a-z\d])", re.I)
_TEN_TWENTY = re.compile(r"(?:fp|af|f|fc|ft|c|cp|t|tp|p|po|o)(?:z|\d\d?)", re.I)


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return re.sub(r"[\W\d_]+", " ", spaced).lower()


def guess_kinds(
    names: Sequence[str], units: Sequence[str | None], *, assume_emg: bool
) -> list[str]:
    """Tell "emg", "eeg" and "misc" apart by name and unit."""
    # C3 or F4 alone may be any channel's number; beside Cz they are electrodes.
    cap = any(name.lower() in ("cz", "fcz", "cpz", "pz") for name in names)
    kinds = []
    for name, spelled in zip(names, units, strict=True):
        unit, words = parse_unit(spelled), _words(name)
        normalised = (spelled or "").startswith("%") and _names_emg(words)
        other_unit = unit is not None and unit.code not in ELECTRIC and not normalised
        if other_unit or (unit is None and UNIT_NAME.fullmatch(name)):
            kind = "misc"
        elif "eeg" in words.split() or (cap and _TEN_TWENTY.fullmatch(name)):
            kind = "eeg"
        elif _OTHER.search(words) or _AXIS.search(name):
            kind = "emg" if _names_emg_despite(words) else "misc"
        elif assume_emg or _names_emg(words):
            kind = "emg"
        else:
            kind = "misc"
        kinds.append(kind)
    return kinds


def says_emg(name: str) -> bool:
    """Tell whether a name holds "EMG" or a muscle."""
    return _names_emg(_words(name))


def _names_emg(words: str) -> bool:
    return "emg" in words or bool(_MUSCLE.search(words))


def _names_emg_despite(words: str) -> bool:
    """Tell "EMG toe extensor" and "Add mag" from "EMG 1 ACC X" and "EMG sync"."""
    rest = re.sub(r"\b(?:toe|mag|pos|activity|digital(?= (?:flex|ext)))\b", "", words)
    named = _names_emg(words) or re.search(r"\badd\b", words)
    return bool(named) and not _OTHER.search(rest) and not re.search(r"\b[xyz]\b", rest)


def select(
    names: Sequence[str],
    wanted: str | Sequence[str],
    option: str = "emg",
    *,
    strict: bool = True,
) -> set[str]:
    """Give the channels that the user's names and patterns stand for.

    With ``strict``, each of them must fit a channel.
    """
    patterns = [wanted] if isinstance(wanted, str) else wanted
    if not hasattr(patterns, "__iter__") or not all(
        isinstance(p, str) for p in patterns
    ):
        raise InputError(f"{option} must be channel names or patterns, got {wanted!r}.")
    chosen: set[str] = set()
    for pattern in patterns:
        found = [name for name in names if name == pattern] or [
            name
            for name in names
            if fnmatch.fnmatchcase(name.casefold(), pattern.casefold())
        ]
        if strict and not found:
            raise unknown("channel", pattern, names)
        chosen.update(found)
    return chosen


@dataclass(frozen=True)
class Choice:
    """The channels that the user calls EMG and EEG; None leaves it to the file."""

    emg: str | Sequence[str] | None = None
    eeg: str | Sequence[str] | None = None
    eeg_elsewhere: bool = False  # whether the EEG may be in another file

    def named_eeg(self, names: Sequence[str]) -> set[str]:
        """Give those of these channels that ``eeg`` names."""
        if self.eeg is None:
            return set()
        return select(names, self.eeg, "eeg", strict=not self.eeg_elsewhere)

    def apply(self, names: Sequence[str], types: Sequence[str]) -> list[str]:
        """Make exactly the named channels EMG, and likewise EEG."""
        chosen = {}
        if self.emg is not None:
            chosen["emg"] = select(names, self.emg)
        if self.eeg is not None:
            chosen["eeg"] = self.named_eeg(names)
        if both := chosen.get("emg", set()) & chosen.get("eeg", set()):
            raise InputError(
                f"Both emg= and eeg= name {listing(sorted(both), 4)}. Name each "
                "channel in only one of them."
            )
        given = {name: kind for kind, each in chosen.items() for name in each}
        return [
            given.get(name, "misc" if kind in chosen else kind)
            for name, kind in zip(names, types, strict=True)
        ]
