"""Rows that are alike, taken together: a summary that adds across partitions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from glmlite.base import limits
from glmlite.base.arrays import Floats
from glmlite.base.errors import DataError


@dataclass(frozen=True, eq=False)
class Tally:
    """Each distinct combination of the `keys`, in the order in which they first occur, with a line
    of `sums` for each amount. If they become too many, the user is told `what` they are, and the
    `remedy`."""

    keys: tuple[NDArray[Any], ...]
    sums: Floats
    what: str
    remedy: str

    @classmethod
    def of(
        cls, keys: Sequence[NDArray[Any]], amounts: Sequence[Floats], what: str, remedy: str
    ) -> "Tally":
        """From some rows, of which there is at least one. No key may be NaN."""
        size, count = len(keys[0]), 1
        numbers = np.zeros(size, np.int64)
        for key in keys:
            if key.dtype.kind == "i" and key.min() >= 0 and key.max() < size:  # needs no hashing
                codes = key
            else:
                codes = pd.factorize(key)[0]
            if count * size >= 2**63:
                numbers, count = pd.factorize(numbers)[0], size
            width = int(codes.max()) + 1
            numbers, count = numbers * width + codes, count * width
        numbers, distinct = pd.factorize(numbers)
        examples = np.empty(len(distinct), np.int64)
        examples[numbers] = np.arange(size)
        sums = np.array([np.bincount(numbers, each) for each in amounts], dtype=float)
        return cls(tuple(key[examples] for key in keys), sums, what, remedy)

    def __add__(self, other: "Tally") -> "Tally":
        keys = list(map(np.concatenate, zip(self.keys, other.keys, strict=True)))
        both = self.of(keys, list(np.c_[self.sums, other.sums]), self.what, self.remedy)
        check_distinct(len(both.keys[0]), self.what, self.remedy)
        return both


def check_distinct(count: int, what: str, remedy: str) -> None:
    """Refuse a sum over partitions that is growing into a copy of their rows."""
    if count > limits.QUANTILE_VALUES:
        raise DataError(
            f"On a Dask frame, this table is made from counts of the distinct {what}, and there "
            f"are more than the limit of {limits.QUANTILE_VALUES:,}. {remedy}"
        )
