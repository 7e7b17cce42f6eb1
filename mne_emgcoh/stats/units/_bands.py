"""One row for each band of a pool of motor units, or of two pools."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._logging import warn
from ..._types import Bands, Seed
from ...spectral._bins import band_bins, check_bands
from ...spectral.fourier._spectra import Spectra
from ..significance._sign_flips import PermutationTests
from ._checks import out_of_phase
from ._null import flip_units
from ._pooling import Pooling, band_means, common_input


def unit_band_table(
    spectra: Spectra,
    units: Sequence[str],
    other: Sequence[str] | None,
    bands: Bands,
    *,
    n_permutations: int = 999,
    seed: Seed = 0,
) -> tuple[pd.DataFrame, PermutationTests | None]:
    """Give each band's outcomes, and their tests; none if ``n_permutations`` is 0.

    ``units`` and ``other`` are channel names, taken as they are: ``usable_units``
    checks them once for a recording. ``n_units`` counts both pools, and ``coherence``
    is between sums of ``group_size`` units.
    """
    named = check_bands(bands)
    slices = [band_bins(spectra, edges, name) for name, edges in named.items()]
    pools = [list(units)] if other is None else [list(units), list(other)]
    pooling = Pooling(spectra, pools, max(bins.stop for bins in slices))
    tests = None
    if n_permutations:
        if cause := out_of_phase(pooling, slices):
            warn(f"{cause} See the column group_coherence, which holds at any phase.")
        tests = flip_units(pooling, slices, n_permutations, seed)
    fmin, fmax = zip(*named.values(), strict=True)
    columns = {
        "band": list(named),
        "fmin": fmin,
        "fmax": fmax,
        "n_units": sum(map(len, pools)),
        "n_segments": pooling.shared.size,
        **rho_columns(pooling, slices),
        "group_size": pooling.largest_group,
        "coherence": band_means(pooling.coherence(pooling.largest_group), slices),
        "p_value": np.nan if tests is None else tests.pvalues(None),
    }
    return pd.DataFrame(columns), tests


def rho_columns(pooling: Pooling, bands: list[slice] | None) -> dict[str, Any]:
    """Give rho and what follows from it, for each band or else for each bin."""
    found = pooling.estimate(bands)
    limits = {"": found.rho, "_low": found.low, "_high": found.high}
    columns = {f"rho{end}": values for end, values in limits.items()}
    columns["rho_se"] = found.se
    for end, values in limits.items():
        columns[f"pci{end}"] = common_input(values)
        if not pooling.within:  # it is defined for one pool
            columns[f"pci{end}"][:] = np.nan
    coherency = pooling.coherency()
    if bands is not None:
        coherency = band_means(coherency, bands)
    columns["phase"] = np.zeros(len(coherency))
    if not pooling.within:
        columns["phase"] = np.angle(coherency)
    return columns
