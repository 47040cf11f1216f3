"""How often does the 95% interval of a weighted risk difference hold the truth?

    python -m tests.studies.weighting

The cohorts are simulated. Two confounders affect the treatment, the outcome and loss to follow-up.
The exit status is 1 if an interval that allows for the estimated weights is outside 93% to 97%.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.special import expit

import glmlite as gl

SEED, COHORTS, PEOPLE = 0, 2000, 1000
# The options of ipw(), and the tilt that picks the people whom the effect is for.
DESIGNS = {
    "ate": ({}, lambda p: np.ones_like(p)),
    "att": ({"estimand": "att"}, lambda p: p),
    "overlap": ({"estimand": "overlap"}, lambda p: p * (1 - p)),
    "ate, with loss": ({"censoring": "lost ~ a + x + z"}, lambda p: np.ones_like(p)),
}


def propensity(x, z):
    return expit(-0.6 + 0.7 * x + 0.6 * z)


def risk(a, x, z):
    return expit(-1.2 + 0.6 * a + 1.2 * x + 0.8 * z + 0.4 * a * z)


def truth(tilt):
    x, weights = np.polynomial.hermite_e.hermegauss(60)
    z = np.array([[0], [1]])
    return np.average(risk(1, x, z) - risk(0, x, z), weights=weights * tilt(propensity(x, z)))


def draw(rng):
    x, z = rng.normal(size=PEOPLE), rng.integers(2, size=PEOPLE)
    a = rng.binomial(1, propensity(x, z))
    lost = rng.binomial(1, expit(-2 + 0.5 * a + 0.6 * x))
    return pd.DataFrame({"x": x, "z": z, "a": a, "lost": lost, "y": rng.binomial(1, risk(a, x, z))})


def covered(frame, options, true):
    weights, found = gl.ipw("a ~ x + z", frame, **options), []
    for vcov in ("expected", "HC0"):
        fit = gl.glm("y ~ a", frame, weights=weights, vcov=vcov)
        row = gl.standardize(fit, "a").to_frame().query("measure == 'risk_difference'").iloc[0]
        found.append(row["ci_low"] <= true <= row["ci_high"])
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore", gl.GlmliteWarning)
    shares = []
    for name, (options, tilt) in DESIGNS.items():
        rng, true = np.random.default_rng(SEED), truth(tilt)
        found = [covered(draw(rng), options, true) for _ in range(COHORTS)]
        estimated, known = 100 * np.mean(found, axis=0)
        print(
            f"{name:15} estimated weights {estimated:.1f}%, taken as known {known:.1f}%", flush=True
        )
        shares.append(estimated)
    sys.exit(not all(93 <= share <= 97 for share in shares))
