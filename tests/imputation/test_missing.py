import numpy as np
import pandas as pd
import polars as pl
import pytest

import glmlite as gl
from tests.support import data

SMALL = pd.DataFrame(
    {
        "a": [1, None, None, 4, None, 6],
        "b": ["x", " ", None, "y", "x", "x"],
        "seen": pd.to_datetime(["2020-01-01"] * 5 + [None]),
        "group": ["u", "u", "v", "v", "v", None],
        "count": [2, 1, 3, 1, 0, 4],
    }
)


def counts(table, group="Overall"):
    rows = table.to_frame().query("group == @group")
    return list(zip(rows["measure"], rows["variable"], rows["n"], strict=True))


def test_counts_and_patterns():
    table = gl.missing(SMALL, columns=["a", "b", "seen"], by="group", labels={"a": "Age"})
    assert counts(table) == [
        *[("missing", "a", 3), ("missing", "b", 2), ("missing", "seen", 1)],
        *[("incomplete", "", 4), ("complete", "", 2)],
        *[("pattern", "a, b", 2), ("pattern", "a", 1), ("pattern", "seen", 1)],
    ]
    assert [n for *_, n in counts(table, "v")] == [2, 1, 0, 2, 1, 1, 1, 0]
    assert [n for *_, n in counts(table, "Missing")] == [0, 0, 1, 1, 0, 0, 0, 1]
    assert table.to_frame()["estimate"][:4].tolist() == [3 / 6, 1 / 2, 2 / 3, 0]
    assert "Age and b 2 (33.3) 1 (50.0) 1 (33.3) 0 (0.0)" in " ".join(table.to_text().split())


def test_freq_and_polars_give_the_table_of_the_rows():
    rows = SMALL.loc[SMALL.index.repeat(SMALL["count"])].drop(columns="count")
    expected = gl.missing(rows, by="group").to_text()
    assert gl.missing(SMALL, by="group", freq="count").to_text() == expected
    assert gl.missing(pl.from_pandas(rows), by="group").to_text() == expected


def test_many_patterns_are_all_in_the_frame():
    gaps = pd.DataFrame(np.random.default_rng(0).random((300, 20)) < 0.2).add_prefix("x")
    table = gl.missing(gaps.astype(float).mask(gaps))
    expected = gaps[gaps.any(axis=1)].apply(lambda row: ", ".join(row.index[row]), axis=1)
    found = {variable: n for measure, variable, n in counts(table) if measure == "pattern"}
    assert found == expected.value_counts().to_dict()
    assert f"{len(found) - 10} other patterns" in table.to_text()


def test_a_complete_frame():
    assert counts(gl.missing(data("birthwt")))[-2:] == [
        ("incomplete", "", 0),
        ("complete", "", 189),
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "grup"}, "Did you mean 'group'"),
        ({"by": ["group"]}, "name of one column"),
        ({"columns": 1}, "list of column names"),
        ({"columns": []}, "nothing to count"),
        ({"freq": "a"}, "freq column a is missing"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(gl.GlmliteError, match=message):
        gl.missing(SMALL, **options)
