"""The time of impute() against R's mice, side by side in one run.

    python -m tests.benchmarks.imputation

The data are simulated. Both programs use the same kind of model for each column. Time is from the
frame to the imputed sets; R's leaves out starting R, loading mice and reading the file.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import glmlite as gl

ROWS, SETS, ITERATIONS, ROUNDS, TARGET = 10_000, 5, 5, 3, 30
GRADES = ["none", "mild", "moderate", "severe"]
INCOMPLETE = ["bmi", "pressure", "smoker", "diabetes", "region", "grade"]
MICE = f"""
suppressPackageStartupMessages(library(mice))
rows <- read.csv(commandArgs(TRUE), na.strings = "", stringsAsFactors = TRUE)
rows$grade <- ordered(rows$grade, c{tuple(GRADES)})
invisible(mice(head(rows, 500), m = 1, maxit = 1, printFlag = FALSE))
seconds <- system.time({{
  imputed <- mice(rows, m = {SETS}, maxit = {ITERATIONS}, seed = 1, printFlag = FALSE)
  sets <- complete(imputed, "all")
}})
cat(seconds[["elapsed"]], sum(seconds[1:2]), format(packageVersion("mice")), imputed$method)
"""


def simulate(rows, seed=0):
    """Four complete columns; and two numbers, two binary columns, a nominal and an ordinal one,
    each missing in about a fifth of the rows."""
    rng = np.random.default_rng(seed)
    frailty = rng.normal(size=rows)

    def related():
        return 0.6 * frailty + rng.normal(size=rows)

    frame = pd.DataFrame(
        {
            "age": 55 + 10 * related(),
            "cholesterol": 5 + related(),
            "sex": np.where(related() > 0, "male", "female"),
            "died": np.where(related() > 1, "yes", "no"),
            "bmi": 26 + 4 * related(),
            "pressure": 130 + 15 * related(),
            "smoker": np.where(related() > 0.6, "yes", "no"),
            "diabetes": np.where(related() > 1.2, "yes", "no"),
            "region": np.array(["north", "east", "south", "west"])[
                np.argmax([related(), -related(), *rng.normal(size=(2, rows))], axis=0)
            ],
            "grade": pd.cut(related(), [-np.inf, -0.7, 0.2, 1, np.inf], labels=GRADES),
        }
    )
    chance = expit(-1.5 + (frame["age"] - 55) / 20)
    return frame.assign(**{n: frame[n].mask(rng.random(rows) < chance) for n in INCOMPLETE})


def our_seconds(frame):
    """By the clock, and of the processor, which other work on the machine disturbs less."""
    clock, processor = time.perf_counter(), time.process_time()
    list(gl.impute(frame, m=SETS, iterations=ITERATIONS, seed=1, progress=False))
    return time.perf_counter() - clock, time.process_time() - processor


def main():
    frame, ours, theirs = simulate(ROWS), [], []
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "mice.R"), Path(folder, "rows.csv")
        script.write_text(MICE)
        frame.to_csv(data, index=False)
        for _ in range(ROUNDS):  # in turns, so that a busy spell slows both alike
            ours += [our_seconds(frame) for _ in range(5)]
            answer = subprocess.check_output(["Rscript", script, data], text=True)
            clock, processor, version, *methods = answer.split()
            theirs.append((float(clock), float(processor)))
    ours, theirs = np.min(ours, axis=0), np.min(theirs, axis=0)
    ratio, by_processor = theirs / ours
    print(f"{ROWS:,} rows, {len(INCOMPLETE)} incomplete columns, m={SETS}, {ITERATIONS} iterations")
    for name, (clock, processor) in {"glmlite": ours, f"mice {version}": theirs}.items():
        print(f"  {name:12} {clock:7.3f} s {processor:7.3f} s of the processor")
    print(f"  mice's methods: {', '.join(methods)}")
    print(f"  against mice: x{ratio:.1f} (target x{TARGET}); by the processor x{by_processor:.1f}")
    return int(ratio < TARGET)


if __name__ == "__main__":
    sys.exit(main())
