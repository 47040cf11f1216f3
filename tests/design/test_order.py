"""An order is stated, read from the labels, or an accident, and an accident is never relied on."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import glmlite as gl
from tests.support import binary_rows, two_by_two

DOSES = ["low", "medium", "high"]


def dictionary(values, levels, ordered):
    codes = pa.array([levels.index(value) for value in values], pa.uint8())
    return pa.DictionaryArray.from_arrays(codes, levels, ordered=ordered)


def in_arrow(frame, name, levels, ordered):
    table = pa.table(frame.drop(columns=name))
    return table.append_column(name, dictionary(frame[name], levels, ordered))


def in_pandas(table):
    return table.to_pandas(types_mapper=pd.ArrowDtype)


# Each takes a frame, the name of a column and its levels.
ACCIDENTS = {
    "text": lambda f, n, _: f,
    "astype": lambda f, n, _: f.astype({n: "category"}),
    "polars": lambda f, n, _: pl.from_pandas(f).cast({n: pl.Categorical}),
    "arrow": lambda f, n, levels: in_arrow(f, n, levels, False),
    "arrow in pandas": lambda f, n, levels: in_pandas(in_arrow(f, n, levels, False)),
    "dask": lambda f, n, _: dd.from_pandas(f, 2).astype({n: "category"}),
}
STATEMENTS = {
    "ordered": lambda f, n, levels: f.astype({n: pd.CategoricalDtype(levels, ordered=True)}),
    "unordered": lambda f, n, levels: f.astype({n: pd.CategoricalDtype(levels)}),
    "enum": lambda f, n, levels: pl.from_pandas(f).cast({n: pl.Enum(levels)}),
    "arrow": lambda f, n, levels: in_arrow(f, n, levels, True),
    "arrow in pandas": lambda f, n, levels: in_pandas(in_arrow(f, n, levels, True)),
    "dask": lambda f, n, levels: dd.from_pandas(f.astype({n: pd.CategoricalDtype(levels)}), 3),
}


def graded(labels):
    """20, 50 and 80 events of 100: the odds are 1/4, 1 and 4."""
    return binary_rows(labels, [20, 50, 80], [100] * 3)


def trend(data):
    return np.exp(gl.trend(gl.glm("y ~ C(x)", data), "x").to_frame()["estimate"].item())


def sick_or_fine():
    return two_by_two().assign(y=lambda f: np.where(f["y"], "sick", "fine"))


@pytest.mark.parametrize("held", ACCIDENTS)
def test_an_accident_does_not_choose_the_event(held):
    with pytest.warns(gl.DataWarning, match="event is taken to be y = 'sick'"):
        fit = gl.glm("y ~ x", ACCIDENTS[held](sick_or_fine(), "y", ["sick", "fine"]))
    assert np.exp(fit.params["x"]) == pytest.approx(6)


@pytest.mark.parametrize("held", STATEMENTS)
def test_a_stated_order_chooses_the_event(held):
    fit = gl.glm("y ~ x", STATEMENTS[held](sick_or_fine(), "y", ["sick", "fine"]))
    assert np.exp(fit.params["x"]) == pytest.approx(1 / 6)


@pytest.mark.parametrize("held", ACCIDENTS)
def test_an_accident_is_told_in_a_trend_and_an_ordinal_outcome(held):
    data = ACCIDENTS[held](graded(DOSES), "x", DOSES)
    with pytest.warns(gl.DataWarning, match=r"order of C\(x\) is not known"):
        trend(data)
    with pytest.raises((gl.DataError, gl.DataWarning), match=r"order of x is .*levels="):
        gl.ordinal("x ~ y", data)


@pytest.mark.parametrize("held", STATEMENTS)
def test_a_stated_order_gives_the_trend_and_the_ordinal_outcome(held):
    data = STATEMENTS[held](graded(DOSES), "x", DOSES)
    assert trend(data) == pytest.approx(4)
    assert gl.ordinal("x ~ y", data).params.index[:2].tolist() == ["low|medium", "medium|high"]


@pytest.mark.parametrize("held", ACCIDENTS)
def test_labels_are_read_whatever_the_accident(held):
    ages = ["5-9", "10-14", "15+"]
    assert trend(ACCIDENTS[held](graded(ages), "x", ages[::-1])) == pytest.approx(4)


def test_categories_sorted_without_regard_to_case_state_nothing():
    order = pd.CategoricalDtype(["high", "Low", "medium"])
    with pytest.warns(gl.DataWarning, match="not known"):
        trend(graded(["Low", "medium", "high"]).astype({"x": order}))


def test_an_ordered_categorical_may_be_alphabetical():
    order = pd.CategoricalDtype(["mild", "moderate", "severe"], ordered=True)
    assert trend(graded(list(order.categories)).astype({"x": order})) == pytest.approx(4)


@pytest.mark.parametrize(
    "labels",
    [
        *("500-999|1.000-1.999|2.000+", "<1.000|1.000-1.999|2.000-2.999", "0,25|0,5|1"),
        *("500-999|1 000-1 999|2 000+", "0,5-0,9|1,0-1,9|2,0+", "$900|$1,000|$20,000"),
        *("0|1-9 cigs|10+ cigs", "0|<5|5 or more", "1+|2+|3+", "Q1 (<5)|Q2 (5-9)|Q3 (>9)"),
        *("<25 kg/m2|25-30 kg/m2|>30 kg/m2", "3.125 mg|6.25 mg|12.5 mg", "0.125|0.250|1.000"),
        "(0,500]|(500,1e+03]|(1e+03,1.5e+03]",
    ],
)
def test_ranges_that_make_sense_together(labels):
    assert trend(graded(labels.split("|"))) == pytest.approx(4)


@pytest.mark.parametrize(
    "labels",
    [
        *("500-999|1.000-1.999|2.000-2.999", "500-999|1k-2k|2k-3k", "0-10|5-15|20+", "1/4|1/2|3/4"),
        *("Q3 2020|Q4 2020|Q1 2021", "6 months|1|2", "6 months|1 year|2 years", "1-4|5+|10-20"),
    ],
)
def test_ranges_that_do_not(labels):
    with pytest.warns(gl.DataWarning, match=r"order of C\(x\) is not known"):
        trend(graded(labels.split("|")))
