"""How often do the 95% intervals of standardize() and interaction() hold the truth?

    python -m tests.studies.coverage

The cohorts are simulated: a normal confounder, an exposure `a` that depends on it, a second
exposure `b`, and a logistic outcome. The exit status is 1 if an interval for the risk difference,
the risk ratio or RERI covers less than 93% or more than 97% of the time.
"""

import sys

import numpy as np
import pandas as pd
from scipy.special import expit

import glmlite as gl

SEED, COHORTS, PEOPLE = 0, 2000, 2000
SHARE_WITH_B = 0.4
REQUIRED = ["risk_difference", "risk_ratio", "reri"]


def log_odds(a, b, confounder):
    return -2.5 + 0.6 * a + 0.5 * b + 0.3 * a * b + 0.8 * confounder


def chance_of_exposure(confounder):
    return expit(-0.3 + 0.7 * confounder)


def draw_cohort(rng):
    confounder = rng.normal(size=PEOPLE)
    a, b = rng.binomial(1, chance_of_exposure(confounder)), rng.binomial(1, SHARE_WITH_B, PEOPLE)
    y = rng.binomial(1, expit(log_odds(a, b, confounder)))
    return pd.DataFrame({"y": y, "a": a, "b": b, "confounder": confounder})


def true_effects(exposed, b, confounder, weights=None):
    """On the scale of `estimate`, among people whose chance of exposure is `exposed`."""
    without, with_a = (expit(log_odds(a, b, confounder)) for a in (0, 1))
    as_they_are = exposed * with_a + (1 - exposed) * without
    base, risk, overall = np.average([without, with_a, as_they_are], axis=1, weights=weights)
    return {
        "risk": risk,
        "risk_difference": risk - base,
        "risk_ratio": np.log(risk / base),
        "attributable_fraction": 1 - base / overall,
    }


def population_effects():
    """By Gauss-Hermite quadrature over the confounder."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    confounder, b = np.tile(nodes, 2), np.repeat([0, 1], len(nodes))
    weights = np.outer([1 - SHARE_WITH_B, SHARE_WITH_B], weights).ravel()
    return true_effects(chance_of_exposure(confounder), b, confounder, weights)


def true_reri():
    ratios = np.exp(log_odds(np.array([1, 1, 0]), np.array([1, 0, 1]), 0) - log_odds(0, 0, 0))
    return {"reri": ratios @ [1, -1, -1] + 1}


def covered(table, truths):
    """The last row of each measure: for `risk`, that of the exposed."""
    rows = table.to_frame().groupby("measure").last()
    return {m: rows.at[m, "ci_low"] <= t <= rows.at[m, "ci_high"] for m, t in truths.items()}


def one_cohort(cohort, population):
    fit = gl.glm("y ~ a * b + confounder", cohort)
    fixed, sampled = (gl.standardize(fit, "a", population=choice) for choice in (False, True))
    own = true_effects(cohort["a"], cohort["b"], cohort["confounder"])
    reri = covered(gl.interaction(fit, "a", "b"), true_reri())
    found = {
        "default, for the cohort": covered(fixed, own),
        "default, for the population": covered(fixed, population) | reri,
        "population=True": covered(sampled, population),
    }
    return [(name, *each) for name, hits in found.items() for each in hits.items()]


def main():
    rng, population = np.random.default_rng(SEED), population_effects()
    records = [row for _ in range(COHORTS) for row in one_cohort(draw_cohort(rng), population)]
    frame = pd.DataFrame(records, columns=["interval", "measure", "covered"])
    percent = 100 * frame.pivot_table("covered", "measure", "interval", sort=False)
    print(f"{COHORTS:,} simulated cohorts of {PEOPLE:,} people, seed {SEED}. Coverage (%):")
    print(percent.to_string(float_format="{:.2f}".format, na_rep=""))
    return int(not percent.loc[REQUIRED].stack().dropna().between(93, 97).all())


if __name__ == "__main__":
    sys.exit(main())
