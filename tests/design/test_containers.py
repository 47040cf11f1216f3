"""One table gives one fit, in every container and any order of rows."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import glmlite as gl

ROWS = 120
DTYPES = {
    "y": ["float64", "Int8", "boolean", "object", "uint8[pyarrow]"],
    "x": ["float64", "float32", "Float32", "Float64", "float[pyarrow]", "object"],
    "g": ["object", "string", "string[pyarrow]", "category"],
    "grade": [pd.CategoricalDtype(["low", "mid", "high"], ordered=True)],
    "id": ["Int64", "UInt64", "int64[pyarrow]"],
    "stay": ["timedelta64[ns]", "timedelta64[s]", "duration[us][pyarrow]"],
}
FITS = [
    lambda data: gl.glm("y ~ g + I(x >= 5.7) + stay", data, cluster="id"),
    lambda data: gl.glm("x ~ grade + ifelse(y == 1, stay, 0)", data, family="gaussian"),
    lambda data: gl.ordinal("grade ~ poly(x, 2) + I(g == '5-9' | y == 1)", data),
    lambda data: gl.multinomial("g ~ cut(x, [5.7]) + y", data),
]


def table(seed):
    """Simulated columns of every kind, each with a few gaps."""
    rng = np.random.default_rng(seed)
    columns = {
        "y": rng.integers(0, 2, ROWS),
        "x": rng.integers(54, 61, ROWS) / 10,
        "g": rng.choice(["5-9", "10-14", "15+"], ROWS),
        "grade": rng.choice(["low", "mid", "high"], ROWS),
        "id": 10**17 + rng.integers(0, 60, ROWS),
        "stay": pd.to_timedelta(rng.integers(1, 200, ROWS), unit="h"),
    }
    return {
        name: [None if rng.random() < 0.03 else value for value in values.tolist()]
        for name, values in columns.items()
    }


def as_frame(columns, dtypes):
    return pd.DataFrame({name: pd.Series(columns[name], dtype=dtypes[name]) for name in columns})


def pieces(frame, cuts):
    return [frame.iloc[start:stop] for start, stop in zip([0, *cuts], [*cuts, ROWS], strict=True)]


CONTAINERS = {
    "pandas": lambda frame, _: frame,
    "arrow in pandas": lambda frame, _: pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": lambda frame, _: pl.from_pandas(frame).cast(
        {"grade": pl.Enum(["low", "mid", "high"])}
    ),
    "arrow": lambda frame, cuts: pa.concat_tables(
        pa.table(frame).slice(start, stop - start)
        for start, stop in zip([0, *cuts], [*cuts, ROWS], strict=True)
    ),
    "dask": lambda frame, cuts: dd.from_map(lambda piece: piece, pieces(frame, cuts), meta=frame),
}


@pytest.mark.parametrize("container", CONTAINERS)
@settings(max_examples=12, derandomize=True, database=None, deadline=None)
@given(
    seed=st.integers(0, 99),
    dtypes=st.fixed_dictionaries({name: st.sampled_from(each) for name, each in DTYPES.items()}),
    shuffle=st.integers(0, 99),
    cuts=st.lists(st.integers(0, ROWS), max_size=4).map(sorted),
    fit=st.sampled_from(FITS),
)
def test_one_table_gives_one_fit(container, seed, dtypes, shuffle, cuts, fit):
    columns = table(seed)
    expected = fit(as_frame(columns, {name: each[0] for name, each in DTYPES.items()}))
    frame = as_frame(columns, dtypes).sample(frac=1, random_state=shuffle, ignore_index=True)
    with dask.config.set({"dataframe.convert-string": False, "scheduler": "synchronous"}):
        found = fit(CONTAINERS[container](frame, cuts))
    assert (found.nobs, found.notes) == (expected.nobs, expected.notes)
    pd.testing.assert_series_equal(found.params, expected.params, rtol=1e-6)
    pd.testing.assert_series_equal(found.bse, expected.bse, rtol=1e-6)
