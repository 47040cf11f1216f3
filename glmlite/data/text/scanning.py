"""A quick pass over a text file for what pandas' parser would hide.

pandas pads short rows, drops surplus cells when it reads some columns only, and reads 007 as 7.
This pass proves that none of that can happen, at less cost than parsing.
"""

from typing import Any, NamedTuple

import numpy as np

from glmlite.base.arrays import Integers, Mask
from glmlite.data.text.parts import map_parts, spans

_BLOCK_BYTES = 1 << 19  # small enough for the temporaries to stay in the processor's cache
_LINE_FEED, _QUOTE, _SPACE, _ZERO, _N = b'\n" 0N'


class Census(NamedTuple):
    """The number of rows and, for each column, how many cells there are of three kinds."""

    rows: int
    empty: Integers
    padded: Integers  # begin with a space, or with a zero before a digit
    begin_with_n: Integers  # in a column of numbers these are the NAs


def scan(data: bytes, start: int, sep: str, width: int) -> Census | None:
    """Count the cells from byte `start`, if every line is a row of `width` cells, not all empty."""

    def scan_part(part: slice) -> Any:
        counts = np.zeros((4, width), dtype=np.int64)
        for span in spans(data, part, _BLOCK_BYTES):
            block = np.frombuffer(memoryview(data)[span], dtype=np.uint8)
            found = _count_cells(block, ord(sep), width)
            if found is None:
                return None
            counts += found
        return counts

    parts = map_parts(scan_part, data, start)
    if any(counts is None for counts in parts):
        return None
    cells, *kinds = np.sum(parts, axis=0)
    return Census(int(cells[0]), *kinds)


def _count_cells(block: Any, sep: int, width: int) -> list[Any] | None:
    """For each column its number of cells, then that of each kind in `Census`."""
    ends = _cell_ends(block, sep, width)
    if ends is None:
        return None
    starts = np.concatenate(([0], ends[:-1] + 1))
    first = block.take(starts)
    empty = starts == ends
    if (quoted := first == _QUOTE).any():
        empty |= quoted & (ends - starts == 2)
        starts += quoted
        first = block.take(starts)
    # As signed bytes, those that may begin a Unicode space are negative.
    blank = (empty | (first.view(np.int8) <= _SPACE)).reshape(-1, width)
    if blank[blank[:, 0]].all(axis=1).any():
        return None
    second = block.take(starts + 1, mode="clip")
    zero_led = (first == _ZERO) & (second - _ZERO < 10)  # smaller bytes wrap around
    kinds = (empty, zero_led | (first == _SPACE), first == _N)
    by_column = [np.bincount(np.flatnonzero(kind) % width, minlength=width) for kind in kinds]
    return [np.full(width, len(ends) // width), *by_column]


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
