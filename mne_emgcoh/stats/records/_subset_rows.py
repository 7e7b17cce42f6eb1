"""Band outcomes of many subsets of one record's segments."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._types import Bands, FloatArray, PairsLike
from ...spectral._bins import band_bins
from ...spectral._chance import debiased_values
from ...spectral._pairs import Pairs, spectra_and_pairs
from ...spectral._views import bin_correlation, pick_channels
from ...spectral.fourier._spectra import Spectra, coherence_limit
from ..bands._rows import by_pair, named_bins
from ..bands._summary import band_outcomes
from ..intervals._band_mean_error import BandMean, debiased_variance
from ..intervals._jackknife import LeftOut, join_blocks, leave_out


def subset_table(
    spectra: Spectra,
    pairs: Pairs,
    bands: Bands | None,
    subsets: Sequence[NDArray[np.intp]],
    *,
    average: bool = False,
) -> pd.DataFrame:
    """Give ``band_summary``'s rows for each subset in turn, or for their mean."""
    named_bands = named_bins(spectra, bands, bin_correlation(spectra))
    narrow, narrow_pairs = _narrowed(
        spectra, pairs, max(band.bins.stop for band in named_bands)
    )
    values, debiased, n_eff = _estimates(narrow, narrow_pairs, subsets)
    limit = np.array([[coherence_limit(n)] for n in n_eff[:, 0]])
    sizes = np.array([[len(subset)] for subset in subsets])
    row_spectra = values.mean(axis=0, keepdims=True) if average else values
    freqs, tables = spectra.freqs, []
    for band in named_bands:
        columns = band_outcomes(
            values[..., band.bins], debiased[..., band.bins], limit[..., None], freqs[1]
        )
        columns["peak_freq"] = freqs[band.bins][
            row_spectra[..., band.bins].argmax(axis=-1)
        ]
        columns |= {"confidence_limit": limit, "n_segments": sizes}
        columns["n_segments_eff"] = n_eff
        if average:
            # Keeping the type keeps the segment count an integer.
            columns = {
                name: column.mean(axis=0).astype(column.dtype)
                for name, column in columns.items()
            }
        flat = {
            name: np.broadcast_to(column, row_spectra.shape[:2]).ravel()
            for name, column in columns.items()
        }
        tables.append(band.rows(pairs.named() * len(row_spectra), flat))
    return by_pair(tables)


def outcomes_of_parts(
    parts: Sequence[Spectra], named: PairsLike, bands: Bands, label: str
) -> pd.DataFrame:
    """Give ``band_summary``'s outcomes for parts of a record, numbered from 1."""
    pairs = spectra_and_pairs(parts[0], named)[1]
    slices = [band_bins(parts[0], edges, name) for name, edges in bands.items()]
    each = [debiased_values(spectra_and_pairs(p, named)[0], pairs, 1) for p in parts]
    values, debiased = np.swapaxes(each, 0, 1)
    limits = np.array([part.confidence_limit for part in parts])[:, None, None]
    found = [
        band_outcomes(values[..., bins], debiased[..., bins], limits, parts[0].freqs[1])
        for bins in slices
    ]
    rows = [
        (*pair, band, number, len(part))
        for number, part in enumerate(parts, 1)
        for pair in pairs.named()
        for band in bands
    ]
    names = ["seed", "target", "band", label, "n_segments"]
    columns: dict[str, Any] = dict(zip(names, zip(*rows, strict=True), strict=True))
    for name in found[0]:
        columns[name] = np.stack([band[name] for band in found], axis=-1).ravel()
    return pd.DataFrame(columns)


def noise_variances(spectra: Spectra, named: PairsLike, bands: Bands) -> FloatArray:
    """Give ``band_intervals``'s ``noise_var`` alone; shape (pairs, bands)."""
    spectra, pairs = spectra_and_pairs(spectra, named)

    def work(block: LeftOut) -> list[Any]:
        return [debiased_variance(block, BandMean(block).floor)]

    slices = [band_bins(spectra, edges, name) for name, edges in bands.items()]
    each = [join_blocks(work, leave_out(spectra, pairs, bins))[0] for bins in slices]
    return np.transpose(each)


def labelled(table: pd.DataFrame, name: str, labels: Sequence[Any]) -> pd.DataFrame:
    """Add a first column that names each subset's rows."""
    repeats = len(table) // len(labels)
    table.insert(0, name, [label for label in labels for _ in range(repeats)])
    return table


def _estimates(
    spectra: Spectra, pairs: Pairs, subsets: Sequence[NDArray[np.intp]]
) -> tuple[NDArray[np.float64], ...]:
    """Give each subset's coherence, that debiased, and its effective segments."""
    values = np.empty((len(subsets), len(pairs), len(spectra.freqs)))
    debiased, n_eff = np.empty_like(values), np.empty((len(subsets), 1))
    for i, subset in enumerate(subsets):
        # A selection refits the envelope template, which all segments have already.
        part = (
            spectra
            if len(set(subset)) == len(spectra) == len(subset)
            else spectra[subset]
        )
        values[i], debiased[i] = debiased_values(part, pairs, 1)
        n_eff[i] = part.n_segments_eff
    return values, debiased, n_eff


def _narrowed(spectra: Spectra, pairs: Pairs, n_freqs: int) -> tuple[Spectra, Pairs]:
    """Drop unused channels and bins, so that a subset copies little."""
    used = pairs.channels()
    narrow = pick_channels(spectra, used, n_freqs)
    ends = (np.searchsorted(used, end) for end in (pairs.seeds, pairs.targets))
    return narrow, Pairs(narrow.ch_names, *ends)
