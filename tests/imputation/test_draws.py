"""The distribution of the imputed values, against what the mathematics says. Data are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import glmlite as gl
from glmlite.imputation.matching import match


def gaps_in(frame, name, **options):
    """The imputed values, as sets by gaps."""
    imputed = gl.impute(frame, **{"iterations": 1} | options)
    return np.array([each[name][frame[name].isna()] for each in imputed])


def test_a_donor_is_any_of_the_five_nearest():
    rng = np.random.default_rng(0)
    donors, gaps = rng.normal(size=60), np.array([-9, -0.3, 0.8, 9])
    chosen = match(donors, np.repeat(gaps, 200), rng).reshape(4, -1)
    for gap, places in zip(gaps, chosen, strict=True):
        assert set(places) == set(np.argsort(np.abs(donors - gap))[:5])


def test_tied_donors_have_equal_chances():
    rng, donors = np.random.default_rng(0), np.repeat([0.0, 1.0], 20)
    chosen = np.concatenate([match(donors, np.full(10, 0.9), rng) for _ in range(400)])
    assert chosen.min() == 20
    assert np.abs(np.bincount(chosen)[20:] / 200 - 1).max() < 0.35


def test_rounding_error_does_not_choose_among_tied_donors():
    """It differs between processors, and one seed should give one result on all."""
    rng = np.random.default_rng(0)
    donors, gaps = rng.integers(40, size=200) / 7, rng.uniform(0, 6, size=300)
    first, second = (
        match(donors + rng.normal(scale=1e-15, size=200), gaps, np.random.default_rng(1))
        for _ in range(2)
    )
    assert first.tolist() == second.tolist()


@pytest.mark.parametrize("kind", ["cells", "line", "logistic", "nominal", "ordinal"])
def test_the_draws_allow_for_the_uncertainty_of_the_model(kind):
    """The mean of k imputed values varies by s^2 (1/k + 1/n). Without a draw of the parameters it
    would vary by s^2 / k, which is a fifth of that."""
    rng, n, k = np.random.default_rng(1), 150, 600
    x = rng.integers(2, size=n + k) if kind == "cells" else rng.normal(size=n + k)
    if kind in ("cells", "line"):
        y = pd.Series(rng.normal(2 * x))
        variance = np.var((y - np.polyval(np.polyfit(x[:n], y[:n], 1), x))[:n])
    else:
        y = pd.Series(rng.integers(2 if kind == "logistic" else 3, size=n + k))
        variance = np.var(y[:n] == 0)
    methods = {} if kind in ("cells", "line") else {"y": kind}
    values = gaps_in(
        pd.DataFrame({"x": x, "y": y[:n].reindex(y.index)}), "y", m=120, methods=methods
    )
    means = (values == 0 if methods else values).mean(axis=1)
    assert 0.6 < means.var(ddof=1) / (variance * (1 / k + 1 / n)) < 1.6


@pytest.mark.parametrize("method", ["nominal", "ordinal"])
def test_categories_follow_their_true_probabilities(method):
    rng, x = np.random.default_rng(2), np.tile([0, 1], 5000)
    below = expit(np.array([-1, 0.5, 2]) - 1.5 * np.array([[0], [1]]))
    y = pd.Series((rng.random((len(x), 1)) > below[x]).sum(axis=1)).mask(np.arange(len(x)) < 2000)
    values = gaps_in(pd.DataFrame({"x": x, "y": y}), "y", m=10, methods={"y": method})
    found = [[np.mean(values[:, group::2] <= j) for j in range(3)] for group in (0, 1)]
    assert np.abs(found - below).max() < 0.03


@pytest.mark.parametrize(
    ("levels", "method"), [(2, "logistic"), (3, "nominal"), (3, "ordinal"), (3, "pmm")]
)
def test_separation_is_kept(levels, method):
    truth = np.arange(300) % levels
    frame = pd.DataFrame({"x": truth.astype(str), "y": pd.Series(truth).mask(np.arange(300) < 60)})
    values = gaps_in(frame, "y", m=10, methods={"y": method, "x": "nominal"})
    assert np.mean(values == truth[:60]) > 0.95


def test_a_rare_category_stays_rare_among_many_predictors():
    """4 of 400. Normal draws of 15 slopes would multiply the odds by about exp(15 / 8)."""
    frame = pd.DataFrame(np.random.default_rng(3).normal(size=(800, 15))).add_prefix("x")
    frame["y"] = pd.Series(np.arange(400) < 4, dtype=float)
    assert 0.004 < gaps_in(frame, "y", m=30).mean() < 0.025


def test_collinear_and_badly_scaled_predictors():
    rng = np.random.default_rng(4)
    x, g = rng.normal(size=400), rng.choice(["a", "b", "c"], 400)
    y, gaps = x + rng.normal(0, 0.1, 400), np.arange(400) < 80
    frame = pd.DataFrame({"x": x * 1e-9, "twice": x * 1e9 + 1e12, "g": g, "again": g, "y": y})
    frame = frame.assign(y=frame["y"].mask(gaps), high=pd.Series(x > 0).mask(gaps))
    for each in gl.impute(frame, m=2, iterations=3):
        assert np.std((each["y"] - y)[gaps]) < 0.3
        assert np.mean((each["high"] == (x > 0))[gaps]) > 0.85


def test_a_formula_brings_in_curves_and_products():
    rng = np.random.default_rng(5)
    year, sex = rng.uniform(1990, 2020, 600), rng.integers(2, size=600)
    y = ((year - 2005) / 10) ** 2 * (2 * sex - 1) + rng.normal(0, 0.1, 600)
    frame = pd.DataFrame({"year": year, "sex": sex, "y": pd.Series(y).mask(np.arange(600) < 100)})
    formulas = {"y": "y ~ sex * (year + I(year^2))"}
    assert np.std(gaps_in(frame, "y", m=2) - y[:100]) > 0.5
    assert np.std(gaps_in(frame, "y", m=2, formulas=formulas) - y[:100]) < 0.25


def test_the_chains_recover_the_joint_distribution():
    """Values are lost more often where z is high, from one column or from both."""
    rng = np.random.default_rng(6)
    z, a, b = rng.multivariate_normal(np.zeros(3), 0.7 + 0.3 * np.eye(3), 4000).T
    lost, turn = rng.random(4000) < expit(z), np.arange(4000) % 3
    frame = pd.DataFrame({"z": z, "a": a, "b": b})
    frame = frame.assign(
        a=frame["a"].mask(lost & (turn != 0)), b=frame["b"].mask(lost & (turn != 1))
    )
    stacked = gl.impute(frame, m=5, iterations=5).to_frame()
    assert frame["a"].mean() < a.mean() - 0.1
    assert np.abs(stacked[["a", "b"]].mean() - [a.mean(), b.mean()]).max() < 0.03
    assert abs(stacked["a"].corr(stacked["b"]) - np.corrcoef(a, b)[0, 1]) < 0.02


def test_a_column_computed_from_another_is_told():
    rng = np.random.default_rng(7)
    age = rng.normal(size=200)
    weight = pd.Series(rng.normal(age)).mask(np.arange(200) < 50)
    frame = pd.DataFrame({"age": age, "kg": weight, "lb": weight * 2.2})
    with pytest.warns(gl.ConvergenceWarning, match="'kg', 'lb' stayed close"):
        imputed = gl.impute(frame, m=4)
    assert np.corrcoef(imputed[0]["kg"][:50], age[:50])[0, 1] > 0.4  # the first draws used age


def test_more_predictors_than_observed_values():
    frame = pd.DataFrame(np.random.default_rng(8).normal(size=(30, 20))).add_prefix("x")
    frame = frame.assign(x0=frame["x0"][:12], g=pd.Series(list("abc") * 4))
    with pytest.warns(gl.DataWarning, match="12 observed values for the"):
        assert gl.impute(frame, m=2, iterations=2).to_frame().notna().all(axis=None)
