"""The linear algebra that the solvers share."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg

from glmlite.base.arrays import Floats

# On a unit diagonal, an eigenvalue below this is rounding error.
_SINGULAR = 1e-14


def cholesky(matrix: Floats) -> Floats | None:
    """L with L L' = `matrix`, or `None` if that is not positive definite."""
    if not len(matrix):
        return matrix
    factor, failed = linalg.lapack.dpotrf(matrix, lower=True)
    if failed or not (np.diag(factor) ** 2 > _SINGULAR * np.diag(matrix)).all():
        return None
    return np.asarray(factor)


def solve_factored(factor: Floats, right: Floats) -> Floats:
    """x with L L' x = `right`."""
    if not len(factor):
        return right
    return np.asarray(linalg.lapack.dpotrs(factor, right, lower=True)[0])


def inverse_root(information: Floats) -> tuple[Floats, Floats]:
    """R with R R' the inverse of `information`; and the directions, if any, where it has none."""
    size = len(information)
    factor = cholesky(information)
    if factor is not None:
        root = linalg.lapack.dtrtri(factor, lower=True)[0].T if size else factor
        return root, np.zeros((size, 0))
    scale, values, vectors = _scaled_eigen(information)
    flat = values < 10 * _SINGULAR
    directions = vectors / scale[:, None]
    return directions[:, ~flat] / np.sqrt(values[~flat]), orthonormal(directions[:, flat])


def positive_definite(information: Floats) -> Floats:
    """A Cholesky factor of the nearest usable curvature: eigenvalues made positive, off zero."""
    scale, values, vectors = _scaled_eigen(information)
    root = vectors * np.sqrt(np.maximum(np.abs(values), _SINGULAR)) * scale[:, None]
    return np.asarray(np.linalg.qr(root.T, mode="r")).T


def _scaled_eigen(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    scale = np.sqrt(np.abs(np.diag(matrix)))
    # An empty row has no scale of its own, and a tiny one would magnify the rounding error in it.
    scale = np.where(scale > 1e-100, scale, max(scale.max(initial=0), 1e-100))
    values, vectors = np.linalg.eigh(matrix / scale / scale[:, None])
    return scale, values, vectors


def matrix_root(covariance: Floats) -> Floats:
    """R with R R' = `covariance`, which may be singular, and badly scaled."""
    scale, values, vectors = _scaled_eigen(covariance)
    return np.asarray(scale[:, None] * vectors * np.sqrt(values.clip(min=0)))


def orthonormal(columns: Floats) -> Floats:
    """An orthonormal basis for independent `columns`."""
    return np.linalg.qr(columns)[0] if columns.size else columns


def complement(columns: Floats) -> Floats:
    """An orthonormal basis for everything at right angles to independent `columns`."""
    if not columns.size:
        return np.eye(len(columns))
    return np.linalg.qr(columns, mode="complete")[0][:, columns.shape[1] :]


def independent_columns(columns: Floats, tolerances: Floats) -> list[int]:
    """In order, the columns further than their tolerance from the span of those kept before."""
    basis = np.zeros((min(columns.shape), len(columns)))
    kept: list[int] = []
    for place, column in enumerate(columns.T):
        span = basis[: len(kept)]
        for _ in range(2):  # a second pass removes the rounding error of the first
            column = column - (span @ column) @ span
        length = np.linalg.norm(column)
        if length > tolerances[place] and len(kept) < len(basis):
            basis[len(kept)] = column / length
            kept.append(place)
    return kept


@dataclass(frozen=True)
class Triangle:
    """R of a QR decomposition of some rows. Adding two gives that of all their rows."""

    r: Floats

    @classmethod
    def of(cls, rows: Floats) -> Self:
        return cls(np.asarray(np.linalg.qr(rows, mode="r")) if rows.size else rows)

    def __add__(self, other: Self) -> Self:
        return self.of(np.vstack([self.r, other.r]))

    def null_space(self) -> Floats:
        """An orthonormal basis for the directions at right angles to every row."""
        if not self.r.size:
            return np.eye(self.r.shape[1])
        return np.asarray(linalg.null_space(self.r, rcond=1e-12))
