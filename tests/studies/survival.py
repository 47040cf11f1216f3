"""How often do the 95% intervals of standardize(times=) hold the true risk difference?

    python -m tests.studies.survival

The cohorts are simulated: a normal confounder, an exposure `a` that depends on it, times that are
rounded up to whole days, and uniform censoring. The exit status is 1 if an interval for the risk
difference covers less than 93% or more than 97% of the time.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.special import expit

import glmlite as gl

SEED, COHORTS, PEOPLE, DAY = 0, 2000, 600, 1095
FORMULA = "Surv(days, status) ~ a + confounder"
SHAPE, SCALE, CEILING = 1.3, 1500, 0.6


def risk(a, confounder, ceiling, day=DAY):
    """With a ceiling of 1 the times are Weibull. Below it, they follow Fine and Gray's model."""
    baseline = ceiling * -np.expm1(-((day / SCALE) ** SHAPE))
    return 1 - (1 - baseline) ** np.exp(0.5 * a + 0.6 * confounder - 0.5)


def draw_cohort(rng, ceiling=1.0):
    """Those whose draw lies above their lifetime risk have a competing event."""
    confounder = rng.normal(size=PEOPLE)
    a, draw = rng.binomial(1, expit(-0.3 + 0.7 * confounder)), rng.uniform(size=PEOPLE)
    competes = draw > risk(a, confounder, ceiling, np.inf)
    baseline = 1 - (1 - draw) ** np.exp(0.5 - 0.5 * a - 0.6 * confounder)
    with np.errstate(invalid="ignore", divide="ignore"):
        time = SCALE * (-np.log1p(-baseline / ceiling)) ** (1 / SHAPE)
    time, end = (
        np.where(competes, rng.exponential(SCALE, PEOPLE), time),
        rng.uniform(0, 3650, PEOPLE),
    )
    outcome = {"days": np.ceil(np.minimum(time, end)), "status": (time <= end) * (1 + competes)}
    return pd.DataFrame(outcome | {"a": a, "confounder": confounder})


def covered(fit, ceiling, confounder, weights=None, **options):
    """The last row of each measure: for `risk`, that of the exposed."""
    without, with_a = (np.average(risk(a, confounder, ceiling), weights=weights) for a in (0, 1))
    truths = {"risk": with_a, "risk_difference": with_a - without}
    truths["risk_ratio"] = np.log(with_a / without)
    rows = gl.standardize(fit, "a", times=DAY, **options).to_frame().groupby("measure").last()
    return {m: rows.at[m, "ci_low"] <= t <= rows.at[m, "ci_high"] for m, t in truths.items()}


def one_round(rng):
    cohort, competing = draw_cohort(rng), draw_cohort(rng, CEILING)
    cohort["w"] = rng.uniform(0.5, 3, PEOPLE)
    fit, weighted = gl.cox(FORMULA, cohort), gl.cox(FORMULA, cohort, weights="w", vcov="HC0")
    fine_gray = gl.cox(FORMULA, competing, event=1, kind="subdistribution")
    population = np.polynomial.hermite_e.hermegauss(60)
    found = {
        "Cox": covered(fit, 1, cohort["confounder"]),
        "population=True": covered(fit, 1, *population, population=True),
        "weighted": covered(weighted, 1, cohort["confounder"], cohort["w"]),
        "Fine-Gray": covered(fine_gray, CEILING, competing["confounder"]),
    }
    return [(name, *each) for name, hits in found.items() for each in hits.items()]


def main():
    rng = np.random.default_rng(SEED)
    records = [row for _ in range(COHORTS) for row in one_round(rng)]
    frame = pd.DataFrame(records, columns=["interval", "measure", "covered"])
    percent = 100 * frame.pivot_table("covered", "measure", "interval", sort=False)
    print(f"{COHORTS:,} simulated cohorts of {PEOPLE:,} people, seed {SEED}. Coverage (%):")
    print(percent.to_string(float_format="{:.2f}".format))
    return int(not percent.loc["risk_difference"].between(93, 97).all())


if __name__ == "__main__":
    warnings.simplefilter("ignore", gl.DataWarning)  # a few cohorts have an influential row
    sys.exit(main())
