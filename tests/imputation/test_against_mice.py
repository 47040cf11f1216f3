"""Imputations are random, so pooled results can agree with mice's only within Monte Carlo error."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import glmlite as gl
from glmlite.imputation.survival import Survival
from tests.support import ROOT, agree, data

MICE = json.loads((ROOT / "tests" / "imputation" / "reference.json").read_text())
SETS = 20
LUNG = ["Surv(time, status)", "age", "sex", "ph.karno", "pat.karno", "meal.cal", "wt.loss"]


def wilms():
    frame = data("nwtco")
    return frame.assign(
        histol=frame["histol"].mask(frame.index % 5 <= frame["rel"]),
        stage=pd.Categorical(
            frame["stage"].mask(frame.index % 7 <= 2 * frame["rel"]), ordered=True
        ),
    )


CASES = {
    "lung": (
        partial(data, "lung"),
        LUNG,
        partial(gl.cox, "Surv(time, status) ~ age + sex + pat.karno + meal.cal + wt.loss"),
    ),
    "students": (
        partial(data, "students"),
        None,
        partial(gl.glm, "Pulse ~ Exer + Sex + Age", family="gaussian"),
    ),
    "wilms": (wilms, None, partial(gl.glm, "rel ~ C(histol) + stage + age")),
}


@pytest.mark.parametrize("name", CASES)
def test_pooled_estimates(name):
    (frame, columns, fit), mice = CASES[name], MICE[name]
    imputed = gl.impute(frame(), columns=columns, m=SETS, iterations=3, seed=1)
    estimates = np.array([fit(each).params for each in imputed])
    between = estimates.var(axis=0, ddof=1)
    error = np.sqrt(between / SETS + np.array(mice["between"]) / mice["m"])
    assert (np.abs(estimates.mean(axis=0) - mice["estimate"]) < 3.5 * error).all()
    # Where the gaps matter, the variances between the sets must agree too.
    matters = np.array(mice["between"]) > 0.1 * np.array(mice["within"])
    low, high = stats.f.ppf([0.0005, 0.9995], SETS - 1, mice["m"] - 1)
    ratios = (between / mice["between"])[matters]
    assert len(ratios)
    assert (ratios > low).all()
    # mice does not draw the parameters of an ordinal model, so its sets vary too little there.
    assert name == "wilms" or (ratios < high).all()


def test_the_hazard_is_nelson_and_aalens():
    status, hazard = Survival.of("Surv(time, status)", data("lung")).columns.values()
    agree(hazard, MICE["hazard"])
    assert np.array(status.levels)[status.codes].tolist() == data("lung")["status"].tolist()


def test_hazards_of_competing_causes_after_delayed_entry():
    """At risk: rows 0, 1 and 3 at time 1; rows 1 to 3 at time 2; rows 2 and 3 at time 3."""
    frame = pd.DataFrame({"start": [0, 0, 1, 0], "stop": [1, 2, 3, 4], "cause": [1, 2, 1, 0]})
    _, first, second = Survival.of("Surv(start, stop, cause)", frame).columns.values()
    agree(first, [1 / 3, 1 / 3, 1 / 2, 1 / 3 + 1 / 2])
    agree(second, [0, 1 / 3, 1 / 3, 1 / 3])
