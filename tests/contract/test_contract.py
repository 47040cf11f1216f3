"""Each model x method x sampling x analysis gives sane numbers, or a cause and a remedy."""

import itertools
import re

import dask
import numpy as np
import pytest
from scipy import optimize, stats

import glmlite as gl
from glmlite.analysis.needs import result_of, supports
from glmlite.fitting.methods import METHODS
from glmlite.models.registry import MODELS
from tests.contract import manual
from tests.contract.cells import (
    DATA,
    OUTCOMES,
    SAMPLINGS,
    all_variants,
    analyses,
    declared,
    fit_cell,
    on_dask,
    outcomes,
    run,
    variants,
)
from tests.contract.sanity import check_result
from tests.support import ROOT


def check_cell(found, subtests):
    for name, result in found.items():
        with subtests.test(name):
            check_result(result)
            if declared(name):
                supported = supports(result_of(found["fit"]), analyses()[name])
                assert supported != isinstance(result, gl.GlmliteError), result


@pytest.mark.parametrize("sampling", SAMPLINGS)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("variant", all_variants())
def test_every_cell(variant, method, sampling, subtests, monkeypatch):
    monkeypatch.setattr("glmlite.plot.teaching._GRID", 7)  # contours need not be smooth here
    key = all_variants()[variant][0]
    # Each model's first variant has every analysis in every cell, and its other variants in the
    # usual one. Elsewhere those take turns, so that the test stays short. So does a slow ascent,
    # which has them all only with the usual sampling.
    place = [name for name, cell in all_variants().items() if cell[0] == key].index(variant)
    names = list(analyses())
    ascent, turn = bool(METHODS[method].settings), place + list(SAMPLINGS).index(sampling)
    if (place and (method, sampling) != manual.USUAL) or (ascent and turn):
        names = ["summary", "predict", *([] if place and ascent else names[turn % 4 :: 4])]
    check_cell(outcomes(all_variants()[variant], method, sampling, names), subtests)


@pytest.mark.parametrize("variant", on_dask())
def test_every_model_on_dask(variant, subtests, monkeypatch):
    """The analyses take turns. A fit that can be made has a summary and a report."""
    monkeypatch.setattr("glmlite.plot.teaching._GRID", 3)
    turn = list(analyses())[list(on_dask()).index(variant) :: len(on_dask())]
    with dask.config.set(scheduler="synchronous"):
        found = outcomes(on_dask()[variant], *manual.USUAL, {"summary", "report", *turn})
        for name, result in found.items():
            with subtests.test(name):
                check_result(result)
                assert name not in ("summary", "report") or isinstance(result, gl.Report), result


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_every_cross_tabulation(outcome):
    taken = [o for o in SAMPLINGS.values() if o.keys() <= {"survey", "data"}]
    for terms, options in itertools.product(["g", "g + e"], [*taken, {"strata": "set"}]):
        try:
            found = gl.crosstab(f"{outcome} ~ {terms}", **{"data": DATA} | options)
        except gl.GlmliteError as error:
            found = error
        check_result(found)


def test_the_toy_model_of_the_manual_keeps_the_contract(subtests, monkeypatch):
    page = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    code = re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)[0]
    assert len(code.splitlines()) < 150
    exec(code, names := {"__name__": __name__})
    toy = names["TruncatedPoissonModel"]
    monkeypatch.setitem(MODELS, toy.key, toy)
    (variant,) = variants(toy.key).values()
    for sampling in ("model-based errors", "clusters"):
        check_cell(found := outcomes(variant, "irls", sampling), subtests)
        for name in ("summary", "contrast", "regression_table", "report"):
            assert not isinstance(found[name], gl.GlmliteError)

    def loss(b):
        mean = np.exp(x @ b)
        return -np.sum(stats.poisson.logpmf(DATA["visits"], mean) - stats.poisson.logsf(0, mean))

    x = np.c_[np.ones(len(DATA)), DATA["x"]]
    best, fit = (
        optimize.minimize(loss, [0, 0], method="Nelder-Mead", tol=1e-9),
        fit_cell(*variant, "x"),
    )
    np.testing.assert_allclose([*fit.params, fit.llf], [*best.x, -best.fun], rtol=1e-6)


def test_every_analysis_of_one_fit_says_what_it_needs():
    several = {"compare", "pool", "regression_table", "plot.curve", "plot.forest"}
    undeclared = {name for name, function in analyses().items() if not hasattr(function, "needs")}
    assert undeclared == several | {"summary", "predict", "residuals"}


@pytest.mark.parametrize("name", sorted(analyses().keys() - dir(gl.Fit) - {"phrase"}))
def test_a_frame_is_not_a_fit(name):
    with pytest.raises(gl.ModelError, match="needs a fit"):
        run(name, DATA, DATA)


def test_the_manual_shows_what_works():
    assert manual.PAGE.read_text(encoding="utf-8") == manual.page(), (
        "python -m tests.contract.manual"
    )


def test_few_lines_outside_the_models_ask_which_model_they_have():
    classes = r"\w*(Model|Glm|Conditional|Cumulative|Softmax|Cuts|Gaussian|Poisson|Binomial)\b"
    asking = re.compile(
        rf"isinstance\(\w*(model|likelihood|family)\b[^)]*{classes}"
        r"|(model|likelihood|family|link|method|sampling)\.(key|name|kind|title) (==|!=|in|not in)"
        r"|[=!]= \"(glm|multinomial|ordinal|conditional|firth|binomial|poisson|survey)\""
    )
    lines = [
        line
        for path in (ROOT / "glmlite").rglob("*.py")
        if path.parent.name not in ("models", "likelihoods")
        for line in path.read_text(encoding="utf-8").splitlines()
        if asking.search(line)
    ]
    assert 0 < len(lines) <= 10, lines
