import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import glmlite as gl
from glmlite.base import distribution, limits
from tests.support import agree, data, simulated

TERM = "quantiles(x, 4)"


def by_pandas(values, groups=4):
    """pandas has R's type 7, and closes each group on the right. Its cut may round to just below
    the value that it should equal."""
    cuts = values.quantile(np.arange(1, groups) / groups) + 1e-12
    return pd.cut(values, [-np.inf, *cuts, np.inf], labels=[f"Q{k + 1}" for k in range(groups)])


def sizes(fit):
    found = gl.regression_table(fit).to_frame().query("level != ''")
    return dict(zip(found["level"], found["n"], strict=True))


@pytest.mark.parametrize("groups", [2, 3, 4, 10])
def test_groups_are_those_of_the_analysed_rows(groups):
    frame = simulated().round({"x": 2})
    frame.loc[:40, "e"] = np.nan
    fit = gl.glm(f"y ~ quantiles(x, {groups}) + e", frame)
    rows = frame.dropna().assign(q=lambda rows: by_pandas(rows["x"], groups))
    agree(fit.params, gl.glm("y ~ q + e", rows).params)


def test_all_rows_give_the_deciles_of_hernan_and_robins():
    """Chapter 15 takes the deciles of all 1,629 scores, though 63 people lack the outcome."""
    people = data("nhefs")
    squared = (f"{x} + I({x}^2)" for x in ("age", "smokeintensity", "smokeyrs", "wt71"))
    terms = f"sex + race + C(education) + C(exercise) + C(active) + {' + '.join(squared)}"
    people["score"] = gl.glm(f"qsmk ~ {terms}", people).predict()
    fit = gl.glm("wt82_71 ~ qsmk + quantiles(score, 10, rows='all')", people, family="gaussian")
    assert (round(fit.params["qsmk"], 4), round(fit.bse["qsmk"], 4)) == (3.5005, 0.4571)


@pytest.mark.parametrize("rows", ["analysed", "all"])
def test_frequencies_count_and_survey_weights_do_not(rows):
    frame, formula = simulated(), f"y ~ quantiles(x, 4, rows='{rows}')"
    repeated = frame.loc[frame.index.repeat(frame["n"])]
    expected = by_pandas(repeated["x"]).value_counts().to_dict()
    assert sizes(gl.glm(formula, frame, freq="n")) == expected
    surveyed = gl.glm(formula, frame, survey=gl.Survey(weights="n^3", subset="x > 0"))
    assert sizes(surveyed) == by_pandas(frame.query("x > 0")["x"]).value_counts().to_dict()


def test_new_data_and_a_saved_model_keep_the_cuts(tmp_path):
    frame = simulated(301)  # so that each cut is a value
    fit = gl.glm(f"y ~ {TERM}", frame)
    fit.save(tmp_path / "model.json")
    risks = frame.groupby(by_pandas(frame["x"]), observed=True)["y"].mean().to_numpy()
    cut = frame["x"].median()
    new = pd.DataFrame({"x": [-99, cut, np.nextafter(cut, 9), 99, np.nan]})
    for model in (fit, gl.load(tmp_path / "model.json")):
        agree(model.predict(new), [*risks, np.nan])
        agree(gl.contrast(model, "x").to_frame()["estimate"], fit.params[1:])
    found = gl.standardize(fit, "x").to_frame().query("measure == 'risk'")
    agree(found["estimate"], risks)


@pytest.mark.parametrize(
    ("term", "reference"),
    [(TERM, "Q4"), (TERM, {"x": "Q4"}), (TERM, "last"), (f"relevel({TERM}, 'Q4')", "first")],
)
def test_the_reference_is_named_by_its_rank(term, reference):
    frame = simulated()
    first = gl.glm(f"y ~ {TERM}", frame).params.to_numpy()
    fit = gl.glm(f"y ~ {term}", frame, reference=reference)
    agree(fit.params[1:], np.r_[0, first[1:3]] - first[3])
    assert gl.regression_table(fit).rows[4].cells[0].startswith("Q4 (>")


@pytest.mark.parametrize(
    ("values", "expected", "words"),
    [
        ([0] * 6 + [1, 2, 3, 4], {"Q1": 6, "Q3": 1, "Q4": 3}, "no row is in Q2"),
        ([1, 2, 3, 4] + [5] * 6, {"Q1": 3, "Q2": 7}, "no row is in Q3 and Q4"),
        ([0] * 4 + [1, 2, 3, 4, 5, 6], {"Q1": 4, "Q2": 1, "Q3": 2, "Q4": 3}, "unequal in size"),
    ],
)
def test_tied_cuts_are_told(values, expected, words):
    frame = pd.DataFrame({"x": values, "y": np.arange(10.0) ** 2})
    with pytest.warns(gl.DataWarning, match=words):
        fit = gl.glm(f"y ~ {TERM}", frame, family="gaussian")
    assert sizes(fit) == expected
    assert words in " ".join(gl.regression_table(fit).footnotes)
    assert fit.predict(pd.DataFrame({"x": np.linspace(-1, 7, 81)})).notna().all()


@pytest.mark.parametrize(
    ("term", "words"),
    [
        ("quantiles(x, 1)", "from 2 to 100"),
        ("quantiles(x, [0.5])", "whole number"),
        ("quantiles(x, rows='some')", "analysed"),
        ("quantiles(I(x > -9))", "all the rows fall in one group"),
        ("quantiles(g)", "g"),
        ("ntile(x, 4)", r"use quantiles\(x, 4\)"),
    ],
)
def test_bad_calls_are_named(term, words):
    with pytest.raises(gl.GlmliteError, match=words):
        gl.glm(f"y ~ {term}", simulated())


def test_imputed_sets_share_one_set_of_cuts():
    frame = simulated()
    sets = [frame.assign(x=frame["x"].where(frame.index % 5 > 0, frame["x"] + k)) for k in (0, 2)]
    cuts = np.quantile(np.sort(pd.concat(sets)["x"])[::2], [0.25, 0.5, 0.75]).tolist()
    expected = gl.glm("y ~ cut(x, at, right=True)", gl.Imputed(sets), context={"at": cuts})
    agree(gl.glm(f"y ~ {TERM}", gl.Imputed(sets)).params, expected.params)


def test_partitions_give_exact_cuts_or_none(monkeypatch):
    frame = simulated()
    parts = dd.from_pandas(frame, npartitions=3)
    monkeypatch.setattr(distribution, "MOST_VALUES", 16)
    assert sizes(gl.glm(f"y ~ {TERM}", parts)) == by_pandas(frame["x"]).value_counts().to_dict()
    monkeypatch.setattr(limits, "QUANTILE_VALUES", 200)
    with pytest.raises(gl.DataError, match="Round the column"):
        gl.glm(f"y ~ {TERM}", parts)


def test_it_may_be_the_outcome_or_the_treatment():
    frame = simulated().assign(q=lambda rows: by_pandas(rows["x"]))
    agree(*(gl.ordinal(f"{left} ~ y", frame).params for left in (TERM, "q")))
    agree(*(gl.ipw(f"{left} ~ z", frame).to_series() for left in (TERM, "q")))


@pytest.mark.parametrize("analysis", [gl.kaplan_meier, gl.rates, gl.log_rank])
def test_analyses_of_a_formula_take_it(analysis):
    people = data("lung").assign(q=lambda rows: by_pandas(rows["age"], 3))
    table, expected = (
        analysis(f"Surv(time, status) ~ {term}", people) for term in ("quantiles(age, 3)", "q")
    )
    pd.testing.assert_frame_equal(
        *(each.to_frame().drop(columns="variable") for each in (table, expected))
    )
    assert "Q2, >59 to 68" in " ".join(table.footnotes)
