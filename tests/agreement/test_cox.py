"""Cox and Fine-Gray models against R's survival and survey."""

import numpy as np
import pytest

import glmlite as gl
from tests.support import agree, data, fit_case, reference

REFERENCE = reference("cox")
pytestmark = pytest.mark.filterwarnings(
    "ignore:The standard errors", "ignore:These intervals allow", "ignore:There are no events in"
)


def with_weights(name):
    k = np.arange(len(frame := data(name)))
    return frame.assign(w=0.5 + k % 7 / 3, n=1 + k % 3, unit=k // 4, half=k // 4 % 2)


def name_of(case):
    options = [
        f"{k}={v}" for k, v in dict(case["options"]).items() if k not in ("levels", "survey")
    ]
    return "-".join([case["data"], *options, *["survey"] * ("survey" in case["options"])])


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=name_of)
def test_agrees_with_r(case):
    frame, options = with_weights(case["data"]), dict(case["options"])
    if "survey" in options:
        options["survey"] = gl.Survey(**options["survey"])
    fit = gl.cox(case["formula"], frame, **options)
    for name in case.keys() & {"params", "bse", "llf", "aic"}:
        agree(getattr(fit, name), case[name])
    if "score" in case:
        agree(fit.null_deviance / -2, case["null_llf"])
        agree(
            fit.summary()["Omnibus Tests of Model Coefficients"].to_frame()["score_statistic"],
            case["score"],
        )
    analysed = fit.residuals().notna()
    if risks := case.get("risks"):
        found = fit.predict(frame[analysed][:3], "survival", interval=True, times=risks["times"])
        for name in ("std_error", "ci_low", "ci_high"):
            agree(found[name].T, risks[name])
        agree(found["estimate"].T, risks["survival"])
    if "concordance" in case:
        agree(gl.auc(fit).to_frame()[["estimate", "std_error"]], case["concordance"])
        for transform, expected in case["zph"].items():
            agree(gl.proportional_hazards(fit, transform).to_frame()["statistic"], expected)
    if "residuals" in case:
        for kind, expected in case["residuals"].items():
            agree(fit.residuals(kind)[analysed][:6], expected)
        agree((fit.residuals("schoenfeld") ** 2).sum(), case["schoenfeld_squares"])
        agree(gl.influence(fit).to_frame().filter(like="dfbeta")[analysed][:6], case["dfbeta"])


@pytest.mark.parametrize("case", REFERENCE["derived"], ids=name_of)
def test_firth_profiles_and_checks_at_a_time(case):
    fit, checked = fit_case(case), {"times": case["time"]}
    agree(fit_case(case, method="firth").params, case["firth"])
    agree(fit.conf_int(method="profile").iloc[1], case["profile"])
    agree(gl.auc(fit, **checked).to_frame()["estimate"], case["auc"])
    brier = gl.calibration(fit, **checked).to_frame().query("measure == 'brier'")
    agree(brier["estimate"], case["brier"])
