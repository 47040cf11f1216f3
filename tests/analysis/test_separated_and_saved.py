"""What every analysis does with a separated fit, and with a saved one."""

import pytest

import glmlite as gl
from tests.analysis.catalogue import ANALYSES, study, tables, words
from tests.support import fit_model

DATA = study()
REFUSED = {"logit": {"parallel_lines"}, "cumulative": {"hosmer_lemeshow"}}


@pytest.mark.parametrize("model", ["logit", "cumulative"])
def test_separation_is_stated_wherever_it_matters(model):
    frame = DATA.copy()
    frame.loc[frame["g"] == "c", ["y", "grade"]] = 0
    with pytest.warns(gl.SeparationWarning):
        fit = fit_model(model, frame)
    found = tables(fit)
    assert ANALYSES.keys() - found.keys() == REFUSED[model] | {"vif", "validate"}
    for name, table in found.items():
        assert not {"nan", "None"} & set(words(table).split()), name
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
