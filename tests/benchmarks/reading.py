"""Time `read` against `pandas.read_csv` on clean files of a million rows.

python -m tests.benchmarks.reading
"""

import csv
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from glmlite.data.reading import read

ROWS = 1_000_000
REPEATS = 7


def cohort():
    random = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "id": np.arange(1, ROWS + 1),
            "case": random.integers(0, 2, ROWS),
            "age": random.integers(18, 90, ROWS),
            "sex": random.choice(["female", "male"], ROWS),
            "smoker": random.choice(["never", "former", "current"], ROWS),
            "region": random.choice([f"region {number}" for number in range(40)], ROWS),
            "bmi": np.where(
                random.random(ROWS) < 0.05, np.nan, random.normal(26, 4, ROWS).round(1)
            ),
            "pressure": random.normal(130, 15, ROWS).round(),
            "cholesterol": random.normal(5, 1, ROWS).round(2),
            "weight": random.lognormal(size=ROWS).round(6),
        }
    )


def seconds(reader, path):
    """By the clock, and of processor time, which other work on the machine disturbs less."""
    clock, processor = time.perf_counter(), time.process_time()
    reader(path)
    return time.perf_counter() - clock, time.process_time() - processor


def main():
    data = cohort()
    files = {
        "numbers and text": (data, {}),
        "numbers only": (data.select_dtypes("number"), {}),
        "quoted text, NA, CRLF": (
            data,
            {"quoting": csv.QUOTE_NONNUMERIC, "na_rep": "NA", "lineterminator": "\r\n"},
        ),
        "a text identifier": (data.assign(id="P" + data["id"].astype(str)), {}),
    }
    print(f"pandas {pd.__version__}, best of {REPEATS}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cohort.csv")
        for name, (frame, options) in files.items():
            frame.to_csv(path, index=False, **options)
            runs = [(seconds(pd.read_csv, path), seconds(read, path)) for _ in range(REPEATS)]
            theirs, ours = np.min(runs, axis=0)
            ratios = "x{:.2f} (processor time x{:.2f})".format(*ours / theirs)
            print(f"{name:24} pandas {theirs[0]:.2f} s  glmlite {ours[0]:.2f} s  {ratios}")


if __name__ == "__main__":
    main()
