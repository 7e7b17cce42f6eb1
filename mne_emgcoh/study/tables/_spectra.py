"""A study's statistics of whole spectra: similarity, Z variance and pooling."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2

from ..._logging import warn
from ...analysis.prepare.channels._pairs import Named
from ...analysis.prepare.channels._roles import pairs_in
from ...analysis.steps._window_spectra import SEED
from ...cohort._corrections import holm
from ...spectral._bins import band_bins
from ...spectral._containers import chance_attrs, chance_of, container, pairs_of, unpack
from ...spectral._pair_attrs import named_pairs
from ...stats.records._change_z import session_variance_test
from ...stats.records._chi_squared import compare_coherence
from ...stats.records._pooled import pooled_coherence
from ...stats.records._similarity import spectral_similarity
from ._cohort import ROW, Cohort, attempt, groups, stack, with_labels
from ._legs import as_reference
from ._over_people import FACTORS, over_people
from ._reliability import in_visit_order

_PAIR = ["seed", "target"]
# Going through rows is quicker without the summary's many other columns.
_NEEDED = (*ROW, *FACTORS, "subject", "side", "muscles", "n_segments_eff")


def spectra_tables(cohort: Cohort) -> dict[str, pd.DataFrame]:
    """Give the tables that the design allows."""
    rows = cohort.kept("summary").drop_duplicates(["recording", *cohort.by[:-1]])
    # The coherence of summed motor units grows with their number, so it is not pooled.
    of_units = [name for name, p in cohort.protocols.items() if p.motor_units]
    rows = rows.loc[~rows["protocol"].isin(of_units), rows.columns.isin(_NEEDED)]
    rows = _on_one_axis(cohort, rows)
    averages = attempt("Grand averages", over_people, cohort, rows)
    by = [name for name in cohort.by if name not in (*_PAIR, "muscles", "band")]
    found: dict[str, list[Any]] = {"similarity": [], "session_variance": []}
    for labels, pairs, batch_rows in _batches(cohort, in_visit_order(rows), by):
        bands = cohort.protocols[labels["protocol"]].bands
        visits = {
            s: list(v.itertuples())
            for s, v in batch_rows.groupby("subject", sort=False)
        }
        visits = {subject: v for subject, v in visits.items() if len(v) > 1}
        for name, what, compute in (
            ("similarity", "Spectral similarity", _similarity),
            ("session_variance", "The variance of Z", _session_variance),
        ):
            table = attempt(what, compute, cohort, visits, pairs, bands)
            found[name].append(_labelled(cohort, table, labels))
    rows = as_reference(rows) if "leg" in by else rows
    for labels, pairs, batch_rows in _batches(
        cohort, rows, [c for c in by if c != "condition"]
    ):
        pooled = attempt("Pooled spectra", _pooled, cohort, batch_rows, pairs) or {}
        for name, table in pooled.items():
            found.setdefault(name, []).append(_labelled(cohort, table, labels))
    found["group_spectra"] = [averages]
    tables = {name: stack(parts) for name, parts in found.items()}
    if len(tests := tables["session_variance"]):  # tested in batches, but one family
        tests["p_corrected"] = tests.groupby("protocol")["p_value"].transform(holm)
    return {name: table for name, table in tables.items() if len(table)}


def band_spectra(cohort: Cohort) -> dict[str, Any]:
    """Give, for the summary's rows in turn, the coherence in the band's bins."""
    values, edges = [], []
    read: dict[tuple[int, Any], tuple[Any, Named, Any]] = {}
    for row in cohort.tables["summary"][[*ROW, "band", "fmin", "fmax"]].itertuples():
        con = cohort.window_of(row).coherency
        if (key := (id(con), row.band)) not in read:
            bins = band_bins(con, (row.fmin, row.fmax), str(row.band))
            squared = np.abs(con.get_data("raveled")[:, bins]) ** 2
            ends = con.freqs[bins.start], con.freqs[bins.stop - 1]
            read[key] = squared, pairs_of(con).named(), ends
        squared, named, ends = read[key]
        values.append(squared[named.index((row.seed, row.target))])
        edges.append(ends)
    stops = np.cumsum([0, *map(len, values)])
    joined = np.concatenate(values).astype("f4")
    return {"values": joined, "ends": stops, "edges": np.array(edges)}


def _on_one_axis(cohort: Cohort, rows: pd.DataFrame) -> pd.DataFrame:
    """Drop the windows whose bins follow each recording's longest segment."""
    for labels, window_rows in groups(rows, ["protocol", "window"]):
        each = window_rows.itertuples()
        if len({cohort.window_of(r).coherency.attrs["resolution"] for r in each}) > 1:
            warn(
                f"Under {labels['protocol']} the recordings have different frequency "
                "bins, so their spectra are not compared or pooled, and sums over bins "
                "do not compare. Give the protocol a resolution."
            )
            rows = rows.drop(window_rows.index)
    return rows


def _labelled(cohort: Cohort, table: Any, labels: dict[str, Any]) -> Any:
    """Put the labels before a table, with ``muscles`` if the study goes by them."""
    if table is not None and len(table) and "muscles" in cohort.by:
        names = {ends: label for label, ends in cohort.ends.items()}
        table = with_labels(table, {"muscles": [names[p] for p in pairs_in(table)]})
    return with_labels(table, labels)


def _batches(
    cohort: Cohort, rows: pd.DataFrame, by: list[str]
) -> Iterator[tuple[dict[str, Any], Named, pd.DataFrame]]:
    """Give together the pairs that the same results hold, with a row for each result.

    A row's column ``own`` lists these pairs by the names that its recording has.
    """
    for labels, cell in groups(rows, by):
        batches: dict[tuple[int, ...], dict[tuple[str, str], pd.DataFrame]] = {}
        for pair, part in groups(
            cell, ["muscles"] if "muscles" in cohort.by else _PAIR
        ):
            ends = (
                cohort.ends[pair["muscles"]]
                if "muscles" in pair
                else (pair["seed"], pair["target"])
            )
            results = tuple(id(cohort.window_of(row)) for row in part.itertuples())
            batches.setdefault(results, {})[ends] = part
        for parts in batches.values():
            own = [
                list(each) for each in zip(*map(pairs_in, parts.values()), strict=True)
            ]
            yield labels, list(parts), next(iter(parts.values())).assign(own=own)


def _only(con: Any, own: Named, pairs: Named) -> Any:
    """Keep a recording's own pairs, under the names that the study has for them."""
    parts, named = unpack(con), pairs_of(con).named()
    if named == own == pairs:
        return con
    rows = [named.index(pair) for pair in own]
    parts |= {"values": parts["values"][rows], "pairs": named_pairs(pairs)}
    if (chance := chance_of(con)) is not None:  # stored by the channels' positions
        parts |= chance_attrs(chance[rows], parts["pairs"])
    return container(**parts)


def _similarity(cohort: Cohort, visits: Any, pairs: Named, bands: Any) -> pd.DataFrame:
    tables = []
    for subject, rows in visits.items():
        cons = {
            r.session: _only(cohort.window_of(r).coherency, r.own, pairs) for r in rows
        }
        # A correlation needs three bins; a narrow band must not cost the others.
        con = next(iter(cons.values()))
        bins = {name: band_bins(con, edges, name) for name, edges in bands.items()}
        if wide := {
            name: bands[name] for name, b in bins.items() if b.stop - b.start > 2
        }:
            tables.append(
                with_labels(spectral_similarity(cons, wide), {"subject": subject})
            )
    return stack(tables)


def _session_variance(cohort: Cohort, visits: Any, pairs: Named, bands: Any) -> Any:
    """Compare each subject's first two visits."""
    quarters = {
        subject: [
            _only(half, row.own, pairs)
            for row in rows[:2]
            for half in cohort.window_of(row).halves
        ]
        for subject, rows in visits.items()
    }
    whole = {subject: parts for subject, parts in quarters.items() if len(parts) == 4}
    if len(whole) < 2:
        return None
    return session_variance_test(whole, pairs, bands=bands, seed=SEED)


def _pooled(cohort: Cohort, rows: pd.DataFrame, pairs: Named) -> dict[str, Any]:
    """Pool each group and condition, and compare those that differ in one of them."""
    factors = [name for name in ("group", "condition") if name in rows]
    spectra, lags, cells = [], [], []
    for labels, cell in groups(rows, factors) if factors else [({}, rows)]:
        cons = [
            _only(cohort.window_of(row).coherency, row.own, pairs)
            for row in cell.itertuples()
        ]
        if len(cons) < 2:
            continue
        pooled = pooled_coherence(cons, pairs)
        columns = {"coherence": pooled.get_data("raveled"), "n_records": len(cons)}
        columns["confidence_limit"] = pooled.attrs["confidence_limit"]
        columns |= _chi_squared(compare_coherence(cons, pairs))
        spectra.append(with_labels(_long(pairs, "freq", pooled.freqs, columns), labels))
        lags.append(with_labels(_cumulant(cohort, cell, pairs), labels))
        cells.append((labels, pooled))
    tests = []
    for (a, first), (b, second) in combinations(cells, 2):
        if len(differing := [name for name in factors if a[name] != b[name]]) == 1:
            factor, test = differing[0], compare_coherence([first, second], pairs)
            labels = {"factor": factor, "level_a": a[factor], "level_b": b[factor]}
            labels["at_level"] = "".join(a[name] for name in factors if name != factor)
            table = _long(pairs, "freq", test.freqs, _chi_squared(test))
            tests.append(with_labels(table, labels))
    return {
        "pooled_coherence": stack(spectra),
        "pooled_cumulant": stack(lags),
        "pooled_tests": stack(tests),
    }


def _chi_squared(test: Any) -> dict[str, Any]:
    values, limit = test.get_data("raveled"), test.attrs["confidence_limit"]
    pvalues = chi2.sf(values, test.attrs["dof"])
    return {
        "chi2": values,
        "chi2_limit": limit,
        "p": pvalues,
        "p_value": pvalues,
        "p_corrected": np.minimum(
            pvalues * pvalues.size, 1.0
        ),  # Bonferroni: pairs, bins
    }


def _cumulant(cohort: Cohort, rows: pd.DataFrame, pairs: Named) -> pd.DataFrame:
    """Average the cumulants, which are linear in the cross-spectra."""
    each = [cohort.window_of(row).cumulant for row in rows.itertuples()]
    reach = min(lags.times[-1] for lags in each) + 1e-9
    times = max((lags.times for lags in each), key=lambda t: t[1] - t[0])
    times = times[np.abs(times) <= reach]
    shares = rows["n_segments_eff"] / rows["n_segments_eff"].sum()
    total, variance = np.zeros((len(pairs), len(times))), np.zeros(len(pairs))
    for row, lags, share in zip(rows.itertuples(), each, shares, strict=True):
        named = pairs_of(cohort.window_of(row).coherency).named()
        for k, i in enumerate(map(named.index, row.own)):
            total[k] += share * np.interp(times, lags.times, lags.values[i])
            variance[k] += (share * lags.limits[i]) ** 2
    columns = {"cumulant": total, "confidence_limit": np.sqrt(variance)[:, None]}
    return _long(pairs, "lag", times, columns)


def _long(pairs: Named, axis: str, points: Any, columns: dict[str, Any]) -> Any:
    """Tabulate values of shape (pairs, points)."""
    ends = np.array(pairs, dtype=object)
    every = {"seed": ends[:, :1], "target": ends[:, 1:], axis: points} | columns
    shape = len(pairs), len(points)
    return pd.DataFrame(
        {k: np.broadcast_to(v, shape).ravel() for k, v in every.items()}
    )
