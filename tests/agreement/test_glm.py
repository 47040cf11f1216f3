"""Every family and link against R's glm, glm.nb and car::Anova."""

import numpy as np
import pytest

import glmlite as gl
from tests.support import agree, case_name, fit_case, reference

CASES = reference("glm")


@pytest.mark.parametrize("case", CASES, ids=case_name)
@pytest.mark.filterwarnings("ignore:The standard errors take the weights")
def test_agrees_with_r(case):
    fit = fit_case(case)
    assert fit.converged
    for name in (
        "params",
        "bse",
        "deviance",
        "null_deviance",
        "llf",
        "aic",
        "bic",
        "df_resid",
        "nobs",
    ):
        agree(getattr(fit, name), case[name])
    np.testing.assert_allclose(fit.pvalues, case["pvalues"], rtol=1e-6, atol=1e-100)
    if "theta" in case:
        agree([fit.theta, 1 / fit.dispersion], [case["theta"]] * 2)
    predicted = fit.predict(interval=True).head(4)
    agree(predicted["estimate"], case["fitted"])
    agree(predicted["std_error"], case["fitted_se"])
    for kind, expected in case["residuals"].items():
        agree(fit.residuals(kind).head(4), expected)


@pytest.mark.parametrize("case", [case for case in CASES if "anova_lr" in case], ids=case_name)
@pytest.mark.filterwarnings("ignore:The standard errors take the weights")
def test_type_two_tests_agree_with_car(case):
    fit = fit_case(case)
    agree(gl.anova(fit).to_frame()["p_value"], case["anova_lr"])
    wald = gl.anova(fit, "wald").to_frame()
    agree(
        wald["statistic"] * (wald["df"] if "df_resid" in wald else 1), case["anova_wald_chi_square"]
    )


def test_the_cases_cover_every_family_and_link_on_ten_data_sets():
    assert len({case["data"] for case in CASES}) >= 10
    assert len({case["options"]["family"] for case in CASES}) == 7
    assert len({case["options"]["link"] for case in CASES}) == 8
