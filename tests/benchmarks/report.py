"""Time a Word report against that of release f8c2934, and long tables in every format.

python -m tests.benchmarks.report        # in a clone, since git supplies the old release
"""

import io
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from glmlite.output.documents import Table
from glmlite.output.formats.files import SUFFIXES
from glmlite.output.items import Column, Number, Row
from tests.benchmarks.measuring import best_times

RELEASE = "f8c2934"
ROOT = Path(__file__).parents[2]
ROWS = 2000
SHORT, LONG = 5000, 50_000

# For each line that it is sent, this writes a report and answers with the odds ratios of Table 2.
# That release had one figure, the forest plot, so "forest" leaves out the three that are new.
WRITER = """
import sys, glmlite as gl, pandas as pd
from contextlib import nullcontext
from unittest.mock import patch

def forest_only():
    from glmlite.reporting.paper.plan import Plan
    usual = Plan.figure
    return patch.object(
        Plan, "figure", lambda plan, draw, text: usual(plan, draw, text) if "odds" in text else []
    )

study = pd.read_csv("../study.csv")
fit = gl.glm("y ~ " + " + ".join(study.columns[:-1]), study)
for line in sys.stdin:
    with forest_only() if line.strip() == "forest" else nullcontext():
        report = gl.report(fit)
    assert line.strip() != "forest" or sum(hasattr(item, "figure") for item in report) == 1
    report.save("r.docx")
    (table,) = (table for table in report.tables if table.title.startswith("Table 2"))
    print(*table.to_frame()["ratio"].dropna(), flush=True)
"""


def study():
    random = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "age": random.integers(30, 85, ROWS),
            "sex": random.choice(["female", "male"], ROWS),
            "bmi": random.normal(26, 4, ROWS).round(1),
            "smoking": random.choice(["never", "former", "current"], ROWS),
            "region": random.choice(list("ABCDE"), ROWS),
            "education": random.choice(["primary", "secondary", "college", "degree"], ROWS),
            "diabetes": random.choice(["no", "yes"], ROWS),
            "pressure": random.normal(130, 15, ROWS).round(),
        }
    )
    eta = -1 + 0.03 * (frame["age"] - 55) + 0.5 * (frame["smoking"] == "current")
    frame.loc[random.random(ROWS) < 0.03, "bmi"] = np.nan
    return frame.assign(y=(random.logistic(size=ROWS) < eta).astype(int))


def writer(package, folder):
    """A Python process that has the glmlite in the folder `package`."""
    return subprocess.Popen(
        [sys.executable, "-c", WRITER],
        cwd=tempfile.mkdtemp(dir=folder),
        env=os.environ | {"PYTHONPATH": str(package), "PYTHONDONTWRITEBYTECODE": ""},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def write(process, contents="all"):
    print(contents, file=process.stdin, flush=True)
    return np.array(process.stdout.readline().split(), float)


def start_and_write(package, folder):
    with writer(package, folder) as process:
        return write(process)


def against_the_release(folder):
    archive = ["git", "archive", "--format=zip", RELEASE, "glmlite"]
    packed = subprocess.run(archive, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    zipfile.ZipFile(io.BytesIO(packed)).extractall(old := folder / "old")
    study().to_csv(folder / "study.csv", index=False)
    with ExitStack() as stack:
        then, now = (stack.enter_context(writer(package, folder)) for package in (old, ROOT))
        runs = [partial(write, then), partial(write, now, "forest"), partial(write, now)]
        (expected, *found), (before, same, whole) = best_times(runs)
    assert len(expected)
    np.testing.assert_allclose(found, [expected] * 2, rtol=1e-6)
    _, cold = best_times([partial(start_and_write, package, folder) for package in (old, ROOT)])
    print(f"A Word report of {ROWS:,} rows: release {RELEASE}, today, and their ratio")
    for name, theirs, ours, target in (
        ("with that release's one figure", before, same, "target 0.5"),
        ("with today's four figures", before, whole, "goal 0.5"),
        ("with four, from the start of Python", *cold, ""),
    ):
        print(f"  {name:36}{theirs:5.2f} s {ours:5.2f} s  x{ours / theirs:.2f}  {target}")


def long_table(rows):
    values = np.random.default_rng(1).lognormal(size=(rows, 3))
    lines = (
        Row((f"site {i}", Number(i, 0, "count"), (Number(a), " (", Number(b), "–", Number(c), ")")))
        for i, (a, b, c) in enumerate(values)
    )
    columns = Column("Site", align="left"), Column("N"), Column("OR (95% CI)", "Adjusted")
    return Table("Sites", columns, tuple(lines), pd.DataFrame(values))


def long_tables(folder):
    tables = [long_table(rows) for rows in (5, SHORT, LONG)]  # the first is a warm-up
    print(f"A table of {LONG:,} rows, and its growth from {SHORT:,} rows (target x15)")
    for suffix in SUFFIXES:
        clock = [time.process_time()]
        for table in tables:
            table.save(folder / f"table{suffix}")
            clock.append(time.process_time())
        _, short, long = np.diff(clock)
        print(f"  {suffix:6}{long:5.2f} s of processor time  x{long / short:.1f}")


def main():
    with tempfile.TemporaryDirectory() as folder:
        against_the_release(Path(folder))
        long_tables(Path(folder))


if __name__ == "__main__":
    main()
