"""Curves, their tests and rates against R's survival, cmprsk, epitools and epiR."""

import pytest

import glmlite as gl
from tests.agreement.test_cox import with_weights
from tests.support import agree, data, reference

REFERENCE = reference("curves")
LIMITS = ["estimate", "ci_low", "ci_high"]
WITH_ERROR = ["estimate", "std_error", "ci_low", "ci_high"]
RATIOS = ["ratio", "ratio_low", "ratio_high"]


def cases_of(name):
    names = [f"{case['data']}-{number}" for number, case in enumerate(REFERENCE[name])]
    return pytest.mark.parametrize("case", REFERENCE[name], ids=names)


def by_measure(case):
    function = getattr(gl, case["model"])
    table = function(case["formula"], with_weights(case["data"]), **dict(case["options"]))
    return dict(list(table.to_frame().groupby("measure")))


@cases_of("kaplan_meier")
def test_kaplan_meier(case):
    found = by_measure(case)
    agree(found["survival"][WITH_ERROR], case["survival"])
    agree(found["survival"]["events"], case["events"])
    agree(found["survival"]["at_risk"], case["at_risk"])
    agree(found["median"][LIMITS], case["median"])
    agree(found["restricted_mean"][["estimate", "std_error"]], case["restricted_mean"])


@cases_of("log_rank")
def test_log_rank(case):
    found = by_measure(case)
    agree(found["events"]["observed"], case["observed"])
    agree(found["events"]["expected"], case["expected"])
    agree(found["log_rank"][["statistic", "p_value"]], case["test"])


@cases_of("cumulative_incidence")
def test_cumulative_incidence(case):
    found = by_measure(case)
    agree(found["risk"]["estimate"], case["estimate"])
    agree(found["risk"]["std_error"], case["std_error"])
    agree(found["gray"][["statistic", "df"]], case["gray"])


def test_start_times():
    test = gl.log_rank("Surv(start, stop, event) ~ transplant", data("heart")).to_frame()
    agree(test["statistic"].dropna(), REFERENCE["delayed_test"])
    formula = "Surv(start, stop, event * (1 + (age > 0))) ~ 1"
    risks = gl.cumulative_incidence(formula, data("heart"), times=[40, 300]).to_frame()
    agree(risks["estimate"], REFERENCE["delayed_risks"])


@cases_of("rates")
def test_rates(case):
    found = by_measure(case)
    for measure in ("rate", "rate_difference", "standardized_rate"):
        agree(found[measure][LIMITS], case[measure])
    agree(found["rate_ratio"][[*RATIOS, "p_value"]], case["rate_ratio"])
    agree(found["mh_rate_ratio"][RATIOS], case["mh_rate_ratio"])
