"""A start for a refit, from the maximum in hand. The solver judges it as it would any other."""

import numpy as np

from glmlite.data.partitions import InMemory
from glmlite.design.model_data import ModelData
from glmlite.solvers.broyden import approach
from glmlite.solvers.newton import TOLERANCE
from glmlite.solvers.optimum import Optimum
from glmlite.solvers.problem import Problem

# With fewer rows for each parameter, the information changes too much from one fit to another.
_ROWS_FOR_EACH_PARAMETER = 20


def is_direct(optimum: Optimum) -> bool:
    """Whether its sums come straight from rows in memory. An integrated likelihood has a search of
    its own within each, which starts where the last one ended, so threads cannot share it."""
    problem = optimum.problem
    return isinstance(problem.parts, InMemory) and problem.integrated(optimum.point) is None


def can_lead(optimum: Optimum) -> bool:
    """Whether other maxima can be approached from this one. It must be an ordinary maximum, under
    a canonical link: the likelihood then has no other peak, and its score costs a quarter of a
    full pass."""
    if not is_direct(optimum):
        return False
    problem = optimum.problem
    ordinary = optimum.run.converged and optimum.free is None and not optimum.penalised
    enough = problem.parts.total(len) >= _ROWS_FOR_EACH_PARAMETER * len(optimum.point)
    return ordinary and enough and problem.exact and not problem.bounded


def start_for(rows: ModelData, optimum: Optimum) -> list[float] | None:
    """In the model's parameters, for the rows of the `optimum` with other weights. There is none
    where it cannot lead, or where the solver will have far fewer patterns than these rows."""
    problem = optimum.problem  # any but the plain one is bound to the sets of its own rows
    if type(problem) is not Problem or not can_lead(optimum):
        return None
    if len(rows) > 2 * problem.parts.total(len):
        return None
    root = optimum.inverse_root(optimum.information())[0]
    close = TOLERANCE * np.sqrt(optimum.run.sums.scale) / 2
    with np.errstate(all="ignore"):
        point = approach(problem.on(InMemory(rows)).score, optimum.point, root, close)
    return list(optimum.coordinates.to_model @ point)
