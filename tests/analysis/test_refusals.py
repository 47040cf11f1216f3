"""Bad arguments, and analyses with no meaning, are refused with the cause."""

import numpy as np
import pytest

import glmlite as gl
from tests.analysis.catalogue import SURVEY, study

DATA = study()
FIT = gl.glm("y ~ x + g * e + log(z)", DATA)


def glm(formula, frame=DATA, **options):
    return gl.glm(formula, frame, **options)


def matched(formula, strata="set"):
    return gl.conditional(formula, DATA, strata=strata)


REFUSALS = {
    "Did you mean 'e'": lambda: gl.standardize(FIT, "E"),
    "name as text, not a Series": lambda: gl.standardize(FIT, DATA["e"]),
    "x is a measurement": lambda: gl.standardize(FIT, "x"),
    "must be numbers": lambda: gl.standardize(FIT, "x", values=[0, np.nan]),
    "must be a list": lambda: gl.standardize(FIT, "x", values=3),
    "names 'q'": lambda: gl.standardize(FIT, "g", values=["a", "q"]),
    "keeps no others": lambda: gl.standardize(FIT, "e", by="stratum"),
    "name of one column": lambda: gl.standardize(FIT, "e", by=["g"], data=DATA),
    "240 subgroups": lambda: gl.standardize(FIT, "e", by="x"),
    "no complete row": lambda: gl.standardize(FIT, "e", data=DATA.assign(x=np.nan)),
    "population='yes'": lambda: gl.standardize(FIT, "e", population="yes"),
    "empty cell": lambda: gl.standardize(glm("y ~ g * e", DATA.query("g != 'c' or e == 0")), "e"),
    "also in the offset": lambda: gl.standardize(glm("y ~ cut(z, [3]) + offset(log(z))"), "z"),
    "enters the model as log": lambda: gl.contrast(FIT, "z", 1),
    "g is categorical": lambda: gl.contrast(FIT, "g", 1),
    "other than 0": lambda: gl.contrast(FIT, "x", 0),
    "two different values": lambda: gl.contrast(FIT, "x", (1, 1)),
    "depends on z": lambda: gl.contrast(glm("y ~ x * z"), "x"),
    "at= cannot fix it": lambda: gl.contrast(FIT, "e", at={"e": 1}),
    "alpha must be": lambda: gl.contrast(FIT, "x", alpha=95),
    "two different variables": lambda: gl.interaction(FIT, "e", "e"),
    "neither exposure": lambda: gl.interaction(FIT, "g", "e", values={"x": [0, 1]}),
    "rare='no'": lambda: gl.e_value(FIT, "x", rare="no"),
    "two or more fits, one for each": lambda: gl.pool([FIT]),
    "differ in their model": lambda: gl.pool([glm("y ~ x"), glm("y ~ x", vcov="HC0")]),
    "other knots": lambda: gl.pool([glm("y ~ rcs(x, 3)", d) for d in (DATA, DATA[:200])]),
    "different rows": lambda: gl.compare(glm("y ~ x", DATA[:200]), glm("y ~ x + e")),
    "different outcomes": lambda: gl.compare(glm("y ~ x"), glm("e ~ x")),
    "differ in strata=": lambda: gl.compare(matched("y ~ x"), matched("y ~ x + e", "stratum")),
    "density": lambda: gl.compare(*(glm("count ~ x", family=f) for f in ("poisson", "gaussian"))),
    "survey fit has no likelihood": lambda: gl.anova(glm("y ~ x", survey=SURVEY)),
    "not a coefficient": lambda: gl.hypothesis(FIT, "w = 0"),
    "Cannot read the hypothesis": lambda: gl.hypothesis(FIT, "x * e = 0"),
    "contradicts itself": lambda: gl.hypothesis(FIT, ["x = 0", "x = 1"]),
    "in an interaction": lambda: gl.trend(FIT, "g"),
    "a number for each": lambda: gl.trend(glm("y ~ g"), "g", scores=[1, 2]),
    "may not be above": lambda: gl.stepwise(FIT, enter=0.2),
    'Use criterion="wald"': lambda: gl.stepwise(glm("y ~ x", cluster="set")),
    "No term was good enough": lambda: gl.stepwise(matched("y ~ w"), "forward", enter=1e-6),
    "cases of every category": lambda: gl.auc(FIT, DATA.query("y == 1")),
    "needs the column 'y'": lambda: gl.calibration(FIT, DATA.drop(columns="y")),
    "no denominator": lambda: gl.auc(glm("I(z / 5) ~ x", family="quasibinomial")),
    "weights as cases": lambda: gl.hosmer_lemeshow(glm("y ~ x", weights="w", vcov="HC0")),
    "groups must be": lambda: gl.hosmer_lemeshow(FIT, 2),
    "fewer clusters than slopes": lambda: gl.vif(glm("y ~ x + z + g + e", cluster="n")),
    "knots must be": lambda: gl.linearity(FIT, knots=2),
    "resamples must be": lambda: gl.validate(FIT, 0),
    "seed must be": lambda: gl.validate(FIT, seed=-1),
}


@pytest.mark.parametrize("cause", REFUSALS)
@pytest.mark.filterwarnings("ignore:Redundant", "ignore:There are more coefficients")
def test_the_cause_is_named(cause):
    with pytest.raises(gl.GlmliteError, match=cause):
        REFUSALS[cause]()


def test_a_matching_variable_has_no_effect_to_report():
    frame = DATA.assign(old=DATA["set"] % 2)
    fit = gl.conditional("y ~ e + e:old", frame, strata="set")
    with pytest.raises(gl.ModelError, match="old has no main effect"):
        gl.interaction(fit, "e", "old")
    with pytest.raises(gl.ModelError, match="old has no main effect"):
        gl.contrast(fit, "old")
    np.testing.assert_allclose(gl.contrast(fit, "e").to_frame()["estimate"], fit.params.cumsum())
