"""A study's grand-average spectra, and their cluster tests over people."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import t as student

from ...cohort._tidy import levels
from ...spectral._bins import nominal_freqs, range_bins
from ...spectral._containers import pairs_of
from ...stats.people._cluster_test import FEWEST_PEOPLE, cluster_test, too_few
from ...stats.people._scores import Estimates, at_noise, estimates_of
from ._cohort import Cohort, groups, stack
from ._legs import as_reference

FACTORS = ("group", "leg", "condition", "session")
_FMAX = 60.0  # Hz, or the top of the highest band
_PERMUTATIONS = 499  # a study has many comparisons, and each takes 0.2 s


def over_people(cohort: Cohort, rows: pd.DataFrame) -> pd.DataFrame:
    """Compare the levels of each factor; ``rows`` has one row for each spectrum."""
    tables = []
    for labels, own in groups(rows.reset_index(drop=True), ["protocol"]):
        comparisons = list(_comparisons(cohort, own))
        if not comparisons:
            continue
        points, spectra, unit = _spectra(cohort, own)
        for about, a, b in comparisons:
            paired = about["factor"] != "group"
            if (found := _compare(spectra, unit, a, b, paired)) is not None:
                table = points.assign(**found).dropna(subset=["freq", "difference"])
                head = pd.DataFrame(labels | about, index=table.index)
                tables.append(pd.concat([head, table], axis=1))
    return stack(tables)


def _comparisons(
    cohort: Cohort, rows: pd.DataFrame
) -> Iterator[tuple[dict[str, str], pd.DataFrame, pd.DataFrame]]:
    """Give two levels of a factor, at one level of each other factor but the visit."""
    design = [name for name in ("group", "condition") if name in rows]
    design += [name for name in ("leg", "side") if name in cohort.by]
    for factor in (name for name in FACTORS if name in (*design, "session")):
        held = [name for name in design if name != factor]
        source = as_reference(rows) if factor == "group" and "leg" in held else rows
        for fixed, cell in groups(source, held) if held else [({}, source)]:
            order = [level for level in levels(cell[factor]) if level != ""]
            both = list(combinations(sorted(order) if factor == "leg" else order, 2))
            if factor == "session":  # each later visit against the first
                both = both[: len(order) - 1]
            at = ", ".join(str(level) for level in fixed.values() if level != "")
            for a, b in both:
                about = {"factor": factor, "at_level": at, "level_a": a, "level_b": b}
                yield about, cell[cell[factor] == a], cell[cell[factor] == b]


def _spectra(cohort: Cohort, rows: pd.DataFrame) -> tuple[pd.DataFrame, Any, Any]:
    """Lay all windows and pairs on one line, with a gap after each spectrum.

    This gives a table of the points, the estimates of shape (kinds, units, points),
    and each row's unit: one leg of one recording.
    """
    bands = cohort.protocols[rows["protocol"].iloc[0]].bands
    top = max(_FMAX, *(high for _, high in bands.values()))
    legs = [name for name in ("leg", "side") if name in cohort.by]
    unit = rows.groupby(["recording", *legs], sort=False).ngroup()
    units = unit.to_dict()
    what = [c for c in cohort.by if c in ("window", "muscles", "seed", "target")]
    points, blocks = [], []
    read: dict[tuple[int, int], tuple[list[Any], Any]] = {}  # all pairs of a result
    for labels, part in groups(rows, what):
        cons = [cohort.window_of(row).coherency for row in part.itertuples()]
        freqs = nominal_freqs(shortest := min(cons, key=lambda c: c.shape[1]))[0]
        bins = range_bins(shortest, None, min(top, freqs[-1]))
        at = np.append(freqs[bins], np.nan)
        block = np.full((len(Estimates._fields), unit.max() + 1, len(at)), np.nan)
        for row, con in zip(part.itertuples(), cons, strict=True):
            if (key := (id(con), bins.stop)) not in read:
                every = np.array(estimates_of(con, slice(None), bins))
                read[key] = pairs_of(con).named(), every
            named, found = read[key]
            pair = named.index((str(row.seed), str(row.target)))
            block[:, units[row.Index], :-1] = found[:, pair]
        points.append(pd.DataFrame(labels | {"freq": at}))
        blocks.append(block)
    return stack(points), np.concatenate(blocks, axis=2), unit


def _compare(
    spectra: Any, unit: Any, a: pd.DataFrame, b: pd.DataFrame, paired: bool
) -> dict[str, Any] | None:
    """Give the table's columns for two levels; None if too few people have them."""
    sides = []
    for rows in (a, b):
        who = rows["subject"].groupby(unit[rows.index].to_numpy()).first()
        sides.append((who.to_numpy(), Estimates(*spectra[:, who.index])))
    noise = pd.concat([pd.DataFrame(found.noise, who) for who, found in sides])
    noisiest = noise.groupby(level=0).max()
    scores, values = [], []
    for who, found in sides:
        level = noisiest.loc[who] if paired else noisiest.max()
        scores.append(_by_person(at_noise(found, level.to_numpy()), who))
        values.append(_by_person(found.debiased, who))
    if paired:
        scores = [scores[1] - scores[0]]
        values = [each.reindex_like(scores[0])[scores[0].notna()] for each in values]
    tested = np.minimum(values[0].count(), values[1].count()) >= FEWEST_PEOPLE
    if not tested.any():
        return None
    columns = _average(values[0], "a") | _average(values[1], "b")
    columns["difference"] = (columns["mean_b"] - columns["mean_a"]).where(tested)
    if too_few([int(each.count().max()) for each in values], paired):
        return columns | {"p_corrected": np.nan}
    arrays = [each.to_numpy() for each in scores]
    pvalues = cluster_test(arrays, None, n_permutations=_PERMUTATIONS)
    return columns | {"p_corrected": pvalues}


def _by_person(values: Any, who: Any) -> pd.DataFrame:
    """Average a person's visits and legs, so that the person counts once."""
    return pd.DataFrame(values, who).groupby(level=0).mean()


def _average(values: pd.DataFrame, name: str) -> dict[str, Any]:
    mean, n = values.mean(), values.count()
    half = student.isf(0.025, n - 1) * values.std() / np.sqrt(n)
    columns = {f"n_{name}": n, f"mean_{name}": mean}
    return columns | {f"mean_{name}_low": mean - half, f"mean_{name}_high": mean + half}
