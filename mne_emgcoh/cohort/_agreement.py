"""Agreement between two visits: in a cohort, and for one person."""

from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import stdtr, stdtrit

from .._envelope_controls import CONTROLS, TWO_CONTROLS
from .._errors import InputError, check_number
from .._logging import Verbose, verbose, warn
from .._numerics import divide_or_nan
from ._corrections import with_holm
from ._reliability import SPLIT_HALF_NOTE
from ._repeated import left_out, rows_of, segment_count, spread_out
from ._t_tests import difference_variance
from ._tidy import (
    MEASUREMENT,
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


@verbose
def bland_altman(
    table: pd.DataFrame,
    value: str,
    *,
    subject: str = "subject",
    session: str = "session",
    by: Columns = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Give the bias and 95 % limits of agreement of each pair of sessions.

    A difference is later minus earlier: ``session_b`` minus ``session_a``. Sessions are
    in the order of their categories or numbers, or else as they first appear.

    Parameters
    ----------
    table : pandas.DataFrame
        One row per subject and session within each group of ``by``.
    value : str
        The outcome column.
    subject, session : str
        The columns that name the person and the visit.
    by : str | list of str | None
        Columns whose combinations are analysed separately.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    pandas.DataFrame
        The ``by`` columns, ``value``, ``session_a``, ``session_b``,
        ``n_subjects``, ``mean``, ``sd`` (of the differences), ``bias`` (b minus
        a), the limits ``lower`` and ``upper`` (bias ∓ 1.96 sd), the 95 % interval
        of each (``bias_low``, ``bias_high``, ``lower_low`` ... ``upper_high``),
        ``bias_p``, ``left_out`` and ``note``. Each pair uses everyone who has
        both sessions.

        ``p_value`` repeats ``bias_p``, the paired t test of the bias. ``p_corrected``
        is that after Holm's correction over all rows of the returned table; rows with
        NaN do not count.

    Notes
    -----
    This is the method of Bland and Altman. With each subject's difference d = b − a,
    the bias is mean(d) and the limits of agreement are mean(d) ± 1.96 SD(d).

    The limits' intervals are exact for normal differences (noncentral t), and so
    wider on the outer side than the common approximation by √(3/n) sd.

    References
    ----------
    - Bland and Altman (1999). Measuring agreement in method comparison studies.
      Stat Methods Med Res 8, 135-160.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"subject": list("abcabc"), "session": [1] * 3 + [2] * 3,
    ...                       "area": [1.0, 2.0, 3.0, 1.1, 2.3, 3.2]})
    >>> ec.bland_altman(table, "area")[["bias", "lower", "upper"]].round(3)
       bias  lower  upper
    0   0.2  0.004  0.396
    """
    by = as_list(by)
    table = checked(table, value, [subject, session], by)
    order = levels(table[session])

    def compute(rows: Rows, notes: list[str]) -> list[Row]:
        wide = spread_out(rows, rows.numbers(value), subject, session, order)
        results: list[Row] = []
        for a, b in combinations(wide.levels, 2):
            pair = wide.at_levels([a, b]).without_gaps()
            absent = wide.absent_from(pair)
            segment_count(rows_of(rows, subject, pair), notes)
            row = {"session_a": a, "session_b": b, "n_subjects": len(pair.subjects)}
            if len(pair.subjects) < 2:
                notes.append(f"Fewer than 2 subjects have both {a!r} and {b!r}.")
            else:
                row |= _limits(*pair.values.T)
            row["left_out"] = left_out(absent, f"{session} {a!r} or {b!r}", notes)
            results.append(row)
        if not any(row["n_subjects"] > 1 for row in results):
            raise TooLittleError(
                f"Fewer than 2 subjects share two levels of {session!r}. Add visits, "
                "or label them alike for everyone."
            )
        return results

    return with_holm(per_group(table, by, value, compute), "bias_p")


@cache
def _reach_of_limits(n: int) -> np.ndarray:
    """Give the standard errors from the bias to the ends of a limit's interval."""
    return stats.nct.ppf([0.025, 0.975], n - 1, 1.96 * np.sqrt(n))


def _limits(a: np.ndarray, b: np.ndarray) -> Row:
    """Give the bias and limits of paired values, each with its interval."""
    n = len(a)
    bias = np.mean(b - a)
    sd = np.sqrt(difference_variance(a, b))
    error = sd / np.sqrt(n)
    margin = error * stdtrit(n - 1, 0.975)
    near, far = error * _reach_of_limits(n)
    return {
        "mean": np.mean([a, b]),
        "sd": sd,
        "bias": bias,
        "bias_low": bias - margin,
        "bias_high": bias + margin,
        "bias_p": 2 * stdtr(n - 1, -abs(divide_or_nan(bias, error))),
        "lower": bias - 1.96 * sd,
        "lower_low": bias - far,
        "lower_high": bias - near,
        "upper": bias + 1.96 * sd,
        "upper_low": bias + near,
        "upper_high": bias + far,
    }


@verbose
def individual_change(
    before: Any,
    after: Any,
    srd: float | pd.Series | pd.DataFrame,
    *,
    value: str | None = None,
    by: Columns = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Tell whether one person's change exceeds the smallest real difference.

    The change is later minus earlier: ``after`` minus ``before``.

    Parameters
    ----------
    before, after : float | array-like | pandas.DataFrame
        The outcome at two visits: numbers, or two summary tables.
    srd : float | pandas.Series | pandas.DataFrame
        A number, or a row or table of :func:`mne_emgcoh.reliability`. A table of
        several rows needs summary tables, whose rows each get their own SRD.
    value : str | None
        The outcome column of the summary tables. None takes it from ``srd``.
    by : str | list of str | None
        The columns that pair the rows of two summary tables, beside the ``by``
        columns of ``srd``. None uses those of subject, condition, protocol, side,
        window, seed, target and band that both have.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    pandas.DataFrame
        The pairing columns, ``before``, ``after``, ``change`` (after minus
        before), ``srd``, ``exceeds_srd`` (whether the change is larger than
        ``threshold``; missing where it cannot be told), ``verdict`` (``"increase"``,
        ``"decrease"``, ``"within error"`` or ``"unknown"``) and ``threshold``.

    Notes
    -----
    The smallest real difference is SRD = 1.96 √2 SEM, where SEM is the standard error
    of measurement. But the SEM is itself an estimate, so a change counts as real only
    if its size is above::

        threshold = t √2 SEM

    Here t is Student's 97.5 % quantile for the SEM's degrees of freedom, (subjects − 1)
    (sessions − 1). One unchanged person in twenty exceeds it by chance. A plain number
    has no degrees of freedom, so it is the threshold itself.

    The SRD leaves out a shift between visits that is common to all subjects. If the
    reliability study found one (``session_p`` at most 0.05), a warning says so.

    References
    ----------
    - van Asseldonk et al. (2014). PLoS ONE. doi:10.1371/journal.pone.0088428

    Examples
    --------
    >>> ec.individual_change(0.8, 1.5, 0.5)
       before  after  change  srd  exceeds_srd   verdict  threshold
    0     0.8    1.5     0.7  0.5         True  increase        0.5
    """
    limits = _srd_table(srd)
    if isinstance(before, pd.DataFrame) or isinstance(after, pd.DataFrame):
        pairs = _pair_tables(before, after, limits, _outcome(limits, value), by)
    else:
        if value is not None:
            _outcome(limits, value)  # refuses the SRD of another outcome
        pairs = _pair_numbers(before, after, limits)
    if "basis" in limits and (limits["basis"] == "split-half").any():
        warn(SPLIT_HALF_NOTE)
    change, limit = pairs["after"] - pairs["before"], pairs.pop("srd")
    threshold = limit * _allowance(pairs.pop("_error_df"))
    _warn_of_shift(pairs.pop("_shift_p"))
    known = change.notna() & (limit > 0)
    if not known.all():
        warn(
            f"{(~known).sum()} of {len(known)} changes cannot be judged: they lack a "
            "value before or after, or an SRD above 0."
        )
    exceeds = change.abs() > threshold
    verdict = np.select(
        [~known, ~exceeds, change > 0],
        ["unknown", "within error", "increase"],
        "decrease",
    )
    return pairs.assign(
        change=change,
        srd=limit,
        exceeds_srd=exceeds.astype("boolean").where(known),
        verdict=verdict,
        threshold=threshold,
    )


def _allowance(error_df: pd.Series) -> Any:
    """Give the factor that widens an SRD for being estimated; 1 if that is unknown."""
    return np.where(error_df >= 1, stats.t.ppf(0.975, error_df) / 1.96, 1.0)


def _warn_of_shift(shift_p: pd.Series) -> None:
    if (shifted := shift_p <= 0.05).any():
        warn(
            f"For {shifted.sum()} of {len(shifted)} changes, the reliability study "
            f"found a systematic shift between visits (p = {shift_p.min():.2g} at the "
            "lowest). The SRD leaves it out, so an unchanged person may seem to have "
            "changed. Compare the change with the bias from bland_altman."
        )


def _about_error(limits: pd.DataFrame) -> dict[str, pd.Series]:
    """Give each SRD's degrees of freedom and the p of a shift; NaN if not known."""

    def column(name: str) -> pd.Series:
        return numeric(limits.get(name, pd.Series(np.nan, limits.index)))

    # A split-half table counts one session, and has at least two parts.
    parts = column("n_sessions").clip(lower=2)
    error_df = column("error_df").fillna((column("n_subjects") - 1) * (parts - 1))
    shift_p = column("session_p")
    if "basis" in limits:  # a shift between halves is none between visits
        shift_p = shift_p.mask(limits["basis"].isin(["split-half"]))
    return {"_error_df": error_df, "_shift_p": shift_p}


def _srd_table(srd: Any) -> pd.DataFrame:
    """Give any form of SRD as a table with one row per measurement."""
    if isinstance(srd, pd.Series):
        is_row = "srd" in srd.index  # of a reliability table; otherwise its column
        srd = pd.DataFrame([srd.to_dict()] if is_row else {"srd": srd})
    if not isinstance(srd, pd.DataFrame):
        return pd.DataFrame({"srd": [check_number("srd", srd, above=0)]})
    check_columns(srd, ["srd"])
    # The forms of one measurement share their SRD.
    same = [*result_keys(srd), "srd"]
    if "value" in srd:
        same.append("value")
    return srd.assign(srd=numeric(srd["srd"])).drop_duplicates(same)


def _outcome(limits: pd.DataFrame, value: str | None) -> str:
    """Name the outcome, which must be one that the SRD was measured for."""
    known = levels(limits["value"]) if "value" in limits else []
    if value is None and len(known) != 1:
        raise InputError("Name the outcome column to compare with value=.")
    if value is not None and known and value not in known:
        raise InputError(f"The SRD holds for {known[0]!r}, not {value!r}. Use its own.")
    return known[0] if value is None else value


def _pair_numbers(before: Any, after: Any, limits: pd.DataFrame) -> pd.DataFrame:
    """Set plain values side by side, under a single SRD."""
    if len(limits) > 1:
        raise InputError(
            f"srd has {len(limits)} rows. Select the one for this measurement, or "
            "pass summary tables as before and after."
        )
    a, b = _as_series(before, "before"), _as_series(after, "after")
    if a.empty or not a.index.equals(b.index):
        raise InputError(
            f"before ({len(a)} values) and after ({len(b)}) must pair up, with one "
            "length and index. Align them, or pass the summary tables."
        )
    about = {"srd": limits["srd"]} | _about_error(limits)
    single = {name: column.iloc[0] for name, column in about.items()}
    return pd.DataFrame({"before": a, "after": b} | single)


def _as_series(values: Any, name: str) -> pd.Series:
    """Give one number or several as floats; a Series keeps its index."""
    if not isinstance(values, pd.Series):
        values = pd.Series(as_list(values))
    return numeric(values.rename(name))


def _pair_tables(
    before: Any, after: Any, limits: pd.DataFrame, value: str, by: Columns
) -> pd.DataFrame:
    """Match the rows of two summaries with each other and with their SRD."""
    check_columns(before, [value])
    check_columns(after, [value])
    if "value" in limits:
        limits = limits[limits["value"] == value]
    shared = [c for c in before if c in after]
    keys = [c for c in result_keys(limits) if c in shared]
    ambiguous = limits.duplicated(keys).any() if keys else len(limits) > 1
    if ambiguous:
        raise InputError(
            "srd has several rows for one measurement that the summaries' columns "
            "do not tell apart. Select the rows that apply."
        )
    if by is None:
        by = [c for c in ("subject", *MEASUREMENT) if c in shared]
    names = list(dict.fromkeys([*as_list(by), *keys]))
    a, b = (checked(table, value, [], names) for table in (before, after))
    pairs = _merge(
        _for_merge(a, names, value, "before"),
        _for_merge(b, names, value, "after"),
        names,
        "outer",
    )
    errors = _for_merge(limits, keys, "srd", "srd").assign(**_about_error(limits))
    pairs = _merge(pairs, errors, keys, "left")
    controls = pairs[["_control_before", "_control_after", "_control_srd"]]
    gentle, strict = (controls.isin([name]).any(axis=1) for name in CONTROLS)
    if (gentle & strict).any():
        warn(f"Before, after and the SRD {TWO_CONTROLS}")
    counts = pairs[["_n_before", "_n_after", "_n_srd"]]
    if (counts.nunique(axis=1) > 1).any():
        warn(
            "Before, after and the SRD do not all have the same n_segments, which by "
            "itself shifts mean, area and peak and alters the SRD. Use equal counts."
        )
    return pairs[[*names, "before", "after", "srd", "_error_df", "_shift_p"]]


def _for_merge(
    table: pd.DataFrame, keys: list[str], value: str, name: str
) -> pd.DataFrame:
    """Keep a table's labels, value, segment count and control, ready for merging."""
    columns = {name: table[value], f"_n_{name}": table.get("n_segments", np.nan)}
    columns[f"_control_{name}"] = table.get("envelope_control", "")
    return table[keys].astype(object).assign(**columns)


def _merge(a: pd.DataFrame, b: pd.DataFrame, keys: list[str], how: Any) -> pd.DataFrame:
    """Join on the keys; without any, ``b`` has one row for all."""
    return a.merge(b, on=keys, how=how) if keys else a.merge(b, how="cross")
