"""The comparison of two AUCs against pROC and survival, and net benefit against its definition."""

import pytest

import glmlite as gl
from tests.support import agree, data, reference

REFERENCE = reference("decisions")


@pytest.mark.parametrize("case", REFERENCE["paired"], ids=lambda case: case["first"])
def test_delongs_paired_test(case):
    options = {"event": "Poor"} if case["data"] == "asah" else {}
    first, second = (gl.glm(case[k], data(case["data"]), **options) for k in ("first", "second"))
    found = gl.auc(first, case["new"] and data(case["new"]), against=second).to_frame()
    assert found["measure"].tolist() == ["auc", "auc_against", "difference"]
    agree(found["estimate"][:2], case["areas"])
    agree(found.loc[2, ["statistic", "p_value", "ci_low", "ci_high"]], case["test"])


def lung_fits():
    lung = data("lung").dropna(subset="ph.ecog")
    return [gl.cox(f"Surv(time, status) ~ {terms}", lung) for terms in ("sex + ph.ecog", "age")]


def test_the_difference_in_harrells_c():
    first, second = lung_fits()
    found = gl.auc(first, against=second).to_frame()
    agree(found.loc[2, ["estimate", "std_error"]], REFERENCE["harrell"])


CURVES = {
    "logistic": lambda: (gl.glm("type ~ glu + bmi", data("pima")), {"data": data("pima_new")}),
    "weighted": lambda: (
        gl.glm("awards ~ api00 + meals", data("schools"), survey=gl.Survey(weights="pw")),
        {},
    ),
    "cox": lambda: (lung_fits()[0], {"times": [365]}),
}


@pytest.mark.parametrize("name", CURVES)
def test_net_benefit(name):
    case, (fit, options) = REFERENCE[name], CURVES[name]()
    found = gl.net_benefit(fit, thresholds=case["thresholds"], **options).to_frame()
    for measure, rows in found.groupby("measure"):
        agree(rows["threshold"], case["thresholds"])
        agree(rows["estimate"], case[measure])
