"""Working through a long text in parts that end with a line."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Result = TypeVar("Result")

_PART_BYTES = 1 << 22
_MOST_THREADS = 4


def spans(data: bytes, whole: slice, size: int) -> Iterator[slice]:
    """Consecutive stretches of about `size` bytes."""
    start = whole.start
    while start < whole.stop:
        stop = data.find(b"\n", start + size, whole.stop) + 1 or whole.stop
        yield slice(start, stop)
        start = stop


def map_parts(work: Callable[[slice], Result], data: bytes, start: int) -> list[Result]:
    """The results for each part from `start` on. NumPy and pandas let threads run side by side."""
    parts = list(spans(data, slice(start, len(data)), _PART_BYTES))
    if len(parts) == 1:
        return [work(parts[0])]
    with ThreadPoolExecutor(min(_MOST_THREADS, os.cpu_count() or 1)) as pool:
        return list(pool.map(work, parts))
