"""One recording, from Raw to outcomes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import mne
import pandas as pd

from .._errors import InputError
from .._logging import Verbose, collect_warnings, progress, verbose, warn
from .._memory import TooLargeError, give_back_memory
from .._types import PairsLike
from ..preprocessing._rows import without_samples
from ..protocol._built_in import get_protocol
from ..protocol._protocol import Protocol
from ..protocol._toml import ProtocolLike, resolve_protocol, with_toe_offs
from ._default_protocol import default_protocol
from ._merge import merge_parts
from ._result import Analysis
from ._robustness import robustness_table
from .prepare._parts import prepare_parts
from .prepare._prepare import Prepared
from .prepare._recording_files import RecordingFiles
from .prepare._trial_files import mark_trials, read_trials
from .prepare._trials import as_trials
from .prepare.channels._legs import with_muscles_and_leg
from .prepare.channels._names import MuscleNames
from .prepare.channels._roles import pairs_in
from .steps._chosen_pairs import has_many_sites, strongest
from .steps._findings import Findings
from .steps._order import ALL_STEPS, WITHOUT_CHECKS, run_steps
from .steps._over_time import over_cycle
from .steps._window_spectra import WindowSpectra, choose_segments


@verbose
def analyze(
    raw: mne.io.BaseRaw | mne.BaseEpochs | Sequence[mne.io.BaseRaw | mne.BaseEpochs],
    protocol: ProtocolLike,
    *,
    pairs: PairsLike = None,
    side: str | None = None,
    toe_offs: bool = False,
    checks: bool = True,
    robustness: bool = False,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Analysis:
    """Run a protocol on one recording.

    Parameters
    ----------
    raw : mne.io.Raw | mne.Epochs | list
        EMG as recorded, not yet rectified. Marked events are used as they are; a
        gait protocol finds missing ones from force or markers. Epochs stand in for
        the protocol's own segments; they count as strides or bursts if the protocol
        or their labels say so. A list holds the trials of one visit: each is filtered
        and marked by itself, and their segments are pooled.
    protocol : str | Protocol | path-like
        One of :func:`list_protocols`, your own, or a TOML file.
    pairs : list of tuple | None
        ``(seed, target)`` as in :func:`coherence`. By default the protocol's, or
        all pairs of good EMG channels, within each leg if a side is given. A pair
        that names no side, such as ``("TAp", "TAd")``, means that pair on each leg.
    side : "right" | "left" | "both" | None
        The foot whose strides are cut. Of pairs on both legs, one side keeps its
        own, and ``"both"`` cuts each by its own foot. By default the only foot
        marked, or the one that the muscles' names give, or else the right, with a
        warning.
    toe_offs : bool
        Part the protocol's stance and swing at each stride's toe-off, and not at a
        fixed percentage.
    checks : bool
        ``False`` gives only the protocol's coherence and outcomes, which is faster.
        No fault of the recording is then looked for, or left out.
    robustness : bool
        Also repeat the outcome under the choices that labs disagree on: rectified or
        not, a high-pass at 10, 30 or 100 Hz, and with or without envelope control. It
        adds the table ``"robustness"`` and a figure to the report.
    n_jobs : int | None
        Threads; by default as many as the cores and thread limits allow.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    result : Analysis
        Its ``summary`` has the columns of :func:`band_summary` and
        :func:`band_intervals`, the flags of :func:`quality_table`, and:

        ``muscles``, ``leg``
            The pair without its side, and the leg that it is on. ``side`` is the
            foot whose strides were cut.
        ``p_value``, ``p_corrected``
            By sign flips, with envelope control for strides and bursts under
            every protocol; corrected over the pairs of both legs, bands and windows.
        ``mean_debiased_textbook``, ``mean_debiased_envelope``
            Without and with envelope control, for strides and bursts.
        ``envelope_control``
            Which control made the outcomes, or ``"none"``.
        ``retained``
            The share of a drive, put into these very segments, that the control keeps
            in this row. It is 1 if the outcomes have no control.
        ``detectable``
            The smallest true coherence that this row's test would find four times in
            five. A row that is not significant rules out no less than this.
        ``timing``, ``timing_ceiling``, ``mean_debiased_strict``
            Whether the gain and timing that the pair shares could explain a finding,
            the most that they could explain, and for such findings the estimate under
            ``"envelope-strict"``. See :doc:`/significance`.
        ``problems``, ``cured``
            The causes that make this row doubtful, joined by ``";"``, or ``""``; and
            those of them whose spans were left out. See :doc:`/quality`.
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
    recipe = resolve_protocol(protocol)
    recipe = with_toe_offs(recipe) if toe_offs else recipe
    trials = as_trials(raw)
    with progress("Analysing"):
        parts = prepare_parts(trials, recipe, pairs, side, checks=checks, n_jobs=n_jobs)
        return estimate_parts(parts, checks, robustness, n_jobs)


def analyze_files(
    sources: Sequence[RecordingFiles],
    protocol: ProtocolLike | None,
    pairs: PairsLike,
    n_jobs: int | None = None,
    *,
    toe_offs: bool = False,
    adjust: Callable[[Protocol], Protocol] = lambda protocol: protocol,
    robustness: bool = False,
) -> Analysis:
    """Read and analyse a visit's trials, keeping the readers' warnings.

    ``adjust`` changes the protocol, also one that is chosen here.
    """
    recipe = None if protocol is None else resolve_protocol(protocol)
    with collect_warnings() as notes:
        with progress("Reading"):
            trials = read_trials(sources)
        with progress("Finding events"):
            trials = mark_trials(sources, trials, recipe or get_protocol("gait"))
            recipe = sources[0].adapt(recipe or default_protocol(trials, pairs))
        recipe = resolve_protocol(adjust(recipe))
        recipe = with_toe_offs(recipe) if toe_offs else recipe
        # Only the table of robustness goes back to the samples as recorded.
        parts = prepare_parts(
            trials,
            recipe,
            pairs,
            sources[0].side,
            n_jobs=n_jobs,
            consume=not robustness,
        )
    for part in parts if len(sources) == 1 else ():
        part.recording["name"] = sources[0].name
    for part in parts if sources[0].time_range else ():
        part.recording["time_range"] = sources[0].describe_range()
    parts = [replace(part, warnings=notes) for part in parts]
    return estimate_parts(parts, True, robustness, n_jobs)


def estimate_parts(
    parts: Sequence[Prepared], checks: bool, robustness: bool, n_jobs: int | None
) -> Analysis:
    """Estimate each part by itself, and give one result."""
    names, results, errors = MuscleNames(), {}, {}
    types = {name: kind for p in parts for name, kind in p.recording["types"].items()}
    for part in parts:
        try:
            result = _estimate_part(part, checks, n_jobs)
        except TooLargeError:
            raise
        except InputError as error:  # such as too few segments on one leg
            errors[part.name] = error
            continue
        if robustness and part.protocol.motor_units:
            warn(
                "Spike trains are neither filtered nor rectified: no robustness table."
            )
        elif robustness:
            result = _with_robustness(result, part, n_jobs)
        recorded = part.trials[0].data.info
        summary = with_muscles_and_leg(result.summary, types, part.leg, names, recorded)
        results[part.name] = replace(
            result, tables=result.tables | {"summary": summary}
        )
    if not results:
        raise next(iter(errors.values()))
    with collect_warnings() as notes:
        for name, why in errors.items():
            warn(f"The part {name!r} is left out of the results. {why}")
    merged = merge_parts(results)
    return replace(merged, warnings=merged.warnings + notes)


def _estimate_part(prepared: Prepared, checks: bool, n_jobs: int | None) -> Analysis:
    """Run the steps on every window, and gather what they found."""
    with collect_warnings() as notes:
        found = _estimate_windows(prepared, checks, n_jobs)
    tables = _stack_windows(found)
    tables["summary"].insert(0, "side", prepared.recording["side"] or "")
    tables["summary"].insert(0, "protocol", prepared.protocol.name)
    cycle = Findings()
    if prepared.signals is not None:
        among = list(dict.fromkeys(pairs_in(tables["timing"])))
        pairs = strongest(tables["summary"], prepared.roles, among)
        with progress("Coherence over the cycle"):
            cycle = over_cycle(prepared, pairs, n_jobs)
    missing = {k: v for each in (*found.values(), cycle) for k, v in each.notes.items()}
    return Analysis(
        protocol=prepared.protocol,
        tables=tables | prepared.tables,
        estimates={
            name: each.estimates | cycle.estimates for name, each in found.items()
        },
        recording=prepared.recording,
        warnings=list(dict.fromkeys(prepared.warnings + notes)),
        _extras=prepared.report_data | {"notes": missing},
    )


def _estimate_windows(
    prepared: Prepared, checks: bool, n_jobs: int | None
) -> dict[str, Findings]:
    """Run the steps on each window. Segments are freed once they have served."""
    every_pair = checks and not has_many_sites(prepared.roles, prepared.pairs)
    windows, found = {}, {}
    for name in prepared.windows:
        chosen = choose_segments(prepared, name)
        windows[name] = WindowSpectra(
            prepared, name, prepared.pairs, chosen, n_jobs, every_pair
        )
        if every_pair:
            with progress("Cross-talk and mains"):
                windows[name].electrical(prepared.pairs)
            prepared.windows[name] = replace(prepared.windows[name], unrectified=None)
    for name, used in prepared.windows.items():
        give_back_memory()
        with progress(" ".join(filter(None, ("Window", prepared.name, name)))):
            steps = ALL_STEPS if checks else WITHOUT_CHECKS
            found[name] = run_steps(windows.pop(name), steps)
        emptied = without_samples(used.epochs)
        prepared.windows[name] = replace(used, epochs=emptied, unrectified=None)
    return found


def _with_robustness(
    result: Analysis, prepared: Prepared, n_jobs: int | None
) -> Analysis:
    """Repeat the outcome of every pair, or of the strongest few of a whole cap."""
    pairs = prepared.pairs
    if has_many_sites(prepared.roles, pairs):
        pairs = strongest(result.summary, prepared.roles, pairs)
    with collect_warnings() as notes, progress("Robustness"):
        table = robustness_table(prepared, pairs, n_jobs)
    tables = result.tables | ({"robustness": table} if len(table) else {})
    return replace(result, tables=tables, warnings=result.warnings + notes)


def _stack_windows(found: Mapping[str, Findings]) -> dict[str, pd.DataFrame]:
    """Join the windows' tables of each kind, with a first column ``window``."""
    parts: dict[str, dict[str, pd.DataFrame]] = {}
    for window, each in found.items():
        for kind, table in ({"summary": each.summary} | each.tables).items():
            parts.setdefault(kind, {})[window] = table
    return {
        kind: pd.concat(each, names=["window"]).reset_index(0).reset_index(drop=True)
        for kind, each in parts.items()
    }
