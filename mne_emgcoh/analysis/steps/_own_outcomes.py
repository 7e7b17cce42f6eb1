"""The steps for outcomes that a protocol turns on: tremor, units, other measures."""

from collections.abc import Iterator

import pandas as pd

from ..._errors import listing
from ..._logging import warn
from ...cohort._corrections import holm
from ...spectral._pairs import channels_of
from ...stats._tremor import tremor_table
from ...stats.coupling._bands import measure_band_table
from ...stats.units._bands import unit_band_table
from ...stats.units._checks import usable_units
from ...stats.units._unit_coherence import unit_coherence
from ..prepare._unit_pools import pools_in
from ._core import over_windows
from ._findings import KEYS, Findings
from ._window_spectra import SEED, WindowSpectra

_SLOWEST_TREMOR = 3.0  # Hz
_OF_UNITS = [
    *("n_units", "rho", "rho_low", "rho_high", "rho_se", "pci", "pci_low", "pci_high"),
    *("group_size", "group_coherence", "p_value"),
]


def own_outcomes(window: WindowSpectra, found: Findings) -> Findings:
    """Give the outcomes that the protocol asks for beside coherence, with tests."""
    own = Findings()
    for each in _each(window, window.protocol.n_permutations):
        own |= each
    return own


def own_values(window: WindowSpectra) -> list[pd.DataFrame]:
    """Give the same columns of the summary without permutations, which is quicker."""
    return [each.summary for each in _each(window, 0)]


def _each(window: WindowSpectra, n_permutations: int) -> Iterator[Findings]:
    protocol = window.protocol
    if protocol.tremor:
        yield Findings(tremor_table(window.for_tests, window.pairs, protocol.bands))
    if protocol.motor_units:
        yield _units(window, n_permutations)
    for method in protocol.measures:
        yield Findings(_measure(window, method, n_permutations))


def _measure(window: WindowSpectra, method: str, n_permutations: int) -> pd.DataFrame:
    # A shared envelope fakes these measures too, so they are always controlled.
    control, whole = window.tests_controlled, method == "granger"
    table = measure_band_table(
        window.spectra(control=control, broadband=whole),
        method,
        window.pairs,
        window.protocol.bands,
        n_permutations=n_permutations,
        seed=SEED,
    ).drop(columns=["fmin", "fmax"])
    table["p_corrected"] = over_windows(holm(table["p_value"]), window)
    names = {name: f"{method}_{name}" for name in table if name not in KEYS}
    return table.rename(columns=names | {"value": method})


def _units(window: WindowSpectra, n_permutations: int) -> Findings:
    """Estimate rho for the window's one pair of sums, from the units behind them."""
    ((seed, target),), protocol = window.pairs, window.protocol
    pools = list(pools_in(window.epochs.info).values())
    spectra = window.of_channels([unit for pool in pools for unit in pool])
    pools = usable_units(spectra, pools, keep_duplicates=False)
    units, other = pools[0], pools[1] if pools[1:] else None
    table, tests = unit_band_table(
        spectra, units, other, protocol.bands, n_permutations=n_permutations, seed=SEED
    )
    table = table.rename(columns={"coherence": "group_coherence"})
    summary = table.assign(seed=seed, target=target)[[*KEYS, *_OF_UNITS]]
    if tests is None:
        return Findings(summary)
    corrected = over_windows(tests.pvalues("max"), window)
    rho = unit_coherence(spectra, units, other, fmax=protocol.fmax)
    summary = summary.assign(p_corrected=corrected, retained=1.0)
    return Findings(summary, estimates={"rho": rho})


def missed_tremor(window: WindowSpectra, found: Findings) -> Findings:
    """Warn of a tremor below the protocol's bands, whose harmonics they then show."""
    lowest = min(low for low, _ in window.protocol.bands.values())
    pairs = window.prepared.roles.muscular(window.pairs)
    step = window.for_tests.freqs[1]
    if not pairs or lowest - step / 2 < _SLOWEST_TREMOR + step:
        return Findings()
    below = {"below": (_SLOWEST_TREMOR, lowest - step / 2)}
    if len(rows := tremor_table(window.for_tests, pairs, below).query("tremor")):
        names = channels_of(zip(rows["seed"], rows["target"], strict=True))
        warn(
            f"{listing(names, 6)} share a tremor at {rows['tremor_freq'].median():.1f} "
            "Hz, below this protocol's bands, which may show its harmonics. Use the "
            "protocol 'tremor' to measure it."
        )
    return Findings()
