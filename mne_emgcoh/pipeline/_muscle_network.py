"""What an analysis adds for three muscles or more."""

from typing import Any

import pandas as pd

from .._errors import InputError
from .._logging import collect_warnings
from ..spectral._coherence import coherence
from ..stats._network import network_components
from ._checks import Findings
from ._window import SEED, WindowSpectra

_FEWEST_PAIRS = 3  # for a network, and for each of its components
_MOST_COMPONENTS = 4
_LEAST_GAIN = 0.1  # of the sum of squares
_FEWEST_SEGMENTS = 20
_FMIN = 4.0  # Hz; below, what is left of the movement itself would be a component


def add_network(found: Findings, window: WindowSpectra) -> None:
    """Add the coherence of the muscles alone, and its frequency components."""
    prepared = window.prepared
    pairs = prepared.roles.muscular(prepared.pairs)
    if len(pairs) < _FEWEST_PAIRS:
        return
    con = found.estimates["network"] = coherence(window.calibrated, pairs)
    most = min(len(pairs) // _FEWEST_PAIRS, _MOST_COMPONENTS)
    if most < 2:
        return
    if len(window.chosen) < _FEWEST_SEGMENTS:
        found.notes["network"] = (
            f"Frequency components need {_FEWEST_SEGMENTS} segments; with fewer they "
            "would describe noise."
        )
        return
    if (tables := _components(con, most)) is None:
        found.notes["network"] = "The spectra hold no clear frequency components."
        return
    found.tables["components"] = tables[0]
    found.tables["component_weights"] = tables[1].drop(columns="record")


def _components(con: Any, most: int) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """Add components while each explains much more; else one drive is split up."""
    kept, explained = None, 0.0
    for count in range(1, most + 1):
        try:
            with collect_warnings(quiet=True) as unsettled:
                tables = network_components(con, count, fmin=_FMIN, seed=SEED)
        except InputError:  # nothing is above chance
            break
        if unsettled or tables[0]["explained"][0] < explained + _LEAST_GAIN:
            break
        kept, explained = tables, tables[0]["explained"][0]
    return kept
