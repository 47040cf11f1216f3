"""Separation is named when it is there, and only then."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import glmlite as gl
from tests import stress
from tests.support import binary_rows, fit_model, printed, simulated


def zero_cell():
    return binary_rows([1, 0], [5, 3], [5, 10])


def test_a_zero_cell():
    with pytest.warns(gl.SeparationWarning, match='always 1 where x = 1.*method="firth"'):
        fit = gl.glm("y ~ x", zero_cell())
    assert fit.params.tolist() == [pytest.approx(np.log(3 / 7)), np.inf]
    assert fit.bse["Intercept"] == pytest.approx(np.sqrt(1 / 3 + 1 / 7))
    assert np.isnan([fit.bse["x"], fit.pvalues["x"]]).all()
    assert not fit.converged
    np.testing.assert_allclose(fit.predict(), [1] * 5 + [0.3] * 10)
    table = " ".join(str(fit.summary()["Variables in the Equation"]).split())
    assert "Not estimable" in table
    assert "Quasi-complete separation by x" in table


def test_firth_adds_a_half_to_each_cell():
    fit = gl.glm("y ~ x", zero_cell(), method="firth")
    printed(np.exp(fit.params["x"]), "23.571")
    shown = fit.summary()["Variables in the Equation"]
    assert "penalised" in str(shown).lower()
    expected = fit.tidy(ci="profile").set_index("term").loc["x", ["ci_low", "ci_high", "p_value"]]
    found = shown.to_frame().set_index("term").loc["x", expected.index]
    np.testing.assert_allclose(found.astype(float), expected.astype(float))


def test_the_profile_interval_is_one_sided():
    def profile(slope):
        def loss(a):
            return -5 * stats.logistic.logcdf(a + slope) - stats.binom.logpmf(
                3, 10, stats.logistic.cdf(a)
            )

        return optimize.minimize_scalar(loss, options={"xtol": 1e-12}).fun

    lower = optimize.brentq(
        lambda b: 2 * (profile(b) - profile(60)) - stats.chi2.ppf(0.95, 1), 0, 9
    )
    with pytest.warns(gl.SeparationWarning):
        fit = gl.glm("y ~ x", zero_cell())
    np.testing.assert_allclose(fit.conf_int(method="profile").loc["x"], [lower, np.inf], rtol=1e-6)


def test_complete_separation_by_a_combination_of_columns():
    frame = simulated().assign(y=lambda f: f["x"] + f["z"] > 3)
    with pytest.warns(gl.SeparationWarning, match="Complete separation by x, z: together"):
        fit = gl.glm("y ~ x + z", frame)
    assert fit.params.tolist() == [-np.inf, np.inf, np.inf]
    assert fit.deviance == 0


@pytest.mark.parametrize(
    ("model", "outcome"),
    [
        *[("logit", "y"), ("probit", "y"), ("poisson", "count"), ("negative_binomial", "count")],
        *[("multinomial", "grade"), ("cumulative", "grade"), ("adjacent", "grade")],
    ],
)
def test_the_other_coefficients_are_those_of_the_other_rows(model, outcome):
    frame = simulated()
    frame.loc[frame["g"] == "c", outcome] = 0
    with pytest.warns(gl.SeparationWarning, match="where g = 'c'"):
        fit = fit_model(model, frame)
    rest = fit_model(model, frame[frame["g"] != "c"])
    assert (fit.params.drop(rest.params.index) == -np.inf).all()
    np.testing.assert_allclose(fit.params[rest.params.index], rest.params, rtol=1e-6)
    np.testing.assert_allclose(fit.bse[rest.params.index], rest.bse, rtol=1e-6)


def test_one_rare_level_among_many_rows():
    frame = simulated(60_000)
    frame.loc[[11, 5003, 40_001], ["g", "y"]] = ["rare", 1]
    with pytest.warns(gl.SeparationWarning, match="always 1 where g = 'rare'"):
        assert gl.glm("y ~ x + g", frame).params["g[T.rare]"] == np.inf


def test_a_strong_effect_is_finite():
    counts = pd.DataFrame({"x": [0, 1], "events": [1, 10**7], "others": [10**7, 1]})
    fit = gl.glm("cbind(events, others) ~ x", counts)
    assert fit.params["x"] == pytest.approx(2 * np.log(1e7))
    assert fit.bse["x"] == pytest.approx(np.sqrt(2 + 2e-7))


def test_one_overlapping_pair_is_enough():
    frame = pd.DataFrame({"x": np.arange(2000), "y": np.arange(2000) >= 1000})
    frame.loc[[999, 1000], "y"] = [True, False]
    fit = gl.glm("y ~ x", frame)
    assert fit.converged
    assert np.abs(fit.predict(kind="link")).max() > 700
    residuals = frame["y"] - fit.predict()
    np.testing.assert_allclose([residuals.sum(), residuals @ (frame["x"] - 1000)], 0, atol=1e-7)


def test_healthy_fits_run_no_linear_programme(monkeypatch):
    monkeypatch.setattr(optimize, "linprog", None)
    for model in ("logit", "poisson", "multinomial", "cumulative"):
        assert fit_model(model, simulated()).converged


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_small_random_problems(first):
    verdicts = {seed: stress.verdict(*stress.problem(seed)) for seed in range(first, first + 50)}
    assert [seed for seed, verdict in verdicts.items() if verdict == "wrong"] == []
    assert {"maximum", "separation"} <= set(verdicts.values())


@pytest.mark.parametrize("seed", [649, 1307])
def test_log_link_with_only_events_left_after_separation(seed):
    assert stress.verdict(*stress.problem(seed)) == "separation"
