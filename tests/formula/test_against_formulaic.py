"""glmlite parses and codes by its own means, and must arrive at formulaic's names and columns."""

import random

import pytest
from formulaic import model_matrix
from numpy.testing import assert_allclose

# The ranks of quantiles, and so the knots, are kept to nine decimals.
CLOSE = {"rtol": 1e-9, "atol": 1e-10}
FORMULAS = [
    *("1", "x", "g", "0 + g", "g - 1", "x + g + C(e)", "g * h", "g:h", "0 + g:h", "x:g", "g / x"),
    *("x %in% g", "x * g * h", "g * h - g", "h + g:h + x:g:h", "(x + g + h)**2", "(x + g):(z + h)"),
    *("(x + z + g + h)^3 - x:z", "C(n) * x", "C(n, levels=[3, 1, 2])", "C(x > 0)", "{x + z}"),
    *("I(x ** 2) + I(x / z)", "np.log(z) + exp(x)", "log10(z):g", "np.maximum(x, 0)"),
    *("C(g, Treatment('b'))", "C(g, contr.treatment(base='c')) * x", "C(g, contr.SAS)"),
    *("C(g, Sum)", "C(g, contr.sum) * C(h, contr.sum)", "0 + C(g, contr.sum)", "C(g, Helmert)"),
    *("C(g, contr.helmert(scale=True))", "C(g, Diff)", "C(g, contr.diff(backward=False))"),
    *("C(n, Poly)", "C(n, contr.poly(scores=[1, 2, 5]))", "C(g, [[1, 0], [0, 1], [-1, -1]])"),
    *("C(g, contr.custom({'ab': [1, -1, 0]}))", "center(x) * g", "scale(x) + scale(np.log(z))"),
    *("scale(x, center=False)", "scale(x, ddof=0)", "standardize(x)", "I(center(x) ** 2)"),
    *("poly(x, 3)", "poly(x, degree=2):g", "poly(x, 2, raw=True)", "poly(x, 2) * poly(z, 2)"),
    *("bs(x, df=5)", "bs(x, df=4, degree=2):h", "bs(x, knots=[-0.5, 0.5])", "bs(x, 3, degree=0)"),
    *("0 + bs(x, df=5, include_intercept=True)", "bs(z, df=4, lower_bound=0, upper_bound=6)"),
    *("bs(x, knots=[0, 0])", "bs(n, df=6)", "bs(z, df=4, upper_bound=4, extrapolation='clip')"),
    *("bs(z, knots=[3], upper_bound=4, extrapolation='extend')", "cr(x, df=4)", "cs(x, df=3)"),
    *("cr(x, df=3, constraints='center')", "cr(x, knots=[-0.5, 0.5])", "cc(z, df=4)"),
    *("cc(z, df=3, constraints='center')", "cr(count, df=3, constraints='center')"),
    *("standardize(x, rescale=False)", "standardize(x, center=False, ddof=1)", "scale(x, 1, 2)"),
    *("standardize(x, True, False)", "cr(z, df=3, cyclic=True)", "cc(z, knots=[2, 3, 4])"),
    *(
        "cr(x, df=3, constraints=[1, 2, 3, 4])",
        "cc(z, 2, constraints=[[1, 0, 0, 1], [0, 1, 1, 0]])",
    ),
    *("cr(z, df=4, lower_bound=2, extrapolation='clip')", "cr(z, 3, upper_bound=4)"),
    *("cr(z, df=3, upper_bound=4, extrapolation='zero')", "0 + h + C(g, spans_intercept=False)"),
    *("bs(z, knots=[3], upper_bound=4, extrapolation='zero')", "C(g, Helmert(reverse=False))"),
    *("C(g, contr.custom([[1], [0], [-1]], names=['ac']))", "cc(z, df=1)"),
]


def assert_same(matrix, frame, right):
    expected = model_matrix(right, frame, context={})
    found = matrix(right)
    assert list(found) == list(expected), right
    assert_allclose(found, expected.to_numpy(dtype=float), **CLOSE, err_msg=right)
    return expected.model_spec


@pytest.mark.parametrize("right", FORMULAS)
def test_names_and_columns_on_the_rows_of_the_fit_and_on_new_ones(right, matrix, frame):
    spec, new = assert_same(matrix, frame, right), frame[5:9]
    expected = spec.get_model_matrix(new).to_numpy(dtype=float)
    assert_allclose(matrix(right, new), expected, **CLOSE)


@pytest.mark.parametrize("seed", range(3))
def test_random_term_algebra(seed, matrix, frame):
    generator = random.Random(seed)

    def terms(depth):
        if not depth or generator.random() < 0.25:
            return generator.choice(["x", "z", "g", "h", "C(e)", "poly(z, 2)"])
        written = f"({terms(depth - 1)} {generator.choice('+++**:/')} {terms(depth - 1)})"
        return generator.choice([written] * 5 + [f"({written}**2)"])

    for _ in range(20):
        assert_same(matrix, frame, terms(3) + generator.choice(["", "", " - 1", " - g:h"]))
