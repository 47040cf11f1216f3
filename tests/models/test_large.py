"""The shortcuts that large data take give what the plain matrix gives."""

import formulaic
import numpy as np
import pandas as pd
import pytest
from scipy import special

import glmlite as gl
from tests.benchmarks.workloads import FACTORS, NUMBERS, formula, simulate
from tests.support import MODELS, fit_model, simulated


@pytest.mark.parametrize(
    "terms",
    [
        "f1 + f2 + f3 + f4 + f5 + f6",
        "f1 * f2 + f3 + x0 + x1",
        "f1 * x0 + f2:x1 + I(x1 > 0)",
        "0 + f1 + C(f4, Sum) + x0",
        "site + f1 + f2 + f3 + x0",
    ],
)
def test_the_score_is_zero_and_the_covariance_is_the_inverse_information(terms):
    frame = simulate(70_000, [*FACTORS, "x0", "x1", "site"])
    frame["site"] = pd.Categorical(frame["site"].cat.codes % 90)
    fit = gl.glm(f"y ~ {terms}", frame)
    x = np.asarray(formulaic.model_matrix(terms, frame), dtype=float)
    p = special.expit(x @ fit.params)
    covariance = np.linalg.inv(x.T @ (x * (p * (1 - p))[:, None]))
    np.testing.assert_allclose(covariance @ x.T @ (frame["y"] - p) / fit.bse, 0, atol=1e-8)
    np.testing.assert_allclose(fit.cov_params(), covariance, rtol=1e-8, atol=1e-14)
    np.testing.assert_allclose(fit.predict(), p)


@pytest.mark.parametrize("model", [name for name in MODELS if name != "conditional"])
def test_many_copies_equal_a_frequency(model):
    frame = simulated(293)
    large, small = (
        fit_model(model, pd.concat([frame] * 200)),
        fit_model(model, frame.assign(w=200), freq="w"),
    )
    np.testing.assert_allclose((large.params - small.params) / small.bse, 0, atol=1e-7)
    np.testing.assert_allclose(large.bse, small.bse, rtol=1e-8)
    assert large.deviance == pytest.approx(small.deviance, rel=1e-10)


@pytest.mark.parametrize(
    ("function", "categories"), [(gl.glm, 2), (gl.multinomial, 3), (gl.ordinal, 3)]
)
def test_any_number_of_threads_gives_the_same_digits(function, categories):
    frame = simulate(150_000, FACTORS + NUMBERS, categories)
    one, three = (function(formula(frame), frame, control=gl.Control(threads=n)) for n in (1, 3))
    assert one.params.equals(three.params)
    assert one.bse.equals(three.bse)


@pytest.mark.parametrize("model", ["logit", "probit", "poisson", "multinomial", "cumulative"])
@pytest.mark.parametrize("level", ["first", "the last"])
@pytest.mark.parametrize("seed", range(4))
def test_a_level_that_the_pilot_misses(model, level, seed):
    frame = simulated(320, seed).assign(h="other", w=160)
    rare = simulated(15, seed).assign(h=level, w=1, y=np.arange(15) % 2, grade=np.arange(15) % 3)
    rows = pd.concat([frame[:1], rare, frame[1:], *[frame] * 159])
    large = fit_model(model, rows, "x + h")
    small = fit_model(model, pd.concat([frame, rare]), "x + h", freq="w")
    assert large.converged
    np.testing.assert_allclose((large.params - small.params) / small.bse, 0, atol=1e-7)
    np.testing.assert_allclose(large.bse, small.bse, rtol=1e-7)


def test_an_extreme_row_that_the_pilot_misses():
    frame = simulated(64_000)
    frame.loc[77, ["x", "z"]] = 1e9
    fit = gl.glm("amount ~ x + z", frame, family="gaussian")
    same_model = gl.glm("amount ~ x + I(z - x)", frame, family="gaussian")
    assert fit.bse.iloc[-1] == pytest.approx(same_model.bse.iloc[-1], rel=1e-6)


@pytest.mark.filterwarnings("ignore::glmlite.ConvergenceWarning")
@pytest.mark.parametrize("far", [1e20, 1e90, 1e150])
def test_a_start_that_has_run_off_is_not_taken_for_the_maximum(far):
    frame = simulated()
    fit = gl.glm("y ~ x + e", frame, control=gl.Control(start={"e": far}))
    assert fit.converged == np.allclose(fit.params, gl.glm("y ~ x + e", frame).params, atol=1e-7)
