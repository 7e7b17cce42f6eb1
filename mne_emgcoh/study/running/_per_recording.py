"""The small results that a study keeps of one recording."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._errors import InputError
from ..._logging import collect_warnings
from ...analysis._merge import over_parts
from ...analysis.prepare._prepare import Prepared
from ...analysis.prepare._recording_info import RecordingInfo
from ...analysis.prepare.channels._legs import Named
from ...analysis.prepare.channels._roles import pairs_in
from ...analysis.steps._findings import KEYS
from ...analysis.steps._order import run_steps
from ...analysis.steps._own_outcomes import own_values
from ...analysis.steps._window_spectra import SEED, WindowSpectra, choose_segments
from ...protocol._protocol import outcomes_of
from ...spectral._coherence import coherence
from ...spectral._containers import per_pair
from ...spectral._cumulant import cumulant
from ...spectral._views import variances
from ...spectral.fourier._spectra import Spectra
from ...stats.intervals._jackknife import FEWEST_SEGMENTS
from ...stats.records._subset_rows import noise_variances, outcomes_of_parts
from ...stats.records._subsets import block_outcomes, segment_count_curve

STUDY_STEPS = (
    "outcomes",
    "intervals",
    "own_outcomes",
    "missed_tremor",
    "significance",
    "quality",
    "self_checks",
    "problems",
    "segments",
)
AMPLITUDES = ("amplitude_seed", "amplitude_target")
GAIT = (
    *("stride_time", "stance_time", "swing_time", "cadence"),
    *("stride_length", "step_width", "com_path_length"),
)
_CURVE = (25, 50, 75, 100, 150, 200, 300, 400)  # van Asseldonk et al. (2014)
# Four blocks show drift within a visit; under 20 segments, a block is mostly noise.
_BLOCKS, _SHORT_BLOCK = 4, 20
_KEPT_LAGS = 0.1  # s; holds the central peak and two periods of beta on each side


class Batch(NamedTuple):
    """Pairs of one part that are measured together, in one window and at one count."""

    part: int
    window: str
    n_segments: int
    pairs: Named
    muscles: list[str]  # each pair's label without its side
    legs: list[str]


class ScaledCumulant(NamedTuple):
    """The cumulant of signals scaled to unit variance, so that gains cancel."""

    times: NDArray[np.float64]
    values: NDArray[np.float32]  # (pairs, times)
    limits: NDArray[np.float64]  # (pairs,)


@dataclass(frozen=True)
class WindowResult:
    """What a study keeps of one batch of one recording."""

    window: str
    tables: dict[str, pd.DataFrame]
    coherency: Any
    cumulant: ScaledCumulant
    halves: list[Any]  # the coherence of each half; none if they would be too short


@dataclass(frozen=True)
class RecordingResult:
    """What a study keeps of one recording under one protocol."""

    parts: list[RecordingInfo]
    windows: list[WindowResult]
    warnings: list[str]
    trials: list[pd.DataFrame]  # for each part, if there are several trials
    health: pd.DataFrame

    def pack(self) -> dict[str, Any]:
        """Give the form that the cache holds."""
        return vars(self) | {"windows": [vars(window) for window in self.windows]}

    @classmethod
    def unpack(cls, packed: Any) -> "RecordingResult":
        """Undo ``pack``."""
        windows = [
            WindowResult(**each | {"cumulant": ScaledCumulant(*each["cumulant"])})
            for each in packed["windows"]
        ]
        return cls(**packed | {"windows": windows})


def respelled(part: Prepared, spelling: Mapping[str, str]) -> Prepared:
    """Give a part's channels the study's spelling, in place."""
    if not spelling:
        return part
    for window in part.windows.values():
        for epochs in (window.epochs, window.unrectified):
            if epochs is not None:
                epochs.rename_channels(lambda name: spelling.get(name, name))
    for fault in part.faults:
        fault["seed"] = spelling.get(fault["seed"], fault["seed"])
        fault["target"] = spelling.get(fault["target"], fault["target"])
    about = part.recording
    about["types"] = {spelling.get(n, n): kind for n, kind in about["types"].items()}
    about["units"] = {spelling.get(n, n): unit for n, unit in about["units"].items()}
    if (table := part.tables.get("amplitude")) is not None:
        table["channel"] = table["channel"].map(lambda name: spelling.get(name, name))
    return part


def measure(parts: Sequence[Prepared], batches: Sequence[Batch]) -> list[WindowResult]:
    """Give each batch's tables and estimates at its count of segments."""
    results = []
    for batch in batches:
        prepared = replace(parts[batch.part], pairs=batch.pairs)
        chosen = choose_segments(prepared, batch.window, batch.n_segments)
        found = _measure_window(
            WindowSpectra(prepared, batch.window, batch.pairs, chosen)
        )
        n_batches = sum(other.window == batch.window for other in batches)
        summary = over_parts("summary", found.tables["summary"], n_batches)
        muscles = dict(zip(batch.pairs, batch.muscles, strict=True))
        legs = dict(zip(batch.pairs, batch.legs, strict=True))
        found.tables["summary"] = summary.assign(
            side=prepared.recording["side"] or "",
            muscles=[muscles[pair] for pair in pairs_in(summary)],
            leg=[legs[pair] for pair in pairs_in(summary)],
        )
        results.append(found)
    return results


def _measure_window(window: WindowSpectra) -> WindowResult:
    found = run_steps(window, STUDY_STEPS)
    verdicts = found.tables["quality"][["seed", "target", "verdict"]]
    summary = found.summary.merge(verdicts, "left", ["seed", "target"])
    tables = {"summary": summary.assign(**_covariates(window, summary))}
    coherences = []
    if len(window.chosen) // 2 >= FEWEST_SEGMENTS:
        halves = _split(window.for_outcomes, 2)
        coherences = [coherence(half, window.pairs) for half in halves]
        tables["halves"] = _halves(window, halves)
    if not window.protocol.motor_units:  # these tables are of coherence
        if coherences:
            tables["blocks"] = _blocks_with_noise(window, halves)
        tables |= _all_segments(window)
    return WindowResult(
        window.name,
        tables,
        found.estimates["coherency"],
        _scaled_cumulant(window),
        coherences,
    )


def _covariates(window: WindowSpectra, summary: pd.DataFrame) -> dict[str, Any]:
    """Average the gait measures and the EMG's amplitude over the strides used."""
    prepared = window.prepared
    usable = window.usable
    columns: dict[str, Any] = {"n_segments_usable": len(usable.epochs)}
    if "gait" not in prepared.tables:
        return columns
    strides = prepared.tables["gait"].query("good")
    cut = usable.candidates.query("kept")["onset"].to_numpy()[window.chosen]
    reach = strides["stride_time"].median()
    strides = strides[strides["onset"].between(cut[0] - reach, cut[-1] + reach / 2)]
    columns |= {name: strides[name].mean() for name in GAIT}
    if (table := prepared.tables.get("amplitude")) is not None:
        used = (table["window"] == window.name) & table["onset"].isin(strides["onset"])
        rms = table[used].groupby("channel")["rms"].mean()
        for name, end in zip(AMPLITUDES, ("seed", "target"), strict=True):
            columns[name] = rms.reindex(summary[end]).to_numpy()
    return columns


def _scaled_cumulant(window: WindowSpectra) -> ScaledCumulant:
    spectra = window.spectra(control=window.outcomes_controlled, broadband=True)
    cum = cumulant(spectra, window.pairs)
    variance = dict(zip(spectra.ch_names, variances(spectra), strict=True))
    scale = np.sqrt([variance[a] * variance[b] for a, b in window.pairs])
    times = np.asarray(cum.times)
    near = np.abs(times) <= _KEPT_LAGS + 1e-9
    values = cum.get_data("raveled")[:, near] / scale[:, None]
    limits = per_pair(cum, "confidence_limit") / scale
    return ScaledCumulant(times[near], values.astype(np.float32), limits)


def _slim(table: pd.DataFrame, window: WindowSpectra, *labels: str) -> pd.DataFrame:
    outcomes = [name for name in outcomes_of(window.protocol) if name in table]
    return table[[*KEYS, *labels, "n_segments", *outcomes]]


def _split(spectra: Spectra, n_blocks: int) -> list[Spectra]:
    """Give consecutive blocks of one size, each with its own envelope template."""
    size = len(spectra) // n_blocks
    return [spectra[i * size : (i + 1) * size] for i in range(n_blocks)]


def _halves(window: WindowSpectra, halves: list[Spectra]) -> pd.DataFrame:
    """Tabulate every outcome in each half, for a study that has only one visit."""
    table = outcomes_of_parts(halves, window.pairs, window.protocol.bands, "half")
    tables, size = [], len(window.chosen) // 2
    for i, (_, rows) in enumerate(table.groupby("half")):
        half = replace(window, chosen=window.chosen[i * size : (i + 1) * size])
        # The whole has named its faults; a half in which few units fire has no value.
        with collect_warnings(quiet=True), suppress(InputError):
            for own in own_values(half):
                rows = rows.merge(own, "left", KEYS)
        tables.append(rows)
    table = pd.concat(tables, ignore_index=True)
    columns = [*KEYS, "half", "n_segments", *outcomes_of(window.protocol)]
    return table.reindex(columns=columns)


def _blocks_with_noise(window: WindowSpectra, halves: list[Spectra]) -> pd.DataFrame:
    """Give consecutive blocks, each with its estimation variance."""
    pairs, bands = window.pairs, window.protocol.bands
    n_blocks = int(np.clip(len(window.chosen) // _SHORT_BLOCK, 2, _BLOCKS))
    blocks = halves if n_blocks == 2 else _split(window.for_outcomes, n_blocks)
    table = _slim(outcomes_of_parts(blocks, pairs, bands, "block"), window, "block")
    noise = [noise_variances(block, pairs, bands).ravel() for block in blocks]
    return table.assign(noise_var=np.concatenate(noise))


def _all_segments(window: WindowSpectra) -> dict[str, pd.DataFrame]:
    """Go through every usable segment, also those beyond the count."""
    count, total = len(window.chosen), len(window.usable.epochs)
    every = window
    if total > count:
        every = replace(window, chosen=np.arange(total), keep_broadband=False)
    spectra, pairs, bands = every.for_outcomes, window.pairs, window.protocol.bands
    sizes = {count, *(_CURVE if count >= 2 * _CURVE[0] else (count // 2, *_CURVE))}
    counts = [n for n in sizes if FEWEST_SEGMENTS <= n <= total]
    curve = segment_count_curve(spectra, pairs, bands=bands, counts=counts, seed=SEED)
    tables = {"segment_count_curve": _slim(curve, window, "subset")}
    if total >= 2 * count:
        blocks = block_outcomes(spectra, pairs, bands=bands, size=count)
        tables["within_session"] = _slim(blocks, window, "block")
    return tables
