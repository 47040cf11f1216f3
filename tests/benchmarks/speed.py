"""Time and memory against the peers, side by side in one run.

    python -m tests.benchmarks.speed [WORKLOAD ...]

Time is from the frame and formula to the estimates and standard errors.
"""

import subprocess
import sys
import warnings
from functools import partial

import numpy as np

import glmlite as gl
from tests.benchmarks import peers
from tests.benchmarks.measuring import best_times, peak_megabytes
from tests.benchmarks.workloads import FACTORS, NUMBERS, formula, simulate

MIXED = FACTORS + NUMBERS
FAST = [peers.glum_irls, peers.scikit_learn, peers.pyfixest_feglm]
BINARY = [peers.statsmodels_logit, peers.statsmodels_glm, *FAST]
NOMINAL = [peers.statsmodels_mnlogit]
ORDINAL = [*NOMINAL, peers.statsmodels_ordered]
FIRTH = partial(gl.glm, method="firth")
# Tracing a peer that loops over the rows in Python would take many minutes.
MOST_SECONDS_TO_TRACE = 5

# name: the arguments of `simulate`, glmlite's function, the peers, and the target against the best
WORKLOADS = {
    "study": ((1688, FACTORS), gl.glm, BINARY, 1.7),
    "registry": ((2_000_000, FACTORS), gl.glm, BINARY, 70),
    "text": ((2_000_000, FACTORS), gl.glm, [peers.statsmodels_logit, *FAST], 10),
    "mixed": ((1_000_000, MIXED), gl.glm, BINARY, 6),
    "sites": ((200_000, [*MIXED, "site"]), gl.glm, FAST, 4),
    "practices": ((1_000_000, [*MIXED, "practice"]), gl.glm, [peers.pyfixest_feglm], 1),
    "nominal": ((100_000, MIXED, 4), gl.multinomial, NOMINAL, 5),
    "ordinal": ((100_000, MIXED, 4), gl.ordinal, ORDINAL, 5),
    "firth": ((100_000, MIXED), FIRTH, [peers.firthmodels], 1.5),
}


def agreement(ours, theirs):
    """The largest difference in the estimates and errors that the peer gives."""
    pairs = zip(ours, theirs, strict=True)
    gap = max(np.abs(t - mine[t.index]).max(skipna=False) for mine, t in pairs if t is not None)
    assert gap < 1e-6, gap
    return f"agrees to {gap:.0e}"


def compare(name):
    arguments, function, rivals, target = WORKLOADS[name]
    frame = simulate(*arguments)
    if name == "text":
        frame = frame.astype(dict.fromkeys(FACTORS, "str"))

    def estimate():
        fit = function(formula(frame), frame)
        return fit.params, fit.bse

    print(f"{name}: {len(frame):,} rows, {frame.memory_usage(deep=True).sum() / 1e6:.0f} MB")
    runs = [
        partial(peer, peers.ready_matrix(frame) if peer is peers.firthmodels else frame)
        for peer in rivals
    ]
    (ours, *results), (seconds, *times) = best_times([estimate, *runs])
    print(f"  {'glmlite':20} {seconds:8.4f} s {peak_megabytes(estimate):7.0f} MB")
    for peer, run, theirs, slower in zip(rivals, runs, results, times, strict=True):
        peak = peak_megabytes(run) if slower < MOST_SECONDS_TO_TRACE else np.nan
        yardstick = name == "ordinal" and peer in NOMINAL
        print(
            f"  {peer.__name__:20} {slower:8.4f} s {peak:7.0f} MB  x{slower / seconds:<7.1f}",
            "another model" if yardstick else agreement(ours, theirs),
        )
    print(f"  against the fastest: x{min(times) / seconds:.1f} (target x{target})")


def tasks(rows):
    frame = simulate(rows, MIXED)
    fit = partial(gl.glm, formula(frame), frame)
    return {
        "fit": fit,
        "fit and summary": lambda: fit().summary(),
        "standardize": partial(gl.standardize, fit(), "f2"),
        "auc": partial(gl.auc, fit()),
        "influence": partial(gl.influence, fit()),
    }


def growth():
    print("growth: 1,000,000 rows of mixed, and the ratio to 100,000")
    few, many = tasks(100_000), tasks(1_000_000)
    for task in few:
        runs = [few[task], many[task]]
        times, peaks = best_times(runs)[1], [peak_megabytes(run) for run in runs]
        slower, larger = times[1] / times[0], peaks[1] / peaks[0]
        print(f"  {task:20} {times[1]:8.3f} s  x{slower:<5.1f} {peaks[1]:5.0f} MB  x{larger:.1f}")


def separation():
    frame = simulate(100_000, [*MIXED, "ward"])
    emptied = frame.assign(y=frame["y"] * (frame["ward"].cat.codes % 10 != 3))
    fits, times = best_times([partial(gl.glm, formula(frame), each) for each in (frame, emptied)])
    assert np.isinf(fits[1].params).sum() == 100
    print("separation: 100,000 rows and 1,000 levels, a tenth of them without events")
    print(f"  {times[1]:.3f} s, x{times[1] / times[0]:.1f} the fit with events in all (at most x3)")


def resident():
    """The whole process counts here: Python, the packages and the frame. It needs Linux."""
    code = (
        "import glmlite as gl; from tests.benchmarks.workloads import *;"
        "frame = simulate(1_000_000, [*FACTORS, *NUMBERS, 'practice']);"
        "gl.glm(formula(frame), frame).summary();"
        "print(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])"
    )
    kilobytes = int(subprocess.check_output([sys.executable, "-c", code]))
    print(f"resident: practices and its summary, {kilobytes * 1.024e-3:.0f} MB (under 1,000)")


def import_seconds(statement):
    code = f"from time import perf_counter as now; t = now(); {statement}; print(now() - t)"
    return float(subprocess.check_output([sys.executable, "-c", code]))


def importing():
    """Names are imported on first use, so the bare import alone would flatter."""
    statements = [
        "import pandas, formulaic",
        "import glmlite",
        "from glmlite import glm",
        "from glmlite import *",
    ]
    times = np.min([[import_seconds(each) for each in statements] for _ in range(12)], axis=0)
    for statement, seconds in zip(statements, times, strict=True):
        print(f"  {statement:26} {seconds:6.3f} s  x{seconds / times[0]:.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the peers' deprecations
    others = {"separation": separation, "resident": resident, "growth": growth, "import": importing}
    for chosen in sys.argv[1:] or [*WORKLOADS, *others]:
        others.get(chosen, partial(compare, chosen))()
