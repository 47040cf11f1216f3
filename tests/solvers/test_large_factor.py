"""A factor whose levels are eliminated: against R, against formulae, and against plain matrices."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import glmlite as gl
from glmlite.analysis.needs import result_of
from glmlite.base.matrices import Implicit
from glmlite.design import info
from glmlite.solvers import starts
from tests import stress
from tests.agreement import test_glm
from tests.support import case_name

pytestmark = pytest.mark.filterwarnings("ignore::glmlite.GlmliteWarning")


@pytest.fixture
def every_factor_is_large(monkeypatch):
    monkeypatch.setattr(info, "_MANY_LEVELS", 2)


def sites(rows, count):
    """Simulated patients in wards, in sites, in regions; the years cross them all."""
    rng = np.random.default_rng(0)
    site = rng.permutation(rows) % count
    x, g = rng.normal(50, 10, rows), rng.choice(list("abc"), rows)
    eta = rng.normal(scale=0.4, size=count)[site] + 0.03 * (x - 50) + 0.3 * (g == "b")
    y, number = (eta + rng.logistic(size=rows) > 0) * 1, np.arange(rows)
    sparse = y * (site % 7 != 3) | (site == 5)
    return pd.DataFrame({"site": site, "x": x, "g": g, "y": y, "sparse": sparse}).assign(
        v=eta + rng.normal(size=rows),
        t=(t := rng.uniform(1, 3, rows)),
        count=rng.poisson(np.exp(eta) * t * rng.gamma(3, 1 / 3, rows)),
        ward=site * 10 + rng.integers(9, size=rows),
        region=site // 2,
        year=rng.integers(50, size=rows),
        beds=site % 3 * 100,
        rare=(number % 60 == 0) & (sparse == 0),
        eighth=number == 7,
        alone=np.where(number < 3, count + number, site),
        near=x + rng.normal(scale=1e-5, size=rows),
    )


@pytest.mark.parametrize("case", test_glm.CASES, ids=case_name)
def test_agrees_with_r(case, every_factor_is_large):
    test_glm.test_agrees_with_r(case)


@pytest.mark.parametrize("many_rows", [0, 10_000])
def test_separation_is_found_in_random_problems(many_rows, every_factor_is_large, monkeypatch):
    monkeypatch.setattr(starts, "_MANY_ROWS", many_rows)
    verdicts = [stress.verdict(*stress.problem(seed), as_factor=True) for seed in range(0, 280, 7)]
    assert set(verdicts) == {"maximum", "separation"}


TERMS = " ~ x + C(site) + g"
GAUSSIAN = {"family": "gaussian"}


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        (f"y{TERMS}", {"link": "probit", "vcov": "observed", "reference": {"site": 7}}),
        ("y ~ 0 + C(site) + g", {}),
        (f"count{TERMS} + offset(log(t))", {"family": "negative_binomial"}),
        (f"sparse{TERMS} + rare", {}),
        (f"I(y * (site > 0)){TERMS}", {}),
        (f"y{TERMS} + beds + near + I(2 * x)", {}),
        (f"sparse{TERMS}", {"family": "poisson", "vcov": "HC0"}),
        ("v ~ x + C(alone) + g + eighth", GAUSSIAN | {"vcov": "HC3"}),
        *((f"sparse{TERMS}", {"cluster": each}) for each in ("site", "ward", "region", "year")),
    ],
)
def test_equals_the_fit_with_plain_matrices(formula, options, monkeypatch):
    frame, found = sites(900, 24), []
    monkeypatch.setattr(starts, "_MANY_ROWS", 0)
    for many in (1000, 20):
        monkeypatch.setattr(info, "_MANY_LEVELS", many)
        fit = gl.glm(formula, frame, **options)
        tests = ["wald"] if options else ["wald", "lr", "score"]
        found.append(
            [
                fit.tidy(),
                fit.cov_params(),
                fit.predict(frame.head(40), interval=True),
                gl.influence(fit).to_frame(),
                gl.standardize(fit, "g").to_frame(),
                *(gl.anova(fit, test=test).to_frame() for test in tests),
            ]
        )
    assert isinstance(result_of(fit).optimum.coordinates.to_model, Implicit)
    for plain, eliminated in zip(*found, strict=True):
        pd.testing.assert_frame_equal(eliminated, plain, rtol=1e-6, atol=1e-8)


def test_the_formula_still_decides_which_column_is_redundant(every_factor_is_large):
    fit = gl.glm("y ~ beds + C(site)", sites(900, 24))
    assert fit.params.index[fit.params.isna()].tolist() == ["C(site)[T.23]"]


@pytest.fixture(scope="module")
def wide():
    return sites(30_000, 6000)


def within(frame):
    """The slope from the deviations within sites, those of x, and the residuals."""
    x, v = (frame[name] - frame.groupby("site")[name].transform("mean") for name in ("x", "v"))
    slope = x @ v / (x @ x)
    return slope, x, v - slope * x


def test_six_thousand_levels_give_the_analysis_of_covariance(wide, tmp_path):
    fit, (slope, x, residuals) = gl.glm("v ~ x + C(site)", wide, **GAUSSIAN), within(wide)
    variance, means = (
        residuals @ residuals / (30_000 - 6001),
        wide.groupby("site")[["v", "x"]].mean(),
    )
    gaps = (means - means.iloc[0]).iloc[1:]
    assert_allclose(fit.params.iloc[1:], [slope, *(gaps["v"] - slope * gaps["x"])], atol=1e-11)
    factors = [1 / (x @ x), *(2 / 5 + gaps["x"] ** 2 / (x @ x))]
    assert_allclose(fit.bse.iloc[1:] ** 2, variance * np.array(factors), rtol=1e-11)
    without = wide["v"].var() * 29_999 * (1 - wide["v"].corr(wide["x"]) ** 2)
    f = (without - residuals @ residuals) / 5999 / variance
    fit.save(tmp_path / "model.json")
    for each, test in [(fit, "lr"), (fit, "score"), (gl.load(tmp_path / "model.json"), "wald")]:
        assert_allclose(gl.anova(each, test=test).to_frame()["statistic"].iloc[1], f, rtol=1e-9)
    assert "dfbeta_x" in gl.influence(fit).to_frame()


@pytest.mark.parametrize("cluster", ["site", "ward", "region"])
def test_six_thousand_levels_with_clusters(wide, cluster):
    fit, (_, x, residuals) = (
        gl.glm("v ~ x + C(site)", wide, cluster=cluster, **GAUSSIAN),
        within(wide),
    )
    scores = (x * residuals).groupby(wide[cluster]).sum()
    variance = scores @ scores / (x @ x) ** 2 * len(scores) / (len(scores) - 1)
    assert_allclose(fit.bse["x"] ** 2, variance, rtol=1e-10)
    assert np.isnan(fit.bse["C(site)[T.1]"]) == (cluster != "ward")


def test_levels_without_events_leave_the_fit_of_the_others(wide):
    rows = wide[wide["site"] >= wide.loc[wide["count"] > 0, "site"].min()]
    fit = gl.glm("count ~ C(site) + offset(log(t))", rows, family="poisson")
    totals = rows.groupby("site")[["count", "t"]].sum()
    with np.errstate(divide="ignore"):
        rates = np.log(totals["count"] / totals["t"]).to_numpy()
    assert np.isinf(rates).any()
    assert_allclose(fit.params.iloc[1:], rates[1:] - rates[0], atol=1e-9)


def test_partitions_give_the_same_fit():
    frame = sites(4000, 200).sort_values("site")
    parts = dd.from_pandas(frame.reset_index(drop=True), npartitions=3)
    found, expected = (gl.glm(f"sparse{TERMS} + rare", d, cluster="ward") for d in (parts, frame))
    pd.testing.assert_frame_equal(found.tidy(), expected.tidy(), rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda d: gl.glm("y ~ C(site)", d, method="firth"), "One factor may have up to 50,000"),
        (lambda d: gl.glm("y ~ C(site)", d, link="log"), "One factor may have up to 50,000"),
        (lambda d: gl.gee("y ~ C(site)", d, cluster="ward"), "One factor may have up to 50,000"),
        (lambda d: gl.glm("y ~ C(site) * x", d), "the limit is 5,000"),
        (lambda d: gl.glm("y ~ C(site, Sum)", d), "the limit is 5,000"),
        (lambda d: gl.glm("y ~ C(site)", d, cluster="year"), "each cluster must lie in one level"),
        (lambda d: gl.glm("y ~ C(site)", d).cov_params(), "matrix of all the coefficients"),
        (lambda d: gl.glm("y ~ C(site)", d).conf_int(method="profile"), "Use Wald intervals"),
        (lambda _: gl.glm("y ~ C(site)", sites(110_000, 50_001)), "50,001 levels, and the limit"),
    ],
)
def test_what_needs_every_level_in_one_matrix_is_refused(wide, run, message):
    with pytest.raises(gl.GlmliteError, match=message):
        run(wide)
