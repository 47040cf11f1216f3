"""How often does each allowed pair of method and covariance reject a true null in silence?

    python -m tests.studies.null

The data are simulated, and `x` has no effect. A draw counts against a pair if the table's p-value
for `x` is under 0.05 and the fit gave no warning. The exit status is 1 if any share is over 8%.
"""

import itertools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np
import pandas as pd
from tqdm import tqdm

import glmlite as gl
from glmlite.analysis.joint_tests import joint_test
from glmlite.analysis.needs import result_of
from glmlite.fitting.methods import METHODS
from glmlite.fitting.sampling import VCOVS

SEED, LIMIT = 0, 0.08
# A cell is drawn in rounds, until its share is safely low or it has had the most draws.
DRAWS, MOST_DRAWS, SAFE = 300, 3000, 0.06
COVARIANCES = {vcov: {"vcov": vcov} for vcov in VCOVS} | {
    "default": {},
    "cluster": {"cluster": "unit"},
    "cluster, CR2": {"cluster": "unit", "vcov": "CR2"},
    "survey": {"survey": gl.Survey(weights="w", psu="unit")},
    "weights": {"weights": "w"},
    "weights, HC0": {"weights": "w", "vcov": "HC0"},
}
# The exposed rows, the unexposed, and the rows in each cluster, which share their exposure.
LAYOUTS = {"sparse": (10, 30, 1), "few clusters": (30, 50, 10), "large": (120, 180, 5)}
MODELS = {
    "logistic": (gl.glm, "y ~ x", {}),
    "probit": (gl.glm, "y ~ x", {"link": "probit"}),
    "log-binomial": (gl.glm, "y ~ x", {"link": "log"}),
    "grouped": (gl.glm, "cbind(events, others) ~ x + C(z)", {}),
    "quasibinomial": (gl.glm, "cbind(events, others) ~ x", {"family": "quasibinomial"}),
    "binary Poisson": (gl.glm, "y ~ x", {"family": "poisson"}),
    "Poisson": (gl.glm, "count ~ x", {"family": "poisson"}),
    "quasi-Poisson": (gl.glm, "count ~ x", {"family": "quasipoisson"}),
    "negative binomial": (gl.glm, "spread ~ x", {"family": "negative_binomial"}),
    "Gaussian": (gl.glm, "normal ~ x", {"family": "gaussian"}),
    "gamma": (gl.glm, "amount ~ x", {"family": "gamma", "link": "log"}),
    "multinomial": (gl.multinomial, "grade ~ x", {}),
    "cumulative": (gl.ordinal, "grade ~ x", {}),
    "adjacent": (gl.ordinal, "grade ~ x", {"kind": "adjacent"}),
    "conditional": (gl.conditional, "case ~ y", {"strata": "pair"}),
    "Cox": (gl.cox, "Surv(amount, count > 0) ~ x", {}),
    "GEE": (gl.gee, "y ~ x", {"cluster": "unit"}),
    "linear mixed": (gl.mixed, "normal ~ x + (1 | unit)", {"family": "gaussian"}),
    "Poisson mixed": (gl.mixed, "count ~ x + (1 | unit)", {"family": "poisson"}),
}
# The ascents end where Newton's method does, and slowly, so one model stands for all of theirs.
ASCENTS = ("gradient", "sgd")


def draw(layout, rng):
    exposed, unexposed, size = LAYOUTS[layout]
    n = exposed + unexposed
    rows, events = np.arange(n), rng.binomial(8, 0.3, n)
    return pd.DataFrame(
        {
            "x": 1 * (rows < exposed),
            "z": rows % 5,
            "unit": rows // (size + size % 2),
            "pair": rows // 2,
            "case": rows % 2,
            "w": rng.uniform(0.5, 3, n),
            "y": rng.binomial(1, 0.2, n),
            "events": events,
            "others": 8 - events,
            "count": rng.poisson(1.5, n),
            "spread": rng.negative_binomial(2, 0.4, n),
            "normal": rng.normal(size=n),
            "amount": rng.gamma(4, size=n),
            "grade": rng.choice(3, n, p=[0.5, 0.3, 0.2]),
        }
    )


@cache
def frame_of(layout, number):
    return draw(layout, np.random.default_rng([SEED, number]))


def silent_rejections(cell):
    """The draws that were fitted, and the share of them rejected in silence."""
    layout, model, method, covariance = cell
    function, formula, options = MODELS[model]
    options = options | COVARIANCES[covariance] | {"control": gl.Control(max_iter=60)}
    options |= {} if method == "irls" else {"method": method}
    profiled, fits, rejected = method == "firth" and model in ("logistic", "conditional"), 0, 0
    for number in range(MOST_DRAWS):
        if (number == 10 and not fits) or (number % DRAWS == 0 and rejected < SAFE * fits):
            break
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            try:
                fit = function(formula, frame_of(layout, number), **options)
            except (gl.GlmliteError, TypeError):  # not every model has every option
                continue
        fits += 1
        if not warned:
            result = result_of(fit)
            slope = result.model.slopes[:1]
            test = joint_test(result, slope, "lr" if profiled else "wald")
            rejected += test.p_value < 0.05
    return fits, rejected / (fits or np.nan)


def main():
    cells = [
        cell
        for cell in itertools.product(LAYOUTS, MODELS, METHODS, COVARIANCES)
        if cell[2] not in ASCENTS or cell[:2] == ("sparse", "logistic")
    ]
    table = pd.DataFrame(cells, columns=["layout", "model", "method", "covariance"])
    with ProcessPoolExecutor() as pool:
        table[["draws", "share"]] = list(tqdm(pool.map(silent_rejections, cells), total=len(cells)))
    table = table.dropna()
    worst = table.pivot_table("share", "covariance", "method", "max", sort=False)
    print(f"The highest share of silent rejections, of {len(table)} cells:\n{worst.round(3)}")
    print(table.nlargest(25, "share").to_string(index=False))
    return int(table["share"].max() > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
