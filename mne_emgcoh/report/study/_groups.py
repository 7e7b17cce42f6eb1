"""The section on groups, conditions and covariates."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ...study.running._per_recording import GAIT
from ...study.tables._presence import ALPHA
from ...viz._study_panels import draw_curves
from ..page import _html
from ..page._page import Page, new_figure
from ._contrasts import COURSES, Question
from ._focus import Focus
from ._methods import legs_text
from ._shared import add_details, measurement, names, panels, table_of, title
from ._verdict import Verdict
from ._words import level, number

_SECTION = "Groups and conditions"
_FMAX = 60.0
_DIFFERENCE = {"difference±": "B − A (95 %)", "cohen_d": "Cohen's d"}
# Each table's title, its columns with the p-value last, and that p-value's family.
_MORE = {
    "anova": (
        "Mixed ANOVA",
        {"within": "Repeated", "effect": "Effect", "F": "F", "df1": "df1", "df2": "df2"}
        | {"partial_eta_squared": "Partial η²", "p_gg": "p"},
        "P is adjusted for sphericity, but not for the number of effects.",
    ),
    "posthoc": (
        "Post-hoc tests",
        {"effect": "Effect", "at_level": "At", "level_a": "A", "level_b": "B"}
        | _DIFFERENCE
        | {"p_bonferroni": "p"},
        "P is corrected (Bonferroni) over the follow-ups of one effect.",
    ),
    "correlations": (
        "Covariates and the amplitude confound",
        {"covariate": "Covariate", "n_subjects": "n", "rho±": "Spearman's ρ (95 %)"}
        | {"p_bonferroni": "p"},
        "Shown are the manifest's covariates, the amplitudes, and any gait measure "
        "with p < 0.05 by itself. Coherence that follows amplitude may reflect the "
        "signal-to-noise ratio. P is corrected (Bonferroni) over all covariates.",
    ),
}


def add_groups(page: Page, focus: Focus, found: Verdict) -> None:
    """Add each question's tests, and folded away the further tests and spectra."""
    place = {name: i for i, name in enumerate(found.findings)}
    for question in sorted(found.tests, key=lambda q: place.get(q.name, len(place))):
        _add_question(page, focus, found, question)
    if not page.shows(_SECTION):
        return
    page = page.folded()
    if (text := legs_text(focus.study)) and found.tests:
        page.add(_SECTION, "How legs are compared", _html.paragraph(text))
    for name in _MORE:
        _add_more(page, focus, name)
    add_details(
        page,
        focus,
        (_SECTION, "Pooled spectra"),
        focus.table("pooled_coherence"),
        measurement(focus),
        partial(_pooled, focus),
        "Dotted: 95 % limits. Chi-squared tests a difference between these recordings "
        "bin by bin, uncorrected; for a difference between populations, see the tests "
        "on subjects.",
    )
    if len(distances := focus.table("com_distance")):
        each = distances.groupby(["condition_a", "condition_b"], sort=False)["distance"]
        columns = {"condition_a": "A", "condition_b": "B"}
        columns |= {"mean": "Mean distance (mm)", "std": "SD"}
        rows = (1000 * each.agg(["mean", "std"])).reset_index()
        table = _html.table(rows, columns, decimals={"mean": 1, "std": 1})
        page.add(_SECTION, "Path of the centre of mass between conditions", table)


def _add_question(page: Page, focus: Focus, found: Verdict, question: Question) -> None:
    rows = found.tests[question]
    rows = rows.sort_values("p_family", key=lambda p: p > ALPHA, kind="stable")
    rows = rows.assign(**{x: _level_with_mean(rows, question, x) for x in "ab"})
    mean = "mean change" if question is COURSES else "mean"
    columns = {"span": "Visits", "a": f"A: {mean} (n)", "b": f"B: {mean} (n)"}
    columns |= _DIFFERENCE | {"p_family": "p corrected"}
    columns |= {"p_mann_whitney": "p of ranks", "p_wilcoxon": "p of ranks"}
    grouped = question.factor == "group"
    tests = ("Welch's", "Mann-Whitney") if grouped else ("the paired", "Wilcoxon")
    text = (
        "P is that of {} t test, corrected over this table (Holm); it marks a row at "
        "0.05. The intervals and the test of ranks ({}) are not corrected."
    ).format(*tests)
    text += " The CSV file's p is corrected over another family." * bool(question.table)
    parts = [
        table_of(focus, question.table, rows, columns, rows["p_family"] <= ALPHA),
        _html.footnote(text),
    ]
    finding = found.findings.get(question.name)
    if finding is None:  # the design does not ask it, and nothing was found
        page.folded().add(_SECTION, question.title, *parts)
    elif finding.figure is None or question.name == next(iter(found.findings)):
        page.add(_SECTION, question.title, *parts)
    else:
        page.add_main_figure(_SECTION, question.title, finding.figure, *parts)


def _level_with_mean(rows: pd.DataFrame, question: Question, which: str) -> list[str]:
    columns = ["value", *(f"{name}_{which}" for name in ("level", "mean", "n"))]
    factor = "session" if question.factor == "session" else ""
    return [
        f"{level(factor, label)}: {number(mean, outcome)} ({n:.0f})"
        for outcome, label, mean, n in rows[columns].to_numpy()
    ]


def _add_more(page: Page, focus: Focus, name: str) -> None:
    heading, columns, family = _MORE[name]
    rows, p = focus.table(name), list(columns)[-1]
    if rows.empty or p not in rows:
        return
    rows = focus.where_coherent(focus.of_outcomes(rows.dropna(subset=p)), pooled=True)
    if name == "correlations":
        rows = rows[~rows["covariate"].isin(GAIT) | (rows["p"] < ALPHA)]
    if rows.empty:
        return
    text = f"{family} It is not corrected over measurements, so use it to explore."
    table = table_of(focus, name, rows, columns, rows[p] <= ALPHA)
    page.add(_SECTION, heading, _html.paragraph(text), table)


def _pooled(focus: Focus, rows: pd.DataFrame) -> Figure:
    study, keys = focus.study, ["protocol", *measurement(focus)]
    protocols, tests = panels(rows, "protocol"), study.tables.get("pooled_tests")
    figure, axes = new_figure(
        len(protocols), 2 if tests is None else 3, 2.4 + 0.6 / len(protocols)
    )
    for row, (name, subset) in zip(axes, protocols, strict=True):
        bands, this = study.protocols[name].bands, subset[keys].head(1)
        shown = f"0 < freq <= {max(_FMAX, *(high for _, high in bands.values()))}"
        curves = _curves(subset.query(shown), ["group", "condition"])
        draw_curves(row[0], curves, ("freq", "coherence", "confidence_limit"), bands)
        row[0].set(xlabel="Frequency (Hz)", ylabel="Pooled coherence", ylim=(0, None))
        title(row[0], name)
        lags = study.tables["pooled_cumulant"].merge(this)
        curves = _curves(lags.assign(lag=1000 * lags["lag"]), ["group", "condition"])
        draw_curves(row[1], curves, ("lag", "cumulant", "confidence_limit"))
        row[1].set(xlabel="Lag (ms)", ylabel="Pooled cumulant")
        if tests is not None:
            found = tests.merge(this).query(shown)
            found = found.assign(versus=found["level_a"] + " vs " + found["level_b"])
            curves = _curves(found, ["versus", "at_level"])
            draw_curves(row[2], curves, ("freq", "chi2", "chi2_limit"))
            row[2].set(xlabel="Frequency (Hz)", ylabel="Chi-squared", ylim=(0, None))
    return figure


def _curves(rows: pd.DataFrame, columns: list[str]) -> dict[str, pd.DataFrame]:
    labels = pd.Series(names(rows, columns), rows.index, dtype=str)
    return {
        str(name) or "all": subset for name, subset in rows.groupby(labels, sort=False)
    }
