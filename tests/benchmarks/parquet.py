"""Fit simulated Parquet files that are far larger than the memory used.

    python -m tests.benchmarks.parquet FOLDER [MILLIONS_OF_ROWS]

The files, 85 MB for each million rows, are written to FOLDER unless they are there already.
"""

import resource
import subprocess
import sys
import time
from pathlib import Path

from tests.benchmarks.workloads import FACTORS, NUMBERS, formula, simulate


def write(folder, millions):
    folder.mkdir(parents=True, exist_ok=True)
    for part in range(millions):
        if not (path := folder / f"{part:04}.parquet").exists():
            simulate(1_000_000, FACTORS + NUMBERS, seed=part).to_parquet(path)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    write(folder, int(sys.argv[2]) if sys.argv[2:] else 100)
    command = ["fit", str(folder / "*.parquet"), formula(simulate(1, FACTORS + NUMBERS))]
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "glmlite", *command, "--engine=dask", "--json"], check=True
    )
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6  # Linux counts kilobytes
    print(f"{time.perf_counter() - start:.0f} s, and at most {peak:.2f} GB resident")
