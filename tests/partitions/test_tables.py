"""The descriptive tables of a Dask frame are those in memory. test_dask.py uses a cluster too."""

import warnings
from itertools import pairwise

import cloudpickle
import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import glmlite as gl
from glmlite.base import limits
from glmlite.output.items import Style
from glmlite.reporting.paper.plan import Plan
from glmlite.reporting.paper.sample import sample_section
from tests.support import simulated


def cohort(size):
    """Sorted by g and by `stage`, so that partitions lack levels. The first rows have no g, `dose`
    or `smoker`. Each partition has few doses and wards, and all of them together have many."""
    rng, place = np.random.default_rng(3), np.arange(size)
    frame = simulated(size).sort_values("g", ignore_index=True).drop(columns=["count", "amount"])
    days = rng.integers(1, 30, size)
    return frame.assign(
        g=frame["g"].mask(place < 10),
        x=frame["x"].mask(rng.random(size) < 0.1),
        n=rng.integers(4, size=size),
        w=rng.uniform(0, 3, size).round(1),
        stage=4 * place // size,
        dose=np.where(place < 10, np.nan, 8 * place // size),
        smoker=pd.Series(rng.choice(["no", "yes"], size)).mask(place < 20),
        ward=[f"w{k}" for k in 60 * place // size],
        far=1e6 + rng.normal(size=size),
        stay=pd.to_timedelta(days % 3, "D"),
        stop=days / 10 + 1e-10 * (2 * place // size),  # tied only across partitions
        start=days / 10 * rng.choice([0, 0.5, 1], size),
    )


def split(frame, edges=(0, 0, 10, 120, 230, None)):
    pieces = [dask.delayed(frame[start:stop]) for start, stop in pairwise(edges)]
    return dd.from_delayed(pieces, meta=frame[:0]).persist(scheduler="synchronous")


FRAME = cohort(300)
PARTS = split(FRAME)
COMPARED = {"by": "g", "smd": True, "tests": True}
ONE_OF_EACH = {
    "table1": lambda d: gl.table1(d, **COMPARED, median=["x", "dose"], freq="n"),
    "missing": lambda d: gl.missing(d, by="g", freq="n"),
    "crosstab": lambda d: gl.crosstab("y ~ g", d, strata="set", freq="n"),
    "rates": lambda d: gl.rates(
        "Surv(start, stop, y) ~ g", d, strata="e", standard={0: 1, 1: 3}, freq="n"
    ),
    "kaplan_meier": lambda d: gl.kaplan_meier("Surv(start, stop, y) ~ g", d, weights="w", freq="n"),
    "log_rank": lambda d: gl.log_rank("Surv(stop, y) ~ g", d, strata="stage", rho=1),
    "cumulative_incidence": lambda d: gl.cumulative_incidence(
        "Surv(stop, grade) ~ g + strata(e)", d
    ),
}
OTHERS = {
    "no groups": lambda d: gl.table1(d, columns=["ward", "dose", "z"], categorical=["dose"]),
    "weights": lambda d: gl.table1(
        d, "e", ["x", "z", "g"], weights="w", median=["x"], smd=True, levels={"g": list("cab")}
    ),
    "patterns": gl.missing,
    "terms": lambda d: gl.crosstab("grade ~ smoker + quantiles(x, 3)", d),
    "counts": lambda d: gl.crosstab("cbind(n, grade) ~ g", d),
    "person-time": lambda d: gl.rates("grade ~ g", d, time="z"),
    "one curve": lambda d: gl.kaplan_meier("Surv(stay, grade) ~ 1", d, event=1, times=[1, 5]),
}


def same_table(found, expected):
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame(), rtol=1e-8, atol=1e-12)
    assert found.footnotes == expected.footnotes


def same(make):
    tables, said = [], []
    for data in (PARTS, FRAME):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", gl.GlmliteWarning)
            tables.append(make(data))
        said.append([str(w.message) for w in caught if issubclass(w.category, gl.GlmliteWarning)])
    same_table(*tables)
    assert said[0] == said[1]
    lines = [table.curves.lines for table in tables if hasattr(table, "curves")]
    for found, expected in zip(*lines, strict=True):
        pd.testing.assert_frame_equal(found.steps, expected.steps, rtol=1e-8, atol=1e-12)
        np.testing.assert_array_equal(found.censored, expected.censored)


@pytest.mark.parametrize("name", ONE_OF_EACH | OTHERS)
def test_every_table(name):
    same((ONE_OF_EACH | OTHERS)[name])


@pytest.mark.parametrize("exposure", [None, "e", "z"])
def test_the_sample_of_a_report(exposure):
    fits = [gl.glm("y ~ z + g + e", data) for data in (PARTS, FRAME)]
    plans = [Plan((fit,), exposure, None, None, None, 0.05, 2, Style()) for fit in fits]
    found, expected = map(sample_section, plans)
    assert found[0] == expected[0]
    assert found[-1].title.startswith("Table 1")
    same_table(found[-1], expected[-1])


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_what_returns_does_not_grow_with_the_rows(name):
    def returned(frame):
        sizes = []

        def scheduler(graph, keys, **options):
            sizes.append(len(cloudpickle.dumps(found := dask.get(graph, keys, **options))))
            return found

        parts = split(frame, (0, None))
        with dask.config.set(scheduler=scheduler):
            ONE_OF_EACH[name](parts)
        return sum(sizes)

    assert 0 < returned(pd.concat([FRAME] * 10)) < 1.1 * returned(FRAME)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda d: gl.table1(d, columns=["z"], median=True), "values of z.*show its mean"),
        (lambda d: gl.table1(d, columns=["z"], categorical=["z"]), "values of z.*Group them"),
        (lambda d: gl.kaplan_meier("Surv(z, y) ~ 1", d), "limit of 200. Round any times"),
    ],
)
def test_distinct_values_are_limited_only_where_they_are_gathered(make, message, monkeypatch):
    monkeypatch.setattr(limits, "QUANTILE_VALUES", 200)
    with pytest.raises(gl.DataError, match=message):
        make(PARTS)
    make(FRAME)


def test_means_and_rates_need_no_distinct_values(monkeypatch):
    monkeypatch.setattr(limits, "QUANTILE_VALUES", 20)
    same(lambda d: gl.table1(d, columns=["z"], **COMPARED))
    same(lambda d: gl.rates("Surv(z, y) ~ g", d))


@pytest.mark.parametrize(
    "make",
    [
        lambda d: gl.table1(d, survey=gl.Survey(weights="w")),
        lambda d: gl.table1(d, weights="w", **COMPARED),
        lambda d: gl.table1(d, weights=gl.ipw("e ~ z", FRAME)),
        lambda d: gl.kaplan_meier("Surv(z, y) ~ e", d, weights=gl.ipw("e ~ z", FRAME)),
        lambda d: gl.crosstab("y ~ e", d, survey=gl.Survey(weights="w")),
    ],
)
def test_what_is_no_sum_is_refused(make):
    with pytest.raises(gl.ModelError, match=r"cannot run on a Dask frame.*data.compute\(\)"):
        make(PARTS)


@pytest.mark.parametrize("by", [None, "e"])
def test_a_column_must_have_one_type(by):
    pieces = [FRAME[:100], FRAME[100:].astype({"e": str})]
    parts = dd.from_delayed(list(map(dask.delayed, pieces)), FRAME[:0], verify_meta=False)
    with pytest.raises(gl.DataError, match="e holds numbers in some partitions"):
        gl.table1(parts, by, ["y" if by else "e"])


def test_a_constant_column_has_no_spread_to_compare():
    frame = FRAME.assign(same=0.1)
    for data in (frame, split(frame)):
        table = gl.table1(data, columns=["same"], **COMPARED).to_frame()
        assert table["estimate"].tolist() == [0.1, 0] * 4
        assert table[["smd", "p_value"]].isna().all(axis=None)
