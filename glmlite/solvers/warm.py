"""A start for a refit, from the maximum in hand. The solver judges it as it would any other."""

import itertools

import numpy as np

from glmlite.base.arrays import Floats
from glmlite.data.partitions import InMemory
from glmlite.design.model_data import ModelData
from glmlite.solvers.newton import TOLERANCE
from glmlite.solvers.optimum import Optimum
from glmlite.solvers.problem import Problem

# A pass for the score alone pays if it leaves less than this share of the distance.
_WORTHWHILE = 0.5
# With fewer rows for each parameter, the information changes too much from one fit to another.
_ROWS_FOR_EACH_PARAMETER = 20


def can_lead(optimum: Optimum) -> bool:
    """Whether other maxima can be approached from this one. It must be an ordinary maximum, of a
    sum over rows in memory, under a canonical link: the likelihood then has no other peak, and its
    score costs a quarter of a full pass."""
    problem = optimum.problem
    if type(problem) is not Problem or not isinstance(problem.parts, InMemory):
        return False
    ordinary = optimum.run.converged and optimum.free is None and not optimum.penalised
    enough = len(problem.parts.piece) >= _ROWS_FOR_EACH_PARAMETER * len(optimum.point)
    return ordinary and enough and problem.exact and not problem.bounded


def approach(problem: Problem, point: Floats, root: Floats, close: float) -> Floats:
    """A point nearer to the maximum over `point + root @ x`, by Broyden's method.

    `root root'` is about the inverse information there, so that x is in standard errors. The steps
    end once they are within `close` of the maximum, or no longer pay.
    """
    steps: list[Floats] = []
    best, before = point, np.inf
    while True:
        step = problem.score(point) @ root
        distance = float(np.linalg.norm(step))
        if not close < distance < _WORTHWHILE * before:
            return point if distance < before else best
        for earlier, later in itertools.pairwise(steps):
            step = step + later * (earlier @ step) / (earlier @ earlier)
        if steps:
            step = step / (1 - steps[-1] @ step / (steps[-1] @ steps[-1]))
        steps.append(step)
        best, point, before = point, point + root @ step, distance


def start_for(rows: ModelData, optimum: Optimum) -> list[float] | None:
    """In the model's parameters, for the rows of the `optimum` with other weights. There is none
    where it cannot lead, or where the solver will have far fewer patterns than these rows."""
    if not can_lead(optimum) or len(rows) > 2 * optimum.problem.parts.total(len):
        return None
    root = optimum.inverse_root(optimum.information())[0]
    close = TOLERANCE * np.sqrt(optimum.run.sums.scale) / 2
    with np.errstate(all="ignore"):
        point = approach(optimum.problem.on(InMemory(rows)), optimum.point, root, close)
    return list(optimum.coordinates.to_model @ point)
