import numpy as np
import pandas as pd
import pingouin as pg
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mne_emgcoh as ec
from mne_emgcoh.cohort._anova import _effects
from mne_emgcoh.cohort._groups import _spearman

# pingouin uses a keyword that pandas deprecates.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword:Warning:pingouin")

SIZES = [5, 8, 11]
CODES = np.repeat(range(3), SIZES)
DESIGN = {"dv": "y", "within": "condition", "between": "group", "subject": "subject"}


@pytest.fixture
def values():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(24, 1)) + rng.normal(size=(24, 3)) * [0.3, 1, 2]
    return 0.3 + 0.03 * (noise + np.outer(CODES, [0, 1, 2]))


def tidy(values):
    subject, condition = np.indices(values.shape).reshape(2, -1)
    return pd.DataFrame(
        {
            "subject": subject,
            "condition": [f"c{i}" for i in condition],
            "group": [f"g{i}" for i in CODES[subject]],
            "y": values.ravel(),
        }
    ).sample(frac=1, random_state=0)


@pytest.mark.parametrize("k", [2, 3])
def test_anova_equals_pingouin_with_unequal_groups(values, k):
    table = tidy(values[:, :k])
    ours, theirs = ec.mixed_anova(table, "y"), pg.mixed_anova(table, **DESIGN)
    assert ours["effect"].tolist() == ["group", "condition", "interaction"]
    assert_allclose(
        ours[["ss", "df1", "df2", "F", "p", "partial_eta_squared"]],
        theirs[["SS", "DF1", "DF2", "F", "p_unc", "np2"]],
    )
    residuals = (
        pd.DataFrame(values[:, :k]).groupby(CODES).transform(lambda x: x - x.mean())
    )
    assert_allclose(ours["epsilon"], [1, *[pg.epsilon(residuals)] * 2])


def test_type_3_tests_the_unweighted_mean_of_the_groups(values):
    ours = ec.mixed_anova(tidy(values[:, :2]), "y", ss_type=3)
    effect_coding = np.array([[1, 0], [0, 1], [-1, -1]])[CODES]
    fit = pg.linear_regression(effect_coding, values[:, 1] - values[:, 0])
    assert ours["p"][1] == pytest.approx(fit["pval"][0])


def test_greenhouse_geisser_holds_the_error_rate():
    rng = np.random.default_rng(0)
    nulls = rng.normal(size=(1500, 24, 5)) * [0.2, 0.2, 0.2, 0.2, 2]
    p = [[[r["p"], r["p_gg"]] for r in _effects(y, CODES, 2)] for y in nulls]
    plain, corrected = (np.array(p) < 0.05).mean(axis=0).T
    assert_allclose(corrected, 0.05, atol=0.017)
    assert (plain[1:] > 0.09).all()


def test_posthocs_equal_pingouin(values):
    table = tidy(values)
    ours = ec.posthoc_tests(table, "y")
    options = {"correction": True, "effsize": "cohen", "padjust": "bonf", **DESIGN}
    theirs = pg.pairwise_tests(table, **options)
    ours = pd.concat([ours[3:6], ours[:3], ours[6:15]])
    assert_allclose(ours[["t", "cohen_d"]], -theirs[["T", "cohen"]])
    assert_allclose(ours[["df", "p"]], theirs[["dof", "p_unc"]])
    assert_allclose(ours["p_bonferroni"][:6], theirs["p_corr"][:6])
    assert_allclose(ours["p_bonferroni"][6:], np.minimum(18 * ours["p"][6:], 1))
    last = ec.posthoc_tests(table, "y").iloc[-1]
    assert last[["at_level", "level_a", "level_b"]].tolist() == ["g2", "c1", "c2"]
    assert last["t"] == pytest.approx(
        stats.ttest_rel(values[13:, 2], values[13:, 1])[0]
    )


@pytest.mark.parametrize("function", [ec.mixed_anova, ec.posthoc_tests])
def test_incomplete_subjects_are_left_out(values, function):
    table = tidy(values).sort_index().drop(index=0)
    table.loc[table["subject"] == 7, "group"] = None
    with pytest.warns(RuntimeWarning, match="Left out subject [07]"):
        result = function(table, "y")
    assert set(result["left_out"]) == {"0, 7"}
    assert_allclose(
        result["p"], function(table.query("subject not in [0, 7]"), "y")["p"]
    )


def test_conditions_equal_scipy(values):
    row = ec.compare_conditions(tidy(values), "y").iloc[1]
    t, w = (f(values[:, 2], values[:, 0]) for f in (stats.ttest_rel, stats.wilcoxon))
    assert_allclose(
        row[
            ["t", "p", "difference_low", "difference_high", "wilcoxon", "p_wilcoxon"]
        ].tolist(),
        [*t, *t.confidence_interval(), *w],
    )
    assert row["p_wilcoxon_bonferroni"] == pytest.approx(3 * w.pvalue)


def test_muscle_pairs_as_conditions(values):
    table = (
        tidy(values[:, :2]).rename(columns={"condition": "seed"}).assign(target="TA")
    )
    row = ec.compare_conditions(table, "y", within=["seed", "target"]).iloc[0]
    assert (row["level_a"], row["level_b"]) == ("c0-TA", "c1-TA")
    assert row["difference"] == pytest.approx(np.mean(values[:, 1] - values[:, 0]))


@pytest.mark.filterwarnings("ignore:Sample size too small")  # SciPy 1.14
def test_wilcoxon_keeps_ties_that_rounding_would_break():
    tenths = np.array([[1, 2], [2, 3], [7, 6], [3, 4], [5, 8], [6, 6]])
    row = ec.compare_conditions(tidy(tenths / 10), "y").iloc[0]
    assert row["wilcoxon"] == stats.wilcoxon(*tenths.T).statistic == 2.5


def test_groups_equal_scipy(values):
    row = ec.compare_groups(tidy(values), "y", by="condition").set_index("condition")
    row, samples = row.loc["c2"].iloc[0], [values[g == CODES, 2] for g in range(3)]
    t = stats.ttest_ind(samples[1], samples[0], equal_var=False)
    names = ["t", "p", "difference_low", "difference_high", "mann_whitney"]
    assert_allclose(
        row[[*names, "p_mann_whitney", "kruskal", "p_kruskal"]].tolist(),
        [
            *t,
            *t.confidence_interval(),
            *stats.mannwhitneyu(samples[1], samples[0]),
            *stats.kruskal(*samples),
        ],
    )


def test_a_group_of_one_gets_no_t_test(values):
    with pytest.warns(RuntimeWarning, match="fewer than 2 subjects"):
        result = ec.compare_groups(tidy(values[:14, :1]), "y")
    assert result["p"].isna().tolist() == [False, True, True]


def test_correlation_equals_scipy(values):
    table = tidy(values[:, :1]).sort_index().assign(age=values[:, 1], site=1)
    table["grade"] = pd.Categorical.from_codes(CODES, ["mild", "bad", "awful"], True)
    table.loc[0, "age"] = np.nan
    with pytest.warns(
        RuntimeWarning, match="Left out subject 0|correlation with 'site'"
    ):
        result = ec.correlate(table, "y", ["age", "grade", "site"])
    expected = [
        stats.spearmanr(*values[1:, :2].T),
        stats.spearmanr(values[:, 0], CODES),
    ]
    assert_allclose(result[["rho", "p"]], [*expected, [np.nan] * 2])
    assert result["n_subjects"].tolist() == [23, 24, 24]


def test_perfect_correlation_of_four_is_not_significant():
    table = pd.DataFrame({"subject": range(4), "y": range(4), "age": range(4)})
    assert ec.correlate(table, "y", "age")["p"][0] == pytest.approx(2 / 24)


def test_correlation_interval_covers():
    draws = np.random.default_rng(0).multivariate_normal(
        [0, 0], [[1, 0.6], [0.6, 1]], (1500, 20)
    )
    true = 6 / np.pi * np.arcsin(0.3)
    rows = pd.DataFrame(_spearman(*draw.T, "age", []) for draw in draws)
    covered = (rows["rho_low"] < true) & (true < rows["rho_high"])
    assert covered.mean() == pytest.approx(0.95, abs=0.025)


def groups(table, value, **options):
    return ec.compare_groups(table, value, by="condition", **options)


TESTS = [ec.mixed_anova, ec.posthoc_tests, ec.compare_conditions, groups]


@pytest.mark.parametrize("function", TESTS)
def test_transforms(values, function):
    for name, scaled in [("log", np.log(values)), ("fisher", np.arctanh(values**0.5))]:
        result = function(tidy(values), "y", transform=name)
        assert_allclose(result["p"], function(tidy(scaled), "y")["p"])
        with pytest.raises(ec.InputError, match=f"transform='{name}' needs values"):
            function(tidy(-values), "y", transform=name)
    with pytest.raises(ec.InputError, match="Unknown transform"):
        function(tidy(values), "y", transform="sqrt")


@pytest.mark.parametrize("function", TESTS)
def test_constant_values_give_no_p(function):
    with pytest.warns(RuntimeWarning, match="no spread|no error variance"):
        assert function(tidy(np.full((24, 2), 0.1)), "y")["p"].isna().all()


@pytest.mark.parametrize("function", TESTS)
def test_unequal_segment_counts_are_warned_about(values, function):
    table = tidy(values).assign(n_segments=lambda t: 100 - 50 * (t["group"] == "g0"))
    with pytest.warns(RuntimeWarning, match="unequal n_segments"):
        function(table, "y")


@pytest.mark.parametrize("function", [*TESTS, lambda t, y: ec.correlate(t, y, "age")])
def test_repeated_rows_are_never_counted_as_people(values, function):
    table = pd.concat(tidy(values).assign(session=s, age=30) for s in (1, 2))
    with pytest.raises(ec.InputError, match="differ in 'session'"):
        function(table, "y")


def test_bad_designs(values):
    table = tidy(values)
    one = table.query("condition == 'c0'")
    alike = table.assign(a=table["condition"].map({"c0": "x-y", "c1": "x", "c2": "w"}))
    alike["b"] = alike["a"].map({"x-y": "z", "x": "y-z", "w": "w"})
    for call, message in [
        (
            lambda: ec.mixed_anova(table.assign(subject=table["subject"] % 5), "y"),
            "more than one 'group'",
        ),
        (
            lambda: ec.mixed_anova(table.assign(group="g"), "y"),
            "use compare_conditions",
        ),
        (lambda: ec.mixed_anova(one, "y"), "only one condition"),
        (lambda: ec.compare_conditions(one, "y", within="group"), "use compare_groups"),
        (lambda: ec.compare_conditions(one, "y", within=None), "within="),
        (lambda: ec.compare_conditions(alike, "y", within=["a", "b"]), "read alike"),
        (lambda: ec.compare_groups(one.assign(group="g"), "y"), "fewer than two"),
        (lambda: ec.correlate(one, "y", "group"), "finite numbers"),
        (lambda: ec.correlate(one, "y", []), "at least one"),
    ]:
        with pytest.raises(ec.InputError, match=message):
            call()
