"""GEE and mixed models against the peers, side by side in one run.

    python -m tests.benchmarks.clustered [gee] [mixed]

Time is from the frame and formula to the estimates and standard errors. gpboost gives no errors.
"""

import sys
import warnings
from functools import partial

import formulaic
import gpboost
import numpy as np
import statsmodels.api as sm
import statsmodels.formula.api as smf

import glmlite as gl
from tests.benchmarks.measuring import best_times, peak_megabytes
from tests.benchmarks.workloads import FACTORS, NUMBERS, simulate

FORMULA = "y ~ " + " + ".join(FACTORS + NUMBERS)


def clustered(rows, clusters):
    return simulate(rows, FACTORS + NUMBERS, clusters=clusters)


def gee(frame):
    fit = gl.gee(FORMULA, frame, cluster="id")
    return fit.params, fit.bse


def statsmodels_gee(frame):
    working = sm.cov_struct.Exchangeable()
    fit = smf.gee(FORMULA, "id", frame, family=sm.families.Binomial(), cov_struct=working).fit()
    return fit.params, fit.bse


def mixed(frame):
    fit = gl.mixed(f"{FORMULA} + (1 | id)", frame)
    return fit.params, fit.bse


def gpboost_laplace(frame):
    y, x = formulaic.model_matrix(FORMULA, frame)
    model = gpboost.GPModel(group_data=frame["id"].to_numpy(), likelihood="bernoulli_logit")
    model.fit(y.to_numpy(float).ravel(), x.astype(float))
    return (model.get_coef(std_err=False).iloc[0],)


# name: rows, clusters, glmlite's function, the peer, and the target
WORKLOADS = {
    "gee": (200_000, 40_000, gee, statsmodels_gee, 100),
    "mixed": (100_000, 1_000, mixed, gpboost_laplace, 5),
}


def compare(name):
    rows, clusters, ours, peer, target = WORKLOADS[name]
    frame, larger = clustered(rows, clusters), clustered(10 * rows, 10 * clusters)
    (mine, theirs), (seconds, slower) = best_times([partial(ours, frame), partial(peer, frame)])
    gap = max(np.abs(t - m[t.index]).max() for m, t in zip(mine, theirs, strict=False))
    print(f"{name}: {rows:,} rows in {clusters:,} clusters")
    print(f"  glmlite {seconds:.3f} s, {peer.__name__} {slower:.2f} s, within {gap:.0e}")
    print(f"  x{slower / seconds:.1f} (target x{target})")
    runs = [partial(ours, each) for each in (frame, larger)]
    times, peaks = best_times(runs)[1], [peak_megabytes(run) for run in runs]
    growth = f"time x{times[1] / times[0]:.1f}, memory x{peaks[1] / peaks[0]:.1f}"
    print(f"  {peaks[0]:.0f} MB; with ten times the clusters, {growth} (target about x10)")


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the peers' deprecations
    for chosen in sys.argv[1:] or WORKLOADS:
        compare(chosen)
