"""The step for three muscles or more."""

from typing import Any

import pandas as pd

from ..._errors import InputError
from ..._logging import collect_warnings
from ...spectral._coherence import coherence
from ...spectral._pairs import channels_of
from ...stats._network import network_components
from ..prepare._screening import CLEARED
from ..prepare.channels._pairs import Named
from ._findings import Findings
from ._window_spectra import SEED, WindowSpectra

_FEWEST_PAIRS = 3  # for a network, and for each of its components
_MOST_COMPONENTS = 4  # about one for each of the usual bands
_LEAST_GAIN = 0.1  # of the sum of squares; a smaller component is mostly noise
_FEWEST_SEGMENTS = 20  # with fewer, the components describe noise
_FMIN = 4.0  # Hz; below, what is left of the movement itself would be a component


def network(window: WindowSpectra, found: Findings) -> Findings:
    """Estimate the coherence of the muscles alone, and its frequency components."""
    pairs = window.prepared.roles.muscular(window.pairs)
    if len(pairs) < _FEWEST_PAIRS:
        return Findings()
    if _is_fragment(window, pairs):
        note = "These pairs have segments of their own, and make no whole network."
        return Findings(notes={"network": note})
    estimates = {"network": coherence(window.for_tests, pairs)}
    most = min(len(pairs) // _FEWEST_PAIRS, _MOST_COMPONENTS)
    if most < 2:
        return Findings(estimates=estimates)
    if len(window.chosen) < _FEWEST_SEGMENTS:
        note = (
            f"Frequency components need {_FEWEST_SEGMENTS} segments; with fewer they "
            "would describe noise."
        )
        return Findings(estimates=estimates, notes={"network": note})
    if (parts := _components(estimates["network"], most)) is None:
        note = "The spectra hold no clear frequency components."
        return Findings(estimates=estimates, notes={"network": note})
    weights = parts[1].drop(columns="record")
    tables = {"components": parts[0], "component_weights": weights}
    return Findings(tables=tables, estimates=estimates)


def _is_fragment(window: WindowSpectra, pairs: Named) -> bool:
    """Tell the pairs of faulty muscles, which lack the links among the others."""
    count = len(channels_of(pairs))
    return CLEARED in window.prepared.name and len(pairs) < count * (count - 1) // 2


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
