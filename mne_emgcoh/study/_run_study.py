"""A whole study, from a manifest to its statistics."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import InputError, check_count, check_option, check_range, listing
from .._files import PathLike, user_path
from .._gait_labels import BOTH
from .._logging import Verbose, collect_warnings, progress, verbose, warn
from .._types import PairsLike
from ..analysis._publish import STUDY, publishing
from ..health._table import PROBLEMS
from ..protocol._protocol import Protocol, check_causes
from ..protocol._toml import ProtocolLike, resolve_protocol, with_toe_offs
from ..stats.intervals._jackknife import FEWEST_SEGMENTS
from ._result import FILES, TABLES, Study
from .manifest._manifest import Manifest, missing_files, read_manifest
from .running._cache import Cache
from .running._two_passes import Passes
from .running._workers import open_workers
from .tables._cohort import Cohort, assemble
from .tables._descriptives import descriptives
from .tables._groups import group_tables
from .tables._reliability import reliability_tables
from .tables._spectra import band_spectra, spectra_tables


@verbose
def run_study(
    manifest: PathLike | pd.DataFrame,
    protocols: ProtocolLike | Sequence[ProtocolLike],
    *,
    pairs: PairsLike = None,
    out: PathLike | None = None,
    n_jobs: int | None = None,
    scheduler: Any = None,
    equalize: bool | int = True,
    keep_crosstalk: bool = False,
    exclude: str | Sequence[str] | None = None,
    time_range: tuple[float, float] | None = None,
    toe_offs: bool = False,
    join_runs: bool = False,
    overwrite: bool = False,
    verbose: Verbose = None,
) -> Study:
    """Analyse every recording of a study, and its reliability and groups.

    Parameters
    ----------
    manifest : path-like | pandas.DataFrame
        A CSV, TSV or .xlsx file with the columns ``subject`` and ``file``, and
        optionally ``session``, ``condition``, ``group``, ``trial``, ``side``,
        ``affected``, ``events``, other reading options and covariates. Paths are
        relative to it. Or such a DataFrame, or the root of a BIDS dataset.
    protocols : str | Protocol | path-like | list
        One or several, as in :func:`analyze`. Each file is read once for all.
    pairs : list of tuple | None
        ``(seed, target)`` as in :func:`analyze`. A row's own ``pairs`` come first.
    out : path-like | None
        A folder for the result (see :meth:`Study.save`) and for a cache, from which
        a later run takes whatever has not changed.
    n_jobs : int | None
        Processes, through joblib; -1 is one for each core. By default one.
    scheduler : str | distributed.Client | None
        A Dask scheduler's address, or a client, in place of ``n_jobs``. Its workers
        must see the recordings and ``out`` under the same paths.
    equalize : bool | int
        ``True`` gives all recordings the segment count of the shortest, for each
        protocol and window. A number is the count to use, and excludes the
        recordings that have fewer. ``False`` leaves each its own.
    keep_crosstalk : bool
        Whether pairs flagged for cross-talk enter the statistics.
    exclude : str | list of str | None
        The causes in the column ``problems`` that take a pair out of the statistics,
        or ``"all"`` (all but ``timing``) or ``"none"``. By default only
        ``"crosstalk"`` does. A cause whose spans were left out excludes nothing.
    time_range : tuple | None
        The part of each file to use, in seconds from its first sample. A row's own
        ``time_range`` comes first.
    toe_offs : bool
        As in :func:`analyze`.
    join_runs : bool
        Whether the runs of a BIDS visit are trials, whose segments are pooled. By
        default each run is a condition.
    overwrite : bool
        Whether to replace a finished result in ``out``. An interrupted run resumes
        without it.
    verbose : bool | str | int | None
        The log level, as in MNE; ``"info"`` shows progress bars.

    Returns
    -------
    study : Study
        A recording that fails is listed in its ``failures`` and stops nothing else.
        Only if none can be analysed is the cause raised.

    Examples
    --------
    >>> manifest = ec.simulate_study("data", n_subjects=2, n_strides=12, seed=1)
    >>> manifest["side"] = "right"
    >>> study = ec.run_study(manifest, "zipser2022")
    >>> study.tables["reliability"][["band", "value", "n_subjects"]].head(2)
           band value  n_subjects
    0     alpha  mean           2
    1  low_beta  mean           2
    """
    check_option("keep_crosstalk", keep_crosstalk, (True, False))
    exclude = _check_exclude(exclude, keep_crosstalk)
    if time_range is not None:
        time_range = check_range("time_range", time_range)
    recipes = _resolve(protocols, toe_offs)
    equalize = _check_equalize(equalize, recipes)
    pairs = _reusable(pairs)
    with collect_warnings() as notes, progress("Study"):
        with progress("Manifest"):
            listed = read_manifest(manifest, join_runs=join_runs).within(time_range)
        inputs = _inputs(manifest, protocols, listed)
        with _working_in(out, overwrite, inputs) as cache:
            # If no file exists, the error that follows at once says so.
            if any(os.path.exists(source.file) for source in listed.sources):
                for text in missing_files(listed.trials):
                    warn(f"{text} The other recordings are analysed.")
            with open_workers(n_jobs, scheduler) as runner:
                done = Passes(listed, recipes, pairs, equalize, cache, runner).run()
            with progress("Tables"):
                cohort = assemble(listed, recipes, done, exclude)
            settings = {
                "equalize": equalize,
                "keep_crosstalk": "crosstalk" not in exclude,
                "exclude": list(exclude),
                "n_cropped": sum(any(f.time_range for f in t) for t in listed.trials),
            }
            study = _study(cohort, settings, notes, inputs)
            if out is not None:
                study.save(out, overwrite=overwrite)
    return study


def _inputs(manifest: Any, protocols: Any, listed: Manifest) -> tuple[Path, ...]:
    """List the files that the study reads."""
    named = [manifest, *_as_list(protocols)]
    named += [path for trials in listed.trials for t in trials for path in t.paths]
    paths = (path for path in named if isinstance(path, str | os.PathLike))
    return tuple(user_path(path).absolute() for path in paths)


@contextmanager
def _working_in(
    out: PathLike | None, overwrite: bool, inputs: tuple[Path, ...]
) -> Iterator[Cache]:
    """Give the cache, refusing a folder that is in use before the work starts."""
    if out is None:
        with tempfile.TemporaryDirectory(prefix="mne-emgcoh-") as name:
            yield Cache(Path(name))
        return
    with publishing(out, STUDY, overwrite, inputs) as output:
        output.check(*FILES)
        yield Cache.create(output.folder / "cache")


def _reusable(pairs: Any) -> PairsLike:
    """Give pairs in a form that can be read many times, and digested for the cache."""
    if hasattr(pairs, "tolist"):
        return pairs.tolist()
    return list(pairs) if isinstance(pairs, Iterator) else pairs


def _as_list(protocols: Any) -> list[Any]:
    return list(protocols) if isinstance(protocols, list | tuple) else [protocols]


def _resolve(protocols: Any, toe_offs: bool) -> list[Protocol]:
    recipes = [resolve_protocol(p) for p in _as_list(protocols)]
    recipes = [with_toe_offs(p) if toe_offs else p for p in recipes]
    names = [recipe.name for recipe in recipes]
    if not names:
        raise InputError("Name at least one protocol, such as 'gait' or 'hold'.")
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(
            f"Two protocols are called {listing(twice)}. Drop one, or name it with "
            "protocol.replace(name=...)."
        )
    return recipes


def _check_exclude(exclude: Any, keep_crosstalk: bool) -> tuple[str, ...]:
    """Give the causes that exclude."""
    asked = "crosstalk" if exclude is None else exclude
    asked = check_causes("exclude", asked, (*PROBLEMS, "all", "none"))
    if keep_crosstalk and exclude is not None and "crosstalk" in asked:
        raise InputError("Cross-talk cannot be both kept and excluded. Choose one.")
    if "none" in asked and len(asked) > 1:
        raise InputError("exclude has 'none' beside a cause. Give one or the other.")
    # Only a significant row is flagged for timing, so excluding these biases a study.
    every = set(PROBLEMS) - {"timing"} if "all" in asked else set()
    chosen = (every | set(asked)) - ({"crosstalk"} if keep_crosstalk else set())
    return tuple(cause for cause in PROBLEMS if cause in chosen)


def _check_equalize(equalize: Any, protocols: list[Protocol]) -> bool | int:
    if isinstance(equalize, bool):
        return equalize
    count = check_count("equalize, if not True or False,", equalize, FEWEST_SEGMENTS)
    for protocol in protocols:
        if count > (protocol.n_segments or count):
            raise InputError(
                f"equalize is {count}, but {protocol.name} uses at most "
                f"{protocol.n_segments} segments. Lower it, or use a protocol with a "
                "larger n_segments."
            )
    return count


def _study(
    cohort: Cohort, settings: dict[str, Any], notes: list[str], inputs: tuple[Path, ...]
) -> Study:
    tables = dict(cohort.tables)
    if len(kept := cohort.kept("summary")):
        tables["descriptives"] = descriptives(kept, cohort.protocols, cohort.by)
    for label, compute in (
        ("Reliability", reliability_tables),
        ("Groups and conditions", group_tables),
        ("Spectra over people", spectra_tables),
    ):
        with progress(label):
            tables |= compute(cohort)
    about: dict[str, Any] = {name: {} for name in cohort.protocols}
    sources = cohort.manifest.sources
    for (index, name), result in cohort.results.items():
        facts = {k: result.parts[0].get(k) for k in ("sfreq", "segments", "events")}
        facts["n_trials"] = result.parts[0].get("n_trials")
        if len({part["side"] for part in result.parts}) > 1:
            facts["side"] = BOTH
        own = sources[index].adapt(cohort.protocols[name])
        if own != cohort.protocols[name]:
            facts["protocol"] = own
        about[name].setdefault(tuple(facts.values()), facts)
    simulated = any(r.parts[0]["simulated"] for r in cohort.results.values())
    return Study(
        protocols=cohort.protocols,
        tables={
            name: cohort.with_ends(tables[name])
            for name in sorted(tables, key=TABLES.index)
        },
        settings=settings
        | {"name": cohort.manifest.name, "n_recordings": len(cohort.manifest.sources)}
        | {"simulated": simulated, "by": cohort.by},
        warnings=list(notes),
        _extras={
            "recordings": {name: list(kinds.values()) for name, kinds in about.items()},
            "spectra": band_spectra(cohort),
        },
        _inputs=inputs,
    )
