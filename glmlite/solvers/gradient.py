"""The textbook methods: batch and stochastic gradient ascent."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.base.progress import progress
from glmlite.data.partitions import Parts
from glmlite.design.model_data import ModelData
from glmlite.solvers.control import Control
from glmlite.solvers.linear import inverse_root
from glmlite.solvers.linear_model import LinearModel
from glmlite.solvers.newton import OptimizeResult
from glmlite.solvers.optimum import Optimum, at_the_limit, compress, pose
from glmlite.solvers.problem import Problem, Sums
from glmlite.solvers.separation import is_suspicious
from glmlite.solvers.starts import maximise_from, null_start

Iterates = Iterator[tuple[Floats, Sums]]

# By method: the distance to stop at, in standard errors, and the most iterations.
DEFAULTS = {"gradient": (1e-3, 5000), "sgd": (0.1, 1000)}
_BATCHES_IN_A_PASS = 64


def solve_by_gradient(
    method: str, model: LinearModel, parts: Parts[ModelData], rows: int, control: Control
) -> Optimum:
    """Gradient ascent, with Newton's answer beside it to say how far short it stopped."""
    matrix, compact, rows = compress(model, parts, rows)
    problem, coordinates = pose(model, matrix, compact, None, control)
    neutral = null_start(model, problem)
    newton = maximise_from(problem, [neutral])
    maximum = Optimum(problem, coordinates, newton, newton.point)
    if is_suspicious(newton, rows):
        maximum = at_the_limit(model, maximum, Control())
    if control.learning_rate is None:
        root, start = inverse_root(problem.sums(neutral).information)[0], neutral
    else:
        root, start = np.delete(coordinates.from_model, coordinates.redundant, axis=1), 0 * neutral
    if control.start is not None:
        start = coordinates.from_model @ np.asarray(control.start)
    data = parts.whole(f'⟦method="{method}"⟧')
    run = _ascend(method, problem, data, start, root @ root.T, control)
    run = replace(run, converged=run.converged and maximum.separation is None)
    return Optimum(problem, coordinates, run, run.point, newton=maximum)


def _ascend(
    method: str, problem: Problem, data: ModelData, start: Floats, metric: Floats, control: Control
) -> OptimizeResult:
    """Follow `metric` times the gradient.

    With a learning rate, the metric is the one in which that is the plain gradient of the model's
    own coefficients. Otherwise it stands for columns that are standardised and uncorrelated, and
    the rate adapts.
    """
    tol, max_iter = DEFAULTS[method]
    tol, max_iter = control.tol or tol, control.max_iter or max_iter
    if method == "sgd":
        iterates = _stochastic(problem, data, start, metric, control)
    else:
        iterates = _batch(problem, start, metric, control.learning_rate)
    path, sums = [start], problem.sums(start)
    for point, reached in progress(islice(iterates, max_iter), "Fitting", control.progress):
        if not np.isfinite(reached.value) or np.abs(point).max() > 1e100:
            break
        path.append(point)
        sums = reached
        if _distance(sums) <= tol:
            break
    return OptimizeResult(path, sums, False, _distance(sums), _distance(sums) <= tol)


def _distance(sums: Sums) -> float:
    root, flat = inverse_root(sums.information)
    with np.errstate(over="ignore"):
        return np.inf if flat.size else float(np.linalg.norm(sums.score @ root))


def _batch(problem: Problem, point: Floats, metric: Floats, fixed_rate: float | None) -> Iterates:
    sums, rate = problem.sums(point), fixed_rate or 1.0
    while rate > 1e-12 or fixed_rate:
        step = rate * metric @ sums.score
        trial = problem.sums(point + step)
        if fixed_rate is None:
            if trial.value < sums.value:
                rate /= 2
                continue
            # Barzilai and Borwein: the rate that would have suited the curvature just crossed.
            slowing = (sums.score - trial.score) @ step
            rate *= float(sums.score @ step / slowing) if slowing > 0 else 2
        point, sums = point + step, trial
        yield point, sums


def _stochastic(
    problem: Problem, data: ModelData, point: Floats, metric: Floats, control: Control
) -> Iterates:
    adaptive = control.learning_rate is None
    size = control.batch_size or (max(len(data) // _BATCHES_IN_A_PASS, 1) if adaptive else 1)
    generator = np.random.default_rng(control.seed)
    sums, rate = problem.sums(point), control.learning_rate or 1.0
    while True:
        shuffled = data[generator.permutation(len(data))]
        moved = _one_pass(problem, shuffled, size, point, rate * metric)
        trial = problem.sums(moved)
        if adaptive:
            # A pass that loses ground is undone, and its noise cut by a lower rate.
            improved = trial.value > sums.value
            rate *= 1.2 if improved else 0.7
            moved, trial = (moved, trial) if improved else (point, sums)
        point, sums = moved, trial
        yield point, sums


def _one_pass(
    problem: Problem, data: ModelData, size: int, point: Floats, update: Floats
) -> Floats:
    layout, matrix = problem.layout, problem.matrix
    chunk = size * max(matrix.block_rows // size, 1)
    with np.errstate(all="ignore"):
        for first in range(0, len(data), chunk):
            block = data[first : first + chunk]
            x = matrix.rows(matrix.compress(block))
            for start in range(0, len(block), size):
                rows, some = block[start : start + size], x[start : start + size]
                eta = point[layout.places] @ some.T + (0 if rows.offset is None else rows.offset)
                score = problem.likelihood.derivatives(eta, rows, observed=False).score
                point = point + update @ layout.gather(score @ some)
    return point
