"""Refitting under a linear restriction: behind likelihood ratio tests, score tests and profiles."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.solvers.firth import Firth
from glmlite.solvers.linear import independent_columns, orthonormal
from glmlite.solvers.problem import Objective, Restricted
from glmlite.solvers.solution import Solution
from glmlite.solvers.starts import climb

# The value is then within 1e-12 of the maximum, or of the supremum where estimates run off.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Maximum:
    """The highest value under a restriction, where it is, and the dimensions that were free."""

    value: float
    point: Floats
    rank: int
    converged: bool


def unlimited(solution: Solution) -> Objective:
    """The solution's objective with no drift applied, since a restriction may undo it."""
    problem = solution.problem.without_drift()
    return Firth(problem) if solution.method == "firth" else problem


def maximise_within(
    objective: Objective, basis: Floats, origin: Floats, starts: Iterable[Floats]
) -> Maximum:
    """The maximum over `origin + basis @ x`, from the best of the points nearest to `starts`."""
    within = Restricted(objective, basis, origin)
    ascent = climb(within, map(within.nearest, starts), _TOLERANCE)
    settled = ascent.converged or ascent.distance < 1e-2
    return Maximum(ascent.sums.value, within.full(ascent.point), basis.shape[1], settled)


def span_of(solution: Solution, parameters: Integers) -> Floats:
    """A basis for the model with only these parameters. A column that was redundant in the full
    model counts where it no longer is."""
    coordinates = solution.coordinates
    aliased = np.isin(parameters, coordinates.redundant)
    columns = coordinates.from_model[:, np.r_[parameters[~aliased], parameters[aliased]]]
    if aliased.any():
        tolerances = 1e-8 * np.linalg.norm(columns, axis=0)
        tolerances[: (~aliased).sum()] = 0
        columns = columns[:, independent_columns(columns, tolerances)]
    return orthonormal(columns)


def submodel(solution: Solution, parameters: Integers, neutral: Floats) -> Maximum:
    """The maximum with every other parameter held at 0."""
    basis = span_of(solution, parameters)
    if basis.shape[1] == len(basis):
        return Maximum(solution.ascent.sums.value, solution.point, len(basis), True)
    starts = [neutral]
    if solution.free is None:
        # The maximum of the quadratic approximation is close when the test is not significant.
        weighted = basis.T @ solution.ascent.sums.information
        near = basis @ np.linalg.lstsq(weighted @ basis, weighted @ solution.point, rcond=None)[0]
        starts.insert(0, near)
    return maximise_within(unlimited(solution), basis, np.zeros(len(basis)), starts)
