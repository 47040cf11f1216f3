"""Study designs: what each says, and what it must equal."""

import numpy as np
import pandas as pd
import pytest

import glmlite as gl
from tests.analysis.catalogue import SURVEY, close, study, words
from tests.support import fit_model, two_by_two

DATA = study()


def test_robust_poisson_gives_the_risk_ratio_and_its_usual_error():
    table = gl.contrast(gl.glm("y ~ x", two_by_two(), family="poisson", vcov="HC0"), "x")
    close(table.to_frame()[["ratio", "std_error"]], [[3, np.sqrt(1 / 6 + 1 / 2 - 2 / 10)]])
    assert "RR: risk ratio" in words(table)


def test_matched_pairs_give_the_ratio_of_discordant_pairs():
    exposures = [(1, 0)] * 12 + [(0, 1)] * 4 + [(1, 1)] * 5
    pairs = pd.DataFrame({"x": np.ravel(exposures), "y": [1, 0] * 21, "pair": np.arange(42) // 2})
    lone = pd.DataFrame({"x": [0, 1], "y": 0, "pair": 99})
    fit = gl.conditional("y ~ x", pd.concat([pairs, lone]), strata="pair")
    close([fit.params["x"], fit.bse["x"] ** 2], [np.log(3), 1 / 12 + 1 / 4])
    mcnemar = (12 - 4) ** 2 / (12 + 4)
    close(gl.anova(fit, "score").to_frame()["statistic"], mcnemar)
    assert "1 uninformative set" in " ".join(fit.notes)


@pytest.mark.parametrize("model", ["logit", "multinomial", "cumulative"])
def test_a_survey_of_one_stratum_is_a_weighted_cluster_sample(model):
    surveyed = fit_model(model, DATA, survey=gl.Survey(weights="w", psu="set"))
    close(surveyed.bse, fit_model(model, DATA, weights="w", cluster="set").bse)


def test_psus_are_nested_in_strata():
    renumbered = DATA.assign(set=DATA["set"] % 10)
    close(*(fit_model("logit", frame, survey=SURVEY).bse for frame in (renumbered, DATA)))


def test_a_subpopulation_keeps_a_stratum_that_filtering_leaves_lonely():
    frame = DATA.assign(inside=DATA["set"] >= 9)
    with pytest.raises(gl.DataError, match=r"only one PSU in stratum 0.*subset="):
        fit_model("logit", frame[frame["inside"]], survey=SURVEY)
    design = gl.Survey(weights="w", strata="stratum", psu="set", subset="inside")
    nearly_zero = frame.assign(w=frame["w"] * np.where(frame["inside"], 1, 1e-12))
    close(
        fit_model("logit", frame, survey=design).bse,
        fit_model("logit", nearly_zero, survey=SURVEY).bse,
    )
