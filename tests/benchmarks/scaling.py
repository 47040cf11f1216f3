"""How the time and memory of every public function grow when the job is ten times as large.

python -m tests.benchmarks.scaling                 # everything; this needs Linux
python -m tests.benchmarks.scaling levels cox plot # only these sizes, and names with these words
python -m tests.benchmarks.scaling rows=30000 gee  # from another usual size

Each trial is a process of its own with a cap on memory and time, so one cliff hides no other.
"""

import os
import pickle
import resource
import signal
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property

import matplotlib
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import glmlite as gl
from tests.benchmarks.scaling_calls import CALLS, FITS, uncalled

SIZES = ["rows", "columns", "levels", "clusters"]
MOST_BYTES, MOST_SECONDS = 4 * 10**9, 5
# Steep is twice as fast as the job, where it also costs enough to be felt.
STEEP, FELT_SECONDS, FELT_MEGABYTES = 20, 0.5, 100


@dataclass(frozen=True)
class Study:
    """A simulated cohort, whose factor `g` has the `levels`, and whose `id` has the `clusters`."""

    rows: int = 3000
    columns: int = 4
    levels: int = 5
    clusters: int = 100

    @cached_property
    def numbers(self):
        return [f"x{k}" for k in range(self.columns)]

    @cached_property
    def terms(self):
        return " + ".join(["e", "g", *self.numbers])

    @cached_property
    def data(self):
        rng, n = np.random.default_rng(0), self.rows
        x, e, cluster = rng.normal(size=(n, self.columns)), rng.integers(2, size=n), np.arange(n)
        cluster %= self.clusters
        eta = 0.5 * (x[:, 0] + e + rng.normal(size=self.clusters)[cluster]) - 0.5
        levels = [f"l{k:03}" for k in range(self.levels)]
        return pd.DataFrame(x, columns=self.numbers).assign(
            e=e,
            g=pd.Categorical.from_codes(rng.integers(self.levels, size=n), levels, ordered=True),
            id=cluster,
            visit=np.arange(n) // self.clusters,
            w=rng.uniform(0.5, 3, n),
            y=(eta + rng.logistic(size=n) > 0).astype(int),
            grade=np.digitize(eta + rng.logistic(size=n), [-0.7, 0.7]),
            count=rng.poisson(np.exp(eta)),
            days=rng.exponential(100 * np.exp(-eta)),
        )

    @cached_property
    def gaps(self):
        data = self.data[["y", "e", "g", *self.numbers]]
        return data.mask(np.random.default_rng(1).random(data.shape) < 0.2 / data.shape[1])

    @cached_property
    def folder(self):
        return tempfile.TemporaryDirectory()

    def path(self, name):
        return os.path.join(self.folder.name, name)


@cache
def subject(study, key):
    """What a call starts from: a fit, say. A trial's process changes only its own copy of it."""
    return FITS[key](study)


def trial(run):
    """The CPU seconds and the megabytes that a run adds to a process; or why it gave none."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
        start, held = time.process_time(), _peak()
        try:
            run()
            found = time.process_time() - start, _peak() - held
        except MemoryError:
            found = "out of memory"
        except Exception as error:
            found = "refused" if isinstance(error, gl.GlmliteError) else f"failed: {error!r:.80}"
        os.write(writing, pickle.dumps(found))
        os._exit(0)
    os.close(writing)
    with open(reading, "rb") as stream:
        answer = stream.read()
    os.waitpid(child, 0)
    return pickle.loads(answer) if answer else f"over {MOST_SECONDS} s"


def _peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def measure(study, key, call):
    try:
        start = subject(study, key)
    except gl.GlmliteError:
        return "refused"
    return trial(lambda: call(start, study))


def growth(usual, large):
    """A cell of the table, and whether it is steep."""
    if isinstance(large, str):
        return large, large != "refused"
    seconds, megabytes = large[0] / usual[0], large[1] / max(usual[1], 1)
    steep = seconds > STEEP and large[0] > FELT_SECONDS
    steep |= megabytes > STEEP and large[1] > FELT_MEGABYTES
    return f"x{seconds:.1f} {large[0]:5.2f} s {large[1]:4.0f} MB", steep


def main(words):
    matplotlib.use("agg")
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    assert not uncalled(), f"These have no trial: {uncalled()}"
    given = dict(word.split("=") for word in words if "=" in word)
    usual, cliffs = Study(**{size: int(number) for size, number in given.items()}), []
    sizes = [size for size in SIZES if size in words] or SIZES
    larger = {size: replace(usual, **{size: 10 * getattr(usual, size)}) for size in sizes}
    wanted, small = (
        [word for word in words if word.partition("=")[0] not in SIZES] or [""],
        Study(300, clusters=20),
    )
    print(usual, f"\nTarget: at most x{STEEP} in time and memory. A ! marks a steeper growth.")
    print(f"{'':36}{'usual':>8}" + "".join(f"{'10 x ' + size:>24}" for size in sizes))
    for name, (key, call) in CALLS.items():
        if not any(word in name for word in wanted):
            continue
        with suppress(Exception):  # this only loads what the call imports
            call(subject(small, key), small)
        base = measure(usual, key, call)
        if isinstance(base, str):
            cliffs.append(f"{name}: {base}")
            continue
        cells = [growth(base, measure(larger[size], key, call)) for size in sizes]
        cliffs += [
            f"{name}: {size}" for size, (_, steep) in zip(sizes, cells, strict=True) if steep
        ]
        shown = "".join(f"{'! ' * steep + text:>24}" for text, steep in cells)
        print(f"{name:36}{base[0]:6.2f} s{shown}", flush=True)
    print("Steep:", *cliffs or ["none"], sep="\n  ")


if __name__ == "__main__":
    main(sys.argv[1:])
