"""What is too large is refused by name, and any text at all gives a fit or a GlmliteError."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import glmlite as gl
from glmlite.base import limits
from glmlite.formula.expression import Names
from glmlite.formula.parsing import parse_formula

COLUMNS = [f"v{k}" for k in range(4100)]


def joined(count, sign=" + "):
    return sign.join(COLUMNS[:count])


def terms(right):
    return parse_formula(f"y ~ {right}", Names({"y": 0, **dict.fromkeys(COLUMNS)}, {})).terms


TOO_LARGE = {
    "length": ("v1 + " * 10_000 + "v1", "limit of 50,000 characters"),
    "nesting": ("(" * 31 + "v1" + ")" * 31, "deeper than the limit, 30"),
    "chain": ("I(" + "v1 + " * 150 + "v1)", "more than 100 operations"),
    "long chain": ("I(" + "-" * 9000 + "v1)", "Cannot read|more than 100 operations"),
    "power": (f"({joined(26)})^10", "more than 2,000 terms"),
    "product": (f"({joined(300)}):({joined(300)})", "more than 2,000 terms"),
    "sum of powers": (f"({joined(62)})^2 + (v99 + v98):({joined(62)})", "more than 2,000 terms"),
    "repeated work": (f"({joined(40)})^2" + " * v99" * 2000, "more than 2,000 terms"),
    "dot": (".", "limit of 2,000 terms"),
    "order": (joined(30, " * "), "more than 8 variables"),
    "exponent": ("I(v1^101)", "limit of 100"),
    "power of terms": ("(v1 + v2)^101", "from 1 to 100"),
    "quotes": ('"\\' * 20_000, "never closed"),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_a_formula_that_is_too_large(name):
    right, message = TOO_LARGE[name]
    with pytest.raises(gl.FormulaError, match=message):
        terms(right)


def test_formulas_just_within_the_limits():
    assert len(terms(f"({joined(62)})^2")) == 1 + 62 + 62 * 61 // 2 <= limits.TERMS
    assert len(terms(f"({joined(10)})^8")) == 2**10 - 10 - 1
    assert len(terms("(" * 30 + "v1" + ")" * 30)) == 2


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("poly(x, 21)", "degree must be a whole number from 1 to 20"),
        ("bs(x, degree=500)", "from 0 to 20"),
        ("bs(x, df=10^9)", "from 3 to 100"),
        ("cr(x, df=1e9)", "from 2 to 100"),
        ("rcs(x, 10^6)", "from 3 to 100"),
        ("bs(x, 99):bs(z, 99):bs(n, 99):g", "coefficients, and the limit is 5,000"),
        ("I(9^9^9^9 * x)", "infinite or undefined"),
    ],
)
def test_a_transform_that_is_too_large(right, message, frame):
    with pytest.raises(gl.GlmliteError, match=message):
        gl.glm(f"y ~ {right}", frame)


def test_the_coefficients_of_every_outcome_count():
    rows = np.arange(5000)
    frame = pd.DataFrame({"y": rows % 50, "g": rows // 40})
    with pytest.raises(gl.FormulaError, match="6,125 coefficients"):
        gl.multinomial("y ~ C(g)", frame)
    with pytest.raises(gl.DataError, match="limit is 50 categories"):
        gl.multinomial("g ~ 1", frame)


SYMBOLS = [*"+-*:/^()[]{},~|&!<>=.'\"`#\\%$@; \n\0", "**", "%in%", "==", "é", "٣", "²", "\ud800"]
ATOMS = [
    *("x", "x", "z", "g", "e", "n", "0", "1", "2", "3", "0.5", "-1", "1e300", "Inf", "'a'", "''"),
    *("TRUE", "None", "Sum", "Poly", "[]", "[1, 2]", "[0, Inf]", "['a', 'b', 'c']", "{}", "`g`"),
    *("[[1], [0], [2]]", "{'a': [1, 2]}"),
]
CALLS = "C I c log cut rcs bs cr cc poly scale ifelse relevel offset cbind Treatment np.add".split()
KEYWORDS = "levels df knots degree labels right raw ddof center lower_bound extrapolation".split()
KEYWORDS += "base constraints cyclic rescale spans_intercept test yes no".split()


SIGNS = ["+", "*", "/", "^", ">", "==", "&", "|", "%in%", "%%"]


def calls(inner):
    named = st.builds("{}={}".format, st.sampled_from(KEYWORDS), inner)
    more = st.lists(inner | named, max_size=2).map(lambda found: "".join(f", {a}" for a in found))
    first = st.sampled_from("xzgn") | inner
    return st.builds("{}({}{})".format, st.sampled_from(CALLS), first, more)


EXPRESSIONS = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from(SIGNS), inner) | calls(inner)
    ),
    max_leaves=3,
)


@st.composite
def formulas(draw):
    """Mostly grammatical, so as to reach the transforms, and then sometimes spoilt."""
    terms = st.sampled_from("xge1") | calls(EXPRESSIONS)
    text = f"{draw(st.sampled_from(['y', 'y', 'y', draw(terms)]))} ~ {draw(terms)}"
    for _ in range(draw(st.integers(0, 2))):
        text += f" {draw(st.sampled_from('++*:-/'))} {draw(terms)}"
    for _ in range(draw(st.sampled_from([0, 0, 0, 1, 3]))):
        place = draw(st.integers(0, len(text)))
        text = text[:place] + draw(st.sampled_from(SYMBOLS)) + text[place + draw(st.booleans()) :]
    return text


def fit_or_refusal(text, frame, folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gl.GlmliteWarning)
        try:
            fit = gl.glm(text, frame, family="gaussian")
        except gl.GlmliteError:
            return
        fit.save(folder / "model.json")
        assert gl.load(folder / "model.json").predict(frame).equals(fit.predict(frame))


@settings(max_examples=250, derandomize=True, database=None, deadline=None)
@given(text=formulas())
def test_any_formula_gives_a_fit_or_a_glmlite_error(text, frame, tmp_path_factory):
    gappy = frame.assign(z=frame["z"].mask(frame.index < 3), g=frame["g"].mask(frame.index > 77))
    fit_or_refusal(text, gappy, tmp_path_factory.getbasetemp())


@settings(max_examples=100, derandomize=True, database=None, deadline=None)
@given(shape=st.sampled_from(["{}", "y ~ {}", "y ~ I({})", "{} ~ x"]), text=st.text(max_size=20))
def test_any_text_gives_a_fit_or_a_glmlite_error(shape, text, frame, tmp_path_factory):
    fit_or_refusal(shape.format(text), frame, tmp_path_factory.getbasetemp())
