"""The random effects' matrix A, and their conditional precision H = I + A'WA.

A level's effects are b = L u for standard normal u, so a row adds a'u to its linear predictor,
with a = L'z. The largest grouping comes first, and is eliminated.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import linalg, sparse

from glmlite.base.arrays import Floats, Integers, Mask
from glmlite.design.clusters import Clusters
from glmlite.solvers.elimination import Elimination

_MOST_ENTRIES = 2**22


@dataclass(frozen=True, eq=False)
class Grouping:
    """Its `levels`, a line of `z` for each of a level's effects, and the `free` entries of L."""

    levels: Clusters
    z: Floats
    free: Mask

    @property
    def size(self) -> int:
        return self.levels.count * len(self.z)


class RandomMatrix:
    """The pattern of A. An array of `entries` has a line for each column of any z, and a column
    for each row of data; `index` says which effect each entry belongs to."""

    def __init__(self, groupings: Sequence[Grouping]) -> None:
        self.groupings, self.first = groupings, groupings[0]
        self._starts = np.cumsum([0, *(each.size for each in groupings)])
        self._lines = np.cumsum([len(each.z) for each in groupings])[:-1]
        self.size, self.width = int(self._starts[-1]), len(self.first.z)
        self.index = np.vstack(
            [
                start + each.levels.codes * len(each.z) + np.arange(len(each.z))[:, None]
                for start, each in zip(self._starts, groupings, strict=False)
            ]
        )

    def among(self, rows: Integers) -> tuple["RandomMatrix", Integers]:
        """That of some rows, and the places of its effects among these."""
        groupings, places = [], []
        for start, each in zip(self._starts, self.groupings, strict=False):
            codes, kept = pd.factorize(each.levels.codes.take(rows))
            groupings.append(Grouping(Clusters(codes, len(kept)), each.z.take(rows, 1), each.free))
            places.append((start + kept[:, None] * len(each.z) + np.arange(len(each.z))).ravel())
        return RandomMatrix(groupings), np.concatenate(places)

    def loadings(self, factors: Sequence[Floats]) -> Floats:
        """The entries of A."""
        return np.vstack(
            [np.dot(f.T, each.z) for f, each in zip(factors, self.groupings, strict=True)]
        )

    def dot(self, entries: Floats, effects: Floats) -> Floats:
        return np.asarray(reduce(np.add, entries * effects.take(self.index)))

    def transposed_dot(self, entries: Floats, values: Floats) -> Floats:
        return np.bincount(self.index.ravel(), (entries * values).ravel(), self.size).astype(float)

    def transposed(self, entries: Floats) -> Any:
        """The transpose of the matrix that has these entries."""
        lines, rows = entries.shape
        starts = np.arange(rows + 1) * lines
        return sparse.csc_array(
            (entries.T.ravel(), self.index.T.ravel(), starts), (self.size, rows)
        )

    def by_grouping(self, entries: Floats) -> list[Floats]:
        return np.split(entries, self._lines)

    def by_level(self, effects: NDArray[Any]) -> list[NDArray[Any]]:
        """For each grouping, its part of an array over the effects as (levels, effects, ...)."""
        parts = zip(np.split(effects, self._starts[1:-1]), self.groupings, strict=True)
        return [part.reshape(each.levels.count, -1, *effects.shape[1:]) for part, each in parts]

    @cached_property
    def pairs(self) -> tuple[Integers, Integers, Integers]:
        """The levels of the first grouping and the other effects that meet in some row, and the
        pair of each entry of the other groupings."""
        others, rest = self.index[self.width :] - self.first.size, self.size - self.first.size
        keys, slots = np.unique(self.first.levels.codes * rest + others, return_inverse=True)
        return keys // rest, keys % rest, slots.reshape(others.shape)

    def corner(self, loadings: Floats, weights: Floats) -> Any:
        """I + A'WA for the other groupings' entries."""
        slots, columns, starts = self._corner
        products = ((loadings * weights)[:, None] * loadings).ravel()
        values = np.bincount(slots, products, len(columns))
        values[columns == np.repeat(np.arange(len(starts) - 1), np.diff(starts))] += 1
        return sparse.csr_array((values, columns, starts))

    @cached_property
    def _corner(self) -> tuple[Integers, Integers, Integers]:
        """The place of each product of two of a row's entries, in a matrix stored by rows."""
        others, rest = self.index[self.width :] - self.first.size, self.size - self.first.size
        slots, keys = pd.factorize((others[:, None] * rest + others).ravel(), sort=True)
        return slots, keys % rest, np.searchsorted(keys, rest * np.arange(rest + 1))


class Precision(Elimination):
    """H, with the first grouping eliminated."""

    def __init__(self, matrix: RandomMatrix, loadings: Floats, weights: Floats) -> None:
        self.matrix, self.loadings, width = matrix, loadings, matrix.width
        levels, weighted = matrix.first.levels, loadings[:width] * weights
        blocks = np.empty((levels.count, width, width))
        for c, d in zip(*np.triu_indices(width), strict=True):
            blocks[:, c, d] = blocks[:, d, c] = levels.sums(weighted[c] * loadings[d]) + (c == d)
        first, self._rest = matrix.first.size, matrix.size - matrix.first.size
        if not self._rest:
            super().__init__(blocks, np.zeros((first, 0)), np.zeros((0, 0)))
            return
        level, other, slots = matrix.pairs
        self._crossed = np.transpose(
            [np.bincount(slots.ravel(), (w * loadings[width:]).ravel()) for w in weighted]
        )
        starts = np.searchsorted(level, np.arange(levels.count + 1))
        border = sparse.bsr_array((self._crossed[:, :, None], other, starts), (first, self._rest))
        super().__init__(blocks, border.tocsr(), matrix.corner(loadings[width:], weights))
        self.factored(np.linalg.cholesky(self.remainder))  # fails now, if it is going to

    @cached_property
    def _covariances(self) -> tuple[Floats, Floats, Floats]:
        """Of H^-1: the first grouping's blocks, its entries at the `pairs`, and all the rest."""
        if not self._rest:
            return self.inverses, np.zeros(0), np.zeros((0, 0))
        (level, other, _), width = self.matrix.pairs, self.matrix.width
        rest = np.tril(linalg.lapack.dpotri(self.factor, lower=True)[0])
        rest += np.tril(rest, -1).T
        ratios = np.einsum("pcd,pd->pc", self.inverses[level], self._crossed)
        between, step = np.empty_like(ratios), max(_MOST_ENTRIES // (width * self._rest), 1)
        for start in range(0, len(self.inverses), step):
            own = slice(*np.searchsorted(level, [start, start + step]))
            part = (self.ratios[start * width : (start + step) * width] @ rest).reshape(
                -1, width, len(rest)
            )
            between[own] = -part[level[own] - start, :, other[own]]
        starts = np.searchsorted(level, np.arange(len(self.inverses)))
        added = np.add.reduceat(between[:, :, None] * ratios[:, None], starts)
        return self.inverses - added, between, rest

    def row_variances(self) -> Floats:
        """The conditional variance of each row's random part."""
        return np.asarray(np.einsum("ij,ij->j", self.loadings, self.at_rows))

    @cached_property
    def at_rows(self) -> Floats:
        """The entries of A H^-1 at the places where A has them."""
        matrix, (blocks, between, rest) = self.matrix, self._covariances
        first, others = np.split(self.loadings, [matrix.width])
        found = np.zeros_like(self.loadings)
        found[: matrix.width] = np.einsum(
            "ncd,dn->cn", blocks.take(matrix.first.levels.codes, axis=0), first
        )
        places = matrix.index[matrix.width :] - matrix.first.size
        for line, (place, loading) in enumerate(zip(places, others, strict=True)):
            crossed = between[matrix.pairs[2][line]].T
            found[: matrix.width] += crossed * loading
            found[matrix.width + line] = (crossed * first).sum(0) + (
                rest[place, places] * others
            ).sum(0)
        return found

    def level_covariances(self) -> list[Floats]:
        """For each grouping, the block of H^-1 of each level."""
        blocks, _, rest = self._covariances
        places = self.matrix.by_level(np.arange(self.matrix.size) - self.matrix.first.size)[1:]
        return [blocks, *(rest[each[:, :, None], each[:, None]] for each in places)]
