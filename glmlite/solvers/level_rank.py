"""The solver's coordinates for a model with a large factor: an effect for each level, in place of
the intercept and the dummies, and then the other columns.

Against a reference level, the intercept's information would be what is left when that of all the
other levels is taken from the total, and as many digits would be lost as their number has.
"""

from functools import partial

import numpy as np
from scipy import sparse

from glmlite.base import limits
from glmlite.base.arrays import Floats, Integers
from glmlite.base.matrices import SparsePlusLowRank, hstack, row_lengths, unit_columns
from glmlite.data.partitions import Parts
from glmlite.design.blocks import sum_blocks
from glmlite.design.info import DesignInfo
from glmlite.design.level_matrix import LevelMatrix
from glmlite.design.matrix import DesignMatrix
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.layout import Layout
from glmlite.likelihoods.likelihood import STILL
from glmlite.solvers.linear import Triangle, eliminate
from glmlite.solvers.rank import (
    Coordinates,
    block_moments,
    centred,
    orthogonalise,
    varying,
    well_conditioned,
)


def level_coordinates(matrix: DesignMatrix, parts: Parts[ModelData]) -> Coordinates | None:
    """The factor counts as the first term. There are none if that would make another column
    redundant than the formula's order does, and the model is small enough to keep to that order."""
    info, (matrix, shift) = matrix.info, centred(matrix, parts)
    factor, others = info.large_factor, other_columns(info)
    assert factor is not None
    moments, count = sum_blocks(parts, partial(block_moments, matrix), matrix.block_rows)
    shares = moments[0, : matrix.n_cells] / count
    present, dense = np.flatnonzero(shares), sparse.csr_array(matrix.expansion)[matrix.n_cells :]
    scales, dense, shift = shares[present] ** -0.5, dense[:, others].toarray(), shift[others]
    gram = LevelMatrix.of(matrix, present, scales, dense).gram(moments / count)
    spread = np.sqrt(gram.corner.diagonal())
    kept = varying(spread, shift)
    # The centred columns are the levels times `means`, plus the solver's times `loadings`.
    # The solver's are what is left of them, times `back`.
    loadings, back = np.diag(spread)[kept], np.eye(len(others))[:, kept] / spread[kept]
    means, working = (
        np.zeros_like(gram.border),
        LevelMatrix.of(matrix, present, scales, dense @ back),
    )
    if not well_conditioned(
        eliminate(working.gram(moments / count))[0].remainder, np.ones(len(kept))
    ):
        means = gram.border * scales[:, None]
        within = np.vstack([np.zeros((matrix.n_cells, len(others))), dense])
        within[present] = -means
        r = sum_blocks(parts, partial(_triangle, matrix, within @ back), matrix.block_rows).r
        new, rotation, part = orthogonalise(r / np.sqrt(count), spread[kept], shift[kept])
        loadings, back, kept = part @ loadings, back[:, new] @ rotation, kept[new]
        columns = np.c_[np.eye(len(within), 1, -matrix.n_cells), within @ back]  # the ones first
        working = LevelMatrix.of(matrix, present, scales, np.eye(len(new) + 1)[:, 1:], columns)

    size = np.ones(info.width)
    size[others] = np.where(np.hypot(spread, shift) > 0, np.hypot(spread, shift), 1)
    found = _in_model_terms(working, others[kept], size, shift, means, loadings, back)
    early = np.flatnonzero(np.isin(found.redundant, others[others < factor.columns.start]))
    if len(early) and info.width <= limits.COEFFICIENTS:
        moved = row_lengths(found.aliases[np.array(factor.columns)][:, early])
        return None if moved.max() > STILL else found
    return found


def other_columns(info: DesignInfo) -> Integers:
    """Those of X that belong neither to the intercept nor to the large factor."""
    terms = [term for term in info.effects if term is not info.large_factor]
    return np.array([column for term in terms for column in term.columns], dtype=np.intp)


def _in_model_terms(
    working: LevelMatrix,
    kept: Integers,
    size: Floats,
    shift: Floats,
    means: Floats,
    loadings: Floats,
    back: Floats,
) -> Coordinates:
    """A level's effect is the intercept, plus its dummy's coefficient, plus (shift + means) b."""
    info, present, scales = working.info, working.present, working.scales
    assert info.large_factor is not None
    width, count, others = info.width, len(present), other_columns(info)
    variable = info.variables[info.large_factor.variables[0]]
    reference = variable.reference if info.has_intercept else None
    has_dummy = present != reference
    columns = info.large_factor.columns.start + present
    columns -= 0 if reference is None else present > reference
    dummies = unit_columns(width, columns * has_dummy, has_dummy)
    # From the levels' effects to the coefficients: each less the base's, which is the intercept.
    # If the reference level has no rows, the last dummy is redundant, and its level is the base.
    coding, estimated, constant = dummies, columns, np.zeros(width)
    if reference is None:
        constant[columns] = 1
    else:
        base = np.arange(count) == (count - 1 if has_dummy.all() else np.argmin(has_dummy))
        estimated, constant[0], signs = np.r_[0, columns[~base]], 1, np.zeros((width, 1))
        signs[0], signs[columns[~base]] = 1, -1
        coding = SparsePlusLowRank((dummies * ~base).entries, signs, base[:, None] * 1.0)
    slopes = -(coding @ means + np.outer(constant, shift)) @ back
    slopes[others] = back
    to_model = hstack(coding * scales, slopes)

    on_levels = np.c_[np.full(count, float(reference is not None)), means + shift] / scales[:, None]
    from_model = SparsePlusLowRank(
        hstack(dummies * (1 / scales), np.zeros((width, len(loadings)))).T.entries,
        np.vstack([on_levels, np.pad(loadings, [(0, 0), (1, 0)])]),
        np.asarray(unit_columns(width, np.r_[0, others])),
    )
    redundant = np.setdiff1d(np.arange(width), np.r_[estimated, kept])
    each = unit_columns(width, redundant, 1 / size[redundant])
    aliases = each + to_model @ (from_model @ each * -1) if len(redundant) else np.zeros((width, 0))
    layout = Layout(1, np.ones(working.width, dtype=bool))
    return Coordinates(working, layout, to_model, from_model, redundant, aliases)


def _triangle(matrix: DesignMatrix, columns: Floats, block: ModelData) -> Triangle:
    return Triangle.of(matrix.compress(block).dot(columns.T).T)
