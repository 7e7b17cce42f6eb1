"""The group-by-condition mixed analysis of variance, and its post-hoc tests."""

from collections.abc import Callable
from itertools import combinations, compress
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import fdtrc

from .._errors import InputError, check_option, listing
from .._logging import Verbose, verbose
from .._numerics import divide_or_nan
from ._corrections import bonferroni, with_holm
from ._repeated import (
    Wide,
    complete,
    joined,
    left_out,
    rows_of,
    segment_count,
    spread_out,
    sum_squares,
)
from ._t_tests import TRANSFORMS, t_test, transformed
from ._tidy import (
    Columns,
    Row,
    Rows,
    TooLittleError,
    as_list,
    check_columns,
    checked,
    levels,
    per_group,
)


@verbose
def mixed_anova(
    table: pd.DataFrame,
    value: str,
    *,
    within: str = "condition",
    between: str = "group",
    subject: str = "subject",
    by: Columns = None,
    transform: str | None = None,
    ss_type: int = 2,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Test the effects of group, condition and their interaction.

    Parameters
    ----------
    table : pandas.DataFrame
        One row per subject and condition within each group of ``by``. Subjects
        who lack a condition or a group are left out, with a warning.
    value : str
        The outcome column.
    within, between, subject : str
        The columns of the repeated factor, the subjects' group and the person.
    by : str | list of str | None
        Columns whose combinations are analysed separately.
    transform : None | str
        ``"log"`` (natural) or ``"fisher"`` (atanh √C), applied to the values.
    ss_type : int
        With unequal groups, the main effect of ``within`` weighs every subject
        alike (2, as pingouin) or every group alike (3). Nothing else differs.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    pandas.DataFrame
        Three rows per group of ``by``: the ``by`` columns, ``value``, ``effect``
        (the name of ``between``, of ``within``, or ``"interaction"``), ``ss``,
        ``df1``, ``df2``, ``F``, ``p``, ``epsilon`` and ``p_gg``
        (Greenhouse-Geisser; report this one with three or more conditions),
        ``partial_eta_squared``, ``transform``, ``n_subjects``, ``left_out`` and
        ``note``.

        ``p_value`` repeats ``p_gg``, which equals ``p`` for the effect of group and
        with two conditions. ``p_corrected`` is that after Holm's correction over all
        rows of the returned table; rows with NaN do not count.

    Notes
    -----
    F = (SS / df1) / (SS_error / df2) and partial η² = SS / (SS + SS_error), where SS is
    a sum of squares. The error of the group effect is the scatter of the subjects'
    means within groups; that of the other two effects is the scatter within subjects.
    ``p_gg`` multiplies both degrees of freedom by ε = trace(S)² / ((k − 1) trace(S²)),
    where S is the covariance of the k conditions after each subject's mean is removed.
    The references use this design for coherence.

    Epsilon comes from the covariance pooled within groups, so that a true
    interaction is not taken for a lack of sphericity.

    References
    ----------
    - Zipser-Mohammadzada et al. (2022). Front Hum Neurosci.
      doi:10.3389/fnhum.2022.927704
    - dos Santos et al. (2020). Sci Rep. doi:10.1038/s41598-020-72839-1

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({
    ...     "subject": np.repeat(range(6), 2), "condition": ["normal", "target"] * 6,
    ...     "group": ["control"] * 6 + ["patient"] * 6,
    ...     "y": [1, 4, 2, 6, 3, 5, 1, 2, 2, 2, 3, 2]})
    >>> ec.mixed_anova(table, "y")[["effect", "F", "p"]].round(3)
            effect     F      p
    0        group   6.75  0.060
    1    condition  13.50  0.021
    2  interaction  13.50  0.021
    """
    check_option("ss_type", ss_type, [2, 3])

    def analyse(
        wide: Wide, groups: list[Any], codes: Any, notes: list[str]
    ) -> list[Row]:
        effects = _effects(wide.values, codes, ss_type)
        if any(np.isnan(row["F"]) for row in effects):
            notes.append("The values leave no error variance, so F is undefined.")
        names = between, within, "interaction"
        return [{"effect": n} | row for n, row in zip(names, effects, strict=True)]

    result = _mixed(table, value, (subject, within, between), by, transform, analyse)
    return with_holm(result, "p_gg")


def _effects(values: np.ndarray, codes: np.ndarray, ss_type: int) -> list[Row]:
    """Test between, within and interaction, in that order.

    ``values`` has shape (subjects, conditions), and ``codes`` numbers their groups.
    """
    n, k = values.shape
    sizes = np.bincount(codes)
    n_groups = len(sizes)
    cell_means = np.array([values[codes == g].mean(axis=0) for g in range(n_groups)])
    residuals = values - cell_means[codes]
    group_offsets = cell_means[codes] - values.mean(axis=0)

    def centred(x: np.ndarray) -> np.ndarray:
        """Remove the mean over conditions, which leaves what varies within people."""
        return x - x.mean(axis=-1, keepdims=True)

    ss_between = k * sum_squares(group_offsets.mean(axis=1), values)
    if ss_type == 2:
        ss_within = n * sum_squares(centred(values.mean(axis=0)), values)
    else:
        unweighted = centred(cell_means.mean(axis=0))
        ss_within = n_groups * stats.hmean(sizes) * sum_squares(unweighted, values)
    ss_interaction = sum_squares(centred(group_offsets), values)
    ss_subjects = k * sum_squares(residuals.mean(axis=1), values)
    ss_error = sum_squares(centred(residuals), values)
    epsilon = np.nan
    if ss_error:
        scatter = centred(residuals).T @ centred(residuals)  # its trace is ss_error
        epsilon = divide_or_nan(ss_error**2, (k - 1) * np.square(scatter).sum())
    df_error = (n - n_groups) * (k - 1)
    return [
        _f_test(ss_between, n_groups - 1, ss_subjects, n - n_groups, epsilon=1),
        _f_test(ss_within, k - 1, ss_error, df_error, epsilon),
        _f_test(ss_interaction, (n_groups - 1) * (k - 1), ss_error, df_error, epsilon),
    ]


def _f_test(ss: float, df1: int, error: float, df2: int, epsilon: float) -> Row:
    """Give one line of the table."""
    f = divide_or_nan(ss / df1, error / df2)
    return {
        "ss": ss,
        "df1": df1,
        "df2": df2,
        "F": f,
        "p": fdtrc(df1, df2, f),
        "epsilon": epsilon,
        "p_gg": fdtrc(df1 * epsilon, df2 * epsilon, f),
        "partial_eta_squared": divide_or_nan(ss, ss + error),
    }


@verbose
def posthoc_tests(
    table: pd.DataFrame,
    value: str,
    *,
    within: str = "condition",
    between: str = "group",
    subject: str = "subject",
    by: Columns = None,
    transform: str | None = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Follow a mixed ANOVA with pairwise t tests on the same subjects.

    A difference is later minus earlier: ``level_b`` minus ``level_a``. Levels are in
    the order of their categories or numbers, or else as they first appear.

    Parameters
    ----------
    table : pandas.DataFrame
        As for :func:`mne_emgcoh.mixed_anova`.
    value : str
        The outcome column.
    within, between, subject : str
        The columns of the repeated factor, the subjects' group and the person.
    by : str | list of str | None
        Columns whose combinations are analysed separately.
    transform : None | str
        ``"log"`` (natural) or ``"fisher"`` (atanh √C), applied to the values.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    pandas.DataFrame
        The ``by`` columns, ``value``, ``effect`` (the ANOVA line followed up),
        ``factor`` (the column compared), ``at_level`` (the other factor's level;
        empty for a main effect), ``level_a``, ``level_b``, ``n_a``, ``n_b``,
        ``mean_a``, ``mean_b``, ``difference`` (b minus a) with its unadjusted
        95 % interval ``difference_low`` and ``difference_high``, ``cohen_d``,
        ``t``, ``df``, ``p``, ``p_bonferroni``, ``transform``, ``n_subjects``,
        ``left_out`` and ``note``.

        ``p_value`` repeats ``p``, that of the t test. ``p_corrected`` repeats
        ``p_bonferroni``, whose family is the rows of one ``effect`` within one group of
        ``by``.

    Notes
    -----
    The t statistics are those of :func:`mne_emgcoh.compare_conditions` and
    :func:`mne_emgcoh.compare_groups`. With m tests in a family, ``p_bonferroni`` =
    min(m p, 1).

    Conditions are compared by the paired t and groups by Welch's t. Each effect
    is one Bonferroni family; the interaction's holds the groups at each condition
    and the conditions in each group. Cohen's d divides by the pooled SD of the
    two levels, also when they are paired.

    References
    ----------
    - dos Santos et al. (2020). Sci Rep. doi:10.1038/s41598-020-72839-1

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({
    ...     "subject": np.repeat(range(6), 2), "condition": ["normal", "target"] * 6,
    ...     "group": ["control"] * 6 + ["patient"] * 6,
    ...     "y": [1, 4, 2, 6, 3, 5, 1, 2, 2, 3, 3, 1]})
    >>> ec.posthoc_tests(table, "y")[["at_level", "difference"]].tail(2)
      at_level  difference
    4  control         3.0
    5  patient         0.0
    """

    def analyse(
        wide: Wide, groups: list[Any], codes: Any, notes: list[str]
    ) -> list[Row]:
        def tests(factor: str, at: object, samples: dict) -> list[Row]:
            return [
                {"factor": factor, "at_level": at}
                | t_test((a, b), samples[a], samples[b], notes, paired=factor == within)
                for a, b in combinations(samples, 2)
            ]

        def by_group(column: np.ndarray) -> dict:
            return {group: column[codes == i] for i, group in enumerate(groups)}

        def by_condition(values: np.ndarray) -> dict:
            return dict(zip(wide.levels, values.T, strict=True))

        simple_effects = []
        for level, column in by_condition(wide.values).items():
            simple_effects += tests(between, level, by_group(column))
        for group, values in by_group(wide.values).items():
            simple_effects += tests(within, group, by_condition(values))
        families = [
            (between, tests(between, "", by_group(wide.values.mean(axis=1)))),
            (within, tests(within, "", by_condition(wide.values))),
            ("interaction", simple_effects),
        ]
        return [
            {"effect": effect} | row
            for effect, family in families
            for row in bonferroni(family, "p")
        ]

    return _mixed(table, value, (subject, within, between), by, transform, analyse)


def _mixed(
    table: pd.DataFrame,
    value: str,
    design: tuple[str, str, str],
    by: Columns,
    transform: str | None,
    analyse: Callable[[Wide, list[Any], np.ndarray, list[str]], list[Row]],
) -> pd.DataFrame:
    """Run an analysis on each group's complete subjects.

    It gets their values, the groups that they are in, and each one's place among those.
    """
    check_option("transform", transform, TRANSFORMS)
    subject, within, between = design
    by = as_list(by)
    check_columns(table, [value, *design, *by])
    _refuse_two_groups(table, subject, between, by)
    table = checked(table, value, [subject, within], by)
    conditions, order = levels(table[within]), levels(table[between])

    def compute(rows: Rows, notes: list[str]) -> list[Row]:
        values = transformed(rows, value, transform)
        everyone = spread_out(rows, values, subject, within, conditions)
        members = zip(rows.labels(subject), rows.labels(between), strict=True)
        label = {name: group for name, group in members if group is not None}
        known = np.array([name in label for name in everyone.subjects])
        left_out(compress(everyone.subjects, ~known), between, notes)
        wide, _ = complete(everyone.of_subjects(known), notes)
        own = [label[name] for name in wide.subjects]
        groups = [group for group in order if group in own]
        if not 2 <= len(groups) < len(own):
            raise TooLittleError(
                f"A mixed design needs two levels of {between!r} and more subjects "
                f"than levels, but has {len(own)} in {listing(groups)}. For one group "
                "use compare_conditions."
            )
        segment_count(rows_of(rows, subject, wide), notes)
        common = {
            "transform": transform or "none",
            "n_subjects": len(own),
            "left_out": joined(everyone.absent_from(wide)),
        }
        codes = np.array([groups.index(group) for group in own])
        return [row | common for row in analyse(wide, groups, codes, notes)]

    return per_group(table, by, value, compute)


def _refuse_two_groups(
    table: pd.DataFrame, subject: str, between: str, by: list[str]
) -> None:
    """Refuse a subject who appears in more than one group."""
    members = table[[*by, subject, between]].dropna(subset=between).drop_duplicates()
    twice = members.loc[members.duplicated([*by, subject]), subject].drop_duplicates()
    if len(twice):
        raise InputError(
            f"Subject {listing(twice)} has more than one {between!r}. Give each "
            "person one group, and a name of their own."
        )
