"""Z scores of a change in band coherence, and their variance (Jaiser et al. 2016)."""

from collections.abc import Callable, Mapping
from itertools import permutations
from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.stats import chi2, norm

from ..._errors import InputError, check_count
from ..._logging import Verbose, verbose, warn
from ..._memory import check_fits
from ..._types import Bands, PairsLike, Seed
from ...cohort._corrections import with_holm
from ...cohort._tidy import (
    MEASUREMENT,
    Columns,
    Row,
    Rows,
    TooLittleError,
    as_list,
    check_columns,
    per_group,
)
from ...spectral.fourier._spectra import Spectra
from ..bands._rows import by_pair, named_bins
from ._records import Record, match_records

_ORDERS = np.array(list(permutations(range(4))))  # the first is the true order
# A subject's four halves are 0 and 1 (first session), and 2 and 3 (second session).
# Each comparison lists the earlier halves, and then the later ones set against them.
_WITHIN_SESSIONS = ([0, 2], [1, 3])
_BETWEEN_SESSIONS = ([0, 1], [2, 3])
# A shift of Z by 0.5 turns a two-sided level of 5 % into 8 %.
_NOTABLE_BIAS = 0.5
# Rounding must not keep a shuffle that ties with the true order from being counted.
_TIE = 1 - 1e-9


@verbose
def change_z(
    before: Record,
    after: Record,
    pairs: PairsLike = None,
    *,
    bands: Bands | None = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Score the change in band coherence between two records.

    The change is later minus earlier: Z is positive if ``after`` is more coherent.

    Parameters
    ----------
    before, after : Spectra | mne.Epochs | mne_connectivity.SpectralConnectivity
        Independent records with the same ``resolution`` and ``detrend``, best with
        equally many segments.
    pairs : list of tuple | None
        ``(seed, target)`` names; by default all pairs of ``before``.
    bands : dict | None
        Names and edges in Hz; by default ``{"beta": (15, 35)}``.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    table : pandas.DataFrame
        One row for each pair and band. ``z`` is the published score and ``p`` its
        two-sided p-value. ``z_eff`` and ``p_eff`` allow for bins that tapers or
        zero-padding correlate: use these unless the spectra have neither.

        ``p_value`` repeats ``p_eff``. ``p_corrected`` is that after Holm's correction
        over all rows of the returned table; rows with NaN do not count.

    See Also
    --------
    condition_pvalues : A test that holds at any coherence and segment count.

    Notes
    -----
    Over the band's m bins, with L the effective number of segments in each record::

        Z = √(L / m) Σ (atanh √C_after − atanh √C_before)

    ``z_eff`` = Z √(n_bins_eff / m) is our own; :doc:`/comparing` gives its simulated
    variance.

    Z has a variance of 0.44, not 1, where the true coherence is zero. With unequal
    segment counts L is their harmonic mean, and at low coherence the shorter
    record seems the more coherent; a warning says when that matters.

    References
    ----------
    - Jaiser et al. (2016). PLoS ONE. doi:10.1371/journal.pone.0149029

    Examples
    --------
    >>> epochs = ec.fixed_epochs(ec.simulate_hold(duration=20, seed=0), duration=0.5)
    >>> ec.change_z(epochs[:20], epochs[20:])[["seed", "target", "band", "n_bins"]]
      seed target  band  n_bins
    0   TA     MG  beta      10
    """
    records = match_records({"before": before, "after": after}, pairs)
    fisher, n_eff = records.fisher(), records.n_eff
    tables, bias = [], 0.0
    for band in named_bins(records, bands, records.attrs["bin_correlation"]):
        means = fisher[..., band.bins].mean(axis=-1)
        z = _z_score(means[1] - means[0], n_eff[0], n_eff[1], band.n_bins)
        z_eff = z * np.sqrt(band.n_bins_eff / band.n_bins)
        columns = {"z": z, "p": _two_sided(z), "z_eff": z_eff}
        columns["p_eff"] = _two_sided(z_eff)
        for label, attrs in zip(records.labels, records.attrs_by_record, strict=True):
            columns[f"n_segments_{label}"] = attrs["n_epochs_used"]
        tables.append(band.rows(records.pairs.named(), columns))
        bias = max(bias, _count_bias(n_eff, band.n_bins_eff))
    _warn_of_bias(bias)
    return with_holm(by_pair(tables), "p_eff")


@verbose
def compound_z(
    table: pd.DataFrame | ArrayLike,
    value: str = "z",
    *,
    by: Columns = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Combine subjects' Z scores to test for a change in the group.

    Parameters
    ----------
    table : pandas.DataFrame | array-like
        Tables of :func:`change_z`, one for each subject, concatenated; or the scores.
    value : str
        The column of scores: ``"z"`` or ``"z_eff"``.
    by : str | list of str | None
        Columns whose groups are tested apart, as pairs and bands always are. By
        default ``condition``, ``protocol``, ``side`` and ``window``, if present.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    table : pandas.DataFrame
        For each group the compound ``z`` of its ``n`` scores, and the two-sided ``p``.

        ``p_value`` repeats ``p``. ``p_corrected`` is that after Holm's correction over
        all rows of the returned table; rows with NaN do not count.

    Notes
    -----
    The compound score of n subjects is Σ Z / √n, which keeps the sign of the scores.
    The test takes the scores' variance to be 1; see :func:`z_variance_test`.

    References
    ----------
    - Jaiser et al. (2016). PLoS ONE. doi:10.1371/journal.pone.0149029

    Examples
    --------
    >>> ec.compound_z([1.0, 0.5, 2.0, 0.5])[["z", "p", "n"]].round(3)
         z      p  n
    0  2.0  0.046  4
    """

    def compute(scores: NDArray[np.float64]) -> Row:
        z = scores.sum() / np.sqrt(scores.size)
        return {"z": z, "p": _two_sided(z)}

    return _per_measurement(table, value, by, compute)


@verbose
def z_variance_test(
    table: pd.DataFrame | ArrayLike,
    value: str = "z",
    *,
    by: Columns = None,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Test whether subjects' Z scores vary as estimation noise alone would.

    Parameters
    ----------
    table : pandas.DataFrame | array-like
        Tables of :func:`change_z`, one for each subject, concatenated; or the scores.
    value : str
        The column of scores: ``"z"`` or ``"z_eff"``.
    by : str | list of str | None
        Columns whose groups are tested apart; by default as in :func:`compound_z`.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    table : pandas.DataFrame
        For each group the ``variance`` of its ``n`` scores, and the two-sided ``p``
        against a variance of 1.

        ``p_value`` repeats ``p``. ``p_corrected`` is that after Holm's correction over
        all rows of the returned table; rows with NaN do not count.

    Notes
    -----
    If the true variance is 1, then (n − 1) times the sample variance is chi-squared on
    n − 1 degrees of freedom. ``p`` is twice the smaller tail.

    The chi-squared distribution replaces the paper's Monte Carlo draws. A variance
    below 1 is to be expected at low coherence, and one above 1 from ``z`` (rather
    than ``z_eff``) of tapered or zero-padded spectra.

    References
    ----------
    - Jaiser et al. (2016). PLoS ONE. doi:10.1371/journal.pone.0149029

    Examples
    --------
    >>> ec.z_variance_test([-3.0, 0.0, 3.0])[["variance", "p"]].round(4)
       variance       p
    0       9.0  0.0002
    """

    def compute(scores: NDArray[np.float64]) -> Row:
        variance, dof = scores.var(ddof=1), scores.size - 1
        tail = min(chi2.sf(variance * dof, dof), chi2.cdf(variance * dof, dof))
        return {"variance": variance, "p": 2 * tail}

    return _per_measurement(table, value, by, compute)


@verbose
def session_variance_test(
    subjects: Any,
    pairs: PairsLike = None,
    *,
    bands: Bands | None = None,
    n_permutations: int = 9999,
    seed: Seed = 0,
    verbose: Verbose = None,
) -> pd.DataFrame:
    """Test whether coherence varies more between sessions than within them.

    The ``difference`` is the variance between sessions minus that within them.

    Parameters
    ----------
    subjects : list | dict
        For each subject, four records (Spectra or coherence): the first and second
        half of one session, then of the other. Or two sessions' Spectra, which are
        cut to the same length and halved.
    pairs : list of tuple | None
        ``(seed, target)`` names; by default all pairs of the first record.
    bands : dict | None
        Names and edges in Hz; by default ``{"beta": (15, 35)}``.
    n_permutations : int
        How often each subject's four spectra are shuffled.
    seed : int | numpy.random.Generator | None
        The same seed gives the same p-values. None draws anew each time.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    table : pandas.DataFrame
        For each pair and band, the variance of :func:`change_z`'s ``z`` between a
        session's halves (``var_within``) and between the sessions' corresponding
        halves (``var_between``), their ``difference`` and its two-sided ``p``. The
        ``_eff`` variances are those of ``z_eff``, for which ``p`` is the same.

        ``p_value`` repeats ``p``. ``p_corrected`` is that after Holm's correction over
        all rows of the returned table; rows with NaN do not count.

    Notes
    -----
    Each subject gives two Z scores within sessions and two between them, and the
    statistic is Var(Z between) − Var(Z within). If sessions do not matter, a subject's
    four halves can be exchanged. ``p`` is the share of random orders, the true one
    included, whose statistic is at least as far from 0 as the observed one.

    References
    ----------
    - Jaiser et al. (2016). PLoS ONE. doi:10.1371/journal.pone.0149029

    Examples
    --------
    >>> raws = [ec.simulate_hold(duration=10, seed=seed) for seed in range(6)]
    >>> visits = [ec.fixed_epochs(raw, duration=0.5) for raw in raws]
    >>> subjects = [visits[:2], visits[2:4], visits[4:]]
    >>> ec.session_variance_test(subjects, seed=0)["n_subjects"].item()
    3
    """
    check_count("n_permutations", n_permutations)
    records = match_records(_half_sessions(subjects), pairs)
    n_eff = records.n_eff.reshape(-1, 4)
    n_subjects = len(n_eff)
    check_fits(64.0 * n_permutations * n_subjects, "The shuffles", "Ask for fewer.")
    draws = np.random.default_rng(seed).integers(
        0, len(_ORDERS), (n_permutations + 1, n_subjects)
    )
    draws[0] = 0  # the first row is the observed one
    fisher = records.fisher()
    tables, bias = [], 0.0
    for band in named_bins(records, bands, records.attrs["bin_correlation"]):
        means = fisher[..., band.bins].mean(axis=-1).T.reshape(-1, n_subjects, 4)
        within = _variances(means, n_eff, band.n_bins, _WITHIN_SESSIONS, draws)
        between = _variances(means, n_eff, band.n_bins, _BETWEEN_SESSIONS, draws)
        size = np.abs(between - within)
        scale = band.n_bins_eff / band.n_bins
        columns = {
            "var_within": within[:, 0],
            "var_between": between[:, 0],
            "difference": between[:, 0] - within[:, 0],
            "p": (size >= size[:, :1] * _TIE).mean(axis=1),
            "var_within_eff": within[:, 0] * scale,
            "var_between_eff": between[:, 0] * scale,
            "n_subjects": n_subjects,
        }
        tables.append(band.rows(records.pairs.named(), columns))
        bias = max(bias, _count_bias(n_eff, band.n_bins_eff))
    _warn_of_bias(bias)
    return with_holm(by_pair(tables), "p")


def _z_score(difference: Any, n_eff_a: Any, n_eff_b: Any, n_bins: float) -> Any:
    """Divide a difference of band means of atanh √C by its standard error.

    One bin of a record of L segments has the variance 1 / (2 L).
    """
    return difference * np.sqrt(2 * n_bins / (1 / n_eff_a + 1 / n_eff_b))


def _two_sided(z: Any) -> Any:
    return 2 * norm.sf(np.abs(z))


def _count_bias(n_eff: NDArray[np.float64], n_bins: float) -> float:
    """Give the Z that unequal counts along the last axis cause at zero coherence.

    There the expected √C, and nearly so atanh √C, is about √(π / (4 L)).
    """
    few, many = n_eff.min(axis=-1), n_eff.max(axis=-1)
    shift = np.sqrt(np.pi / 4 / few) - np.sqrt(np.pi / 4 / many)
    return float(np.max(_z_score(shift, few, many, n_bins)))


def _warn_of_bias(bias: float) -> None:
    if bias > _NOTABLE_BIAS:
        warn(
            f"Unequal numbers of segments alone shift Z by up to {bias:.1f} towards "
            "the shorter record. Use equally many, or condition_pvalues."
        )


def _variances(
    means: NDArray[np.float64],
    n_eff: NDArray[np.float64],
    n_bins: int,
    comparison: tuple[list[int], list[int]],
    draws: NDArray[np.int64],
) -> NDArray[np.float64]:
    """Give the variance of two Z scores from every subject; shape (pairs, shuffles).

    ``means`` has shape (pairs, subjects, 4), and ``draws`` picks one of the 24 orders
    for each shuffle and subject.
    """
    earlier, later = (_ORDERS[:, halves] for halves in comparison)
    subjects = np.arange(len(n_eff))
    variances = []
    for pair_means in means:
        change = pair_means[:, later] - pair_means[:, earlier]
        scores = _z_score(change, n_eff[:, earlier], n_eff[:, later], n_bins)
        variances.append(scores[subjects, draws].var(axis=(1, 2), ddof=1))
    return np.array(variances)


def _half_sessions(subjects: Any) -> dict[str, Any]:
    """List four half-sessions for each subject."""
    if isinstance(subjects, list | tuple):
        subjects = dict(enumerate(subjects))
    if not isinstance(subjects, Mapping) or len(subjects) < 2:
        raise InputError("subjects must be a list or dict of at least two subjects.")
    halves = {}
    for subject, given in subjects.items():
        parts = list(given) if isinstance(given, list | tuple) else []
        have_segments = all(
            isinstance(part, Spectra | mne.BaseEpochs) for part in parts
        )
        if len(parts) == 2 and have_segments:
            half = min(map(len, parts)) // 2
            parts = [part[i * half : (i + 1) * half] for part in parts for i in (0, 1)]
        if len(parts) != 4:
            raise InputError(
                f"Subject {subject!r} needs a list of four half-sessions, or of two "
                "sessions' Spectra."
            )
        for i, part in enumerate(parts):
            halves[f"{subject!r}, session {i // 2 + 1}, half {i % 2 + 1}"] = part
    return halves


def _per_measurement(
    table: Any, value: str, by: Columns, compute: Callable[[Any], Row]
) -> pd.DataFrame:
    """Test the subjects' scores of each measurement, such as a pair and band."""
    if not isinstance(table, pd.DataFrame):
        table = pd.DataFrame({value: as_list(table)})
    keys = as_list(by)
    if by is None:
        keys = [key for key in MEASUREMENT if key in table]
    check_columns(table, [value, *keys])
    if by is not None:  # never count one subject's pairs or bands as more subjects
        keys += [k for k in ("seed", "target", "band") if k in table and k not in keys]

    def rows(group: Rows, notes: list[str]) -> list[Row]:
        scores = group.numbers(value)
        scores = scores[~np.isnan(scores)]
        if scores.size < 2:
            raise TooLittleError("At least two subjects' scores are needed.")
        if scores.size < len(group):
            notes.append(f"{len(group) - scores.size} missing score(s) left out.")
        return [compute(scores) | {"n": scores.size}]

    return with_holm(per_group(table, keys, value, rows), "p")
