"""Conditions that name a level, conditions on missing values, and R's counted reference."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import glmlite as gl
from tests.support import binary_rows, simulated, two_by_two


def answers():
    return simulated().replace({"g": {"a": "yes", "b": "no", "c": "maybe"}})


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ('I(g %in% c("yes", "Maybe"))', "g is compared with 'Maybe'.*Did you mean 'maybe'"),
        ('I(x > 0 | "Maybe" == g)', "Did you mean 'maybe'"),
        ('ifelse(g != "mabye", x, 0)', "Did you mean 'maybe'"),
        ('I(cut(z, [2, 4]) not in ["<2", ">4"])', "Did you mean '>=4'"),
        ("I(n %in% c(1, 4))", "n is compared with 4.*Choose from 1, 2, 3"),
        ("I(g %in% wanted)", "Did you mean 'yes'"),
    ],
)
def test_a_level_that_does_not_occur_is_told(terms, message):
    with pytest.warns(gl.DataWarning, match=message):
        gl.glm(f"y ~ {terms}", answers(), context={"wanted": ("no", "Yes")})


def test_a_subset_that_names_no_level():
    with pytest.warns(gl.DataWarning, match="Did you mean 'maybe'"):
        gl.glm("y ~ x", answers(), survey=gl.Survey(subset="g != 'Maybe'"))
    with pytest.raises(gl.DataError, match=r"Did you mean 'maybe'.*No rows are left"):
        gl.glm("y ~ x", answers(), survey=gl.Survey(subset="g == 'Maybe'"))


def test_an_outcome_that_names_no_level():
    with pytest.raises(gl.DataError, match=r"Did you mean 'yes'.*only one value"):
        gl.glm("I(g == 'Yes') ~ x", answers())


def test_a_level_may_be_in_any_row_that_was_read():
    frame = answers().sort_values("g", ignore_index=True)
    gl.glm("y ~ x", frame, survey=gl.Survey(subset="g != 'maybe'"))
    gl.glm("y ~ I(g == 'maybe')", dd.from_pandas(frame, 4))
    gl.glm("y ~ I(x > 0 | z == 3)", frame)


def smokers():
    """`packs` and `kind` were asked of smokers alone."""
    frame = two_by_two()
    asked = frame["x"] == 1
    return frame.assign(
        packs=pd.Series([1, 2, 3, 4, 5] * 4).where(asked),
        kind=pd.Series(["pipe", "cigar"] * 10).where(asked),
    )


# nobs and the last coefficient of R's glm(y ~ term, binomial).
@pytest.mark.parametrize(
    ("term", "rows", "slope"),
    [
        ("ifelse(x == 1, packs, 0)", 20, 0.2568202),
        ("ifelse(x == 0, 0, log(packs))", 20, 0.5066436),
        ("ifelse(no=packs, yes=0, test=x == 0)", 20, 0.2568202),
        ("ifelse(x == 1, kind, 'none')", 20, 0.0000000),
        ("ifelse(x == 1, scale(packs), 0)", 20, -0.6525348),
        ("scale(ifelse(x == 1, packs, 0))", 20, 0.4750169),
        ("ifelse(x == 0, 0, ifelse(packs > 2, 2, 1))", 20, 0.7297935),
        ("I(x == 1 & packs > 2)", 20, 0.5877867),
        ("I(x == 0 | packs > 2)", 20, -1.8870696),
        ("I(!(x == 1 & kind == 'pipe'))", 20, -1.0986123),
        ("ifelse(is.na(packs), 0, packs)", 20, 0.2568202),
        ("np.where(np.isnan(packs), 0, packs)", 20, 0.2568202),
        ("is.na(kind)", 20, -1.7917595),
        ("I(x >= 0 & packs > 2)", 10, -1.0986123),
        ("I(x > 1 | packs > 2)", 10, -1.0986123),
        ("ifelse(packs > 2, 1, 0)", 10, -1.0986123),
        ("I(x * packs)", 10, -0.4394992),
    ],
)
def test_a_missing_value_that_is_not_needed_costs_no_row(term, rows, slope):
    fit = gl.glm(f"y ~ {term}", smokers())
    assert (fit.nobs, fit.params.iloc[-1]) == (rows, pytest.approx(slope, abs=1e-6))
    left_out = "10 rows of 20 were left out for missing values (packs: 10)."
    assert (left_out in fit.notes) == (rows == 10)


def test_another_term_may_need_the_value():
    assert gl.glm("y ~ ifelse(x == 1, packs^2, 0) + packs", smokers()).nobs == 10


def test_a_function_of_the_users_decides_nothing_from_a_missing_value():
    context = {"heavy": lambda packs: packs > 2}
    assert gl.glm("y ~ I(heavy(packs) & x >= 0)", smokers(), context=context).nobs == 10


def test_a_subset_keeps_the_rows_that_one_side_decides():
    assert gl.glm("y ~ x", smokers(), survey=gl.Survey(subset="x == 0 | packs > 1")).nobs == 18


@pytest.mark.parametrize("labels", [[0, 1, 2], [1, 2, 3], ["a", "b", "c"]])
@pytest.mark.parametrize("arguments", ["3, base=2", "3, 2"])
def test_a_counted_reference_is_refused(labels, arguments):
    frame = binary_rows(labels, [2, 5, 8], [10] * 3)
    with pytest.raises(gl.FormulaError, match="counts levels"):
        gl.glm(f"y ~ C(x, contr.treatment({arguments}))", frame)


def test_a_reference_that_may_be_a_count_is_told():
    frame = binary_rows([1, 2, 3], [2, 5, 8], [10] * 3)
    with pytest.warns(gl.DataWarning, match="counts levels"):
        gl.glm("y ~ C(x, contr.treatment(3))", frame)
    fit = gl.glm("y ~ C(x, contr.treatment(base=2))", frame)
    np.testing.assert_allclose(np.exp(fit.params[1:]), [1 / 4, 4])


@pytest.mark.parametrize("term", ["ifelse(x == 1, kind, 'none')", "is.na(kind)", "is.na(packs)"])
def test_rows_that_need_no_value_are_predicted(term):
    fit = gl.glm(f"y ~ {term}", smokers())
    for predicted in (fit.predict(), fit.predict(smokers())):
        np.testing.assert_allclose(predicted, [0.6] * 10 + [0.2] * 10)
