"""Nominal and ordinal models against VGAM::vglm and ordinal::clm."""

import pytest

import glmlite as gl
from tests.support import agree, case_name, data, fit_case, reference

REFERENCE = reference("categories")


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=case_name)
def test_agrees_with_r(case):
    fit = fit_case(case)
    for name in ("params", "bse", "llf", "deviance", "aic"):
        if name in case:
            agree(getattr(fit, name), case[name])
    if "fitted" in case:
        agree(fit.predict()[fit.residuals().notna()].iloc[0], case["fitted"])


def test_parallel_lines():
    levels = {"Sat": ["Low", "Medium", "High"]}
    fit = gl.ordinal("Sat ~ Infl + Type + Cont", data("housing"), freq="Freq", levels=levels)
    table = gl.parallel_lines(fit).to_frame()
    for measure, expected in REFERENCE["parallel_lines"].items():
        rows = table[table["measure"] == measure]
        assert rows["df"].tolist() == [6, 2, 3, 1]
        agree(rows["statistic"], expected)
