"""Where to start the iterations."""

from collections.abc import Iterable, Iterator
from functools import reduce
from typing import cast

import numpy as np

from glmlite.base.arrays import Floats, Mask
from glmlite.base.matrices import Matrix
from glmlite.data.partitions import InMemory, add
from glmlite.design.blocks import sum_blocks
from glmlite.design.level_matrix import LevelMatrix
from glmlite.design.matrix import Compressed
from glmlite.design.model_data import ModelData
from glmlite.likelihoods.likelihood import finite
from glmlite.solvers.bounds import interior_point
from glmlite.solvers.broyden import approach
from glmlite.solvers.linear import inverse_root, inverse_root_within
from glmlite.solvers.linear_model import LinearModel
from glmlite.solvers.newton import MOST_ITERATIONS, TOLERANCE, OptimizeResult, maximise
from glmlite.solvers.problem import Objective, Problem

_MANY_ROWS = 20_000


def null_start(model: LinearModel, problem: Problem) -> Floats:
    """The point whose linear predictors are closest to fitting the overall mean in every row."""
    totals, weight, with_offset = problem.parts.total(_outcome_totals)
    with np.errstate(all="ignore"):
        target = problem.likelihood.start(np.atleast_1d(totals / weight))
    point, places = np.zeros(problem.layout.size), problem.layout.places
    if not np.isfinite(target).all():
        return point
    if isinstance(problem.matrix, LevelMatrix):
        point[: len(problem.matrix.scales)], target = target / problem.matrix.scales, 0 * target
    elif model.has_constant:
        point[places[:, 0]] = target
        target = np.zeros_like(target)
    if (with_offset or target.any()) and not model.absorbs_intercept:
        sign = problem.offset_sign

        def least_squares(z: Compressed, rows: ModelData) -> tuple[Floats, Floats]:
            wanted = np.outer(target, np.ones(len(rows)))
            wanted -= 0 if rows.offset is None else sign * rows.offset
            return z.moments(np.ones(len(rows))), z.transposed_dot(wanted)

        moments, products = problem.over_blocks(least_squares)
        root = inverse_root(problem.matrix.gram(moments))[0]
        point[places] += problem.matrix.gather(products) @ root @ root.T
    return point


def level_start(problem: Problem) -> tuple[Floats, Mask]:
    """For a large factor, the point at which each level has its own mean, drawn towards that of all
    by one more row. Also the `sides` of a `LevelCone`, which the same totals give."""
    matrix, likelihood = cast(LevelMatrix, problem.matrix), problem.likelihood

    def totals(rows: ModelData) -> Floats:
        codes, weight = np.asarray(rows.values[matrix.cell_variables[0]], np.intp), rows.weight
        offsets = [] if rows.offset is None else [weight * rows.offset]
        columns = [*likelihood.recession(rows)[1], weight, weight * rows.y, *offsets]
        return np.array([np.bincount(codes, each, matrix.n_cells) for each in columns])

    found = sum_blocks(problem.parts, totals, 2**17)
    weight, outcome, *offsets = found[2:, matrix.present]
    row = weight.sum() / problem.parts.total(len)
    means = (outcome + row * outcome.sum() / weight.sum()) / (weight + row)
    with np.errstate(all="ignore"):
        effects = finite(likelihood.start(means)) - sum(offsets) / weight
    return np.r_[effects / matrix.scales, np.zeros(matrix.others.shape[1])], found[:2] > 0


def nearer(problem: Problem, start: Floats, free: Matrix | None) -> Iterator[Floats]:
    """Where there are many rows in memory, the point to which the information at `start` leads in
    the `free` directions. A pilot would have too few rows in each level of a large factor."""
    if isinstance(problem.parts, InMemory) and len(problem.parts.piece) >= _MANY_ROWS:
        sums = problem.sums(start)
        if np.isfinite(sums.value) and sums.scale > 0:
            root = inverse_root_within(sums.information, free)[0]
            yield approach(problem.score, start, root, TOLERANCE * np.sqrt(sums.scale) / 2)


def _outcome_totals(data: ModelData) -> tuple[Floats, float, bool]:
    totals, weight = reduce(add, ((b.y @ b.weight, b.weight.sum()) for b in data.blocks(2**16)))
    return totals, weight, data.offset is not None


def maximise_from(
    objective: Objective,
    starts: Iterable[Floats],
    tol: float = TOLERANCE,
    max_iter: int = MOST_ITERATIONS,
    show_progress: bool | None = False,
) -> OptimizeResult:
    """Maximise from each start in turn until one converges, or uses up the iterations."""
    best: OptimizeResult | None = None
    for start in _with_interior(objective, starts):
        run = maximise(objective, start, tol, max_iter, show_progress)
        if best is None or run.converged or run.sums.value > best.sums.value:
            best = run
        if run.converged or len(run.path) > max_iter:
            break
    assert best is not None
    return best


def _with_interior(objective: Objective, starts: Iterable[Floats]) -> Iterator[Floats]:
    for start in starts:
        yield start
    if objective.bounded and (inside := interior_point(objective, start)) is not None:
        yield inside
