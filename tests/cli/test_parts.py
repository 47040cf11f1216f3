"""`--engine dask` on parts gives the fit of the whole file."""

from pathlib import Path

import pandas as pd
import pytest
from distributed import LocalCluster
from pandas.testing import assert_frame_equal

import glmlite as gl

FORMULA = "y ~ x + g + C(e)"
FIT = f"'{FORMULA}' --engine dask --json"


@pytest.fixture
def whole(study):
    """Parts as a European spreadsheet saves them, one with no value of g at all."""
    frame = study.sort_values("g").replace({"g": {"a": "None"}}).reset_index(drop=True)
    frame.loc[:19, "g"] = None
    frame.loc[250, "e"] = None
    Path("parquet").mkdir()
    for k, part in enumerate([frame[:20], frame[20:140], frame[140:]]):
        part.to_csv(f"part{k}.csv", index=False, sep=";", decimal=",", na_rep="n/a")
        part.astype({"g": "string"}).to_parquet(f"parquet/part{k}.parquet")
    return gl.glm(FORMULA, frame).tidy()


def assert_gives(ran, expected):
    assert_frame_equal(pd.DataFrame(ran.json()["coefficients"]), expected, rtol=1e-8)


@pytest.mark.parametrize("pattern", ["'part*.csv'", "'parquet/*.parquet'", "parquet"])
def test_parts(pattern, run, whole):
    assert_gives(run(f"fit {pattern} {FIT}"), whole)


@pytest.mark.usefixtures("whole")
@pytest.mark.parametrize(
    "command",
    [
        "describe {} --by y --columns x,g,e --median --tests",
        "crosstab {} 'y ~ g' --strata e",
        "rates {} 'Surv(abs(x), y) ~ g'",
        "survival {} 'Surv(abs(x), y) ~ g'",
    ],
)
def test_the_tables_of_parts(command, run):
    pd.read_parquet("parquet").to_parquet("whole.parquet")
    found = run(command.format("parquet --engine dask"))
    assert "None" in found.out
    assert found.out == run(command.format("whole.parquet")).out


def test_a_scheduler(run, whole):
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        assert_gives(run(f"fit 'part*.csv' {FIT} --scheduler {cluster.scheduler_address}"), whole)
        assert cluster.scheduler.n_tasks > 0


@pytest.mark.usefixtures("whole")
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("y,x,g,e\n1,2,b,1\n0,<2,c,0\n", "x holds numbers in part2.csv but text in part3.csv"),
        ("y,x,e\n1,2,1\n", "part3.csv: There is no column named 'g'"),
        ("y,x,g,e\n1,2,b,1\n1,2,b,1\n0,3,c\n", "part3.csv. Line 4"),
    ],
)
def test_a_bad_part_is_named(content, message, run):
    Path("part3.csv").write_text(content)
    assert message in run(f"fit 'part*.csv' {FIT}").refusal()


@pytest.mark.usefixtures("whole")
def test_refusals(run):
    assert "No file matches" in run(f"fit 'absent*' {FIT}").refusal()
    assert "add --engine dask" in run("fit 'part*.csv' 'y ~ x'").refusal()
    assert "cannot list the columns" in run("describe parquet --engine dask").refusal()
    assert "is an input" in run(f"fit 'part*.csv' {FIT} -o part1.csv").refusal()
    assert "is an input" in run(f"fit parquet {FIT} --save parquet/part1.parquet").refusal()
    assert "--sep does not apply" in run(f"fit parquet {FIT} --sep ,").refusal()


@pytest.mark.usefixtures("whole")
@pytest.mark.parametrize("pattern", ["'parquet/*.parquet'", "parquet"])
def test_a_bad_parquet_part_is_named(pattern, run):
    last = Path("parquet/part2.parquet")
    pd.read_parquet(last).drop(columns="x").to_parquet(last)
    assert "absent in part2.parquet" in run(f"fit {pattern} {FIT}").refusal()
    last.write_bytes(b"PAR1 and no more")
    assert "part2.parquet is not a whole" in run(f"fit {pattern} {FIT}").refusal()


def test_rows_of_parquet_count_from_one(run):
    pd.DataFrame({"y": [0, 1, 0, 1], "x": [1, 2, -3, 4]}).to_parquet("part.parquet")
    assert "data row 3" in run("fit part.parquet 'y ~ log(x)' --engine dask").refusal()
