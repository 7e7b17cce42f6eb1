"""A measure's value and p-value in each band."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._errors import check_count, check_option
from ..._parallel import map_threads
from ..._types import Bands, FloatArray, PairsLike, Seed
from ...spectral._bins import band_bins, check_bands
from ...spectral._pairs import Pairs, spectra_and_pairs
from ...spectral.fourier._spectra import Spectra
from ..bands._rows import band_rows, by_pair
from ..significance._sign_flips import draw_signs
from ._granger import check_whole_spectrum, granger
from ._nulls import flip_tests
from ._phase import LAGGED, LOCKING, phase_values, slope_bins, slope_values

METHODS = (*LOCKING, *LAGGED, "psi", "granger")


def measure_band_table(
    spectra: Spectra,
    method: str,
    pairs: PairsLike,
    bands: Bands | None,
    *,
    n_permutations: int,
    seed: Seed,
) -> pd.DataFrame:
    """Give one row for each pair and band, with ``value`` and ``p_value``.

    ``p_value`` is uncorrected, and NaN with ``n_permutations=0``. For PSI, both are
    NaN in a band that has fewer than two bins between its edges. For Granger
    causality, ``value`` is the net causality checked by time reversal, and
    ``seed_to_target`` and ``target_to_seed`` are Geweke's plain measures.
    """
    check_option("method", method, METHODS)
    check_count("n_permutations", n_permutations, 0)
    spectra, chosen = spectra_and_pairs(spectra, pairs)
    named = check_bands(bands)
    find, fewest = (slope_bins, 2) if method == "psi" else (band_bins, 1)
    slices = [find(spectra, edges, name) for name, edges in named.items()]
    usable = [i for i, bins in enumerate(slices) if bins.stop - bins.start >= fewest]
    slices = [slices[i] for i in usable]
    found = band_values(spectra, method, chosen, slices) if slices else {}
    if slices and n_permutations:
        signs = draw_signs(n_permutations, len(spectra), seed)
        tests = flip_tests(
            spectra, method, chosen, slices, signs, directions=found["value"]
        )
        found["p_value"] = tests.pvalues(None)
    tables = []
    for i, (name, edges) in enumerate(named.items()):
        columns: dict[str, object] = {"value": np.nan, "p_value": np.nan}
        if i in usable:
            columns |= {key: x[:, usable.index(i)] for key, x in found.items()}
        tables.append(band_rows(chosen.named(), name, edges, columns))
    return by_pair(tables)


def band_values(
    spectra: Spectra,
    method: str,
    pairs: Pairs,
    bands: Sequence[slice],
    n_jobs: int | None = None,
) -> dict[str, FloatArray]:
    """Give the table's columns of values, each of shape (pairs, bands)."""
    if method == "psi":
        return {"value": slope_values(spectra, pairs, bands)}
    top = slice(0, max(bins.stop for bins in bands))
    if method == "granger":
        by_bin = _granger_values(spectra, pairs, n_jobs)
    else:
        by_bin = {"value": phase_values(spectra, method, pairs, top)}
    return {
        key: np.array([values[:, bins].mean(axis=1) for bins in bands]).T
        for key, values in by_bin.items()
    }


def _granger_values(
    spectra: Spectra, pairs: Pairs, n_jobs: int | None
) -> dict[str, FloatArray]:
    check_whole_spectrum(spectra)
    found = map_threads(
        lambda i: granger(spectra, pairs.seeds[i], pairs.targets[i]),
        range(len(pairs)),
        n_jobs,
        "Granger causality",
    )
    return {
        "value": np.array([pair.net for pair in found]),
        "seed_to_target": np.array([pair.forward for pair in found]),
        "target_to_seed": np.array([pair.backward for pair in found]),
    }
