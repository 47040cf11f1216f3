"""A GEE on a Dask frame is the one in memory. test_dask.py tries it on a cluster too."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import glmlite as gl
from tests.support import data

CORRELATIONS = ["exchangeable", "independence", "ar1", "unstructured"]
FORMULA = "resp ~ C(age) + C(smoke)"
# In no order, with visits that are missing. One partition has no complete row; one, no last visit.
OHIO = (
    data("ohio")
    .sample(frac=0.9, random_state=0)
    .query("id % 3 != 1 or age < 1")
    .assign(smoke=lambda f: f["smoke"].mask(f["id"] % 3 == 2))
)


def split(frame, keys):
    """A partition for each key, and one that is empty."""
    pieces = [frame[:0], *(rows for _, rows in frame.groupby(keys))]
    return dd.from_delayed(list(map(dask.delayed, pieces)), meta=frame[:0])


WHOLE, SPLIT = split(OHIO, OHIO["id"] % 3), split(OHIO, OHIO["age"])


def both(parts, frame=OHIO, formula=FORMULA, **options):
    """The two fits, once they are seen to agree."""
    found, expected = (gl.gee(formula, each, cluster="id", **options) for each in (parts, frame))
    pd.testing.assert_frame_equal(found.tidy(), expected.tidy(), rtol=1e-8, atol=1e-12)
    same_table(*map(gl.variance_components, (found, expected)))
    assert found.notes == expected.notes
    return found, expected


def same_table(found, expected):
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame(), rtol=1e-8, atol=1e-12)


def same_summary(found, expected):
    for pair in zip(found.summary().tables, expected.summary().tables, strict=True):
        same_table(*pair)


@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_every_correlation(correlation):
    both(WHOLE, correlation=correlation, time="age")


def test_the_summary_and_an_analysis():
    fits = both(WHOLE, correlation="ar1", time="age")
    same_summary(*fits)
    same_table(*(gl.standardize(fit, "smoke") for fit in fits))


@pytest.mark.parametrize("options", [{"vcov": "expected"}, {"freq": "n", "weights": "w"}], ids=str)
def test_options_with_clusters_that_are_named(options):
    frame = OHIO.assign(id="c" + OHIO["id"].astype(str), n=1 + OHIO.index % 2, w=1 + OHIO["id"] % 3)
    both(split(frame, OHIO["id"] % 2), frame, "resp ~ age + smoke", family="poisson", **options)


def test_independent_rows_of_a_cluster_may_lie_anywhere():
    same_summary(*both(SPLIT, correlation="independence"))


@pytest.mark.parametrize("correlation", ["exchangeable", "ar1", "unstructured"])
def test_other_correlations_need_whole_clusters(correlation):
    with pytest.raises(gl.DataError, match=r"more than one partition.*data.shuffle\('id'\)"):
        gl.gee(FORMULA, SPLIT, cluster="id", correlation=correlation, time="age")


def test_the_remedy_works():
    both(dd.from_pandas(OHIO, npartitions=2).shuffle("id").persist())


def test_a_cluster_is_one_whatever_type_its_partitions_give_it():
    pieces = [OHIO.query("id <= 300 and age < 0"), OHIO.query("id >= 300 and age >= 0")]
    pieces[1] = pieces[1].assign(id=pieces[1]["id"].replace(400, np.nan))
    parts = dd.from_delayed(list(map(dask.delayed, pieces)), OHIO[:0], verify_meta=False)
    with pytest.raises(gl.DataError, match="more than one partition"):
        gl.gee(FORMULA, parts, cluster="id")


@pytest.mark.parametrize(
    ("cause", "formula", "options"),
    [
        ("CR2.*Dask frame", FORMULA, {"vcov": "CR2"}),
        ("same smoke twice", FORMULA, {"time": "smoke"}),
        ("not positive definite", "I(id % 2) ~ 1", {}),
    ],
)
def test_the_cause_is_named(cause, formula, options):
    with pytest.raises(gl.GlmliteError, match=cause):
        gl.gee(formula, WHOLE, cluster="id", **options)
