"""What impute() does with each kind of frame, column and option. Most data are simulated."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest

import glmlite as gl
from glmlite.base import threads
from tests.support import data

impute = partial(gl.impute, m=2, iterations=2)
ROWS = 80


def base():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"age": rng.normal(50, 9, ROWS), "bmi": rng.normal(26, 4, ROWS)})
    return frame.assign(bmi=frame["bmi"].mask(frame.index % 8 == 0))


def cycled(values, dtype=None):
    """A column of these values in turn, with every seventh row missing."""
    cells = [None if row % 7 == 3 else values[row % len(values)] for row in range(ROWS)]
    return pd.Series(cells, dtype=dtype)


KINDS = {
    "float32": (cycled([0.1, 2.5, 3.7], "float32"), "pmm"),
    "Int64": (cycled(range(10, 20), "Int64"), "pmm"),
    "arrow": (cycled(range(10, 20), "int16[pyarrow]"), "pmm"),
    "duration": (pd.to_timedelta(cycled(range(10, 20), float), unit="D"), "pmm"),
    "indicator": (cycled([0, 1], float), "logistic"),
    "boolean": (cycled([True, False], "boolean"), "logistic"),
    "objects": (cycled([True, False], object), "logistic"),
    "codes": (cycled([1, 2, 3], "Int8"), "nominal"),
    "text": (cycled(["a", "b", "c"], "string"), "nominal"),
    "labels": (cycled(["z", "a", "m"], pd.CategoricalDtype(["z", "none", "a", "m"])), "nominal"),
    "ranks": (
        cycled(["lo", "mid", "hi"], pd.CategoricalDtype(["lo", "mid", "hi"], True)),
        "ordinal",
    ),
    "sorted": (cycled(["A", "B", "W"], pd.CategoricalDtype(["A", "B", "W"], True)), "nominal"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_column_keeps_its_dtype_and_its_observed_values(kind):
    column, method = KINDS[kind]
    frame = base().assign(x=column).set_axis(np.arange(ROWS)[::-1] // 2)
    frame.attrs = {"labels": {"x": "The column"}, "notes": {"x": ["A note."]}}
    before = frame.copy()
    imputed = impute(frame)
    assert imputed._provenance.methods == {"bmi": "pmm", "x": method}
    assert imputed._provenance.missing == {"bmi": 10, "x": 11}
    pd.testing.assert_frame_equal(frame, before)
    known = frame.notna().all(axis=1).to_numpy()
    for each in imputed:
        pd.testing.assert_frame_equal(each[known], frame[known])
        assert set(each["x"]) == set(column.dropna())
        assert each.attrs == frame.attrs


def test_blank_text_is_a_gap():
    assert set(impute(base().assign(x=cycled(["a", "b"]).fillna(" ")))[0]["x"]) == {"a", "b"}


@pytest.mark.parametrize(
    "names", [[0, 1], ["age group", "a-b"], ["class", "C"], ["Intercept", "."]]
)
def test_any_names(names):
    found = impute(base().set_axis(names, axis="columns"))[0]
    pd.testing.assert_frame_equal(found, impute(base())[0].set_axis(names, axis="columns"))


def test_polars_and_arrow():
    frame = base().assign(x=KINDS["Int64"][0], g=KINDS["text"][0])
    for foreign in (pl.from_pandas(frame), pl.from_pandas(frame).to_arrow()):
        assert impute(foreign)[1].to_dict("list") == impute(frame)[1].to_dict("list")


def test_one_column_alone():
    assert impute(base()[["bmi"]])[0]["bmi"].notna().all()


def test_one_seed_gives_one_result_on_any_number_of_threads(monkeypatch):
    frame = base().assign(g=KINDS["text"][0], rank=KINDS["ranks"][0])
    alone = impute(frame, m=4, seed=3)
    monkeypatch.setattr(threads, "_FEWEST_ROWS", 0)
    for count in (2, 4):
        monkeypatch.setattr(threads, "usual_threads", lambda count=count: count)
        assert impute(frame, m=4, seed=3).to_frame().equals(alone.to_frame())
    assert impute(frame, m=2, seed=3)[1].equals(alone[1])
    assert not impute(frame, seed=4)[0].equals(alone[0])
    assert not alone[0].equals(alone[1])


UNUSABLE = {
    "row": (np.arange(ROWS) + 1000, "an identifier"),
    "patient_id": (np.arange(ROWS) // 2 * 977, "an identifier"),
    "name": (cycled([f"person {row}" for row in range(ROWS)]), "free text"),
    "seen": (cycled(list(pd.date_range("2020-01-01", periods=4))), "dates"),
    "empty": (np.nan, "no observed value"),
    "ticked": (cycled(["yes"]), "only one value"),
    "site": (1, "only one value"),
    "lists": ([[row] for row in range(ROWS)], "neither numbers nor words"),
    "dose": (cycled(["1", "2", "n/a"]), "held as text"),
}


@pytest.mark.parametrize("name", UNUSABLE)
def test_what_cannot_be_used_is_left_as_it_is_and_told(name):
    column, reason = UNUSABLE[name]
    frame = base().assign(**{name: column})
    with pytest.warns(gl.DataWarning, match=f"{reason}.*'{name}'"):
        imputed = impute(frame)
    pd.testing.assert_frame_equal(imputed[0], impute(base())[0].assign(**{name: frame[name]}))
    assert imputed._provenance.used == ("age", "bmi")
    assert reason in repr(imputed)


@pytest.mark.parametrize("name", ["name", "seen", "empty", "ticked", "lists", "dose"])
def test_asking_for_what_cannot_be_used(name):
    column, reason = UNUSABLE[name]
    with pytest.raises(gl.DataError, match=f"{name} cannot be used.*{reason}"):
        impute(base().assign(**{name: column}), columns=["bmi", name])


def test_whole_measurements_are_no_identifiers():
    frame = base().assign(income=np.random.default_rng(0).choice(90_000, ROWS, replace=False))
    assert "income" in impute(frame)._provenance.used
    frame["row"] = np.arange(ROWS)
    assert "row" in impute(frame, columns=["bmi", "row"])._provenance.used


def test_many_categories_predict_only_if_they_are_named():
    rng = np.random.default_rng(0)
    site = np.arange(1200) % 60
    y = pd.Series(rng.normal(rng.normal(size=60)[site], 0.1))
    frame = pd.DataFrame({"site": [f"site {k}" for k in site], "y": y[100:].reindex(y.index)})
    with pytest.warns(gl.DataWarning, match="over 50 categories"):
        impute(frame)
    assert impute(frame, columns=["site", "y"])[0]["y"][:100].corr(y[:100]) > 0.95
    with pytest.raises(gl.DataError, match="most that can be imputed is 50"):
        impute(frame.assign(site=frame["site"][1:]), columns=["site", "y"])


def test_the_provenance():
    lung = data("lung")
    columns = ["Surv(time, status)", "age", "sex", "wt.loss", "meal.cal", "ph.karno"]
    formulas = {
        "wt.loss": "sex * Surv(time, status == 2)",
        "meal.cal": "~ rcs(age, 3) + wt.loss",
        "ph.karno": "Surv(time, status)",
    }
    imputed = impute(lung, columns=columns, formulas=formulas, iterations=3, seed=5)
    made = imputed._provenance
    assert made.used == ("time", "status", "age", "sex", "ph.karno", "meal.cal", "wt.loss")
    assert made.predictors["wt.loss"] == ("time", "status", "sex")
    assert (made.original, made.iterations, made.seed) == (tuple(lung), 3, 5)
    assert imputed[0]["inst"].isna().sum() == 1
    for number, each in enumerate(imputed):
        values, trace = each["wt.loss"][lung["wt.loss"].isna()], made.trace["wt.loss"]
        assert trace["mean"][number, 2] == pytest.approx(values.mean())
        assert trace["SD"][number, 2] == pytest.approx(values.std())


def test_a_column_that_no_formula_uses_was_not_in_the_model():
    frame = base().assign(died=np.arange(ROWS) % 2)
    assert impute(frame, formulas={"bmi": "age"})._provenance.used == ("age", "bmi")


def test_an_event_that_is_assumed_is_told():
    lung = data("lung").assign(status=lambda frame: frame["status"].map({1: "out", 2: "ill"}))
    with pytest.warns(gl.DataWarning, match="event is taken to be.*Surv"):
        impute(lung, columns=["Surv(time, status)", "wt.loss"])


def test_nothing_to_impute():
    with pytest.warns(gl.DataWarning, match="No value was imputed"):
        assert impute(base().dropna())[1].equals(base().dropna())


def test_progress(capsys):
    impute(base())
    assert not capsys.readouterr().err
    impute(base(), progress=True)
    assert "Imputing" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"m": 1}, "m must be a whole number from 2"),
        ({"iterations": 0}, "iterations must be"),
        ({"seed": -1}, "seed must be"),
        ({"columns": 3}, "list of column names"),
        ({"columns": []}, "No column can be imputed"),
        ({"columns": ["bim"]}, "Did you mean 'bmi'"),
        ({"columns": ["bmi", "Surv(age)"]}, "takes a time and a status"),
        ({"columns": ["g", "Surv(bmi, age > 50)"]}, "10 with missing values"),
        ({"columns": ["bmi", "huge"]}, "infinite"),
        ({"methods": "pmm"}, "takes a dict"),
        ({"methods": {"bim": "pmm"}}, "Did you mean 'bmi'"),
        ({"methods": {"bmi": "mean"}}, "Use 'pmm'"),
        ({"methods": {"bmi": "nominal"}}, "most that can be imputed"),
        ({"methods": {"g": "logistic"}}, "for two values"),
        ({"methods": {"g": "ordinal"}}, "needs an order"),
        ({"methods": {"g": "pmm"}}, "needs an order"),
        ({"formulas": {"bmi": "log(bmi) ~ age"}}, "must be its predictors"),
        ({"formulas": {"bmi": None}}, "must be its predictors"),
        ({"formulas": {"bmi": "agee"}}, "Did you mean 'age'"),
        ({"formulas": {"bmi": "age + bmi"}}, "also among the predictors"),
        ({"formulas": {"bmi": "0 + age"}}, "must have an intercept"),
        ({"formulas": {"bmi": "log(age - 50)"}}, "infinite or undefined"),
        ({"formulas": {"bmi": "g"}, "columns": ["bmi", "age"]}, "names 'g', but columns does not"),
    ],
)
def test_bad_options(options, message):
    frame = base().assign(g=KINDS["text"][0], huge=cycled([1, 2, np.inf]))
    with pytest.raises(gl.GlmliteError, match=message):
        impute(frame, **{"columns": ["age", "bmi", "g"]} | options)


def test_bad_data():
    twice = pd.concat([base(), base()], axis="columns")
    cases = {"no rows": base()[:0], "More than one": twice, "gl.read": "a.csv"}
    for message, given in (cases | {"already imputed": impute(base())}).items():
        with pytest.raises(gl.DataError, match=message):
            impute(given)
