"""Which of a recording's pairs join two muscles, and which the brain and a muscle."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...._channels import SITE_TYPES
from ....protocol._protocol import Protocol
from ._pairs import Named

FEW_CORTICAL = 12  # up to here, every such pair is checked and listed


@dataclass(frozen=True)
class Roles:
    """The channel types of ``Analysis.recording``, applied to pairs."""

    types: Mapping[str, str]

    def is_site(self, name: str) -> bool:
        """Tell whether a channel is EEG, MEG or a source."""
        return self.types.get(name) in SITE_TYPES

    def is_cortical(self, pair: tuple[str, str]) -> bool:
        """Tell whether a pair joins a site and a muscle, in either order."""
        return any(map(self.is_site, pair)) and "emg" in map(self.types.get, pair)

    def cortical(self, pairs: Named) -> Named:
        """Keep the pairs of a site and a muscle."""
        return [pair for pair in pairs if self.is_cortical(pair)]

    def muscular(self, pairs: Named) -> Named:
        """Keep the pairs of two muscles."""
        return [p for p in pairs if {*map(self.types.get, p)} == {"emg"}]

    def site_first(self, pair: tuple[str, str]) -> tuple[str, str]:
        """Give a cortical pair as (site, muscle)."""
        return pair if self.is_site(pair[0]) else (pair[1], pair[0])

    def listed(self, table: pd.DataFrame) -> pd.DataFrame:
        """Leave out the cortical rows if they are too many to read."""
        pairs = pairs_in(table)
        if len({*self.cortical(pairs)}) <= FEW_CORTICAL:
            return table
        return table[[not self.is_cortical(pair) for pair in pairs]]


def roles_of(recording: Mapping[str, Any]) -> Roles:
    """Give the roles of a recording's channels."""
    return Roles(recording.get("types", {}))


def pairs_in(table: pd.DataFrame) -> Named:
    """Give each row's pair."""
    return list(zip(table["seed"], table["target"], strict=True))


def main_band(protocol: Protocol) -> str:
    """Name the band in which delays are fitted and sites chosen."""
    widths = {name: high - low for name, (low, high) in protocol.bands.items()}
    return "beta" if "beta" in widths else max(widths, key=widths.__getitem__)
