"""Clustered fits are the same however their rows are divided among blocks and threads."""

import numpy as np
import pytest

import glmlite as gl
from tests.models.test_clustered import EPIL, OHIO, same


@pytest.mark.parametrize("named", [False, True])
def test_clusters_that_are_spread_over_many_blocks(named, monkeypatch):
    frame = EPIL.sample(frac=1, random_state=0)
    frame = frame.assign(subject="s" + frame["subject"].astype(str)) if named else frame

    def fit():
        return gl.glm("y ~ trt + base", frame, family="poisson", cluster="subject")

    whole = fit()
    monkeypatch.setattr("glmlite.design.matrix.DesignMatrix.block_rows", 9)
    same(found := fit(), whole, 1e-10)
    assert found.notes == whole.notes
    assert "rest on the equivalent of few clusters" in " ".join(found.notes)


@pytest.mark.filterwarnings("ignore:The standard errors of")
@pytest.mark.parametrize("correlation", ["exchangeable", "independence", "ar1", "unstructured"])
def test_a_gee_is_the_same_in_any_blocks_and_threads(correlation, monkeypatch):
    """Some visits are missing, and the rows are in no order."""
    frame = OHIO.sample(300, random_state=0)

    def fit(threads):
        options = {"correlation": correlation, "control": gl.Control(threads=threads, tol=1e-12)}
        return gl.gee("resp ~ age + smoke", frame, cluster="id", time="age", **options)

    whole = fit(1)
    monkeypatch.setattr("glmlite.design.matrix.DesignMatrix.block_rows", 40)
    same(found := fit(1), whole, 1e-10)
    same(found, fit(3), 0)
    assert found.notes == whole.notes


@pytest.mark.filterwarnings("ignore:The clusters")
@pytest.mark.parametrize(
    ("terms", "options"),
    [
        ("(1 | subject)", {"family": "poisson"}),
        ("(1 | subject)", {"family": "negative_binomial", "quadrature": 3}),
        ("(period | subject)", {"family": "gaussian"}),
        ("(1 | subject/late)", {"family": "gaussian"}),
        ("(1 | subject) + (1 | period)", {"family": "poisson"}),
    ],
)
def test_the_shortcuts_for_many_rows_change_no_mixed_model(terms, options, monkeypatch):
    """They are blocks, a pilot, and cheap first steps."""
    frame = EPIL.assign(late=EPIL["period"] > 2).sample(frac=1, random_state=0)

    def fit(threads):
        found = gl.mixed(
            f"y ~ log(base) + {terms}", frame, control=gl.Control(threads=threads), **options
        )
        tables = gl.variance_components(found), gl.random_effects(found)
        estimates = [each.to_frame()[["estimate", "std_error"]] for each in tables]
        predicted = found.predict(interval=True)["std_error"]
        return np.r_[found.llf, found.params, found.bse, predicted, np.vstack(estimates).ravel()]

    plain = fit(1)
    monkeypatch.setattr("glmlite.solvers.mixed.blocks._ROWS", 100)
    monkeypatch.setattr("glmlite.solvers.mixed.problem._MANY_ROWS", 0)
    monkeypatch.setattr("glmlite.solvers.pilot._FEWEST_ROWS", 0)
    monkeypatch.setattr("glmlite.solvers.pilot._STRIDE", 3)
    monkeypatch.setattr("glmlite.base.threads._FEWEST_ROWS", 0)
    np.testing.assert_allclose(found := fit(1), plain, rtol=1e-6, atol=1e-8)
    np.testing.assert_array_equal(fit(2), found)
