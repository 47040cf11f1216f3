"""`--engine dask` gives the columns of a Parquet file the meaning that `read` gives them."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import glmlite as gl
from glmlite.cli import main
from tests.support import simulated, two_by_two

SICK_FIRST = np.where(two_by_two()["y"], "sick", "fine").tolist()


@pytest.fixture
def slope(tmp_path, capsys):
    def fit(table, *flags):
        parquet.write_table(table, path := str(tmp_path / "part.parquet"))
        assert main(["fit", path, "y ~ x", "--engine", "dask", "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)["coefficients"][1]

    return fit


def test_a_dictionary_does_not_choose_the_event(slope):
    table = pa.table({"x": two_by_two()["x"], "y": pa.array(SICK_FIRST).dictionary_encode()})
    assert slope(table)["ratio"] == pytest.approx(6)


@pytest.mark.parametrize("ordered", [False, True])
def test_a_stated_order_does(slope, ordered):
    frame = two_by_two().assign(y=pd.Categorical(SICK_FIRST, ["sick", "fine"], ordered))
    assert slope(pa.table(frame))["ratio"] == pytest.approx(1 / 6)


def test_long_identifiers_beside_a_gap_stay_apart(slope):
    frame = simulated()
    ids = [None, *(10**17 + int(number) for number in frame["set"][1:])]
    found = slope(pa.table({"y": frame["y"], "x": frame["x"], "id": ids}), "--cluster", "id")
    assert found["std_error"] == pytest.approx(gl.glm("y ~ x", frame[1:], cluster="set").bse["x"])
