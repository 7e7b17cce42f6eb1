"""Test-retest reliability and agreement of an outcome."""

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from .._errors import InputError, check_option, listing
from .._logging import Verbose, verbose
from ._corrections import with_holm
from ._icc import FORMS, grade, icc
from ._repeated import (
    SRD_FACTOR,
    MeanSquares,
    complete,
    complete_visits,
    joined,
    mean_squares,
    rows_of,
    segment_count,
    spread_out,
)
from ._tidy import (
    Columns,
    Row,
    Rows,
    as_list,
    check_columns,
    checked,
    controls_in,
    levels,
    per_group,
)

SPLIT_HALF_NOTE = (
    "These are split-half figures from a single visit (Spearman-Brown). They leave "
    "out electrode placement and day-to-day change, so between visits expect a lower "
    "ICC and a larger SRD."
)


@verbose
def reliability(
    table: pd.DataFrame,
    value: str,
    *,
    subject: str = "subject",
    session: str = "session",
    by: Columns = None,
    form: str = "ICC(2,1)",
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Measure how well an outcome repeats from visit to visit.

    Parameters
    ----------
    table : pandas.DataFrame
        One row per subject and session within each group of ``by``. With a
        single visit, one row per subject and ``half`` (or ``block``).
    value : str
        The outcome column, such as ``"area"``.
    subject, session : str
        The columns that name the person and the visit.
    by : str | list of str | None
        Columns whose combinations are analysed separately.
    form : str
        ``"ICC(1,1)"``, ``"ICC(2,1)"``, ``"ICC(3,1)"``, ``"ICC(1,k)"``,
        ``"ICC(2,k)"`` or ``"ICC(3,k)"``; or ``"all"`` for a row of each.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    pandas.DataFrame
        The ``by`` columns, ``value`` (the outcome's name), ``basis``
        (``"test-retest"`` or ``"split-half"``), ``form``, ``icc`` (at most 1,
        and may be negative), ``icc_low`` and ``icc_high`` (95 %), ``grade``,
        ``sem``, ``srd``, ``srd_percent``, ``mean``, ``session_p`` (the F test of
        a shift common to all subjects), ``n_subjects``, ``n_sessions``,
        ``n_segments`` (the median), ``sessions``, ``left_out``, ``error_df`` (the
        degrees of freedom of the SEM), ``envelope_control`` (if the table has it) and
        ``note``.
        A group that cannot be computed keeps a row of NaN and says why in
        ``note``; if none can, the error is raised.

        ``p_value`` repeats ``session_p``: it tests the shift between sessions (or
        parts), not the ICC. ``p_corrected`` is that after Holm's correction over all
        groups of ``by``, each counted once however many forms it has; rows with NaN do
        not count.

    Notes
    -----
    The intraclass correlation (ICC) comes from a two-way analysis of variance of n
    subjects and k sessions. With the mean squares of subjects (MSS), sessions (MST) and
    error (MSE)::

        ICC(2,1) = (MSS − MSE) / (MSS + (k − 1) MSE + k (MST − MSE) / n)

    SEM is the standard error of measurement, and SRD the smallest real difference.

    As in van Asseldonk et al. (2014), SEM is the root of the error mean square
    and SRD is 1.96 √2 SEM. Both describe one visit whatever the form, and leave
    out a shift common to all subjects.

    A subject who misses a visit is left out, and so is a visit that fewer than
    half of the returning subjects attended. Both are warned about.

    Split-half figures are stepped up to the whole visit, so their form is
    ``ICC(.,k)`` over the k parts and their SEM is that of the parts' mean.

    References
    ----------
    - Shrout and Fleiss (1979). Intraclass correlations: uses in assessing rater
      reliability. Psychol Bull 86, 420-428. doi:10.1037/0033-2909.86.2.420
    - van Asseldonk et al. (2014). PLoS ONE. doi:10.1371/journal.pone.0088428

    Examples
    --------
    The ratings of Shrout and Fleiss (1979):

    >>> import pandas as pd
    >>> ratings = [9, 2, 5, 8, 6, 1, 3, 2, 8, 4, 6, 8,
    ...            7, 1, 2, 6, 10, 5, 6, 9, 6, 2, 4, 7]
    >>> table = pd.DataFrame({"subject": np.repeat(range(6), 4),
    ...                       "session": [1, 2, 3, 4] * 6, "score": ratings})
    >>> ec.reliability(table, "score")[["icc", "grade", "sem", "srd"]].round(2)
        icc grade   sem  srd
    0  0.29  poor  1.01  2.8
    """
    check_option("form", form, [*FORMS, "all"])
    by = as_list(by)
    check_columns(table, [value, subject, *by])
    level = _compared_column(table, subject, session, by)
    split_half = level != session
    table = checked(table, value, [subject, level], by)
    order = levels(table[level])
    if level == "half" and len(order) > 2:
        raise InputError(f"'half' holds {listing(order)}. Keep the two halves only.")
    forms = list(FORMS) if form == "all" else [form]
    if split_half:
        # The parts together make up the visit, so only the forms of a mean apply.
        forms = list(dict.fromkeys(f"{name[:6]}k)" for name in forms))

    def compute(rows: Rows, notes: list[str]) -> list[Row]:
        wide = spread_out(rows, rows.numbers(value), subject, level, order)
        if split_half:
            notes.append(SPLIT_HALF_NOTE)
            wide, absent = complete(wide, notes)
        else:
            wide, absent = complete_visits(wide, notes)
        squares = mean_squares(wide.values)
        n_parts = squares.k if split_half else 1
        common = _agreement(wide.values, squares, n_parts, notes) | {
            "n_subjects": squares.n,
            "n_sessions": squares.k // n_parts,
            "n_segments": n_parts * segment_count(rows_of(rows, subject, wide), notes),
            "sessions": "" if split_half else joined(wide.levels),
            "left_out": absent,
            "error_df": (squares.n - 1) * (squares.k - 1),
        }
        if "envelope_control" in rows and "envelope_control" not in by:
            # Kept so that individual_change can tell what the SRD holds for.
            used = sorted(controls_in(rows_of(rows, subject, wide)))
            common["envelope_control"] = joined(used) or "none"
        basis = {"basis": "split-half" if split_half else "test-retest"}
        return [basis | _correlation(squares, name) | common for name in forms]

    return with_holm(per_group(table, by, value, compute), "session_p", one_test_per=by)


def _compared_column(
    table: pd.DataFrame, subject: str, session: str, by: list[str]
) -> str:
    """Choose the visits or, when nobody has two, the parts of the one visit."""
    part_columns = [c for c in ("half", "block") if c in table and c not in by]
    if session in table or session != "session" or not part_columns:
        check_columns(table, [subject, session])
        visits = table[list(dict.fromkeys([*by, subject, session]))].drop_duplicates()
        if visits.duplicated([*by, subject]).any():
            return session
    if not part_columns or part_columns[0] == session:
        raise InputError(
            f"No subject has more than one {session!r}, so there is no test-retest "
            "reliability. For split-half figures, give each visit's two halves as "
            "rows with a 'half' column; run_study supplies them."
        )
    return part_columns[0]


def _correlation(squares: MeanSquares, form: str) -> Row:
    """Give the columns that depend on the form."""
    estimate, low, high = icc(squares, form)
    return {
        "form": form,
        "icc": estimate,
        "icc_low": low,
        "icc_high": high,
        "grade": grade(estimate),
    }


def _agreement(
    values: np.ndarray, squares: MeanSquares, n_parts: int, notes: list[str]
) -> Row:
    """Give the measurement error in the outcome's own unit."""
    _note_ties(values, notes)
    sem, mean = np.sqrt(squares.error / n_parts), values.mean()
    df = squares.k - 1
    shift_p = np.nan
    if squares.error:
        shift_p = fdtrc(df, df * (squares.n - 1), squares.levels / squares.error)
    return {
        "sem": sem,
        "srd": SRD_FACTOR * sem,
        "srd_percent": 100 * SRD_FACTOR * sem / mean if mean > 0 else np.nan,
        "mean": mean,
        "session_p": shift_p,
    }


def _note_ties(values: np.ndarray, notes: list[str]) -> None:
    """Note a floor, such as an area of zero, that makes agreement look good."""
    distinct, counts = np.unique(values, return_counts=True)
    tied = distinct[counts.argmax()]
    if len(distinct) == 1:
        notes.append(
            f"Every value is {tied:g}, so the ICC is undefined and the SRD of 0 means "
            "nothing. Try an outcome with no floor, such as mean_debiased."
        )
    elif counts.max() > values.size / 2:
        notes.append(
            f"Most values are exactly {tied:g}, so the interval and the SRD, which "
            "assume normal errors, are not to be trusted. Try mean_debiased."
        )
