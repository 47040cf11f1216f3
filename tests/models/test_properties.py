"""What the mathematics says must hold, on seeded simulated data."""

import numpy as np
import pandas as pd
import pytest

import glmlite as gl
from glmlite.analysis.needs import result_of
from tests.support import MODELS, fit_model, simulated

each_model = pytest.mark.parametrize("model", MODELS)
FIGURES = ("params", "bse", "llf", "deviance", "null_deviance", "aic", "bic", "nobs", "df_resid")


def same(first, second, names=FIGURES):
    for name in names:
        np.testing.assert_allclose(getattr(first, name), getattr(second, name), 1e-6, err_msg=name)


@each_model
@pytest.mark.parametrize("terms", ["x + g + e", "g + C(e)", "g + rcs(z, 3)"])
@pytest.mark.parametrize("vcov", ["expected", "HC1"])
def test_freq_equals_repeated_rows(model, terms, vcov):
    frame, vcov = simulated(seed=1), "expected" if model == "firth" else vcov
    repeated = frame.loc[frame.index.repeat(frame["n"])]
    same(
        fit_model(model, frame, terms, freq="n", vcov=vcov),
        fit_model(model, repeated, terms, vcov=vcov),
    )


@pytest.mark.parametrize(
    "model", ["logit", "probit", "firth", "multinomial", "cumulative", "adjacent"]
)
def test_grouped_equals_ungrouped(model):
    function, outcome, options = MODELS[model]
    frame = simulated(seed=2)
    counts = pd.crosstab([frame["g"], frame["n"]], frame[outcome]).add_prefix("c")
    names = counts.columns if outcome == "grade" else ["c1", "c0"]
    grouped = function(f"cbind({', '.join(names)}) ~ g + n", counts.reset_index(), **options)
    rows = fit_model(model, frame, "g + n")
    same(grouped, rows, ["params", "bse"])
    assert grouped.null_deviance - grouped.deviance == pytest.approx(
        rows.null_deviance - rows.deviance
    )


@each_model
def test_the_reference_level_changes_no_fitted_value(model):
    frame = simulated(seed=3)
    first = fit_model(model, frame, "g + e + x:g")
    last = fit_model(model, frame, "g + e + x:g", reference="last")
    same(first, last, FIGURES[2:])
    np.testing.assert_allclose(first.residuals(), last.residuals(), atol=1e-6)
    tests = [gl.anova(fit, "wald").to_frame()["statistic"] for fit in (first, last)]
    np.testing.assert_allclose(*tests, rtol=1e-6)


@each_model
@pytest.mark.parametrize("observed", [False, True])
def test_derivatives_equal_finite_differences(model, observed):
    frame = simulated(seed=4)
    optimum = result_of(fit_model(model, frame, freq="n")).optimum
    problem = optimum.problem
    point = optimum.point + np.random.default_rng(0).normal(scale=0.02, size=len(optimum.point))
    sums, steps = problem.sums(point, observed), 1e-5 * np.eye(len(point))
    pairs = [(problem.sums(point + step), problem.sums(point - step)) for step in steps]
    np.testing.assert_allclose(
        sums.score, [(a.value - b.value) / 2e-5 for a, b in pairs], atol=1e-5
    )
    if observed or problem.exact:
        curvature = [(b.score - a.score) / 2e-5 for a, b in pairs]
        np.testing.assert_allclose(sums.information, curvature, atol=1e-5)


def test_two_categories_are_the_binary_model():
    frame = simulated(seed=5)
    binary = fit_model("logit", frame)
    same(gl.multinomial("y ~ x + g + e", frame), binary)
    same(gl.ordinal("y ~ x + g + e", frame, kind="adjacent"), binary)


@pytest.mark.parametrize(
    ("link", "mirror"),
    [
        ("logit",) * 2,
        ("probit",) * 2,
        ("cauchit",) * 2,
        ("cloglog", "loglog"),
        ("loglog", "cloglog"),
    ],
)
def test_two_cumulative_categories_are_the_binary_model(link, mirror):
    frame = simulated(seed=5)
    fit, binary = gl.ordinal("y ~ x + g", frame, link=link), gl.glm("y ~ x + g", frame, link=mirror)
    same(fit, binary, FIGURES[1:])
    np.testing.assert_allclose(fit.params * [-1, 1, 1, 1], binary.params, rtol=1e-6)


def test_free_adjacent_slopes_sum_to_the_baseline_ones():
    frame = simulated(seed=6)
    adjacent = fit_model("adjacent", frame, parallel=False).params.to_numpy().reshape(2, -1)
    np.testing.assert_allclose(
        adjacent.cumsum(axis=0).ravel(), fit_model("multinomial", frame).params
    )


@pytest.mark.parametrize("method", ["irls", "firth"])
def test_the_baseline_changes_no_probability(method):
    frame = simulated(seed=7)
    fits = [fit_model("multinomial", frame, baseline=level, method=method) for level in (0, 2)]
    pd.testing.assert_frame_equal(*(fit.predict(interval=True) for fit in fits), rtol=1e-6)


def test_the_sign_convention_flips_the_slopes_alone():
    minus, plus = (fit_model("cumulative", simulated(), sign=sign) for sign in ("minus", "plus"))
    np.testing.assert_allclose(plus.params, minus.params * [1, 1, -1, -1, -1, -1])
    pd.testing.assert_frame_equal(plus.predict(), minus.predict())


def test_a_link_of_ones_own():
    class Odds(gl.Link):
        def link(self, mu):
            return np.log(mu / (1 - mu))

        def inverse(self, eta):
            return 1 / (1 + np.exp(-eta))

        def derivative(self, eta):
            return self.inverse(eta) * self.inverse(-eta)

    for model in ("logit", "firth", "cumulative"):
        own = fit_model(model, simulated(), link=Odds(), vcov="observed")
        same(own, fit_model(model, simulated(), vcov="observed"))
