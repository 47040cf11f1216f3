"""The time of each analysis that fits again, as a ratio to that of one fit in the same run.

    python -m tests.benchmarks.refits [summary] [study] [cohort]

The data are simulated, with the predictors of the `mixed` workload. Each time includes the first
fit, so that nothing is left over from an earlier run. Each result must be the same on one thread.
"""

import sys
from functools import partial

import numpy as np

import glmlite as gl
from tests.benchmarks import measuring
from tests.benchmarks.workloads import FACTORS, NUMBERS, formula, simulate

MIXED = FACTORS + NUMBERS
SUMMARY_TARGET = 2.5
REPLICATES, SETS, RESAMPLES = 40, 10, 20
SIZES = {"study": 2000, "cohort": 50_000}


def summaries():
    """Fit and summary together, over the fit."""
    frame, grades = simulate(1_000_000, MIXED), simulate(100_000, MIXED, 4)
    fits = {
        "binomial": partial(gl.glm, formula(frame), frame),
        "poisson": partial(gl.glm, formula(frame), frame, family="poisson"),
        "gaussian": partial(gl.glm, formula(frame), frame, family="gaussian"),
        "multinomial": partial(gl.multinomial, formula(grades), grades),
        "ordinal": partial(gl.ordinal, formula(grades), grades),
    }
    print("summary: 1,000,000 rows, or 100,000 for four categories")
    for name, fit in fits.items():
        alone, both = measuring.best_times([fit, lambda fit=fit: fit().summary()])[1]
        target = f" (target x{SUMMARY_TARGET} at most)" * (name == "binomial")
        print(f"  {name:28} {both:8.3f} s  x{both / alone:.2f}{target}")


def analyses(rows):
    """By name, a function of the `Control` that gives a frame of results."""
    frame, rng = simulate(rows, MIXED), np.random.default_rng(0)
    weights = {f"w{k}": rng.gamma(4, 1 / 4, rows) for k in range(REPLICATES)}
    survey = gl.Survey(weights="w", replicates=list(weights), replication="bootstrap")
    surveyed, gaps = frame.assign(w=1.0, **weights), rng.random(rows) < 0.2
    sets = gl.Imputed(
        [frame.assign(x0=frame["x0"].mask(gaps, rng.normal(size=rows))) for _ in range(SETS)]
    )

    def fit(control, data=frame, **options):
        return gl.glm(formula(frame), data, control=control, **options)

    def table(function, *arguments, **options):
        return lambda control: function(fit(control), *arguments, **options).to_frame()

    return {
        "fit": lambda control: fit(control).bse,
        "anova, 16 terms": table(gl.anova),
        "stepwise, backward": lambda control: gl.stepwise(fit(control)).bse,
        "stepwise, by AIC": lambda control: gl.stepwise(fit(control), criterion="aic").bse,
        "linearity, 10 terms": table(gl.linearity),
        "trend": table(gl.trend, "f1"),
        "crude models, 16": table(gl.regression_table, crude=True),
        "subgroups, 9": table(gl.subgroups, "f2", by=["f1", "f4"]),
        "profile intervals, 23": lambda control: fit(control).conf_int(method="profile"),
        f"validate, {RESAMPLES} resamples": table(gl.validate, RESAMPLES),
        f"replicate weights, {REPLICATES}": lambda control: (
            fit(control, surveyed, survey=survey).bse
        ),
        f"imputed sets, {SETS}": lambda control: fit(control, sets).bse,
    }


def refits(size):
    print(f"{size}: {SIZES[size]:,} rows")
    runs = analyses(SIZES[size])
    results, times = measuring.best_times([partial(run, gl.Control()) for run in runs.values()])
    for (name, run), found, seconds in zip(runs.items(), results, times, strict=True):
        assert found.equals(run(gl.Control(threads=1))), name
        print(f"  {name:28} {seconds:8.3f} s  x{seconds / times[0]:.1f}")


if __name__ == "__main__":
    measuring.ROUNDS = 3  # there are many analyses, and some take a hundred fits
    for chosen in sys.argv[1:] or ["summary", *SIZES]:
        summaries() if chosen == "summary" else refits(chosen)
