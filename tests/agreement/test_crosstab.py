"""Cross-tabulations against R's own tests, epitools, epiR and survey."""

import numpy as np
import pandas as pd
import pytest

import glmlite as gl
from tests.support import agree, data, printed, reference

REFERENCE = reference("crosstab")
LIMITS = ["ci_low", "ci_high"]
RATIOS = ["ratio", "ratio_low", "ratio_high"]
TEST = ["statistic", "df", "p_value"]
NHANES = {"weights": "WTMEC2YR", "strata": "SDMVSTRA", "psu": "SDMVPSU"}


def by_measure(formula, frame, **options):
    """The rows that are of no one stratum."""
    event = {"event": "Y"} if formula.startswith("ill") else {}
    table = gl.crosstab(formula, frame, **event, **options).to_frame()
    return dict(list(table[table["stratum"] == ""].groupby("measure")))


@pytest.mark.parametrize("case", REFERENCE["tables"], ids=lambda case: str(case["cells"]))
def test_one_table(case):
    frame = pd.DataFrame({"x": [1, 1, 0, 0], "y": [1, 0, 1, 0], "n": case["cells"]})
    wald, exact, mid_p = (
        by_measure("y ~ x", frame, freq="n", ci=ci) for ci in ("wald", "exact", "mid-p")
    )
    agree(wald["risk"][LIMITS], case["wilson"])
    agree(exact["risk"][LIMITS], case["clopper_pearson"])
    agree(wald["chi_square"][TEST], case["chi_square"])
    agree(wald["fisher"][[*RATIOS, "p_value"]], case["fisher"])
    agree(wald["fisher"]["p_value"] / case["fisher"][-1], 1)  # however small it is
    agree(exact["odds_ratio"][[*RATIOS, "p_value"]], case["fisher"])
    if "koopman" in case:
        agree(exact["risk_ratio"][RATIOS], case["koopman"])
    if 0 in case["cells"]:
        agree(wald["odds_ratio"][RATIOS], case["fisher"][:3])
        return
    agree(wald["risk_difference"][LIMITS].clip(-1, 1), case["risk_difference"])
    agree(wald["risk_ratio"][RATIOS], case["risk_ratio"])
    agree(wald["odds_ratio"][RATIOS], case["odds_ratio"])
    agree(mid_p["odds_ratio"][[*RATIOS, "p_value"]], case["mid_p"])


@pytest.mark.parametrize("case", REFERENCE["stratified"], ids=lambda case: case["formula"])
def test_strata(case):
    found = by_measure(case["formula"], data(case["data"]), strata=case["strata"], ci="exact")
    columns = {"mh_chi_square": TEST, "breslow_day": TEST, "mh_odds_ratio": RATIOS}
    columns |= {"mh_risk_ratio": RATIOS, "conditional_odds_ratio": [*RATIOS, "p_value"]}
    for measure in case.keys() - {"data", "formula", "strata"}:
        agree(found[measure][columns[measure]], case[measure])


def test_oswego_by_sex():
    found = by_measure("ill ~ vanilla.ice.cream", data("oswego"), strata="sex")
    printed(found["mh_odds_ratio"][RATIOS], "37.640 7.192 197.000")
    printed(found["mh_risk_ratio"][RATIOS], "5.73 1.99 16.51")
    printed(found["mh_chi_square"]["statistic"], "28.01")


@pytest.mark.parametrize("case", REFERENCE["larger"], ids=lambda case: case["formula"])
def test_larger_tables(case):
    found = by_measure(case["formula"], data(case["data"]))
    agree(found["chi_square"][TEST], case["chi_square"])
    agree(found["fisher"]["p_value"], case["fisher"])


def test_pairs():
    found = by_measure("resp ~ age", data("ohio").query("age in (-2, 1)"), strata="id")
    agree(found["mcnemar"][TEST], REFERENCE["pairs"]["mcnemar"])
    agree(found["mcnemar_exact"]["p_value"], REFERENCE["pairs"]["exact"])


@pytest.mark.parametrize("case", REFERENCE["surveys"], ids=lambda case: case["exposure"])
def test_surveys(case):
    survey = gl.Survey(**NHANES, subset=case["subset"])
    found = by_measure(f"HI_CHOL ~ {case['exposure']}", data("nhanes"), survey=survey)
    for measure in ("risk", "risk_difference", "risk_ratio", "odds_ratio"):
        agree(found[measure][["estimate", "std_error", *LIMITS]], case[measure])
    agree(found["chi_square"][["statistic", "df", "df_resid", "p_value"]], case["chi_square"])


@pytest.mark.parametrize("formula", ["HI_CHOL ~ race", "race ~ HI_CHOL"])
def test_rao_scott_either_way_round(formula):
    found = by_measure(formula, data("nhanes"), survey=gl.Survey(**NHANES))
    printed(found["chi_square"][["statistic", "p_value"]], "3.1513 0.0587")
    assert np.isfinite(found["risk"][LIMITS]).all(axis=None)
