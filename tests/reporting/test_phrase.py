import pytest

import glmlite as gl
from tests.support import MODELS, binary_rows, fit_model, two_by_two


@pytest.mark.parametrize("name", [("x",), ("C(x)", 1), ("C(x)[T.1]",)])
def test_odds_ratio(name):
    # 6 exp(+-1.96 sqrt(1/6 + 1/4 + 1/2 + 1/8))
    fit = gl.glm("y ~ C(x)", two_by_two())
    assert gl.phrase(fit, *name) == "OR 6.00 (95% CI 0.81–44.35; p = 0.079)"
    assert gl.phrase(fit, *name, digits=1, decimal=",") == "OR 6,0 (95% CI 0,8–44,4; p = 0,079)"


def test_risk_difference():
    # -0.4 +- 1.96 sqrt(0.24 / 100 + 0.16 / 100)
    fit = gl.glm("y ~ x", binary_rows([0, 1], [60, 20], [100, 100]), link="identity")
    assert gl.phrase(fit, "x") == "RD -0.40 (95% CI -0.52 to -0.28; p < 0.001)"


@pytest.mark.parametrize("name", MODELS)
def test_phrase_is_the_fits_estimate(name, frame):
    fit = fit_model(name, frame)
    last = fit.tidy().query("level == 'b'").iloc[-1]
    phrase = gl.phrase(fit, "g", "b", outcome=last.get("outcome"))
    assert f" {last.get('ratio', last['estimate']):.2f} (95% CI " in phrase


def test_separated_estimate():
    with pytest.warns(gl.SeparationWarning):
        fit = gl.glm("y ~ x", binary_rows([0, 1], [2, 5], [10, 5]))
    assert gl.phrase(fit, "x") == "OR not estimable"


def test_main_effect_in_an_interaction_warns(frame):
    with pytest.warns(gl.DataWarning, match="interaction"):
        gl.phrase(gl.glm("y ~ x * e", frame), "e")


@pytest.mark.parametrize(
    ("terms", "name", "words"),
    [
        ("g", ("g",), "level=: 'b', 'c'"),
        ("g", ("g", "a"), "level=: 'b', 'c'"),
        ("x", ("x", "a"), "Leave out level="),
        ("x", ("Intercept",), "not a term"),
        ("rcs(x, 4)", ("x", 1), "is a curve"),
        ("rcs(x, 4) * e", ("e",), "interacts with a curve"),
        ("0 + g", ("g", "a"), "no reference level"),
    ],
)
def test_what_is_not_one_effect_is_refused(frame, terms, name, words):
    with pytest.raises(gl.ModelError, match=words):
        gl.phrase(gl.glm(f"y ~ {terms}", frame), *name)
