"""Which rows belong together."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from glmlite.base.arrays import Floats, Integers, Mask
from glmlite.data.columns import Categories, Column

# Clusters of one size are handled together, up to this many pairs of their rows at a time.
_MOST_PAIRS = 2**22


@dataclass(frozen=True, eq=False)
class Clusters:
    """Each row's cluster, as `codes` from 0 to `count`."""

    codes: Integers
    count: int

    @classmethod
    def of(cls, column: Column) -> Self:
        codes, found = pd.factorize(column.codes if isinstance(column, Categories) else column)
        return cls(codes, len(found))

    @cached_property
    def sizes(self) -> Integers:
        return np.bincount(self.codes, minlength=self.count)

    @cached_property
    def starts(self) -> Integers:
        """Where each cluster begins once the rows are in `order`, and where the last one ends."""
        return np.concatenate([[0], np.cumsum(self.sizes)])

    @property
    def order(self) -> Integers:
        """The rows, cluster by cluster. It is a stable sort by counting, in linear time."""
        return np.asarray(self.adding(np.ones(len(self.codes), bool)).tocsr().indices, np.intp)

    def sums(self, values: Floats) -> Floats:
        """Each cluster's total."""
        return np.asarray(np.bincount(self.codes, values, self.count), dtype=float)

    def adding(self, weights: Floats | Mask) -> Any:
        """The matrix that gives each cluster's weighted total of some columns."""
        size = len(self.codes)
        return sparse.csc_array((weights, self.codes, np.arange(size + 1)), (self.count, size))

    def within(self, other: "Clusters") -> bool:
        """Whether each of these clusters lies in one of the other's."""
        outer = np.zeros(self.count, other.codes.dtype)
        outer[self.codes] = other.codes
        return bool((outer[self.codes] == other.codes).all())

    def by_size(self) -> Iterator[Integers]:
        """The rows of all the clusters, in arrays with a line for each of some of one size."""
        order, starts = self.order, self.starts[:-1]
        for size in np.unique(self.sizes):
            firsts, step = starts[self.sizes == size], max(_MOST_PAIRS // size**2, 1)
            for first in range(0, len(firsts), step):
                yield order[firsts[first : first + step, None] + np.arange(size)]
