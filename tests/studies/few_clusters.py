"""How often 95% intervals cover the truth with 10 clusters of 5 to 200 people.

    python -m tests.studies.few_clusters

Half of the clusters are treated, and `x` varies within them. The truth is the effect averaged over
the population, which is found by quadrature.
"""

import warnings

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import glmlite as gl

SEED, DRAWS = 0, 2000
SIZES = [5, 10, 15, 20, 30, 40, 60, 80, 120, 200]
SD, EFFECT = 0.5, 0.5
MODELS = {
    "glm, cluster=": (gl.glm, {}),
    "glm, CR2": (gl.glm, {"vcov": "CR2"}),
    "gee": (gl.gee, {}),
    "gee, CR2": (gl.gee, {"vcov": "CR2"}),
}


def truth(family):
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    risks = [expit(-0.5 + effect + SD * nodes) @ weights / weights.sum() for effect in (0, EFFECT)]
    return EFFECT if family == "gaussian" else logit(risks[1]) - logit(risks[0])


def draw(rng, family):
    g = np.repeat(np.arange(len(SIZES)), SIZES)
    treated = rng.permutation(np.arange(len(SIZES)) % 2)[g]
    y = -0.5 + EFFECT * treated + SD * rng.normal(size=len(SIZES))[g]
    y = y + rng.normal(size=len(g)) if family == "gaussian" else y + rng.logistic(size=len(g)) > 0
    return pd.DataFrame({"y": 1.0 * y, "treated": treated, "x": rng.normal(size=len(g)), "g": g})


def covered(function, options, frame, family):
    try:
        fit = function("y ~ treated + x", frame, family=family, cluster="g", **options)
    except gl.ModelError:  # a working correlation that is not positive definite
        return [np.nan, np.nan]
    limits, true = fit.conf_int().loc[["treated", "x"]], [truth(family), 0]
    return ((limits["ci_low"] <= true) & (true <= limits["ci_high"])).tolist()


if __name__ == "__main__":
    warnings.simplefilter("ignore", gl.GlmliteWarning)
    for family in ("gaussian", "binomial"):
        rng = np.random.default_rng(SEED)
        frames = [draw(rng, family) for _ in range(DRAWS)]
        for name, model in MODELS.items():
            found = np.array([covered(*model, frame, family) for frame in frames], float)
            treated, x = 100 * np.nanmean(found, axis=0)
            refused = np.isnan(found[:, 0]).sum()
            print(f"{family:9} {name:14} treated {treated:.1f}%  x {x:.1f}%  refused {refused}")
