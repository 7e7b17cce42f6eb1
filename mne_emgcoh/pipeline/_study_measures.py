"""The small results that a study keeps of one recording."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft

from ..epochs._plan import choose
from ..spectral._coherence import coherence
from ..spectral._containers import per_pair
from ..spectral._cross import power_sums
from ..spectral._cumulant import cumulant
from ..stats._band_intervals import band_intervals
from ..stats._jackknife import FEWEST_SEGMENTS
from ..stats._subsets import block_outcomes, segment_count_curve
from . import _checks
from ._analyze import estimate_window
from ._prepare import Prepared
from ._protocol import Protocol
from ._window import SEED, WindowSpectra

AMPLITUDES = ("amplitude_seed", "amplitude_target")
GAIT = (
    *("stride_time", "stance_time", "swing_time", "cadence"),
    *("stride_length", "step_width", "com_path_length"),
)
_KEYS = ["seed", "target", "band"]
_CURVE = (25, 50, 75, 100, 150, 200, 300, 400)
_BLOCKS, _SHORT_BLOCK = 4, 20
_KEPT_LAGS = 0.1  # seconds


def outcomes_of(protocol: Protocol) -> list[str]:
    """Name the outcomes on which a study's statistics are done."""
    return list(dict.fromkeys([*protocol.outcomes, "mean_debiased"]))


def measure(prepared: Prepared, counts: Mapping[str, int]) -> dict[str, Any]:
    """Give each window's tables and estimates at its count of segments."""
    windows, p = {}, prepared.protocol
    lean = replace(prepared, checks=False)  # only some of the checks are needed
    for name, window in prepared.windows.items():
        usable = len(window.epochs)
        chosen = choose(usable, min(p.n_segments or usable, usable), p.select, SEED)
        chosen = chosen[choose(len(chosen), counts[name], p.select, SEED)]
        windows[name] = _window(WindowSpectra(lean, name, chosen))
    return {"windows": windows, "recording": prepared.recording}


def _window(window: WindowSpectra) -> dict[str, Any]:
    found = estimate_window(window)
    _checks.add_intervals(found, window)
    _checks.add_significance(found, window)
    _checks.add_quality(found, window)
    found.join(found.tables["quality"][["seed", "target", "verdict"]])
    summary = found.tables["summary"]
    tables = {"summary": summary.assign(**_covariates(window, summary))}
    estimates = {"coherency": found.estimates["coherency"], "cumulant": _lags(window)}
    if (half := len(window.chosen) // 2) >= FEWEST_SEGMENTS:
        parts = window.own[:half], window.own[half : 2 * half]
        estimates["halves"] = [coherence(x, window.prepared.pairs) for x in parts]
        tables["halves"] = _blocks(window, 2).rename(columns={"block": "half"})
        tables["blocks"] = _noisy_blocks(window)
    return {"tables": tables | _all_segments(window)} | estimates


def _covariates(window: WindowSpectra, summary: pd.DataFrame) -> dict[str, Any]:
    """Average the gait measures and the EMG's amplitude over the strides used."""
    prepared = window.prepared
    own = prepared.windows[window.name]
    columns: dict[str, Any] = {"n_segments_usable": len(own.epochs)}
    if "gait" not in prepared.tables:
        return columns
    strides = prepared.tables["gait"].query("good")
    cut = own.candidates.query("kept")["onset"].to_numpy()[window.chosen]
    reach = strides["stride_time"].median()
    strides = strides[strides["onset"].between(cut[0] - reach, cut[-1] + reach / 2)]
    columns |= {name: strides[name].mean() for name in GAIT}
    if (table := prepared.tables.get("amplitude")) is not None:
        used = (table["window"] == window.name) & table["onset"].isin(strides["onset"])
        rms = table[used].groupby("channel")["rms"].mean()
        for name, end in zip(AMPLITUDES, ("seed", "target"), strict=True):
            columns[name] = rms.reindex(summary[end]).to_numpy()
    return columns


def _lags(window: WindowSpectra) -> dict[str, Any]:
    """Give the cumulant of signals scaled to unit variance, so that gains cancel."""
    spectra, pairs = window.whole, window.prepared.pairs
    cum = cumulant(spectra, pairs)
    power = power_sums(spectra) / spectra._weights.sum()
    variances = fft.irfft(power, spectra.n_fft)[:, 0]
    variance = dict(zip(spectra.ch_names, variances, strict=True))
    scale = np.sqrt([variance[seed] * variance[target] for seed, target in pairs])
    times = np.asarray(cum.times)
    near = np.abs(times) <= _KEPT_LAGS + 1e-9
    return {
        "times": times[near],
        "values": (cum.get_data("raveled")[:, near] / scale[:, None]).astype("f4"),
        "limits": per_pair(cum, "confidence_limit") / scale,
    }


def _slim(table: pd.DataFrame, window: WindowSpectra, *labels: str) -> pd.DataFrame:
    return table[
        [*_KEYS, *labels, "n_segments", *outcomes_of(window.prepared.protocol)]
    ]


def _blocks(window: WindowSpectra, n_blocks: int) -> pd.DataFrame:
    pairs, bands = window.prepared.pairs, window.prepared.protocol.bands
    table = block_outcomes(window.own, pairs, bands=bands, n_blocks=n_blocks)
    return _slim(table, window, "block")


def _noisy_blocks(window: WindowSpectra) -> pd.DataFrame:
    """Give consecutive blocks, each with its estimation variance."""
    pairs, bands = window.prepared.pairs, window.prepared.protocol.bands
    n_blocks = int(np.clip(len(window.chosen) // _SHORT_BLOCK, 2, _BLOCKS))
    size = len(window.chosen) // n_blocks
    noise = [
        band_intervals(window.own[i * size : (i + 1) * size], pairs, bands=bands)
        for i in range(n_blocks)
    ]
    variances = np.concatenate([table["noise_var"] for table in noise])
    return _blocks(window, n_blocks).assign(noise_var=variances)


def _all_segments(window: WindowSpectra) -> dict[str, pd.DataFrame]:
    """Go through every usable segment, also those beyond the count."""
    prepared, count = window.prepared, len(window.chosen)
    total = len(prepared.windows[window.name].epochs)
    every = window if total == count else replace(window, chosen=np.arange(total))
    pairs, bands = prepared.pairs, prepared.protocol.bands
    sizes = {count, *(_CURVE if count >= 2 * _CURVE[0] else (count // 2, *_CURVE))}
    counts = [n for n in sizes if FEWEST_SEGMENTS <= n <= total]
    curve = segment_count_curve(every.own, pairs, bands=bands, counts=counts, seed=SEED)
    tables = {"segment_count_curve": _slim(curve, window, "subset")}
    if total >= 2 * count:
        blocks = block_outcomes(every.own, pairs, bands=bands, size=count)
        tables["within_session"] = _slim(blocks, window, "block")
    return tables
