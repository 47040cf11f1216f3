"""Dask frames give the in-memory fit, on the local scheduler and on a cluster of processes."""

import os
import signal
from itertools import pairwise

import cloudpickle
import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import glmlite as gl
from tests.partitions import test_gee as gee
from tests.partitions import test_tables as tables
from tests.support import MODELS, fit_model, simulated

PARTITIONED = [name for name in MODELS if name != "conditional"]


@pytest.fixture(scope="module")
def frame():
    """Sorted by g, so that each level is in some partitions only; with a run of missing rows."""
    rows = simulated(1200).sort_values("g", ignore_index=True)
    return rows.assign(x=rows["x"].mask((rows.index >= 500) & (rows.index < 610)))


def split(frame):
    """Partitions of unequal size: two are empty, and one has no complete row. They are computed
    once, since Dask's own check of each would otherwise take most of the time of every pass."""
    edges = [0, 0, 150, 500, 600, 600, 900, len(frame)]
    pieces = [frame.iloc[start:stop] for start, stop in pairwise(edges)]
    lazy = dd.from_delayed([dask.delayed(piece) for piece in pieces], meta=frame.iloc[:0])
    return lazy.persist()


def same_fit(found, expected):
    pd.testing.assert_frame_equal(found.tidy(), expected.tidy(), rtol=1e-8, atol=1e-10)
    for name in ("llf", "deviance", "null_deviance", "nobs"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-8)
    assert found.notes == expected.notes


def same_table(found, expected):
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame(), rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("model", PARTITIONED)
def test_every_model(model, frame):
    same_fit(fit_model(model, split(frame)), fit_model(model, frame))


@pytest.mark.parametrize(
    "terms",
    ["g * C(e)", "center(x) + scale(z) + g", "rcs(x, 4) + poly(z, 2)", "bs(z, df=4) + cut(x, [0])"],
)
def test_levels_and_transforms_are_settled_over_all_partitions(terms, frame):
    same_fit(*(fit_model("logit", data, terms, freq="n") for data in (split(frame), frame)))


def test_categories_that_differ_between_partitions(frame):
    lazy = split(frame).astype({"g": "category"})
    same_fit(fit_model("logit", lazy), fit_model("logit", frame))


@pytest.mark.parametrize("name", ["y", "e", "set", "n"])
@pytest.mark.parametrize("kind", ["str", "category"])
@pytest.mark.parametrize("odd", [0, 1])
def test_a_column_must_have_one_type_in_all_partitions(name, kind, odd, frame):
    pieces = [frame[:600], frame[600:]]
    pieces[odd] = pieces[odd].astype({name: kind})
    with dask.config.set({"dataframe.convert-string": False}):
        lazy = dd.from_delayed(list(map(dask.delayed, pieces)), frame[:0], verify_meta=False)
    formula, message = "y ~ C(e) + n", f"{name} holds .* in some partitions"
    with pytest.raises(gl.DataError, match=message):
        gl.glm(formula, lazy, cluster="set")
    with pytest.raises(gl.DataError, match=message):
        gl.auc(gl.glm(formula, frame, cluster="set"), lazy)


def test_an_order_must_be_the_same_in_all_partitions(frame):
    orders = [pd.CategoricalDtype(order, ordered=True) for order in ([0, 1, 2], [2, 0, 1])]
    pieces = [frame[k::2].astype({"grade": order}) for k, order in enumerate(orders)]
    lazy = dd.from_delayed(list(map(dask.delayed, pieces)), pieces[0][:0], verify_meta=False)
    with pytest.raises(gl.DataError, match="grade holds 0 < 1 < 2 in some partitions"):
        gl.ordinal("grade ~ x", lazy)
    same_fit(*(gl.ordinal("grade ~ x", d, levels={"grade": [0, 1, 2]}) for d in (lazy, frame)))


@pytest.mark.parametrize("model", ["logit", "multinomial", "cumulative"])
@pytest.mark.parametrize("options", [{"vcov": "HC0"}, {"vcov": "HC3"}, {"cluster": "set"}], ids=str)
def test_robust_errors(model, options, frame):
    same_fit(*(fit_model(model, data, **options) for data in (split(frame), frame)))


@pytest.mark.parametrize("model", ["logit", "poisson", "multinomial", "cumulative"])
@pytest.mark.parametrize("terms", ["x + g", "g + C(e)"])
def test_summary_and_analyses(model, terms, frame):
    found, expected = (fit_model(model, data, terms) for data in (split(frame), frame))
    same_table(gl.anova(found), gl.anova(expected))
    same_table(gl.standardize(found, "g"), gl.standardize(expected, "g"))
    tables, by_pattern = expected.summary(), ()
    if MODELS[model][1] == "grade" and "x" in terms:
        assert "patterns of a Dask frame" in " ".join(str(found.summary()).split())
        by_pattern = ("Case Processing", "Model Fitting", "Likelihood Ratio", "Test of Parallel")
    for table in found.summary().tables:
        if not table.title.startswith(by_pattern):
            same_table(table, tables[table.title])


def test_binned_figures_are_close_and_say_that_they_are_approximate():
    frame = simulated(150_000)
    found, expected = (gl.glm("y ~ rcs(x, 3)", data) for data in (dd.from_pandas(frame, 3), frame))
    assert "approximate" in " ".join(found.notes)
    np.testing.assert_allclose(found.predict(frame), expected.predict(), atol=1e-5)
    for check in (gl.auc, gl.calibration, gl.hosmer_lemeshow):
        assert "approximate" in str(check(found))
        assert "approximate" not in str(check(expected))
    areas = [gl.auc(fit).to_frame()["estimate"] for fit in (found, expected)]
    np.testing.assert_allclose(*areas, atol=1e-5)


def test_separation(frame):
    frame = frame.assign(y=frame["y"].mask(frame["g"] == "c", 0))
    with pytest.warns(gl.SeparationWarning, match="where g = 'c'"):
        same_fit(fit_model("logit", split(frame)), fit_model("logit", frame))


def counting(frame, reads):
    def read(piece):
        reads.append(len(piece))
        return piece

    return split(frame).map_partitions(read, meta=frame.iloc[:0])


@pytest.mark.parametrize("model", ["logit", "cumulative"])
@pytest.mark.parametrize("options", [{}, {"interval": True}, {"kind": "class"}], ids=str)
def test_predictions_are_lazy(model, options, frame):
    reads = []
    fit = fit_model(model, counting(frame, reads))
    reads.clear()
    lazy = [fit.predict(**options), fit.predict(counting(frame, reads), **options)]
    assert not reads
    expected = pd.DataFrame(fit_model(model, frame).predict(**options))
    for each in lazy:
        pd.testing.assert_frame_equal(pd.DataFrame(each.compute()), expected, check_dtype=False)


def test_factors_alone_iterate_on_pattern_counts(frame):
    reads = []
    fit = fit_model("logit", counting(frame, reads), "g + C(e)")
    assert fit.converged
    assert sum(reads) == 2 * len(frame)  # one pass for the levels, and one for the counts


@pytest.mark.parametrize(
    "work",
    [
        lambda data: fit_model("conditional", data),
        lambda data: fit_model("logit", data, survey=gl.Survey(weights="z")),
        lambda data: fit_model("logit", data, method="sgd"),
        lambda data: fit_model("logit", data).residuals(),
        lambda data: gl.influence(fit_model("logit", data)),
    ],
)
def test_what_needs_the_rows_in_one_place_refuses(work, frame):
    with pytest.raises(gl.ModelError, match="cannot run on a Dask frame"):
        work(split(frame))


def test_a_worker_is_sent_no_rows_but_its_own():
    frame, sizes = simulated(60_000)[["y", "x", "g"]], []

    def scheduler(graph, keys, **options):
        tasks = graph.__dask_graph__() if hasattr(graph, "__dask_graph__") else graph  # by release
        for task in dask.utils.ensure_dict(tasks).values():
            sizes.append(len(cloudpickle.dumps(task)))
        return dask.get(graph, keys, **options)

    with dask.config.set(scheduler=scheduler):
        gl.standardize(gl.glm("y ~ x + g", dd.from_pandas(frame, 10)), "g")
    assert 0 < max(sizes) < frame.memory_usage(deep=True).sum() / 4


def test_the_progress_bar(frame, capsys):
    fit_model("logit", split(frame), control=gl.Control(progress=True))
    assert "Fitting" in capsys.readouterr().err


@pytest.mark.parametrize("own", [True, False])
def test_a_prediction_lands_on_its_own_row(own):
    frame = simulated(400)
    pieces = [frame[start : start + 50].reset_index(drop=True) for start in range(0, 400, 50)]
    parts = dd.from_delayed(list(map(dask.delayed, pieces)), meta=frame[:0])
    fit = gl.glm("y ~ x + g", parts)
    with dask.config.set({"scheduler": "threads", "dataframe.shuffle.method": "tasks"}):
        both = parts.assign(p=fit.predict(None if own else parts))
        for rows in (both, both.set_index("z"), both.categorize(["g"]), both[both["e"] == 1]):
            rows = rows.compute()
            np.testing.assert_allclose(rows["p"], fit.predict(rows))


def test_a_prediction_has_the_index_and_divisions_of_its_input():
    frame = simulated(200).set_index("z").sort_index()
    parts = dd.from_pandas(frame, 4)
    found = gl.multinomial("grade ~ x", frame).predict(parts, "class")
    assert found.divisions == parts.divisions
    assert (found.index.name, found.index.dtype) == ("z", float)
    assert found.compute().index.equals(frame.index)


def test_long_cluster_numbers_stay_apart_across_partitions():
    frame = simulated(240)
    ids = pd.array(10**17 + frame["set"], dtype="Int64")
    frame = frame.assign(id=pd.Series(ids).mask(frame.index == 239))
    found = gl.glm("y ~ x", dd.from_pandas(frame, 5), cluster="id")
    np.testing.assert_allclose(found.bse, gl.glm("y ~ x", frame[:239], cluster="set").bse)


@pytest.fixture(scope="module")
def cluster():
    """Its tests come last, since Dask may warn of any other scheduler while a client is open.
    They name the scheduler: a client in Dask's settings would stop a killed worker's restart."""
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", **settings) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize("model", ["logit", "multinomial", "cumulative"])
def test_on_a_cluster(model, frame, cluster):
    with dask.config.set(scheduler="distributed"):
        found, expected = (fit_model(model, data, cluster="set") for data in (split(frame), frame))
        same_fit(found, expected)
        same_table(gl.standardize(found, "g"), gl.standardize(expected, "g"))


def test_cox_on_a_cluster(frame, cluster):
    frame, formula = frame.assign(days=1 + frame.index * 7 % 50), "Surv(days, y) ~ x + g"
    with dask.config.set(scheduler="distributed"):
        fits = [gl.cox(formula, data, strata="e", cluster="set") for data in (split(frame), frame)]
        same_fit(*fits)
        found, expected = (fit.predict(times=30) for fit in fits)
        pd.testing.assert_frame_equal(found.compute(), expected, rtol=1e-8)


@pytest.mark.parametrize("correlation", ["independence", "unstructured"])
def test_a_gee_on_a_cluster(correlation, cluster):
    with dask.config.set(scheduler="distributed"):
        gee.both(gee.WHOLE, correlation=correlation, time="age")


@pytest.mark.parametrize("name", tables.ONE_OF_EACH)
def test_a_table_on_a_cluster(name, cluster):
    with dask.config.set(scheduler="distributed"):
        tables.same(tables.ONE_OF_EACH[name])


def test_a_worker_killed_during_the_fit(cluster, tmp_path):
    frame = simulated(60_000)  # enough for a pilot, which the workers hold

    def read(piece):
        """The 30th read of a partition, in the middle of the iterations, kills its worker."""
        with (tmp_path / "reads").open("ab") as reads:
            reads.write(b".")
            reads.flush()
            if reads.tell() == 30:
                (tmp_path / "killed").write_text(str(os.getpid()))
                os.kill(os.getpid(), signal.SIGKILL)
        return piece

    with dask.config.set(scheduler="distributed"):
        fit = fit_model("logit", split(frame).map_partitions(read, meta=frame.iloc[:0]))
        assert int((tmp_path / "killed").read_text()) != os.getpid()
        same_fit(fit, fit_model("logit", frame))
