"""A quick pass over a text file for what pandas' parser would hide.

pandas pads short rows, drops surplus cells when it reads some columns only, and reads 007 as 7.
This pass proves that none of that can happen, at less cost than parsing.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from glmlite.base.arrays import Integers, Mask
from glmlite.base.threads import in_threads

_BLOCK_BYTES = 1 << 19  # small enough for the temporaries to stay in the processor's cache
_LINE_FEED, _QUOTE, _SPACE, _ZERO, _N, _POINT = b'\n" 0N.'


class CellCounts(NamedTuple):
    """The number of rows and, for each column, how many cells there are of each kind."""

    rows: int
    empty: Integers
    padded: Integers  # begin or end with a space, or begin with a zero before a digit
    zero_in_tenths: Integers  # end like 250.0
    zero_in_hundredths: Integers  # end like 250.10
    begin_with_n: Integers  # in a column of numbers these are the NAs
    untidy: int  # 0 if `tidy` would change no cell


def scan(data: bytes, start: int, sep: str, width: int) -> CellCounts | None:
    """Count the cells from byte `start`, if every line is a row of `width` cells, not all empty."""
    blocks = list(_blocks(data, start))
    found = list(in_threads(partial(_count_cells, ord(sep), width), blocks, None))
    counted = [counts for counts in found if counts is not None]
    if len(counted) < len(found):
        return None
    return CellCounts._make(map(sum, zip(*counted, strict=True)))


def _blocks(data: bytes, start: int) -> Iterator[Any]:
    """Consecutive stretches of whole lines."""
    while start < len(data):
        stop = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        yield np.frombuffer(data, np.uint8, stop - start, start)
        start = stop


def _count_cells(sep: int, width: int, block: Any) -> CellCounts | None:
    line_ends, quotes = block == _LINE_FEED, block == _QUOTE
    boundaries, has_quotes = line_ends | (block == sep), quotes.any()
    if has_quotes:
        inside = _is_odd_so_far(quotes)
        # Counting quotes is sound only if each opens at the start of a cell, or is a doubled one.
        opens_within_cell = (quotes & inside)[1:] & ~(boundaries | quotes)[:-1]
        if opens_within_cell.any() or (line_ends & inside).any():
            return None
        boundaries &= ~inside
    ends, rows = np.flatnonzero(boundaries), int(np.count_nonzero(line_ends))
    if len(ends) != width * rows or not line_ends[ends[width - 1 :: width]].all():
        return None
    starts = np.concatenate(([0], ends[:-1] + 1))
    first = block.take(starts)
    empty = starts == ends
    if has_quotes:
        quoted = first == _QUOTE
        empty |= quoted & (ends - starts == 2)
        starts += quoted
        ends -= quoted
        first = block.take(starts)
    # As signed bytes, those that may begin a Unicode space are negative.
    blank = (empty | (first.view(np.int8) <= _SPACE)).reshape(-1, width)
    if blank[blank[:, 0]].all(axis=1).any():
        return None
    second = block[1:].take(starts, mode="clip")
    zero_led = (first == _ZERO) & (second - _ZERO < 10)  # smaller bytes wrap around

    last = block.take(ends - 1)
    zeros = np.flatnonzero(last == _ZERO)
    tenths, hundredths = (zeros[block.take(ends[zeros] - n, mode="clip") == _POINT] for n in (2, 3))
    padded = np.flatnonzero(zero_led | (first == _SPACE) | (last == _SPACE))
    kinds = np.flatnonzero(empty), padded, tenths, hundredths, np.flatnonzero(first == _N)
    by_column = (np.bincount(cells % width, minlength=width) for cells in kinds)
    return CellCounts._make((rows, *by_column, _is_untidy(block, boundaries, quotes)))


def _is_odd_so_far(marks: Mask) -> Mask:
    """`np.logical_xor.accumulate`, which takes ten times as long a byte at a time."""
    bits = np.packbits(marks, bitorder="little")
    words = np.frombuffer(bits.tobytes() + bytes(-len(bits) % 8), "<u8").copy()
    for shift in (1, 2, 4, 8, 16, 32):
        words ^= words << np.uint64(shift)
    words[1:] ^= -np.bitwise_xor.accumulate(words[:-1] >> np.uint64(63))  # all ones after an odd
    return np.unpackbits(words.view(np.uint8), count=len(marks), bitorder="little").view(bool)


def _is_untidy(block: Any, boundaries: Mask, quotes: Mask) -> bool:
    """Whether there is a byte that is not printable ASCII, or a space that may be padding."""
    if ((block.view(np.int8) < _SPACE) > boundaries).any():
        return True
    spaces = block == _SPACE
    if not spaces.any():
        return False
    edges = boundaries | quotes | spaces
    return bool(spaces[0] or (spaces[1:] & edges[:-1]).any() or (spaces[:-1] & edges[1:]).any())
