"""The simulated data of the benchmarks: six factors, ten normal columns, and an outcome."""

import numpy as np
import pandas as pd

LEVELS = {"f1": 5, "f2": 2, "f3": 3, "f4": 4, "f5": 2, "f6": 2}
LARGE = {"site": 500, "ward": 1000, "practice": 20_000}
FACTORS = list(LEVELS)
NUMBERS = [f"x{number}" for number in range(10)]


def simulate(rows, terms, categories=2, seed=0, clusters=0):
    """The true coefficients are the same for every seed, so that parts make one data set."""
    truth, rng = np.random.default_rng(1), np.random.default_rng([seed, rows])
    columns, eta = {}, np.full(rows, -0.5)
    for name in terms:
        if name in NUMBERS:
            columns[name] = rng.normal(size=rows)
            eta += truth.normal(scale=0.2) * columns[name]
        else:
            count = (LEVELS | LARGE)[name]
            codes = rng.integers(count, size=rows)
            columns[name] = pd.Categorical.from_codes(codes, [f"l{k:03}" for k in range(count)])
            eta += truth.normal(scale=0.3, size=count)[codes]
    if clusters:
        columns["id"] = rng.permutation(rows) % clusters
        eta += rng.normal(size=clusters)[columns["id"]]
    cuts = [0] if categories == 2 else np.linspace(-1.5, 1, categories - 1)
    return pd.DataFrame(columns | {"y": np.digitize(eta + rng.logistic(size=rows), cuts)})


def formula(frame):
    return "y ~ " + " + ".join(frame.columns[:-1])
