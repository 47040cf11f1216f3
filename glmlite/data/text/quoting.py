"""Telling the separators and line ends of a text from those within its quotes, by NumPy."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from glmlite.base.arrays import Mask

LINE_FEED, QUOTE, SPACE = b'\n" '
_BLOCK_BYTES = 1 << 19  # small enough for the temporaries to stay in the processor's cache


def end_of_row(data: bytes, start: int, least: int = 0) -> int:
    """The end of the first row that ends more than `least` bytes from the `start` of a row."""
    stop = data.find(b"\n", start + least) + 1 or len(data)
    while stop < len(data) and has_open_quote(data, start, stop):
        start = data.find(b'"', stop) + 1 or len(data)
        stop = data.find(b"\n", start) + 1 or len(data)
    return stop


def has_open_quote(data: bytes, start: int, stop: int) -> bool:
    """Whether there is an odd number of quotation marks between two places."""
    if data.find(b'"', start, stop) < 0:
        return False
    return bool(np.count_nonzero(np.frombuffer(data, np.uint8, stop - start, start) == QUOTE) % 2)


def blocks(data: bytes, start: int) -> Iterator[tuple[int, Any]]:
    """Consecutive stretches of whole rows, each with the place of its first byte."""
    while start < len(data):
        stop = end_of_row(data, start, _BLOCK_BYTES)
        yield start, np.frombuffer(data, np.uint8, stop - start, start)
        start = stop


def within_quotes(quotes: Mask, boundaries: Mask) -> Mask | None:
    """The bytes of whole rows from each opening quote up to its closing one. Counting quotes is
    sound only if each opens at the start of a cell, or is a doubled one, and the last is closed."""
    inside = is_odd_so_far(quotes)
    opens_within_cell = (quotes & inside)[1:] & ~(boundaries | quotes)[:-1]
    return None if inside[-1] or opens_within_cell.any() else inside


def is_odd_so_far(marks: Mask) -> Mask:
    """`np.logical_xor.accumulate`, which takes ten times as long a byte at a time."""
    bits = np.packbits(marks, bitorder="little")
    words = np.frombuffer(bits.tobytes() + bytes(-len(bits) % 8), "<u8").copy()
    for shift in (1, 2, 4, 8, 16, 32):
        words ^= words << np.uint64(shift)
    words[1:] ^= -np.bitwise_xor.accumulate(words[:-1] >> np.uint64(63))  # all ones after an odd
    return np.unpackbits(words.view(np.uint8), count=len(marks), bitorder="little").view(bool)


def unpadded(block: Any, sep: int) -> bytes:
    """Whole rows, without the spaces that stand before a cell or at the end of a line."""
    spaces, quotes = block == SPACE, block == QUOTE
    if quotes.any():
        spaces &= ~is_odd_so_far(quotes)
    is_repeat = spaces & np.concatenate(([True], spaces[:-1]))
    if is_repeat.any():  # also within a cell, where `tidy` would make a run of spaces single
        block, spaces = block[~is_repeat], spaces[~is_repeat]
    line_ends = block == LINE_FEED
    padding = np.zeros_like(spaces)
    padding[1:] = (line_ends | (block == sep))[:-1]
    padding[:-1] |= line_ends[1:]
    return bytes(block[~(padding & spaces)])
