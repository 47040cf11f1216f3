import io
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import glmlite as gl
from tests.support import MODELS, fit_model, two_by_two


def table(ran):
    assert ran.code == 0, ran.err
    return pd.read_csv(io.StringIO(ran.out))


@pytest.fixture
def people(run):
    """A model in which the risk is 0.2 at x = 0 and 0.6 at x = 1, and rows to predict."""
    two_by_two().to_csv("t.csv", index=False)
    run("fit t.csv 'y ~ C(x)' --save model.json")
    Path("people.csv").write_text("id,x\n007,1\n010,\n123,0\n")


@pytest.mark.parametrize("name", MODELS)
def test_predictions_of_every_model(name, run, study):
    fit = fit_model(name, study)
    fit.save("model.json")
    found = table(run("predict model.json study.csv --interval --alpha 0.1"))
    assert_allclose(found, fit.predict(study, interval=True, alpha=0.1), rtol=1e-12)
    assert run("predict model.json study.csv --kind link -o out.csv") == (0, "", "")
    assert_allclose(gl.read("out.csv").squeeze(), fit.predict(study, "link").squeeze(), rtol=1e-12)


def test_categories_are_named_in_one_row(run, study):
    fit_model("cumulative", study).save("model.json")
    assert list(table(run("predict model.json study.csv"))) == [f"prediction_{k}" for k in range(3)]
    assert list(table(run("predict model.json study.csv --interval")))[-1] == "ci_high_2"


@pytest.mark.usefixtures("people")
def test_each_row_keeps_its_place_and_its_id(run):
    ran = run("predict model.json people.csv --keep id,x --kind class")
    assert ran.out == "id,x,class\n007,1,1\n010,,\n123,0,0\n"
    assert ran.err == "glmlite: warning: No prediction for 1 row with a missing predictor.\n"
    assert_allclose(
        table(run("predict model.json people.csv"))["prediction"], [0.6, float("nan"), 0.2]
    )
    assert table(run("predict model.json people.csv --kind class --cut 0.7"))["class"].sum() == 0


@pytest.mark.usefixtures("people")
def test_rows_that_the_model_cannot_take(run):
    Path("new.csv").write_text("x\n1\n2\n")
    assert "has the value 2" in run("predict model.json new.csv").refusal()
    Path("new.csv").write_text("xx\n1\n2\n")
    assert "no column 'x'" in run("predict model.json new.csv").refusal()


@pytest.mark.usefixtures("people")
def test_a_row_that_the_reader_leaves_out_is_reported(run):
    Path("new.csv").write_text("id,x\n1,1\n2,0\n* provisional\n")
    assert "Row 4 was left out as a footnote" in run("predict model.json new.csv").err


def test_describe_lists_the_columns(run):
    Path("s.csv").write_text("pain,age\nNone,30\nmild,NA\nmild,41\n")
    ran = run("describe s.csv -o columns.csv")
    assert "s.csv: 3 rows" in ran.out
    assert "'NA' (1 cell) was read as missing" in ran.out
    found = pd.read_csv("columns.csv")[["variable", "type", "missing", "values"]]
    assert found.to_numpy().tolist() == [
        ["pain", "text", 0, "mild, None"],
        ["age", "number", 1, "30, 41"],
    ]


def test_describe_by_group_is_table_1(run, study):
    flags = "--by y --columns x,g,e,count --freq n --median --smd --tests --continuous e"
    ran = run(f"describe study.csv {flags} --levels g=c,b,a --labels x=Dose")
    options = {"median": True, "smd": True, "tests": True, "continuous": ["e"], "freq": "n"}
    naming = {"levels": {"g": list("cba")}, "labels": {"x": "Dose"}}
    assert ran == (
        0,
        f"{gl.table1(study, 'y', ['x', 'g', 'e', 'count'], **options, **naming)}\n",
        "",
    )
