"""Pooled fits against mice, and estimated weights against R and Hernán and Robins."""

import pytest

import glmlite as gl
from tests.support import agree, data, printed, reference

REFERENCE = reference("pooled")
BIRTHS = data("birthwt").assign(lost=lambda f: 1 * (f["ftv"] > 1))
NHEFS = data("nhefs").assign(lost=lambda f: 1 * f["wt82_71"].isna())
CONFOUNDERS = (
    "sex + race + age + I(age^2) + C(education) + smokeintensity + I(smokeintensity^2) + smokeyrs"
    " + I(smokeyrs^2) + C(exercise) + C(active) + wt71 + I(wt71^2)"
)


@pytest.mark.parametrize("case", REFERENCE["pooled"], ids=lambda case: case["formula"])
def test_rubins_rules_and_d1(case):
    imputed = gl.Imputed(data(f"{case['data']}_imputed"), by="imputation")
    fit, smaller = (
        getattr(gl, case["model"])(formula, imputed, **case["options"])
        for formula in (case["formula"], " - ".join([case["formula"], *case["dropped"]]))
    )
    for name in ("estimate", "std_error", "df", "fmi"):
        agree(fit.tidy()[name], case[name])
    joint = gl.compare(smaller, fit).to_frame()
    agree(joint[["statistic", "df", "df_resid", "p_value"]][1:], case["d1"])


@pytest.mark.parametrize("case", REFERENCE["weighted"], ids=lambda case: case["formula"])
@pytest.mark.filterwarnings("ignore:The standard errors of", "ignore:Some weights are extreme")
def test_stacked_errors(case):
    weights = gl.ipw(case["treatment"], BIRTHS, **case["ipw"])
    function, options = getattr(gl, case["model"]), case["options"] | {"weights": weights}
    fit = function(case["formula"], BIRTHS, **options)
    agree(weights.to_series()[:12], case["weights"])
    agree(fit.params, case["params"])
    agree(fit.bse, case["bse"])
    if "cluster" not in options:
        agree(function(case["formula"], BIRTHS, vcov="HC0", **options).bse, case["known"])


def test_the_effect_of_quitting_on_weight():
    def effect(rows, **more):
        weights = gl.ipw(f"qsmk ~ {CONFOUNDERS}", rows, **more)
        fit = gl.glm("wt82_71 ~ qsmk", rows, family="gaussian", weights=weights, vcov="HC0")
        return [fit.params["qsmk"], fit.bse["qsmk"]]

    printed(effect(NHEFS.query("lost == 0")), "3.4405 0.5255")
    printed(effect(NHEFS, censoring=f"lost ~ qsmk + {CONFOUNDERS}"), "3.496 0.526")
