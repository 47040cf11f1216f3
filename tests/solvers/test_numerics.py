"""Redundant columns, bad starts, boundaries, and columns of awkward size."""

import numpy as np
import pandas as pd
import pytest

import glmlite as gl
from tests.support import MODELS, binary_rows, doses, fit_model, printed, simulated, two_by_two

each_model = pytest.mark.parametrize("model", MODELS)


def test_the_later_of_two_equal_columns_is_redundant():
    with pytest.warns(gl.DataWarning, match="Redundant.*'other'"):
        fit = gl.glm("y ~ x + other", two_by_two().assign(other=lambda f: 1 - f["x"]))
    np.testing.assert_allclose(np.exp(fit.params), [0.25, 6, np.nan])
    assert fit.df_resid == 18
    assert "Redundant" in str(fit.summary()["Variables in the Equation"])


@each_model
def test_a_redundant_column_changes_nothing_else(model):
    frame = simulated().assign(both=lambda f: 0.1 * f["x"] - 3 * f["e"])
    with pytest.warns(gl.DataWarning, match="Redundant.*'both'"):
        fit = fit_model(model, frame, "x + g + e + both")
    expected = fit_model(model, frame)
    np.testing.assert_allclose(fit.params.dropna(), expected.params, rtol=1e-6)
    np.testing.assert_allclose(fit.bse.dropna(), expected.bse, rtol=1e-6)
    np.testing.assert_allclose(fit.aic, expected.aic)


@pytest.mark.parametrize("start", [-1.81, -30, 30, 800])
def test_a_bad_start(start):
    fit = gl.glm("y ~ 1", pd.DataFrame({"y": [1, 1, 1, 0]}), control=gl.Control(start=[start]))
    assert fit.converged
    assert fit.params.item() == pytest.approx(np.log(3))


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (doses(), "-1.17180 0.39060 -16.75246"),
        (binary_rows([0, 1, 2, 3], [2, 4, 8, 1], [10, 10, 10, 1]), "-1.27653 0.42551 -17.43857"),
    ],
)
def test_risk_ratios_on_the_boundary(frame, expected):
    with pytest.warns(gl.ConvergenceWarning, match="on the boundary.*standardize"):
        fit = gl.glm("y ~ x", frame, link="log")
    printed([*fit.params, fit.llf], expected)
    assert fit.predict().max() == pytest.approx(1)
    assert "boundary" in str(fit.summary()["Variables in the Equation"])


def test_risk_ratio_and_difference_of_a_table():
    ratio, difference = (gl.glm("y ~ x", two_by_two(), link=link) for link in ("log", "identity"))
    assert ratio.params["x"] == pytest.approx(np.log(3))
    assert ratio.bse["x"] == pytest.approx(np.sqrt(1 / 6 - 1 / 10 + 1 / 2 - 1 / 10))
    assert difference.params["x"] == pytest.approx(0.4)
    assert difference.bse["x"] == pytest.approx(np.sqrt(0.6 * 0.4 / 10 + 0.2 * 0.8 / 10))


def test_poisson_identity_with_a_mean_of_zero():
    # With the intercept held at 0, the slope is the total count over the total dose.
    frame = pd.DataFrame({"x": [0, 1, 2, 3], "y": [0, 0, 4, 8]})
    with pytest.warns(gl.ConvergenceWarning, match="mean of 0"):
        fit = gl.glm("y ~ x", frame, family="poisson", link="identity")
    np.testing.assert_allclose(fit.params, [0, 2], atol=1e-8)


def test_an_interval_stands_beside_its_own_p_value():
    fit = gl.glm("y ~ x", binary_rows([1, 0], [5, 1], [10, 10]))
    for ci, expected in [("wald", "0.809 100.1 .074"), ("profile", "1.06 200 .0437")]:
        columns = ["ratio_low", "ratio_high", "p_value"]
        printed(fit.tidy(ci=ci).loc[1, columns], expected)
        table = fit.summary(ci=ci)["Variables in the Equation"]
        printed(table.to_frame().loc[0, columns], expected)
        assert ci in str(table).lower()


@each_model
def test_calendar_years_and_their_powers(model):
    frame = simulated().assign(t=np.arange(300) % 21 - 10, year=lambda f: f["t"] + 2010)
    raw = fit_model(model, frame, "g + year + I(year^2) + I(year^3)")
    centred = fit_model(model, frame, "g + t + I(t^2) + I(t^3)")
    for name in ("params", "bse"):
        assert getattr(raw, name).notna().all()
        cubes = [getattr(fit, name).filter(like="** 3") for fit in (raw, centred)]
        np.testing.assert_allclose(*cubes, rtol=1e-6)
    assert raw.deviance == pytest.approx(centred.deviance, rel=1e-9)


@each_model
def test_units_and_origins(model):
    frame = simulated()
    moved = frame.assign(x=frame["x"] * 1e-9, z=frame["z"] * 1e9, e=frame["e"] + 1e9)
    fit, expected = (fit_model(model, each, "g + x + z + e").tidy() for each in (moved, frame))
    slopes = expected["term"].isin(["x", "z", "e"])
    np.testing.assert_allclose(fit["p_value"][slopes], expected["p_value"][slopes], rtol=1e-6)
    units = expected["term"].map({"x": 1e-9, "z": 1e9, "e": 1})
    np.testing.assert_allclose(
        (fit["estimate"] * units)[slopes], expected["estimate"][slopes], 1e-6
    )


def test_nearly_collinear_columns_are_kept():
    frame = simulated().assign(near=lambda f: f["x"] + 1e-7 * f["z"])
    fit, expected = gl.glm("y ~ x + near", frame), gl.glm("y ~ x + z", frame)
    assert fit.params["near"] * 1e-7 == pytest.approx(expected.params["z"], rel=1e-6)
    assert fit.bse["near"] * 1e-7 == pytest.approx(expected.bse["z"], rel=1e-6)


@pytest.mark.parametrize("model", [name for name in MODELS if name != "conditional"])
@pytest.mark.parametrize("role", ["weights", "freq"])
@pytest.mark.filterwarnings("ignore:The standard errors take the weights")
def test_a_weight_of_zero_removes_its_row(model, role):
    frame = simulated().assign(w=lambda f: f["n"] - 1)
    fit, expected = (
        fit_model(model, each, **{role: "w"}) for each in (frame, frame.query("w > 0"))
    )
    pd.testing.assert_frame_equal(fit.tidy(), expected.tidy())
    assert (fit.nobs, fit.df_resid) == (expected.nobs, expected.df_resid)


# Least squares takes one step.
@pytest.mark.parametrize("model", [name for name in MODELS if name != "gaussian"])
def test_a_fit_that_stops_short_says_so_in_every_table(model):
    with pytest.warns(gl.ConvergenceWarning, match="did not converge"):
        fit = fit_model(model, simulated(), control=gl.Control(max_iter=1))
    assert not fit.converged
    for table in [*fit.summary().tables, gl.anova(fit, "wald"), gl.regression_table(fit)]:
        assert "did not converge" in " ".join(str(table).split()), table.title


def test_crossing_curves_are_never_negative_probabilities():
    counts = pd.DataFrame({"x": [0, 1, 2], "a": [5, 10, 15], "b": [20, 10, 2], "c": [5, 10, 13]})
    fit = gl.ordinal("cbind(a, b, c) ~ x", counts, parallel=False)
    with pytest.warns(gl.DataWarning, match="curves cross"):
        predicted = fit.predict(pd.DataFrame({"x": [1, 10]}))
    assert predicted.notna().all(axis="columns").tolist() == [True, False]
    with pytest.warns(gl.ConvergenceWarning, match="curves would cross"):
        fit = gl.ordinal("cbind(a, b, c) ~ x", counts.assign(b=[20, 3, 0]), parallel=False)
    assert (fit.predict() >= 0).all(axis=None)


def test_far_tails_keep_their_digits():
    fit = gl.ordinal("grade ~ x", simulated())
    low, high, slope = fit.params
    found = fit.predict(pd.DataFrame({"x": [-300 / slope]})).iloc[0]
    np.testing.assert_allclose(
        found, [1, np.exp(-low - 300) - np.exp(-high - 300), np.exp(-high - 300)]
    )
