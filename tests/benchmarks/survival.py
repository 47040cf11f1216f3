"""Cox regression against lifelines, and how the analyses of a cohort grow with its rows.

    python -m tests.benchmarks.survival [lifelines] [growth]

The predictors are those of the mixed workload. Times are simulated in whole days, so many are tied.
"""

import sys
import warnings
from functools import partial

import numpy as np

import glmlite as gl
from tests.benchmarks.measuring import best_times, peak_megabytes
from tests.benchmarks.workloads import FACTORS, NUMBERS, simulate

ROWS, TARGET, DAYS = 500_000, 6, 3650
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
    frame = cohort(rows)
    fit = gl.cox(FORMULA, frame)
    causes = frame.assign(died=frame["died"] * (1 + (frame["x0"] > 0)))
    return {
        "cox": partial(gl.cox, FORMULA, frame),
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


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the peer's deprecations
    for chosen in sys.argv[1:] or ["lifelines", "growth"]:
        {"lifelines": against_lifelines, "growth": growth}[chosen]()
