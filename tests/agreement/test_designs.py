"""Study designs against R's sandwich, survey, survival::clogit and mice::pool."""

import pytest

import glmlite as gl
from tests.support import agree, case_name, data, fit_case, reference

REFERENCE = reference("designs")


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=case_name)
@pytest.mark.filterwarnings("ignore:The standard errors of", "ignore:There are more coefficients")
def test_agrees_with_r(case):
    fit = fit_case(case)
    for name in ("params", "bse", "pvalues", "df_resid", "llf", "null_deviance", "aic", "bic"):
        if name in case:
            agree(getattr(fit, name), case[name])
    if "first_term_p" in case:
        agree(gl.anova(fit, "wald").to_frame()["p_value"][0], case["first_term_p"])


def test_pool():
    imputations = data("pima_imputed").groupby("imputation")
    table = gl.pool([gl.glm("type ~ bmi + skin + bp", rows) for _, rows in imputations]).to_frame()
    for name, expected in REFERENCE["pool"].items():
        agree(table[name], expected)
