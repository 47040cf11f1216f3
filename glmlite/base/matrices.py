"""Matrices with a row or a column for each level of a large factor, held without being formed.

Products keep the structure. To anything else such a matrix is an array, and is formed on demand.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import linalg, sparse

from glmlite.base import limits
from glmlite.base.arrays import Floats
from glmlite.base.errors import ModelError

Matrix: TypeAlias = Any
"""An array, or an `Implicit` matrix."""


class Implicit(NDArrayOperatorsMixin, ABC):
    """What NumPy needs to take a structured matrix as an array."""

    ndim = 2

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]: ...

    @property
    @abstractmethod
    def T(self) -> "Implicit": ...  # noqa: N802

    @abstractmethod
    def _times(self, other: Matrix) -> Matrix: ...

    @abstractmethod
    def _formed(self) -> Floats: ...

    def _multiplied(self, factors: Floats) -> Matrix:
        return np.asarray(self) * factors

    def __len__(self) -> int:
        return self.shape[0]

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        check_formable(*self.shape)
        return self._formed()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method == "__call__" and not options:
            first, second = inputs[0], inputs[-1]
            if ufunc is np.matmul:
                if first is self:
                    return self._times(second)
                if first.ndim < 3:
                    return self.T._times(first.T).T
            if ufunc is np.multiply:
                return self._multiplied(np.asarray(second if first is self else first))
            if ufunc is np.add and all(isinstance(each, SparsePlusLowRank) for each in inputs):
                left, right = np.c_[first.left, second.left], np.c_[first.right, second.right]
                return SparsePlusLowRank(first.entries + second.entries, left, right)
        formed = [np.asarray(each) if isinstance(each, Implicit) else each for each in inputs]
        return getattr(ufunc, method)(*formed, **options)


def check_formable(rows: int, columns: int) -> None:
    """Refuse to form a matrix that only a model with a large factor could ask for."""
    if min(rows, columns) > limits.COEFFICIENTS or rows * columns > limits.ENTRIES:
        raise ModelError(
            f"This needs a matrix of {rows:,} by {columns:,} numbers, which is too large to form. "
            f"It is available for models of up to {limits.COEFFICIENTS:,} coefficients. Merge "
            "levels of the largest factor."
        )


@dataclass(frozen=True, eq=False)
class SparsePlusLowRank(Implicit):
    """S + U V', for a sparse S and a few columns in U (`left`) and V (`right`)."""

    entries: Any
    left: Floats
    right: Floats

    @classmethod
    def of(cls, matrix: Any) -> "SparsePlusLowRank":
        """From a sparse matrix, or a dense one with few rows or few columns."""
        if isinstance(matrix, cls):
            return matrix
        rows, columns = matrix.shape
        if sparse.issparse(matrix):
            return cls(sparse.csr_array(matrix), np.zeros((rows, 0)), np.zeros((columns, 0)))
        factors = (matrix, np.eye(columns)) if columns <= rows else (np.eye(rows), matrix.T)
        return cls(sparse.csr_array((rows, columns)), *factors)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.left), len(self.right)

    @cached_property
    def T(self) -> "SparsePlusLowRank":  # noqa: N802
        return SparsePlusLowRank(self.entries.T.tocsr(), self.right, self.left)

    def __getitem__(self, key: Any) -> Matrix:
        """Some rows, and perhaps some columns of them. A single one is an array."""
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        if isinstance(rows, int | np.integer):
            return (self.entries[[rows]].toarray()[0] + self.right @ self.left[rows])[columns]
        if isinstance(columns, int | np.integer):
            return self.T[columns, rows]
        return SparsePlusLowRank(
            self.entries[rows][:, columns], self.left[rows], self.right[columns]
        )

    def diagonal(self) -> Floats:
        return np.asarray(self.entries.diagonal() + np.einsum("ij,ij->i", self.left, self.right))

    def gram_parts(self) -> tuple[Floats, Floats]:
        """N and P such that this times its transpose is S S' + N N' - P P'.

        With V = Q R, the matrix is S (I - Q Q') + (S Q + U R') Q', two parts at right angles.
        """
        basis, triangle = self._orthogonal
        along = self.entries @ basis
        return along + self.left @ triangle.T, along

    @cached_property
    def _orthogonal(self) -> tuple[Floats, Floats]:
        used = np.flatnonzero(self.right.any(axis=1))
        basis, triangle = np.linalg.qr(self.right[used])
        whole = np.zeros((len(self.right), basis.shape[1]))
        whole[used] = basis
        return whole, triangle

    def _times(self, other: Matrix) -> Matrix:
        if not isinstance(other, SparsePlusLowRank):
            other = np.asarray(other)
            return self.entries @ other + self.left @ (self.right.T @ other)
        left = np.c_[self._times(other.left), self.left]
        right = np.c_[other.right, other.entries.T @ self.right]
        used = left.any(axis=0) & right.any(axis=0)
        return SparsePlusLowRank(self.entries @ other.entries, left[:, used], right[:, used])

    def _multiplied(self, factors: Floats) -> Matrix:
        if factors.ndim == 1:
            return self.T._multiplied(factors[:, None]).T
        if factors.ndim and factors.shape[1:] != (1,):
            return super()._multiplied(factors)
        return SparsePlusLowRank((self.entries * factors).tocsr(), self.left * factors, self.right)

    def _formed(self) -> Floats:
        return np.asarray(self.entries + self.left @ self.right.T)


@dataclass(frozen=True, eq=False)
class Arrowhead(Implicit):
    """The symmetric [[D, F], [F', E]] with a diagonal D: X'WX with a factor's levels first."""

    levels: Floats
    border: Floats
    corner: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return (len(self.levels) + len(self.corner),) * 2

    @property
    def T(self) -> "Arrowhead":  # noqa: N802
        return self

    def diagonal(self) -> Floats:
        return np.asarray(np.r_[self.levels, self.corner.diagonal()])

    def sum(self) -> float:
        return float(self.levels.sum() + 2 * self.border.sum() + self.corner.sum())

    def within(self, basis: SparsePlusLowRank) -> "Arrowhead":
        """B'AB for a `level_basis`, which leaves it an arrowhead."""
        count = len(self.levels)
        kept, others = basis.entries[:count, : basis.entries.nnz], basis.left[count:]
        corner = others.T @ self.corner @ others
        return Arrowhead(kept.T @ self.levels, kept.T @ self.border @ others, corner)

    def _times(self, other: Matrix) -> Floats:
        top, bottom = np.split(np.asarray(other), [len(self.levels)])
        upper = (self.levels * top.T).T + self.border @ bottom
        return np.concatenate([upper, self.border.T @ top + self.corner @ bottom])

    def _multiplied(self, factors: Floats) -> Matrix:
        if factors.ndim:
            return super()._multiplied(factors)
        return Arrowhead(self.levels * factors, self.border * factors, self.corner * factors)

    def _formed(self) -> Floats:
        return np.block([[np.diag(self.levels), self.border], [self.border.T, self.corner]])


def unit_columns(size: int, places: Any, values: Any = 1.0) -> SparsePlusLowRank:
    """A column for each of the `places`, which holds its value there and 0 elsewhere."""
    count = len(places)
    stored = (np.ones(count) * values, places, np.arange(count + 1))
    return SparsePlusLowRank.of(sparse.csc_array(stored, (size, count)))


def level_basis(kept: Any, others: Floats) -> Matrix:
    """Orthonormal columns: one for each level that is `kept`, then `others` on the other rows."""
    size = len(kept) + len(others)
    return hstack(
        unit_columns(size, np.flatnonzero(kept)), np.pad(others, [(len(kept), 0), (0, 0)])
    )


def hstack(*matrices: Matrix) -> Matrix:
    """The columns of each in turn."""
    if not any(isinstance(each, Implicit) for each in matrices):
        return np.hstack(matrices)
    parts = [SparsePlusLowRank.of(each) for each in matrices]
    return SparsePlusLowRank(
        sparse.hstack([each.entries for each in parts], format="csr"),
        np.hstack([each.left for each in parts]),
        sparse.block_diag([each.right for each in parts]).toarray(),
    )


def block_diagonal(first: Matrix, second: Floats) -> Matrix:
    """The two along a diagonal, where the `second` is small."""
    if not isinstance(first, Implicit):
        return linalg.block_diag(first, second)
    above = unit_columns(len(first) + len(second), np.arange(len(first))) @ first
    return hstack(above, np.pad(second, [(len(first), 0), (0, 0)]))


def row_lengths(matrix: Matrix) -> Floats:
    """The length of each row: of a covariance's root, the standard errors."""
    if not isinstance(matrix, SparsePlusLowRank):
        return np.asarray(np.linalg.norm(matrix, axis=-1))
    added, removed = (np.einsum("ij,ij->i", each, each) for each in matrix.gram_parts())
    own = (matrix.entries**2).sum(axis=1)
    return np.asarray(np.sqrt(np.maximum(own - removed, 0) + added))
