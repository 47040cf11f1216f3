"""Effects and checks against R: car, pROC, epiR, rms, and a numerical delta method."""

import json

import numpy as np
import pytest

import glmlite as gl
from tests.support import agree, data, reference

R = reference("analyses")
BIRTHS = data("birthwt")
FORMULA = "low ~ smoke * lwt + C(race) + age"


def agree_with_errors(table, expected):
    agree(table["estimate"], expected["estimate"])
    agree(table["std_error"], expected["std_error"])


@pytest.mark.parametrize(
    ("name", "exposure", "options", "vcov"),
    [
        ("smoke", "smoke", {}, "expected"),
        ("race", "race", {}, "expected"),
        ("lwt", "lwt", {"values": [120, 150]}, "expected"),
        ("smoke_in_race_3", "smoke", {"data": BIRTHS.query("race == 3")}, "expected"),
        ("smoke_robust", "smoke", {}, "HC3"),
    ],
)
def test_standardize(name, exposure, options, vcov):
    table = gl.standardize(gl.glm(FORMULA, BIRTHS, vcov=vcov), exposure, **options).to_frame()
    agree_with_errors(table, R["standardize"][name])


def test_standardize_by_subgroup():
    table = gl.standardize(gl.glm(FORMULA, BIRTHS), "smoke", by="race").to_frame()
    agree_with_errors(table[table["by"] == 3], R["standardize"]["smoke_in_race_3"])


def test_standardize_a_survey():
    survey = gl.Survey(weights="WTMEC2YR", strata="SDMVSTRA", psu="SDMVPSU")
    fit = gl.glm("HI_CHOL ~ agecat + C(RIAGENDR)", data("nhanes"), survey=survey)
    agree_with_errors(gl.standardize(fit, "RIAGENDR").to_frame(), R["standardize"]["survey"])
    margins = gl.standardize(fit, "RIAGENDR", population=True).to_frame()
    agree_with_errors(margins[:4], R["standardize"]["survey_population"])


def test_standardize_each_category():
    fit = gl.ordinal("rating ~ temp + contact", data("wine"), vcov="observed")
    table = gl.standardize(fit, "temp").to_frame().query("measure == 'risk_difference'")
    agree_with_errors(table, R["standardize"]["ordinal_differences"])


def test_vif():
    fit = gl.glm("low ~ age + lwt + C(race) + smoke", BIRTHS)
    agree(gl.vif(fit).to_frame()["estimate"], R["vif"])


def test_hypothesis():
    equations = ["C(race)[T.2] = C(race)[T.3]", "2 * age - lwt = 1e-2"]
    agree(
        gl.hypothesis(gl.glm(FORMULA, BIRTHS), equations).to_frame()["statistic"], R["hypothesis"]
    )


def test_score_tests():
    fit = gl.glm("low ~ lwt + C(race) + smoke", BIRTHS)
    agree(gl.anova(fit, "score").to_frame()["statistic"], R["score_tests"])


def test_robust_wald_tests():
    table = gl.anova(gl.glm(FORMULA, BIRTHS, vcov="HC3"), "wald").to_frame()
    agree(table["statistic"], R["robust_wald"])


def test_poisson_against_negative_binomial():
    families = ("poisson", "negative_binomial")
    fits = [gl.glm("Days ~ Eth + Age", data("quine"), family=family) for family in families]
    agree(gl.compare(*fits).to_frame()["statistic"][1], R["overdispersion"])


def cats(terms):
    return gl.glm(f"Hwt ~ {terms}", data("cats"), family="gamma", link="log")


def test_compare_by_f():
    agree(gl.compare(cats("Bwt"), cats("Bwt * Sex")).to_frame()["p_value"][1], R["compare_f"])


@pytest.mark.parametrize("name", ["birthwt", "cats"])
def test_influence(name):
    table = gl.influence(gl.glm(FORMULA, BIRTHS) if name == "birthwt" else cats("Bwt * Sex"))
    for column, expected in R["influence"][name].items():
        agree(table.to_frame()[column].head(8), expected)


def test_interaction():
    table = gl.interaction(gl.glm("low ~ smoke * ui + lwt", BIRTHS), "smoke", "ui").to_frame()
    rows, limits = table.set_index("measure"), ["estimate", "ci_low", "ci_high"]
    agree(rows.loc["reri", limits], R["interaction"]["reri"])
    agree(rows.loc["attributable_proportion", limits], R["interaction"]["apab"])
    ratios = ["ratio", "ratio_low", "ratio_high"]
    # epiR's interval for this one is a profile, where glmlite's is Wald's, like the others.
    agree(rows.loc["multiplicative", "ratio"], R["interaction"]["multiplicative"][0])
    fit = gl.glm("low ~ smoke * I(lwt < 110) + age", BIRTHS)
    rows = gl.interaction(fit, "smoke", "lwt").to_frame().set_index("measure")
    agree(rows.loc["synergy_index", ratios], R["synergy"])


def test_auc():
    fit, limits = gl.glm("type ~ glu + bmi + ped", data("pima")), ["ci_low", "estimate", "ci_high"]
    agree(gl.auc(fit).to_frame()[limits], R["auc"]["own"])
    agree(gl.auc(fit, data("pima_new")).to_frame()[limits], R["auc"]["new"])
    tied = gl.glm("outcome ~ C(wfns) + gender", data("asah"), event="Poor")
    agree(gl.auc(tied).to_frame()[limits], R["auc"]["tied"])


def test_calibration_on_new_data():
    table = gl.calibration(
        gl.glm("type ~ glu + bmi + ped", data("pima")), data("pima_new")
    ).to_frame()
    agree(table["estimate"][:3], R["calibration"]["estimate"])
    agree(table["std_error"][1:3], R["calibration"]["std_error"])
    assert table["n"].sum() == 332
    assert table["observed"].sum() == 109


@pytest.mark.parametrize("case", R["knots"], ids=lambda case: f"{case['column']}-{case['count']}")
def test_spline_knots(case, tmp_path):
    frame = data(case["data"]).assign(row=lambda rows: np.arange(len(rows)))
    gl.glm(f"row ~ rcs({case['column']}, {case['count']})", frame, family="gaussian").save(
        tmp_path / "m.json"
    )
    (state,) = json.loads((tmp_path / "m.json").read_text())["design"]["states"].values()
    agree(state["knots"], case["knots"])


def test_a_contrast_through_a_spline_and_an_interaction():
    fit = gl.glm("low ~ rcs(lwt, 4) * smoke + age", BIRTHS)
    agree(fit.params, R["spline"]["params"])
    table = gl.contrast(fit, "lwt", (110, 150), at={"smoke": 1}).to_frame()
    agree_with_errors(table, R["spline"]["contrast"])


def test_linearity():
    table = gl.linearity(gl.glm("type ~ glu + bmi + age", data("pima"))).to_frame()
    agree(table["statistic"], R["linearity"])


def test_trend():
    fit = gl.glm("cbind(ncases, ncontrols) ~ tobgp + agegp", data("esoph"))
    table = gl.trend(fit, "tobgp").to_frame()
    agree(table[["estimate", "std_error", "statistic", "p_value"]], R["trend"])


def test_stepwise_by_aic():
    fit = gl.glm("low ~ age + lwt + factor(race) + smoke + ptl + ht + ui + ftv", BIRTHS)
    assert gl.stepwise(fit, criterion="aic").formula == "low ~ " + " + ".join(R["step_aic"])


def test_validate_is_within_bootstrap_error_of_rms():
    fit = gl.glm("low ~ age + lwt + smoke + ptl + ht + ui + ftv", BIRTHS)
    table = gl.validate(fit).to_frame().set_index("measure")["estimate"]
    # Four standard errors of a mean of 200 resamples.
    for measure, spread in {"auc": 0.04, "brier": 0.015, "slope": 0.2}.items():
        assert table[measure] == pytest.approx(R["validate"][measure], abs=4 * spread / 200**0.5)


@pytest.mark.parametrize(
    ("test", "column", "by", "median"),
    [
        ("welch", "age", "low", False),
        ("welch_anova", "age", "race", False),
        ("wilcoxon", "lwt", "low", True),
        ("kruskal", "lwt", "race", True),
        ("chi_square", "race", "low", False),
        ("fisher", "ht", "low", False),
    ],
)
def test_table1_tests(test, column, by, median):
    table = gl.table1(BIRTHS, by=by, columns=[column], median=median, tests=True).to_frame()
    agree(table["p_value"][0], R["table1"][test])
    if median:
        agree(table["estimate"][:3], R["table1"]["quartiles"])
