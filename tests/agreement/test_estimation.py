"""Firth's method against brglm2, and profile limits against root-finding in R."""

import numpy as np
import pandas as pd
import pytest

import glmlite as gl
from tests.support import agree, case_name, data, fit_case, reference

REFERENCE = reference("estimation")


@pytest.mark.parametrize("case", REFERENCE["firth"], ids=case_name)
def test_firth(case):
    fit = fit_case(case)
    agree(fit.params, case["params"])
    agree(fit.bse, case["bse"])


@pytest.mark.parametrize("case", REFERENCE["profiles"], ids=case_name)
def test_profile_limits(case):
    table = fit_case(case).tidy(ci="profile")
    agree(table[["ci_low", "ci_high"]], case["limits"])
    if "pvalues" in case:
        agree(table["p_value"], case["pvalues"])


def test_the_endometrial_study_under_separation():
    expected = REFERENCE["separated"]
    with pytest.warns(gl.SeparationWarning, match="HG is always 1 where NV = 1"):
        fit = gl.glm("HG ~ NV + PI + EH", data("endometrial"))
    assert fit.params["NV"] == np.inf
    agree(fit.params.drop("NV"), expected["params"])
    agree(fit.bse.drop("NV"), expected["bse"])
    agree(fit.deviance, expected["deviance"])
    limits = fit.conf_int(method="profile")
    agree(limits.drop("NV"), expected["limits"])
    agree(limits.loc["NV"], [expected["lower"], np.inf])
    agree(gl.anova(fit).to_frame()["p_value"][0], expected["lr_p"])


def test_longley_has_nists_certified_values():
    # R's copy is in other units than NIST's.
    units = pd.Series([1, 1000, 10, 10, 1000, 1, 1000], data("longley").columns)
    frame = (data("longley") * units).round(1)
    fit = gl.glm("Employed ~ .", frame, family="gaussian")
    estimates = [-3482258.63459582, 15.0618722713733, -0.358191792925910e-01, -2.02022980381683]
    estimates += [-1.03322686717359, -0.511041056535807e-01, 1829.15146461355]
    errors = [890420.383607373, 84.9149257747669, 0.334910077722432e-01, 0.488399681651699]
    errors += [0.214274163161675, 0.226073200069370, 455.478499142212]
    np.testing.assert_allclose(fit.params, estimates, rtol=1e-11)
    np.testing.assert_allclose(fit.bse, errors, rtol=1e-11)
