"""Each analysis gives a table in the standard columns wherever it has a meaning, and only there."""

import numpy as np
import pytest

import glmlite as gl
from tests.analyses.catalogue import ANALYSES, SURVEY, close, study, tables, words
from tests.support import MODELS, fit_model

DATA = study()
BY_LIKELIHOOD = {"anova", "score"}
BY_RATIO = {"interaction", "e_value"}
BY_PROBABILITY = {"classification", "auc", "calibration", "validate"}
HOSMER, PARALLEL = {"hosmer_lemeshow"}, {"parallel_lines"}
NO_PROBABILITIES = BY_PROBABILITY | HOSMER | PARALLEL
REFUSED = {
    "logit": PARALLEL,
    "probit": PARALLEL | BY_RATIO,
    "quasibinomial": PARALLEL,
    "poisson": NO_PROBABILITIES,
    "negative_binomial": NO_PROBABILITIES,
    "gaussian": NO_PROBABILITIES | BY_RATIO,
    "gamma": NO_PROBABILITIES | {"e_value"},
    "firth": PARALLEL,
    "multinomial": PARALLEL | HOSMER,
    "cumulative": HOSMER,
    "partial": HOSMER | BY_RATIO,
    "adjacent": HOSMER,
    "conditional": NO_PROBABILITIES | {"standardize", "population", "influence"},
}
DESIGNS = {
    "survey": ({"survey": SURVEY}, BY_LIKELIHOOD | HOSMER | {"validate"}),
    "cluster": ({"cluster": "set"}, BY_LIKELIHOOD | HOSMER),
    "weighted": ({"weights": "w", "vcov": "HC1"}, BY_LIKELIHOOD | HOSMER),
}


def check(fit, refused):
    found = tables(fit)
    assert ANALYSES.keys() - found.keys() == refused
    for name, table in found.items():
        frame = table.to_frame()
        assert not {"nan", "None"} & set(words(table).split()), name
        assert not any(str(column).startswith("_") for column in frame), name
        if "ratio" in frame:
            logs = frame[frame["ratio"].notna()]
            close(logs["ratio"], np.exp(logs["estimate"]), name)
        if "ci_low" in frame:
            assert not (frame["ci_low"] > frame["estimate"]).any(), name
            assert not (frame["ci_high"] < frame["estimate"]).any(), name
    return found


@pytest.mark.parametrize("model", MODELS)
def test_each_model(model):
    check(fit_model(model, DATA), REFUSED[model])


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("model", ["logit", "poisson", "multinomial", "cumulative"])
def test_each_design(model, design):
    options, refused = DESIGNS[design]
    check(fit_model(model, DATA, **options), REFUSED[model] | refused)


@pytest.mark.parametrize("model", ["logit", "cumulative"])
def test_separation_is_stated_wherever_it_matters(model):
    frame = DATA.copy()
    frame.loc[frame["g"] == "c", ["y", "grade"]] = 0
    with pytest.warns(gl.SeparationWarning):
        fit = fit_model(model, frame)
    for name, table in check(fit, REFUSED[model] | {"vif", "validate"}).items():
        # The trend is a refit with one slope, which is finite.
        assert ("separat" in words(table)) == (name != "trend"), name


def test_a_saved_model_gives_what_needs_no_rows(tmp_path):
    fit = gl.glm("y ~ x + g * C(e)", DATA)
    fit.save(tmp_path / "model.json")
    loaded = gl.load(tmp_path / "model.json")
    found = tables(loaded)
    assert found.keys() == {"wald", "hypothesis", "interaction", "e_value", "pool", "vif"}
    for name, table in found.items():
        assert str(table) == str(ANALYSES[name](fit))
    assert str(gl.standardize(loaded, "e", data=DATA)) == str(gl.standardize(fit, "e", data=DATA))
    assert str(gl.auc(loaded, DATA)) == str(gl.auc(fit, DATA))
