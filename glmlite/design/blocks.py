"""Adding a function over blocks of rows, on several threads where that pays."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any, TypeVar

import numpy as np

from glmlite.base.threads import in_threads, keep_scratch_memory, one_blas_thread, usual_threads
from glmlite.data.partitions import Parts, add
from glmlite.design.model_data import ModelData

R = TypeVar("R")

# Blocks are added in runs of this many, whatever the number of threads, so that the order of
# the additions, and with it every digit of the result, is always the same.
_RUN = 2
# A thread needs this many runs or rows to gain time, and for its scratch memory not to show.
_RUNS_FOR_A_THREAD = 4
_ROWS_FOR_A_THREAD = 400_000


def sum_blocks(
    parts: Parts[ModelData], function: Callable[[ModelData], R], rows: int, threads: int | None = 1
) -> R:
    """The sum of `function` over all blocks of up to `rows` rows."""
    return parts.total(partial(_sum, function, rows, parts.threads(threads)))


def join_blocks(data: ModelData, function: Callable[[ModelData], Any], rows: int) -> Any:
    """The arrays that `function` gives for the blocks, joined along their last axis."""
    with np.errstate(all="ignore"):
        parts = [function(block) for block in list(data.blocks(rows)) or [data]]
    return np.concatenate(parts, axis=-1)


def _sum(function: Callable[[ModelData], R], rows: int, threads: int | None, data: ModelData) -> R:
    def add_run(run: list[ModelData]) -> R:
        with np.errstate(all="ignore"):  # likelihoods test their results instead
            total: R = reduce(add, map(function, _consume(run)))
        return total

    keep_scratch_memory()
    if len(data) <= rows:
        return add_run([data])
    blocks = list(data.blocks(rows))
    runs = [blocks[start : start + _RUN] for start in range(0, len(blocks), _RUN)]
    blocks.clear()
    worthwhile = max(len(runs) // _RUNS_FOR_A_THREAD, len(data) // _ROWS_FOR_A_THREAD, 1)
    threads = threads or min(usual_threads(), worthwhile)
    with one_blas_thread():
        result: R = reduce(add, in_threads(add_run, runs, threads))
    return result


def _consume(blocks: list[ModelData]) -> Iterator[ModelData]:
    """Let go of each block once it is used, and so of the arrays that it has cached."""
    while blocks:
        yield blocks.pop(0)
