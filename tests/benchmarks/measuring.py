"""Time and memory, as every benchmark measures them."""

import time
import tracemalloc

_SO_LONG_THAT_WARMING_UP_IS_NOTHING = 8


def best_time(run, seconds=4):
    """The result, and the best of the runs after the first: two, or as many as fit in the time."""
    times, began = [], time.perf_counter()
    while len(times) < 3 or (time.perf_counter() - began < seconds and len(times) < 200):
        start = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - start)
        if times[-1] > _SO_LONG_THAT_WARMING_UP_IS_NOTHING:
            return result, times[-1]
    return result, min(times[1:])


def peak_megabytes(run):
    """The most that Python and NumPy hold during a run, beyond what they held before it."""
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
