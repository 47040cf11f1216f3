"""Batch and stochastic gradient ascent."""

import numpy as np
import pytest
from scipy import special

import glmlite as gl
from tests.support import data

REAL = [
    (gl.glm, "low ~ age + lwt + C(race) + smoke + ht", "birthwt", {}),
    (gl.glm, "low ~ age + I(age^2) + lwt", "birthwt", {"link": "cloglog"}),
    (gl.glm, "type ~ .", "pima", {}),
    (gl.glm, "deaths ~ apache", "apache", {"trials": "patients"}),
    (gl.multinomial, "partic ~ hincome + children", "womenlf", {}),
    (gl.multinomial, "Sat ~ Infl + Type + Cont", "housing", {"freq": "Freq"}),
    (gl.multinomial, "cbind(red, blue, green) ~ age + gender", "colours", {}),
]


@pytest.mark.parametrize(("method", "within"), [("gradient", 0.01), ("sgd", 0.25)])
@pytest.mark.parametrize(("function", "formula", "name", "options"), REAL, ids=[r[2] for r in REAL])
def test_the_defaults_come_close_on_unscaled_columns(
    method, within, function, formula, name, options
):
    maximum = function(formula, data(name), **options)
    fit = function(formula, data(name), method=method, **options)
    assert fit.converged
    assert ((fit.params - maximum.params).abs() / maximum.bse).max() < within


def exam():
    frame = data("exam")
    return frame, np.c_[np.ones(20), frame["hours"]], (frame["result"] == "Pass").to_numpy()


def run(function, formula, frame, method, **settings):
    with pytest.warns(gl.ConvergenceWarning, match=r"stopped about [\d.]+ standard errors short"):
        return function(formula, frame, method=method, control=gl.Control(**settings))


def test_a_learning_rate_gives_the_textbook_update():
    frame, x, y = exam()
    fit = run(gl.glm, "result ~ hours", frame, "gradient", learning_rate=0.01, max_iter=5)
    b = np.zeros(2)
    for _, step in fit.history.iterrows():
        np.testing.assert_allclose(step[1:], b, atol=1e-12)
        b = b + 0.01 * x.T @ (y - special.expit(x @ b))


def test_the_textbook_update_of_each_class():
    frame = data("colours")
    x, counts = np.c_[np.ones(8), frame[["age", "gender"]]], frame.iloc[:, 2:].to_numpy()
    formula = "cbind(red, blue, green) ~ age + gender"
    fit = run(gl.multinomial, formula, frame, "gradient", learning_rate=1e-5, max_iter=3)
    b = np.zeros((3, 3))
    for _ in range(3):
        expected = special.softmax(x @ b.T, axis=1) * counts.sum(axis=1, keepdims=True)
        b[1:] += 1e-5 * (counts - expected).T[1:] @ x
    np.testing.assert_allclose(fit.params, b[1:].ravel())


@pytest.mark.parametrize("size", [1, 4])
def test_stochastic_ascent_takes_shuffled_rows(size):
    frame, x, y = exam()
    settings = {"learning_rate": 0.05, "max_iter": 2, "batch_size": size, "seed": 7}
    fit = run(gl.glm, "result ~ hours", frame, "sgd", **settings)
    b, generator = np.zeros(2), np.random.default_rng(7)
    for _ in range(2):
        for rows in generator.permutation(20).reshape(-1, size):
            b = b + 0.05 * x[rows].T @ (y[rows] - special.expit(x[rows] @ b))
    np.testing.assert_allclose(fit.params, b)


def test_the_shortfall_is_measured():
    frame = data("exam")
    fit = run(gl.glm, "result ~ hours", frame, "gradient", learning_rate=0.001, max_iter=10)
    maximum = gl.glm("result ~ hours", frame)
    distance = ((fit.params - maximum.params).abs() / maximum.bse).max()
    assert any(f"about {distance:.3g} standard errors" in note for note in fit.notes)


def test_a_rate_that_diverges_is_reported():
    with pytest.warns(gl.ConvergenceWarning, match="learning_rate"):
        fit = gl.glm(
            "low ~ lwt",
            data("birthwt"),
            method="gradient",
            control=gl.Control(learning_rate=1, max_iter=50),
        )
    assert not fit.converged
