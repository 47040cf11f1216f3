"""How often do the pooled 95% intervals hold the truth, after impute()?

    python -m tests.studies.imputation [linear] [logistic] [cox]

The cohorts are simulated. A number `x` and a category `g` are each missing at random, with a chance
that depends on the outcome and on the other of the two, so the complete cases are biased. The
exit status is 1 if a pooled interval covers less than 93% or more than 97% of the time.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import glmlite as gl

SEED, COHORTS, PEOPLE, SETS, ITERATIONS = 0, 1000, 500, 10, 5
TRUTH = pd.Series({"x": 0.5, "g[T.b]": 0.4, "g[T.c]": 0.8, "z": 0.3})
# name: the fitting function and its outcome
MODELS = {
    "linear": (partial(gl.glm, family="gaussian"), "y"),
    "logistic": (gl.glm, "y"),
    "cox": (gl.cox, "Surv(time, y)"),
}


def draw_outcome(model, eta, rng):
    """The outcome's columns, and how bad it is, on a scale of about -1 to 1."""
    if model == "linear":
        y = eta + rng.normal(size=PEOPLE)
        return {"y": y}, (y - 0.5) / 1.3
    if model == "logistic":
        y = rng.binomial(1, expit(eta - 0.8))
        return {"y": y}, 2.0 * y - 1
    event, censoring = rng.exponential(np.exp(-eta)), rng.uniform(0, 1, PEOPLE)
    y = (event < censoring).astype(int)
    return {"time": np.minimum(event, censoring), "y": y}, 2.0 * y - 1


def draw_cohort(model, rng):
    level = rng.choice(3, PEOPLE, p=[0.4, 0.35, 0.25])
    z = rng.normal(0.3 * (level - 1))
    x = rng.normal(0.4 * z + 0.3 * (level == 1))
    outcome, bad = draw_outcome(model, TRUTH.to_numpy() @ [x, level == 1, level == 2, z], rng)
    frame = pd.DataFrame({"x": x, "g": np.array(["a", "b", "c"])[level], "z": z, **outcome})
    # Half may lose x, by their g; the others may lose g, by their x. The product is needed, since
    # selection on the outcome alone does not bias an odds ratio. A few lose both, by chance alone.
    first_half, both = rng.random(PEOPLE) < 0.5, rng.random(PEOPLE) < 0.05
    chance = expit(-0.6 + 0.5 * bad + bad * np.where(first_half, level - 1, x))
    lost = rng.random(PEOPLE) < chance
    return frame.assign(
        x=frame["x"].mask(both | (lost & first_half)),
        g=frame["g"].mask(both | (lost & ~first_half)),
    )


def one_cohort(model, seed):
    cohort = draw_cohort(model, np.random.default_rng([SEED, seed]))
    fit, outcome = MODELS[model]
    formula, columns = f"{outcome} ~ x + g + z", [outcome, "x", "g", "z"]
    imputed = gl.impute(cohort, columns=columns, m=SETS, iterations=ITERATIONS, seed=seed)
    pooled = fit(formula, imputed).tidy()
    complete = fit(formula, cohort)
    found = {
        "complete cases": (complete.params, *complete.conf_int().to_numpy().T),
        "imputed": (pooled["estimate"], pooled["ci_low"], pooled["ci_high"]),
    }
    truth = TRUTH.reindex(complete.params.index)
    return [
        (
            term,
            method,
            value - true,
            100.0 * (low <= true <= high),
            cohort.notna().all(axis=1).mean(),
        )
        for method, figures in found.items()
        for term, true, value, low, high in zip(truth.index, truth, *figures, strict=True)
        if term in TRUTH
    ]


def study(model):
    records = [row for seed in range(COHORTS) for row in one_cohort(model, seed)]
    frame = pd.DataFrame(records, columns=["term", "method", "bias", "coverage", "complete"])
    table = frame.pivot_table(["bias", "coverage"], "term", "method", sort=False)
    print(
        f"{model}: {COHORTS:,} simulated cohorts of {PEOPLE:,} people, of whom "
        f"{frame['complete'].mean():.0%} are complete; m={SETS}, seed {SEED}"
    )
    print(table.round(3).to_string(), flush=True)
    return table["coverage", "imputed"].between(93, 97).all()


if __name__ == "__main__":
    passed = [study(model) for model in sys.argv[1:] or MODELS]
    sys.exit(int(not all(passed)))
