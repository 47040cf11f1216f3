"""Sharing work among threads, with a result that does not depend on how many there are."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache, cached_property
from operator import length_hint
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")

# With more, the threads mostly wait for Python's interpreter lock.
_MOST_THREADS = 4
# So they do with fewer rows than this in each fit.
_FEWEST_ROWS = 20_000
# Items are taken no further ahead than this for each thread, since they may be large.
_AHEAD = 4
# Within one of several threads: how many it may use in its turn.
_share: ContextVar[int | None] = ContextVar("share", default=None)


def in_threads(function: Callable[[T], R], items: Iterable[T], threads: int | None) -> Iterator[R]:
    """`function` of each item, in order. `threads=None` takes as many as pay. Those that `function`
    starts count among them."""
    threads = threads or usual_threads()
    threads = min(threads, _share.get() or threads)
    workers = min(threads, length_hint(items, threads))
    if workers < 2:
        yield from map(function, items)
        return

    def run(item: T) -> R:
        _share.set(threads // workers)
        return function(item)

    pool, pending = ThreadPoolExecutor(workers), deque[Future[R]]()
    try:
        for item in items:
            pending.append(pool.submit(copy_context().run, run, item))
            if len(pending) > _AHEAD * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def side_by_side(
    function: Callable[[T], R], items: Iterable[T], rows: int, threads: int | None
) -> Iterator[R]:
    """`function` of each item, in order, where each is a fit to this many `rows`."""
    keep_scratch_memory()
    with one_blas_thread():
        yield from in_threads(function, items, threads if rows >= _FEWEST_ROWS else 1)


@cache
def keep_scratch_memory() -> None:
    """Let each block or refit reuse the memory of the one before it.

    glibc returns free memory to the system once there is twice as much as the largest array freed
    so far, and faulting it in again for each block doubles the time of a fit. Freeing one array
    larger than a block's needs prevents that. It is never written to, so it costs nothing.
    """
    np.empty(2**24, dtype=np.uint8)


def usual_threads() -> int:
    """One for each core that this process may use, up to the number that pays."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


class _Blas:
    """BLAS's number of threads belongs to the process, so overlapping fits must take turns to set
    it: the first in lowers it, and the last out puts it back."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    @cached_property
    def _libraries(self) -> Any:
        return ThreadpoolController()

    @contextmanager
    def one_thread(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._limit.enter_context(self._libraries.limit(limits=1, user_api="blas"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.close()


# A block's products are too small for BLAS's own threads to help, and after each product those
# threads spin on the cores that ours need.
one_blas_thread = _Blas().one_thread
