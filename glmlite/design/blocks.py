"""Adding a function over blocks of rows, on several threads where that pays."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial, reduce
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from glmlite.data.partitions import InMemory, Parts, add
from glmlite.design.design import Design

R = TypeVar("R")

# Blocks are added in runs of this many, whatever the number of threads, so that the order of
# the additions, and with it every digit of the result, is always the same.
_RUN = 4
_MOST_THREADS = 4


def sum_blocks(
    designs: Parts[Design], function: Callable[[Design], R], rows: int, threads: int | None = 1
) -> R:
    """The sum of `function` over all blocks of up to `rows` rows."""
    threads = threads if isinstance(designs, InMemory) else 1  # Dask has threads of its own
    return designs.total(partial(_sum, function, rows, threads))


def join_blocks(design: Design, function: Callable[[Design], Any], rows: int) -> Any:
    """The arrays that `function` gives for the blocks, joined along their last axis."""
    with np.errstate(all="ignore"):
        parts = [function(block) for block in list(design.blocks(rows)) or [design]]
    return np.concatenate(parts, axis=-1)


def _sum(function: Callable[[Design], R], rows: int, threads: int | None, design: Design) -> R:
    def add_run(run: list[Design]) -> R:
        with np.errstate(all="ignore"):  # likelihoods test their results instead
            total: R = reduce(add, map(function, _consume(run)))
        return total

    if len(design) <= rows:
        return add_run([design])
    blocks = list(design.blocks(rows))
    runs = [blocks[start : start + _RUN] for start in range(0, len(blocks), _RUN)]
    blocks.clear()
    workers = min(threads or min(_cores(), _MOST_THREADS), len(runs))
    # The products of one block are too small for BLAS's own threads to help.
    with _libraries().limit(limits=1, user_api="blas"), ThreadPoolExecutor(workers) as pool:
        result: R = reduce(add, (pool.map if workers > 1 else map)(add_run, runs))
    return result


def _consume(blocks: list[Design]) -> Iterator[Design]:
    """Let go of each block once it is used, and so of the arrays that it has cached."""
    while blocks:
        yield blocks.pop(0)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _libraries() -> Any:
    return ThreadpoolController()
