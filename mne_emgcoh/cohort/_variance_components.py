"""Where an outcome's variance comes from, and what another design would give."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import nctdtr, stdtrit

from .._errors import InputError, check_count, check_number, check_option
from .._logging import Verbose, verbose
from .._numerics import divide_or_nan
from ._icc import grade
from ._prediction_intervals import error_interval, icc_interval, visit_error
from ._repeated import (
    SRD_FACTOR,
    complete_visits,
    mean_squares,
    rows_of,
    spread_out,
    sum_squares,
)
from ._tidy import (
    Columns,
    Row,
    Rows,
    TooLittleError,
    as_list,
    check_columns,
    checked,
    levels,
    numeric,
    per_group,
    result_keys,
)

_SOURCES = ("between_subject", "between_visit", "within_visit", "noise")
_DESIGN = ("block_segments", "n_segments", "n_subjects", "n_sessions")
_NEEDED = (*_SOURCES, "visit_shift", "noise_quadratic", *_DESIGN)
# Ends the search for a sample size when the change is next to nothing.
_MAX_SUBJECTS = 10**7


@verbose
def variance_components(
    blocks: pd.DataFrame,
    value: str,
    *,
    subject: str = "subject",
    session: str = "session",
    block: str = "block",
    noise: str = "noise_var",
    by: Columns = None,
    model: str = "auto",
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Split an outcome's variance into subjects, visits, drift and noise.

    Parameters
    ----------
    blocks : pandas.DataFrame
        One row per consecutive block of segments within each visit, with the
        block's ``n_segments``. At least two visits of two blocks are needed.
    value : str
        The outcome column. Predictions suit ``"mean_debiased"``: the expected
        mean, area and peak themselves change with the segment count.
    subject, session, block : str
        The columns that name the person, the visit and the block.
    noise : str
        The column with each value's estimation variance, unbiased, as
        :func:`mne_emgcoh.band_intervals` gives it for each block.
    by : str | list of str | None
        Columns whose combinations are analysed separately.
    model : str
        ``"additive"``: ``noise`` falls as 1/segments. ``"coherence"``: the value
        is a debiased coherence (see Notes). ``"auto"`` takes ``"coherence"`` for
        ``"mean_debiased"`` and ``"additive"`` otherwise.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    pandas.DataFrame
        The ``by`` columns, ``value``, and the variances of one block's value:
        ``between_subject``, ``between_visit``, ``within_visit`` (true drift),
        ``noise`` and ``visit_shift`` (common to all subjects). Then
        ``noise_quadratic`` (the share of ``noise`` that falls as 1/segments²),
        ``block_segments``, ``n_segments`` (the median per visit), ``mean``,
        ``n_subjects``, ``n_sessions``, ``truncated`` (the estimates that were
        negative and set to 0), ``left_out`` and ``note``.

    Notes
    -----
    The model is our own; :doc:`/reliability` checks its predictions by simulation. Let
    MSS, MST and MSE be the mean squares of subjects, sessions and error of the visits'
    means (n subjects, k visits), and MSW that between the b blocks of a visit::

        between_subject = (MSS − MSE) / k
        between_visit   = MSE − MSW / b
        within_visit    = MSW − noise
        visit_shift     = (MST − MSE) / n

    The estimates equate mean squares with their expectations. Missing visits are
    handled as in :func:`mne_emgcoh.reliability`.

    The variance of a coherence C from L segments is nearly proportional to
    2C/L + 1/L². For weak coherence and short blocks the second term is large, so
    ``"coherence"`` lets it fall at its own rate. A plain jackknife counts that
    term twice, and so is not fit for ``noise``.

    Examples
    --------
    A simulated cohort of 40 people, with 2 visits of 4 blocks:

    >>> import pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> y = (rng.normal(0, 2, (40, 1, 1)) + rng.normal(0, 0.5, (40, 2, 1))
    ...      + rng.normal(0, 2, (40, 2, 4)))
    >>> subject, session, block = np.indices(y.shape).reshape(3, -1)
    >>> blocks = pd.DataFrame(dict(subject=subject, session=session, block=block,
    ...                            y=y.ravel(), noise_var=4.0, n_segments=25))
    >>> parts = ec.variance_components(blocks, "y")
    >>> ec.predict_reliability(parts, n_segments=[100, 200])["srd"].round(1).tolist()
    [3.7, 3.1]
    """
    check_option("model", model, ["auto", "coherence", "additive"])
    is_coherence = model == "coherence" or (
        model == "auto" and value == "mean_debiased"
    )
    by = as_list(by)
    table = checked(blocks, value, [subject, session, block], by)
    check_columns(table, [value, noise, "n_segments"])
    for column in (noise, "n_segments"):
        table[column] = numeric(table[column])
    if (table[noise] < 0).any() or (table["n_segments"] <= 0).any():
        raise InputError(
            f"{noise!r} must be a variance (0 or more) and 'n_segments' above 0. "
            "Correct those columns."
        )
    order = levels(table[session])

    def compute(rows: Rows, notes: list[str]) -> list[Row]:
        columns = [value, noise, "n_segments"]
        usable = ~np.isnan([rows.numbers(name) for name in columns]).any(axis=0)
        if not usable.all():
            notes.append(f"Left out {(~usable).sum()} block(s) with an empty cell.")
        visits = _visit_numbers(rows, subject, session)
        sums = np.bincount(visits, np.where(usable, rows.numbers(value), 0.0))
        sizes = np.bincount(visits, usable)
        means = sums / np.where(sizes > 0, sizes, np.nan)
        wide = spread_out(rows, means[visits], subject, session, order)
        wide, absent = complete_visits(wide, notes)
        rows = rows_of(rows.where(usable), subject, wide)
        kept = _Blocks(
            _visit_numbers(rows, subject, session), *map(rows.numbers, columns)
        )
        found = _estimate_components(kept, wide.values, is_coherence, notes)
        return [found | {"left_out": absent}]

    return per_group(table, by, value, compute)


class _Blocks(NamedTuple):
    """Each block's visit by its number, value, noise and segments."""

    visits: np.ndarray
    values: np.ndarray
    noise: np.ndarray
    counts: np.ndarray


def _visit_numbers(rows: Rows, subject: str, session: str) -> np.ndarray:
    numbers: dict[Any, int] = {}
    visits = zip(rows.labels(subject), rows.labels(session), strict=True)
    return np.array([numbers.setdefault(visit, len(numbers)) for visit in visits])


def _estimate_components(
    blocks: _Blocks, means: np.ndarray, is_coherence: bool, notes: list[str]
) -> Row:
    """Estimate the components from the blocks and their means per visit."""
    visits, values, counts = blocks.visits, blocks.values, blocks.counts
    sizes = np.bincount(visits)
    df = len(values) - means.size
    if not df:
        raise TooLittleError("Each visit has only one block. Cut it into two or more.")
    if counts.max() > 1.5 * counts.min():
        notes.append(
            f"Blocks hold {counts.min():g} to {counts.max():g} segments but weigh "
            "alike, so the short ones blur the estimates. Use blocks of one length."
        )
    deviations = values - (np.bincount(visits, values) / sizes)[visits]
    within = sum_squares(deviations, values) / df
    block_segments = 1 / np.mean(1 / counts)  # as noise goes with 1 / segments
    quadratic = 0.0
    if is_coherence:
        # The share of 1 / L² in 2C / L + 1 / L², at the cohort's mean C.
        quadratic = 1 / (1 + 2 * max(means.mean(), 0) * block_segments)
    noise = blocks.noise.mean()
    squares = mean_squares(means)
    estimates = {
        "between_subject": (squares.subjects - squares.error) / squares.k,
        "between_visit": squares.error - within * np.mean(1 / sizes),
        "within_visit": within - noise,
        # Noise cannot exceed all the scatter seen between blocks.
        "noise": min(noise, within),
        "visit_shift": (squares.levels - squares.error) / squares.n,
    }
    if not np.ptp(values):
        raise TooLittleError("Every value is the same. Try mean_debiased.")
    return {name: max(x, 0.0) for name, x in estimates.items()} | {
        "noise_quadratic": quadratic,
        "block_segments": block_segments,
        "n_segments": np.median(np.bincount(visits, counts)),
        "mean": means.mean(),
        "n_subjects": squares.n,
        "n_sessions": squares.k,
        "truncated": ", ".join(name for name in _SOURCES if estimates[name] < 0),
    }


@verbose
def predict_reliability(
    components: pd.DataFrame,
    *,
    n_segments: int | Sequence[int] | None,
    n_visits: int | Sequence[int] = 1,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Predict ICC, SEM and SRD for another number of segments or visits.

    Parameters
    ----------
    components : pandas.DataFrame
        The result of :func:`mne_emgcoh.variance_components`, or some of its rows.
    n_segments : int | list of int | None
        Segments (strides) per visit. None is the number observed.
    n_visits : int | list of int
        Visits averaged into one measurement.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    pandas.DataFrame
        For each row of ``components`` and each combination: the ``by`` columns,
        ``value``, ``n_segments``, ``n_visits``, ``icc``, ``grade``, ``sem``,
        ``srd``, their approximate 95 % intervals (``icc_low``, ``icc_high``,
        ``srd_low``, ``srd_high``), ``srd_percent`` and ``note``.

    Notes
    -----
    The prediction and its intervals are our own; :doc:`/reliability` checks them by
    simulation. For v visits of N segments, with r = ``block_segments`` / N and q =
    ``noise_quadratic``::

        SEM² = (between_visit + within_visit min(r, 1) + noise ((1 − q) r + q r²)) / v
        ICC  = between_subject / (between_subject + SEM² + visit_shift / v)

    The figures correspond to ICC(2,1), SEM and SRD of
    :func:`mne_emgcoh.reliability`, and are no more certain. Drift is taken
    to be independent from block to block, which is optimistic for a walk long
    enough to tire. :func:`mne_emgcoh.variance_components` has an example.
    """
    return _per_design(components, n_segments, n_visits, predictions)


def predictions(parts: Row, count: float, visits: int) -> list[Row]:
    """Predict from one row of components for one design."""
    between = parts["between_subject"]
    error = visit_error(parts, count) / visits
    icc = divide_or_nan(between, between + error + parts["visit_shift"] / visits)
    icc_low, icc_high = icc_interval(parts, count, visits)
    srd = SRD_FACTOR * np.sqrt(error)
    srd_low, srd_high = SRD_FACTOR * np.sqrt(error_interval(parts, count) / visits)
    row = {
        "icc": icc,
        "icc_low": min(icc_low, icc),
        "icc_high": max(icc_high, icc),
        "grade": grade(icc),
        "sem": np.sqrt(error),
        "srd": srd,
        "srd_low": srd_low,
        "srd_high": srd_high,
        "srd_percent": divide_or_nan(100 * srd, parts.get("mean", np.nan)),
    }
    return [row]


@verbose
def required_subjects(
    components: pd.DataFrame,
    change: float | Sequence[float],
    *,
    n_segments: int | Sequence[int] | None = None,
    n_visits: int | Sequence[int] = 1,
    power: float = 0.8,
    alpha: float = 0.05,
    design: str = "paired",
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Give the number of people needed to detect a change by a two-sided t test.

    Parameters
    ----------
    components : pandas.DataFrame
        The result of :func:`mne_emgcoh.variance_components`, or some of its rows.
    change : float | list of float
        The true mean change or group difference, in the outcome's unit.
    n_segments : int | list of int | None
        Segments (strides) per visit. None is the number observed.
    n_visits : int | list of int
        Visits averaged into one measurement.
    power, alpha : float
        The wanted chance of detection, and the test's level.
    design : str
        ``"paired"``: the same people before and after. ``"independent"``: two
        groups of equal size, each measured once.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    pandas.DataFrame
        The ``by`` columns, ``value``, ``n_segments``, ``n_visits``, ``design``,
        ``change``, ``sd`` (of the differences, or within a group), ``n_subjects``
        (per group), ``n_total``, the ``power`` reached and ``note``.

    Notes
    -----
    With n people in each of g groups (1 if paired, else 2), t has g (n − 1) degrees of
    freedom and the noncentrality (change / sd) √(n / g). ``sd`` is √2 SEM if paired,
    and else √(between_subject + SEM²). This is the usual power of a t test; the SEM is
    our own prediction, from :func:`mne_emgcoh.predict_reliability` (see
    :doc:`/reliability`).

    Power comes from the noncentral t. The paired design assumes that everyone
    changes by the same amount; if people respond differently, more are needed.
    """
    check_option("design", design, ["paired", "independent"])
    alpha = check_number("alpha", alpha, above=0, below=1)
    power = check_number("power", power, above=alpha, below=1)
    changes = [check_number("change", x) for x in as_list(change) or [change]]
    if not all(changes):
        raise InputError("No study can detect a change of 0. Give the size sought.")
    size = partial(
        sample_sizes, changes=changes, design=design, power=power, alpha=alpha
    )
    return _per_design(components, n_segments, n_visits, size)


def sample_sizes(
    parts: Row,
    count: float,
    visits: int,
    *,
    changes: list[float],
    design: str,
    power: float = 0.8,
    alpha: float = 0.05,
) -> list[Row]:
    """Give the people needed for each change, from one row of components."""
    error = visit_error(parts, count) / visits
    if design == "paired":
        n_groups, sd = 1, np.sqrt(2 * error)  # a difference holds both visits' error
    else:
        n_groups, sd = 2, np.sqrt(parts["between_subject"] + error)
    if not sd:
        raise TooLittleError("The components hold no error. Check the outcome.")
    return [
        {"design": design, "change": x, "sd": sd}
        | _sample_size(abs(x) / sd, n_groups, power, alpha)
        for x in changes
    ]


def _sample_size(effect: float, n_groups: int, power: float, alpha: float) -> Row:
    """Find the fewest people per group that reach the power."""

    def power_with(n: int) -> float:
        df, shift = n_groups * (n - 1), effect * np.sqrt(n / n_groups)
        # The noncentral t fails far out, where the power is 1 anyway.
        near, far = nctdtr(df, [-shift, shift], stdtrit(df, alpha / 2))
        return float(
            (1.0 if np.isnan(near) else near) + (0.0 if np.isnan(far) else far)
        )

    upper_bound = 2
    while power_with(upper_bound) < power:
        upper_bound *= 2
        if upper_bound > _MAX_SUBJECTS:
            raise TooLittleError(
                "That change needs millions of people. Check its unit."
            )
    n = bisect_left(range(upper_bound), power, lo=2, key=power_with)
    return {"n_subjects": n, "n_total": n_groups * n, "power": power_with(n)}


def _per_design(
    components: Any,
    n_segments: Any,
    n_visits: Any,
    answer: Callable[[Row, float, int], list[Row]],
) -> pd.DataFrame:
    """Answer for each row of components at each count of segments and visits."""
    if isinstance(components, pd.Series):
        components = pd.DataFrame([components.to_dict()])
    if not isinstance(components, pd.DataFrame) or {"value", *_NEEDED} - {*components}:
        raise InputError("components must be the table from variance_components().")
    check_columns(components, _NEEDED)
    segment_counts = [check_count("n_segments", n, 2) for n in as_list(n_segments)]
    visit_counts = [check_count("n_visits", n) for n in as_list(n_visits) or [n_visits]]

    records: list[Any] = components.to_dict("records")

    def compute(rows: Rows, notes: list[str]) -> list[Row]:
        results = []
        for parts in (records[i] for i in rows.positions):
            if any(pd.isna(parts[name]) for name in _NEEDED):
                raise TooLittleError(
                    "Its variance components are missing; see their note."
                )
            if parts["value"] in ("area", "peak", "mean"):
                notes.append(
                    f"The expected {parts['value']} itself changes with the segment "
                    "count, so this prediction is rough. Use mean_debiased."
                )
            for n, visits in product(
                segment_counts or [parts["n_segments"]], visit_counts
            ):
                head = {"value": parts["value"], "n_segments": n, "n_visits": visits}
                results += [head | row for row in answer(parts, n, visits)]
        return results

    by = [name for name in result_keys(components) if name != "n_segments"]
    return per_group(components, by, None, compute)
