"""What R users type, glmlite's own transforms, and the allow-list."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import glmlite as gl
from glmlite.data.levels import natural_order

# The last column of each, by the rules of R.
VALUES = {
    "I(x^2)": lambda f: f.x**2,
    "I(-x^2 + 2^e^2)": lambda f: -(f.x**2) + 2 ** (f.e**2),
    "I(z^-1 * pi)": lambda f: np.pi / f.z,
    "I(count %% 3 + count %/% 3)": lambda f: f["count"] % 3 + f["count"] // 3,
    "I((2 * count) %% 3)": lambda f: 2 * f["count"] % 3,
    "I(x > 0 & z < 3 | e == 1)": lambda f: ((f.x > 0) & (f.z < 3)) | (f.e == 1),
    "I(!x > 0 && TRUE)": lambda f: f.x <= 0,
    "I((x > 0) + (z > 3))": lambda f: 1 * (f.x > 0) + (f.z > 3),
    "I(2 < z <= 4)": lambda f: f.z.between(2, 4),
    "I(g %in% c('a', 'c'))": lambda f: f.g != "b",
    'I(g != "b")': lambda f: f.g != "b",
    "I(x * (n %in% c(1, 3)))": lambda f: f.x * (f.n != 2),
    "I(n not in [1, 3])": lambda f: f.n == 2,
    "ifelse(x > 0, log(x), 0)": lambda f: np.log(f.x.where(f.x > 0, 1)),
    "ifelse(x > 0, 'up', 'down')": lambda f: f.x > 0,
    "I(x > 0 & log(x) < 0)": lambda f: f.x.between(0, 1),
    "I(x < 0 | log(x) > 0)": lambda f: ~f.x.between(0, 1),
    "log(z, 2)": lambda f: np.log2(f.z),
    "pmax(x, 0)": lambda f: f.x.clip(0),
    "factor(n)": lambda f: f.n == 3,
    "as.factor(e)": lambda f: f.e == 1,
    "factor(g, levels=c('c', 'b', 'a'))": lambda f: f.g == "a",
    "relevel(factor(g), ref='c')": lambda f: f.g == "b",
    "cut(n, c(2, 3))": lambda f: f.n >= 3,
    "cut(n, c(-Inf, 1, 2, Inf), right=TRUE)": lambda f: f.n > 2,
    "Q('x')": lambda f: f.x,
    "bs(z, knots=3, degree=1)": lambda f: (f.z - 3).clip(0) / (f.z.max() - 3),
    "rcs(z, c(2, 3, 4))": lambda f: sum(
        weight * (f.z - knot).clip(0) ** 3 / 4 for knot, weight in {2: 1, 3: -2, 4: 1}.items()
    ),
}
REFUSED = {
    "x + (1 | g)": "which only mixed",
    "x z": r"A \+ is missing",
    "x + ": "incomplete",
    "x + 2": "A number is not a term",
    "log(x": "never closed",
    "I(g == 'a)": "never closed",
    "x > 0": r"inside I\(\)",
    "ns(x, 3)": r"use rcs\(x, 4\)",
    "I(x - mean(x))": r"center\(x\)",
    "I(n %in% 1:2)": r"c\(1, 2, 3\)",
    "I(x * n %in% c(1, 2))": "Add brackets",
    "I(e == n %in% c(1, 2))": "Add brackets",
    "I(2 * count %% 3)": "Add brackets",
    "x:offset(z)": "a term of its own",
    "log(amount)": "outcome is also among the predictors",
    "poly(x, z, degree=2)": "only the first argument may be a column",
    "rcs(x, nk=4)": "it got an unexpected keyword argument 'nk'",
    "bs(z, knots=[9])": "knots must lie within",
    "cut(x, 3)": "as a list",
    "factor(g, c('b', 'a', 'c'))": "give an order as levels=",
    "C(g, [[Inf], [0], [1]])": "finite numbers",
    "C(g, Poly(scores=[1, 1, 2]))": "different finite numbers",
}
CODE = [
    *("__import__('os')", "eval('x')", "open('f', 'w')", "getattr(x, 'real')", "np.load('f')"),
    *("np.save('f', x)", "np.random.seed(1)", "x.tofile('f')", "I(x.__class__)", "I((x).real)"),
    *("I(x[0])", "I((lambda: x)())", "I([v for v in x])", "I((v := x))", "I(f'{x}')", "I(*x)"),
    *("log(**{'x': x})", "log(x)(x)", "np.exp(x, z)", "np.exp(x, out=z)", "I(x @ x)", "I(x << 1)"),
    *("scale(x, _state={})", "I(b'a' == x)", "I(1j * x)", "I(x * 'ab')", "I(x * [1])", "I(x);x"),
]


@pytest.mark.parametrize("right", VALUES)
def test_a_spelling(right, matrix, frame):
    assert_allclose(matrix(right).iloc[:, -1], VALUES[right](frame).astype(float), atol=1e-14)


@pytest.mark.parametrize("right", REFUSED)
def test_a_refusal_says_what_to_write(right, matrix):
    with pytest.raises(gl.FormulaError, match=REFUSED[right]):
        matrix(right)


@pytest.mark.parametrize("right", CODE)
def test_nothing_outside_the_allow_list_runs(right, matrix, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(gl.FormulaError):
        matrix(right)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "right",
    [
        *("I(log(x) > 0)", "I(!(log(x) > 0))", "I(log(x) > 0 & z > 0)", "I(log(x) > 0 | z < 0)"),
        *("I(-1 < log(x) < 1)", "I(log(x) %in% c(0))", "ifelse(log(x) > 0, 1, 0)"),
        *("ifelse(log(x) > 0, 'a', 'b')", "cut(log(x), [0])", "I(cut(log(x), [0]) != '<0')"),
    ],
)
def test_an_undefined_value_is_never_taken_for_true_or_false(right, matrix, frame):
    with pytest.raises(gl.DataError, match=f"undefined in {(frame.x < 0).sum()} rows"):
        matrix(right)


def test_a_reference_that_is_no_level(matrix):
    with pytest.raises(gl.DataError, match="Choose from 'a', 'b', 'c'"):
        matrix("relevel(g, Sum())")


def test_names(matrix):
    assert list(matrix("I(x^2) + cut(z,[2, 4]) + I(x>0)"))[1:] == [
        *("I(x ** 2)", "cut(z, [2, 4])[T.2-<4]", "cut(z, [2, 4])[T.>=4]", "I(x > 0)"),
    ]


def test_a_dot_leaves_out_the_columns_with_another_part(matrix, frame):
    data = frame[["amount", "x", "z", "n", "e", "set"]]
    assert list(matrix(". + offset(log(z)) - e", data=data, freq="n", cluster="set")) == [
        *("Intercept", "x"),
    ]


@pytest.mark.parametrize(
    "right", ["scale(x)", "poly(x, 2)", "rcs(x, 4)", "bs(x, 5)", "cr(x, 3, constraints='center')"]
)
def test_transforms_learn_as_from_repeated_rows(right, matrix, frame):
    repeated = frame.loc[frame.index.repeat(frame["n"])]
    assert_allclose(matrix(right, freq="n"), matrix(right, frame, data=repeated), atol=1e-12)


def test_the_callers_variables_are_seen_only_through_context(matrix, frame):
    at, double = [2, 3], lambda column: 2 * column
    with pytest.raises(gl.FormulaError, match="no column named 'at'"):
        matrix("cut(z, at)")
    found = matrix("cut(z, at) + double(x)", context={"at": at, "double": double, "x": 0})
    assert_array_equal(found.iloc[:, 2:], np.c_[frame.z >= 3, 2 * frame.x])


def test_a_function_of_the_users_cannot_change_the_data(matrix, frame):
    def spoil(column):
        column.iloc[0] = 99
        return pd.DataFrame({"a": column, "b": column**2})

    found = matrix("spoil(x) + x", context={"spoil": spoil})
    assert list(found) == ["Intercept", "spoil(x)[a]", "spoil(x)[b]", "x"]
    assert found["x"][0] == frame["x"][0] != 99


@pytest.mark.parametrize(
    "levels",
    [
        ["<25", "25-30", ">30"],
        ["0-4", "5-9", "10-14", "85+"],
        ["under 18", "18 to 64", "over 64"],
        ["-10", "-2", "0.5", "3"],
        ["$900", "$1,000", "$20,000"],
        ["(-inf, 5]", "(5, 10]", "(10, inf]"],
        ["apple", "Banana", "stage 2", "Stage 10"],
    ],
)
def test_natural_order(levels):
    assert natural_order(levels[::-1]) == natural_order(sorted(levels)) == levels
