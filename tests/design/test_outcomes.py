"""Outcomes as people code them, and outcomes that the model cannot take."""

import numpy as np
import pandas as pd
import pytest

import glmlite as gl
from tests.support import printed, simulated, two_by_two


def recoded(non_event, event):
    frame = two_by_two()
    return frame.assign(y=frame["y"].map({0: non_event, 1: event}))


@pytest.mark.parametrize(
    "pair",
    [
        *[(False, True), ("no", "yes"), ("control", "case"), (1, 2), (0.0, 1.0), ("Fail", "PASS")],
        *[("alive", "dead"), ("negative", "positive"), ("absent", "present"), (-1, 1)],
    ],
    ids=str,
)
def test_the_obvious_event_is_modelled_and_named(pair):
    fit = gl.glm("y ~ x", recoded(*pair))
    assert np.exp(fit.params["x"]) == pytest.approx(6)
    encoding = fit.summary()["Dependent Variable Encoding"].to_frame()
    assert encoding["level"][1] == str(pair[1]).removesuffix(".0")


def test_an_event_that_is_guessed_gets_a_warning():
    with pytest.warns(gl.DataWarning, match="event is taken to be y = 'well'"):
        assert np.exp(gl.glm("y ~ x", recoded("well", "ill")).params["x"]) == pytest.approx(1 / 6)
    fit = gl.glm("y ~ x", recoded("well", "ill"), event="ill")
    assert np.exp(fit.params["x"]) == pytest.approx(6)
    assert fit.predict(kind="class").tolist() == ["ill"] * 10 + ["well"] * 10


def test_the_two_by_two_table():
    fit = gl.glm("y ~ x", two_by_two())
    printed([fit.bse["x"], -2 * fit.llf, fit.bic], "1.020621 23.46828 29.45975")
    printed(np.exp(fit.conf_int().loc["x"]), "0.8117 44.351")
    # The roots themselves. R's confint interpolates the profile, and gives 56.32.
    printed(np.exp(fit.conf_int(method="profile").loc["x"]), "0.9097 56.311")
    printed(fit.summary()["Model Summary"].to_frame(), "23.46828 0.158534 0.214314")


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([0, 1, 2, 1], {}, r"has 3: 0, 1, 2.*multinomial\(\)"),
        ([1, 1, 1, 1], {}, "only one value, 1"),
        (["yes", "Yes", "no", "no"], {}, "letter case"),
        ([0, 7, 2, 1], {"trials": "n"}, r"above the trials \(7\).*poisson"),
        ([0, -1, 2, 1], {"trials": "n"}, r"negative \(-1\)"),
        ([0.2, 0.4, 0.2, 0.6], {}, "proportions.*trials="),
        ([0, 1, 0, 1], {"event": 2}, "event names 2.*Choose from 0, 1"),
        ([0, -1, 2, 1], {"family": "poisson"}, r"negative.*\(-1\)"),
        ([0, 1.5, 2, 1], {"family": "poisson"}, r"whole number.*\(1.5\).*quasipoisson"),
        ([0, 1, 2, 1], {"family": "gamma"}, "zero or negative"),
        (["a", "b", "c", "a"], {"family": "gaussian"}, "must be numbers"),
        ([np.nan] * 4, {}, "No rows are left"),
    ],
)
def test_an_impossible_outcome_is_refused(values, options, message):
    frame = pd.DataFrame({"y": values, "x": [0, 0, 1, 1], "n": 5})
    with pytest.raises(gl.DataError, match=message):
        gl.glm("y ~ x", frame, **options)


def test_poisson_rates():
    frame = pd.DataFrame({"y": [2, 6, 9, 3], "t": [100, 300, 200, 50], "x": [0, 0, 1, 1]})
    fit = gl.glm("y ~ x + offset(log(t))", frame, family="poisson")
    printed(fit.null_deviance, "3.957101")
    for predicted in (fit.predict(), fit.predict(frame[["t", "x"]])):
        np.testing.assert_allclose(predicted, [2, 6, 9.6, 2.4])


def test_three_categories_in_two_groups():
    counts = pd.DataFrame({"x": [0, 1], "low": [10, 4], "mid": [6, 6], "high": [4, 10]})
    fit = gl.ordinal("cbind(low, mid, high) ~ x", counts)
    assert fit.params.index.tolist() == ["low|mid", "mid|high", "x"]
    np.testing.assert_allclose(fit.params, [0, np.log(4), np.log(4)], atol=1e-9)
    nominal = gl.multinomial("cbind(low, mid, high) ~ x", counts)
    np.testing.assert_allclose(np.exp(nominal.params[:, "x"]), [2.5, 6.25])


def test_a_text_outcome_needs_an_order():
    frame = simulated().replace({"grade": {0: "mild", 1: "moderate", 2: "grave"}})
    with pytest.raises(gl.DataError, match=r"order of grade is not known.*levels="):
        gl.ordinal("grade ~ x", frame)
    fit = gl.ordinal("grade ~ x", frame, levels={"grade": ["mild", "moderate", "grave"]})
    np.testing.assert_allclose(fit.params, gl.ordinal("grade ~ x", simulated()).params)


@pytest.mark.parametrize("function", [gl.multinomial, gl.ordinal])
def test_an_empty_category_is_left_out_with_a_note(function):
    frame = simulated()
    fit = function("grade ~ x", frame, levels={"grade": [0, 5, 1, 2]})
    np.testing.assert_allclose(fit.params, function("grade ~ x", frame).params)
    assert any("no analysed row has 5" in note for note in fit.notes)


@pytest.mark.parametrize("function", [gl.multinomial, gl.ordinal])
def test_a_measurement_is_not_taken_for_categories(function):
    with pytest.raises(gl.DataError, match=r"300 different values.*cut\(amount"):
        function("amount ~ x", simulated())


def test_poisson_on_a_binary_outcome_asks_for_robust_errors():
    plain = gl.glm("y ~ x", two_by_two(), family="poisson")
    assert any('vcov="HC0"' in note for note in plain.notes)
    robust = gl.glm("y ~ x", two_by_two(), family="poisson", vcov="HC0")
    assert not any('vcov="HC0"' in note for note in robust.notes)
    assert robust.bse["x"] == pytest.approx(np.sqrt(1 / 6 - 1 / 10 + 1 / 2 - 1 / 10))
