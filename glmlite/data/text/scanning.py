"""A quick pass over a text file for what pandas' parser would hide.

pandas pads short rows, drops surplus cells when it reads some columns only, and reads 007 as 7.
This pass proves that none of that can happen, at less cost than parsing.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from glmlite.base.arrays import Integers, Mask
from glmlite.base.threads import in_threads
from glmlite.data.text.quoting import LINE_FEED, QUOTE, SPACE, blocks, within_quotes

_ZERO, _POINT = b"0."
# The first bytes of the characters that `tidy` removes.
_MAY_BE_BLANK = np.isin(np.arange(256), [*range(SPACE + 1), 0xC2, 0xE1, 0xE2, 0xE3, 0xEF])


class CellCounts(NamedTuple):
    """The number of rows and, for each column, how many cells there are of each kind."""

    rows: int
    empty: Integers
    padded: Integers  # begin or end with a space, or begin with a zero before a digit
    zero_in_tenths: Integers  # end like 250.0
    zero_in_hundredths: Integers  # end like 250.10
    broken: Integers  # 0 if none has a line break
    loose: Integers  # 0 if no space or break is doubled or at an end
    unusual: Integers  # 0 if all the rest is printable ASCII
    joined: list[int]  # the first byte of each row whose every line could be a row by itself


def scan(data: bytes, start: int, sep: str, width: int) -> CellCounts | None:
    """Count the cells from byte `start`, if every row has `width` cells, not all empty."""
    counted = []
    for counts in in_threads(partial(_count_cells, ord(sep), width), [*blocks(data, start)], None):
        if counts is None:
            return None
        counted.append(counts)
    *numbers, joined = zip(*counted, strict=True)
    return CellCounts._make([*map(sum, numbers), [place for own in joined for place in own]])


def _count_cells(sep: int, width: int, stretch: tuple[int, Any]) -> CellCounts | None:
    offset, block = stretch
    row_ends, quotes = block == LINE_FEED, block == QUOTE
    boundaries, has_quotes = row_ends | (block == sep), quotes.any()
    joined, breaks = [], np.zeros_like(quotes)
    if has_quotes:
        if (inside := within_quotes(quotes, boundaries)) is None:
            return None
        if (breaks := row_ends & inside).any():
            # Text after a closing quote is the sign of a stray one, which has swallowed rows.
            if ((quotes & ~inside)[:-1] & ~(boundaries | quotes)[1:]).any():
                return None
            if ((boundaries & inside) > breaks).any():
                joined = (offset + _joined_rows(boundaries, row_ends, inside, width)).tolist()
            row_ends &= ~inside
        boundaries &= ~inside
    ends, rows = np.flatnonzero(boundaries), int(np.count_nonzero(row_ends))
    if len(ends) != width * rows or not row_ends[ends[width - 1 :: width]].all():
        return None
    starts = np.concatenate(([0], ends[:-1] + 1))
    first = block.take(starts)
    # A run of spaces is one separator, and any blank at the end of a line is none.
    if sep == SPACE and (
        (first <= SPACE).any() or _MAY_BE_BLANK[first.reshape(-1, width)[:, [0, -1]]].any()
    ):
        return None
    empty = starts == ends
    if has_quotes:
        quoted = first == QUOTE
        empty |= quoted & (ends - starts == 2)
        starts += quoted
        ends -= quoted
        first = block.take(starts)
    by_row, gaps = first.reshape(-1, width), empty.reshape(-1, width)
    doubted = gaps[:, 0] | _MAY_BE_BLANK[by_row[:, 0]]
    if (gaps[doubted] | _MAY_BE_BLANK[by_row[doubted]]).all(axis=1).any():
        return None
    second = block[1:].take(starts, mode="clip")
    zero_led = (first == _ZERO) & (second - _ZERO < 10)  # smaller bytes wrap around

    last = block.take(ends - 1)
    zeros = np.flatnonzero(last == _ZERO)
    tenths, hundredths = (zeros[block.take(ends[zeros] - n, mode="clip") == _POINT] for n in (2, 3))
    spaced = np.minimum(first, last) <= SPACE
    kinds = np.flatnonzero(empty), np.flatnonzero(zero_led | (spaced > empty)), tenths, hundredths
    marked = (_cells_at(marks, ends) for marks in _untidy(block, boundaries, quotes, breaks))
    by_column = (np.bincount(cells % width, minlength=width) for cells in (*kinds, *marked))
    return CellCounts._make((rows, *by_column, joined))


def _cells_at(marks: Mask, ends: Integers) -> Integers:
    """The cells that hold these bytes; or all, where the bytes are too many to look up."""
    if (count := np.count_nonzero(marks)) > len(ends):
        return np.arange(len(ends))
    return np.searchsorted(ends, np.flatnonzero(marks) if count else [])


def _joined_rows(boundaries: Mask, line_ends: Mask, inside: Mask, width: int) -> Integers:
    """Where the rows start that have several lines, each with separators enough for a row."""
    places = np.flatnonzero(boundaries)
    lines = np.flatnonzero(line_ends[places])
    is_full, ends = np.diff(lines, prepend=-1) >= width, places[lines]
    tops = np.flatnonzero(np.concatenate(([True], ~inside[ends[:-1]])))
    doubted = tops[np.logical_and.reduceat(is_full, tops) & inside[ends[tops]]]
    return np.concatenate(([0], ends + 1))[doubted]


def _untidy(block: Any, boundaries: Mask, quotes: Mask, breaks: Mask) -> list[Mask]:
    """The line breaks; the spaces and breaks that may be padding; and other unprintable bytes."""
    unusual = (block.view(np.int8) < SPACE) > (boundaries | breaks)
    spaces = ((block == SPACE) > boundaries) | breaks
    if spaces.any():
        edges = boundaries | quotes | spaces
        spaces[1:-1] &= edges[:-2] | edges[2:]
    return [breaks, spaces, unusual]
