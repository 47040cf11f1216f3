"""Cox regression against lifelines, and how the analyses of a cohort grow with its rows.

    python -m tests.benchmarks.survival [lifelines] [growth] [conditional]

The predictors are those of the mixed workload. Times are simulated in whole days, so many are tied.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd

import glmlite as gl
from tests.benchmarks.measuring import best_times, peak_megabytes
from tests.benchmarks.workloads import FACTORS, NUMBERS, simulate

ROWS, TARGET, DAYS = 500_000, 10, 3650
SETS, MOST_GROWTH = 10, 20
TERMS = " + ".join(FACTORS + NUMBERS)
FORMULA = f"Surv(days, died) ~ {TERMS}"


def cohort(rows):
    """Exponential times to death, and censoring that is spread evenly over ten years."""
    frame = simulate(rows, FACTORS + NUMBERS).drop(columns="y")
    truth, rng = np.random.default_rng(2), np.random.default_rng([3, rows])
    eta = frame[NUMBERS].to_numpy() @ truth.normal(scale=0.2, size=len(NUMBERS))
    for codes in (frame[name].cat.codes.to_numpy() for name in FACTORS):
        eta += truth.normal(scale=0.3, size=codes.max() + 1)[codes]
    death, end = rng.exponential(DAYS * np.exp(eta.mean() - eta)), rng.uniform(0, DAYS, rows)
    return frame.assign(days=np.ceil(np.minimum(death, end)), died=1 * (death <= end))


def against_lifelines():
    from lifelines import CoxPHFitter

    frame = cohort(ROWS)

    def ours():
        fit = gl.cox(FORMULA, frame)
        return fit.params, fit.bse

    def theirs():
        fit = CoxPHFitter().fit(frame, "days", "died", formula=TERMS)
        return fit.params_, fit.standard_errors_

    print(f"{ROWS:,} rows, {frame['died'].sum():,} events on {frame['days'].nunique():,} days")
    results, times = best_times([ours, theirs])
    for name, run, seconds in zip(("glmlite", "lifelines"), (ours, theirs), times, strict=True):
        print(f"  {name:22} {seconds:8.3f} s {peak_megabytes(run):7.0f} MB")
    gap = max((mine - other).abs().max(skipna=False) for mine, other in zip(*results, strict=True))
    print(f"  x{times[1] / times[0]:.1f} (target x{TARGET}), agrees to {gap:.0e}")


def tasks(rows):
    frame, rng = cohort(rows), np.random.default_rng([4, rows])
    frame = frame.assign(
        exact=frame["days"] - rng.random(rows),
        start=np.floor(frame["days"] * rng.random(rows)),
        family=rng.integers(rows // 50, size=rows),
        hospital=pd.Categorical(rng.integers(300, size=rows)),
    )
    fit = gl.cox(FORMULA, frame)
    causes = frame.assign(died=frame["died"] * (1 + (frame["x0"] > 0)))
    return {
        "cox": partial(gl.cox, FORMULA, frame),
        "  untied times": partial(gl.cox, f"Surv(exact, died) ~ {TERMS}", frame),
        "  late entry": partial(gl.cox, f"Surv(start, days, died) ~ {TERMS}", frame),
        "  strata of 50": partial(gl.cox, FORMULA, frame, strata="family"),
        "  clusters of 50": partial(gl.cox, FORMULA, frame, cluster="family"),
        "  300 levels": partial(gl.cox, f"{FORMULA} + hospital", frame),
        "  subdistribution": partial(
            gl.cox, "Surv(days, died) ~ f1 + x1", causes, event=1, kind="subdistribution"
        ),
        "standardize": partial(gl.standardize, fit, "f2", times=[365, 1825]),
        "auc": partial(gl.auc, fit),
        "proportional_hazards": partial(gl.proportional_hazards, fit),
        "kaplan_meier": partial(gl.kaplan_meier, "Surv(days, died) ~ f1", frame),
        "cumulative_incidence": partial(gl.cumulative_incidence, "Surv(days, died) ~ f1", causes),
    }


def growth():
    print(f"growth: {ROWS:,} rows, and the ratio to {ROWS // 10:,}")
    few, many = tasks(ROWS // 10), tasks(ROWS)
    for task in few:
        runs = [few[task], many[task]]
        times, peaks = best_times(runs)[1], [peak_megabytes(run) for run in runs]
        slower, larger = times[1] / times[0], peaks[1] / peaks[0]
        print(f"  {task:22} {times[1]:8.3f} s  x{slower:<5.1f} {peaks[1]:5.0f} MB  x{larger:.1f}")


def conditional():
    """Sets this large have nearly the estimates of a model with an intercept for each. The exact
    sums are tested in tests/models/test_choices.py."""
    formula, frames = f"y ~ {' + '.join(NUMBERS[:4])}", []
    for rows in (2_000, 20_000):
        frames.append(simulate(rows, NUMBERS[:4]).assign(set=np.arange(rows) % SETS))
    fits, times = best_times([partial(gl.conditional, formula, f, strata="set") for f in frames])
    slopes = gl.glm(f"{formula} + C(set)", frames[1]).params[NUMBERS[:4]]
    print(f"conditional with {SETS} sets: 2,000 rows {times[0]:.3f} s, 20,000 {times[1]:.3f} s")
    print(f"  x{times[1] / times[0]:.1f} (target at most x{MOST_GROWTH}), ", end="")
    print(f"within {(fits[1].params - slopes).abs().max():.0e} of an intercept for each set")


if __name__ == "__main__":
    runs = {"lifelines": against_lifelines, "growth": growth, "conditional": conditional}
    warnings.simplefilter("ignore")  # the peer's deprecations
    for chosen in sys.argv[1:] or runs:
        runs[chosen]()
