"""Tests of terms, comparisons and selection, against the explicit fits that define them."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import glmlite as gl
from tests.analysis.catalogue import SURVEY, close, numbers, study, words
from tests.support import MODELS, data, fit_model

DATA = study()
BIRTHS = data("birthwt")
EVERYTHING = "low ~ age + lwt + C(race) + smoke + ptl + ht + ui + ftv"


def statistic(*fits):
    return gl.compare(*fits).to_frame()["statistic"].iloc[-1]


# Firth's penalty and theta are those of the larger model in anova(), so refits differ.
@pytest.mark.parametrize("model", sorted(MODELS.keys() - {"firth", "negative_binomial"}))
def test_anova_and_linearity_equal_refits(model):
    def fit(terms):
        return fit_model(model, DATA, terms)

    full = fit("x + g + e")
    close(gl.anova(full).to_frame()["statistic"][0], statistic(fit("g + e"), full))
    curved = fit("rcs(x, 4) + g + e")
    close(gl.linearity(full).to_frame()["statistic"], statistic(full, curved))


@pytest.mark.filterwarnings("ignore:Redundant")
def test_linearity_of_a_term_in_an_interaction():
    straight, curved = (gl.glm(f"y ~ x * g{more}", DATA) for more in ("", " + rcs(x, 4)"))
    row = gl.linearity(straight).to_frame().iloc[0]
    close([row["statistic"], row["df"]], [straight.deviance - curved.deviance, 2])


@pytest.mark.parametrize("model", sorted(MODELS.keys() - {"firth", "partial"}))
def test_a_trend_is_the_slope_of_the_scores(model):
    scored = DATA.assign(s=DATA["g"].astype(str).map({"a": 1, "b": 2, "c": 5}))
    expected = fit_model(model, scored, "x + s + e").tidy().query("term == 's'")
    found = gl.trend(fit_model(model, DATA), "g", scores=[1, 2, 5]).to_frame()
    close(found[["estimate", "p_value"]], expected[["estimate", "p_value"]])


def test_a_trend_across_words_warns_of_their_order():
    frame = DATA.assign(g=DATA["g"].astype(str).map({"a": "low", "b": "mid", "c": "high"}))
    with pytest.warns(gl.DataWarning, match="'high', 'low', 'mid'"):
        gl.trend(gl.glm("y ~ g", frame), "g")
    ordered = gl.glm("y ~ g", frame, levels={"g": ["low", "mid", "high"]})
    close(numbers(gl.trend(ordered, "g")), numbers(gl.trend(gl.glm("y ~ g", DATA), "g")))


@pytest.mark.parametrize("terms", ["g + cell + x", "x + cell + g", "g * e", "x + I(2 * x) + g"])
@pytest.mark.filterwarnings("ignore:Redundant")
def test_in_a_linear_model_all_three_tests_agree_despite_redundancy(terms):
    frame = DATA.assign(cell=DATA["g"].astype(str) + DATA["e"].astype(str)).query("cell != 'a0'")
    fit = gl.glm(f"amount ~ {terms}", frame, family="gaussian")
    for test in ("wald", "score"):
        close(numbers(gl.anova(fit, test)), numbers(gl.anova(fit)), test)


def test_a_hypothesis_for_every_outcome_is_the_terms_test():
    fit = fit_model("multinomial", DATA, survey=SURVEY)
    close(numbers(gl.hypothesis(fit, "x = 0")), numbers(gl.anova(fit, "wald"))[:1])


def test_the_test_of_overdispersion_is_on_a_boundary():
    fits = [fit_model(name, DATA) for name in ("poisson", "negative_binomial")]
    root = np.sqrt(2 * (fits[1].llf - fits[0].llf))
    close(np.log(gl.compare(*fits).to_frame()["p_value"][1]), stats.norm.logsf(root))
    assert "Model 2: Negative binomial regression" in words(gl.compare(*fits))


def test_models_that_are_not_nested_have_no_test():
    flipped = gl.glm("y ~ x + g", DATA, link="cloglog", event=0)
    reordered = gl.ordinal("grade ~ x + g", DATA, levels={"grade": [1, 0, 2]})
    for pair in (
        (gl.glm("y ~ x", DATA), gl.glm("y ~ g", DATA)),
        (gl.glm("y ~ x", DATA), gl.glm("y ~ x + g", DATA, link="probit")),
        (gl.glm("y ~ x", DATA, link="cloglog"), flipped),
        (gl.ordinal("grade ~ x", DATA), reordered),
        (gl.ordinal("grade ~ x", DATA, parallel=False), gl.ordinal("grade ~ rcs(x, 4)", DATA)),
    ):
        assert np.isnan(statistic(*pair))
        assert "not nested" in words(gl.compare(*pair))


@pytest.mark.parametrize("criterion", ["lr", "wald"])
def test_backward_selection_drops_the_weakest_term_each_time(criterion):
    fit = gl.glm(EVERYTHING, BIRTHS)
    while (p := gl.anova(fit, criterion).to_frame().set_index("term")["p_value"]).max() > 0.1:
        fit = gl.glm("low ~ " + " + ".join(p.index.drop(p.idxmax())), BIRTHS)
    selected = gl.stepwise(gl.glm(EVERYTHING, BIRTHS), criterion=criterion)
    assert selected.formula == fit.formula
    close(selected.params, fit.params)
    assert "optimistic" in " ".join(selected.notes)


def test_forward_selection_enters_the_best_score_each_time():
    def score(term):
        fit = gl.glm("low ~ " + " + ".join([*chosen, term]), BIRTHS)
        return gl.anova(fit, "score").to_frame()["p_value"].iloc[-1]

    chosen, rest = [], EVERYTHING.removeprefix("low ~ ").split(" + ")
    while score(best := min(rest, key=score)) < 0.05:
        chosen.append(rest.pop(rest.index(best)))
    selected = gl.stepwise(gl.glm(EVERYTHING, BIRTHS), "forward")
    assert set(gl.anova(selected).to_frame()["term"]) == set(chosen)


@pytest.mark.parametrize("model", ["logit", "multinomial", "partial", "conditional"])
def test_selection_keeps_the_rows_and_the_options(model):
    holed = DATA.assign(w=DATA["w"].mask(DATA.index % 5 == 0))
    selected = gl.stepwise(
        fit_model(model, holed, "x + g + w", freq="n"), remove=0.05, enter=0.01, keep="g"
    )
    close(selected.params, fit_model(model, holed.dropna(), "x + g", freq="n").params)


def test_selection_respects_hierarchy_and_keeps_the_offset():
    fit = gl.glm("count ~ x + w * n + offset(log(z))", DATA, family="poisson", vcov="HC0")
    selected = gl.stepwise(fit, "forward", "wald", keep=["w:n"])
    assert selected.formula == "count ~ x + w + n + w:n + offset(log(z))"
    close(selected.bse, fit.bse)


@pytest.mark.filterwarnings("ignore:Redundant")
def test_selection_by_aic_drops_a_redundant_term():
    selected = gl.stepwise(gl.glm("y ~ x + I(2 * x)", DATA), criterion="aic")
    assert selected.params.notna().all()


PLAIN = gl.glm("y ~ x + g + e", study())
PIECES = ["x", "e", "g[T.b]", "`x`", "Intercept", *"=,+-*/() ", "0", "2", ".5", "1e308", "1e-320"]


@settings(max_examples=400, derandomize=True, database=None, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_hypothesis_gives_a_test_or_an_error(text):
    with contextlib.suppress(gl.GlmliteError):
        assert 0 <= gl.hypothesis(PLAIN, text).to_frame()["p_value"].item() <= 1
