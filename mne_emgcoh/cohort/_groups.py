"""Paired, two-sample and rank tests, and correlation with covariates."""

from functools import lru_cache
from itertools import combinations, permutations

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtri, stdtr

from .._errors import InputError, check_option
from .._logging import Verbose, verbose
from ._corrections import bonferroni
from ._repeated import joined, left_out, rows_of, segment_count, spread_out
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
    numeric,
    per_group,
)

# The exact p of a correlation lists all n! orderings: 40,320 for 8, 362,880 for 9.
_MAX_SUBJECTS_EXACT = 8


@verbose
def compare_conditions(
    table: pd.DataFrame,
    value: str,
    *,
    within: Columns = "condition",
    subject: str = "subject",
    by: Columns = None,
    transform: str | None = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Compare each pair of conditions within subjects: paired t and Wilcoxon.

    A difference is later minus earlier: ``level_b`` minus ``level_a``. Levels are in
    the order of their categories or numbers, or else as they first appear.

    Parameters
    ----------
    table : pandas.DataFrame
        One row per subject and level within each group of ``by``.
    value : str
        The outcome column.
    within : str | list of str
        The column whose levels are compared. The labels of several are joined
        by a hyphen, so ``["seed", "target"]`` compares muscle pairs.
    subject : str
        The column that names the person.
    by : str | list of str | None
        Columns whose combinations are analysed separately.
    transform : None | str
        ``"log"`` (natural) or ``"fisher"`` (atanh √C). Means and differences
        are then on that scale.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    pandas.DataFrame
        The ``by`` columns, ``value``, ``level_a``, ``level_b``, ``n_a`` and
        ``n_b`` (both the subjects who have both levels), ``mean_a``, ``mean_b``,
        ``difference`` (b minus a), ``difference_low`` and ``difference_high``
        (95 %), ``cohen_d`` (by the levels' pooled SD), ``t``, ``df``, ``p``,
        ``wilcoxon`` (the smaller rank sum; zero differences are dropped),
        ``p_wilcoxon``, ``transform``, ``left_out``, each p times the number of
        pairs (``p_bonferroni``, ``p_wilcoxon_bonferroni``) and ``note``.

        ``p_value`` repeats ``p``, that of the paired t test. ``p_corrected`` repeats
        ``p_bonferroni``, whose family is the pairs of levels within one group of
        ``by``.

    Notes
    -----
    With the differences d = b − a of n subjects, t = mean(d) / (SD(d) / √n) on n − 1
    degrees of freedom. The tests equal :func:`scipy.stats.ttest_rel` and
    :func:`scipy.stats.wilcoxon`, both two-sided. The references apply them to
    coherence.

    References
    ----------
    - Jaiser et al. (2016). PLoS ONE. doi:10.1371/journal.pone.0149029
    - Zipser-Mohammadzada et al. (2022). Front Hum Neurosci.
      doi:10.3389/fnhum.2022.927704

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"subject": np.repeat(range(4), 2),
    ...     "condition": ["normal", "target"] * 4, "y": [1, 4, 2, 6, 3, 5, 1, 2]})
    >>> ec.compare_conditions(table, "y")[["difference", "p", "p_wilcoxon"]].round(3)
       difference     p  p_wilcoxon
    0         2.5  0.03       0.125
    """
    check_option("transform", transform, TRANSFORMS)
    by, factors = as_list(by), as_list(within)
    if not factors:
        raise InputError("Name the column whose levels to compare with within=.")
    table = checked(table, value, [subject, *factors], by)
    level = "-".join(map(str, factors))
    if len(factors) > 1:
        table[level] = table[factors].astype(str).agg("-".join, axis=1)
        if table[level].nunique() < len(table.drop_duplicates(factors)):
            raise InputError(
                f"Two levels of {level} read alike when joined. Rename one."
            )
    order = levels(table[level])

    def compute(rows: Rows, notes: list[str]) -> list[Row]:
        values = transformed(rows, value, transform)
        wide = spread_out(rows, values, subject, level, order)
        results: list[Row] = []
        for labels in combinations(wide.levels, 2):
            pair = wide.at_levels(labels).without_gaps()
            a, b = pair.values.T
            absent = wide.absent_from(pair)
            segment_count(rows_of(rows, subject, pair), notes)
            results.append(
                t_test(labels, a, b, notes, paired=True)
                | _wilcoxon(a, b)
                | {"transform": transform or "none"}
                | {"left_out": left_out(absent, level, notes)}
            )
        if not any(row["n_a"] > 1 for row in results):
            raise TooLittleError(
                f"Fewer than 2 subjects have two levels of {level!r}. For levels "
                "held by different people use compare_groups."
            )
        return bonferroni(results, "p", "p_wilcoxon")

    return per_group(table, by, value, compute)


def _wilcoxon(a: np.ndarray, b: np.ndarray) -> Row:
    """Run the signed-rank test on b minus a."""
    statistic = p = np.nan
    if len(a) > 1 and (a != b).any():
        # Rounding keeps equal differences tied, which subtraction alone does not.
        differences = np.round((b - a) / np.abs([a, b]).max(), 12)
        differences = differences[differences != 0]
        if len(differences):
            statistic, p = stats.wilcoxon(differences)
    return {"wilcoxon": float(statistic), "p_wilcoxon": float(p)}


@verbose
def compare_groups(
    table: pd.DataFrame,
    value: str,
    *,
    between: str = "group",
    subject: str = "subject",
    by: Columns = None,
    transform: str | None = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Compare groups of people: Welch's t, Mann-Whitney and Kruskal-Wallis.

    A difference is the later level minus the earlier: ``level_b`` minus ``level_a``.
    Levels are in the order of their categories or numbers, or else as they first
    appear.

    Parameters
    ----------
    table : pandas.DataFrame
        One row per subject within each group of ``by``. Repeated rows are
        refused: add their column to ``by``, or average them first.
    value : str
        The outcome column.
    between, subject : str
        The columns that name the group and the person.
    by : str | list of str | None
        Columns whose combinations are analysed separately.
    transform : None | str
        ``"log"`` (natural) or ``"fisher"`` (atanh √C). Means and differences
        are then on that scale.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    pandas.DataFrame
        One row per pair of groups: the ``by`` columns, ``value``, ``level_a``,
        ``level_b``, ``n_a``, ``n_b``, ``mean_a``, ``mean_b``, ``difference`` (b
        minus a), ``difference_low`` and ``difference_high`` (95 %), ``cohen_d``,
        ``t``, ``df``, ``p``, ``mann_whitney`` (U of b), ``p_mann_whitney``,
        ``kruskal`` and ``p_kruskal`` (over all groups, so alike in each row),
        ``transform``, ``left_out``, ``p_bonferroni``,
        ``p_mann_whitney_bonferroni`` and ``note``.

        ``p_value`` repeats ``p``, that of Welch's t test. ``p_corrected`` repeats
        ``p_bonferroni``, whose family is the pairs of groups within one group of
        ``by``.

    Notes
    -----
    Welch's t = (mean_b − mean_a) / √(var_a / n_a + var_b / n_b) does not assume equal
    variances. Cohen's d divides the difference by the pooled SD. The tests equal
    :func:`scipy.stats.ttest_ind`, :func:`scipy.stats.mannwhitneyu` and
    :func:`scipy.stats.kruskal`. Jaiser et al. compare age groups by the last.

    References
    ----------
    - Jaiser et al. (2016). PLoS ONE. doi:10.1371/journal.pone.0149029

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"subject": range(8), "y": [5, 6, 7, 8, 1, 2, 3, 4],
    ...                       "group": ["control"] * 4 + ["patient"] * 4})
    >>> ec.compare_groups(table, "y")[["difference", "p", "p_mann_whitney"]].round(3)
       difference      p  p_mann_whitney
    0        -4.0  0.005           0.029
    """
    check_option("transform", transform, TRANSFORMS)
    by = as_list(by)
    check_columns(table, [value, between, subject, *by])
    table = checked(table, value, [subject], by)
    order = levels(table[between])

    def compute(rows: Rows, notes: list[str]) -> list[Row]:
        usable = ~np.isnan(rows.numbers(value)) & pd.notna(rows.labels(between))
        lacking = rows.where(~usable).labels(subject)
        absent = left_out(lacking, f"{value} or {between}", notes)
        rows = rows.where(usable)
        values, labels = transformed(rows, value, transform), rows.labels(between)
        samples = {g: values[np.array([x == g for x in labels], bool)] for g in order}
        samples = {g: sample for g, sample in samples.items() if len(sample)}
        if len(samples) < 2:
            raise TooLittleError(f"{between!r} has fewer than two levels; add one.")
        segment_count(rows, notes)
        h = p = np.nan
        if np.ptp(values) > 0:
            h, p = stats.kruskal(*samples.values())
        results = []
        for a, b in combinations(samples, 2):
            u = stats.mannwhitneyu(samples[b], samples[a])
            results.append(
                t_test((a, b), samples[a], samples[b], notes, paired=False)
                | {"mann_whitney": u.statistic, "p_mann_whitney": u.pvalue}
                | {"kruskal": h, "p_kruskal": p}
                | {"transform": transform or "none", "left_out": absent}
            )
        return bonferroni(results, "p", "p_mann_whitney")

    return per_group(table, by, value, compute)


@verbose
def correlate(
    table: pd.DataFrame,
    value: str,
    covariates: Columns,
    *,
    subject: str = "subject",
    by: Columns = None,
    transform: str | None = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Give Spearman's correlation of an outcome with each covariate.

    Parameters
    ----------
    table : pandas.DataFrame
        One row per subject within each group of ``by``. Repeated rows are
        refused: add their column to ``by``, or average them first.
    value : str
        The outcome column.
    covariates : str | list of str
        Columns of numbers or ordered categories, such as age or a clinical score.
    subject : str
        The column that names the person.
    by : str | list of str | None
        Columns whose combinations are analysed separately.
    transform : None | str
        ``"log"`` or ``"fisher"``. Neither changes ranks, so neither the result.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    pandas.DataFrame
        The ``by`` columns, ``value``, ``covariate``, ``n_subjects``, ``rho``,
        ``rho_low`` and ``rho_high`` (95 %), ``p``, ``left_out``, ``p_bonferroni``
        (over the covariates) and ``note``.

        ``p_value`` repeats ``p``, that of Spearman's rho. ``p_corrected`` repeats
        ``p_bonferroni``, whose family is the covariates within one group of ``by``.

    Notes
    -----
    Spearman's rho is Pearson's correlation of the ranks. The references use it to
    relate coherence to age and to clinical scores. :doc:`/groups` gives the simulated
    coverage of the interval.

    The interval is on Fisher's z with variance (1 + rho²/2) / (n - 3); there is
    none for a perfect correlation. Up to 8 subjects, p is exact, from every
    ordering; above that it is SciPy's t approximation.

    References
    ----------
    - Jaiser et al. (2016). PLoS ONE. doi:10.1371/journal.pone.0149029
    - Zipser-Mohammadzada et al. (2022). Front Hum Neurosci.
      doi:10.3389/fnhum.2022.927704

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"subject": range(6), "y": [1, 3, 2, 5, 4, 6],
    ...                       "age": [21, 34, 40, 52, 67, 70]})
    >>> ec.correlate(table, "y", "age")[["covariate", "rho", "p"]].round(3)
      covariate    rho      p
    0       age  0.886  0.033
    """
    check_option("transform", transform, TRANSFORMS)
    by, names = as_list(by), as_list(covariates)
    if not names:
        raise InputError("Name at least one covariate column.")
    check_columns(table, [value, subject, *names, *by])
    table = checked(table, value, [subject], by)
    for name in names:
        column = table[name]
        if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered:
            column = column.cat.codes.where(column.notna())
        table[name] = numeric(column.rename(name))

    def compute(rows: Rows, notes: list[str]) -> list[Row]:
        values = transformed(rows, value, transform)
        results = []
        for name in names:
            covariate = rows.numbers(name)
            usable = ~np.isnan(values) & ~np.isnan(covariate)
            absent = rows.where(~usable).labels(subject)
            left_out(absent, f"{value} or {name}", notes)
            segment_count(rows.where(usable), notes)
            results.append(
                {"covariate": name, "n_subjects": usable.sum()}
                | _spearman(values[usable], covariate[usable], name, notes)
                | {"left_out": joined(absent)}
            )
        return bonferroni(results, "p")

    return per_group(table, by, value, compute)


def _spearman(a: np.ndarray, b: np.ndarray, name: str, notes: list[str]) -> Row:
    """Correlate the ranks of an outcome and a covariate, both complete."""
    n = len(a)
    rho = low = high = p = np.nan
    # The interval's variance divides by n - 3.
    if n < 4 or not np.ptp(a) or not np.ptp(b):
        notes.append(
            f"No correlation with {name!r}: it needs 4 subjects, and values that vary."
        )
    else:
        x, y = _centred_ranks(a), _centred_ranks(b)
        rho = x @ y / np.sqrt((x @ x) * (y @ y))
        if n <= _MAX_SUBJECTS_EXACT:
            # The ranks are centred, so their dot product is proportional to rho.
            products = _products_by_chance(tuple(np.sort(x)), tuple(np.sort(y)))
            p = (len(products) - products.searchsorted(abs(x @ y))) / len(products)
        elif abs(rho) < 1:
            p = 2 * stdtr(n - 2, -abs(rho) * np.sqrt((n - 2) / (1 - rho**2)))
        else:
            p = 0.0
        if abs(rho) < 1 - 1e-12:  # Fisher's z of a perfect correlation is infinite
            margin = ndtri(0.975) * np.sqrt((1 + rho**2 / 2) / (n - 3))
            low, high = np.tanh(np.arctanh(rho) + np.array([-margin, margin]))
    return {"rho": rho, "rho_low": low, "rho_high": high, "p": p}


def _centred_ranks(values: np.ndarray) -> np.ndarray:
    """Rank values about zero; those that tie share their mean rank."""
    ordered = np.sort(values)
    below, up_to = ordered.searchsorted(values), ordered.searchsorted(values, "right")
    return (below + up_to - len(values)) / 2


@lru_cache(maxsize=16)
def _products_by_chance(x: tuple[float, ...], y: tuple[float, ...]) -> np.ndarray:
    """Give the size of the dot product for every ordering, from small to large."""
    return np.sort(np.abs(np.array(list(permutations(x))) @ y))
