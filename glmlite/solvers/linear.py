"""The linear algebra that the solvers share."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import linalg

from glmlite.base.arrays import Floats, Mask
from glmlite.base.matrices import (
    Arrowhead,
    Matrix,
    SparsePlusLowRank,
    check_formable,
    hstack,
    unit_columns,
)
from glmlite.solvers.elimination import Elimination

# On a unit diagonal, an eigenvalue below this is rounding error.
_SINGULAR = 1e-14
_NO_SCALE = 1e-100


def cholesky(matrix: Matrix, diagonal: Floats | None = None) -> Matrix | None:
    """L with L L' = `matrix`, or `None` if that is not positive definite. An arrowhead's is its
    `Elimination`, whose remainder has the rounding error of the `diagonal` that it came from."""
    if isinstance(matrix, Arrowhead):
        elimination, informed = eliminate(matrix)
        factor = cholesky(elimination.remainder, matrix.corner.diagonal())
        return None if factor is None or not informed.all() else elimination.factored(factor)
    if not len(matrix):
        return matrix
    factor, failed = linalg.lapack.dpotrf(matrix, lower=True)
    diagonal = matrix.diagonal() if diagonal is None else diagonal
    if failed or not (factor.diagonal() ** 2 > _SINGULAR * diagonal).all():
        return None
    return np.asarray(factor)


def eliminate(matrix: Arrowhead) -> tuple[Elimination, Mask]:
    """The elimination of the levels that have any information, and which those are."""
    informed = matrix.levels > _NO_SCALE**2
    blocks = np.where(informed, matrix.levels, np.inf)[:, None, None]
    return Elimination(blocks, matrix.border, matrix.corner), informed


def solve_factored(factor: Matrix, right: Floats) -> Floats:
    """x with L L' x = `right`."""
    if isinstance(factor, Elimination):
        return factor.solve(right)
    if not len(factor):
        return right
    return np.asarray(linalg.lapack.dpotrs(factor, right, lower=True)[0])


def inverse_root(information: Matrix, diagonal: Floats | None = None) -> tuple[Matrix, Matrix]:
    """R with R R' the inverse of `information`; and the directions, if any, where it has none."""
    size = len(information)
    if isinstance(information, Arrowhead):
        # R = [[D^-1/2, -K G], [0, G]], where G G' is the inverse of the remainder.
        elimination, informed = eliminate(information)
        rest = inverse_root(elimination.remainder, information.corner.diagonal())
        root, flat = map(elimination.lift, rest)
        levels = unit_columns(size, np.flatnonzero(informed), information.levels[informed] ** -0.5)
        if not informed.all():
            flat = hstack(unit_columns(size, np.flatnonzero(~informed)), flat)
        return hstack(levels, root), flat
    factor = cholesky(information, diagonal)
    if factor is not None:
        root = linalg.lapack.dtrtri(factor, lower=True)[0].T if size else factor
        return root, np.zeros((size, 0))
    scale, values, vectors = _scaled_eigen(information, diagonal)
    null = values < 10 * _SINGULAR
    directions = vectors / scale[:, None]
    return directions[:, ~null] / np.sqrt(values[~null]), orthonormal(directions[:, null])


def positive_definite(information: Matrix, diagonal: Floats | None = None) -> Matrix:
    """A Cholesky factor of the nearest usable curvature: eigenvalues made positive, off zero."""
    if isinstance(information, Arrowhead):
        elimination = eliminate(replace(information, levels=np.abs(information.levels)))[0]
        corner = information.corner.diagonal()
        return elimination.factored(positive_definite(elimination.remainder, corner))
    scale, values, vectors = _scaled_eigen(information, diagonal)
    root = vectors * np.sqrt(np.maximum(np.abs(values), _SINGULAR)) * scale[:, None]
    return np.asarray(np.linalg.qr(root.T, mode="r")).T


def nearly_null(gram: Floats, tolerance: float, diagonal: Floats) -> Floats:
    """An orthonormal basis for the eigenvalues below `tolerance`, once `diagonal` is scaled to 1. A
    column that is next to nothing beside the others may be rounding error, and is not magnified."""
    floor = 1e-12 * diagonal.max(initial=1) * (diagonal > 0)
    scale, values, vectors = _scaled_eigen(gram, np.maximum(diagonal, floor))
    return orthonormal(vectors[:, values < tolerance] / scale[:, None])


def within(information: Matrix, basis: Matrix) -> Matrix:
    """The information on the coordinates in `basis`."""
    if isinstance(information, Arrowhead) and isinstance(basis, SparsePlusLowRank):
        return information.within(basis)
    return basis.T @ information @ basis


def _scaled_eigen(matrix: Floats, diagonal: Floats | None = None) -> tuple[Floats, Floats, Floats]:
    scale = np.sqrt(np.abs(matrix.diagonal() if diagonal is None else diagonal))
    # An empty row has no scale of its own, and a tiny one would magnify the rounding error in it.
    scale = np.where(scale > _NO_SCALE, scale, max(scale.max(initial=0), _NO_SCALE))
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
    check_formable(len(columns), len(columns))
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

    def null_space(self, scale: float = 0.0) -> Floats:
        """An orthonormal basis for the directions at right angles to every row. If the rows are
        only part of longer ones, `scale` is the norm of those."""
        if not self.r.size:
            return np.eye(self.r.shape[1])
        _, sizes, directions = linalg.svd(self.r)
        return np.asarray(directions[(sizes > 1e-12 * max(sizes[0], scale)).sum() :].T)


def inverse_root_within(information: Matrix, free: Matrix | None) -> tuple[Matrix, Matrix]:
    """`inverse_root` in the directions of the basis `free`, or in all if there is none."""
    if free is None:
        return inverse_root(information)
    root, flat = inverse_root(within(information, free))
    return free @ root, free @ flat
