"""A line of thousands of cells, of which a reader may want only a few."""

import csv
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from glmlite.data.text.quoting import LINE_FEED, QUOTE, SPACE, unpadded, within_quotes

_FIRST_CELLS = 16


class LongLine(Sequence[str]):
    """The cells as `csv` would give them, each cut from the line only when it is asked for."""

    def __init__(self, line: bytes, sep: str, boundaries: Any) -> None:
        self._line, self._sep = line, sep
        self._length, self._bits = int(np.count_nonzero(boundaries)), np.packbits(boundaries)

    @classmethod
    def of(cls, line: bytes, sep: str) -> "LongLine | None":
        """None unless the line is a whole row, with its quotes in their places."""
        if not sep.isascii():
            return None
        if sep == " ":
            line = line.decode().strip().encode() + b"\n"
        block = np.frombuffer(line, np.uint8)
        boundaries = block == ord(sep)
        if b" " in line and (boundaries[:-1] & (block[1:] == SPACE)).any():
            block = np.frombuffer(line := unpadded(block, ord(sep)), np.uint8)
            boundaries = block == ord(sep)
        boundaries[-1] = block[-1] == LINE_FEED
        if b'"' in line:
            if (inside := within_quotes(block == QUOTE, boundaries)) is None:
                return None
            boundaries &= ~inside
        return cls(line, sep, boundaries)

    @cached_property
    def _ends(self) -> Any:
        return np.flatnonzero(np.unpackbits(self._bits).view(bool)).astype(np.uint32)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, place: Any) -> Any:
        places = range(self._length)[place]
        if isinstance(places, int):
            return self._cut(places, places + 1)[0]
        return self._cut(places.start, places.stop)[:: places.step] if places else []

    def __iter__(self) -> Iterator[str]:
        """A search often ends among the first few."""
        parts = slice(_FIRST_CELLS), slice(_FIRST_CELLS, None)
        return chain.from_iterable(map(self.__getitem__, parts))

    def _cut(self, start: int, stop: int) -> list[str]:
        ends = self._ends
        text = self._line[ends.item(start - 1) + 1 if start else 0 : ends.item(stop - 1)].decode()
        if '"' in text or text.startswith(" "):
            return next(csv.reader([text], delimiter=self._sep, skipinitialspace=True))
        return text.split(self._sep)
