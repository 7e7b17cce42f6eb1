"""What recordings must share to be compared: names, the order of pairs, and counts."""

from collections.abc import Iterable
from typing import Any, TypedDict

from ..._gait_labels import Reading, sideless
from ...analysis.prepare.channels._legs import Muscles, Named
from ...analysis.prepare.channels._names import MuscleNames, respell
from ...spectral._pairs import channels_of


class Offer(TypedDict):
    """What the first pass finds in one part of a recording."""

    name: str
    usable: dict[str, int]  # by window
    pairs: Named
    muscles: dict[str, Any]  # the EMG channels among them, each with its ``Reading``
    leg: str  # of the muscles whose names give none


def muscles_in(offers: list[Offer]) -> dict[str, Reading]:
    """Give what the muscles' names say, as read among all of their recording."""
    return {n: Reading(*r) for offer in offers for n, r in offer["muscles"].items()}


class Spelling:
    """Spells and turns each recording's pairs as the earliest recordings do."""

    def __init__(self) -> None:
        self._known: dict[str, Reading] = {}
        self._names = MuscleNames()
        #: By label: the two muscles of a pair, without their side.
        self.ends: dict[str, tuple[str, str]] = {}

    def changes(self, offers: list[Offer]) -> dict[str, str]:
        """Give the names of a recording that others have spelled differently."""
        names = channels_of(pair for offer in offers for pair in offer["pairs"])
        muscles = muscles_in(offers)
        read = {name: muscles.get(name) or sideless(name) for name in names}
        changes = respell(read, self._known)
        self._known |= {n: read[n] for n in names if n not in (*changes, *self._known)}
        return changes

    def labelled(self, pairs: Named, muscles: Muscles) -> dict[tuple[str, str], str]:
        """Give pairs their ``muscles``, whatever each file's order of channels."""
        labels = {}
        for pair in pairs:
            label = self._names.label(pair, muscles)
            ends = self._names.ends(pair, muscles)
            turn = self.ends.setdefault(label, ends) != ends
            if turn and pair[::-1] in pairs:  # both directions were asked for
                label, turn = "-".join(ends), False
                self.ends.setdefault(label, ends)
            labels[(pair[1], pair[0]) if turn else pair] = label
        return labels


def equal_counts(
    recordings: Iterable[list[tuple[int, Iterable[str]]]],
) -> dict[str, int]:
    """Give each pair of muscles one count, from each part's count and pairs.

    The shortest recording limits all pairs. A part that is shorter than the rest of
    its recording limits only its own pairs, in every recording.
    """
    recordings = list(recordings)
    limit = min(max(count for count, _ in parts) for parts in recordings)
    counts: dict[str, int] = {}
    for parts in recordings:
        for count, labels in parts:
            for label in labels:
                counts[label] = min(counts.get(label, limit), count)
    return counts
