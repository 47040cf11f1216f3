"""Time and memory, as every benchmark measures them."""

import time
import tracemalloc

ROUNDS = 7
_SECONDS_FOR_A_TURN = 0.5
_SO_LONG_THAT_ONE_RUN_WILL_DO = 15


def best_times(runs):
    """The result and the best time of each function, after a warm-up.

    They take turns, so that a busy spell on the machine slows them all alike.
    """
    results, warm_ups = zip(*map(_timed, runs), strict=True)
    times = [[each] if each > _SO_LONG_THAT_ONE_RUN_WILL_DO else [] for each in warm_ups]
    for _ in range(ROUNDS):
        for run, own in zip(runs, times, strict=True):
            if not own or own[0] < _SO_LONG_THAT_ONE_RUN_WILL_DO:
                own += _turn(run)
    return results, [min(own) for own in times]


def _turn(run):
    times = []
    while sum(times) < _SECONDS_FOR_A_TURN:
        times.append(_timed(run)[1])
    return times


def _timed(run):
    start = time.perf_counter()
    return run(), time.perf_counter() - start


def peak_megabytes(run):
    """The most that Python and NumPy hold during a run, beyond what they held before it."""
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
