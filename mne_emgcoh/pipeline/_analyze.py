"""One recording, from Raw to outcomes."""

from collections.abc import Mapping
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._logging import Verbose, collect_warnings, verbose
from ..epochs._plan import NOT_SELECTED, choose, shortfall
from ..spectral._coherence import coherence, coherency
from ..stats._bands import band_summary
from . import _checks, _cortical
from ._events import default_protocol
from ._library import ProtocolLike, get_protocol, resolve_protocol
from ._muscle_network import add_network
from ._over_time import add_course, over_cycle, strongest
from ._pairing import Named
from ._prepare import Prepared, prepare_recording
from ._result import Analysis
from ._roles import FEW_CORTICAL, main_band, pairs_in
from ._source import Source
from ._window import SEED, WindowSpectra


@verbose
def analyze(
    raw: mne.io.BaseRaw | mne.BaseEpochs,
    protocol: ProtocolLike,
    *,
    pairs: Any = None,
    side: str | None = None,
    checks: bool = True,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Analysis:
    """Run a protocol on one recording.

    Parameters
    ----------
    raw : mne.io.Raw | mne.Epochs
        EMG as recorded, not yet rectified. Marked events are used as they are; a
        gait protocol finds missing ones from force or markers. Epochs stand in for
        the protocol's own segments.
    protocol : str | Protocol | path-like
        One of :func:`list_protocols`, your own, or a TOML file.
    pairs : list of tuple | None
        ``(seed, target)`` as in :func:`coherence`. By default the protocol's, or
        all pairs of good EMG channels.
    side : "right" | "left" | None
        The foot whose strides are cut. By default the only one marked, or the one
        that the muscles' names give, or else the right, with a warning.
    checks : bool
        ``False`` gives only the protocol's coherence and outcomes, which is faster.
    n_jobs : int | None
        Threads; by default as many as the cores and thread limits allow.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    result : Analysis
        Its ``summary`` has the columns of :func:`band_summary` and
        :func:`band_intervals`, the flags of :func:`quality_table`, and:

        ``p_value``, ``p_corrected``
            By sign flips, with envelope control for strides and bursts under
            every protocol; corrected over pairs, bands and windows.
        ``mean_debiased_textbook``, ``mean_debiased_envelope``
            Without and with envelope control, for strides and bursts.
        ``n_segments_requested``, ``note``
            With fewer segments than the protocol asks for, all are used, and the
            note says so.

    Notes
    -----
    The checks also add coherence over the gait cycle and over the recording, the
    network of three muscles or more, and for EEG, MEG or source channels the scalp
    maps, best channel, direction and partial coherence; see :doc:`/corticomuscular`
    and :doc:`/time_and_networks`. Of over 12 cortical pairs, only each muscle's best
    get the quality checks, and the others' flags are missing values.

    Examples
    --------
    >>> raw = ec.simulate_walking(n_strides=100, seed=0)
    >>> result = ec.analyze(raw, "asseldonk2014", side="right")
    >>> result.summary[["window", "seed", "target", "band", "n_segments", "p_value"]]
      window seed target  band  n_segments  p_value
    0  swing   TA     MG  beta         100    0.001
    """
    prepared = prepare_recording(
        raw,
        resolve_protocol(protocol),
        pairs,
        side,
        checks=checks,
        keep_signals=True,
        n_jobs=n_jobs,
    )
    return finish(prepared, n_jobs=n_jobs)


def finish(
    prepared: Prepared,
    counts: Mapping[str, int] | None = None,
    n_jobs: int | None = None,
) -> Analysis:
    """Estimate every window, with at most ``counts`` segments where given."""
    protocol, found = prepared.protocol, {}
    broadband = prepared.checks and not _many_sites(prepared)
    with collect_warnings() as notes:
        for name, window in prepared.windows.items():
            chosen = choose(
                len(window.epochs), protocol.n_segments, protocol.select, SEED
            )
            chosen = chosen[
                choose(len(chosen), (counts or {}).get(name), protocol.select, SEED)
            ]
            found[name] = estimate_window(
                WindowSpectra(prepared, name, chosen, n_jobs, broadband)
            )
    kinds = dict.fromkeys(kind for each in found.values() for kind in each.tables)
    tables = {kind: _stack(found, kind) for kind in kinds}
    tables["summary"].insert(0, "side", prepared.recording["side"] or "")
    tables["summary"].insert(0, "protocol", protocol.name)
    cycle = _checks.Findings()
    if prepared.signals is not None:
        among = list(dict.fromkeys(pairs_in(tables["timing"])))
        pairs = strongest(tables["summary"], prepared, among)
        cycle = over_cycle(prepared, pairs, n_jobs)
    missing = {k: v for each in (*found.values(), cycle) for k, v in each.notes.items()}
    return Analysis(
        protocol=protocol,
        tables=tables | prepared.tables,
        estimates={
            name: each.estimates | cycle.estimates for name, each in found.items()
        },
        recording=dict(prepared.recording),
        warnings=list(dict.fromkeys(prepared.warnings + notes)),
        _extras=prepared.extras | {"notes": missing},
    )


def estimate_window(window: WindowSpectra) -> _checks.Findings:
    """Give one window's outcomes, and its checks if they were asked for."""
    prepared, found = window.prepared, _checks.Findings()
    con = coherence(window.own, prepared.pairs, n_jobs=window.n_jobs)
    found.estimates["coherence"] = con
    found.estimates["coherency"] = coherency(
        window.own, prepared.pairs, n_jobs=window.n_jobs
    )
    found.tables["summary"] = band_summary(con, prepared.protocol.bands)
    found.tables["segments"] = _segments(window)
    if prepared.checks:
        _check(found, window)
    summary = found.tables["summary"]
    summary["n_segments_requested"] = prepared.protocol.n_segments or np.nan
    summary["note"] = _note(window)
    return found


def _check(found: _checks.Findings, window: WindowSpectra) -> None:
    """Test every pair; look closely only at a large cap's best sites."""
    prepared, best = window.prepared, []
    _checks.add_intervals(found, window)
    _checks.add_significance(found, window)
    if prepared.roles.cortical(prepared.pairs):
        _cortical.add_scalp(found, window)
        _cortical.add_best_channel(found, window)
        best = _cortical.best_sites(found, main_band(prepared.protocol))
    every_band = _cortical.best_sites(found) if best else []
    _checks.add_quality(found, window, _with_sites(prepared, every_band))
    _checks.add_imaginary(found, window)
    add_network(found, window)
    close = window.narrowed(_with_sites(prepared, best))
    _checks.add_timing(found, close)
    if best:
        _cortical.add_direction(found, close, best)
        _cortical.add_partial(found, close, best)
    if prepared.recording["segments"] == "burst":
        _checks.add_burst_controls(found, close)
    few = strongest(found.tables["summary"], prepared, close.prepared.pairs)
    add_course(found, close, few)


def _many_sites(prepared: Prepared) -> bool:
    return len(prepared.roles.cortical(prepared.pairs)) > FEW_CORTICAL


def _with_sites(prepared: Prepared, kept: Named) -> Named:
    """Give the pairs, but of many cortical ones only these."""
    roles = prepared.roles
    if not _many_sites(prepared):
        return prepared.pairs
    return [
        pair
        for pair in prepared.pairs
        if not roles.is_cortical(pair) or roles.site_first(pair) in kept
    ]


def _segments(window: WindowSpectra) -> pd.DataFrame:
    table = window.prepared.windows[window.name].candidates.copy()
    spare = np.delete(table.index[table["kept"]], window.chosen)
    table.loc[spare, "kept"], table.loc[spare, "reason"] = False, NOT_SELECTED
    return table


def _note(window: WindowSpectra) -> str:
    n_used, asked = len(window.chosen), window.prepared.protocol.n_segments
    n_usable = len(window.prepared.windows[window.name].epochs)
    if n_used < min(n_usable, asked or n_usable):
        return f"{n_used} of {n_usable} usable segments, as in the recordings compared."
    return shortfall(n_used, asked) if asked and n_used < asked else ""


def _stack(found: Mapping[str, _checks.Findings], kind: str) -> pd.DataFrame:
    parts = {name: f.tables[kind] for name, f in found.items() if kind in f.tables}
    return pd.concat(parts, names=["window"]).reset_index(0).reset_index(drop=True)


def analyze_source(
    source: Source, protocol: ProtocolLike | None, pairs: Any, n_jobs: int | None = None
) -> Analysis:
    """Read and analyse a recording, keeping the readers' warnings for the report."""
    recipe = None if protocol is None else resolve_protocol(protocol)
    with collect_warnings() as notes:
        raw = source.mark(source.read(), recipe or get_protocol("gait"))
        recipe = recipe or get_protocol(default_protocol(raw))
        prepared = prepare_recording(
            raw, recipe, pairs, source.side, keep_signals=True, n_jobs=n_jobs
        )
    prepared.warnings, prepared.recording["name"] = notes, source.name
    return finish(prepared, n_jobs=n_jobs)
