"""Data sets, reference values and small tables that the tests share."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import glmlite as gl

ROOT = Path(__file__).parent.parent


@cache
def _read(name):
    paths = [ROOT / folder / "data" / f"{name}.csv" for folder in ("tests", "examples")]
    path = next(path for path in paths if path.exists())
    return pd.read_csv(path, keep_default_na=False, na_values=[""])


def data(name):
    """A copy of a data set from tests/data or examples/data."""
    return _read(name).copy()


@cache
def reference(name):
    """What the R script of this name wrote."""
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def fit_case(case, **changes):
    """Fit the model that a reference case describes."""
    options = dict(case["options"]) | changes
    if "survey" in options:
        options["survey"] = gl.Survey(**options["survey"])
    return getattr(gl, case["model"])(case["formula"], data(case["data"]), **options)


def case_name(case):
    options = dict(case["options"])
    shown = [str(value) for name, value in options.items() if name not in ("levels", "survey")]
    return "-".join([case["data"], case["model"], *shown])


def floats(values):
    """Numbers from R, whose NA is text in JSON."""
    return np.array([np.nan if v == "NA" else v for v in np.ravel(np.array(values, object))], float)


def agree(found, expected, tolerance=1e-6):
    """Relative agreement. The floor is for values that are 0 in theory."""
    found = np.asarray(found, dtype=float).ravel()
    np.testing.assert_allclose(found, floats(expected), rtol=tolerance, atol=1e-10)


def printed(found, expected):
    """Agreement with published figures, given as text, to the digits printed."""
    found, expected = np.ravel(found), expected.split()
    assert len(found) == len(expected)
    for value, text in zip(found, expected, strict=True):
        digits = len(text.partition(".")[2])
        assert abs(value - float(text)) <= 0.5000001 * 10**-digits, (value, text)


def binary_rows(x, events, sizes):
    """One row for each case, from the events and size at each x."""
    y = np.concatenate([np.arange(size) < count for count, size in zip(events, sizes, strict=True)])
    return pd.DataFrame({"x": np.repeat(x, sizes), "y": y.astype(int)})


def two_by_two():
    """6 events of 10 exposed and 2 of 10 unexposed: an odds ratio of 6."""
    return binary_rows([1, 0], [6, 2], [10, 10])


def doses():
    """2, 4, 9 and 10 events of 10, at doses 0 to 3."""
    return binary_rows([0, 1, 2, 3], [2, 4, 9, 10], [10] * 4)


def simulated(rows=300, seed=0):
    """Simulated predictors, with an outcome of every kind."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "x": rng.normal(size=rows),
            "z": rng.uniform(1, 5, size=rows),
            "g": rng.choice(["a", "b", "c"], size=rows),
            "e": rng.integers(0, 2, size=rows),
            "set": np.arange(rows) // 6,
            "n": rng.integers(1, 4, size=rows),
        }
    )
    eta = 0.5 * frame["x"] + 0.6 * (frame["g"] == "b") + 0.4 * frame["e"] - 0.2 * frame["z"]
    latent = eta + rng.logistic(size=rows)
    return frame.assign(
        y=(latent > 0).astype(int),
        grade=np.digitize(latent, [-0.8, 0.8]),
        count=rng.poisson(np.exp(eta + 1) * rng.gamma(2, 0.5, size=rows)),
        amount=rng.gamma(4, np.exp(eta) / 4),
    )


# One of each kind of model: the function, its outcome in `simulated`, and its options.
MODELS = {
    "logit": (gl.glm, "y", {}),
    "probit": (gl.glm, "y", {"link": "probit"}),
    "quasibinomial": (gl.glm, "y", {"family": "quasibinomial", "link": "cloglog"}),
    "poisson": (gl.glm, "count", {"family": "poisson"}),
    "negative_binomial": (gl.glm, "count", {"family": "negative_binomial"}),
    "gaussian": (gl.glm, "amount", {"family": "gaussian"}),
    "gamma": (gl.glm, "amount", {"family": "gamma", "link": "log"}),
    "firth": (gl.glm, "y", {"method": "firth"}),
    "multinomial": (gl.multinomial, "grade", {}),
    "cumulative": (gl.ordinal, "grade", {}),
    "partial": (gl.ordinal, "grade", {"parallel": ["g"], "link": "probit", "sign": "plus"}),
    "adjacent": (gl.ordinal, "grade", {"kind": "adjacent"}),
    "conditional": (gl.conditional, "y", {"strata": "set"}),
}


def fit_model(name, frame, terms="x + g + e", **more):
    function, outcome, options = MODELS[name]
    return function(f"{outcome} ~ {terms}", frame, **options | more)
