"""Which columns are redundant, and well-conditioned coordinates for the rest."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg

from glmlite.base.arrays import Floats, Integers
from glmlite.base.matrices import Matrix
from glmlite.data.partitions import Parts
from glmlite.design.blocks import sum_blocks
from glmlite.design.matrix import DesignMatrix
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.layout import Layout
from glmlite.solvers.linear import Triangle, independent_columns, inverse_root
from glmlite.solvers.linear_model import LinearModel

# The normal equations lose about as many digits as the largest variance inflation factor has.
_MOST_INFLATION = 1e5
# A column is redundant if this little of it is new: as a share of its spread, or of its size,
# which limits the precision that it was stored with.
_NEW_SHARE_OF_SPREAD = 1e-11
_NEW_SHARE_OF_SIZE = 2e-15
_ROWS_FOR_CENTRE = 1000


@dataclass(frozen=True)
class Coordinates:
    """The solver's columns: independent, centred, scaled and, if need be, made orthogonal.

    `to_model` takes the solver's parameters to the model's, with 0 for those that are
    `redundant`; `from_model` goes back. `aliases` are the changes to the model's parameters that
    move no linear predictor.
    """

    matrix: DesignMatrix
    layout: Layout
    to_model: Matrix
    from_model: Matrix
    redundant: Integers
    aliases: Matrix


def choose_coordinates(
    model: LinearModel, matrix: DesignMatrix, parts: Parts[ModelData], pilot: Parts[ModelData]
) -> Coordinates:
    """Decide the rank once, in formula order. Where the `pilot` rows have full rank, all do."""
    matrix, shift = (
        centred(matrix, pilot) if model.has_constant else (matrix, np.zeros(matrix.width))
    )
    # Columns with a slope for each outcome go first, so that none is mixed with a shared one.
    order = np.argsort(~model.layout.free, kind="stable")
    matrix = matrix.chosen(model.columns[order], np.ones(len(order)))
    shift = shift[model.columns[order]]

    for rows in (pilot,) if pilot is parts else (pilot, parts):
        spread, kept, sound, count = _screen(matrix, shift, rows)
        if sound and len(kept) == len(order):
            break
    # The centred columns are the solver's times `loadings`; the solver's are theirs times `back`.
    loadings, back = np.diag(spread)[kept], np.diag(1 / spread[kept])
    working = matrix.chosen(kept, 1 / spread[kept])
    if not sound:
        r = sum_blocks(parts, partial(_triangle, working), working.block_rows).r / np.sqrt(count)
        new, rotation, part = orthogonalise(r, spread[kept], shift[kept])
        loadings, kept = part @ loadings, kept[new]
        working, back = matrix.chosen(kept, 1 / spread[kept]), np.diag(1 / spread[kept])
        if (rotation**2).sum(axis=1).max() > _MOST_INFLATION:
            working, back = working.rotated(rotation), back @ rotation
        else:
            loadings = rotation @ loadings
            loadings[:, kept] = np.diag(spread[kept])
    return _in_model_terms(model, working, order, kept, shift, spread, loadings, back)


def centred(matrix: DesignMatrix, rows: Parts[ModelData]) -> tuple[DesignMatrix, Floats]:
    """The matrix with its dense columns near 0, and what each column of X lost."""
    medians, pieces = rows.total(partial(_medians, matrix))
    return matrix.centred(medians / pieces)


def varying(spread: Floats, shift: Floats) -> Integers:
    """The columns that are not constant, to the precision that they were stored with."""
    return np.flatnonzero(spread > _NEW_SHARE_OF_SIZE * np.abs(shift))


def orthogonalise(r: Floats, spread: Floats, shift: Floats) -> tuple[list[int], Floats, Floats]:
    """From the triangle of some scaled columns: those that are new, the rotation that makes them
    orthonormal, and all the columns in terms of those."""
    size = np.hypot(spread, shift) / spread
    new = independent_columns(r, np.maximum(_NEW_SHARE_OF_SPREAD, _NEW_SHARE_OF_SIZE * size))
    q, triangle = np.linalg.qr(r[:, new])
    q, triangle = q * np.sign(np.diag(triangle)), triangle * np.sign(np.diag(triangle))[:, None]
    loadings = q.T @ r
    loadings[:, new] = triangle
    return new, linalg.solve_triangular(triangle, np.eye(len(new))), loadings


def _screen(
    matrix: DesignMatrix, shift: Floats, rows: Parts[ModelData]
) -> tuple[Floats, Integers, bool, int]:
    """Each column's spread, the columns that vary, whether the normal equations serve, and n."""
    moments, count = sum_blocks(rows, partial(block_moments, matrix), matrix.block_rows)
    gram = matrix.gram(moments) / count
    spread = np.sqrt(np.diag(gram))
    kept = varying(spread, shift)
    return spread, kept, well_conditioned(gram[np.ix_(kept, kept)]), count


def _in_model_terms(
    model: LinearModel,
    working: DesignMatrix,
    order: Integers,
    kept: Integers,
    shift: Floats,
    spread: Floats,
    loadings: Floats,
    back: Floats,
) -> Coordinates:
    """Undo the centring, the order and the signs, and go from columns to parameters."""
    forward = np.zeros((len(order), len(kept)))
    forward[kept] = back
    if shift.any():
        forward[0] -= shift @ forward
        loadings = loadings + np.outer(loadings[:, 0], shift)
    original = np.argsort(order)
    layout = Layout(model.layout.n_predictors, model.layout.free[order][kept])
    to_model = model.layout.mapping(layout, forward[original] * model.signs[:, None])
    from_model = layout.mapping(model.layout, loadings[:, original] * model.signs)

    dropped = np.ones(len(order), dtype=bool)
    dropped[order[kept]] = False
    redundant = np.flatnonzero(dropped[model.layout.columns])
    aliases = -to_model @ from_model[:, redundant]
    aliases[redundant, np.arange(len(redundant))] += 1
    size = np.hypot(spread, shift)[original][model.layout.columns[redundant]]
    return Coordinates(
        working, layout, to_model, from_model, redundant, aliases / np.where(size > 0, size, 1)
    )


def _medians(matrix: DesignMatrix, data: ModelData) -> tuple[Floats, int]:
    """A centre for the dense columns. Any value near the bulk will do; an outlier's mean won't."""
    dense = matrix.compress(data[:: 1 + len(data) // _ROWS_FOR_CENTRE]).dense
    middle = dense.shape[1] // 2
    medians = np.partition(dense, middle, axis=1)[:, middle]
    medians[(medians == 1) & (dense == (dense > 0)).all(axis=1)] = 0  # dummies stay sparse
    return medians, 1


def block_moments(matrix: DesignMatrix, block: ModelData) -> tuple[Floats, int]:
    """A block's part of X'X, and its number of rows."""
    return matrix.compress(block).moments(np.ones(len(block))), len(block)


def _triangle(matrix: DesignMatrix, block: ModelData) -> Triangle:
    return Triangle.of(matrix.rows(matrix.compress(block)))


def well_conditioned(gram: Floats, diagonal: Floats | None = None) -> bool:
    """Whether X'WX can be inverted with digits to spare; or what remains of it, of this `diagonal`,
    once some levels are eliminated."""
    root, flat = inverse_root(gram, diagonal)
    inflation = (root**2).sum(axis=1) * (gram.diagonal() if diagonal is None else diagonal)
    return not flat.size and bool((inflation < _MOST_INFLATION).all())
