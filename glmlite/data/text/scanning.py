"""A quick pass over a text file for what pandas' parser would hide.

pandas pads short rows, drops surplus cells when it reads some columns only, and reads 007 as 7.
This pass proves that none of that can happen, at a fraction of the cost of parsing.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from glmlite.base.arrays import Integers, Mask

_BLOCK_BYTES = 1 << 18  # small enough for the temporaries to stay in the processor's cache
_LINE_FEED, _QUOTE, _SPACE, _ZERO, _N = b'\n" 0N'


class Census(NamedTuple):
    """The number of rows and, for each column, how many cells there are of three kinds."""

    rows: int
    empty: Integers
    padded: Integers  # begin with a space, or with a zero before a digit
    begin_with_n: Integers  # in a column of numbers these are the NAs


def scan(data: bytes, start: int, sep: str, width: int) -> Census | None:
    """Count the cells from byte `start`, if every line is a row of `width` cells, not all empty."""
    rows, counts = 0, np.zeros((3, width), dtype=np.int64)
    for block in _blocks(data, start):
        ends = _cell_ends(block, ord(sep), width)
        if ends is None:
            return None
        starts = np.concatenate(([0], ends[:-1] + 1))
        first = block.take(starts)
        empty = starts == ends
        if (quoted := first == _QUOTE).any():
            empty |= quoted & (ends - starts == 2)
            starts += quoted
            first = block.take(starts)
        second = block.take(starts + 1, mode="clip")
        spaced = first == _SPACE
        blank = (empty | spaced | (first < _SPACE)).reshape(-1, width)
        if blank[blank[:, 0]].all(axis=1).any():
            return None
        zero_led = (first == _ZERO) & (second - _ZERO < 10)  # smaller bytes wrap around
        for count, kind in zip(counts, (empty, spaced | zero_led, first == _N), strict=True):
            count += np.bincount(np.flatnonzero(kind) % width, minlength=width)
        rows += len(ends) // width
    return Census(rows, *counts)


def _blocks(data: bytes, start: int) -> Iterator[Any]:
    while start < len(data):
        end = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        yield np.frombuffer(data, dtype=np.uint8, count=end - start, offset=start)
        start = end


def _cell_ends(block: Any, sep: int, width: int) -> Integers | None:
    """Where each cell ends, or None if the lines are not all rows of `width` cells."""
    line_ends: Mask = block == _LINE_FEED
    boundaries = line_ends | (block == sep)
    if (quotes := block == _QUOTE).any():
        inside = np.logical_xor.accumulate(quotes)
        # Counting quotes is sound only if each opens at the start of a cell, or is a doubled one.
        opens_within_cell = (quotes & inside)[1:] & ~(boundaries | quotes)[:-1]
        if opens_within_cell.any() or (line_ends & inside).any():
            return None
        boundaries &= ~inside
    ends = np.flatnonzero(boundaries)
    if len(ends) != width * np.count_nonzero(line_ends):
        return None
    return ends if line_ends[ends[width - 1 :: width]].all() else None
