"""Repeated measures as a subjects-by-levels matrix, and its mean squares."""

from collections.abc import Iterable
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from .._errors import listing
from ._tidy import Rows, TooLittleError

#: SRD over SEM, with 1.96 as van Asseldonk et al. (2014) write it.
SRD_FACTOR = 1.96 * 2**0.5
# A float has about 16 digits, of which the sums behind a deviation can lose a few.
_ROUNDING = 1e-13


class MeanSquares(NamedTuple):
    """The two-way analysis of variance of n subjects at k levels."""

    subjects: float
    levels: float
    error: float
    n: int
    k: int


class Wide(NamedTuple):
    """Values with a row for each subject and a column for each level of a factor."""

    values: np.ndarray
    subjects: list[Any]
    levels: list[Any]
    factor: str

    def of_subjects(self, keep: Iterable[Any]) -> "Wide":
        """Keep the subjects that a mask chooses."""
        keep = np.array(list(keep), dtype=bool)
        subjects = list(compress(self.subjects, keep))
        return self._replace(values=self.values[keep], subjects=subjects)

    def at_levels(self, levels: Iterable[Any]) -> "Wide":
        """Keep these levels."""
        levels = list(levels)
        columns = [self.levels.index(level) for level in levels]
        return self._replace(values=self.values[:, columns], levels=levels)

    def without_gaps(self) -> "Wide":
        """Keep the subjects with every value."""
        return self.of_subjects(~np.isnan(self.values).any(axis=1))

    def absent_from(self, other: "Wide") -> list[Any]:
        """Name the subjects whom the other lacks."""
        present = set(other.subjects)
        return [subject for subject in self.subjects if subject not in present]


def mean_squares(values: np.ndarray) -> MeanSquares:
    """Analyse a complete subjects-by-levels matrix."""
    n, k = values.shape
    centred = values - values.mean()
    rows = centred.mean(axis=1, keepdims=True)
    columns = centred.mean(axis=0)
    return MeanSquares(
        k * sum_squares(rows, values) / (n - 1),
        n * sum_squares(columns, values) / (k - 1),
        sum_squares(centred - rows - columns, values) / ((n - 1) * (k - 1)),
        n,
        k,
    )


def sum_squares(deviations: np.ndarray, values: np.ndarray) -> float:
    """Sum squared deviations, as zero if they are only the values' rounding error."""
    if np.abs(deviations).max() <= _ROUNDING * np.abs(values).max():
        return 0.0
    return float(np.square(deviations).sum())


def spread_out(
    rows: Rows, values: np.ndarray, subject: str, factor: str, order: list[Any]
) -> Wide:
    """Pivot to one row per subject and one column per level that has rows."""
    people, labels = rows.labels(subject), rows.labels(factor)
    subjects = {name: i for i, name in enumerate(dict.fromkeys(people))}
    present = set(labels)
    columns = {x: i for i, x in enumerate(x for x in order if x in present)}
    matrix = np.full((len(subjects), len(columns)), np.nan)
    matrix[[subjects[x] for x in people], [columns[x] for x in labels]] = values
    return Wide(matrix, list(subjects), list(columns), factor)


def complete(wide: Wide, notes: list[str]) -> tuple[Wide, str]:
    """Keep the subjects with every value; also name those left out."""
    factor = wide.factor
    if len(wide.levels) < 2:
        raise TooLittleError(
            f"There is only one {factor} ({listing(wide.levels)}); add a second."
        )
    kept = wide.without_gaps()
    if len(kept.subjects) < 2:
        raise TooLittleError(
            f"{len(kept.subjects)} subject(s) have a value for every {factor} "
            f"({listing(wide.levels)}), and 2 are needed. Add subjects, or label "
            f"each {factor} alike for everyone."
        )
    return kept, left_out(wide.absent_from(kept), factor, notes)


def complete_visits(wide: Wide, notes: list[str]) -> tuple[Wide, str]:
    """Like ``complete``, but an extra visit by a few does not cost all the others."""
    known = ~np.isnan(wide.values)
    returned = known[known.sum(axis=1) > 1]
    attended = 2 * returned.sum(axis=0) >= len(returned)
    if attended.sum() >= 2 and not attended.all():
        notes.append(
            f"Left out {wide.factor} {listing(compress(wide.levels, ~attended))}, "
            "which fewer than half of the returning subjects have."
        )
        wide = wide.at_levels(compress(wide.levels, attended))
    return complete(wide, notes)


def left_out(subjects: Iterable[Any], lacking: Any, notes: list[str]) -> str:
    """Note the subjects who lack something, and give their names as one cell."""
    subjects = list(subjects)
    if subjects:
        notes.append(f"Left out subject {listing(subjects)}: missing {lacking}.")
    return joined(subjects)


def joined(labels: Iterable[Any]) -> str:
    """Give labels as one cell."""
    return ", ".join(map(str, labels))


def rows_of(rows: Rows, subject: str, wide: Wide) -> Rows:
    """Give the tidy rows that went into a matrix."""
    subjects, levels = set(wide.subjects), set(wide.levels)
    cells = zip(rows.labels(subject), rows.labels(wide.factor), strict=True)
    return rows.where(np.array([a in subjects and b in levels for a, b in cells], bool))


def segment_count(rows: Rows, notes: list[str]) -> float:
    """Give the rows' median segment count, noting when they differ."""
    if "n_segments" not in rows:
        return np.nan
    counts = rows.numbers("n_segments")
    if not len(counts := counts[~np.isnan(counts)]):
        return np.nan
    if counts.min() == counts.max():
        return float(counts[0])
    notes.append(
        f"The compared rows have unequal n_segments ({counts.min():g} to "
        f"{counts.max():g}), which by itself shifts mean, area and peak. Use "
        "equal counts, or mean_debiased."
    )
    return float(np.median(counts))
