"""Refitting under a linear restriction: behind likelihood ratio tests, score tests and profiles."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from glmlite.base.arrays import Floats, Integers
from glmlite.solvers.firth import Firth
from glmlite.solvers.linear import independent_columns, orthonormal
from glmlite.solvers.optimum import Optimum
from glmlite.solvers.problem import Objective, Restricted
from glmlite.solvers.starts import maximise_from

# The value is then within 1e-12 of the maximum, or of the supremum where estimates run off.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Maximum:
    """The highest value under a restriction, where it is, and the dimensions that were free."""

    value: float
    point: Floats
    rank: int
    converged: bool


def unlimited(optimum: Optimum) -> Objective:
    """The objective, not taken to its limit, since a restriction may undo any separation."""
    problem = optimum.problem.without_limit()
    return Firth(problem) if optimum.penalised else problem


def maximise_within(
    objective: Objective, basis: Floats, origin: Floats, starts: Iterable[Floats]
) -> Maximum:
    """The maximum over `origin + basis @ x`, from the best of the points nearest to `starts`."""
    within = Restricted(objective, basis, origin)
    run = maximise_from(within, map(within.nearest, starts), _TOLERANCE)
    settled = run.converged or run.distance < 1e-2
    return Maximum(run.sums.value, within.full(run.point), basis.shape[1], settled)


def span_of(optimum: Optimum, parameters: Integers) -> Floats:
    """A basis for the model with only these parameters. A column that was redundant in the full
    model counts where it no longer is."""
    coordinates = optimum.coordinates
    aliased = np.isin(parameters, coordinates.redundant)
    columns = coordinates.from_model[:, np.r_[parameters[~aliased], parameters[aliased]]]
    if aliased.any():
        tolerances = 1e-8 * np.linalg.norm(columns, axis=0)
        tolerances[: (~aliased).sum()] = 0
        columns = columns[:, independent_columns(columns, tolerances)]
    return orthonormal(columns)


def submodel(optimum: Optimum, parameters: Integers, neutral: Floats) -> Maximum:
    """The maximum with every other parameter held at 0."""
    basis = span_of(optimum, parameters)
    if basis.shape[1] == len(basis):
        return Maximum(optimum.run.sums.value, optimum.point, len(basis), True)
    starts = [neutral]
    if optimum.free is None:
        # The maximum of the quadratic approximation is close when the test is not significant.
        weighted = basis.T @ optimum.run.sums.information
        near = basis @ np.linalg.lstsq(weighted @ basis, weighted @ optimum.point, rcond=None)[0]
        starts.insert(0, near)
    return maximise_within(unlimited(optimum), basis, np.zeros(len(basis)), starts)
