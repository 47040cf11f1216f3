"""Effects against the hand formulas of saturated models, and against plain predictions."""

import numpy as np
import pandas as pd
import pytest

import glmlite as gl
from tests.analysis.catalogue import close, measures, study, words
from tests.support import MODELS, binary_rows, fit_model, two_by_two

DATA = study()
ROBUST_POISSON = {"family": "poisson", "vcov": "HC0"}


@pytest.mark.parametrize(
    "options", [{}, {"link": "probit"}, {"link": "log"}, {"link": "identity"}, ROBUST_POISSON]
)
def test_a_two_by_two_table(options):
    rows = measures(gl.standardize(gl.glm("y ~ x", two_by_two(), **options), "x"))
    close(rows.loc["risk", "estimate"], [0.2, 0.6])
    close(rows.loc["risk", "std_error"] ** 2, [0.2 * 0.8 / 10, 0.6 * 0.4 / 10])
    compared = rows.loc[["risk_difference", "risk_ratio", "odds_ratio"]]
    close(compared["estimate"], [0.4, np.log(3), np.log(6)])
    close(compared["std_error"] ** 2, [0.04, 1 / 6 + 1 / 2 - 2 / 10, 1 / 6 + 1 / 4 + 1 / 2 + 1 / 8])
    close(rows.loc["attributable_fraction", "estimate"], (0.4 - 0.2) / 0.4)


def test_direct_standardisation():
    cells = DATA.groupby(["g", "e"], observed=True)["y"]
    risks, sizes = cells.mean().unstack(), cells.size().unstack()
    shares, differences = sizes.sum(axis=1) / len(DATA), risks[1] - risks[0]
    within = shares**2 @ (risks * (1 - risks) / sizes).sum(axis=1)
    between = shares @ (differences - shares @ differences) ** 2 / len(DATA)
    fit = gl.glm("y ~ g * e", DATA)
    for population, variance in ((False, within), (True, within + between)):
        row = measures(gl.standardize(fit, "e", population=population)).loc["risk_difference"]
        close([row["estimate"], row["std_error"] ** 2], [shares @ differences, variance])


def test_the_attributable_fraction_of_a_population():
    """With b events of n0 unexposed and m of n in all, 1 - AF = (b / n0) / (m / n). Under
    multinomial sampling its log has variance sum(cell * slope^2), over the four cells."""
    table = gl.standardize(gl.glm("y ~ x", two_by_two()), "x", population=True)
    cells = np.array([6, 4, 2, 8])
    slopes = np.array([0, 0, 1, 0]) / 2 - np.array([0, 0, 1, 1]) / 10
    slopes += 1 / 20 - np.array([1, 0, 1, 0]) / 8
    error = measures(table).loc["attributable_fraction", "std_error"]
    close(error, 0.5 * np.sqrt(cells @ slopes**2))


@pytest.mark.parametrize("model", [name for name in MODELS if name != "conditional"])
@pytest.mark.filterwarnings("ignore:The standard errors take the weights")
def test_risks_are_weighted_means_of_predictions(model):
    terms = "rcs(x, 3) * e + g" + " + offset(log(z) / 4)" * (model != "multinomial")
    fit = fit_model(model, DATA, "x + e + g" if model == "partial" else terms, weights="w")
    table = gl.standardize(fit, "x", values=[0, 1], by="e").to_frame()
    for exposed, rows in DATA.groupby("e"):
        means = [np.average(fit.predict(rows.assign(x=x)), 0, rows["w"]) for x in (0, 1)]
        found = table[(table["measure"] == "risk") & (table["by"] == exposed)]
        close(found["estimate"], np.transpose(means).ravel())


def test_measures_suit_the_outcome():
    def names(fit):
        return set(gl.standardize(fit, "e").to_frame()["measure"])

    means = {"risk", "risk_difference", "risk_ratio"}
    assert names(fit_model("gaussian", DATA)) == means
    rates = gl.glm("y ~ e + offset(log(z))", DATA, **ROBUST_POISSON)
    assert names(rates) == means | {"attributable_fraction"}
    assert "Ratio of means, 1 vs 0 " in words(gl.standardize(rates, "e"))


def test_a_risk_of_zero_has_no_interval():
    with pytest.warns(gl.SeparationWarning):
        fit = gl.glm("y ~ C(x)", binary_rows([0, 1, 2], [3, 5, 0], [10] * 3))
    table = gl.standardize(fit, "x").to_frame()
    assert table.loc[table["level"] == 2, "ci_low"].isna().all()
    assert table.loc[table["level"] == 1, "ci_low"].notna().all()


@pytest.mark.filterwarnings("ignore:The standard errors take the weights")
def test_other_rows_are_accounted_for():
    fit = fit_model("logit", DATA, weights="w")
    other = DATA.drop(columns=["w", "y"]).assign(x=DATA["x"].mask(DATA.index < 5))
    text = words(gl.standardize(fit, "e", data=other))
    assert "5 left out for missing values" in text
    assert "The data lack 'w'" in text


def test_interaction_in_a_saturated_model():
    cells = binary_rows([0, 1, 2, 3], [10, 20, 30, 60], [100] * 4)
    cells = cells.assign(a=cells["x"] % 2, b=cells["x"] // 2)
    rows = measures(gl.interaction(gl.glm("y ~ a * b", cells, **ROBUST_POISSON), "a", "b"))
    close(rows.loc["joint", "ratio"], [1, 3, 2, 6])
    close(rows.loc["within", "ratio"], [2, 2, 3, 3])
    close(rows.loc[["multiplicative", "synergy_index"], "ratio"], [1, 5 / 3])
    close(rows.loc[["reri", "attributable_proportion"], "estimate"], [2, 1 / 3])
    # RERI = (p11 - p10 - p01) / p00 + 1, of four independent proportions.
    risks, slopes = np.array([0.1, 0.2, 0.3, 0.6]), np.array([-0.1 / 0.1**2, -10, -10, 10])
    close(rows.loc["reri", "std_error"] ** 2, slopes**2 @ (risks * (1 - risks) / 100))


def test_an_infinite_effect_leaves_no_measure_of_interaction():
    cells = binary_rows([0, 1, 2, 3], [10, 0, 30, 60], [100] * 4)
    with pytest.warns(gl.SeparationWarning):
        fit = gl.glm("y ~ a * b", cells.assign(a=cells["x"] % 2, b=cells["x"] // 2))
    assert gl.interaction(fit, "a", "b").to_frame()["estimate"][-4:].isna().all()
    assert gl.e_value(fit, "a").to_frame()["e_value"].isna().tolist() == [True, False]


@pytest.mark.parametrize("model", ["logit", "gamma", "multinomial", "adjacent", "conditional"])
def test_a_contrast_is_a_difference_of_linear_predictors(model):
    fit = fit_model(model, DATA, "rcs(x, 3) * e + x:z + g")
    rows = pd.DataFrame({"x": [-1, 0.5], "e": 1, "z": 2, "g": "a"})
    expected = np.ravel(fit.predict(rows, "link").diff().iloc[1])
    found = gl.contrast(fit, "x", (-1, 0.5), at={"e": 1, "z": 2}).to_frame()["estimate"]
    close(found, expected[: len(found)])


def test_an_indicator_is_compared_by_its_own_values():
    fit = gl.glm("y ~ I(z > 3) + x", DATA)
    slope = fit.params.iloc[1]
    for values, expected in ((None, slope), ([True, False], -slope), ((2, 4), slope)):
        close(gl.contrast(fit, "z", values).to_frame()["estimate"], expected)
    assert "I(z > 3): True vs False" in words(gl.contrast(fit, "z"))


def test_steps_and_values_may_be_numpy_or_lazy():
    fit = fit_model("logit", DATA)
    for values in (np.int64(2), np.array([1, 3]), iter([1, 3]), range(0, 3, 2)):
        close(gl.contrast(fit, "x", values).to_frame()["estimate"], 2 * fit.params["x"])


@pytest.mark.parametrize(
    ("options", "rare", "as_risk_ratio"),
    [
        (ROBUST_POISSON, None, lambda ratio: ratio),
        ({}, True, lambda ratio: ratio),
        ({}, None, np.sqrt),
        ({"link": "cloglog"}, None, lambda hr: (1 - 0.5**hr**0.5) / (1 - 0.5**hr**-0.5)),
    ],
)
def test_a_confounder_as_strong_as_the_e_value_explains_the_effect(options, rare, as_risk_ratio):
    fit = gl.glm("y ~ x", binary_rows([1, 0], [60, 20], [100, 100]), **options)
    row = gl.e_value(fit, "x", rare=rare).to_frame().iloc[0]
    strengths = row[["e_value", "e_value_limit"]].to_numpy(float)
    greatest_bias = strengths**2 / (2 * strengths - 1)
    close(greatest_bias, as_risk_ratio(row[["ratio", "ratio_low"]].to_numpy(float)))
    protective = gl.e_value(fit, "x", (1, 0), rare=rare).to_frame()
    close(protective[["e_value", "e_value_limit"]].iloc[0], strengths)


def test_an_interval_that_holds_one_has_an_e_value_of_one():
    assert gl.e_value(gl.glm("y ~ x", two_by_two()), "x").to_frame()["e_value_limit"].item() == 1


def test_rarity_is_judged_with_the_weights():
    oversampled = DATA.assign(w=np.where(DATA["y"], 1, 20))
    fit = gl.glm("y ~ e", oversampled, survey=gl.Survey(weights="w"))
    assert "treated as rare" in words(gl.e_value(fit, "e"))


@pytest.mark.parametrize("model", ["logit", "multinomial", "partial", "conditional"])
def test_rubins_rules(model):
    noise = np.random.default_rng(2).normal(scale=0.3, size=(3, len(DATA)))
    fits = [fit_model(model, DATA.assign(x=DATA["x"] + each)) for each in noise]
    values, errors = np.array([fit.params for fit in fits]), np.array([fit.bse for fit in fits])
    table = gl.pool(fits).to_frame()
    close(table["estimate"], values.mean(axis=0))
    close(table["std_error"] ** 2, (errors**2).mean(axis=0) + 4 / 3 * values.var(axis=0, ddof=1))
